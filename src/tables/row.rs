//! A table's rows as a Rust type, and their conversion to and from Arrow's columns.

use std::marker::PhantomData;

use arrow_array::RecordBatch;

/// A table's name, tied to the type of its rows, so that it cannot be read as another table.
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

    /// The table's path within the derived folder.
    pub fn file(&self) -> String {
        format!("{}.parquet", self.name)
    }
}

/// One row of a table. The [`rows!`] macro implements this.
pub trait Row: Sized {
    /// Turns rows into columns.
    fn to_batch(rows: &[Self]) -> RecordBatch;

    /// Turns columns into rows. The error is the name of a column that is missing, or that holds
    /// a value of the wrong type.
    fn from_batch(batch: &RecordBatch) -> Result<Vec<Self>, &'static str>;
}

/// Declares row types, and the tables that hold them.
///
/// ```text
/// rows! {
///     EpisodeRow in EPISODES = "episodes" {
///         visits: usize,
///         batch: String = MAIN_BATCH.to_owned(),
///     }
/// }
/// ```
///
/// This gives the struct `EpisodeRow` with a field for each column, and the constant `EPISODES`
/// for the file `episodes.parquet`. A column that an earlier release did not write needs a
/// `= VALUE`, which every row of such a file gets.
macro_rules! rows {
    ($(
        $(#[$doc:meta])*
        $row:ident in $($table:ident = $name:literal),* {
            $($(#[$column_doc:meta])* $column:ident: $kind:ty $(= $default:expr)?,)*
        }
    )*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq)]
        pub struct $row {
            $($(#[$column_doc])* pub $column: $kind,)*
        }

        $(pub const $table: $crate::tables::Table<$row> = $crate::tables::Table::new($name);)*

        impl $crate::tables::Row for $row {
            fn to_batch(rows: &[Self]) -> arrow_array::RecordBatch {
                use $crate::tables::field::Field;

                let nullable = true;
                let columns = [$((
                    stringify!($column),
                    Field::to_array(rows.iter().map(|row| &row.$column)),
                    nullable,
                )),*];

                arrow_array::RecordBatch::try_from_iter_with_nullable(columns)
                    .expect("columns of one slice have one length")
            }

            fn from_batch(batch: &arrow_array::RecordBatch) -> Result<Vec<Self>, &'static str> {
                use $crate::tables::field::read_column;

                // Each column becomes an iterator that is named after it.
                $(
                    let default: Option<$kind> = None$(.or(Some($default)))?;
                    let mut $column = read_column(batch, stringify!($column), default)?.into_iter();
                )*

                let next_row = || Some(Self { $($column: $column.next()?,)* });
                Ok(std::iter::from_fn(next_row).collect())
            }
        }
    )*};
}
pub(super) use rows;
