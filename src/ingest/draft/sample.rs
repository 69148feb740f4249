//! Reads a few logs through, to learn how they count time, how far their tracks extend, and which
//! values their other columns hold.

use std::collections::BTreeSet;

use super::survey::SurveyedTable;
use crate::config::{LogSettings, Names, TimeUnit, UpAxis};
use crate::error::Problem;
use crate::ingest::axes::travel_along;
use crate::ingest::log::clock::{TimeColumn, counts_frames, frame_rate_in};
use crate::ingest::log::position::{Position, PositionColumns};
use crate::ingest::sheet::{Column, HeadedSheet, RowStream};
use crate::stats::{median, range};
use crate::study::Input;

/// The position is kept of one row in this many.
const ROW_STRIDE: usize = 7;
const MOST_POSITIONS: usize = 100_000;
const MOST_TIME_STEPS: usize = 1_000;
/// The axis of height is judged from no more than this many positions.
const POSITIONS_FOR_UP: usize = 1_000;
/// Of a column's distinct values, only the first so many are kept.
const MOST_VALUES: usize = 50;

/// What the rows of a few logs have shown.
#[derive(Default)]
pub struct SampledLogs {
    /// Some of the positions, with their numbers in the logs' own order.
    pub positions: Vec<Position>,
    /// Whether a position has three numbers.
    pub has_height: bool,
    /// How the logs themselves say that they give their time, such as `in ms`.
    pub stated_time: Option<String>,
    /// Whether the column for time is named like a frame number.
    pub counts_frames: bool,
    /// The first increases in time from one row to the next, in the logs' own unit.
    time_steps: Vec<f64>,
}

impl SampledLogs {
    /// Reads one more log, whose columns are those of `table`.
    pub fn add(&mut self, log: Input, table: &SurveyedTable) -> Result<(), Problem> {
        let mut required = vec![table.time.as_str()];
        required.extend(table.position.iter().map(String::as_str));
        let stream = RowStream::open(log, &required, &[])?;
        let header = &stream.head;

        let time_column = header.column(&table.time)?;
        self.counts_frames = counts_frames(&table.time);
        self.stated_time = self.time_stated_in(header, &time_column);

        // With the unit set to seconds and z up, times and positions are read as they are written.
        let as_written = LogSettings {
            time_unit: Some(TimeUnit::Seconds),
            ..LogSettings::default()
        };
        let clock = TimeColumn::new(header, time_column, &as_written)
            .map_err(|cause| Problem::new(&header.file, cause))?;
        let mut position = PositionColumns::new(header, &Names(table.position.clone()), UpAxis::Z)?;

        let position_columns = position.columns.clone();
        let mut used_columns = vec![&clock.column];
        used_columns.extend(&position_columns);

        let mut previous_time = f64::NAN;
        let mut rows_read = 0_usize;
        stream.for_each_row(&used_columns, &mut |row| {
            let Ok(time) = clock.read(row) else {
                return Ok(());
            };
            if !time.is_number() {
                self.stated_time = Some("as a clock".into());
            }

            let step = time.seconds - previous_time;
            if step > 0.0 && self.time_steps.len() < MOST_TIME_STEPS {
                self.time_steps.push(step);
            }
            if rows_read.is_multiple_of(ROW_STRIDE) && self.positions.len() < MOST_POSITIONS {
                self.positions.extend(position.read(row)?);
            }

            previous_time = time.seconds;
            rows_read += 1;
            Ok(())
        })?;

        self.has_height = position.dimensions == Some(3);
        Ok(())
    }

    /// The unit of time or the frame rate that the start of a log states, in words.
    fn time_stated_in(&self, header: &HeadedSheet, time_column: &Column) -> Option<String> {
        for heading in header.headings(time_column) {
            if let Some(unit) = TimeUnit::in_heading(&heading) {
                return Some(format!("in {}", unit.name()));
            }
        }

        if !self.counts_frames {
            return None;
        }
        let rate = frame_rate_in(header)?;
        Some(format!("in frames, {rate} a second"))
    }

    /// The median time from one row to the next, in the logs' own unit.
    pub fn usual_step(&self) -> f64 {
        median(&self.time_steps)
    }

    /// The axis of height: y or z, whichever people move less along.
    pub fn up(&self) -> UpAxis {
        // Between near rows of a fast log, a head's bobbing outweighs the walk.
        let stride = 1 + self.positions.len() / POSITIONS_FOR_UP;
        let spaced: Vec<Position> = self.positions.iter().copied().step_by(stride).collect();

        if self.has_height && travel_along(&spaced, 1) < travel_along(&spaced, 2) {
            UpAxis::Y
        } else {
            UpAxis::Z
        }
    }

    /// The least and the greatest x.
    pub fn x_range(&self) -> (f64, f64) {
        self.range_along(0)
    }

    /// The least and the greatest y on the plan, which is the logs' z if their y is up.
    pub fn plan_y_range(&self) -> (f64, f64) {
        self.range_along(if self.up() == UpAxis::Y { 2 } else { 1 })
    }

    /// The least and the greatest height.
    pub fn height_range(&self) -> (f64, f64) {
        self.range_along(if self.up() == UpAxis::Y { 1 } else { 2 })
    }

    fn range_along(&self, axis: usize) -> (f64, f64) {
        range(self.positions.iter().map(|position| position[axis]))
    }
}

/// The first few distinct values in one column of a file.
pub fn distinct_values(
    input: Input,
    table: &SurveyedTable,
    column: &str,
) -> Result<BTreeSet<String>, Problem> {
    let stream = RowStream::open(input, &[&table.time, column], &[])?;
    let column = stream.head.column(column)?;

    let mut values = BTreeSet::new();
    stream.for_each_row(&[&column], &mut |row| {
        if values.len() < MOST_VALUES
            && let Some(cell) = row.get(&column)
        {
            values.insert(cell.text().into_owned());
        }
        Ok(())
    })?;
    Ok(values)
}
