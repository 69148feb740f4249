//! Loads the external traces, and the buildings in which they took place.

use super::building_from_rows;
use crate::building::Building;
use crate::error::Result;
use crate::study::TraceStep;
use crate::tables::{Store, TRACE_REGIONS, TRACES, TraceRow};

/// Loads the name, the building and the visits of each external trace.
pub fn load_traces(store: &Store) -> Result<Vec<(String, Building, Vec<TraceStep>)>> {
    let region_rows = store.read(&TRACE_REGIONS)?;
    let trace_rows = store.read(&TRACES)?;

    let mut traces = Vec::new();
    for rows in trace_rows.chunk_by(|a, b| a.trace == b.trace) {
        let site = &rows[0].site;
        let building = building_from_rows(region_rows.iter().filter(|row| row.site == *site));

        let steps = rows
            .iter()
            .map(|row| step_from_row(row, &building))
            .collect::<Result<_>>()?;
        traces.push((rows[0].trace.clone(), building, steps));
    }
    Ok(traces)
}

fn step_from_row(row: &TraceRow, building: &Building) -> Result<TraceStep> {
    Ok(TraceStep {
        targets: building.stored_regions(&row.targets)?,
        victims: building.stored_regions(&row.victims)?,
        region: building.stored_region(row.region)?,
    })
}
