//! Changes in victims to hold the policies against, which are not themselves policies.
//!
//! - `observed` is the change that the VR study recorded, from the control cohorts to those with
//!   robots in the same batches. Its interval is a percentile bootstrap.
//! - `foresight` is the change from no robots to robots that know each episode in advance.
//! - `foresight_vs_pursuit` is the change from pursuit to those robots.

use super::comparison::Comparison;
use super::foresight::victims_with_foresight;
use super::scores::percent_change;
use crate::config::Mobility;
use crate::error::Result;
use crate::policy::surrogate::Surrogate;
use crate::seed::Seed;
use crate::stats::{mean, middle_95};
use crate::study::{
    Episode, SharedTime, comparable_episodes, distinct, has_two_people_in_each_arm,
    resample_indices,
};
use crate::tables::YardstickRow;
use crate::vocabulary::Outcome;

/// The number of bootstrap samples for the interval of the observed change.
const RESAMPLES: usize = 2000;

/// The rows of the `yardsticks` table. One that has too few episodes is left out.
pub fn yardstick_rows(
    surrogate: &Surrogate,
    comparison: &Comparison,
    seed: Seed,
) -> Result<Vec<YardstickRow>> {
    let mut rows = Vec::new();

    let recorded = comparable_episodes(&surrogate.study.all_episodes(), &surrogate.condition);
    if !recorded.is_empty() {
        rows.push(observed_row(&recorded, seed));
    }

    let wanted_episodes = surrogate.settings.policy.foresight_episodes;
    let episodes = wanted_episodes.min(surrogate.evaluation_episodes());
    if episodes > 1 {
        let scenario = comparison.scenario(Some(Mobility::Multi));
        let foresight = victims_with_foresight(&scenario, episodes)?;

        let no_robots = &comparison.no_robots.victims[..episodes];
        let pursuit = &comparison.pursuit.victims[..episodes];
        rows.push(simulated_row("foresight", &foresight, no_robots));
        rows.push(simulated_row("foresight_vs_pursuit", &foresight, pursuit));
    }
    Ok(rows)
}

fn observed_row(episodes: &[&Episode], seed: Seed) -> YardstickRow {
    let victims = victims_over_shared_time(episodes);
    let change_among = |indices: &[usize]| {
        let arm_mean = |has_robots: bool| {
            let in_arm = indices
                .iter()
                .filter(|&&index| episodes[index].has_robots() == has_robots);
            mean(&in_arm.map(|&index| victims[index]).collect::<Vec<_>>())
        };
        100.0 * (arm_mean(true) / arm_mean(false) - 1.0)
    };

    let everyone: Vec<usize> = (0..episodes.len()).collect();
    let resampled_changes =
        (0..RESAMPLES).map(|number| change_among(&resample_indices(episodes, seed.nth(number))));
    let (change_lo, change_hi) = if has_two_people_in_each_arm(episodes) {
        middle_95(resampled_changes)
    } else {
        (f64::NAN, f64::NAN)
    };

    YardstickRow {
        yardstick: "observed".into(),
        change_pct: change_among(&everyone),
        change_lo,
        change_hi,
    }
}

/// Each episode's victims, over the time that the cohorts of its batch share.
fn victims_over_shared_time(episodes: &[&Episode]) -> Vec<f64> {
    let mut victims = vec![0.0; episodes.len()];

    for cohort in distinct(episodes.iter().map(|episode| &episode.cohort)) {
        let (indices, members): (Vec<usize>, Vec<&Episode>) = episodes
            .iter()
            .enumerate()
            .filter(|(_, episode)| episode.cohort == *cohort)
            .unzip();

        let time = SharedTime::in_batch(episodes, &members[0].batch);
        let sums = time.sums(&members, |visit| visit.get(Outcome::Victims));
        for (index, sum) in indices.into_iter().zip(sums) {
            victims[index] = sum;
        }
    }
    victims
}

fn simulated_row(name: &str, victims: &[f64], baseline: &[f64]) -> YardstickRow {
    let change = percent_change(victims, baseline);

    YardstickRow {
        yardstick: name.into(),
        change_pct: change.value,
        change_lo: change.lo,
        change_hi: change.hi,
    }
}
