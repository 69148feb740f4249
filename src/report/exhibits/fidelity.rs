//! The tables on how like the participants the simulator is.

use super::Exhibit;
use crate::report::data::{ReportTables, grouped};
use crate::report::words::{level, mean_sd, number, outcome, p_value, yes_no};
use crate::vocabulary::{Forecaster, Outcome, PathKind, Score};

pub fn scores(data: &ReportTables) -> Exhibit {
    let caption = "Scores for held-out control participants, with 95% intervals over them; lower is better. Verdicts rest on the paired difference from resampling, which is far less noisy than either score. Totals are matched by the anchor, and features are not.";
    let skipped = usize::from(!data.outcomes.contains(&Outcome::Victims));
    let lines = grouped(&data.scores, |row| row.model)
        .into_iter()
        .map(|(model, _)| {
            let cell = |&score: &Score| match data.score(model, score) {
                None => "nothing to test".into(),
                Some(row) => {
                    let value = level([row.value, row.lo, row.hi], 2);
                    if model == Forecaster::Resampled {
                        value
                    } else {
                        format!("{value}, {}", row.verdict.name())
                    }
                }
            };
            [model.name().to_owned()]
                .into_iter()
                .chain(Score::ALL[skipped..].iter().map(cell))
                .collect()
        });
    let header = [
        "CRPS of victims",
        "energy of totals",
        "energy of features",
        "AUC",
    ][skipped..]
        .join("|");
    Exhibit::new(
        "scores",
        caption,
        &format!("model|{header}"),
        5,
        &data.scores,
        lines,
    )
}

pub fn generated(data: &ReportTables) -> Exhibit {
    let rows: Vec<_> = data
        .validation
        .iter()
        .filter(|row| row.paths == PathKind::Generated)
        .cloned()
        .collect();
    let caption = "On generated paths, cross-validated. Matched rows were fitted to these totals in the other folds, and are no evidence: set rate/unanchored beside paper/same-paths. The equivalence test (TOST, 5%) says only that the mean is within the wide margin shown. In brackets: the JSD's noise floor, and the observed ρ.";
    let header =
        "model|outcome|observed|simulated|Welch p|Levene p|equivalent|JSD|ρ|visit SD ratio";
    Exhibit::of_rows("generated", caption, header, 2, &rows, |row| {
        let beside = |value: f64, other: f64| {
            if value.is_finite() {
                format!("{} ({})", number(value, 3), number(other, 3))
            } else {
                number(value, 3)
            }
        };
        let equivalent = format!("{} (±{})", yes_no(row.equivalent), number(row.margin, 1));
        vec![
            row.model.to_string() + if row.matched { " (matched)" } else { "" },
            outcome(row.outcome).into(),
            mean_sd(row.observed_mean, row.observed_sd),
            mean_sd(row.mean, row.sd),
            p_value(row.welch_p),
            p_value(row.levene_p),
            if row.observed_mean > 0.0 {
                equivalent
            } else {
                "nothing to test".into()
            },
            beside(row.jsd, row.jsd_floor),
            beside(row.rho, row.observed_rho),
            number(row.visit_sd_ratio, 2),
        ]
    })
}

pub fn cohort_checks(data: &ReportTables) -> Exhibit {
    let caption = "Each cohort's mean against models fitted without it. Those with a backtest are in its table.";
    let shown = data.tested_cohort_checks().filter(|row| {
        data.backtests
            .iter()
            .all(|other| other.cohort != row.cohort)
    });
    let lines = shown.map(|row| {
        vec![
            row.cohort.clone(),
            row.basis.clone(),
            row.outcome.name().into(),
            number(row.observed_mean, 1),
            level([row.predicted_mean, row.predicted_lo, row.predicted_hi], 1),
            yes_no(row.agrees),
        ]
    });
    let header = "cohort|predicted as|outcome|observed|predicted (95%)|agrees";
    Exhibit::new(
        "cohort_checks",
        caption,
        header,
        3,
        data.tested_cohort_checks(),
        lines,
    )
}
