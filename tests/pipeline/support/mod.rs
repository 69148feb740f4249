//! What the tests have in common: synthetic studies in temporary folders, ways to run the binary
//! on them, and ways to read and alter tables.

mod assertions;
mod cells;
mod files;
mod policy;
mod process;
mod shared_folder;
mod study;
mod synthetic_studies;
mod table;
mod variants;

pub use assertions::{assert_all_near, assert_has, assert_near};
pub use cells::{Cells, numbers_in};
pub use files::{files_under, in_repository, shared};
pub use policy::EveryTick;
pub use process::{kill, stdout_of};
pub use study::Study;
pub use synthetic_studies::{
    LOG, REGIONS, SETTINGS, log_column, set_cohort_sizes, settings_in_space, shots_so_far,
    synthetic, synthetic_in_space, with_robots, without_robots,
};
pub use table::Table;
pub use variants::{FileVariant, encodings};
