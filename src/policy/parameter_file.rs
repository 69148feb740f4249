//! Keeps a policy's few parameters among the models, as the description of a safetensors file that
//! has no tensors.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::Result;
use crate::nn::Tensors;
use crate::tables::Store;

pub fn save(parameters: &impl Serialize, file: &str, store: &Store) -> Result<()> {
    store.write_bytes(file, &Tensors::default().encode(parameters))
}

pub fn load<P: DeserializeOwned>(file: &str, store: &Store) -> Result<P> {
    let bytes = store.read_bytes(file)?;
    let (_, parameters) = Tensors::decode(&bytes).map_err(|cause| store.damaged(file, &cause))?;
    Ok(parameters)
}
