//! The stratified bootstrap.
//!
//! ```text
//! for each stratum s: draw n_s of its units, uniformly and with replacement
//! ```
//!
//! Here `n_s` is the number of units in stratum `s`, so every stratum keeps its size.

use rand::RngExt;

use crate::seed::Rng;

/// Draws one bootstrap sample, as indices of units. `strata[i]` is the stratum of unit `i`.
///
/// The sample lists one stratum after another, in the order in which they first appear.
pub fn resample<S: PartialEq>(strata: &[S], rng: &mut Rng) -> Vec<usize> {
    let mut sample = Vec::with_capacity(strata.len());
    for units in units_by_stratum(strata) {
        for _ in 0..units.len() {
            let drawn = rng.random_range(0..units.len());
            sample.push(units[drawn]);
        }
    }
    sample
}

/// Groups the indices of the units by their stratum.
fn units_by_stratum<S: PartialEq>(strata: &[S]) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (unit, stratum) in strata.iter().enumerate() {
        match groups.iter_mut().find(|group| strata[group[0]] == *stratum) {
            Some(group) => group.push(unit),
            None => groups.push(vec![unit]),
        }
    }
    groups
}
