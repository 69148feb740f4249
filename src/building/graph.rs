//! A building as a graph, whose nodes are its regions.
//!
//! Besides the regions, two other things are numbered, so that models can keep their values in
//! flat arrays. An *edge* is a move from a region to a neighbour. A [`Route`] is a way through a
//! region, from one neighbour to another.

use std::collections::HashMap;

use petgraph::algo::dijkstra;
use petgraph::graph::{NodeIndex, UnGraph};

use super::{Group, Region, RegionId, RegionInfo};

/// The number of hops between two regions that no path joins.
const UNREACHABLE: u16 = u16::MAX;

/// The way through a region: where it is entered from, and where it is left to.
///
/// An end is `None` if it is unknown, as at the start of an episode, or is not a neighbour.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Route {
    pub from: Option<Region>,
    pub through: Region,
    pub to: Option<Region>,
}

/// The regions of a building and how they connect.
#[derive(Debug, Clone)]
pub struct Building {
    /// What is known about each region, in the order of their ids.
    info: Vec<RegionInfo>,
    by_id: HashMap<RegionId, Region>,
    /// Each region's neighbours, in the order of their ids.
    neighbours: Vec<Vec<Region>>,
    /// The fewest moves between any two regions, as a row-major square matrix.
    hops: Vec<u16>,
    /// The number of the first edge out of each region, and lastly the count of all edges.
    first_edge: Vec<usize>,
    /// The number of the first route through each region, and lastly the count of all routes.
    first_route: Vec<usize>,
    /// The walking distance along each route, in cells, where it is known.
    crossings: Vec<Option<f64>>,
}

impl Building {
    /// Builds the graph of these regions.
    ///
    /// Connections are made two-way, and those to regions that are not listed are dropped.
    pub(crate) fn new(mut info: Vec<RegionInfo>) -> Self {
        info.sort_by_key(|region| region.id);
        let by_id: HashMap<RegionId, Region> = info
            .iter()
            .zip(0..)
            .map(|(region, index)| (region.id, Region(index)))
            .collect();

        let graph = connect(&info, &by_id);
        let neighbours = sorted_neighbours(&graph);

        // Each region's own list is made to agree with the graph.
        for (index, adjacent) in neighbours.iter().enumerate() {
            let ids = adjacent.iter().map(|other| info[other.index()].id);
            info[index].neighbours = ids.collect();
        }

        // Either end of a route is one of the region's neighbours, or none.
        let degrees = neighbours.iter().map(Vec::len);
        let first_edge = offsets(degrees.clone());
        let first_route = offsets(degrees.map(|degree| (degree + 1).pow(2)));
        let route_count = first_route[info.len()];

        Self {
            info,
            by_id,
            neighbours,
            hops: hop_matrix(&graph),
            first_edge,
            first_route,
            crossings: vec![None; route_count],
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

    /// The groups to which at least one region belongs.
    pub(crate) fn groups(&self) -> Vec<Group> {
        Group::ALL
            .into_iter()
            .filter(|&group| self.info.iter().any(|region| region.group() == group))
            .collect()
    }

    /// The most hops between any two connected regions, and at least 1.
    pub(crate) fn diameter(&self) -> usize {
        let finite_hops = self.hops.iter().filter(|&&hops| hops != UNREACHABLE);
        let longest = finite_hops.copied().max().unwrap_or(0);
        usize::from(longest).max(1)
    }

    /// The position of `other` among a region's neighbours, or one past the last if it is not
    /// among them.
    #[inline]
    fn neighbour_slot(&self, region: Region, other: Option<Region>) -> usize {
        let neighbours = self.neighbours(region);
        other
            .and_then(|other| neighbours.iter().position(|&neighbour| neighbour == other))
            .unwrap_or(neighbours.len())
    }

    /// How many directed edges there are: two for each pair of neighbours.
    pub(crate) fn edge_count(&self) -> usize {
        self.first_edge[self.info.len()]
    }

    /// The number of the directed edge from a region to one of its neighbours.
    ///
    /// Edges are numbered region by region, in the order of the neighbours.
    #[inline]
    pub(crate) fn edge_index(&self, from: Region, to: Region) -> usize {
        self.first_edge[from.index()] + self.neighbour_slot(from, Some(to))
    }

    /// How many routes there are, counting those with an unknown end.
    pub(crate) fn route_count(&self) -> usize {
        self.crossings.len()
    }

    /// The number of a route. An end that is not a neighbour counts as unknown.
    #[inline]
    pub(crate) fn route_index(&self, route: Route) -> usize {
        let Route { from, through, to } = route;
        let slots = self.neighbours(through).len() + 1;
        let from_slot = self.neighbour_slot(through, from);
        let to_slot = self.neighbour_slot(through, to);
        self.first_route[through.index()] + from_slot * slots + to_slot
    }

    /// Every route, in the order of [`Self::route_index`].
    pub(crate) fn routes(&self) -> impl Iterator<Item = Route> + '_ {
        self.regions()
            .flat_map(|through| self.routes_through(through))
    }

    fn routes_through(&self, through: Region) -> impl Iterator<Item = Route> + '_ {
        self.route_ends(through).flat_map(move |from| {
            self.route_ends(through)
                .map(move |to| Route { from, through, to })
        })
    }

    /// What either end of a route through this region can be: each neighbour, and then `None`.
    fn route_ends(&self, through: Region) -> impl Iterator<Item = Option<Region>> + '_ {
        let neighbours = self.neighbours(through).iter().copied();
        neighbours.map(Some).chain([None])
    }

    /// The walking distance along a route, in cells, if it is known.
    pub(crate) fn crossing(&self, route: Route) -> Option<f64> {
        self.crossings[self.route_index(route)]
    }

    /// Gives the regions these areas, in the order of their ids.
    pub(crate) fn set_areas(&mut self, areas: &[f64]) {
        for (info, &area) in self.info.iter_mut().zip(areas) {
            info.area = area;
        }
    }

    /// Records the walking distance along a route, in cells.
    ///
    /// Returns `false`, and records nothing, unless both ends are neighbours of `through`.
    pub(crate) fn set_crossing(&mut self, [from, through, to]: [Region; 3], cells: f64) -> bool {
        if self.hops(from, through) != 1 || self.hops(through, to) != 1 {
            return false;
        }

        let index = self.route_index(Route {
            from: Some(from),
            through,
            to: Some(to),
        });
        self.crossings[index] = Some(cells);
        true
    }
}

/// The undirected graph of the listed connections. A node's index is that of its region.
fn connect(info: &[RegionInfo], by_id: &HashMap<RegionId, Region>) -> UnGraph<(), ()> {
    let mut graph = UnGraph::default();
    let nodes: Vec<NodeIndex> = info.iter().map(|_| graph.add_node(())).collect();

    for (region, &node) in info.iter().zip(&nodes) {
        for &id in &region.neighbours {
            if id != region.id
                && let Some(neighbour) = by_id.get(&id)
            {
                graph.update_edge(node, nodes[neighbour.index()], ());
            }
        }
    }
    graph
}

/// Each region's neighbours, in rising order.
fn sorted_neighbours(graph: &UnGraph<(), ()>) -> Vec<Vec<Region>> {
    let mut by_region = Vec::new();
    for node in graph.node_indices() {
        let mut neighbours: Vec<Region> = graph
            .neighbors(node)
            .map(|neighbour| Region(neighbour.index() as u16))
            .collect();
        neighbours.sort_unstable();
        by_region.push(neighbours);
    }
    by_region
}

/// The length of the shortest path between every two nodes, as a row-major square matrix.
fn hop_matrix(graph: &UnGraph<(), ()>) -> Vec<u16> {
    let size = graph.node_count();
    let mut hops = vec![UNREACHABLE; size * size];
    for from in graph.node_indices() {
        for (to, distance) in dijkstra(graph, from, None, |_| 1_u16) {
            hops[from.index() * size + to.index()] = distance;
        }
    }
    hops
}

/// Where each block starts if blocks of these sizes are laid end to end, and lastly their total.
fn offsets(sizes: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut offsets = vec![0];
    let mut total = 0;
    for size in sizes {
        total += size;
        offsets.push(total);
    }
    offsets
}
