//! Reads numbers from text, where a point or a comma may start the decimals or group the thousands.
//!
//! `1,234` is a little over one in some countries and over a thousand in others. The other numbers
//! in the column or the file usually show which mark is the decimal one. A mark that could group
//! thousands is never simply dropped: such a number is refused.

use super::{Sheet, SheetCell};

/// How many lines are looked at to see how a file as a whole writes its numbers.
const SAMPLE_LINES: usize = 1000;

/// Text of this many bytes or more is not taken as evidence of a decimal mark.
const EVIDENCE_LIMIT_BYTES: usize = 40;

/// Longer text is not read as a whole number.
const MAX_WHOLE_NUMBER_BYTES: usize = 30;

/// Below this size, an `f64` holds every whole number exactly.
const WHOLE_NUMBER_LIMIT: f64 = 1e15;

/// The typographic minus sign, which is not the hyphen that parsers expect.
const UNICODE_MINUS: char = '−';

/// The character that starts the decimals in a column. The default is a point, but not for certain.
#[derive(Debug, Clone, Copy, Default)]
pub struct DecimalMark {
    is_comma: bool,
    /// Whether the file shows the mark beyond doubt, so that `1.000` can be read as a count of one.
    is_certain: bool,
}

impl DecimalMark {
    const CERTAIN_POINT: Self = Self {
        is_comma: false,
        is_certain: true,
    };
    const CERTAIN_COMMA: Self = Self {
        is_comma: true,
        is_certain: true,
    };

    /// Parses a finite number. The error says what was expected, for use in a message.
    #[inline]
    pub fn number(self, text: &str) -> Result<f64, &'static str> {
        let number: Option<f64> = match fast_float2::parse(text) {
            Ok(number) if !self.is_comma => Some(number),
            _ if could_group_thousands(text, self.thousands_mark()) => {
                return Err("a number without a mark that could group thousands");
            }
            _ => {
                let plain = text.replacen(',', ".", 1).replacen(UNICODE_MINUS, "-", 1);
                fast_float2::parse(plain).ok()
            }
        };

        number.filter(|number| number.is_finite()).ok_or("a number")
    }

    /// The finite number in a cell, which is `None` if blank. The error says what was expected.
    #[inline]
    pub fn number_in<T: AsRef<str>>(
        self,
        cell: Option<&SheetCell<T>>,
    ) -> Result<f64, &'static str> {
        match cell {
            Some(SheetCell::Number(number)) if number.is_finite() => Ok(*number),
            Some(SheetCell::Text(text)) => self.number(text.as_ref()),
            _ => Err("a number"),
        }
    }

    /// The whole number in a cell: `7`, `7.0`, `7,0`, or `7.000` where that cannot mean 7000.
    pub fn whole_number_in<T: AsRef<str>>(self, cell: &SheetCell<T>) -> Option<i64> {
        if let Some(text) = cell.as_text()
            && (text.len() > MAX_WHOLE_NUMBER_BYTES || self.is_ambiguous(text))
        {
            return None;
        }

        let number = self.number_in(Some(cell)).ok()?;
        let is_whole = number.fract() == 0.0 && number.abs() < WHOLE_NUMBER_LIMIT;
        is_whole.then_some(number as i64)
    }

    /// Whichever of point and comma is not the decimal mark.
    #[inline]
    fn thousands_mark(self) -> char {
        if self.is_comma { '.' } else { ',' }
    }

    /// Whether the text's value depends on a decimal mark that the file leaves in doubt.
    #[inline]
    fn is_ambiguous(self, text: &str) -> bool {
        !self.is_certain && (could_group_thousands(text, '.') || could_group_thousands(text, ','))
    }
}

impl Sheet {
    /// The decimal mark of a column, or of the whole sheet for `None`.
    ///
    /// The column's own numbers decide. Failing that the rest of the file does, and failing that
    /// its delimiter.
    pub fn decimal_mark(&self, column: Option<usize>) -> DecimalMark {
        column
            .and_then(|column| self.mark_shown_by_column(column))
            .or_else(|| self.mark_shown_by_file())
            .unwrap_or_else(|| self.mark_suggested_by_delimiter())
    }

    fn mark_shown_by_column(&self, column: usize) -> Option<DecimalMark> {
        let texts = || {
            self.lines
                .iter()
                .filter_map(|line| line.get(column)?.as_text())
        };

        if texts().any(|text| shows_decimal_mark(text, '.')) {
            Some(DecimalMark::CERTAIN_POINT)
        } else if texts().any(|text| shows_decimal_mark(text, ',')) {
            Some(DecimalMark::CERTAIN_COMMA)
        } else {
            None
        }
    }

    /// The mark that the first lines show in any column, unless they show both or neither.
    fn mark_shown_by_file(&self) -> Option<DecimalMark> {
        let texts = || {
            self.lines
                .iter()
                .take(SAMPLE_LINES)
                .flat_map(|line| &line.cells)
                .filter_map(|(_, cell)| cell.as_text())
        };

        let shows_point = texts().any(|text| shows_decimal_mark(text, '.'));
        let shows_comma =
            texts().any(|text| shows_decimal_mark(text, ',') && cannot_be_two_ids(text));
        match (shows_point, shows_comma) {
            (true, false) => Some(DecimalMark::CERTAIN_POINT),
            (false, true) => Some(DecimalMark::CERTAIN_COMMA),
            _ => None,
        }
    }

    /// Commas between the fields mean a decimal point. Semicolons hint at a decimal comma.
    fn mark_suggested_by_delimiter(&self) -> DecimalMark {
        if self.delimiter == Some(b',') {
            return DecimalMark::CERTAIN_POINT;
        }
        DecimalMark {
            is_comma: self.delimiter == Some(b';'),
            is_certain: false,
        }
    }
}

/// Whether `mark` could group thousands in this text, as in `1,234` but not `0,234` or `1,23`.
fn could_group_thousands(text: &str, mark: char) -> bool {
    let Some((before, after)) = text.trim_start_matches('-').split_once(mark) else {
        return false;
    };
    after.len() == 3 && (1..=3).contains(&before.len()) && !before.starts_with('0')
}

/// Whether the text is a number in which `mark` can only start the decimals.
fn shows_decimal_mark(text: &str, mark: char) -> bool {
    text.len() < EVIDENCE_LIMIT_BYTES
        && text.contains(mark)
        && text.replacen(mark, ".", 1).parse::<f64>().is_ok()
        && !could_group_thousands(text, mark)
}

/// `1,2` may be a list of two ids, but `1,02` cannot, since no id has a leading zero.
fn cannot_be_two_ids(text: &str) -> bool {
    text.split_once(",0")
        .is_some_and(|(_, rest)| !rest.is_empty())
}
