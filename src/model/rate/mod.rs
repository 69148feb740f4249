//! The `rate` outcome model: leaving, shots and victims as rates that robots multiply. `docs/rate-model.md` has the
//! formulas.

mod draw;
mod fit;
mod layout;

pub use draw::{RateActor, RateModel};
pub use fit::{Anchor, RateFit};
pub use layout::{BIN_STARTS, BINS, LEAVING, Occasion, SHOTS, TRAITS, VICTIMS, is_room, row_count, trait_of};
