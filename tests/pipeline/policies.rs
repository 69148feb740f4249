//! Policies, from the command line and from the library.

use vr_surrogate::{Action, Config, Mobility, ModelKind, Policy, Pursue, Surrogate};

use crate::support::{EveryTick, SETTINGS, Study, assert_near, synthetic};

#[test]
fn with_a_zero_effect_every_policy_gives_exactly_the_no_robot_result() {
    let mut study = Study::small();
    study.flags = [
        "effect_scale=0",
        "posts.halls=[103, 203]",
        "patrols.rounds=[[100, 106], [200, 206]]",
    ]
    .map(|set| format!("--set=policy.{set}"))
    .into();
    study.ok("run --skip validate,report");
    for model in ["paper", "rate"] {
        let rows = study.table("policies").only("model", model);
        let none = rows.only("policy", "none").0[0].clone();
        assert!(rows.0.len() == 18 && none["victims_mean"].as_f64() > Some(0.0));
        for (row, column) in rows.0.iter().flat_map(|row| {
            ["victims_mean", "victims_sd", "change_pct"].map(|column| (row, column))
        }) {
            assert_eq!(row[column], none[column], "{row}");
        }
    }
}

#[test]
fn a_strong_effect_makes_pursuit_better_than_staying_and_foresight_better_still() {
    let mut strong = synthetic(&[("control", 20, false), ("smoke", 20, true)]);
    strong.betas = [0.0, 0.0, -4.0];
    let study = Study::of(&strong, SETTINGS);
    study.ok(
        "policy --set policy.episodes=1000 --set policy.foresight_episodes=20 --set policy.sensitivity.episodes=1000",
    );
    let rows = study
        .table("policies")
        .only("model", "rate")
        .only("mobility", "multi");
    let change = |policy: &str| rows.only("policy", policy).number("change_pct");
    assert!(
        change("pursue") < change("stay") && change("stay") < 0.0 && change("best-posts") < 0.0
    );
    let pursuit = rows.only("policy", "pursue");
    assert!(
        pursuit.number("change_hi") - change("pursue")
            > 1.96
                * pursuit
                    .number("simulation_se")
                    .max(pursuit.number("calibration_se"))
    );
    assert!(
        study
            .table("yardsticks")
            .only("yardstick", "foresight_vs_pursuit")
            .number("change_pct")
            < 0.0
    );
    let by_delay = study
        .table("sensitivity")
        .only("policy", "pursue")
        .only("factor", "delay_s")
        .numbers("change_pct");
    assert_eq!(
        [by_delay[0], by_delay[4]],
        [change("pursue"), change("stay")],
        "news later than the episode is no news"
    );
}

#[test]
fn any_number_of_robots_and_either_observation_can_learn() {
    let study = Study::small();
    for settings in [
        "robots.starts=[100]",
        "robots.starts=[100,200,106] --set learn.observation=rich --set learn.reward=victims --set learn.model=rate",
    ] {
        study.ok(&format!("learn --set {settings}"));
        assert_eq!(study.table("policies").texts("policy"), ["ddqn", "ddqn"]);
    }
    study.refuses(
        "policy --set policy.posts.lonely=[100]",
        &["policy.posts.lonely", "2 robots"],
    );
}

#[test]
fn given_paths_are_checked() {
    let study = Study::small();
    study.write("paths.csv", "path,regions\n0,0 3 100 101\n1,3 100 106\n");
    study.refuses(
        "check --set policy.paths=paths.csv",
        &["paths.csv", "row 3", "100 and 106 are not neighbours"],
    );
    study.refuses(
        "check --set policy.paths=data/raw/paths.csv",
        &["100 and 106 are not neighbours"],
    );
}

#[test]
fn the_library_gives_the_tables_numbers_stepped_by_hand_or_not() {
    let study = Study::small();
    study.ok("policy --set robots.delay_s=3");
    let surrogate =
        Surrogate::open(&Config::load(study.path("pipeline.yaml"), &["robots.delay_s=3"]).unwrap())
            .unwrap();
    for (model, name) in [(ModelKind::Paper, "paper"), (ModelKind::Rate, "rate")] {
        let scenario = surrogate.scenario(model, Mobility::Single).unwrap();
        let victims = scenario.evaluate(|| Pursue, 40).unwrap();
        let row = study
            .table("policies")
            .only("model", name)
            .only("policy", "pursue")
            .only("mobility", "single");
        assert_near(
            victims.iter().sum::<f64>() / 40.0,
            row.number("victims_mean"),
            1e-9,
        );
        assert_eq!(victims, scenario.evaluate(|| EveryTick, 40).unwrap());

        let mut environment = scenario.environment();
        environment.reset(7);
        loop {
            let mut actions = vec![Action::STAY; environment.view().robot_count()];
            Pursue.act(environment.view(), &mut actions);
            if environment.step(&actions).unwrap().done {
                break;
            }
        }
        assert_eq!(environment.victims(), victims[7]);
        assert_ne!(
            victims,
            surrogate
                .practice_scenario(model, Mobility::Single)
                .unwrap()
                .evaluate(|| Pursue, 40)
                .unwrap()
        );
    }
}
