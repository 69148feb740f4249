//! Reads a position from one column or several, and puts its height last.

use crate::config::{Names, UpAxis};
use crate::error::Problem;
use crate::ingest::sheet::{Column, HeadedSheet, SheetCell, StreamedRow};
use crate::ingest::tuple::parse_vector;

/// The plan's x and y, and the height, in the logs' units.
pub type Position = [f64; 3];

impl UpAxis {
    /// Converts from the logs' order of axes to the plan's, with height last, or back.
    #[inline]
    pub fn swap_axes(self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        if self == Self::Y {
            [x, z, y]
        } else {
            [x, y, z]
        }
    }

    /// The position that a log's three numbers give, or `None` if one of them is not finite.
    #[inline]
    pub fn position(self, numbers: [f64; 3]) -> Option<Position> {
        let is_complete = numbers.iter().all(|number| number.is_finite());
        is_complete.then(|| self.swap_axes(numbers))
    }
}

/// Reads the positions in a table: from one column of vectors, or from a column for each axis.
pub struct PositionColumns {
    pub columns: Vec<Column>,
    up: UpAxis,
    /// The number of columns in the table's header.
    header_width: usize,
    /// How many numbers the first position had, 2 or 3. All later ones must have as many.
    pub dimensions: Option<usize>,
    /// The numbers of the latest row, kept to save an allocation.
    numbers: Vec<f64>,
}

impl PositionColumns {
    /// Finds the columns with these names.
    pub fn new(table: &HeadedSheet, names: &Names, up: UpAxis) -> Result<Self, Problem> {
        let columns = names
            .iter()
            .map(|name| table.column(name))
            .collect::<Result<_, _>>()?;

        Ok(Self {
            columns,
            up,
            header_width: table.width(),
            dimensions: None,
            numbers: Vec::new(),
        })
    }

    /// Reads a row's position, or `None` if it is missing in whole or in part.
    #[inline]
    pub fn read(&mut self, row: &StreamedRow) -> Result<Option<Position>, Problem> {
        self.numbers.clear();
        if self.columns.len() == 1 {
            self.read_vector(row)?;
        } else {
            self.read_axes(row)?;
        }
        if self.numbers.is_empty() {
            return Ok(None);
        }

        let dimensions = *self.dimensions.get_or_insert(self.numbers.len());
        match (&self.numbers[..], dimensions) {
            // Two numbers are the plan's axes, whichever axis is up.
            (&[x, y], 2) => Ok(UpAxis::Z.position([x, y, 0.0])),
            (&[x, y, z], 3) => Ok(self.up.position([x, y, z])),
            (numbers, _) => {
                let expected = match dimensions {
                    2 => "(x, y) as above",
                    _ => "(x, y, z)",
                };
                let cause = format!("expected {expected}, found {} numbers", numbers.len());
                Err(row.problem(&self.columns[0], cause))
            }
        }
    }

    /// Fills `numbers` from the single column. They stay empty if the value is missing.
    #[inline]
    fn read_vector(&mut self, row: &StreamedRow) -> Result<(), Problem> {
        let column = &self.columns[0];
        match row.non_missing(column) {
            None => Ok(()),
            Some(SheetCell::Text(text)) => {
                parse_vector(&text, &mut self.numbers).map_err(|cause| row.problem(column, cause))
            }
            Some(_) => Err(row.expected(column, "a vector such as `(1, 2, 3)`")),
        }
    }

    /// Fills `numbers` from a column for each axis, with NaN for a missing value.
    #[inline]
    fn read_axes(&mut self, row: &StreamedRow) -> Result<(), Problem> {
        if row.overflows(self.header_width) {
            return Err(row.problem(
                &self.columns[0],
                "the row has more fields than the header; are its decimal commas between commas?",
            ));
        }

        for column in &self.columns {
            let cell = row.get(column);
            let number = match column.decimal_mark.number_in(cell.as_ref()) {
                Ok(number) => number,
                Err(_) if cell.is_none_or(|cell| cell.is_missing()) => f64::NAN,
                Err(what) => return Err(row.expected(column, what)),
            };
            self.numbers.push(number);
        }
        Ok(())
    }
}
