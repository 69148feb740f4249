//! The `checks` table: one verdict for each check of how far the simulator can be trusted.
//!
//! The verdicts follow from the stage's other tables, and are about the `rate` model. A check that
//! the study cannot support is untested.

use crate::config::{ModelKind, NO_ROBOTS};
use crate::error::Result;
use crate::study::Study;
use crate::tables::{
    BACKTESTS, BacktestRow, COHORT_CHECKS, CheckRow, CohortCheckRow, FORECAST_SCORES,
    ForecastScoreRow, PLACEBO_POLICIES, PlaceboSummaryRow, ROBOT_BEHAVIOUR, RobotBehaviourRow,
    SCORES, ScoreRow, Store,
};
use crate::vocabulary::{Check, Forecaster, Outcome, RobotMeasure, Score, Verdict};

/// The largest relative difference between simulated and recorded robots that passes.
const ROBOT_TOLERANCE: f64 = 0.2;

/// A row for each check, from the tables that the stage has written to `tables`. The check of
/// `dose_response` needs more than its table holds, so it comes already judged.
pub fn judge(study: &Study, tables: &Store, dose_response: CheckRow) -> Result<Vec<CheckRow>> {
    let scores = tables.read(&SCORES)?;

    Ok(vec![
        forecast(&tables.read_if_any(&FORECAST_SCORES)?),
        backtest(&tables.read(&BACKTESTS)?),
        dose_response,
        robot_behaviour(&tables.read(&ROBOT_BEHAVIOUR)?),
        held_out_episodes(&scores),
        classifier(&scores),
        placebo(&tables.read(&PLACEBO_POLICIES)?),
        cohorts_alike(&tables.read(&COHORT_CHECKS)?, study),
    ])
}

/// Did new cohorts have the victims that were forecast before they ran?
fn forecast(scores: &[ForecastScoreRow]) -> CheckRow {
    let scored: Vec<&ForecastScoreRow> = scores
        .iter()
        .filter(|row| row.outcome == Outcome::Victims.name() && row.policy != NO_ROBOTS)
        .collect();

    // A cohort is no test of the model if its VR scene did not do what the forecast assumed.
    let tests = scored.iter().filter(|row| row.scene_agrees);
    let mut check = all_agree(Check::Forecast, tests.map(|row| row.agrees));
    if check.verdict == Verdict::Untested && !scored.is_empty() {
        check.verdict = Verdict::Inconclusive;
    }
    check
}

/// Do each robot cohort's victims lie in the interval from models that were fitted without it?
fn backtest(backtests: &[BacktestRow]) -> CheckRow {
    let tests = backtests
        .iter()
        .filter(|row| row.model == ModelKind::Rate && row.outcome == Outcome::Victims);
    all_agree(Check::Backtest, tests.map(|row| row.agrees))
}

/// Do simulated robots see, keep their distance and expose people to smoke as recorded ones did?
fn robot_behaviour(measures: &[RobotBehaviourRow]) -> CheckRow {
    let largest_gap = measures
        .iter()
        .filter(|row| row.measure != RobotMeasure::Speed)
        .map(|row| (row.simulated / row.observed - 1.0).abs())
        .filter(|gap| gap.is_finite())
        .reduce(f64::max);

    match largest_gap {
        Some(gap) => row(
            Check::RobotBehaviour,
            passed_if(gap <= ROBOT_TOLERANCE),
            gap,
        ),
        None => untested(Check::RobotBehaviour),
    }
}

/// Does the model predict held-out episodes as well as resampling real ones does?
fn held_out_episodes(scores: &[ScoreRow]) -> CheckRow {
    match rate_score(scores, Score::EnergyFeatures) {
        Some(score) => row(Check::HeldOutEpisodes, score.verdict, score.vs_resampled),
        None => untested(Check::HeldOutEpisodes),
    }
}

/// Is a classifier unable to tell the model's episodes from real ones?
fn classifier(scores: &[ScoreRow]) -> CheckRow {
    match rate_score(scores, Score::Auc) {
        Some(auc) => row(Check::Classifier, auc.verdict, auc.value),
        None => untested(Check::Classifier),
    }
}

fn rate_score(scores: &[ScoreRow], score: Score) -> Option<&ScoreRow> {
    scores
        .iter()
        .find(|row| row.model == Forecaster::Rate && row.score == score)
}

/// Does the model find no effect of imaginary robots? The worst policy's verdict counts.
fn placebo(policies: &[PlaceboSummaryRow]) -> CheckRow {
    let worst = policies
        .iter()
        .filter(|row| row.model == ModelKind::Rate && row.change_pct.is_finite())
        .max_by(|a, b| {
            let by_size = a.change_pct.abs().total_cmp(&b.change_pct.abs());
            a.verdict.cmp(&b.verdict).then(by_size)
        });

    match worst {
        Some(policy) => row(Check::Placebo, policy.verdict, policy.change_pct),
        None => untested(Check::Placebo),
    }
}

/// Do the cohorts of a batch predict each other's totals? Batches may differ.
fn cohorts_alike(predictions: &[CohortCheckRow], study: &Study) -> CheckRow {
    // The design sets an episode's length, and a count that is always zero tests nothing.
    let tests = predictions.iter().filter(|row| {
        !row.across_batches && row.outcome != Outcome::Dwell && study.has_any(row.outcome)
    });
    all_agree(Check::CohortsAlike, tests.map(|row| row.agrees))
}

/// A check that passes if every one of its comparisons agrees. Its value counts those that do not.
fn all_agree(check: Check, agreements: impl Iterator<Item = bool>) -> CheckRow {
    let agreements: Vec<bool> = agreements.collect();
    if agreements.is_empty() {
        return untested(check);
    }

    let misses = agreements.iter().filter(|&&agrees| !agrees).count();
    row(check, passed_if(misses == 0), misses as f64)
}

fn passed_if(holds: bool) -> Verdict {
    if holds {
        Verdict::Passed
    } else {
        Verdict::Failed
    }
}

fn untested(check: Check) -> CheckRow {
    row(check, Verdict::Untested, f64::NAN)
}

fn row(check: Check, verdict: Verdict, value: f64) -> CheckRow {
    CheckRow {
        check,
        verdict,
        value,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vocabulary::TrackKind;

    fn measured(measure: RobotMeasure, observed: f64, simulated: f64) -> RobotBehaviourRow {
        RobotBehaviourRow {
            cohort: "racers".into(),
            policy: "race".into(),
            paths: TrackKind::Generated,
            measure,
            observed,
            simulated,
        }
    }

    #[test]
    fn robots_are_judged_by_their_largest_gap_apart_from_speed() {
        let mut measures = vec![
            measured(RobotMeasure::Distance, 8.0, 9.0),
            measured(RobotMeasure::Speed, 1.0, 5.0),
            measured(RobotMeasure::SightShare, 0.0, 0.5),
        ];
        let check = robot_behaviour(&measures);
        assert_eq!(check, row(Check::RobotBehaviour, Verdict::Passed, 0.125));

        measures.push(measured(RobotMeasure::Exposure, 2.0, 1.5));
        let check = robot_behaviour(&measures);
        assert_eq!(check, row(Check::RobotBehaviour, Verdict::Failed, 0.25));

        assert_eq!(robot_behaviour(&[]).verdict, Verdict::Untested);
    }

    #[test]
    fn one_miss_fails_a_check_of_agreement_and_nothing_to_compare_leaves_it_untested() {
        let verdict =
            |agreements: &[bool]| all_agree(Check::Backtest, agreements.iter().copied()).verdict;

        assert_eq!(verdict(&[true, true]), Verdict::Passed);
        assert_eq!(verdict(&[true, false]), Verdict::Failed);
        assert_eq!(verdict(&[]), Verdict::Untested);
    }
}
