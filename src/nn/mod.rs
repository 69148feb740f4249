//! The parts from which the project's small neural networks are built.
//!
//! A network keeps all its weights in one flat vector, and its [`WeightLayout`] says which range of
//! it belongs to which tensor. The optimiser ([`Adam`]) and the file format ([`Tensors`]) therefore
//! need to know no network's shape.
//!
//! Matrices are row-major slices, with one row for each case of a batch. Gradients are written
//! out by hand, and tested against finite differences. A name such as `d_output` stands for the
//! gradient of the loss with respect to `output`.

mod activation;
mod adam;
mod dense;
mod file;
pub mod kernel;
mod layout;
mod mlp;
#[cfg(test)]
mod tests;

pub use activation::{relu, relu_backward, softmax};
pub use adam::Adam;
pub use dense::Dense;
pub use file::Tensors;
pub use layout::WeightLayout;
pub use mlp::{Mlp, MlpPass};
