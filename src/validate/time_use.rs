//! Tests whether people who met robots spent their time in other kinds of region than the controls
//! of their batch did, by a stratified difference of means and a permutation test.
//!
//! ```text
//! d(g)         = Σ_b (n_b / n) · (treated mean − control mean of the seconds in g, in batch b)
//! t(g)         = |d(g)| / se(d(g))
//! adjusted p   = (1 + the number of shuffles with max_h t*(h) ≥ t(g)) / (1 + B)
//! ```
//!
//! Here g and h are kinds of region. Batch b has n_b of the n treated participants, those who met
//! robots. The standard error is clustered by person. t* is t after shuffling, within each batch,
//! who was treated, which is done B times. Someone in both arms swaps theirs at random. Taking
//! the largest t* adjusts for testing several kinds at once: it is Westfall and Young's single-step
//! max-T method.

use std::collections::BTreeMap;

use rand::seq::SliceRandom;

use super::cross_validation::Fold;
use crate::building::{Building, Group};
use crate::calibrate::Deployment;
use crate::config::Config;
use crate::error::Result;
use crate::seed::{Rng, Seed};
use crate::simulate::Stay;
use crate::stats::{ClusteredSample, Estimate, mean};
use crate::study::{
    Episode, EpisodeQuantity, EpisodeTotals, SharedTime, Study, batches, comparable_episodes,
    person_numbers, quantity_by_episode, robot_conditions,
};
use crate::tables::TimeUseRow;

/// The number of permutations, B.
const SHUFFLES: usize = 2000;

/// A row for each condition with robots and each kind of region.
pub fn compare(config: &Config, study: &Study, folds: &[Fold]) -> Result<Vec<TimeUseRow>> {
    let building = &study.building;

    let mut rows = Vec::new();
    for condition in robot_conditions(&study.all_episodes()) {
        let episodes = comparable_episodes(&study.all_episodes(), &condition);
        let strata: Vec<BatchArms> = batches(&episodes)
            .iter()
            .map(|batch| BatchArms::new(&episodes, batch, building))
            .collect();
        if strata.is_empty() {
            continue;
        }

        let null_maxima = max_t_of_shuffles(&strata, config.seed("time use").child(&condition));
        let simulated = SimulatedArms::simulate(config, study, folds, &episodes)?;

        for group in building.groups() {
            let difference = stratified_difference(&strata, group);
            let (difference_lo, difference_hi) = difference.interval_95();
            let treated_seconds: Vec<f64> = strata
                .iter()
                .flat_map(BatchArms::treated)
                .map(|person| person.totals[EpisodeQuantity::TimeIn(group)])
                .collect();
            let seconds = mean(&treated_seconds);

            rows.push(TimeUseRow {
                condition: condition.clone(),
                group: group.name().into(),
                seconds,
                control_seconds: seconds - difference.value,
                difference: difference.value,
                difference_lo,
                difference_hi,
                p: difference.p_value(),
                adjusted_p: adjusted_p(absolute_t(difference), &null_maxima),
                simulated_difference: simulated.difference(group),
            });
        }
    }
    Ok(rows)
}

/// The treated and the control participants of one batch. Each has their mean totals in an arm.
#[derive(Clone, Default)]
struct BatchArms {
    /// Those who were in one arm, the treated first. Shuffling them assigns the arms anew.
    in_one_arm: Vec<PersonTotals>,
    treated_in_one_arm: usize,
    /// Those who were in both, as treated and as control. Swapping the two does the same.
    in_both_arms: Vec<[PersonTotals; 2]>,
}

#[derive(Clone, Copy)]
struct PersonTotals {
    person: usize,
    totals: EpisodeTotals,
}

impl BatchArms {
    fn new(episodes: &[&Episode], batch: &str, building: &Building) -> Self {
        let people = person_numbers(episodes);
        let time = SharedTime::in_batch(episodes, batch);

        let people_in_arm = |has_robots: bool| {
            let (arm, their_people): (Vec<&Episode>, Vec<usize>) = episodes
                .iter()
                .zip(&people)
                .filter(|(episode, _)| episode.batch == batch && episode.has_robots() == has_robots)
                .unzip();

            let mut by_person: BTreeMap<usize, Vec<EpisodeTotals>> = BTreeMap::new();
            for (person, totals) in their_people.into_iter().zip(time.totals(&arm, building)) {
                by_person.entry(person).or_default().push(totals);
            }

            let average = |(person, totals): (usize, Vec<EpisodeTotals>)| PersonTotals {
                person,
                totals: EpisodeTotals::mean(&totals),
            };
            by_person.into_iter().map(average).collect::<Vec<_>>()
        };

        let mut arms = Self::default();
        let mut controls = people_in_arm(false);
        for treated in people_in_arm(true) {
            match controls
                .iter()
                .position(|other| other.person == treated.person)
            {
                Some(index) => arms.in_both_arms.push([treated, controls.remove(index)]),
                None => arms.in_one_arm.push(treated),
            }
        }

        arms.treated_in_one_arm = arms.in_one_arm.len();
        arms.in_one_arm.extend(controls);
        arms
    }

    fn treated(&self) -> impl Iterator<Item = &PersonTotals> {
        let in_both = self.in_both_arms.iter().map(|[treated, _]| treated);
        self.in_one_arm[..self.treated_in_one_arm]
            .iter()
            .chain(in_both)
    }

    fn controls(&self) -> impl Iterator<Item = &PersonTotals> {
        let in_both = self.in_both_arms.iter().map(|[_, control]| control);
        self.in_one_arm[self.treated_in_one_arm..]
            .iter()
            .chain(in_both)
    }

    fn shuffle(&mut self, rng: &mut Rng) {
        self.in_one_arm.shuffle(rng);
        for pair in &mut self.in_both_arms {
            pair.shuffle(rng);
        }
    }
}

/// The sum of the difference in each batch, weighted by the batch's share of the treated.
fn stratified_difference(strata: &[BatchArms], group: Group) -> Estimate {
    let all_treated = strata.iter().flat_map(BatchArms::treated).count();

    let mut samples = Vec::new();
    for batch in strata {
        let weight = batch.treated().count() as f64 / all_treated as f64;
        samples.push(seconds_in(group, batch.treated(), weight));
        samples.push(seconds_in(group, batch.controls(), -weight));
    }
    Estimate::of_clustered_means(&samples)
}

/// The seconds that each person of an arm spent in one kind of region.
fn seconds_in<'a>(
    group: Group,
    arm: impl Iterator<Item = &'a PersonTotals>,
    weight: f64,
) -> ClusteredSample {
    let quantity = EpisodeQuantity::TimeIn(group);
    let (values, clusters) = arm.map(|of| (of.totals[quantity], of.person)).unzip();

    ClusteredSample {
        weight,
        values,
        clusters,
    }
}

fn absolute_t(estimate: Estimate) -> f64 {
    (estimate.value / estimate.se).abs()
}

/// The null distribution of the test: for each shuffle, the largest t over the kinds of region.
fn max_t_of_shuffles(strata: &[BatchArms], seed: Seed) -> Vec<f64> {
    let mut shuffled = strata.to_vec();
    let mut rng = seed.rng();

    let mut maxima = Vec::new();
    for _ in 0..SHUFFLES {
        for arms in &mut shuffled {
            arms.shuffle(&mut rng);
        }

        let largest = Group::ALL
            .into_iter()
            .map(|group| absolute_t(stratified_difference(&shuffled, group)))
            .fold(0.0, f64::max);
        maxima.push(largest);
    }
    maxima
}

/// The share of shuffles whose largest t reaches the observed one, which counts as a shuffle too.
fn adjusted_p(observed_t: f64, null_maxima: &[f64]) -> f64 {
    if observed_t.is_nan() {
        return f64::NAN;
    }

    let as_large = null_maxima.iter().filter(|&&t| t >= observed_t).count();
    (as_large + 1) as f64 / (SHUFFLES + 1) as f64
}

/// The totals of the same generated episodes, with the cohorts' robots and without any.
#[derive(Default)]
struct SimulatedArms {
    with_robots: Vec<EpisodeTotals>,
    without_robots: Vec<EpisodeTotals>,
}

impl SimulatedArms {
    /// Simulates several episodes for each participant of the `compared` cohorts that name their
    /// policy, with the models that were fitted without that participant.
    fn simulate(
        config: &Config,
        study: &Study,
        folds: &[Fold],
        compared: &[&Episode],
    ) -> Result<Self> {
        let settings = &config.settings;

        let mut arms = Self::default();
        for cohort in study.cohorts() {
            let member = cohort[0];
            if compared.iter().all(|other| other.cohort != member.cohort) {
                continue;
            }
            let Some(deployment) = Deployment::for_cohort(&cohort, study, settings)? else {
                continue;
            };

            for fold in folds {
                let episodes = settings.validate.rollouts * fold.held_out(&cohort).len();
                let seed = config.seed("time use").nth(fold.number);
                let mut baseline = fold.fitted.scenario(study, member, settings, seed);
                if let Some(shared_s) = SharedTime::in_batch(compared, &member.batch).seconds {
                    baseline.length_s = shared_s;
                }
                let scenario = baseline.with_fleet(deployment.fleet.clone());
                let new_policy = || fold.fitted.policy(&deployment, &scenario);

                let with_robots = scenario.episode_totals(new_policy, episodes)?;
                let without_robots = baseline.episode_totals(|| Stay, episodes)?;
                arms.with_robots.extend(with_robots);
                arms.without_robots.extend(without_robots);
            }
        }
        Ok(arms)
    }

    /// The seconds that robots add to the mean time in one kind of region.
    fn difference(&self, group: Group) -> f64 {
        let quantity = EpisodeQuantity::TimeIn(group);
        mean(&quantity_by_episode(&self.with_robots, quantity))
            - mean(&quantity_by_episode(&self.without_robots, quantity))
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::stats::{quantile, sorted};
    use crate::testing::assert_close;

    /// A batch of 30 people, of whom the treated spend `effect_s` longer outdoors.
    fn batch(level_s: f64, treated_count: usize, effect_s: f64, rng: &mut Rng) -> BatchArms {
        let mut people = vec![EpisodeTotals::default(); 30];
        for person in &mut people {
            for group in Group::ALL {
                person[EpisodeQuantity::TimeIn(group)] = level_s + 10.0 * rng.random::<f64>();
            }
        }

        for person in &mut people[..treated_count] {
            person[EpisodeQuantity::TimeIn(Group::Outdoor)] += effect_s;
        }

        let mut in_one_arm = Vec::new();
        for (number, totals) in people.into_iter().enumerate() {
            let person = level_s as usize * 100 + number;
            in_one_arm.push(PersonTotals { person, totals });
        }
        BatchArms {
            in_one_arm,
            treated_in_one_arm: treated_count,
            in_both_arms: Vec::new(),
        }
    }

    /// Two batches with very different levels, and most of the treated in the higher one.
    fn confounded_study(effect_s: f64, seed: Seed) -> Vec<BatchArms> {
        let mut rng = seed.rng();
        let low = batch(10.0, 8, effect_s, &mut rng);
        let high = batch(100.0, 22, effect_s, &mut rng);
        vec![low, high]
    }

    #[test]
    fn a_difference_is_found_within_batches() {
        let difference = stratified_difference(&confounded_study(8.0, Seed(1)), Group::Outdoor);
        assert_close(difference.value, 8.0, 2.5);
    }

    #[test]
    fn chance_passes_the_adjusted_test_one_time_in_twenty() {
        let null_maxima = max_t_of_shuffles(&confounded_study(0.0, Seed(1)), Seed(2));
        let critical_t = quantile(&sorted(null_maxima), 0.95);

        let mut false_alarms = 0;
        for number in 0..1000 {
            let strata = confounded_study(0.0, Seed(3).nth(number));
            let is_significant =
                |group| absolute_t(stratified_difference(&strata, group)) > critical_t;
            if Group::ALL.into_iter().any(is_significant) {
                false_alarms += 1;
            }
        }

        assert_close(f64::from(false_alarms), 50.0, 25.0);
    }
}
