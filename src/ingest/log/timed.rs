//! A table whose rows each belong to a moment, and perhaps to one of several participants.

use super::clock::Clock;
use super::time::Time;
use crate::config::{LogSettings, Names, RowFilter};
use crate::error::Problem;
use crate::ingest::pattern::is_like;
use crate::ingest::sheet::{Column, Stream, StreamedRow};
use crate::study::{Input, TRIAL_MARK};

pub struct Timed<'a> {
    pub stream: Stream<'a>,
    pub clock: Clock,
    participant: Vec<Column>,
    filters: Vec<(Column, &'a str)>,
}

/// The columns that a table is read by.
pub struct Keys<'a> {
    pub time: &'a str,
    pub participant: Option<&'a Names>,
    pub filters: Vec<&'a RowFilter>,
    /// The others that it must have.
    pub values: Vec<&'a str>,
    /// In place of a header.
    pub names: &'a [String],
}

impl<'a> Timed<'a> {
    pub fn open(input: Input<'a>, keys: Keys<'a>, settings: &LogSettings) -> Result<Self, Problem> {
        let file = input.file.clone();
        let filters = keys.filters.into_iter().flatten();
        let participant: Vec<&str> = keys.participant.into_iter().flat_map(Names::iter).collect();
        let filtered: Vec<&str> = filters.clone().map(|(column, _)| column.as_str()).collect();
        let stream = Stream::open(
            input,
            &[&[keys.time][..], &keys.values, &participant, &filtered].concat(),
            keys.names,
        )?;
        let start = &stream.start;
        let clock = Clock::new(start, start.column(keys.time)?, settings);
        Ok(Self {
            clock: clock
                .map_err(|cause| Problem::new(file, cause).at(format!("column `{}`", keys.time)))?,
            participant: participant
                .iter()
                .map(|name| start.column(name))
                .collect::<Result<_, _>>()?,
            filters: filters
                .map(|(column, value)| Ok((start.column(column)?, value.as_str())))
                .collect::<Result<_, Problem>>()?,
            stream,
        })
    }

    pub fn has_participants(&self) -> bool {
        !self.participant.is_empty()
    }

    pub fn is_filtered(&self) -> bool {
        !self.filters.is_empty()
    }

    /// As in files that were appended to each other. With the columns in another order it is no repeat.
    fn repeats_header(&self, row: &StreamedRow, used: &[&Column]) -> bool {
        used.iter().all(|column| {
            let headings = self.stream.start.headings(column);
            row.get(column)
                .is_some_and(|cell| headings.iter().any(|heading| *heading == cell.text()))
        })
    }

    /// Visits each row that passes the filters, with its participant (empty without such a column) and its time.
    pub fn for_each(
        &self,
        values: &[&Column],
        mut visit: impl FnMut(&StreamedRow, &str, Time) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        let keys = [&self.clock.column]
            .into_iter()
            .chain(&self.participant)
            .chain(self.filters.iter().map(|(column, _)| column));
        let used: Vec<&Column> = keys.chain(values.iter().copied()).collect();
        let mut name = String::new();
        self.stream.for_each(&used, &mut |row| {
            if !self.filters.iter().all(|(column, value)| {
                row.get(column)
                    .is_some_and(|cell| is_like(value, &cell.text()))
            }) {
                return Ok(());
            }
            let time = match self.clock.read(row) {
                Err(_) if row.is_comment() || self.repeats_header(row, &used) => return Ok(()),
                time => time.map_err(|what| row.expected(&self.clock.column, what))?,
            };

            name.clear();
            for column in &self.participant {
                name.push_str(if name.is_empty() { "" } else { TRIAL_MARK });
                name.push_str(
                    &row.get(column)
                        .ok_or_else(|| row.expected(column, "a participant"))?
                        .text(),
                );
            }
            visit(row, &name, time)
        })
    }
}

/// Things by their names, in the order in which they first came. Rows mostly come in runs of one name.
pub struct ByName<T> {
    pub items: Vec<(String, T)>,
    places: std::collections::HashMap<String, usize>,
    latest: usize,
}

impl<T> Default for ByName<T> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            places: Default::default(),
            latest: 0,
        }
    }
}

impl<T> ByName<T> {
    /// `None` if there would be more than the limit.
    #[inline]
    pub fn entry(&mut self, name: &str, new: impl FnOnce() -> T) -> Option<&mut T> {
        // Most names are empty, and on those `!=` took a fifth of the time to read a log.
        if self
            .items
            .get(self.latest)
            .is_none_or(|(latest, _)| latest.bytes().ne(name.bytes()))
        {
            self.latest = match self.places.get(name) {
                Some(&place) => place,
                None if self.items.len() == crate::limits::TRACKS => return None,
                None => {
                    self.places.insert(name.to_owned(), self.items.len());
                    self.items.push((name.to_owned(), new()));
                    self.items.len() - 1
                }
            };
        }
        Some(&mut self.items[self.latest].1)
    }
}

pub fn too_many(what: &str) -> String {
    format!(
        "more {what} than the limit of {}; is this the right column?",
        crate::limits::TRACKS
    )
}
