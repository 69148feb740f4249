//! Users' files to checked tables. This is the only code that reads a log or a building file.

mod axes;
mod checks;
mod floor;
mod grid_labels;
mod listing;
mod log;
mod region_table;
mod sequences;
mod sheet;
mod site;
#[cfg(test)]
mod tests;
mod tuple;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

pub use listing::Listing;
use listing::LogFile;
pub use log::read_log;
use rayon::prelude::*;
pub use sequences::read_paths;
pub use site::{Site, read_study_site};
pub use tuple::{parse_tuple, split_list};

use crate::building::{Building, Grid, Locator};
use crate::config::{BuildingSettings, Config, check_region_ids};
use crate::error::{Error, Findings, Problem, Result};
use crate::progress::Progress;
use crate::study::{Frame, InputFiles, building_rows, load_frames, position_rows};
use crate::tables::{
    CROSSINGS, CrossingRow, FLOOR_PLAN, FRAMES, INPUTS, InputRow, LOGS, LogRow, POSITIONS, PlanRow, REGIONS, RegionRow,
    Row, Store, TRACE_REGIONS, TRACES, Table, TraceRow, hash,
};
use crate::text::count;

type ReadLog = (LogRow, Vec<Frame>);

/// All that the inputs hold.
pub struct Ingested {
    pub site: Site,
    pub logs: Vec<ReadLog>,
    parsed: usize,
    trace_regions: Vec<RegionRow>,
    traces: Vec<TraceRow>,
}

/// The stage. `earlier` is the derived folder, if it holds an intact result to take unchanged logs from.
pub fn run(
    config: &Config,
    listing: Listing,
    files: &InputFiles,
    earlier: Option<&Store>,
    store: &Store,
) -> Result<String> {
    let pinned =
        |file: String| files.is_readable(&file).then(|| InputRow { fingerprint: files.digest(&file).into(), file });
    let inputs: Vec<InputRow> = listing.files(config).into_iter().filter_map(pinned).collect();
    let (ingested, findings) = read_inputs(config, listing, files, earlier);
    let Some(ingested) = ingested.filter(|_| findings.errors.is_empty()) else {
        return Err(Error::Input(findings.errors));
    };
    findings.warnings.iter().for_each(|warning| store.warn(warning));
    let Ingested { site: Site { building, grids }, logs, parsed, trace_regions, traces } = ingested;
    store.write(&REGIONS, &building_rows(sequences::STUDY_SITE, &building))?;
    store.write(&CROSSINGS, &crossing_rows(&building))?;
    store.write(&FLOOR_PLAN, &plan_rows(&grids))?;
    store.write(&TRACE_REGIONS, &trace_regions)?;
    store.write(&TRACES, &traces)?;
    store.write(&INPUTS, &inputs)?;
    write_by_log(store, &FRAMES, &logs, |log, frames| {
        frames.iter().map(|frame| frame.to_row(&log.cohort, &log.participant, &building)).collect()
    })?;
    write_by_log(store, &POSITIONS, &logs, |log, frames| position_rows(&log.cohort, &log.participant, frames))?;
    let rows: Vec<LogRow> = logs.into_iter().map(|(log, _)| log).collect();
    store.write(&LOGS, &rows)?;
    Ok(format!("parsed {}, reused {}", count(parsed, "log"), rows.len() - parsed))
}

/// A few logs at a time, so that their rows are never all in memory.
fn write_by_log<R: Row>(
    store: &Store,
    table: &Table<R>,
    logs: &[ReadLog],
    rows: impl Fn(&LogRow, &[Frame]) -> Vec<R> + Sync,
) -> Result<()> {
    let mut writer = store.stream::<R>(&table.file())?;
    for group in logs.chunks(16) {
        let batches: Vec<_> = group.par_iter().map(|(log, frames)| R::to_batch(&rows(log, frames))).collect();
        batches.iter().try_for_each(|batch| writer.append_batch(batch))?;
    }
    writer.finish()
}

/// Reads everything and finds every problem; it writes nothing.
pub fn read_inputs(
    config: &Config,
    listing: Listing,
    files: &InputFiles,
    earlier: Option<&Store>,
) -> (Option<Ingested>, Findings) {
    let (settings, mut findings) = (&config.settings, listing.findings);
    let source = |file: &str| files.read(config, file);
    let Some(site) = read_study_site(&source, &settings.building, &mut findings) else {
        // Without a building the logs cannot be placed, but their own faults can still be listed.
        let nowhere = Grid { rows: 1, columns: 1, ids: vec![None] };
        let locator = locator(&Site { building: Building::new(Vec::new()), grids: vec![nowhere] }, &settings.building);
        let fault = |log: &LogFile| {
            source(&log.path).and_then(|bytes| read_log(&log.path, &bytes, &settings.logs.columns, &locator)).err()
        };
        findings.errors.par_extend(listing.logs.par_iter().filter_map(fault));
        return (None, findings);
    };
    findings.errors.extend(check_region_ids(&site.building, settings));
    let read_traces = || {
        let mut findings = Findings::default();
        (sequences::read_traces(&source, &settings.traces, &site.building, &mut findings), findings)
    };
    let (((trace_regions, traces), trace_findings), (logs, parsed)) =
        rayon::join(read_traces, || read_logs(config, &listing.logs, files, &site, earlier));
    findings.absorb(trace_findings);
    let mut logs: Vec<ReadLog> = logs.into_iter().filter_map(|log| findings.keep(log)).collect();
    logs.sort_by(|(a, _), (b, _)| (&a.cohort, &a.participant).cmp(&(&b.cohort, &b.participant)));
    checks::check_logs(&logs, settings, &mut findings);
    (Some(Ingested { site, logs, parsed, trace_regions, traces }), findings)
}

pub fn locator(site: &Site, settings: &BuildingSettings) -> Locator {
    Locator::new(
        &site.building,
        &site.grids,
        &settings.floor_heights,
        settings.cell_size,
        settings.origin,
        settings.snap_cells,
    )
}

/// Each log, and how many had to be parsed.
fn read_logs(
    config: &Config,
    logs: &[LogFile],
    files: &InputFiles,
    site: &Site,
    earlier: Option<&Store>,
) -> (Vec<Result<ReadLog, Problem>>, usize) {
    let (building, columns) = (&config.settings.building, &config.settings.logs.columns);
    let (locator, axes) = (locator(site, building), axes::AxisTest::new(site, building));
    // All that a log's frames depend on, besides its bytes.
    let ids: Vec<_> =
        site.building.regions().map(|region| (site.building.id(region), site.building.neighbours(region))).collect();
    let placing = (&building.floor_heights, building.cell_size, building.origin, building.snap_cells);
    let read_with = hash(format!("{columns:?} {placing:?} {ids:?} {:?}", plan_rows(&site.grids)).as_bytes());
    let mut known = earlier.and_then(|store| earlier_logs(store, &site.building, &read_with)).unwrap_or_default();
    let jobs: Vec<_> = logs.iter().map(|log| (log, known.remove(files.digest(&log.path)))).collect();
    let (progress, parsed) = (Progress::new("reading logs", logs.len(), config.quiet), AtomicUsize::new(0));
    let read = |(file, known): (&LogFile, Option<ReadLog>)| {
        let (cohort, participant, path) = (file.cohort.clone(), file.participant.clone(), file.path.clone());
        progress.advance(1);
        if let Some((row, frames)) = known {
            return Ok((LogRow { cohort, participant, file: path, ..row }, frames));
        }
        parsed.fetch_add(1, Ordering::Relaxed);
        let log = read_log(&path, &files.read(config, &path)?, columns, &locator)?;
        let row = LogRow {
            cohort,
            participant,
            fingerprint: files.digest(&path).into(),
            file: path,
            read_with: read_with.clone(),
            episode_digest: log.episode_digest,
            frames: log.frames.len(),
            duration_s: log.frames[log.frames.len() - 1].time_s - log.frames[0].time_s,
            people: log.people,
            on_plan_share: log.on_plan_share,
            repeated_frames: log.repeated_frames,
            missing_positions: log.missing_positions,
            robots: log.robots,
            frames_without_robots: log.frames_without_robots,
            robot_travel: log.robot_travel,
            better_axes: axes.better_reading(&log.positions).unwrap_or_default(),
        };
        Ok((row, log.frames))
    };
    (jobs.into_par_iter().with_max_len(1).map(read).collect(), parsed.into_inner())
}

/// The logs of the last run that were read in the same way, by the hash of their files.
fn earlier_logs(store: &Store, building: &Building, read_with: &str) -> Option<BTreeMap<String, ReadLog>> {
    let rows = store.read(&LOGS).ok().filter(|rows| rows.iter().all(|row| row.read_with == read_with))?;
    let mut frames = load_frames(store, building).ok()?;
    let with_frames = |row: LogRow| {
        let frames = frames.remove(&(row.cohort.clone(), row.participant.clone()))?;
        Some((row.fingerprint.clone(), (row, frames)))
    };
    rows.into_iter().map(with_frames).collect()
}

fn crossing_rows(building: &Building) -> Vec<CrossingRow> {
    let row = |route: crate::building::Route| {
        let [from_region, through, to_region] =
            [route.from?, route.through, route.to?].map(|region| building.id(region));
        Some(CrossingRow { from_region, through, to_region, cells: building.crossing(route)? })
    };
    building.routes().filter_map(row).collect()
}

fn plan_rows(grids: &[Grid]) -> Vec<PlanRow> {
    let mut runs: Vec<PlanRow> = Vec::new();
    for (grid, floor) in grids.iter().zip(1..) {
        for (cell, region) in grid.cells() {
            match runs.last_mut() {
                Some(run)
                    if (run.floor, run.row, run.column + run.length, run.region)
                        == (floor, cell.row, cell.column, region) =>
                {
                    run.length += 1
                }
                _ => runs.push(PlanRow { floor, row: cell.row, column: cell.column, length: 1, region }),
            }
        }
    }
    runs
}
