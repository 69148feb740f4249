//! Where people spend their time under each condition, against the controls of the same batch.
//!
//! Several kinds of region are tested at once, so each p-value is also given adjusted for that: by Westfall and Young's
//! method, shuffling who met robots within each batch.

use rand::seq::SliceRandom;

use super::cross_validation::Fold;
use crate::building::Group;
use crate::calibrate::Deployment;
use crate::config::Config;
use crate::error::Result;
use crate::seed::Seed;
use crate::simulate::Stay;
use crate::stats::{Estimate, mean};
use crate::study::{
    Episode, EpisodeTotals, Quantity, Study, batches, column, comparable, robot_conditions,
};
use crate::tables::TimeUseRow;

const SHUFFLES: usize = 2000;

/// One batch's participants, those who met robots first.
#[derive(Clone)]
struct Arms {
    people: Vec<EpisodeTotals>,
    treated: usize,
}

impl Arms {
    fn seconds(&self, group: Group) -> (Vec<f64>, Vec<f64>) {
        let mut treated = column(&self.people, Quantity::TimeIn(group));
        let control = treated.split_off(self.treated);
        (treated, control)
    }
}

/// Welch's difference in each batch, weighted by the batch's share of those who met robots.
fn difference(batches: &[Arms], group: Group) -> Estimate {
    let everyone: usize = batches.iter().map(|arms| arms.treated).sum();
    let weighted = batches.iter().map(|arms| {
        let (treated, control) = arms.seconds(group);
        let share = arms.treated as f64 / everyone as f64;
        let own = Estimate::welch(&treated, &control);
        Estimate {
            value: share * own.value,
            se: share * own.se,
            ..own
        }
    });
    let sum = weighted.reduce(|sum, own| Estimate {
        value: sum.value + own.value,
        ..sum.with_error(own.se, own.freedom)
    });
    sum.expect("a condition is compared only if a batch has both arms")
}

fn t_size(estimate: Estimate) -> f64 {
    (estimate.value / estimate.se).abs()
}

/// The largest t over the kinds of region, for each shuffle.
fn largest_by_chance(batches: &[Arms], seed: Seed) -> Vec<f64> {
    let mut shuffled = batches.to_vec();
    let mut rng = seed.rng();
    let mut largest = Vec::new();
    for _ in 0..SHUFFLES {
        shuffled
            .iter_mut()
            .for_each(|arms| arms.people.shuffle(&mut rng));
        largest.push(
            Group::ALL
                .into_iter()
                .map(|group| t_size(difference(&shuffled, group)))
                .fold(0.0, f64::max),
        );
    }
    largest
}

pub fn compare(config: &Config, study: &Study, folds: &[Fold]) -> Result<Vec<TimeUseRow>> {
    let building = &study.building;
    let mut rows = Vec::new();
    for condition in robot_conditions(&study.all()) {
        let episodes = comparable(&study.all(), &condition);
        let mut arms = Vec::new();
        for batch in batches(&episodes) {
            let (treated, control): (Vec<&Episode>, Vec<_>) = episodes
                .iter()
                .filter(|e| e.batch == batch)
                .partition(|e| e.has_robots());
            arms.push(Arms {
                people: treated
                    .iter()
                    .chain(&control)
                    .map(|episode| EpisodeTotals::of(episode, building))
                    .collect(),
                treated: treated.len(),
            });
        }
        if arms.is_empty() {
            continue;
        }
        let by_chance = largest_by_chance(&arms, config.seed("time use").child(&condition));
        let (with_robots, without) = simulate(config, study, folds, &episodes)?;
        for group in building.groups() {
            let estimate = difference(&arms, group);
            let seconds = mean(
                &arms
                    .iter()
                    .flat_map(|arms| arms.seconds(group).0)
                    .collect::<Vec<_>>(),
            );
            let (difference_lo, difference_hi) = estimate.interval_95();
            let as_large = by_chance
                .iter()
                .filter(|&&largest| largest >= t_size(estimate))
                .count();
            rows.push(TimeUseRow {
                condition: condition.clone(),
                group: group.name().into(),
                seconds,
                control_seconds: seconds - estimate.value,
                difference: estimate.value,
                difference_lo,
                difference_hi,
                p: estimate.p_value(),
                adjusted_p: if t_size(estimate).is_nan() {
                    f64::NAN
                } else {
                    (as_large + 1) as f64 / (SHUFFLES + 1) as f64
                },
                simulated_difference: mean(&column(&with_robots, Quantity::TimeIn(group)))
                    - mean(&column(&without, Quantity::TimeIn(group))),
            });
        }
    }
    Ok(rows)
}

/// The same generated episodes with each cohort's policy and without robots: some for each held-out participant.
fn simulate(
    config: &Config,
    study: &Study,
    folds: &[Fold],
    compared: &[&Episode],
) -> Result<(Vec<EpisodeTotals>, Vec<EpisodeTotals>)> {
    let settings = &config.settings;
    let mut with_robots = Vec::new();
    let mut without = Vec::new();
    for own in study.cohorts().into_iter().filter(|own| {
        compared
            .iter()
            .any(|episode| episode.cohort == own[0].cohort)
    }) {
        let Some(deployment) = Deployment::of_cohort(&own, study, settings)? else {
            continue;
        };
        for fold in folds {
            let episodes = settings.validate.rollouts
                * own
                    .iter()
                    .filter(|episode| episode.fold == fold.number)
                    .count();
            let alone = fold.fitted.scenario(
                study,
                own[0],
                settings,
                config.seed("time use").nth(fold.number),
            );
            let met = alone.with_fleet(deployment.fleet.clone());
            with_robots
                .extend(met.episode_totals(|| fold.fitted.policy(&deployment, &met), episodes)?);
            without.extend(alone.episode_totals(|| Stay, episodes)?);
        }
    }
    Ok((with_robots, without))
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::testing::assert_close;

    /// Two batches with very different levels, and most of those who met robots in the higher one.
    fn study(effect: f64, seed: Seed) -> Vec<Arms> {
        let mut rng = seed.rng();
        let mut arms = |level: f64, treated: usize| {
            let mut people = vec![EpisodeTotals::default(); 30];
            for person in &mut people {
                for group in Group::ALL {
                    person[Quantity::TimeIn(group)] = level + 10.0 * rng.random::<f64>();
                }
            }
            people[..treated]
                .iter_mut()
                .for_each(|person| person[Quantity::TimeIn(Group::Outdoor)] += effect);
            Arms { people, treated }
        };
        vec![arms(10.0, 8), arms(100.0, 22)]
    }

    #[test]
    fn a_difference_is_found_within_batches_and_chance_passes_the_adjusted_test_one_time_in_twenty()
    {
        assert_close(
            difference(&study(8.0, Seed(1)), Group::Outdoor).value,
            8.0,
            2.5,
        );
        let threshold = crate::stats::quantile(
            &crate::stats::sorted(largest_by_chance(&study(0.0, Seed(1)), Seed(2))),
            0.95,
        );
        let is_alarm = |arms: Vec<Arms>| {
            Group::ALL
                .into_iter()
                .any(|group| t_size(difference(&arms, group)) > threshold)
        };
        let alarms = (0..1000)
            .filter(|&n| is_alarm(study(0.0, Seed(3).nth(n))))
            .count();
        assert_close(alarms as f64, 50.0, 25.0);
    }
}
