//! Observed and simulated episodes are put into one shape here, so that the same code measures
//! both.

use crate::simulate::{SimulatedVisit, total};
use crate::stats::spearman;
use crate::study::Episode;
use crate::vocabulary::Outcome;

/// A set of episodes, either observed or simulated.
#[derive(Debug, Clone, Default)]
pub struct EpisodeSample {
    /// Each episode's visits, in the order in which they were made.
    pub episodes: Vec<Vec<SimulatedVisit>>,
}

impl EpisodeSample {
    /// The sample of these recorded episodes.
    pub fn observed(recorded: &[&Episode]) -> Self {
        let episodes = recorded
            .iter()
            .map(|episode| episode.visits.iter().map(SimulatedVisit::from).collect())
            .collect();

        Self { episodes }
    }

    /// The outcome's total in each episode.
    pub fn totals(&self, outcome: Outcome) -> Vec<f64> {
        self.episodes
            .iter()
            .map(|visits| total(visits, outcome))
            .collect()
    }

    /// The outcome's value in each visit of each episode.
    pub fn by_visit(&self, outcome: Outcome) -> Vec<f64> {
        self.episodes
            .iter()
            .flatten()
            .map(|visit| visit.get(outcome))
            .collect()
    }

    /// The outcome's sum in each region, over all episodes.
    pub fn by_region(&self, outcome: Outcome, region_count: usize) -> Vec<f64> {
        self.by_region_among(0..self.episodes.len(), outcome, region_count)
    }

    /// The outcome's sum in each region, over the episodes with these indices, which may repeat.
    pub fn by_region_among(
        &self,
        indices: impl IntoIterator<Item = usize>,
        outcome: Outcome,
        region_count: usize,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; region_count];
        for index in indices {
            for visit in &self.episodes[index] {
                sums[visit.region.index()] += visit.get(outcome);
            }
        }
        sums
    }

    /// Spearman's ρ between a visit's dwell and its shots or victims. NaN for other outcomes.
    pub fn correlation_with_dwell(&self, outcome: Outcome) -> f64 {
        if matches!(outcome, Outcome::Shots | Outcome::Victims) {
            spearman(&self.by_visit(Outcome::Dwell), &self.by_visit(outcome))
        } else {
            f64::NAN
        }
    }
}
