//! The fleet says where each robot starts and may go, and how long its moves take.
//!
//! By hops, a move to a neighbouring region takes the time to cross the present one:
//!
//! ```text
//! ticks = ⌈ crossing(previous, present, next) · scale / speed / tick ⌉,   and at least 1
//! ```
//!
//! The crossing is the building's for that route, or the region's mean if the route has none, and
//! the scale is the setting `episode.crossing_scale`. The quickest ways to further regions are
//! found by Dijkstra's algorithm.

use std::sync::Arc;

use petgraph::algo::dijkstra;
use petgraph::graph::{DiGraph, NodeIndex};

use super::robot_range::RobotRange;
use crate::building::{Building, Region, RegionId, Route, Zones, closeness};
use crate::config::{Mobility, Settings};
use crate::error::{Error, Result};
use crate::stats::{argmax, mean};
use crate::study::{Episode, Study, distinct};

/// The travel time to a region that a robot cannot reach.
pub(super) const UNREACHABLE: u32 = u32::MAX;
/// The longest that one move can take.
const MAX_MOVE_TICKS: u32 = 1 << 18;
/// Keeps a rounding error from adding a tick to a move that takes a whole number of them.
const TICK_ROUNDING: f64 = 1e-9;

/// The robots of a scenario. The default has none.
#[derive(Debug, Clone, Default)]
pub struct Fleet {
    /// The region in which each robot begins.
    pub starts: Vec<Region>,
    /// Where each robot may go.
    pub ranges: Vec<Arc<RobotRange>>,
    /// For each route, the ticks that it takes by hops to cross the region in the middle.
    pub move_ticks: Vec<u32>,
    /// How old the robots' news of the shooter is.
    pub delay_ticks: usize,
    /// The speed in space in cells a second, if the settings give one in place of the recorded one.
    pub set_speed_cells: Option<f64>,
    /// Multiplies the speed in space. The moves and the speed by hops already include it.
    pub speed_factor: f64,
    /// The speed by hops, in cells a second.
    pub speed_cells: f64,
}

impl Fleet {
    /// A robot in each of the `starts`, with the speed and the delay of the settings.
    pub fn new(
        building: &Building,
        starts: &[Region],
        mobility: Mobility,
        settings: &Settings,
    ) -> Self {
        Self::with_speed_factor(building, starts, mobility, settings, 1.0)
    }

    /// Like [`Self::new`], with the robots' speed multiplied by `speed_factor`.
    pub fn with_speed_factor(
        building: &Building,
        starts: &[Region],
        mobility: Mobility,
        settings: &Settings,
        speed_factor: f64,
    ) -> Self {
        let robots = &settings.robots;
        let crossing_scale = settings.episode.crossing_scale;
        let speed = speed_factor * robots.speed.unwrap_or(robots.speed_by_hops);

        let zones = Zones::new(building);
        let mut ranges = Vec::new();
        for (robot, &start) in starts.iter().enumerate() {
            let allowed = if mobility == Mobility::Single {
                zones.allowed_in_own_zone(robot, start)
            } else {
                zones.allowed_in_any_zone(start)
            };
            ranges.push(Arc::new(RobotRange::new(building, allowed)));
        }

        Self {
            starts: starts.to_vec(),
            ranges,
            move_ticks: move_ticks_by_route(building, speed, settings),
            delay_ticks: (robots.delay_s / settings.episode.tick_s).round() as usize,
            set_speed_cells: robots.speed.map(|set_speed| set_speed / crossing_scale),
            speed_factor,
            speed_cells: speed / crossing_scale,
        }
    }

    /// The number of actions that covers every robot in every region.
    pub fn action_count(&self) -> usize {
        self.ranges
            .iter()
            .map(|range| range.most_actions())
            .max()
            .unwrap_or(1)
    }

    /// The ticks that a robot which came from `from` takes to cross `through` and enter `to`.
    #[inline]
    pub fn move_ticks(
        &self,
        building: &Building,
        from: Option<Region>,
        through: Region,
        to: Region,
    ) -> u32 {
        let route = Route {
            from,
            through,
            to: Some(to),
        };
        self.move_ticks[building.route_index(route)]
    }

    /// The fewest ticks to each region for a robot in `here` that came from `from`, and `u32::MAX`
    /// where it cannot go.
    pub fn travel_ticks(
        &self,
        building: &Building,
        robot: usize,
        from: Option<Region>,
        here: Region,
    ) -> &[u32] {
        let range = &self.ranges[robot];
        let table = range
            .travel_ticks
            .get_or_init(|| self.travel_table(building, range));

        let row_length = building.region_count();
        let row_start = stance(building, from, here) * row_length;
        &table[row_start..row_start + row_length]
    }

    /// The fewest ticks within a range, with a row for each [`stance`] and a column for each goal.
    fn travel_table(&self, building: &Building, range: &RobotRange) -> Vec<u32> {
        let region_count = building.region_count();
        let stances = stance_count(building);
        let graph = self.reversed_move_graph(building, range);

        let mut table = vec![UNREACHABLE; stances * region_count];
        for goal in 0..region_count {
            if !range.allowed[goal] {
                continue;
            }

            // The edges are reversed, so one search from the goal gives every stance's time to it.
            let goal_node = NodeIndex::new(stances + goal);
            for (node, ticks) in dijkstra(&graph, goal_node, None, |edge| *edge.weight()) {
                if node.index() < stances {
                    table[node.index() * region_count + goal] = ticks;
                }
            }
        }
        table
    }

    /// The graph of a robot's moves, each pointing backwards and weighted by its ticks.
    ///
    /// A move's time depends on where the robot came from, so the nodes are stances. After them
    /// comes a node for each region as a goal, which leads at no cost to every stance in it.
    fn reversed_move_graph(&self, building: &Building, range: &RobotRange) -> DiGraph<(), u32> {
        let mut edges = Vec::new();

        for here in building.regions() {
            let goal_node = (stance_count(building) + here.index()) as u32;
            let neighbours = building.neighbours(here).iter().copied();

            for from in neighbours.map(Some).chain([None]) {
                let before_move = stance(building, from, here) as u32;
                edges.push((goal_node, before_move, 0));

                for &to in range.options(here) {
                    let after_move = stance(building, Some(here), to) as u32;
                    let ticks = self.move_ticks(building, from, here, to);
                    edges.push((after_move, before_move, ticks));
                }
            }
        }
        DiGraph::from_edges(edges)
    }
}

/// The number of a *stance*: being in a region, having come from a given neighbour or from nowhere.
/// Coming from a region that is no neighbour counts as coming from nowhere.
#[inline]
pub fn stance(building: &Building, from: Option<Region>, here: Region) -> usize {
    match from {
        Some(from) if building.hops(from, here) == 1 => building.edge_index(here, from),
        _ => building.edge_count() + here.index(),
    }
}

fn stance_count(building: &Building) -> usize {
    building.edge_count() + building.region_count()
}

/// The ticks that each of the building's routes takes at this speed.
fn move_ticks_by_route(building: &Building, speed: f64, settings: &Settings) -> Vec<u32> {
    let mean_crossings: Vec<f64> = building
        .regions()
        .map(|region| mean_crossing(building, region))
        .collect();

    let mut move_ticks = Vec::new();
    for route in building.routes() {
        let crossing = building
            .crossing(route)
            .unwrap_or(mean_crossings[route.through.index()]);
        let seconds = crossing * settings.episode.crossing_scale / speed;

        // A region with no crossing at all gives NaN, which is cast to 0 and so takes one tick.
        let ticks = (seconds / settings.episode.tick_s - TICK_ROUNDING).ceil() as u32;
        move_ticks.push(ticks.clamp(1, MAX_MOVE_TICKS));
    }
    move_ticks
}

/// The mean of a region's known crossings from one neighbour to another; NaN if there are none.
fn mean_crossing(building: &Building, through: Region) -> f64 {
    let neighbours = building.neighbours(through);

    let mut crossings = Vec::new();
    for &from in neighbours {
        for &to in neighbours {
            let route = Route {
                from: Some(from),
                through,
                to: Some(to),
            };
            if let Some(crossing) = building.crossing(route) {
                crossings.push(crossing);
            }
        }
    }
    mean(&crossings)
}

/// The regions in which the robots begin: those of the setting `robots.starts`, or else those where
/// the study's robots most often began, or else the most central one.
pub fn robot_starts(study: &Study, settings: &Settings) -> Result<Vec<Region>> {
    let building = &study.building;
    let ids = &settings.robots.starts;
    if !ids.is_empty() {
        return ids.iter().map(|&id| start_by_id(building, id)).collect();
    }

    match recorded_starts(&study.all_episodes()) {
        Some(starts) => Ok(starts),
        None => Ok(vec![most_central_region(building)]),
    }
}

fn start_by_id(building: &Building, id: RegionId) -> Result<Region> {
    building.region(id).ok_or_else(|| {
        let problem = format!("the building has no open region {id}");
        Error::setting("robots.starts", problem)
    })
}

/// The region with the highest closeness centrality.
fn most_central_region(building: &Building) -> Region {
    let centralities = building.regions().map(|region| closeness(building, region));
    Region(argmax(centralities) as u16)
}

/// The regions in which the robots of these episodes most often began; `None` if they had none.
pub fn recorded_starts(episodes: &[&Episode]) -> Option<Vec<Region>> {
    let mut all_starts = Vec::new();
    for episode in episodes.iter().filter(|episode| episode.has_robots()) {
        let first_with_robots = episode
            .frames
            .iter()
            .find(|frame| !frame.robot_regions.is_empty());
        if let Some(frame) = first_with_robots {
            all_starts.push(&frame.robot_regions);
        }
    }

    let frequency = |starts| all_starts.iter().filter(|&&other| other == starts).count();
    distinct(all_starts.iter().copied())
        .into_iter()
        .max_by_key(|&starts| frequency(starts))
        .cloned()
}
