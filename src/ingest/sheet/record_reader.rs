//! Reads delimited text one record at a time, in bounded memory.
//!
//! A record is one row of the table. It is usually one line, but a field in quotes may hold line
//! breaks. This module keeps enough text in a buffer and counts the lines; `record_splitter` finds
//! the fields.

use std::borrow::Cow;
use std::io::Read;

use super::record_splitter::{
    FieldSpan, LOOKAHEAD_BYTES, RecordSplitter, line_end, next_line_start,
};
use crate::limits;
use crate::text::TextSource;

/// A cursor over the records of a text file. It holds one at a time, however long the file.
pub struct RecordReader<R> {
    source: TextSource<R>,
    delimiter: u8,
    /// A stretch of the file that includes the current record.
    buffer: String,
    /// Where the next record begins in `buffer`.
    next_start: usize,
    /// The line on which the next record begins, counted from 1.
    next_line: usize,
    /// Where the current record's fields lie in `buffer`.
    fields: Vec<FieldSpan>,
    /// How many fields there were in the last record that was not blank.
    usual_width: usize,
}

impl<R: Read> RecordReader<R> {
    /// A reader that stands before the first record.
    pub fn new(bytes: R, delimiter: u8) -> Self {
        Self {
            source: TextSource::new(bytes),
            delimiter,
            buffer: String::new(),
            next_start: 0,
            next_line: 1,
            fields: Vec::new(),
            usual_width: 0,
        }
    }

    /// Whether the text so far was neither UTF-8 nor UTF-16, and was taken for Windows-1252.
    pub fn encoding_was_guessed(&self) -> bool {
        self.source.is_encoding_guessed()
    }

    /// The number of fields in the current record.
    pub fn field_count(&self) -> usize {
        self.fields.len()
    }

    /// A field of the current record, without its quotes. It is empty past the record's end.
    #[inline]
    pub fn field(&self, index: usize) -> Cow<'_, str> {
        let Some(field) = self.fields.get(index) else {
            return Cow::Borrowed("");
        };

        let text = &self.buffer[field.start..field.end];
        if field.has_doubled_quotes {
            Cow::Owned(text.replace("\"\"", "\""))
        } else {
            Cow::Borrowed(text)
        }
    }

    /// Moves to the next record and returns the line on which it begins, or `None` at the end.
    pub fn advance(&mut self) -> Result<Option<usize>, String> {
        let first_line_end = self.buffer_next_line()?;
        if self.next_start == self.buffer.len() {
            return Ok(None);
        }

        let text = self.buffer.as_bytes();
        let splitter = RecordSplitter {
            text,
            delimiter: self.delimiter,
            usual_width: Some(self.usual_width),
        };
        let record_end = splitter.split(self.next_start, first_line_end, &mut self.fields);
        if record_end > self.next_start {
            self.usual_width = self.fields.len();
        }

        // Move past the record's first line, and any more that a field in quotes spans.
        let first_line = self.next_line;
        self.next_line += 1;
        let mut end = first_line_end;
        while end < record_end {
            end = line_end(text, next_line_start(text, end));
            self.next_line += 1;
        }
        self.next_start = next_line_start(text, record_end);

        Ok(Some(first_line))
    }

    /// Reads on until the buffer holds the next line and the lookahead after it, or the file ends.
    /// Returns where that line ends in the buffer.
    #[inline]
    fn buffer_next_line(&mut self) -> Result<usize, String> {
        let mut end = line_end(self.buffer.as_bytes(), self.next_start);

        while self.buffer.len() - end < LOOKAHEAD_BYTES {
            let length_so_far = end - self.next_start;
            if length_so_far > limits::LINE_BYTES {
                return Err(format!(
                    "row {} is longer than the limit of {} MiB",
                    self.next_line,
                    limits::LINE_BYTES >> 20
                ));
            }
            if self.source.has_ended() {
                break;
            }

            // Drop the records that are done with, which moves this line to the buffer's start.
            self.buffer.drain(..self.next_start);
            self.next_start = 0;
            self.source.append_next_block(&mut self.buffer)?;
            end = line_end(self.buffer.as_bytes(), length_so_far);
        }

        Ok(end)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::RecordReader;
    use crate::testing::seeded_proptest_config;
    use crate::text::joined;

    /// The records of comma-separated text, each as its first line's number and its fields.
    fn records(text: &str) -> Vec<(usize, Vec<String>)> {
        let mut reader = RecordReader::new(text.as_bytes(), b',');
        let mut records = Vec::new();
        while let Some(line) = reader.advance().unwrap() {
            let fields = (0..reader.field_count())
                .map(|index| reader.field(index).into_owned())
                .collect();
            records.push((line, fields));
        }
        records
    }

    /// The records written as `LINE:FIELD|FIELD`, with spaces between them.
    fn shown(text: &str) -> String {
        let written = records(text)
            .into_iter()
            .map(|(line, fields)| format!("{line}:{}", fields.join("|")));
        joined(written, " ")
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

        // Records of two lines each, and enough of them for the buffer to be refilled.
        let mut long = String::new();
        let mut expected = Vec::new();
        for row in 0..40_000 {
            long += &format!("{row},\"é\r\n\",x\r\n");
            let fields = vec![row.to_string(), "é\r\n".into(), "x".into()];
            expected.push((2 * row + 1, fields));
        }
        assert!(records(&long) == expected);
    }

    /// Rows of four fields that are rich in quotes, commas and line breaks.
    fn awkward_rows() -> impl Strategy<Value = Vec<[String; 4]>> {
        let field_patterns = [
            "[a\",é]{0,5}|[a\"]{1,3}\n[a\",]{1,5}",
            "[1,]{1,4}",
            "[b\";]{0,3}",
            "x",
        ];
        prop::collection::vec(field_patterns, 1..8)
    }

    proptest! {
        #![proptest_config(seeded_proptest_config())]

        #[test]
        fn what_the_csv_crate_writes_reads_back(rows in awkward_rows()) {
            let mut writer = csv::Writer::from_writer(Vec::new());
            for row in &rows {
                writer.write_record(row).unwrap();
            }
            let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();

            let read_back: Vec<_> = records(&text).into_iter().map(|(_, fields)| fields).collect();
            prop_assert_eq!(read_back, rows);
        }
    }
}
