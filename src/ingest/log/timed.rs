//! A table whose rows each have a time, and perhaps belong to one of several participants.
//!
//! Logs and the tables that go with them are all of this kind. This module does what they have in
//! common: it filters the rows, skips comments, and reads each row's time and participant.

use super::clock::TimeColumn;
use super::time::Timestamp;
use crate::config::{LogSettings, Names, RowFilter};
use crate::error::Problem;
use crate::ingest::pattern::is_like;
use crate::ingest::sheet::{Column, HeadedSheet, RowStream, StreamedRow};
use crate::study::{Input, TRIAL_SEPARATOR};

/// The names of the columns by which a [`TimedTable`] is read.
pub struct TimedColumnNames<'a> {
    pub time: &'a str,
    /// The column that names the participant, and perhaps a second that names the trial.
    pub participant: Option<&'a Names>,
    /// The values that a row must have in certain columns to be kept.
    pub filters: Vec<&'a RowFilter>,
    /// The other columns that the table must have.
    pub values: Vec<&'a str>,
    /// The names of all the columns, for a file without a header. Otherwise it is empty.
    pub header: &'a [String],
}

/// An open table with a column of times.
pub struct TimedTable<'a> {
    stream: RowStream<'a>,
    pub clock: TimeColumn,
    /// Empty if the table does not name its participants.
    participant_columns: Vec<Column>,
    filters: Vec<ColumnFilter<'a>>,
}

/// Keeps the rows that have a certain value in one column.
struct ColumnFilter<'a> {
    column: Column,
    /// The value, which matches in any case and may hold `*`.
    pattern: &'a str,
}

impl ColumnFilter<'_> {
    #[inline]
    fn accepts(&self, row: &StreamedRow) -> bool {
        row.get(&self.column)
            .is_some_and(|cell| is_like(self.pattern, &cell.text()))
    }
}

impl<'a> TimedTable<'a> {
    /// Reads a table's header, which must have all the named columns, and finds its unit of time.
    pub fn open(
        input: Input<'a>,
        names: TimedColumnNames<'a>,
        settings: &LogSettings,
    ) -> Result<Self, Problem> {
        let participant_names: Vec<&str> = names
            .participant
            .into_iter()
            .flat_map(Names::iter)
            .collect();
        let wanted_values: Vec<_> = names.filters.into_iter().flatten().collect();

        let mut required = vec![names.time];
        required.extend(&names.values);
        required.extend(&participant_names);
        required.extend(wanted_values.iter().map(|(name, _)| name.as_str()));
        let stream = RowStream::open(input, &required, names.header)?;
        let head = &stream.head;

        let time_column = head.column(names.time)?;
        let clock = TimeColumn::new(head, time_column, settings).map_err(|cause| {
            Problem::new(&head.file, cause).at(format!("column `{}`", names.time))
        })?;

        let mut participant_columns = Vec::new();
        for name in participant_names {
            participant_columns.push(head.column(name)?);
        }

        let mut filters = Vec::new();
        for (name, pattern) in wanted_values {
            let column = head.column(name)?;
            filters.push(ColumnFilter { column, pattern });
        }

        Ok(Self {
            stream,
            clock,
            participant_columns,
            filters,
        })
    }

    /// The header and the first rows, in which columns are looked up.
    pub fn head(&self) -> &HeadedSheet {
        &self.stream.head
    }

    /// Whether a column says whose each row is.
    pub fn has_participants(&self) -> bool {
        !self.participant_columns.is_empty()
    }

    /// Whether the settings ask for only some of the rows.
    pub fn is_filtered(&self) -> bool {
        !self.filters.is_empty()
    }

    /// Visits each row that passes the filters, with its participant's name and its time.
    ///
    /// The name is empty if the table has no such column. `values` are the columns that `visit`
    /// reads.
    pub fn for_each_row(
        &self,
        values: &[&Column],
        mut visit: impl FnMut(&StreamedRow, &str, Timestamp) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        let mut used = vec![&self.clock.column];
        used.extend(&self.participant_columns);
        used.extend(self.filters.iter().map(|filter| &filter.column));
        used.extend(values);

        let mut name = String::new();
        self.stream.for_each_row(&used, &mut |row| {
            if !self.filters.iter().all(|filter| filter.accepts(row)) {
                return Ok(());
            }

            let time = match self.clock.read(row) {
                Ok(time) => time,
                Err(_) if row.is_comment() || self.repeats_header(row, &used) => return Ok(()),
                Err(what) => return Err(row.expected(&self.clock.column, what)),
            };

            self.read_participant(row, &mut name)?;
            visit(row, &name, time)
        })
    }

    /// Writes a row's participant into `name`. Two columns are joined as `PARTICIPANT/TRIAL`.
    #[inline]
    fn read_participant(&self, row: &StreamedRow, name: &mut String) -> Result<(), Problem> {
        name.clear();
        for column in &self.participant_columns {
            let Some(cell) = row.get(column) else {
                return Err(row.expected(column, "a participant"));
            };
            if !name.is_empty() {
                name.push_str(TRIAL_SEPARATOR);
            }
            name.push_str(&cell.text());
        }
        Ok(())
    }

    /// Whether a row repeats the header or a row of units, as in files that were appended to each
    /// other. A header with the columns in another order does not count.
    fn repeats_header(&self, row: &StreamedRow, used: &[&Column]) -> bool {
        used.iter().all(|column| {
            let headings = self.head().headings(column);
            row.get(column)
                .is_some_and(|cell| headings.iter().any(|heading| *heading == cell.text()))
        })
    }
}
