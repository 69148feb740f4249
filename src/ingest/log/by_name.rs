//! A map from the names in a table's column, such as its participants, to what is kept on each.

use std::collections::HashMap;

use crate::limits;

/// Values by name, in the order in which the names first came.
///
/// It is asked once for every row of a log. Rows mostly come in runs of one name, so the latest
/// name is tried before any hashing.
pub struct ByName<T> {
    entries: Vec<(String, T)>,
    /// Each name's index in `entries`.
    indices: HashMap<String, usize>,
    /// The index of the entry that was asked for last.
    latest: usize,
}

impl<T> ByName<T> {
    pub fn new() -> Self {
        Self {
            entries: Vec::new(),
            indices: HashMap::new(),
            latest: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The names and their values, in the order in which they first came.
    pub fn into_entries(self) -> Vec<(String, T)> {
        self.entries
    }

    /// The value for a name, which `create` makes if the name is new.
    /// `None` if one more name would pass the limit.
    #[inline]
    pub fn get_or_insert_with(&mut self, name: &str, create: impl FnOnce() -> T) -> Option<&mut T> {
        if !self.is_latest(name) {
            self.latest = match self.indices.get(name) {
                Some(&index) => index,
                None if self.entries.len() == limits::TRACKS => return None,
                None => {
                    let index = self.entries.len();
                    self.indices.insert(name.to_owned(), index);
                    self.entries.push((name.to_owned(), create()));
                    index
                }
            };
        }

        let (_, value) = &mut self.entries[self.latest];
        Some(value)
    }

    #[inline]
    fn is_latest(&self, name: &str) -> bool {
        // Most names are empty. Comparing those as strings, and not byte by byte, was measured at
        // a fifth of the time to read a log.
        self.entries
            .get(self.latest)
            .is_some_and(|(latest, _)| latest.bytes().eq(name.bytes()))
    }
}

/// The message for a column with more names than the limit. `what` they name is in the plural.
pub fn too_many_names(what: &str) -> String {
    format!(
        "more {what} than the limit of {}; is this the right column?",
        limits::TRACKS
    )
}
