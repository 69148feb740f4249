//! A model's numbers as named vectors in one table.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::tables::{ParameterRow, Store, Table};

pub fn put(rows: &mut Vec<ParameterRow>, name: &str, values: impl IntoIterator<Item = f64>) {
    for (index, value) in values.into_iter().enumerate() {
        rows.push(ParameterRow {
            parameter: name.into(),
            index,
            value,
        });
    }
}

#[derive(Default)]
pub struct Vectors(BTreeMap<String, Vec<f64>>);

impl Vectors {
    pub fn load(store: &Store, table: &Table<ParameterRow>) -> Result<Self> {
        let mut vectors = Self::default();
        store.for_each_batch(table, |rows| {
            for row in rows {
                vectors.0.entry(row.parameter).or_default().push(row.value);
            }
            Ok(())
        })?;
        Ok(vectors)
    }

    pub fn all(&self, name: &str) -> &[f64] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }

    /// `None` unless it has this length.
    pub fn get(&self, name: &str, length: usize) -> Option<&[f64]> {
        Some(self.all(name)).filter(|values| values.len() == length)
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        self.get(name, 1)?.first().copied()
    }

    /// The rest of each name that begins so.
    pub fn names_after<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.0
            .keys()
            .filter_map(move |name| name.strip_prefix(prefix))
    }
}
