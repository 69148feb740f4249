//! Simulating a cohort with its robots, and the check of dose and response.

use crate::support::{
    Study, Table, assert_has, assert_near, settings_in_space, synthetic_in_space,
};

/// Simulates episodes like a cohort's, and returns their totals and their visits.
fn simulate(study: &Study, flags: &str) -> (Table, Table) {
    study.ok(&format!("simulate {flags}"));
    let episodes = study.table("simulated_episodes");
    let events = study.table("simulated_events");

    // Whatever the model, the visits fill the episodes and add up to them.
    for length_s in episodes.numbers("dwell_s") {
        assert_near(length_s, 59.5, 1e-6);
    }
    let sum = |table: &Table, column| table.numbers(column).iter().sum::<f64>();
    assert_eq!(sum(&events, "victims"), sum(&episodes, "victims"));
    assert_eq!(events.only("censored", "true").len(), episodes.len());

    (episodes, events)
}

#[test]
fn a_cohort_is_simulated_with_its_robots() {
    let mut study = Study::generate(&synthetic_in_space(20), &settings_in_space());
    study.set(&["simulate.episodes=600"]);

    let (controls, control_events) = simulate(&study, "--set simulate.cohort=control-b");
    let (of_batch, _) = simulate(&study, "--set simulate.batch=second");
    assert!(controls.rows() == of_batch.rows());
    assert_eq!(controls.mean("exposure"), 0.0);
    assert_eq!(control_events.mean("influence"), 0.0);

    let (racers, events) = simulate(&study, "--set simulate.cohort=smoke-a");
    assert!(racers.mean("victims") < controls.mean("victims"));

    // An influence of 1 is an exposure of 10 puffs.
    let dwells_s = events.numbers("dwell_s");
    let influences = events.numbers("influence");
    let integral: f64 = dwells_s.iter().zip(influences).map(|(s, r)| s * r).sum();
    let exposure = racers.mean("exposure");
    assert!(exposure > 0.0);
    assert_near(10.0 * integral / (600.0 * 59.5), exposure, 0.05 * exposure);

    study.ok("validate");
    let recorded = study.table("exposures");
    assert_eq!(recorded.len(), 2 * 20);
    let recorded = recorded.only("cohort", "smoke-a").mean("exposure");
    assert_near(exposure, recorded, 0.4 * recorded);
}

#[test]
fn robots_by_hops_have_an_influence_but_no_exposure() {
    let mut study = Study::small();
    study.set(&["simulate.cohort=smoke", "cohorts.smoke.policy=pursue"]);

    for model in ["rate", "paper"] {
        let (episodes, events) = simulate(&study, &format!("--set simulate.model={model}"));
        assert_eq!(episodes.only("exposure", "null").len(), episodes.len());
        assert!(events.mean("influence") > 0.0);
    }
}

#[test]
fn the_shards_of_a_cohort_equal_the_whole() {
    let mut study = Study::in_space();
    study.set(&["simulate.cohort=smoke-b", "simulate.episodes=300"]);

    study.ok("simulate --shard 1/2");
    study.ok("simulate --shard 2/2");
    study.ok("simulate");

    for table in ["simulated_episodes", "simulated_events"] {
        let mut rows = study.table(&format!("shards/{table}-1-of-2")).0;
        rows.extend(study.table(&format!("shards/{table}-2-of-2")).0);
        assert!(rows == study.table(table).rows());
    }
}

#[test]
fn a_cohort_that_cannot_be_simulated_is_refused() {
    let study = Study::in_space();

    study.refuses(
        "simulate --set simulate.cohort=smoke-aa",
        &["simulate.cohort", "did you mean `smoke-a`"],
    );
    study.refuses(
        "simulate --set simulate.cohort=smoke-a --set cohorts.smoke-a.policy=null",
        &["simulate.cohort", "`cohorts.smoke-a.policy`"],
    );
    study.refuses(
        "simulate --set simulate.cohort=smoke-a --set simulate.batch=first",
        &["simulate.batch", "is in the batch `second`"],
    );
}

#[test]
fn doses_and_minutes_are_compared_for_the_cohorts_of_a_batch_with_robots() {
    let study = Study::generate(&synthetic_in_space(12), &settings_in_space());
    study.ok("run --skip learn --skip policy");

    let bands = study.table("dose_response");
    let starts = bands.numbers("dose_lo");
    let ends = bands.numbers("dose_hi");
    assert_eq!(starts[0], 0.0);
    assert_eq!(starts[1..], ends[..ends.len() - 1]);

    let check = study.table("checks").only("check", "dose_response");
    assert_ne!(check.texts("verdict"), ["untested"]);

    // The episodes last a minute, so that minute holds all their victims.
    let minutes = study.table("victims_by_minute");
    assert_eq!(minutes.texts("cohort"), ["control-b", "smoke-a", "smoke-b"]);
    for cohort in minutes.texts("cohort") {
        let victims = study
            .table("episodes")
            .only("cohort", &cohort)
            .mean("victims");
        let minute = minutes.only("cohort", &cohort);
        assert_near(minute.number("observed"), victims, 1e-9);
        assert_near(minute.number("simulated"), victims, 0.5 * victims);
    }

    assert_has(
        &study.page(),
        &["figure-dose_response", "figure-victims_by_minute"],
    );
}
