//! The derived tables: their columns, their Parquet files, and their text forms.

mod catalog;
mod checkpoint;
mod digest;
mod export;
mod latex;
mod row;
mod store;
mod validated_model;

pub use catalog::*;
pub use checkpoint::Checkpoint;
pub use digest::{Digests, digest_file, hash, hex};
pub use export::{Format, Grid as TextGrid, Value, print_file};
pub use row::{Row, Table};
pub use store::{ABSENT, Stamp, Store, move_file, with_seed, write_atomically};
pub use validated_model::ValidatedModel;
