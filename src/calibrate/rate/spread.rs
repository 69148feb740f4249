//! What the rates leave unexplained: how visits differ in intensity, and how people differ from each other.

use statrs::function::gamma::ln_gamma;

use super::design::{Design, SHOTS, VICTIMS};
use super::factors::{Data, Factors};
use crate::building::{Building, Group};

/// The range of a gamma shape, from very bursty to as good as constant.
const SHAPES: (f64, f64) = (0.02, 200.0);
/// A group with fewer events than this takes the shape of the whole building.
const EVENTS_FOR_A_SHAPE: f64 = 30.0;

struct Count {
    group: Group,
    weight: f64,
    observed: f64,
    /// For shots the expected count; for victims each person's cumulative hazard.
    intensity: f64,
    at_risk: f64,
}

/// By region: the shape of a visit's gamma intensity, for shots and for victims.
pub fn shapes(building: &Building, data: &[Data; 3], factors: &[Factors; 3]) -> Vec<[f64; 2]> {
    let (design, seconds) = (data[SHOTS].design, &data[SHOTS]);
    let counts = |process: usize| {
        let mut counts = Vec::new();
        for (person, weight) in seconds.sampled() {
            for stay in &design.stays[design.people[person].stays.clone()] {
                // A victim's hazard runs on the visit's seconds: its exposure, with the people at risk taken out again.
                let per_head = |segment: usize| {
                    let steps = &design.steps[design.segments[segment].steps.clone()];
                    let sum = |process: usize| f64::from(steps.iter().map(|step| step.exposure[process]).sum::<f32>());
                    if sum(process) > 0.0 { data[process].exposure[segment] * sum(SHOTS) / sum(process) } else { sum(SHOTS) }
                };
                let segments = stay.segments.clone();
                let observed = design.segments[segments.clone()].iter().map(|segment| segment.events[process]).sum();
                let intensity: f64 = segments.map(|segment| factors[process].rates[design.segments[segment].cell] * per_head(segment)).sum();
                let (group, intensity) = (building.info(stay.region).group(), intensity * factors[process].person_factor(design, person));
                counts.push(Count { group, weight, observed, intensity, at_risk: stay.at_risk as f64 });
            }
        }
        counts
    };
    let by_group = |counts: Vec<Count>, fit: fn(&[&Count]) -> f64| {
        let everywhere = std::cell::LazyCell::new(|| fit(&counts.iter().collect::<Vec<_>>()));
        Group::ALL.map(|group| {
            let own: Vec<&Count> = counts.iter().filter(|count| count.group == group).collect();
            if own.iter().map(|count| count.weight * count.observed).sum::<f64>() < EVENTS_FOR_A_SHAPE { *everywhere } else { fit(&own) }
        })
    };
    let (shots, victims) = (by_group(counts(SHOTS), shots_shape), by_group(counts(VICTIMS), victims_shape));
    building.regions().map(|region| building.info(region).group() as usize).map(|group| [shots[group], victims[group]]).collect()
}

/// The shape at which `should_rise` changes from true to false.
fn bisect(should_rise: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = SHAPES;
    for _ in 0..10 {
        let middle = (low * high).sqrt();
        if should_rise(middle) { low = middle } else { high = middle }
    }
    (low * high).sqrt()
}

/// Maximum likelihood for the negative binomial.
fn shots_shape(counts: &[&Count]) -> f64 {
    let log_likelihood = |shape: f64| {
        let of = |count: &&Count| {
            let mixing = if count.observed > 0.0 { ln_gamma(count.observed + shape) - ln_gamma(shape) - count.observed * shape.ln() } else { 0.0 };
            count.weight * (mixing - (count.observed + shape) * (count.intensity / shape).ln_1p())
        };
        counts.iter().map(of).sum::<f64>()
    };
    bisect(|shape| log_likelihood(shape * 1.01) > log_likelihood(shape))
}

/// Matches the variance of the mixed binomial to the squared residuals, big visits damped.
fn victims_shape(counts: &[&Count]) -> f64 {
    let excess_variance = |shape: f64| {
        let of = |count: &&Count| {
            let (n, spared) = (count.at_risk, (-count.intensity).exp());
            let both_spared = (2.0 * (count.intensity / shape).exp() - 1.0).powf(-shape).max(spared * 0.5_f64.powf(shape));
            let (mean, variance) = (n * (1.0 - spared), n * spared * (1.0 - spared) + n * (n - 1.0) * (both_spared - spared * spared));
            count.weight * (variance - (count.observed - mean).powi(2)) / (1.0 + mean)
        };
        counts.iter().filter(|count| count.at_risk > 0.0).map(of).sum::<f64>()
    };
    bisect(|shape| excess_variance(shape) > 0.0)
}

/// The Cholesky factor of the covariance of a person's three log multipliers.
///
/// Only what a person's different visits have in common is the person's: the covariance is the sum of products of
/// residuals over pairs of visits, divided by the same sum of expected counts. No visit's own noise enters it.
pub fn person_cholesky(design: &Design, data: &[Data; 3], factors: &[Factors; 3]) -> [[f64; 3]; 3] {
    let mut products = [[[0.0; 2]; 3]; 3];
    for (index, weight) in data[0].sampled() {
        let person = &design.people[index];
        let mut earlier = [[0.0; 2]; 3];
        for stay in &design.stays[person.stays.clone()] {
            let now = [0, 1, 2].map(|process| {
                let [observed, expected] = factors[process].totals(&data[process], stay.segments.clone());
                let expected = expected * factors[process].condition_factor(person.condition);
                [observed - expected, expected]
            });
            for (a, b, part) in (0..18).map(|n| (n / 6, n / 2 % 3, n % 2)) {
                products[a][b][part] += weight * (now[a][part] * earlier[b][part] + earlier[a][part] * now[b][part]);
            }
            earlier = [0, 1, 2].map(|process| [earlier[process][0] + now[process][0], earlier[process][1] + now[process][1]]);
        }
    }
    let covariance = products.map(|row| row.map(|[residuals, expected]| (residuals / (expected + 1.0)).clamp(-0.9, 3.0).ln_1p()));
    // Estimated piece by piece, the matrix need not be positive definite: each row is held to its own variance.
    let mut factor = [[0.0; 3]; 3];
    for row in 0..3 {
        let mut unexplained = covariance[row][row].max(0.0);
        for column in 0..row {
            let shared: f64 = (0..column).map(|k| factor[row][k] * factor[column][k]).sum();
            let wanted = if factor[column][column] > 1e-6 { (covariance[row][column] - shared) / factor[column][column] } else { 0.0 };
            factor[row][column] = wanted.clamp(-unexplained.sqrt(), unexplained.sqrt());
            unexplained = (unexplained - factor[row][column].powi(2)).max(0.0);
        }
        factor[row][row] = unexplained.sqrt();
    }
    factor
}
