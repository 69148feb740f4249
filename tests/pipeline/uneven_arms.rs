//! Arms that are short of time or of people, and people who play more than once.

use vr_surrogate::unstable::SyntheticStudy;

use crate::support::{
    Study, assert_has, assert_near, log_column, settings_in_space, synthetic_in_space,
};

const ROBOT_COHORTS: [&str; 2] = ["smoke-a", "smoke-b"];

fn log(cohort: &str, person: usize) -> String {
    format!("logs/{cohort}/P{person:02}.csv")
}

/// Takes a cohort's logs away, from this person on.
fn remove_people_from(study: &Study, cohort: &str, first: usize) {
    for person in first..5 {
        std::fs::remove_file(study.input(&log(cohort, person))).unwrap();
    }
}

#[test]
fn cutting_one_arms_episodes_short_makes_no_effect_where_there_is_none() {
    const PEOPLE: usize = 25;
    let without_effect = SyntheticStudy {
        betas: [0.0; 3],
        ..synthetic_in_space(PEOPLE)
    };
    let study = Study::generate(&without_effect, &settings_in_space());
    for cohort in ROBOT_COHORTS {
        for person in 0..PEOPLE {
            let cells = study.read_cells(&log(cohort, person));
            let first_half = cells.with(|rows| rows.truncate(62));
            assert_eq!(first_half.column(log_column::TIME).count(), 61);
            study.write(&log(cohort, person), first_half.csv());
        }
    }

    let output = study.ok("run --skip learn");

    assert_has(&output.stderr, &["differ in length", "the first 30 s"]);
    let effects = study.table("standing_effects").only("group", "all");
    for outcome in ["visits", "shots", "victims"] {
        let effect = effects.only("outcome", outcome);
        let interval = effect.number("observed_lo")..effect.number("observed_hi");
        assert!(interval.contains(&0.0), "{}", effect.rows()[0]);
        assert_near(effect.number("matched_pct"), 0.0, 25.0);
    }

    let observed = study.table("yardsticks").only("yardstick", "observed");
    assert!(observed.number("change_hi") > 0.0);
    let seconds: f64 = study.table("time_use").numbers("difference").iter().sum();
    assert_near(seconds, 0.0, 1e-6);
}

#[test]
fn a_pilot_of_one_gets_no_interval_and_is_told_why() {
    let mut study = Study::in_space();
    remove_people_from(&study, "smoke-a", 1);
    study.set(&["cohorts.smoke-b.condition=lights", "policy.condition=smoke"]);

    let output = study.ok("run");

    assert_has(
        &output.stderr,
        &[
            "the cohort smoke-a has one participant",
            "only one participant met robots under smoke",
        ],
    );
    let paper_effects = study.table("paper_effects").only("condition", "smoke");
    for (table, column) in [
        (study.table("policies"), "change_hi"),
        (study.table("policies"), "vs_race_lo"),
        (study.table("policies"), "assured_vs_none"),
        (
            study.table("yardsticks").only("yardstick", "observed"),
            "change_lo",
        ),
        (paper_effects, "change_lo"),
    ] {
        assert!(!table.is_empty());
        assert!(
            table.numbers(column).iter().all(|end| end.is_nan()),
            "{column}"
        );
    }
    assert_has(&study.page(), &["no policy is shown to help"]);
    study.refuses(
        "forecast spring --policy race --participants 10",
        &["only one participant"],
    );
}

#[test]
fn a_single_control_is_the_reason_given_for_a_missing_standing_effect() {
    let study = Study::in_space();
    remove_people_from(&study, "control-b", 1);

    let output = study.ok("calibrate");

    assert_has(&output.stderr, &["smoke-b has one control in its batch"]);
}

/// A table, and the two columns that hold an interval in it.
const INTERVALS: [[&str; 3]; 8] = [
    ["effects", "beta_lo", "beta_hi"],
    ["paper_effects", "change_lo", "change_hi"],
    ["standing_effects", "observed_lo", "observed_hi"],
    ["transition_summary", "accuracy_lo", "accuracy_hi"],
    ["time_use", "difference_lo", "difference_hi"],
    ["dose_response", "observed_lo", "observed_hi"],
    ["scores", "lo", "hi"],
    ["policies", "change_lo", "change_hi"],
];

/// The median width of the intervals in each of those tables.
fn interval_widths(study: &Study) -> [f64; 8] {
    study.ok("run --skip learn");

    INTERVALS.map(|[table, low, high]| {
        let table = study.table(table);
        let ends = table.numbers(low).into_iter().zip(table.numbers(high));
        let mut widths: Vec<f64> = ends.map(|(low, high)| high - low).collect();
        widths.retain(|width| *width > 0.0);
        widths.sort_by(f64::total_cmp);
        widths[widths.len() / 2]
    })
}

#[test]
fn copies_of_peoples_episodes_make_no_interval_markedly_narrower() {
    const PEOPLE: usize = 10;
    let mut study = Study::generate(&synthetic_in_space(PEOPLE), &settings_in_space());
    let steadier = [
        "policy.refits=12",
        "policy.episodes=200",
        "policy.refit_episodes=30",
        "rate.puff_size=9",
        "rate.puff_lifetime_s=30",
    ];
    study.set(&steadier);
    let once = interval_widths(&study);

    // An exact copy is refused as a duplicate, so each lacks the first frame.
    let mut as_cohorts = Vec::new();
    let mut as_trials = Vec::new();
    for (cohort, design) in [
        ("control-a", "condition: none, batch: first"),
        ("control-b", "condition: none, batch: second"),
        ("smoke-a", "condition: smoke, batch: second, policy: race"),
        ("smoke-b", "condition: smoke, batch: second, policy: follow"),
    ] {
        for person in 0..PEOPLE {
            let cells = study.read_cells(&log(cohort, person));
            let copy = cells.with(|rows| drop(rows.remove(1))).csv();
            study.write(&format!("again/{cohort}/P{person:02}_T2.csv"), &copy);
            study.write(&format!("trials/{cohort}/P{person:02}/1.csv"), cells.csv());
            study.write(&format!("trials/{cohort}/P{person:02}/2.csv"), &copy);
        }

        let fields = format!("path: again/{cohort}, same_people_as: {cohort}, {design}");
        as_cohorts.push(format!("cohorts.{cohort}-again={{{fields}}}"));
        let path = format!("trials/{cohort}/{{participant}}/{{trial}}.csv");
        as_trials.push(format!("cohorts.{cohort}.path={path}"));
    }

    for declared in [as_cohorts, as_trials] {
        study.set(&steadier);
        study.also_set(&declared.iter().map(String::as_str).collect::<Vec<_>>());
        let twice = interval_widths(&study);

        // Taken as independent, the copies would leave 0.7 of each width.
        for ((table, once), twice) in INTERVALS.iter().zip(once).zip(twice) {
            println!("{table:?}: {once} and then {twice}");
            assert!(twice > 0.8 * once, "{table:?}: {once} and then {twice}");
        }
    }
}

#[test]
fn a_cohort_can_hold_the_people_of_another_that_exists() {
    let study = Study::in_space();

    study.refuses(
        "check --set cohorts.smoke-a.same_people_as=control-c",
        &["cohorts.smoke-a.same_people_as", "did you mean"],
    );
    study.ok("regionize --set cohorts.smoke-a.same_people_as=control-b");

    let people_of = |cohort| {
        study
            .table("episodes")
            .only("cohort", cohort)
            .texts("person")
    };
    assert_eq!(people_of("smoke-a"), people_of("control-b"));
    assert_ne!(people_of("smoke-b"), people_of("control-b"));
}
