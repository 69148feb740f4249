//! Typed rows to Arrow columns and back.

use std::marker::PhantomData;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray,
};

use super::ValidatedModel;
use crate::building::RegionId;
use crate::config::{Level, Mobility, ModelKind};
use crate::vocabulary::{
    Forecaster, Measure, Outcome, PathKind, Scale, Score, SmokeForm, Thing, TrackKind, Verdict,
};

/// A table's name, tied to the type of its rows.
pub struct Table<R> {
    pub name: &'static str,
    rows: PhantomData<fn() -> R>,
}

impl<R> Table<R> {
    pub const fn new(name: &'static str) -> Self {
        Self {
            name,
            rows: PhantomData,
        }
    }

    pub fn file(&self) -> String {
        format!("{}.parquet", self.name)
    }
}

pub trait Row: Sized {
    fn to_batch(rows: &[Self]) -> RecordBatch;
    /// Fails with the name of a column that is missing or of the wrong type.
    fn from_batch(batch: &RecordBatch) -> Result<Vec<Self>, &'static str>;
}

/// A type that a column can hold.
pub trait Field: Sized {
    fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef
    where
        Self: 'a;
    fn from_array(array: &dyn Array) -> Option<Vec<Self>>;
}

macro_rules! field {
    ($kind:ty, $array:ty, |$value:ident| $write:expr, |$column:ident| $cells:expr, |$cell:ident| $read:expr) => {
        impl Field for $kind {
            fn to_array<'a>(values: impl Iterator<Item = &'a Self>) -> ArrayRef {
                Arc::new(values.map(|$value| $write).collect::<$array>())
            }

            fn from_array($column: &dyn Array) -> Option<Vec<Self>> {
                $cells?.iter().map(|$cell| $read).collect()
            }
        }
    };
}

// A number that is not known is NaN here and null in the file.
field!(
    f64,
    Float64Array,
    |v| (!v.is_nan()).then_some(*v),
    |a| a.as_primitive_opt::<Float64Type>(),
    |c| c.or(Some(f64::NAN))
);
field!(
    usize,
    Int64Array,
    |v| Some(*v as i64),
    |a| a.as_primitive_opt::<Int64Type>(),
    |c| c?.try_into().ok()
);
field!(
    RegionId,
    Int64Array,
    |v| Some(v.0),
    |a| a.as_primitive_opt::<Int64Type>(),
    |c| c.map(RegionId)
);
field!(
    Option<RegionId>,
    Int64Array,
    |v| v.map(|id| id.0),
    |a| a.as_primitive_opt::<Int64Type>(),
    |c| Some(c.map(RegionId))
);
field!(
    Option<usize>,
    Int64Array,
    |v| v.map(|n| n as i64),
    |a| a.as_primitive_opt::<Int64Type>(),
    |c| c.map(usize::try_from).transpose().ok()
);
field!(
    Option<bool>,
    BooleanArray,
    |v| *v,
    |a| a.as_boolean_opt(),
    |c| Some(c)
);
field!(
    bool,
    BooleanArray,
    |v| Some(*v),
    |a| a.as_boolean_opt(),
    |c| c
);
field!(
    String,
    StringArray,
    |v| Some(v.as_str()),
    |a| a.as_string_opt::<i32>(),
    |c| c.map(str::to_owned)
);
// Lists are text, separated by spaces, so that every reader of Parquet takes them.
field!(
    Vec<RegionId>,
    StringArray,
    |v| Some(crate::text::joined(v, " ")),
    |a| a.as_string_opt::<i32>(),
    |c| {
        c?.split_ascii_whitespace()
            .map(|id| id.parse().ok().map(RegionId))
            .collect()
    }
);

field!(
    ValidatedModel,
    StringArray,
    |v| Some(v.to_string()),
    |a| a.as_string_opt::<i32>(),
    |c| ValidatedModel::named(c?)
);

macro_rules! word_fields {
    ($($kind:ty),*) => {
        $(field!($kind, StringArray, |v| Some(v.name()), |a| a.as_string_opt::<i32>(), |c| <$kind>::named(c?));)*
    };
}
word_fields!(
    Level, Mobility, ModelKind, Outcome, PathKind, SmokeForm, TrackKind, Measure, Verdict,
    Forecaster, Score, Thing, Scale
);

/// Declares a row type and the tables that hold it. A column that an earlier release did not write has `= VALUE`, which
/// stands in for it there.
macro_rules! rows {
    ($($(#[$doc:meta])* $row:ident in $($table:ident = $name:literal),* { $($column:ident: $kind:ty $(= $absent:expr)?),* $(,)? })*) => {
        $(
            $(#[$doc])*
            #[derive(Debug, Clone, PartialEq)]
            pub struct $row { $(pub $column: $kind),* }

            $(pub const $table: Table<$row> = Table::new($name);)*

            impl Row for $row {
                fn to_batch(rows: &[Self]) -> RecordBatch {
                    let columns = [$((stringify!($column), Field::to_array(rows.iter().map(|row| &row.$column)), true)),*];
                    RecordBatch::try_from_iter_with_nullable(columns).expect("columns of one slice have one length")
                }

                fn from_batch(batch: &RecordBatch) -> Result<Vec<Self>, &'static str> {
                    $(
                        let mut $column = match batch.column_by_name(stringify!($column)) {
                            Some(array) => <$kind>::from_array(array),
                            None => None$(.or(Some(vec![$absent; batch.num_rows()])))?,
                        }
                        .ok_or(stringify!($column))?
                        .into_iter();
                    )*
                    Ok(std::iter::from_fn(|| Some(Self { $($column: $column.next()?),* })).collect())
                }
            }
        )*
    };
}
pub(super) use rows;
