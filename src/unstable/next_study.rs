//! One study of `benches/designs.rs`: the next study that the product recommends, and how often it
//! then succeeds.
//!
//! The trials are played by the generator, whose robots ask the real controller where to go.

use std::sync::Arc;

use serde_json::Value;

use super::synthetic::SyntheticSite;
use super::untried_policy::calibrated;
use crate::config::{ModelKind, parse_settings};
use crate::error::Result;
use crate::forecast::RunnablePolicy;
use crate::policy::{
    CandidatePolicy, Comparison, RefitCache, Surrogate, compare_policies, design_rows,
};
use crate::progress::Progress;
use crate::seed::Seed;
use crate::serve::{Controller, Service};
use crate::stats::Estimate;
use crate::synth::SyntheticStudy;

/// A design, with the results of its trials.
pub struct TriedDesign {
    pub arms: String,
    pub is_recommended: bool,
    pub chance_of_success: f64,
    pub successes: usize,
}

/// Generates a study, and for each of these numbers of participants runs so many `trials` of the
/// design that is recommended, or of the first in rank if none is.
pub fn try_designs(
    generator: &SyntheticStudy,
    settings: &str,
    sizes: &[usize],
    trials: usize,
) -> Result<Vec<TriedDesign>> {
    let mut settings = parse_settings("settings", settings, &[])?;
    let study = SyntheticSite::generate(generator.bays).study(generator);
    let seed = Seed(generator.seed).child("calibration");
    let surrogate = Arc::new(calibrated(&study, &settings, seed)?);

    let refits = RefitCache::default();
    let paths = Comparison::draw_paths(&surrogate)?;
    let refit_seed = seed.child("refits");
    let comparison = Comparison::new(paths, ModelKind::Rate, &surrogate, &refits, refit_seed)?;
    let policies = compare_policies(&surrogate, &comparison, &Progress::in_parts(true))?.policies;

    let mut tried = Vec::new();
    for &size in sizes {
        settings.design.participants = size;
        let designs = design_rows(&policies, &settings, seed.child("designs"));
        let recommended = designs.iter().find(|design| design.recommended);
        let design = recommended.unwrap_or(&designs[0]);

        let victims_of_arm = |name: &str, mobility: &str| {
            let mut candidates = policies.iter().map(|policy| &policy.candidate);
            let candidate = candidates.find(|candidate| {
                candidate.name == name
                    && candidate.mobility.is_some_and(|own| own.name() == mobility)
            });
            let people_seed = seed.child("trials").child(name).nth(size);
            play_arm(
                generator,
                &surrogate,
                candidate,
                trials * size / 2,
                people_seed,
            )
        };
        let first = victims_of_arm(&design.policy, design.mobility.name())?;
        let second = victims_of_arm(&design.against, &design.against_mobility)?;

        let mut successes = 0;
        for (first, second) in first.chunks(size / 2).zip(second.chunks(size / 2)) {
            let test = Estimate::welch(first, second);
            successes += usize::from(test.value < 0.0 && test.p_value() < 0.05);
        }
        tried.push(TriedDesign {
            arms: format!("{} against {}", design.policy, design.against),
            is_recommended: design.recommended,
            chance_of_success: design.chance_of_success,
            successes,
        });
    }
    Ok(tried)
}

/// The victims of so many of the generator's people, under a policy or without robots.
fn play_arm(
    generator: &SyntheticStudy,
    surrogate: &Arc<Surrogate>,
    candidate: Option<&CandidatePolicy>,
    people: usize,
    seed: Seed,
) -> Result<Vec<f64>> {
    let Some((candidate, mobility)) = candidate.and_then(|one| Some((one, one.mobility?))) else {
        return generator.trial_arm(people, None, seed);
    };

    let policy = RunnablePolicy::new(surrogate, candidate.strategy.clone(), mobility)?;
    let service = Service::new(policy, Value::Null);
    let mut controller = Controller::new(&service);

    let mut server = |request: &Value| {
        let (_, answer) = controller.answer(request.to_string().as_bytes());
        Ok(answer)
    };
    generator.trial_arm(people, Some(&mut server), seed)
}
