//! The standing effect: how a condition's rates differ from its controls' once the puffs nearby are accounted for.
//!
//! β compares a person's smoky moments with their clear ones, so it cannot see what smoke does to a whole episode, such as
//! keeping someone longer in one kind of region. That shows only between cohorts. It is measured within each batch, with
//! participants as the units, and only as much is kept as stands clear of its noise.

use super::design::Design;
use super::factors::{Data, Events, Factors};
use crate::building::{Building, Group};
use crate::stats::{Measured, Pooled};

type ByGroup<T> = [T; Group::ALL.len()];

/// One process under one condition, as logs of rate ratios.
pub struct Standing {
    pub overall: Measured,
    pub by_group: ByGroup<Measured>,
    /// What the model uses.
    pub kept: ByGroup<f64>,
}

/// One for each condition.
pub fn estimate(building: &Building, data: &Data, factors: &Factors) -> Vec<Standing> {
    let (design, people) = (data.design, events_against_control(building, data, factors));
    let mut standing = Vec::new();
    for condition in 0..design.conditions.len() {
        let contrast = |events: &dyn Fn(&ByGroup<Events>) -> Events| {
            let events: Vec<Events> = people.iter().map(events).collect();
            within_batches(design, data.weights, &events, condition, factors.person_strength())
        };
        let overall = contrast(&|groups| Events {
            observed: groups.iter().map(|own| own.observed).sum(),
            expected: groups.iter().map(|own| own.expected).sum(),
        });
        let by_group = Group::ALL.map(|group| contrast(&|groups| groups[group as usize]));
        let departures = Pooled::of(&by_group).departures;
        let kept = Group::ALL.map(|group| overall.shrunk_toward_zero() + departures[group as usize]);
        standing.push(Standing { overall, by_group, kept });
    }
    standing
}

/// By person: their events, and those that an average control of their batch would have had among the same puffs.
fn events_against_control(building: &Building, data: &Data, factors: &Factors) -> Vec<ByGroup<Events>> {
    let design = data.design;
    let rates: Vec<f64> = design.cells.iter().map(|cell| factors.rate(design, cell.under(None))).collect();
    let mut people = vec![ByGroup::<Events>::default(); design.people.len()];
    for (person, _) in data.sampled() {
        for spell in &design.spells[design.people[person].spells.clone()] {
            let events = &mut people[person][building.info(spell.region).group() as usize];
            for index in spell.segments.clone() {
                events.observed += design.segments[index].events[factors.process];
                events.expected += rates[design.segments[index].cell] * data.risk_s[index];
            }
        }
    }
    people
}

fn within_batches(design: &Design, weights: &[f64], events: &[Events], condition: usize, strength: f64) -> Measured {
    let mut contrasts = Vec::new();
    for batch in 0..design.batches.len() {
        let level = |arm: Option<usize>| {
            let own =
                (0..events.len()).filter(|&n| design.people[n].batch == batch && design.people[n].condition == arm);
            log_level(&own.map(|n| (weights[n], events[n])).collect::<Vec<_>>(), strength)
        };
        if let (Some(treated), Some(control)) = (level(Some(condition)), level(None)) {
            let variance = 1.0 / treated.precision + 1.0 / control.precision;
            contrasts.push(Measured { value: treated.value - control.value, precision: 1.0 / variance });
        }
    }
    Measured::combine(&contrasts)
}

/// The log of observed over expected events among weighted people, each of whom has a gamma multiplier of this strength:
/// the negative binomial's estimate, with a sandwich variance. `None` if there is too little to go by.
fn log_level(people: &[(f64, Events)], strength: f64) -> Option<Measured> {
    let sum = |of: &dyn Fn(Events) -> f64| people.iter().map(|&(weight, events)| weight * of(events)).sum::<f64>();
    let (count, observed) = (sum(&|own| f64::from(own.expected > 0.0)), sum(&|own| own.observed));
    if count < 2.0 || observed < 1.0 {
        return None;
    }
    let mut level = 1.0;
    for _ in 0..20 {
        level = sum(&|own| own.observed / (strength + level * own.expected))
            / sum(&|own| own.expected / (strength + level * own.expected));
    }
    let squares = sum(&|own| ((own.observed - level * own.expected) / (strength + level * own.expected)).powi(2));
    let information = sum(&|own| level * own.expected / (strength + level * own.expected));
    // However alike the people are, the counts have their own noise.
    let variance = (squares / information.powi(2) * count / (count - 1.0)).max(1.0 / observed);
    Some(Measured { value: level.ln(), precision: 1.0 / variance })
}
