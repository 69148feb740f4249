//! The regression's design matrix, in a compact form.
//!
//! A *cell* is a [`Situation`] that occurs in the data, like a cell of a contingency table. Each
//! cell is at exactly one level of each term, so a term's columns of the matrix are stored as one
//! level number for each cell. Only the levels that occur are numbered, from 0 in order of arrival.

use super::terms::{ByTerm, Situation, Term};

/// The levels of one term that occur in the data.
#[derive(Debug, Clone, Default)]
struct TermLevels {
    /// How many levels occur.
    count: usize,
    /// The number of each cell's level.
    by_cell: Vec<u32>,
    /// The number of each level that occurs, indexed by [`Situation::level`].
    numbers: Vec<Option<u32>>,
}

impl TermLevels {
    /// Records the level of a new cell, and numbers that level if it is new too.
    fn add_cell(&mut self, level: usize) {
        if self.numbers.len() <= level {
            self.numbers.resize(level + 1, None);
        }

        let number = match self.numbers[level] {
            Some(number) => number,
            None => {
                let number = self.count as u32;
                self.numbers[level] = Some(number);
                self.count += 1;
                number
            }
        };
        self.by_cell.push(number);
    }
}

/// The situations that occur in the data, with their level in each term.
#[derive(Debug, Clone)]
pub struct CellTable {
    terms: ByTerm<TermLevels>,
    condition_count: usize,
    batch_count: usize,
}

impl CellTable {
    /// An empty table, for a study with so many robot conditions and batches.
    pub fn new(condition_count: usize, batch_count: usize) -> Self {
        Self {
            terms: ByTerm::default(),
            condition_count,
            batch_count,
        }
    }

    /// Adds a cell for a situation that has none yet, and returns the cell's index.
    pub fn add(&mut self, situation: Situation) -> usize {
        let cell = self.cell_count();
        for (term, levels) in &mut self.terms {
            levels.add_cell(situation.level(term, self.condition_count, self.batch_count));
        }
        cell
    }

    pub fn cell_count(&self) -> usize {
        // Every term has one entry for each cell.
        self.terms[Term::Bin].by_cell.len()
    }

    /// The number of each cell's level in `term`.
    #[inline]
    pub fn levels(&self, term: Term) -> &[u32] {
        &self.terms[term].by_cell
    }

    /// For each term, a vector that holds `value` once for each of the term's levels.
    pub fn at_every_level(&self, value: f64) -> ByTerm<Vec<f64>> {
        ByTerm::from_fn(|term| vec![value; self.terms[term].count])
    }

    /// The number of any situation's level in each term, or `None` where the data lack that level.
    pub fn known_levels(&self, situation: Situation) -> ByTerm<Option<u32>> {
        ByTerm::from_fn(|term| {
            let level = situation.level(term, self.condition_count, self.batch_count);
            self.terms[term].numbers.get(level).copied().flatten()
        })
    }
}
