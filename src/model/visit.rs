//! The types in which both outcome models report on a visit while it is being simulated.
//!
//! The engine plays a visit in three steps: it *enters* the region, *advances* time until the model
//! says that the visit has ended, and *leaves*, which gives the visit's shots and victims.

/// What visits are drawn for, which decides how much of them is worked out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// To be compared with recorded visits. Shots and victims are whole numbers, and every outcome
    /// keeps within its bounds.
    Rollout,
    /// To judge a robot policy, for which only the victims are needed. The `paper` model leaves
    /// them unrounded, and lets influence cut a dwell down to one tick.
    Policy,
}

/// What happened while a visit was advanced by some time.
#[derive(Debug, Clone, Copy, Default)]
pub struct Advance {
    /// The time that passed. It is less than was asked for if the visit ended first.
    pub seconds: f64,
    /// Whether the participant has left the region.
    pub ended: bool,
    /// The mean number of victims in that time. The actual number is known only on leaving.
    pub expected_victims: f64,
}

/// A number of shots and a number of victims. Neither need be whole.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Counts {
    pub shots: f64,
    pub victims: f64,
}

impl std::ops::AddAssign for Counts {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.shots += other.shots;
        self.victims += other.victims;
    }
}
