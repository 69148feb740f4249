//! Chooses the spots on which a robot can stand, which are the nodes of its walkways.
//!
//! On a small plan every square that the robot may enter is a spot. A large plan is cut into
//! square blocks, and the squares of one region in one block share a spot.

use std::collections::{BTreeMap, BTreeSet};

use super::{Spot, SpotLocation};
use crate::building::{FloorPlan, Point, Region, Square};
use crate::stats::argmax;

/// With more squares than this, blocks of them share a spot. The next-hop tables take memory as
/// the square of the number of spots.
const MAX_SPOTS: usize = 6000;

/// The spots of one robot, and how the plan's squares and regions map to them.
#[derive(Debug)]
pub(super) struct SpotMap {
    /// Where each spot is. Spots are sorted by region, and within it by floor.
    pub locations: Vec<SpotLocation>,
    /// For each square of the plan, whether the robot may be there.
    pub is_walkable: Vec<bool>,
    /// For each square of the plan, its own spot or else the nearest.
    pub nearest: Vec<Spot>,
    /// For each region, its most central spot on each of its floors, lowest first.
    pub middles: Vec<Vec<Spot>>,
}

impl SpotMap {
    /// Groups the walkable `squares` into spots.
    pub fn new(plan: &FloorPlan, squares: &[(Square, Region)], region_count: usize) -> Self {
        let mut locations = Vec::new();
        let mut is_walkable = vec![false; plan.square_count()];
        let mut spot_of_square = vec![Spot(0); plan.square_count()];

        for (block, members) in group_into_blocks(squares) {
            let spot = Spot(locations.len() as u32);
            for &member in &members {
                is_walkable[plan.index(member)] = true;
                spot_of_square[plan.index(member)] = spot;
            }
            locations.push(central_location(plan, block.region, &members));
        }

        // Every other square takes the spot of the nearest walkable one.
        let walkable: Vec<Square> = squares.iter().map(|&(square, _)| square).collect();
        let nearest = plan
            .nearest_sources(&walkable)
            .into_iter()
            .map(|source| spot_of_square[source as usize])
            .collect();

        Self {
            middles: find_middles(&locations, region_count),
            locations,
            is_walkable,
            nearest,
        }
    }

    pub fn count(&self) -> usize {
        self.locations.len()
    }

    #[inline]
    pub fn location(&self, spot: Spot) -> &SpotLocation {
        &self.locations[spot.index()]
    }

    /// The spots of one region, on all its floors.
    pub fn in_region(&self, region: Region) -> impl Iterator<Item = Spot> + use<> {
        let start = self.locations.partition_point(|spot| spot.region < region);
        let end = self.locations.partition_point(|spot| spot.region <= region);
        (start..end).map(|index| Spot(index as u32))
    }
}

/// The squares that a robot may be on, each with its region.
///
/// These are the squares of the `allowed` regions. Of a stairwell, only the floors count on
/// which something else is allowed. If that leaves no square at all, the robot has no limit.
pub(super) fn walkable_squares(plan: &FloorPlan, allowed: &[bool]) -> Vec<(Square, Region)> {
    let mut squares: Vec<(Square, Region)> = plan
        .open_squares()
        .filter(|(_, region)| allowed[region.index()])
        .collect();

    let mut floors_by_region = vec![BTreeSet::new(); allowed.len()];
    for (square, region) in &squares {
        floors_by_region[region.index()].insert(square.floor);
    }

    // A region that lies on several floors is a stairwell, and does not open a floor by itself.
    let mut allowed_floors = BTreeSet::new();
    for floors in floors_by_region {
        if floors.len() == 1 {
            allowed_floors.extend(floors);
        }
    }
    if !allowed_floors.is_empty() {
        squares.retain(|(square, _)| allowed_floors.contains(&square.floor));
    }

    if squares.is_empty() {
        return plan.open_squares().collect();
    }
    squares
}

/// One region's part of one block of the plan. The order of the fields is the order of the spots.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct RegionBlock {
    region: Region,
    floor: usize,
    /// The block's row and column, counted in blocks.
    row: usize,
    column: usize,
}

/// The squares of each spot, in blocks that are just large enough for about [`MAX_SPOTS`].
fn group_into_blocks(squares: &[(Square, Region)]) -> BTreeMap<RegionBlock, Vec<Square>> {
    let squares_a_block = squares.len() as f64 / MAX_SPOTS as f64;
    let block_side = squares_a_block.sqrt().ceil() as usize;

    let mut blocks: BTreeMap<RegionBlock, Vec<Square>> = BTreeMap::new();
    for &(square, region) in squares {
        let block = RegionBlock {
            region,
            floor: square.floor,
            row: square.row / block_side,
            column: square.column / block_side,
        };
        blocks.entry(block).or_default().push(square);
    }
    blocks
}

/// The location of a spot that is made of these squares: the most central of them.
fn central_location(plan: &FloorPlan, region: Region, squares: &[Square]) -> SpotLocation {
    let points: Vec<Point> = squares
        .iter()
        .map(|&square| plan.middle_of(square))
        .collect();
    let central = most_central(&points);

    SpotLocation {
        point: points[central],
        square: squares[central],
        region,
    }
}

/// For each region, its most central spot on each of its floors.
fn find_middles(locations: &[SpotLocation], region_count: usize) -> Vec<Vec<Spot>> {
    let mut middles = vec![Vec::new(); region_count];

    let groups = locations.chunk_by(|a, b| a.region == b.region && a.point.floor == b.point.floor);
    let mut group_start = 0;
    for group in groups {
        let points: Vec<Point> = group.iter().map(|location| location.point).collect();
        let middle = Spot((group_start + most_central(&points)) as u32);
        middles[group[0].region.index()].push(middle);
        group_start += group.len();
    }
    middles
}

/// The index of the point that is nearest to the mean of them all.
fn most_central(points: &[Point]) -> usize {
    let count = points.len() as f64;
    let centre = Point {
        x: points.iter().map(|point| point.x).sum::<f64>() / count,
        y: points.iter().map(|point| point.y).sum::<f64>() / count,
        floor: 0,
    };
    argmax(points.iter().map(|point| -point.distance(centre)))
}
