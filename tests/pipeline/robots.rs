//! Batches, smoke in space, and forecasts of robot behaviours, against the generator's known truth.

use vr_surrogate::unstable::{Robots, SyntheticCohort, SyntheticStudy};
use vr_surrogate::{
    Action, Config, Goal, Mobility, ModelKind, Point, Policy, Pursue, Surrogate, View,
};

use crate::support::{
    Cells, EveryTick, Study, assert_has, assert_near, settings_in_space, synthetic_in_space,
};

fn open(study: &Study, overrides: &[&str]) -> Surrogate {
    Surrogate::open(&Config::load(study.path("pipeline.yaml"), overrides).unwrap()).unwrap()
}

#[test]
fn a_study_in_space_is_backtested_first_and_gives_the_same_tables_at_any_thread_count() {
    let one = Study::in_space();
    let many = Study::in_space();
    one.ok("run --threads 1");
    many.ok("run --threads 5");
    many.assert_results(&one.results());
    let backtests = one
        .table("backtests")
        .only("outcome", "victims")
        .only("model", "rate");
    assert_eq!(
        [backtests.texts("cohort"), backtests.texts("policy")],
        [["smoke-a", "smoke-b"], ["race", "follow"]]
    );
    assert_eq!(one.table("robot_behaviour").0.len(), 2 * 2 * 4);
    assert_eq!(one.table("effects").texts("smoke"), ["puffs"; 3]);
    let page = one.page();
    assert_eq!(
        page.find("id=\"figure-"),
        page.find("id=\"figure-backtests")
    );
    assert_has(&page, &["modelled as puffs"]);

    let policies = one.table("policies").only("model", "rate");
    assert_eq!(
        policies
            .only("policy", "pursue")
            .only("mobility", "multi")
            .texts("batch"),
        ["second"]
    );
    assert_has(
        &policies
            .only("policy", "pursue")
            .only("mobility", "multi")
            .texts("beyond_data")[0],
        &["uses stairs"],
    );
    assert!(!policies.only("policy", "race").texts("beyond_data")[0].contains("stairs"));
    assert_has(
        &one.table("policies")
            .only("model", "paper")
            .only("policy", "race")
            .texts("beyond_data")[0],
        &["smokes unseen"],
    );
}

#[test]
fn nothing_that_a_cohort_did_informs_its_forecast() {
    let study = Study::in_space();
    let forecast = |cohort: &str| {
        study
            .table("backtests")
            .only("cohort", cohort)
            .numbers("predicted_hi")
    };
    study.ok("validate");
    let racers = forecast("smoke-a");
    let followers = forecast("smoke-b");
    let other_people = SyntheticStudy {
        seed: 99,
        ..synthetic_in_space(5)
    }
    .files()
    .unwrap();
    other_people
        .iter()
        .filter(|(file, _)| file.contains("smoke-a"))
        .for_each(|(file, bytes)| study.write(file, bytes));
    study.ok("validate");
    assert_eq!(forecast("smoke-a"), racers);
    assert_ne!(forecast("smoke-b"), followers);
}

#[test]
fn what_cannot_be_tested_or_compared_is_said() {
    let study = Study::in_space();
    let alone = study
        .ok("validate --set cohorts.smoke-b.condition=lights --set cohorts.smoke-b.batch=third")
        .stderr;
    assert_has(
        &alone,
        &[
            "backtest of smoke-a: it cannot be tested",
            "lights has no control in its batch, third",
            "the standing effect of lights",
        ],
    );
    assert!(study.table("backtests").0.is_empty());
    assert_has(
        &study
            .ok("validate --set cohorts.smoke-b.policy=null")
            .stderr,
        &["`cohorts.smoke-b.policy` does not say"],
    );
    study.refuses(
        "check --set cohorts.smoke-a.policy=rase",
        &["cohorts.smoke-a.policy", "did you mean `race`"],
    );
    study.refuses(
        "check --set cohorts.control-a.policy=race",
        &["cohorts.control-a.policy", "no robots"],
    );
    study.refuses(
        "check --set policy.batch=secnd",
        &["policy.batch", "did you mean `second`"],
    );
}

#[test]
fn logs_without_the_sight_flag_keep_hops_and_the_report_says_so() {
    let study = Study::in_space();
    let log = "logs/smoke-a/P00.csv";
    let drop_flags =
        |row: &mut Vec<String>| row[4] = row[4].replace(", 0)", ")").replace(", 1)", ")");
    study.write(
        log,
        Cells::of(&study.read(log))
            .with(|rows| rows.iter_mut().for_each(drop_flags))
            .csv(),
    );
    assert_has(
        &study.ok("run --skip learn").stderr,
        &["smoke-a/P00 have no sight flag"],
    );
    assert_has(&study.page(), &["spreading by hops"]);
    assert_eq!(study.table("effects").texts("smoke"), ["hops"; 3]);
    assert_eq!(
        study.table("backtests").only("outcome", "victims").0.len(),
        4
    );
}

#[test]
fn a_batch_has_its_own_levels_and_lends_no_effect() {
    // Robots that do nothing, in the batch where people hit more. Against both controls they would seem to do harm.
    let mut inert = SyntheticStudy {
        betas: [0.0; 3],
        ..synthetic_in_space(60)
    };
    inert.seconds = 120.0;
    let study = Study::of(&inert, &settings_in_space().replace("59.5", "119.5"));
    for (batch, control) in [("first", "control-a"), ("second", "control-b")] {
        study.ok(&format!(
            "simulate --set simulate.episodes=4000 --set simulate.batch={batch}"
        ));
        let observed = study
            .table("cohorts")
            .only("cohort", control)
            .only("outcome", "visits")
            .number("mean");
        assert_near(
            study.table("simulated_episodes").mean("visits"),
            observed,
            0.03 * observed,
        );
    }
    for outcome in ["visits", "victims"] {
        assert_near(
            study
                .table("standing_effects")
                .only("outcome", outcome)
                .number("matched_pct"),
            0.0,
            6.0,
        );
    }
}

#[test]
fn with_a_zero_effect_robots_in_space_change_nothing() {
    let study = Study::in_space();
    study.ok("policy --set policy.effect_scale=0 --set policy.posts.race=[103,203]");
    let victims = study
        .table("policies")
        .only("model", "rate")
        .numbers("victims_mean");
    assert!(
        victims.len() >= 18 && victims[0] > 0.0 && victims.iter().all(|&other| other == victims[0]),
        "{victims:?}"
    );
}

/// Makes straight for the shooter.
struct Shadow;

impl Policy for Shadow {
    fn act(&mut self, _: &View, _: &mut [Action]) {}

    fn aim(&mut self, view: &View, _: usize) -> Option<Goal> {
        view.shooter_point(0.0).map(Goal::at)
    }
}

#[test]
fn policies_by_region_and_by_point_both_run_in_space_stepped_by_hand_or_not() {
    let study = Study::in_space();
    study.ok("calibrate");
    // Nine units a second, and news that is two seconds old.
    let scenario = open(
        &study,
        &[
            "episode.crossing_scale=3",
            "robots.speed=9",
            "robots.delay_s=2",
        ],
    )
    .scenario(ModelKind::Rate, Mobility::Single)
    .unwrap();
    assert_eq!(
        scenario.evaluate(|| Pursue, 60).unwrap(),
        scenario.evaluate(|| EveryTick, 60).unwrap()
    );

    let mut environment = scenario.environment();
    let mut travelled = 0.0;
    environment.reset(3);
    let start = environment.view().point(0).unwrap();
    environment.aim(0, Goal::at(Point { x: 1e4, ..start }));
    for _ in 0..8 {
        assert_eq!(
            environment.view().shooter_point(0.0).is_some(),
            environment.view().time_s() >= 2.0
        );
        environment.step(&[Action::STAY; 2]).unwrap();
        travelled = environment.view().point(0).unwrap().distance(start);
    }
    assert_near(travelled, 4.0 * 9.0, 3.0);

    environment.reset(7);
    loop {
        for robot in 0..2 {
            Shadow
                .aim(environment.view(), robot)
                .into_iter()
                .for_each(|goal| environment.aim(robot, goal));
        }
        if environment.step(&[Action::STAY; 2]).unwrap().done {
            break;
        }
    }
    assert_eq!(
        environment.victims(),
        scenario.evaluate(|| Shadow, 8).unwrap()[7]
    );
}

#[test]
fn more_robots_make_more_smoke_and_posts_that_see_nobody_make_none() {
    let study = Study::of(&synthetic_in_space(20), &settings_in_space());
    study.ok("policy --set policy.episodes=1500 --set policy.sensitivity.episodes=1500");
    let by_number = study
        .table("sensitivity")
        .only("policy", "race")
        .only("factor", "robots")
        .numbers("change_pct");
    assert!(
        by_number[3] < 1.3 * by_number[1] && by_number[1] < by_number[0] && by_number[0] < 0.0,
        "{by_number:?}"
    );

    let upstairs = open(&study, &["robots.starts=[203, 204]"]);
    let scenario = upstairs.scenario(ModelKind::Rate, Mobility::Multi).unwrap();
    let mut environment = scenario.environment();
    let mut unseen_ticks = 0;
    for episode in 0..20 {
        environment.reset(episode);
        while !environment.view().sees(0)
            && !environment.view().sees(1)
            && !environment.step(&[Action::STAY; 2]).unwrap().done
        {
            assert!(
                scenario
                    .building()
                    .regions()
                    .all(|region| environment.view().influence(region) == 0.0)
            );
            unseen_ticks += 1;
        }
    }
    assert!(unseen_ticks > 100);
}

#[test]
#[ignore = "slow: backtests 20 synthetic studies"]
fn backtests_cover_the_truth_in_17_of_20_studies_and_rank_the_behaviours_rightly_in_18() {
    let settings = settings_in_space()
        .replace("59.5", "299.5")
        .replace(
            "backtest_refits: 4, placebo_splits: 2",
            "backtest_refits: 20, placebo_splits: 0",
        )
        .replace("epochs: 5", "epochs: 20");
    let demo = SyntheticStudy {
        workbooks: false,
        ..SyntheticStudy::demo()
    };
    let truths = [Robots::Race, Robots::Follow].map(|robots| {
        let many =
            SyntheticStudy { cohorts: vec![SyntheticCohort::new("many", 600, robots)], seed: 1000, ..demo.clone() };
        let study = Study::of(&many, &settings);
        study.ok("regionize --set cohorts={} --set cohorts.many.path=logs/many --set cohorts.many.condition=smoke");
        study.table("episodes").mean("victims")
    });
    assert!(
        truths[0] < truths[1],
        "racers do better in the generator: {truths:?}"
    );

    let mut covered = [0; 2];
    let mut agreed = [0; 2];
    let mut ranked = 0;
    for seed in 1..=20 {
        let mut sample = SyntheticStudy {
            seed,
            ..demo.clone()
        };
        sample
            .cohorts
            .iter_mut()
            .for_each(|cohort| cohort.size = 30);
        let study = Study::of(&sample, &settings);
        study.ok("validate");
        let rows = study
            .table("backtests")
            .only("model", "rate")
            .only("outcome", "victims");
        let [forecast, low, high] =
            ["predicted_mean", "predicted_lo", "predicted_hi"].map(|column| rows.numbers(column));
        for cohort in 0..2 {
            covered[cohort] += usize::from((low[cohort]..=high[cohort]).contains(&truths[cohort]));
            agreed[cohort] += usize::from(rows.texts("agrees")[cohort] == "true");
        }
        ranked += usize::from(forecast[0] < forecast[1]);
        println!("seed {seed}: {forecast:.1?}, from {low:.1?} to {high:.1?}");
    }
    println!(
        "true means {truths:.1?}: covered in {covered:?}; observed means in {agreed:?}; ranked rightly in {ranked}"
    );
    assert!(covered.iter().chain(&agreed).all(|&count| count >= 17) && ranked >= 18);
}
