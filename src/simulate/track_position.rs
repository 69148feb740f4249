//! Where robots are in space, the simulated participant needs a point too. During each visit they
//! move along a recorded track, at the pace that brings them to its end as the visit ends.

use crate::building::Point;

/// The pace is worked out anew once in this many ticks. Doing so in every tick would make each
/// tick's arithmetic wait for the one before.
const TICKS_PER_PACE: usize = 4;

/// How far the simulated participant has come along the track of one visit.
#[derive(Default)]
pub struct TrackPosition<'a> {
    /// The track: at least two points, evenly spaced in time.
    points: &'a [Point],
    /// The share of the track that has been covered, from 0 to 1.
    progress: f64,
    /// What one tick adds to the progress.
    pace: f64,
    /// The ticks since the visit began.
    ticks: usize,
}

impl<'a> TrackPosition<'a> {
    pub fn at_start_of(points: &'a [Point]) -> Self {
        Self {
            points,
            ..Self::default()
        }
    }

    /// Moves on by one tick. `ticks_left` says how long the visit will last after this tick.
    ///
    /// Smoke can change a visit's length as it goes, so what is left of the track is spread over
    /// what is left of the visit.
    #[inline]
    pub fn pass_tick(&mut self, ticks_left: impl Fn() -> f64) {
        if self.ticks.is_multiple_of(TICKS_PER_PACE) {
            self.pace = (1.0 - self.progress) / (ticks_left() + 1.0);
        }

        self.ticks += 1;
        self.progress = (self.progress + self.pace).min(1.0);
    }

    /// The participant's point, by linear interpolation between the two nearest of the track.
    #[inline]
    pub fn point(&self) -> Point {
        let segment_count = self.points.len() as u32 - 1;
        let segments_covered = self.progress * f64::from(segment_count);
        let segment = (segments_covered as u32).min(segment_count - 1);

        let start = self.points[segment as usize];
        let end = self.points[segment as usize + 1];
        start.toward(end, segments_covered - f64::from(segment))
    }
}
