//! Text tables with commas, semicolons or tabs.

use super::Sheet;
use crate::text;

const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// Enough lines to hold a title and the header.
const PROBE_LINES: usize = 60;

pub fn read(bytes: &[u8], fits: &dyn Fn(&Sheet) -> bool) -> Result<Sheet, String> {
    let text = text::decode(bytes)?;
    // Excel's own way to name the delimiter.
    let first_line = text.split(['\r', '\n']).next().unwrap_or_default();
    if let [b's', b'e', b'p', b'=', delimiter] = first_line.trim_matches('"').as_bytes() {
        // Excel does not count this line as a row.
        return split(&text[first_line.len()..], *delimiter, usize::MAX, 1);
    }
    let probes: Vec<(u8, Sheet)> = DELIMITERS
        .iter()
        .filter_map(|&delimiter| Some((delimiter, split(&text, delimiter, PROBE_LINES, 0).ok()?)))
        .collect();
    let fitting = probes.iter().find(|(_, probe)| fits(probe));
    let widest = || probes.iter().max_by_key(|(_, probe)| probe.lines.first().map_or(0, |line| line.cells.len()));
    split(&text, fitting.or_else(widest).map_or(b',', |(delimiter, _)| *delimiter), usize::MAX, 0)
}

/// `breaks_before` line breaks at the start of the text belong to a line that was cut off.
fn split(text: &str, delimiter: u8, most_lines: usize, breaks_before: usize) -> Result<Sheet, String> {
    let mut sheet = Sheet { decimal_comma: delimiter == b';', comma_separated: delimiter == b',', ..Sheet::default() };
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let line_break = if text.contains('\n') { b'\n' } else { b'\r' };
    let (mut counted_to, mut breaks) = (0, 0);
    while sheet.lines.len() < most_lines && reader.read_record(&mut record).map_err(|error| error.to_string())? {
        // The reader's own line count stands before the blank lines that it passes over.
        let from = record.position().map_or(0, |position| position.byte() as usize);
        let start = from + text.as_bytes()[from..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
        breaks += memchr::memchr_iter(line_break, &text.as_bytes()[counted_to..start]).count();
        counted_to = start;
        for (column, field) in record.iter().enumerate() {
            sheet.push_text((breaks + 1).saturating_sub(breaks_before), column, field)?;
        }
    }
    Ok(sheet)
}
