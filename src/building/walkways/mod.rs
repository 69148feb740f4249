//! Where a robot can stand, and its shortest way round the walls from any such spot to any other.
//!
//! The spots and the links between them form a weighted graph, which `spots` and `links` build
//! from the floor plan. For each goal, Dijkstra's algorithm gives every spot's distance `D` from
//! it. A robot at spot `s` then takes the link
//!
//! ```text
//! next(s) = argmin over the spots t linked to s of  length(s, t) + D(t)
//! ```
//!
//! These choices are kept in a next-hop table, which is worked out when a robot first heads for
//! that goal.

mod links;
mod spots;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;

use super::{FloorPlan, Point, Region, Square};
use spots::SpotMap;

/// In a next-hop table: no link leads from this spot to the goal.
const NO_WAY: u8 = u8::MAX;

/// Somewhere that a robot can stand. It is one square, or on a large plan the squares of one
/// region in one block.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spot(u32);

impl Spot {
    #[inline]
    fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a spot is.
#[derive(Debug, Clone, Copy)]
pub struct SpotLocation {
    /// The middle of `square`.
    pub point: Point,
    /// The most central of the spot's squares.
    pub square: Square,
    pub region: Region,
}

/// A direct step to another spot.
#[derive(Debug, Clone, Copy)]
pub struct SpotLink {
    pub to: Spot,
    /// The walking distance, in the logs' units.
    pub length: f32,
}

/// The graph on which a robot walks, within the regions that it may enter.
#[derive(Debug)]
pub struct Walkways {
    spots: SpotMap,
    /// The links out of each spot.
    links: Vec<Vec<SpotLink>>,
    /// For each spot, a distance that any step from it takes at least.
    least_steps: Vec<f32>,
    /// For each goal, its next-hop table: which of its links each spot takes toward that goal.
    next_hops: Vec<OnceLock<Box<[u8]>>>,
}

impl Walkways {
    /// Lays walkways over the regions that are flagged in `allowed`.
    pub fn new(plan: &FloorPlan, allowed: &[bool]) -> Self {
        let squares = spots::walkable_squares(plan, allowed);
        let spots = SpotMap::new(plan, &squares, allowed.len());
        let links = links::link_spots(plan, &spots, &squares);

        let mut walkways = Self {
            next_hops: vec![OnceLock::new(); links.len()],
            least_steps: vec![0.0; links.len()],
            spots,
            links,
        };
        if walkways.is_connected() {
            walkways.least_steps = walkways.links.iter().map(|links| shortest(links)).collect();
        }
        walkways
    }

    fn is_connected(&self) -> bool {
        let distances = self.distances_to(Spot(0));
        distances.iter().all(|distance| distance.is_finite())
    }

    /// A distance that [`Self::step`] from this spot takes at least, toward any other spot.
    ///
    /// It is 0 if some spots cannot be reached, since there may then be no step at all.
    #[inline]
    pub fn least_step(&self, from: Spot) -> f64 {
        f64::from(self.least_steps[from.index()])
    }

    /// Where a spot is.
    #[inline]
    pub fn location(&self, spot: Spot) -> &SpotLocation {
        self.spots.location(spot)
    }

    /// The spot that is nearest to a point in a straight line.
    #[inline]
    pub fn nearest_spot(&self, plan: &FloorPlan, point: Point) -> Spot {
        let square = plan.square_of(point);
        self.spots.nearest[plan.index(square)]
    }

    /// Whether the robot may be on the square that has this [index](FloorPlan::index).
    #[inline]
    pub fn is_walkable(&self, square_index: usize) -> bool {
        self.spots.is_walkable[square_index]
    }

    /// The spot in the middle of a region, on the nearest of its floors to `floor`.
    ///
    /// It is `None` for a region in which the robot cannot stand.
    #[inline]
    pub fn middle_spot(&self, region: Region, floor: usize) -> Option<Spot> {
        self.spots.middles[region.index()]
            .iter()
            .copied()
            .min_by_key(|&spot| self.location(spot).point.floor.abs_diff(floor))
    }

    /// The first step of the shortest way. It is `None` at the goal, and where there is no way.
    #[inline]
    pub fn step(&self, from: Spot, goal: Spot) -> Option<SpotLink> {
        if from == goal {
            return None;
        }

        // `NO_WAY` lies past the end of a spot's links.
        let link_number = self.next_hops_to(goal)[from.index()];
        let links = &self.links[from.index()];
        links.get(usize::from(link_number)).copied()
    }

    /// The length of the shortest way, in the logs' units. It is 0 where there is no way.
    pub fn distance(&self, from: Spot, goal: Spot) -> f64 {
        let mut spot = from;
        let mut length = 0.0;
        while let Some(link) = self.step(spot, goal) {
            spot = link.to;
            length += f64::from(link.length);
        }
        length
    }

    /// Works out the ways to the middle of every region in advance, so that a robot's first
    /// step toward one need not wait for a search.
    pub fn prepare_ways_to_middles(&self) {
        for &goal in self.spots.middles.iter().flatten() {
            self.next_hops_to(goal);
        }
    }

    /// A goal's next-hop table, which is worked out on the first call.
    #[inline]
    fn next_hops_to(&self, goal: Spot) -> &[u8] {
        self.next_hops[goal.index()].get_or_init(|| self.find_next_hops(goal))
    }

    fn find_next_hops(&self, goal: Spot) -> Box<[u8]> {
        let distances = self.distances_to(goal);
        self.links
            .iter()
            .map(|links| best_link(links, &distances))
            .collect()
    }

    /// Each spot's walking distance from the goal, by Dijkstra's algorithm.
    ///
    /// This runs thousands of times, and petgraph's version keeps its distances in a hash map.
    fn distances_to(&self, goal: Spot) -> Vec<f32> {
        let mut distances = vec![f32::INFINITY; self.links.len()];
        distances[goal.index()] = 0.0;

        // The queue holds each distance as its bits. Floats that are not negative are ordered as
        // their bits are.
        let mut queue = BinaryHeap::from([Reverse((0.0_f32.to_bits(), goal))]);
        while let Some(Reverse((bits, spot))) = queue.pop() {
            let distance = f32::from_bits(bits);
            if distance > distances[spot.index()] {
                // A shorter way to this spot was found after this entry was queued.
                continue;
            }

            for link in &self.links[spot.index()] {
                let by_link = distance + link.length;
                if by_link < distances[link.to.index()] {
                    distances[link.to.index()] = by_link;
                    queue.push(Reverse((by_link.to_bits(), link.to)));
                }
            }
        }
        distances
    }
}

/// The length of the shortest of some links.
fn shortest(links: &[SpotLink]) -> f32 {
    let lengths = links.iter().map(|link| link.length);
    lengths.fold(f32::INFINITY, f32::min)
}

/// The number of the link that begins the shortest way to the goal, or [`NO_WAY`].
fn best_link(links: &[SpotLink], distances_to_goal: &[f32]) -> u8 {
    let mut best = NO_WAY;
    let mut shortest = f32::INFINITY;
    for (link, number) in links.iter().zip(0..NO_WAY) {
        let by_link = link.length + distances_to_goal[link.to.index()];
        if by_link < shortest {
            best = number;
            shortest = by_link;
        }
    }
    best
}
