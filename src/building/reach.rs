//! How far smoke reaches when it spreads over the region graph: an exponential kernel on hops.
//!
//! ```text
//! w(i, j) = exp(−decay · hops(i, j))    if hops(i, j) ≤ max_hops, and 0 beyond
//! ```
//!
//! `w(i, j)` is the weight that smoke in region `j` has in region `i`. It is symmetric.

use super::{Building, Region};

/// How much of each region's smoke reaches each other region.
#[derive(Debug, Clone)]
pub struct SmokeReach {
    region_count: usize,
    /// Every weight, as a row-major square matrix.
    weights: Vec<f64>,
    /// The weights of each row that are not zero, with the regions that they belong to.
    near: Vec<Vec<(Region, f64)>>,
}

impl SmokeReach {
    /// Works out the weight between every two regions of a building.
    pub fn new(building: &Building, decay: f64, max_hops: usize) -> Self {
        let mut weights = Vec::new();
        let mut near = vec![Vec::new(); building.region_count()];

        for region in building.regions() {
            for other in building.regions() {
                let hops = building.hops(region, other);
                let weight = if hops <= max_hops {
                    (-decay * hops as f64).exp()
                } else {
                    0.0
                };

                weights.push(weight);
                if weight > 0.0 {
                    near[region.index()].push((other, weight));
                }
            }
        }

        Self {
            region_count: building.region_count(),
            weights,
            near,
        }
    }

    /// The regions within reach of this one, itself included, each with its weight.
    pub fn near(&self, region: Region) -> &[(Region, f64)] {
        &self.near[region.index()]
    }

    /// The weight that every region's smoke has in this one.
    pub(super) fn weights_in(&self, region: Region) -> &[f64] {
        let start = region.index() * self.region_count;
        &self.weights[start..][..self.region_count]
    }

    pub(super) fn region_count(&self) -> usize {
        self.region_count
    }
}
