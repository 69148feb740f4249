//! Rules on the values of settings, beyond their types.

use std::ops::RangeInclusive;

use super::{Feature, LogSettings, NO_ROBOTS, Settings};
use crate::error::suggestion;
use crate::limits;
use crate::text::joined;
use crate::vocabulary::{Outcome, Scale};

/// The newest settings format that this program reads.
const FORMAT: u32 = 1;

/// Names that posts and patrols may not take. Later built-in policies keep to their floors, so their rows stay apart from
/// those of a post of the same name, and settings that have such a post keep working.
const BUILT_IN_POLICIES: [&str; 9] = [
    "none",
    "stay",
    "low-impact",
    "high-impact",
    "pursue",
    "intercept",
    "lookahead",
    "best-posts",
    "ddqn",
];

/// The built-in policies that a cohort can have met.
const SCRIPTED_POLICIES: [&str; 5] = ["follow", "race", "pursue", "intercept", "stay"];

#[derive(Default)]
struct Faults(Vec<(String, String)>);

impl Faults {
    fn require(&mut self, holds: bool, key: &str, cause: impl Into<String>) {
        if !holds {
            self.0.push((key.to_owned(), cause.into()));
        }
    }

    /// NaN lies in no range, so it is refused too.
    fn within<T: PartialOrd + std::fmt::Display>(
        &mut self,
        key: &str,
        value: T,
        range: RangeInclusive<T>,
    ) {
        let cause = format!(
            "must be from {} to {}, but is {value}",
            range.start(),
            range.end()
        );
        self.require(range.contains(&value), key, cause);
    }

    fn path(&mut self, key: &str, path: &str) {
        self.require(!path.trim().is_empty(), key, "a path is required");
        let cause = "has a control character; in double quotes a backslash is an escape, so use single quotes or none";
        self.require(
            !path.contains(|c: char| {
                c.is_control() || matches!(c, '\u{a0}' | '\u{2028}' | '\u{2029}')
            }),
            key,
            cause,
        );
    }
}

/// `(key, cause)` for each rule that is broken.
pub fn faults(settings: &Settings) -> Vec<(String, String)> {
    let mut faults = Faults::default();
    faults.within("format", settings.format, 1..=FORMAT);
    check_ranges(settings, &mut faults);
    check_inputs(settings, &mut faults);
    check_plan(settings, &mut faults);
    check_logs(&settings.logs, &mut faults);
    check_choices(settings, &mut faults);
    faults.0
}

fn check_ranges(settings: &Settings, faults: &mut Faults) {
    macro_rules! ranges {
        ($($section:ident $(.$key:ident)+ in $range:expr,)*) => {
            $(faults.within(concat!(stringify!($section) $(, ".", stringify!($key))+), settings.$section$(.$key)+, $range);)*
        };
    }
    const MANY: usize = 10_000_000;
    ranges! {
        building.cell_size in 1e-6..=1e6,
        building.snap_cells in 0..=20,
        logs.min_on_plan_share in 0.0..=1.0,
        logs.step_s in 0.01..=60.0,
        episode.length_s in 1.0..=86_400.0,
        episode.tick_s in 0.01..=60.0,
        episode.crossing_scale in 1e-6..=1e6,
        episode.top_speed in 1e-6..=1e6,
        visits.bridge_s in 0.001..=60.0,
        visits.jump_after_s in 0.0..=3600.0,
        influence.window_s in 0.1..=3600.0,
        influence.decay in 0.0..=100.0,
        influence.max_hops in 0..=100,
        folds.count in 2..=100,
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
        simulate.episodes in 1..=2_000_000_000,
        validate.rollouts in 1..=10_000,
        validate.generated_rollouts in 1..=10_000,
        validate.equivalence_margin_sd in 0.001..=10.0,
        validate.backtest_refits in 2..=10_000,
        validate.placebo_splits in 0..=10_000,
        validate.placebo_episodes in 2..=MANY,
        validate.placebo_step_s in 0.01..=3600.0,
        validate.placebo_tolerance_pct in 0.0..=100.0,
        robots.stand_off in 1e-6..=1e9,
        robots.lead_s in 0.0..=3600.0,
        robots.delay_s in 0.0..=86_400.0,
        policy.episodes in 2..=MANY,
        policy.refits in 0..=10_000,
        policy.refit_episodes in 2..=MANY,
        policy.search_episodes in 2..=MANY,
        policy.foresight_episodes in 0..=MANY,
        policy.effect_scale in 0.0..=10.0,
        policy.sensitivity.episodes in 2..=MANY,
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
    let building = &settings.building;
    let sensitivity = &settings.policy.sensitivity;
    let centroids: Vec<f64> = building
        .centroids
        .values()
        .flat_map(|c| [c.row, c.column])
        .collect();
    for (key, values, range) in [
        (
            "building.floor_heights",
            &building.floor_heights[..],
            -1e9..=1e9,
        ),
        ("building.origin", &building.origin[..], -1e9..=1e9),
        ("building.centroids", &centroids[..], -1e6..=1e6),
        (
            "logs.frame_rate",
            settings.logs.frame_rate.as_slice(),
            0.001..=1e6,
        ),
        (
            "robots.speed",
            settings.robots.speed.as_slice(),
            0.001..=1e6,
        ),
        (
            "rate.puff_size",
            settings.rate.puff_size.as_slice(),
            1e-6..=1e9,
        ),
        (
            "rate.puff_lifetime_s",
            settings.rate.puff_lifetime_s.as_slice(),
            0.1..=86_400.0,
        ),
        (
            "transitions.default.ridges",
            &settings.transitions.default.ridges[..],
            1e-6..=1e6,
        ),
        (
            "policy.sensitivity.speed_factors",
            &sensitivity.speed_factors[..],
            0.001..=1000.0,
        ),
        (
            "policy.sensitivity.delays_s",
            &sensitivity.delays_s[..],
            0.0..=86_400.0,
        ),
    ] {
        values
            .iter()
            .for_each(|&value| faults.within(key, value, range.clone()));
    }
    sensitivity
        .robots
        .iter()
        .for_each(|&n| faults.within("policy.sensitivity.robots", n, 1..=limits::ROBOTS));
    faults.within(
        "robots.starts (their number)",
        settings.robots.starts.len(),
        0..=limits::ROBOTS,
    );
}

fn check_inputs(settings: &Settings, faults: &mut Faults) {
    let building = &settings.building;
    faults.path("data", &settings.data);
    faults.path("out", &settings.out);
    faults.path("forecast.folder", &settings.forecast.folder);
    building
        .floors
        .iter()
        .for_each(|path| faults.path("building.floors", path));
    building
        .crossings
        .iter()
        .for_each(|path| faults.path("building.crossings", path));
    settings
        .policy
        .paths
        .iter()
        .for_each(|path| faults.path("policy.paths", path));
    let upper_floors = building.floors.len().saturating_sub(1);
    faults.require(
        upper_floors == 0
            || (building.floor_heights.len() == upper_floors
                && building.floor_heights.is_sorted_by(|a, b| a < b)),
        "building.floor_heights",
        format!("needs {upper_floors} rising heights, one for each floor above the lowest"),
    );
    faults.require(
        !settings.cohorts.is_empty(),
        "cohorts",
        "name at least one, as `NAME: {path: FOLDER, condition: none}`",
    );
    for (name, cohort) in &settings.cohorts {
        faults.path(&format!("cohorts.{name}.path"), &cohort.path);
        faults.require(
            name != "traces",
            "cohorts.traces",
            "this name is taken by the external traces",
        );
        let key = format!("cohorts.{name}.condition");
        let condition = cohort.condition.trim();
        faults.require(
            !condition.is_empty(),
            &key,
            "is required; `none` means no robots",
        );
        faults.require(
            !cohort.batch.trim().is_empty(),
            &format!("cohorts.{name}.batch"),
            "is blank; name it, or leave it out",
        );
        let near_miss = cohort.condition != NO_ROBOTS && condition.eq_ignore_ascii_case(NO_ROBOTS);
        faults.require(
            !near_miss,
            &key,
            "write `none` in lower case for a cohort without robots",
        );
    }
    for exclusion in &settings.exclude {
        faults.path("exclude.log", &exclusion.log);
        faults.require(
            !exclusion.reason.trim().is_empty(),
            "exclude",
            format!("`{}` needs a reason", exclusion.log),
        );
    }
    for (name, site) in &settings.traces.sites {
        faults.path(&format!("traces.sites.{name}.regions"), &site.regions);
        faults.require(
            !site.floors.is_empty(),
            &format!("traces.sites.{name}.floors"),
            "list one grid file for each floor",
        );
    }
    for (name, case) in &settings.traces.cases {
        faults.path(&format!("traces.cases.{name}.path"), &case.path);
        if let Some(site) = case
            .site
            .as_ref()
            .filter(|site| !settings.traces.sites.contains_key(*site))
        {
            let hint = suggestion(site, settings.traces.sites.keys().map(String::as_str));
            faults.require(
                false,
                &format!("traces.cases.{name}.site"),
                format!("no site is named `{site}`{hint}"),
            );
        }
    }
}

fn check_plan(settings: &Settings, faults: &mut Faults) {
    let building = &settings.building;
    let has_table = !building.regions.is_empty();
    for (key, path) in [
        ("building.rooms", &building.rooms),
        ("building.doors", &building.doors),
    ] {
        path.iter().for_each(|path| faults.path(key, path));
    }
    if has_table {
        faults.path("building.regions", &building.regions);
        faults.require(
            building.doors.is_none(),
            "building.doors",
            "cannot stand beside `regions`, which lists the connections",
        );
    }
    if building.rooms.is_some() {
        faults.require(
            !has_table && building.floors.is_empty(),
            "building.rooms",
            "takes the place of `regions` and `floors`; give one or the other",
        );
    } else {
        faults.require(
            !building.floors.is_empty(),
            "building.floors",
            "list one grid file for each floor, lowest first, or give `building.rooms`",
        );
        let lacks_cell_size = !has_table
            && !building.floors.is_empty()
            && settings.measured.contains(&Scale::CellSize);
        faults.require(
            !lacks_cell_size,
            "building.cell_size",
            "is required: the side of a grid's cell, in the logs' units",
        );
    }
}

fn check_logs(logs: &LogSettings, faults: &mut Faults) {
    let columns = &logs.columns;
    let events = logs.events.as_ref();
    faults.require(
        (1..=3).contains(&columns.position.0.len()),
        "logs.columns.position",
        "name one column, or two or three",
    );
    faults.require(
        logs.time_unit.is_none() || logs.frame_rate.is_none(),
        "logs.frame_rate",
        "cannot stand beside `logs.time_unit`",
    );
    for (key, objects, column) in [
        ("robots", &logs.robots, &columns.robots),
        ("npcs", &logs.npcs, &columns.npcs),
    ] {
        let section = format!("logs.{key}");
        let Some(objects) = objects else {
            continue;
        };
        faults.require(
            column.is_none(),
            &section,
            format!("cannot stand beside `logs.columns.{key}`"),
        );
        let has_own_columns = objects
            .position
            .as_ref()
            .is_some_and(|names| names.0 != columns.position.0);
        faults.require(
            objects.path.is_some() || !objects.rows.is_empty() || has_own_columns,
            &section,
            "needs a `path`, or the `rows` or the `position` columns of the log that are theirs",
        );
        let dimensions = objects.position.as_ref().map_or(1, |names| names.0.len());
        faults.require(
            (1..=3).contains(&dimensions),
            &format!("{section}.position"),
            "name one column, or two or three",
        );
        let has_other_flags = if key == "robots" {
            objects.alive.is_some() || objects.visible.is_some()
        } else {
            objects.sees.is_some()
        };
        faults.require(
            !has_other_flags,
            &section,
            "`sees` is for robots, and `alive` and `visible` are for NPCs",
        );
    }
    if let Some(events) = events {
        faults.require(
            events.shot.is_some() || events.victim.is_some(),
            "logs.events",
            "say which kinds of event are a `shot` or a `victim`",
        );
        faults.require(
            events.shot.is_none() || columns.shots.is_none(),
            "logs.events.shot",
            "cannot stand beside `logs.columns.shots`",
        );
        faults.require(
            events.victim.is_none() || columns.victims.is_none(),
            "logs.events.victim",
            "cannot stand beside `logs.columns.victims`",
        );
    }
    if logs.records(Outcome::Victims) {
        faults.require(
            logs.records(Outcome::Shots),
            "logs.columns.shots",
            "is needed, since victims are modelled as shots that hit; for movement alone, set `npcs: null` too",
        );
        faults.require(
            logs.has_npcs() || logs.people.is_some(),
            "logs.people",
            "is required where no NPCs are tracked: how many people are in the scene",
        );
    }
    logs.people
        .iter()
        .for_each(|&people| faults.within("logs.people", people, 1..=1_000_000));
}

fn check_choices(settings: &Settings, faults: &mut Faults) {
    let features = &settings.transitions.graphsage.features;
    faults.require(
        !features.is_empty() && distinct(features),
        "transitions.graphsage.features",
        "list at least one, each once",
    );
    faults.require(
        !settings.transitions.default.ridges.is_empty(),
        "transitions.default.ridges",
        "list at least one",
    );
    let numbers = &settings.folds.numbers;
    faults.require(
        distinct(&numbers.concat()),
        "folds.numbers",
        "a participant number is in two folds",
    );
    let count = settings.folds.count;
    faults.require(
        numbers.is_empty() || numbers.len() == count,
        "folds.numbers",
        format!("needs {count} lists, as `folds.count` says"),
    );
    let policy = &settings.policy;
    if let Some(condition) = &policy.condition {
        let known = condition != NO_ROBOTS
            && settings
                .cohorts
                .values()
                .any(|cohort| cohort.condition == *condition);
        faults.require(
            known,
            "policy.condition",
            format!("no robot cohort has the condition `{condition}`"),
        );
    }
    for (key, batch) in [
        ("policy.batch", &policy.batch),
        ("simulate.batch", &settings.simulate.batch),
    ] {
        let batches = || {
            settings
                .cohorts
                .values()
                .map(|cohort| cohort.batch.as_str())
        };
        if let Some(batch) = batch
            .as_deref()
            .filter(|&batch| batches().all(|known| known != batch))
        {
            faults.require(
                false,
                key,
                format!(
                    "no cohort is in the batch `{batch}`{}",
                    suggestion(batch, batches())
                ),
            );
        }
    }
    let names: Vec<&str> = policy
        .posts
        .keys()
        .chain(policy.patrols.keys())
        .map(String::as_str)
        .chain(BUILT_IN_POLICIES)
        .collect();
    faults.require(
        distinct(&names),
        "policy",
        "each post and patrol needs a name of its own, and not a built-in policy's",
    );
    let scripts = || {
        SCRIPTED_POLICIES.into_iter().chain(
            policy
                .posts
                .keys()
                .chain(policy.patrols.keys())
                .map(String::as_str),
        )
    };
    for (name, cohort) in &settings.cohorts {
        let key = format!("cohorts.{name}.policy");
        let Some(met) = &cohort.policy else {
            continue;
        };
        faults.require(
            cohort.condition != NO_ROBOTS,
            &key,
            "is given, but the condition `none` means no robots",
        );
        let cause = format!(
            "`{met}` is not one of {}{}",
            joined(scripts(), ", "),
            suggestion(met, scripts())
        );
        faults.require(scripts().any(|known| known == met), &key, cause);
    }
    for (name, rounds) in &policy.patrols {
        faults.require(
            rounds.iter().all(|round| !round.is_empty()),
            &format!("policy.patrols.{name}"),
            "a robot's round is empty",
        );
    }
}

fn distinct<T: Ord>(values: &[T]) -> bool {
    values
        .iter()
        .collect::<std::collections::BTreeSet<_>>()
        .len()
        == values.len()
}
