//! The percent change in victims from one policy to another, and its error.
//!
//! ```text
//! change = 100 · (Σ victims / Σ baseline victims − 1)
//! se²    = simulation_se² + calibration_se²
//! ```
//!
//! The sums run over the same episodes, so the comparison is paired. `simulation_se` is the Monte
//! Carlo error of that ratio, by the delta method. `calibration_se` is the standard deviation of
//! the change over bootstrap refits of the model.

use crate::stats::{Estimate, mean, participants_per_arm, sample_variance, sd};

/// How one policy fared.
#[derive(Debug, Clone)]
pub struct PolicyScores {
    /// The victims of each episode, under the fitted model.
    pub victims: Vec<f64>,
    /// The mean of the victims under each refit.
    pub refit_means: Vec<f64>,
}

/// The change in victims from a baseline, with the parts of its error. All are in percent.
pub struct ChangeInVictims {
    /// The change with its whole error.
    pub estimate: Estimate,
    pub simulation_se: f64,
    /// NaN if fewer than two refits give a finite change.
    pub calibration_se: f64,
}

/// The percent change from `baseline` to `victims`, paired by episode, with the error of the
/// simulation alone.
pub fn percent_change(victims: &[f64], baseline: &[f64]) -> Estimate {
    let ratio = Estimate::of_ratio(victims, baseline);
    Estimate {
        value: 100.0 * (ratio.value - 1.0),
        se: 100.0 * ratio.se,
        ..ratio
    }
}

impl PolicyScores {
    /// The change from a baseline that met the same episodes and refits.
    pub fn change_from(&self, baseline: &Self) -> ChangeInVictims {
        let simulated = percent_change(&self.victims, &baseline.victims);

        let mut refit_percentages = Vec::new();
        for (refit_mean, baseline_mean) in self.refit_means.iter().zip(&baseline.refit_means) {
            let percentage = 100.0 * refit_mean / baseline_mean;
            if percentage.is_finite() {
                refit_percentages.push(percentage);
            }
        }
        let calibration_se = if refit_percentages.len() < 2 {
            f64::NAN
        } else {
            sample_variance(&refit_percentages).sqrt()
        };

        let estimate = if calibration_se > 0.0 {
            let freedom = refit_percentages.len() as f64 - 1.0;
            simulated.with_error(calibration_se, freedom)
        } else {
            simulated
        };
        ChangeInVictims {
            estimate,
            simulation_se: simulated.se,
            calibration_se,
        }
    }

    /// The participants in each arm that give a VR study an 80% chance to tell this policy from
    /// the baseline.
    ///
    /// `se_pct` is the standard error of the change, in percent. At 0 that chance is the power, and
    /// otherwise the assurance, which averages the power over the uncertain effect.
    pub fn participants_needed(&self, baseline: &Self, se_pct: f64) -> f64 {
        let baseline_mean = mean(&baseline.victims);
        let difference = mean(&self.victims) - baseline_mean;
        let se = se_pct / 100.0 * baseline_mean;
        participants_per_arm(difference, se, sd(&self.victims), sd(&baseline.victims))
    }
}
