//! What the Python bindings are built on.

pub use crate::interrupt::Interrupt;
pub use crate::policy::{Arena, Decide, Players, Round, Senses, Turn};
pub use crate::report::{Moment, Picture};
