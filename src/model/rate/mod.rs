//! The `rate` outcome model: leaving, shots and victims as rates that robots multiply. `docs/rate-model.md` has the
//! formulas.

mod draw;
mod fit;
mod layout;
mod shared_intensities;

pub use draw::{RateActor, RateModel};
pub use fit::{Anchor, Batch, Misses, RateFit, Shapes, Standing};
pub use layout::{
    BIN_STARTS, BINS, ByProcess, ByTrait, Occasion, Process, Space, Trait, last_bin, row_count,
};
