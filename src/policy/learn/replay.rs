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
        let (mut node, mut sum) = (self.tree.len() / 2 + index, priority);
        while node > 0 {
            self.tree[node] = sum;
            sum += self.tree[node ^ 1];
            node /= 2;
        }
        self.highest = self.highest.max(priority);
    }

    /// Draws one row from each of `count` equal slices of the total priority: `(row, its chance × the number of rows)`.
    pub fn draw(&self, count: usize, rng: &mut Rng, drawn: &mut Vec<(usize, f32)>) {
        let (leaves, total) = (self.tree.len() / 2, self.tree[1]);
        drawn.clear();
        drawn.extend((0..count).map(|slice| (1, total * (slice as f32 + rng.random::<f32>()) / count as f32)));
        // All draws go down a level together, so that their waits for memory overlap.
        for _ in 0..leaves.ilog2() {
            for (node, left) in drawn.iter_mut() {
                let first = self.tree[2 * *node];
                let second = *left >= first;
                (*node, *left) = (2 * *node + usize::from(second), *left - first * f32::from(second));
            }
        }
        for entry in drawn {
            // Rounding can carry a draw just past the last row.
            let index = (entry.0 - leaves).min(self.row_count() - 1);
            *entry = (index, self.tree[leaves + index] / total * self.row_count() as f32);
        }
    }

    pub fn save(&self, tensors: &mut Tensors) {
        tensors.put("replay.rows", &self.rows);
        tensors.put("replay.tree", &self.tree);
        tensors.put("replay.highest", &[self.highest]);
    }

    pub fn restore(&mut self, tensors: &mut Tensors, added: usize) -> Result<(), String> {
        (self.rows, self.tree, self.added) = (tensors.take("replay.rows")?, tensors.take("replay.tree")?, added);
        self.highest = tensors.take("replay.highest")?.first().copied().unwrap_or(1.0);
        Ok(())
    }
}
