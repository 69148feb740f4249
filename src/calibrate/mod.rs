//! Visits to fitted models: the paper's moments and robot coefficients, the `rate` model, transitions, and the
//! robots' own motion.

mod fitted;
pub mod paper;
pub mod rate;
mod robots;
mod standing;
pub mod transitions;

pub use fitted::{Deployment, Fitted};
use rate::{RateFitter, puff_shape};

use crate::config::Config;
use crate::error::Result;
use crate::model::transitions::TransitionModel;
use crate::study::{Study, reference, robot_conditions};
use crate::tables::{
    BOUNDS, COHORT_EFFECTS, DENSITIES, DIAGNOSTICS, EFFECTS, MOMENTS, PAPER_EFFECTS, PUFF_PROFILE,
    RATE_PARAMETERS, ROBOT_COEFFICIENTS, ROBOT_PARAMETERS, SMOKE_PROFILE, STANDING_EFFECTS, Store,
};
use crate::text::count;

/// How many episodes to simulate when matching their moments to those of so many participants. The simulation's error
/// need only be small beside theirs.
fn episodes_to_match(participants: usize, most: usize) -> usize {
    (40 * participants).clamp(most / 4, most)
}

pub fn run(config: &Config, store: &Store) -> Result<String> {
    let study = Study::load(store, &config.settings)?;
    let traces = transitions::Traces::load(store)?;
    if robot_conditions(&study.all()).is_empty() {
        store.leave_out("robot effects", "no cohort has a robot condition");
    }
    if config.settings.borrows_speeds() {
        store.warn("`building.cell_size` is not the public study's, but `episode.crossing_scale` and `episode.top_speed` are; set them, `robots.speed` and `robots.stand_off` in your own units");
    }
    if !study.has_control() {
        store.leave_out(
            "a baseline observed without robots",
            "no cohort has the condition `none`, so it is inferred from the moments of least influence",
        );
    }
    let paths = transitions::calibrate(config, &study, &traces, store)?;
    outcomes(config, &study, paths, store)?;
    Ok(format!(
        "fitted on {}",
        count(study.episodes.len(), "episode")
    ))
}

fn outcomes(config: &Config, study: &Study, paths: TransitionModel, store: &Store) -> Result<()> {
    let settings = &config.settings;
    let building = &study.building;
    let episodes = study.all();
    let resamples = settings.rate.resamples;
    let seed = config.seed("effects");
    let paper = paper::fit(building, &episodes, settings)?;
    let (diagnostics, densities) =
        paper::diagnose(building, &reference(&episodes), settings.episode.length_s);
    store.write(&MOMENTS, &paper.moments)?;
    store.write(&BOUNDS, &paper.bounds)?;
    store.write(&ROBOT_COEFFICIENTS, &paper.coefficients)?;
    store.write(&DIAGNOSTICS, &diagnostics)?;
    store.write(&DENSITIES, &densities)?;
    store.write(
        &PAPER_EFFECTS,
        &paper::effect_rows(
            building,
            &episodes,
            settings.paper.shrinkage,
            resamples,
            seed,
        )?,
    )?;
    let fitter = RateFitter::new(study, &episodes, settings);
    let anchor_seed = config.seed("anchor");
    let fitted = Fitted::new(study, &fitter, paths, settings, anchor_seed)?;
    let standing = fitted.standing_rows(study, &episodes, settings, anchor_seed)?;
    let Fitted {
        rate: fit, scene, ..
    } = fitted;
    store.write(&RATE_PARAMETERS, &fit.rows())?;
    let (effects, by_cohort) = fitter.effect_rows(resamples, seed);
    store.write(&EFFECTS, &effects)?;
    store.write(&COHORT_EFFECTS, &by_cohort)?;
    store.write(&STANDING_EFFECTS, &standing)?;
    store.write(
        &SMOKE_PROFILE,
        &fitter.smoke_profile(&study.reach, settings),
    )?;
    if let Some(reason) =
        puff_shape::reason_for_hops(&episodes, settings).filter(|_| !fit.effects.is_empty())
    {
        store.leave_out(
            "smoke in space",
            &format!("{reason}, so smoke spreads by hops"),
        );
    }
    for condition in fit
        .effects
        .keys()
        .filter(|&name| fit.puffs.is_some() && !fit.standing.contains_key(name))
    {
        store.leave_out(&format!("the standing effect of {condition}"), "it needs a cohort that names its `policy` and has a control in its batch; without it, forecasts rest on the nearby puffs alone and may be too cautious");
    }
    for (name, batch) in &fit.batches {
        let stopped = rate::anchors_at_their_limit(&batch.anchor);
        if !stopped.is_empty() {
            store.warn(format!("in the batch {name}, the anchor reached its limit for {}, so the `rate` model may not match the controls there", stopped.join(" and ")));
        }
    }
    let robots = scene.map(|scene| scene.robots.rows());
    store.write(&ROBOT_PARAMETERS, &robots.unwrap_or_default())?;
    let profile = fit
        .puffs
        .map(|shape| puff_shape::profile(building, &episodes, settings, shape));
    store.write(&PUFF_PROFILE, &profile.unwrap_or_default())
}
