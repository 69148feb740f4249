//! Reads shots and victims from a list of timed events, for logs that have no running counts.
//!
//! 1. Each event is counted in the first frame at or after its time.
//! 2. The counts are summed into the running totals that a log's own columns would hold.
//! 3. The user is warned of events that were passed over and may matter.

use std::collections::BTreeSet;

use super::LogReader;
use super::companions::{CompanionColumnNames, CompanionTable};
use super::objects::ObjectTrack;
use super::time::Timestamp;
use super::track::ParticipantTrack;
use crate::config::{EventList, Names};
use crate::error::Problem;
use crate::ingest::listing::CompanionFile;
use crate::ingest::pattern::is_like;
use crate::ingest::sheet::{Column, HeadedSheet};
use crate::text::{count, list_first_few};

/// An event this long before the first frame or after the last still belongs to the episode.
const MARGIN_S: f64 = 1.0;

/// How many other kinds of event are remembered for the warnings.
const MAX_OTHER_KINDS: usize = 20;

/// Sets the tracks' running counts from the events in `files`, and marks the NPCs that were hit.
///
/// `npcs` holds the NPCs of each track, in the order of `tracks`.
pub fn add_events(
    files: &[CompanionFile],
    settings: &EventList,
    tracks: &mut [ParticipantTrack],
    npcs: &mut [Vec<ObjectTrack>],
    reader: &LogReader,
) -> Result<(), Problem> {
    let mut counts: Vec<EventCounts> = tracks.iter().map(EventCounts::new).collect();
    for file in files {
        let table = open_table(file, settings, reader)?;
        count_events(&table, settings, tracks, npcs, &mut counts)?;
    }

    for (track, counts) in tracks.iter_mut().zip(&counts) {
        counts.write_running_totals(track, settings);
        track.notes.extend(counts.warnings(settings));
    }
    Ok(())
}

fn open_table<'a>(
    file: &'a CompanionFile,
    settings: &'a EventList,
    reader: &'a LogReader,
) -> Result<CompanionTable<'a>, Problem> {
    let mut values = vec![settings.kind.as_str()];
    values.extend(settings.object.as_deref());

    let names = CompanionColumnNames {
        time: settings.time.as_deref(),
        participant: settings.participant.as_ref(),
        rows: &settings.rows,
        values,
    };
    CompanionTable::open(file, names, reader)
}

/// Adds the events of one table to the `counts` of the tracks that they belong to.
fn count_events(
    table: &CompanionTable,
    settings: &EventList,
    tracks: &[ParticipantTrack],
    npcs: &mut [Vec<ObjectTrack>],
    counts: &mut [EventCounts],
) -> Result<(), Problem> {
    let kind_column = table.head().column(&settings.kind)?;
    let npc_column = table.column_if_named(settings.object.as_deref())?;
    check_no_event_was_taken_for_units(table.head(), &kind_column, settings)?;

    let mut used = vec![&kind_column];
    used.extend(&npc_column);

    table.for_each_row(&used, tracks, |row, track_index, time| {
        let counts = &mut counts[track_index];
        let Some(kind_cell) = row.get(&kind_column) else {
            return Ok(());
        };

        // One kind may mean both a shot and a victim.
        let kind = kind_cell.text();
        let is_shot = is_among(&kind, settings.shot.as_ref());
        let is_victim = is_among(&kind, settings.victim.as_ref());
        if !is_shot && !is_victim {
            counts.note_other_kind(&kind);
            return Ok(());
        }

        let Some(frame) = frame_of_event(&tracks[track_index], time) else {
            counts.outside_episode += 1;
            return Ok(());
        };
        if is_shot {
            counts.shots[frame] += 1;
        }
        if is_victim {
            let npc_cell = npc_column
                .as_ref()
                .and_then(|column| row.non_missing(column));
            match npc_cell {
                Some(name) => counts.add_named_victim(frame, &name.text(), &mut npcs[track_index]),
                None => counts.victims[frame] += 1,
            }
        }
        Ok(())
    })
}

/// Fails if a shot or a victim without a time stands just under the header. Having no digit, such
/// a row passes for a row of units, and would be lost without a word.
fn check_no_event_was_taken_for_units(
    head: &HeadedSheet,
    kind_column: &Column,
    settings: &EventList,
) -> Result<(), Problem> {
    let headings = head.headings(kind_column);
    let under_header = headings.iter().skip(1);

    for kind in under_header {
        if counted_kinds(settings).any(|counted| is_like(counted, kind)) {
            let cause = format!("an event `{kind}` just under the header has no time");
            return Err(Problem::new(&head.file, cause));
        }
    }
    Ok(())
}

/// The kinds of event that the settings name as shots or victims.
fn counted_kinds(settings: &EventList) -> impl Iterator<Item = &str> {
    let shots_and_victims = settings.shot.iter().chain(&settings.victim);
    shots_and_victims.flat_map(Names::iter)
}

/// Whether a kind of event matches one of these names, which may hold `*`.
fn is_among(kind: &str, names: Option<&Names>) -> bool {
    names.is_some_and(|names| names.iter().any(|name| is_like(name, kind)))
}

/// The frame in which an event counts, or `None` if it lies outside the episode.
fn frame_of_event(track: &ParticipantTrack, time: Timestamp) -> Option<usize> {
    let episode_s = -MARGIN_S..=track.duration_s() + MARGIN_S;
    if !episode_s.contains(&time.seconds_since(track.start)) {
        return None;
    }

    let last_frame = track.samples.len() - 1;
    Some(track.frame_at(time).min(last_frame))
}

/// The events of one episode.
struct EventCounts {
    /// The number of shots in each frame.
    shots: Vec<usize>,
    /// The number of new victims in each frame.
    victims: Vec<usize>,
    /// The names of the NPCs that have been hit.
    named_victims: BTreeSet<String>,
    /// How many events of shots or victims came before or after the episode.
    outside_episode: usize,
    /// The first few kinds of event that are neither shots nor victims.
    other_kinds: BTreeSet<String>,
}

impl EventCounts {
    fn new(track: &ParticipantTrack) -> Self {
        let frames = track.samples.len();
        Self {
            shots: vec![0; frames],
            victims: vec![0; frames],
            named_victims: BTreeSet::new(),
            outside_episode: 0,
            other_kinds: BTreeSet::new(),
        }
    }

    fn note_other_kind(&mut self, kind: &str) {
        if self.other_kinds.len() < MAX_OTHER_KINDS {
            self.other_kinds.insert(kind.to_owned());
        }
    }

    /// Counts a victim and marks the NPC of that name. An NPC that is hit twice is one victim.
    fn add_named_victim(&mut self, frame: usize, name: &str, npcs: &mut [ObjectTrack]) {
        let is_new = self.named_victims.insert(name.to_owned());
        if !is_new {
            return;
        }

        self.victims[frame] += 1;
        if let Some(npc) = npcs.iter_mut().find(|npc| npc.name == name) {
            npc.victim_from_frame.get_or_insert(frame);
        }
    }

    /// Writes the totals so far into each sample. A count that the settings name no kind of event
    /// for is left as the log gave it.
    fn write_running_totals(&self, track: &mut ParticipantTrack, settings: &EventList) {
        let mut shots = 0;
        let mut victims = 0;

        for (frame, sample) in track.samples.iter_mut().enumerate() {
            shots += self.shots[frame];
            victims += self.victims[frame];
            if settings.shot.is_some() {
                sample.state.shots = shots;
            }
            if settings.victim.is_some() {
                sample.state.victims = victims;
            }
        }
    }

    /// What the user should hear of the events that were passed over.
    fn warnings(&self, settings: &EventList) -> Vec<String> {
        let mut warnings = Vec::new();

        // A kind that only contains a named one, as `fired` contains `fire`, may have been meant.
        let similar_kinds = list_first_few(self.other_kinds.iter().filter(|kind| {
            counted_kinds(settings).any(|counted| is_like(&format!("*{counted}*"), kind))
        }));
        if !similar_kinds.is_empty() {
            warnings.push(format!(
                "passed over events of the kinds {similar_kinds}; \
                 name them in `logs.events` if they count"
            ));
        }

        let counted_nothing = self.shots.iter().chain(&self.victims).all(|&n| n == 0);
        if self.outside_episode > 0 {
            let events = count(self.outside_episode, "event");
            warnings.push(format!("passed over {events} before or after the episode"));
        } else if counted_nothing {
            let others = if self.other_kinds.is_empty() {
                "none".into()
            } else {
                list_first_few(&self.other_kinds)
            };
            warnings.push(format!(
                "no event is a shot or a victim; the other kinds are {others}"
            ));
        }

        warnings
    }
}
