//! A column of times, as seconds. No unit is ever guessed: the settings or the file must give any but the second.

use std::ops::RangeInclusive;

use chrono::{DateTime, NaiveDateTime};

use crate::config::{LogSettings, TimeUnit};
use crate::ingest::sheet::{Cell, Column, Records, Row, split_unit};
use crate::text::joined;

const DAY_S: f64 = 86_400.0;
/// Smaller steps are those of minutes or days.
const LIKELY_STEPS_S: RangeInclusive<f64> = 0.0005..=5.0;
/// A fast log's milliseconds go in steps that seconds could have, but they soon pass this.
const LONGEST_LIKELY_S: f64 = 7_200.0;
const HOW_TO_SAY: &str = "set `logs.time_unit` (s, ms, us, ns, min or ticks), or `logs.frame_rate` if it counts frames";

pub struct Clock {
    pub column: Column,
    /// How many of the column's numbers make a second.
    per_second: f64,
    /// By the settings or by the file.
    is_stated: bool,
    /// What is worth telling the user of it.
    pub note: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Time {
    pub seconds: f64,
    form: Form,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Form {
    Number,
    TimeOfDay,
    Date,
}

impl Time {
    /// To the microsecond, so that the size of a date's number leaves no noise. A time of day may pass midnight.
    #[inline]
    pub fn since(self, start: Self) -> f64 {
        let seconds = self.seconds - start.seconds;
        let wraps = self.form == Form::TimeOfDay && seconds < -DAY_S / 2.0;
        ((if wraps { seconds + DAY_S } else { seconds }) * 1e6).round() / 1e6
    }

    pub fn is_number(self) -> bool {
        self.form == Form::Number
    }

    /// Numbers, times of day and dates have different zeros.
    pub fn is_comparable(self, other: Self) -> bool {
        self.form == other.form
    }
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
        let last_word = name.char_indices().rfind(has_capital_after_small).map_or(name, |(at, _)| &name[at..]);
        let word = if unit.is_empty() { last_word.rsplit(['_', ' ', '.', '-']).next()? } else { unit };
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
    ["fr", "frame", "frames", "frameid", "frameno", "framenumber", "frameindex", "framecount"].contains(&name.as_str())
}

/// From a comment such as `# framerate: 25 fps`.
pub fn frame_rate_in(records: &Records) -> Option<f64> {
    records.above.iter().find_map(|line| {
        let text =
            joined(line.cells.iter().map(|(_, cell)| cell), " ").to_lowercase().replace("frame rate", "framerate");
        let (_, after) = text.split_once("framerate")?;
        let number =
            after.trim_start_matches([':', '=', ' ']).split(|c: char| !c.is_ascii_digit() && c != '.').next()?;
        number.parse().ok().filter(|&rate| rate > 0.0)
    })
}

impl Clock {
    pub fn new(records: &Records, column: Column, settings: &LogSettings) -> Result<Self, String> {
        let headings = records.headings(&column);
        let in_file = match headings.iter().find_map(|heading| TimeUnit::in_heading(heading)) {
            None if headings.iter().any(|heading| counts_frames(heading)) => {
                let rate =
                    frame_rate_in(records).or(settings.frame_rate).or(settings.time_unit.map(TimeUnit::per_second));
                Some(rate.ok_or("counts frames, and nothing gives their rate; set `logs.frame_rate`")?)
            }
            unit => unit.map(TimeUnit::per_second),
        };
        let set = settings.frame_rate.or(settings.time_unit.map(TimeUnit::per_second));
        let note = set.zip(in_file).filter(|(set, in_file)| set != in_file).map(|(set, in_file)| {
            format!(
                "the file gives `{}` as {in_file} to a second, and it is read as the settings say, {set}",
                column.name
            )
        });
        let stated = set.or(in_file);
        Ok(Self { column, per_second: stated.unwrap_or(1.0), is_stated: stated.is_some(), note })
    }

    /// The time, or what was expected.
    #[inline]
    pub fn read(&self, row: &Row) -> Result<Time, &'static str> {
        let cell = row.get(&self.column);
        match (self.column.mark.number_in(cell.as_ref()), cell) {
            (Ok(number), _) => Ok(Time { seconds: number / self.per_second, form: Form::Number }),
            (_, Some(Cell::Clock(seconds))) => {
                Ok(Time { seconds, form: if seconds < DAY_S { Form::TimeOfDay } else { Form::Date } })
            }
            (_, Some(Cell::Text(text))) if text.contains(':') => {
                written_time(&text).ok_or("a clock such as 00:01:02.5, or an ISO 8601 date and time")
            }
            (Err(what), _) => Err(what),
        }
    }

    /// Why bare numbers that go in these steps cannot simply be taken for seconds.
    pub fn doubt(&self, usual_step: f64, span: f64, are_whole: bool) -> Option<String> {
        // A coarse clock's usual step is 0.
        let has_likely_step = usual_step == 0.0 || LIKELY_STEPS_S.contains(&usual_step);
        let is_doubtful = !self.is_stated && (are_whole || !has_likely_step || span > LONGEST_LIKELY_S);
        is_doubtful
            .then(|| format!("goes in steps of {usual_step} over {span}, and nothing says of what; {HOW_TO_SAY}"))
    }

    pub fn too_long(&self, limit_s: f64) -> String {
        format!("the log is longer than the limit of {limit_s} s; if its time is not in seconds, {HOW_TO_SAY}")
    }
}

/// A clock, or an ISO 8601 date and time.
pub fn written_time(text: &str) -> Option<Time> {
    if text.as_bytes().get(4) != Some(&b'-') {
        return Some(Time { seconds: time_of_day(text)?, form: Form::TimeOfDay });
    }
    let moment = DateTime::parse_from_rfc3339(text).map(|moment| moment.to_utc()).ok().or_else(|| {
        let text = text.replacen(' ', "T", 1).replacen(',', ".", 1);
        text.parse::<NaiveDateTime>().map(|local| local.and_utc()).or_else(|_| text.parse()).ok()
    })?;
    Some(Time {
        seconds: moment.timestamp() as f64 + f64::from(moment.timestamp_subsec_nanos()) / 1e9,
        form: Form::Date,
    })
}

/// `1:02:03.5`, `02:03.5` or `01:02:03:500`. Without decimals, two parts could be hours or minutes, and are refused.
fn time_of_day(text: &str) -> Option<f64> {
    let (clock, decimals) = match text.split_once(['.', ',']) {
        Some(parts) => parts,
        None if text.matches(':').count() == 3 => {
            text.rsplit_once(':').filter(|(_, thousandths)| thousandths.len() == 3)?
        }
        None => (text, ""),
    };
    let digits = |part: &str| {
        part.bytes().all(|byte| byte.is_ascii_digit()).then(|| part.parse::<u64>().ok())?.map(|n| n as f64)
    };
    let (mut seconds, mut parts) = (0.0, 0);
    for part in clock.split(':') {
        seconds = 60.0 * seconds + digits(part).filter(|&value| parts == 0 || value < 60.0)?;
        parts += 1;
    }
    match (parts, decimals) {
        (3, "") => Some(seconds),
        (2 | 3, _) => Some(seconds + digits(decimals)? / 10_f64.powi(decimals.len() as i32)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clocks_and_dates_are_read_in_each_spelling() {
        let between = |start: &str, end: &str| written_time(end).unwrap().since(written_time(start).unwrap());
        for (start, end) in [
            ("00:00:04.862", "00:01:06.362"),
            ("0:59,5", "2:01,0"),
            ("23:59:00:000", "00:00:01:500"),
            ("2024-02-28T23:59:59Z", "2024-02-29T01:01:00.5+01:00"),
            ("2024-03-01 10:00:00,25", "2024-03-01T10:01:01.750000"),
            ("2024-03-01T10:00:00+0100", "2024-03-01 09:01:01.5 UTC"),
        ] {
            assert_eq!(between(start, end), 61.5, "{start}");
        }
        for unclear in ["12:30", "01:02:03:12", "1:61:00", "03/01/2024 10:00:00", "10:00:00 PM", "2024-13-01T10:00:00"]
        {
            assert_eq!(written_time(unclear), None, "{unclear}");
        }
    }

    #[test]
    fn a_heading_gives_a_unit_only_if_it_names_one() {
        for heading in ["Time (ms)", "time_ms", "elapsedMs", "[ms]", "t/ms", "ms"] {
            assert_eq!(TimeUnit::in_heading(heading), Some(TimeUnit::Milliseconds), "{heading}");
        }
        for heading in ["t", "times", "GameTime", "timestamps", "items", "-"] {
            assert_eq!(TimeUnit::in_heading(heading), None, "{heading}");
        }
    }
}
