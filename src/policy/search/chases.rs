//! A grid search over variations of the two behaviours that were tried in VR, following and racing.
//!
//! A chase has three parameters: the distance that a robot keeps, how far ahead it looks, and
//! whether it hurries where the recorded robots crept.

use rayon::prelude::*;

use crate::config::RobotSettings;
use crate::error::Result;
use crate::policy::evaluate::{Coverage, percent_change};
use crate::policy::strategy::Strategy;
use crate::simulate::{Chase, Scenario};
use crate::stats::mean;
use crate::tables::ChaseRow;

/// The distances that are tried, as multiples of `robots.stand_off`.
const STAND_OFF_FACTORS: [f64; 4] = [0.0, 0.25, 0.5, 1.0];

/// The times to look ahead that are tried, as multiples of `robots.lead_s`.
const LEAD_FACTORS: [f64; 5] = [0.0, 0.25, 0.5, 1.0, 2.0];

/// A chase, with how it fared as a row of the `chase_search` table.
pub struct ScoredChase {
    pub chase: Chase,
    pub row: ChaseRow,
}

/// Plays every chase of the grid, and sorts them with the fewest victims first.
pub fn rank_chases(
    scenario: &Scenario,
    settings: &RobotSettings,
    coverage: &Coverage,
    episodes: usize,
) -> Result<Vec<ScoredChase>> {
    let race_victims = scenario.evaluate(|| Chase::race(settings), episodes)?;

    let score = |chase: Chase| {
        let victims = scenario.evaluate(|| chase, episodes)?;
        let extrapolation = coverage.extrapolation(scenario, &Strategy::Chase(chase))?;
        let row = ChaseRow {
            stand_off: chase.stand_off,
            lead_s: chase.lead_s,
            hurries: chase.hurries,
            victims_mean: mean(&victims),
            vs_race_pct: percent_change(&victims, &race_victims).value,
            beyond_data: extrapolation.flags().join(", "),
        };
        Ok(ScoredChase { chase, row })
    };
    let mut scored: Vec<ScoredChase> = chase_grid(settings)
        .into_par_iter()
        .map(score)
        .collect::<Result<_>>()?;

    scored.sort_by(|a, b| a.row.victims_mean.total_cmp(&b.row.victims_mean));
    Ok(scored)
}

/// Every combination of the three parameters.
fn chase_grid(settings: &RobotSettings) -> Vec<Chase> {
    let mut chases = Vec::new();
    for hurries in [false, true] {
        for stand_off_factor in STAND_OFF_FACTORS {
            for lead_factor in LEAD_FACTORS {
                chases.push(Chase {
                    stand_off: stand_off_factor * settings.stand_off,
                    lead_s: lead_factor * settings.lead_s,
                    hurries,
                });
            }
        }
    }
    chases
}
