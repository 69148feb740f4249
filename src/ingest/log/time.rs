//! A moment in a log, and the ways in which clocks and dates are written.

use std::mem::discriminant;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};

const DAY_S: f64 = 86_400.0;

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
    /// Such as `03/01/2025`, which does not say whether the day or the month is first. `seconds` takes it for the day.
    YearLast {
        if_month_first_s: f64,
    },
}

impl Time {
    #[inline]
    pub fn number(seconds: f64) -> Self {
        Self {
            seconds,
            form: Form::Number,
        }
    }

    /// From the time types of workbooks and Parquet.
    pub fn of_typed_cell(seconds: f64) -> Self {
        Self {
            seconds,
            form: if seconds < DAY_S {
                Form::TimeOfDay
            } else {
                Form::Date
            },
        }
    }

    /// A clock, or a date and time.
    pub fn written(text: &str) -> Option<Self> {
        let clock = || {
            Some(Self {
                seconds: time_of_day(text)?,
                form: Form::TimeOfDay,
            })
        };
        iso_8601(text).or_else(clock).or_else(|| local_date(text))
    }

    /// To the microsecond, so that the size of a date's number leaves no noise. A time of day may pass midnight.
    #[inline]
    pub fn since(self, start: Self) -> f64 {
        let plain_s = self.seconds - start.seconds;
        let seconds = match (self.form, start.form) {
            (Form::TimeOfDay, _) if plain_s < -DAY_S / 2.0 => plain_s + DAY_S,
            // No log is longer than a day, and in the wrong order the next day is weeks away.
            (
                Form::YearLast {
                    if_month_first_s: end_s,
                },
                Form::YearLast {
                    if_month_first_s: start_s,
                },
            ) if (end_s - start_s).abs() < plain_s.abs() => end_s - start_s,
            _ => plain_s,
        };
        (seconds * 1e6).round() / 1e6
    }

    pub fn is_number(self) -> bool {
        self.form == Form::Number
    }

    /// Numbers, times of day and dates have different zeros.
    pub fn is_comparable(self, other: Self) -> bool {
        discriminant(&self.form) == discriminant(&other.form)
    }
}

fn iso_8601(text: &str) -> Option<Time> {
    if text.as_bytes().get(4) != Some(&b'-') {
        return None;
    }
    let moment = DateTime::parse_from_rfc3339(text)
        .map(|moment| moment.to_utc())
        .ok()
        .or_else(|| {
            let text = text.replacen(' ', "T", 1).replacen(',', ".", 1);
            text.parse::<NaiveDateTime>()
                .map(|local| local.and_utc())
                .or_else(|_| text.parse())
                .ok()
        })?;
    Some(Time {
        seconds: moment.timestamp() as f64 + f64::from(moment.timestamp_subsec_nanos()) / 1e9,
        form: Form::Date,
    })
}

/// A date and time as .NET, Unreal and spreadsheets write them in each country.
fn local_date(text: &str) -> Option<Time> {
    let read = |formats: &[&str]| {
        formats.iter().find_map(|format| {
            let (date, rest) = NaiveDate::parse_and_remainder(text, format).ok()?;
            let clock = with_colons(rest.strip_prefix(['T', ' ', '_', '-', ','])?.trim_start())?;
            let midnight_s = date.and_time(NaiveTime::MIN).and_utc().timestamp() as f64;
            Some(midnight_s + time_of_day(&clock).filter(|&seconds| seconds < DAY_S)?)
        })
    };
    if text.get(..4)?.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(Time {
            seconds: read(&["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d"])?,
            form: Form::Date,
        });
    }
    let day_first = read(&["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y"]);
    let month_first = read(&["%m/%d/%Y", "%m.%d.%Y", "%m-%d-%Y"]);
    Some(Time {
        seconds: day_first.or(month_first)?,
        form: Form::YearLast {
            if_month_first_s: month_first.or(day_first)?,
        },
    })
}

/// The clock after a date, which may be spelt to fit a file's name: `10-00-04-862`, `10.00.04:862` or `100004.862`.
fn with_colons(clock: &str) -> Option<String> {
    let digits = clock.bytes().take_while(u8::is_ascii_digit).count();
    let clock = match (digits, clock[digits..].chars().next()) {
        (6, _) => format!("{}:{}:{}", &clock[..2], &clock[2..4], &clock[4..]),
        (_, Some('.')) => clock.replacen('.', ":", 2),
        (_, Some(mark @ ('-' | '_'))) => clock.replace(mark, ":"),
        _ => clock.to_owned(),
    };
    (clock.matches(':').count() >= 2).then_some(clock)
}

/// A clock of 12 or 24 hours, or a duration as pandas writes it.
fn time_of_day(text: &str) -> Option<f64> {
    const HOUR_S: f64 = 3_600.0;
    for (endings, noon_s) in [(["AM", "am"], 0.0), (["PM", "pm"], 12.0 * HOUR_S)] {
        if let Some(clock) = endings.iter().find_map(|ending| text.strip_suffix(ending)) {
            let seconds = clock_seconds(clock.trim_end())
                .filter(|seconds| (HOUR_S..13.0 * HOUR_S).contains(seconds))?;
            return Some(noon_s + seconds % (12.0 * HOUR_S));
        }
    }
    clock_seconds(text.strip_prefix("0 days ").unwrap_or(text))
}

/// `1:02:03.5`, `02:03.5` or `01:02:03:500`. Without decimals, two parts could be hours or minutes, and are refused.
fn clock_seconds(text: &str) -> Option<f64> {
    let (clock, decimals) = match text.split_once(['.', ',']) {
        Some(parts) => parts,
        None if text.matches(':').count() == 3 => text
            .rsplit_once(':')
            .filter(|(_, thousandths)| thousandths.len() == 3)?,
        None => (text, ""),
    };
    let digits = |part: &str| {
        part.bytes()
            .all(|byte| byte.is_ascii_digit())
            .then(|| part.parse::<u64>().ok())?
            .map(|n| n as f64)
    };
    let mut seconds = 0.0;
    let mut parts = 0;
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
    use chrono::Datelike;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn clocks_and_dates_are_read_in_each_spelling() {
        let between = |start: &str, end: &str| {
            Time::written(end)
                .unwrap()
                .since(Time::written(start).unwrap())
        };
        for (start, end) in [
            ("00:00:04.862", "00:01:06.362"),
            ("0:59,5", "2:01,0"),
            ("23:59:00:000", "00:00:01:500"),
            ("2024-02-28T23:59:59Z", "2024-02-29T01:01:00.5+01:00"),
            ("2024-03-01 10:00:00,25", "2024-03-01T10:01:01.750000"),
            ("2024-03-01T10:00:00+0100", "2024-03-01 09:01:01.5 UTC"),
            ("12:59:00 PM", "1:00:01.5 PM"),
            ("11:59:00 pm", "12:00:01.5 am"),
            ("0 days 00:00:00", "0 days 00:01:01.500000"),
            ("2024/02/29 23:59:00", "2024/03/01 00:00:01.5"),
            ("2024-03-01_10-00-00-000", "2024-03-01_10-01-01-500"),
            ("2024.03.01-10.00.00:000", "2024.03.01-10.01.01:500"),
            ("20240301T100000", "20240301T100101.5"),
            ("3/1/2024 11:59:00 PM", "3/2/2024 12:00:01.5 AM"),
            ("01.03.2024 23:59:00", "02.03.2024 00:00:01,5"),
        ] {
            assert_eq!(between(start, end), 61.5, "{start}");
        }
        for unclear in [
            "12:30",
            "01:02:03:12",
            "1:61:00",
            "13:00:00 PM",
            "2024-13-01T10:00:00",
            "13/13/2024 10:00:00",
            "3/1/2024 10:00.5",
            "2024/03/01 10:00:00-05",
            "2024-03-01_10-00-00-0500",
            "2024/03/01 25:00:00",
            "20240301",
        ] {
            assert_eq!(Time::written(unclear), None, "{unclear}");
        }
    }

    #[test]
    fn every_midnight_of_a_leap_year_is_passed_in_either_order_of_day_and_month() {
        for day in NaiveDate::from_ymd_opt(2024, 1, 1)
            .unwrap()
            .iter_days()
            .take(366)
        {
            for is_day_first in [true, false] {
                let at = |date: NaiveDate, clock: &str| {
                    let [first, second] = if is_day_first {
                        [date.day(), date.month()]
                    } else {
                        [date.month(), date.day()]
                    };
                    Time::written(&format!("{first}/{second}/{} {clock}", date.year())).unwrap()
                };
                assert_eq!(
                    at(day.succ_opt().unwrap(), "00:00:01").since(at(day, "23:59:59")),
                    2.0,
                    "{day}"
                );
            }
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_damaged_date_is_refused_or_is_a_moment(at in 0..24_usize, lost in 0..3_usize, stray in "[0-9:./_ TPM,é午-]{0,4}") {
            for sound in ["3/1/2025 11:59:58.5 PM", "2025.03.01-10.00.04:862", "20250301T100006.1", "0 days 00:00:01.5"] {
                let (before, after) = sound.split_at(at.min(sound.len()));
                let time = Time::written(&format!("{before}{stray}{}", after.get(lost..).unwrap_or("")));
                prop_assert!(time.is_none_or(|time| time.seconds.is_finite() && time.since(time) == 0.0));
            }
        }
    }
}
