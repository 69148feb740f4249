//! An episode in a few numbers, whether recorded or simulated.

use super::Episode;
use crate::building::{Building, Group};
use crate::vocabulary::Outcome;

/// One of those numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    Total(Outcome),
    TimeIn(Group),
}

#[derive(Debug, Clone, Copy, Default)]
pub struct EpisodeTotals {
    totals: [f64; Outcome::OF_EPISODE.len()],
    seconds: [f64; Group::ALL.len()],
}

impl EpisodeTotals {
    pub fn of(episode: &Episode, building: &Building) -> Self {
        let mut tally = Self::default();
        for outcome in Outcome::OF_EPISODE {
            tally[Quantity::Total(outcome)] = episode.total(outcome);
        }
        for visit in &episode.visits {
            tally[Quantity::TimeIn(building.info(visit.region).group())] += visit.dwell_s;
        }
        tally
    }
}

/// One quantity of each episode.
pub fn column(tallies: &[EpisodeTotals], quantity: Quantity) -> Vec<f64> {
    tallies.iter().map(|tally| tally[quantity]).collect()
}

impl std::ops::Index<Quantity> for EpisodeTotals {
    type Output = f64;

    fn index(&self, quantity: Quantity) -> &f64 {
        match quantity {
            Quantity::Total(outcome) => &self.totals[outcome as usize],
            Quantity::TimeIn(group) => &self.seconds[group as usize],
        }
    }
}

impl std::ops::IndexMut<Quantity> for EpisodeTotals {
    fn index_mut(&mut self, quantity: Quantity) -> &mut f64 {
        match quantity {
            Quantity::Total(outcome) => &mut self.totals[outcome as usize],
            Quantity::TimeIn(group) => &mut self.seconds[group as usize],
        }
    }
}
