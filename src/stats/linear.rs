//! Solves a small system of linear equations, `A x = b`, by Gauss-Jordan elimination.

/// Returns the `x` for which `matrix · x = right_side`. The matrix is a list of its rows.
///
/// Rows are never exchanged, so the matrix must be close to positive definite.
pub fn solve(mut matrix: Vec<Vec<f64>>, mut right_side: Vec<f64>) -> Vec<f64> {
    let size = right_side.len();

    // Each row in turn clears its own column from all the other rows.
    for pivot in 0..size {
        let pivot_row = matrix[pivot].clone();
        for row in (0..size).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / pivot_row[pivot];
            for (value, pivot_value) in matrix[row].iter_mut().zip(&pivot_row) {
                *value -= factor * pivot_value;
            }
            right_side[row] -= factor * right_side[pivot];
        }
    }

    // Only the diagonal is left.
    (0..size)
        .map(|row| right_side[row] / matrix[row][row])
        .collect()
}
