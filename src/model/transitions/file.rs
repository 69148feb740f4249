//! Saves a transition model as a safetensors file, and loads it again.
//!
//! The scorer's weights and the chances of sightings are the file's tensors. All the rest is in
//! its description.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::graphsage::Graphsage;
use super::hybrid_logit::HybridLogit;
use super::{Geography, Scorer, Sightings, TransitionModel, ViewBank};
use crate::building::{Region, RegionId};
use crate::config::{Feature, TransitionKind};
use crate::error::Result;
use crate::nn::Tensors;
use crate::tables::Store;

const TARGETS_TENSOR: &str = "sightings.targets";
const VICTIMS_TENSOR: &str = "sightings.victims";

/// What the tensors of a model file do not say.
#[derive(Serialize, Deserialize)]
struct Description {
    kind: TransitionKind,
    /// The network's input features. The `default` model lists none.
    features: Vec<Feature>,
    /// The number of units in a hidden layer.
    width: usize,
    /// The first region of each episode that the model was fitted on.
    starts: Vec<RegionId>,
    /// Whether paths are drawn as people moved with robots.
    robots: bool,
    views: ViewBank,
}

impl TransitionModel {
    /// Writes the model that was fitted without `test_fold`, or on everyone if that is `None`.
    pub fn save(&self, store: &Store, test_fold: Option<usize>) -> Result<()> {
        let file = file_name(self.scorer.kind(), test_fold);
        store.write_bytes(&file, &self.encode())
    }

    /// Reads the model that was fitted without `test_fold`, or on everyone if that is `None`.
    pub fn load(
        store: &Store,
        kind: TransitionKind,
        geography: &Arc<Geography>,
        test_fold: Option<usize>,
    ) -> Result<Self> {
        let file = file_name(kind, test_fold);
        let bytes = store.read_bytes(&file)?;
        Self::decode(&bytes, geography).map_err(|cause| store.damaged(&file, &cause))
    }

    /// The bytes of the model's file.
    pub fn encode(&self) -> Vec<u8> {
        let mut tensors = Tensors::default();
        tensors.put(TARGETS_TENSOR, &self.target_sightings.flatten());
        tensors.put(VICTIMS_TENSOR, &self.victim_sightings.flatten());

        let features;
        let width;
        match &self.scorer {
            Scorer::Graphsage(network) => {
                tensors.put_weights(&network.layout, &network.weights);
                features = network.features.clone();
                width = network.width;
            }
            Scorer::Default(logit) => {
                tensors.put_weights(&logit.layout, &logit.weights);
                features = Vec::new();
                width = logit.width();
            }
        }

        tensors.encode(&Description {
            kind: self.scorer.kind(),
            features,
            width,
            starts: self.geography.building.ids(&self.starts),
            robots: self.with_robots,
            views: self.views.clone(),
        })
    }

    /// Reads a model of this building from the bytes of its file.
    ///
    /// An error is the end of a sentence about the file, such as "is of another building".
    pub fn decode(bytes: &[u8], geography: &Arc<Geography>) -> Result<Self, String> {
        const OTHER_BUILDING: &str = "is of another building";
        let building = &geography.building;
        let region_count = building.region_count();

        let (mut tensors, description) = Tensors::decode::<Description>(bytes)?;
        let scorer = take_scorer(&mut tensors, &description, geography)?;

        let targets = tensors.take(TARGETS_TENSOR)?;
        let target_sightings = Sightings::unflatten(region_count, &targets)?;
        let victims = tensors.take(VICTIMS_TENSOR)?;
        let victim_sightings = Sightings::unflatten(region_count, &victims)?;

        let mut starts: Vec<Region> = Vec::new();
        for &id in &description.starts {
            starts.push(building.region(id).ok_or(OTHER_BUILDING)?);
        }
        if !description.views.fits(region_count) {
            return Err(OTHER_BUILDING.into());
        }

        Ok(Self {
            geography: Arc::clone(geography),
            scorer,
            starts,
            target_sightings,
            victim_sightings,
            views: description.views,
            with_robots: description.robots,
        })
    }
}

/// The path, within the derived folder, of the model fitted without a fold or on everyone.
fn file_name(kind: TransitionKind, test_fold: Option<usize>) -> String {
    let kind = kind.name();
    match test_fold {
        Some(fold) => format!("models/{kind}-without-fold-{fold}.safetensors"),
        None => format!("models/{kind}.safetensors"),
    }
}

/// Builds the scorer that is described, and moves its weights out of `tensors`.
fn take_scorer(
    tensors: &mut Tensors,
    description: &Description,
    geography: &Geography,
) -> Result<Scorer, String> {
    match description.kind {
        TransitionKind::Graphsage => {
            let mut network = Graphsage::new(&description.features, description.width);
            network.weights = tensors.take_weights(&network.layout)?;
            Ok(Scorer::Graphsage(Box::new(network)))
        }
        TransitionKind::Default => {
            let mut logit = HybridLogit::new(geography, description.width);
            logit.weights = tensors.take_weights(&logit.layout)?;
            Ok(Scorer::Default(logit))
        }
    }
}
