//! Reads the region table: which regions there are, of what kind, and how they connect.
//!
//! It takes two passes. The first reads each row, and the second checks each row's list of
//! neighbours against all the others.

use std::collections::BTreeMap;

use super::check_region_count;
use super::merged_list::recover_merged_list;
use super::region_columns::RegionColumns;
use crate::building::{RegionId, RegionInfo};
use crate::error::{Findings, Problem};
use crate::ingest::sheet::{Column, HeadedSheet, Line, SheetCell};
use crate::limits;
use crate::text::{excerpt, joined, list_first_few};

const REQUIRED_COLUMNS: [&str; 2] = ["node", "connectivity"];

/// The ways in which Python, NumPy and R enclose a list.
const BRACKETS: [(&str, &str); 4] = [("[", "]"), ("(", ")"), ("{", "}"), ("c(", ")")];

/// Reads the open regions, as yet without their cells. Faults in single rows go to `findings`.
pub fn read_regions(
    file: &str,
    bytes: &[u8],
    findings: &mut Findings,
) -> Result<Vec<RegionInfo>, Problem> {
    let records =
        HeadedSheet::read(file, bytes, &REQUIRED_COLUMNS)?.without_units(&REQUIRED_COLUMNS);
    let table = RegionTable::new(&records)?;

    let absent_kinds = table.description.absent_kinds();
    if !absent_kinds.is_empty() {
        let cause = format!(
            "has no column `{}`, so no region is of that kind",
            absent_kinds.join("`, `")
        );
        findings.warnings.push(Problem::new(file, cause));
    }

    let mut regions = Vec::new();
    let mut lists = NeighbourLists::default();
    let key_columns = [&table.id, &table.neighbours];
    for line in records.lines(&key_columns) {
        match table.read_row(line, &mut lists) {
            Ok(Some(region)) => regions.push(region),
            Ok(None) => {}
            Err(problem) => findings.errors.push(problem),
        }
    }
    check_region_count(file, regions.len())?;
    warn_of_guessed_encoding(&records, &regions, findings);

    for region in &mut regions {
        region.neighbours = table.checked_neighbours(region.id, &lists, findings);
    }
    warn_of_one_way_connections(file, &regions, findings);
    Ok(regions)
}

/// Every id in the table, with the neighbours that its row lists. A closed region has `None`.
#[derive(Default)]
pub struct NeighbourLists<'a>(BTreeMap<RegionId, Option<WrittenList<'a>>>);

/// The list of neighbours in an open region's row.
struct WrittenList<'a> {
    line: &'a Line,
    /// It is `None` if the cell is no list of ids.
    ids: Option<Vec<RegionId>>,
}

impl NeighbourLists<'_> {
    /// The ids of all rows, open or closed.
    pub fn regions(&self) -> impl Iterator<Item = RegionId> {
        self.0.keys().copied()
    }

    /// Whether the table has a row for this id, open or closed.
    pub fn has_region(&self, id: RegionId) -> bool {
        self.0.contains_key(&id)
    }

    /// The ids that a region lists, if it is open and its cell is a list.
    pub fn listed_by(&self, id: RegionId) -> Option<&[RegionId]> {
        let written = self.0.get(&id)?.as_ref()?;
        written.ids.as_deref()
    }

    /// The ids that a region lists, if the table also has a row for each of them.
    pub fn intact_list(&self, id: RegionId) -> Option<&[RegionId]> {
        self.listed_by(id)
            .filter(|ids| ids.iter().all(|&other| self.has_region(other)))
    }
}

/// A region table whose columns have been found.
struct RegionTable<'a> {
    records: &'a HeadedSheet,
    id: Column,
    neighbours: Column,
    name: Option<Column>,
    area: Option<Column>,
    description: RegionColumns,
}

impl<'a> RegionTable<'a> {
    fn new(records: &'a HeadedSheet) -> Result<Self, Problem> {
        Ok(Self {
            records,
            id: records.column("node")?,
            neighbours: records.column("connectivity")?,
            name: records.optional_column("location")?,
            area: records.optional_column("inside")?,
            description: RegionColumns::find(records)?,
        })
    }

    /// Reads a row's region, or `None` if it is closed. Its id and its neighbours go into `lists`.
    fn read_row<'line>(
        &self,
        line: &'line Line,
        lists: &mut NeighbourLists<'line>,
    ) -> Result<Option<RegionInfo>, Problem> {
        let records = self.records;
        let id = RegionId(records.whole_number(line, &self.id)?);
        if records.overflows(line) {
            let cause = "the row is longer than the header; put quotes around a list";
            return Err(records.problem(line, &self.neighbours, cause));
        }

        // A region counts as closed until its row shows otherwise.
        let earlier_row = lists.0.insert(id, None);
        if earlier_row.is_some() {
            return Err(records.problem(line, &self.id, format!("region {id} is listed twice")));
        }
        if !self.description.is_open(records, line)? {
            return Ok(None);
        }
        let ids = id_list(line.get(self.neighbours.index));
        lists.0.insert(id, Some(WrittenList { line, ids }));

        let name = match self.name.as_ref().and_then(|column| line.get(column.index)) {
            Some(cell) => cell.to_string(),
            None => id.to_string(),
        };
        let mut region = RegionInfo::new(id, name);
        if let Some(column) = &self.area
            && line.get(column.index).is_some()
        {
            region.area = records.number(line, column)?;
        }
        self.description
            .add_kinds_and_zones(records, line, &mut region)?;
        Ok(Some(region))
    }

    /// An open region's neighbours. A list that Excel turned into a number is recovered if
    /// possible, with a warning. Any other fault in it is an error.
    fn checked_neighbours(
        &self,
        id: RegionId,
        lists: &NeighbourLists,
        findings: &mut Findings,
    ) -> Vec<RegionId> {
        let Some(Some(written)) = lists.0.get(&id) else {
            return Vec::new();
        };
        let problem = |cause: String| self.records.problem(written.line, &self.neighbours, cause);

        if let Some(ids) = lists.intact_list(id) {
            if ids.len() > limits::NEIGHBOURS {
                let cause = format!("more neighbours than the limit of {}", limits::NEIGHBOURS);
                findings.errors.push(problem(cause));
            }
            return ids.to_vec();
        }

        let cell = written.line.get(self.neighbours.index);
        let text = cell.map(SheetCell::to_string).unwrap_or_default();
        if let Some(ids) = recover_merged_list(&text, id, lists) {
            findings.warnings.push(problem(format!(
                "Excel seems to have turned a list into the number {text}; read as {}, which \
                 connect back",
                joined(&ids, ", ")
            )));
            return ids;
        }

        let fault = match &written.ids {
            Some(ids) => {
                let unknown = list_first_few(ids.iter().filter(|&&other| !lists.has_region(other)));
                format!("region {id} connects to unknown region {unknown}")
            }
            None => format!("{} is not a list of region ids", excerpt(&text)),
        };
        findings.errors.push(problem(format!(
            "{fault}; if Excel turned a list into a number, format the column as text and type it \
             again"
        )));
        written.ids.clone().unwrap_or_default()
    }
}

/// Reads ids that are separated by commas, semicolons or spaces, bare or as Python, NumPy or R
/// print a list. A blank is an empty list, and anything else gives `None`.
pub fn id_list(cell: Option<&SheetCell>) -> Option<Vec<RegionId>> {
    let text = cell.map(SheetCell::text).unwrap_or_default();
    let items = BRACKETS
        .iter()
        .find_map(|(open, close)| text.strip_prefix(open)?.strip_suffix(close))
        .unwrap_or(&text);

    let mut ids = Vec::new();
    for item in items.split(|c: char| c.is_whitespace() || matches!(c, ',' | ';')) {
        let item = item.trim_matches(['\'', '"']);
        let item = item
            .strip_prefix("np.int64(")
            .and_then(|rest| rest.strip_suffix(')'))
            .unwrap_or(item);
        if matches!(item, "" | "--") {
            continue;
        }

        let digits = item.strip_suffix(".0").unwrap_or(item);
        ids.push(RegionId(digits.parse().ok()?));
    }
    Some(ids)
}

/// Warns if the file's encoding had to be guessed, and a region's name depends on the guess.
pub fn warn_of_guessed_encoding(
    records: &HeadedSheet,
    regions: &[RegionInfo],
    findings: &mut Findings,
) {
    if records.encoding_was_guessed()
        && let Some(region) = regions.iter().find(|region| !region.name.is_ascii())
    {
        let name = excerpt(&region.name);
        let cause = format!(
            "is not UTF-8, and was read as Windows-1252; if {name} looks wrong, save it as UTF-8"
        );
        findings.warnings.push(Problem::new(&records.file, cause));
    }
}

/// Warns of each open region that another lists without being listed in return.
fn warn_of_one_way_connections(file: &str, regions: &[RegionInfo], findings: &mut Findings) {
    let neighbours_by_id: BTreeMap<RegionId, &[RegionId]> = regions
        .iter()
        .map(|region| (region.id, &region.neighbours[..]))
        .collect();

    for (from, &neighbours) in &neighbours_by_id {
        for to in neighbours {
            if let Some(listed_back) = neighbours_by_id.get(to)
                && !listed_back.contains(from)
            {
                let cause = format!(
                    "one-way connection: region {from} lists {to}, but {to} does not list {from}; \
                     taken as two-way"
                );
                findings.warnings.push(Problem::new(file, cause));
            }
        }
    }
}
