//! The predictive distributions of a planned study's means, and its chance of success.
//!
//! Each mean has a t distribution. Its sampling variance is
//!
//! ```text
//! cohort:      sd₁² / n₁
//! control:     sd₀² / n₀
//! difference:  sd₁² / n₁ + sd₀² / n₀
//! ```
//!
//! where `n` is the size of an arm and `sd` the standard deviation between its people.
//! [`PredictiveDistribution`] adds to that the errors of the simulation and of the calibration.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::stats::Estimate;
use crate::validate::prediction::PredictiveDistribution;
use crate::vocabulary::Outcome;

/// The probabilities whose quantiles a forecast lists.
const QUANTILES: [f64; 9] = [0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975];

/// How many people each arm of a study has.
#[derive(Debug, Clone, Copy)]
pub struct ArmSizes {
    /// Those who meet the policy under test.
    pub participants: usize,
    /// Those who meet no robots, or those of the policy that it is tested against.
    pub controls: usize,
}

/// What is predicted of one outcome, before the sizes of the arms are known.
#[derive(Debug, Clone, Copy)]
pub struct ArmPredictions {
    /// An episode's total with robots.
    pub cohort: PredictiveDistribution,
    /// An episode's total without them.
    pub control: PredictiveDistribution,
    /// The first minus the second.
    pub difference: PredictiveDistribution,
}

/// The forecast of one outcome.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct OutcomeForecast {
    pub outcome: Outcome,
    /// The mean of the participants who meet the robots.
    pub cohort: MeanDistribution,
    /// The mean of the controls.
    pub control: MeanDistribution,
    /// The cohort's mean minus the controls'.
    pub difference: MeanDistribution,
}

/// The predictive distribution of a mean over the planned participants.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct MeanDistribution {
    pub mean: f64,
    /// The lower end of the 95% prediction interval.
    pub lo: f64,
    /// The upper end of that interval.
    pub hi: f64,
    /// Quantiles by their probabilities, such as `"0.25"`.
    pub quantiles: BTreeMap<String, f64>,
    /// The parts from which the distribution follows for any number of participants.
    pub parts: PredictiveDistribution,
}

impl MeanDistribution {
    /// Tabulates a t distribution. Quantiles below `lower_bound` are raised to it.
    fn new(parts: PredictiveDistribution, estimate: Estimate, lower_bound: f64) -> Self {
        let quantile = |probability: f64| estimate.quantile(probability).max(lower_bound);

        let mut quantiles = BTreeMap::new();
        for probability in QUANTILES {
            quantiles.insert(probability.to_string(), quantile(probability));
        }

        Self {
            mean: estimate.value,
            lo: quantile(0.025),
            hi: quantile(0.975),
            quantiles,
            parts,
        }
    }
}

impl OutcomeForecast {
    /// The distributions of the means in arms of these sizes.
    pub(super) fn new(outcome: Outcome, predictions: ArmPredictions, sizes: ArmSizes) -> Self {
        let ArmPredictions {
            cohort,
            control,
            difference,
        } = predictions;
        let sampling_variance = cohort.sd.powi(2) / sizes.participants as f64
            + control.sd.powi(2) / sizes.controls as f64;

        let cohort_mean = cohort.cohort_mean(sizes.participants);
        let control_mean = control.cohort_mean(sizes.controls);
        let difference_of_means = difference.with_sampling_variance(sampling_variance);

        // A mean of counts cannot be negative, but a difference can.
        Self {
            outcome,
            cohort: MeanDistribution::new(cohort, cohort_mean, 0.0),
            control: MeanDistribution::new(control, control_mean, 0.0),
            difference: MeanDistribution::new(difference, difference_of_means, f64::MIN),
        }
    }

    /// The same forecast for arms of other sizes, such as the numbers who really took part.
    pub(super) fn resized(&self, sizes: ArmSizes) -> Self {
        let predictions = ArmPredictions {
            cohort: self.cohort.parts,
            control: self.control.parts,
            difference: self.difference.parts,
        };
        Self::new(self.outcome, predictions, sizes)
    }

    /// The chance that Welch's two-sided test at 5% finds the cohort's mean below the controls'.
    ///
    /// This is the assurance: the test's power, averaged over the uncertainty about the effect.
    pub(super) fn chance_of_success(&self, sizes: ArmSizes) -> f64 {
        let participants = sizes.participants as f64;
        let controls = sizes.controls as f64;
        let cohort_se = self.cohort.parts.sd / participants.sqrt();
        let control_se = self.control.parts.sd / controls.sqrt();

        // How the observed difference is distributed if the robots have no effect.
        let cohort_error = Estimate {
            value: 0.0,
            se: cohort_se,
            degrees_of_freedom: participants - 1.0,
        };
        let under_null = cohort_error.with_error(control_se, controls - 1.0);
        let critical_difference = under_null.quantile(0.025);

        let predicted = self
            .difference
            .parts
            .with_sampling_variance(under_null.se.powi(2));
        predicted.chance_below(critical_difference).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::seed::Seed;
    use crate::testing::assert_close;

    /// A prediction from so many episodes and refits that only these three numbers matter.
    fn predictive(mean: f64, sd: f64, calibration_se: f64) -> PredictiveDistribution {
        PredictiveDistribution {
            mean,
            sd,
            calibration_se,
            episodes: 1 << 30,
            refits: 9999,
            fitted_on: 9999,
        }
    }

    #[test]
    fn the_chance_of_success_is_the_share_of_simulated_studies_that_succeed() {
        const STUDIES: u32 = 10_000;
        let predictions = ArmPredictions {
            cohort: predictive(22.0, 9.0, 0.0),
            control: predictive(30.0, 12.0, 0.0),
            difference: predictive(-8.0, 5.0, 3.0),
        };
        let sizes = ArmSizes {
            participants: 25,
            controls: 20,
        };
        let forecast = OutcomeForecast::new(Outcome::Victims, predictions, sizes);

        let mut rng = Seed(1).rng();
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let mut successes = 0;
        for _ in 0..STUDIES {
            // Each study has a true effect of its own, drawn with the calibration's error.
            let true_mean = 22.0 + 3.0 * normal();
            let cohort: Vec<f64> = (0..25).map(|_| true_mean + 9.0 * normal()).collect();
            let controls: Vec<f64> = (0..20).map(|_| 30.0 + 12.0 * normal()).collect();

            let test = Estimate::welch(&cohort, &controls);
            if test.value < 0.0 && test.p_value() < 0.05 {
                successes += 1;
            }
        }

        let share = f64::from(successes) / f64::from(STUDIES);
        assert_close(forecast.chance_of_success(sizes), share, 0.02);
    }
}
