//! What the rates leave unexplained: how visits differ in intensity, and how people differ from each other.

use super::design::Spell;
use super::factors::{Data, Events, Factors};
use super::misses::{self, Firing, bisect};
use crate::building::{Building, Group};
use crate::model::rate::{ByProcess, ByTrait, Process, Shapes, Space, Trait};

/// A group with fewer events than this takes the shape of the whole building.
const EVENTS_FOR_A_SHAPE: f64 = 30.0;

type Matrix = ByTrait<ByTrait<f64>>;

/// One process in one visit, against what is expected of an average person.
#[derive(Clone, Copy)]
struct Count {
    weight: f64,
    observed: f64,
    /// The cumulative rate; for victims, that of each person at risk.
    intensity: f64,
    /// For victims only.
    at_risk: Option<f64>,
    /// This person's own multiplier on it; for leaving, that in passages.
    person: f64,
}

impl Count {
    fn of(spell: &Spell, person: usize, weight: f64, data: &Data, factors: &Factors) -> Self {
        let Events { observed, expected } = factors.totals(data, spell.segments.clone());
        let person = factors.people[person][Space::Passage];
        if factors.process != Process::Victims {
            return Self {
                weight,
                observed,
                intensity: expected,
                at_risk: None,
                person,
            };
        }
        // The time at risk counts the people at risk; they are divided out again.
        let hazard = |index: usize| {
            let segment = &data.design.segments[index];
            let sum = |process: Process| {
                f64::from(
                    data.design.slices[segment.slices.clone()]
                        .iter()
                        .map(|slice| slice.risk_s[process])
                        .sum::<f32>(),
                )
            };
            factors.rates[segment.cell]
                * sum(Process::Shots)
                * if sum(Process::Victims) > 0.0 {
                    data.risk_s[index] / sum(Process::Victims)
                } else {
                    1.0
                }
        };
        Self {
            weight,
            observed,
            intensity: spell.segments.clone().map(hazard).sum(),
            at_risk: Some(spell.at_risk as f64),
            person,
        }
    }

    /// The count expected of someone with this multiplier.
    fn expected_of(&self, multiplier: f64) -> f64 {
        let intensity = multiplier * self.intensity;
        self.at_risk
            .map_or(intensity, |people| people * -(-intensity).exp_m1())
    }

    fn residual(&self) -> f64 {
        self.observed - self.expected_of(1.0)
    }

    /// How much the expected count rises with a person's multiplier. For victims it levels off as a room empties.
    fn slope(&self) -> f64 {
        self.intensity
            * self
                .at_risk
                .map_or(1.0, |people| people * (-self.intensity).exp())
    }
}

struct VisitCounts {
    group: Group,
    space: Space,
    last_bin: usize,
    counts: ByProcess<Count>,
}

impl VisitCounts {
    fn firing(&self) -> Firing {
        let [shots, hits] = [Process::Shots, Process::Victims].map(|process| self.counts[process]);
        Firing {
            weight: shots.weight,
            last_bin: self.last_bin,
            hits: hits.observed,
            misses: (shots.observed - hits.observed).max(0.0),
            expected_hits: hits.expected_of(hits.person),
            expected_shots: shots.expected_of(shots.person),
            usual_hits: hits.expected_of(shots.person),
        }
    }
}

/// As in [`crate::model::rate::RateFit`].
pub struct Spread {
    pub cholesky: Matrix,
    pub shapes: Vec<Shapes>,
    pub misses_by_length: Vec<f64>,
}

pub fn estimate(
    building: &Building,
    data: &ByProcess<Data>,
    factors: &ByProcess<Factors>,
) -> Spread {
    let design = data[Process::Leaving].design;
    let mut people = Vec::new();
    for (person, weight) in data[Process::Leaving].sampled() {
        let mut visits = Vec::new();
        for spell in &design.spells[design.people[person].spells.clone()] {
            visits.push(VisitCounts {
                group: building.info(spell.region).group(),
                space: Space::of(building, spell.region),
                last_bin: spell.last_bin,
                counts: ByProcess::from_fn(|process| {
                    Count::of(spell, person, weight, &data[process], &factors[process])
                }),
            });
        }
        people.push(visits);
    }
    let covariance = person_covariance(&people);
    let person_variance = covariance[Trait::Victims][Trait::Victims].max(0.0);
    let misses_by_length = misses::by_length(people.iter().flatten().map(VisitCounts::firing));
    let shots = shape_by_group(&people, Process::Shots, |visits| {
        misses::shapes(
            &visits
                .iter()
                .map(|visit| visit.firing())
                .collect::<Vec<_>>(),
            &misses_by_length,
        )
    });
    let victims = shape_by_group(&people, Process::Victims, |visits| {
        victims_shape(visits, person_variance)
    });
    let groups = building
        .regions()
        .map(|region| building.info(region).group() as usize);
    let on_log_scale = covariance.map(|_, row| row.map(|_, entry| entry.ln_1p()));
    let shapes = groups
        .map(|group| Shapes {
            victims: victims[group],
            ..shots[group]
        })
        .collect();
    Spread {
        cholesky: cholesky(on_log_scale),
        shapes,
        misses_by_length,
    }
}

fn shape_by_group<T: Copy>(
    people: &[Vec<VisitCounts>],
    process: Process,
    fit: impl Fn(&[&VisitCounts]) -> T,
) -> [T; Group::ALL.len()] {
    let visits = || people.iter().flatten();
    let everywhere = fit(&visits().collect::<Vec<_>>());
    Group::ALL.map(|group| {
        let own: Vec<&VisitCounts> = visits().filter(|visit| visit.group == group).collect();
        let events: f64 = own
            .iter()
            .map(|visit| visit.counts[process].weight * visit.counts[process].observed)
            .sum();
        if events >= EVENTS_FOR_A_SHAPE {
            fit(&own)
        } else {
            everywhere
        }
    })
}

/// Matches the variance of the mixed binomial to the squared residuals, big visits damped.
fn victims_shape(visits: &[&VisitCounts], person_variance: f64) -> f64 {
    let excess_variance = |shape: f64| {
        let of = |count: &Count| {
            let n = count.at_risk.unwrap_or(0.0);
            let spared = (-count.intensity).exp();
            let both_spared = (2.0 * (count.intensity / shape).exp() - 1.0)
                .powf(-shape)
                .max(spared * 0.5_f64.powf(shape));
            let mean = n * (1.0 - spared);
            let variance =
                n * spared * (1.0 - spared) + n * (n - 1.0) * (both_spared - spared * spared);
            count.weight
                * (variance + person_variance * count.slope().powi(2) - count.residual().powi(2))
                / (1.0 + mean)
        };
        visits
            .iter()
            .map(|visit| &visit.counts[Process::Victims])
            .filter(|count| count.at_risk > Some(0.0))
            .map(of)
            .sum::<f64>()
    };
    bisect(|shape| excess_variance(shape) > 0.0)
}

/// The covariance of a person's multipliers.
///
/// Only what a person's different visits have in common is the person's: the covariance is the sum of products of
/// residuals over pairs of visits, divided by the same sum of slopes. No visit's own noise enters it.
fn person_covariance(people: &[Vec<VisitCounts>]) -> Matrix {
    let residuals = pair_products(people, Count::residual);
    let slopes = pair_products(people, Count::slope);
    residuals
        .map(|own, row| row.map(|other, sum| (sum / (slopes[own][other] + 1.0)).clamp(-0.9, 3.0)))
}

/// The sum of products of `value` over pairs of one person's different visits.
fn pair_products(people: &[Vec<VisitCounts>], value: fn(&Count) -> f64) -> Matrix {
    let mut products = Matrix::default();
    for visits in people {
        let mut earlier = ByTrait::<f64>::default();
        for visit in visits {
            for (process, count) in &visit.counts {
                let own = Trait::of(process, visit.space);
                let weighted = count.weight * value(count);
                for other in Trait::ALL {
                    products[own][other] += weighted * earlier[other];
                    products[other][own] += weighted * earlier[other];
                }
            }
            for (process, count) in &visit.counts {
                earlier[Trait::of(process, visit.space)] += value(count);
            }
        }
    }
    products
}

/// Estimated piece by piece, the matrix need not be positive definite: each row is held to its own variance.
fn cholesky(covariance: Matrix) -> Matrix {
    let before = |own: Trait| {
        Trait::ALL
            .into_iter()
            .take_while(move |&other| other != own)
    };
    let mut factor = Matrix::default();
    for row in Trait::ALL {
        let mut unexplained = covariance[row][row].max(0.0);
        for column in before(row) {
            let shared: f64 = before(column)
                .map(|k| factor[row][k] * factor[column][k])
                .sum();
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
