//! Tables as polars data frames, and summaries of their rows by group.
//!
//! Polars is built without its lazy engine, which would double the time of a build.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, RecordBatch};
use polars::prelude::{
    AnyValue, BooleanChunked, Column, DataFrame, DataType, Float64Chunked, GroupsIndicator, IdxCa,
    Int64Chunked, IntoColumn, PolarsResult, StringChunked, polars_bail,
};

use super::{Row, TextGrid, Value};
use crate::stats;

/// The data frame that holds these typed rows.
pub fn data_frame<R: Row>(rows: &[R]) -> PolarsResult<DataFrame> {
    from_batch(&R::to_batch(rows))
}

/// Copies Arrow's columns into polars, which has an implementation of Arrow of its own.
pub(super) fn from_batch(batch: &RecordBatch) -> PolarsResult<DataFrame> {
    let mut columns = Vec::new();
    for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        columns.push(to_column(field.name(), array)?);
    }
    DataFrame::new(batch.num_rows(), columns)
}

fn to_column(name: &str, array: &dyn Array) -> PolarsResult<Column> {
    let column = if let Some(integers) = array.as_primitive_opt::<Int64Type>() {
        integers.iter().collect::<Int64Chunked>().into_column()
    } else if let Some(numbers) = array.as_primitive_opt::<Float64Type>() {
        numbers.iter().collect::<Float64Chunked>().into_column()
    } else if let Some(flags) = array.as_boolean_opt() {
        flags.iter().collect::<BooleanChunked>().into_column()
    } else if let Some(texts) = array.as_string_opt::<i32>() {
        texts.iter().collect::<StringChunked>().into_column()
    } else {
        polars_bail!(SchemaMismatch: "column `{}` is of a type that no stage writes", name);
    };
    Ok(column.with_name(name.into()))
}

/// A data frame's header and cells, ready to be printed.
pub(super) fn to_grid(table: &DataFrame) -> TextGrid {
    let mut grid = TextGrid {
        header: Vec::new(),
        rows: vec![Vec::new(); table.height()],
    };

    for column in table.columns() {
        grid.header.push(column.name().to_string());

        // Polars steps only through a column that lies in one piece.
        let cells = column.as_materialized_series().rechunk();
        for (row, cell) in grid.rows.iter_mut().zip(cells.iter()) {
            row.push(match cell {
                AnyValue::Int64(integer) => Value::Whole(integer),
                AnyValue::Float64(number) => Value::Number(number),
                AnyValue::Boolean(flag) => Value::Flag(flag),
                AnyValue::String(text) => Value::Text(text.to_owned()),
                _ => Value::Null,
            });
        }
    }
    grid
}

/// A table's rows, grouped by their values in some key columns.
///
/// Each aggregation gives one value a group, with the groups in the order of their first rows, and
/// passes over nulls. Sums, means and SDs use [`stats`], so that they equal those of every other
/// table to the last digit.
pub struct Groups<'a> {
    table: &'a DataFrame,
    keys: Vec<Column>,
    /// The numbers of each group's rows.
    rows: Vec<IdxCa>,
}

impl<'a> Groups<'a> {
    pub fn new(table: &'a DataFrame, keys: &[impl AsRef<str>]) -> PolarsResult<Self> {
        let grouped = table.group_by_stable(keys)?;

        let mut rows = Vec::new();
        for group in grouped.get_groups().iter() {
            let numbers = match group {
                GroupsIndicator::Idx((_, numbers)) => numbers.to_vec(),
                GroupsIndicator::Slice([first, count]) => (first..first + count).collect(),
            };
            rows.push(IdxCa::from_vec("rows".into(), numbers));
        }

        Ok(Self {
            table,
            keys: grouped.keys(),
            rows,
        })
    }

    /// The key columns, with a row for each group.
    pub fn keys(&self) -> PolarsResult<DataFrame> {
        DataFrame::new(self.rows.len(), self.keys.clone())
    }

    /// The number of rows in each group.
    pub fn count(&self) -> Vec<usize> {
        self.rows.iter().map(IdxCa::len).collect()
    }

    /// The number of different values that `column` has in each group.
    pub fn count_distinct(&self, column: &str) -> PolarsResult<Vec<usize>> {
        let column = self.table.column(column)?;
        self.rows
            .iter()
            .map(|rows| column.take(rows)?.drop_nulls().n_unique())
            .collect()
    }

    pub fn sum(&self, column: &str) -> PolarsResult<Vec<f64>> {
        self.aggregate(column, |values| values.iter().sum())
    }

    /// Each group's mean, or NaN if it has no value. The mean of flags is the share that are true.
    pub fn mean(&self, column: &str) -> PolarsResult<Vec<f64>> {
        self.aggregate(column, stats::mean)
    }

    /// Each group's standard deviation, dividing by n.
    pub fn sd(&self, column: &str) -> PolarsResult<Vec<f64>> {
        self.aggregate(column, stats::sd)
    }

    fn aggregate(&self, column: &str, statistic: fn(&[f64]) -> f64) -> PolarsResult<Vec<f64>> {
        let numbers = self.table.column(column)?.cast(&DataType::Float64)?;

        let mut results = Vec::with_capacity(self.rows.len());
        for rows in &self.rows {
            let group = numbers.take(rows)?;
            let values: Vec<f64> = group.f64()?.iter().flatten().collect();
            results.push(statistic(&values));
        }
        Ok(results)
    }
}
