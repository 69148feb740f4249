//! Robot influence: where robots have lately been, spread over the graph. Logs and simulations share this code.

use std::collections::VecDeque;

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
            weights: building
                .regions()
                .flat_map(row)
                .map(|(_, weight)| weight)
                .collect(),
            near: building
                .regions()
                .map(|a| row(a).filter(|(_, weight)| *weight > 0.0).collect())
                .collect(),
        }
    }

    pub fn near(&self, region: Region) -> &[(Region, f64)] {
        &self.near[region.index()]
    }

    fn row(&self, region: Region) -> &[f64] {
        &self.weights[region.index() * self.regions..][..self.regions]
    }
}

/// Frames in a row in which the robots stood in the same places.
#[derive(Debug, Clone)]
struct Run {
    /// In [`Smoke::trail`].
    places: std::ops::Range<usize>,
    frames: usize,
    /// How many of its frames are in [`Smoke::counts`].
    counted: usize,
}

impl Run {
    fn uncounted(&self) -> f64 {
        (self.frames as i64 - self.counted as i64) as f64
    }
}

/// The robots' positions over the last `window` frames. They are kept as runs, so that a frame in which no robot
/// moved costs a few additions.
#[derive(Debug, Clone)]
pub struct Smoke<'a> {
    reach: &'a Reach,
    window: usize,
    trail: Vec<Region>,
    /// The runs between the oldest and the newest.
    between: VecDeque<Run>,
    /// The run that is leaving the window, and the one that is growing. Only these differ from what is counted.
    ends: [Run; 2],
    counts: Vec<f64>,
    frames: usize,
    positions: usize,
    /// With n positions, a region's share is count / n and the build-up min(1, n / window): together, count times this.
    scale: f64,
    /// One region's weights, its weighted count, and what a frame of each of `ends` is worth to it.
    watched_weights: &'a [f64],
    watched_sum: f64,
    watched_ends: [f64; 2],
}

/// The influence in the watched region, frame by frame, while the same run grows and the same one leaves.
pub struct Drift {
    frames_left: usize,
    sum: f64,
    change: f64,
    positions: usize,
    growth: isize,
    window: usize,
    scale: f64,
}

impl Iterator for Drift {
    type Item = f64;

    #[inline(always)]
    fn next(&mut self) -> Option<f64> {
        self.frames_left = self.frames_left.checked_sub(1)?;
        self.sum += self.change;
        if self.growth != 0 {
            self.positions = self.positions.wrapping_add_signed(self.growth);
            self.scale = 1.0 / self.positions.max(self.window) as i64 as f64;
        }
        Some(self.sum * self.scale)
    }
}

const NO_RUN: Run = Run {
    places: 0..0,
    frames: 0,
    counted: 0,
};
const OLDEST: usize = 0;
const NEWEST: usize = 1;

impl<'a> Smoke<'a> {
    pub fn new(reach: &'a Reach, window: usize) -> Self {
        Self {
            reach,
            window: window.max(1),
            trail: Vec::new(),
            between: VecDeque::new(),
            ends: [NO_RUN; 2],
            counts: vec![0.0; reach.regions],
            frames: 0,
            positions: 0,
            scale: 0.0,
            watched_weights: reach.row(Region(0)),
            watched_sum: 0.0,
            watched_ends: [0.0; 2],
        }
    }

    pub fn clear(&mut self) {
        self.trail.clear();
        self.between.clear();
        self.counts.fill(0.0);
        self.ends = [NO_RUN; 2];
        self.frames = 0;
        self.positions = 0;
        self.watched_sum = 0.0;
        self.watched_ends = [0.0; 2];
    }

    /// Says where the robots are from now on.
    #[inline]
    pub fn place(&mut self, positions: impl Iterator<Item = Region> + Clone) {
        if !positions
            .clone()
            .eq(self.trail[self.ends[NEWEST].places.clone()].iter().copied())
        {
            let start = self.trail.len();
            self.trail.extend(positions);
            self.close_newest(start..self.trail.len());
        }
    }

    /// Ends the newest run, and begins one in these places.
    fn close_newest(&mut self, places: std::ops::Range<usize>) {
        let closed = self.replace_end(NEWEST, Run { places, ..NO_RUN });
        self.between.extend((closed.frames > 0).then_some(closed));
    }

    /// Returns the run that was there, with the counts brought up to date for it.
    fn replace_end(&mut self, end: usize, run: Run) -> Run {
        self.watched_ends[end] = self.weight_of(&run, self.watched_weights);
        let old = std::mem::replace(&mut self.ends[end], run);
        self.trail[old.places.clone()]
            .iter()
            .for_each(|region| self.counts[region.index()] += old.uncounted());
        Run {
            counted: old.frames,
            ..old
        }
    }

    fn weight_of(&self, run: &Run, weights: &[f64]) -> f64 {
        self.trail[run.places.clone()]
            .iter()
            .map(|region| weights[region.index()])
            .sum()
    }

    /// Lets `pass` go through as many frames as it likes, up to `most`. Each adds the robots' places and forgets the
    /// frame that leaves the window. It may be offered fewer, but never none.
    #[inline(always)]
    pub fn drift<T>(&mut self, most: usize, pass: impl FnOnce(&mut Drift) -> T) -> T {
        let is_full = self.frames == self.window;
        if is_full && self.ends[OLDEST].frames == 0 {
            self.take_next_oldest();
        }
        // Until the window is full the oldest run is the empty one, and nothing leaves.
        let offered = most.min(if is_full {
            self.ends[OLDEST].frames
        } else {
            self.window - self.frames
        });
        let mut drift = Drift {
            frames_left: offered,
            sum: self.watched_sum,
            change: self.watched_ends[NEWEST] - self.watched_ends[OLDEST],
            positions: self.positions,
            growth: self.ends[NEWEST].places.len() as isize
                - self.ends[OLDEST].places.len() as isize,
            window: self.window,
            scale: self.scale,
        };
        let result = pass(&mut drift);
        let passed = offered - drift.frames_left;
        self.ends[NEWEST].frames += passed;
        if is_full {
            self.ends[OLDEST].frames -= passed
        } else {
            self.frames += passed
        }
        self.watched_sum = drift.sum;
        self.positions = drift.positions;
        self.scale = drift.scale;
        result
    }

    fn take_next_oldest(&mut self) {
        if self.between.is_empty() {
            self.close_newest(self.ends[NEWEST].places.clone());
        }
        let next = self.between.pop_front().expect("a full window holds a run");
        self.replace_end(OLDEST, next);
    }

    pub fn record(&mut self, positions: impl Iterator<Item = Region> + Clone) {
        self.place(positions);
        self.drift(1, Iterator::next);
    }

    /// `ends` is what a frame of each of the two ends is worth to this region.
    fn weighted_count(&self, region: Region, ends: [f64; 2]) -> f64 {
        let counted: f64 = self
            .reach
            .near(region)
            .iter()
            .map(|&(other, weight)| weight * self.counts[other.index()])
            .sum();
        let pending = |end: usize| ends[end] * self.ends[end].uncounted();
        counted + pending(OLDEST) + pending(NEWEST)
    }

    /// The influence in any region.
    pub fn at(&self, region: Region) -> f64 {
        let sum = self.weighted_count(
            region,
            self.ends
                .each_ref()
                .map(|run| self.weight_of(run, self.reach.row(region))),
        );
        // No smoke must give exactly no influence, whatever was added and taken away.
        if sum < 1e-9 {
            0.0
        } else {
            (sum * self.scale).min(1.0)
        }
    }

    /// Makes [`Self::watched`] follow this region.
    pub fn watch(&mut self, region: Region) {
        self.watched_weights = self.reach.row(region);
        self.watched_ends = self
            .ends
            .each_ref()
            .map(|run| self.weight_of(run, self.watched_weights));
        self.watched_sum = self.weighted_count(region, self.watched_ends);
    }

    /// The influence in the watched region, to within rounding.
    #[inline(always)]
    pub fn watched(&self) -> f64 {
        self.watched_sum * self.scale
    }
}
