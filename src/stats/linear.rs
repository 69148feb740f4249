//! Small systems of linear equations.

/// Gaussian elimination, for a system of a few unknowns whose matrix is close to positive definite.
pub fn solve(mut matrix: Vec<Vec<f64>>, mut right: Vec<f64>) -> Vec<f64> {
    for pivot in 0..right.len() {
        let row = matrix[pivot].clone();
        for other in (0..right.len()).filter(|&other| other != pivot) {
            let factor = matrix[other][pivot] / row[pivot];
            matrix[other]
                .iter_mut()
                .zip(&row)
                .for_each(|(value, above)| *value -= factor * above);
            right[other] -= factor * right[pivot];
        }
    }
    right
        .iter()
        .enumerate()
        .map(|(index, value)| value / matrix[index][index])
        .collect()
}
