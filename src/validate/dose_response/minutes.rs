//! Compares a cohort's victims in each minute with those of the episodes simulated for it.
//!
//! People are the independent units, so a person's episodes are averaged first. The interval is
//! Student's t over the people.

use std::collections::BTreeMap;

use super::MeasuredEpisode;
use super::regression::victims_after_frame;
use crate::stats::{Estimate, mean};
use crate::study::Episode;
use crate::tables::MinuteRow;

const MINUTE_S: f64 = 60.0;

/// An episode's victims in each minute. A last minute counts only if it lasts half of it, or if it
/// is the only one.
pub fn victims_by_minute(episode: &Episode) -> Vec<f64> {
    let frames = &episode.frames;
    let minutes_at = |frame: usize| (frames[frame].time_s - frames[0].time_s) / MINUTE_S;
    let last_frame = frames.len() - 1;
    let minutes = (minutes_at(last_frame).round() as usize).max(1);

    let mut by_minute = vec![0.0; minutes];
    for frame in 0..last_frame {
        if let Some(victims) = by_minute.get_mut(minutes_at(frame) as usize) {
            *victims += victims_after_frame(episode, frame) as f64;
        }
    }
    by_minute
}

/// A row for each minute that someone in the cohort reached.
pub fn rows(
    cohort: &str,
    real: &[MeasuredEpisode],
    simulated: &[MeasuredEpisode],
) -> Vec<MinuteRow> {
    let mut rows = Vec::new();
    for minute in 0.. {
        let real_means = mean_of_each_person(real, cohort, minute);
        if real_means.is_empty() {
            break;
        }

        let observed = Estimate::of_mean(&real_means);
        let (observed_lo, observed_hi) = observed.interval_95();
        rows.push(MinuteRow {
            cohort: cohort.into(),
            minute: minute + 1,
            observed: observed.value,
            observed_lo,
            observed_hi,
            simulated: mean(&mean_of_each_person(simulated, cohort, minute)),
        });
    }
    rows
}

/// The mean victims in one minute, of each person in the cohort who reached it.
fn mean_of_each_person(episodes: &[MeasuredEpisode], cohort: &str, minute: usize) -> Vec<f64> {
    let mut by_person: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
    for episode in episodes.iter().filter(|episode| episode.cohort == cohort) {
        if let Some(&victims) = episode.victims_by_minute.get(minute) {
            by_person.entry(episode.person).or_default().push(victims);
        }
    }
    by_person.values().map(|victims| mean(victims)).collect()
}
