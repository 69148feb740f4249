//! Joins a robot's spots by links, which are the edges of its walkways.
//!
//! There are three kinds of link: between spots that touch, up a flight of stairs, and through a
//! wall that is painted between two regions although the region table calls them neighbours.

use std::collections::BTreeSet;

use super::spots::SpotMap;
use super::{Spot, SpotLink};
use crate::building::{FloorPlan, Region, Square};

/// The links out of each spot. `squares` are the walkable squares from which the spots were made.
pub(super) fn link_spots(
    plan: &FloorPlan,
    spots: &SpotMap,
    squares: &[(Square, Region)],
) -> Vec<Vec<SpotLink>> {
    let mut linker = Linker {
        plan,
        spots,
        links: vec![Vec::new(); spots.count()],
    };

    let touching_regions = linker.link_touching_squares(squares);
    linker.link_floors();
    linker.link_walled_off_neighbours(&touching_regions);
    linker.links
}

/// The links while they are being made.
struct Linker<'a> {
    plan: &'a FloorPlan,
    spots: &'a SpotMap,
    links: Vec<Vec<SpotLink>>,
}

impl Linker<'_> {
    /// Links the spots of touching squares that lie in one region, or in two neighbours.
    ///
    /// Returns the pairs of regions that were joined in this way.
    fn link_touching_squares(
        &mut self,
        squares: &[(Square, Region)],
    ) -> BTreeSet<(Region, Region)> {
        let plan = self.plan;
        let mut touching_regions = BTreeSet::new();

        for &(square, region) in squares {
            let spot = self.spots.nearest[plan.index(square)];
            for next in plan.around(square) {
                if !self.spots.is_walkable[plan.index(next)] {
                    continue;
                }

                let next_spot = self.spots.nearest[plan.index(next)];
                let next_region = self.spots.location(next_spot).region;
                if plan.building.hops(region, next_region) <= 1 {
                    self.link(spot, next_spot, 0.0);
                    touching_regions.insert((region, next_region));
                }
            }
        }
        touching_regions
    }

    /// Joins the middles of a region's floors by flights of stairs, each as long as the region
    /// is wide.
    fn link_floors(&mut self) {
        let building = &self.plan.building;

        for (region, middles) in building.regions().zip(&self.spots.middles) {
            let cells_a_floor = building.info(region).cells as f64 / middles.len() as f64;
            let width = self.plan.cell_size * cells_a_floor.max(1.0).sqrt();
            for &[lower, upper] in middles.array_windows() {
                self.link(lower, upper, width);
            }
        }
    }

    /// Joins neighbours that do not touch, where they come closest to each other.
    fn link_walled_off_neighbours(&mut self, touching_regions: &BTreeSet<(Region, Region)>) {
        let building = &self.plan.building;

        for region in building.regions() {
            for &neighbour in building.neighbours(region) {
                // Each pair is handled once, from the lower of its regions.
                if region < neighbour
                    && !touching_regions.contains(&(region, neighbour))
                    && let Some((a, b)) = self.closest_spots(region, neighbour)
                {
                    self.link(a, b, self.plan.cell_size);
                }
            }
        }
    }

    /// The spots of two regions that are the fewest floors apart, and among those the nearest.
    fn closest_spots(&self, first: Region, second: Region) -> Option<(Spot, Spot)> {
        let spots = self.spots;
        let pairs = spots
            .in_region(first)
            .flat_map(|a| spots.in_region(second).map(move |b| (a, b)));

        pairs.min_by_key(|&(a, b)| {
            let a = spots.location(a).point;
            let b = spots.location(b).point;
            // Floats that are not negative are ordered as their bits are.
            (a.floor.abs_diff(b.floor), a.distance(b).to_bits())
        })
    }

    /// Links two spots both ways, unless they are the same or are linked already.
    ///
    /// The link is longer by `detour` than the straight line between them, as seen from above.
    fn link(&mut self, a: Spot, b: Spot, detour: f64) {
        if a == b || self.links[a.index()].iter().any(|link| link.to == b) {
            return;
        }

        let point_a = self.spots.location(a).point;
        let point_b = self.spots.location(b).point;
        let length = (point_a.distance(point_b) + detour) as f32;

        self.links[a.index()].push(SpotLink { to: b, length });
        self.links[b.index()].push(SpotLink { to: a, length });
    }
}
