//! Diagnoses a study with two arms by simulating it, in the manner of R's DeclareDesign.
//!
//! Each refit of the model is one *world* that the data allow. The study is simulated many times in
//! each, and every simulated study gives two things:
//!
//! - Whether it *succeeds*: Welch's two-sided test at 5% finds fewer victims in the first arm.
//! - What would then be believed of the target θ. The other worlds are weighted by how well they
//!   explain the study's result, which is its posterior on the refits:
//!
//! ```text
//! wⱼ ∝ exp(−(d − δⱼ)² / 2s²)        estimate = Σ wⱼ θⱼ / Σ wⱼ
//!
//! doubt removed = 1 − mean (estimate − θ)² / mean (today's estimate − θ)²
//!
//! d, s   the study's log ratio of the arms' mean victims, and its standard error
//! δⱼ     the true log ratio in world j
//! θⱼ     the best policy's log ratio of victims to no robots in world j
//! ```
//!
//! The world that a study came from is left out of both estimates, since the truth will not be one
//! of the refits. Only the ratio of the arms counts, since a new batch of people has a level of its
//! own.

use rand::seq::IndexedRandom;

use crate::policy::evaluate::PolicyScores;
use crate::seed::{Rng, Seed};
use crate::stats::{Estimate, mean, sample_variance};

/// The studies that are simulated for each design. They leave a chance an error under one point.
const SIMULATED_STUDIES: usize = 3000;

/// With more people than this in an arm, its mean is taken from fewer and rescaled.
const MAX_DRAWN_PEOPLE: usize = 200;

const SIGNIFICANCE_LEVEL: f64 = 0.05;

/// With fewer worlds than this, no world has others to be told from.
const MIN_WORLDS_FOR_DOUBT: usize = 3;

/// Added to an arm's total of victims, so that a total of 0 has a logarithm.
const HALF_A_VICTIM: f64 = 0.5;

/// How people fare under one policy, in each world.
pub struct ArmOutcomes<'a> {
    /// The victims of many episodes under the fitted model.
    victims: &'a [f64],
    /// What each world multiplies those by.
    factors: Vec<f64>,
}

impl<'a> ArmOutcomes<'a> {
    /// Without refits, the fitted model is the only world.
    pub fn new(scores: &'a PolicyScores) -> Self {
        // A refit played only the first episodes, so it is compared with the fit on those.
        let fitted_mean = mean(&scores.victims[..scores.refit_episodes]);
        let mut factors = Vec::new();
        for refit_mean in &scores.refit_means {
            let has_victims = *refit_mean > 0.0 && fitted_mean > 0.0;
            factors.push(if has_victims {
                refit_mean / fitted_mean
            } else {
                1.0
            });
        }
        if factors.is_empty() {
            factors.push(1.0);
        }

        Self {
            victims: &scores.victims,
            factors,
        }
    }

    /// In each world, the log of this arm's mean victims over another's.
    pub fn log_ratios_to(&self, other: &Self) -> Vec<f64> {
        let fitted_ratio = mean(self.victims) / mean(other.victims);
        let factors = self.factors.iter().zip(&other.factors);
        factors
            .map(|(own, others)| (fitted_ratio * own / others).ln())
            .collect()
    }

    /// The mean victims of so many random `people` in one world, with its standard error.
    fn draw_mean(&self, world: usize, people: usize, rng: &mut Rng) -> Estimate {
        let drawn = people.min(MAX_DRAWN_PEOPLE);
        let factor = self.factors[world];
        let victims: Vec<f64> = (0..drawn)
            .filter_map(|_| self.victims.choose(rng))
            .map(|victims| factor * victims)
            .collect();

        let mut value = mean(&victims);
        if drawn < people {
            let true_mean = factor * mean(self.victims);
            value = true_mean + (value - true_mean) * (drawn as f64 / people as f64).sqrt();
        }
        Estimate {
            value,
            se: (sample_variance(&victims) / people as f64).sqrt(),
            degrees_of_freedom: people as f64 - 1.0,
        }
    }

    /// The variance of the log of the mean victims of so many people, by the delta method.
    fn log_variance(&self, people: usize) -> f64 {
        sample_variance(self.victims) / mean(self.victims).powi(2) / people as f64
    }
}

/// What a study is worth.
pub struct Diagnosis {
    pub chance_of_success: f64,
    /// From 0 to 1. It is NaN if there are too few worlds, or if they all agree.
    pub doubt_removed: f64,
}

/// Diagnoses the study of two `arms` with so many `people` in each. `targets` has θ in each world.
pub fn diagnose(
    [first, second]: [&ArmOutcomes; 2],
    people: [usize; 2],
    targets: &[f64],
    seed: Seed,
) -> Diagnosis {
    let worlds = Worlds {
        log_ratios: first.log_ratios_to(second),
        targets,
    };
    let variance = first.log_variance(people[0]) + second.log_variance(people[1]);
    let studies = SIMULATED_STUDIES.next_multiple_of(targets.len());
    let mut rng = seed.rng();

    let mut successes = 0;
    let mut squared_errors_before = 0.0;
    let mut squared_errors_after = 0.0;
    for study in 0..studies {
        let world = study % targets.len();
        let first_mean = first.draw_mean(world, people[0], &mut rng);
        let second_mean = second.draw_mean(world, people[1], &mut rng);

        let difference = Estimate {
            value: first_mean.value - second_mean.value,
            ..first_mean.with_error(second_mean.se, second_mean.degrees_of_freedom)
        };
        if difference.value < 0.0 && difference.p_value() < SIGNIFICANCE_LEVEL {
            successes += 1;
        }

        let log_ratio = log_mean(first_mean, people[0]) - log_mean(second_mean, people[1]);
        let before = worlds.estimate_without(world, log_ratio, f64::INFINITY);
        let after = worlds.estimate_without(world, log_ratio, variance);
        squared_errors_before += (before - targets[world]).powi(2);
        squared_errors_after += (after - targets[world]).powi(2);
    }

    let doubt_removed = if targets.len() >= MIN_WORLDS_FOR_DOUBT && sample_variance(targets) > 0.0 {
        (1.0 - squared_errors_after / squared_errors_before).clamp(0.0, 1.0)
    } else {
        f64::NAN
    };
    Diagnosis {
        chance_of_success: f64::from(successes) / studies as f64,
        doubt_removed,
    }
}

fn log_mean(mean: Estimate, people: usize) -> f64 {
    (mean.value + HALF_A_VICTIM / people as f64).ln()
}

/// δ and θ in each world.
struct Worlds<'a> {
    log_ratios: Vec<f64>,
    targets: &'a [f64],
}

impl Worlds<'_> {
    /// The posterior mean of θ over all worlds but one, after a study found a log ratio that has
    /// this sampling `variance`. An infinite variance stands for no study.
    fn estimate_without(&self, left_out: usize, found: f64, variance: f64) -> f64 {
        let others = (0..self.targets.len()).filter(|&world| world != left_out);
        let misfit = |world: usize| (found - self.log_ratios[world]).powi(2) / (2.0 * variance);

        // Weights are relative to the best world's, so that they cannot all round to 0.
        let least_misfit = others.clone().map(misfit).fold(f64::INFINITY, f64::min);
        let mut weighted_sum = 0.0;
        let mut total_weight = 0.0;
        for world in others {
            let weight = (least_misfit - misfit(world)).exp();
            weighted_sum += weight * self.targets[world];
            total_weight += weight;
        }
        weighted_sum / total_weight
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;
    use crate::testing::assert_close;

    /// So many evenly spaced quantiles of a normal distribution.
    fn quantiles(count: usize, mean: f64, sd: f64) -> Vec<f64> {
        let normal = Normal::new(mean, sd).unwrap();
        (0..count)
            .map(|index| normal.inverse_cdf((index as f64 + 0.5) / count as f64))
            .collect()
    }

    fn arm<'a>(victims: &'a [f64], log_factors: &[f64]) -> ArmOutcomes<'a> {
        ArmOutcomes {
            victims,
            factors: log_factors.iter().map(|log| log.exp()).collect(),
        }
    }

    #[test]
    fn in_one_world_the_chance_is_the_power_of_the_t_test() {
        let fewer = quantiles(2000, 25.0, 10.0);
        let more = quantiles(2000, 30.0, 10.0);
        let chance = |first: &[f64], people| {
            let arms = [&arm(first, &[0.0]), &arm(&more, &[0.0])];
            diagnose(arms, [people; 2], &[0.0], Seed(1)).chance_of_success
        };

        // By Cohen's tables, half an SD has the power 0.47 with 30 an arm, and 0.80 with 64.
        assert_close(chance(&fewer, 30), 0.47, 0.03);
        assert_close(chance(&fewer, 64), 0.80, 0.03);
        assert_close(chance(&more, 30), 0.025, 0.01);

        // A tenth of an SD has the power 0.80 with 1,571 an arm.
        assert_close(chance(&quantiles(2000, 29.0, 10.0), 1571), 0.80, 0.03);
    }

    #[test]
    fn the_doubt_removed_is_that_of_a_normal_prior_and_likelihood() {
        let victims = quantiles(2000, 30.0, 9.0);
        let targets = quantiles(200, 0.0, 0.1);
        let control = arm(&victims, &[0.0; 200]);
        let removed = |share_of_target: f64, people: usize| {
            let log_factors: Vec<f64> = targets.iter().map(|log| share_of_target * log).collect();
            let arms = [&arm(&victims, &log_factors), &control];
            diagnose(arms, [people; 2], &targets, Seed(1)).doubt_removed
        };

        // The share is τ² / (τ² + s²), where s² = 2 · 0.3² / people, and τ is the SD of δ.
        assert_close(removed(1.0, 18), 0.5, 0.03);
        assert_close(removed(1.0, 72), 0.8, 0.03);
        assert_close(removed(0.5, 18), 0.2, 0.03);
        assert_close(removed(0.0, 72), 0.0, 1e-9);
    }
}
