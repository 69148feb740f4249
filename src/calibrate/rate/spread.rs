//! Estimates the variation that the rates leave unexplained, by the method of moments.
//!
//! **Between people.** A person's frailties u have mean 1. To first order, a visit's residual is
//! r = d · (u − 1) + noise, where d is the slope of its expected count in u. The noise of different
//! visits is independent, so for two frailties i and j,
//!
//! ```text
//! Cov(uᵢ, uⱼ)         = Σ rᵢ · rⱼ / Σ dᵢ · dⱼ     over pairs of one person's different visits
//! Cov(log uᵢ, log uⱼ) = ln(1 + Cov(uᵢ, uⱼ))       since u is log-normal
//! ```
//!
//! No visit's own noise enters this.
//!
//! **Between visits.** The n people at risk in a visit share one gamma intensity with the shape k,
//! which makes its victims V a mixed binomial. k is set so that the squared residuals match
//!
//! ```text
//! Var(V) = n · p · (1 − p) + n · (n − 1) · (p₂ − p²) + Var(u) · d²
//!
//! p  = exp(−Λ)                      the chance that one person is spared
//! p₂ = (2 · exp(Λ / k) − 1)^(−k)    the chance that two given people both are
//! Λ                                 the cumulative hazard of each person at risk
//! ```

use super::factors::Factors;
use super::gamma_shape::bisect_shape;
use super::sample::WeightedSample;
use super::visit_counts::{self, FittedCount, VisitCounts};
use crate::building::{Building, Group};
use crate::model::rate::{ByFrailty, ByProcess, Frailty, GammaShapes, Process};

/// A group of regions with fewer victims than this takes the shape of the whole building.
const MIN_VICTIMS_FOR_GROUP_SHAPE: f64 = 30.0;

/// Added to Σ dᵢ · dⱼ. It draws a covariance toward 0 if few events bear on it, and keeps it
/// defined if none does.
const COVARIANCE_RIDGE: f64 = 1.0;

/// The least covariance of two frailties. Positive variables with mean 1 have one above −1, but a
/// noisy estimate need not, and ln(1 + Cov) would then be undefined.
const MIN_COVARIANCE: f64 = -0.9;

/// The greatest covariance of two frailties. It holds a log frailty's SD to √(ln 4) ≈ 1.2, so that
/// a wild estimate cannot make simulated people differ without bound.
const MAX_COVARIANCE: f64 = 3.0;

/// A diagonal entry of the Cholesky factor that is no larger than this is not divided by.
const MIN_PIVOT: f64 = 1e-6;

/// A matrix with a row and a column for each frailty.
type FrailtyMatrix = ByFrailty<ByFrailty<f64>>;

/// How people and visits vary about the fitted rates.
pub struct ResidualSpread {
    /// The lower Cholesky factor of the covariance of a person's log frailties.
    pub cholesky: FrailtyMatrix,
    /// The gamma shapes of each region, which are those of its group.
    pub shapes: Vec<GammaShapes>,
}

/// Estimates the spread about `factors`, which were fitted to `samples`.
pub fn estimate(
    building: &Building,
    samples: &ByProcess<WeightedSample>,
    factors: &ByProcess<Factors>,
) -> ResidualSpread {
    let people = visit_counts::by_person(building, samples, factors);
    let visits: Vec<&VisitCounts> = people.iter().flatten().collect();

    // Between people.
    let covariance = frailty_covariance(&people);
    let log_covariance = covariance.map(|_, row| row.map(|_, entry| entry.ln_1p()));

    // Between visits. A variance that is estimated from pairs can come out negative.
    let frailty_variance = covariance[Frailty::Victims][Frailty::Victims].max(0.0);
    let by_group = victims_shapes_by_group(&visits, frailty_variance);

    let mut shapes = Vec::new();
    for region in building.regions() {
        let group = building.info(region).group() as usize;
        shapes.push(GammaShapes::of_victims(by_group[group]));
    }

    ResidualSpread {
        cholesky: clamped_cholesky(log_covariance),
        shapes,
    }
}

/// The shape k of each group of regions. One with few victims gets that of all the visits.
fn victims_shapes_by_group(
    visits: &[&VisitCounts],
    frailty_variance: f64,
) -> [f64; Group::ALL.len()] {
    let whole_building = fit_victims_shape(visits, frailty_variance);

    Group::ALL.map(|group| {
        let in_group: Vec<&VisitCounts> = visits
            .iter()
            .copied()
            .filter(|visit| visit.group == group)
            .collect();
        let victims: f64 = in_group
            .iter()
            .map(|visit| visit.weight * visit.counts[Process::Victims].observed)
            .sum();

        if victims >= MIN_VICTIMS_FOR_GROUP_SHAPE {
            fit_victims_shape(&in_group, frailty_variance)
        } else {
            whole_building
        }
    })
}

/// The shape k at which the model's variance of the victims matches their squared residuals.
fn fit_victims_shape(visits: &[&VisitCounts], frailty_variance: f64) -> f64 {
    bisect_shape(|shape| {
        let total_excess: f64 = visits
            .iter()
            .filter(|visit| visit.counts[Process::Victims].at_risk > Some(0.0))
            .map(|visit| excess_variance(visit, shape, frailty_variance))
            .sum();

        // The smaller the shape, the greater the variance.
        total_excess > 0.0
    })
}

/// How far the model's variance of one visit's victims exceeds their squared residual.
///
/// It is divided by one plus their mean, so that the big visits do not decide the shape alone.
fn excess_variance(visit: &VisitCounts, shape: f64, frailty_variance: f64) -> f64 {
    let count = &visit.counts[Process::Victims];
    let n = count.at_risk.unwrap_or(0.0);
    let hazard = count.cumulative_hazard;

    // p and p₂. The latter is never below p / 2ᵏ, and tends to it as Λ / k grows. That floor takes
    // over where exp(Λ / k) overflows, and the formula would give 0.
    let spared = (-hazard).exp();
    let both_spared = (2.0 * (hazard / shape).exp() - 1.0).powf(-shape);
    let both_spared = both_spared.max(spared * 0.5_f64.powf(shape));

    let binomial_variance = n * spared * (1.0 - spared);
    let variance_from_bursts = n * (n - 1.0) * (both_spared - spared * spared);
    let variance_from_frailty = frailty_variance * count.slope().powi(2);
    let variance = binomial_variance + variance_from_bursts + variance_from_frailty;

    let mean = n * (1.0 - spared);
    visit.weight * (variance - count.residual().powi(2)) / (1.0 + mean)
}

/// The covariance of a person's frailties, from what their different visits have in common.
fn frailty_covariance(people: &[Vec<VisitCounts>]) -> FrailtyMatrix {
    let residual_products = sum_over_pairs(people, FittedCount::residual);
    let slope_products = sum_over_pairs(people, FittedCount::slope);

    let mut covariance = FrailtyMatrix::default();
    for i in Frailty::ALL {
        for j in Frailty::ALL {
            let estimate = residual_products[i][j] / (slope_products[i][j] + COVARIANCE_RIDGE);
            covariance[i][j] = estimate.clamp(MIN_COVARIANCE, MAX_COVARIANCE);
        }
    }
    covariance
}

/// Sums the products of `value` over pairs of one person's different visits, by pair of frailties.
fn sum_over_pairs(people: &[Vec<VisitCounts>], value: fn(&FittedCount) -> f64) -> FrailtyMatrix {
    let mut products = FrailtyMatrix::default();
    for visits in people {
        // A running sum pairs each visit with all the earlier ones at once.
        let mut earlier = ByFrailty::<f64>::default();

        for visit in visits {
            for (process, count) in &visit.counts {
                let frailty = Frailty::acting_on(process, visit.space);
                let weighted = visit.weight * value(count);
                for other in Frailty::ALL {
                    products[frailty][other] += weighted * earlier[other];
                    products[other][frailty] += weighted * earlier[other];
                }
            }

            // The visit joins the sum only now, so that it is never paired with itself.
            for (process, count) in &visit.counts {
                earlier[Frailty::acting_on(process, visit.space)] += value(count);
            }
        }
    }
    products
}

/// The lower Cholesky factor of a `covariance` that need not be positive definite.
///
/// The matrix is estimated entry by entry, so it may imply correlations that no distribution has.
/// The variances are then kept, and the covariances give way. For a positive definite matrix, this
/// is the ordinary Cholesky–Banachiewicz algorithm.
fn clamped_cholesky(covariance: FrailtyMatrix) -> FrailtyMatrix {
    let mut factor = FrailtyMatrix::default();

    for row in Frailty::ALL {
        // The squares of a row's entries add up to its variance. A negative one is taken as 0.
        let mut variance_left = covariance[row][row].max(0.0);

        for &column in frailties_before(row) {
            let explained: f64 = frailties_before(column)
                .iter()
                .map(|&k| factor[row][k] * factor[column][k])
                .sum();

            // A frailty with no variance of its own can explain nothing of a later one.
            let pivot = factor[column][column];
            let entry = if pivot > MIN_PIVOT {
                (covariance[row][column] - explained) / pivot
            } else {
                0.0
            };

            // An entry may not use more than is left of the variance: that would be a partial
            // correlation beyond ±1. Rounding can still leave a hair less than 0.
            let limit = variance_left.sqrt();
            factor[row][column] = entry.clamp(-limit, limit);
            variance_left = (variance_left - factor[row][column].powi(2)).max(0.0);
        }

        factor[row][row] = variance_left.sqrt();
    }
    factor
}

fn frailties_before(frailty: Frailty) -> &'static [Frailty] {
    &Frailty::ALL[..frailty as usize]
}
