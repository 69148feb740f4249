//! The tables of the `validate` stage: simulated results beside observed ones.

use crate::building::RegionId;
use crate::config::ModelKind;
use crate::tables::ValidatedModel;
use crate::tables::row::rows;
use crate::vocabulary::{
    Check, Forecaster, Outcome, PathKind, RobotMeasure, Score, TrackKind, Verdict,
};

rows! {
    /// The verdict of one check of how far the simulator can be trusted.
    CheckRow in CHECKS = "checks" {
        check: Check,
        verdict: Verdict,
        /// The figure that decides the verdict. `docs/checks.md` says which it is for each check.
        value: f64,
    }

    /// One outcome, observed in held-out participants and simulated by one model.
    ValidationRow in VALIDATION = "validation" {
        model: ValidatedModel,
        paths: PathKind,
        condition: String,
        outcome: Outcome,
        participants: usize,
        rollouts: usize,
        observed_mean: f64,
        observed_sd: f64,
        mean: f64,
        sd: f64,
        welch_p: f64,
        levene_p: f64,
        equivalent: bool,
        /// The p-value of the two one-sided tests of equivalence within `margin`.
        tost_p: f64,
        margin: f64,
        /// The Jensen-Shannon distance between the regions' observed and simulated shares.
        jsd: f64,
        /// The median distance that noise alone gives; `jsd_floor_hi` is its 95th percentile.
        jsd_floor: f64,
        jsd_floor_hi: f64,
        observed_rho: f64,
        rho: f64,
        visit_sd_ratio: f64,
        /// The model was fitted to these totals in the other folds, so agreement is no evidence.
        matched: bool = false,
    }

    /// A score of simulated episodes against held-out ones. Lower is better.
    ScoreRow in SCORES = "scores" {
        model: Forecaster,
        score: Score,
        value: f64,
        lo: f64,
        hi: f64,
        vs_resampled: f64,
        vs_resampled_lo: f64,
        vs_resampled_hi: f64,
        verdict: Verdict,
        participants: usize,
    }

    /// A point of a predictive check, with the band in which a study of the observed size would
    /// fall.
    CurveRow in PREDICTIVE_CHECKS = "predictive_checks" {
        model: ValidatedModel,
        check: String,
        outcome: Outcome,
        x: f64,
        observed: f64,
        simulated: f64,
        lo: f64,
        hi: f64,
    }

    /// One region's share of an outcome, observed and simulated.
    ShareRow in REGION_SHARES = "region_shares" {
        model: ValidatedModel,
        outcome: Outcome,
        region: RegionId,
        observed: f64,
        simulated: f64,
    }

    /// The change in victims credited to imaginary robots, in one split of the controls.
    PlaceboRow in PLACEBO = "placebo" {
        model: ModelKind,
        split: usize,
        change_pct: f64,
        policy: String = "pursue".to_owned(),
    }

    /// The placebo test's result over all splits.
    PlaceboSummaryRow in
        PLACEBO_SUMMARY = "placebo_summary",
        PLACEBO_POLICIES = "placebo_policies"
    {
        model: ModelKind,
        splits: usize,
        change_pct: f64,
        /// With `change_hi`, the interval over splits of these participants.
        change_lo: f64,
        change_hi: f64,
        split_sd: f64,
        passed: bool,
        policy: String = "pursue".to_owned(),
        /// With `study_hi`, the interval over resamples of the participants.
        study_lo: f64 = f64::NAN,
        study_hi: f64 = f64::NAN,
        verdict: Verdict = Verdict::Untested,
    }

    /// A robot cohort's mean, beside its forecast by models that were fitted without it.
    BacktestRow in BACKTESTS = "backtests" {
        model: ModelKind,
        cohort: String,
        policy: String,
        outcome: Outcome,
        observed_mean: f64,
        predicted_mean: f64,
        predicted_lo: f64,
        predicted_hi: f64,
        agrees: bool,
        /// The same models' forecast for no robots.
        without_robots: f64,
        participants: usize,
    }

    /// A cohort's mean, beside the forecast that was frozen before it was run.
    ForecastScoreRow in FORECAST_SCORES = "forecast_scores" {
        forecast: String,
        cohort: String,
        outcome: String,
        observed_mean: f64,
        predicted_mean: f64,
        predicted_lo: f64,
        predicted_hi: f64,
        agrees: bool,
        scene_agrees: bool,
        policy: String,
        participants: usize,
        p: f64,
        seal: String,
    }

    /// Whether a cohort's VR scene did one thing that its forecast assumed.
    ForecastCheckRow in FORECAST_CHECKS = "forecast_checks" {
        forecast: String,
        cohort: String,
        measure: String,
        observed: f64,
        expected: f64,
        lo: f64,
        hi: f64,
        agrees: bool,
    }

    /// One measure of simulated robots, beside that of the recorded ones.
    RobotBehaviourRow in ROBOT_BEHAVIOUR = "robot_behaviour" {
        cohort: String,
        policy: String,
        paths: TrackKind,
        measure: RobotMeasure,
        observed: f64,
        simulated: f64,
    }

    /// The mean exposure in one recorded episode with robots, in puffs.
    ExposureRow in EXPOSURES = "exposures" {
        cohort: String,
        participant: String,
        exposure: f64,
    }

    /// A rate's multiplier in one band of dose, against the controls, observed and simulated.
    DoseResponseRow in DOSE_RESPONSE = "dose_response" {
        condition: String,
        outcome: Outcome,
        /// With `dose_hi`, the band's limits in the mean influence so far. They are no interval.
        dose_lo: f64,
        dose_hi: f64,
        observed: f64,
        observed_lo: f64,
        observed_hi: f64,
        simulated: f64,
    }

    /// A cohort's mean victims in one minute, observed and simulated.
    MinuteRow in VICTIMS_BY_MINUTE = "victims_by_minute" {
        cohort: String,
        /// Counted from 1.
        minute: usize,
        observed: f64,
        observed_lo: f64,
        observed_hi: f64,
        simulated: f64,
    }

    /// The seconds an episode in one kind of region, against the controls of the batch.
    TimeUseRow in TIME_USE = "time_use" {
        condition: String,
        group: String,
        seconds: f64,
        control_seconds: f64,
        difference: f64,
        difference_lo: f64,
        difference_hi: f64,
        p: f64,
        adjusted_p: f64,
        simulated_difference: f64,
    }

    /// A cohort's mean, beside what the other cohorts predict for it.
    CohortCheckRow in COHORT_CHECKS = "cohort_checks" {
        cohort: String,
        outcome: Outcome,
        observed_mean: f64,
        predicted_mean: f64,
        predicted_lo: f64,
        predicted_hi: f64,
        agrees: bool,
        basis: String,
        /// Its own batch has no other control, so the prediction comes from other batches.
        across_batches: bool = false,
    }
}
