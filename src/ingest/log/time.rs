//! A moment in a log, and the ways in which clocks and dates are written.
//!
//! Only the time between two moments is ever used. So a time zone may be left out, and a date such
//! as `03/01/2025` need not say whether the day or the month comes first.

use std::mem::discriminant;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};

const HOUR_S: f64 = 3_600.0;
const HALF_DAY_S: f64 = 12.0 * HOUR_S;
const DAY_S: f64 = 24.0 * HOUR_S;

const YEAR_FIRST_FORMATS: [&str; 4] = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d"];
const DAY_FIRST_FORMATS: [&str; 3] = ["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y"];
const MONTH_FIRST_FORMATS: [&str; 3] = ["%m/%d/%Y", "%m.%d.%Y", "%m-%d-%Y"];

/// The time of one row.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Timestamp {
    /// The seconds from a zero that depends on the form.
    pub seconds: f64,
    form: TimestampForm,
}

/// How a time was written, which decides what its seconds count from.
#[derive(Debug, Clone, Copy, PartialEq)]
enum TimestampForm {
    /// A bare number, from a zero that the logger chose.
    Number,
    /// A clock without a date, from midnight.
    TimeOfDay,
    /// A date and time, from the calendar's epoch.
    Date,
    /// A date such as `03/01/2025`, where the day or the month may be first. `seconds` takes the
    /// day to be first. Where only one order gives a date, both values are of that order.
    YearLast { if_month_first_s: f64 },
}

impl Timestamp {
    /// From a bare number, already converted to seconds.
    #[inline]
    pub fn from_number(seconds: f64) -> Self {
        Self {
            seconds,
            form: TimestampForm::Number,
        }
    }

    /// From a cell that a workbook or Parquet stores as a time. Less than a day is a time of day.
    pub fn from_typed_cell(seconds: f64) -> Self {
        let form = if seconds < DAY_S {
            TimestampForm::TimeOfDay
        } else {
            TimestampForm::Date
        };
        Self { seconds, form }
    }

    /// Parses a clock, or a date and time.
    pub fn parse(text: &str) -> Option<Self> {
        if let Some(timestamp) = parse_iso_8601(text) {
            return Some(timestamp);
        }
        if let Some(seconds) = parse_time_of_day(text) {
            let form = TimestampForm::TimeOfDay;
            return Some(Self { seconds, form });
        }
        parse_local_date(text)
    }

    /// The seconds from `start` to this moment. A time of day may have passed midnight.
    ///
    /// It is rounded to the microsecond, since a date's large number leaves noise below that.
    #[inline]
    pub fn seconds_since(self, start: Self) -> f64 {
        let mut elapsed_s = self.seconds - start.seconds;

        if self.form == TimestampForm::TimeOfDay && elapsed_s < -HALF_DAY_S {
            elapsed_s += DAY_S;
        }

        // No log is longer than a day, and with day and month in the wrong order the next day is
        // weeks away. So the order that gives the shorter time is the right one.
        if let Some(end_s) = self.if_month_first_s()
            && let Some(start_s) = start.if_month_first_s()
            && (end_s - start_s).abs() < elapsed_s.abs()
        {
            elapsed_s = end_s - start_s;
        }

        round_to_microsecond(elapsed_s)
    }

    /// Whether it was written as a bare number, and not as a clock or a date.
    pub fn is_number(self) -> bool {
        self.form == TimestampForm::Number
    }

    /// Whether the two have the same form. Numbers, times of day and dates have different zeros.
    pub fn is_comparable(self, other: Self) -> bool {
        discriminant(&self.form) == discriminant(&other.form)
    }

    #[inline]
    fn if_month_first_s(self) -> Option<f64> {
        match self.form {
            TimestampForm::YearLast { if_month_first_s } => Some(if_month_first_s),
            _ => None,
        }
    }
}

#[inline]
pub(super) fn round_to_microsecond(seconds: f64) -> f64 {
    (seconds * 1e6).round() / 1e6
}

/// Parses a date and time such as `2025-03-01T10:00:04.862Z`.
fn parse_iso_8601(text: &str) -> Option<Timestamp> {
    let has_dash_after_year = text.as_bytes().get(4) == Some(&b'-');
    if !has_dash_after_year {
        return None;
    }

    let moment = match DateTime::parse_from_rfc3339(text) {
        Ok(moment) => moment.to_utc(),
        Err(_) => parse_loose_iso_8601(text)?,
    };
    Some(Timestamp {
        seconds: moment.timestamp() as f64 + f64::from(moment.timestamp_subsec_nanos()) / 1e9,
        form: TimestampForm::Date,
    })
}

/// Also allows a space for the `T`, a decimal comma, and no time zone, which is taken for UTC.
fn parse_loose_iso_8601(text: &str) -> Option<DateTime<Utc>> {
    let text = text.replacen(' ', "T", 1).replacen(',', ".", 1);
    match text.parse::<NaiveDateTime>() {
        Ok(without_zone) => Some(without_zone.and_utc()),
        Err(_) => text.parse().ok(),
    }
}

/// Parses a date and time as .NET, Unreal and spreadsheets write them in each country.
fn parse_local_date(text: &str) -> Option<Timestamp> {
    let parse_as = |formats: &[&str]| {
        formats
            .iter()
            .find_map(|format| parse_date_and_clock(text, format))
    };

    let starts_with_year = text.get(..4)?.bytes().all(|byte| byte.is_ascii_digit());
    if starts_with_year {
        return Some(Timestamp {
            seconds: parse_as(&YEAR_FIRST_FORMATS)?,
            form: TimestampForm::Date,
        });
    }

    let day_first = parse_as(&DAY_FIRST_FORMATS);
    let month_first = parse_as(&MONTH_FIRST_FORMATS);
    Some(Timestamp {
        seconds: day_first.or(month_first)?,
        form: TimestampForm::YearLast {
            if_month_first_s: month_first.or(day_first)?,
        },
    })
}

/// The seconds since 1970 of a date in `date_format` that is followed by a clock.
fn parse_date_and_clock(text: &str, date_format: &str) -> Option<f64> {
    let (date, rest) = NaiveDate::parse_and_remainder(text, date_format).ok()?;
    let midnight_s = date.and_time(NaiveTime::MIN).and_utc().timestamp() as f64;

    let clock = rest.strip_prefix(['T', ' ', '_', '-', ','])?.trim_start();
    let time_of_day_s = parse_time_of_day(&with_colons(clock)?)?;
    (time_of_day_s < DAY_S).then_some(midnight_s + time_of_day_s)
}

/// Puts colons into the clock after a date, which may be spelt to fit a file's name:
/// `10-00-04-862`, `10.00.04:862` or `100004.862`. `None` unless it has hours, minutes and seconds.
fn with_colons(clock: &str) -> Option<String> {
    let leading_digits = clock.bytes().take_while(u8::is_ascii_digit).count();
    let first_mark = clock[leading_digits..].chars().next();

    let clock = match (leading_digits, first_mark) {
        (6, _) => format!("{}:{}:{}", &clock[..2], &clock[2..4], &clock[4..]),
        (_, Some('.')) => clock.replacen('.', ":", 2),
        (_, Some(mark @ ('-' | '_'))) => clock.replace(mark, ":"),
        _ => clock.to_owned(),
    };
    (clock.matches(':').count() >= 2).then_some(clock)
}

/// The seconds since midnight on a clock of 12 or 24 hours, or in a duration as pandas writes it.
fn parse_time_of_day(text: &str) -> Option<f64> {
    if let Some(clock) = text.strip_suffix("AM").or(text.strip_suffix("am")) {
        return parse_12_hour_clock(clock);
    }
    if let Some(clock) = text.strip_suffix("PM").or(text.strip_suffix("pm")) {
        return Some(HALF_DAY_S + parse_12_hour_clock(clock)?);
    }

    parse_clock(text.strip_prefix("0 days ").unwrap_or(text))
}

/// The seconds since 12 o'clock, on a clock whose hours run from 1 to 12.
fn parse_12_hour_clock(text: &str) -> Option<f64> {
    let seconds = parse_clock(text.trim_end())?;
    let is_valid = (HOUR_S..13.0 * HOUR_S).contains(&seconds);
    is_valid.then_some(seconds % HALF_DAY_S)
}

/// The seconds in `1:02:03.5`, `02:03.5` or `01:02:03:500`.
///
/// Two parts without decimals could begin with hours or with minutes, and are refused.
fn parse_clock(text: &str) -> Option<f64> {
    let (clock, decimals) = split_off_decimals(text)?;

    // The parts are digits in base 60, and only the first may be 60 or more.
    let mut seconds = 0.0;
    let mut parts = 0;
    for part in clock.split(':') {
        let value = parse_digits(part)?;
        if parts > 0 && value >= 60.0 {
            return None;
        }
        seconds = 60.0 * seconds + value;
        parts += 1;
    }

    match (parts, decimals) {
        (3, "") => Some(seconds),
        (2 | 3, _) => {
            let fraction = parse_digits(decimals)? / 10_f64.powi(decimals.len() as i32);
            Some(seconds + fraction)
        }
        _ => None,
    }
}

/// Splits a clock from the decimals of its seconds, which are empty if there are none.
/// After a third colon they must be thousandths.
fn split_off_decimals(text: &str) -> Option<(&str, &str)> {
    if let Some(parts) = text.split_once(['.', ',']) {
        return Some(parts);
    }
    if text.matches(':').count() == 3 {
        let (clock, thousandths) = text.rsplit_once(':')?;
        return (thousandths.len() == 3).then_some((clock, thousandths));
    }
    Some((text, ""))
}

/// The value of one or more digits, with no sign or space.
fn parse_digits(text: &str) -> Option<f64> {
    if !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let whole: u64 = text.parse().ok()?;
    Some(whole as f64)
}

#[cfg(test)]
mod tests {
    use chrono::Datelike;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded_proptest_config;

    fn seconds_between(start: &str, end: &str) -> f64 {
        let start = Timestamp::parse(start).unwrap();
        let end = Timestamp::parse(end).unwrap();
        end.seconds_since(start)
    }

    #[test]
    fn clocks_and_dates_are_read_in_each_spelling() {
        let equally_far_apart = [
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
        ];
        for (start, end) in equally_far_apart {
            assert_eq!(seconds_between(start, end), 61.5, "{start}");
        }

        let unclear = [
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
        ];
        for text in unclear {
            assert_eq!(Timestamp::parse(text), None, "{text}");
        }
    }

    fn day_first(date: NaiveDate) -> String {
        format!("{}/{}/{}", date.day(), date.month(), date.year())
    }

    fn month_first(date: NaiveDate) -> String {
        format!("{}/{}/{}", date.month(), date.day(), date.year())
    }

    #[test]
    fn every_midnight_of_a_leap_year_is_passed_in_either_order_of_day_and_month() {
        let new_year = NaiveDate::from_ymd_opt(2024, 1, 1).unwrap();

        for day in new_year.iter_days().take(366) {
            let next_day = day.succ_opt().unwrap();
            for write_date in [day_first, month_first] {
                let before = format!("{} 23:59:59", write_date(day));
                let after = format!("{} 00:00:01", write_date(next_day));
                assert_eq!(seconds_between(&before, &after), 2.0, "{day}");
            }
        }
    }

    const SOUND_TIMES: [&str; 4] = [
        "3/1/2025 11:59:58.5 PM",
        "2025.03.01-10.00.04:862",
        "20250301T100006.1",
        "0 days 00:00:01.5",
    ];

    proptest! {
        #![proptest_config(seeded_proptest_config())]

        #[test]
        fn a_damaged_date_is_refused_or_is_a_moment(
            position in 0..24_usize,
            lost_bytes in 0..3_usize,
            stray_text in "[0-9:./_ TPM,é午-]{0,4}",
        ) {
            for sound in SOUND_TIMES {
                let (before, after) = sound.split_at(position.min(sound.len()));
                let after = after.get(lost_bytes..).unwrap_or("");
                let damaged = format!("{before}{stray_text}{after}");

                if let Some(time) = Timestamp::parse(&damaged) {
                    prop_assert!(time.seconds.is_finite() && time.seconds_since(time) == 0.0);
                }
            }
        }
    }
}
