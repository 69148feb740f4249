//! Estimates the size and lifetime of the robots' puffs of smoke, by profile likelihood.
//!
//! A robot that sees the participant leaves puffs where it stands. The influence is then
//!
//! ```text
//! R ∝ Σ exp(−d² / 2σ²)        over the puffs that are younger than the lifetime
//!
//! d   the distance from the participant to a puff
//! σ   the puffs' size
//! ```
//!
//! For each shape that is tried, the effect on victims is fitted again, adjusted for lingering. The
//! shape with the highest likelihood is found by a compass search: it tries a step up and a step
//! down in each parameter, moves to the best shape so far, and repeats until nothing new is in
//! reach.

use rayon::prelude::*;

use super::design::RateDesign;
use super::effects::{Adjustment, EffectFit};
use super::factors_ignoring_smoke;
use super::terms::TermSet;
use crate::building::{Building, PuffShape};
use crate::config::{Settings, SmokeChoice};
use crate::model::rate::Process;
use crate::stats::{argmax, median};
use crate::study::{Episode, distance_to_seeing_robot, episodes_per_person, obstacle_to_puffs};
use crate::tables::PuffProfileRow;

/// The factors by which one step of the search multiplies or divides each parameter.
#[derive(Clone, Copy)]
struct StepFactors {
    size: f64,
    lifetime: f64,
}

const COARSE_STEPS: StepFactors = StepFactors {
    size: 1.5,
    lifetime: 2.0,
};
const FINE_STEPS: StepFactors = StepFactors {
    size: 1.2,
    lifetime: 1.4,
};

/// The size stays within this factor of the distance at which robots usually saw the participant.
const SIZE_RANGE: f64 = 6.0;

/// Two sizes or lifetimes whose ratio is this close to 1 differ only by rounding.
const RELATIVE_TOLERANCE: f64 = 1e-6;

/// The sizes in the reported profile, as multiples of the one in use.
const PROFILE_SIZES: [f64; 5] = [0.4, 0.67, 1.0, 1.5, 2.5];
/// The lifetimes in the reported profile, as multiples of the one in use.
const PROFILE_LIFETIMES: [f64; 4] = [0.25, 0.5, 1.0, 2.0];

/// Why the smoke of these episodes must spread by hops, or `None` if it can be puffs.
pub fn reason_for_hops(episodes: &[&Episode], settings: &Settings) -> Option<String> {
    if settings.rate.smoke == SmokeChoice::Hops {
        Some("`rate.smoke` says so".into())
    } else {
        obstacle_to_puffs(episodes)
    }
}

/// The puffs' shape, or `None` if smoke spreads by hops.
///
/// A size or a lifetime that the settings give is kept, and the rest is estimated.
pub fn estimate(
    building: &Building,
    episodes: &[&Episode],
    settings: &Settings,
) -> Option<PuffShape> {
    if reason_for_hops(episodes, settings).is_some() {
        return None;
    }

    let space = ShapeSpace::new(episodes, settings);
    let likelihood = ShapeLikelihood::new(building, episodes, settings, space.start());
    Some(compass_search(&space, &likelihood))
}

/// A shape other than the fitted one.
pub struct OtherShape {
    pub shape: PuffShape,
    /// Its likelihood over that of the fitted shape.
    pub likelihood_ratio: f64,
}

/// The shapes that are one coarse step from the `fitted` one, in either parameter or in both.
pub fn shapes_around(
    building: &Building,
    episodes: &[&Episode],
    settings: &Settings,
    fitted: PuffShape,
) -> Vec<OtherShape> {
    let space = ShapeSpace::new(episodes, settings);
    let mut shapes = space.neighbours(fitted, COARSE_STEPS);
    shapes.extend(space.corners(fitted, COARSE_STEPS));
    if shapes.is_empty() {
        return Vec::new();
    }

    let likelihood = ShapeLikelihood::new(building, episodes, settings, fitted);
    let reference = likelihood.at(fitted);
    let compare = |shape: PuffShape| OtherShape {
        shape,
        likelihood_ratio: (likelihood.at(shape) - reference).exp(),
    };
    shapes.into_par_iter().map(compare).collect()
}

/// Climbs to a shape that is at least as likely as its neighbours, by coarse and then fine steps.
fn compass_search(space: &ShapeSpace, likelihood: &ShapeLikelihood) -> PuffShape {
    let mut best = space.start();
    let mut tried = vec![best];
    let mut log_likelihoods = vec![likelihood.at(best)];

    for steps in [COARSE_STEPS, FINE_STEPS] {
        loop {
            let mut untried = space.neighbours(best, steps);
            untried.retain(|&shape| !tried.iter().any(|&other| is_same_shape(shape, other)));
            if untried.is_empty() {
                break;
            }

            log_likelihoods.par_extend(untried.par_iter().map(|&shape| likelihood.at(shape)));
            tried.extend(untried);
            best = tried[argmax(log_likelihoods.iter().copied())];
        }
    }
    best
}

fn is_same_shape(a: PuffShape, b: PuffShape) -> bool {
    let is_close = |x: f64, y: f64| (x / y - 1.0).abs() < RELATIVE_TOLERANCE;
    is_close(a.size, b.size) && is_close(a.lifetime_s, b.lifetime_s)
}

/// The shapes among which the search may move.
struct ShapeSpace<'a> {
    settings: &'a Settings,
    /// The distance at which robots usually saw the participant, which sets the scale of the size.
    usual_distance: f64,
}

impl<'a> ShapeSpace<'a> {
    fn new(episodes: &[&Episode], settings: &'a Settings) -> Self {
        Self {
            settings,
            usual_distance: median_sight_distance(episodes).max(settings.building.cell_size),
        }
    }

    /// The shape from which the search sets out.
    fn start(&self) -> PuffShape {
        let rate = &self.settings.rate;
        let quarter_episode_s = self.settings.episode.length_s / 4.0;
        PuffShape {
            size: rate.puff_size.unwrap_or(self.usual_distance),
            lifetime_s: rate.puff_lifetime_s.unwrap_or(quarter_episode_s),
            every_s: rate.puff_every_s,
        }
    }

    /// The allowed sizes that are one step of `factor` from `size`. A given size has none.
    fn sizes_beside(&self, size: f64, factor: f64) -> Vec<f64> {
        if self.settings.rate.puff_size.is_some() {
            return Vec::new();
        }

        let mut sizes = vec![size / factor, size * factor];
        sizes.retain(|size| (size / self.usual_distance).ln().abs() <= SIZE_RANGE.ln());
        sizes
    }

    /// The same for the lifetime.
    fn lifetimes_beside(&self, lifetime_s: f64, factor: f64) -> Vec<f64> {
        let settings = self.settings;
        if settings.rate.puff_lifetime_s.is_some() {
            return Vec::new();
        }

        let allowed_s = 2.0 * settings.rate.puff_every_s..=settings.episode.length_s;
        let mut lifetimes_s = vec![lifetime_s / factor, lifetime_s * factor];
        lifetimes_s.retain(|lifetime_s| allowed_s.contains(lifetime_s));
        lifetimes_s
    }

    /// The allowed shapes that are one step from `shape` in one parameter.
    fn neighbours(&self, shape: PuffShape, steps: StepFactors) -> Vec<PuffShape> {
        let mut neighbours = Vec::new();
        for size in self.sizes_beside(shape.size, steps.size) {
            neighbours.push(PuffShape { size, ..shape });
        }
        for lifetime_s in self.lifetimes_beside(shape.lifetime_s, steps.lifetime) {
            neighbours.push(PuffShape {
                lifetime_s,
                ..shape
            });
        }
        neighbours
    }

    /// The allowed shapes that are one step from `shape` in both parameters.
    fn corners(&self, shape: PuffShape, steps: StepFactors) -> Vec<PuffShape> {
        let mut corners = Vec::new();
        for size in self.sizes_beside(shape.size, steps.size) {
            for lifetime_s in self.lifetimes_beside(shape.lifetime_s, steps.lifetime) {
                corners.push(PuffShape {
                    size,
                    lifetime_s,
                    ..shape
                });
            }
        }
        corners
    }
}

/// The median distance to the nearest robot that sees the participant, over frames with one.
fn median_sight_distance(episodes: &[&Episode]) -> f64 {
    let distances: Vec<f64> = episodes
        .iter()
        .filter(|episode| episode.has_robots())
        .flat_map(|episode| &episode.frames)
        .filter_map(|frame| distance_to_seeing_robot(&frame.robot_fixes, frame.point?))
        .collect();
    median(&distances)
}

/// The likelihood of the victims as a function of the puffs' shape.
struct ShapeLikelihood<'a> {
    episodes: &'a [&'a Episode],
    /// The design with puffs of the first shape.
    design: RateDesign,
    /// The fit to it, from which each other shape's fit starts.
    first: EffectFit,
}

impl<'a> ShapeLikelihood<'a> {
    fn new(
        building: &Building,
        episodes: &'a [&'a Episode],
        settings: &Settings,
        first_shape: PuffShape,
    ) -> Self {
        let mut design = RateDesign::new(building, episodes, settings);
        let start = factors_ignoring_smoke(&design, Process::Victims, TermSet::for_puffs(settings));

        design.set_smoke_by_puffs(episodes, first_shape);
        let first = EffectFit::new(&design, start, Adjustment::ForLingering);
        Self {
            episodes,
            design,
            first,
        }
    }

    /// The design with puffs of this shape, and the effect on victims that is fitted to it.
    fn fit(&self, shape: PuffShape) -> (RateDesign, EffectFit) {
        let mut design = self.design.clone();
        design.set_smoke_by_puffs(self.episodes, shape);

        let fit = self.first.refit_to_other_smoke(&self.design, &design);
        (design, fit)
    }

    /// The profile log-likelihood of `shape`.
    fn at(&self, shape: PuffShape) -> f64 {
        let (design, fit) = self.fit(shape);
        self.of_fit(&design, &fit)
    }

    fn of_fit(&self, design: &RateDesign, fit: &EffectFit) -> f64 {
        fit.log_likelihood(design) / episodes_per_person(self.episodes)
    }
}

/// The profile log-likelihood, and the effect on victims, on a grid around the shape `in_use`.
pub fn profile(
    building: &Building,
    episodes: &[&Episode],
    settings: &Settings,
    in_use: PuffShape,
) -> Vec<PuffProfileRow> {
    let likelihood = ShapeLikelihood::new(building, episodes, settings, in_use);
    let reference = likelihood.at(in_use);

    let mut grid = Vec::new();
    for lifetime_multiple in PROFILE_LIFETIMES {
        for size_multiple in PROFILE_SIZES {
            grid.push(PuffShape {
                size: size_multiple * in_use.size,
                lifetime_s: lifetime_multiple * in_use.lifetime_s,
                ..in_use
            });
        }
    }

    let rows_at = |&shape: &PuffShape| {
        let (design, fit) = likelihood.fit(shape);
        let log_likelihood_gain = likelihood.of_fit(&design, &fit) - reference;

        let mut rows = Vec::new();
        for (condition, name) in design.conditions.iter().enumerate() {
            rows.push(PuffProfileRow {
                condition: name.clone(),
                size: shape.size,
                lifetime_s: shape.lifetime_s,
                in_use: shape == in_use,
                log_likelihood_gain,
                victims_change_pct: fit.change_pct_at_mean_influence(&design, condition),
            });
        }
        rows
    };
    grid.par_iter().flat_map_iter(rows_at).collect()
}
