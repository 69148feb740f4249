//! The types that a column can hold, and how each is stored.
//!
//! Files have only four types of column: 64-bit integers, doubles, booleans and text. Every reader
//! of Parquet takes those.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray,
};

use super::ValidatedModel;
use crate::building::RegionId;
use crate::config::{Mobility, ModelKind, PoolingLevel};
use crate::text::joined;
use crate::vocabulary::{
    Check, Forecaster, Outcome, PathKind, ReplayMarker, RobotMeasure, Scale, Score, SmokeForm,
    TrackKind, Verdict,
};

/// A type that a column can hold.
pub trait Field: Clone + 'static {
    fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef;

    /// Gives `None` if the array is of another type, or if a cell is no value of this one.
    fn from_array(array: &dyn Array) -> Option<Vec<Self>>;
}

/// The values of the column `name`. If the batch has no such column, every row gets `default`.
/// The error is the column's name.
pub fn read_column<F: Field>(
    batch: &RecordBatch,
    name: &'static str,
    default: Option<F>,
) -> Result<Vec<F>, &'static str> {
    let values = match batch.column_by_name(name) {
        Some(array) => F::from_array(array),
        None => default.map(|value| vec![value; batch.num_rows()]),
    };
    values.ok_or(name)
}

/// A number that is not known is NaN in memory, and null in the file.
impl Field for f64 {
    fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef {
        let cells = values.map(|&value| (!value.is_nan()).then_some(value));
        Arc::new(Float64Array::from_iter(cells))
    }

    fn from_array(array: &dyn Array) -> Option<Vec<Self>> {
        let cells = array.as_primitive_opt::<Float64Type>()?;
        Some(cells.iter().map(|cell| cell.unwrap_or(f64::NAN)).collect())
    }
}

impl Field for usize {
    fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef {
        let cells = values.map(|&value| value as i64);
        Arc::new(Int64Array::from_iter_values(cells))
    }

    fn from_array(array: &dyn Array) -> Option<Vec<Self>> {
        let cells = array.as_primitive_opt::<Int64Type>()?;
        cells.iter().map(|cell| cell?.try_into().ok()).collect()
    }
}

impl Field for Option<usize> {
    fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef {
        let cells = values.map(|value| value.map(|count| count as i64));
        Arc::new(Int64Array::from_iter(cells))
    }

    fn from_array(array: &dyn Array) -> Option<Vec<Self>> {
        let cells = array.as_primitive_opt::<Int64Type>()?;
        let read = |cell: Option<i64>| cell.map(usize::try_from).transpose().ok();
        cells.iter().map(read).collect()
    }
}

impl Field for RegionId {
    fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef {
        Arc::new(Int64Array::from_iter_values(values.map(|id| id.0)))
    }

    fn from_array(array: &dyn Array) -> Option<Vec<Self>> {
        let cells = array.as_primitive_opt::<Int64Type>()?;
        cells.iter().map(|cell| cell.map(RegionId)).collect()
    }
}

impl Field for Option<RegionId> {
    fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef {
        let cells = values.map(|value| value.map(|id| id.0));
        Arc::new(Int64Array::from_iter(cells))
    }

    fn from_array(array: &dyn Array) -> Option<Vec<Self>> {
        let cells = array.as_primitive_opt::<Int64Type>()?;
        Some(cells.iter().map(|cell| cell.map(RegionId)).collect())
    }
}

/// A list of regions is stored as text: the ids, separated by spaces.
impl Field for Vec<RegionId> {
    fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef {
        let cells = values.map(|ids| Some(joined(ids, " ")));
        Arc::new(StringArray::from_iter(cells))
    }

    fn from_array(array: &dyn Array) -> Option<Vec<Self>> {
        let cells = array.as_string_opt::<i32>()?;
        cells.iter().map(|cell| parse_ids(cell?)).collect()
    }
}

fn parse_ids(text: &str) -> Option<Vec<RegionId>> {
    text.split_ascii_whitespace()
        .map(|id| id.parse().ok().map(RegionId))
        .collect()
}

impl Field for bool {
    fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef {
        Arc::new(BooleanArray::from_iter(values.map(|&value| Some(value))))
    }

    fn from_array(array: &dyn Array) -> Option<Vec<Self>> {
        array.as_boolean_opt()?.iter().collect()
    }
}

impl Field for Option<bool> {
    fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef {
        Arc::new(BooleanArray::from_iter(values.copied()))
    }

    fn from_array(array: &dyn Array) -> Option<Vec<Self>> {
        Some(array.as_boolean_opt()?.iter().collect())
    }
}

impl Field for String {
    fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef {
        Arc::new(StringArray::from_iter(values.map(Some)))
    }

    fn from_array(array: &dyn Array) -> Option<Vec<Self>> {
        let cells = array.as_string_opt::<i32>()?;
        cells.iter().map(|cell| cell.map(str::to_owned)).collect()
    }
}

/// Stores each of these types as the word that its `name` gives and its `named` reads.
macro_rules! stored_as_words {
    ($($kind:ty),* $(,)?) => {$(
        impl Field for $kind {
            fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef {
                Arc::new(StringArray::from_iter(values.map(|value| Some(value.name()))))
            }

            fn from_array(array: &dyn Array) -> Option<Vec<Self>> {
                let cells = array.as_string_opt::<i32>()?;
                cells.iter().map(|cell| Self::named(cell?)).collect()
            }
        }
    )*};
}

stored_as_words!(
    Check,
    Forecaster,
    PoolingLevel,
    RobotMeasure,
    Mobility,
    ModelKind,
    Outcome,
    PathKind,
    Scale,
    Score,
    SmokeForm,
    ReplayMarker,
    TrackKind,
    ValidatedModel,
    Verdict,
);
