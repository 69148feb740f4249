//! The models that together simulate episodes under `rate`, fitted to the same participants.
//!
//! They depend on each other, and so are finished in this order:
//!
//! 1. The transitions and the rates are fitted separately, by the caller.
//! 2. The rates are anchored, by simulating episodes without robots on the transitions' paths.
//! 3. The robots' motion and sight are fitted.
//! 4. The standing effects are matched, by simulating episodes with all of the above. Their shapes
//!    come from the frames.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::rate::{DoseProfile, RateFitter, Refitter, anchored};
use super::standing::{ShapeSource, StandingMatcher};
use super::{Deployment, episodes_to_match, robots};
use crate::config::{Settings, StandingShapeChoice};
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::rate::{DoseShape, RateFit, RateModel};
use crate::model::scene::{RobotModel, Scene};
use crate::model::transitions::{Geography, TransitionModel};
use crate::seed::Seed;
use crate::simulate::{Paths, Policy, Scenario};
use crate::study::{Episode, Study, resample_episodes};
use crate::tables::{DoseShapeRow, StandingRow, Store};

/// The most episodes that are simulated in each round of matching the standing effects.
const MAX_MATCHED_EPISODES: usize = 1200;
/// The episodes in each round for a bootstrap refit, whose own noise is far larger.
const REFIT_MATCHED_EPISODES: usize = 120;

/// Every model that is needed to simulate episodes under `rate`, with or without robots.
pub struct FittedModels {
    /// Which region a participant goes to next.
    pub transitions: Arc<TransitionModel>,
    /// What happens in each visit.
    pub rate: Arc<RateFit>,
    /// How the participant and the robots move in space, or `None` if smoke spreads by hops.
    pub scene: Option<Arc<Scene>>,
}

impl FittedModels {
    /// Finishes a fit of the rates, by adding its anchor, its robots and its standing effects.
    ///
    /// `transitions` must have been fitted to no other episodes than the fitter's.
    pub fn new(
        study: &Study,
        fitter: &RateFitter,
        transitions: TransitionModel,
        settings: &Settings,
        seed: Seed,
    ) -> Result<Self> {
        let training = fitter.episodes;
        let mut models = Self::without_standing_effects(study, fitter, transitions, settings, seed);

        let matcher = models.standing_matcher(study, settings, matched_episodes(training), seed);
        let shapes = shape_sources(fitter, settings, None);
        let rate = matcher.add_standing_effects(RateFit::clone(&models.rate), training, &shapes)?;
        models.rate = Arc::new(rate);
        Ok(models)
    }

    /// The same but for the last step, which episodes without robots do not need.
    pub fn without_standing_effects(
        study: &Study,
        fitter: &RateFitter,
        transitions: TransitionModel,
        settings: &Settings,
        seed: Seed,
    ) -> Self {
        let training = fitter.episodes;
        let transitions = Arc::new(transitions);
        let rate = anchored(fitter.fit(), &transitions, training, settings, seed);

        let scene = if rate.puffs.is_some() {
            let robots = robots::fit(&study.plan, training, settings.episode.tick_s);
            Some(Scene::new(&study.plan, robots, training))
        } else {
            None
        };

        Self {
            transitions,
            rate: Arc::new(rate),
            scene,
        }
    }

    /// Reads the models that the `calibrate` stage fitted to all the participants.
    pub fn load(store: &Store, study: &Study, settings: &Settings) -> Result<Self> {
        let building = &study.building;

        let rate = RateFit::load(store, building)?;
        let robots = match rate.puffs {
            Some(_) => Some(RobotModel::load(store, building.region_count())?),
            None => None,
        };

        let geography = Arc::new(Geography::for_study(building));
        let kind = settings.transitions.model;
        let transitions = TransitionModel::load(store, kind, &geography, None)?;

        Ok(Self {
            transitions: Arc::new(transitions),
            rate: Arc::new(rate),
            scene: robots.map(|robots| Scene::new(&study.plan, robots, &study.all_episodes())),
        })
    }

    /// Fits the rates, β and the standing effects to a bootstrap sample of the people, with puffs
    /// of a shape that the `refitter` draws.
    pub fn refit(
        &self,
        study: &Study,
        refitter: &Refitter,
        settings: &Settings,
        seed: Seed,
    ) -> Result<RateFit> {
        let fitter = refitter.fitter_for(seed);
        let refit = self.lend_anchors_to(fitter.refit(seed));

        // The same seed draws the same people as it did for the rates.
        let sample = resample_episodes(fitter.episodes, seed);
        let matcher = self.standing_matcher(study, settings, REFIT_MATCHED_EPISODES, seed);
        let shapes = shape_sources(fitter, settings, Some(seed));
        matcher.add_standing_effects(refit, &sample, &shapes)
    }

    /// These rates under the outermost shapes that the data allow for the standing effect of
    /// `condition`. Each is matched to the same totals.
    ///
    /// `fitter` and `seed` must be those of the fit.
    pub fn under_other_shapes(
        &self,
        study: &Study,
        fitter: &RateFitter,
        condition: &str,
        settings: &Settings,
        seed: Seed,
    ) -> Result<Vec<RateFit>> {
        let in_use = match self.rate.standing.get(condition) {
            Some(standing) if standing.shape != DoseShape::CappedLine => standing.shape,
            _ => return Ok(Vec::new()),
        };
        let Some(profile) = fitter.dose_profiles(None).remove(condition) else {
            return Ok(Vec::new());
        };

        let training = fitter.episodes;
        let matcher = self.standing_matcher(study, settings, matched_episodes(training), seed);
        let allowed = self.allowed_shapes(&matcher, training, condition, &profile)?;

        // A policy's effect changes steadily from one shape to the next, so the two outermost
        // shapes give its range.
        let mut outermost: Vec<&DoseShape> =
            allowed.first().into_iter().chain(allowed.last()).collect();
        outermost.dedup();
        outermost.retain(|&&shape| shape != in_use);

        let mut fits = Vec::new();
        for &shape in outermost {
            let source = ShapeSource {
                profile: profile.clone(),
                given: Some(shape),
            };
            let sources = BTreeMap::from([(condition.to_owned(), source)]);
            let fit = RateFit::clone(&self.rate);
            fits.push(matcher.add_standing_effects(fit, training, &sources)?);
        }
        Ok(fits)
    }

    /// How well each shape of each standing effect fits the frames.
    ///
    /// `fitter` and `seed` must be those of the fit.
    pub fn dose_shape_rows(
        &self,
        study: &Study,
        fitter: &RateFitter,
        settings: &Settings,
        seed: Seed,
    ) -> Result<Vec<DoseShapeRow>> {
        let training = fitter.episodes;
        let matcher = self.standing_matcher(study, settings, matched_episodes(training), seed);

        let mut rows = Vec::new();
        for (condition, profile) in fitter.dose_profiles(None) {
            if let Some(standing) = self.rate.standing.get(&condition) {
                let level = profile.level(standing.shape, standing.on_victims());
                let allowed = self.allowed_shapes(&matcher, training, &condition, &profile)?;
                rows.extend(profile.rows(&condition, level, &allowed, standing.shape));
            }
        }
        Ok(rows)
    }

    /// The shapes that the data allow for a condition that has a standing effect.
    fn allowed_shapes(
        &self,
        matcher: &StandingMatcher,
        training: &[&Episode],
        condition: &str,
        profile: &DoseProfile,
    ) -> Result<Vec<DoseShape>> {
        let standing = &self.rate.standing[condition];
        let level = profile.level(standing.shape, standing.on_victims());
        let least_share = matcher.least_share_of_level(&self.rate, training, condition)?;
        Ok(profile.allowed(level, least_share))
    }

    /// Gives another `fit` the anchors of these models, in the place of fitting its own.
    ///
    /// An anchor sets the level of the victims, and the other fit is asked only for their change.
    pub fn lend_anchors_to(&self, mut fit: RateFit) -> RateFit {
        for (name, batch) in &mut fit.batches {
            batch.anchor.clone_from(&self.rate.batch(name).anchor);
        }
        fit
    }

    /// How close the standing effects come to the cohorts that they were matched to.
    ///
    /// `training` and `seed` must be those of the fit.
    pub fn standing_rows(
        &self,
        study: &Study,
        training: &[&Episode],
        settings: &Settings,
        seed: Seed,
    ) -> Result<Vec<StandingRow>> {
        let matcher = self.standing_matcher(study, settings, matched_episodes(training), seed);
        matcher.rows(&self.rate, training)
    }

    /// Prepares to match standing effects on so many simulated `episodes`.
    fn standing_matcher<'a>(
        &'a self,
        study: &'a Study,
        settings: &'a Settings,
        episodes: usize,
        seed: Seed,
    ) -> StandingMatcher<'a> {
        let seed = seed.child("standing");

        // Every round follows the same paths.
        let generated = self.generated_paths(study);
        let paths = generated.drawn_once(episodes, seed).unwrap_or(generated);

        StandingMatcher {
            study,
            settings,
            models: self,
            paths: Arc::new(paths),
            episodes,
            seed,
        }
    }

    /// A scenario in the batch and condition of the episode `like`, as yet without robots.
    pub fn scenario(
        &self,
        study: &Study,
        like: &Episode,
        settings: &Settings,
        seed: Seed,
    ) -> Scenario {
        let model = RateModel::new(self.rate.clone(), &like.batch, Some(&like.condition));
        let scenario = Scenario::new(
            &study.building,
            &study.reach,
            OutcomeModel::Rate(model),
            self.generated_paths(study),
            settings,
            seed,
        );
        scenario.with_scene(self.scene.clone())
    }

    /// The policy that carries out a deployment's script in `scenario`.
    pub fn policy(&self, deployment: &Deployment, scenario: &Scenario) -> Box<dyn Policy + '_> {
        let in_space = scenario.is_in_space();
        deployment.script.policy(in_space, &self.transitions)
    }

    fn generated_paths(&self, study: &Study) -> Paths {
        Paths::generated(self.transitions.clone(), &study.all_episodes())
    }
}

/// Where each condition's shape comes from, for the fitter's people or a `bootstrap` sample.
fn shape_sources(
    fitter: &RateFitter,
    settings: &Settings,
    bootstrap: Option<Seed>,
) -> BTreeMap<String, ShapeSource> {
    let mut sources = BTreeMap::new();
    for (condition, profile) in fitter.dose_profiles(bootstrap) {
        let given = match settings.rate.standing_shape {
            StandingShapeChoice::Learned => None,
            StandingShapeChoice::Linear => Some(DoseShape::CappedLine),
        };
        sources.insert(condition, ShapeSource { profile, given });
    }
    sources
}

/// How many episodes to simulate in each round of matching standing effects to `training`.
fn matched_episodes(training: &[&Episode]) -> usize {
    let with_robots = training.iter().filter(|episode| episode.has_robots());
    episodes_to_match(with_robots.count(), MAX_MATCHED_EPISODES)
}
