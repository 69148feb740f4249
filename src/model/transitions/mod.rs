//! A fitted transition model: where episodes start, what comes into view, and the chance of each next region.

pub mod blend;
pub mod features;
mod geography;
pub mod graphsage;
mod history;
mod sightings;
mod views;
mod walker;

use std::sync::Arc;

use blend::{Blend, Moves};
use features::of_surroundings;
pub use geography::{Geography, Surroundings};
use graphsage::{Graphsage, Pass};
pub use history::{History, for_each_move, steps_of};
use serde::{Deserialize, Serialize};
pub use sightings::Sightings;
pub use views::ViewBank;
pub use walker::Walker;

use crate::building::{Region, RegionId};
use crate::config::{Feature, TransitionKind};
use crate::error::Result;
use crate::nn::{MlpPass, Tensors, softmax};
use crate::seed::Rng;
use crate::tables::Store;

#[derive(Debug, Clone)]
pub enum Scorer {
    Graphsage(Box<Graphsage>),
    Default(Blend),
}

/// Buffers for predicting one move after another.
#[derive(Debug, Default)]
pub struct Scratch {
    input: Vec<f32>,
    graph_pass: Pass,
    moves: Moves,
    blend_pass: MlpPass,
}

impl Scorer {
    /// The probability of each of the current region's candidates.
    #[inline]
    pub fn predict(
        &self,
        geography: &Geography,
        history: &History,
        robots: bool,
        scratch: &mut Scratch,
        probabilities: &mut Vec<f32>,
    ) {
        probabilities.clear();
        match self {
            _ if geography.is_dead_end(history.current) => probabilities.push(1.0),
            Self::Graphsage(network) => {
                scratch.input.clear();
                of_surroundings(&network.features, geography, history, &mut scratch.input);
                network.forward(
                    &[&geography.surroundings[history.current.index()]],
                    &scratch.input,
                    None,
                    &mut scratch.graph_pass,
                );
                probabilities.extend_from_slice(&scratch.graph_pass.scores);
                softmax(probabilities);
            }
            Self::Default(blend) => {
                scratch.moves.clear();
                scratch.moves.push(geography, history, robots, 0);
                blend.predict(&scratch.moves, &mut scratch.blend_pass, probabilities);
            }
        }
    }
}

#[derive(Debug, Clone)]
pub struct TransitionModel {
    pub geography: Arc<Geography>,
    pub scorer: Scorer,
    /// The first region of each episode that it was fitted on.
    pub starts: Vec<Region>,
    /// The network draws its sightings one by one, as in the paper; `default` draws whole views.
    pub targets: Sightings,
    pub victims: Sightings,
    pub views: ViewBank,
    /// Whether rollouts move as people did with robots, for want of a control cohort.
    pub robots: bool,
}

/// What the tensors of a model file do not say.
#[derive(Serialize, Deserialize)]
struct Description {
    kind: TransitionKind,
    features: Vec<Feature>,
    width: usize,
    starts: Vec<RegionId>,
    robots: bool,
    views: ViewBank,
}

impl TransitionModel {
    /// Draws what the current visit of a rollout shows.
    #[inline]
    pub fn look(&self, history: &mut History, rng: &mut Rng) {
        self.targets.draw(history, rng, History::see_target);
        self.victims.draw(history, rng, History::see_victim);
        self.views.draw(&self.geography, history, rng);
    }

    /// The file of the model fitted without a fold, or on everyone.
    fn file(kind: TransitionKind, test_fold: Option<usize>) -> String {
        format!(
            "models/{}{}.safetensors",
            kind.name(),
            test_fold.map_or(String::new(), |fold| format!("-without-fold-{fold}"))
        )
    }

    pub fn save(&self, store: &Store, test_fold: Option<usize>) -> Result<()> {
        let kind = if matches!(self.scorer, Scorer::Graphsage(_)) {
            TransitionKind::Graphsage
        } else {
            TransitionKind::Default
        };
        store.write_bytes(&Self::file(kind, test_fold), &self.encode())
    }

    pub fn encode(&self) -> Vec<u8> {
        let (kind, features, width, layout, weights) = match &self.scorer {
            Scorer::Graphsage(net) => (
                TransitionKind::Graphsage,
                net.features.clone(),
                net.width,
                &net.layout,
                &net.weights,
            ),
            Scorer::Default(blend) => (
                TransitionKind::Default,
                Vec::new(),
                blend.width(),
                &blend.layout,
                &blend.weights,
            ),
        };
        let mut tensors = Tensors::default();
        tensors.put_weights(layout, weights);
        tensors.put("sightings.targets", &self.targets.flatten());
        tensors.put("sightings.victims", &self.victims.flatten());
        let description = Description {
            kind,
            features,
            width,
            starts: self.geography.building.ids(&self.starts),
            robots: self.robots,
            views: self.views.clone(),
        };
        tensors.encode(&description)
    }

    pub fn load(
        store: &Store,
        kind: TransitionKind,
        geography: &Arc<Geography>,
        test_fold: Option<usize>,
    ) -> Result<Self> {
        let file = Self::file(kind, test_fold);
        Self::decode(&store.read_bytes(&file)?, geography)
            .map_err(|cause| store.damaged(&file, &cause))
    }

    pub fn decode(bytes: &[u8], geography: &Arc<Geography>) -> Result<Self, String> {
        let (mut tensors, description) = Tensors::decode::<Description>(bytes)?;
        let scorer = match description.kind {
            TransitionKind::Graphsage => {
                let network = Graphsage::new(&description.features, description.width);
                Scorer::Graphsage(Box::new(Graphsage {
                    weights: tensors.take_weights(&network.layout)?,
                    ..network
                }))
            }
            TransitionKind::Default => {
                let mut blend = Blend::new(geography, description.width);
                blend.weights = tensors.take_weights(&blend.layout)?;
                Scorer::Default(blend)
            }
        };
        let building = &geography.building;
        let mut sightings =
            |name| Sightings::unflatten(building.region_count(), &tensors.take(name)?);
        let targets = sightings("sightings.targets")?;
        let victims = sightings("sightings.victims")?;
        let starts = description
            .starts
            .iter()
            .map(|&id| building.region(id))
            .collect::<Option<_>>();
        let starts = starts
            .filter(|_| description.views.fits(building.region_count()))
            .ok_or("is of another building")?;
        Ok(Self {
            geography: geography.clone(),
            scorer,
            starts,
            targets,
            victims,
            views: description.views,
            robots: description.robots,
        })
    }
}
