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
use crate::study::{Episode, comparable_episodes, resample_episodes};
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
    let resampled_changes = (0..RESAMPLES)
        .map(|number| observed_change(&resample_episodes(episodes, seed.nth(number))));
    let (change_lo, change_hi) = middle_95(resampled_changes);

    YardstickRow {
        yardstick: "observed".into(),
        change_pct: observed_change(episodes),
        change_lo,
        change_hi,
    }
}

/// The percent change in mean victims from the episodes without robots to those with them.
fn observed_change(episodes: &[&Episode]) -> f64 {
    let mut with_robots = Vec::new();
    let mut without_robots = Vec::new();
    for episode in episodes {
        let victims = episode.total(Outcome::Victims);
        if episode.has_robots() {
            with_robots.push(victims);
        } else {
            without_robots.push(victims);
        }
    }

    100.0 * (mean(&with_robots) / mean(&without_robots) - 1.0)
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
