//! Cuts one episode's frames into visits.

use super::change::Change;
use crate::building::{Building, Reach, Region};
use crate::config::Settings;
use crate::study::{Frame, Visit, frame_slots, influence_by_frame, nominal_step_s};

#[derive(Debug, Default)]
pub struct Cut {
    pub visits: Vec<Visit>,
    /// Frames that showed the participant across a thin wall.
    pub wall_clips: usize,
    pub gaps: usize,
}

/// `reach` is `None` for a cohort without robots.
pub fn cut(
    frames: &[Frame],
    building: &Building,
    reach: Option<&Reach>,
    settings: &Settings,
) -> Cut {
    let rules = &settings.visits;
    let step_s = nominal_step_s(frames);
    let mut cut = Cut {
        gaps: (1..frames.len())
            .filter(|&frame| frame_slots(frames, frame, step_s) > 1)
            .count(),
        ..Cut::default()
    };
    // Frames before the first label belong to the first visit.
    let Some(region) = frames.iter().find_map(|frame| frame.region) else {
        return cut;
    };
    let mut open = opened(region, 0, frames);

    for (index, frame) in frames.iter().enumerate().skip(1) {
        let Some(label) = frame.region.filter(|&label| label != open.region) else {
            continue;
        };
        let change = Change::between(open.region, label, building, rules);
        if change == Change::WallClip {
            cut.wall_clips += 1;
            continue;
        }
        let is_far = |frame: &Frame| {
            frame
                .region
                .is_some_and(|region| building.hops(open.region, region) > 2)
        };
        // Half a step of slack keeps the jitter of the clock from deciding which frame is the last.
        let mut soon = frames[index..]
            .iter()
            .take_while(|later| later.time_s - frame.time_s < rules.jump_after_s - step_s / 2.0);
        if change == Change::Jump && !soon.all(is_far) {
            continue;
        }
        let mut ended = closed(open, index, frames);

        let bridge = change.bridge().map(|region| {
            ended.dwell_s = (ended.dwell_s - rules.bridge_s).max(rules.bridge_s);
            Visit {
                start_s: frame.time_s - rules.bridge_s,
                dwell_s: rules.bridge_s,
                bridged: true,
                ..opened(region, index, frames)
            }
        });
        cut.visits.extend([ended].into_iter().chain(bridge));
        open = Visit {
            jump: change == Change::Jump,
            ..opened(label, index, frames)
        };
    }
    if open.first_frame + 1 < frames.len() {
        cut.visits.push(Visit {
            censored: true,
            ..closed(open, frames.len() - 1, frames)
        });
    }
    if let Some(reach) = reach {
        add_influence(&mut cut.visits, frames, reach, settings.influence.window_s);
    }
    cut
}

fn opened(region: Region, frame: usize, frames: &[Frame]) -> Visit {
    Visit {
        region,
        start_s: frames[frame].time_s,
        dwell_s: 0.0,
        shots: 0,
        victims: 0,
        influence: 0.0,
        bridged: false,
        jump: false,
        censored: false,
        first_frame: frame,
        closing_frame: frame,
    }
}

fn closed(visit: Visit, closing_frame: usize, frames: &[Frame]) -> Visit {
    let first = &frames[visit.first_frame];
    let closing = &frames[closing_frame];
    // Counts already on the episode's first frame belong to the first visit.
    let (shots, victims) = if visit.first_frame == 0 {
        (0, 0)
    } else {
        (first.shots, first.victims)
    };
    Visit {
        dwell_s: closing.time_s - first.time_s,
        shots: closing.shots - shots,
        victims: closing.victims - victims,
        closing_frame,
        ..visit
    }
}

/// The mean of the influence at a visit's first and closing frames. A bridged visit was passed at some time during the
/// visit before it, so it takes that one's frames.
fn add_influence(visits: &mut [Visit], frames: &[Frame], reach: &Reach, window_s: f64) {
    let mut readings: Vec<Vec<usize>> = vec![Vec::new(); frames.len()];
    for (index, visit) in visits.iter().enumerate() {
        readings[visits[index - usize::from(visit.bridged)].first_frame].push(index);
        readings[visit.closing_frame].push(index);
    }
    influence_by_frame(
        frames,
        reach,
        window_s,
        |frame| &frames[frame].robots,
        |frame, smoke| {
            for &index in &readings[frame] {
                visits[index].influence += smoke.at(visits[index].region) / 2.0;
            }
        },
    );
}
