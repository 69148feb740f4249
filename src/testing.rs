//! Helpers for the unit tests.

use std::sync::Arc;

use proptest::test_runner::{Config, RngSeed};

use crate::building::{Building, FloorPlan, RegionId, RegionInfo};
use crate::config::{MAIN_BATCH, NO_ROBOTS};
use crate::ingest::{Site, read_log};
use crate::regionize::{cut, fold_of};
use crate::study::{Episode, Study, reach};
use crate::synth::{Robots, SyntheticCohort, SyntheticStudy};
use crate::unstable::fuzz::DEMO_SITE;

#[track_caller]
pub fn assert_close(found: f64, wanted: f64, tolerance: f64) {
    assert!(
        (found - wanted).abs() <= tolerance,
        "found {found}, wanted {wanted} ± {tolerance}"
    );
}

/// Property tests try the same cases on every run.
pub fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Regions 0, 1, 2, ... with these connections.
pub fn graph(connections: &[(i64, i64)]) -> Building {
    let info = |id: i64| RegionInfo {
        id: RegionId(id),
        name: String::new(),
        kinds: [false; 6],
        area: 1.0,
        centroid: [id as f64, 0.0],
        floor: 0,
        cells: 1,
        zones: Vec::new(),
        neighbours: connections
            .iter()
            .filter(|(from, _)| *from == id)
            .map(|&(_, to)| RegionId(to))
            .collect(),
    };
    Building::new(
        (0..=connections
            .iter()
            .map(|&(a, b)| a.max(b))
            .max()
            .unwrap_or(0))
            .map(info)
            .collect(),
    )
}

/// Synthetic logs of the demo's building, read and cut as real ones are: `size` people without robots and as many with.
pub fn synthetic_study(size: usize, betas: [f64; 3], seed: u64) -> Study {
    synthetic_study_of(Robots::ByHops, size, betas, seed)
}

pub fn synthetic_study_of(robots: Robots, size: usize, betas: [f64; 3], seed: u64) -> Study {
    let (
        Site {
            building, grids, ..
        },
        locator,
        settings,
    ) = &*DEMO_SITE;
    let cohorts = vec![
        SyntheticCohort::new(NO_ROBOTS, size, Robots::None),
        SyntheticCohort::new("smoke", size, robots),
    ];
    let files = SyntheticStudy {
        cohorts,
        betas,
        workbooks: false,
        seed,
        ..SyntheticStudy::demo()
    }
    .files()
    .unwrap();
    let reach = reach(building, settings);
    let episode = |(file, bytes): &(String, Vec<u8>)| {
        let (cohort, participant) = file.strip_prefix("logs/")?.split_once('/')?;
        let log = read_log(file, bytes, settings, locator).unwrap().remove(0);
        let visits = cut(&log.frames, building, Some(&reach), settings).visits;
        let fold = fold_of(participant, &settings.folds);
        Some(Episode {
            cohort: cohort.into(),
            participant: participant.into(),
            condition: cohort.into(),
            batch: MAIN_BATCH.into(),
            fold,
            people: log.people,
            frames: log.frames,
            visits,
        })
    };
    Study {
        episodes: files.iter().filter_map(episode).collect(),
        building: building.clone(),
        plan: Arc::new(FloorPlan::new(
            building,
            grids,
            settings.building.cell_size,
            settings.building.origin,
        )),
        reach,
    }
}

/// Checks a gradient against central differences, along the weights of one tensor at a time.
pub fn assert_gradient(
    layout: &crate::nn::Layout,
    weights: &[f32],
    gradient: &[f32],
    loss: impl Fn(Vec<f32>) -> f64,
) {
    use rand::RngExt;
    let mut rng = crate::seed::Seed(3).rng();
    for (name, _, place) in &layout.tensors {
        // Mostly along the gradient, so that the change stands clear of single precision's noise.
        let length = gradient[place.clone()]
            .iter()
            .map(|slope| slope * slope)
            .sum::<f32>()
            .sqrt()
            .max(1e-3);
        let direction: Vec<f32> = gradient[place.clone()]
            .iter()
            .map(|slope| slope / length + rng.random_range(-1.0..1.0) / (place.len() as f32).sqrt())
            .collect();
        let moved = |step: f32| {
            let mut weights = weights.to_vec();
            crate::nn::kernel::add_scaled(&mut weights[place.clone()], step, &direction);
            loss(weights)
        };
        let measured = (moved(1e-3) - moved(-1e-3)) / 2e-3;
        let claimed = f64::from(crate::nn::kernel::dot(&gradient[place.clone()], &direction));
        assert!(
            (measured - claimed).abs() <= 0.02 * claimed.abs() + 0.005,
            "{name}: differences give {measured}, the gradient {claimed}"
        );
    }
}
