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
