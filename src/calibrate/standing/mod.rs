//! Estimates the *standing effect* of smoke, by the method of simulated moments.
//!
//! The effect β compares a person's smoky moments with their clear ones. It cannot see what lasts,
//! such as a change in where they spend their time, and run in closed loop it may fall well short
//! of what the cohorts differ by. That comparison between cohorts is the experiment itself. So each
//! rate gets a second coefficient:
//!
//! ```text
//! rate ∝ exp(β · R + βₛ · min(R̄, ceiling))
//!
//! R   the robots' influence            R̄   its mean over the episode so far
//! ```
//!
//! βₛ is set so that the training cohorts, simulated with their own policies, differ from their
//! batch's controls as the real ones did. The moments are log ratios, with robots over without, of
//! means such as that of an episode's victims. For each of them,
//!
//! ```text
//! shortfall = observed − nearby_only             nearby_only: simulated with βₛ = 0
//! target    = nearby_only + shortfall · max(0, 1 − threshold / z²),    z = shortfall / its se
//! βₛ        ← βₛ + gain · (target − simulated) / (the mean of R̄)       in each round
//! ```
//!
//! Only as much of a shortfall is thus made up as stands clear of the participants' noise. The
//! differences are matched, and so they are no evidence for the model.

mod cohorts;
mod moments;

use std::collections::BTreeMap;
use std::sync::Arc;

use cohorts::{TreatedCohort, observed_log_ratio, treated_cohorts, treated_count};
use moments::{MatchedMoment, matched_moments};

use super::FittedModels;
use crate::config::Settings;
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::rate::{RateFit, RateModel, StandingEffect};
use crate::seed::Seed;
use crate::simulate::{Paths, Scenario, Stay};
use crate::stats::{mean, quantile, sorted};
use crate::study::{
    Episode, EpisodeQuantity, EpisodeTotals, Study, comparable_episodes, quantity_by_episode,
};
use crate::tables::StandingRow;
use crate::vocabulary::Outcome;

/// How often the coefficients are moved toward their targets.
const ROUNDS: usize = 6;
/// The ceiling is this quantile of the R̄ that the participants met.
const CEILING_QUANTILE: f64 = 0.975;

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
    /// Gives `fit` a standing effect for each condition that can have one.
    ///
    /// That takes a cohort among `training` that names its policy and has controls in its batch.
    pub fn add_standing_effects(&self, fit: RateFit, training: &[&Episode]) -> Result<RateFit> {
        let fit = Arc::new(fit);

        let mut standing = BTreeMap::new();
        for condition in fit.effects.keys() {
            let experiment = self.experiment(&fit, training, condition)?;
            if !experiment.cohorts.is_empty() {
                standing.insert(condition.clone(), experiment.match_moments()?);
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
            moments: matched_moments(&self.study.building),
        })
    }
}

/// The cohorts that were run under one robot condition, and the means to simulate them.
struct ConditionExperiment<'a> {
    matcher: &'a StandingMatcher<'a>,
    fit: &'a Arc<RateFit>,
    cohorts: Vec<TreatedCohort<'a>>,
    moments: Vec<MatchedMoment>,
}

impl ConditionExperiment<'_> {
    /// Finds the standing effect under which the simulated log ratios meet their targets.
    fn match_moments(&self) -> Result<StandingEffect> {
        let building = &self.matcher.study.building;

        let by_frame = self.cohorts.iter().flat_map(|cohort| &cohort.influences);
        let influences = sorted(by_frame.copied());
        let mean_influence = mean(&influences);
        let mut standing = StandingEffect {
            ceiling: quantile(&influences, CEILING_QUANTILE),
            ..StandingEffect::none(building.region_count())
        };

        // Set the targets from what β does alone.
        let without_robots = self.simulate_without_robots(&standing)?;
        let nearby_only = self.simulated_log_ratios(&standing, &without_robots)?;
        let mut targets = Vec::new();
        for (moment, &simulated) in self.moments.iter().zip(&nearby_only) {
            let observed = observed_log_ratio(&self.cohorts, moment.quantity);
            targets.push(moment.target(observed, simulated));
        }

        // The first round's simulation is the one just made.
        let mut simulated = nearby_only;
        for round in 0..ROUNDS {
            if round > 0 {
                simulated = self.simulated_log_ratios(&standing, &without_robots)?;
            }
            for (index, moment) in self.moments.iter().enumerate() {
                let Some(target) = targets[index] else {
                    continue;
                };
                let gap = target - simulated[index];
                if gap.is_finite() {
                    moment.adjust(&mut standing, building, gap, mean_influence);
                }
            }
        }
        Ok(standing)
    }

    /// For each moment, the change that robots made: observed, with β alone, and with `standing`.
    fn rows(&self, standing: &StandingEffect) -> Result<Vec<StandingRow>> {
        let no_standing = StandingEffect::none(self.matcher.study.building.region_count());
        let without_robots = self.simulate_without_robots(&no_standing)?;
        let nearby_only = self.simulated_log_ratios(&no_standing, &without_robots)?;
        let matched = self.simulated_log_ratios(standing, &without_robots)?;

        let mut rows = Vec::new();
        for (index, moment) in self.moments.iter().enumerate() {
            let observed = observed_log_ratio(&self.cohorts, moment.quantity);
            let (low, high) = observed.interval_95();
            let (outcome, group) = match moment.quantity {
                EpisodeQuantity::Total(outcome) => (outcome, "all"),
                EpisodeQuantity::TimeIn(group) => (Outcome::Dwell, group.name()),
            };

            rows.push(StandingRow {
                condition: self.cohorts[0].first_episode.condition.clone(),
                outcome,
                group: group.into(),
                observed_pct: change_pct(observed.value),
                observed_lo: change_pct(low),
                observed_hi: change_pct(high),
                nearby_pct: change_pct(nearby_only[index]),
                matched_pct: change_pct(matched[index]),
            });
        }
        Ok(rows)
    }

    /// For each moment, the log of its total with robots over that in `without_robots`.
    fn simulated_log_ratios(
        &self,
        standing: &StandingEffect,
        without_robots: &[EpisodeTotals],
    ) -> Result<Vec<f64>> {
        let with_robots = self.simulate_with_robots(standing)?;

        let mut log_ratios = Vec::new();
        for moment in &self.moments {
            let total_with: f64 = quantity_by_episode(&with_robots, moment.quantity)
                .iter()
                .sum();
            let total_without: f64 = quantity_by_episode(without_robots, moment.quantity)
                .iter()
                .sum();
            log_ratios.push((total_with / total_without).ln());
        }
        Ok(log_ratios)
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

        let mut model = RateModel::new(self.fit.clone(), &like.batch, Some(&like.condition));
        model.standing = standing.clone();

        let mut scenario = models.scenario(study, like, settings, seed);
        scenario.paths = self.matcher.paths.clone();
        scenario.with_outcomes(OutcomeModel::Rate(model))
    }

    /// A cohort's share of the simulated episodes, which is in proportion to its size.
    fn episodes_for(&self, cohort: &TreatedCohort) -> usize {
        (self.matcher.episodes * cohort.treated.len()).div_ceil(treated_count(&self.cohorts))
    }
}

/// A log ratio as a change in percent. It is NaN if either side of the ratio was 0.
fn change_pct(log_ratio: f64) -> f64 {
    if log_ratio.is_finite() {
        100.0 * log_ratio.exp_m1()
    } else {
        f64::NAN
    }
}
