//! Sums up an episode in a few numbers, so that recorded and simulated episodes can be compared.

use std::ops::{Index, IndexMut};

use crate::building::Group;
use crate::stats::mean;
use crate::vocabulary::Outcome;

/// Names one of the numbers in [`EpisodeTotals`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum EpisodeQuantity {
    /// The sum of an outcome over the episode's visits.
    Total(Outcome),
    /// The seconds spent in regions of one kind, such as classrooms.
    TimeIn(Group),
}

/// An episode's total of each outcome, and its time in each kind of region. Index it to read or
/// change one of those quantities.
#[derive(Debug, Clone, Copy, Default)]
pub struct EpisodeTotals {
    by_outcome: [f64; Outcome::OF_EPISODE.len()],
    seconds_by_group: [f64; Group::ALL.len()],
}

impl EpisodeTotals {
    /// The mean of each quantity over some episodes.
    pub fn mean(episodes: &[Self]) -> Self {
        let outcomes = Outcome::OF_EPISODE.map(EpisodeQuantity::Total);
        let times = Group::ALL.map(EpisodeQuantity::TimeIn);

        let mut means = Self::default();
        for quantity in outcomes.into_iter().chain(times) {
            means[quantity] = mean(&quantity_by_episode(episodes, quantity));
        }
        means
    }
}

impl Index<EpisodeQuantity> for EpisodeTotals {
    type Output = f64;

    fn index(&self, quantity: EpisodeQuantity) -> &f64 {
        match quantity {
            EpisodeQuantity::Total(outcome) => &self.by_outcome[outcome as usize],
            EpisodeQuantity::TimeIn(group) => &self.seconds_by_group[group as usize],
        }
    }
}

impl IndexMut<EpisodeQuantity> for EpisodeTotals {
    fn index_mut(&mut self, quantity: EpisodeQuantity) -> &mut f64 {
        match quantity {
            EpisodeQuantity::Total(outcome) => &mut self.by_outcome[outcome as usize],
            EpisodeQuantity::TimeIn(group) => &mut self.seconds_by_group[group as usize],
        }
    }
}

/// The value of one quantity in each episode.
pub fn quantity_by_episode(episodes: &[EpisodeTotals], quantity: EpisodeQuantity) -> Vec<f64> {
    episodes.iter().map(|totals| totals[quantity]).collect()
}
