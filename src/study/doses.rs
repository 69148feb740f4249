//! The smoke that a participant met along a recorded episode, when smoke is modelled as puffs.
//!
//! The episode is replayed frame by frame. A robot leaves puffs while it sees the participant, and
//! each puff vanishes after a set lifetime. The *dose* in frame `i` has two parts:
//!
//! ```text
//! exposure[i]    = sum over the puffs in the air of weight(distance to the participant)
//! mean_so_far[i] = sum(exposure[j] * seconds[j]) / sum(seconds[j])      over frames j <= i
//! ```
//!
//! `seconds[j]` is the time that frame `j` stands for. [`Puffs`] defines the weight.

use super::{Episode, Frame, RobotFix, nominal_step_s, participant_points, steps_before_frame};
use crate::building::{Dose, Point, PuffShape, Puffs};

/// How many seconds behind the participant the imaginary robot keeps that measures lingering.
const TRAIL_LAG_S: f64 = 3.0;

/// The participant's dose in each frame, from the puffs of the robots that saw them.
pub fn doses_by_frame(frames: &[Frame], shape: PuffShape) -> Vec<Dose> {
    let points = participant_points(frames);
    replay_puffs(frames, &points, shape, |frame| {
        frames[frame].robot_fixes.iter().copied()
    })
}

/// The mean dose over the frames of each visit. A bridged visit has no frames, and takes the one
/// that closes it.
pub fn doses_by_visit(episode: &Episode, shape: PuffShape) -> Vec<Dose> {
    let by_frame = doses_by_frame(&episode.frames, shape);

    let mut by_visit = Vec::new();
    for visit in &episode.visits {
        let end = visit.closing_frame.max(visit.first_frame + 1);
        by_visit.push(mean_dose(&by_frame[visit.first_frame..end]));
    }
    by_visit
}

fn mean_dose(doses: &[Dose]) -> Dose {
    let count = doses.len() as f64;
    Dose {
        exposure: doses.iter().map(|dose| dose.exposure).sum::<f64>() / count,
        mean_so_far: doses.iter().map(|dose| dose.mean_so_far).sum::<f64>() / count,
    }
}

/// Each frame's dose from an imaginary robot that keeps just behind the participant and always
/// sees them.
///
/// It is high where they linger. As a covariate, it keeps standing still from passing for an
/// effect of the robots.
pub fn lingering_by_frame(frames: &[Frame], shape: PuffShape) -> Vec<Dose> {
    let points = participant_points(frames);
    let lag_frames = (TRAIL_LAG_S / nominal_step_s(frames)).round() as usize;

    replay_puffs(frames, &points, shape, |frame| {
        [RobotFix {
            robot: 0,
            point: points[frame.saturating_sub(lag_frames)],
            sees: Some(true),
        }]
    })
}

/// The dose in each frame of a participant at `points`. `robots_in` gives the robots of the frame
/// with an index.
fn replay_puffs<Fixes: IntoIterator<Item = RobotFix>>(
    frames: &[Frame],
    points: &[Point],
    shape: PuffShape,
    robots_in: impl Fn(usize) -> Fixes,
) -> Vec<Dose> {
    let step_s = nominal_step_s(frames);
    let mut puffs = Puffs::new(shape);
    let mut by_frame = Vec::with_capacity(frames.len());

    for (index, frame) in frames.iter().enumerate() {
        // A frame also stands for those dropped before it, up to a puff's lifetime.
        let steps = if index == 0 {
            1
        } else {
            steps_before_frame(frames, index, step_s)
        };
        let seconds = (steps as f64 * step_s).min(shape.lifetime_s);

        for fix in robots_in(index) {
            if fix.sees == Some(true) {
                puffs.record_sight(fix.robot, fix.point, frame.time_s, seconds);
            }
        }
        puffs.expire_until(frame.time_s);

        let dose = puffs.record_exposure(points[index], seconds);
        by_frame.push(dose);
    }
    by_frame
}

/// Why smoke cannot be modelled as puffs for these episodes, or `None` if it can.
///
/// Puffs need positions, and a flag for whether each robot sees the participant that is sometimes
/// 0 and sometimes 1.
pub fn obstacle_to_puffs(episodes: &[&Episode]) -> Option<String> {
    let mut is_ever_seen = false;
    let mut is_ever_unseen = false;

    for episode in episodes {
        if episode.frames.iter().all(|frame| frame.point.is_none()) {
            return Some(
                "the tables hold no positions until they are made again from the raw files".into(),
            );
        }
        if !episode.has_robots() {
            continue;
        }

        for fix in episode.frames.iter().flat_map(|frame| &frame.robot_fixes) {
            match fix.sees {
                Some(true) => is_ever_seen = true,
                Some(false) => is_ever_unseen = true,
                None => {
                    return Some(format!(
                        "the robots of {}/{} have no sight flag of 0 or 1",
                        episode.cohort, episode.participant
                    ));
                }
            }
        }
    }

    if is_ever_seen && is_ever_unseen {
        None
    } else {
        Some("the robots' sight flag never changes".into())
    }
}
