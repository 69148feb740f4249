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
//! These choices are kept in the table of `next_hops`. They are worked out when a robot first heads
//! for that goal.

mod links;
mod next_hops;
mod spots;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{FloorPlan, Point, Region, Square};
use next_hops::{NO_WAY, NextHops};
use spots::SpotMap;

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
    /// The links out of each spot, one spot after another.
    links: Vec<SpotLink>,
    /// Where each spot's links begin, and at last where they all end.
    link_starts: Vec<u32>,
    /// For each spot, a distance that any step from it takes at least.
    least_steps: Vec<f32>,
    next_hops: NextHops,
}

impl Walkways {
    /// Lays walkways over the regions that are flagged in `allowed`.
    pub fn new(plan: &FloorPlan, allowed: &[bool]) -> Self {
        let squares = spots::walkable_squares(plan, allowed);
        let spots = SpotMap::new(plan, &squares, allowed.len());
        let links_by_spot = links::link_spots(plan, &spots, &squares);

        let mut links = Vec::new();
        let mut link_starts = vec![0];
        for of_spot in &links_by_spot {
            links.extend(of_spot);
            link_starts.push(links.len() as u32);
        }

        let mut walkways = Self {
            next_hops: NextHops::new(spots.count()),
            least_steps: vec![0.0; spots.count()],
            spots,
            links,
            link_starts,
        };
        if walkways.is_connected() {
            walkways.least_steps = links_by_spot.iter().map(|links| shortest(links)).collect();
        }
        walkways
    }

    #[inline]
    fn links_from(&self, spot: Spot) -> &[SpotLink] {
        let start = self.link_starts[spot.index()] as usize;
        let end = self.link_starts[spot.index() + 1] as usize;
        &self.links[start..end]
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

        let link_number = match self.next_hops.get(from, goal) {
            Some(number) => number,
            None => self.find_next_hops(goal)[from.index()],
        };

        // `NO_WAY` lies past the end of a spot's links.
        self.links_from(from).get(usize::from(link_number)).copied()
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
            if self.next_hops.get(goal, goal).is_none() {
                self.find_next_hops(goal);
            }
        }
    }

    /// Works out which link each spot takes toward a goal, and enters that in the table.
    #[cold]
    fn find_next_hops(&self, goal: Spot) -> Vec<u8> {
        let distances = self.distances_to(goal);

        let mut link_numbers = Vec::with_capacity(distances.len());
        for spot in (0..distances.len() as u32).map(Spot) {
            let number = best_link(self.links_from(spot), &distances);
            self.next_hops.set(spot, goal, number);
            link_numbers.push(number);
        }
        link_numbers
    }

    /// Each spot's walking distance from the goal, by Dijkstra's algorithm.
    ///
    /// This runs thousands of times, and petgraph's version keeps its distances in a hash map.
    fn distances_to(&self, goal: Spot) -> Vec<f32> {
        let mut distances = vec![f32::INFINITY; self.spots.count()];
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

            for link in self.links_from(spot) {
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
