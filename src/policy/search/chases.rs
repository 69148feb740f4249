//! A grid search over chases, the family that includes the two behaviours that were tried in VR.
//!
//! It has two groups. Robots *like the recorded ones* differ from those only in the distance that
//! they keep and in how far ahead they aim. *Bolder* ones never creep, and may also react at once
//! to a fresher heading. Each group has its own winner, since only the first stays within the data.

use rayon::prelude::*;

use super::elimination::{Contender, eliminate};
use crate::config::{Mobility, RobotSettings};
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

/// For robots that react at once: the times over which they take the heading, and their leads.
const QUICK_HEADINGS_S: [f64; 3] = [0.5, 1.0, 2.0];
const QUICK_LEADS_S: [f64; 5] = [0.5, 1.0, 2.0, 3.0, 5.0];

/// A chase, with how it fared as a row of the `chase_search` table.
pub struct ScoredChase {
    pub chase: Chase,
    pub row: ChaseRow,
}

/// What every group of chases is played on and measured against.
pub struct ChaseSearch<'a> {
    coverage: &'a Coverage,
    /// The victims to be expected under `race`, in each of the practice episodes.
    race_victims: Vec<f64>,
}

impl<'a> ChaseSearch<'a> {
    pub fn new(
        single_floor: &Scenario,
        settings: &RobotSettings,
        coverage: &'a Coverage,
        episodes: usize,
    ) -> Result<Self> {
        Ok(Self {
            coverage,
            race_victims: single_floor.expected_victims(|| Chase::race(settings), 0..episodes)?,
        })
    }

    /// Plays some chases against each other, and returns them with the winner first. The robots of
    /// the `scenario` have this `mobility`.
    pub fn rank(
        &self,
        chases: Vec<Chase>,
        scenario: &Scenario,
        mobility: Mobility,
    ) -> Result<Vec<ScoredChase>> {
        let contenders = chases.into_iter().map(Contender::new).collect();
        let ranked = eliminate(contenders, self.race_victims.len(), |&chase, episodes| {
            scenario.expected_victims(|| chase, episodes)
        })?;

        ranked
            .par_iter()
            .map(|contender| self.score(contender, scenario, mobility))
            .collect()
    }

    fn score(
        &self,
        contender: &Contender<Chase>,
        scenario: &Scenario,
        mobility: Mobility,
    ) -> Result<ScoredChase> {
        let chase = contender.option;
        let episodes = contender.victims.len();
        let vs_race = percent_change(&contender.victims, &self.race_victims[..episodes]);

        // The chases played different numbers of episodes. Their ratios to `race` are comparable,
        // and their own means are not.
        let victims_mean = mean(&self.race_victims) * (1.0 + vs_race.value / 100.0);

        let strategy = Strategy::Chase(chase);
        let extrapolation = self
            .coverage
            .extrapolation_in(episodes, scenario, &strategy)?;
        let row = ChaseRow {
            stand_off: chase.stand_off,
            lead_s: chase.lead_s,
            hurries: chase.hurries,
            victims_mean,
            vs_race_pct: vs_race.value,
            beyond_data: extrapolation.flags().join(", "),
            heading_s: chase.heading_s,
            reaction_s: chase.reaction_s,
            mobility,
            episodes: Some(episodes),
        };
        Ok(ScoredChase { chase, row })
    }
}

/// Every combination of a distance and a lead, for robots that move as the recorded ones did.
pub fn like_the_recorded(settings: &RobotSettings) -> Vec<Chase> {
    let mut chases = Vec::new();
    for stand_off_factor in STAND_OFF_FACTORS {
        for lead_factor in LEAD_FACTORS {
            chases.push(Chase {
                stand_off: stand_off_factor * settings.stand_off,
                lead_s: lead_factor * settings.lead_s,
                ..Chase::race(settings)
            });
        }
    }
    chases
}

/// The same chases without creeping, and those that react at once.
pub fn bolder(settings: &RobotSettings) -> Vec<Chase> {
    let mut chases = like_the_recorded(settings);
    for chase in &mut chases {
        chase.hurries = true;
    }

    chases.push(Chase::STRAIGHT);
    for heading_s in QUICK_HEADINGS_S {
        for lead_s in QUICK_LEADS_S {
            chases.push(Chase {
                heading_s,
                lead_s,
                ..Chase::STRAIGHT
            });
        }
    }
    chases
}
