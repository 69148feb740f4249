//! Reads a *companion*: a table of robots, NPCs or events that goes with a log.
//!
//! A companion's rows are joined to the log's frames by time. This module finds whose track each
//! row belongs to, and checks that the two tables share a clock.

use super::LogReader;
use super::by_name::ByName;
use super::time::Timestamp;
use super::timed::{TimedColumnNames, TimedTable};
use super::track::ParticipantTrack;
use crate::config::{Names, RowFilter};
use crate::error::Problem;
use crate::ingest::listing::CompanionFile;
use crate::ingest::sheet::{Column, HeadedSheet, StreamedRow};
use crate::text::compose_accents;

/// A companion whose first row comes after this many lengths of the episode has another clock.
const LATEST_START_IN_DURATIONS: f64 = 1.1;

/// The columns of a companion, as its own section of the settings names them.
pub struct CompanionColumnNames<'a> {
    /// `None` where it is named as in the log.
    pub time: Option<&'a str>,
    /// `None` where it is named as in the log.
    pub participant: Option<&'a Names>,
    /// Which rows to keep.
    pub rows: &'a RowFilter,
    /// The other columns that the table must have.
    pub values: Vec<&'a str>,
}

/// An open companion, whose rows can be visited.
pub struct CompanionTable<'a> {
    file: &'a CompanionFile,
    table: TimedTable<'a>,
}

impl<'a> CompanionTable<'a> {
    /// Reads a companion's header, and finds its columns of times and participants.
    pub fn open(
        file: &'a CompanionFile,
        names: CompanionColumnNames<'a>,
        reader: &'a LogReader,
    ) -> Result<Self, Problem> {
        let settings = &reader.settings.logs;

        // A file whose path names its participant does not need the log's column for that.
        let inherited_participant = match file.participant {
            Some(_) => None,
            None => settings.columns.participant.as_ref(),
        };
        let names = TimedColumnNames {
            time: names.time.unwrap_or(&settings.columns.time),
            participant: names.participant.or(inherited_participant),
            filters: vec![names.rows],
            values: names.values,
            header: if file.is_the_log {
                &settings.header
            } else {
                &[]
            },
        };

        let table = TimedTable::open((reader.open_input)(&file.path), names, settings)?;
        Ok(Self { file, table })
    }

    /// The header and the first rows, in which columns are looked up.
    pub fn head(&self) -> &HeadedSheet {
        self.table.head()
    }

    pub fn time_column(&self) -> &Column {
        &self.table.clock.column
    }

    /// Finds a column that the settings may name. If they do, it must be there.
    pub fn column_if_named(&self, name: Option<&str>) -> Result<Option<Column>, Problem> {
        name.map(|name| self.head().column(name)).transpose()
    }

    /// Visits each row that belongs to one of the `tracks`, with that track's index and the row's
    /// time. `values` are the columns that `visit` reads.
    pub fn for_each_row(
        &self,
        values: &[&Column],
        tracks: &[ParticipantTrack],
        mut visit: impl FnMut(&StreamedRow, usize, Timestamp) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        self.check_is_unambiguous(tracks)?;

        let mut track_indices: ByName<Option<usize>> = ByName::new();
        let mut spans: Vec<Option<TimeSpan>> = vec![None; tracks.len()];
        self.table.for_each_row(values, |row, name, time| {
            let found = track_indices.get_or_insert_with(name, || self.find_track(name, tracks));
            let Some(index) = found.and_then(|index| *index) else {
                return Ok(());
            };

            let start = tracks[index].start;
            if !time.is_comparable(start) {
                return Err(row.problem(
                    self.time_column(),
                    "is written in another form than the log's time, so the two cannot be joined",
                ));
            }

            let time_s = time.seconds_since(start);
            let span = spans[index].get_or_insert(TimeSpan::at(time_s));
            span.include(time_s);
            visit(row, index, time)
        })?;

        for (track, span) in tracks.iter().zip(spans) {
            if let Some(span) = span {
                self.check_shares_clock(track, span)?;
            }
        }
        Ok(())
    }

    /// Fails if it is unclear which sheet is meant, or whose rows these are.
    fn check_is_unambiguous(&self, tracks: &[ParticipantTrack]) -> Result<(), Problem> {
        // The log's own unread sheets have had their warning.
        if !self.file.is_the_log
            && let Some(cause) = self.head().unread_sheets_warning()
        {
            return Err(Problem::new(&self.file.path, cause));
        }

        let names_participant = self.table.has_participants() || self.file.participant.is_some();
        if !names_participant && tracks.len() > 1 {
            return Err(Problem::new(
                &self.file.path,
                "does not say whose rows these are; \
                 name its `participant` column, or put {participant} in its path",
            ));
        }
        Ok(())
    }

    /// The index of the track that a row belongs to, from the `name` in its participant column.
    /// Without such a column the name is empty, and the path decides, or there is only one track.
    fn find_track(&self, name: &str, tracks: &[ParticipantTrack]) -> Option<usize> {
        let participant = match (name, &self.file.participant) {
            ("", None) if tracks.is_empty() => return None,
            ("", None) => return Some(0),
            ("", Some(from_path)) => from_path.clone(),
            _ => compose_accents(name),
        };
        tracks
            .iter()
            .position(|track| track.participant == participant)
    }

    /// Fails if a participant's rows lie so far outside their episode that the clocks must differ.
    fn check_shares_clock(&self, track: &ParticipantTrack, span: TimeSpan) -> Result<(), Problem> {
        let TimeSpan { first_s, last_s } = span;
        let duration_s = track.duration_s();

        let starts_after_episode = first_s > LATEST_START_IN_DURATIONS * duration_s;
        // Something that is placed once, before the episode begins, is no sign of another clock.
        let runs_before_episode = last_s < 0.0 && last_s - first_s > duration_s / 2.0;
        if starts_after_episode || runs_before_episode {
            let cause = format!(
                "runs from {first_s:.1} to {last_s:.1} s of the {duration_s:.1} s \
                 of participant {}; the two must share a clock and a unit",
                track.participant
            );
            return Err(Problem::new(&self.file.path, cause));
        }
        Ok(())
    }
}

/// The earliest and the latest of one participant's rows, in seconds from their first frame.
#[derive(Clone, Copy)]
struct TimeSpan {
    first_s: f64,
    last_s: f64,
}

impl TimeSpan {
    fn at(time_s: f64) -> Self {
        Self {
            first_s: time_s,
            last_s: time_s,
        }
    }

    #[inline]
    fn include(&mut self, time_s: f64) {
        self.first_s = self.first_s.min(time_s);
        self.last_s = self.last_s.max(time_s);
    }
}
