//! An input table as plain cells, which a test alters and writes out again.

use rust_xlsxwriter::Workbook;

/// The last row and column that a sheet of Excel can have, counted from 0.
const LAST_ROW: u32 = 1_048_575;
const LAST_COLUMN: u16 = 16_383;

/// A table as rows of text. A header, if there is one, is row 0.
#[derive(Clone)]
pub struct Cells {
    pub rows: Vec<Vec<String>>,
}

/// How a workbook holds a cell that reads as a number.
#[derive(Clone, Copy, PartialEq)]
enum NumbersAs {
    Numbers,
    Text,
}

impl Cells {
    pub fn parse(csv: &str) -> Self {
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_reader(csv.as_bytes());

        let mut rows = Vec::new();
        for record in reader.into_records() {
            rows.push(record.unwrap().iter().map(String::from).collect());
        }
        Self { rows }
    }

    pub fn header(&self) -> &[String] {
        &self.rows[0]
    }

    /// The rows below the header.
    pub fn data_rows(&self) -> &[Vec<String>] {
        &self.rows[1..]
    }

    /// The cells of one column, without the header.
    pub fn column(&self, index: usize) -> impl Iterator<Item = &str> {
        self.data_rows().iter().map(move |row| row[index].as_str())
    }

    /// The index of the column with this name.
    pub fn find_column(&self, name: &str) -> Option<usize> {
        self.header().iter().position(|heading| heading == name)
    }

    /// A copy with a change to the list of rows.
    pub fn with(&self, change: impl FnOnce(&mut Vec<Vec<String>>)) -> Self {
        let mut changed = self.clone();
        change(&mut changed.rows);
        changed
    }

    /// A copy with one cell replaced.
    pub fn with_cell(&self, row: usize, column: usize, text: &str) -> Self {
        self.with(|rows| rows[row][column] = text.to_owned())
    }

    /// A copy with the same change to every row, the header included.
    pub fn with_each_row(&self, change: impl FnMut(&mut Vec<String>)) -> Self {
        self.with(|rows| rows.iter_mut().for_each(change))
    }

    /// A copy with the same change to every row below the header.
    pub fn with_each_data_row(&self, change: impl FnMut(&mut Vec<String>)) -> Self {
        self.with(|rows| rows[1..].iter_mut().for_each(change))
    }

    /// The table as delimited text, with quotes where a cell needs them.
    pub fn text(&self, delimiter: char) -> String {
        let mut text = String::new();
        for row in &self.rows {
            let fields: Vec<String> = row.iter().map(|cell| quote(cell, delimiter)).collect();
            text += &fields.join(&delimiter.to_string());
            text.push('\n');
        }
        text
    }

    pub fn csv(&self) -> Vec<u8> {
        self.text(',').into()
    }

    /// The table as the second of three sheets, with a stray cell in the farthest corner.
    pub fn workbook(&self) -> Vec<u8> {
        self.write_workbook(NumbersAs::Numbers)
    }

    /// Like [`Self::workbook`], but numbers are stored as text.
    pub fn workbook_of_text(&self) -> Vec<u8> {
        self.write_workbook(NumbersAs::Text)
    }

    fn write_workbook(&self, numbers_as: NumbersAs) -> Vec<u8> {
        let mut workbook = Workbook::new();
        let notes = workbook.add_worksheet();
        notes.write(0, 0, "Notes on this export").unwrap();

        let sheet = workbook.add_worksheet();
        for (cells, row) in self.rows.iter().zip(0..) {
            for (cell, column) in cells.iter().zip(0..) {
                if numbers_as == NumbersAs::Numbers
                    && let Ok(number) = cell.parse::<f64>()
                {
                    sheet.write(row, column, number).unwrap();
                } else {
                    sheet.write(row, column, cell).unwrap();
                }
            }
        }
        sheet.write(LAST_ROW, LAST_COLUMN, "x").unwrap();

        workbook.add_worksheet();
        workbook.save_to_buffer().unwrap()
    }
}

fn quote(cell: &str, delimiter: char) -> String {
    if cell.contains([delimiter, '"']) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell.to_owned()
    }
}

/// The numbers in a cell such as `3.5`, `(1, 2, 3)` or `[(1, 2)]`.
pub fn numbers_in(cell: &str) -> Vec<f64> {
    cell.split(['[', ']', '(', ')', ',', ' '])
        .filter_map(|number| number.parse().ok())
        .collect()
}
