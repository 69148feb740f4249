//! The `regionize` stage: cuts each log's frames into visits.
//!
//! A visit is an unbroken time in one region, and every model is fitted to visits. The stage also
//! gives each participant a fold, and records what had to be repaired in each episode.

mod change;
mod cut;
mod folds;
mod summaries;
#[cfg(test)]
mod tests;
mod warnings;

pub use change::RegionTracker;
pub use cut::cut;
use folds::Identity;
pub use folds::Roster;
use rayon::prelude::*;

use crate::building::{Building, SmokeReach};
use crate::config::{Config, NO_ROBOTS, Settings};
use crate::error::{Error, Result};
use crate::study::{self, Episode, Frame, load_building, load_frames};
use crate::tables::{
    COHORTS, ConnectionRow, EPISODES, EVENTS, EpisodeRow, EventRow, LOGS, LogRow,
    MISSING_CONNECTIONS, OCCUPANCY, QUALITY, QualityRow, Store,
};
use crate::text::count;
use crate::vocabulary::Outcome;

/// Runs the stage, and gives a line that says what it made.
pub fn run(config: &Config, store: &Store) -> Result<String> {
    let building = load_building(store)?;
    let logs = load_logs(store, &building, &config.settings)?;

    let regionized = regionize(logs, &building, &config.settings);
    for warning in &regionized.warnings {
        store.warn(warning);
    }

    let episodes = &regionized.episodes;
    let events: Vec<EventRow> = episodes
        .iter()
        .flat_map(|episode| episode.event_rows(&building))
        .collect();
    let totals: Vec<EpisodeRow> = episodes.iter().map(episode_row).collect();
    let cohorts = summaries::cohorts(&totals).map_err(Error::other)?;
    let occupancy = summaries::occupancy(episodes, &building).map_err(Error::other)?;

    store.write(&EVENTS, &events)?;
    store.write(&EPISODES, &totals)?;
    store.write(&COHORTS, &cohorts)?;
    store.write(&OCCUPANCY, &occupancy)?;
    store.write(&QUALITY, &regionized.quality)?;
    store.write(&MISSING_CONNECTIONS, &regionized.connections)?;

    Ok(format!(
        "{} in {}",
        count(events.len(), "visit"),
        count(episodes.len(), "episode")
    ))
}

/// Each log that `ingest` read, with its frames.
fn load_logs(
    store: &Store,
    building: &Building,
    settings: &Settings,
) -> Result<Vec<(LogRow, Vec<Frame>)>> {
    let mut frames_by_log = load_frames(store, building)?;

    let mut logs = Vec::new();
    for log in store.read(&LOGS)? {
        let key = (log.cohort.clone(), log.participant.clone());
        match frames_by_log.remove(&key) {
            Some(frames) if settings.cohorts.contains_key(&log.cohort) => logs.push((log, frames)),
            _ => {
                let cause = "does not match the frames or the cohorts";
                return Err(store.damaged(&LOGS.file(), cause));
            }
        }
    }
    Ok(logs)
}

/// A study's episodes, and what was found while cutting them.
pub struct Regionized {
    pub episodes: Vec<Episode>,
    quality: Vec<QualityRow>,
    connections: Vec<ConnectionRow>,
    pub warnings: Vec<String>,
}

/// Cuts every log into visits, in parallel. It reads and writes no file.
pub fn regionize(
    logs: Vec<(LogRow, Vec<Frame>)>,
    building: &Building,
    settings: &Settings,
) -> Regionized {
    let reach = study::smoke_reach(building, settings);
    let files: Vec<String> = logs.iter().map(|(log, _)| log.file.clone()).collect();

    let names: Vec<(&str, &str)> = logs
        .iter()
        .map(|(log, _)| (log.cohort.as_str(), log.participant.as_str()))
        .collect();
    let roster = Roster::new(&names, settings);
    let identities: Vec<Identity> = names
        .iter()
        .map(|(cohort, participant)| roster.identify(cohort, participant))
        .collect();
    let mut warnings = roster.warnings();

    let (episodes, quality): (Vec<Episode>, Vec<QualityRow>) = logs
        .into_par_iter()
        .zip(identities)
        .map(|((log, frames), identity)| cut_log(log, identity, frames, building, &reach, settings))
        .unzip();
    let connections = warnings::missing_connections(&episodes, building);

    for connection in &connections {
        warnings.push(warnings::missing_connection_warning(connection, building));
    }
    warnings.extend(warnings::missing_control_warnings(&episodes));
    for (file, quality) in files.iter().zip(&quality) {
        warnings.extend(warnings::gap_warning(file, quality));
    }

    Regionized {
        episodes,
        quality,
        connections,
        warnings,
    }
}

/// Makes one log an episode, and counts what had to be repaired in it.
fn cut_log(
    log: LogRow,
    identity: Identity,
    frames: Vec<Frame>,
    building: &Building,
    reach: &SmokeReach,
    settings: &Settings,
) -> (Episode, QualityRow) {
    let cohort = &settings.cohorts[&log.cohort];
    let has_robots = cohort.condition != NO_ROBOTS;
    let cut = cut(&frames, building, has_robots.then_some(reach), settings);

    let quality = QualityRow {
        cohort: log.cohort.clone(),
        participant: log.participant.clone(),
        frames: frames.len(),
        unlabelled_frames: frames.iter().filter(|frame| frame.region.is_none()).count(),
        wall_clips: cut.wall_clips,
        bridges: cut.visits.iter().filter(|visit| visit.bridged).count(),
        jumps: cut.visits.iter().filter(|visit| visit.jump).count(),
        gaps: cut.gaps,
    };

    let episode = Episode {
        person: identity.person,
        fold: identity.fold,
        cohort: log.cohort,
        participant: log.participant,
        condition: cohort.condition.clone(),
        batch: cohort.batch.clone(),
        people: log.people,
        frames,
        visits: cut.visits,
    };

    (episode, quality)
}

fn episode_row(episode: &Episode) -> EpisodeRow {
    EpisodeRow {
        cohort: episode.cohort.clone(),
        participant: episode.participant.clone(),
        condition: episode.condition.clone(),
        batch: episode.batch.clone(),
        fold: episode.fold,
        people: episode.people,
        visits: episode.visits.len(),
        dwell_s: episode.total(Outcome::Dwell),
        shots: episode.total(Outcome::Shots) as usize,
        victims: episode.total(Outcome::Victims) as usize,
        person: episode.person.clone(),
    }
}
