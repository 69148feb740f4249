//! A trained Q-network, with what it needs to act, and its file.

use super::greedy::{GreedyPolicy, QArchitecture, StateEncoder};
use super::lookahead::Planner;
use crate::config::LearnSettings;
use crate::nn::Tensors;
use crate::simulate::Scenario;

/// A network that estimates the value of each joint action of the robots.
pub struct QNetwork {
    /// The settings that it was trained with.
    pub settings: LearnSettings,
    pub architecture: QArchitecture,
    pub weights: Vec<f32>,
    /// The source of a rich observation's planned values; `None` for the paper's observation.
    pub planner: Option<Planner>,
}

impl QNetwork {
    /// The policy that always takes the action which this network values most.
    pub fn policy(&self) -> GreedyPolicy<'_> {
        let encoder = StateEncoder::new(&self.architecture, self.planner.as_ref());
        GreedyPolicy::new(encoder, &self.weights)
    }

    /// The weights and the settings as a safetensors file. The planner is not in it.
    pub fn encode(&self) -> Vec<u8> {
        let mut tensors = Tensors::default();
        tensors.put_weights(&self.architecture.layout, &self.weights);
        tensors.encode(&self.settings)
    }

    /// Reads what [`Self::encode`] wrote, for the robots of this scenario. An error says what is
    /// wrong with the file.
    pub fn decode(
        bytes: &[u8],
        scenario: &Scenario,
        planner: Option<Planner>,
    ) -> Result<Self, String> {
        let (mut tensors, settings) = Tensors::decode::<LearnSettings>(bytes)?;
        let architecture = QArchitecture::new(scenario, settings.observation, settings.width)
            .ok_or("is for fewer robots")?;
        let weights = tensors.take_weights(&architecture.layout)?;

        Ok(Self {
            settings,
            architecture,
            weights,
            planner,
        })
    }
}
