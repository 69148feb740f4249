//! Stores a model's parameters as named vectors of numbers in one long table.
//!
//! The table has a row `(parameter, index, value)` for each element of each vector. A single
//! number is a vector of length 1. Names are paths, such as `beta/victims/smoke`.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::tables::{ParameterRow, Store, Table};

/// Appends `values` to the table's `rows`, as the vector called `name`.
pub fn put_vector(rows: &mut Vec<ParameterRow>, name: &str, values: impl IntoIterator<Item = f64>) {
    for (index, value) in values.into_iter().enumerate() {
        rows.push(ParameterRow {
            parameter: name.into(),
            index,
            value,
        });
    }
}

/// The vectors of a table of parameters, by name.
#[derive(Default)]
pub struct ParameterVectors {
    by_name: BTreeMap<String, Vec<f64>>,
}

impl ParameterVectors {
    /// Reads a table of parameters. A vector's elements are taken in the order of their rows.
    pub fn load(store: &Store, table: &Table<ParameterRow>) -> Result<Self> {
        let mut vectors = Self::default();
        store.for_each_batch(table, |rows| {
            for row in rows {
                let vector = vectors.by_name.entry(row.parameter).or_default();
                vector.push(row.value);
            }
            Ok(())
        })?;
        Ok(vectors)
    }

    /// The vector called `name`, whatever its length. It is empty if the table does not have it.
    pub fn of_any_length(&self, name: &str) -> &[f64] {
        self.by_name.get(name).map_or(&[], Vec::as_slice)
    }

    /// The vector called `name`, if it has exactly `length` elements.
    pub fn get(&self, name: &str, length: usize) -> Option<&[f64]> {
        let values = self.of_any_length(name);
        (values.len() == length).then_some(values)
    }

    /// The parameter called `name`, if it is a single number.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.get(name, 1)?.first().copied()
    }

    /// The names that begin with `prefix`, in alphabetical order and with the prefix taken off.
    pub fn names_after<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.by_name
            .keys()
            .filter_map(move |name| name.strip_prefix(prefix))
    }
}
