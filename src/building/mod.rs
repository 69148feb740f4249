//! A building as a graph of regions, with its floor grids and the reach of smoke.

mod centrality;
mod crossings;
mod grid;
mod influence;
mod plan;
mod point;
mod puffs;
#[cfg(test)]
mod tests;
mod walkways;
mod zones;

use std::collections::HashMap;
use std::fmt;

pub use centrality::{betweenness, closeness};
pub use crossings::estimate_crossings;
pub use grid::{Cell, Grid, Locator};
pub use influence::{Reach, Smoke};
use petgraph::graph::{NodeIndex, UnGraph};
pub use plan::{FloorPlan, Square};
pub use point::Point;
pub use puffs::{Dose, PuffShape, Puffs};
use serde::{Deserialize, Serialize};
pub use walkways::{Spot, Walkways};
pub use zones::Zones;

/// A region's number in the user's region table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct RegionId(pub i64);

impl fmt::Display for RegionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A region of one [`Building`]. Regions are ordered as their ids are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Region(pub(crate) u16);

impl Region {
    /// Its position among the building's regions, for indexing arrays.
    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// The kinds of region, in the order in which they claim one that is of several.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Group {
    Outdoor,
    Entrance,
    Stairwell,
    Hallway,
    Classroom,
    Common,
    Other,
}

impl Group {
    pub const ALL: [Self; 7] = [
        Self::Outdoor,
        Self::Entrance,
        Self::Stairwell,
        Self::Hallway,
        Self::Classroom,
        Self::Common,
        Self::Other,
    ];

    pub fn name(self) -> &'static str {
        [
            "outdoor",
            "entrance",
            "stairwell",
            "hallway",
            "classroom",
            "common",
            "other",
        ][self as usize]
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct RegionInfo {
    pub id: RegionId,
    pub name: String,
    /// One flag for each [`Group`] but the last.
    pub kinds: [bool; 6],
    pub area: f64,
    /// Row and column on its highest floor; NaN if unknown.
    pub centroid: [f64; 2],
    /// Its highest floor, from 0.
    pub floor: usize,
    /// A region without cells cannot be entered in VR, so it is no candidate for a move.
    pub cells: usize,
    /// The robot zones that hold it, from 0.
    pub zones: Vec<usize>,
    pub neighbours: Vec<RegionId>,
}

impl RegionInfo {
    /// Of no kind, and as yet without cells or neighbours.
    pub fn new(id: RegionId, name: String) -> Self {
        Self {
            id,
            name,
            kinds: [false; 6],
            area: f64::NAN,
            centroid: [f64::NAN; 2],
            floor: 0,
            cells: 0,
            zones: Vec::new(),
            neighbours: Vec::new(),
        }
    }

    pub fn is(&self, kind: Group) -> bool {
        self.kinds.get(kind as usize).is_some_and(|&flag| flag)
    }

    pub fn group(&self) -> Group {
        Group::ALL
            .into_iter()
            .find(|&kind| self.is(kind))
            .unwrap_or(Group::Other)
    }
}

/// The way through a region: where from and where to, if those are neighbours.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Route {
    pub from: Option<Region>,
    pub through: Region,
    pub to: Option<Region>,
}

/// The regions of a building and how they connect.
#[derive(Debug, Clone)]
pub struct Building {
    info: Vec<RegionInfo>,
    by_id: HashMap<RegionId, Region>,
    neighbours: Vec<Vec<Region>>,
    hops: Vec<u16>,
    first_edge: Vec<usize>,
    first_route: Vec<usize>,
    /// Walking distance in cells, by route.
    crossings: Vec<Option<f64>>,
}

impl Building {
    /// Connections are made two-way; those to regions that are not listed are dropped.
    pub(crate) fn new(mut info: Vec<RegionInfo>) -> Self {
        info.sort_by_key(|region| region.id);
        let by_id: HashMap<_, _> = info
            .iter()
            .zip(0..)
            .map(|(region, index)| (region.id, Region(index)))
            .collect();
        let mut graph = UnGraph::<(), ()>::default();
        let nodes: Vec<NodeIndex> = info.iter().map(|_| graph.add_node(())).collect();
        for (region, &node) in info.iter().zip(&nodes) {
            for other in region
                .neighbours
                .iter()
                .filter(|&&id| id != region.id)
                .filter_map(|id| by_id.get(id))
            {
                graph.update_edge(node, nodes[other.index()], ());
            }
        }
        let mut neighbours = Vec::new();
        let mut hops = vec![u16::MAX; info.len() * info.len()];
        for &node in &nodes {
            let mut around: Vec<Region> = graph
                .neighbors(node)
                .map(|other| Region(other.index() as u16))
                .collect();
            around.sort_unstable();
            info[node.index()].neighbours =
                around.iter().map(|other| info[other.index()].id).collect();
            neighbours.push(around);
            for (other, distance) in petgraph::algo::dijkstra(&graph, node, None, |_| 1_u16) {
                hops[node.index() * info.len() + other.index()] = distance;
            }
        }
        let offsets = |size: fn(usize) -> usize| {
            neighbours.iter().fold(vec![0], |mut starts, around| {
                starts.push(starts[starts.len() - 1] + size(around.len()));
                starts
            })
        };
        let first_edge = offsets(|degree| degree);
        let first_route = offsets(|degree| (degree + 1).pow(2));
        let crossings = vec![None; first_route[info.len()]];
        Self {
            info,
            by_id,
            neighbours,
            hops,
            first_edge,
            first_route,
            crossings,
        }
    }

    /// How many regions there are.
    pub fn region_count(&self) -> usize {
        self.info.len()
    }

    /// Every region, by rising id.
    pub fn regions(&self) -> impl Iterator<Item = Region> + Clone + use<> {
        (0..self.info.len() as u16).map(Region)
    }

    /// The region with this number in the region table.
    pub fn region(&self, id: RegionId) -> Option<Region> {
        self.by_id.get(&id).copied()
    }

    /// A region's number in the region table.
    pub fn id(&self, region: Region) -> RegionId {
        self.info[region.index()].id
    }

    /// The regions one move away, by rising id.
    #[inline]
    pub fn neighbours(&self, region: Region) -> &[Region] {
        &self.neighbours[region.index()]
    }

    /// The fewest moves from one region to another.
    #[inline]
    pub fn hops(&self, from: Region, to: Region) -> usize {
        self.hops[from.index() * self.info.len() + to.index()].into()
    }

    #[inline]
    pub(crate) fn info(&self, region: Region) -> &RegionInfo {
        &self.info[region.index()]
    }

    /// The kinds of region that it has.
    pub(crate) fn groups(&self) -> Vec<Group> {
        Group::ALL
            .into_iter()
            .filter(|&group| self.info.iter().any(|region| region.group() == group))
            .collect()
    }

    pub(crate) fn diameter(&self) -> usize {
        self.hops
            .iter()
            .copied()
            .filter(|&hops| hops != u16::MAX)
            .max()
            .unwrap_or(0)
            .max(1)
            .into()
    }

    /// The position of `other` among a region's neighbours; one past them if it is none.
    #[inline]
    fn slot(&self, region: Region, other: Option<Region>) -> usize {
        let around = self.neighbours(region);
        other
            .and_then(|other| around.iter().position(|&r| r == other))
            .unwrap_or(around.len())
    }

    /// Directed edges are numbered region by region, in the order of the neighbours.
    pub(crate) fn edge_count(&self) -> usize {
        self.first_edge[self.info.len()]
    }

    /// The number of the edge to a neighbour.
    #[inline]
    pub(crate) fn edge(&self, from: Region, to: Region) -> usize {
        self.first_edge[from.index()] + self.slot(from, Some(to))
    }

    pub(crate) fn route_count(&self) -> usize {
        self.crossings.len()
    }

    #[inline]
    pub(crate) fn route_index(&self, route: Route) -> usize {
        let Route { from, through, to } = route;
        let slots = self.neighbours(through).len() + 1;
        self.first_route[through.index()]
            + self.slot(through, from) * slots
            + self.slot(through, to)
    }

    /// Every route, in the order of [`Self::route_index`].
    pub(crate) fn routes(&self) -> impl Iterator<Item = Route> + '_ {
        self.regions().flat_map(move |through| {
            let ends = move || {
                self.neighbours(through)
                    .iter()
                    .copied()
                    .map(Some)
                    .chain([None])
            };
            ends().flat_map(move |from| ends().map(move |to| Route { from, through, to }))
        })
    }

    pub(crate) fn crossing(&self, route: Route) -> Option<f64> {
        self.crossings[self.route_index(route)]
    }

    /// Records a crossing; `false` if its ends are not both neighbours of `through`.
    pub(crate) fn set_crossing(&mut self, [from, through, to]: [Region; 3], cells: f64) -> bool {
        let connected = self.hops(from, through) == 1 && self.hops(through, to) == 1;
        if connected {
            let index = self.route_index(Route {
                from: Some(from),
                through,
                to: Some(to),
            });
            self.crossings[index] = Some(cells);
        }
        connected
    }
}
