//! Shots and victims as a list of timed events.

use std::collections::BTreeSet;

use super::Reading;
use super::companions::for_each_row;
use super::objects::Object;
use super::timed::Timed;
use super::track::Track;
use crate::config::{EventList, Names};
use crate::error::Problem;
use crate::ingest::listing::Companion;
use crate::ingest::pattern::is_like;
use crate::text::{count, some_of};

/// An event this long before the first frame or after the last still belongs to the episode.
const MARGIN_S: f64 = 1.0;

/// One episode's events, by frame.
#[derive(Clone, Default)]
struct Tally {
    shots: Vec<usize>,
    victims: Vec<usize>,
    /// An NPC that is hit twice is one victim.
    named_victims: BTreeSet<String>,
    outside: usize,
    other_kinds: BTreeSet<String>,
}

/// Sets the tracks' running counts, and marks the NPCs that the events name.
pub fn add(
    files: &[Companion],
    wanted: &EventList,
    tracks: &mut [Track],
    npcs: &mut [Vec<Object>],
    reading: &Reading,
) -> Result<(), Problem> {
    let new = |track: &Track| Tally {
        shots: vec![0; track.samples.len()],
        victims: vec![0; track.samples.len()],
        ..Tally::default()
    };
    let counted = || {
        wanted
            .shot
            .iter()
            .chain(&wanted.victim)
            .flat_map(Names::iter)
    };
    let mut tallies: Vec<Tally> = tracks.iter().map(new).collect();
    for file in files {
        let values = [&wanted.kind]
            .into_iter()
            .chain(&wanted.object)
            .map(String::as_str)
            .collect();
        let keys = reading.keys(
            file,
            &wanted.time,
            &wanted.participant,
            &wanted.rows,
            values,
        );
        let table = Timed::open((reading.open)(&file.path), keys, &reading.settings.logs)?;
        let start = &table.stream.start;
        let kind = start.column(&wanted.kind)?;
        let object = wanted
            .object
            .as_ref()
            .map(|name| start.column(name))
            .transpose()?;
        // Such a row has no digit, and so passes for one of units.
        if let Some(timeless) = start
            .headings(&kind)
            .iter()
            .skip(1)
            .find(|kind| counted().any(|word| is_like(word, kind)))
        {
            return Err(Problem::new(
                &file.path,
                format!("an event `{timeless}` just under the header has no time"),
            ));
        }
        for_each_row(
            file,
            &table,
            &[&kind].into_iter().chain(&object).collect::<Vec<_>>(),
            tracks,
            |row, owner, time| {
                let Some(kind) = row.get(&kind) else {
                    return Ok(());
                };
                let track = &tracks[owner];
                let tally = &mut tallies[owner];
                let is_among = |words: &Option<Names>| {
                    words
                        .iter()
                        .flat_map(Names::iter)
                        .any(|word| is_like(word, &kind.text()))
                };
                let is_shot = is_among(&wanted.shot);
                let is_victim = is_among(&wanted.victim);
                if !is_shot && !is_victim {
                    tally
                        .other_kinds
                        .extend((tally.other_kinds.len() < 20).then(|| kind.text().into_owned()));
                } else if !(-MARGIN_S..=track.duration_s() + MARGIN_S)
                    .contains(&time.since(track.start))
                {
                    tally.outside += 1;
                } else {
                    let frame = track.frame_at(time).min(track.samples.len() - 1);
                    let name = object
                        .as_ref()
                        .and_then(|column| row.non_missing(column))
                        .map(|cell| cell.text().into_owned());
                    tally.shots[frame] += usize::from(is_shot);
                    if is_victim
                        && name
                            .as_ref()
                            .is_none_or(|name| tally.named_victims.insert(name.clone()))
                    {
                        tally.victims[frame] += 1;
                        if let Some(npc) = npcs[owner]
                            .iter_mut()
                            .find(|npc| Some(&npc.name) == name.as_ref())
                        {
                            npc.hit_at.get_or_insert(frame);
                        }
                    }
                }
                Ok(())
            },
        )?;
    }
    for (track, tally) in tracks.iter_mut().zip(tallies) {
        let mut shots = 0;
        let mut victims = 0;
        for (frame, sample) in track.samples.iter_mut().enumerate() {
            shots += tally.shots[frame];
            victims += tally.victims[frame];
            if wanted.shot.is_some() {
                sample.state.shots = shots;
            }
            if wanted.victim.is_some() {
                sample.state.victims = victims;
            }
        }
        let is_near_miss =
            |kind: &&String| counted().any(|word| is_like(&format!("*{word}*"), kind));
        let near_misses = some_of(tally.other_kinds.iter().filter(is_near_miss));
        if !near_misses.is_empty() {
            track.notes.push(format!(
                "passed over events of the kinds {near_misses}; name them in `logs.events` if they count"
            ));
        }
        if tally.outside > 0 {
            track.notes.push(format!(
                "passed over {} before or after the episode",
                count(tally.outside, "event")
            ));
        } else if shots + victims == 0 {
            let others = if tally.other_kinds.is_empty() {
                "none".into()
            } else {
                some_of(&tally.other_kinds)
            };
            track.notes.push(format!(
                "no event is a shot or a victim; the other kinds are {others}"
            ));
        }
    }
    Ok(())
}
