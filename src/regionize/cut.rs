//! Cuts one episode's frames into visits.
//!
//! A visit runs from its first frame to the first frame that shows another region, which closes it
//! and opens the next. A frame without a region changes nothing. [`RegionChange`] has the rules for
//! frames that show a region which is no neighbour.

use super::change::RegionChange;
use crate::building::{Building, Region, SmokeReach};
use crate::config::Settings;
use crate::study::{Frame, Visit, influence_by_frame, nominal_step_s, steps_before_frame};

/// An episode's visits, with counts of the faults in its frames.
#[derive(Debug, Default)]
pub struct Cut {
    pub visits: Vec<Visit>,
    /// Frames that showed the participant across a thin wall.
    pub wall_clips: usize,
    /// Steps so long that frames must have been dropped.
    pub gaps: usize,
}

/// Cuts `frames` into visits. With a `reach`, each visit also gets the robots' influence; a cohort
/// without robots has none.
pub fn cut(
    frames: &[Frame],
    building: &Building,
    reach: Option<&SmokeReach>,
    settings: &Settings,
) -> Cut {
    let rules = &settings.visits;
    let step_s = nominal_step_s(frames);
    let mut cut = Cut {
        gaps: count_gaps(frames, step_s),
        ..Cut::default()
    };

    // Frames before the first one with a region belong to the first visit.
    let Some(first_region) = frames.iter().find_map(|frame| frame.region) else {
        return cut;
    };
    let mut current = open_visit(first_region, 0, frames);

    // Half a step of slack keeps the jitter of the clock from deciding which frame is the last.
    let jump_lasts_s = rules.jump_after_s - step_s / 2.0;

    for (index, frame) in frames.iter().enumerate().skip(1) {
        let Some(region) = frame.region.filter(|&region| region != current.region) else {
            continue;
        };

        let change = RegionChange::between(current.region, region, building, rules);
        if change == RegionChange::WallClip {
            cut.wall_clips += 1;
            continue;
        }
        let is_jump = change == RegionChange::Jump;
        if is_jump && !stays_far(&frames[index..], current.region, jump_lasts_s, building) {
            continue;
        }

        let mut ended = close_visit(current, index, frames);
        if let RegionChange::Bridged(crossed) = change {
            // The region that was crossed takes its time from the visit before it.
            ended.dwell_s = (ended.dwell_s - rules.bridge_s).max(rules.bridge_s);
            cut.visits.push(ended);
            cut.visits.push(Visit {
                start_s: frame.time_s - rules.bridge_s,
                dwell_s: rules.bridge_s,
                bridged: true,
                ..open_visit(crossed, index, frames)
            });
        } else {
            cut.visits.push(ended);
        }

        current = open_visit(region, index, frames);
        current.jump = is_jump;
    }

    // The end of the log censors the last visit. One that began on the last frame has no length.
    let last_frame = frames.len() - 1;
    if current.first_frame < last_frame {
        current.censored = true;
        cut.visits.push(close_visit(current, last_frame, frames));
    }

    if let Some(reach) = reach {
        add_influence(&mut cut.visits, frames, reach, settings.influence.window_s);
    }
    cut
}

fn count_gaps(frames: &[Frame], step_s: f64) -> usize {
    (1..frames.len())
        .filter(|&frame| steps_before_frame(frames, frame, step_s) > 1)
        .count()
}

/// Whether every frame in the first `seconds` of `frames` is more than two hops from `origin`.
fn stays_far(frames: &[Frame], origin: Region, seconds: f64, building: &Building) -> bool {
    let start_s = frames[0].time_s;
    let is_far = |region: Region| building.hops(origin, region) > 2;

    frames
        .iter()
        .take_while(|frame| frame.time_s - start_s < seconds)
        .all(|frame| frame.region.is_some_and(is_far))
}

/// A visit that begins at `first_frame`, and has no length or outcomes yet.
fn open_visit(region: Region, first_frame: usize, frames: &[Frame]) -> Visit {
    Visit {
        region,
        start_s: frames[first_frame].time_s,
        dwell_s: 0.0,
        shots: 0,
        victims: 0,
        influence: 0.0,
        bridged: false,
        jump: false,
        censored: false,
        first_frame,
        closing_frame: first_frame,
    }
}

/// Gives a visit its length and outcomes, from the running totals at its two ends.
fn close_visit(mut visit: Visit, closing_frame: usize, frames: &[Frame]) -> Visit {
    let first = &frames[visit.first_frame];
    let closing = &frames[closing_frame];

    visit.closing_frame = closing_frame;
    visit.dwell_s = closing.time_s - first.time_s;
    visit.shots = closing.shots;
    visit.victims = closing.victims;

    // Counts that are already on the episode's first frame belong to the first visit.
    if visit.first_frame > 0 {
        visit.shots -= first.shots;
        visit.victims -= first.victims;
    }
    visit
}

/// Gives each visit the mean of the influence in its region at its first and its closing frame.
fn add_influence(visits: &mut [Visit], frames: &[Frame], reach: &SmokeReach, window_s: f64) {
    // For each frame, the visits that take half of their influence from it.
    let mut visits_at: Vec<Vec<usize>> = vec![Vec::new(); frames.len()];
    for (index, visit) in visits.iter().enumerate() {
        // A bridged region was crossed at some time during the visit before it.
        let first_frame = if visit.bridged {
            visits[index - 1].first_frame
        } else {
            visit.first_frame
        };
        visits_at[first_frame].push(index);
        visits_at[visit.closing_frame].push(index);
    }

    influence_by_frame(
        frames,
        reach,
        window_s,
        |frame| &frames[frame].robot_regions,
        |frame, smoke| {
            for &index in &visits_at[frame] {
                let visit = &mut visits[index];
                visit.influence += smoke.influence_in(visit.region) / 2.0;
            }
        },
    );
}
