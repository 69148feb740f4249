//! The `calibrate` stage, which fits every model to the study's visits and stores the results.
//!
//! - [`transitions`] fits the choice of the next region.
//! - [`paper`] fits the source paper's model of a visit's outcomes.
//! - [`rate`] fits the default model of a visit's outcomes, and the robots' effects on them.
//! - [`robots`] fits how the recorded robots move and see.
//! - [`standing`] fits what smoke does to a whole episode.
//!
//! Validation and policy evaluation use the same fitters, on folds and resamples of the people.

mod deployment;
mod fitted;
pub mod paper;
pub mod rate;
mod robots;
mod standing;
pub mod transitions;

pub use deployment::Deployment;
pub use fitted::FittedModels;
use rate::{RateFitter, puff_shape};

use crate::config::{Config, Settings};
use crate::error::Result;
use crate::model::rate::RateFit;
use crate::model::transitions::TransitionModel;
use crate::progress::Progress;
use crate::study::{
    Episode, SharedTime, Study, batches, comparable_episodes, reference_episodes, robot_conditions,
};
use crate::tables::{
    BOUNDS, COHORT_EFFECTS, DENSITIES, DIAGNOSTICS, DOSE_SHAPES, EFFECTS, MOMENTS, PAPER_EFFECTS,
    PUFF_PROFILE, RATE_PARAMETERS, ROBOT_COEFFICIENTS, ROBOT_PARAMETERS, SMOKE_PROFILE,
    STANDING_EFFECTS, Store,
};
use crate::text::count;

/// When moments are matched, so many episodes are simulated for each real one. The simulation's
/// error need only be small beside the participants'.
const SIMULATED_PER_PARTICIPANT: usize = 40;

/// Runs the stage, and returns a line that sums up what it did.
pub fn run(config: &Config, store: &Store) -> Result<String> {
    let study = Study::load(store, &config.settings)?;
    let traces = transitions::ExternalTraces::load(store)?;
    report_limits_of_study(&study, &config.settings, store);

    let progress = Progress::in_parts(config.quiet);
    progress.begin("fitting transitions", 0.68, 1);
    let transitions = transitions::calibrate(config, &study, &traces, store, &progress)?;

    progress.begin("fitting the paper's model", 0.04, 1);
    calibrate_paper_model(config, &study, store)?;
    calibrate_rate_model(config, &study, transitions, store, &progress)?;

    let episodes = count(study.episodes.len(), "episode");
    Ok(format!("fitted on {episodes}"))
}

/// Tells the user what this study cannot support, and which settings look wrong for it.
fn report_limits_of_study(study: &Study, settings: &Settings, store: &Store) {
    if robot_conditions(&study.all_episodes()).is_empty() {
        store.leave_out("robot effects", "no cohort has a robot condition");
    }

    if settings.borrows_public_speeds() {
        store.warn(
            "`building.cell_size` is not the public study's, but `episode.crossing_scale` and \
             `episode.top_speed` are; set them, `robots.speed` and `robots.stand_off` in your own \
             units",
        );
    }

    warn_of_unequal_lengths(study, store);

    if !study.has_control() {
        store.leave_out(
            "a baseline observed without robots",
            "no cohort has the condition `none`, so it is inferred from the moments of least \
             influence",
        );
    }
}

/// Says which arms are compared over a part of their episodes only.
fn warn_of_unequal_lengths(study: &Study, store: &Store) {
    let episodes = study.all_episodes();

    for condition in robot_conditions(&episodes) {
        let compared = comparable_episodes(&episodes, &condition);
        for batch in batches(&compared) {
            if let Some(seconds) = SharedTime::in_batch(&compared, &batch).seconds {
                store.warn(format!(
                    "in the batch {batch}, the cohorts' episodes differ in length, so \
                     {condition} is compared with its controls over the first {seconds:.0} s only"
                ));
            }
        }
    }
}

/// Fits the `paper` model, and writes its parameters, diagnostics and effects.
fn calibrate_paper_model(config: &Config, study: &Study, store: &Store) -> Result<()> {
    let settings = &config.settings;
    let building = &study.building;
    let episodes = study.all_episodes();

    let fit = paper::fit(building, &episodes, settings)?;
    store.write(&MOMENTS, &fit.moments)?;
    store.write(&BOUNDS, &fit.bounds)?;
    store.write(&ROBOT_COEFFICIENTS, &fit.coefficients)?;

    let (diagnostics, densities) = paper::diagnose(
        building,
        &reference_episodes(&episodes),
        settings.episode.length_s,
    );
    store.write(&DIAGNOSTICS, &diagnostics)?;
    store.write(&DENSITIES, &densities)?;

    let effects = paper::effect_rows(
        building,
        &episodes,
        settings.paper.shrinkage,
        settings.rate.resamples,
        config.seed("effects"),
    )?;
    store.write(&PAPER_EFFECTS, &effects)
}

/// Fits the `rate` model and the robots, and writes their parameters and the evidence on effects.
fn calibrate_rate_model(
    config: &Config,
    study: &Study,
    transitions: TransitionModel,
    store: &Store,
    progress: &Progress,
) -> Result<()> {
    let settings = &config.settings;
    let episodes = study.all_episodes();

    progress.begin("fitting the rates", 0.08, 1);
    let anchor_seed = config.seed("anchor");
    let fitter = RateFitter::new(study, &episodes, settings);
    let models = FittedModels::new(study, &fitter, transitions, settings, anchor_seed)?;
    let standing_effects = models.standing_rows(study, &episodes, settings, anchor_seed)?;
    store.write(&RATE_PARAMETERS, &models.rate.rows())?;

    progress.begin("resampling the effects", 0.13, 1);
    let (effects, cohort_effects) =
        fitter.effect_rows(settings.rate.resamples, config.seed("effects"));
    store.write(&EFFECTS, &effects)?;
    store.write(&COHORT_EFFECTS, &cohort_effects)?;
    store.write(&STANDING_EFFECTS, &standing_effects)?;

    progress.begin("trying other forms of smoke", 0.07, 1);
    let dose_shapes = models.dose_shape_rows(study, &fitter, settings, anchor_seed)?;
    store.write(&DOSE_SHAPES, &dose_shapes)?;

    let smoke_profile = fitter.smoke_profile(&study.reach, settings);
    store.write(&SMOKE_PROFILE, &smoke_profile)?;

    report_limits_of_fit(&models.rate, &episodes, settings, store);

    // These two tables are empty if smoke spreads by hops.
    let robot_parameters = match &models.scene {
        Some(scene) => scene.robots.rows(),
        None => Vec::new(),
    };
    store.write(&ROBOT_PARAMETERS, &robot_parameters)?;

    let puff_profile = match models.rate.puffs {
        Some(shape) => puff_shape::profile(&study.building, &episodes, settings, shape),
        None => Vec::new(),
    };
    store.write(&PUFF_PROFILE, &puff_profile)
}

/// Tells the user which parts of the `rate` model could not be fitted, or did not fit well.
fn report_limits_of_fit(fit: &RateFit, episodes: &[&Episode], settings: &Settings, store: &Store) {
    let has_robots = !fit.effects.is_empty();
    if has_robots && let Some(reason) = puff_shape::reason_for_hops(episodes, settings) {
        let why = format!("{reason}, so smoke spreads by hops");
        store.leave_out("smoke in space", &why);
    }

    for condition in fit.effects.keys() {
        if fit.puffs.is_some() && !fit.standing.contains_key(condition) {
            let why = standing::why_unmatched(episodes, condition, settings);
            store.leave_out(
                &format!("the standing effect of {condition}"),
                &format!(
                    "{why}; without it, forecasts rest on the nearby puffs alone and may be too \
                     cautious"
                ),
            );
        }
    }

    for (name, batch) in &fit.batches {
        let stopped = rate::anchors_at_their_limit(&batch.anchor);
        if !stopped.is_empty() {
            let stopped = stopped.join(" and ");
            store.warn(format!(
                "in the batch {name}, the anchor reached its limit for {stopped}, so the `rate` \
                 model may not match the controls there"
            ));
        }
    }
}

/// How many episodes to simulate when matching their moments to those of so many `participants`.
///
/// The result lies between a quarter of `most` and `most`.
fn episodes_to_match(participants: usize, most: usize) -> usize {
    (SIMULATED_PER_PARTICIPANT * participants).clamp(most / 4, most)
}
