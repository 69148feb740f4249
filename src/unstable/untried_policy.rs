//! One study of `benches/coverage.rs`: what the product says of a policy that nobody has tried.

use super::synthetic::SyntheticSite;
use crate::calibrate::rate::RateFitter;
use crate::calibrate::{self, FittedModels};
use crate::config::{Mobility, ModelKind, Settings, parse_settings};
use crate::error::Result;
use crate::model::transitions::Geography;
pub use crate::policy::ChangeInVictims;
use crate::policy::{Comparison, RefitCache, Strategy, Surrogate};
use crate::seed::Seed;
use crate::simulate::{Chase, Fleet};
use crate::study::Study;
use crate::synth::SyntheticStudy;

/// What [`Robots::Escort`](crate::synth::Robots::Escort) does, in the product's own terms.
const ESCORT: Chase = Chase {
    reaction_s: 1.0,
    ..Chase::STRAIGHT
};

/// The changes in victims that one model gives for the escort.
pub struct EscortForecast {
    pub from_no_robots: ChangeInVictims,
    pub from_race: ChangeInVictims,
}

/// Generates a study, and forecasts the escort under each of these values of
/// `rate.standing_shape`. The other `settings` are the same for all.
pub fn forecast_escort(
    generator: &SyntheticStudy,
    settings: &str,
    standing_shapes: &[&str],
) -> Result<Vec<EscortForecast>> {
    let study = SyntheticSite::generate(generator.bays).study(generator);
    let seed = Seed(generator.seed).child("calibration");

    let mut forecasts = Vec::new();
    for shape in standing_shapes {
        let choice = format!("rate.standing_shape={shape}");
        let settings = parse_settings("settings", settings, &[&choice])?;
        forecasts.push(forecast(&study, &settings, seed)?);
    }
    Ok(forecasts)
}

fn forecast(study: &Study, settings: &Settings, seed: Seed) -> Result<EscortForecast> {
    let surrogate = calibrated(study, settings, seed)?;

    let refits = RefitCache::default();
    let paths = Comparison::draw_paths(&surrogate)?;
    let comparison = Comparison::new(
        paths,
        ModelKind::Rate,
        &surrogate,
        &refits,
        seed.child("refits"),
    )?;

    let starts = surrogate.starts.repeat(2);
    let fleet = Fleet::new(&study.building, &starts, Mobility::Single, settings);
    let [from_no_robots, from_race] = comparison.changes_with(&Strategy::Chase(ESCORT), fleet)?;
    Ok(EscortForecast {
        from_no_robots,
        from_race,
    })
}

/// Fits the models that policies need, as `calibrate` would.
pub(super) fn calibrated(study: &Study, settings: &Settings, seed: Seed) -> Result<Surrogate> {
    let episodes = study.all_episodes();
    let fitter = RateFitter::new(study, &episodes, settings);
    let (transitions, _) = calibrate::transitions::fit(
        settings.transitions.model,
        &Geography::for_study(&study.building).into(),
        &episodes,
        None,
        &settings.transitions,
        seed,
    );
    let fitted = FittedModels::new(study, &fitter, transitions, settings, seed)?;
    Surrogate::in_memory(study.clone(), fitted, settings, seed)
}
