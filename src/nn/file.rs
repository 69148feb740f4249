//! Named tensors and a description of them, as a safetensors file.

use std::collections::BTreeMap;

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Layout;

/// The one key of the file's metadata. Several would be written in an order that varies from run to run.
const DESCRIPTION: &str = "vr_surrogate";
const FORMAT_VERSION: u64 = 1;

#[derive(Debug, Default)]
pub struct Tensors(BTreeMap<String, (Vec<usize>, Vec<f32>)>);

impl Tensors {
    pub fn put(&mut self, name: &str, values: &[f32]) {
        self.0
            .insert(name.to_owned(), (vec![values.len()], values.to_vec()));
    }

    pub fn put_weights(&mut self, layout: &Layout, weights: &[f32]) {
        for (name, shape, place) in &layout.tensors {
            self.0.insert(
                name.clone(),
                (shape.clone(), weights[place.clone()].to_vec()),
            );
        }
    }

    pub fn take(&mut self, name: &str) -> Result<Vec<f32>, String> {
        self.0
            .remove(name)
            .map(|(_, values)| values)
            .ok_or_else(|| format!("has no tensor `{name}`"))
    }

    pub fn take_weights(&mut self, layout: &Layout) -> Result<Vec<f32>, String> {
        let mut weights = Vec::with_capacity(layout.size());
        for (name, _, place) in &layout.tensors {
            weights.extend(self.take(name)?);
            if weights.len() != place.end {
                return Err(format!(
                    "has a tensor `{name}` that does not fit this study"
                ));
            }
        }
        Ok(weights)
    }

    pub fn encode(&self, description: &impl Serialize) -> Vec<u8> {
        let description =
            serde_json::json!({"format_version": FORMAT_VERSION, "model": description}).to_string();
        let bytes: Vec<Vec<u8>> = self
            .0
            .values()
            .map(|(_, values)| {
                values
                    .iter()
                    .flat_map(|value| value.to_le_bytes())
                    .collect()
            })
            .collect();
        let views = self
            .0
            .iter()
            .zip(&bytes)
            .map(|((name, (shape, _)), bytes)| {
                (
                    name,
                    TensorView::new(Dtype::F32, shape.clone(), bytes)
                        .expect("a tensor's values fill its shape"),
                )
            });
        safetensors::serialize(views, Some([(DESCRIPTION.to_owned(), description)].into()))
            .expect("the tensors are well formed")
    }

    pub fn decode<D: DeserializeOwned>(bytes: &[u8]) -> Result<(Self, D), String> {
        let damaged = |error: &dyn std::fmt::Display| format!("is damaged ({error})");
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(|e| damaged(&e))?;
        let text = header
            .metadata()
            .as_ref()
            .and_then(|metadata| metadata.get(DESCRIPTION))
            .ok_or("has no description")?;
        let mut description: serde_json::Value =
            serde_json::from_str(text).map_err(|e| damaged(&e))?;
        if description["format_version"]
            .as_u64()
            .is_none_or(|version| version > FORMAT_VERSION)
        {
            return Err("was written by a later release".into());
        }
        let tensors = SafeTensors::deserialize(bytes)
            .map_err(|e| damaged(&e))?
            .tensors()
            .into_iter()
            .map(|(name, view)| {
                (
                    name,
                    (
                        view.shape().to_vec(),
                        view.data()
                            .as_chunks()
                            .0
                            .iter()
                            .map(|&bytes| f32::from_le_bytes(bytes))
                            .collect(),
                    ),
                )
            });
        Ok((
            Self(tensors.collect()),
            serde_json::from_value(description["model"].take()).map_err(|e| damaged(&e))?,
        ))
    }
}
