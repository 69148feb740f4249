//! Places a participant's track on the building's plan.
//!
//! The result is their frames, with what the checks on a whole study need to know of the episode.

use std::collections::BTreeMap;

use super::position::Position;
use super::sample::LogSample;
use super::track::ParticipantTrack;
use crate::building::{Locator, Region};
use crate::study::{Frame, RobotFix};

/// How many steps of a walk identify an episode. No two people walk this many alike, and a second
/// export that was cut short still has them.
const STEPS_THAT_IDENTIFY: usize = 100;

/// One participant's recorded episode, checked and placed on the plan.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct EpisodeLog {
    pub participant: String,
    pub frames: Vec<Frame>,
    /// The participant's position in each frame that has one, in the log's units.
    pub positions: Vec<Position>,
    /// A hash that is the same for two exports of one episode, whatever their format and their
    /// other columns.
    pub episode_digest: String,
    /// The log's own rows a second, before it was thinned. It is NaN if its clock is too coarse.
    pub rate_hz: f64,
    /// The number of NPCs in the scene.
    pub people: usize,
    /// The share of the frames whose position lies on the grid and in a region.
    pub on_plan_share: f64,
    /// How many rows of a slow log were dropped as exact repeats of the row before.
    pub repeated_frames: usize,
    /// The greatest number of robots in any frame.
    pub robots: usize,
    /// How many frames have no robot, in a log where others have.
    pub frames_without_robots: usize,
    /// The farthest that a robot got from where it began, in the log's units.
    pub robot_travel: f64,
    /// Warnings for the user.
    pub notes: Vec<String>,
}

impl EpisodeLog {
    pub(super) fn from_track(track: ParticipantTrack, locator: &Locator) -> Self {
        let samples = &track.samples;
        let frames: Vec<Frame> = samples
            .iter()
            .map(|sample| place_on_plan(sample, locator))
            .collect();

        let positions: Vec<Position> = samples
            .iter()
            .filter_map(|sample| sample.state.position)
            .collect();
        let on_plan = positions
            .iter()
            .filter(|&&position| is_on_plan(position, locator))
            .count();

        let robot_counts = frames.iter().map(|frame| frame.robot_fixes.len());
        let robots = robot_counts.max().unwrap_or(0);
        let frames_without_robots = if robots == 0 {
            0
        } else {
            frames
                .iter()
                .filter(|frame| frame.robot_fixes.is_empty())
                .count()
        };

        let rate_hz = if track.row_step_s > 0.0 {
            1.0 / track.row_step_s
        } else {
            f64::NAN
        };

        Self {
            participant: track.participant,
            rate_hz,
            episode_digest: episode_digest(samples, &frames),
            people: track.people,
            on_plan_share: on_plan as f64 / frames.len() as f64,
            repeated_frames: track.repeated_rows,
            robots,
            frames_without_robots,
            robot_travel: robot_travel(&frames),
            notes: track.notes,
            frames,
            positions,
        }
    }
}

/// The region at a position, if any. A position off the grid counts as being at its edge.
#[inline]
pub(super) fn region_at(position: Position, locator: &Locator) -> Option<Region> {
    let (region, _is_on_grid) = locator.locate(position);
    region
}

fn is_on_plan(position: Position, locator: &Locator) -> bool {
    let (region, is_on_grid) = locator.locate(position);
    region.is_some() && is_on_grid
}

/// Makes a frame of a sample, by finding the region and the floor of each position in it.
fn place_on_plan(sample: &LogSample, locator: &Locator) -> Frame {
    let state = &sample.state;
    let crowd = state.crowd.as_deref().cloned().unwrap_or_default();

    let robot_regions = state
        .robots
        .iter()
        .filter_map(|robot| region_at(robot.position, locator));
    let robot_fixes = state.robots.iter().map(|robot| RobotFix {
        robot: robot.number,
        point: locator.point(robot.position),
        sees: robot.sees,
    });

    Frame {
        time_s: sample.time_s,
        region: state
            .position
            .and_then(|position| region_at(position, locator)),
        shots: state.shots,
        victims: state.victims,
        robot_regions: robot_regions.collect(),
        living_in: crowd.living_in,
        visible_in: crowd.visible_in,
        victims_in: crowd.victims_in,
        point: state.position.map(|position| locator.point(position)),
        robot_fixes: robot_fixes.collect(),
    }
}

/// The greatest straight-line distance on the plan between any robot and its first position.
fn robot_travel(frames: &[Frame]) -> f64 {
    let mut starts = BTreeMap::new();
    let mut farthest = 0.0_f64;

    for fix in frames.iter().flat_map(|frame| &frame.robot_fixes) {
        let start = *starts.entry(fix.robot).or_insert(fix.point);
        let distance = (fix.point.x - start.x).hypot(fix.point.y - start.y);
        farthest = farthest.max(distance);
    }
    farthest
}

/// A step of a walk, as `(position, [time, shots, victims])`, with position and time in tenths.
///
/// The digest hashes this as `{:?}` prints it, so another shape would change every stored digest.
type DigestStep = (Option<[i64; 3]>, [usize; 3]);

/// Hashes the start of the walk, rounded to tenths so that an export's precision does not matter.
fn episode_digest(samples: &[LogSample], frames: &[Frame]) -> String {
    let walk = first_steps(samples);

    // A short walk does not identify anyone, so the rest of the episode must then match too.
    let rest = if walk.len() < STEPS_THAT_IDENTIFY {
        let course: Vec<_> = frames
            .iter()
            .map(|frame| (frame.region, frame.shots, frame.victims))
            .collect();
        let duration_s = samples[samples.len() - 1].time_s - samples[0].time_s;
        Some((course, in_tenths(duration_s)))
    } else {
        None
    };

    crate::tables::hash(format!("{walk:?} {rest:?}").as_bytes())
}

/// The first samples in which the rounded position is a new one.
fn first_steps(samples: &[LogSample]) -> Vec<DigestStep> {
    let mut walk = Vec::new();
    let mut last_place = None;

    for sample in samples {
        let state = &sample.state;
        let Some(position) = state.position else {
            continue;
        };
        let place = Some(position.map(|coordinate| in_tenths(coordinate) as i64));
        if place == last_place {
            continue;
        }

        let elapsed = in_tenths(sample.time_s - samples[0].time_s) as usize;
        walk.push((place, [elapsed, state.shots, state.victims]));
        last_place = place;
        if walk.len() == STEPS_THAT_IDENTIFY {
            break;
        }
    }
    walk
}

fn in_tenths(value: f64) -> f64 {
    (10.0 * value).round()
}
