//! Asks whether the victim rate falls with the dose of smoke in the simulator as it did in VR.
//!
//! A condition's robot cohorts are compared with the controls of their batches. Each participant
//! gets several generated episodes, from the models that were fitted without their fold. The same
//! code then measures the real and the simulated episodes: `regression` by band of dose, and
//! `minutes` over time. `verdict` judges the first.

mod minutes;
mod poisson;
mod regression;
mod verdict;

use rayon::prelude::*;

use poisson::Observation;
use regression::DoseRegression;
use verdict::BandComparison;

use super::cross_validation::{Fold, generated_length_s};
use crate::calibrate::Deployment;
use crate::config::{Config, Settings};
use crate::error::Result;
use crate::model::rate::RateFit;
use crate::simulate::{Policy, Stay};
use crate::stats::Estimate;
use crate::study::{
    Episode, Study, comparable_episodes, distinct, has_two_people_in_each_arm, robot_conditions,
};
use crate::tables::{CheckRow, DoseResponseRow, MinuteRow};
use crate::vocabulary::Outcome;

/// The check's two tables, and what its verdict rests on.
#[derive(Default)]
pub struct DoseTables {
    pub by_band: Vec<DoseResponseRow>,
    pub by_minute: Vec<MinuteRow>,
    comparisons: Vec<BandComparison>,
}

/// What is kept of a real or a simulated episode.
struct MeasuredEpisode<'a> {
    cohort: &'a str,
    /// The number of the real person whom it is of, or stands for.
    person: usize,
    observations: Vec<Observation>,
    victims_by_minute: Vec<f64>,
}

/// Compares each condition that allows it. Both sides are measured with the pools and the puffs of
/// `full_fit`, the fit to the whole study.
pub fn compare(
    config: &Config,
    study: &Study,
    folds: &[Fold],
    full_fit: &RateFit,
) -> Result<DoseTables> {
    let settings = &config.settings;
    let mut tables = DoseTables::default();
    let Some(shape) = full_fit.puffs else {
        return Ok(tables);
    };
    if !study.has_any(Outcome::Victims) {
        return Ok(tables);
    }

    let candidates = study.select(|episode| can_be_simulated(episode, settings));
    for condition in robot_conditions(&candidates) {
        let episodes = comparable_episodes(&candidates, &condition);
        if !has_two_people_in_each_arm(&episodes) {
            continue;
        }

        let tick_s = settings.episode.tick_s;
        let comparison = ConditionComparison {
            config,
            study,
            people: distinct(episodes.iter().map(|episode| episode.person.as_str())),
            regression: DoseRegression::new(&episodes, &full_fit.pools, shape, tick_s),
        };
        let real: Vec<MeasuredEpisode> = episodes
            .par_iter()
            .map(|episode| comparison.measure(episode, episode))
            .collect();
        let simulated = comparison.simulate_all(&episodes, folds)?;

        tables.add_bands(&condition, &comparison.regression, &real, &simulated);
        tables.add_minutes(&real, &simulated);
    }
    Ok(tables)
}

/// Whether an episode has no robots, or robots whose policy is a script.
fn can_be_simulated(episode: &Episode, settings: &Settings) -> bool {
    !episode.has_robots() || settings.scripted_policy_of_named(&episode.cohort).is_some()
}

/// The comparison of one condition with its controls.
struct ConditionComparison<'a> {
    config: &'a Config,
    study: &'a Study,
    /// Everyone in it, sorted.
    people: Vec<&'a str>,
    regression: DoseRegression<'a>,
}

impl<'a> ConditionComparison<'a> {
    /// Measures an episode that is the `real` one, or stands for it.
    fn measure(&self, episode: &Episode, real: &'a Episode) -> MeasuredEpisode<'a> {
        let person = self
            .people
            .partition_point(|&other| other < real.person.as_str());

        MeasuredEpisode {
            cohort: &real.cohort,
            person,
            observations: self.regression.observations(episode, person),
            victims_by_minute: minutes::victims_by_minute(episode),
        }
    }

    /// Simulates and measures several episodes for each of the real ones.
    fn simulate_all(
        &self,
        episodes: &[&'a Episode],
        folds: &[Fold],
    ) -> Result<Vec<MeasuredEpisode<'a>>> {
        let mut simulated = Vec::new();
        for name in distinct(episodes.iter().map(|episode| &episode.cohort)) {
            let mut cohort = episodes.to_vec();
            cohort.retain(|episode| episode.cohort == *name);
            let deployment = Deployment::for_cohort(&cohort, self.study, &self.config.settings)?;

            // A fold whose training participants met no robots in space cannot simulate any.
            let mut held_out = Vec::new();
            for fold in folds.iter().filter(|fold| fold.fitted.scene.is_some()) {
                held_out.extend(fold.held_out(&cohort).into_iter().map(|real| (real, fold)));
            }

            let by_participant: Vec<Vec<MeasuredEpisode>> = held_out
                .into_par_iter()
                .map(|(real, fold)| self.simulate(real, fold, deployment.as_ref()))
                .collect::<Result<_>>()?;
            simulated.extend(by_participant.into_iter().flatten());
        }
        Ok(simulated)
    }

    /// Simulates and measures the episodes that stand for a real one, which the fold holds out.
    fn simulate(
        &self,
        real: &'a Episode,
        fold: &Fold,
        deployment: Option<&Deployment>,
    ) -> Result<Vec<MeasuredEpisode<'a>>> {
        let settings = &self.config.settings;
        let seed = self
            .config
            .seed("dose response")
            .child(&real.cohort)
            .child(&real.participant);

        let baseline = fold.fitted.scenario(self.study, real, settings, seed);
        let mut scenario = baseline.recorded(generated_length_s(real, settings));
        let mut policy: Box<dyn Policy> = Box::new(Stay);
        if let Some(deployment) = deployment {
            scenario = scenario.with_fleet(deployment.fleet.clone());
            policy = fold.fitted.policy(deployment, &scenario);
        }

        let mut environment = scenario.environment();
        let mut episode = real.clone();
        let mut measured = Vec::new();
        for number in 0..settings.validate.rollouts {
            let (visits, frames) = environment.record_visits_and_frames(&mut policy, number)?;
            episode.visits = visits;
            episode.frames = frames;
            measured.push(self.measure(&episode, real));
        }
        Ok(measured)
    }
}

impl DoseTables {
    /// The check's row in the table `checks`.
    pub fn check(&self) -> CheckRow {
        verdict::judge(&self.comparisons)
    }

    /// Fits the regression to both sides, and adds a row for each of its bands.
    fn add_bands(
        &mut self,
        condition: &str,
        regression: &DoseRegression,
        real: &[MeasuredEpisode],
        simulated: &[MeasuredEpisode],
    ) {
        let real = all_observations(real);
        let simulated = all_observations(simulated);
        let real_fit = regression.fit(&real);
        let simulated_fit = regression.fit(&simulated);

        for band in 0..regression.bands.count() {
            let observed = real_fit.as_ref().and_then(|fit| fit.estimate(band));
            let simulated = simulated_fit
                .as_ref()
                .and_then(|fit| fit.log_multiplier(band));
            let (dose_lo, dose_hi) = regression.bands.limits(band);
            let (low, high) = observed.map_or((f64::NAN, f64::NAN), Estimate::interval_95);

            self.by_band.push(DoseResponseRow {
                condition: condition.into(),
                outcome: Outcome::Victims,
                dose_lo,
                dose_hi,
                observed: observed.map_or(f64::NAN, |estimate| estimate.value.exp()),
                observed_lo: low.exp(),
                observed_hi: high.exp(),
                simulated: simulated.map_or(f64::NAN, f64::exp),
            });
            self.comparisons.push(BandComparison {
                observed,
                simulated,
            });
        }
    }

    /// Adds the minutes of each cohort. Controls that serve several conditions are added once.
    fn add_minutes(&mut self, real: &[MeasuredEpisode], simulated: &[MeasuredEpisode]) {
        for cohort in distinct(real.iter().map(|episode| episode.cohort)) {
            if self.by_minute.iter().all(|row| row.cohort != cohort) {
                self.by_minute
                    .extend(minutes::rows(cohort, real, simulated));
            }
        }
    }
}

fn all_observations<'a>(episodes: &'a [MeasuredEpisode]) -> Vec<&'a Observation> {
    episodes
        .iter()
        .flat_map(|episode| &episode.observations)
        .collect()
}
