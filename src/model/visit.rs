//! What both outcome models say of a visit as it goes.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Whole counts of shots and victims, within all bounds.
    Rollout,
    /// Victims only. The `paper` model leaves them unrounded, and influence may cut a dwell down to one tick.
    Policy,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Advance {
    /// Less than was offered if the visit ended first.
    pub seconds: f64,
    pub ended: bool,
    pub expected_victims: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Counts {
    pub shots: f64,
    pub victims: f64,
}

impl std::ops::AddAssign for Counts {
    #[inline]
    fn add_assign(&mut self, more: Self) {
        self.shots += more.shots;
        self.victims += more.victims;
    }
}
