//! Standard scores (z-scores) against a reference sample.
//!
//! ```text
//! z = (x − mean) / sd
//! ```
//!
//! Each column has its own mean and standard deviation, which are those of the reference sample.

use super::{mean, sd};

/// A column whose standard deviation is no more than this counts as constant.
const NEGLIGIBLE_SD: f64 = 1e-9;

/// Puts each column of a table on the scale of a reference sample.
pub struct Standardiser {
    columns: Vec<ColumnScale>,
}

/// The centre and spread of one column of the reference sample.
struct ColumnScale {
    mean: f64,
    sd: f64,
}

impl Standardiser {
    /// Takes each column's scale from the rows of `reference`, of which there must be some.
    pub fn fit(reference: &[Vec<f64>]) -> Self {
        let mut columns = Vec::new();
        for column in 0..reference[0].len() {
            let values: Vec<f64> = reference.iter().map(|row| row[column]).collect();
            columns.push(ColumnScale {
                mean: mean(&values),
                sd: sd(&values),
            });
        }
        Self { columns }
    }

    /// Standardises every row. A column that was constant in the reference sample becomes 0.
    pub fn apply(&self, rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
        rows.iter().map(|row| self.apply_to_row(row)).collect()
    }

    fn apply_to_row(&self, row: &[f64]) -> Vec<f64> {
        row.iter()
            .zip(&self.columns)
            .map(|(&value, scale)| scale.z_score(value))
            .collect()
    }
}

impl ColumnScale {
    fn z_score(&self, value: f64) -> f64 {
        if self.sd > NEGLIGIBLE_SD {
            (value - self.mean) / self.sd
        } else {
            0.0
        }
    }
}
