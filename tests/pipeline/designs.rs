//! The choice of the next study.

use crate::support::{Study, assert_has, assert_near, settings_in_space, synthetic_in_space};

fn study_with_a_clear_effect() -> Study {
    let mut study = Study::generate(&synthetic_in_space(20), &settings_in_space());
    study.set(&[
        "policy={episodes: 400, refits: 12, refit_episodes: 60, search_episodes: 20, \
                 foresight_episodes: 0, sensitivity: {episodes: 2}}",
    ]);
    study
}

#[test]
fn designs_are_ranked_and_the_first_screen_says_whether_any_is_worth_running() {
    let mut study = study_with_a_clear_effect();

    let output = study.ok("run --skip simulate,validate,learn --set design.participants=400");

    // Four new policies, the two that were tried and no robots make 21 pairs.
    let large = study.table("designs");
    assert_eq!(large.len(), 21);
    assert_eq!(large.only("against", "none").len(), 6);
    assert_eq!(large.only("participants", "400").len(), 21);
    assert!(large.numbers("doubt_removed_pct").iter().rev().is_sorted());

    let recommended = large.only("recommended", "true");
    assert_eq!(recommended.len(), 1);
    let advice = format!("Run “{}” against", recommended.texts("policy")[0]);
    assert_has(&output.stdout, &[&advice, "400 people"]);
    assert_has(&study.page(), &[&advice, "doubt removed"]);

    // A design's expected change is that of the `policies` table.
    let race = study
        .table("policies")
        .only("model", "rate")
        .only("policy", "race");
    let repeat = large.only("policy", "race").only("against", "none");
    assert_near(repeat.number("change_pct"), race.number("change_pct"), 1e-9);

    study.also_set(&["design.participants=5"]);
    let output = study.ok("run --skip simulate,validate,learn");

    let small = study.table("designs");
    let small_repeat = small.only("policy", "race").only("against", "none");
    for column in ["chance_of_success", "doubt_removed_pct"] {
        assert!(
            small_repeat.number(column) < repeat.number(column) / 2.0,
            "{column}"
        );
    }
    assert!(small.only("recommended", "true").is_empty());
    assert_has(
        &output.stdout,
        &["No study of 5 people would settle anything"],
    );
}

#[test]
fn robots_without_an_effect_succeed_as_often_as_the_test_errs() {
    let mut study = study_with_a_clear_effect();
    study.also_set(&["policy.effect_scale=0"]);

    study.ok("policy");

    let designs = study.table("designs");
    assert!(!designs.is_empty());
    for chance in designs.numbers("chance_of_success") {
        assert_near(chance, 0.025, 0.015);
    }
    assert!(designs.only("recommended", "true").is_empty());
}

#[test]
fn without_refits_designs_are_ranked_by_their_chance() {
    let study = Study::small();

    study.ok("policy --set policy.refits=0");

    let designs = study.table("designs");
    assert!(
        designs
            .rows()
            .iter()
            .all(|row| row["doubt_removed_pct"].is_null())
    );
    assert!(
        designs
            .numbers("chance_of_success")
            .iter()
            .rev()
            .is_sorted()
    );
    study.refuses(
        "policy --set design.participants=3",
        &["design.participants"],
    );
}
