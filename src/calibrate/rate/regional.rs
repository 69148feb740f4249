//! Lets a robot effect differ between regions, as in a random-effects meta-analysis.
//!
//! Each region's departure δ from the shared β is estimated by one Newton step from the shared fit,
//! with a sandwich variance that is clustered by person:
//!
//! ```text
//! Uᵢ = Σ (O − E) · (x − x̄)        person i's score, over their slices in the region
//! I  = Σ E · (x − x̄)²             the information, over everyone's slices there
//!
//! δ      = Σ Uᵢ / I
//! Var(δ) = max(Σ Uᵢ², φ · I) / I²
//!
//! O, E   a slice's observed and expected events
//! x      its influence, or 0 for people who are not under the condition
//! x̄      the mean of x in the region, weighted by E
//! φ      the dispersion
//! ```
//!
//! The departures are then shrunk with DerSimonian and Laird's variance between regions.

use super::design::RateDesign;
use super::effects::EffectFit;
use super::sample::sampled_people;
use crate::stats::{PooledEstimates, WeightedEstimate};

/// With no more information than this, a region says nothing about its own effect.
const MIN_INFORMATION: f64 = 1e-9;

/// One condition's effect on one process, region by region.
pub struct RegionalEffect {
    /// Each region's β: the shared one plus the region's shrunk departure.
    pub betas: Vec<f64>,
    /// The estimated standard deviation of the true β between regions.
    pub sd_between: f64,
}

/// Sums over one person's slices in one region.
#[derive(Clone, Copy, Default)]
struct ScoreSums {
    /// How often the person is in the sample.
    weight: f64,
    /// Σ (O − E)
    residual: f64,
    /// Σ (O − E) · x
    residual_x: f64,
    /// Σ E
    expected: f64,
    /// Σ E · x
    expected_x: f64,
    /// Σ E · x²
    expected_xx: f64,
}

/// Estimates each region's β under one `condition`, from the shared `fit` to the same `weights`.
pub fn estimate(
    fit: &EffectFit,
    design: &RateDesign,
    weights: &[f64],
    condition: usize,
) -> RegionalEffect {
    let mut by_region = vec![Vec::new(); design.region_count()];
    for (person, weight) in sampled_people(weights) {
        let person_sums = sums_by_region(fit, design, person, condition);
        for (people, sums) in by_region.iter_mut().zip(person_sums) {
            people.push(ScoreSums { weight, ..sums });
        }
    }

    let departures: Vec<WeightedEstimate> = by_region
        .iter()
        .map(|people| one_step_departure(people, fit.factors.dispersion))
        .collect();
    let shrunk = PooledEstimates::new(&departures);

    let shared_beta = fit.coefficients[condition];
    let betas = shrunk.departures.iter().map(|delta| shared_beta + delta);
    RegionalEffect {
        betas: betas.collect(),
        sd_between: shrunk.sd_between,
    }
}

/// One person's sums in each region, as yet without a weight.
fn sums_by_region(
    fit: &EffectFit,
    design: &RateDesign,
    person: usize,
    condition: usize,
) -> Vec<ScoreSums> {
    let is_treated = design.people[person].condition == Some(condition);

    let mut by_region = vec![ScoreSums::default(); design.region_count()];
    fit.for_each_slice(design, person, |slice| {
        let x = if is_treated { slice.influence } else { 0.0 };
        let sums = &mut by_region[slice.region];
        sums.residual += slice.residual();
        sums.residual_x += slice.residual() * x;
        sums.expected += slice.expected;
        sums.expected_x += slice.expected * x;
        sums.expected_xx += slice.expected * x * x;
    });
    by_region
}

/// One region's δ and its precision, from each person's sums there.
fn one_step_departure(people: &[ScoreSums], dispersion: f64) -> WeightedEstimate {
    // Centring x keeps the region's own level from passing for an effect.
    let expected = weighted_sum(people, |sums| sums.expected);
    let mean_x = weighted_sum(people, |sums| sums.expected_x) / expected;
    let information = weighted_sum(people, |sums| sums.expected_xx - mean_x * sums.expected_x);
    let score = |sums: &ScoreSums| sums.residual_x - mean_x * sums.residual;

    // With few people the clustered variance can be far too small, so the model's is its floor.
    let clustered_variance = weighted_sum(people, |sums| score(sums).powi(2));
    let score_variance = clustered_variance.max(dispersion * information);

    // In a region that nobody visited, the information is NaN and fails this test too.
    if information > MIN_INFORMATION {
        WeightedEstimate {
            value: weighted_sum(people, score) / information,
            precision: information * information / score_variance,
        }
    } else {
        WeightedEstimate::default()
    }
}

fn weighted_sum(people: &[ScoreSums], value: impl Fn(&ScoreSums) -> f64) -> f64 {
    people.iter().map(|sums| sums.weight * value(sums)).sum()
}
