//! The many ways in which people and programs save one and the same table.

use encoding_rs::WINDOWS_1252;

use super::Cells;

/// One way to save a file. It should be read just as the plain file is.
pub struct FileVariant {
    /// What is special about it, for the message of a failure.
    pub name: &'static str,
    pub bytes: Vec<u8>,
}

impl FileVariant {
    pub fn new(name: &'static str, bytes: impl Into<Vec<u8>>) -> Self {
        Self {
            name,
            bytes: bytes.into(),
        }
    }
}

/// The same text in other encodings, and with the line ends of Windows.
pub fn encodings(text: &str) -> Vec<FileVariant> {
    let marked = format!("\u{feff}{text}");
    vec![
        FileVariant::new("a byte-order mark", marked.clone()),
        FileVariant::new("UTF-16, little-endian", utf16(&marked, u16::to_le_bytes)),
        FileVariant::new("UTF-16, big-endian", utf16(&marked, u16::to_be_bytes)),
        FileVariant::new("UTF-16 without a mark", utf16(text, u16::to_le_bytes)),
        FileVariant::new("Windows-1252", windows_1252(text)),
        FileVariant::new("CRLF", text.replace('\n', "\r\n")),
    ]
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    let (bytes, ..) = WINDOWS_1252.encode(text);
    bytes.into()
}

impl Cells {
    /// The same table as Windows and Excel save it.
    pub fn dialects(&self) -> Vec<FileVariant> {
        let decimal_commas = self.with_each_row(|row| {
            for cell in row {
                if cell.parse::<f64>().is_ok() {
                    *cell = cell.replace('.', ",");
                }
            }
        });

        let mut variants = encodings(&self.text(','));
        variants.extend([
            FileVariant::new("semicolons and decimal commas", decimal_commas.text(';')),
            FileVariant::new("a `sep=` line", format!("sep=;\r\n{}", self.text(';'))),
            FileVariant::new("tabs", self.text('\t')),
            FileVariant::new("extra sheets and a far cell", self.workbook()),
            FileVariant::new("numbers stored as text", self.workbook_of_text()),
        ]);
        variants
    }

    /// The same table as people lay it out. It must have a header.
    pub fn layouts(&self) -> Vec<FileVariant> {
        let width = self.header().len();

        let capitals = self.with(|rows| {
            for name in &mut rows[0] {
                *name = format!(" {} ", name.to_uppercase().replace('_', " "));
            }
        });
        let titled = self.with(|rows| {
            rows.insert(0, vec!["Export of 3 März, second try".into()]);
            rows.insert(1, Vec::new());
        });
        let with_units = self.with(|rows| {
            let units = ["[s]", "-"].into_iter().cycle().take(width);
            rows.insert(1, units.map(String::from).collect());
        });
        let with_blank_rows = self.with(|rows| {
            rows.insert(3, vec![String::new(); width]);
            rows.insert(4, Vec::new());
        });
        let reordered = self.with_each_row(|row| row.reverse());
        let widened = self.with_each_row(|row| row.insert(1, "note".into()));

        vec![
            FileVariant::new("headers in capitals, with spaces", capitals.csv()),
            FileVariant::new("a title", titled.csv()),
            FileVariant::new("a row of units", with_units.csv()),
            FileVariant::new("a title in Windows-1252", windows_1252(&titled.text(';'))),
            FileVariant::new("a title in a workbook", titled.workbook()),
            FileVariant::new("blank rows", with_blank_rows.csv()),
            FileVariant::new("reordered columns", reordered.csv()),
            FileVariant::new("an extra column", widened.csv()),
        ]
    }
}
