//! The regression's design matrix, in a compact form.
//!
//! A *cell* is a [`Situation`] that occurs in the data, like a cell of a contingency table. Each
//! cell is at exactly one level of each term, so a term's columns of the matrix can be stored as
//! one level number for each cell.
//!
//! A few terms tell far fewer situations apart than all of them do. So the terms are taken in runs,
//! and each run is fitted on a *margin*: the table summed over all that its terms ignore. That
//! gives the same factors as the whole table would, for a fraction of the work.

use std::collections::HashMap;
use std::hash::Hash;

use super::terms::{ByTerm, Situation, Term};

/// The terms with which a new margin begins. Each starts a run of terms that depend on the same few
/// things. Any other choice would give the same fit, more slowly.
const FIRST_TERMS: [Term; 4] = [Term::Bin, Term::SpaceByStage, Term::Region, Term::Batch];

/// The number of partial sums that are kept for each class, to be added side by side.
const LANES: usize = 4;

/// A sorting of some items into classes, which are numbered from 0 in order of arrival.
#[derive(Debug, Clone, Default)]
pub struct Classes {
    count: usize,
    by_item: Vec<u32>,
}

impl Classes {
    /// Puts items with equal keys into one class. Also returns the class of each key.
    fn by_key<Key: Hash + Eq>(keys: impl Iterator<Item = Key>) -> (Self, HashMap<Key, u32>) {
        let mut numbers = HashMap::new();
        let mut by_item = Vec::new();
        for key in keys {
            let next_number = numbers.len() as u32;
            by_item.push(*numbers.entry(key).or_insert(next_number));
        }

        let count = numbers.len();
        (Self { count, by_item }, numbers)
    }

    /// The first item of each class.
    fn first_items(&self) -> Vec<usize> {
        let mut items = Vec::new();
        for (item, &class) in self.by_item.iter().enumerate() {
            if class as usize == items.len() {
                items.push(item);
            }
        }
        items
    }

    /// Each class's sum of the `values`, of which there is one for each item.
    #[inline]
    pub fn sums(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        // Neighbouring items mostly share a class. With several partial sums for each class, an
        // addition need not wait for the one before it.
        let mut partial_sums = vec![[0.0; LANES]; self.count];
        for (item, (&class, value)) in self.by_item.iter().zip(values).enumerate() {
            partial_sums[class as usize][item % LANES] += value;
        }

        partial_sums.iter().map(|sums| sums.iter().sum()).collect()
    }

    /// Multiplies each item's value by its class's factor.
    #[inline]
    pub fn scale(&self, values: &mut [f64], factors: &[f64]) {
        for (value, &class) in values.iter_mut().zip(&self.by_item) {
            *value *= factors[class as usize];
        }
    }
}

/// A run of terms, and the *entries* of their margin: the sets of cells that they take as alike.
#[derive(Debug, Clone)]
pub struct Margin {
    /// The entry of each cell.
    pub entries: Classes,
    /// Each term, with the level of each entry.
    pub terms: Vec<(Term, Classes)>,
}

/// The situations that occur in the data, with their level in each term.
#[derive(Debug, Clone, Default)]
pub struct CellTable {
    /// They hold every term once, in the order in which the terms are fitted.
    pub margins: Vec<Margin>,
    cell_count: usize,
    /// For each term, the number of each level that occurs, indexed by [`Situation::level`].
    level_numbers: ByTerm<Vec<Option<u32>>>,
    condition_count: usize,
    batch_count: usize,
}

impl CellTable {
    /// The table of these `cells`, for a study with so many robot conditions and batches.
    pub fn new(cells: &[Situation], condition_count: usize, batch_count: usize) -> Self {
        let mut table = Self {
            cell_count: cells.len(),
            condition_count,
            batch_count,
            ..Self::default()
        };

        let terms: Vec<Term> = Term::all().collect();
        for run in terms.chunk_by(|_, next| !FIRST_TERMS.contains(next)) {
            table.add_margin(run, cells);
        }
        table
    }

    fn add_margin(&mut self, terms: &[Term], cells: &[Situation]) {
        let mut levels = Vec::new();
        for cell in cells {
            for &term in terms {
                levels.push(cell.level(term, self.condition_count, self.batch_count) as u32);
            }
        }
        let levels_by_cell: Vec<&[u32]> = levels.chunks(terms.len()).collect();
        let (entries, _) = Classes::by_key(levels_by_cell.iter());

        // Any cell of an entry has the levels of them all.
        let first_cells = entries.first_items();
        let mut terms_with_levels = Vec::new();
        for (index, &term) in terms.iter().enumerate() {
            let levels = first_cells.iter().map(|&cell| levels_by_cell[cell][index]);
            let (classes, numbers) = Classes::by_key(levels);

            let highest = numbers.keys().copied().max().unwrap_or(0);
            self.level_numbers[term] = vec![None; highest as usize + 1];
            for (level, number) in numbers {
                self.level_numbers[term][level as usize] = Some(number);
            }
            terms_with_levels.push((term, classes));
        }

        self.margins.push(Margin {
            entries,
            terms: terms_with_levels,
        });
    }

    pub fn cell_count(&self) -> usize {
        self.cell_count
    }

    /// For each term, the sum at each of its levels of a value that each cell has.
    pub fn sums_by_level(&self, by_cell: &[f64]) -> ByTerm<Vec<f64>> {
        let mut sums = ByTerm::default();
        for margin in &self.margins {
            let by_entry = margin.entries.sums(by_cell.iter().copied());
            for (term, levels) in &margin.terms {
                sums[*term] = levels.sums(by_entry.iter().copied());
            }
        }
        sums
    }

    /// The same for one term alone.
    pub fn sums_in_term(&self, term: Term, by_cell: impl Iterator<Item = f64>) -> Vec<f64> {
        for margin in &self.margins {
            if let Some((_, levels)) = margin.terms.iter().find(|(other, _)| *other == term) {
                return levels.sums(margin.entries.sums(by_cell).into_iter());
            }
        }
        unreachable!("every term is in a margin")
    }

    /// For each term, a vector that holds `value` once for each of the term's levels.
    pub fn at_every_level(&self, value: f64) -> ByTerm<Vec<f64>> {
        let mut values = ByTerm::default();
        for (term, levels) in self.margins.iter().flat_map(|margin| &margin.terms) {
            values[*term] = vec![value; levels.count];
        }
        values
    }

    /// The number of any situation's level in each term, or `None` where the data lack that level.
    #[inline]
    pub fn known_levels(&self, situation: Situation) -> ByTerm<Option<u32>> {
        ByTerm::from_fn(|term| {
            let level = situation.level(term, self.condition_count, self.batch_count);
            self.level_numbers[term].get(level).copied().flatten()
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand::seq::IndexedRandom;

    use super::*;
    use crate::building::Route;
    use crate::model::rate::{BINS, STAGES, VisitKind};
    use crate::seed::Seed;
    use crate::testing::{assert_close, synthetic_study};

    #[test]
    fn sums_over_the_margins_are_the_plain_sums_over_the_cells() {
        let building = synthetic_study(1, [0.0; 3], 1).building;
        let routes: Vec<Route> = building.routes().collect();
        let kinds: Vec<VisitKind> = VisitKind::all().collect();
        let mut rng = Seed(1).rng();

        let mut cells = Vec::new();
        let mut values = Vec::new();
        for _ in 0..3000 {
            let route = *routes.choose(&mut rng).unwrap();
            let kind = *kinds.choose(&mut rng).unwrap();
            let situation = Situation::new(&building, route, kind, rng.random_range(0..BINS))
                .at_stage(rng.random_range(0..STAGES))
                .under_condition(rng.random_bool(0.5).then_some(0))
                .in_batch(rng.random_range(0..2));
            cells.push(situation);
            values.push(rng.random::<f64>());
        }
        let table = CellTable::new(&cells, 1, 2);

        let mut plain = table.at_every_level(0.0);
        for (&cell, value) in cells.iter().zip(&values) {
            for (term, level) in table.known_levels(cell) {
                plain[term][level.unwrap() as usize] += value;
            }
        }

        for (term, sums) in table.sums_by_level(&values) {
            assert_eq!(sums.len(), plain[term].len());
            for (&fast, &plain) in sums.iter().zip(&plain[term]) {
                assert_close(fast, plain, 1e-9);
            }
        }
    }
}
