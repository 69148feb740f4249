//! One log file, with the tables that go with it, to each participant's checked and labelled frames.

pub mod clock;
mod companions;
mod events;
mod frames;
mod lists;
mod objects;
pub mod position;
mod sample;
mod thin;
pub mod time;
mod timed;
mod track;

pub use frames::Log;
use timed::Keys;

use super::listing::{Companion, LogFile};
use crate::building::Locator;
use crate::config::{Names, RowFilter, Settings};
use crate::error::Problem;
use crate::study::Input;

/// What logs are read with.
pub struct Reading<'a> {
    pub settings: &'a Settings,
    pub locator: &'a Locator,
    pub open: &'a (dyn Fn(&str) -> Input<'a> + Sync),
}

impl<'a> Reading<'a> {
    /// The logs of a file, and the names of those in it who are excluded.
    pub fn read(&self, file: &LogFile) -> Result<(Vec<Log>, Vec<String>), Problem> {
        let logs = &self.settings.logs;
        let (mut tracks, excluded) = track::read(file, self)?;
        let read = |files: &[Companion], wanted: &Option<_>, tracks: &[_]| match wanted {
            Some(wanted) => objects::read(files, wanted, tracks, self),
            None => Ok(tracks.iter().map(|_| Vec::new()).collect()),
        };
        let robots = read(&file.robots, &logs.robots, &tracks)?;
        let mut npcs = read(&file.npcs, &logs.npcs, &tracks)?;
        if let Some(wanted) = &logs.events {
            events::add(&file.events, wanted, &mut tracks, &mut npcs, self)?;
        }
        let is_counted = logs.columns.victims.is_some()
            || logs
                .events
                .as_ref()
                .is_some_and(|events| events.victim.is_some());
        for ((track, robots), npcs) in tracks.iter_mut().zip(&robots).zip(&npcs) {
            objects::add_robots(track, robots).map_err(|cause| Problem::new(&file.path, cause))?;
            if logs.npcs.is_some() {
                objects::add_npcs(track, npcs, !is_counted, self);
            }
            track.people = logs.people.unwrap_or(track.people);
        }
        Ok((
            tracks
                .into_iter()
                .map(|track| Log::of(track, self.locator))
                .collect(),
            excluded,
        ))
    }

    /// A companion's columns are named as the log's, unless its own settings say otherwise.
    fn keys<'k>(
        &'k self,
        file: &Companion,
        time: &'k Option<String>,
        participant: &'k Option<Names>,
        rows: &'k RowFilter,
        values: Vec<&'k str>,
    ) -> Keys<'k> {
        let logs = &self.settings.logs;
        Keys {
            time: time.as_ref().unwrap_or(&logs.columns.time),
            participant: participant.as_ref().or(logs
                .columns
                .participant
                .as_ref()
                .filter(|_| file.participant.is_none())),
            filters: vec![rows],
            values,
            names: if file.is_the_log { &logs.header } else { &[] },
        }
    }
}

/// A log of one person that is all in one file, and in memory.
pub fn read_log(
    file: &str,
    bytes: &[u8],
    settings: &Settings,
    locator: &Locator,
) -> Result<Vec<Log>, Problem> {
    let reading = Reading {
        settings,
        locator,
        open: &|_| Input::of(file, bytes),
    };
    Ok(reading.read(&LogFile::alone(file, &settings.logs))?.0)
}
