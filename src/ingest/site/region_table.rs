//! The region table: which regions there are, of what kind, and how they connect.

use std::collections::BTreeMap;

use super::traits::Traits;
use crate::building::{RegionId, RegionInfo};
use crate::error::{Findings, Problem};
use crate::ingest::sheet::{Cell, Column, Line, Records};
use crate::{limits, text};

/// Every row's connection list by id; `None` for a closed region.
type Listed<'a> = BTreeMap<RegionId, Option<(&'a Line, Option<Vec<RegionId>>)>>;

/// The open regions, without their cells. Faults in single rows go to `findings`.
pub fn read_regions(
    file: &str,
    bytes: &[u8],
    findings: &mut Findings,
) -> Result<Vec<RegionInfo>, Problem> {
    let records = Records::read(file, bytes, &["node", "connectivity"])?
        .without_units(&["node", "connectivity"]);
    let node = records.column("node")?;
    let connectivity = records.column("connectivity")?;
    let location = records.optional("location")?;
    let inside = records.optional("inside")?;
    let traits = Traits::of(&records)?;
    let absent = traits.absent_kinds();
    if !absent.is_empty() {
        findings.warnings.push(Problem::new(
            file,
            format!(
                "has no column `{}`, so no region is of that kind",
                absent.join("`, `")
            ),
        ));
    }

    let mut regions = Vec::new();
    let mut listed = Listed::new();
    let keys = [&node, &connectivity];
    for line in records.lines(&keys) {
        let mut read_row = || {
            let id = RegionId(records.whole(line, &node)?);
            if records.overflows(line) {
                return Err(records.problem(
                    line,
                    &connectivity,
                    "the row is longer than the header; put quotes around a list",
                ));
            }
            if listed.insert(id, None).is_some() {
                return Err(records.problem(line, &node, format!("region {id} is listed twice")));
            }
            if !traits.is_open(&records, line)? {
                return Ok(());
            }
            listed.insert(id, Some((line, id_list(line.get(connectivity.index)))));
            let name = location
                .as_ref()
                .and_then(|column| line.get(column.index))
                .map_or(id.to_string(), Cell::to_string);
            let area = inside
                .as_ref()
                .filter(|column| line.get(column.index).is_some())
                .map(|column| records.number(line, column));
            let mut info = RegionInfo {
                area: area.unwrap_or(Ok(f64::NAN))?,
                ..RegionInfo::new(id, name)
            };
            traits.describe(&records, line, &mut info)?;
            regions.push(info);
            Ok(())
        };
        findings.keep(read_row());
    }
    check_count(file, regions.len())?;
    findings.warnings.extend(doubtful_name(&records, &regions));
    for region in &mut regions {
        region.neighbours = connections(region.id, &listed, &records, &connectivity, findings);
    }
    name_one_way_connections(file, &regions, findings);
    Ok(regions)
}

pub fn check_count(file: &str, regions: usize) -> Result<(), Problem> {
    if (2..=limits::REGIONS).contains(&regions) {
        return Ok(());
    }
    let open = text::count(regions, "open region");
    Err(Problem::new(
        file,
        format!(
            "has {open}; a building needs 2, and the limit is {}",
            limits::REGIONS
        ),
    ))
}

/// A warning, if a name depends on the encoding that was guessed.
pub fn doubtful_name(records: &Records, regions: &[RegionInfo]) -> Option<Problem> {
    let region = regions
        .iter()
        .find(|region| !region.name.is_ascii())
        .filter(|_| records.encoding_was_guessed())?;
    let name = text::excerpt(&region.name);
    Some(Problem::new(
        &records.file,
        format!(
            "is not UTF-8, and was read as Windows-1252; if {name} looks wrong, save it as UTF-8"
        ),
    ))
}

/// Ids separated by commas, semicolons or spaces, bare or as Python, NumPy or R print a list; `None` for anything else.
pub fn id_list(cell: Option<&Cell>) -> Option<Vec<RegionId>> {
    let text = cell.map(Cell::text).unwrap_or_default();
    let unbracket = |(open, close): &(&str, &str)| text.strip_prefix(open)?.strip_suffix(close);
    let inner = [("[", "]"), ("(", ")"), ("{", "}"), ("c(", ")")]
        .iter()
        .find_map(unbracket)
        .unwrap_or(&text);
    let mut ids = Vec::new();
    for field in inner.split(|c: char| c.is_whitespace() || matches!(c, ',' | ';')) {
        let field = field.trim_matches(['\'', '"']);
        let field = field
            .strip_prefix("np.int64(")
            .and_then(|rest| rest.strip_suffix(')'))
            .unwrap_or(field);
        if !matches!(field, "" | "--") {
            ids.push(RegionId(
                field.strip_suffix(".0").unwrap_or(field).parse().ok()?,
            ));
        }
    }
    Some(ids)
}

fn connections(
    id: RegionId,
    listed: &Listed,
    records: &Records,
    column: &Column,
    findings: &mut Findings,
) -> Vec<RegionId> {
    let Some(Some((line, written))) = listed.get(&id) else {
        return Vec::new();
    };
    if let Some(ids) = written
        .as_ref()
        .filter(|ids| ids.iter().all(|id| listed.contains_key(id)))
    {
        if ids.len() > limits::NEIGHBOURS {
            findings.errors.push(records.problem(
                line,
                column,
                format!("more neighbours than the limit of {}", limits::NEIGHBOURS),
            ));
        }
        return ids.clone();
    }
    let text = line
        .get(column.index)
        .map(Cell::to_string)
        .unwrap_or_default();
    let mut readings = Vec::new();
    if text.len() <= 24
        && text
            .bytes()
            .all(|byte| byte.is_ascii_digit() || byte == b'.')
    {
        split_merged_list(&text, id, listed, &mut Vec::new(), &mut readings);
    }
    if let [reading] = &readings[..] {
        let cause = format!(
            "Excel seems to have turned a list into the number {text}; read as {}, which connect back",
            text::joined(reading, ", ")
        );
        findings.warnings.push(records.problem(line, column, cause));
        return reading.clone();
    }
    let unknown = written
        .iter()
        .flatten()
        .filter(|id| !listed.contains_key(id));
    let hint = "if Excel turned a list into a number, format the column as text and type it again";
    findings.errors.push(match written {
        Some(_) => records.problem(
            line,
            column,
            format!(
                "region {id} connects to unknown region {}; {hint}",
                text::some_of(unknown)
            ),
        ),
        None => records.problem(
            line,
            column,
            format!(
                "{} is not a list of region ids; {hint}",
                text::excerpt(&text)
            ),
        ),
    });
    written.clone().unwrap_or_default()
}

/// Finds each list that Excel could have turned into `digits`: `140, 141` becomes 140141 or 140.141, and `132, 140`
/// becomes 132.14. A reading counts only if the rest of the table bears it out.
fn split_merged_list(
    digits: &str,
    owner: RegionId,
    listed: &Listed,
    taken: &mut Vec<RegionId>,
    readings: &mut Vec<Vec<RegionId>>,
) {
    let list_of = |id: &RegionId| listed.get(id).and_then(|entry| entry.as_ref()?.1.as_ref());
    if digits.is_empty() {
        let mut claimants = listed
            .keys()
            .filter(|id| list_of(id).is_some_and(|ids| ids.contains(&owner)));
        if taken.len() > 1 && claimants.all(|id| taken.contains(id)) {
            readings.push(taken.clone());
        }
        return;
    }
    let mut pieces: Vec<(String, &str)> = Vec::new();
    match digits.split_once('.') {
        Some((first, "")) => pieces.push((first.to_owned(), "")),
        Some(("", last)) => {
            pieces.extend((0..4).map(|zeros| (format!("{last}{}", "0".repeat(zeros)), "")))
        }
        Some((first, _)) => pieces.push((first.to_owned(), &digits[first.len()..])),
        None => pieces.extend(
            (1..=digits.len()).map(|length| (digits[..length].to_owned(), &digits[length..])),
        ),
    }
    for (piece, rest) in pieces {
        let Some(id) = piece
            .parse()
            .ok()
            .map(RegionId)
            .filter(|id| id.to_string() == piece)
        else {
            continue;
        };
        // A neighbour whose own list is damaged, or that is closed, cannot speak against the reading.
        let denies = list_of(&id).is_some_and(|ids| {
            ids.iter().all(|id| listed.contains_key(id)) && !ids.contains(&owner)
        });
        if listed.contains_key(&id)
            && !denies
            && id != owner
            && !taken.contains(&id)
            && readings.len() < 2
        {
            taken.push(id);
            split_merged_list(rest, owner, listed, taken, readings);
            taken.pop();
        }
    }
}

fn name_one_way_connections(file: &str, regions: &[RegionInfo], findings: &mut Findings) {
    let lists: BTreeMap<RegionId, &[RegionId]> = regions
        .iter()
        .map(|region| (region.id, &region.neighbours[..]))
        .collect();
    for (from, neighbours) in &lists {
        for to in neighbours
            .iter()
            .filter(|to| lists.get(to).is_some_and(|back| !back.contains(from)))
        {
            let cause = format!(
                "one-way connection: region {from} lists {to}, but {to} does not list {from}; taken as two-way"
            );
            findings.warnings.push(Problem::new(file, cause));
        }
    }
}
