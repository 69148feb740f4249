//! The observation of `Robots-v0`: a view as numbers from 0 to 1. Forecasts hold policies that read it, so it never changes.

#![allow(missing_docs, reason = "not public interface")]

use crate::building::{Building, Region};
use crate::simulate::{Action, Scenario, View};
use crate::stats::range;

/// Time in a region counts as a half after so long.
const USUAL_STAY_S: f64 = 10.0;

/// A name, and how many numbers it has.
pub type Part = (&'static str, usize);

#[derive(Debug, Clone)]
pub struct Senses {
    pub robots: usize,
    pub actions: usize,
    /// Whether the time left is observed.
    pub clock: bool,
    diameter: f32,
    /// By region: x, y and floor.
    places: Vec<[f32; 3]>,
}

impl Senses {
    pub fn new(scenario: &Scenario, clock: bool) -> Self {
        let fleet = &scenario.fleet;
        let building = &scenario.building;
        Self {
            robots: fleet.starts.len(),
            actions: fleet.action_count(),
            clock,
            diameter: building.diameter() as f32,
            places: places(building),
        }
    }

    /// These come first, once for each robot.
    pub fn robot_parts(&self) -> Vec<Part> {
        let by_action =
            ["allowed", "hops", "hops_behind", "smoke"].map(|name| (name, self.actions));
        [&by_action[..], &[("place", 3), ("sees", 1)]].concat()
    }

    pub fn shared_parts(&self) -> Vec<Part> {
        let mut parts = vec![
            ("heard", 1),
            ("shooter_place", 3),
            ("shooter_stay", 1),
            ("shooter_smoke", 1),
        ];
        parts.extend(self.clock.then_some(("time_left", 1)));
        parts
    }

    pub fn width(&self) -> usize {
        let total = |parts: Vec<Part>| parts.iter().map(|(_, width)| width).sum::<usize>();
        self.robots * total(self.robot_parts()) + total(self.shared_parts())
    }

    /// Fills `numbers`, of which there are [`Self::width`].
    pub fn observe(&self, view: &View, mut numbers: &mut [f32]) {
        let mut next = |count: usize| {
            numbers
                .split_off_mut(..count)
                .expect("the parts add up to the width")
        };
        let shooter = view.shooter();
        let behind = view.trail().iter().rev().nth(1).copied();
        // A shooter not yet heard of is as far as can be, and so is where a masked action leads.
        let distance = |from: Region, to: Option<Region>| {
            to.map_or(1.0, |to| {
                (view.building().hops(from, to) as f32 / self.diameter).min(1.0)
            })
        };
        let influence = |region: Region| view.influence(region).clamp(0.0, 1.0) as f32;
        for robot in 0..self.robots {
            let allowed = next(self.actions);
            let hops = next(self.actions);
            let hops_behind = next(self.actions);
            let smoke = next(self.actions);
            for action in 0..self.actions {
                (
                    allowed[action],
                    hops[action],
                    hops_behind[action],
                    smoke[action],
                ) = match view.destination(robot, Action(action)) {
                    Some(region) => (
                        1.0,
                        distance(region, shooter),
                        distance(region, behind),
                        influence(region),
                    ),
                    None => (0.0, 1.0, 1.0, 0.0),
                };
            }
            next(3).copy_from_slice(&self.places[view.position(robot).index()]);
            next(1)[0] = view.sees(robot).into();
        }
        let stay_s = if shooter.is_some() {
            view.seconds_in_region()
        } else {
            0.0
        };
        next(1)[0] = shooter.is_some().into();
        next(3).copy_from_slice(&shooter.map_or([0.0; 3], |region| self.places[region.index()]));
        next(1)[0] = (stay_s / (stay_s + USUAL_STAY_S)) as f32;
        next(1)[0] = shooter.map_or(0.0, influence);
        if self.clock {
            next(1)[0] = (view.time_left_s() / (view.time_s() + view.time_left_s())) as f32;
        }
    }
}

/// Each region's centre and floor, as shares of their ranges. What is not known, or never varies, is 0.
fn places(building: &Building) -> Vec<[f32; 3]> {
    let place = |region: Region| {
        let info = building.info(region);
        [info.centroid[1], info.centroid[0], info.floor as f64]
    };
    let ranges = [0, 1, 2].map(|axis| {
        range(
            building
                .regions()
                .map(|region| place(region)[axis])
                .filter(|value| value.is_finite()),
        )
    });
    let share = |value: f64, (low, high): (f64, f64)| {
        if value.is_finite() && high > low {
            ((value - low) / (high - low)) as f32
        } else {
            0.0
        }
    };
    building
        .regions()
        .map(|region| [0, 1, 2].map(|axis| share(place(region)[axis], ranges[axis])))
        .collect()
}
