//! Splits delimited text into records and fields.
//!
//! It reads all that RFC 4180 allows. It is not the `csv` crate because logs are seldom written by a CSV library: a quote
//! that nothing closes would swallow the rows after it there, and a vector in brackets would fall apart at its commas.

use std::borrow::Cow;
use std::io::Read;

use memchr::{memchr, memchr_iter, memchr2, memchr3};

use crate::limits;
use crate::text::TextSource;

/// As a delimiter, it stands for any run of spaces and tabs.
pub const BLANKS: u8 = b' ';

/// How much text a field in quotes may span beyond its own line.
const LOOKAHEAD_BYTES: usize = 1 << 17;

#[derive(Debug, Clone, Copy)]
struct Field {
    start: usize,
    end: usize,
    has_doubled_quotes: bool,
}

impl Field {
    fn plain(start: usize, end: usize) -> Self {
        Self {
            start,
            end,
            has_doubled_quotes: false,
        }
    }
}

/// Holds one record at a time, however long the file.
pub struct Fields<R> {
    pub source: TextSource<R>,
    delimiter: u8,
    text: String,
    /// Where the next record begins in `text`, and on which line.
    next_start: usize,
    next_line: usize,
    fields: Vec<Field>,
    /// How many fields the last record had that was not blank.
    usual_width: usize,
}

fn line_end(text: &[u8], from: usize) -> usize {
    memchr2(b'\n', b'\r', &text[from..]).map_or(text.len(), |length| from + length)
}

/// Where the line after the one that ends here begins. Python on Windows may write `\r\r\n` for one break.
fn after_break(text: &[u8], end: usize) -> usize {
    let returns = text[end..]
        .iter()
        .take(2)
        .take_while(|&&byte| byte == b'\r')
        .count();
    if text.get(end + returns) == Some(&b'\n') {
        end + returns + 1
    } else {
        text.len().min(end + 1)
    }
}

impl<R: Read> Fields<R> {
    pub fn new(bytes: R, delimiter: u8) -> Self {
        let source = TextSource::new(bytes);
        Self {
            source,
            delimiter,
            text: String::new(),
            next_start: 0,
            next_line: 1,
            fields: Vec::new(),
            usual_width: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// Empty past the record's end.
    #[inline]
    pub fn get(&self, index: usize) -> Cow<'_, str> {
        match self.fields.get(index) {
            Some(field) if field.has_doubled_quotes => self.text[field.start..field.end]
                .replace("\"\"", "\"")
                .into(),
            Some(field) => self.text[field.start..field.end].into(),
            None => "".into(),
        }
    }

    /// Moves to the next record, and gives the line on which it begins.
    pub fn advance(&mut self) -> Result<Option<usize>, String> {
        let mut end = line_end(self.text.as_bytes(), self.next_start);
        while self.text.len() - end < LOOKAHEAD_BYTES {
            let length = end - self.next_start;
            if length > limits::LINE_BYTES {
                return Err(format!(
                    "row {} is longer than the limit of {} MiB",
                    self.next_line,
                    limits::LINE_BYTES >> 20
                ));
            }
            if self.source.has_ended() {
                break;
            }
            self.text.drain(..std::mem::take(&mut self.next_start));
            self.source.append_to(&mut self.text)?;
            end = line_end(self.text.as_bytes(), length);
        }
        if self.next_start == self.text.len() {
            return Ok(None);
        }
        let text = self.text.as_bytes();
        let line = self.next_line;
        let splitter = Splitter {
            text,
            delimiter: self.delimiter,
            usual_width: Some(self.usual_width),
        };
        let record_end = splitter.split(self.next_start, end, &mut self.fields);
        while end < record_end {
            end = line_end(text, after_break(text, end));
            self.next_line += 1;
        }
        if record_end > self.next_start {
            self.usual_width = self.fields.len();
        }
        self.next_start = after_break(text, record_end);
        self.next_line += 1;
        Ok(Some(line))
    }
}

#[derive(Clone, Copy)]
struct Splitter<'a> {
    text: &'a [u8],
    delimiter: u8,
    /// `None` keeps every field within its line.
    usual_width: Option<usize>,
}

impl Splitter<'_> {
    /// Splits the record whose first line is `start..end`, and returns the end of its last line.
    fn split(self, start: usize, mut end: usize, fields: &mut Vec<Field>) -> usize {
        fields.clear();
        // Most rows of a fast log are bare numbers.
        let line = &self.text[start..end];
        if self.delimiter != BLANKS && memchr3(b'"', b'(', b'[', line).is_none() {
            let mut first = start;
            for stop in memchr_iter(self.delimiter, line)
                .map(|length| start + length)
                .chain([end])
            {
                fields.push(Field::plain(self.past_spaces(first, stop), stop));
                first = stop + 1;
            }
            return end;
        }
        let mut at = start;
        loop {
            let first = self.past_spaces(at, end);
            if self.delimiter == BLANKS && first == end {
                return end;
            }
            let enclosed = match self.text[..end].get(first) {
                Some(b'"') => self.quoted(start, first, end),
                Some(b'(' | b'[') => self.bracketed(first, end),
                _ => None,
            };
            let (field, stop) = enclosed.unwrap_or_else(|| {
                // Most fields are a few bytes long, for which a plain loop beats the library's search.
                let stop = self.text[first..end]
                    .iter()
                    .position(|&byte| self.is_delimiter(byte))
                    .map_or(end, |n| first + n);
                (Field::plain(first, stop), stop)
            });
            fields.push(field);
            if stop > end {
                end = line_end(self.text, stop);
            }
            if stop == end {
                return end;
            }
            at = stop + 1;
        }
    }

    #[inline]
    fn is_delimiter(self, byte: u8) -> bool {
        byte == self.delimiter || (self.delimiter == BLANKS && byte == b'\t')
    }

    #[inline]
    fn past_spaces(self, from: usize, end: usize) -> usize {
        from + self.text[from..end]
            .iter()
            .take_while(|&&byte| byte == b' ' || (self.delimiter == BLANKS && byte == b'\t'))
            .count()
    }

    /// Where the field stops, if nothing but spaces is left of it from here.
    fn stop_at(self, from: usize) -> Option<usize> {
        let stop = if self.delimiter == BLANKS {
            from
        } else {
            self.past_spaces(from, self.text.len())
        };
        self.text
            .get(stop)
            .is_none_or(|&byte| self.is_delimiter(byte) || matches!(byte, b'\n' | b'\r'))
            .then_some(stop)
    }

    /// The field that this quote opens, and where it stops. `None` if the quote is only a character.
    fn quoted(self, line_start: usize, quote: usize, end: usize) -> Option<(Field, usize)> {
        let reach = if self.usual_width.is_some() {
            self.text.len().min(end + LOOKAHEAD_BYTES)
        } else {
            end
        };
        let mut field = Field::plain(quote + 1, quote + 1);
        loop {
            field.end += memchr(b'"', &self.text[field.end..reach])?;
            if self.text[..reach].get(field.end + 1) != Some(&b'"') {
                break;
            }
            field.end += 2;
            field.has_doubled_quotes = true;
        }
        let stop = self.stop_at(field.end + 1)?;
        (field.end < end || !self.would_swallow_a_record(line_start, end, field.end))
            .then_some((field, stop))
    }

    /// Whether this line is a whole record as it stands, and so is one of those up to the closing quote.
    fn would_swallow_a_record(self, start: usize, mut end: usize, closing: usize) -> bool {
        let Some(width @ 2..) = self.usual_width else {
            return false;
        };
        let mut fields = Vec::new();
        let mut is_whole = |start: usize, end: usize| {
            Self {
                usual_width: None,
                ..self
            }
            .split(start, end, &mut fields);
            fields.len() >= width
        };
        if !is_whole(start, end) {
            return false;
        }
        while end < closing {
            let next = after_break(self.text, end);
            end = line_end(self.text, next);
            if is_whole(next, end) {
                return true;
            }
        }
        false
    }

    /// A vector, or a list of them, whose own commas stand unquoted.
    fn bracketed(self, open: usize, end: usize) -> Option<(Field, usize)> {
        let mut depth = 0_usize;
        for (&byte, after) in self.text[open..end].iter().zip(open + 1..) {
            match byte {
                b'0'..=b'9' | b'.' | b',' | b' ' | b'-' => {}
                b'(' | b'[' if depth < 3 => depth += 1,
                b')' | b']' if depth == 1 => {
                    return Some((Field::plain(open, after), self.stop_at(after)?));
                }
                b')' | b']' => depth -= 1,
                // Only what numbers are spelt with, so that two remarks in brackets never join the columns between them.
                b';' | b'+' => {}
                _ if b"nafitruelsyxz=".contains(&byte.to_ascii_lowercase()) => {}
                _ => return None,
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Fields;
    use crate::testing::seeded;

    fn records(text: &str) -> Vec<(usize, Vec<String>)> {
        let mut fields = Fields::new(text.as_bytes(), b',');
        let mut records = Vec::new();
        while let Some(line) = fields.advance().unwrap() {
            records.push((
                line,
                (0..fields.len())
                    .map(|index| fields.get(index).into_owned())
                    .collect(),
            ));
        }
        records
    }

    fn shown(text: &str) -> String {
        crate::text::joined(
            records(text)
                .iter()
                .map(|(line, fields)| format!("{line}:{}", fields.join("|"))),
            " ",
        )
    }

    #[test]
    fn a_stray_quote_is_a_character_and_a_note_may_span_lines() {
        assert_eq!(
            shown("t,n\n1,\"a\n2,\n3,\"b\n"),
            "1:t|n 2:1|\"a 3:2| 4:3|\"b"
        );
        assert_eq!(
            shown("t,n,x\n1,\"a,5\n2,b\",6\n"),
            "1:t|n|x 2:1|\"a|5 3:2|b\"|6"
        );
        assert_eq!(shown("n,p\n\"a,\"(1, 2)\"\n"), "1:n|p 2:\"a|(1, 2)");
        assert_eq!(
            shown("t,x,n\n1,5,\"a\nb, c\"\n2,6,5\" tall"),
            "1:t|x|n 2:1|5|a\nb, c 4:2|6|5\" tall"
        );
    }

    #[test]
    fn a_vector_in_brackets_is_one_field_and_remarks_are_not() {
        assert_eq!(
            shown("1, (1.5, -2e-3, NaN),[(1, 2), (3, 4)]"),
            "1:1|(1.5, -2e-3, NaN)|[(1, 2), (3, 4)]"
        );
        assert_eq!(shown("(good,5,bad)"), "1:(good|5|bad)");
    }

    #[test]
    fn every_line_break_counts_once_and_blocks_leave_no_seam() {
        assert_eq!(shown("a\r\nb\rc\r\r\nd\n\ne"), "1:a 2:b 3:c 4:d 5: 6:e");
        let long: String = (0..40_000)
            .map(|row| format!("{row},\"é\r\n\",x\r\n"))
            .collect();
        let expected = (0..40_000).map(|row| {
            (
                2 * row + 1,
                vec![row.to_string(), "é\r\n".into(), "x".into()],
            )
        });
        assert!(records(&long).into_iter().eq(expected));
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn what_the_csv_crate_writes_reads_back(rows in prop::collection::vec(["[a\",é]{0,5}|[a\"]{1,3}\n[a\",]{1,5}", "[1,]{1,4}", "[b\";]{0,3}", "x"], 1..8)) {
            let mut writer = csv::Writer::from_writer(Vec::new());
            rows.iter().for_each(|row| writer.write_record(row).unwrap());
            let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
            prop_assert_eq!(records(&text).into_iter().map(|(_, fields)| fields).collect::<Vec<_>>(), rows);
        }
    }
}
