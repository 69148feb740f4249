//! The change in victims from one policy to another, and its 95% interval.
//!
//! ```text
//! ratio    = Σ victims / Σ baseline victims
//! interval = from  least · exp(−t · √(s² + c²))  to  greatest · exp(+t · √(s² + c²))
//!
//! s   the Monte Carlo error of ln ratio, by the delta method
//! c   the standard deviation of ln ratio over bootstrap refits of the model, times √(n / (n − 1))
//! n   the people who met the robots; one alone gives no interval
//!
//! least, greatest   the ratio's range over the shapes of the standing effect that the data allow
//! ```
//!
//! The sums run over the same episodes, so the comparison is paired. Working with the logarithm
//! keeps the interval above −100%. Changes are given as 100 · (ratio − 1).
//!
//! The interval is the union of those under every allowed shape. The refits alone would not do: if
//! the true shape is at one end of the family, every wrong choice errs the same way, and a
//! bootstrap about the estimate does not see that bias.

use crate::stats::{Estimate, mean, participants_per_arm, range, sample_variance, sd};

/// How one policy fared.
#[derive(Debug, Clone, Default)]
pub struct PolicyScores {
    /// The victims of each episode, under the fitted model.
    pub victims: Vec<f64>,
    /// The mean of the victims under each refit.
    pub refit_means: Vec<f64>,
    /// Those means are over so many of the first episodes.
    pub refit_episodes: usize,
    /// For each other shape of the standing effect, its mean of the victims over the fitted one's.
    pub shape_factors: Vec<f64>,
    /// The people who met the robots, on whom the effects rest. `None` if only the simulation's
    /// error is wanted.
    pub people: Option<usize>,
}

/// The change in victims from a baseline. Every field is in percent.
pub struct ChangeInVictims {
    /// The estimate under the fitted model.
    pub value: f64,
    /// The lower end of the 95% interval.
    pub lo: f64,
    /// Its upper end.
    pub hi: f64,
    /// The least `value` over the shapes that the data allow.
    pub shapes_lo: f64,
    /// The greatest.
    pub shapes_hi: f64,
    /// The Monte Carlo error.
    pub simulation_se: f64,
    /// The spread over refits. NaN if fewer than two give a finite change.
    pub calibration_se: f64,
}

impl ChangeInVictims {
    /// The two standard errors together. It is NaN if there is no interval.
    pub fn se(&self) -> f64 {
        if self.hi.is_nan() {
            return f64::NAN;
        }

        // `max` turns NaN into 0.
        self.simulation_se.hypot(self.calibration_se.max(0.0))
    }
}

/// The change from `baseline` to `victims`, paired by episode, with the simulation's error alone.
pub fn percent_change(victims: &[f64], baseline: &[f64]) -> ChangeInVictims {
    let scores = |victims: &[f64]| PolicyScores {
        victims: victims.to_vec(),
        ..PolicyScores::default()
    };
    scores(victims).change_from(&scores(baseline))
}

fn as_percent_change(ratio: f64) -> f64 {
    100.0 * (ratio - 1.0)
}

impl PolicyScores {
    /// The change from a baseline that met the same episodes, refits and shapes.
    pub fn change_from(&self, baseline: &Self) -> ChangeInVictims {
        let ratio = Estimate::of_ratio(&self.victims, &baseline.victims);

        // A refit in which either side has no victims has no logarithm.
        let mut refit_ratios = Vec::new();
        for (refit_mean, baseline_mean) in self.refit_means.iter().zip(&baseline.refit_means) {
            let refit_ratio = refit_mean / baseline_mean;
            if refit_ratio.is_finite() && refit_ratio > 0.0 {
                refit_ratios.push(refit_ratio);
            }
        }

        let mut shape_ratios = vec![ratio.value];
        for (factor, baseline_factor) in self.shape_factors.iter().zip(&baseline.shape_factors) {
            shape_ratios.push(ratio.value * factor / baseline_factor);
        }
        let (least, greatest) = if ratio.value.is_finite() {
            range(shape_ratios)
        } else {
            (f64::NAN, f64::NAN)
        };

        let margin = error_factor(ratio, &refit_ratios, self.people);

        ChangeInVictims {
            value: as_percent_change(ratio.value),
            lo: as_percent_change(least / margin),
            hi: as_percent_change(greatest * margin),
            shapes_lo: as_percent_change(least),
            shapes_hi: as_percent_change(greatest),
            simulation_se: 100.0 * ratio.se,
            calibration_se: 100.0 * bootstrap_se(&refit_ratios, self.people),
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

/// What to multiply and divide a ratio by for its 95% interval, from its Monte Carlo error and its
/// values under the refits.
fn error_factor(ratio: Estimate, refit_ratios: &[f64], people: Option<usize>) -> f64 {
    // Resampling one person only ever gives the same person.
    if people.is_some_and(|people| people < 2) {
        return f64::NAN;
    }

    let mut log_ratio = Estimate {
        value: 0.0,
        se: ratio.se / ratio.value,
        ..ratio
    };

    let logarithms: Vec<f64> = refit_ratios.iter().map(|ratio| ratio.ln()).collect();
    let calibration_se = bootstrap_se(&logarithms, people);
    if calibration_se > 0.0 {
        // That error is known no better than either the refits or the people allow.
        let count = logarithms.len().min(people.unwrap_or(usize::MAX));
        log_ratio = log_ratio.with_error(calibration_se, count as f64 - 1.0);
    }

    let (_, half_width) = log_ratio.interval_95();
    half_width.exp()
}

/// The standard error that these values of the refits give, or NaN for fewer than two values or
/// people.
fn bootstrap_se(values: &[f64], people: Option<usize>) -> f64 {
    // A bootstrap of n people has (n − 1) / n of the true variance.
    let share_seen = people.map_or(1.0, |people| 1.0 - 1.0 / people as f64);
    if values.len() < 2 || share_seen <= 0.0 {
        return f64::NAN;
    }
    (sample_variance(values) / share_seen).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// Scores without any Monte Carlo error against [`baseline`].
    fn scores(victims: f64, refit_means: &[f64], shape_factors: &[f64]) -> PolicyScores {
        PolicyScores {
            victims: vec![victims; 50],
            refit_means: refit_means.to_vec(),
            shape_factors: shape_factors.to_vec(),
            ..PolicyScores::default()
        }
    }

    fn baseline() -> PolicyScores {
        scores(10.0, &[10.0; 3], &[1.0; 2])
    }

    #[test]
    fn a_wide_interval_stays_above_minus_100_percent() {
        let change = scores(1.0, &[0.5, 1.0, 2.0], &[]).change_from(&baseline());

        // The logarithms have an SD of ln 2, and t with 2 degrees of freedom is 4.3027.
        let factor = 2.0_f64.powf(4.3027);
        assert_close(change.value, -90.0, 1e-9);
        assert_close(change.lo, 10.0 / factor - 100.0, 0.01);
        assert_close(change.hi, 10.0 * factor - 100.0, 0.05);
    }

    #[test]
    fn few_people_widen_the_interval_and_one_gives_none() {
        let change_with = |people| {
            let mut scores = scores(5.0, &[5.0 / 1.1, 5.0, 5.5], &[]);
            scores.people = Some(people);
            scores.change_from(&baseline())
        };

        // Two people double the variance, and t with 1 degree of freedom is 12.706.
        let factor = 1.1_f64.powf(2.0_f64.sqrt() * 12.706);
        assert_close(change_with(2).hi, 50.0 * factor - 100.0, 0.1);

        let pilot = change_with(1);
        assert_close(pilot.value, -50.0, 1e-9);
        assert!(pilot.lo.is_nan() && pilot.hi.is_nan() && pilot.se().is_nan());
    }

    #[test]
    fn the_interval_holds_the_interval_under_every_allowed_shape() {
        let change = scores(5.0, &[5.0 / 1.1, 5.0, 5.5], &[0.6, 0.9]).change_from(&baseline());

        assert_close(change.shapes_lo, -70.0, 1e-9);
        assert_close(change.shapes_hi, -50.0, 1e-9);

        let factor = 1.1_f64.powf(4.3027);
        assert_close(change.lo, 30.0 / factor - 100.0, 0.01);
        assert_close(change.hi, 50.0 * factor - 100.0, 0.01);
    }
}
