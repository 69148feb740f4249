//! The robots: where each starts and may go, and how long its moves take.

use std::sync::{Arc, OnceLock};

use petgraph::graph::{DiGraph, NodeIndex};

use crate::building::{Building, Region, Route, Zones};
use crate::config::{Mobility, Settings};
use crate::error::{Error, Result};
use crate::stats::{argmax, mean};
use crate::study::{Episode, Study, distinct};

/// Where a robot may go, with its ways to everywhere worked out.
#[derive(Debug)]
pub struct Range {
    regions: usize,
    pub allowed: Vec<bool>,
    /// By region: the allowed neighbours.
    options: Vec<Vec<Region>>,
    /// By region and goal: the paper's greedy step, as an action's number.
    greedy: Vec<u8>,
    /// By stance and goal: the fewest ticks. Only planning policies ask for it.
    travel: OnceLock<Vec<u32>>,
}

#[derive(Debug, Clone, Default)]
pub struct Fleet {
    pub starts: Vec<Region>,
    pub ranges: Vec<Arc<Range>>,
    /// By route: the ticks that it takes to cross the region in the middle.
    pub move_ticks: Vec<u32>,
    /// How old the robots' news of the shooter is.
    pub delay_ticks: usize,
    /// In space: cells a second, if the settings give a speed in place of the recorded one.
    pub set_speed_cells: Option<f64>,
    pub speed_factor: f64,
    /// By hops: cells a second.
    pub speed_cells: f64,
}

/// As set; or else where the study's robots most often began; or else the middle of the building.
pub fn robot_starts(study: &Study, settings: &Settings) -> Result<Vec<Region>> {
    let building = &study.building;
    let named = |&id| {
        building.region(id).ok_or_else(|| {
            Error::setting(
                "robots.starts",
                format!("the building has no open region {id}"),
            )
        })
    };
    if !settings.robots.starts.is_empty() {
        return settings.robots.starts.iter().map(named).collect();
    }
    let recorded = recorded_starts(&study.all());
    let middle = || {
        Region(argmax(
            building
                .regions()
                .map(|region| crate::building::closeness(building, region)),
        ) as u16)
    };
    Ok(recorded.unwrap_or_else(|| vec![middle()]))
}

/// Where the robots of these episodes most often began.
pub fn recorded_starts(episodes: &[&Episode]) -> Option<Vec<Region>> {
    let mut seen = Vec::new();
    for episode in episodes.iter().filter(|episode| episode.has_robots()) {
        seen.extend(
            episode
                .frames
                .iter()
                .map(|frame| &frame.robots)
                .find(|robots| !robots.is_empty()),
        );
    }
    let times = |starts: &Vec<Region>| seen.iter().filter(|other| **other == starts).count();
    distinct(seen.iter().copied())
        .into_iter()
        .max_by_key(|starts| times(starts))
        .cloned()
}

impl Fleet {
    /// The number of actions that covers every robot in every region.
    pub fn action_count(&self) -> usize {
        self.ranges
            .iter()
            .map(|range| range.most_actions())
            .max()
            .unwrap_or(1)
    }

    pub fn new(
        building: &Building,
        starts: &[Region],
        mobility: Mobility,
        settings: &Settings,
    ) -> Self {
        Self::faster(building, starts, mobility, settings, 1.0)
    }

    /// With this multiple of their speed.
    pub fn faster(
        building: &Building,
        starts: &[Region],
        mobility: Mobility,
        settings: &Settings,
        speed_factor: f64,
    ) -> Self {
        let speed = speed_factor
            * settings
                .robots
                .speed
                .unwrap_or(settings.robots.speed_by_hops);
        let zones = Zones::of(building);
        let range = |(robot, &start): (usize, &Region)| {
            let allowed = if mobility == Mobility::Single {
                zones.own(robot, start)
            } else {
                zones.all(start)
            };
            Arc::new(Range::new(building, allowed))
        };
        let tick_s = settings.episode.tick_s;
        let usual = |through: Region| {
            let around = building.neighbours(through);
            let routes = around.iter().flat_map(|&from| {
                around.iter().map(move |&to| Route {
                    from: Some(from),
                    through,
                    to: Some(to),
                })
            });
            mean(
                &routes
                    .filter_map(|route| building.crossing(route))
                    .collect::<Vec<_>>(),
            )
        };
        let usual: Vec<f64> = building.regions().map(usual).collect();
        let ticks = |route: Route| {
            let seconds = building
                .crossing(route)
                .unwrap_or(usual[route.through.index()])
                * settings.episode.crossing_scale
                / speed;
            // A region with no crossing at all gives NaN, and so one tick.
            ((seconds / tick_s - 1e-9).ceil() as u32).clamp(1, 1 << 18)
        };
        Self {
            starts: starts.to_vec(),
            ranges: starts.iter().enumerate().map(range).collect(),
            move_ticks: building.routes().map(ticks).collect(),
            delay_ticks: (settings.robots.delay_s / tick_s).round() as usize,
            set_speed_cells: settings
                .robots
                .speed
                .map(|speed| speed / settings.episode.crossing_scale),
            speed_factor,
            speed_cells: speed / settings.episode.crossing_scale,
        }
    }

    #[inline]
    pub fn move_ticks(
        &self,
        building: &Building,
        from: Option<Region>,
        through: Region,
        to: Region,
    ) -> u32 {
        self.move_ticks[building.route_index(Route {
            from,
            through,
            to: Some(to),
        })]
    }

    /// The fewest ticks to each region for a robot in `here` that came from `from`; `u32::MAX` where it cannot go.
    pub fn travel_ticks(
        &self,
        building: &Building,
        robot: usize,
        from: Option<Region>,
        here: Region,
    ) -> &[u32] {
        let range = &self.ranges[robot];
        &range
            .travel
            .get_or_init(|| self.travel_table(building, range))
            [stance(building, from, here) * range.regions..][..range.regions]
    }

    fn travel_table(&self, building: &Building, range: &Range) -> Vec<u32> {
        // A move's time depends on where the robot came from, so the search runs over stances, backwards from each goal.
        let stances = building.edge_count() + range.regions;
        let mut edges = Vec::new();
        for here in building.regions() {
            for from in building
                .neighbours(here)
                .iter()
                .copied()
                .map(Some)
                .chain([None])
            {
                let own = stance(building, from, here) as u32;
                edges.push(((stances + here.index()) as u32, own, 0));
                let onward = range.options(here).iter();
                edges.extend(onward.map(|&to| {
                    (
                        stance(building, Some(here), to) as u32,
                        own,
                        self.move_ticks(building, from, here, to),
                    )
                }));
            }
        }
        let graph = DiGraph::<(), u32>::from_edges(edges);
        let mut table = vec![u32::MAX; stances * range.regions];
        for goal in (0..range.regions).filter(|&goal| range.allowed[goal]) {
            let reached =
                petgraph::algo::dijkstra(&graph, NodeIndex::new(stances + goal), None, |edge| {
                    *edge.weight()
                });
            reached
                .into_iter()
                .filter(|(node, _)| node.index() < stances)
                .for_each(|(node, ticks)| table[node.index() * range.regions + goal] = ticks);
        }
        table
    }
}

/// A number for standing in a region, having come from a neighbour or from nowhere.
#[inline]
pub fn stance(building: &Building, from: Option<Region>, here: Region) -> usize {
    from.filter(|&from| building.hops(from, here) == 1)
        .map_or(building.edge_count() + here.index(), |from| {
            building.edge(here, from)
        })
}

impl Range {
    fn new(building: &Building, allowed: Vec<bool>) -> Self {
        let options: Vec<Vec<Region>> = building
            .regions()
            .map(|r| {
                building
                    .neighbours(r)
                    .iter()
                    .copied()
                    .filter(|to| allowed[to.index()])
                    .collect()
            })
            .collect();
        // Staying comes first, so a step is taken only if it gets nearer; of equal steps, the lowest id wins.
        let step = |here: Region, goal: Region| {
            let places = [here]
                .into_iter()
                .chain(options[here.index()].iter().copied());
            places
                .zip(0..)
                .min_by_key(|&(place, _)| building.hops(place, goal))
                .map_or(0, |(_, action)| action)
        };
        let greedy = building
            .regions()
            .flat_map(|here| building.regions().map(move |goal| (here, goal)))
            .map(|(here, goal)| step(here, goal))
            .collect();
        Self {
            regions: building.region_count(),
            allowed,
            options,
            greedy,
            travel: OnceLock::new(),
        }
    }

    #[inline]
    pub fn options(&self, here: Region) -> &[Region] {
        &self.options[here.index()]
    }

    #[inline]
    pub fn greedy_step(&self, here: Region, goal: Region) -> usize {
        self.greedy[here.index() * self.regions + goal.index()].into()
    }

    /// Staying, and the most neighbours that any allowed region has.
    pub fn most_actions(&self) -> usize {
        1 + self
            .options
            .iter()
            .zip(&self.allowed)
            .filter(|(_, allowed)| **allowed)
            .map(|(options, _)| options.len())
            .max()
            .unwrap_or(0)
    }
}
