//! Recognises a walk however its log was thinned, by when the participant sped up and slowed down.
//!
//! ```text
//! dₖ = the distance between their places at 2k and 2(k + 1) seconds
//! sₖ = the sign of dₖ₊₁ − dₖ, or none if that is within 15% of the mean d
//! ```
//!
//! The signs hold no place, direction or speed, so a forecast can carry them to any computer.

use serde::{Deserialize, Serialize};

use crate::building::Point;
use crate::stats::mean;
use crate::study::{Frame, participant_points};

const WINDOW_S: f64 = 2.0;
/// Five minutes of a walk are plenty.
const MAX_WINDOWS: usize = 150;
/// A change of less than this share of the mean distance may come from the thinning alone.
const STEADY_SHARE: f64 = 0.15;

const FASTER: char = '+';
const SLOWER: char = '-';
const STEADY: char = '.';

/// Two walks are one if at least so many signs agree, and these are at least the share below of the
/// places where either has a sign.
const MIN_AGREEMENTS: usize = 20;
const MIN_AGREEING_SHARE: f64 = 0.6;
/// They must also have so many signs that agree for each pair of opposite ones.
const AGREEMENTS_PER_CONFLICT: usize = 10;

/// The signs sₖ of one walk, one character each.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct PaceChanges(String);

impl PaceChanges {
    pub fn of(frames: &[Frame]) -> Self {
        let places = places_at_window_ends(frames);
        let distances: Vec<f64> = places
            .windows(2)
            .map(|pair| pair[0].distance(pair[1]))
            .collect();
        let least_change = STEADY_SHARE * mean(&distances);

        let mut signs = String::new();
        for pair in distances.windows(2) {
            signs.push(match pair[1] - pair[0] {
                change if change > least_change => FASTER,
                change if change < -least_change => SLOWER,
                _ => STEADY,
            });
        }
        Self(signs)
    }

    /// Whether both are of one walk. Only the time that both cover counts.
    pub fn is_same_walk(&self, other: &Self) -> bool {
        let mut agreements = 0;
        let mut conflicts = 0;
        let mut one_sided = 0;
        for signs in self.0.chars().zip(other.0.chars()) {
            match signs {
                (STEADY, STEADY) => {}
                (STEADY, _) | (_, STEADY) => one_sided += 1,
                (own, others) if own == others => agreements += 1,
                _ => conflicts += 1,
            }
        }

        let with_a_sign = agreements + conflicts + one_sided;
        agreements >= MIN_AGREEMENTS
            && agreements >= AGREEMENTS_PER_CONFLICT * conflicts
            && agreements as f64 >= MIN_AGREEING_SHARE * with_a_sign as f64
    }
}

/// The participant's place every [`WINDOW_S`] from the first frame, by linear interpolation.
fn places_at_window_ends(frames: &[Frame]) -> Vec<Point> {
    let points = participant_points(frames);

    let mut places = Vec::new();
    for next in 1..frames.len() {
        let from_s = frames[next - 1].time_s - frames[0].time_s;
        let to_s = frames[next].time_s - frames[0].time_s;

        while places.len() <= MAX_WINDOWS && WINDOW_S * (places.len() as f64) < to_s {
            let share = (WINDOW_S * places.len() as f64 - from_s) / (to_s - from_s);
            places.push(points[next - 1].toward(points[next], share));
        }
    }
    places
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::synthetic_study;

    #[test]
    fn a_walk_is_known_at_half_its_rate_and_cut_short_but_never_taken_for_another() {
        let study = synthetic_study(15, [0.0; 3], 1);
        let episodes = &study.episodes;
        let whole: Vec<PaceChanges> = episodes
            .iter()
            .map(|episode| PaceChanges::of(&episode.frames))
            .collect();

        for (index, episode) in episodes.iter().enumerate() {
            let start = &episode.frames[..episode.frames.len() * 3 / 4];
            let thinned: Vec<Frame> = start.iter().step_by(2).cloned().collect();
            let pace = PaceChanges::of(&thinned);

            for (other, other_pace) in whole.iter().enumerate() {
                assert_eq!(pace.is_same_walk(other_pace), other == index, "{pace:?}");
            }
        }
    }
}
