//! The whole loop on synthetic data: calibrate, forecast, play the scene through `serve`, and score
//! the forecast against that trial.

use std::fs;

use serde_json::Value;
use vr_surrogate::unstable::SyntheticStudy;

use crate::serving::Server;
use crate::support::{
    Study, assert_has, assert_near, files_under, set_cohort_sizes, settings_in_space,
};

/// Every test here names its forecast `spring`.
const FORECAST_FILE: &str = "forecasts/spring.json";
/// The settings that add the trial's two arms as cohorts.
const ROBOT_ARM: &str =
    "cohorts.trial={path: logs/trial, condition: smoke, batch: second, forecast: spring}";
const CONTROL_ARM: &str = "cohorts.trial-control={path: logs/trial-control, condition: none, \
                           batch: second, forecast: spring}";

/// The demo's building and cohorts, with episodes that last `seconds`.
pub fn demo_study(cohort_size: usize, seconds: f64, seed: u64) -> Study {
    let mut demo = SyntheticStudy {
        seconds,
        seed,
        workbooks: false,
        ..SyntheticStudy::demo()
    };
    set_cohort_sizes(&mut demo, cohort_size);

    let mut settings = settings_in_space()
        .replace("59.5", &(seconds - 0.5).to_string())
        .replace("placebo_splits: 2", "placebo_splits: 0");
    settings += &format!("seed: {seed}\n");
    settings += "forecast: {episodes: 600, refits: 20}\n";
    Study::generate(&demo, &settings)
}

/// Plays both arms of a trial with synthetic participants, and adds them as cohorts.
fn run_trial(study: &mut Study, serve_flags: &str, participants: usize) {
    let server = Server::start(study, serve_flags);
    let port = server.port;

    let rehearse = format!("rehearse --participants {participants}");
    study.ok(&format!("{rehearse} data/raw/logs/trial --port {port}"));
    study.ok(&format!("{rehearse} data/raw/logs/trial-control"));

    study.set(&[ROBOT_ARM, CONTROL_ARM]);
}

/// The scores set the trial's observed means beside the numbers that the forecast froze.
fn check_scores(study: &Study, forecast: &Value) {
    let cohort_checks = study.table("cohort_checks");
    assert!(cohort_checks.only("cohort", "trial").is_empty());
    assert!(!cohort_checks.only("cohort", "trial-control").is_empty());

    let scores = study.table("forecast_scores");
    let checks = study.table("forecast_checks");
    assert_eq!(scores.len(), 9);
    assert_eq!(checks.only("agrees", "true").len(), 7);

    let episodes = study.table("episodes");
    let with_robots = episodes.only("cohort", "trial").mean("victims");
    let without_robots = episodes.only("cohort", "trial-control").mean("victims");
    let victims = scores.only("cohort", "trial").only("outcome", "victims");
    let difference = scores.only("outcome", "victims_difference");
    assert_near(victims.number("observed_mean"), with_robots, 1e-9);
    assert_near(
        difference.number("observed_mean"),
        with_robots - without_robots,
        1e-9,
    );

    let predicted = &forecast["outcomes"][0]["cohort"];
    assert_eq!(victims.number("predicted_mean"), predicted["mean"]);
    assert_eq!(victims.number("predicted_lo"), predicted["lo"]);
    assert_eq!(victims.number("predicted_hi"), predicted["hi"]);
}

/// Another layout of the JSON is the same forecast, and another number is not.
fn check_seal(study: &Study, mut forecast: Value) {
    fs::write(study.path(FORECAST_FILE), forecast.to_string()).unwrap();
    assert_has(&study.ok("validate").stdout, &["Nothing to do"]);

    forecast["outcomes"][0]["cohort"]["hi"] = 99.into();
    fs::write(study.path(FORECAST_FILE), forecast.to_string()).unwrap();
    for command in ["check", "validate", "serve --forecast spring"] {
        study.refuses(command, &["spring.json", "was edited"]);
    }
}

#[test]
fn a_forecast_is_frozen_run_and_scored() {
    let mut study = demo_study(12, 120.0, 1);

    let output = study.ok("forecast spring --policy best-chase --participants 12");
    assert_has(
        &output.stdout,
        &["chance that the study succeeds", "synthetic", "Seal"],
    );

    let frozen = files_under(&study.path("forecasts"));
    let forecast: Value = serde_json::from_str(&study.text(FORECAST_FILE)).unwrap();
    let seal = forecast["seal"].as_str().unwrap();
    assert_has(
        &study.text("forecasts/spring.html"),
        &[seal, "Synthetic data"],
    );

    study.refuses(
        "forecast spring --policy race --participants 9",
        &["never overwritten"],
    );
    study.refuses(
        "forecast ../spring --policy race --participants 9",
        &["becomes a file's"],
    );
    study.refuses(
        "forecast one --policy race --participants 1",
        &["at least 2"],
    );

    run_trial(&mut study, "--forecast spring", 12);
    let output = study.ok("run --skip policy,learn");
    assert_has(&output.stdout, &["the robots did what the policy says"]);
    assert_has(&study.page(), &["Forecasts", seal]);
    check_scores(&study, &forecast);
    assert!(files_under(&study.path("forecasts")) == frozen);

    check_seal(&study, forecast);
}

#[test]
fn a_forecast_of_two_robot_arms_is_frozen_run_and_scored() {
    let mut study = demo_study(12, 120.0, 1);
    let output =
        study.ok("forecast spring --policy stairs-chase --against follow --participants 12");
    assert_has(&output.stdout, &["12 controls under “follow”"]);
    assert_has(
        &study.text("forecasts/spring.html"),
        &["may take the stairs", "keeps a distance"],
    );

    // Each arm is what a forecast of its policy alone gives.
    study.ok("forecast alone --policy follow --participants 12");
    let read = |file| serde_json::from_str::<Value>(&study.text(file)).unwrap();
    let forecast = read(FORECAST_FILE);
    let alone = read("forecasts/alone.json");
    assert_eq!(
        forecast["outcomes"][0]["control"],
        alone["outcomes"][0]["cohort"]
    );
    assert_eq!(
        [&forecast["format_version"], &alone["format_version"]],
        [2, 1]
    );

    for (folder, flags) in [("new", ""), ("old", "--policy follow")] {
        let server = Server::start(&study, &format!("--forecast spring {flags}"));
        let port = server.port;
        study.ok(&format!(
            "rehearse --participants 12 data/raw/logs/{folder} --port {port}"
        ));
    }
    study.refuses(
        "serve --forecast spring --policy race",
        &["only `stairs-chase` and `follow`"],
    );
    study.refuses(
        "forecast same --policy race --against race --participants 9",
        &["both arms"],
    );
    study.refuses(
        "forecast typo --policy race --against folow --participants 9",
        &["--against folow"],
    );

    let cohort = |name: &str, policy: &str| {
        format!(
            "cohorts.{name}={{path: logs/{name}, condition: smoke, batch: second, forecast: spring, policy: {policy}}}"
        )
    };
    study.set(&[&cohort("new", "stairs-chaser"), &cohort("old", "follow")]);
    study.refuses(
        "check",
        &["cohorts.new.policy", "has no policy `stairs-chaser`"],
    );

    study.set(&[&cohort("new", "stairs-chase"), &cohort("old", "follow")]);
    study.ok("run --skip policy,learn");

    let scores = study.table("forecast_scores");
    assert_eq!(scores.only("policy", "stairs-chase").len(), 6);
    assert_eq!(
        scores.only("policy", "follow").only("cohort", "old").len(),
        3
    );
    let progress = study.table("forecast_checks").only("measure", "progress");
    assert_eq!(progress.texts("agrees"), ["true", "true"]);

    let victims_of = |name| study.table("episodes").only("cohort", name).mean("victims");
    let difference = scores.only("outcome", "victims_difference");
    assert_near(
        difference.number("observed_mean"),
        victims_of("new") - victims_of("old"),
        1e-9,
    );
    assert_eq!(
        difference.number("predicted_mean"),
        forecast["outcomes"][0]["difference"]["mean"]
    );
}

#[test]
fn a_cohort_that_was_fitted_on_cannot_test_a_forecast_even_under_another_name() {
    let mut study = demo_study(4, 60.0, 1);
    study.ok("forecast spring --policy race --participants 9 --controls 5");

    // The cohort `smoke-a` poses as the trial, and one of its logs gets other line ends.
    study.rename("logs/smoke-a", "logs/trial");
    let log = "logs/trial/P00.csv";
    study.write(log, study.read(log).replace('\n', "\r\n"));
    study.write_settings(study.text("pipeline.yaml").replace("  smoke-a:", "#"));
    study.set(&[ROBOT_ARM]);

    for command in ["check", "validate"] {
        study.refuses(command, &["cohorts.trial.forecast", "was fitted on 4 logs"]);
    }

    // Nor can the forecast be served once the building has moved.
    study.flags.clear();
    study.ok("calibrate --set building.origin=[0.5,0]");
    study.refuses(
        "serve --forecast spring --set building.origin=[0.5,0]",
        &["another building"],
    );
}

#[test]
fn a_scene_that_runs_another_policy_is_blamed_and_the_model_is_not() {
    for serve_flags in ["--policy stay", "--policy follow --set robots.stand_off=40"] {
        let mut study = demo_study(6, 120.0, 1);
        study.ok("forecast spring --policy race --participants 6");
        run_trial(&mut study, serve_flags, 6);

        let output = study.ok("run --skip policy,learn");

        assert_has(
            &output.stderr,
            &["the scene of cohort trial did not do", "progress"],
        );
        let scores = study.table("forecast_scores").only("cohort", "trial");
        assert_eq!(scores.only("scene_agrees", "false").len(), 6);
        assert_has(
            &study.page(),
            &["The scene did not do what the forecast assumed"],
        );
    }
}

/// In how many rounds each part of the forecast agreed with the trial.
#[derive(Debug, Default)]
struct Agreements {
    victims: usize,
    victims_difference: usize,
    shots: usize,
    scene: usize,
}

#[test]
#[ignore = "a benchmark: 20 rounds of forecast and trial"]
fn benchmark_over_20_rounds_the_intervals_hold_the_result_at_least_17_times() {
    let mut agreed = Agreements::default();

    for seed in 1..=20 {
        let mut study = demo_study(15, 300.0, seed);
        let policy = if seed % 2 == 0 { "race" } else { "follow" };
        study.ok(&format!(
            "forecast spring --policy {policy} --participants 20"
        ));
        run_trial(&mut study, "--forecast spring", 20);
        study.ok("validate --set folds.count=2 --set validate.backtest_refits=2");

        let scores = study.table("forecast_scores").only("cohort", "trial");
        let row = |outcome| scores.only("outcome", outcome).rows()[0].clone();
        println!("seed {seed}: {}", row("victims"));

        agreed.victims += usize::from(row("victims")["agrees"] == true);
        agreed.victims_difference += usize::from(row("victims_difference")["agrees"] == true);
        agreed.shots += usize::from(row("shots")["agrees"] == true);
        agreed.scene += usize::from(row("victims")["scene_agrees"] == true);
    }

    println!("{agreed:?}");
    assert!(agreed.victims >= 17);
    assert!(agreed.victims_difference >= 17);
    assert!(agreed.shots >= 17);
    assert!(agreed.scene >= 17);
}
