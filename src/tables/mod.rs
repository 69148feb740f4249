//! The derived tables: their columns, their Parquet files, and their text forms.
//!
//! [`catalog`] declares the columns of every table, and a stage reads and writes tables through its
//! [`Store`]. This module does not know how any number in them is computed.

mod atomic;
mod catalog;
mod checkpoint;
mod digest;
mod export;
mod field;
mod footer;
mod frame;
mod held;
mod latex;
mod parquet_file;
mod print;
mod query;
mod row;
mod row_removal;
mod store;
mod terminal;
mod validated_model;

pub use atomic::{PARTIAL_ENDING, move_all_or_none, move_file, remove_file, write_atomically};
pub use catalog::*;
pub use checkpoint::Checkpoint;
pub use digest::{Digests, digest_file, hash, hex};
pub use export::{TextGrid, Value};
pub use footer::with_seed;
pub use frame::{Groups, data_frame};
pub use latex::{escape_latex, latex_definitions};
pub use print::{Format, print_file};
pub use query::Query;
pub use row::{Row, Table};
pub use row_removal::{AnyRow, StoredTable};
pub use store::{ABSENT, Stamp, Store};
pub use validated_model::ValidatedModel;
