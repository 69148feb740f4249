//! A trained Q-network, with what it needs to act.

use super::Planner;
use super::greedy::{Greedy, Observer, Shape};
use crate::config::LearnSettings;
use crate::nn::Tensors;
use crate::simulate::Scenario;

pub struct Network {
    pub settings: LearnSettings,
    pub shape: Shape,
    pub weights: Vec<f32>,
    /// For a rich observation.
    pub planner: Option<Planner>,
}

impl Network {
    pub fn policy(&self) -> Greedy<'_> {
        Greedy::new(
            Observer::new(&self.shape, self.planner.as_ref()),
            &self.weights,
        )
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut tensors = Tensors::default();
        tensors.put_weights(&self.shape.layout, &self.weights);
        tensors.encode(&self.settings)
    }

    /// For the robots of this scenario.
    pub fn decode(
        bytes: &[u8],
        scenario: &Scenario,
        planner: Option<Planner>,
    ) -> Result<Self, String> {
        let (mut tensors, settings) = Tensors::decode::<LearnSettings>(bytes)?;
        let shape = Shape::new(scenario, settings.observation, settings.width)
            .ok_or("is for fewer robots")?;
        Ok(Self {
            weights: tensors.take_weights(&shape.layout)?,
            settings,
            shape,
            planner,
        })
    }
}
