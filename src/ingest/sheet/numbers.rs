//! Numbers as text, where a point or a comma may start the decimals or group the thousands.

use super::{Cell, Sheet};

/// So many lines decide how a file writes its numbers.
const SAMPLE_LINES: usize = 1000;

#[derive(Debug, Clone, Copy, Default)]
pub struct DecimalMark {
    is_comma: bool,
    /// The file shows it beyond doubt, so that `1.000` is one.
    is_shown: bool,
}

/// Whether `mark` in this text could as well group thousands as start decimals: `1,234`, but not `0,234` or `1,23`.
fn could_group_thousands(text: &str, mark: char) -> bool {
    let split = text.trim_start_matches('-').split_once(mark);
    split.is_some_and(|(before, after)| {
        after.len() == 3 && (1..=3).contains(&before.len()) && !before.starts_with('0')
    })
}

fn shows_decimal(text: &str, mark: char) -> bool {
    text.len() < 40
        && text.contains(mark)
        && text.replacen(mark, ".", 1).parse::<f64>().is_ok()
        && !could_group_thousands(text, mark)
}

impl DecimalMark {
    /// The number, or what was expected.
    #[inline]
    pub fn number(self, text: &str) -> Result<f64, &'static str> {
        let number = match fast_float2::parse(text) {
            Ok(number) if !self.is_comma => Some(number),
            _ if could_group_thousands(text, if self.is_comma { '.' } else { ',' }) => {
                return Err("a number without a mark that could group thousands");
            }
            _ => fast_float2::parse(text.replacen(',', ".", 1).replacen('−', "-", 1)).ok(),
        };
        number
            .filter(|number: &f64| number.is_finite())
            .ok_or("a number")
    }

    #[inline]
    pub fn number_in<T: AsRef<str>>(self, cell: Option<&Cell<T>>) -> Result<f64, &'static str> {
        match cell {
            Some(Cell::Number(number)) if number.is_finite() => Ok(*number),
            Some(Cell::Text(text)) => self.number(text.as_ref()),
            _ => Err("a number"),
        }
    }

    /// `7`, `7.0`, `7,0`, and `7.000` where that cannot be seven thousand.
    pub fn whole_in<T: AsRef<str>>(self, cell: &Cell<T>) -> Option<i64> {
        let is_doubtful = |text: &str| {
            text.len() > 30
                || (!self.is_shown
                    && ['.', ',']
                        .iter()
                        .any(|&mark| could_group_thousands(text, mark)))
        };
        match cell {
            Cell::Text(text) if is_doubtful(text.as_ref()) => None,
            _ => self
                .number_in(Some(cell))
                .ok()
                .filter(|number| number.fract() == 0.0 && number.abs() < 1e15)
                .map(|number| number as i64),
        }
    }
}

impl Sheet {
    /// As a column shows it; failing that as the rest of the file does, and failing that as its delimiter suggests.
    pub fn decimal_mark(&self, column: Option<usize>) -> DecimalMark {
        let own = || {
            self.lines
                .iter()
                .filter_map(|line| line.get(column?)?.as_text())
        };
        let all = || {
            self.lines
                .iter()
                .take(SAMPLE_LINES)
                .flat_map(|line| &line.cells)
                .filter_map(|(_, cell)| cell.as_text())
        };
        let shown = |is_comma| DecimalMark {
            is_comma,
            is_shown: true,
        };
        if own().any(|text| shows_decimal(text, '.')) {
            return shown(false);
        }
        if own().any(|text| shows_decimal(text, ',')) {
            return shown(true);
        }
        // In another column `1,2` may be a list of two ids, but no id has a leading zero.
        let is_no_list = |text: &str| {
            text.split_once(",0")
                .is_some_and(|(_, rest)| !rest.is_empty())
        };
        let point = all().any(|text| shows_decimal(text, '.'));
        let comma = all().any(|text| shows_decimal(text, ',') && is_no_list(text));
        match self.delimiter {
            _ if point != comma => shown(comma),
            Some(b',') => shown(false),
            delimiter => DecimalMark {
                is_comma: delimiter == Some(b';'),
                is_shown: false,
            },
        }
    }
}
