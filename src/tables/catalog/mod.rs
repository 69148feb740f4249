//! The columns of every table, in a file for each stage.
//!
//! They are public interface: add to them, and never rename or remove one. A column that ends in
//! `_lo` or `_hi` bounds a 95% interval, and one that ends in `_pct` is in percent.
//! `docs/tables.md` describes the tables for users, and a test keeps it complete.

mod calibrate;
mod common;
mod ingest;
mod policy;
mod regionize;
mod simulate;
mod validate;

pub use calibrate::*;
pub use common::*;
pub use ingest::*;
pub use policy::*;
pub use regionize::*;
pub use simulate::*;
pub use validate::*;
