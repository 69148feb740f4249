//! Helpers for the unit tests: assertions, small buildings and synthetic studies.

use proptest::test_runner::{Config, RngSeed};
use rand::RngExt;

use crate::building::{Building, RegionId, RegionInfo};
use crate::config::NO_ROBOTS;
use crate::nn::WeightLayout;
use crate::nn::kernel::{add_scaled, dot};
use crate::seed::{Rng, Seed};
use crate::study::Study;
use crate::synth::{Robots, SyntheticCohort, SyntheticStudy};
use crate::unstable::synthetic::DEMO_SITE;

/// Asserts that two numbers differ by at most `tolerance`.
#[track_caller]
pub fn assert_close(found: f64, wanted: f64, tolerance: f64) {
    assert!(
        (found - wanted).abs() <= tolerance,
        "found {found}, wanted {wanted} ± {tolerance}"
    );
}

/// Settings for property tests, which make them try the same cases on every run.
pub fn seeded_proptest_config() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// A building of the regions 0, 1, 2, ... in a row on one floor, with these connections.
pub fn building_from_connections(connections: &[(i64, i64)]) -> Building {
    let last_id = connections
        .iter()
        .map(|&(from, to)| from.max(to))
        .max()
        .unwrap_or(0);

    let mut regions = Vec::new();
    for id in 0..=last_id {
        let neighbours = connections
            .iter()
            .filter(|&&(from, _)| from == id)
            .map(|&(_, to)| RegionId(to))
            .collect();

        regions.push(RegionInfo {
            id: RegionId(id),
            name: String::new(),
            kinds: [false; 6],
            area: 1.0,
            centroid: [id as f64, 0.0],
            floor: 0,
            cells: 1,
            zones: Vec::new(),
            neighbours,
        });
    }
    Building::new(regions)
}

/// A synthetic study in the demo's building, whose logs are read and cut as real ones are.
///
/// It has `size` people without robots, and as many with robots whose smoke spreads by hops.
/// `betas` are the smoke's true effects on the rates of leaving, shots and victims.
pub fn synthetic_study(size: usize, betas: [f64; 3], seed: u64) -> Study {
    synthetic_study_with_robots(Robots::ByHops, size, betas, seed)
}

/// The same as [`synthetic_study`], with any kind of robots.
pub fn synthetic_study_with_robots(
    robots: Robots,
    size: usize,
    betas: [f64; 3],
    seed: u64,
) -> Study {
    let generator = SyntheticStudy {
        cohorts: vec![
            SyntheticCohort::new(NO_ROBOTS, size, Robots::None),
            SyntheticCohort::new("smoke", size, robots),
        ],
        betas,
        workbooks: false,
        seed,
        ..SyntheticStudy::demo()
    };
    DEMO_SITE.study(&generator)
}

/// Checks the gradient of `loss` at `weights` against central differences, for the weights of one
/// tensor at a time.
///
/// ```text
/// (loss(w + h·d) − loss(w − h·d)) / 2h  ≈  gradient · d
/// ```
///
/// Here w are the weights, h is a small step, and d is a random direction within the tensor.
pub fn assert_gradient(
    layout: &WeightLayout,
    weights: &[f32],
    gradient: &[f32],
    loss: impl Fn(Vec<f32>) -> f64,
) {
    let mut rng = Seed(3).rng();

    for (name, _, range) in &layout.tensors {
        let slopes = &gradient[range.clone()];
        let direction = direction_near(slopes, &mut rng);

        let loss_after_step = |step: f32| {
            let mut moved = weights.to_vec();
            add_scaled(&mut moved[range.clone()], step, &direction);
            loss(moved)
        };
        let measured = (loss_after_step(1e-3) - loss_after_step(-1e-3)) / 2e-3;
        let claimed = f64::from(dot(slopes, &direction));

        assert!(
            (measured - claimed).abs() <= 0.02 * claimed.abs() + 0.005,
            "{name}: differences give {measured}, the gradient {claimed}"
        );
    }
}

/// A random direction that lies mostly along `slopes`, so that the loss changes by more than the
/// noise of single precision.
fn direction_near(slopes: &[f32], rng: &mut Rng) -> Vec<f32> {
    let sum_of_squares: f32 = slopes.iter().map(|slope| slope * slope).sum();
    let length = sum_of_squares.sqrt().max(1e-3);
    let noise_divisor = (slopes.len() as f32).sqrt();

    let mut direction = Vec::new();
    for slope in slopes {
        let noise: f32 = rng.random_range(-1.0..1.0);
        direction.push(slope / length + noise / noise_divisor);
    }
    direction
}
