//! Estimates the *standing effect* of smoke, by the method of simulated moments.
//!
//! The effect β compares a person's smoky moments with their clear ones. It cannot see what lasts,
//! such as a change in where they spend their time, and run in closed loop it may fall well short
//! of what the cohorts differ by. That comparison between cohorts is the experiment itself. So each
//! rate gets a second coefficient:
//!
//! ```text
//! rate ∝ exp(β · R + βₛ · g(R̄))
//!
//! R   the robots' influence            R̄   its mean over the episode so far
//! g   the shape of the dose-response curve, which the frames decide
//! ```
//!
//! βₛ is set so that the training cohorts, simulated with their own policies, differ from their
//! batch's controls as the real ones did. The moments are log ratios, with robots over without, of
//! means such as that of an episode's victims. For each of them,
//!
//! ```text
//! shortfall = observed − nearby_only             nearby_only: simulated with βₛ = 0
//! target    = nearby_only + shortfall · max(0, 1 − 1 / z²),    z = shortfall / its se
//! βₛ        ← βₛ + gain · (target − simulated) / (the mean of g(R̄))    in each round
//! ```
//!
//! Only as much of a shortfall is thus made up as stands clear of the participants' noise. The
//! differences are matched, and so they are no evidence for the model.
//!
//! The victims' shortfall has two parts, and each must stand clear of its own noise. One comes from
//! where people spent their time, which differs much even between cohorts without robots. The other
//! is the rate at which they hit there (see `opportunity`). The model books both as a rate.
//!
//! The first rounds find the level of the effect, under a shape from the middle of the family. The
//! frames then choose the shape that fits them best at that level (see `rate::dose_profile`), and
//! the last rounds match the totals under it. Either part ends early, once every gap is small beside
//! the participants' noise.

mod cohorts;
mod moments;
mod opportunity;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use cohorts::why_unmatched;
use cohorts::{
    TreatedCohort, observed_log_ratio, observed_victim_parts, treated_cohorts, treated_count,
};
use moments::{MatchedMoment, matched_total};

use super::FittedModels;
use super::rate::{CEILING_QUANTILE, DoseProfile};
use crate::config::Settings;
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::rate::{DoseShape, Process, RateFit, RateModel, StandingEffect};
use crate::seed::Seed;
use crate::simulate::{Paths, Scenario, Stay};
use crate::stats::{Estimate, mean, quantile, sorted};
use crate::study::{
    Episode, EpisodeQuantity, EpisodeTotals, Study, comparable_episodes, quantity_by_episode,
};
use crate::tables::StandingRow;
use crate::vocabulary::Outcome;

/// The most times that the coefficients are moved toward their targets.
const MAX_ROUNDS: usize = 6;
/// A shape is chosen after so many of those rounds.
const ROUNDS_BEFORE_SHAPE: usize = 3;

/// Where the shape of a standing effect comes from.
pub struct ShapeSource {
    /// How each candidate shape fits the frames.
    pub profile: DoseProfile,
    /// A shape to take in the place of the best candidate.
    pub given: Option<DoseShape>,
}

/// Fits standing effects, by simulating with the same paths and random numbers in every round.
pub struct StandingMatcher<'a> {
    pub study: &'a Study,
    pub settings: &'a Settings,
    /// The source of the transitions and the robots. Its own rates are not used.
    pub models: &'a FittedModels,
    pub paths: Arc<Paths>,
    /// The number of episodes that are simulated for each condition, in each round.
    pub episodes: usize,
    pub seed: Seed,
}

impl StandingMatcher<'_> {
    /// Gives `fit` a standing effect for each condition of `shapes` that can have one.
    ///
    /// That takes a cohort among `training` that names its policy and has controls in its batch.
    pub fn add_standing_effects(
        &self,
        fit: RateFit,
        training: &[&Episode],
        shapes: &BTreeMap<String, ShapeSource>,
    ) -> Result<RateFit> {
        let fit = Arc::new(fit);

        let mut standing = BTreeMap::new();
        for (condition, shape) in shapes {
            let experiment = self.experiment(&fit, training, condition)?;
            if !experiment.cohorts.is_empty() {
                standing.insert(condition.clone(), experiment.match_moments(shape)?);
            }
        }

        Ok(RateFit {
            standing,
            ..Arc::unwrap_or_clone(fit)
        })
    }

    /// How close each standing effect of `fit` comes to the `training` cohorts that it matched.
    pub fn rows(&self, fit: &Arc<RateFit>, training: &[&Episode]) -> Result<Vec<StandingRow>> {
        let mut rows = Vec::new();
        for (condition, standing) in &fit.standing {
            let experiment = self.experiment(fit, training, condition)?;
            rows.extend(experiment.rows(standing)?);
        }
        Ok(rows)
    }

    /// The least share of the standing effect on victims that the totals allow, from 0 to 1: the
    /// weaker end of the shortfall's 95% interval, over the shortfall.
    pub fn least_share_of_level(
        &self,
        fit: &Arc<RateFit>,
        training: &[&Episode],
        condition: &str,
    ) -> Result<f64> {
        let experiment = self.experiment(fit, training, condition)?;
        let no_standing = fit.standing[condition].nearby_only();
        let without_robots = experiment.simulate_without_robots(&no_standing)?;
        let nearby_only = experiment.simulate_with_robots(&no_standing)?;

        let victims = EpisodeQuantity::Total(Outcome::Victims);
        let mut shortfall = observed_log_ratio(&experiment.cohorts, victims);
        shortfall.value =
            (shortfall.value - log_ratio(&nearby_only, &without_robots, victims)).abs();

        let (weakest, _) = shortfall.interval_95();
        Ok((weakest / shortfall.value).max(0.0))
    }

    /// Gathers the `training` cohorts that were run under `condition`, to be simulated by `fit`.
    fn experiment<'a>(
        &'a self,
        fit: &'a Arc<RateFit>,
        training: &[&'a Episode],
        condition: &str,
    ) -> Result<ConditionExperiment<'a>> {
        // Only smoke that is modelled as puffs has a standing effect.
        let episodes = comparable_episodes(training, condition);
        let cohorts = match fit.puffs {
            Some(shape) => treated_cohorts(&episodes, shape, self.study, self.settings)?,
            None => Vec::new(),
        };

        Ok(ConditionExperiment {
            matcher: self,
            fit,
            cohorts,
        })
    }
}

/// The cohorts that were run under one robot condition, and the means to simulate them.
struct ConditionExperiment<'a> {
    matcher: &'a StandingMatcher<'a>,
    fit: &'a Arc<RateFit>,
    cohorts: Vec<TreatedCohort<'a>>,
}

impl ConditionExperiment<'_> {
    /// Finds the standing effect under which the simulated log ratios meet their targets.
    fn match_moments(&self, source: &ShapeSource) -> Result<StandingEffect> {
        let by_frame = self.cohorts.iter().flat_map(|cohort| &cohort.influences);
        let doses = sorted(by_frame.copied());

        let profile = &source.profile;
        let shape = source.given.unwrap_or(profile.middle_shape());
        let mut standing = StandingEffect {
            shape,
            beta_correction: profile.beta_correction(shape),
            ceiling: quantile(&doses, CEILING_QUANTILE),
            ..StandingEffect::none(self.matcher.study.building.region_count())
        };

        // Set the targets from what β does alone.
        let without_robots = self.simulate_without_robots(&standing)?;
        let nearby_only = self.simulate_with_robots(&standing)?;
        let mut moments = Vec::new();
        for process in Process::ALL {
            let total = EpisodeQuantity::Total(matched_total(process));
            let simulated = log_ratio(&nearby_only, &without_robots, total);
            let parts = self.parts_of_shortfall(process, simulated);
            moments.push(MatchedMoment::new(process, simulated, &parts));
        }

        // Each round moves the coefficients, and says whether they were close already.
        let mut adjust =
            |standing: &mut StandingEffect, with_robots: &[EpisodeTotals], is_new_shape: bool| {
                let mean_response = mean_response(standing.shape, &doses);
                let mut was_close = true;
                for moment in &mut moments {
                    if is_new_shape {
                        moment.restart();
                    }
                    let total = EpisodeQuantity::Total(moment.outcome);
                    let simulated = log_ratio(with_robots, &without_robots, total);
                    was_close &= moment.is_close(simulated);
                    moment.adjust(standing, simulated, mean_response);
                }
                was_close
            };

        // The first round's simulation is the one just made.
        let mut is_settled = adjust(&mut standing, &nearby_only, false);
        for round in 1..MAX_ROUNDS {
            let is_new_shape = round == ROUNDS_BEFORE_SHAPE && source.given.is_none();
            if is_new_shape {
                take_best_shape(&mut standing, profile, &doses);
                is_settled = false;
            }

            if !is_settled {
                let with_robots = self.simulate_with_robots(&standing)?;
                is_settled = adjust(&mut standing, &with_robots, is_new_shape);
            }
        }
        Ok(standing)
    }

    /// By how much the observed log ratio of a process's total passes `nearby_only`, in parts that
    /// add up to the whole.
    fn parts_of_shortfall(&self, process: Process, nearby_only: f64) -> Vec<Estimate> {
        let mut parts = match process {
            Process::Leaving | Process::Shots => {
                let total = EpisodeQuantity::Total(matched_total(process));
                vec![observed_log_ratio(&self.cohorts, total)]
            }
            Process::Victims => {
                let victims = observed_victim_parts(&self.cohorts);
                vec![victims.rate, victims.whereabouts]
            }
        };

        // β acts on the rate, which is the first part.
        parts[0].value -= nearby_only;
        parts
    }

    /// The change that robots made: observed, with β alone, and with `standing`.
    ///
    /// There is a row for each total that is matched, and one for the time in each kind of region,
    /// which is not.
    fn rows(&self, standing: &StandingEffect) -> Result<Vec<StandingRow>> {
        let building = &self.matcher.study.building;
        let no_standing = standing.nearby_only();
        let without_robots = self.simulate_without_robots(&no_standing)?;
        let nearby_only = self.simulate_with_robots(&no_standing)?;
        let matched = self.simulate_with_robots(standing)?;

        let totals = Process::ALL.map(matched_total).map(EpisodeQuantity::Total);
        let times = building.groups().into_iter().map(EpisodeQuantity::TimeIn);

        let mut rows = Vec::new();
        for quantity in totals.into_iter().chain(times) {
            let observed = observed_log_ratio(&self.cohorts, quantity);
            let (low, high) = observed.interval_95();
            let (outcome, group) = match quantity {
                EpisodeQuantity::Total(outcome) => (outcome, "all"),
                EpisodeQuantity::TimeIn(group) => (Outcome::Dwell, group.name()),
            };
            let whereabouts = match outcome {
                Outcome::Victims => observed_victim_parts(&self.cohorts).whereabouts.value,
                _ => f64::NAN,
            };

            rows.push(StandingRow {
                condition: self.cohorts[0].first_episode.condition.clone(),
                outcome,
                group: group.into(),
                observed_pct: change_pct(observed.value),
                observed_lo: change_pct(low),
                observed_hi: change_pct(high),
                nearby_pct: change_pct(log_ratio(&nearby_only, &without_robots, quantity)),
                matched_pct: change_pct(log_ratio(&matched, &without_robots, quantity)),
                whereabouts_pct: change_pct(whereabouts),
            });
        }
        Ok(rows)
    }

    /// Simulates each cohort with its own robots and policy.
    fn simulate_with_robots(&self, standing: &StandingEffect) -> Result<Vec<EpisodeTotals>> {
        let mut totals = Vec::new();
        for cohort in &self.cohorts {
            let deployment = &cohort.deployment;
            let without_robots = self.scenario(cohort, standing);
            let scenario = without_robots.with_fleet(deployment.fleet.clone());

            let new_policy = || self.matcher.models.policy(deployment, &scenario);
            totals.extend(scenario.episode_totals(new_policy, self.episodes_for(cohort))?);
        }
        Ok(totals)
    }

    /// Simulates the same episodes with no robot in the building.
    fn simulate_without_robots(&self, standing: &StandingEffect) -> Result<Vec<EpisodeTotals>> {
        let mut totals = Vec::new();
        for cohort in &self.cohorts {
            let scenario = self.scenario(cohort, standing);
            totals.extend(scenario.episode_totals(|| Stay, self.episodes_for(cohort))?);
        }
        Ok(totals)
    }

    /// The scenario of a cohort's batch and condition under `standing`, as yet without robots.
    fn scenario(&self, cohort: &TreatedCohort, standing: &StandingEffect) -> Scenario {
        let StandingMatcher {
            study,
            settings,
            models,
            seed,
            ..
        } = *self.matcher;
        let like = cohort.first_episode;

        let model = RateModel::with_standing_effect(
            self.fit.clone(),
            &like.batch,
            Some(&like.condition),
            standing.clone(),
        );

        let mut scenario = models.scenario(study, like, settings, seed);
        scenario.paths = self.matcher.paths.clone();
        if let Some(shared_s) = cohort.shared_time.seconds {
            scenario.length_s = shared_s;
        }
        scenario.with_outcomes(OutcomeModel::Rate(model))
    }

    /// A cohort's share of the simulated episodes, which is in proportion to its size.
    fn episodes_for(&self, cohort: &TreatedCohort) -> usize {
        (self.matcher.episodes * cohort.treated.len()).div_ceil(treated_count(&self.cohorts))
    }
}

/// The mean of g over these doses.
fn mean_response(shape: DoseShape, doses: &[f64]) -> f64 {
    let responses: Vec<f64> = doses.iter().map(|&dose| shape.response(dose)).collect();
    mean(&responses)
}

/// Gives `standing` the shape that fits the frames best at its level. Each rate keeps about the
/// mean effect that it had over these `doses`.
fn take_best_shape(standing: &mut StandingEffect, profile: &DoseProfile, doses: &[f64]) {
    let level = profile.level(standing.shape, standing.on_victims());
    let shape = profile.best_at(level);

    let rescaling = mean_response(standing.shape, doses) / mean_response(shape, doses);
    let on_victims = profile.coefficient_at(shape, level);
    for betas in &mut standing.betas {
        betas[Process::Leaving] *= rescaling;
        betas[Process::Shots] *= rescaling;
        betas[Process::Victims] = on_victims;
    }
    standing.shape = shape;
    standing.beta_correction = profile.beta_correction(shape);
}

/// The log of a quantity's sum over episodes with robots, over its sum without them.
fn log_ratio(
    with_robots: &[EpisodeTotals],
    without_robots: &[EpisodeTotals],
    quantity: EpisodeQuantity,
) -> f64 {
    let sum_with: f64 = quantity_by_episode(with_robots, quantity).iter().sum();
    let sum_without: f64 = quantity_by_episode(without_robots, quantity).iter().sum();
    (sum_with / sum_without).ln()
}

/// A log ratio as a change in percent. It is NaN if either side of the ratio was 0.
fn change_pct(log_ratio: f64) -> f64 {
    if log_ratio.is_finite() {
        100.0 * log_ratio.exp_m1()
    } else {
        f64::NAN
    }
}
