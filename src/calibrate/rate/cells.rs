//! The regression's design matrix, in a compact form.
//!
//! A *cell* is a [`Situation`] that occurs in the data, like a cell of a contingency table. Each
//! cell is at exactly one level of each term, so a term's columns of the matrix can be stored as
//! one level number for each cell.
//!
//! A few terms tell far fewer situations apart than all of them do. So terms that depend on the
//! same things are fitted together on a *margin*: the table summed over all that they ignore. That
//! gives the same factors as the whole table would, for a fraction of the work. Margins are nested,
//! and the smallest are the terms themselves.

use std::collections::HashMap;
use std::hash::Hash;

use super::terms::{ByTerm, Situation, Term};

/// Terms that are fitted one after another.
enum TermTree {
    One(Term),
    Several(&'static [Self]),
}

use TermTree::{One, Several};

/// Every term once, nested by what it depends on. Any other nesting would give the same fit, more
/// slowly.
const ALL_TERMS: [TermTree; 2] = [
    // The way through the building, and the time in the visit.
    Several(&[
        Several(&[
            One(Term::Bin),
            One(Term::Group),
            One(Term::GroupByBin),
            One(Term::Manoeuvre),
            One(Term::GroupByFamiliarity),
            One(Term::ManoeuvreByReturning),
            One(Term::OpeningByOctave),
            One(Term::GroupByReturningByOctave),
            One(Term::ManoeuvreByOctave),
        ]),
        Several(&[
            One(Term::Region),
            One(Term::RegionByRevisit),
            One(Term::RegionByReturning),
            One(Term::RegionByOctave),
            One(Term::RegionByRevisitByPhase),
        ]),
        Several(&[One(Term::Route), One(Term::RouteByPhase)]),
        One(Term::RouteByBin),
    ]),
    // The stage of the episode, and the person's cohort.
    Several(&[
        One(Term::SpaceByStage),
        Several(&[
            One(Term::Batch),
            One(Term::GroupByBatch),
            One(Term::RegionByBatch),
            One(Term::Condition),
            One(Term::GroupByCondition),
            One(Term::RegionByCondition),
        ]),
    ]),
];

/// The number of values that are worked on side by side.
const LANES: usize = 4;

/// A sorting of some items into classes, which are numbered from 0 in order of arrival.
#[derive(Debug, Clone, Default)]
pub struct Classes {
    count: usize,
    by_item: Vec<u32>,
}

impl Classes {
    /// Puts items with equal keys into one class. Also returns the first item of each class.
    fn by_key<Key: Hash + Eq>(keys: impl Iterator<Item = Key>) -> (Self, Vec<usize>) {
        let mut numbers = HashMap::new();
        let mut by_item = Vec::new();
        let mut first_items = Vec::new();
        for (item, key) in keys.enumerate() {
            let number = numbers.entry(key).or_insert_with(|| {
                first_items.push(item);
                first_items.len() as u32 - 1
            });
            by_item.push(*number);
        }

        let count = first_items.len();
        (Self { count, by_item }, first_items)
    }

    /// Each class's sum of `left` times `right`, both of which have a value for each item.
    pub fn sums_of_products(&self, left: &[f64], right: &[f64]) -> Vec<f64> {
        let (class_blocks, other_classes) = self.by_item.as_chunks::<LANES>();
        let (left_blocks, other_lefts) = left.as_chunks::<LANES>();
        let (right_blocks, other_rights) = right.as_chunks::<LANES>();

        // Neighbouring items often share a class. With several partial sums for each class, an
        // addition need not wait for the one before it.
        let mut partial_sums = vec![[0.0; LANES]; self.count];
        for ((classes, left), right) in class_blocks.iter().zip(left_blocks).zip(right_blocks) {
            for lane in 0..LANES {
                partial_sums[classes[lane] as usize][lane] += left[lane] * right[lane];
            }
        }
        for ((&class, left), right) in other_classes.iter().zip(other_lefts).zip(other_rights) {
            partial_sums[class as usize][0] += left * right;
        }

        partial_sums
            .iter()
            .map(|[a, b, c, d]| (a + b) + (c + d))
            .collect()
    }

    /// Multiplies each item's value by its class's factor.
    pub fn scale(&self, values: &mut [f64], factors: &[f64]) {
        let (value_blocks, other_values) = values.as_chunks_mut::<LANES>();
        let (class_blocks, other_classes) = self.by_item.as_chunks::<LANES>();

        // Looking up a whole block's factors first lets it be multiplied as a vector.
        for (values, classes) in value_blocks.iter_mut().zip(class_blocks) {
            let block_factors = classes.map(|class| factors[class as usize]);
            for lane in 0..LANES {
                values[lane] *= block_factors[lane];
            }
        }
        for (value, &class) in other_values.iter_mut().zip(other_classes) {
            *value *= factors[class as usize];
        }
    }
}

/// A table summed over all that some terms ignore.
#[derive(Debug, Clone)]
pub struct Margin {
    /// Which of its entries each entry of that table falls into.
    pub entries: Classes,
    /// The terms that depend on nothing else.
    pub terms: Vec<Term>,
    /// The margins of this one, in the order in which they are fitted. There are none if it is of
    /// a single term, whose levels are then its entries.
    pub inner: Vec<Self>,
}

impl Margin {
    /// Enters in `sums` what `left` times `right` adds up to at each level of the `wanted` terms.
    fn sum_by_level(
        &self,
        [left, right]: [&[f64]; 2],
        wanted: &impl Fn(Term) -> bool,
        sums: &mut ByTerm<Vec<f64>>,
    ) {
        if !self.terms.iter().copied().any(wanted) {
            return;
        }

        let by_entry = self.entries.sums_of_products(left, right);
        if let [term] = self.terms[..] {
            sums[term] = by_entry;
            return;
        }

        let ones = vec![1.0; by_entry.len()];
        for margin in &self.inner {
            margin.sum_by_level([&by_entry, &ones], wanted, sums);
        }
    }
}

impl TermTree {
    fn terms(&self) -> Vec<Term> {
        match self {
            One(term) => vec![*term],
            Several(branches) => branches.iter().flat_map(Self::terms).collect(),
        }
    }
}

/// The situations that occur in the data, with their level in each term.
#[derive(Debug, Clone, Default)]
pub struct CellTable {
    /// Between them they hold every term once.
    pub margins: Vec<Margin>,
    cell_count: usize,
    /// How many levels of each term occur.
    level_counts: ByTerm<usize>,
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

        let levels: Vec<ByTerm<u32>> = cells
            .iter()
            .map(|cell| {
                ByTerm::from_fn(|term| cell.level(term, condition_count, batch_count) as u32)
            })
            .collect();
        let entries: Vec<&ByTerm<u32>> = levels.iter().collect();
        for tree in &ALL_TERMS {
            let margin = table.margin(tree, &entries);
            table.margins.push(margin);
        }
        table
    }

    /// The margin for some terms, of a table whose `entries` have these levels.
    fn margin(&mut self, tree: &TermTree, entries: &[&ByTerm<u32>]) -> Margin {
        let terms = tree.terms();
        let mut keys = Vec::new();
        for levels in entries {
            keys.extend(terms.iter().map(|&term| levels[term]));
        }
        let (classes, first_entries) = Classes::by_key(keys.chunks(terms.len()));

        // In these terms, any member of a class has the levels of them all.
        let own_entries: Vec<_> = first_entries.iter().map(|&entry| entries[entry]).collect();
        let mut inner = Vec::new();
        match tree {
            One(term) => self.number_levels(*term, &own_entries),
            Several(branches) => {
                for branch in *branches {
                    inner.push(self.margin(branch, &own_entries));
                }
            }
        }

        Margin {
            entries: classes,
            terms,
            inner,
        }
    }

    /// Numbers a term's levels in the order of `entries`, which have each of them once.
    fn number_levels(&mut self, term: Term, entries: &[&ByTerm<u32>]) {
        let numbers = &mut self.level_numbers[term];
        for (levels, number) in entries.iter().zip(0..) {
            let level = levels[term] as usize;
            if numbers.len() <= level {
                numbers.resize(level + 1, None);
            }
            numbers[level] = Some(number);
        }
        self.level_counts[term] = entries.len();
    }

    pub fn cell_count(&self) -> usize {
        self.cell_count
    }

    /// For each of the `wanted` terms, the sum at each of its levels of the product of two values
    /// that each cell has. The other terms get no sums.
    pub fn sums_by_level(
        &self,
        by_cell: [&[f64]; 2],
        wanted: impl Fn(Term) -> bool,
    ) -> ByTerm<Vec<f64>> {
        let mut sums = ByTerm::default();
        for margin in &self.margins {
            margin.sum_by_level(by_cell, &wanted, &mut sums);
        }
        sums
    }

    /// For each term, a vector that holds `value` once for each of the term's levels.
    pub fn at_every_level(&self, value: f64) -> ByTerm<Vec<f64>> {
        ByTerm::from_fn(|term| vec![value; self.level_counts[term]])
    }

    /// The number of any situation's level in a term, or `None` where the data lack that level.
    #[inline]
    pub fn known_level(&self, situation: &Situation, term: Term) -> Option<u32> {
        let level = situation.level(term, self.condition_count, self.batch_count);
        self.level_numbers[term].get(level).copied().flatten()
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
        for _ in 0..3001 {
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
        for (cell, value) in cells.iter().zip(&values) {
            for term in Term::all() {
                let level = table.known_level(cell, term).unwrap();
                plain[term][level as usize] += value * value;
            }
        }

        for (term, sums) in table.sums_by_level([&values, &values], |_| true) {
            assert_eq!(sums.len(), plain[term].len());
            for (&fast, &plain) in sums.iter().zip(&plain[term]) {
                assert_close(fast, plain, 1e-9);
            }
        }
    }
}
