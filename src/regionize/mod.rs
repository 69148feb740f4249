//! Frames to visits, with robot influence and a record of each episode's quality.

mod change;
mod cohorts;
mod cut;
mod folds;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use change::Follower;
pub use cut::cut;
pub use folds::fold_of;
use rayon::prelude::*;

use crate::building::{Building, Reach};
use crate::config::{Cohort, Config, NO_ROBOTS, Settings};
use crate::error::{Error, Result};
use crate::study::{self, Episode, Frame, load_building, load_frames};
use crate::tables::{
    COHORTS, ConnectionRow, EPISODES, EVENTS, EpisodeRow, EventRow, LOGS, LogRow,
    MISSING_CONNECTIONS, OCCUPANCY, OccupancyRow, QUALITY, QualityRow, Store,
};
use crate::text::{count, some_of};
use crate::vocabulary::Outcome;

pub fn run(config: &Config, store: &Store) -> Result<String> {
    let building = load_building(store)?;
    let mut frames = load_frames(store, &building)?;
    let with_frames = |log: LogRow| {
        let frames = frames.remove(&(log.cohort.clone(), log.participant.clone()));
        let frames = frames.filter(|_| config.settings.cohorts.contains_key(&log.cohort));
        Ok((
            log,
            frames.ok_or_else(|| {
                store.damaged(&LOGS.file(), "does not match the frames or the cohorts")
            })?,
        ))
    };
    let logs = store
        .read(&LOGS)?
        .into_iter()
        .map(with_frames)
        .collect::<Result<_>>()?;
    let Regionized {
        episodes,
        quality,
        connections,
        warnings,
    } = regionize(logs, &building, &config.settings);
    warnings.iter().for_each(|warning| store.warn(warning));
    let events: Vec<EventRow> = episodes
        .iter()
        .flat_map(|episode| episode.event_rows(&building))
        .collect();
    store.write(&EVENTS, &events)?;
    store.write(
        &EPISODES,
        &episodes.iter().map(episode_row).collect::<Vec<_>>(),
    )?;
    store.write(
        &COHORTS,
        &cohorts::summarise(&episodes).map_err(Error::other)?,
    )?;
    store.write(&OCCUPANCY, &occupancy(&episodes, &building))?;
    store.write(&QUALITY, &quality)?;
    store.write(&MISSING_CONNECTIONS, &connections)?;
    Ok(format!(
        "{} in {}",
        count(events.len(), "visit"),
        count(episodes.len(), "episode")
    ))
}

pub struct Regionized {
    pub episodes: Vec<Episode>,
    quality: Vec<QualityRow>,
    connections: Vec<ConnectionRow>,
    pub warnings: Vec<String>,
}

pub fn regionize(
    logs: Vec<(LogRow, Vec<Frame>)>,
    building: &Building,
    settings: &Settings,
) -> Regionized {
    let reach = study::reach(building, settings);
    let files: Vec<String> = logs.iter().map(|(log, _)| log.file.clone()).collect();
    let (episodes, quality): (Vec<_>, Vec<_>) = logs
        .into_par_iter()
        .map(|(log, frames)| episode(log, frames, building, &reach, settings))
        .unzip();
    let connections = missing_connections(&episodes, building);
    let missing = connections.iter().map(|row| {
        let ConnectionRow { from_region, to_region, hops, jumps, episodes } = row;
        let [from, to] = [from_region, to_region].map(|&id| building.region(id).map_or("", |region| &building.info(region).name));
format!(
            "possibly missing connection {from_region}-{to_region}: {hops} hops apart, but crossed in {} ({episodes}); they are “{from}” and “{to}”",
            count(*jumps, "jump")
        )
    });
    let gaps = files.iter().zip(&quality).filter(|(_, row)| row.gaps > 0);
    let warnings =
        missing
            .chain(without_control(&episodes))
            .chain(gaps.map(|(file, row)| {
                format!("{file}: dropped frames leave {}", count(row.gaps, "gap"))
            }))
            .collect();
    Regionized {
        episodes,
        quality,
        connections,
        warnings,
    }
}

fn episode(
    log: LogRow,
    frames: Vec<Frame>,
    building: &Building,
    reach: &Reach,
    settings: &Settings,
) -> (Episode, QualityRow) {
    let LogRow {
        cohort,
        participant,
        people,
        ..
    } = log;
    let Cohort {
        condition, batch, ..
    } = settings.cohorts[&cohort].clone();
    let cut = cut(
        &frames,
        building,
        (condition != NO_ROBOTS).then_some(reach),
        settings,
    );
    let quality = QualityRow {
        cohort: cohort.clone(),
        participant: participant.clone(),
        frames: frames.len(),
        unlabelled_frames: frames.iter().filter(|frame| frame.region.is_none()).count(),
        wall_clips: cut.wall_clips,
        bridges: cut.visits.iter().filter(|visit| visit.bridged).count(),
        jumps: cut.visits.iter().filter(|visit| visit.jump).count(),
        gaps: cut.gaps,
    };
    let fold = fold_of(&participant, &settings.folds);
    (
        Episode {
            cohort,
            participant,
            condition,
            batch,
            fold,
            people,
            frames,
            visits: cut.visits,
        },
        quality,
    )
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
    }
}

fn occupancy(episodes: &[Episode], building: &Building) -> Vec<OccupancyRow> {
    let empty = |region| OccupancyRow {
        region: building.id(region),
        visits: 0,
        episodes: 0,
        dwell_s: 0.0,
        time_share: 0.0,
    };
    let mut rows: Vec<OccupancyRow> = building.regions().map(empty).collect();
    let whole_s: f64 = episodes
        .iter()
        .map(|episode| episode.total(Outcome::Dwell))
        .sum();
    for episode in episodes {
        for visit in &episode.visits {
            let row = &mut rows[visit.region.index()];
            row.visits += 1;
            row.dwell_s += visit.dwell_s;
            row.time_share = row.dwell_s / whole_s;
        }
        study::distinct(episode.visits.iter().map(|visit| visit.region))
            .iter()
            .for_each(|region| rows[region.index()].episodes += 1);
    }
    rows
}

fn missing_connections(episodes: &[Episode], building: &Building) -> Vec<ConnectionRow> {
    let mut jumps: BTreeMap<_, Vec<String>> = BTreeMap::new();
    for episode in episodes {
        for pair in episode.visits.windows(2).filter(|pair| pair[1].jump) {
            jumps
                .entry((pair[0].region, pair[1].region))
                .or_default()
                .push(format!("{}/{}", episode.cohort, episode.participant));
        }
    }
    let row = |((from, to), names): (_, Vec<String>)| ConnectionRow {
        from_region: building.id(from),
        to_region: building.id(to),
        hops: building.hops(from, to),
        jumps: names.len(),
        episodes: some_of(study::distinct(names)),
    };
    jumps.into_iter().map(row).collect()
}

/// A study without any control is told so by `calibrate`.
fn without_control(episodes: &[Episode]) -> Vec<String> {
    let (robots, control): (Vec<&Episode>, Vec<&Episode>) =
        episodes.iter().partition(|episode| episode.has_robots());
    let controlled = study::batches(&control);
    let mut warnings = Vec::new();
    for (condition, batch) in study::distinct(
        robots
            .iter()
            .map(|episode| (&episode.condition, &episode.batch)),
    ) {
        if !control.is_empty() && !controlled.contains(batch) {
            warnings.push(format!(
                "the condition {condition} has no control in its batch, {batch}, so there its effects rest only on how the smoke varied among its own participants; if it was run with a control cohort, give both the same `batch`"
            ));
        }
    }
    warnings
}
