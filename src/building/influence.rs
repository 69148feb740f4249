//! Robot influence: where robots have lately been, spread over the graph. Logs and simulations share this code.

use super::{Building, Region};

/// How much of a region's smoke reaches each other region.
#[derive(Debug, Clone)]
pub struct Reach {
    regions: usize,
    weights: Vec<f64>,
    /// The non-zero weights of each region.
    near: Vec<Vec<(Region, f64)>>,
}

impl Reach {
    pub fn new(building: &Building, decay: f64, max_hops: usize) -> Self {
        let weight = |a, b| match building.hops(a, b) {
            hops if hops <= max_hops => (-decay * hops as f64).exp(),
            _ => 0.0,
        };
        let row = |a| building.regions().map(move |b| (b, weight(a, b)));
        Self {
            regions: building.region_count(),
            weights: building.regions().flat_map(row).map(|(_, weight)| weight).collect(),
            near: building.regions().map(|a| row(a).filter(|(_, weight)| *weight > 0.0).collect()).collect(),
        }
    }

    pub fn near(&self, region: Region) -> &[(Region, f64)] {
        &self.near[region.index()]
    }

    fn row(&self, region: Region) -> &[f64] {
        &self.weights[region.index() * self.regions..][..self.regions]
    }
}

/// The robots' positions over the last `window` frames.
#[derive(Debug, Clone)]
pub struct Smoke<'a> {
    reach: &'a Reach,
    window: usize,
    /// Every position so far, and where each frame's positions end.
    trail: Vec<Region>,
    frame_ends: Vec<usize>,
    oldest: usize,
    counts: Vec<u32>,
    /// One region's weights and its weighted count, kept current so that a simulation's tick needs no sum.
    watched_weights: &'a [f64],
    watched_sum: f64,
}

impl<'a> Smoke<'a> {
    pub fn new(reach: &'a Reach, window: usize) -> Self {
        let (counts, watched_weights) = (vec![0; reach.regions], reach.row(Region(0)));
        Self {
            reach,
            window: window.max(1),
            trail: vec![],
            frame_ends: vec![],
            oldest: 0,
            counts,
            watched_weights,
            watched_sum: 0.0,
        }
    }

    pub fn clear(&mut self) {
        self.trail.clear();
        self.frame_ends.clear();
        self.counts.fill(0);
        (self.oldest, self.watched_sum) = (0, 0.0);
    }

    /// Adds one frame's positions and forgets the frame that leaves the window.
    #[inline]
    pub fn record(&mut self, positions: impl IntoIterator<Item = Region>) {
        let mut change = 0.0;
        for region in positions {
            self.trail.push(region);
            self.counts[region.index()] += 1;
            change += self.watched_weights[region.index()];
        }
        self.frame_ends.push(self.trail.len());
        if let Some(expired) = self.frame_ends.len().checked_sub(self.window + 1) {
            let end = self.frame_ends[expired];
            for region in &self.trail[self.oldest..end] {
                self.counts[region.index()] -= 1;
                change -= self.watched_weights[region.index()];
            }
            self.oldest = end;
        }
        self.watched_sum += change;
    }

    fn weighted_count(&self, region: Region) -> f64 {
        self.reach.near(region).iter().map(|&(other, weight)| weight * f64::from(self.counts[other.index()])).sum()
    }

    /// With n positions, the share is count / n and the build-up min(1, n / window): together, count / max(n, window).
    #[inline]
    fn scaled(&self, weighted_count: f64) -> f64 {
        (weighted_count / (self.trail.len() - self.oldest).max(self.window) as f64).clamp(0.0, 1.0)
    }

    /// The influence in any region.
    pub fn at(&self, region: Region) -> f64 {
        self.scaled(self.weighted_count(region))
    }

    /// Makes [`Self::watched`] follow this region.
    pub fn watch(&mut self, region: Region) {
        self.watched_weights = self.reach.row(region);
        self.watched_sum = self.weighted_count(region);
    }

    #[inline]
    pub fn watched(&self) -> f64 {
        self.scaled(self.watched_sum)
    }
}
