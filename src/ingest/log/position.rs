//! A position from one column or several, with height last.

use crate::config::{Names, Up};
use crate::error::Problem;
use crate::ingest::sheet::{Cell, Column, Records, StreamedRow};
use crate::ingest::tuple::parse_vector;

/// x, y and height, in the logs' units.
pub type Position = [f64; 3];

impl Up {
    /// From the logs' axes to the plan's, or back.
    #[inline]
    pub fn swap(self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        if self == Self::Y {
            [x, z, y]
        } else {
            [x, y, z]
        }
    }

    /// `None` if a number is missing.
    #[inline]
    pub fn position(self, numbers: [f64; 3]) -> Option<Position> {
        numbers
            .iter()
            .all(|number| number.is_finite())
            .then(|| self.swap(numbers))
    }
}

pub struct PositionColumns {
    pub columns: Vec<Column>,
    up: Up,
    header_width: usize,
    /// 2 or 3, from the first position on.
    pub dimensions: Option<usize>,
    numbers: Vec<f64>,
}

impl PositionColumns {
    pub fn new(records: &Records, names: &Names, up: Up) -> Result<Self, Problem> {
        let columns = names
            .iter()
            .map(|name| records.column(name))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            columns,
            up,
            header_width: records.width(),
            dimensions: None,
            numbers: Vec::new(),
        })
    }

    /// `None` where it is missing.
    #[inline]
    pub fn read(&mut self, row: &StreamedRow) -> Result<Option<Position>, Problem> {
        let first = &self.columns[0];
        self.numbers.clear();
        if self.columns.len() == 1 {
            match row.non_missing(first) {
                None => {}
                Some(Cell::Text(text)) => parse_vector(&text, &mut self.numbers)
                    .map_err(|cause| row.problem(first, cause))?,
                Some(_) => return Err(row.expected(first, "a vector such as `(1, 2, 3)`")),
            }
        } else if row.overflows(self.header_width) {
            return Err(row.problem(
                first,
                "the row has more fields than the header; are its decimal commas between commas?",
            ));
        } else {
            for column in &self.columns {
                let cell = row.get(column);
                self.numbers
                    .push(match column.mark.number_in(cell.as_ref()) {
                        Ok(number) => number,
                        Err(_) if cell.is_none_or(|cell| cell.is_missing()) => f64::NAN,
                        Err(what) => return Err(row.expected(column, what)),
                    });
            }
        }
        if !self.numbers.is_empty() {
            self.dimensions.get_or_insert(self.numbers.len());
        }
        match (&self.numbers[..], self.dimensions) {
            ([], _) => Ok(None),
            (&[x, y], Some(2)) => Ok(Up::Z.position([x, y, 0.0])),
            (&[x, y, z], Some(3)) => Ok(self.up.position([x, y, z])),
            (found, Some(2)) => Err(row.problem(
                first,
                format!("expected (x, y) as above, found {} numbers", found.len()),
            )),
            (found, _) => Err(row.problem(
                first,
                format!("expected (x, y, z), found {} numbers", found.len()),
            )),
        }
    }
}
