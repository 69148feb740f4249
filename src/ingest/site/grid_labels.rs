//! Row and column labels around a grid, as table libraries write them. Read as cells, they would shift the plan.

use std::collections::{BTreeMap, BTreeSet};

use crate::building::{RegionId, RegionInfo};
use crate::ingest::sheet::{Cell, DecimalMark, Sheet};

/// By row and column, from 0.
pub type Cells<'a> = BTreeMap<[usize; 2], &'a Cell>;

/// Fewer say nothing about whether they count.
const FEWEST_LABELS: usize = 3;

/// A sheet's cells, without the names and the index that its format keeps apart from them.
pub fn cells_of(sheet: &Sheet) -> Result<Cells<'_>, String> {
    let (first_line, index) = sheet
        .index_columns
        .as_deref()
        .map_or((1, &[][..]), |index| (2, index));
    let mut cells = Cells::new();
    let mut names = Vec::new();
    for line in &sheet.lines {
        for (column, cell) in line
            .cells
            .iter()
            .filter(|(column, _)| !index.contains(column))
        {
            match line.number.checked_sub(first_line) {
                Some(row) => drop(cells.insert(
                    [row, column - index.partition_point(|other| other < column)],
                    cell,
                )),
                None => names.push(ordinal(cell, DecimalMark::default()).map(|(_, number)| number)),
            }
        }
    }
    match names.into_iter().collect::<Option<Vec<f64>>>() {
        Some(numbers) if !numbers.is_sorted() => {
            Err("its columns are not in the order of their numbers (sorted as text?); put them in order".into())
        }
        _ => Ok(cells),
    }
}

/// Takes the labels off each side, and returns the sides that had them.
pub fn strip(
    cells: &mut Cells,
    mark: DecimalMark,
    regions: Option<&[RegionInfo]>,
) -> Result<Vec<&'static str>, String> {
    let mut sides = Vec::new();
    for (side, axis, is_first) in [
        ("first row", 0, true),
        ("first column", 1, true),
        ("last row", 0, false),
        ("last column", 1, false),
    ] {
        let lines = cells.keys().map(|place| place[axis]);
        let Some(line) = (if is_first { lines.min() } else { lines.max() }) else {
            break;
        };
        let edge = Edge {
            axis,
            line,
            inner: if is_first {
                line + 1
            } else {
                line.wrapping_sub(1)
            },
        };
        let Some(step) = edge.step_of_labels(cells, mark, regions) else {
            continue;
        };
        if step < 0.0 {
            return Err(format!(
                "the labels in its {side} fall, but a grid begins at the lowest x and y; turn it round"
            ));
        }
        let moved = |(mut place, cell): ([usize; 2], _)| {
            place[axis] -= if is_first { edge.inner } else { 0 };
            (place, cell)
        };
        *cells = std::mem::take(cells)
            .into_iter()
            .filter(|(place, _)| place[axis] != line)
            .map(moved)
            .collect();
        sides.push(side);
    }
    Ok(sides)
}

/// A label's place in its series, and what all of the series have in common: `3`, `V3`, `column_3` and `C` all give 3.
fn ordinal(cell: &Cell, mark: DecimalMark) -> Option<(&str, f64)> {
    if let Ok(number) = mark.number_in(Some(cell)) {
        return Some(("", number));
    }
    let text = cell.as_text()?;
    if text.len() <= 3 && text.bytes().all(|byte| byte.is_ascii_uppercase()) {
        return Some((
            "A",
            text.bytes()
                .fold(0.0, |sum, letter| 26.0 * sum + f64::from(letter - b'A' + 1)),
        ));
    }
    let stem = text.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((stem, text[stem.len()..].parse().ok()?))
}

/// The outermost row (axis 0) or column (axis 1), and the one beside it.
struct Edge {
    axis: usize,
    line: usize,
    inner: usize,
}

impl Edge {
    /// By how much its cells count up, if they are labels.
    fn step_of_labels(
        &self,
        cells: &Cells,
        mark: DecimalMark,
        regions: Option<&[RegionInfo]>,
    ) -> Option<f64> {
        let along = 1 - self.axis;
        let (own, rest): (Vec<_>, Vec<_>) = cells
            .iter()
            .partition(|(place, _)| place[self.axis] == self.line);
        let span = cells.keys().map(|place| place[along]).max()? + 1
            - cells.keys().map(|place| place[along]).min()?;
        // A corner may hold anything.
        let without_corners =
            [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(head, tail)| own.get(head..own.len() - tail));
        let (labels, step) = without_corners.into_iter().flatten().find_map(|labels| {
            let series: Vec<(&str, f64)> = labels
                .iter()
                .map(|(_, cell)| ordinal(cell, mark))
                .collect::<Option<_>>()?;
            let step = series.get(1)?.1 - series[0].1;
            let counts = |pair: &[(&str, f64)]| {
                pair[0].0 == pair[1].0 && (pair[1].1 - pair[0].1 - step).abs() < 0.02 * step.abs()
            };
            (labels.len() >= FEWEST_LABELS.max(span.saturating_sub(2))
                && series.windows(2).all(counts))
            .then_some((labels, step))
        })?;
        // A row of small rooms counts up too. But those are regions, and any more of their cells adjoin them.
        let id = |cell: &Cell| mark.whole_in(cell).map(RegionId);
        let elsewhere: BTreeSet<RegionId> = rest.iter().filter_map(|(_, cell)| id(cell)).collect();
        // Without a table to ask, a long row of one-cell rooms along a coarser plan is the less likely reading.
        let is_region = |own: RegionId| match regions {
            Some(regions) => regions.iter().any(|region| region.id == own),
            None => {
                labels.len() < 8 || elsewhere.contains(&own) || 2 * elsewhere.len() > rest.len()
            }
        };
        let is_room = |place: &[usize; 2], cell: &Cell| {
            let mut beside = *place;
            beside[self.axis] = self.inner;
            let continues = |own| cells.get(&beside).is_some_and(|cell| id(cell) == Some(own));
            id(cell)
                .is_some_and(|own| is_region(own) && (continues(own) || !elsewhere.contains(&own)))
        };
        let rooms = labels
            .iter()
            .filter(|(place, cell)| is_room(place, cell))
            .count();
        (2 * rooms <= labels.len()).then_some(step)
    }
}
