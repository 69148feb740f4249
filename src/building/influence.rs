//! Smoke by hops: a moving average of where the robots have been, spread over the region graph.
//!
//! ```text
//! Rᵢ = min(1, n / W) · Σⱼ (cⱼ / n) · w(i, j)  =  Σⱼ cⱼ · w(i, j) / max(n, W)
//! ```
//!
//! `Rᵢ` is the influence in region `i`, and is capped at 1. The last `W` frames hold `n` robot
//! positions, of which `cⱼ` are in region `j`. The weights `w(i, j)` are those of [`SmokeReach`].
//! Recorded and simulated episodes share this code.
//!
//! # Keeping the window cheaply
//!
//! Robots seldom change region, so the window is run-length encoded: a *run* is a stretch of
//! frames in which no robot did. From one frame to the next, only the newest run grows and only
//! the oldest shrinks. The counts `cⱼ` are therefore left alone until one of those two runs is
//! replaced, and what they lack is added whenever they are read.
//!
//! A simulation needs the influence at every frame, but only in the participant's region. For
//! that *watched* region the sum is kept up to date, at the cost of a few additions a frame.

use std::collections::VecDeque;
use std::ops::Range;

use super::{Region, SmokeReach};

/// A weighted count below this is only what rounding left behind. No smoke must give exactly no
/// influence, whatever was added and taken away.
const NEGLIGIBLE_COUNT: f64 = 1e-9;

/// The robots' positions over a moving window of frames, and the influence that they have.
#[derive(Debug, Clone)]
pub struct HopSmoke<'a> {
    reach: &'a SmokeReach,
    /// `W`, the length of the window in frames.
    window: usize,
    /// The robots' regions in every run of the episode, one run after another.
    trail: Vec<Region>,

    /// The run that is leaving the window. It is empty until the window is full.
    oldest: WindowEnd,
    /// The runs between the oldest and the newest. They are counted in full.
    between: VecDeque<FrameRun>,
    /// The run that is growing.
    newest: WindowEnd,

    /// `cⱼ` for each region, but for the uncounted frames of the oldest and the newest run.
    counts: Vec<f64>,
    /// How many frames are in the window.
    frames: usize,
    /// `n`, the number of robot positions in the window.
    positions: usize,
    /// `1 / max(n, W)`, which turns a weighted count into an influence.
    scale: f64,

    /// The weight that each region's smoke has in the watched region.
    watched_weights: &'a [f64],
    /// `Σⱼ cⱼ · w(i, j)` for the watched region `i`, with every frame counted.
    watched_sum: f64,
}

/// Consecutive frames in which the robots stood in the same regions.
#[derive(Debug, Clone)]
struct FrameRun {
    /// The range of [`HopSmoke::trail`] that lists those regions.
    regions: Range<usize>,
    /// How many of the run's frames are in the window.
    frames: usize,
    /// How many of its frames are included in [`HopSmoke::counts`].
    counted: usize,
}

impl FrameRun {
    /// A run in these regions that has no frames yet.
    const fn starting(regions: Range<usize>) -> Self {
        Self {
            regions,
            frames: 0,
            counted: 0,
        }
    }

    /// The frames that the counts lack. This is negative for a run that has been shrinking.
    fn uncounted(&self) -> f64 {
        (self.frames as i64 - self.counted as i64) as f64
    }
}

/// The oldest or the newest run of the window.
#[derive(Debug, Clone)]
struct WindowEnd {
    run: FrameRun,
    /// What one frame of the run adds to the watched region's sum.
    watched_weight: f64,
}

impl WindowEnd {
    const EMPTY: Self = Self {
        run: FrameRun::starting(0..0),
        watched_weight: 0.0,
    };
}

impl<'a> HopSmoke<'a> {
    /// An empty window of this many frames. It watches the building's first region.
    pub fn new(reach: &'a SmokeReach, window: usize) -> Self {
        Self {
            reach,
            window: window.max(1),
            trail: Vec::new(),
            oldest: WindowEnd::EMPTY,
            between: VecDeque::new(),
            newest: WindowEnd::EMPTY,
            counts: vec![0.0; reach.region_count()],
            frames: 0,
            positions: 0,
            scale: 0.0,
            watched_weights: reach.weights_in(Region(0)),
            watched_sum: 0.0,
        }
    }

    /// Empties the window for a new episode.
    pub fn clear(&mut self) {
        self.trail.clear();
        self.oldest = WindowEnd::EMPTY;
        self.between.clear();
        self.newest = WindowEnd::EMPTY;

        self.counts.fill(0.0);
        self.frames = 0;
        self.positions = 0;
        self.watched_sum = 0.0;
    }

    /// Adds one frame, in which the robots stand in these regions.
    pub fn record_frame(&mut self, robots: impl Iterator<Item = Region> + Clone) {
        self.set_robot_regions(robots);
        self.advance_frames(1, Iterator::next);
    }

    /// Sets the regions in which the robots stand in the frames to come. No frame is added yet.
    #[inline]
    pub fn set_robot_regions(&mut self, robots: impl Iterator<Item = Region> + Clone) {
        let before = &self.trail[self.newest.run.regions.clone()];
        if robots.clone().eq(before.iter().copied()) {
            return;
        }

        let start = self.trail.len();
        self.trail.extend(robots);
        self.begin_run(start..self.trail.len());
    }

    /// Adds as many frames as `consume` takes from the iterator that it is given, and returns
    /// what `consume` returns.
    ///
    /// The iterator yields the influence in the watched region after each frame. It offers up to
    /// `max_frames`. It may offer fewer, but never none.
    #[inline(always)]
    pub fn advance_frames<T>(
        &mut self,
        max_frames: usize,
        consume: impl FnOnce(&mut WatchedInfluences) -> T,
    ) -> T {
        let is_full = self.frames == self.window;
        if is_full && self.oldest.run.frames == 0 {
            self.take_next_oldest();
        }

        // Every frame makes the same change until the oldest run is used up. While the window
        // is filling, the oldest run is the empty one and nothing leaves.
        let steady_frames = if is_full {
            self.oldest.run.frames
        } else {
            self.window - self.frames
        };
        let offered = max_frames.min(steady_frames);

        let positions_entering = self.newest.run.regions.len() as isize;
        let positions_leaving = self.oldest.run.regions.len() as isize;
        let mut influences = WatchedInfluences {
            frames_left: offered,
            sum: self.watched_sum,
            sum_change: self.newest.watched_weight - self.oldest.watched_weight,
            positions: self.positions,
            positions_change: positions_entering - positions_leaving,
            window: self.window,
            scale: self.scale,
        };
        let result = consume(&mut influences);

        // Move the window on by the frames that were taken.
        let taken = offered - influences.frames_left;
        self.newest.run.frames += taken;
        if is_full {
            self.oldest.run.frames -= taken;
        } else {
            self.frames += taken;
        }
        self.watched_sum = influences.sum;
        self.positions = influences.positions;
        self.scale = influences.scale;

        result
    }

    /// The influence in any region, from 0 to 1.
    pub fn influence_in(&self, region: Region) -> f64 {
        let weights = self.reach.weights_in(region);
        let oldest_weight = self.frame_weight(&self.oldest.run, weights);
        let newest_weight = self.frame_weight(&self.newest.run, weights);

        let sum = self.weighted_count(region, oldest_weight, newest_weight);
        if sum < NEGLIGIBLE_COUNT {
            0.0
        } else {
            (sum * self.scale).min(1.0)
        }
    }

    /// Makes this the watched region, whose influence is kept up to date at every frame.
    pub fn watch(&mut self, region: Region) {
        let weights = self.reach.weights_in(region);
        let oldest_weight = self.frame_weight(&self.oldest.run, weights);
        let newest_weight = self.frame_weight(&self.newest.run, weights);

        self.watched_weights = weights;
        self.oldest.watched_weight = oldest_weight;
        self.newest.watched_weight = newest_weight;
        self.watched_sum = self.weighted_count(region, oldest_weight, newest_weight);
    }

    /// The influence in the watched region, to within rounding.
    #[inline(always)]
    pub fn watched_influence(&self) -> f64 {
        self.watched_sum * self.scale
    }

    /// Closes the newest run, and begins another in the regions at this range of the trail.
    fn begin_run(&mut self, regions: Range<usize>) {
        let begun = self.window_end(FrameRun::starting(regions));
        let mut closed = std::mem::replace(&mut self.newest, begun).run;

        self.update_counts(&mut closed);
        if closed.frames > 0 {
            self.between.push_back(closed);
        }
    }

    /// Replaces the oldest run, which has left the window, by the one after it.
    fn take_next_oldest(&mut self) {
        // If the newest run fills the whole window, it is cut in two.
        if self.between.is_empty() {
            self.begin_run(self.newest.run.regions.clone());
        }

        let next = self.between.pop_front().expect("a full window holds a run");
        let next = self.window_end(next);
        let mut gone = std::mem::replace(&mut self.oldest, next).run;
        self.update_counts(&mut gone);
    }

    fn window_end(&self, run: FrameRun) -> WindowEnd {
        WindowEnd {
            watched_weight: self.frame_weight(&run, self.watched_weights),
            run,
        }
    }

    /// Brings the counts up to date with a run that has grown or shrunk.
    fn update_counts(&mut self, run: &mut FrameRun) {
        for region in &self.trail[run.regions.clone()] {
            self.counts[region.index()] += run.uncounted();
        }
        run.counted = run.frames;
    }

    /// What one frame of a run adds to the sum of the region that has these `weights`.
    fn frame_weight(&self, run: &FrameRun, weights: &[f64]) -> f64 {
        self.trail[run.regions.clone()]
            .iter()
            .map(|region| weights[region.index()])
            .sum()
    }

    /// `Σⱼ cⱼ · w(i, j)` for a region `i`, given what one frame of the oldest run and one of the
    /// newest add to it.
    fn weighted_count(&self, region: Region, oldest_weight: f64, newest_weight: f64) -> f64 {
        let counted: f64 = self
            .reach
            .near(region)
            .iter()
            .map(|&(other, weight)| weight * self.counts[other.index()])
            .sum();

        let uncounted_oldest = oldest_weight * self.oldest.run.uncounted();
        let uncounted_newest = newest_weight * self.newest.run.uncounted();
        counted + uncounted_oldest + uncounted_newest
    }
}

/// Yields the influence in the watched region frame by frame, for as long as the same run
/// enters the window and the same one leaves it.
pub struct WatchedInfluences {
    frames_left: usize,
    /// The watched region's weighted count, and what each frame adds to it.
    sum: f64,
    sum_change: f64,
    /// The number of robot positions in the window, and what each frame adds to it.
    positions: usize,
    positions_change: isize,
    window: usize,
    /// `1 / max(positions, window)`.
    scale: f64,
}

impl Iterator for WatchedInfluences {
    type Item = f64;

    #[inline(always)]
    fn next(&mut self) -> Option<f64> {
        self.frames_left = self.frames_left.checked_sub(1)?;

        self.sum += self.sum_change;
        if self.positions_change != 0 {
            self.positions = self.positions.wrapping_add_signed(self.positions_change);
            // A signed integer is quicker to turn into a float than an unsigned one.
            let divisor = self.positions.max(self.window) as i64;
            self.scale = 1.0 / divisor as f64;
        }

        Some(self.sum * self.scale)
    }
}
