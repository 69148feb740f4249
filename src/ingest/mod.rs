//! Users' files to checked tables. This is the only code that reads a log or a building file.

mod axes;
mod checks;
mod coverage;
mod draft;
mod listing;
mod log;
mod logs;
mod pattern;
mod scales;
mod sequences;
mod sheet;
mod site;
#[cfg(test)]
mod tests;
mod tuple;

pub use draft::draft;
pub use listing::Listing;
pub use log::read_log;
use rayon::prelude::*;
pub use sequences::read_paths;
pub use site::{Site, read_study_site};
pub use tuple::{TupleList, parse_tuple, parse_vector};

use crate::building::{Building, Grid, Locator};
use crate::config::{BuildingSettings, Config, check_region_ids};
use crate::error::{Error, Findings, Result};
use crate::study::{Frame, InputFiles, building_rows, position_rows};
use crate::tables::{
    CROSSINGS, CrossingRow, FLOOR_PLAN, FRAMES, INPUTS, InputRow, LOGS, LogRow, POSITIONS, PlanRow,
    REGIONS, RegionRow, Row, SCALES, ScaleRow, Store, TRACE_REGIONS, TRACES, Table, TraceRow,
};
use crate::text::count;

type ReadLog = (LogRow, Vec<Frame>);

/// All that could be read of the inputs. It is fit to use only if there were no errors.
#[derive(Default)]
pub struct Ingested {
    pub site: Option<Site>,
    pub logs: Vec<ReadLog>,
    pub scales: Vec<ScaleRow>,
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
    let pinned = |file: String| {
        files.is_readable(&file).then(|| InputRow {
            fingerprint: files.digest(&file).into(),
            file,
        })
    };
    let inputs: Vec<InputRow> = listing
        .files(config)
        .into_iter()
        .filter_map(pinned)
        .collect();
    let (ingested, findings) = read_inputs(config, listing, files, earlier);
    let (
        Ingested {
            site: Some(site),
            logs,
            scales,
            parsed,
            trace_regions,
            traces,
        },
        [],
    ) = (ingested, &findings.errors[..])
    else {
        return Err(Error::Input(findings.errors));
    };
    findings
        .warnings
        .iter()
        .for_each(|warning| store.warn(warning));
    let Site {
        building, grids, ..
    } = site;
    if let Some(lacking) = scales::what_is_lacking(&config.settings) {
        store.leave_out(lacking, "the study does not record them");
    }
    store.write(&SCALES, &scales)?;
    store.write(&REGIONS, &building_rows(sequences::STUDY_SITE, &building))?;
    store.write(&CROSSINGS, &crossing_rows(&building))?;
    store.write(&FLOOR_PLAN, &plan_rows(&grids))?;
    store.write(&TRACE_REGIONS, &trace_regions)?;
    store.write(&TRACES, &traces)?;
    store.write(&INPUTS, &inputs)?;
    write_by_log(store, &FRAMES, &logs, |log, frames| {
        frames
            .iter()
            .map(|frame| frame.to_row(&log.cohort, &log.participant, &building))
            .collect()
    })?;
    write_by_log(store, &POSITIONS, &logs, |log, frames| {
        position_rows(&log.cohort, &log.participant, frames)
    })?;
    let rows: Vec<LogRow> = logs.into_iter().map(|(log, _)| log).collect();
    store.write(&LOGS, &rows)?;
    Ok(format!(
        "parsed {}, reused {}",
        count(parsed, "log"),
        rows.len() - parsed
    ))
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
        let batches: Vec<_> = group
            .par_iter()
            .map(|(log, frames)| R::to_batch(&rows(log, frames)))
            .collect();
        batches
            .iter()
            .try_for_each(|batch| writer.append_batch(batch))?;
    }
    writer.finish()
}

/// Reads everything and finds every problem; it writes nothing.
pub fn read_inputs(
    config: &Config,
    listing: Listing,
    files: &InputFiles,
    earlier: Option<&Store>,
) -> (Ingested, Findings) {
    let settings = &config.settings;
    let Listing {
        logs,
        open_exclusions,
        mut findings,
    } = listing;
    let source = |file: &str| files.read(config, file);
    let Some(site) = read_study_site(&source, settings, &mut findings) else {
        // Without a building the logs cannot be placed, but their own faults can still be listed, and their tracks drawn.
        let grids = vec![Grid {
            rows: 1,
            columns: 1,
            ids: vec![None],
        }];
        let nowhere = Site {
            building: Building::new(Vec::new()),
            grids,
            cell_size: 1.0,
            origin: [0.0; 2],
        };
        let (logs, _) = logs::read_all(
            config,
            &logs,
            &open_exclusions,
            files,
            &nowhere,
            None,
            &mut findings,
        );
        return (
            Ingested {
                logs,
                ..Ingested::default()
            },
            findings,
        );
    };
    findings
        .errors
        .extend(check_region_ids(&site.building, settings));
    let read_traces = || {
        let mut findings = Findings::default();
        (
            sequences::read_traces(&source, &settings.traces, &site.building, &mut findings),
            findings,
        )
    };
    let (((trace_regions, traces), trace_findings), (logs, parsed)) =
        rayon::join(read_traces, || {
            logs::read_all(
                config,
                &logs,
                &open_exclusions,
                files,
                &site,
                earlier,
                &mut findings,
            )
        });
    findings.absorb(trace_findings);
    checks::check_logs(&logs, settings, site.cell_size, &mut findings);
    if !settings.is_in_first_format() && findings.errors.is_empty() {
        findings.warnings.extend(coverage::doubt(&site, &logs));
    }
    let scales = scales::measure(&site, &logs, settings, &mut findings);
    (
        Ingested {
            site: Some(site),
            logs,
            scales,
            parsed,
            trace_regions,
            traces,
        },
        findings,
    )
}

pub fn locator(site: &Site, settings: &BuildingSettings) -> Locator {
    Locator::new(
        &site.building,
        &site.grids,
        &settings.floor_heights,
        site.cell_size,
        site.origin,
        settings.snap_cells,
    )
}

fn crossing_rows(building: &Building) -> Vec<CrossingRow> {
    let row = |route: crate::building::Route| {
        let [from_region, through, to_region] =
            [route.from?, route.through, route.to?].map(|region| building.id(region));
        Some(CrossingRow {
            from_region,
            through,
            to_region,
            cells: building.crossing(route)?,
        })
    };
    building.routes().filter_map(row).collect()
}

pub fn plan_rows(grids: &[Grid]) -> Vec<PlanRow> {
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
                _ => runs.push(PlanRow {
                    floor,
                    row: cell.row,
                    column: cell.column,
                    length: 1,
                    region,
                }),
            }
        }
    }
    runs
}
