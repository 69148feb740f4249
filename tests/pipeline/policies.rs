//! Evaluating policies, from the command line and from the library.

use vr_surrogate::{Action, Mobility, ModelKind, Policy, Pursue, Scenario};

use crate::support::{
    EveryTick, SETTINGS, Study, assert_near, synthetic, with_robots, without_robots,
};

#[test]
fn with_a_zero_effect_every_policy_gives_exactly_the_no_robot_result() {
    let mut study = Study::small();
    study.set(&[
        "policy.effect_scale=0",
        "policy.posts.halls=[103, 203]",
        "policy.patrols.rounds=[[100, 106], [200, 206]]",
    ]);

    study.ok("run --skip validate,report");

    for model in ["paper", "rate"] {
        let policies = study.table("policies").only("model", model);
        let no_robots = policies.only("policy", "none").rows()[0].clone();
        assert_eq!(policies.len(), 18);
        assert!(no_robots["victims_mean"].as_f64().unwrap() > 0.0);

        for row in policies.rows() {
            for column in ["victims_mean", "victims_sd", "change_pct"] {
                assert_eq!(row[column], no_robots[column], "{row}");
            }
        }
    }
}

#[test]
fn a_strong_effect_makes_pursuit_better_than_staying_and_foresight_better_still() {
    let mut inputs = synthetic(vec![
        without_robots("control", 20),
        with_robots("smoke", 20),
    ]);
    inputs.betas = [0.0, 0.0, -4.0];
    let study = Study::generate(&inputs, SETTINGS);

    study.ok(
        "policy --set policy.episodes=1000 --set policy.foresight_episodes=20 \
              --set policy.sensitivity.episodes=1000",
    );

    let policies = study.table("policies").only("model", "rate");
    let policies = policies.only("mobility", "multi");
    let change_pct = |policy| policies.only("policy", policy).number("change_pct");
    assert!(change_pct("pursue") < change_pct("stay"));
    assert!(change_pct("stay") < 0.0);
    assert!(change_pct("best-posts") < 0.0);

    // The interval is wider than either source of error would make it alone.
    let pursuit = policies.only("policy", "pursue");
    let half_width = pursuit.number("change_hi") - pursuit.number("change_pct");
    let larger_se = f64::max(
        pursuit.number("simulation_se"),
        pursuit.number("calibration_se"),
    );
    assert!(half_width > 1.96 * larger_se);

    let yardsticks = study.table("yardsticks");
    let foresight = yardsticks.only("yardstick", "foresight_vs_pursuit");
    assert!(foresight.number("change_pct") < 0.0);

    let sensitivity = study.table("sensitivity").only("policy", "pursue");
    let by_delay = sensitivity.only("factor", "delay_s").numbers("change_pct");
    assert_eq!(by_delay[0], change_pct("pursue"));
    assert_eq!(
        by_delay[4],
        change_pct("stay"),
        "news later than the episode is no news"
    );
}

#[test]
fn any_number_of_robots_and_either_observation_can_learn() {
    let study = Study::small();
    let one_robot = "--set robots.starts=[100]";
    let three_robots = "--set robots.starts=[100,200,106] --set learn.observation=rich \
                        --set learn.reward=victims --set learn.model=rate";

    for flags in [one_robot, three_robots] {
        study.ok(&format!("learn {flags}"));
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
    let fault = "100 and 106 are not neighbours";

    study.refuses(
        "check --set policy.paths=paths.csv",
        &["paths.csv", "row 3", fault],
    );
    study.refuses("check --set policy.paths=data/raw/paths.csv", &[fault]);
}

/// The victims of one episode under pursuit, played step by step.
fn pursue_by_hand(scenario: &Scenario, episode: usize) -> f64 {
    let mut environment = scenario.environment();
    environment.reset(episode);

    loop {
        let mut actions = vec![Action::STAY; environment.view().robot_count()];
        Pursue.act(environment.view(), &mut actions);
        if environment.step(&actions).unwrap().done {
            return environment.victims();
        }
    }
}

#[test]
fn the_library_gives_the_tables_numbers_stepped_by_hand_or_not() {
    let study = Study::small();
    study.ok("policy --set robots.delay_s=3");
    let pursuit = study.table("policies").only("policy", "pursue");
    let surrogate = study.surrogate(&["robots.delay_s=3"]);
    let episodes = 40;

    for (model, name) in [(ModelKind::Paper, "paper"), (ModelKind::Rate, "rate")] {
        let scenario = surrogate.scenario(model, Mobility::Single).unwrap();
        let victims = scenario.evaluate(|| Pursue, episodes).unwrap();

        let mean = victims.iter().sum::<f64>() / episodes as f64;
        let row = pursuit.only("model", name).only("mobility", "single");
        assert_near(mean, row.number("victims_mean"), 1e-9);
        assert_eq!(victims, scenario.evaluate(|| EveryTick, episodes).unwrap());
        assert_eq!(pursue_by_hand(&scenario, 7), victims[7]);

        // A policy practises on other episodes than it is judged on.
        let practice = surrogate
            .practice_scenario(model, Mobility::Single)
            .unwrap();
        assert_ne!(victims, practice.evaluate(|| Pursue, episodes).unwrap());
    }
}
