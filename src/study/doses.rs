//! Puffs along a recorded episode.

use super::{Episode, Frame, RobotFix, frame_slots, nominal_step_s};
use crate::building::{Dose, Point, PuffShape, Puffs};

/// How far behind the participant their own trail of puffs is laid.
const TRAIL_LAG_S: f64 = 3.0;

/// The participant's point in every frame. One without a position takes the last known, or else the first.
pub fn points_of(frames: &[Frame]) -> Vec<Point> {
    let mut known = frames
        .iter()
        .find_map(|frame| frame.point)
        .unwrap_or_default();
    let mut points = Vec::with_capacity(frames.len());
    for frame in frames {
        known = frame.point.unwrap_or(known);
        points.push(known);
    }
    points
}

/// The frame nearest in time to each tick, from the first frame to the last.
pub fn frames_by_tick(frames: &[Frame], tick_s: f64) -> Vec<usize> {
    let start_s = frames[0].time_s;
    let end_s = frames[frames.len() - 1].time_s;
    let mut frame = 0;
    let mut nearest = Vec::new();
    for tick in 0..=((end_s - start_s) / tick_s).round() as usize {
        let time_s = start_s + tick as f64 * tick_s;
        while frames
            .get(frame + 1)
            .is_some_and(|next| next.time_s - time_s < time_s - frames[frame].time_s)
        {
            frame += 1;
        }
        nearest.push(frame);
    }
    nearest
}

/// What the participant met in each frame, from the puffs of the robots that saw them.
pub fn doses(frames: &[Frame], shape: PuffShape) -> Vec<Dose> {
    doses_from(frames, &points_of(frames), shape, |frame| {
        frames[frame].fixes.iter().copied()
    })
}

/// Their mean over each visit. A bridged one takes the frame that closes it.
pub fn doses_by_visit(episode: &Episode, shape: PuffShape) -> Vec<Dose> {
    let by_frame = doses(&episode.frames, shape);
    let mut by_visit = Vec::new();
    for visit in &episode.visits {
        let own = &by_frame[visit.first_frame..visit.closing_frame.max(visit.first_frame + 1)];
        let mean = |of: fn(&Dose) -> f64| own.iter().map(of).sum::<f64>() / own.len() as f64;
        by_visit.push(Dose {
            exposure: mean(|dose| dose.exposure),
            mean_so_far: mean(|dose| dose.mean_so_far),
        });
    }
    by_visit
}

/// Each frame's dose from an imaginary robot that keeps just behind them and always sees. It is high where they linger.
pub fn lingering(frames: &[Frame], shape: PuffShape) -> Vec<Dose> {
    let points = points_of(frames);
    let lag = (TRAIL_LAG_S / nominal_step_s(frames)).round() as usize;
    doses_from(frames, &points, shape, |frame| {
        [RobotFix {
            robot: 0,
            point: points[frame.saturating_sub(lag)],
            sees: Some(true),
        }]
    })
}

fn doses_from<I: IntoIterator<Item = RobotFix>>(
    frames: &[Frame],
    points: &[Point],
    shape: PuffShape,
    robots: impl Fn(usize) -> I,
) -> Vec<Dose> {
    let mut puffs = Puffs::new(shape);
    let mut doses = Vec::with_capacity(frames.len());
    let step_s = nominal_step_s(frames);
    for (index, frame) in frames.iter().enumerate() {
        // A dropped frame takes the robots of the next one.
        let slots = if index == 0 {
            1
        } else {
            frame_slots(frames, index, step_s)
        };
        let seconds = (slots as f64 * step_s).min(shape.lifetime_s);
        for fix in robots(index)
            .into_iter()
            .filter(|fix| fix.sees == Some(true))
        {
            puffs.note_sight(fix.robot, fix.point, frame.time_s, seconds);
        }
        puffs.age_to(frame.time_s);
        doses.push(puffs.meet(points[index], seconds));
    }
    doses
}

/// The distance from a point to the nearest robot that sees the participant.
pub fn nearest_seeing(fixes: &[RobotFix], point: Point) -> Option<f64> {
    fixes
        .iter()
        .filter(|fix| fix.sees == Some(true))
        .map(|fix| fix.point.distance(point))
        .reduce(f64::min)
}

/// Why these episodes cannot have smoke in space, if they cannot.
pub fn obstacle_to_puffs(episodes: &[&Episode]) -> Option<String> {
    let mut seen = false;
    let mut unseen = false;
    for episode in episodes {
        if episode.frames.iter().all(|frame| frame.point.is_none()) {
            return Some(
                "the tables hold no positions until they are made again from the raw files".into(),
            );
        }
        for fix in episode
            .frames
            .iter()
            .flat_map(|frame| &frame.fixes)
            .filter(|_| episode.has_robots())
        {
            match fix.sees {
                Some(true) => seen = true,
                Some(false) => unseen = true,
                None => {
                    return Some(format!(
                        "the robots of {}/{} have no sight flag of 0 or 1",
                        episode.cohort, episode.participant
                    ));
                }
            }
        }
    }
    (!seen || !unseen).then(|| "the robots' sight flag never changes".into())
}
