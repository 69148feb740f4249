//! Reads one log file, with the tables that go with it, into each participant's frames.
//!
//! The steps are:
//!
//! 1. `track` reads the participants' own rows and checks them. A fast log is thinned on the way.
//! 2. `objects` and `events` read the *companions*: the tables, if any, that give robots, NPCs
//!    (the scene's simulated people), shots or victims in rows of their own. These are joined to
//!    the tracks by time.
//! 3. `frames` places each track on the building's plan.

mod alternation;
mod by_name;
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
mod track_builder;

pub use frames::EpisodeLog;

use super::listing::LogFile;
use crate::building::Locator;
use crate::config::{LogSettings, Settings};
use crate::error::Problem;
use crate::study::Input;

/// Reads the logs of one study.
pub struct LogReader<'a> {
    pub settings: &'a Settings,
    /// Finds the region at a position.
    pub locator: &'a Locator,
    /// Gives the content of a file, from its path as the settings would write it.
    pub open_input: &'a (dyn Fn(&str) -> Input<'a> + Sync),
}

impl LogReader<'_> {
    /// Reads a file, which may hold several people. Returns a log for each of them, and the names
    /// of those whom the settings exclude.
    pub fn read(&self, file: &LogFile) -> Result<(Vec<EpisodeLog>, Vec<String>), Problem> {
        let settings = &self.settings.logs;
        let (mut tracks, excluded) = track::read(file, self)?;

        // The objects are read before the events, since an event may name the NPC that was hit.
        let robots = objects::read(&file.robots, settings.robots.as_ref(), &tracks, self)?;
        let mut npcs = objects::read(&file.npcs, settings.npcs.as_ref(), &tracks, self)?;
        if let Some(event_list) = &settings.events {
            events::add_events(&file.events, event_list, &mut tracks, &mut npcs, self)?;
        }

        let mut logs = Vec::with_capacity(tracks.len());
        for (index, mut track) in tracks.into_iter().enumerate() {
            objects::add_robots(&mut track, &robots[index])
                .map_err(|cause| Problem::new(&file.path, cause))?;

            if settings.npcs.is_some() {
                objects::add_npcs(&mut track, &npcs[index], self.locator);
                if !has_count_of_victims(settings) {
                    track.count_victims_from_npcs();
                }
            }
            if let Some(people) = settings.people {
                track.people = people;
            }

            logs.push(EpisodeLog::from_track(track, self.locator));
        }
        Ok((logs, excluded))
    }
}

/// Whether a column or a list of events counts the victims, so that the NPCs need not.
fn has_count_of_victims(settings: &LogSettings) -> bool {
    let events = settings.events.as_ref();
    settings.columns.victims.is_some() || events.is_some_and(|events| events.victim.is_some())
}

/// Reads a log that is all in one file, from memory.
pub fn read_log(
    file: &str,
    bytes: &[u8],
    settings: &Settings,
    locator: &Locator,
) -> Result<Vec<EpisodeLog>, Problem> {
    let reader = LogReader {
        settings,
        locator,
        open_input: &|_| Input::in_memory(file, bytes),
    };
    let (logs, _excluded) = reader.read(&LogFile::self_contained(file, &settings.logs))?;
    Ok(logs)
}
