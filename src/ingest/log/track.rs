//! Reads the participants' own rows of a log into a track for each.
//!
//! A file may hold many people, in any order. This module hands each row to the builder of its
//! participant's track, which checks and thins it.

use super::LogReader;
use super::by_name::{ByName, too_many_names};
use super::sample::LogSample;
use super::time::Timestamp;
use super::timed::{TimedColumnNames, TimedTable};
use super::track_builder::{TrackBuilder, TrackColumns};
use crate::config::Settings;
use crate::error::Problem;
use crate::ingest::listing::LogFile;
use crate::ingest::sheet::Column;
use crate::text::compose_accents;

/// One participant's episode as the log gives it, checked and thinned, but not yet on the plan.
pub struct ParticipantTrack {
    pub participant: String,
    /// The time of the first row, as the log writes it.
    pub start: Timestamp,
    /// The time of the first sample. It is 0, but for logs in the first format (that of the public
    /// study), which keep their own times.
    pub start_s: f64,
    /// One for each frame. There are at least two.
    pub samples: Vec<LogSample>,
    /// The median time between the log's own rows.
    pub row_step_s: f64,
    /// How many rows of a slow log were dropped as exact repeats of the row before.
    pub repeated_rows: usize,
    /// The number of NPCs in the scene.
    pub people: usize,
    /// Warnings for the user.
    pub notes: Vec<String>,
}

impl ParticipantTrack {
    /// The index of the first frame at or after a time in one of the episode's other tables.
    /// After the last frame, it is the number of frames.
    pub fn frame_at(&self, time: Timestamp) -> usize {
        // A frame is made of the row nearest to it, so that row's time in another table may be up
        // to half a row's step later than the frame.
        let time_s = self.start_s + time.seconds_since(self.start) - self.row_step_s / 2.0;
        self.samples
            .partition_point(|sample| sample.time_s < time_s)
    }

    /// The time from the first frame to the last.
    pub fn duration_s(&self) -> f64 {
        self.samples[self.samples.len() - 1].time_s - self.start_s
    }

    /// Sets the running count of victims to the number of NPCs that are not alive.
    pub fn count_victims_from_npcs(&mut self) {
        for sample in &mut self.samples {
            if let Some(crowd) = &sample.state.crowd {
                sample.state.victims = crowd.victims;
            }
        }
    }
}

/// Reads a log file. Returns the tracks of all who are not excluded, and the names of the excluded.
pub fn read(
    file: &LogFile,
    reader: &LogReader,
) -> Result<(Vec<ParticipantTrack>, Vec<String>), Problem> {
    let settings = reader.settings;
    let input = (reader.open_input)(&file.path);
    let table = TimedTable::open(input, column_names(file, settings), &settings.logs)?;
    let mut columns = TrackColumns::find(&table, &settings.logs)?;
    let builders = read_rows(file, &table, &mut columns, reader)?;

    if columns.position.dimensions == Some(2) && reader.locator.floors() > 1 {
        return Err(Problem::new(
            &file.path,
            "has positions without a height, but the building has several floors",
        ));
    }
    if builders.is_empty() {
        let mut cause = String::from("has fewer than two frames");
        if table.is_filtered() {
            cause.push_str(" among the `rows` that the settings ask for");
        }
        return Err(Problem::new(&file.path, cause));
    }

    let mut tracks = Vec::new();
    let mut excluded = Vec::new();
    for (name, builder) in builders.into_entries() {
        match builder {
            Some(builder) => tracks.push(builder.finish(file, &name, &table)?),
            None => excluded.push(compose_accents(&name)),
        }
    }
    Ok((tracks, excluded))
}

/// The columns that a log must have. That of the robots is not among them: only some cohorts do.
fn column_names<'a>(file: &LogFile, settings: &'a Settings) -> TimedColumnNames<'a> {
    let names = &settings.logs.columns;

    let mut values: Vec<&str> = names.position.iter().collect();
    values.extend(names.shots.as_deref());
    values.extend(names.victims.as_deref());
    values.extend(names.npcs.as_deref());

    let mut filters = vec![&settings.logs.rows];
    if let Some(cohort) = settings.cohorts.get(&file.cohort) {
        filters.push(&cohort.rows);
    }

    TimedColumnNames {
        time: &names.time,
        participant: names.participant.as_ref(),
        filters,
        values,
        header: &settings.logs.header,
    }
}

/// Hands each row to its participant's builder. An excluded participant has `None` for a builder.
fn read_rows(
    file: &LogFile,
    table: &TimedTable,
    columns: &mut TrackColumns,
    reader: &LogReader,
) -> Result<ByName<Option<TrackBuilder>>, Problem> {
    let used = columns.value_columns();
    let used: Vec<&Column> = used.iter().collect();

    let mut builders = ByName::new();
    table.for_each_row(&used, |row, name, time| {
        let start_track = || {
            if file.excludes(reader.settings, name) {
                None
            } else {
                Some(TrackBuilder::new(time, &reader.settings.logs))
            }
        };

        match builders.get_or_insert_with(name, start_track) {
            Some(Some(builder)) => builder.push(row, time, columns, reader),
            Some(None) => Ok(()),
            None => Err(row.problem(&table.clock.column, too_many_names("participants"))),
        }
    })?;
    Ok(builders)
}
