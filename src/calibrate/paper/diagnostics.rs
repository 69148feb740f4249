//! How far each region's visits are from what a symmetric sampler can draw.

use super::moments::{undisturbed, values};
use crate::building::Building;
use crate::stats::{Kde, SymmetricTruncatedNormal, mean, range, sd, skewness};
use crate::study::Episode;
use crate::tables::{DensityRow, DiagnosticRow};
use crate::vocabulary::Outcome;

const CURVE_POINTS: usize = 60;

pub fn diagnose(
    building: &Building,
    episodes: &[&Episode],
    length_s: f64,
) -> (Vec<DiagnosticRow>, Vec<DensityRow>) {
    let mut diagnostics = Vec::new();
    let mut densities = Vec::new();
    for (region, visits) in building
        .regions()
        .zip(undisturbed(building, episodes))
        .filter(|(_, visits)| !visits.is_empty())
    {
        for outcome in Outcome::OF_VISIT {
            let region = building.id(region);
            let sample = values(&visits, outcome);
            let (least, most) = range(sample.iter().copied());
            let (low, high) = match outcome {
                Outcome::Dwell => (least, length_s),
                Outcome::Victims => (0.0, most),
                _ => (0.0, f64::INFINITY),
            };
            let sampler = SymmetricTruncatedNormal::matching(mean(&sample), sd(&sample), low, high);
            let kde = Kde::new(&sample);
            diagnostics.push(DiagnosticRow {
                region,
                outcome,
                n: sample.len(),
                skewness: skewness(&sample),
                kde_peaks: kde.as_ref().map_or(1, Kde::peaks),
                variance_reached: if kde.is_some() {
                    sampler.variance() / sd(&sample).powi(2)
                } else {
                    1.0
                },
            });
            let curve = kde.iter().flat_map(|kde| kde.curve(CURVE_POINTS));
            densities.extend(curve.map(|(x, density)| DensityRow {
                region,
                outcome,
                x,
                density,
            }));
        }
    }
    (diagnostics, densities)
}
