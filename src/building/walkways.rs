//! Where a robot can stand, and its shortest way from any such spot to any other, round the walls.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::sync::OnceLock;

use super::{FloorPlan, Point, Region, Square};

/// The ways take memory as the square of the spots. Where there are more cells than this, blocks of them share a spot.
const MOST_SPOTS: usize = 6000;
/// In a table of ways: no step leads on from here.
const NO_WAY: u8 = u8::MAX;

/// A place where a robot can stand: one cell, or on a large plan the cells of one region in one block.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spot(u32);

#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub point: Point,
    pub square: Square,
    pub region: Region,
}

#[derive(Debug, Clone, Copy)]
pub struct Link {
    pub to: Spot,
    pub length: f32,
}

#[derive(Debug)]
pub struct Walkways {
    /// By spot.
    places: Vec<Place>,
    links: Vec<Vec<Link>>,
    /// By square of the plan: whether a robot can be there, and the nearest spot.
    reachable: Vec<bool>,
    nearest: Vec<Spot>,
    /// By region: its middle on each of its floors, lowest first.
    middles: Vec<Vec<Spot>>,
    /// By goal and spot: which link to take. A goal's row is worked out when a robot first heads there.
    ways: Vec<OnceLock<Box<[u8]>>>,
}

impl Walkways {
    pub fn new(plan: &FloorPlan, allowed: &[bool]) -> Self {
        let squares = walkable(plan, allowed);
        let mut walkways = Self {
            places: Vec::new(),
            links: Vec::new(),
            reachable: vec![false; plan.square_count()],
            nearest: vec![Spot(0); plan.square_count()],
            middles: vec![Vec::new(); allowed.len()],
            ways: Vec::new(),
        };
        for ((region, ..), members) in blocks(&squares) {
            for &member in &members {
                walkways.reachable[plan.index(member)] = true;
                walkways.nearest[plan.index(member)] = Spot(walkways.places.len() as u32);
            }
            let square = members[most_central(
                &members
                    .iter()
                    .map(|&member| plan.middle_of(member))
                    .collect::<Vec<_>>(),
            )];
            walkways.places.push(Place {
                point: plan.middle_of(square),
                square,
                region,
            });
        }
        let sources = plan.nearest(
            &squares
                .iter()
                .map(|&(square, _)| square)
                .collect::<Vec<_>>(),
        );
        walkways.nearest = sources
            .into_iter()
            .map(|source| walkways.nearest[source as usize])
            .collect();
        walkways.links = vec![Vec::new(); walkways.places.len()];
        walkways.ways = vec![OnceLock::new(); walkways.places.len()];
        walkways.find_middles();
        let touching = walkways.link_squares(plan, &squares);
        walkways.link_floors(plan);
        walkways.link_distant_neighbours(plan, &touching);
        walkways
    }

    #[inline]
    pub fn place(&self, spot: Spot) -> &Place {
        &self.places[spot.0 as usize]
    }

    #[inline]
    pub fn nearest(&self, plan: &FloorPlan, point: Point) -> Spot {
        self.nearest[plan.index(plan.square_of(point))]
    }

    #[inline]
    pub fn reaches(&self, plan: &FloorPlan, square: Square) -> bool {
        self.reachable[plan.index(square)]
    }

    /// The middle of a region, on this floor if it has one there.
    #[inline]
    pub fn middle(&self, region: Region, floor: usize) -> Option<Spot> {
        self.middles[region.index()]
            .iter()
            .copied()
            .min_by_key(|&spot| self.place(spot).point.floor.abs_diff(floor))
    }

    /// The first step of the shortest way; `None` at the goal, and where there is no way.
    #[inline]
    pub fn step(&self, from: Spot, goal: Spot) -> Option<Link> {
        if from == goal {
            return None;
        }
        let ways = self.ways[goal.0 as usize].get_or_init(|| self.ways_to(goal));
        self.links[from.0 as usize]
            .get(usize::from(ways[from.0 as usize]))
            .copied()
    }

    pub fn prepare_ways_to_middles(&self) {
        for &goal in self.middles.iter().flatten() {
            self.ways[goal.0 as usize].get_or_init(|| self.ways_to(goal));
        }
    }

    /// The length of the shortest way.
    pub fn distance(&self, mut from: Spot, goal: Spot) -> f64 {
        let mut length = 0.0;
        while let Some(link) = self.step(from, goal) {
            (from, length) = (link.to, length + f64::from(link.length));
        }
        length
    }

    /// Dijkstra's search outward from the goal. It runs thousands of times, and petgraph's keeps its distances in a hash map.
    fn ways_to(&self, goal: Spot) -> Box<[u8]> {
        let mut distances = vec![f32::INFINITY; self.places.len()];
        distances[goal.0 as usize] = 0.0;
        // Numbers that are not negative are ordered as their bits are.
        let mut open = BinaryHeap::from([Reverse((0_u32, goal))]);
        while let Some(Reverse((bits, spot))) = open.pop() {
            let distance = f32::from_bits(bits);
            if distance > distances[spot.0 as usize] {
                continue;
            }
            for link in &self.links[spot.0 as usize] {
                if distance + link.length < distances[link.to.0 as usize] {
                    distances[link.to.0 as usize] = distance + link.length;
                    open.push(Reverse(((distance + link.length).to_bits(), link.to)));
                }
            }
        }
        let best_link = |links: &Vec<Link>| {
            let mut best = NO_WAY;
            let mut least = f32::INFINITY;
            for (link, number) in links.iter().zip(0..NO_WAY) {
                if link.length + distances[link.to.0 as usize] < least {
                    best = number;
                    least = link.length + distances[link.to.0 as usize];
                }
            }
            best
        };
        self.links.iter().map(best_link).collect()
    }

    /// Spots are in the order of their regions and floors.
    fn find_middles(&mut self) {
        let mut first = 0;
        for own in self
            .places
            .chunk_by(|a, b| a.region == b.region && a.point.floor == b.point.floor)
        {
            let middle =
                first + most_central(&own.iter().map(|place| place.point).collect::<Vec<_>>());
            self.middles[own[0].region.index()].push(Spot(middle as u32));
            first += own.len();
        }
    }

    fn link(&mut self, a: Spot, b: Spot, detour: f64) {
        if a != b && self.links[a.0 as usize].iter().all(|link| link.to != b) {
            let length = (self.place(a).point.distance(self.place(b).point) + detour) as f32;
            self.links[a.0 as usize].push(Link { to: b, length });
            self.links[b.0 as usize].push(Link { to: a, length });
        }
    }

    /// Returns the pairs of regions that it joined.
    fn link_squares(
        &mut self,
        plan: &FloorPlan,
        squares: &[(Square, Region)],
    ) -> BTreeSet<(Region, Region)> {
        let mut touching = BTreeSet::new();
        for &(square, region) in squares {
            for next in plan.around(square) {
                let other = self.nearest[plan.index(next)];
                if self.reaches(plan, next)
                    && plan.building.hops(region, self.place(other).region) <= 1
                {
                    self.link(self.nearest[plan.index(square)], other, 0.0);
                    touching.insert((region, self.place(other).region));
                }
            }
        }
        touching
    }

    /// A flight of stairs joins the middles of a region's floors, and is as long as the region is wide.
    fn link_floors(&mut self, plan: &FloorPlan) {
        for (region, middles) in plan.building.regions().zip(self.middles.clone()) {
            let cells_a_floor = plan.building.info(region).cells as f64 / middles.len() as f64;
            for flight in middles.windows(2) {
                self.link(
                    flight[0],
                    flight[1],
                    plan.cell_size * cells_a_floor.max(1.0).sqrt(),
                );
            }
        }
    }

    /// Neighbours with a wall painted between them are joined where they come closest.
    fn link_distant_neighbours(&mut self, plan: &FloorPlan, touching: &BTreeSet<(Region, Region)>) {
        let spots_of = |walkways: &Self, region: Region| {
            let first = walkways
                .places
                .partition_point(|place| place.region < region);
            (first
                ..walkways
                    .places
                    .partition_point(|place| place.region <= region))
                .map(|index| Spot(index as u32))
        };
        for region in plan.building.regions() {
            for &other in plan
                .building
                .neighbours(region)
                .iter()
                .filter(|&&other| region < other && !touching.contains(&(region, other)))
            {
                let pairs =
                    spots_of(self, region).flat_map(|a| spots_of(self, other).map(move |b| (a, b)));
                let gap = |&(a, b): &(Spot, Spot)| {
                    let a = self.place(a).point;
                    let b = self.place(b).point;
                    (a.floor.abs_diff(b.floor), a.distance(b).to_bits())
                };
                if let Some((a, b)) = pairs.min_by_key(gap) {
                    self.link(a, b, plan.cell_size);
                }
            }
        }
    }
}

/// The squares of the allowed regions. Of a stairwell, only the floors on which something else is allowed. A range that
/// has no square at all is taken as no limit.
fn walkable(plan: &FloorPlan, allowed: &[bool]) -> Vec<(Square, Region)> {
    let mut squares: Vec<_> = plan
        .open_squares()
        .filter(|(_, region)| allowed[region.index()])
        .collect();
    let mut floors = vec![BTreeSet::new(); allowed.len()];
    for (square, region) in &squares {
        floors[region.index()].insert(square.floor);
    }
    let home_floors: BTreeSet<usize> = floors
        .iter()
        .filter(|floors| floors.len() == 1)
        .flatten()
        .copied()
        .collect();
    squares.retain(|(square, _)| home_floors.is_empty() || home_floors.contains(&square.floor));
    if squares.is_empty() {
        plan.open_squares().collect()
    } else {
        squares
    }
}

/// Region, floor, and the row and column of the block.
type BlockKey = (Region, usize, usize, usize);

/// The squares of each spot.
fn blocks(squares: &[(Square, Region)]) -> BTreeMap<BlockKey, Vec<Square>> {
    let side = (squares.len() as f64 / MOST_SPOTS as f64).sqrt().ceil() as usize;
    let mut blocks: BTreeMap<BlockKey, Vec<Square>> = BTreeMap::new();
    for &(square, region) in squares {
        blocks
            .entry((
                region,
                square.floor,
                square.row / side,
                square.column / side,
            ))
            .or_default()
            .push(square);
    }
    blocks
}

/// The index of the point nearest to the mean of them all.
fn most_central(points: &[Point]) -> usize {
    let mean = |of: fn(&Point) -> f64| points.iter().map(of).sum::<f64>() / points.len() as f64;
    let centre = Point {
        x: mean(|point| point.x),
        y: mean(|point| point.y),
        floor: 0,
    };
    crate::stats::argmax(points.iter().map(|point| -point.distance(centre)))
}
