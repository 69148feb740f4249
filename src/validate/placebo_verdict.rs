//! What the placebo test's splits come to: bias, or the noise of a small study.
//!
//! More splits of the same people do not average out their own luck. If they happened to hit fewer where imaginary smoke
//! lay, every split says so. That noise is measured by splitting resamples of them.

use crate::config::ModelKind;
use crate::stats::{Estimate, mean, sd};
use crate::study::distinct;
use crate::tables::{PlaceboRow, PlaceboSummaryRow};
use crate::text::joined;
use crate::vocabulary::Verdict;

#[derive(Default)]
pub struct Splits {
    pub of_the_study: Vec<PlaceboRow>,
    /// Each pair is of another bootstrap sample of the participants.
    pub of_resamples: Vec<PlaceboRow>,
}

impl Splits {
    /// One row for each model and policy.
    pub fn by_policy(&self, tolerance_pct: f64) -> Vec<PlaceboSummaryRow> {
        let tests = distinct(self.of_the_study.iter().map(|row| (row.model, &row.policy)));
        let summary = |(model, policy): (ModelKind, &String)| {
            self.summary(
                |row| row.model == model && row.policy == *policy,
                tolerance_pct,
            )
        };
        tests.into_iter().map(summary).collect()
    }

    /// One row for each model, with the worst of its policies' verdicts.
    pub fn by_model(&self, tolerance_pct: f64) -> Vec<PlaceboSummaryRow> {
        let by_policy = self.by_policy(tolerance_pct);
        let mut summaries = Vec::new();
        for own in by_policy.chunk_by(|a, b| a.model == b.model) {
            let verdict = own
                .iter()
                .map(|row| row.verdict)
                .fold(Verdict::Passed, Verdict::max);
            let pooled = self.summary(|row| row.model == own[0].model, tolerance_pct);
            summaries.push(PlaceboSummaryRow {
                verdict,
                passed: verdict == Verdict::Passed,
                ..pooled
            });
        }
        summaries
    }

    fn summary(
        &self,
        wanted: impl Fn(&PlaceboRow) -> bool,
        tolerance_pct: f64,
    ) -> PlaceboSummaryRow {
        let changes_in = |rows: &[PlaceboRow]| -> Vec<f64> {
            rows.iter()
                .filter(|row| wanted(row))
                .map(|row| row.change_pct)
                .collect()
        };
        // The two splits of a pair are not independent; the pairs are.
        let pair_means = |changes: &[f64]| changes.chunks(2).map(mean).collect::<Vec<_>>();
        let changes = changes_in(&self.of_the_study);
        let resampled = pair_means(&changes_in(&self.of_resamples));
        let (change_lo, change_hi) = Estimate::of_mean(&pair_means(&changes)).interval_95();
        let bias = Estimate {
            value: mean(&changes),
            se: sd(&resampled),
            freedom: resampled.len() as f64 - 1.0,
        };
        let (study_lo, study_hi) = bias.interval_95();
        let nearer_to_zero = if bias.value > 0.0 {
            study_lo
        } else {
            -study_hi
        };
        let verdict = Verdict::of(bias.value.abs(), nearer_to_zero, tolerance_pct);
        let rows: Vec<&PlaceboRow> = self.of_the_study.iter().filter(|row| wanted(row)).collect();
        PlaceboSummaryRow {
            model: rows[0].model,
            splits: rows.len(),
            change_pct: bias.value,
            change_lo,
            change_hi,
            split_sd: sd(&changes),
            passed: verdict == Verdict::Passed,
            policy: joined(distinct(rows.iter().map(|row| &row.policy)), ", "),
            study_lo,
            study_hi,
            verdict,
        }
    }
}
