//! A column of times, as seconds. No unit is ever guessed: the settings or the file must give any but the second.

use std::ops::RangeInclusive;

use super::time::Time;
use crate::config::{LogSettings, TimeUnit};
use crate::ingest::sheet::{Cell, Column, Records, StreamedRow, split_unit};
use crate::text::joined;

/// Smaller steps are those of minutes or days.
const LIKELY_STEPS_S: RangeInclusive<f64> = 0.0005..=5.0;
/// A fast log's milliseconds go in steps that seconds could have, but they soon pass this.
const LONGEST_LIKELY_S: f64 = 7_200.0;
const HOW_TO_SAY: &str =
    "set `logs.time_unit` (s, ms, us, ns, min or ticks), or `logs.frame_rate` if it counts frames";

pub struct Clock {
    pub column: Column,
    /// How many of the column's numbers make a second.
    per_second: f64,
    /// By the settings or by the file.
    is_stated: bool,
    /// What is worth telling the user of it.
    pub note: Option<String>,
}

impl TimeUnit {
    fn per_second(self) -> f64 {
        match self {
            Self::Seconds => 1.0,
            Self::Milliseconds => 1e3,
            Self::Microseconds => 1e6,
            Self::Nanoseconds => 1e9,
            Self::Minutes => 1.0 / 60.0,
            // As .NET counts them.
            Self::Ticks => 1e7,
        }
    }

    /// The unit that a heading names, as in `Time (ms)`, `time_ms`, `elapsedMs` or `[s]`.
    pub fn in_heading(heading: &str) -> Option<Self> {
        let (name, unit) = split_unit(heading);
        let has_capital_after_small =
            |&(at, c): &(usize, char)| c.is_uppercase() && name[..at].ends_with(char::is_lowercase);
        let last_word = name
            .char_indices()
            .rfind(has_capital_after_small)
            .map_or(name, |(at, _)| &name[at..]);
        let word = if unit.is_empty() {
            last_word.rsplit(['_', ' ', '.', '-']).next()?
        } else {
            unit
        };
        match word.to_lowercase().as_str() {
            "s" | "sec" | "secs" | "second" | "seconds" => Some(Self::Seconds),
            "ms" | "msec" | "millis" | "milliseconds" => Some(Self::Milliseconds),
            "us" | "µs" | "μs" | "usec" | "micros" | "microseconds" => Some(Self::Microseconds),
            "ns" | "nsec" | "nanos" | "nanoseconds" => Some(Self::Nanoseconds),
            "min" | "minutes" => Some(Self::Minutes),
            _ => None,
        }
    }
}

pub fn counts_frames(heading: &str) -> bool {
    let name = crate::ingest::sheet::normalise(split_unit(heading).0);
    [
        "fr",
        "frame",
        "frames",
        "frameid",
        "frameno",
        "framenumber",
        "frameindex",
        "framecount",
    ]
    .contains(&name.as_str())
}

/// From a comment such as `# framerate: 25 fps`.
pub fn frame_rate_in(records: &Records) -> Option<f64> {
    records.above.iter().find_map(|line| {
        let text = joined(line.cells.iter().map(|(_, cell)| cell), " ")
            .to_lowercase()
            .replace("frame rate", "framerate");
        let (_, after) = text.split_once("framerate")?;
        let number = after
            .trim_start_matches([':', '=', ' '])
            .split(|c: char| !c.is_ascii_digit() && c != '.')
            .next()?;
        number.parse().ok().filter(|&rate| rate > 0.0)
    })
}

impl Clock {
    pub fn new(records: &Records, column: Column, settings: &LogSettings) -> Result<Self, String> {
        let headings = records.headings(&column);
        let in_file =
            match headings
                .iter()
                .find_map(|heading| TimeUnit::in_heading(heading))
            {
                None if headings.iter().any(|heading| counts_frames(heading)) => {
                    let rate = frame_rate_in(records)
                        .or(settings.frame_rate)
                        .or(settings.time_unit.map(TimeUnit::per_second));
                    Some(rate.ok_or(
                        "counts frames, and nothing gives their rate; set `logs.frame_rate`",
                    )?)
                }
                unit => unit.map(TimeUnit::per_second),
            };
        let set = settings
            .frame_rate
            .or(settings.time_unit.map(TimeUnit::per_second));
        let note = set.zip(in_file).filter(|(set, in_file)| set != in_file).map(|(set, in_file)| {
            format!(
                "the file gives `{}` as {in_file} to a second, and it is read as the settings say, {set}",
                column.name
            )
        });
        let stated = set.or(in_file);
        Ok(Self {
            column,
            per_second: stated.unwrap_or(1.0),
            is_stated: stated.is_some(),
            note,
        })
    }

    /// The time, or what was expected.
    #[inline]
    pub fn read(&self, row: &StreamedRow) -> Result<Time, &'static str> {
        let cell = row.get(&self.column);
        match (self.column.mark.number_in(cell.as_ref()), cell) {
            (Ok(number), _) => Ok(Time::number(number / self.per_second)),
            (_, Some(Cell::Clock(seconds))) => Ok(Time::of_typed_cell(seconds)),
            (_, Some(Cell::Text(text))) if text.contains(':') => Time::written(&text).ok_or(
                "a clock such as 00:01:02.5, or a date and time such as 2025-03-01 10:00:04.8",
            ),
            (Err(what), Some(Cell::Text(text))) => Time::written(&text).ok_or(what),
            (Err(what), _) => Err(what),
        }
    }

    /// Why bare numbers that go in these steps cannot simply be taken for seconds.
    pub fn doubt(&self, usual_step: f64, span: f64, are_whole: bool) -> Option<String> {
        // A coarse clock's usual step is 0.
        let has_likely_step = usual_step == 0.0 || LIKELY_STEPS_S.contains(&usual_step);
        let is_doubtful =
            !self.is_stated && (are_whole || !has_likely_step || span > LONGEST_LIKELY_S);
        is_doubtful.then(|| {
            format!(
                "goes in steps of {usual_step} over {span}, and nothing says of what; {HOW_TO_SAY}"
            )
        })
    }

    pub fn too_long(&self, limit_s: f64) -> String {
        format!(
            "the log is longer than the limit of {limit_s} s; if its time is not in seconds, {HOW_TO_SAY}"
        )
    }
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
