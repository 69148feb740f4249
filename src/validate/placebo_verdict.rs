//! Decides whether the placebo test's splits show a bias, or only the noise of a small study.
//!
//! ```text
//! bias       = the mean change in victims over the splits of the study, in per cent
//! interval   = bias ± t · sd(b₁, …, bₖ)
//! ```
//!
//! Each of b₁, …, bₖ is the mean change over a pair of splits of one bootstrap sample of the
//! participants, and t is the quantile of Student's distribution with k − 1 degrees of freedom. The
//! test passes if the size of the bias is within the tolerance, fails if the whole 95% interval is
//! beyond it, and is otherwise inconclusive.
//!
//! The bootstrap is needed because more splits of the same people do not average out their own
//! luck. If they happened to have fewer victims where imaginary smoke lay, every split says so.

use crate::stats::{Estimate, mean, sample_variance, sd};
use crate::study::distinct;
use crate::tables::{PlaceboRow, PlaceboSummaryRow};
use crate::text::joined;
use crate::vocabulary::Verdict;

/// The change in victims that each split gave, ordered by model and then by split.
#[derive(Default)]
pub struct PlaceboSplits {
    /// Splits of the control participants themselves.
    pub of_the_study: Vec<PlaceboRow>,
    /// Splits of bootstrap samples of them. Each pair of splits has a sample of its own.
    pub of_resamples: Vec<PlaceboRow>,
}

impl PlaceboSplits {
    /// One row for each model and policy.
    pub fn by_policy(&self, tolerance_pct: f64) -> Vec<PlaceboSummaryRow> {
        let tested = distinct(self.of_the_study.iter().map(|row| (row.model, &row.policy)));

        let mut summaries = Vec::new();
        for (model, policy) in tested {
            let is_included = |row: &PlaceboRow| row.model == model && row.policy == *policy;
            summaries.push(self.summarise(is_included, tolerance_pct));
        }
        summaries
    }

    /// One row for each model, which pools its policies' splits and has their worst verdict.
    pub fn by_model(&self, tolerance_pct: f64) -> Vec<PlaceboSummaryRow> {
        let by_policy = self.by_policy(tolerance_pct);

        let mut summaries = Vec::new();
        for policies in by_policy.chunk_by(|a, b| a.model == b.model) {
            let model = policies[0].model;
            let pooled = self.summarise(|row| row.model == model, tolerance_pct);
            let worst = policies
                .iter()
                .map(|row| row.verdict)
                .fold(Verdict::Passed, Verdict::max);

            summaries.push(PlaceboSummaryRow {
                verdict: worst,
                passed: worst == Verdict::Passed,
                ..pooled
            });
        }
        summaries
    }

    /// Estimates the bias from some of one model's splits, and judges it.
    fn summarise(
        &self,
        is_included: impl Fn(&PlaceboRow) -> bool,
        tolerance_pct: f64,
    ) -> PlaceboSummaryRow {
        let rows = select(&self.of_the_study, &is_included);
        let changes = changes_pct(&rows);
        let resampled_changes = changes_pct(&select(&self.of_resamples, &is_included));

        // This interval covers only the luck of the splits, given these participants.
        let (change_lo, change_hi) = Estimate::of_mean(&pair_means(&changes)).interval_95();

        // This one covers the luck of who took part too.
        let bootstrap_means = pair_means(&resampled_changes);
        let bias = Estimate {
            value: mean(&changes),
            se: sample_variance(&bootstrap_means).sqrt(),
            degrees_of_freedom: bootstrap_means.len() as f64 - 1.0,
        };
        let (study_lo, study_hi) = bias.interval_95();

        // A bias of either sign counts, so a negative one is mirrored with its interval.
        let least_size = if bias.value > 0.0 {
            study_lo
        } else {
            -study_hi
        };
        let verdict = Verdict::against_limit(bias.value.abs(), least_size, tolerance_pct);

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

fn select(rows: &[PlaceboRow], is_included: impl Fn(&PlaceboRow) -> bool) -> Vec<&PlaceboRow> {
    rows.iter().filter(|row| is_included(row)).collect()
}

fn changes_pct(rows: &[&PlaceboRow]) -> Vec<f64> {
    rows.iter().map(|row| row.change_pct).collect()
}

/// The mean of each pair of splits. The two splits of a pair are not independent, but pairs are.
fn pair_means(changes: &[f64]) -> Vec<f64> {
    changes.chunks(2).map(mean).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::ModelKind;
    use crate::testing::assert_close;

    fn rows(changes_pct: [f64; 6]) -> Vec<PlaceboRow> {
        let row = |(split, change_pct)| PlaceboRow {
            model: ModelKind::Rate,
            split,
            change_pct,
            policy: "race".into(),
        };
        changes_pct.into_iter().enumerate().map(row).collect()
    }

    #[test]
    fn the_interval_takes_the_sample_standard_deviation_of_the_resampled_pairs() {
        let splits = PlaceboSplits {
            of_the_study: rows([5.0; 6]),
            of_resamples: rows([3.0, 5.0, 5.0, 5.0, 5.0, 7.0]),
        };

        // The pairs' means are 4, 5 and 6, and t with 2 degrees of freedom is 4.3027.
        let summary = &splits.by_policy(1.0)[0];
        assert_close(summary.study_hi, 5.0 + 4.3027, 1e-3);
        assert_eq!(summary.verdict, Verdict::Inconclusive);
    }
}
