//! The range that each numeric setting must lie in.

use super::Checker;
use crate::config::{Feature, Settings};
use crate::limits;

/// The upper limit of counts that have no natural one.
const MANY: usize = 10_000_000;

/// The seconds in a day, which is the upper limit of long times.
const DAY_S: f64 = 86_400.0;

/// Checks lines of the form `section.key in low..=high`. The key that a message names is made from
/// the field's own path, so the two cannot disagree.
macro_rules! require_ranges {
    ($settings:ident, $checker:ident; $($section:ident $(.$field:ident)+ in $range:expr,)*) => {
        $(
            let key = concat!(stringify!($section) $(, ".", stringify!($field))+);
            $checker.require_within(key, $settings.$section$(.$field)+, $range);
        )*
    };
}

/// Refuses each number that is outside its range.
pub fn check(settings: &Settings, checker: &mut Checker) {
    check_study(settings, checker);
    check_models(settings, checker);
    check_simulation(settings, checker);
    check_policies(settings, checker);
    check_lists_and_options(settings, checker);
}

fn check_study(settings: &Settings, checker: &mut Checker) {
    require_ranges! {
        settings, checker;

        building.cell_size in 1e-6..=1e6,
        building.snap_cells in 0..=20,

        logs.min_on_plan_share in 0.0..=1.0,
        logs.step_s in 0.01..=60.0,

        episode.length_s in 1.0..=DAY_S,
        episode.tick_s in 0.01..=60.0,
        episode.crossing_scale in 1e-6..=1e6,
        episode.top_speed in 1e-6..=1e6,

        visits.bridge_s in 0.001..=60.0,
        visits.jump_after_s in 0.0..=3600.0,

        influence.window_s in 0.1..=3600.0,
        influence.decay in 0.0..=100.0,
        influence.max_hops in 0..=100,

        folds.count in 2..=100,
    }
}

fn check_models(settings: &Settings, checker: &mut Checker) {
    require_ranges! {
        settings, checker;

        paper.min_visits in 1..=MANY,
        paper.shrinkage in 0.0..=1e12,

        rate.resamples in 10..=100_000,
        rate.puff_every_s in 0.05..=3600.0,

        transitions.graphsage.width in 1..=1024,
        transitions.graphsage.dropout in 0.0..=0.9,
        transitions.graphsage.learning_rate in 1e-9..=1.0,
        transitions.graphsage.batch in 1..=100_000,
        transitions.graphsage.l2 in 0.0..=1.0,
        transitions.graphsage.max_epochs in 1..=100_000,
        transitions.graphsage.patience in 1..=100_000,
        transitions.graphsage.halve_after in 1..=100_000,
        transitions.graphsage.min_gain in 0.0..=1.0,
        transitions.graphsage.average_batches in 1..=100_000,
        transitions.graphsage.final_epochs in 0..=100_000,

        transitions.default.members in 1..=64,
        transitions.default.width in 1..=256,
        transitions.default.epochs in 1..=10_000,

        select_features.max_features in 1..=Feature::ALL.len(),
    }
}

fn check_simulation(settings: &Settings, checker: &mut Checker) {
    require_ranges! {
        settings, checker;

        simulate.episodes in 1..=2_000_000_000,

        validate.rollouts in 1..=10_000,
        validate.generated_rollouts in 1..=10_000,
        validate.equivalence_margin_sd in 0.001..=10.0,
        validate.backtest_refits in 2..=10_000,
        validate.placebo_splits in 0..=10_000,
        validate.placebo_episodes in 2..=MANY,
        validate.placebo_step_s in 0.01..=3600.0,
        validate.placebo_tolerance_pct in 0.0..=100.0,
    }
}

fn check_policies(settings: &Settings, checker: &mut Checker) {
    require_ranges! {
        settings, checker;

        robots.stand_off in 1e-6..=1e9,
        robots.lead_s in 0.0..=3600.0,
        robots.delay_s in 0.0..=DAY_S,

        policy.episodes in 2..=MANY,
        policy.refits in 0..=10_000,
        policy.refit_episodes in 2..=MANY,
        policy.search_episodes in 2..=MANY,
        policy.foresight_episodes in 0..=MANY,
        policy.effect_scale in 0.0..=10.0,
        policy.sensitivity.episodes in 2..=MANY,

        design.participants in 4..=MANY,

        forecast.episodes in 2..=MANY,
        forecast.refits in 2..=10_000,

        learn.episodes in 1..=MANY,
        learn.width in 1..=1024,
        learn.learning_rate in 1e-9..=1.0,
        learn.discount in 0.0..=1.0,
        learn.target_update in 1e-9..=1.0,
        learn.batch in 1..=4096,
        learn.train_every in 1..=MANY,
        learn.replay in 1..=MANY,
        learn.priority_alpha in 0.0..=1.0,
        learn.priority_beta in 0.0..=1.0,
        learn.final_epsilon in 0.0..=1.0,
        learn.warm_start_episodes in 0..=MANY,
        learn.checkpoint_every in 1..=MANY,
    }
}

/// Checks the settings that hold several numbers, or that may hold none.
fn check_lists_and_options(settings: &Settings, checker: &mut Checker) {
    let Settings {
        building,
        logs,
        rate,
        robots,
        ..
    } = settings;

    checker.require_all_within(
        "building.floor_heights",
        &building.floor_heights,
        -1e9..=1e9,
    );
    checker.require_all_within("building.origin", &building.origin, -1e9..=1e9);
    for centroid in building.centroids.values() {
        let coordinates = [centroid.row, centroid.column];
        checker.require_all_within("building.centroids", &coordinates, -1e6..=1e6);
    }

    checker.require_all_within("logs.frame_rate", &logs.frame_rate, 0.001..=1e6);
    checker.require_all_within("robots.speed", &robots.speed, 0.001..=1e6);
    checker.require_all_within("rate.puff_size", &rate.puff_size, 1e-6..=1e9);
    checker.require_all_within("rate.puff_lifetime_s", &rate.puff_lifetime_s, 0.1..=DAY_S);

    let ridges = &settings.transitions.default.ridges;
    checker.require_all_within("transitions.default.ridges", ridges, 1e-6..=1e6);

    let sensitivity = &settings.policy.sensitivity;
    checker.require_all_within(
        "policy.sensitivity.speed_factors",
        &sensitivity.speed_factors,
        0.001..=1000.0,
    );
    checker.require_all_within(
        "policy.sensitivity.delays_s",
        &sensitivity.delays_s,
        0.0..=DAY_S,
    );
    checker.require_all_within(
        "policy.sensitivity.robots",
        &sensitivity.robots,
        1..=limits::ROBOTS,
    );

    let robot_count = robots.starts.len();
    checker.require_within(
        "robots.starts (their number)",
        robot_count,
        0..=limits::ROBOTS,
    );
}
