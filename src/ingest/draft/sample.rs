//! What the rows of a few logs show: their time, their extent, and the values of their other columns.

use std::collections::BTreeSet;

use super::survey::Table;
use crate::config::{LogSettings, Names, TimeUnit, Up};
use crate::error::Problem;
use crate::ingest::log::clock::{Clock, counts_frames, frame_rate_in};
use crate::ingest::log::position::{Position, PositionColumns};
use crate::ingest::sheet::Stream;
use crate::stats::{median, range};
use crate::study::Input;

/// Of each file, every so many rows are kept.
const EVERY: usize = 7;
const MOST_POSITIONS: usize = 100_000;
const POSITIONS_FOR_UP: usize = 1_000;
const MOST_VALUES: usize = 50;

#[derive(Default)]
pub struct Sample {
    /// In the logs' own order of axes.
    pub positions: Vec<Position>,
    pub has_height: bool,
    /// How the file itself gives its time, if it does.
    pub stated_time: Option<String>,
    pub counts_frames: bool,
    steps: Vec<f64>,
}

impl Sample {
    pub fn add(&mut self, input: Input, table: &Table) -> Result<(), Problem> {
        let required: Vec<&str> = [&table.time]
            .into_iter()
            .chain(&table.position)
            .map(String::as_str)
            .collect();
        let stream = Stream::open(input, &required, &[])?;
        let start = &stream.start;
        let as_written = LogSettings {
            time_unit: Some(TimeUnit::Seconds),
            ..LogSettings::default()
        };
        let time = start.column(&table.time)?;
        let unit = start
            .headings(&time)
            .iter()
            .find_map(|heading| TimeUnit::in_heading(heading));
        self.counts_frames = counts_frames(&table.time);
        let rate = frame_rate_in(start).filter(|_| self.counts_frames);
        self.stated_time = unit
            .map(|unit| format!("in {}", unit.name()))
            .or(rate.map(|rate| format!("in frames, {rate} a second")));
        let clock = Clock::new(start, time, &as_written)
            .map_err(|cause| Problem::new(&start.file, cause))?;
        let mut position = PositionColumns::new(start, &Names(table.position.clone()), Up::Z)?;
        let used = [std::slice::from_ref(&clock.column), &position.columns[..]].concat();
        let mut before = f64::NAN;
        let mut rows = 0_usize;
        stream.for_each(&used.iter().collect::<Vec<_>>(), &mut |row| {
            let Ok(time) = clock.read(row) else {
                return Ok(());
            };
            if !time.is_number() {
                self.stated_time = Some("as a clock".into());
            }
            self.steps.extend(
                Some(time.seconds - before).filter(|&step| step > 0.0 && self.steps.len() < 1000),
            );
            if rows.is_multiple_of(EVERY) && self.positions.len() < MOST_POSITIONS {
                self.positions.extend(position.read(row)?);
            }
            before = time.seconds;
            rows += 1;
            Ok(())
        })?;
        self.has_height = position.dimensions == Some(3);
        Ok(())
    }

    pub fn usual_step(&self) -> f64 {
        median(&self.steps)
    }

    pub fn extent(&self, axis: usize) -> (f64, f64) {
        range(self.positions.iter().map(|position| position[axis]))
    }

    /// People move least along the axis of height.
    pub fn up(&self) -> Up {
        // Between near rows of a fast log, a head's bobbing outweighs the walk.
        let apart: Vec<&Position> = self
            .positions
            .iter()
            .step_by(1 + self.positions.len() / POSITIONS_FOR_UP)
            .collect();
        let travel = |axis: usize| {
            apart
                .windows(2)
                .map(|pair| (pair[1][axis] - pair[0][axis]).abs())
                .sum::<f64>()
        };
        if self.has_height && travel(1) < travel(2) {
            Up::Y
        } else {
            Up::Z
        }
    }
}

/// The first few distinct values of a column.
pub fn values_of(input: Input, table: &Table, column: &str) -> Result<BTreeSet<String>, Problem> {
    let stream = Stream::open(input, &[&table.time, column], &[])?;
    let mut values = BTreeSet::new();
    let column = stream.start.column(column)?;
    stream.for_each(&[&column], &mut |row| {
        values.extend(
            row.get(&column)
                .filter(|_| values.len() < MOST_VALUES)
                .map(|cell| cell.text().into_owned()),
        );
        Ok(())
    })?;
    Ok(values)
}
