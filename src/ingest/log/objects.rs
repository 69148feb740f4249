//! Reads robots and NPCs that have rows of their own, and joins them to the participants' tracks.
//!
//! Such *objects* may have a file each, share one long table, or stand among the log's own rows.
//! An object's row holds until its next, so it need not have one for every frame.

use std::borrow::Cow;
use std::rc::Rc;

use super::LogReader;
use super::by_name::{ByName, too_many_names};
use super::companions::{CompanionColumnNames, CompanionTable};
use super::frames::region_at;
use super::lists::check_robot_count;
use super::position::{Position, PositionColumns};
use super::sample::{Crowd, LoggedNpc, LoggedRobot};
use super::track::ParticipantTrack;
use crate::building::Locator;
use crate::config::{Names, TrackedObjects, UpAxis};
use crate::error::Problem;
use crate::ingest::listing::CompanionFile;
use crate::ingest::sheet::{Column, SheetCell, StreamedRow};

/// What one row says of a robot or an NPC.
#[derive(Debug, Clone, Copy, PartialEq)]
struct ObjectState {
    position: Option<Position>,
    /// For a robot: whether it sees the participant, if the table says.
    sees: Option<bool>,
    /// For an NPC: whether it is alive, if the table says.
    alive: Option<bool>,
    /// For an NPC: whether the participant can see it.
    visible: bool,
}

/// An object's state from one frame on, until its next change.
struct ObjectChange {
    frame: usize,
    state: ObjectState,
}

/// The course of one robot or NPC through one episode.
#[derive(Default)]
pub struct ObjectTrack {
    /// Its value in the `object` column, or else its file's name without the ending.
    pub name: String,
    /// In the order of their frames, with at most one for a frame.
    changes: Vec<ObjectChange>,
    /// The time of its latest row, in seconds from the participant's first frame.
    latest_row_s: Option<f64>,
    /// For an NPC that was hit: the first frame in which it is a victim.
    pub victim_from_frame: Option<usize>,
}

impl ObjectTrack {
    /// Sets the state from a frame on. Of several rows that fall to one frame, the last stands.
    fn record(&mut self, frame: usize, state: ObjectState) {
        match &mut self.changes[..] {
            [.., before, last] if last.frame == frame => {
                // An NPC that came into view between two frames is seen in the second, even if it
                // is gone by then.
                let was_glimpsed = last.state.visible && !before.state.visible;
                last.state = state;
                last.state.visible |= was_glimpsed;
            }
            [only] if only.frame == frame => only.state = state,
            _ => self.changes.push(ObjectChange { frame, state }),
        }
    }

    /// The state in a frame, or `None` before the object's first row.
    fn state_at(&self, frame: usize) -> Option<ObjectState> {
        let changes_so_far = self.changes.partition_point(|change| change.frame <= frame);
        let latest = self.changes[..changes_so_far].last()?;
        Some(latest.state)
    }
}

/// Reads the objects in `files`, and returns those of each track in the order of files and names.
/// Without `settings`, the study has no such tables, and every track's list is empty.
pub fn read(
    files: &[CompanionFile],
    settings: Option<&TrackedObjects>,
    tracks: &[ParticipantTrack],
    reader: &LogReader,
) -> Result<Vec<Vec<ObjectTrack>>, Problem> {
    let mut by_track: Vec<Vec<ObjectTrack>> = tracks.iter().map(|_| Vec::new()).collect();
    let Some(settings) = settings else {
        return Ok(by_track);
    };

    for file in files {
        let in_file = read_file(file, settings, tracks, reader)?;
        for (objects, more) in by_track.iter_mut().zip(in_file) {
            objects.extend(sorted_by_name(more));
        }
    }
    Ok(by_track)
}

/// Reads one table, and returns the objects of each track.
fn read_file(
    file: &CompanionFile,
    settings: &TrackedObjects,
    tracks: &[ParticipantTrack],
    reader: &LogReader,
) -> Result<Vec<ByName<ObjectTrack>>, Problem> {
    let logs = &reader.settings.logs;
    let position_names = settings.position.as_ref().unwrap_or(&logs.columns.position);
    let table = CompanionTable::open(file, column_names(settings, position_names), reader)?;
    let mut columns = ObjectColumns::find(&table, settings, position_names, logs.up)?;
    let used = columns.all();
    let used: Vec<&Column> = used.iter().collect();
    let file_stem = file.stem();

    let mut by_track: Vec<ByName<ObjectTrack>> = tracks.iter().map(|_| ByName::new()).collect();
    table.for_each_row(&used, tracks, |row, track_index, time| {
        let track = &tracks[track_index];
        let name = columns.read_name(row)?.unwrap_or(Cow::Borrowed(file_stem));
        let object = by_track[track_index]
            .get_or_insert_with(&name, ObjectTrack::default)
            .ok_or_else(|| row.problem(table.time_column(), too_many_names("objects")))?;
        let state = columns.read_state(row)?;

        let time_s = time.seconds_since(track.start);
        if object
            .latest_row_s
            .is_some_and(|latest_s| time_s < latest_s)
        {
            return Err(row.problem(
                table.time_column(),
                "time runs backwards; if the table holds several objects, name its `object` column",
            ));
        }
        object.latest_row_s = Some(time_s);

        let frame = track.frame_at(time);
        let is_after_episode = frame >= track.samples.len();
        if is_after_episode {
            return Ok(());
        }

        match (state.alive, &columns.alive) {
            (Some(true), Some(column)) if object.victim_from_frame.is_some() => {
                return Err(row.problem(column, "a victim is alive again"));
            }
            (Some(false), _) => {
                object.victim_from_frame.get_or_insert(frame);
            }
            _ => {}
        }
        object.record(frame, state);
        Ok(())
    })?;

    Ok(by_track)
}

/// The columns that a table of objects must have.
fn column_names<'a>(settings: &'a TrackedObjects, position: &'a Names) -> CompanionColumnNames<'a> {
    let mut values: Vec<&str> = position.iter().collect();
    values.extend(settings.object.as_deref());
    values.extend(settings.sees.as_deref());
    values.extend(settings.alive.as_deref());
    values.extend(settings.visible.as_deref());

    CompanionColumnNames {
        time: settings.time.as_deref(),
        participant: settings.participant.as_ref(),
        rows: &settings.rows,
        values,
    }
}

/// Gives the objects their names and sorts them, shorter names first so that 2 comes before 10.
fn sorted_by_name(objects: ByName<ObjectTrack>) -> Vec<ObjectTrack> {
    let mut named = Vec::new();
    for (name, object) in objects.into_entries() {
        named.push(ObjectTrack { name, ..object });
    }

    named.sort_by(|a, b| (a.name.len(), &a.name).cmp(&(b.name.len(), &b.name)));
    named
}

/// The columns of a table of objects. Those that the settings do not name are `None`.
struct ObjectColumns {
    name: Option<Column>,
    sees: Option<Column>,
    alive: Option<Column>,
    visible: Option<Column>,
    position: PositionColumns,
}

impl ObjectColumns {
    fn find(
        table: &CompanionTable,
        settings: &TrackedObjects,
        position_names: &Names,
        up: UpAxis,
    ) -> Result<Self, Problem> {
        Ok(Self {
            name: table.column_if_named(settings.object.as_deref())?,
            sees: table.column_if_named(settings.sees.as_deref())?,
            alive: table.column_if_named(settings.alive.as_deref())?,
            visible: table.column_if_named(settings.visible.as_deref())?,
            position: PositionColumns::new(table.head(), position_names, up)?,
        })
    }

    /// Every column that is read.
    fn all(&self) -> Vec<Column> {
        let optional = [&self.name, &self.sees, &self.alive, &self.visible];
        let mut columns = self.position.columns.clone();
        columns.extend(optional.into_iter().flatten().cloned());
        columns
    }

    /// The name of a row's object, or `None` if the table has no column for it.
    #[inline]
    fn read_name<'r>(&self, row: &StreamedRow<'r, '_>) -> Result<Option<Cow<'r, str>>, Problem> {
        let Some(column) = &self.name else {
            return Ok(None);
        };
        match row.get(column) {
            Some(SheetCell::Text(name)) => Ok(Some(name)),
            Some(other) => Ok(Some(Cow::Owned(other.text().into_owned()))),
            None => Err(row.expected(column, "a name")),
        }
    }

    #[inline]
    fn read_state(&mut self, row: &StreamedRow) -> Result<ObjectState, Problem> {
        let read_flag = |column: &Option<Column>| match column {
            Some(column) => row.flag(column),
            None => Ok(None),
        };

        Ok(ObjectState {
            position: self.position.read(row)?,
            sees: read_flag(&self.sees)?,
            alive: read_flag(&self.alive)?,
            visible: read_flag(&self.visible)?.unwrap_or(false),
        })
    }
}

/// Adds to each of a track's samples the robots that have a position by then.
pub fn add_robots(track: &mut ParticipantTrack, robots: &[ObjectTrack]) -> Result<(), String> {
    check_robot_count(robots.len())?;

    for (frame, sample) in track.samples.iter_mut().enumerate() {
        for (number, robot) in robots.iter().enumerate() {
            if let Some(state) = robot.state_at(frame)
                && let Some(position) = state.position
            {
                sample.state.robots.push(LoggedRobot {
                    number,
                    position,
                    sees: state.sees,
                });
            }
        }
    }
    Ok(())
}

/// Sets the crowd in each of a track's samples, and the track's number of people.
pub fn add_npcs(track: &mut ParticipantTrack, npcs: &[ObjectTrack], locator: &Locator) {
    let mut in_frame = Vec::new();

    for (frame, sample) in track.samples.iter_mut().enumerate() {
        in_frame.clear();
        for npc in npcs {
            let state = npc.state_at(frame);
            let position = state.and_then(|state| state.position);
            in_frame.push(LoggedNpc {
                region: position.and_then(|position| region_at(position, locator)),
                alive: npc.victim_from_frame.is_none_or(|hit| frame < hit),
                visible: state.is_some_and(|state| state.visible),
            });
        }
        sample.state.crowd = Some(Rc::new(Crowd::from_npcs(&in_frame)));
    }

    track.people = npcs.len();
}
