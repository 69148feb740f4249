//! Prioritised experience replay (Schaul and others), on a sum tree.

use rand::RngExt;

use crate::nn::Tensors;
use crate::seed::Rng;

/// Rows of equal width, overwritten oldest first, and drawn in proportion to their priorities.
pub struct Replay {
    width: usize,
    capacity: usize,
    rows: Vec<f32>,
    /// How many rows were ever added.
    pub added: usize,
    /// Node n holds the sum of nodes 2n and 2n + 1; the second half holds the rows' priorities.
    tree: Vec<f32>,
    /// New rows get this, so that each is drawn soon.
    highest: f32,
}

impl Replay {
    pub fn new(width: usize, capacity: usize) -> Self {
        Self {
            width,
            capacity,
            rows: Vec::new(),
            added: 0,
            tree: vec![0.0; 2 * capacity.next_power_of_two()],
            highest: 1.0,
        }
    }

    pub fn row_count(&self) -> usize {
        self.added.min(self.capacity)
    }

    pub fn row(&self, index: usize) -> &[f32] {
        &self.rows[index * self.width..][..self.width]
    }

    pub fn add(&mut self, row: &[f32]) {
        let index = self.added % self.capacity;
        self.added += 1;
        self.rows.resize(self.row_count() * self.width, 0.0);
        self.rows[index * self.width..][..self.width].copy_from_slice(row);
        self.set_priority(index, self.highest);
    }

    pub fn set_priority(&mut self, index: usize, priority: f32) {
        let mut node = self.tree.len() / 2 + index;
        let mut sum = priority;
        while node > 0 {
            self.tree[node] = sum;
            sum += self.tree[node ^ 1];
            node /= 2;
        }
        self.highest = self.highest.max(priority);
    }

    /// Draws one row from each of `count` equal slices of the total priority: `(row, its chance × the number of rows)`.
    pub fn draw(&self, count: usize, rng: &mut Rng, drawn: &mut Vec<(usize, f32)>) {
        let leaves = self.tree.len() / 2;
        let total = self.tree[1];
        drawn.clear();
        drawn.extend((0..count).map(|slice| {
            (
                1,
                total * (slice as f32 + rng.random::<f32>()) / count as f32,
            )
        }));
        // All draws go down a level together, so that their waits for memory overlap.
        for _ in 0..leaves.ilog2() {
            for (node, left) in drawn.iter_mut() {
                let first = self.tree[2 * *node];
                let second = *left >= first;
                *node = 2 * *node + usize::from(second);
                *left -= first * f32::from(second);
            }
        }
        for entry in drawn {
            // Rounding can carry a draw just past the last row.
            let index = (entry.0 - leaves).min(self.row_count() - 1);
            *entry = (
                index,
                self.tree[leaves + index] / total * self.row_count() as f32,
            );
        }
    }

    pub fn save(&self, tensors: &mut Tensors) {
        tensors.put("replay.rows", &self.rows);
        tensors.put("replay.tree", &self.tree);
        tensors.put("replay.highest", &[self.highest]);
    }

    pub fn restore(&mut self, tensors: &mut Tensors, added: usize) -> Result<(), String> {
        self.rows = tensors.take("replay.rows")?;
        self.tree = tensors.take("replay.tree")?;
        self.added = added;
        self.highest = tensors
            .take("replay.highest")?
            .first()
            .copied()
            .unwrap_or(1.0);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn rows_are_drawn_in_proportion_to_their_priorities_and_the_oldest_goes_first() {
        let mut replay = Replay::new(1, 3);
        let mut drawn = Vec::new();
        (0..4).for_each(|value| replay.add(&[value as f32]));
        assert_eq!([0, 1, 2].map(|row| replay.row(row)[0]), [3.0, 1.0, 2.0]);
        [1.0, 2.0, 5.0]
            .into_iter()
            .enumerate()
            .for_each(|(row, priority)| replay.set_priority(row, priority));
        replay.draw(800, &mut crate::seed::Seed(1).rng(), &mut drawn);
        assert_eq!(
            [0, 1, 2].map(|row| drawn.iter().filter(|(index, _)| *index == row).count()),
            [100, 200, 500]
        );
        assert_close(drawn[799].1.into(), 3.0 * 5.0 / 8.0, 1e-6);
    }
}
