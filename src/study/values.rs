//! Summaries of categorical values, such as the names of cohorts.

use std::collections::BTreeSet;

/// The values in rising order, each once.
pub fn distinct<T: Ord>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let set: BTreeSet<T> = values.into_iter().collect();
    set.into_iter().collect()
}

/// The mode: the value that occurs most often. Of several such, it is the least.
pub fn commonest<T: Ord + Clone>(values: &[T]) -> Option<T> {
    let occurrences = |value: &T| values.iter().filter(|other| *other == value).count();

    // `max_by_key` takes the last of equals, so the candidates are given in falling order.
    let candidates = distinct(values).into_iter().rev();
    candidates.max_by_key(|value| occurrences(value)).cloned()
}
