//! Smoke in space: the puffs that a robot leaves where it stands while it sees the participant.
//!
//! ```text
//! exposure  = Σ exp(−d² / 2σ²)
//! influence = exposure / 10
//! ```
//!
//! This is a Gaussian kernel sum over the puffs that are still in the air on the participant's
//! floor. `d` is a puff's distance from the participant, and `σ` is the size of a puff. Recorded
//! and simulated episodes share this code.

use std::f64::consts::FRAC_1_SQRT_2;

use multiversion::multiversion;

use super::Point;

/// An exposure of this many puffs is an influence of 1. That gives an effect β about the scale
/// that it has when smoke spreads by hops.
const PUFFS_AT_FULL_INFLUENCE: f64 = 10.0;

/// The number of puffs that one vector instruction handles.
const LANES: usize = 8;

/// A scaled coordinate that is far from everything. It pads the last vector of puffs.
const FAR_AWAY: f32 = -1e9;

/// A tolerance in seconds, so that rounding in a sum of ticks does not delay a puff.
const TIME_TOLERANCE_S: f64 = 1e-6;

/// How large puffs are, how long they last, and how often they are left.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct PuffShape {
    /// σ, in the logs' units: a puff at distance d counts exp(−d² / 2σ²).
    pub size: f64,
    /// The seconds for which a puff stays in the air.
    pub lifetime_s: f64,
    /// A robot leaves one puff for each so many seconds in which it sees the participant.
    pub every_s: f64,
}

/// The smoke that a participant is exposed to at one moment.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Dose {
    /// The number of puffs around the participant, each weighted by its distance.
    pub exposure: f64,
    /// The mean exposure over the episode so far.
    pub mean_so_far: f64,
}

impl Dose {
    /// The present exposure, on the scale that an effect β multiplies.
    #[inline]
    pub fn influence(self) -> f64 {
        self.exposure / PUFFS_AT_FULL_INFLUENCE
    }

    /// The mean exposure so far, on the scale that an effect β multiplies.
    #[inline]
    pub fn mean_influence(self) -> f64 {
        self.mean_so_far / PUFFS_AT_FULL_INFLUENCE
    }
}

/// The puffs of one episode, and the participant's exposure to them so far.
#[derive(Debug, Clone)]
pub struct Puffs {
    shape: PuffShape,
    /// 1 / σ√2.
    scale: f64,
    /// Every puff of the episode with the time at which it was left, oldest first.
    laid: Vec<(Point, f64)>,
    /// How many puffs at the start of `laid` have outlived their lifetime.
    expired: usize,
    /// The same puffs by their floor, since smoke reaches no other.
    floors: Vec<FloorPuffs>,
    /// For each robot, the seconds for which it has seen the participant since its last puff.
    seen_s: Vec<f64>,
    /// The participant's exposure, integrated over `elapsed_s` seconds.
    exposure_integral: f64,
    elapsed_s: f64,
}

/// The scaled coordinates of the puffs of one floor, oldest first.
#[derive(Debug, Clone, Default)]
struct FloorPuffs {
    /// After the puffs come [`LANES`] of [`FAR_AWAY`], so that a sum can always take whole vectors.
    xs: Vec<f32>,
    ys: Vec<f32>,
    count: usize,
    expired: usize,
}

impl FloorPuffs {
    fn clear(&mut self) {
        self.xs.clear();
        self.ys.clear();
        self.count = 0;
        self.expired = 0;
    }

    fn push(&mut self, x: f32, y: f32) {
        for (coordinates, value) in [(&mut self.xs, x), (&mut self.ys, y)] {
            coordinates.resize(self.count + 1 + LANES, FAR_AWAY);
            coordinates[self.count] = value;
        }
        self.count += 1;
    }
}

impl Puffs {
    /// Clear air, at the start of an episode.
    pub fn new(shape: PuffShape) -> Self {
        Self {
            shape,
            scale: FRAC_1_SQRT_2 / shape.size,
            laid: Vec::new(),
            expired: 0,
            floors: Vec::new(),
            seen_s: Vec::new(),
            exposure_integral: 0.0,
            elapsed_s: 0.0,
        }
    }

    /// Starts a new episode, and keeps the memory that is allocated.
    pub fn clear(&mut self) {
        self.laid.clear();
        self.expired = 0;
        self.seen_s.clear();
        self.exposure_integral = 0.0;
        self.elapsed_s = 0.0;

        for floor in &mut self.floors {
            floor.clear();
        }
    }

    /// Notes that a robot at `point` has seen the participant for the `seconds` up to `time_s`,
    /// and leaves any puffs that are then due.
    #[inline(always)]
    pub fn record_sight(&mut self, robot: usize, point: Point, time_s: f64, seconds: f64) {
        if robot >= self.seen_s.len() {
            self.seen_s.resize(robot + 1, 0.0);
        }

        self.seen_s[robot] += seconds;
        while self.seen_s[robot] >= self.shape.every_s - TIME_TOLERANCE_S {
            self.seen_s[robot] -= self.shape.every_s;
            self.add_puff(point, time_s);
        }
    }

    fn add_puff(&mut self, point: Point, time_s: f64) {
        self.laid.push((point, time_s));
        let (x, y) = self.scaled(point);

        if point.floor >= self.floors.len() {
            self.floors
                .resize_with(point.floor + 1, FloorPuffs::default);
        }
        self.floors[point.floor].push(x, y);
    }

    /// Lets the puffs expire whose lifetime is over at `time_s`.
    #[inline]
    pub fn expire_until(&mut self, time_s: f64) {
        while let Some(&(point, laid_s)) = self.laid.get(self.expired)
            && time_s - laid_s >= self.shape.lifetime_s
        {
            self.expired += 1;
            self.floors[point.floor].expired += 1;
        }
    }

    /// Every puff of the episode, expired or not, with the time at which it was left.
    pub fn laid(&self) -> &[(Point, f64)] {
        &self.laid
    }

    /// Notes that the participant has been at `point` for the last `seconds`, and returns their
    /// dose.
    #[inline(always)]
    pub fn record_exposure(&mut self, point: Point, seconds: f64) -> Dose {
        let exposure = self.exposure(point);
        self.exposure_integral += exposure * seconds;
        self.elapsed_s += seconds;

        Dose {
            exposure,
            mean_so_far: self.exposure_integral / self.elapsed_s,
        }
    }

    /// The influence that the puffs in the air would have on someone at `point`.
    pub fn influence_at(&self, point: Point) -> f64 {
        self.exposure(point) / PUFFS_AT_FULL_INFLUENCE
    }

    /// The kernel sum at `point` over the puffs in the air.
    #[inline(always)]
    fn exposure(&self, point: Point) -> f64 {
        let Some(floor) = self.floors.get(point.floor) else {
            return 0.0;
        };
        let in_the_air = floor.count - floor.expired;
        if in_the_air == 0 {
            return 0.0;
        }

        let padded_end = floor.expired + in_the_air.next_multiple_of(LANES);
        let xs = &floor.xs[floor.expired..padded_end];
        let ys = &floor.ys[floor.expired..padded_end];
        let (x, y) = self.scaled(point);
        let sums = kernel_sums_by_lane(xs, ys, x, y);

        // Added in pairs, the sums need not wait for each other.
        let [a, b, c, d] = std::array::from_fn(|lane| sums[lane] + sums[lane + LANES / 2]);
        f64::from((a + c) + (b + d))
    }

    /// A point's x and y in units of σ√2, in which a puff at distance d counts exp(−d²).
    ///
    /// They are measured from the first puff, which must exist. Small coordinates make the most
    /// of the few digits that single precision has.
    #[inline]
    fn scaled(&self, point: Point) -> (f32, f32) {
        let (origin, _) = self.laid[0];
        let x = (point.x - origin.x) * self.scale;
        let y = (point.y - origin.y) * self.scale;
        (x as f32, y as f32)
    }
}

/// Σ exp(−d²) over the distances d from `(x, y)` to points that fill whole vectors, lane by lane.
///
/// It uses no fused operation, so every processor gives the same digits. If the lanes were added up
/// in here, the compiler would fill only two lanes of each instruction.
#[inline(never)]
#[multiversion(targets("x86_64+avx2"))]
fn kernel_sums_by_lane(xs: &[f32], ys: &[f32], x: f32, y: f32) -> [f32; LANES] {
    let (x_blocks, _) = xs.as_chunks::<LANES>();
    let (y_blocks, _) = ys.as_chunks::<LANES>();

    let mut lane_sums = [0.0; LANES];
    for (x_block, y_block) in x_blocks.iter().zip(y_blocks) {
        for lane in 0..LANES {
            let dx = x_block[lane] - x;
            let dy = y_block[lane] - y;
            lane_sums[lane] += gaussian_kernel(dx * dx + dy * dy);
        }
    }
    lane_sums
}

/// An approximation of exp(−d²) that, unlike a call to `exp`, can be vectorised.
#[inline(always)]
fn gaussian_kernel(d_squared: f32) -> f32 {
    // Past d = 4 the kernel is under 1e-6, and is taken as zero.
    let is_near = d_squared < 16.0;

    // A short Taylor series gives exp(−t) for t = d² / 16, which is at most 1.
    let t = if is_near { d_squared / 16.0 } else { 1.0 };
    let mut kernel = 1.0 - t * (1.0 - t * (0.5 - t * (1.0 / 6.0 - t * (1.0 / 24.0))));

    // Squaring four times raises that to the 16th power.
    for _ in 0..4 {
        kernel *= kernel;
    }

    if is_near { kernel } else { 0.0 }
}
