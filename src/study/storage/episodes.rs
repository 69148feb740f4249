//! Episodes to and from two tables: `episodes` has a row for each, and `events` a row for each of
//! their visits.

use super::load_frames;
use crate::building::Building;
use crate::error::Result;
use crate::study::{Episode, Visit, person_id, person_name};
use crate::tables::{EPISODES, EVENTS, EventRow, Store};

impl Episode {
    /// The episode's rows in the table `events`, one for each visit.
    pub fn event_rows<'a>(&'a self, building: &'a Building) -> impl Iterator<Item = EventRow> + 'a {
        self.visits
            .iter()
            .enumerate()
            .map(|(index, visit)| EventRow {
                cohort: self.cohort.clone(),
                participant: self.participant.clone(),
                visit: index,
                region: building.id(visit.region),
                start_s: visit.start_s,
                dwell_s: visit.dwell_s,
                shots: visit.shots,
                victims: visit.victims,
                influence: visit.influence,
                bridged: visit.bridged,
                jump: visit.jump,
                censored: visit.censored,
                first_frame: visit.first_frame,
                closing_frame: visit.closing_frame,
            })
    }
}

fn visit_from_row(row: &EventRow, building: &Building) -> Result<Visit> {
    Ok(Visit {
        region: building.stored_region(row.region)?,
        start_s: row.start_s,
        dwell_s: row.dwell_s,
        shots: row.shots,
        victims: row.victims,
        influence: row.influence,
        bridged: row.bridged,
        jump: row.jump,
        censored: row.censored,
        first_frame: row.first_frame,
        closing_frame: row.closing_frame,
    })
}

/// Loads every episode, with its frames and visits.
pub fn load_episodes(store: &Store, building: &Building) -> Result<Vec<Episode>> {
    let mut frames_by_log = load_frames(store, building)?;
    let mut event_rows = store.read(&EVENTS)?.into_iter();

    let mut episodes = Vec::new();
    for row in store.read(&EPISODES)? {
        // Both tables are in the same order, so an episode's visits are the next rows of `events`.
        let mut visits = Vec::new();
        for event in event_rows.by_ref().take(row.visits) {
            visits.push(visit_from_row(&event, building)?);
        }

        let key = (row.cohort.clone(), row.participant.clone());
        let frames = frames_by_log.remove(&key).unwrap_or_default();
        let visits_fit_frames = visits
            .last()
            .is_some_and(|last| last.closing_frame < frames.len());
        if !visits_fit_frames {
            return Err(store.damaged(&EVENTS.file(), "does not match the frames"));
        }

        // Release 0.1.0 did not store the person.
        let person = if row.person.is_empty() {
            person_id(&row.cohort, person_name(&row.participant))
        } else {
            row.person
        };

        episodes.push(Episode {
            person,
            cohort: row.cohort,
            participant: row.participant,
            condition: row.condition,
            batch: row.batch,
            fold: row.fold,
            people: row.people,
            frames,
            visits,
        });
    }
    Ok(episodes)
}
