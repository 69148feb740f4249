//! The policy `learned`: a rule that aims at points, trained once for each mobility.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::LEARNED;
use super::evolution::evolve;
use crate::config::{Config, Mobility, ModelKind};
use crate::error::Result;
use crate::policy::catalog::gives_way;
use crate::policy::evaluate::CandidatePolicy;
use crate::policy::parameter_file;
use crate::policy::refits::OtherFits;
use crate::policy::strategy::{AimRule, Strategy};
use crate::policy::surrogate::Surrogate;
use crate::progress::Progress;
use crate::simulate::Scenario;
use crate::tables::Store;

const FILE: &str = "models/learned.safetensors";

/// Training starts from a plain chase with this lead, so that even a short one ends well.
const FIRST_LEAD_S: f32 = 2.0;

/// The rule of each mobility. There are none unless robots are in space.
#[derive(Default, Serialize, Deserialize)]
pub struct LearnedRules {
    rules: Vec<(Mobility, AimRule)>,
}

impl LearnedRules {
    /// Trains each rule for `learn.episodes`, under the fitted model and all its `other_fits`.
    pub fn train(
        config: &Config,
        surrogate: &Surrogate,
        other_fits: &OtherFits,
        store: &Store,
        progress: &Progress,
    ) -> Result<Self> {
        let mut learned = Self::default();
        let Some(scene) = &surrogate.fitted.scene else {
            store.leave_out("learning to aim at points", "smoke spreads by hops");
            return Ok(learned);
        };
        if gives_way(LEARNED, &config.settings) {
            store.leave_out(
                "learning to aim at points",
                "a post or patrol is named `learned`",
            );
            return Ok(learned);
        }

        for &mobility in Mobility::ALL {
            let rule = evolve(
                AimRule::plain_chase(FIRST_LEAD_S, scene.robots.speed),
                &training_scenarios(surrogate, mobility, other_fits)?,
                config.settings.learn.episodes,
                config.seed(LEARNED).child(mobility.name()),
                progress,
            )?;
            learned.rules.push((mobility, rule));
        }
        Ok(learned)
    }

    pub fn save(&self, store: &Store) -> Result<()> {
        parameter_file::save(self, FILE, store)
    }

    pub fn load(store: &Store) -> Result<Self> {
        parameter_file::load(FILE, store)
    }

    /// The rules as policies of the `policies` table.
    pub fn candidates(self) -> Vec<CandidatePolicy> {
        let mut candidates = Vec::new();
        for (mobility, rule) in self.rules {
            let candidate = CandidatePolicy::new(LEARNED, mobility, Strategy::Aim(Arc::new(rule)));
            candidates.push(candidate.with_detail("trained by an evolution strategy".into()));
        }
        candidates
    }
}

/// The training episodes under the fitted model, each refit and each other shape of the standing
/// effect.
fn training_scenarios(
    surrogate: &Surrogate,
    mobility: Mobility,
    other_fits: &OtherFits,
) -> Result<Vec<Scenario>> {
    let fitted = surrogate.generated_scenario(ModelKind::Rate, mobility, "training")?;

    let mut scenarios = vec![fitted.clone()];
    for refit in &other_fits.refits {
        scenarios.push(refit.apply_to_generated(&fitted, surrogate));
    }
    for outcomes in &other_fits.other_shapes {
        scenarios.push(fitted.with_outcomes(outcomes.clone()));
    }
    Ok(scenarios)
}
