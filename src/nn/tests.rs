use proptest::prelude::*;
use rand::RngExt;

use super::kernel::*;
use super::*;
use crate::seed::Seed;
use crate::testing::{assert_close, assert_gradient, seeded};

fn random(size: usize, seed: u64) -> Vec<f32> {
    let mut rng = Seed(seed).rng();
    (0..size).map(|_| rng.random_range(-1.0..1.0)).collect()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_product_equals_the_plain_one(rows in 1..20_usize, inner in 1..40_usize, columns in 1..90_usize) {
        let (a, b, start, mut transposed) = (random(rows * inner, 1), random(inner * columns, 2), random(rows * columns, 3), Vec::new());
        transpose(&a, inner, &mut transposed);
        let mut outs = [start.clone(), start.clone(), start.clone()];
        add_product(&a, &b, &mut outs[0], inner);
        add_transposed_product(&transposed, &b, &mut outs[1], inner);
        add_product_by_library(&a, &b, &mut outs[2], inner);
        for (index, start) in start.iter().enumerate() {
            let plain = start + (0..inner).map(|k| a[index / columns * inner + k] * b[k * columns + index % columns]).sum::<f32>();
            prop_assert!(outs.iter().all(|out| (out[index] - plain).abs() < 1e-4));
        }
        let mut first_row = start[..columns].to_vec();
        add_product(&a[..inner], &b, &mut first_row, inner);
        prop_assert_eq!(&first_row[..], &outs[0][..columns]);
    }
}

#[test]
fn a_stack_of_layers_passes_the_finite_difference_test() {
    let mut layout = Layout::default();
    let network = Mlp::new(&mut layout, "q", &[5, 12, 9, 4]);
    let weights = random(layout.size(), 1);
    let input = random(15, 2);
    let slopes = random(12, 3);
    let mut pass = MlpPass::default();
    let mut gradient = vec![0.0; layout.size()];
    network.forward(&weights, &input, &mut pass);
    network.backward(&weights, &input, &slopes, &mut pass, &mut gradient);
    assert_gradient(&layout, &weights, &gradient, |weights| {
        dot(
            network.forward(&weights, &input, &mut MlpPass::default()),
            &slopes,
        )
        .into()
    });
}

#[test]
fn adams_first_step_is_the_rate_and_it_finds_a_minimum() {
    let mut adam = Adam::new(1);
    let mut weight = [5.0];
    for step in 0..2000 {
        let mut gradient = [2.0 * (weight[0] - 1.0)];
        adam.step(&mut weight, &mut gradient, 0.05);
        if step == 0 {
            assert_close(weight[0].into(), 4.95, 1e-5);
        }
    }
    assert_close(weight[0].into(), 1.0, 1e-3);
}
