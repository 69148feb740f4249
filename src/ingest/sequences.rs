//! Reads sequences of regions that come from outside the logs: external traces, on which the models
//! of movement are tested, and the paths that a user gives for evaluating policies.

use super::sheet::{Column, HeadedSheet, Line};
use super::site::{ReadFile, id_list, read_trace_site};
use crate::building::{Building, Region, RegionId};
use crate::config::TraceSettings;
use crate::error::{Findings, Problem};
use crate::study::building_rows;
use crate::tables::{RegionRow, TraceRow};
use crate::text::list_first_few;

/// The name of the study's own building among the sites.
pub const STUDY_SITE: &str = "";

const TRACE_COLUMNS: [&str; 3] = ["Region", "Target", "Victim"];

/// The external traces, as rows of the derived tables.
#[derive(Default)]
pub struct TraceTables {
    /// The regions of the traces' buildings.
    pub regions: Vec<RegionRow>,
    /// The visits of all traces.
    pub visits: Vec<TraceRow>,
}

/// A building in which traces took place, under its name in the settings.
struct TraceSite<'a> {
    name: &'a str,
    building: Building,
}

/// Reads the external traces and their buildings. A trace that names no site took place in
/// `study_building`.
pub fn read_traces(
    read_file: ReadFile,
    settings: &TraceSettings,
    study_building: &Building,
    findings: &mut Findings,
) -> TraceTables {
    let cases = &settings.cases;
    let are_all_missing = || cases.values().all(|case| read_file(&case.path).is_err());
    if settings.optional && !cases.is_empty() && are_all_missing() {
        let cause = "none of the cases' files is there, so the external traces are left out";
        let warning = Problem::new("settings", cause).at("traces");
        findings.warnings.push(warning);
        return TraceTables::default();
    }

    let sites = read_sites(read_file, settings, study_building, findings);
    let mut tables = TraceTables::default();
    for site in &sites {
        let rows = building_rows(site.name, &site.building);
        tables.regions.extend(rows);
    }

    for (name, case) in cases {
        // A site that could not be read has already been reported.
        let site_name = case.site.as_deref().unwrap_or(STUDY_SITE);
        let Some(site) = sites.iter().find(|site| site.name == site_name) else {
            continue;
        };

        let file = &case.path;
        let visits = read_file(file).and_then(|bytes| read_trace(name, site, file, &bytes));
        if let Some(visits) = findings.ok_or_note(visits) {
            warn_of_jumps(file, &visits, &site.building, findings);
            tables.visits.extend(visits);
        }
    }
    tables
}

/// The sites of the settings that can be read, and the study's own building if a trace needs it.
fn read_sites<'a>(
    read_file: ReadFile,
    settings: &'a TraceSettings,
    study_building: &Building,
    findings: &mut Findings,
) -> Vec<TraceSite<'a>> {
    let mut sites = Vec::new();
    for (name, files) in &settings.sites {
        if let Some(site) = read_trace_site(read_file, &files.regions, &files.floors, findings) {
            let building = site.building;
            sites.push(TraceSite { name, building });
        }
    }

    if settings.cases.values().any(|case| case.site.is_none()) {
        sites.push(TraceSite {
            name: STUDY_SITE,
            building: study_building.clone(),
        });
    }
    sites
}

/// Reads the trace called `name`, from a table with one row for each visit.
fn read_trace(
    name: &str,
    site: &TraceSite,
    file: &str,
    bytes: &[u8],
) -> Result<Vec<TraceRow>, Problem> {
    let records = HeadedSheet::read(file, bytes, &TRACE_COLUMNS)?.without_units(&TRACE_COLUMNS);
    let region_column = records.column("Region")?;
    let target_column = records.column("Target")?;
    let victim_column = records.column("Victim")?;

    // The times are not used, but a line that has one is meant as a visit.
    let time_column = records.optional_column("Time")?;
    let mut key_columns = vec![&region_column, &target_column, &victim_column];
    key_columns.extend(&time_column);

    let building = &site.building;
    let mut visits = Vec::new();
    for line in records.lines(&key_columns) {
        let region = RegionId(records.whole_number(line, &region_column)?);
        if building.region(region).is_none() {
            let what = "an open region of the trace's site";
            return Err(records.expected(line, &region_column, what));
        }

        visits.push(TraceRow {
            trace: name.into(),
            site: site.name.into(),
            region,
            targets: read_sightings(&records, line, &target_column, building)?,
            victims: read_sightings(&records, line, &victim_column, building)?,
        });
    }

    if visits.len() < 2 {
        return Err(Problem::new(file, "has fewer than two visits"));
    }
    Ok(visits)
}

/// Reads a list of the regions in which people were seen, and keeps the open ones. Sightings in
/// closed regions are common, and say nothing about a move.
fn read_sightings(
    records: &HeadedSheet,
    line: &Line,
    column: &Column,
    building: &Building,
) -> Result<Vec<RegionId>, Problem> {
    let Some(mut ids) = id_list(line.get(column.index)) else {
        return Err(records.expected(line, column, "a list of region ids"));
    };
    ids.retain(|&id| building.region(id).is_some());
    Ok(ids)
}

/// Warns of a trace's moves between regions that are not neighbours.
fn warn_of_jumps(file: &str, visits: &[TraceRow], building: &Building, findings: &mut Findings) {
    let mut jumps = Vec::new();
    for pair in visits.windows(2) {
        if let Some(from) = building.region(pair[0].region)
            && let Some(to) = building.region(pair[1].region)
            && building.hops(from, to) > 1
        {
            jumps.push(format!("{}-{}", pair[0].region, pair[1].region));
        }
    }

    if !jumps.is_empty() {
        let cause = format!(
            "moves between regions that are not neighbours are not scored: {}",
            list_first_few(jumps)
        );
        findings.warnings.push(Problem::new(file, cause));
    }
}

/// Reads a table whose column `regions` holds one path a row, as ids separated by spaces.
pub fn read_paths(
    file: &str,
    bytes: &[u8],
    building: &Building,
) -> Result<Vec<Vec<Region>>, Problem> {
    let records = HeadedSheet::read(file, bytes, &["regions"])?;
    let column = records.column("regions")?;

    let mut paths = Vec::new();
    for line in records.lines(&[&column]) {
        let ids = id_list(line.get(column.index)).unwrap_or_default();
        if ids.is_empty() || records.overflows(line) {
            return Err(records.expected(line, &column, "region ids separated by spaces"));
        }

        let path = path_through(&ids, building);
        paths.push(path.map_err(|cause| records.problem(line, &column, cause))?);
    }

    if paths.len() < 2 {
        return Err(Problem::new(file, "has fewer than two paths"));
    }
    Ok(paths)
}

/// The regions with these ids. All must be open, and each a neighbour of the one before.
fn path_through(ids: &[RegionId], building: &Building) -> Result<Vec<Region>, String> {
    let mut path = Vec::new();
    for &id in ids {
        let Some(region) = building.region(id) else {
            return Err(format!("the building has no open region {id}"));
        };
        path.push(region);
    }

    for pair in path.windows(2) {
        if building.hops(pair[0], pair[1]) != 1 {
            let from = building.id(pair[0]);
            let to = building.id(pair[1]);
            return Err(format!("regions {from} and {to} are not neighbours"));
        }
    }
    Ok(path)
}
