//! Every log of a study: parsed, or taken from the last run if nothing that it depends on has changed.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::axes::AxisTest;
use super::listing::{LogFile, names_no_log};
use super::log::{Log, Reading};
use super::{ReadLog, Site, locator, plan_rows};
use crate::building::Building;
use crate::config::{Config, Exclusion};
use crate::error::{Findings, Problem};
use crate::progress::Progress;
use crate::study::{InputFiles, load_frames};
use crate::tables::{LOGS, LogRow, Store, hash};

/// The logs that could be read, by cohort and participant, and how many of them had to be parsed.
pub fn read_all(
    config: &Config,
    logs: &[LogFile],
    open_exclusions: &[Exclusion],
    files: &InputFiles,
    site: &Site,
    earlier: Option<&Store>,
    findings: &mut Findings,
) -> (Vec<ReadLog>, usize) {
    let settings = &config.settings;
    let locator = locator(site, &settings.building);
    let axes = AxisTest::new(site, settings);
    let reading = Reading {
        settings,
        locator: &locator,
        open: &|file| files.input(config, file),
    };
    let read_with = all_but_the_bytes(config, site);
    // Whether an exclusion names someone inside a table is known only from reading it.
    let earlier = earlier.filter(|_| open_exclusions.is_empty());
    let mut known = earlier
        .and_then(|store| earlier_logs(store, &site.building, &read_with))
        .unwrap_or_default();
    let jobs: Vec<_> = logs
        .iter()
        .map(|file| (file, known.remove(&fingerprint(file, config, files))))
        .collect();
    let progress = Progress::new("reading logs", logs.len(), config.quiet);
    let read = |(file, known): (&LogFile, Option<Vec<ReadLog>>)| {
        progress.advance(1);
        if let Some(known) = known {
            return Ok((
                known
                    .into_iter()
                    .map(|log| as_of(file, log, config))
                    .collect(),
                Vec::new(),
                false,
            ));
        }
        let (logs, excluded) = reading.read(file)?;
        let fingerprint = fingerprint(file, config, files);
        let with_row = |log: Log| (row(file, &log, &fingerprint, &read_with, &axes), log.frames);
        Ok((logs.into_iter().map(with_row).collect(), excluded, true))
    };
    let results: Vec<Result<(Vec<ReadLog>, _, _), Problem>> =
        jobs.into_par_iter().with_max_len(1).map(read).collect();
    let mut all = Vec::new();
    let mut parsed = 0;
    let mut unused = open_exclusions.to_vec();
    for (file, result) in logs.iter().zip(results) {
        let Some((own, excluded, was_parsed)) = findings.keep(result) else {
            unused.clear();
            continue;
        };
        unused.retain(|exclusion| {
            !excluded
                .iter()
                .any(|name| exclusion.names(&file.cohort, name))
        });
        parsed += if was_parsed { own.len() } else { 0 };
        all.extend(own);
    }
    findings.errors.extend(unused.iter().map(names_no_log));
    all.sort_by(|(a, _), (b, _)| (&a.cohort, &a.participant).cmp(&(&b.cohort, &b.participant)));
    (all, parsed)
}

/// A hash of all that a log's frames depend on, besides its own files.
fn all_but_the_bytes(config: &Config, site: &Site) -> String {
    let settings = &config.settings;
    let building = &site.building;
    let graph: Vec<_> = building
        .regions()
        .map(|region| (building.id(region), building.neighbours(region)))
        .collect();
    let placing = (
        &settings.building.floor_heights,
        site.cell_size,
        site.origin,
        settings.building.snap_cells,
    );
    let excluded = settings
        .logs
        .columns
        .participant
        .as_ref()
        .map(|_| &settings.exclude);
    hash(
        format!(
            "{:?} {excluded:?} {placing:?} {graph:?} {:?}",
            settings.logs,
            plan_rows(&site.grids)
        )
        .as_bytes(),
    )
}

/// The hash of a log's bytes; or, where it is more or less than one file, of all that says what it is.
fn fingerprint(file: &LogFile, config: &Config, files: &InputFiles) -> String {
    let rows = &config.settings.cohorts[&file.cohort].rows;
    let parts: Vec<_> = file
        .paths()
        .map(|path| (path, files.digest(path)))
        .collect();
    match parts[..] {
        [(_, only)] if rows.is_empty() => only.into(),
        _ => hash(format!("{parts:?} {rows:?} {}", file.participant).as_bytes()),
    }
}

fn row(file: &LogFile, log: &Log, fingerprint: &str, read_with: &str, axes: &AxisTest) -> LogRow {
    LogRow {
        cohort: file.cohort.clone(),
        participant: log.participant.clone(),
        file: file.path.clone(),
        fingerprint: fingerprint.into(),
        read_with: read_with.into(),
        episode_digest: log.episode_digest.clone(),
        frames: log.frames.len(),
        duration_s: log.frames[log.frames.len() - 1].time_s - log.frames[0].time_s,
        people: log.people,
        on_plan_share: log.on_plan_share,
        repeated_frames: log.repeated_frames,
        missing_positions: log.frames.len() - log.positions.len(),
        robots: log.robots,
        frames_without_robots: log.frames_without_robots,
        robot_travel: log.robot_travel,
        better_axes: axes.better_reading(&log.positions).unwrap_or_default(),
        notes: log.notes.join("; "),
    }
}

/// A known log under the name and cohort that its file has now.
fn as_of(file: &LogFile, (row, frames): ReadLog, config: &Config) -> ReadLog {
    let participant = if config.settings.logs.columns.participant.is_some() {
        row.participant
    } else {
        file.participant.clone()
    };
    (
        LogRow {
            cohort: file.cohort.clone(),
            participant,
            file: file.path.clone(),
            ..row
        },
        frames,
    )
}

/// The logs of the last run that were read in the same way, by the hash of their files.
fn earlier_logs(
    store: &Store,
    building: &Building,
    read_with: &str,
) -> Option<BTreeMap<String, Vec<ReadLog>>> {
    let rows = store
        .read(&LOGS)
        .ok()
        .filter(|rows| rows.iter().all(|row| row.read_with == read_with))?;
    let mut frames = load_frames(store, building).ok()?;
    let mut known = BTreeMap::<_, Vec<_>>::new();
    for row in rows {
        let own = frames.remove(&(row.cohort.clone(), row.participant.clone()))?;
        known
            .entry(row.fingerprint.clone())
            .or_default()
            .push((row, own));
    }
    Some(known)
}
