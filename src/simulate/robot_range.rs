//! A robot's range is the set of regions that it may enter. Its moves within them are worked out in
//! advance, so that a policy's questions are answered by looking up a table.

use std::sync::OnceLock;

use crate::building::{Building, Region};

/// Where one robot may go, and its moves from each region.
#[derive(Debug)]
pub struct RobotRange {
    region_count: usize,
    /// For each region, whether the robot may enter it.
    pub allowed: Vec<bool>,
    /// For each region, its neighbours that the robot may enter.
    options: Vec<Vec<Region>>,
    /// The number of the greedy action, with a row for each region and a column for each goal.
    greedy_actions: Vec<u8>,
    /// The table behind [`Fleet::travel_ticks`](super::Fleet::travel_ticks). Only planning policies
    /// ask for it, so it is filled on first use.
    pub(super) travel_ticks: OnceLock<Vec<u32>>,
}

impl RobotRange {
    pub(super) fn new(building: &Building, allowed: Vec<bool>) -> Self {
        let mut options: Vec<Vec<Region>> = Vec::new();
        for region in building.regions() {
            let neighbours = building.neighbours(region).iter().copied();
            options.push(neighbours.filter(|to| allowed[to.index()]).collect());
        }

        let mut greedy_actions = Vec::new();
        for here in building.regions() {
            for goal in building.regions() {
                greedy_actions.push(greedy_action(building, here, &options[here.index()], goal));
            }
        }

        Self {
            region_count: building.region_count(),
            allowed,
            options,
            greedy_actions,
            travel_ticks: OnceLock::new(),
        }
    }

    /// The regions to which the robot may move from `here`. Action n leads to the n-th of them.
    #[inline]
    pub fn options(&self, here: Region) -> &[Region] {
        &self.options[here.index()]
    }

    /// The number of the action that the paper's rule takes: to the option that is fewest hops from
    /// the goal, or 0 if none is nearer than `here`.
    #[inline]
    pub fn greedy_step(&self, here: Region, goal: Region) -> usize {
        self.greedy_actions[here.index() * self.region_count + goal.index()].into()
    }

    /// The most actions that the robot has in any region of its range, staying included.
    pub fn most_actions(&self) -> usize {
        let mut most_options = 0;
        for (options, &is_allowed) in self.options.iter().zip(&self.allowed) {
            if is_allowed {
                most_options = most_options.max(options.len());
            }
        }
        1 + most_options
    }
}

/// The number of the action that ends fewest hops from the goal.
///
/// Ties go to the first action. That is to stay, so a step is taken only if it gets nearer. Of
/// equally good steps, the one to the lowest id wins.
fn greedy_action(building: &Building, here: Region, options: &[Region], goal: Region) -> u8 {
    let mut best_action = 0;
    let mut fewest_hops = building.hops(here, goal);

    for (&option, action) in options.iter().zip(1..) {
        let hops = building.hops(option, goal);
        if hops < fewest_hops {
            best_action = action;
            fewest_hops = hops;
        }
    }
    best_action
}
