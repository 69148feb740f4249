//! What puts the policies' table in context: sensitivity curves and yardsticks.

use super::comparison::{Comparison, Contender, change};
use super::foresight::with_foresight;
use crate::building::Region;
use crate::config::Mobility;
use crate::error::Result;
use crate::policy::surrogate::Surrogate;
use crate::seed::Seed;
use crate::simulate::Fleet;
use crate::stats::{mean, middle_95};
use crate::study::{Episode, comparable, resample};
use crate::tables::{SensitivityRow, YardstickRow};
use crate::vocabulary::Outcome;

/// How the contenders fare with other numbers of robots, speeds and delays. The intervals are the simulation's alone.
pub fn sensitivity(
    surrogate: &Surrogate,
    comparison: &Comparison,
    contenders: &[&Contender],
) -> Result<Vec<SensitivityRow>> {
    let settings = &surrogate.settings;
    let curves = &surrogate.settings.policy.sensitivity;
    let episodes = curves.episodes.min(surrogate.episodes());
    let robots = surrogate.starts.len();
    let speed = 1.0;
    let delay_s = settings.robots.delay_s;
    let cases = (curves
        .robots
        .iter()
        .map(|&count| ("robots", count as f64, count, speed, delay_s)))
    .chain(
        curves
            .speed_factors
            .iter()
            .map(|&factor| ("speed_factor", factor, robots, factor, delay_s)),
    )
    .chain(
        curves
            .delays_s
            .iter()
            .map(|&delay_s| ("delay_s", delay_s, robots, speed, delay_s)),
    );
    let mut rows = Vec::new();
    for (factor, value, robots, speed, delay_s) in cases {
        let mut varied = settings.clone();
        varied.robots.delay_s = delay_s;
        let starts: Vec<Region> = surrogate
            .starts
            .iter()
            .copied()
            .cycle()
            .take(robots)
            .collect();
        for contender in contenders {
            let mobility = contender.mobility.unwrap_or(Mobility::Multi);
            let scenario = comparison.scenario(None).with_fleet(Fleet::faster(
                &surrogate.study.building,
                &starts,
                mobility,
                &varied,
                speed,
            ));
            let estimate = change(
                &contender.strategy.victims(&scenario, episodes)?,
                &comparison.baseline.victims[..episodes],
            );
            let (change_lo, change_hi) = estimate.interval_95();
            rows.push(SensitivityRow {
                policy: contender.name.clone(),
                factor: factor.into(),
                value,
                change_pct: estimate.value,
                change_lo,
                change_hi,
            });
        }
    }
    Ok(rows)
}

/// `observed`: the change in victims from the control cohorts of the same batch to the condition's.
/// `foresight` and `foresight_vs_pursuit`: what robots that knew each episode in advance reach.
pub fn yardsticks(
    surrogate: &Surrogate,
    comparison: &Comparison,
    seed: Seed,
) -> Result<Vec<YardstickRow>> {
    const RESAMPLES: usize = 2000;
    let row = |name: &str, change_pct, (change_lo, change_hi)| YardstickRow {
        yardstick: name.into(),
        change_pct,
        change_lo,
        change_hi,
    };
    let mut rows = Vec::new();
    let episodes = comparable(&surrogate.study.all(), &surrogate.condition);
    if !episodes.is_empty() {
        let observed = |episodes: &[&Episode]| {
            let victims = |robots: bool| {
                episodes
                    .iter()
                    .filter(|e| e.has_robots() == robots)
                    .map(|e| e.total(Outcome::Victims))
                    .collect::<Vec<_>>()
            };
            100.0 * (mean(&victims(true)) / mean(&victims(false)) - 1.0)
        };

        rows.push(row(
            "observed",
            observed(&episodes),
            middle_95((0..RESAMPLES).map(|n| observed(&resample(&episodes, seed.nth(n))))),
        ));
    }
    let episodes = surrogate
        .settings
        .policy
        .foresight_episodes
        .min(surrogate.episodes());
    if episodes > 1 {
        let victims = with_foresight(&comparison.scenario(Some(Mobility::Multi)), episodes)?;
        for (name, baseline) in [
            ("foresight", &comparison.baseline),
            ("foresight_vs_pursuit", &comparison.pursuit),
        ] {
            let estimate = change(&victims, &baseline.victims[..episodes]);
            rows.push(row(name, estimate.value, estimate.interval_95()));
        }
    }
    Ok(rows)
}
