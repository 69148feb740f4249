//! Region sequences from outside the logs: external traces, and paths given for policy runs.

use super::sheet::Records;
use super::site::region_table::id_list;
use super::site::{Source, read_site};
use crate::building::{Building, Region, RegionId};
use crate::config::TraceSettings;
use crate::error::{Findings, Problem};
use crate::study::building_rows;
use crate::tables::{RegionRow, TraceRow};

/// The name of the study's own building among the sites.
pub const STUDY_SITE: &str = "";

pub fn read_traces(
    source: Source,
    settings: &TraceSettings,
    study: &Building,
    findings: &mut Findings,
) -> (Vec<RegionRow>, Vec<TraceRow>) {
    if settings.optional
        && !settings.cases.is_empty()
        && settings
            .cases
            .values()
            .all(|case| source(&case.path).is_err())
    {
        findings.warnings.push(
            Problem::new(
                "settings",
                "none of the cases' files is there, so the external traces are left out",
            )
            .at("traces"),
        );
        return (Vec::new(), Vec::new());
    }
    let mut sites = Vec::new();
    for (name, site) in &settings.sites {
        sites.extend(
            read_site(source, &site.regions, &site.floors, findings)
                .map(|site| (name.as_str(), site.building)),
        );
    }
    if settings.cases.values().any(|case| case.site.is_none()) {
        sites.push((STUDY_SITE, study.clone()));
    }
    let mut traces = Vec::new();
    for (name, case) in &settings.cases {
        if let Some((site, building)) = sites
            .iter()
            .find(|(site, _)| *site == case.site.as_deref().unwrap_or(STUDY_SITE))
        {
            let rows = source(&case.path)
                .and_then(|bytes| read_trace(name, site, &case.path, &bytes, building));
            let rows = findings.keep(rows).unwrap_or_default();
            let is_jump = |pair: &&[TraceRow]| {
                building
                    .region(pair[0].region)
                    .zip(building.region(pair[1].region))
                    .is_some_and(|(a, b)| building.hops(a, b) > 1)
            };
            let jumps = crate::text::some_of(
                rows.windows(2)
                    .filter(is_jump)
                    .map(|pair| format!("{}-{}", pair[0].region, pair[1].region)),
            );
            findings.warnings.extend((!jumps.is_empty()).then(|| {
                Problem::new(
                    &case.path,
                    format!(
                        "moves between regions that are not neighbours are not scored: {jumps}"
                    ),
                )
            }));
            traces.extend(rows);
        }
    }
    (
        sites
            .iter()
            .flat_map(|(site, building)| building_rows(site, building))
            .collect(),
        traces,
    )
}

fn read_trace(
    name: &str,
    site: &str,
    file: &str,
    bytes: &[u8],
    building: &Building,
) -> Result<Vec<TraceRow>, Problem> {
    let records = Records::read(file, bytes, &["Region", "Target", "Victim"])?
        .without_units(&["Region", "Target", "Victim"]);
    let region = records.column("Region")?;
    let targets = records.column("Target")?;
    let victims = records.column("Victim")?;
    let mut rows = Vec::new();
    let time = records.optional("Time")?;
    for line in records.lines(&[
        &region,
        &targets,
        &victims,
        time.as_ref().unwrap_or(&region),
    ]) {
        let id = RegionId(records.whole(line, &region)?);
        building
            .region(id)
            .ok_or_else(|| records.expected(line, &region, "an open region of the trace's site"))?;
        // Sightings in closed regions are common, and say nothing about a move.
        let [targets, victims] = [&targets, &victims].map(|column| {
            let ids = id_list(line.get(column.index))
                .ok_or_else(|| records.expected(line, column, "a list of region ids"));
            ids.map(|ids| {
                ids.into_iter()
                    .filter(|&id| building.region(id).is_some())
                    .collect()
            })
        });
        rows.push(TraceRow {
            trace: name.into(),
            site: site.into(),
            region: id,
            targets: targets?,
            victims: victims?,
        });
    }
    if rows.len() < 2 {
        Err(Problem::new(file, "has fewer than two visits"))
    } else {
        Ok(rows)
    }
}

/// A table whose `regions` column holds one path a row, as ids separated by spaces.
pub fn read_paths(
    file: &str,
    bytes: &[u8],
    building: &Building,
) -> Result<Vec<Vec<Region>>, Problem> {
    let records = Records::read(file, bytes, &["regions"])?;
    let column = records.column("regions")?;
    let mut paths = Vec::new();
    for line in records.lines(&[&column]) {
        let fault = |cause: String| records.problem(line, &column, cause);
        let ids = id_list(line.get(column.index))
            .filter(|ids| !ids.is_empty() && !records.overflows(line));
        let ids =
            ids.ok_or_else(|| records.expected(line, &column, "region ids separated by spaces"))?;
        let region = |&id: &RegionId| {
            building
                .region(id)
                .ok_or_else(|| fault(format!("the building has no open region {id}")))
        };
        let path: Vec<Region> = ids.iter().map(region).collect::<Result<_, _>>()?;
        if let Some(pair) = path
            .windows(2)
            .find(|pair| building.hops(pair[0], pair[1]) != 1)
        {
            return Err(fault(format!(
                "regions {} and {} are not neighbours",
                building.id(pair[0]),
                building.id(pair[1])
            )));
        }
        paths.push(path);
    }
    if paths.len() < 2 {
        Err(Problem::new(file, "has fewer than two paths"))
    } else {
        Ok(paths)
    }
}
