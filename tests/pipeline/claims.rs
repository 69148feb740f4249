//! What the tables and the report claim, and what they must not.

use vr_surrogate::unstable::SyntheticStudy;

use crate::support::{
    Study, Table, assert_has, assert_near, log_column, settings_in_space, synthetic_in_space,
};

#[test]
fn a_broken_model_keeps_the_totals_and_fails_the_checks_that_rate_does_not() {
    let long_episodes = SyntheticStudy {
        seconds: 300.0,
        ..synthetic_in_space(30)
    };
    let settings = settings_in_space()
        .replace("59.5", "299.5")
        .replace("epochs: 5", "epochs: 20");
    let study = Study::generate(&long_episodes, &settings);

    study.ok("validate --set validate.generated_rollouts=20 --set validate.placebo_splits=0");

    let scores = study.table("scores");
    let score = |model, name| scores.only("model", model).only("score", name);
    assert_eq!(
        score("broken", "energy_totals").number("value"),
        score("rate", "energy_totals").number("value")
    );
    for check in ["energy_features", "auc"] {
        assert_eq!(score("broken", check).texts("verdict"), ["failed"]);
        assert_ne!(score("rate", check).texts("verdict"), ["failed"]);
    }
    assert_near(score("resampled", "auc").number("value"), 0.5, 0.15);

    let generated = study.table("validation").only("paths", "generated");
    let victims = generated.only("outcome", "victims");
    assert_eq!(victims.only("matched", "true").texts("model"), ["rate"]);
    assert_ne!(
        victims.only("model", "rate/unanchored").number("mean"),
        victims.only("model", "rate").number("mean")
    );
}

#[test]
fn an_outcome_that_is_always_zero_gives_nothing_to_test() {
    let study = Study::in_space();
    let one_living_npc = "[(50, 20, 4, 1, 0)]";
    for (file, _) in synthetic_in_space(5).files().unwrap() {
        if file.starts_with("logs/") {
            study.edit_rows(&file, |row| row[log_column::NPCS] = one_living_npc.into());
        }
    }

    let output = study.ok("run --skip learn");

    assert_has(
        &output.stderr,
        &["checks of victims: no participant had any, so there is nothing to test"],
    );
    assert_has(
        &output.stdout,
        &["untested (Backtest, Dose response, Placebo)"],
    );
    assert!(!study.page().contains("NaN"));

    let validation = study.table("validation").only("outcome", "victims");
    let backtests = study.table("backtests").only("outcome", "victims");
    let scores = study.table("scores").only("score", "crps_victims");
    assert!(validation.only("equivalent", "true").is_empty());
    assert!(backtests.is_empty());
    assert!(scores.is_empty());
}

#[test]
fn the_page_opens_with_its_three_answers_and_repeats_no_warning() {
    let study = Study::in_space();
    study.ok("run --set cohorts.smoke-b.policy=null");
    let page = study.page();
    let (first_screen, rest) = page.split_once("</header>").unwrap();

    assert_has(
        first_screen,
        &[
            "Can this be trusted?",
            "figure-backtests",
            "figure-best_policies",
        ],
    );
    assert_eq!(first_screen.matches("class=\"verdict ").count(), 7);

    assert_has(
        rest,
        &[
            "<code>cohorts.smoke-b.policy</code>",
            "randomised within one batch",
            "puffSize",
        ],
    );
    assert_eq!(rest.matches("hardly did: ").count(), 1);
    let before_scripts = rest.split("<script").next().unwrap();
    assert!(!before_scripts.contains('`'));

    let replay = study.table("replay_points").only("policy", "race");
    for thing in ["participant", "robot", "puff"] {
        assert!(!replay.only("thing", thing).is_empty());
    }
}

/// Evaluates the policies with one setting overridden, and gives the rate model's row for `race`.
fn evaluate_race(study: &Study, setting: &str) -> Table {
    study.ok(&format!("policy --set {setting}"));
    let policies = study.table("policies").only("model", "rate");
    policies.only("policy", "race")
}

#[test]
fn refitting_everything_changes_the_intervals_and_not_the_estimates() {
    let study = Study::in_space();

    let outcomes = evaluate_race(&study, "policy.refit_everything=false");
    let everything = evaluate_race(&study, "policy.refit_everything=true");

    assert_eq!(
        outcomes.number("change_pct"),
        everything.number("change_pct")
    );
    assert_ne!(
        outcomes.number("calibration_se"),
        everything.number("calibration_se")
    );
    assert!(everything.number("calibration_se") > 0.0);
}
