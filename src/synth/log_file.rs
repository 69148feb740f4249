//! Writes synthetic logs in the layout of the real study's, as CSV or as an Excel workbook.

use std::fmt::Display;

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Workbook, XlsxError};

use super::school::LogPosition;
use crate::text::joined;

const COLUMNS: [&str; 5] = ["t", "self_pos", "gun", "npcs", "robot"];

/// One frame of a log.
pub struct LogLine {
    pub time_s: f64,
    /// The columns after the time. Without robots, the last of them is missing.
    pub cells: Vec<String>,
}

/// A position and its flags as a tuple, such as `(12.0, 45.5, 4.0, 1)`.
pub fn position_cell([x, y, z]: LogPosition, flags: &[bool]) -> String {
    let mut text = format!("({x:.1}, {y:.1}, {z:.1}");
    for &flag in flags {
        text += if flag { ", 1" } else { ", 0" };
    }
    text + ")"
}

/// A list of tuples in square brackets.
pub fn list_cell(tuples: impl Iterator<Item = impl Display>) -> String {
    format!("[{}]", joined(tuples, ", "))
}

/// The names of the columns that these lines fill.
fn header(lines: &[LogLine]) -> &'static [&'static str] {
    let cells = lines.first().map_or(0, |line| line.cells.len());
    &COLUMNS[..1 + cells]
}

/// The bytes of a CSV file. The cells hold commas, so they are quoted.
pub fn csv(lines: &[LogLine]) -> Vec<u8> {
    let mut text = header(lines).join(",") + "\n";
    for line in lines {
        let cells = line.cells.join("\",\"");
        text += &format!("{},\"{cells}\"\n", line.time_s);
    }
    text.into_bytes()
}

/// The bytes of an Excel workbook with one sheet.
pub fn workbook(lines: &[LogLine]) -> Result<Vec<u8>, XlsxError> {
    // A fixed date keeps the bytes the same from run to run.
    let created = ExcelDateTime::from_ymd(2000, 1, 1)?;
    let properties = DocProperties::new()
        .set_title("Synthetic log")
        .set_creation_datetime(&created);

    let mut workbook = Workbook::new();
    workbook.set_properties(&properties);

    let sheet = workbook.add_worksheet();
    sheet.set_name("synthetic")?;
    sheet.write_row(0, 0, header(lines).iter().copied())?;
    for (line, row) in lines.iter().zip(1..) {
        sheet.write(row, 0, line.time_s)?;
        sheet.write_row(row, 1, &line.cells)?;
    }

    workbook.save_to_buffer()
}
