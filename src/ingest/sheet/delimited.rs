//! Text tables with commas, semicolons, tabs or spaces.

use super::fields::{BLANKS, Fields};
use super::{Fits, Sheet};
use crate::study::Input;

const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// Enough lines to hold a title and the header.
const PROBE_LINES: usize = 60;

pub fn read(input: &Input, fits: Fits, most_lines: usize) -> Result<Sheet, String> {
    // Excel's own way to name the delimiter. It does not count this line as a row.
    let mut lines = Fields::new(input.reader()?, b'\n');
    if let (Some(_), [b's', b'e', b'p', b'=', delimiter]) =
        (lines.advance()?, lines.get(0).as_bytes())
    {
        return split(input, *delimiter, most_lines, 1);
    }
    let mut widest = (0, b',');
    for delimiter in DELIMITERS.into_iter().chain([BLANKS]) {
        let Ok(probe) = split(input, delimiter, PROBE_LINES, 0) else {
            continue;
        };
        if fits(&probe) {
            return split(input, delimiter, most_lines, 0);
        }
        // Any sentence has blanks, so they are the last resort.
        let width = probe.lines.last().map_or(0, |line| line.cells.len());
        if width > widest.0 && (delimiter != BLANKS || widest.0 < 2) {
            widest = (width, delimiter);
        }
    }
    split(input, widest.1, most_lines, 0)
}

fn split(
    input: &Input,
    delimiter: u8,
    most_lines: usize,
    skipped_lines: usize,
) -> Result<Sheet, String> {
    let mut sheet = Sheet {
        delimiter: Some(delimiter),
        skipped_lines,
        ..Sheet::default()
    };
    let mut fields = Fields::new(input.reader()?, delimiter);
    while sheet.lines.len() < most_lines
        && let Some(line) = fields.advance()?
    {
        if line > skipped_lines {
            for column in 0..fields.len() {
                sheet.push_text(line - skipped_lines, column, &fields.get(column))?;
            }
        }
    }
    Ok(Sheet {
        encoding_was_guessed: fields.source.is_guessed(),
        ..sheet
    })
}
