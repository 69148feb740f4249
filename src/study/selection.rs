//! Selects episodes for an analysis: the controls, the two sides of a comparison, or a bootstrap
//! sample. Apart from the bootstrap, a selection keeps the order of the episodes.

use super::{Episode, LengthClass, distinct, episodes_by_person};
use crate::config::{NO_ROBOTS, Settings};
use crate::seed::Seed;
use crate::vocabulary::Outcome;

/// The episodes without robots that are neither short nor long.
pub fn whole_controls<'a>(episodes: &[&'a Episode], settings: &Settings) -> Vec<&'a Episode> {
    let recorded = episodes.iter().map(|&episode| {
        let duration_s = episode.total(Outcome::Dwell);
        (&*episode.cohort, &*episode.participant, duration_s)
    });
    let odd = LengthClass::odd_among(recorded, settings);

    let mut selected = controls(episodes);
    selected.retain(|episode| {
        let duration_s = episode.total(Outcome::Dwell);
        let is_odd = odd.contains_key(&(&*episode.cohort, &*episode.participant));
        !is_odd && LengthClass::classify(duration_s, settings) == LengthClass::Whole
    });
    selected
}

/// The episodes without robots, or all episodes if every one has robots.
pub fn reference_episodes<'a>(episodes: &[&'a Episode]) -> Vec<&'a Episode> {
    let controls = controls(episodes);
    if controls.is_empty() {
        episodes.to_vec()
    } else {
        controls
    }
}

/// The episodes without robots.
fn controls<'a>(episodes: &[&'a Episode]) -> Vec<&'a Episode> {
    episodes
        .iter()
        .copied()
        .filter(|episode| !episode.has_robots())
        .collect()
}

/// The names of the conditions with robots, sorted.
pub fn robot_conditions(episodes: &[&Episode]) -> Vec<String> {
    let with_robots = episodes.iter().filter(|episode| episode.has_robots());
    distinct(with_robots.map(|episode| episode.condition.clone()))
}

/// The names of the batches, sorted.
pub fn batches(episodes: &[&Episode]) -> Vec<String> {
    distinct(episodes.iter().map(|episode| episode.batch.clone()))
}

/// A condition's episodes, and the control episodes of the same batches. A batch that lacks either
/// is left out.
pub fn comparable_episodes<'a>(episodes: &[&'a Episode], condition: &str) -> Vec<&'a Episode> {
    let batch_has = |batch: &str, condition: &str| {
        episodes
            .iter()
            .any(|episode| episode.batch == batch && episode.condition == condition)
    };
    let mut complete_batches = batches(episodes);
    complete_batches.retain(|batch| batch_has(batch, condition) && batch_has(batch, NO_ROBOTS));

    episodes
        .iter()
        .copied()
        .filter(|episode| complete_batches.contains(&episode.batch))
        .filter(|episode| episode.condition == condition || !episode.has_robots())
        .collect()
}

/// A stratified bootstrap sample: people are drawn with replacement, each with all their episodes,
/// so that each condition keeps its number of people in each batch.
pub fn resample_episodes<'a>(episodes: &[&'a Episode], seed: Seed) -> Vec<&'a Episode> {
    resample_indices(episodes, seed)
        .into_iter()
        .map(|index| episodes[index])
        .collect()
}

/// The indices into `episodes` of such a sample.
pub fn resample_indices(episodes: &[&Episode], seed: Seed) -> Vec<usize> {
    let people = episodes_by_person(episodes);

    // People are alike if they played under the same conditions in the same batches.
    let arm_of = |&index: &usize| (&episodes[index].condition, &episodes[index].batch);
    let strata: Vec<_> = people
        .iter()
        .map(|indices| distinct(indices.iter().map(arm_of)))
        .collect();

    let mut sample = Vec::with_capacity(episodes.len());
    for person in crate::stats::resample(&strata, &mut seed.rng()) {
        sample.extend(&people[person]);
    }
    sample
}
