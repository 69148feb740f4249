//! Where a robot can stand, and its shortest way round the walls from any such spot to any other.
//!
//! The spots and the links between them form a weighted graph, which `spots` and `links` build
//! from the floor plan. With `D` for the length of the shortest way, a robot at spot `s` takes the
//! link
//!
//! ```text
//! next(s) = argmin over the spots t linked to s of  length(s, t) + D(t, goal)
//! ```
//!
//! Of equally good links it takes the first. When a robot first leaves a spot, Dijkstra's algorithm
//! finds that choice for every goal, and `next_hops` keeps them.

mod links;
mod next_hops;
mod spots;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{FloorPlan, Point, Region, Square};
use next_hops::{NO_WAY, NextHops};
use spots::SpotMap;

/// A search counts lengths in so many parts of a cell.
const UNITS_PER_CELL: f64 = 4096.0;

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

/// The links out of one spot.
#[derive(Debug, Clone, Copy)]
struct Exits {
    /// Their range in the list of all links.
    start: u32,
    end: u32,
    /// A distance that any step from the spot takes at least. It is 0 if some spots cannot be
    /// reached, since there may then be no step at all.
    least_step: f32,
}

/// How far a robot has come on its way.
#[derive(Debug, Clone, Copy)]
pub struct WayPosition {
    /// The last spot that it reached.
    pub spot: Spot,
    /// The distance that it has come from there toward the next one.
    pub past_spot: f64,
}

/// The graph on which a robot walks, within the regions that it may enter.
#[derive(Debug)]
pub struct Walkways {
    spots: SpotMap,
    /// The links out of each spot, one spot after another.
    links: Vec<SpotLink>,
    exits: Vec<Exits>,
    /// For each spot, a label of the part of the graph that can be reached from it.
    parts: Vec<Spot>,
    /// The unit in which a search counts lengths.
    length_unit: f32,
    next_hops: NextHops,
}

impl Walkways {
    /// Lays walkways over the regions that are flagged in `allowed`.
    pub fn new(plan: &FloorPlan, allowed: &[bool]) -> Self {
        let squares = spots::walkable_squares(plan, allowed);
        let spots = SpotMap::new(plan, &squares, allowed.len());
        let links_by_spot = links::link_spots(plan, &spots, &squares);

        let mut links = Vec::new();
        let mut exits = Vec::new();
        for of_spot in &links_by_spot {
            let start = links.len() as u32;
            links.extend(of_spot);
            exits.push(Exits {
                start,
                end: links.len() as u32,
                least_step: shortest(of_spot),
            });
        }

        let mut walkways = Self {
            next_hops: NextHops::new(&spots.locations),
            parts: Vec::new(),
            length_unit: (plan.cell_size / UNITS_PER_CELL) as f32,
            spots,
            links,
            exits,
        };

        walkways.parts = walkways.find_parts();
        if walkways.parts.iter().any(|&part| part != Spot(0)) {
            for exits in &mut walkways.exits {
                exits.least_step = 0.0;
            }
        }
        walkways
    }

    #[inline]
    fn links_from(&self, spot: Spot) -> &[SpotLink] {
        let exits = self.exits[spot.index()];
        &self.links[exits.start as usize..exits.end as usize]
    }

    /// Labels each spot with the first spot that it can be reached from.
    fn find_parts(&self) -> Vec<Spot> {
        let mut parts = vec![None; self.spots.count()];

        for first in (0..parts.len() as u32).map(Spot) {
            let mut to_visit = vec![first];
            while let Some(spot) = to_visit.pop() {
                if parts[spot.index()].is_none() {
                    parts[spot.index()] = Some(first);
                    to_visit.extend(self.links_from(spot).iter().map(|link| link.to));
                }
            }
        }
        parts.into_iter().flatten().collect()
    }

    /// Whether there is a [step](Self::step) from one spot toward another. This needs no search.
    #[inline]
    pub fn has_step(&self, from: Spot, goal: Spot) -> bool {
        from != goal && self.parts[from.index()] == self.parts[goal.index()]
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
    #[inline(always)]
    pub fn step(&self, from: Spot, goal: Spot) -> Option<SpotLink> {
        if from == goal {
            return None;
        }

        let link_number = self.next_hops.get(from, goal, || self.first_links(from));

        // `NO_WAY` lies past the end of a spot's links.
        self.links_from(from).get(usize::from(link_number)).copied()
    }

    /// Moves a position on by a `stride` along the shortest way. Returns whether it has no further
    /// to go.
    #[inline(always)]
    pub fn walk(&self, position: &mut WayPosition, goal: Spot, stride: f64) -> bool {
        let mut spot = position.spot;
        let mut past_spot = position.past_spot + stride;

        let has_stopped = loop {
            if spot == goal {
                break true;
            }
            // Looking up the way is slow, and needless while no step could be completed.
            if past_spot < f64::from(self.exits[spot.index()].least_step) {
                break false;
            }
            let Some(link) = self.step(spot, goal) else {
                break true;
            };

            let length = f64::from(link.length);
            if length > past_spot {
                break false;
            }
            spot = link.to;
            past_spot -= length;
        };

        position.spot = spot;
        position.past_spot = if has_stopped { 0.0 } else { past_spot };
        has_stopped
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

    /// For each goal, the number of the link that begins the shortest way there, or [`NO_WAY`].
    ///
    /// This is Dijkstra's algorithm. It runs thousands of times, and petgraph's version keeps its
    /// distances in a hash map.
    #[cold]
    fn first_links(&self, from: Spot) -> Vec<u8> {
        let mut best_ways = vec![Way::NONE; self.spots.count()];
        let mut queue = BinaryHeap::new();
        for (link, number) in self.links_from(from).iter().zip(0..NO_WAY) {
            let way = Way::starting_by(number).then(link, self.length_unit);
            best_ways[link.to.index()] = way;
            queue.push(Reverse((way, link.to)));
        }

        while let Some(Reverse((way, spot))) = queue.pop() {
            if way > best_ways[spot.index()] {
                // A better way to this spot was found after this entry was queued.
                continue;
            }

            for link in self.links_from(spot) {
                let longer = way.then(link, self.length_unit);
                if longer < best_ways[link.to.index()] {
                    best_ways[link.to.index()] = longer;
                    queue.push(Reverse((longer, link.to)));
                }
            }
        }
        best_ways.into_iter().map(Way::first_link).collect()
    }
}

/// A way's length in whole units, followed by one byte for the number of its first link. So ways
/// are ordered by their length, and equally long ones by that link, without any rounding error.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Way(u64);

impl Way {
    /// Longer than any way.
    const NONE: Self = Self(u64::MAX << u8::BITS | NO_WAY as u64);

    fn starting_by(link_number: u8) -> Self {
        Self(link_number.into())
    }

    /// This way, and then one more link.
    #[inline]
    fn then(self, link: &SpotLink, length_unit: f32) -> Self {
        // No link is free, so that every step comes nearer to the goal.
        let units = ((link.length / length_unit) as u32).max(1);
        Self(self.0 + (u64::from(units) << u8::BITS))
    }

    fn first_link(self) -> u8 {
        self.0 as u8
    }
}

/// The length of the shortest of some links.
fn shortest(links: &[SpotLink]) -> f32 {
    let lengths = links.iter().map(|link| link.length);
    lengths.fold(f32::INFINITY, f32::min)
}
