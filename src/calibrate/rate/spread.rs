//! What the rates leave unexplained: how visits differ in intensity, and how people differ from each other.

use statrs::function::gamma::ln_gamma;

use super::design::Stay;
use super::factors::{Data, Factors};
use crate::building::{Building, Group};
use crate::model::rate::{LEAVING, SHOTS, TRAITS, VICTIMS, is_room, trait_of};

/// The range of a gamma shape, from very bursty to as good as constant.
const SHAPES: (f64, f64) = (0.02, 200.0);
/// A group with fewer events than this takes the shape of the whole building.
const EVENTS_FOR_A_SHAPE: f64 = 30.0;

type Matrix = [[f64; TRAITS]; TRAITS];

/// One process in one visit, against what is expected of an average person.
#[derive(Clone, Copy)]
struct Count {
    weight: f64,
    observed: f64,
    /// The cumulative rate; for victims, that of each person at risk.
    intensity: f64,
    /// For victims only.
    at_risk: Option<f64>,
}

impl Count {
    fn of(stay: &Stay, weight: f64, data: &Data, factors: &Factors) -> Self {
        let [observed, expected] = factors.totals(data, stay.segments.clone());
        if factors.process != VICTIMS {
            return Self { weight, observed, intensity: expected, at_risk: None };
        }
        // The exposure counts the people at risk; they are divided out again.
        let hazard = |index: usize| {
            let segment = &data.design.segments[index];
            let sum = |process: usize| {
                f64::from(
                    data.design.steps[segment.steps.clone()].iter().map(|step| step.exposure[process]).sum::<f32>(),
                )
            };
            factors.rates[segment.cell]
                * sum(SHOTS)
                * if sum(VICTIMS) > 0.0 { data.exposure[index] / sum(VICTIMS) } else { 1.0 }
        };
        Self {
            weight,
            observed,
            intensity: stay.segments.clone().map(hazard).sum(),
            at_risk: Some(stay.at_risk as f64),
        }
    }

    fn residual(&self) -> f64 {
        self.observed - self.at_risk.map_or(self.intensity, |people| people * -(-self.intensity).exp_m1())
    }

    /// How much the expected count rises with a person's multiplier. For victims it levels off as a room empties.
    fn slope(&self) -> f64 {
        self.intensity * self.at_risk.map_or(1.0, |people| people * (-self.intensity).exp())
    }
}

/// The Cholesky factor of the covariance of a person's log multipliers; and by region, the shapes of a visit's gamma
/// intensities of shots and of victims.
pub fn estimate(building: &Building, data: &[Data; 3], factors: &[Factors; 3]) -> (Matrix, Vec<[f64; 2]>) {
    let design = data[LEAVING].design;
    let visits_of = |(person, weight): (usize, f64)| {
        let counts = |stay: &Stay| {
            (
                stay.region,
                [LEAVING, SHOTS, VICTIMS].map(|process| Count::of(stay, weight, &data[process], &factors[process])),
            )
        };
        design.stays[design.people[person].stays.clone()].iter().map(counts).collect::<Vec<_>>()
    };
    let people: Vec<Vec<_>> = data[LEAVING].sampled().map(visits_of).collect();
    let covariance = person_covariance(
        people.iter().map(|visits| visits.iter().map(|(region, counts)| (is_room(building, *region), counts))),
    );
    let by_group = |process: usize, fit: fn(&[&Count], f64) -> f64| {
        let shape_in = |group: Option<Group>| {
            let own = people
                .iter()
                .flatten()
                .filter(|(region, _)| group.is_none_or(|group| building.info(*region).group() == group));
            let counts: Vec<&Count> = own.map(|(_, counts)| &counts[process]).collect();
            let events: f64 = counts.iter().map(|count| count.weight * count.observed).sum();
            (group.is_none() || events >= EVENTS_FOR_A_SHAPE)
                .then(|| fit(&counts, covariance[process][process].max(0.0)))
        };
        let everywhere = shape_in(None).unwrap_or(1.0);
        Group::ALL.map(|group| shape_in(Some(group)).unwrap_or(everywhere))
    };
    let (shots, victims) = (by_group(SHOTS, shots_shape), by_group(VICTIMS, victims_shape));
    let shapes = building
        .regions()
        .map(|region| building.info(region).group() as usize)
        .map(|group| [shots[group], victims[group]]);
    (cholesky(covariance.map(|row| row.map(f64::ln_1p))), shapes.collect())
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

/// Maximum likelihood for the negative binomial, less the part of its spread that is the person's.
fn shots_shape(counts: &[&Count], person_variance: f64) -> f64 {
    let log_likelihood = |shape: f64| {
        let of = |count: &&Count| {
            let mixing = if count.observed > 0.0 {
                ln_gamma(count.observed + shape) - ln_gamma(shape) - count.observed * shape.ln()
            } else {
                0.0
            };
            count.weight * (mixing - (count.observed + shape) * (count.intensity / shape).ln_1p())
        };
        counts.iter().map(of).sum::<f64>()
    };
    let together = bisect(|shape| log_likelihood(shape * 1.01) > log_likelihood(shape));
    1.0 / ((1.0 + 1.0 / together) / (1.0 + person_variance) - 1.0).max(1.0 / SHAPES.1)
}

/// Matches the variance of the mixed binomial to the squared residuals, big visits damped.
fn victims_shape(counts: &[&Count], person_variance: f64) -> f64 {
    let excess_variance = |shape: f64| {
        let of = |count: &&Count| {
            let (n, spared) = (count.at_risk.unwrap_or(0.0), (-count.intensity).exp());
            let both_spared =
                (2.0 * (count.intensity / shape).exp() - 1.0).powf(-shape).max(spared * 0.5_f64.powf(shape));
            let (mean, variance) =
                (n * (1.0 - spared), n * spared * (1.0 - spared) + n * (n - 1.0) * (both_spared - spared * spared));
            count.weight * (variance + person_variance * count.slope().powi(2) - count.residual().powi(2))
                / (1.0 + mean)
        };
        counts.iter().filter(|count| count.at_risk > Some(0.0)).map(of).sum::<f64>()
    };
    bisect(|shape| excess_variance(shape) > 0.0)
}

/// The covariance of a person's multipliers, from each person's visits with whether they were to a room.
///
/// Only what a person's different visits have in common is the person's: the covariance is the sum of products of
/// residuals over pairs of visits, divided by the same sum of slopes. No visit's own noise enters it.
fn person_covariance<'a>(people: impl Iterator<Item = impl Iterator<Item = (bool, &'a [Count; 3])>>) -> Matrix {
    let mut products = [[[0.0; 2]; TRAITS]; TRAITS];
    for visits in people {
        let mut earlier = [[0.0; 2]; TRAITS];
        for (in_room, counts) in visits {
            let now = [LEAVING, SHOTS, VICTIMS]
                .map(|process| (trait_of(process, in_room), [counts[process].residual(), counts[process].slope()]));
            for (own, values) in now {
                for (other, part) in (0..TRAITS).flat_map(|other| [(other, 0), (other, 1)]) {
                    let product = counts[LEAVING].weight * values[part] * earlier[other][part];
                    products[own][other][part] += product;
                    products[other][own][part] += product;
                }
            }
            now.iter()
                .for_each(|&(own, values)| earlier[own] = [earlier[own][0] + values[0], earlier[own][1] + values[1]]);
        }
    }
    products.map(|row| row.map(|[residuals, slopes]| (residuals / (slopes + 1.0)).clamp(-0.9, 3.0)))
}

/// Estimated piece by piece, the matrix need not be positive definite: each row is held to its own variance.
fn cholesky(covariance: Matrix) -> Matrix {
    let mut factor = [[0.0; TRAITS]; TRAITS];
    for row in 0..TRAITS {
        let mut unexplained = covariance[row][row].max(0.0);
        for column in 0..row {
            let shared: f64 = (0..column).map(|k| factor[row][k] * factor[column][k]).sum();
            let wanted = if factor[column][column] > 1e-6 {
                (covariance[row][column] - shared) / factor[column][column]
            } else {
                0.0
            };
            factor[row][column] = wanted.clamp(-unexplained.sqrt(), unexplained.sqrt());
            unexplained = (unexplained - factor[row][column].powi(2)).max(0.0);
        }
        factor[row][row] = unexplained.sqrt();
    }
    factor
}
