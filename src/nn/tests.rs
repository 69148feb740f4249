//! Tests of the kernel against a plain product, of gradients against finite differences, and of
//! Adam on a parabola.

use proptest::prelude::*;
use rand::RngExt;

use super::kernel::*;
use super::*;
use crate::seed::Seed;
use crate::testing::{assert_close, assert_gradient, seeded_proptest_config};

/// Draws `size` values uniformly between −1 and 1.
fn random_values(size: usize, seed: u64) -> Vec<f32> {
    let mut rng = Seed(seed).rng();
    (0..size).map(|_| rng.random_range(-1.0..1.0)).collect()
}

proptest! {
    #![proptest_config(seeded_proptest_config())]

    #[test]
    fn every_product_equals_the_plain_one(
        rows in 1..20_usize,
        inner in 1..40_usize,
        columns in 1..90_usize,
    ) {
        let a = random_values(rows * inner, 1);
        let b = random_values(inner * columns, 2);
        let start = random_values(rows * columns, 3);

        let mut by_kernel = start.clone();
        add_product(&a, &b, &mut by_kernel, inner);

        let mut a_transposed = Vec::new();
        transpose(&a, inner, &mut a_transposed);
        let mut by_transpose = start.clone();
        add_transposed_product(&a_transposed, &b, &mut by_transpose, inner);

        let mut by_library = start.clone();
        add_product_by_library(&a, &b, &mut by_library, inner);

        for (index, start_value) in start.iter().enumerate() {
            let row = index / columns;
            let column = index % columns;
            let terms = (0..inner).map(|k| a[row * inner + k] * b[k * columns + column]);
            let plain = start_value + terms.sum::<f32>();

            prop_assert!((by_kernel[index] - plain).abs() < 1e-4);
            prop_assert!((by_transpose[index] - plain).abs() < 1e-4);
            prop_assert!((by_library[index] - plain).abs() < 1e-4);
        }

        // A row alone gives exactly what it gave as part of a batch.
        let mut first_row = start[..columns].to_vec();
        add_product(&a[..inner], &b, &mut first_row, inner);
        prop_assert_eq!(&first_row[..], &by_kernel[..columns]);
    }
}

#[test]
fn a_stack_of_layers_passes_the_finite_difference_test() {
    let mut layout = WeightLayout::default();
    let network = Mlp::new(&mut layout, "q", &[5, 12, 9, 4]);
    let weights = random_values(layout.size(), 1);

    // A batch of three rows. The loss is the dot product of the output with `d_output`.
    let input = random_values(3 * 5, 2);
    let d_output = random_values(3 * 4, 3);

    let mut pass = MlpPass::default();
    let mut gradient = vec![0.0; layout.size()];
    network.forward(&weights, &input, &mut pass);
    network.backward(&weights, &input, &d_output, &mut pass, &mut gradient);

    assert_gradient(&layout, &weights, &gradient, |weights| {
        let mut pass = MlpPass::default();
        let output = network.forward(&weights, &input, &mut pass);
        f64::from(dot(output, &d_output))
    });
}

#[test]
fn adams_first_step_is_the_rate_and_it_finds_a_minimum() {
    let mut adam = Adam::new(1);
    let mut weights = [5.0];

    // The loss is (w − 1)².
    for step in 0..2000 {
        let mut gradient = [2.0 * (weights[0] - 1.0)];
        adam.step(&mut weights, &mut gradient, 0.05);
        if step == 0 {
            assert_close(weights[0].into(), 4.95, 1e-5);
        }
    }

    assert_close(weights[0].into(), 1.0, 1e-3);
}
