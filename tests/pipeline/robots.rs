//! Batches, puffs of smoke, and forecasts of robot behaviours, against the generator's known truth.
//!
//! A study is *in space* if its robots have positions on the floor plan, and leave puffs there.

use vr_surrogate::unstable::{Robots, SyntheticCohort, SyntheticStudy};
use vr_surrogate::{Action, Goal, Mobility, ModelKind, Point, Policy, Pursue, Scenario, View};

use crate::support::{
    EveryTick, Study, assert_has, assert_near, log_column, set_cohort_sizes, settings_in_space,
    synthetic_in_space,
};

const BOTH_STAY: [Action; 2] = [Action::STAY; 2];

#[test]
fn the_report_opens_with_the_backtest_and_the_tables_are_the_same_at_any_thread_count() {
    let study = Study::in_space();
    let on_many_threads = Study::in_space();

    study.ok("run --threads 1");
    on_many_threads.ok("run --threads 5");

    on_many_threads.assert_results(&study.results());

    let backtests = study.table("backtests").only("outcome", "victims");
    let backtests = backtests.only("model", "rate");
    assert_eq!(backtests.texts("cohort"), ["smoke-a", "smoke-b"]);
    assert_eq!(backtests.texts("policy"), ["race", "follow"]);

    let robot_cohorts = 2;
    let kinds_of_track = 2;
    let measures = 4;
    let behaviour_rows = study.table("robot_behaviour").len();
    assert_eq!(behaviour_rows, robot_cohorts * kinds_of_track * measures);
    assert_eq!(study.table("effects").texts("smoke"), ["puffs"; 3]);

    let page = study.page();
    let first_figure = page.find("id=\"figure-");
    assert_eq!(first_figure, page.find("id=\"figure-backtests"));
    assert_has(&page, &["modelled as puffs"]);

    // Each policy's row says in what it goes beyond the recorded robots.
    let policies = study.table("policies");
    let row = |model, policy| policies.only("model", model).only("policy", policy);
    let pursuit = row("rate", "pursue").only("mobility", "multi");
    assert_eq!(pursuit.texts("batch"), ["second"]);
    assert_has(&pursuit.texts("beyond_data")[0], &["uses stairs"]);
    assert!(!row("rate", "race").texts("beyond_data")[0].contains("stairs"));
    assert_has(
        &row("paper", "race").texts("beyond_data")[0],
        &["smokes unseen"],
    );
}

/// The upper ends of the intervals that the backtests predict for a cohort.
fn predicted_highs(study: &Study, cohort: &str) -> Vec<f64> {
    let backtests = study.table("backtests").only("cohort", cohort);
    backtests.numbers("predicted_hi")
}

#[test]
fn nothing_that_a_cohort_did_informs_its_forecast() {
    let study = Study::in_space();
    study.ok("validate");
    let for_racers = predicted_highs(&study, "smoke-a");
    let for_followers = predicted_highs(&study, "smoke-b");

    let other_people = SyntheticStudy {
        seed: 99,
        ..synthetic_in_space(5)
    };
    for (file, bytes) in other_people.files().unwrap() {
        if file.contains("smoke-a") {
            study.write(&file, bytes);
        }
    }
    study.ok("validate");

    assert_eq!(predicted_highs(&study, "smoke-a"), for_racers);
    assert_ne!(predicted_highs(&study, "smoke-b"), for_followers);
}

#[test]
fn what_cannot_be_tested_or_compared_is_said() {
    let study = Study::in_space();

    let set_apart = "--set cohorts.smoke-b.condition=lights --set cohorts.smoke-b.batch=third";
    assert_has(
        &study.ok(&format!("validate {set_apart}")).stderr,
        &[
            "backtest of smoke-a: it cannot be tested",
            "lights has no control in its batch, third",
            "the standing effect of lights",
        ],
    );
    assert!(study.table("backtests").is_empty());

    let without_policy = study.ok("validate --set cohorts.smoke-b.policy=null");
    assert_has(
        &without_policy.stderr,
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
    study.edit_rows("logs/smoke-a/P00.csv", |row| {
        // The flag is the last number of each robot's tuple.
        let robots = &mut row[log_column::ROBOTS];
        *robots = robots.replace(", 0)", ")").replace(", 1)", ")");
    });

    let output = study.ok("run --skip learn");

    assert_has(&output.stderr, &["smoke-a/P00 have no sight flag"]);
    assert_has(&study.page(), &["spreading by hops"]);
    assert_eq!(study.table("effects").texts("smoke"), ["hops"; 3]);
    assert_eq!(study.table("backtests").only("outcome", "victims").len(), 4);
}

#[test]
fn a_difference_between_batches_is_not_mistaken_for_an_effect_of_robots() {
    // Robots that do nothing, in the batch where people hit more. Against both controls they would
    // seem to do harm.
    let inert_robots = SyntheticStudy {
        betas: [0.0; 3],
        seconds: 120.0,
        ..synthetic_in_space(60)
    };
    let two_minutes = settings_in_space().replace("length_s: 59.5", "length_s: 119.5");
    let study = Study::generate(&inert_robots, &two_minutes);

    for (batch, control) in [("first", "control-a"), ("second", "control-b")] {
        study.ok(&format!(
            "simulate --set simulate.episodes=4000 --set simulate.batch={batch}"
        ));

        let totals = study.table("cohorts").only("cohort", control);
        let observed = totals.only("outcome", "visits").number("mean");
        let simulated = study.table("simulated_episodes").mean("visits");
        assert_near(simulated, observed, 0.03 * observed);
    }

    for outcome in ["visits", "victims"] {
        let effect = study.table("standing_effects").only("outcome", outcome);
        assert_near(effect.number("matched_pct"), 0.0, 6.0);
    }
}

#[test]
fn with_a_zero_effect_robots_in_space_change_nothing() {
    let study = Study::in_space();

    study.ok("policy --set policy.effect_scale=0 --set policy.posts.race=[103,203]");

    let policies = study.table("policies").only("model", "rate");
    let victims = policies.numbers("victims_mean");
    assert!(victims.len() >= 18, "{victims:?}");
    assert!(victims[0] > 0.0, "{victims:?}");
    assert_eq!(victims, vec![victims[0]; victims.len()]);
}

/// A policy by points: each robot makes straight for the shooter.
struct StraightChase;

impl Policy for StraightChase {
    fn act(&mut self, _: &View, _: &mut [Action]) {}

    fn aim(&mut self, view: &View, _: usize) -> Option<Goal> {
        view.shooter_point(0.0).map(Goal::at)
    }
}

/// The victims of one episode under [`StraightChase`], played step by step.
fn chase_by_hand(scenario: &Scenario, episode: usize) -> f64 {
    let mut environment = scenario.environment();
    environment.reset(episode);

    loop {
        for robot in 0..2 {
            if let Some(goal) = StraightChase.aim(environment.view(), robot) {
                environment.aim(robot, goal);
            }
        }
        if environment.step(&BOTH_STAY).unwrap().done {
            return environment.victims();
        }
    }
}

#[test]
fn policies_by_region_and_by_point_both_run_in_space_stepped_by_hand_or_not() {
    let study = Study::in_space();
    study.ok("calibrate");
    // Nine units a second, and news that is two seconds old.
    let surrogate = study.surrogate(&[
        "episode.crossing_scale=3",
        "robots.speed=9",
        "robots.delay_s=2",
    ]);
    let scenario = surrogate
        .scenario(ModelKind::Rate, Mobility::Single)
        .unwrap();

    // A policy by regions gives the same with and without skipped ticks.
    assert_eq!(
        scenario.evaluate(|| Pursue, 60).unwrap(),
        scenario.evaluate(|| EveryTick, 60).unwrap()
    );

    // A robot that aims at a far point goes at its speed, for eight ticks of half a second.
    let mut environment = scenario.environment();
    environment.reset(3);
    let start = environment.view().point(0).unwrap();
    environment.aim(0, Goal::at(Point { x: 1e4, ..start }));
    for _ in 0..8 {
        let view = environment.view();
        let has_news = view.shooter_point(0.0).is_some();
        assert_eq!(has_news, view.time_s() >= 2.0);
        environment.step(&BOTH_STAY).unwrap();
    }
    let travelled = environment.view().point(0).unwrap().distance(start);
    assert_near(travelled, 4.0 * 9.0, 3.0);

    // A policy by points gives the same by hand as in an evaluation.
    let evaluated = scenario.evaluate(|| StraightChase, 8).unwrap();
    assert_eq!(chase_by_hand(&scenario, 7), evaluated[7]);
}

#[test]
fn more_robots_make_more_smoke_and_posts_that_see_nobody_make_none() {
    let study = Study::generate(&synthetic_in_space(20), &settings_in_space());
    study.ok("policy --set policy.episodes=1500 --set policy.sensitivity.episodes=1500");

    // The change in victims, by a rising number of robots.
    let sensitivity = study.table("sensitivity").only("policy", "race");
    let change_pct = sensitivity.only("factor", "robots").numbers("change_pct");
    let [one_robot, two_robots, _, four_robots] = change_pct[..] else {
        panic!("{change_pct:?}");
    };
    assert!(one_robot < 0.0, "{change_pct:?}");
    assert!(two_robots < one_robot, "{change_pct:?}");
    assert!(four_robots < 1.3 * two_robots, "{change_pct:?}");

    // Two robots wait upstairs. Until one of them sees the shooter, there is no smoke anywhere.
    let upstairs = study.surrogate(&["robots.starts=[203, 204]"]);
    let scenario = upstairs.scenario(ModelKind::Rate, Mobility::Multi).unwrap();
    let mut environment = scenario.environment();
    let mut unseen_ticks = 0;
    for episode in 0..20 {
        environment.reset(episode);
        while !environment.view().sees(0) && !environment.view().sees(1) {
            if environment.step(&BOTH_STAY).unwrap().done {
                break;
            }
            for region in scenario.building().regions() {
                assert_eq!(environment.view().influence(region), 0.0);
            }
            unseen_ticks += 1;
        }
    }
    assert!(unseen_ticks > 100);
}

/// The demo, with its logs as CSV.
fn demo(seed: u64) -> SyntheticStudy {
    SyntheticStudy {
        seed,
        workbooks: false,
        ..SyntheticStudy::demo()
    }
}

/// The generator's true mean of victims under these robots, from a cohort of 600.
fn true_mean_victims(robots: Robots, settings: &str) -> f64 {
    let large_cohort = SyntheticStudy {
        cohorts: vec![SyntheticCohort::new("many", 600, robots)],
        ..demo(1000)
    };
    let study = Study::generate(&large_cohort, settings);

    study.ok(
        "regionize --set cohorts={} --set cohorts.many.path=logs/many \
              --set cohorts.many.condition=smoke",
    );
    study.table("episodes").mean("victims")
}

#[test]
#[ignore = "a benchmark: backtests 20 synthetic studies"]
fn benchmark_backtests_cover_the_truth_in_17_of_20_studies_and_rank_the_behaviours_rightly_in_18() {
    // The two cohorts with robots, in the order of the backtests' rows.
    const RACE: usize = 0;
    const FOLLOW: usize = 1;

    let settings = settings_in_space()
        .replace("59.5", "299.5")
        .replace("backtest_refits: 4", "backtest_refits: 20")
        .replace("placebo_splits: 2", "placebo_splits: 0")
        .replace("epochs: 5", "epochs: 20");
    let truth = [
        true_mean_victims(Robots::Race, &settings),
        true_mean_victims(Robots::Follow, &settings),
    ];
    assert!(
        truth[RACE] < truth[FOLLOW],
        "racers do better in the generator: {truth:?}"
    );

    let mut covered = [0; 2];
    let mut agreed = [0; 2];
    let mut ranked_rightly = 0;
    for seed in 1..=20 {
        let mut inputs = demo(seed);
        set_cohort_sizes(&mut inputs, 30);
        let study = Study::generate(&inputs, &settings);
        study.ok("validate");

        let backtests = study.table("backtests").only("model", "rate");
        let victims = backtests.only("outcome", "victims");
        let predicted = victims.numbers("predicted_mean");
        let low = victims.numbers("predicted_lo");
        let high = victims.numbers("predicted_hi");
        println!("seed {seed}: {predicted:.1?}, from {low:.1?} to {high:.1?}");

        for cohort in [RACE, FOLLOW] {
            let interval = low[cohort]..=high[cohort];
            covered[cohort] += usize::from(interval.contains(&truth[cohort]));
            agreed[cohort] += usize::from(victims.texts("agrees")[cohort] == "true");
        }
        ranked_rightly += usize::from(predicted[RACE] < predicted[FOLLOW]);
    }

    println!(
        "true means {truth:.1?}: covered in {covered:?}; observed means in {agreed:?}; \
         ranked rightly in {ranked_rightly}"
    );
    for cohort in [RACE, FOLLOW] {
        assert!(covered[cohort] >= 17);
        assert!(agreed[cohort] >= 17);
    }
    assert!(ranked_rightly >= 18);
}
