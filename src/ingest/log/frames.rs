//! A track placed on the plan: its frames, and what the checks on a whole study need to know of it.

use super::position::Position;
use super::sample::Sample;
use super::track::Track;
use crate::building::Locator;
use crate::study::{Frame, RobotFix};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Log {
    pub participant: String,
    pub frames: Vec<Frame>,
    /// Of the frames that have one.
    pub positions: Vec<Position>,
    /// The same for two exports of one episode, whatever their bytes and other columns.
    pub episode_digest: String,
    pub people: usize,
    pub on_plan_share: f64,
    pub repeated_frames: usize,
    pub robots: usize,
    pub frames_without_robots: usize,
    /// The farthest that a robot got from where it began, in the log's units.
    pub robot_travel: f64,
    pub notes: Vec<String>,
}

/// No two people walk this many steps alike, and a second export that was cut short still has them.
const STEPS_THAT_IDENTIFY: usize = 100;

impl Log {
    pub fn of(track: Track, locator: &Locator) -> Self {
        let Track {
            participant,
            samples,
            repeated_rows,
            people,
            notes,
            ..
        } = track;
        let frames: Vec<Frame> = samples
            .iter()
            .map(|sample| frame(sample, locator))
            .collect();
        let positions: Vec<Position> = samples
            .iter()
            .filter_map(|sample| sample.state.position)
            .collect();
        let on_plan = positions
            .iter()
            .filter(|&&position| matches!(locator.locate(position), (Some(_), true)))
            .count();
        let robots = frames
            .iter()
            .map(|frame| frame.fixes.len())
            .max()
            .unwrap_or(0);
        Self {
            participant,
            episode_digest: digest(&samples, &frames),
            people,
            on_plan_share: on_plan as f64 / frames.len() as f64,
            repeated_frames: repeated_rows,
            robots,
            frames_without_robots: frames
                .iter()
                .filter(|frame| robots > 0 && frame.fixes.is_empty())
                .count(),
            robot_travel: robot_travel(&frames),
            notes,
            frames,
            positions,
        }
    }
}

fn frame(Sample { time_s, state }: &Sample, locator: &Locator) -> Frame {
    let crowd = state.crowd.as_deref().cloned().unwrap_or_default();
    let fixes = state.robots.iter().map(|robot| RobotFix {
        robot: robot.number,
        point: locator.point(robot.position),
        sees: robot.sees,
    });
    Frame {
        time_s: *time_s,
        region: state
            .position
            .and_then(|position| locator.locate(position).0),
        shots: state.shots,
        victims: state.victims,
        robots: state
            .robots
            .iter()
            .filter_map(|robot| locator.locate(robot.position).0)
            .collect(),
        living_in: crowd.living_in,
        visible_in: crowd.visible_in,
        victims_in: crowd.victims_in,
        point: state.position.map(|position| locator.point(position)),
        fixes: fixes.collect(),
    }
}

fn robot_travel(frames: &[Frame]) -> f64 {
    let mut starts = std::collections::BTreeMap::new();
    let mut farthest = 0.0_f64;
    for RobotFix { robot, point, .. } in frames.iter().flat_map(|frame| &frame.fixes) {
        let start = *starts.entry(robot).or_insert(point);
        farthest = farthest.max((point.x - start.x).hypot(point.y - start.y));
    }
    farthest
}

fn digest(samples: &[Sample], frames: &[Frame]) -> String {
    let tenths = |sample: &Sample| (10.0 * (sample.time_s - samples[0].time_s)).round();
    let mut walk: Vec<(Option<[i64; 3]>, [usize; 3])> = Vec::new();
    for sample in samples {
        let place = sample
            .state
            .position
            .map(|position| position.map(|value| (value * 10.0).round() as i64));
        if place.is_some()
            && walk.len() < STEPS_THAT_IDENTIFY
            && walk.last().is_none_or(|(before, _)| *before != place)
        {
            walk.push((
                place,
                [
                    tenths(sample) as usize,
                    sample.state.shots,
                    sample.state.victims,
                ],
            ));
        }
    }
    // A short walk does not identify anyone, so the rest of the episode must then match too.
    let rest = (walk.len() < STEPS_THAT_IDENTIFY).then(|| {
        let course = frames
            .iter()
            .map(|frame| (frame.region, frame.shots, frame.victims));
        (
            course.collect::<Vec<_>>(),
            tenths(&samples[samples.len() - 1]),
        )
    });
    crate::tables::hash(format!("{walk:?} {rest:?}").as_bytes())
}
