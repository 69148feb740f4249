//! Just enough for tiny networks: dense layers over one flat vector of weights, Adam, and safetensors files.

mod adam;
mod dense;
mod file;
pub mod kernel;
mod mlp;
#[cfg(test)]
mod tests;

pub use adam::Adam;
pub use dense::{Dense, Layout, relu, relu_backward, softmax};
pub use file::Tensors;
pub use mlp::{Mlp, MlpPass};
