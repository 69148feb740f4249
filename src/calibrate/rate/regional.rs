//! How a robot effect differs between regions.
//!
//! Each region's departure from the shared β is a one-step estimate with a variance clustered by person. The departures
//! are then shrunk with DerSimonian and Laird's variance between regions.

use super::design::Design;
use super::effects::EffectFit;
use crate::stats::{Measured, Pooled};

pub struct RegionalEffect {
    /// By region.
    pub betas: Vec<f64>,
    pub sd_between: f64,
}

/// Sums over one person's time in one region, with x the influence.
#[derive(Clone, Copy, Default)]
struct Sums {
    residual: f64,
    residual_x: f64,
    expected: f64,
    expected_x: f64,
    expected_xx: f64,
}

pub fn estimate(
    fit: &EffectFit,
    design: &Design,
    weights: &[f64],
    condition: usize,
) -> RegionalEffect {
    let mut by_region = vec![Vec::new(); design.pools.len()];
    for (person, &weight) in weights
        .iter()
        .enumerate()
        .filter(|(_, weight)| **weight > 0.0)
    {
        for (people, sums) in by_region
            .iter_mut()
            .zip(sums_by_region(fit, design, person, condition))
        {
            people.push((weight, sums));
        }
    }
    let departures: Vec<Measured> = by_region
        .iter()
        .map(|people| departure(people, fit.factors.dispersion))
        .collect();

    let Pooled {
        departures,
        sd_between,
    } = Pooled::of(&departures);
    RegionalEffect {
        betas: departures
            .iter()
            .map(|departure| fit.betas[condition] + departure)
            .collect(),
        sd_between,
    }
}

fn sums_by_region(fit: &EffectFit, design: &Design, person: usize, condition: usize) -> Vec<Sums> {
    let mut by_region = vec![Sums::default(); design.pools.len()];
    let is_treated = design.people[person].condition == Some(condition);
    fit.for_each_slice(design, person, |region, slice, observed, expected| {
        let sums = &mut by_region[region];
        let x = if is_treated {
            f64::from(slice.influence)
        } else {
            0.0
        };
        sums.residual += observed - expected;
        sums.residual_x += (observed - expected) * x;
        sums.expected += expected;
        sums.expected_x += expected * x;
        sums.expected_xx += expected * x * x;
    });
    by_region
}

/// From each person's weight and sums in one region.
fn departure(people: &[(f64, Sums)], dispersion: f64) -> Measured {
    let total = |of: &dyn Fn(&Sums) -> f64| {
        people
            .iter()
            .map(|(weight, sums)| weight * of(sums))
            .sum::<f64>()
    };
    let mean_x = total(&|sums| sums.expected_x) / total(&|sums| sums.expected);
    let information = total(&|sums| sums.expected_xx - mean_x * sums.expected_x);
    let score = |sums: &Sums| sums.residual_x - mean_x * sums.residual;
    let variance = total(&|sums| score(sums).powi(2)).max(dispersion * information);
    if information > 1e-9 {
        Measured {
            value: total(&score) / information,
            precision: information * information / variance,
        }
    } else {
        Measured::default()
    }
}
