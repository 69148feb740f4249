//! Measures how far each region's visits are from what the `paper` model's sampler can draw.
//!
//! The sampler is a truncated normal, which is symmetric and has one peak. For each region and
//! outcome, three numbers show how the recorded visits depart from that:
//!
//! ```text
//! skewness           0 for a symmetric distribution
//! kde_peaks          the number of peaks of a Gaussian kernel density estimate (KDE)
//! variance_reached   the sampler's variance over the observed one; below 1 where the bounds
//!                    leave too little room on one side of the mean
//! ```

use super::visits::{outcome_values, undisturbed_visits};
use crate::building::Building;
use crate::stats::{Kde, SymmetricTruncatedNormal, mean, range, sd, skewness};
use crate::study::Episode;
use crate::tables::{DensityRow, DiagnosticRow};
use crate::vocabulary::Outcome;

/// The number of points at which each density is tabulated.
const CURVE_POINTS: usize = 60;

/// The diagnostics of every visited region and outcome, and the density curves behind them.
///
/// `episode_length_s` is the upper bound of a dwell.
pub fn diagnose(
    building: &Building,
    episodes: &[&Episode],
    episode_length_s: f64,
) -> (Vec<DiagnosticRow>, Vec<DensityRow>) {
    let by_region = undisturbed_visits(building, episodes);

    let mut diagnostics = Vec::new();
    let mut densities = Vec::new();
    for (region, visits) in building.regions().zip(by_region) {
        if visits.is_empty() {
            continue;
        }
        let region_id = building.id(region);

        for outcome in Outcome::OF_VISIT {
            let values = outcome_values(&visits, outcome);

            // Values without any spread have no density. They count as one peak, fully reached.
            let mut row = DiagnosticRow {
                region: region_id,
                outcome,
                n: values.len(),
                skewness: skewness(&values),
                kde_peaks: 1,
                variance_reached: 1.0,
            };

            if let Some(kde) = Kde::new(&values) {
                row.kde_peaks = kde.peak_count();
                row.variance_reached = variance_reached(&values, outcome, episode_length_s);
                for (x, density) in kde.curve(CURVE_POINTS) {
                    densities.push(DensityRow {
                        region: region_id,
                        outcome,
                        x,
                        density,
                    });
                }
            }
            diagnostics.push(row);
        }
    }
    (diagnostics, densities)
}

/// The share of the variance of `values` that the sampler reaches within the outcome's bounds.
fn variance_reached(values: &[f64], outcome: Outcome, episode_length_s: f64) -> f64 {
    let (least, greatest) = range(values.iter().copied());
    let (low, high) = match outcome {
        Outcome::Dwell => (least, episode_length_s),
        Outcome::Victims => (0.0, greatest),
        _ => (0.0, f64::INFINITY),
    };

    let sampler = SymmetricTruncatedNormal::matching(mean(values), sd(values), low, high);
    sampler.variance() / sd(values).powi(2)
}
