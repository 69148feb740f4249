//! The puffs' size and lifetime, by the likelihood of the victims with lingering adjusted for.

use rayon::prelude::*;

use super::design::Design;
use super::effects::EffectFit;
use super::factors::Factors;
use super::plain_factors;
use crate::building::{Building, PuffShape};
use crate::config::{Settings, SmokeChoice};
use crate::model::rate::Process;
use crate::stats::{argmax, median};
use crate::study::{Episode, nearest_seeing, obstacle_to_puffs};
use crate::tables::PuffProfileRow;

/// The factors on size and on lifetime by which the search steps: first coarsely, then finely.
const STEPS: [(f64, f64); 2] = [(1.5, 2.0), (1.2, 1.4)];
/// The size stays within this factor of the distance at which robots usually saw the participant.
const SIZE_RANGE: f64 = 6.0;
/// The profile's sizes and lifetimes, as multiples of those in use.
const PROFILE_SIZES: [f64; 5] = [0.4, 0.67, 1.0, 1.5, 2.5];
const PROFILE_LIFETIMES: [f64; 4] = [0.25, 0.5, 1.0, 2.0];

/// Why `rate` spreads these episodes' smoke by hops; `None` if it has puffs.
pub fn reason_for_hops(episodes: &[&Episode], settings: &Settings) -> Option<String> {
    if settings.rate.smoke == SmokeChoice::Hops {
        Some("`rate.smoke` says so".into())
    } else {
        obstacle_to_puffs(episodes)
    }
}

struct Likelihood<'a> {
    episodes: &'a [&'a Episode],
    design: Design,
    plain: Factors,
}

impl<'a> Likelihood<'a> {
    fn new(building: &Building, episodes: &'a [&'a Episode], settings: &Settings) -> Self {
        let design = Design::new(building, episodes, settings);
        Self {
            episodes,
            plain: plain_factors(&design, Process::Victims),
            design,
        }
    }

    fn fit(&self, shape: PuffShape) -> (Design, EffectFit) {
        let mut design = self.design.clone();
        design.set_puffs(self.episodes, shape);
        let fit = EffectFit::new(&design, self.plain.clone(), true);
        (design, fit)
    }

    fn at(&self, shape: PuffShape) -> f64 {
        let (design, fit) = self.fit(shape);
        fit.log_likelihood(&design)
    }
}

/// The shape of the settings, with what they leave open estimated. `None` if smoke spreads by hops.
pub fn estimate(
    building: &Building,
    episodes: &[&Episode],
    settings: &Settings,
) -> Option<PuffShape> {
    if reason_for_hops(episodes, settings).is_some() {
        return None;
    }
    let rate = &settings.rate;
    let length_s = settings.episode.length_s;
    let usual_distance = usual_distance(episodes).max(settings.building.cell_size);
    let start = PuffShape {
        size: rate.puff_size.unwrap_or(usual_distance),
        lifetime_s: rate.puff_lifetime_s.unwrap_or(length_s / 4.0),
        every_s: rate.puff_every_s,
    };
    let neighbours = |shape: PuffShape, (size_step, lifetime_step): (f64, f64)| {
        let sizes = [shape.size / size_step, shape.size * size_step].into_iter();
        let sizes = sizes.filter(|size| {
            rate.puff_size.is_none() && (size / usual_distance).ln().abs() <= SIZE_RANGE.ln()
        });
        let lifetimes = [
            shape.lifetime_s / lifetime_step,
            shape.lifetime_s * lifetime_step,
        ]
        .into_iter();
        let lifetimes = lifetimes.filter(|life| {
            rate.puff_lifetime_s.is_none() && (2.0 * shape.every_s..=length_s).contains(life)
        });
        let resized = sizes.map(|size| PuffShape { size, ..shape });
        resized
            .chain(lifetimes.map(|lifetime_s| PuffShape {
                lifetime_s,
                ..shape
            }))
            .collect::<Vec<_>>()
    };

    let likelihood = Likelihood::new(building, episodes, settings);
    let mut best = start;
    let mut tried = vec![(start, likelihood.at(start))];
    for steps in STEPS {
        loop {
            let mut new = neighbours(best, steps);
            new.retain(|&shape| tried.iter().all(|&(other, _)| !is_same(shape, other)));
            if new.is_empty() {
                break;
            }
            tried.par_extend(
                new.into_par_iter()
                    .map(|shape| (shape, likelihood.at(shape))),
            );
            (best, _) = tried[argmax(tried.iter().map(|&(_, log_likelihood)| log_likelihood))];
        }
    }
    Some(best)
}

fn is_same(a: PuffShape, b: PuffShape) -> bool {
    (a.size / b.size - 1.0).abs() < 1e-6 && (a.lifetime_s / b.lifetime_s - 1.0).abs() < 1e-6
}

fn usual_distance(episodes: &[&Episode]) -> f64 {
    let frames = episodes
        .iter()
        .filter(|episode| episode.has_robots())
        .flat_map(|episode| &episode.frames);
    median(
        &frames
            .filter_map(|frame| nearest_seeing(&frame.fixes, frame.point?))
            .collect::<Vec<_>>(),
    )
}

/// The fit around the shape in use. β changes its scale with the shape, so each row gives the change in the rate of
/// victims at the condition's mean influence.
pub fn profile(
    building: &Building,
    episodes: &[&Episode],
    settings: &Settings,
    in_use: PuffShape,
) -> Vec<PuffProfileRow> {
    let likelihood = Likelihood::new(building, episodes, settings);
    let reference = likelihood.at(in_use);
    let mut shapes = Vec::new();
    for lifetime_s in PROFILE_LIFETIMES.map(|factor| factor * in_use.lifetime_s) {
        shapes.extend(PROFILE_SIZES.map(|factor| PuffShape {
            size: factor * in_use.size,
            lifetime_s,
            ..in_use
        }));
    }
    let rows_at = |&shape: &PuffShape| {
        let (design, fit) = likelihood.fit(shape);
        let mut rows = Vec::new();
        for (index, condition) in design.conditions.iter().enumerate() {
            rows.push(PuffProfileRow {
                condition: condition.clone(),
                size: shape.size,
                lifetime_s: shape.lifetime_s,
                in_use: shape == in_use,
                log_likelihood_gain: fit.log_likelihood(&design) - reference,
                victims_change_pct: 100.0
                    * (fit.betas[index] * design.mean_influence(index)).exp_m1(),
            });
        }
        rows
    };
    shapes.par_iter().flat_map_iter(rows_at).collect()
}
