//! What the Python bindings are built on.

pub use crate::interrupt::Interrupt;
