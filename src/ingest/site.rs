//! A building from its files: region table, floor grids and crossing distances.

use std::collections::BTreeMap;

use super::floor::read_grid;
use super::region_table::read_regions;
use super::sheet::{Cell, Line, Sheet, normalise, place};
use super::tuple::parse_tuple;
use crate::building::{Building, Grid, RegionId, RegionInfo, estimate_crossings};
use crate::config::{BuildingSettings, Centroid};
use crate::error::{Findings, Problem};
use crate::limits;
use crate::text::{excerpt, some_of};

/// Gives the bytes of an input file.
pub type Source<'a> = &'a (dyn Fn(&str) -> Result<Vec<u8>, Problem> + Sync);

pub struct Site {
    pub building: Building,
    pub grids: Vec<Grid>,
}

/// The study's own building, with crossings listed or estimated.
pub fn read_study_site(source: Source, settings: &BuildingSettings, findings: &mut Findings) -> Option<Site> {
    let crossings = settings
        .crossings
        .as_ref()
        .map(|file| (file, findings.keep(source(file).and_then(|bytes| read_crossings(file, &bytes)))));
    let mut site = read_site(source, &settings.regions, &settings.floors, &settings.centroids, findings)?;
    match crossings {
        None => estimate_crossings(&mut site.building, &site.grids),
        Some((file, listed)) => {
            let mut unused = Vec::new();
            for (ids, cells) in listed.unwrap_or_default() {
                let applied = match ids.map(|id| site.building.region(id)) {
                    [Some(from), Some(through), Some(to)] => site.building.set_crossing([from, through, to], cells),
                    _ => false,
                };
                unused.extend((!applied).then(|| format!("({}, {}, {})", ids[0], ids[1], ids[2])));
            }
            if !unused.is_empty() {
                findings.warnings.push(Problem::new(
                    file,
                    format!("passed over crossings that follow no connection: {}", some_of(unused)),
                ));
            }
        }
    }
    Some(site)
}

pub fn read_site(
    source: Source,
    table: &str,
    floors: &[String],
    centroids: &BTreeMap<RegionId, Centroid>,
    findings: &mut Findings,
) -> Option<Site> {
    let regions = source(table).and_then(|bytes| read_regions(table, &bytes, findings));
    let regions = findings.keep(regions);
    let is_region =
        |id| regions.as_ref().is_none_or(|regions: &Vec<RegionInfo>| regions.iter().any(|region| region.id == id));
    let mut read_floor = |file: &String| {
        let grid = source(file).and_then(|bytes| read_grid(file, &bytes, &is_region, findings));
        findings.keep(grid)
    };
    let grids: Vec<Option<Grid>> = floors.iter().map(&mut read_floor).collect();
    let (mut regions, grids) = (regions?, grids.into_iter().collect::<Option<Vec<Grid>>>()?);
    place_on_grids(&mut regions, &grids);
    for (id, centroid) in centroids {
        match regions.iter_mut().find(|region| region.id == *id) {
            Some(region) if (1..=grids.len()).contains(&centroid.floor) => {
                (region.centroid, region.floor) = ([centroid.row, centroid.column], centroid.floor - 1);
            }
            _ => findings.errors.push(
                Problem::new("settings", format!("{table} has no open region {id} on such a floor"))
                    .at("building.centroids"),
            ),
        }
    }
    let building = Building::new(regions);
    check_graph(table, &building, centroids, findings).then_some(Site { building, grids })
}

/// Sets each region's cells, floor and centroid. One on several floors takes the centroid of its highest.
fn place_on_grids(regions: &mut [RegionInfo], grids: &[Grid]) {
    for (floor, grid) in grids.iter().enumerate() {
        let mut sums: BTreeMap<RegionId, [usize; 3]> = BTreeMap::new();
        for (cell, id) in grid.cells() {
            let sum = sums.entry(id).or_default();
            *sum = [sum[0] + cell.row, sum[1] + cell.column, sum[2] + 1];
        }
        for region in regions.iter_mut() {
            if let Some(&[rows, columns, cells]) = sums.get(&region.id) {
                (region.centroid, region.floor) = ([rows as f64 / cells as f64, columns as f64 / cells as f64], floor);
                region.cells += cells;
            }
        }
    }
    for region in regions.iter_mut().filter(|region| region.area.is_nan()) {
        region.area = region.cells as f64;
    }
}

/// Whether the graph can be used.
fn check_graph(
    table: &str,
    building: &Building,
    centroids: &BTreeMap<RegionId, Centroid>,
    findings: &mut Findings,
) -> bool {
    let ids = |wanted: &dyn Fn(_) -> bool| {
        building.regions().filter(|&r| wanted(r)).map(|r| building.id(r)).collect::<Vec<_>>()
    };
    // A centroid in the settings shows that the user knows.
    let without_cells =
        ids(&|region| building.info(region).cells == 0 && !centroids.contains_key(&building.id(region)));
    if !without_cells.is_empty() {
        let cause =
            format!("no cells on any floor for region {}; nobody can enter it in a simulation", some_of(without_cells));
        findings.warnings.push(Problem::new(table, cause));
    }
    let connected = |a, b| building.hops(a, b) < building.region_count();
    let hub = building.regions().max_by_key(|&a| building.regions().filter(|&b| connected(a, b)).count());
    let unreachable = ids(&|region| hub.is_some_and(|hub| !connected(hub, region)));
    let crowded = ids(&|region| building.neighbours(region).len() > limits::NEIGHBOURS);
    if !unreachable.is_empty() {
        let cause = format!(
            "region {} is unreachable from the rest; connect it, or set its `access` to 0",
            some_of(&unreachable)
        );
        findings.errors.push(Problem::new(table, cause));
    }
    if !crowded.is_empty() {
        let cause =
            format!("region {} has more neighbours than the limit of {}", some_of(&crowded), limits::NEIGHBOURS);
        findings.errors.push(Problem::new(table, cause));
    }
    unreachable.is_empty() && crowded.is_empty()
}

/// The `(from, through, to)` of a line, and its column.
fn crossing_key(line: &Line) -> Option<(usize, [RegionId; 3])> {
    line.cells.iter().find_map(|(column, cell)| {
        let mut values = Vec::new();
        parse_tuple(&cell.text(), &mut values).ok()?;
        let ids = <[f64; 3]>::try_from(values).ok().filter(|ids| ids.iter().all(|id| id.fract() == 0.0))?;
        Some((*column, ids.map(|id| RegionId(id as i64))))
    })
}

/// Lines of a `(from, through, to)` and a distance, under any header or none.
fn read_crossings(file: &str, bytes: &[u8]) -> Result<BTreeMap<[RegionId; 3], f64>, Problem> {
    let sheet = Sheet::read(file, bytes, &|sheet| {
        sheet.lines.iter().any(|line| crossing_key(line).is_some() && line.cells.len() > 1)
    })?;
    let start = sheet.lines.iter().enumerate().find_map(|(index, line)| Some((index, crossing_key(line)?.0)));
    if start.is_none() {
        sheet.check_readable(file, None)?;
    }
    let (start, key_column) =
        start.ok_or_else(|| Problem::new(file, "has no row with a `(from, through, to)` and a distance"))?;
    let (heading, lines) = sheet.lines.split_at(start);
    let named = heading.iter().flat_map(|line| &line.cells).find(|(_, cell)| normalise(&cell.text()) == "distance");
    let is_number = |cell: &Cell| cell.as_text().is_none_or(|text| text.replacen(',', ".", 1).parse::<f64>().is_ok());
    let numeric: Vec<usize> =
        lines[0].cells.iter().filter(|(_, cell)| is_number(cell)).map(|(column, _)| *column).collect();
    let column = match (named, &numeric[..]) {
        (Some((column, _)), _) | (None, [column]) => *column,
        _ => {
            return Err(Problem::new(file, "cannot tell which column holds the distance; head it `distance`")
                .at(format!("row {}", lines[0].number)));
        }
    };
    [key_column, column].into_iter().try_for_each(|used| sheet.check_readable(file, Some(used)))?;
    let mark = sheet.decimal_mark(Some(column));
    let mut crossings = BTreeMap::new();
    for line in lines.iter().filter(|line| line.get(key_column).or(line.get(column)).is_some()) {
        let expected = |column: usize, what: &str| {
            let found = line.get(column).map_or("nothing".into(), |cell| excerpt(&cell.text()));
            Problem::new(file, format!("expected {what}, found {found}")).at(place(line.number, column))
        };
        let (_, key) = crossing_key(line).ok_or_else(|| expected(key_column, "`(from, through, to)`"))?;
        let cells = mark.number_in(line.get(column)).map_err(|what| expected(column, what))?;
        if !(0.0..1e7).contains(&cells) {
            return Err(expected(column, "a distance of 0 or more cells"));
        }
        if crossings.insert(key, cells).is_some_and(|earlier| earlier != cells) {
            return Err(expected(column, "the same distance as for this crossing above"));
        }
    }
    Ok(crossings)
}
