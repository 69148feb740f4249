//! A fitted transition model: where episodes start, what comes into view, and the chance of each
//! next region.
//!
//! A move is a discrete choice among the *candidates*, which are the neighbours of the current
//! region that can be entered:
//!
//! ```text
//! P(next = j | history) = exp(sⱼ) / Σₖ exp(sₖ)
//! ```
//!
//! The score `sⱼ` of candidate `j` depends on the [`PathHistory`]: the path so far, and what was
//! seen along it. It comes from one of two models, the source paper's [`graphsage`] network or
//! the [`hybrid_logit`] that settings call `default`. A [`Walker`] draws whole paths from either.

mod drawn_paths;
mod file;
mod geography;
pub mod graphsage;
mod history;
pub mod hybrid_logit;
pub mod move_features;
mod receptive_field;
pub mod region_features;
mod sightings;
mod views;
mod walker;

use std::sync::Arc;

pub use drawn_paths::DrawnPaths;
pub use geography::Geography;
use graphsage::{Graphsage, GraphsagePass};
pub use history::{PathHistory, for_each_move, steps_of};
use hybrid_logit::{HybridLogit, MoveBatch};
pub use receptive_field::ReceptiveField;
use region_features::append_network_input;
pub use sightings::{SightingChance, Sightings};
pub use views::ViewBank;
pub use walker::Walker;

use crate::building::Region;
use crate::config::TransitionKind;
use crate::nn::{MlpPass, softmax};
use crate::seed::Rng;

/// Everything that is needed to generate paths through one building.
///
/// A simulated episode has no NPCs to look at, so the model also draws what each visit sees. The
/// network draws its sightings one by one, as in the paper, and the `default` model draws whole
/// views. The tables that a model does not use are empty.
#[derive(Debug, Clone)]
pub struct TransitionModel {
    pub geography: Arc<Geography>,
    pub scorer: Scorer,
    /// The first region of each episode that the model was fitted on.
    pub starts: Vec<Region>,
    /// For the network: the chances of seeing a living NPC in each region.
    pub target_sightings: Sightings,
    /// For the network: the chances that a region comes to hold a victim.
    pub victim_sightings: Sightings,
    /// For the `default` model: what real visits had in view.
    pub views: ViewBank,
    /// Whether paths are drawn as people moved with robots, for want of a control cohort.
    pub with_robots: bool,
}

impl TransitionModel {
    /// Draws what the current visit of a simulated episode sees, and notes it in the history.
    #[inline]
    fn draw_sightings(&self, history: &mut PathHistory, rng: &mut Rng) {
        self.target_sightings
            .draw(history, rng, PathHistory::see_target);
        self.victim_sightings
            .draw(history, rng, PathHistory::see_victim);
        self.views.draw(&self.geography, history, rng);
    }
}

/// The part of a transition model that scores the candidates for a move.
#[derive(Debug, Clone)]
pub enum Scorer {
    Graphsage(Box<Graphsage>),
    Default(HybridLogit),
}

/// Working memory for [`Scorer::predict`], kept so that it is not allocated for every move.
#[derive(Debug, Default)]
pub struct PredictionBuffers {
    network_input: Vec<f32>,
    network_pass: GraphsagePass,
    logit_input: MoveBatch,
    logit_pass: MlpPass,
}

impl Scorer {
    fn kind(&self) -> TransitionKind {
        match self {
            Self::Graphsage(_) => TransitionKind::Graphsage,
            Self::Default(_) => TransitionKind::Default,
        }
    }

    /// Replaces `probabilities` by the chance of a move to each of the current region's
    /// candidates.
    ///
    /// `with_robots` says whether the episode has robots. Only the `default` model heeds it.
    #[inline]
    pub fn predict(
        &self,
        geography: &Geography,
        history: &PathHistory,
        with_robots: bool,
        buffers: &mut PredictionBuffers,
        probabilities: &mut Vec<f32>,
    ) {
        probabilities.clear();
        if geography.is_dead_end(history.current) {
            probabilities.push(1.0);
            return;
        }

        match self {
            Self::Graphsage(network) => {
                let input = &mut buffers.network_input;
                input.clear();
                append_network_input(&network.features, geography, history, input);

                let field = geography.receptive_field(history.current);
                network.forward(&[field], input, None, &mut buffers.network_pass);
                probabilities.extend_from_slice(&buffers.network_pass.scores);
                softmax(probabilities);
            }
            Self::Default(logit) => {
                // A batch of one move. Which candidate is marked as chosen does not matter here.
                let input = &mut buffers.logit_input;
                input.clear();
                input.push(geography, history, with_robots, 0);

                logit.predict(input, &mut buffers.logit_pass, probabilities);
            }
        }
    }
}
