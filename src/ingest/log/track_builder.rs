//! Builds one participant's track from their rows of a log, and checks it.
//!
//! Some faults show in a single row, such as time that runs backwards or a count that falls. Others
//! show only in the whole, such as times that do not look like seconds.
//!
//! Logs in the *first format*, that of the public study, keep their own times, and are spared the
//! checks that rest on a guess.

use super::LogReader;
use super::alternation::AlternationDetector;
use super::clock::{TimeColumn, too_long};
use super::lists::{NpcListReader, RobotListReader, check_never_falls, read_running_count};
use super::position::{Position, PositionColumns};
use super::sample::{LogSample, LoggedState};
use super::thin::{ThinnedLog, Thinner};
use super::time::Timestamp;
use super::timed::TimedTable;
use super::track::ParticipantTrack;
use crate::config::LogSettings;
use crate::error::Problem;
use crate::ingest::listing::LogFile;
use crate::ingest::sheet::{Column, StreamedRow};
use crate::limits;
use crate::text::compose_accents;

/// Two rows that are nearer in time than this are of the same moment.
const SHORTEST_STEP_S: f64 = 1e-4;

/// The columns of a log. Those that the settings do not name, or the file lacks, are `None`.
pub struct TrackColumns {
    time: Column,
    pub position: PositionColumns,
    shots: Option<Column>,
    victims: Option<Column>,
    npcs: Option<Column>,
    robots: Option<Column>,
}

impl TrackColumns {
    /// Looks up the columns that the settings name.
    pub fn find(table: &TimedTable, settings: &LogSettings) -> Result<Self, Problem> {
        let names = &settings.columns;
        let find_optional = |name: &Option<String>| match name {
            Some(name) => table.head().optional_column(name),
            None => Ok(None),
        };

        Ok(Self {
            time: table.clock.column.clone(),
            position: PositionColumns::new(table.head(), &names.position, settings.up)?,
            shots: find_optional(&names.shots)?,
            victims: find_optional(&names.victims)?,
            npcs: find_optional(&names.npcs)?,
            robots: find_optional(&names.robots)?,
        })
    }

    /// Every column that is read, but for the time.
    pub fn value_columns(&self) -> Vec<Column> {
        let optional = [&self.shots, &self.victims, &self.npcs, &self.robots];
        let mut columns = self.position.columns.clone();
        columns.extend(optional.into_iter().flatten().cloned());
        columns
    }
}

/// A participant's track whose rows are still being read.
pub struct TrackBuilder {
    /// The time of the participant's first row.
    start: Timestamp,
    is_first_format: bool,
    thinner: Thinner,
    npc_lists: NpcListReader,
    robot_lists: RobotListReader,
    alternation: AlternationDetector,
    /// How many rows were dropped as exact repeats of the row before.
    repeated_rows: usize,
    /// Whether every time so far is a whole number of seconds.
    times_are_whole: bool,
    /// The first case of two different rows at one time. A fast log's clock may be too coarse to
    /// tell rows apart, so this is an error only if the log turns out to be slow.
    time_clash: Option<Problem>,
}

impl TrackBuilder {
    /// Begins a track whose first row has the time `start`. That row must still be pushed.
    pub fn new(start: Timestamp, settings: &LogSettings) -> Self {
        Self {
            start,
            is_first_format: settings.has_public_layout(),
            thinner: Thinner::new(settings.step_s),
            npc_lists: NpcListReader::default(),
            robot_lists: RobotListReader::default(),
            alternation: AlternationDetector::default(),
            repeated_rows: 0,
            times_are_whole: true,
            time_clash: None,
        }
    }

    /// Reads and checks the participant's next row, which has the given time.
    #[inline]
    pub fn push(
        &mut self,
        row: &StreamedRow,
        time: Timestamp,
        columns: &mut TrackColumns,
        reader: &LogReader,
    ) -> Result<(), Problem> {
        let time_s = self
            .sample_time_s(time)
            .map_err(|cause| row.problem(&columns.time, cause))?;
        self.times_are_whole = self.times_are_whole && time.seconds.fract() == 0.0;

        let state = self.read_state(row, columns, reader)?;
        if let Some(position) = state.position {
            self.alternation.observe(position);
        }

        if let Some(previous) = self.thinner.last_row()
            && time_s - previous.time_s < SHORTEST_STEP_S
        {
            if previous.state == state {
                self.repeated_rows += 1;
                return Ok(());
            }
            if self.time_clash.is_none() {
                let cause = format!("two different frames have the time {time_s} s");
                self.time_clash = Some(row.problem(&columns.time, cause));
            }
        }

        self.thinner.push(LogSample { time_s, state });
        Ok(())
    }

    /// The seconds that the next row's sample gets. Fails if they pass the limit or run backwards.
    #[inline]
    fn sample_time_s(&self, time: Timestamp) -> Result<f64, String> {
        let elapsed_s = time.seconds_since(self.start);
        if elapsed_s > limits::LOG_SECONDS || !time.is_comparable(self.start) {
            return Err(too_long(limits::LOG_SECONDS));
        }

        let keeps_own_times = self.is_first_format && time.is_number();
        let time_s = if keeps_own_times {
            time.seconds
        } else {
            elapsed_s
        };

        match self.thinner.last_row() {
            Some(previous) if time_s < previous.time_s => {
                Err(self.runs_backwards(previous.time_s, time_s))
            }
            _ => Ok(time_s),
        }
    }

    /// The message for a time that is less than the one before.
    fn runs_backwards(&self, from_s: f64, to_s: f64) -> String {
        let mut message = format!("time runs backwards, from {from_s} to {to_s} s");
        if !self.is_first_format {
            message.push_str(
                "; if the table holds several people or objects, \
                 set `logs.columns.participant` or `logs.rows`",
            );
        }
        message
    }

    /// Reads everything in a row but its time, and checks that no running count falls.
    #[inline]
    fn read_state(
        &mut self,
        row: &StreamedRow,
        columns: &mut TrackColumns,
        reader: &LogReader,
    ) -> Result<LoggedState, Problem> {
        let up = reader.settings.logs.up;
        let previous = self.thinner.last_row();
        let previous_shots = previous.map_or(0, |previous| previous.state.shots);
        let previous_victims = previous.map_or(0, |previous| previous.state.victims);

        let mut state = LoggedState {
            position: columns.position.read(row)?,
            ..LoggedState::default()
        };
        if let Some(column) = &columns.shots {
            state.shots = read_running_count(row, column, "shots", previous_shots)?;
        }
        if let Some(column) = &columns.victims {
            state.victims = read_running_count(row, column, "victims", previous_victims)?;
        }

        if let Some(column) = &columns.npcs {
            let crowd = self.npc_lists.read(row, column, up, reader.locator)?;
            // Without a column of their own, the victims are the NPCs that are not alive.
            if columns.victims.is_none() {
                check_never_falls("victims", previous_victims, crowd.victims)
                    .map_err(|cause| row.problem(column, cause))?;
                state.victims = crowd.victims;
            }
            state.crowd = Some(crowd);
        }
        if let Some(column) = &columns.robots {
            state.robots = self.robot_lists.read(row, column, up)?;
        }

        Ok(state)
    }

    /// Checks the track as a whole, and returns it.
    ///
    /// `name` is from the table's participant column. It is empty if the path names the person.
    pub fn finish(
        self,
        file: &LogFile,
        name: &str,
        table: &TimedTable,
    ) -> Result<ParticipantTrack, Problem> {
        let thinned = self.thinner.finish();
        check_has_two_frames(&thinned, file, name)?;
        if !thinned.was_fast
            && let Some(problem) = self.time_clash
        {
            return Err(problem);
        }
        if !self.is_first_format {
            check_is_one_walk(&self.alternation, file)?;
            if self.start.is_number() {
                check_times_are_seconds(&thinned, self.times_are_whole, &table.clock, file)?;
            }
        }
        check_clock_is_fine_enough(&thinned, &table.clock, file)?;

        let mut samples = thinned.samples;
        let mut notes = Vec::new();
        notes.extend(table.clock.warning.clone());
        notes.extend(table.head().unread_sheets_warning());
        if !self.is_first_format && origin_means_lost_tracking(&samples) {
            blank_positions_at_origin(&mut samples);
            notes.push("a position of (0, 0, 0) is taken for lost tracking".into());
        }

        let participant = if name.is_empty() {
            file.participant.clone()
        } else {
            compose_accents(name)
        };
        let last_crowd = samples.last().and_then(|last| last.state.crowd.as_ref());
        Ok(ParticipantTrack {
            participant,
            start: self.start,
            start_s: samples[0].time_s,
            row_step_s: thinned.row_step_s,
            repeated_rows: if thinned.was_fast {
                0
            } else {
                self.repeated_rows
            },
            people: last_crowd.map_or(0, |crowd| crowd.people),
            notes,
            samples,
        })
    }
}

fn check_has_two_frames(thinned: &ThinnedLog, file: &LogFile, name: &str) -> Result<(), Problem> {
    if thinned.samples.len() >= 2 {
        return Ok(());
    }

    let problem = Problem::new(&file.path, "has fewer than two frames");
    if name.is_empty() {
        Err(problem)
    } else {
        Err(problem.at(format!("participant {name}")))
    }
}

/// Fails if the rows seem to be those of several people or objects in turn.
fn check_is_one_walk(alternation: &AlternationDetector, file: &LogFile) -> Result<(), Problem> {
    if alternation.alternates() {
        return Err(Problem::new(
            &file.path,
            "its position jumps back and forth, as if several people or objects took turns; \
             set `logs.columns.participant` or `logs.rows`",
        ));
    }
    Ok(())
}

/// Fails if bare numbers without a stated unit do not look like seconds.
/// The samples' times must count from the first row.
fn check_times_are_seconds(
    thinned: &ThinnedLog,
    times_are_whole: bool,
    clock: &TimeColumn,
    file: &LogFile,
) -> Result<(), Problem> {
    let span = thinned.samples[thinned.samples.len() - 1].time_s;
    match clock.doubt_about_unit(thinned.row_step_s, span, times_are_whole) {
        Some(cause) => Err(problem_with_times(clock, file, cause)),
        None => Ok(()),
    }
}

/// Fails if a fast log's time changes too seldom for its frames to be told apart.
fn check_clock_is_fine_enough(
    thinned: &ThinnedLog,
    clock: &TimeColumn,
    file: &LogFile,
) -> Result<(), Problem> {
    let Some(tick_s) = thinned.coarse_tick_s else {
        return Ok(());
    };

    let cause = format!(
        "changes only every {tick_s} s, so the moves in between would be lost; was it rounded? \
         Use a finer column, or a frame number"
    );
    Err(problem_with_times(clock, file, cause))
}

/// A problem with the column of times as a whole.
fn problem_with_times(clock: &TimeColumn, file: &LogFile, cause: String) -> Problem {
    Problem::new(&file.path, cause).at(format!("column `{}`", clock.column.name))
}

/// What trackers report while they have lost their target.
const ORIGIN: Position = [0.0; 3];

/// Whether the track has positions at the origin that cannot be real, since the participant is
/// elsewhere too, and is never at height 0 there.
fn origin_means_lost_tracking(samples: &[LogSample]) -> bool {
    let mut is_ever_at_origin = false;
    let mut is_ever_elsewhere = false;

    for position in samples.iter().filter_map(|sample| sample.state.position) {
        let [_, _, height] = position;
        if position == ORIGIN {
            is_ever_at_origin = true;
        } else if height == 0.0 {
            return false;
        } else {
            is_ever_elsewhere = true;
        }
    }

    is_ever_at_origin && is_ever_elsewhere
}

fn blank_positions_at_origin(samples: &mut [LogSample]) {
    for sample in samples {
        if sample.state.position == Some(ORIGIN) {
            sample.state.position = None;
        }
    }
}
