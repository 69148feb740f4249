//! Finds, for every square of the plan, the nearest of a set of source squares.
//!
//! This is a Euclidean distance transform by propagation. Each square offers its source to the
//! squares around it, which take it if it is nearer than their own. That goes on until no square
//! gains by it. Distances are in a straight line, through walls too.

use std::collections::VecDeque;

use super::{FloorPlan, Square};

/// Marks a square that no source has reached.
const NO_SOURCE: u32 = u32::MAX;

impl FloorPlan {
    /// For each square, the index of the nearest of the `sources` on its floor.
    ///
    /// A floor without any source takes the answers of the nearest floor that has one.
    pub fn nearest_sources(&self, sources: &[Square]) -> Vec<u32> {
        let mut nearest = vec![NO_SOURCE; self.square_count()];
        for &source in sources {
            let index = self.index(source);
            nearest[index] = index as u32;
        }

        let mut queue: VecDeque<Square> = sources.iter().copied().collect();
        while let Some(square) = queue.pop_front() {
            let offered = nearest[self.index(square)];
            for next in self.around(square) {
                let known = &mut nearest[self.index(next)];
                if self.is_nearer_source(next, offered, *known) {
                    *known = offered;
                    queue.push_back(next);
                }
            }
        }

        self.fill_floors_without_source(&mut nearest);
        nearest
    }

    /// Whether the source at index `offered` is nearer to `square` than the one at `known`.
    fn is_nearer_source(&self, square: Square, offered: u32, known: u32) -> bool {
        if known == NO_SOURCE {
            return true;
        }

        let distance_squared = |source: u32| {
            let source = self.square_at(source as usize);
            square.cell().distance_squared(source.cell())
        };
        known != offered && distance_squared(offered) < distance_squared(known)
    }

    /// Gives each floor that has no source a copy of the nearest floor that has one.
    fn fill_floors_without_source(&self, nearest: &mut [u32]) {
        let floor_size = self.rows * self.columns;
        let floors_with_source: Vec<usize> = (0..self.floors)
            .filter(|floor| nearest[floor * floor_size] != NO_SOURCE)
            .collect();

        for floor in 0..self.floors {
            let closest = floors_with_source
                .iter()
                .min_by_key(|other| other.abs_diff(floor));
            if let Some(closest) = closest {
                let start = closest * floor_size;
                nearest.copy_within(start..start + floor_size, floor * floor_size);
            }
        }
    }
}
