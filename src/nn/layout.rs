//! Says where each of a network's tensors lies in its one flat vector of weights.

use std::ops::Range;

use super::Dense;

/// The tensors of a network, laid end to end in the order in which they were added.
#[derive(Debug, Clone, Default)]
pub struct WeightLayout {
    /// Each tensor's name, its shape, and its range in the vector of weights.
    pub tensors: Vec<(String, Vec<usize>, Range<usize>)>,
}

impl WeightLayout {
    /// The number of weights in all the tensors together.
    pub fn size(&self) -> usize {
        self.tensors.last().map_or(0, |(_, _, range)| range.end)
    }

    /// Adds a tensor, and returns its range in the vector of weights.
    pub fn add_tensor(&mut self, name: &str, shape: &[usize]) -> Range<usize> {
        let start = self.size();
        let end = start + shape.iter().product::<usize>();
        self.tensors
            .push((name.to_owned(), shape.to_vec(), start..end));
        start..end
    }

    /// Adds the two tensors of a dense layer, `NAME.weight` and `NAME.bias`.
    pub fn add_dense(&mut self, name: &str, inputs: usize, outputs: usize) -> Dense {
        let matrix = self.add_tensor(&format!("{name}.weight"), &[inputs, outputs]);
        let bias = self.add_tensor(&format!("{name}.bias"), &[outputs]);
        Dense {
            inputs,
            outputs,
            matrix,
            bias,
        }
    }
}
