//! Sorts the recorded visits by region, which is how every part of the `paper` model is estimated.

use crate::building::Building;
use crate::study::{Episode, Visit, person_numbers};
use crate::vocabulary::Outcome;

/// A recorded visit, and whose it is.
#[derive(Clone, Copy)]
pub struct PersonVisit<'a> {
    /// The number of the person who made the visit.
    pub person: usize,
    pub visit: &'a Visit,
}

/// For each region, those of its visits that are `wanted`, in the order of the episodes.
pub fn visits_by_region<'a>(
    building: &Building,
    episodes: &[&'a Episode],
    wanted: impl Fn(&Visit) -> bool,
) -> Vec<Vec<PersonVisit<'a>>> {
    let mut by_region = vec![Vec::new(); building.region_count()];
    for (person, episode) in person_numbers(episodes).into_iter().zip(episodes) {
        for visit in &episode.visits {
            if wanted(visit) {
                by_region[visit.region.index()].push(PersonVisit { person, visit });
            }
        }
    }
    by_region
}

/// For each region, the visits on which the robots had no influence.
///
/// If the episodes have no such visit anywhere, all their visits are used instead.
pub fn undisturbed_visits<'a>(
    building: &Building,
    episodes: &[&'a Episode],
) -> Vec<Vec<PersonVisit<'a>>> {
    let is_undisturbed = |visit: &Visit| visit.influence == 0.0;

    let mut all_visits = episodes.iter().flat_map(|episode| &episode.visits);
    if all_visits.any(is_undisturbed) {
        visits_by_region(building, episodes, is_undisturbed)
    } else {
        visits_by_region(building, episodes, |_| true)
    }
}

/// The value of one outcome in each of `visits`.
pub fn outcome_values(visits: &[PersonVisit], outcome: Outcome) -> Vec<f64> {
    visits
        .iter()
        .map(|entry| entry.visit.get(outcome))
        .collect()
}
