//! A moment in a log, and the ways in which clocks and dates are written.

use chrono::{DateTime, NaiveDateTime};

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
}

impl Time {
    #[inline]
    pub fn number(seconds: f64) -> Self {
        Self { seconds, form: Form::Number }
    }

    /// From the time types of workbooks and Parquet.
    pub fn of_typed_cell(seconds: f64) -> Self {
        Self { seconds, form: if seconds < DAY_S { Form::TimeOfDay } else { Form::Date } }
    }

    /// A clock, or a date and time.
    pub fn written(text: &str) -> Option<Self> {
        written_time(text)
    }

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

/// A clock, or an ISO 8601 date and time.
fn written_time(text: &str) -> Option<Time> {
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
}
