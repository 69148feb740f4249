//! Splits one record of delimited text into its fields.
//!
//! It reads all that RFC 4180, the standard for CSV, allows. The `csv` crate is not used because
//! logs are seldom written by a CSV library, and need two more rules:
//!
//! - A quote is an ordinary character if nothing closes it, or if it would swallow a whole row.
//! - A vector in brackets, such as `(1, 2, 3)`, is one field even without quotes around it.
//!
//! All positions here are byte offsets into the text. A field's *stop* is the position of the
//! delimiter or line break after it. The tests are in `record_reader`.

use memchr::{memchr, memchr_iter, memchr2, memchr3};

/// As a delimiter, this stands for any run of spaces and tabs.
pub const BLANKS: u8 = b' ';

/// How much text a field in quotes may span beyond the line on which it opens.
pub const LOOKAHEAD_BYTES: usize = 1 << 17;

/// How deeply brackets may be nested in a field without quotes.
const MAX_BRACKET_DEPTH: usize = 3;

/// The letters of `nan`, `infinity`, `true`, `false`, exponents and named axes such as `x=1`.
const LETTERS_IN_VECTORS: &[u8] = b"nafitruelsyxz=";

/// Where a field's content lies in the text, without any quotes around it.
#[derive(Debug, Clone, Copy)]
pub struct FieldSpan {
    pub start: usize,
    pub end: usize,
    /// Whether the content holds `""`, which stands for one quote.
    pub has_doubled_quotes: bool,
}

impl FieldSpan {
    /// A field whose content needs no unescaping.
    #[inline]
    fn plain(start: usize, end: usize) -> Self {
        Self {
            start,
            end,
            has_doubled_quotes: false,
        }
    }
}

/// The position of the first line break at or after `from`, or else the end of the text.
#[inline]
pub fn line_end(text: &[u8], from: usize) -> usize {
    memchr2(b'\n', b'\r', &text[from..]).map_or(text.len(), |length| from + length)
}

/// Where the next line begins, after a line that ends at `end`.
///
/// A break is `\n`, `\r`, `\r\n`, or the `\r\r\n` that Python may write on Windows.
#[inline]
pub fn next_line_start(text: &[u8], end: usize) -> usize {
    let carriage_returns = text[end..]
        .iter()
        .take(2)
        .take_while(|&&byte| byte == b'\r')
        .count();

    if text.get(end + carriage_returns) == Some(&b'\n') {
        end + carriage_returns + 1
    } else {
        text.len().min(end + 1)
    }
}

/// A stretch of text, and the rules by which its records are split.
#[derive(Clone, Copy)]
pub struct RecordSplitter<'a> {
    pub text: &'a [u8],
    pub delimiter: u8,
    /// How many fields the record before had, which tells a stray quote from one that opens a
    /// field of several lines. With `None`, no field may leave its line.
    pub usual_width: Option<usize>,
}

impl RecordSplitter<'_> {
    /// Splits the record whose first line is `start..end` into `fields`.
    /// Returns the end of the record's last line.
    pub fn split(self, start: usize, end: usize, fields: &mut Vec<FieldSpan>) -> usize {
        fields.clear();

        // Most rows of a fast log are bare numbers, and take the quick way.
        let line = &self.text[start..end];
        if self.delimiter != BLANKS && memchr3(b'"', b'(', b'[', line).is_none() {
            self.split_at_every_delimiter(start, end, fields);
            return end;
        }
        self.split_field_by_field(start, end, fields)
    }

    /// Splits a line that has no quotes and no brackets.
    #[inline]
    fn split_at_every_delimiter(self, start: usize, end: usize, fields: &mut Vec<FieldSpan>) {
        let mut field_start = start;
        for offset in memchr_iter(self.delimiter, &self.text[start..end]) {
            let stop = start + offset;
            fields.push(FieldSpan::plain(self.skip_spaces(field_start, stop), stop));
            field_start = stop + 1;
        }

        fields.push(FieldSpan::plain(self.skip_spaces(field_start, end), end));
    }

    /// Splits any record, and returns the end of its last line.
    #[inline]
    fn split_field_by_field(
        self,
        start: usize,
        mut end: usize,
        fields: &mut Vec<FieldSpan>,
    ) -> usize {
        let mut position = start;
        loop {
            let field_start = self.skip_spaces(position, end);
            if self.delimiter == BLANKS && field_start == end {
                // Blanks at the end of a line start no further field.
                return end;
            }

            let enclosed = match self.text[..end].get(field_start) {
                Some(b'"') => self.quoted_field(start, field_start, end),
                Some(b'(' | b'[') => self.bracketed_field(field_start, end),
                _ => None,
            };
            let (field, stop) = enclosed.unwrap_or_else(|| self.plain_field(field_start, end));
            fields.push(field);

            if stop > end {
                // The field held line breaks, so the record goes on in a later line.
                end = line_end(self.text, stop);
            }
            if stop == end {
                return end;
            }
            position = stop + 1;
        }
    }

    /// The field from `start` to the next delimiter or the line's `end`, and its stop.
    #[inline]
    fn plain_field(self, start: usize, end: usize) -> (FieldSpan, usize) {
        // Most fields are a few bytes long, for which a plain loop beats `memchr`.
        let stop = self.text[start..end]
            .iter()
            .position(|&byte| self.is_delimiter(byte))
            .map_or(end, |length| start + length);
        (FieldSpan::plain(start, stop), stop)
    }

    /// The field that opens at `quote`, and its stop. `None` if the quote is an ordinary character.
    ///
    /// The record begins at `record_start`, and the quote's line ends at `end`.
    fn quoted_field(
        self,
        record_start: usize,
        quote: usize,
        end: usize,
    ) -> Option<(FieldSpan, usize)> {
        let search_end = if self.usual_width.is_some() {
            self.text.len().min(end + LOOKAHEAD_BYTES)
        } else {
            end
        };

        // The closing quote is the first that is not doubled.
        let mut field = FieldSpan::plain(quote + 1, quote + 1);
        loop {
            field.end += memchr(b'"', &self.text[field.end..search_end])?;
            let is_doubled = self.text[..search_end].get(field.end + 1) == Some(&b'"');
            if !is_doubled {
                break;
            }
            field.end += 2;
            field.has_doubled_quotes = true;
        }
        let stop = self.stop_after(field.end + 1)?;

        let spans_lines = field.end >= end;
        if spans_lines && self.would_swallow_a_record(record_start, end, field.end) {
            return None;
        }
        Some((field, stop))
    }

    /// Whether a field that ran on to `closing_quote` would join lines that are records of their
    /// own. That is so if `start..end` has the usual number of fields as it stands, and one of the
    /// later lines up to the quote has too.
    fn would_swallow_a_record(self, start: usize, mut end: usize, closing_quote: usize) -> bool {
        let Some(usual_width @ 2..) = self.usual_width else {
            return false;
        };

        let within_line = Self {
            usual_width: None,
            ..self
        };
        let mut fields = Vec::new();
        within_line.split(start, end, &mut fields);
        if fields.len() < usual_width {
            return false;
        }

        while end < closing_quote {
            let line_start = next_line_start(self.text, end);
            end = line_end(self.text, line_start);
            within_line.split(line_start, end, &mut fields);
            if fields.len() >= usual_width {
                return true;
            }
        }
        false
    }

    /// The vector, or list of vectors, whose bracket is at `open`, and its stop.
    ///
    /// It may hold only what numbers are spelt with. Otherwise a bracket that opens in one remark
    /// and closes in another would join the columns between them.
    fn bracketed_field(self, open: usize, end: usize) -> Option<(FieldSpan, usize)> {
        let mut depth = 0_usize;
        for (&byte, after_byte) in self.text[open..end].iter().zip(open + 1..) {
            match byte {
                b'0'..=b'9' | b'.' | b',' | b' ' | b'-' => {}
                b'(' | b'[' if depth < MAX_BRACKET_DEPTH => depth += 1,
                b')' | b']' if depth == 1 => {
                    let stop = self.stop_after(after_byte)?;
                    return Some((FieldSpan::plain(open, after_byte), stop));
                }
                b')' | b']' => depth -= 1,
                b';' | b'+' => {}
                _ if LETTERS_IN_VECTORS.contains(&byte.to_ascii_lowercase()) => {}
                _ => return None,
            }
        }
        None
    }

    /// The stop of a field whose closing quote or bracket is just before `from`.
    /// `None` if anything but spaces comes before the next delimiter or line break.
    fn stop_after(self, from: usize) -> Option<usize> {
        let stop = if self.delimiter == BLANKS {
            from
        } else {
            self.skip_spaces(from, self.text.len())
        };

        let ends_field = self
            .text
            .get(stop)
            .is_none_or(|&byte| self.is_delimiter(byte) || matches!(byte, b'\n' | b'\r'));
        ends_field.then_some(stop)
    }

    #[inline]
    fn is_delimiter(self, byte: u8) -> bool {
        byte == self.delimiter || (self.delimiter == BLANKS && byte == b'\t')
    }

    /// The first position in `from..end` that holds no space, or else `end`.
    /// Where blanks are the delimiter, tabs are skipped too.
    #[inline]
    fn skip_spaces(self, from: usize, end: usize) -> usize {
        let spaces = self.text[from..end]
            .iter()
            .take_while(|&&byte| byte == b' ' || (self.delimiter == BLANKS && byte == b'\t'))
            .count();
        from + spaces
    }
}
