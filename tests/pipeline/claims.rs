//! What the tables and the report claim, and what they must not.

use vr_surrogate::unstable::SyntheticStudy;

use crate::support::{
    Cells, Study, assert_has, assert_near, settings_in_space, synthetic_in_space,
};

#[test]
fn a_broken_model_keeps_the_totals_and_fails_the_checks_that_rate_does_not() {
    let long = SyntheticStudy {
        seconds: 300.0,
        ..synthetic_in_space(30)
    };
    let study = Study::of(
        &long,
        &settings_in_space()
            .replace("59.5", "299.5")
            .replace("epochs: 5", "epochs: 20"),
    );
    study.ok("validate --set validate.generated_rollouts=20 --set validate.placebo_splits=0");
    let score = |model: &str, score: &str| {
        study
            .table("scores")
            .only("model", model)
            .only("score", score)
    };
    assert_eq!(
        score("broken", "energy_totals").number("value"),
        score("rate", "energy_totals").number("value")
    );
    for check in ["energy_features", "auc"] {
        assert_eq!(score("broken", check).texts("verdict"), ["failed"]);
        assert_ne!(score("rate", check).texts("verdict"), ["failed"]);
    }
    assert_near(score("resampled", "auc").number("value"), 0.5, 0.15);
    let victims = study
        .table("validation")
        .only("paths", "generated")
        .only("outcome", "victims");
    assert_eq!(victims.only("matched", "true").texts("model"), ["rate"]);
    assert_ne!(
        victims.only("model", "rate/unanchored").number("mean"),
        victims.only("model", "rate").number("mean")
    );
}

#[test]
fn an_outcome_that_is_always_zero_gives_nothing_to_test() {
    let study = Study::in_space();
    for (file, _) in synthetic_in_space(5)
        .files()
        .unwrap()
        .iter()
        .filter(|(file, _)| file.starts_with("logs/"))
    {
        let nobody = |row: &mut Vec<String>| row[3] = "[(50, 20, 4, 1, 0)]".into();
        let cells = Cells::of(&study.read(file)).with(|rows| rows[1..].iter_mut().for_each(nobody));
        study.write(file, cells.csv());
    }
    let output = study.ok("run --skip learn");
    assert_has(
        &output.stderr,
        &["checks of victims: no participant had any, so there is nothing to test"],
    );
    assert!(
        study
            .table("validation")
            .only("outcome", "victims")
            .only("equivalent", "true")
            .0
            .is_empty()
    );
    assert!(
        study
            .table("backtests")
            .only("outcome", "victims")
            .0
            .is_empty()
    );
    assert!(
        study
            .table("scores")
            .only("score", "crps_victims")
            .0
            .is_empty()
    );
    assert_has(&output.stdout, &["untested (Backtest, Placebo)"]);
    assert!(!study.page().contains("NaN"));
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
    assert_eq!(first_screen.matches("class=\"verdict ").count(), 6);
    assert_has(
        rest,
        &[
            "<code>cohorts.smoke-b.policy</code>",
            "randomised within one batch",
            "puffSize",
        ],
    );
    assert_eq!(rest.matches("hardly did: ").count(), 1);
    assert!(!rest.split("<script").next().unwrap().contains('`'));
    for thing in ["participant", "robot", "puff"] {
        assert!(
            !study
                .table("replay_points")
                .only("policy", "race")
                .only("thing", thing)
                .0
                .is_empty()
        );
    }
}

#[test]
fn refitting_everything_changes_the_intervals_and_not_the_estimates() {
    let study = Study::in_space();
    let race = |flags: &str| {
        study.ok(&format!("policy {flags}"));
        let row = study
            .table("policies")
            .only("model", "rate")
            .only("policy", "race");
        (row.number("change_pct"), row.number("calibration_se"))
    };
    let outcomes = race("--set policy.refit_everything=false");
    let everything = race("--set policy.refit_everything=true");
    assert!(outcomes.0 == everything.0 && outcomes.1 != everything.1 && everything.1 > 0.0);
}
