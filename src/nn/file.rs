//! Stores a model as a safetensors file: its named tensors, and a description of it in JSON.
//!
//! The errors of this module are the ends of sentences, such as "is damaged". The caller puts
//! the name of the file before them.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::WeightLayout;

/// The one key of the file's metadata, which holds the description. Several keys would be
/// written in an order that varies from run to run.
const METADATA_KEY: &str = "vr_surrogate";

const FORMAT_VERSION: u64 = 1;

/// The named tensors of one file.
#[derive(Debug, Default)]
pub struct Tensors {
    by_name: BTreeMap<String, Tensor>,
}

/// An array of any number of dimensions, with its values in row-major order.
#[derive(Debug)]
struct Tensor {
    shape: Vec<usize>,
    values: Vec<f32>,
}

impl Tensors {
    /// Adds a tensor of one dimension.
    pub fn put(&mut self, name: &str, values: &[f32]) {
        self.put_with_shape(name, &[values.len()], values);
    }

    /// Adds every tensor of a network.
    pub fn put_weights(&mut self, layout: &WeightLayout, weights: &[f32]) {
        for (name, shape, range) in &layout.tensors {
            self.put_with_shape(name, shape, &weights[range.clone()]);
        }
    }

    fn put_with_shape(&mut self, name: &str, shape: &[usize], values: &[f32]) {
        let tensor = Tensor {
            shape: shape.to_vec(),
            values: values.to_vec(),
        };
        self.by_name.insert(name.to_owned(), tensor);
    }

    /// Removes a tensor, and returns its values.
    pub fn take(&mut self, name: &str) -> Result<Vec<f32>, String> {
        match self.by_name.remove(name) {
            Some(tensor) => Ok(tensor.values),
            None => Err(format!("has no tensor `{name}`")),
        }
    }

    /// Removes every tensor of a network, and returns them as its flat vector of weights.
    pub fn take_weights(&mut self, layout: &WeightLayout) -> Result<Vec<f32>, String> {
        let mut weights = Vec::with_capacity(layout.size());
        for (name, _, range) in &layout.tensors {
            let values = self.take(name)?;
            weights.extend(values);
            if weights.len() != range.end {
                return Err(format!(
                    "has a tensor `{name}` that does not fit this study"
                ));
            }
        }
        Ok(weights)
    }

    /// The bytes of a file that holds these tensors and this description.
    pub fn encode(&self, description: &impl Serialize) -> Vec<u8> {
        let versioned = serde_json::json!({
            "format_version": FORMAT_VERSION,
            "model": description,
        });
        let metadata = HashMap::from([(METADATA_KEY.to_owned(), versioned.to_string())]);

        // A view only borrows its bytes, so they are all made first.
        let all_bytes: Vec<Vec<u8>> = self.by_name.values().map(Tensor::to_bytes).collect();
        let mut views = Vec::new();
        for ((name, tensor), bytes) in self.by_name.iter().zip(&all_bytes) {
            let view = TensorView::new(Dtype::F32, tensor.shape.clone(), bytes)
                .expect("a tensor's values fill its shape");
            views.push((name, view));
        }

        safetensors::serialize(views, Some(metadata)).expect("the tensors are well formed")
    }

    /// Reads the tensors and the description from the bytes of a file.
    pub fn decode<D: DeserializeOwned>(bytes: &[u8]) -> Result<(Self, D), String> {
        let description = read_description(bytes)?;

        let file = SafeTensors::deserialize(bytes).map_err(damaged)?;
        let mut by_name = BTreeMap::new();
        for (name, view) in file.tensors() {
            by_name.insert(name, Tensor::from_view(&view));
        }

        let description = serde_json::from_value(description).map_err(damaged)?;
        Ok((Self { by_name }, description))
    }
}

impl Tensor {
    fn to_bytes(&self) -> Vec<u8> {
        self.values
            .iter()
            .flat_map(|value| value.to_le_bytes())
            .collect()
    }

    fn from_view(view: &TensorView) -> Self {
        let (words, _) = view.data().as_chunks();
        Self {
            shape: view.shape().to_vec(),
            values: words.iter().copied().map(f32::from_le_bytes).collect(),
        }
    }
}

/// The model's description in a file, provided that this release can read the file's format.
fn read_description(bytes: &[u8]) -> Result<serde_json::Value, String> {
    let (_, header) = SafeTensors::read_metadata(bytes).map_err(damaged)?;
    let text = header
        .metadata()
        .as_ref()
        .and_then(|metadata| metadata.get(METADATA_KEY))
        .ok_or("has no description")?;
    let mut versioned: serde_json::Value = serde_json::from_str(text).map_err(damaged)?;

    match versioned["format_version"].as_u64() {
        Some(version) if version <= FORMAT_VERSION => Ok(versioned["model"].take()),
        _ => Err("was written by a later release".into()),
    }
}

fn damaged(cause: impl Display) -> String {
    format!("is damaged ({cause})")
}
