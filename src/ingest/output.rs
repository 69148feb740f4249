//! Writes what `ingest` has read to the derived tables.

use rayon::prelude::*;

use super::sequences::STUDY_SITE;
use super::{Ingested, IngestedLog, Site};
use crate::building::{Building, FloorGrid};
use crate::error::Result;
use crate::study::{Frame, building_rows, position_rows};
use crate::tables::{
    COHORT_PROFILES, CROSSINGS, CrossingRow, FLOOR_PLAN, FRAMES, INPUTS, InputRow, LOG_RATES, LOGS,
    LogRow, POSITIONS, PlanRow, REGIONS, Row, SCALES, Store, TRACE_REGIONS, TRACES, Table,
};

/// The rows of this many logs are in memory at a time.
const LOGS_AT_A_TIME: usize = 16;

/// Writes all of the stage's tables.
pub fn write_tables(
    store: &Store,
    site: &Site,
    ingested: &Ingested,
    inputs: &[InputRow],
) -> Result<()> {
    let building = &site.building;
    store.write(&SCALES, &ingested.scales)?;
    store.write(&REGIONS, &building_rows(STUDY_SITE, building))?;
    store.write(&CROSSINGS, &crossing_rows(building))?;
    store.write(&FLOOR_PLAN, &plan_rows(&site.grids))?;
    store.write(&TRACE_REGIONS, &ingested.traces.regions)?;
    store.write(&TRACES, &ingested.traces.visits)?;
    store.write(&INPUTS, inputs)?;
    store.write(&LOG_RATES, &ingested.rates)?;
    store.write(&COHORT_PROFILES, &ingested.profiles)?;

    let logs = &ingested.logs;
    write_by_log(store, &FRAMES, logs, |log, frames| {
        frames
            .iter()
            .map(|frame| frame.to_row(&log.cohort, &log.participant, building))
            .collect()
    })?;
    write_by_log(store, &POSITIONS, logs, |log, frames| {
        position_rows(&log.cohort, &log.participant, frames)
    })?;

    let log_rows: Vec<LogRow> = logs.iter().map(|(log, _)| log.clone()).collect();
    store.write(&LOGS, &log_rows)
}

/// Writes a large table a few logs at a time, so that its rows are never all in memory.
fn write_by_log<R: Row>(
    store: &Store,
    table: &Table<R>,
    logs: &[IngestedLog],
    rows_of: impl Fn(&LogRow, &[Frame]) -> Vec<R> + Sync,
) -> Result<()> {
    let mut writer = store.stream::<R>(&table.file())?;

    for chunk in logs.chunks(LOGS_AT_A_TIME) {
        let batches: Vec<_> = chunk
            .par_iter()
            .map(|(log, frames)| R::to_batch(&rows_of(log, frames)))
            .collect();
        for batch in &batches {
            writer.append_batch(batch)?;
        }
    }
    writer.finish()
}

/// One row for each route whose crossing distance is known.
fn crossing_rows(building: &Building) -> Vec<CrossingRow> {
    let mut rows = Vec::new();
    for route in building.routes() {
        if let Some(from) = route.from
            && let Some(to) = route.to
            && let Some(cells) = building.crossing(route)
        {
            rows.push(CrossingRow {
                from_region: building.id(from),
                through: building.id(route.through),
                to_region: building.id(to),
                cells,
            });
        }
    }
    rows
}

/// The grids in run-length encoding: one row for each run of cells that have the same id, along a
/// row of a grid. Floors count from 1.
pub fn plan_rows(grids: &[FloorGrid]) -> Vec<PlanRow> {
    let mut runs: Vec<PlanRow> = Vec::new();
    for (grid, floor) in grids.iter().zip(1..) {
        for (cell, region) in grid.cells() {
            let is_continued_here = |run: &PlanRow| {
                run.floor == floor
                    && run.row == cell.row
                    && run.column + run.length == cell.column
                    && run.region == region
            };

            match runs.last_mut() {
                Some(run) if is_continued_here(run) => run.length += 1,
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
