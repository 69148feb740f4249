//! Prioritised experience replay (Schaul and others), on a sum tree.
//!
//! ```text
//! P(row i is drawn) = pᵢ / Σ p
//! ```
//!
//! `pᵢ` is the row's priority. The priorities are the leaves of a binary tree in which each node
//! holds the sum of its two children. Drawing a row and changing a priority both take O(log n).

use rand::RngExt;

use crate::nn::Tensors;
use crate::seed::Rng;

/// The index of the tree's root. The children of node `n` are `2n` and `2n + 1`.
const ROOT: usize = 1;

/// The priority of the first rows.
const INITIAL_PRIORITY: f32 = 1.0;

/// Rows of equal width, which are overwritten oldest first and drawn by their priorities.
pub struct ReplayBuffer {
    /// The length of a row.
    width: usize,
    /// The most rows that are kept.
    capacity: usize,
    /// The rows, laid end to end.
    rows: Vec<f32>,
    /// How many rows were ever added.
    added: usize,
    /// The sum tree. Its second half holds the leaves.
    tree: Vec<f32>,
    /// The highest priority so far. A new row gets it, so that it is drawn soon.
    max_priority: f32,
    /// A buffer that is reused from one draw to the next.
    descents: Vec<TreeDescent>,
}

/// A row that was drawn.
pub struct DrawnRow {
    pub index: usize,
    /// Its chance of being drawn, over the chance that it would have in a uniform draw.
    pub relative_chance: f32,
}

/// A draw on its way from the root to a leaf.
struct TreeDescent {
    node: usize,
    /// Where the draw falls within the total priority of the leaves below that node.
    offset: f32,
}

impl ReplayBuffer {
    /// An empty buffer for up to `capacity` rows of `width` numbers.
    pub fn new(width: usize, capacity: usize) -> Self {
        Self {
            width,
            capacity,
            rows: Vec::new(),
            added: 0,
            tree: vec![0.0; 2 * capacity.next_power_of_two()],
            max_priority: INITIAL_PRIORITY,
            descents: Vec::new(),
        }
    }

    fn row_count(&self) -> usize {
        self.added.min(self.capacity)
    }

    fn leaf_count(&self) -> usize {
        self.tree.len() / 2
    }

    pub fn row(&self, index: usize) -> &[f32] {
        &self.rows[index * self.width..][..self.width]
    }

    /// Adds a row, in place of the oldest if the buffer is full.
    pub fn add(&mut self, row: &[f32]) {
        let index = self.added % self.capacity;
        self.added += 1;

        self.rows.resize(self.row_count() * self.width, 0.0);
        self.rows[index * self.width..][..self.width].copy_from_slice(row);
        self.set_priority(index, self.max_priority);
    }

    /// Sets a row's priority, and corrects the sums above it.
    pub fn set_priority(&mut self, index: usize, priority: f32) {
        let mut node = self.leaf_count() + index;
        let mut sum = priority;
        while node >= ROOT {
            self.tree[node] = sum;
            let sibling = node ^ 1;
            sum += self.tree[sibling];
            node /= 2;
        }

        self.max_priority = self.max_priority.max(priority);
    }

    /// Replaces the content of `drawn` with `count` rows.
    ///
    /// The sample is stratified: one row comes from each of `count` equal slices of the total
    /// priority.
    pub fn draw(&mut self, count: usize, rng: &mut Rng, drawn: &mut Vec<DrawnRow>) {
        let leaves = self.leaf_count();
        let rows = self.row_count();
        let tree = self.tree.as_slice();
        let total = tree[ROOT];

        self.descents.clear();
        for slice in 0..count {
            let offset = total * (slice as f32 + rng.random::<f32>()) / count as f32;
            self.descents.push(TreeDescent { node: ROOT, offset });
        }

        // All draws go down a level together, so that their waits for memory overlap.
        for _ in 0..leaves.ilog2() {
            for descent in &mut self.descents {
                let left_sum = tree[2 * descent.node];
                let goes_right = descent.offset >= left_sum;
                descent.node = 2 * descent.node + usize::from(goes_right);
                descent.offset -= left_sum * f32::from(goes_right);
            }
        }

        drawn.clear();
        for descent in &self.descents {
            // Rounding can carry a draw just past the last row.
            let index = (descent.node - leaves).min(rows - 1);
            drawn.push(DrawnRow {
                index,
                relative_chance: tree[leaves + index] / total * rows as f32,
            });
        }
    }

    /// Adds the rows and their priorities to a checkpoint's tensors.
    pub fn save(&self, tensors: &mut Tensors) {
        tensors.put("replay.rows", &self.rows);
        tensors.put("replay.tree", &self.tree);
        tensors.put("replay.highest", &[self.max_priority]);
    }

    /// Takes back what [`Self::save`] wrote when so many rows had been `added`.
    pub fn restore(&mut self, tensors: &mut Tensors, added: usize) -> Result<(), String> {
        self.rows = tensors.take("replay.rows")?;
        self.tree = tensors.take("replay.tree")?;
        self.added = added;

        let max_priority = tensors.take("replay.highest")?;
        self.max_priority = max_priority.first().copied().unwrap_or(INITIAL_PRIORITY);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seed::Seed;
    use crate::testing::assert_close;

    #[test]
    fn rows_are_drawn_in_proportion_to_their_priorities_and_the_oldest_goes_first() {
        // The fourth row takes the place of the first.
        let mut buffer = ReplayBuffer::new(1, 3);
        for value in [0.0, 1.0, 2.0, 3.0] {
            buffer.add(&[value]);
        }
        assert_eq!(buffer.row(0), [3.0]);
        assert_eq!(buffer.row(1), [1.0]);
        assert_eq!(buffer.row(2), [2.0]);

        buffer.set_priority(0, 1.0);
        buffer.set_priority(1, 2.0);
        buffer.set_priority(2, 5.0);
        let mut drawn = Vec::new();
        buffer.draw(800, &mut Seed(1).rng(), &mut drawn);

        let mut times_drawn = [0; 3];
        for row in &drawn {
            times_drawn[row.index] += 1;
        }
        assert_eq!(times_drawn, [100, 200, 500]);

        // The last draw is of the last row, which has 5/8 of the priority among 3 rows.
        assert_close(drawn[799].relative_chance.into(), 3.0 * 5.0 / 8.0, 1e-6);
    }
}
