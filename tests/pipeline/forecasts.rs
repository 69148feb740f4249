//! The whole loop on synthetic data: calibrate, forecast, play the scene through `serve`, and score.

use std::fs;

use serde_json::Value;
use vr_surrogate::unstable::SyntheticStudy;

use crate::serving::Server;
use crate::support::{Study, assert_has, assert_near, files_under, settings_in_space};

const TRIAL: &str =
    "cohorts.trial={path: logs/trial, condition: smoke, batch: second, forecast: spring}";
const CONTROL: &str = "cohorts.trial-control={path: logs/trial-control, condition: none, batch: second, forecast: spring}";

/// The demo's building and cohorts, each of this size.
fn study(size: usize, seconds: f64, seed: u64) -> Study {
    let mut demo = SyntheticStudy {
        seconds,
        seed,
        workbooks: false,
        ..SyntheticStudy::demo()
    };
    demo.cohorts
        .iter_mut()
        .for_each(|cohort| cohort.size = size);
    let settings = settings_in_space()
        .replace("59.5", &(seconds - 0.5).to_string())
        .replace("placebo_splits: 2", "placebo_splits: 0");
    Study::of(
        &demo,
        &format!("{settings}seed: {seed}\nforecast: {{episodes: 600, refits: 20}}\n"),
    )
}

/// Plays both arms, and adds them as cohorts.
fn run_trial(study: &mut Study, served: &str, participants: usize) {
    let server = Server::start(study, served);
    study.ok(&format!(
        "rehearse data/raw/logs/trial --participants {participants} --port {}",
        server.port
    ));
    study.ok(&format!(
        "rehearse data/raw/logs/trial-control --participants {participants}"
    ));
    study.flags = [TRIAL, CONTROL]
        .map(|setting| format!("--set={setting}"))
        .into();
}

fn document(study: &Study) -> Value {
    serde_json::from_slice(&fs::read(study.path("forecasts/spring.json")).unwrap()).unwrap()
}

#[test]
fn a_forecast_is_frozen_run_and_scored() {
    let mut study = study(12, 120.0, 1);
    assert_has(
        &study
            .ok("forecast spring --policy best-chase --participants 12")
            .stdout,
        &["chance that the study succeeds", "synthetic", "Seal"],
    );
    let frozen = files_under(&study.path("forecasts"));
    let forecast = document(&study);
    assert_has(
        &fs::read_to_string(study.path("forecasts/spring.html")).unwrap(),
        &[forecast["seal"].as_str().unwrap(), "Synthetic data"],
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
    assert_has(
        &study.ok("run --skip policy,learn").stdout,
        &["the robots did what the policy says"],
    );
    assert_has(
        &study.page(),
        &["Forecasts", forecast["seal"].as_str().unwrap()],
    );
    let checked = |cohort: &str| {
        !study
            .table("cohort_checks")
            .only("cohort", cohort)
            .0
            .is_empty()
    };
    assert_eq!((checked("trial"), checked("trial-control")), (false, true));
    let scores = study.table("forecast_scores");
    let checks = study.table("forecast_checks");
    assert_eq!(
        (scores.0.len(), checks.only("agrees", "true").0.len()),
        (9, 7)
    );
    let victims = scores.only("cohort", "trial").only("outcome", "victims");
    let mean = |cohort: &str| {
        study
            .table("episodes")
            .only("cohort", cohort)
            .mean("victims")
    };
    assert_near(victims.number("observed_mean"), mean("trial"), 1e-9);
    assert_near(
        scores
            .only("outcome", "victims_difference")
            .number("observed_mean"),
        mean("trial") - mean("trial-control"),
        1e-9,
    );
    for (column, key) in [
        ("predicted_mean", "mean"),
        ("predicted_lo", "lo"),
        ("predicted_hi", "hi"),
    ] {
        assert_eq!(
            victims.number(column),
            forecast["outcomes"][0]["cohort"][key]
        );
    }
    assert!(files_under(&study.path("forecasts")) == frozen);

    // Another layout is the same forecast, and another number is not.
    fs::write(study.path("forecasts/spring.json"), forecast.to_string()).unwrap();
    assert_has(&study.ok("validate").stdout, &["Nothing to do"]);
    let mut edited = forecast;
    edited["outcomes"][0]["cohort"]["hi"] = 99.into();
    fs::write(study.path("forecasts/spring.json"), edited.to_string()).unwrap();
    ["check", "validate", "serve --forecast spring"]
        .iter()
        .for_each(|command| study.refuses(command, &["spring.json", "was edited"]));
}

#[test]
fn a_cohort_that_was_fitted_on_cannot_test_a_forecast_even_under_another_name() {
    let mut study = study(4, 60.0, 1);
    study.ok("forecast spring --policy race --participants 9 --controls 5");
    fs::rename(study.input("logs/smoke-a"), study.input("logs/trial")).unwrap();
    study.write(
        "logs/trial/P00.csv",
        study.read("logs/trial/P00.csv").replace('\n', "\r\n"),
    );
    fs::write(
        study.path("pipeline.yaml"),
        fs::read_to_string(study.path("pipeline.yaml"))
            .unwrap()
            .replace("  smoke-a:", "#"),
    )
    .unwrap();
    study.flags = vec![format!("--set={TRIAL}")];
    ["check", "validate"].iter().for_each(|command| {
        study.refuses(command, &["cohorts.trial.forecast", "was fitted on 4 logs"])
    });
    study.flags.clear();
    study.ok("calibrate --set building.origin=[0.5,0]");
    study.refuses(
        "serve --forecast spring --set building.origin=[0.5,0]",
        &["another building"],
    );
}

#[test]
fn a_scene_that_runs_another_policy_is_blamed_and_the_model_is_not() {
    for served in ["stay", "follow --set robots.stand_off=40"] {
        let mut study = study(6, 120.0, 1);
        study.ok("forecast spring --policy race --participants 6");
        run_trial(&mut study, &format!("--policy {served}"), 6);
        assert_has(
            &study.ok("run --skip policy,learn").stderr,
            &["the scene of cohort trial did not do", "progress"],
        );
        assert_eq!(
            study
                .table("forecast_scores")
                .only("cohort", "trial")
                .only("scene_agrees", "false")
                .0
                .len(),
            6
        );
        assert_has(
            &study.page(),
            &["The scene did not do what the forecast assumed"],
        );
    }
}

#[test]
#[ignore = "slow: 20 rounds of forecast and trial"]
fn over_20_rounds_the_intervals_hold_the_result_at_least_17_times() {
    let mut held = [0; 4];
    for seed in 1..=20 {
        let mut study = study(15, 300.0, seed);
        let policy = ["race", "follow"][seed as usize % 2];
        study.ok(&format!(
            "forecast spring --policy {policy} --participants 20"
        ));
        run_trial(&mut study, "--forecast spring", 20);
        study.ok("validate --set folds.count=2  --set validate.backtest_refits=2");
        let scores = study.table("forecast_scores").only("cohort", "trial");
        let [victims, difference, shots] = ["victims", "victims_difference", "shots"]
            .map(|outcome| scores.only("outcome", outcome).0.remove(0));
        println!("seed {seed}: {victims}");
        for (count, holds) in held.iter_mut().zip([
            &victims["agrees"],
            &difference["agrees"],
            &shots["agrees"],
            &victims["scene_agrees"],
        ]) {
            *count += usize::from(holds == true);
        }
    }
    println!("victims, their difference, shots and the scene: {held:?}");
    assert!(held.iter().all(|&count| count >= 17));
}
