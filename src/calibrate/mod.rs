//! Visits to fitted models: the paper's moments and robot coefficients, the `rate` model, and transitions.

pub mod paper;
pub mod rate;
pub mod transitions;

use paper::PaperFit;
use rate::{RateFit, RateFitter};
use transitions::TransitionModel;

use crate::config::{Config, Settings};
use crate::error::Result;
use crate::seed::Seed;
use crate::study::{Episode, Study, robot_conditions};
use crate::tables::*;
use crate::text::count;

/// Anchoring needs the simulator, which comes later in the pipeline, so the runner hands it in.
pub type Anchoring = fn(RateFit, &TransitionModel, &[&Episode], &Settings, Seed) -> RateFit;

pub fn run(config: &Config, anchored: Anchoring, store: &Store) -> Result<String> {
    let study = Study::load(store, &config.settings)?;
    let traces = transitions::Traces::load(store)?;
    if robot_conditions(&study.all()).is_empty() {
        store.leave_out("robot effects", "no cohort has a robot condition");
    }
    if !study.has_control() {
        store.leave_out(
            "a baseline observed without robots",
            "no cohort has the condition `none`, so it is inferred from the moments of least influence",
        );
    }
    let paths = transitions::calibrate(config, &study, &traces, store)?;
    outcomes(
        config,
        &study,
        |fit| anchored(fit, &paths, &study.all(), &config.settings, config.seed("anchor")),
        store,
    )?;
    Ok(format!("fitted on {}", count(study.episodes.len(), "episode")))
}

fn outcomes(config: &Config, study: &Study, anchored: impl Fn(RateFit) -> RateFit, store: &Store) -> Result<()> {
    let (settings, building, episodes) = (&config.settings, &study.building, study.all());
    let (resamples, seed) = (settings.rate.resamples, config.seed("effects"));
    let paper = PaperFit::new(building, &episodes, settings)?;
    let (diagnostics, densities) =
        paper::diagnose(building, &transitions::reference(&episodes), settings.episode.length_s);
    store.write(&MOMENTS, &paper.moments)?;
    store.write(&BOUNDS, &paper.bounds)?;
    store.write(&ROBOT_COEFFICIENTS, &paper.coefficients)?;
    store.write(&DIAGNOSTICS, &diagnostics)?;
    store.write(&DENSITIES, &densities)?;
    store
        .write(&PAPER_EFFECTS, &paper::effect_rows(building, &episodes, settings.paper.shrinkage, resamples, seed)?)?;
    let fitter = RateFitter::new(building, &study.reach, &episodes, settings);
    store.write(&RATE_PARAMETERS, &anchored(fitter.fit()).rows())?;
    store.write(&EFFECTS, &fitter.effect_rows(resamples, seed))?;
    store.write(&SMOKE_PROFILE, &fitter.smoke_profile(settings))
}
