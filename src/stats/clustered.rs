//! A weighted sum of means, with a cluster-robust (sandwich) standard error.
//!
//! The values of one cluster, such as one person's episodes, may depend on each other, also across
//! the samples. Different clusters are independent.
//!
//! ```text
//! estimate = Σₛ wₛ · ȳₛ
//! variance = Σ_c (Σₛ u_cs)²          u_cs = wₛ · √(Cₛ / (Cₛ − 1)) · Σ (y − ȳₛ) / nₛ
//!
//! wₛ, ȳₛ    the weight and the mean of sample s, which has nₛ values from Cₛ clusters
//! Σ (y − ȳₛ)   the sum over the values that cluster c has in that sample
//! ```
//!
//! With weights of 1 and −1 this is Welch's difference if every value is its own cluster, and the
//! paired difference if every cluster has one value in each sample. The degrees of freedom are
//! Satterthwaite's, and at most one fewer than the clusters.

use std::collections::BTreeMap;

use super::{Estimate, mean};

/// One of the samples whose means are summed.
pub struct ClusteredSample {
    pub weight: f64,
    pub values: Vec<f64>,
    /// The number of each value's cluster.
    pub clusters: Vec<usize>,
}

impl ClusteredSample {
    /// u, for each cluster of the sample. It is NaN if there is only one.
    fn deviations(&self) -> BTreeMap<usize, f64> {
        let centre = mean(&self.values);

        let mut deviations = BTreeMap::new();
        for (&cluster, value) in self.clusters.iter().zip(&self.values) {
            *deviations.entry(cluster).or_default() += value - centre;
        }

        let clusters = deviations.len() as f64;
        let small_sample_factor = if clusters > 1.0 {
            (clusters / (clusters - 1.0)).sqrt()
        } else {
            f64::NAN
        };
        for deviation in deviations.values_mut() {
            *deviation *= self.weight * small_sample_factor / self.values.len() as f64;
        }
        deviations
    }
}

impl Estimate {
    /// The weighted sum of the samples' means.
    pub fn of_clustered_means(samples: &[ClusteredSample]) -> Self {
        let mut value = 0.0;
        let mut by_cluster: BTreeMap<usize, f64> = BTreeMap::new();
        let mut separate_variances = 0.0;
        let mut satterthwaite_sum = 0.0;

        for sample in samples {
            value += sample.weight * mean(&sample.values);

            let deviations = sample.deviations();
            let variance: f64 = deviations.values().map(|u| u * u).sum();
            separate_variances += variance;
            satterthwaite_sum += variance.powi(2) / (deviations.len() as f64 - 1.0);

            for (cluster, deviation) in deviations {
                *by_cluster.entry(cluster).or_default() += deviation;
            }
        }

        let variance: f64 = by_cluster.values().map(|u| u * u).sum();
        let satterthwaite = separate_variances.powi(2) / satterthwaite_sum;
        Self {
            value,
            se: variance.sqrt(),
            degrees_of_freedom: satterthwaite.min(by_cluster.len() as f64 - 1.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    const A: [f64; 4] = [3.0, 5.0, 4.0, 12.0];
    const B: [f64; 4] = [1.0, 2.0, 4.0, 8.0];

    fn difference(a: (&[f64], &[usize]), b: (&[f64], &[usize])) -> Estimate {
        let samples = [(1.0, a), (-1.0, b)].map(|(weight, (values, clusters))| ClusteredSample {
            weight,
            values: values.to_vec(),
            clusters: clusters.to_vec(),
        });
        Estimate::of_clustered_means(&samples)
    }

    fn assert_same(found: Estimate, wanted: Estimate) {
        assert_close(found.value, wanted.value, 1e-12);
        assert_close(found.se, wanted.se, 1e-12);
        assert_close(found.degrees_of_freedom, wanted.degrees_of_freedom, 1e-9);
    }

    #[test]
    fn separate_people_give_welchs_difference_and_the_same_people_the_paired_one() {
        let separate = difference((&A, &[0, 1, 2, 3]), (&B, &[4, 5, 6, 7]));
        assert_same(separate, Estimate::welch(&A, &B));

        let same = difference((&A, &[0, 1, 2, 3]), (&B, &[0, 1, 2, 3]));
        assert_same(same, Estimate::paired(&A, &B));
    }

    #[test]
    fn copies_of_a_persons_value_add_nothing_and_one_person_gives_no_error() {
        let twice = A.repeat(2);
        let copied = difference((&twice, &[0, 1, 2, 3, 0, 1, 2, 3]), (&B, &[4, 5, 6, 7]));
        assert_same(copied, Estimate::welch(&A, &B));

        assert!(difference((&A, &[0; 4]), (&B, &[4, 5, 6, 7])).se.is_nan());
    }
}
