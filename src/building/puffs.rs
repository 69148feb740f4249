//! Smoke in space: puffs that a robot leaves where it stands while it sees the participant. Logs and simulations share
//! this code.

use multiversion::multiversion;

use super::Point;

/// An exposure of this many puffs is an influence of 1, which gives β about the scale that it has with hops.
const PUFFS_AT_FULL_INFLUENCE: f64 = 10.0;
const LANES: usize = 8;
/// In the puffs' own units, floors are laid this far apart, so that distance alone keeps them from each other.
const FLOOR_GAP: f64 = 4096.0;
/// Where the places after the last puff are, so that a sum can always take whole vectors.
const NOWHERE: f32 = -1e9;

#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct PuffShape {
    /// σ, in the logs' units: a puff at distance d counts exp(−d² / 2σ²).
    pub size: f64,
    pub lifetime_s: f64,
    /// A robot leaves one for each so many seconds in which it sees the participant.
    pub every_s: f64,
}

/// The smoke that a participant meets at one moment.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Dose {
    /// The puffs around them, each weighted by its distance.
    pub exposure: f64,
    /// Its mean over the episode so far.
    pub mean_so_far: f64,
}

impl Dose {
    #[inline]
    pub fn influence(self) -> f64 {
        self.exposure / PUFFS_AT_FULL_INFLUENCE
    }

    #[inline]
    pub fn mean_influence(self) -> f64 {
        self.mean_so_far / PUFFS_AT_FULL_INFLUENCE
    }
}

#[derive(Debug, Clone)]
pub struct Puffs {
    shape: PuffShape,
    /// Every puff of the episode, oldest first, with its time. Those before `oldest` are gone.
    laid: Vec<(Point, f64)>,
    oldest: usize,
    /// The same in units of σ√2 from the first puff, and then [`LANES`] of [`NOWHERE`].
    xs: Vec<f32>,
    ys: Vec<f32>,
    /// By robot: how long it has seen the participant since its last puff.
    seen_s: Vec<f64>,
    /// The participant's exposure summed over time, and that time.
    met: f64,
    met_s: f64,
}

impl Puffs {
    pub fn new(shape: PuffShape) -> Self {
        Self {
            shape,
            laid: Vec::new(),
            oldest: 0,
            xs: vec![NOWHERE; LANES],
            ys: vec![NOWHERE; LANES],
            seen_s: Vec::new(),
            met: 0.0,
            met_s: 0.0,
        }
    }

    pub fn clear(&mut self) {
        self.laid.clear();
        self.seen_s.clear();
        self.oldest = 0;
        self.met = 0.0;
        self.met_s = 0.0;
        for values in [&mut self.xs, &mut self.ys] {
            values.clear();
            values.resize(LANES, NOWHERE);
        }
    }

    /// Notes that a robot at `point` has seen the participant for the last `seconds`. It may leave a puff.
    #[inline]
    pub fn note_sight(&mut self, robot: usize, point: Point, time_s: f64, seconds: f64) {
        if robot >= self.seen_s.len() {
            self.seen_s.resize(robot + 1, 0.0);
        }
        self.seen_s[robot] += seconds;
        while self.seen_s[robot] >= self.shape.every_s - 1e-6 {
            self.seen_s[robot] -= self.shape.every_s;
            self.laid.push((point, time_s));
            let (x, y) = self.scaled(point);
            self.xs.insert(self.laid.len() - 1, x);
            self.ys.insert(self.laid.len() - 1, y);
        }
    }

    /// Forgets the puffs whose time is up.
    #[inline]
    pub fn age_to(&mut self, time_s: f64) {
        while self
            .laid
            .get(self.oldest)
            .is_some_and(|(_, laid_s)| time_s - laid_s >= self.shape.lifetime_s)
        {
            self.oldest += 1;
        }
    }

    /// Every puff of the episode, with its time.
    pub fn laid(&self) -> &[(Point, f64)] {
        &self.laid
    }

    pub fn in_the_air(&self) -> impl ExactSizeIterator<Item = Point> + '_ {
        self.laid[self.oldest..].iter().map(|&(point, _)| point)
    }

    /// Notes that the participant has been at `point` for the last `seconds`, and returns their dose.
    #[inline]
    pub fn meet(&mut self, point: Point, seconds: f64) -> Dose {
        let exposure = self.exposure(point);
        self.met += exposure * seconds;
        self.met_s += seconds;
        Dose {
            exposure,
            mean_so_far: self.met / self.met_s,
        }
    }

    pub fn influence(&self, point: Point) -> f64 {
        self.exposure(point) / PUFFS_AT_FULL_INFLUENCE
    }

    #[inline]
    fn exposure(&self, point: Point) -> f64 {
        let count = self.in_the_air().len();
        if count == 0 {
            return 0.0;
        }
        let lanes = self.oldest..self.oldest + count.next_multiple_of(LANES);
        let (x, y) = self.scaled(point);
        sum_of_bells(&self.xs[lanes.clone()], &self.ys[lanes], x, y).into()
    }

    /// There must be a puff. Measuring from it keeps the digits that single precision has.
    #[inline]
    fn scaled(&self, point: Point) -> (f32, f32) {
        let (first, _) = self.laid[0];
        let scale = std::f64::consts::FRAC_1_SQRT_2 / self.shape.size;
        let floors_up = f64::from(point.floor as i32 - first.floor as i32);
        (
            ((point.x - first.x) * scale) as f32,
            ((point.y - first.y) * scale + FLOOR_GAP * floors_up) as f32,
        )
    }
}

/// Σ exp(−d²) over points in whole vectors. It uses no fused operation, so every processor gives the same digits.
#[multiversion(targets("x86_64+avx2"))]
fn sum_of_bells(xs: &[f32], ys: &[f32], x: f32, y: f32) -> f32 {
    let mut sums = [0.0; LANES];
    for (xs, ys) in xs
        .as_chunks::<LANES>()
        .0
        .iter()
        .zip(ys.as_chunks::<LANES>().0)
    {
        for lane in 0..LANES {
            let square = (xs[lane] - x) * (xs[lane] - x) + (ys[lane] - y) * (ys[lane] - y);
            // exp(−d²) is the 16th power of exp(−d²/16), and a short series gives that. Past d = 4 it is under 1e-6.
            let t = if square < 16.0 { square / 16.0 } else { 1.0 };
            let mut bell = 1.0 - t * (1.0 - t * (0.5 - t * (1.0 / 6.0 - t * (1.0 / 24.0))));
            for _ in 0..4 {
                bell *= bell;
            }
            sums[lane] += if square < 16.0 { bell } else { 0.0 };
        }
    }
    sums.iter().sum()
}
