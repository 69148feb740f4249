//! Loads a text table, and finds out whether commas, semicolons, tabs, bars or spaces divide it.

use super::record_reader::RecordReader;
use super::record_splitter::BLANKS;
use super::{Sheet, SheetTest};
use crate::study::Input;

/// The delimiters, in the order in which they are tried.
const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', BLANKS];

/// How many lines each delimiter is tried on: enough to hold a title and the header.
const PROBE_LINES: usize = 60;

/// Reads up to `max_lines` lines that hold something.
pub fn read(input: &Input, is_wanted: SheetTest, max_lines: usize) -> Result<Sheet, String> {
    if let Some(delimiter) = declared_delimiter(input)? {
        // Excel does not count the declaration as a row, so our row numbers do not either.
        let skipped_lines = 1;
        return split(input, delimiter, max_lines, skipped_lines);
    }

    let delimiter = guess_delimiter(input, is_wanted);
    split(input, delimiter, max_lines, 0)
}

/// The delimiter from a first line such as `sep=;`, which is Excel's way to name it.
fn declared_delimiter(input: &Input) -> Result<Option<u8>, String> {
    // With a line break for the delimiter, the whole line is one field.
    let mut lines = RecordReader::new(input.reader()?, b'\n');
    if lines.advance()?.is_none() {
        return Ok(None);
    }

    match lines.field(0).as_bytes() {
        [b's', b'e', b'p', b'=', delimiter] => Ok(Some(*delimiter)),
        _ => Ok(None),
    }
}

/// The first delimiter that gives the wanted table, or else the one that gives the most columns.
fn guess_delimiter(input: &Input, is_wanted: SheetTest) -> u8 {
    let mut best_delimiter = b',';
    let mut best_width = 0;

    for delimiter in DELIMITERS {
        let Ok(probe) = split(input, delimiter, PROBE_LINES, 0) else {
            continue;
        };
        if is_wanted(&probe) {
            return delimiter;
        }

        // Any sentence has blanks, so they count only if nothing else gives two columns.
        let is_eligible = delimiter != BLANKS || best_width < 2;
        let width = probe.lines.last().map_or(0, |line| line.cells.len());
        if is_eligible && width > best_width {
            best_delimiter = delimiter;
            best_width = width;
        }
    }

    best_delimiter
}

/// Splits the text at one delimiter. Rows are numbered from the first after `skipped_lines`.
fn split(
    input: &Input,
    delimiter: u8,
    max_lines: usize,
    skipped_lines: usize,
) -> Result<Sheet, String> {
    let mut sheet = Sheet {
        delimiter: Some(delimiter),
        skipped_lines,
        ..Sheet::default()
    };

    let mut reader = RecordReader::new(input.reader()?, delimiter);
    while sheet.lines.len() < max_lines
        && let Some(line) = reader.advance()?
    {
        if line <= skipped_lines {
            continue;
        }
        for column in 0..reader.field_count() {
            sheet.push_text(line - skipped_lines, column, &reader.field(column))?;
        }
    }

    sheet.encoding_was_guessed = reader.encoding_was_guessed();
    Ok(sheet)
}
