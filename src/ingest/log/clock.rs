//! Reads a column of times as seconds.
//!
//! No unit is ever guessed. Bare numbers are seconds unless the settings or the file give another
//! unit, and are refused if they do not look like seconds.

use std::ops::RangeInclusive;

use super::time::Timestamp;
use crate::config::{LogSettings, TimeUnit};
use crate::ingest::sheet::{
    Column, HeadedSheet, Line, SheetCell, StreamedRow, normalise_name, split_unit,
};
use crate::text::joined;

/// The steps between rows that are plausible in seconds. Smaller ones suggest minutes or days.
const LIKELY_STEPS_S: RangeInclusive<f64> = 0.0005..=5.0;

/// The longest span that is plausible in seconds. A fast log's milliseconds go in steps that
/// seconds could have, but they soon pass this.
const LONGEST_LIKELY_S: f64 = 7_200.0;

/// The names of a column that counts frames, in the form in which names are compared.
const FRAME_COLUMN_NAMES: [&str; 8] = [
    "fr",
    "frame",
    "frames",
    "frameid",
    "frameno",
    "framenumber",
    "frameindex",
    "framecount",
];

const HOW_TO_SET_UNIT: &str =
    "set `logs.time_unit` (s, ms, us, ns, min or ticks), or `logs.frame_rate` if it counts frames";
const EXPECTED_CLOCK: &str =
    "a clock such as 00:01:02.5, or a date and time such as 2025-03-01 10:00:04.8";

/// A table's column of times, with the unit of its numbers.
pub struct TimeColumn {
    pub column: Column,
    /// How many of the column's units make a second.
    units_per_second: f64,
    /// Whether the settings or the file give the unit. If not, it is taken to be the second.
    is_unit_stated: bool,
    /// A warning for the user, if the settings override the unit that the file gives.
    pub warning: Option<String>,
}

impl TimeColumn {
    /// Finds the unit of a column. The settings take precedence over the file.
    pub fn new(
        table: &HeadedSheet,
        column: Column,
        settings: &LogSettings,
    ) -> Result<Self, String> {
        let from_settings = settings
            .frame_rate
            .or(settings.time_unit.map(TimeUnit::per_second));

        let headings = table.headings(&column);
        let unit = headings.iter().find_map(|text| TimeUnit::in_heading(text));
        let is_frame_number = headings.iter().any(|text| counts_frames(text));
        let from_file = match unit {
            Some(unit) => Some(unit.per_second()),
            None if is_frame_number => frame_rate_in(table),
            None => None,
        };

        let stated = from_settings.or(from_file);
        if stated.is_none() && is_frame_number {
            return Err(
                "counts frames, and nothing gives their rate; set `logs.frame_rate`".into(),
            );
        }

        let warning = match (from_settings, from_file) {
            (Some(from_settings), Some(from_file)) if from_settings != from_file => Some(format!(
                "the file gives `{}` as {from_file} to a second, \
                 and it is read as the settings say, {from_settings}",
                column.name
            )),
            _ => None,
        };

        Ok(Self {
            column,
            units_per_second: stated.unwrap_or(1.0),
            is_unit_stated: stated.is_some(),
            warning,
        })
    }

    /// Reads a row's time. The error says what was expected, for use in a message.
    #[inline]
    pub fn read(&self, row: &StreamedRow) -> Result<Timestamp, &'static str> {
        let cell = row.get(&self.column);
        let expected_number = match self.column.decimal_mark.number_in(cell.as_ref()) {
            Ok(number) => return Ok(Timestamp::from_number(number / self.units_per_second)),
            Err(expected) => expected,
        };

        match cell {
            Some(SheetCell::Clock(seconds)) => Ok(Timestamp::from_typed_cell(seconds)),
            Some(SheetCell::Text(text)) if text.contains(':') => {
                Timestamp::parse(&text).ok_or(EXPECTED_CLOCK)
            }
            Some(SheetCell::Text(text)) => Timestamp::parse(&text).ok_or(expected_number),
            _ => Err(expected_number),
        }
    }

    /// Why bare numbers cannot simply be taken for seconds, if they cannot.
    ///
    /// `usual_step` is the median step between rows, `span` runs from the first row to the last,
    /// and `are_whole` says that no time has decimals.
    pub fn doubt_about_unit(&self, usual_step: f64, span: f64, are_whole: bool) -> Option<String> {
        if self.is_unit_stated {
            return None;
        }

        // A clock too coarse to tell rows apart has a usual step of 0, which tells nothing.
        let has_likely_step = usual_step == 0.0 || LIKELY_STEPS_S.contains(&usual_step);
        let is_doubtful = are_whole || !has_likely_step || span > LONGEST_LIKELY_S;
        is_doubtful.then(|| {
            format!(
                "goes in steps of {usual_step} over {span}, and nothing says of what; \
                 {HOW_TO_SET_UNIT}"
            )
        })
    }
}

/// The message for a log that lasts longer than the limit, which a wrong unit would explain.
pub fn too_long(limit_s: f64) -> String {
    format!(
        "the log is longer than the limit of {limit_s} s; \
         if its time is not in seconds, {HOW_TO_SET_UNIT}"
    )
}

impl TimeUnit {
    /// How many of this unit make a second.
    fn per_second(self) -> f64 {
        match self {
            Self::Seconds => 1.0,
            Self::Milliseconds => 1e3,
            Self::Microseconds => 1e6,
            Self::Nanoseconds => 1e9,
            Self::Minutes => 1.0 / 60.0,
            // A tick of .NET is 100 ns.
            Self::Ticks => 1e7,
        }
    }

    /// The unit that a heading names, as in `Time (ms)`, `time_ms`, `elapsedMs` or `[s]`.
    pub fn in_heading(heading: &str) -> Option<Self> {
        let (name, unit) = split_unit(heading);
        let word = if unit.is_empty() {
            last_word(name)
        } else {
            unit
        };

        match word.to_lowercase().as_str() {
            "s" | "sec" | "secs" | "second" | "seconds" => Some(Self::Seconds),
            "ms" | "msec" | "millis" | "milliseconds" => Some(Self::Milliseconds),
            // The micro sign and the Greek letter mu look alike, but are two characters.
            "us" | "µs" | "μs" | "usec" | "micros" | "microseconds" => Some(Self::Microseconds),
            "ns" | "nsec" | "nanos" | "nanoseconds" => Some(Self::Nanoseconds),
            "min" | "minutes" => Some(Self::Minutes),
            _ => None,
        }
    }
}

/// The last word of a name, whether marks divide its words (`time_ms`) or capitals (`elapsedMs`).
fn last_word(name: &str) -> &str {
    let mut word_start = 0;
    for (position, character) in name.char_indices() {
        if matches!(character, '_' | ' ' | '.' | '-') {
            word_start = position + 1;
        } else if character.is_uppercase() && name[..position].ends_with(char::is_lowercase) {
            word_start = position;
        }
    }
    &name[word_start..]
}

/// Whether a heading is that of a column of frame numbers.
pub fn counts_frames(heading: &str) -> bool {
    let (name, _unit) = split_unit(heading);
    FRAME_COLUMN_NAMES.contains(&normalise_name(name).as_str())
}

/// The frames a second that a comment above the header gives, such as `# framerate: 25 fps`.
pub fn frame_rate_in(table: &HeadedSheet) -> Option<f64> {
    table.above.iter().find_map(frame_rate_in_line)
}

fn frame_rate_in_line(line: &Line) -> Option<f64> {
    // The comment may have been split into cells at the table's delimiter.
    let text = joined(line.cells.iter().map(|(_, cell)| cell), " ");
    let text = text.to_lowercase().replace("frame rate", "framerate");

    let (_, after_label) = text.split_once("framerate")?;
    let digits = after_label
        .trim_start_matches([':', '=', ' '])
        .split(|c: char| !c.is_ascii_digit() && c != '.')
        .next()?;
    digits.parse().ok().filter(|&rate| rate > 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_gives_a_unit_only_if_it_names_one() {
        for heading in ["Time (ms)", "time_ms", "elapsedMs", "[ms]", "t/ms", "ms"] {
            assert_eq!(
                TimeUnit::in_heading(heading),
                Some(TimeUnit::Milliseconds),
                "{heading}"
            );
        }

        for heading in ["t", "times", "GameTime", "timestamps", "items", "-"] {
            assert_eq!(TimeUnit::in_heading(heading), None, "{heading}");
        }
    }
}
