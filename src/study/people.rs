//! Groups episodes by the person who played them.
//!
//! One person's episodes resemble each other, whether they are trials in one cohort or runs in
//! several. So people, and not episodes, are the independent units of every interval and test.

use std::collections::BTreeMap;

use super::Episode;

/// The number of each episode's person, counted from 0 in the order in which they first appear.
///
/// A bootstrap sample may hold someone several times. Each copy counts as another person.
pub fn person_numbers(episodes: &[&Episode]) -> Vec<usize> {
    let mut copies_seen: BTreeMap<(&str, &str), usize> = BTreeMap::new();
    let mut known: BTreeMap<(&str, usize), usize> = BTreeMap::new();

    let mut numbers = Vec::with_capacity(episodes.len());
    for episode in episodes {
        let copy = copies_seen
            .entry((&episode.cohort, &episode.participant))
            .or_default();
        *copy += 1;

        let next_number = known.len();
        numbers.push(*known.entry((&episode.person, *copy)).or_insert(next_number));
    }
    numbers
}

/// For each person, the indices of their episodes.
pub fn episodes_by_person(episodes: &[&Episode]) -> Vec<Vec<usize>> {
    let mut by_person: Vec<Vec<usize>> = Vec::new();
    for (index, person) in person_numbers(episodes).into_iter().enumerate() {
        match by_person.get_mut(person) {
            Some(indices) => indices.push(index),
            None => by_person.push(vec![index]),
        }
    }
    by_person
}

pub fn count_people(episodes: &[&Episode]) -> usize {
    episodes_by_person(episodes).len()
}

/// How many people played under one condition.
pub fn people_under(episodes: &[&Episode], condition: &str) -> usize {
    let mut under_condition = episodes.to_vec();
    under_condition.retain(|episode| episode.condition == condition);
    count_people(&under_condition)
}

/// Whether two people or more met robots, and two or more met none. A smaller arm cannot show how
/// people differ.
pub fn has_two_people_in_each_arm(episodes: &[&Episode]) -> bool {
    [false, true].into_iter().all(|has_robots| {
        let mut arm = episodes.to_vec();
        arm.retain(|episode| episode.has_robots() == has_robots);
        count_people(&arm) >= 2
    })
}

/// The mean number of episodes that a person played.
///
/// A likelihood takes episodes as independent. Divided by this, it counts all of a person's
/// episodes as one, which errs on the side of caution.
pub fn episodes_per_person(episodes: &[&Episode]) -> f64 {
    episodes.len() as f64 / count_people(episodes) as f64
}
