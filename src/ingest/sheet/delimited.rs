//! Text tables with commas, semicolons or tabs.

use super::Sheet;
use super::fields::Fields;

const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// Enough lines to hold a title and the header.
const PROBE_LINES: usize = 60;

pub fn read(bytes: &[u8], fits: &dyn Fn(&Sheet) -> bool) -> Result<Sheet, String> {
    // Excel's own way to name the delimiter. It does not count this line as a row.
    let mut lines = Fields::new(bytes, b'\n');
    if let (Some(_), [b's', b'e', b'p', b'=', delimiter]) = (lines.advance()?, lines.get(0).as_bytes()) {
        return split(bytes, *delimiter, usize::MAX, 1);
    }
    let probes: Vec<(u8, Sheet)> = DELIMITERS
        .iter()
        .filter_map(|&delimiter| Some((delimiter, split(bytes, delimiter, PROBE_LINES, 0).ok()?)))
        .collect();
    let fitting = probes.iter().find(|(_, probe)| fits(probe));
    let widest = || probes.iter().max_by_key(|(_, probe)| probe.lines.first().map_or(0, |line| line.cells.len()));
    split(bytes, fitting.or_else(widest).map_or(b',', |(delimiter, _)| *delimiter), usize::MAX, 0)
}

fn split(bytes: &[u8], delimiter: u8, most_lines: usize, skipped_lines: usize) -> Result<Sheet, String> {
    let mut sheet = Sheet { delimiter: Some(delimiter), ..Sheet::default() };
    let mut fields = Fields::new(bytes, delimiter);
    while sheet.lines.len() < most_lines
        && let Some(line) = fields.advance()?
    {
        if line > skipped_lines {
            for column in 0..fields.len() {
                sheet.push_text(line - skipped_lines, column, &fields.get(column))?;
            }
        }
    }
    Ok(Sheet { encoding_was_guessed: fields.source.is_guessed(), ..sheet })
}
