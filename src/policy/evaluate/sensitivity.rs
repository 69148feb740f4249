//! A one-at-a-time sensitivity analysis: how policies fare with more or fewer robots, at other
//! speeds, and with older news of the shooter.

use super::candidate::CandidatePolicy;
use super::comparison::{Comparison, Effort};
use crate::building::Region;
use crate::config::Mobility;
use crate::error::Result;
use crate::policy::strategy::Strategy;
use crate::policy::surrogate::Surrogate;
use crate::progress::Progress;
use crate::simulate::Fleet;
use crate::tables::SensitivityRow;

/// The curves have dozens of points, so each plays only a small share of its episodes again under
/// each refit, and under each other shape of the standing effect.
const EPISODES_PER_REFIT_EPISODE: usize = 25;
const EPISODES_PER_SHAPE_EPISODE: usize = 10;

/// The properties of the robots that are varied.
#[derive(Clone, Copy, PartialEq)]
struct FleetParameters {
    robots: usize,
    /// The multiple of the robots' usual speed.
    speed_factor: f64,
    /// The age of their news of the shooter, in seconds.
    delay_s: f64,
}

impl FleetParameters {
    /// Such robots. If they outnumber the starting regions, those are used again in turn.
    fn fleet(self, surrogate: &Surrogate, mobility: Mobility) -> Fleet {
        let mut settings = surrogate.settings.clone();
        settings.robots.delay_s = self.delay_s;

        let repeated_starts = surrogate.starts.iter().copied().cycle();
        let starts: Vec<Region> = repeated_starts.take(self.robots).collect();

        let building = &surrogate.study.building;
        Fleet::with_speed_factor(building, &starts, mobility, &settings, self.speed_factor)
    }
}

/// One point of a sensitivity curve: the robots of the settings with one factor changed.
struct Variation {
    /// The name of the factor that is changed.
    factor: &'static str,
    /// The value that it is changed to.
    value: f64,
    parameters: FleetParameters,
}

/// The rows of the `sensitivity` table. Their intervals are made as those of the policies are.
pub fn sensitivity_rows(
    surrogate: &Surrogate,
    comparison: &Comparison,
    candidates: &[&CandidatePolicy],
    progress: &Progress,
) -> Result<Vec<SensitivityRow>> {
    let wanted_episodes = surrogate.settings.policy.sensitivity.episodes;
    let episodes = wanted_episodes.min(surrogate.evaluation_episodes());
    let effort = Effort {
        episodes,
        under_refits: episodes.div_ceil(EPISODES_PER_REFIT_EPISODE),
        under_other_shapes: episodes.div_ceil(EPISODES_PER_SHAPE_EPISODE),
    };
    let baseline = comparison.play(&Strategy::Stay, &comparison.scenario(None), effort)?;

    let variations = variations(surrogate);
    progress.set_steps(variations.len());

    let mut rows: Vec<SensitivityRow> = Vec::new();
    for (index, variation) in variations.iter().enumerate() {
        // The robots of the settings are a point of every curve, and are played only once.
        let is_same = |earlier: &Variation| earlier.parameters == variation.parameters;
        let played_before = variations[..index].iter().position(is_same);

        for (number, candidate) in candidates.iter().enumerate() {
            let [change_pct, change_lo, change_hi] = match played_before {
                Some(earlier) => {
                    let row = &rows[earlier * candidates.len() + number];
                    [row.change_pct, row.change_lo, row.change_hi]
                }
                None => {
                    let mobility = candidate.mobility.unwrap_or(Mobility::Multi);
                    let fleet = variation.parameters.fleet(surrogate, mobility);
                    let scenario = comparison.scenario(None).with_fleet(fleet);

                    let scores = comparison.play(&candidate.strategy, &scenario, effort)?;
                    let change = scores.change_from(&baseline);
                    [change.value, change.lo, change.hi]
                }
            };

            rows.push(SensitivityRow {
                policy: candidate.name.clone(),
                factor: variation.factor.into(),
                value: variation.value,
                change_pct,
                change_lo,
                change_hi,
            });
        }
        progress.advance(1);
    }
    Ok(rows)
}

/// Every variation that `policy.sensitivity` lists.
fn variations(surrogate: &Surrogate) -> Vec<Variation> {
    let curves = &surrogate.settings.policy.sensitivity;
    let usual = FleetParameters {
        robots: surrogate.starts.len(),
        speed_factor: 1.0,
        delay_s: surrogate.settings.robots.delay_s,
    };

    let mut variations = Vec::new();
    for &robots in &curves.robots {
        variations.push(Variation {
            factor: "robots",
            value: robots as f64,
            parameters: FleetParameters { robots, ..usual },
        });
    }
    for &speed_factor in &curves.speed_factors {
        variations.push(Variation {
            factor: "speed_factor",
            value: speed_factor,
            parameters: FleetParameters {
                speed_factor,
                ..usual
            },
        });
    }
    for &delay_s in &curves.delays_s {
        variations.push(Variation {
            factor: "delay_s",
            value: delay_s,
            parameters: FleetParameters { delay_s, ..usual },
        });
    }
    variations
}
