//! The policies that aim at points: the searched chases, and `learned`.

use vr_surrogate::{Action, Goal, Mobility, ModelKind, Policy, View};

use crate::support::{Study, Table, assert_has, settings_in_space, synthetic_in_space};

/// Each robot aims so many seconds ahead of the shooter's last second.
struct PlainChase(f64);

impl Policy for PlainChase {
    fn act(&mut self, _: &View, _: &mut [Action]) {}

    fn aim(&mut self, view: &View, _: usize) -> Option<Goal> {
        let now = view.shooter_point(0.0)?;
        Some(Goal::at(now.toward(view.shooter_point(1.0)?, -self.0)))
    }
}

/// A plain chase's mean victims, on the episodes of a row of the `policies` table.
fn plain_victims(study: &Study, lead_s: f64, mobility: Mobility, row: &Table) -> f64 {
    let scenario = study
        .surrogate(&[])
        .scenario(ModelKind::Rate, mobility)
        .unwrap();
    let episodes = row.number("episodes") as usize;
    let victims = scenario.evaluate(|| PlainChase(lead_s), episodes).unwrap();
    victims.iter().sum::<f64>() / episodes as f64
}

#[test]
fn no_plain_chase_beats_the_search_and_the_learner_improves_on_the_one_it_began_with() {
    let settings = settings_in_space()
        .replace("episodes: 40,", "episodes: 3000,")
        .replace("search_episodes: 8", "search_episodes: 200")
        .replace(
            "learn: {episodes: 20,",
            "learn: {episodes: 5000, train_every: 1000,",
        )
        .replace("checkpoint_every: 10", "checkpoint_every: 5000");
    let study = Study::generate(&synthetic_in_space(20), &settings);

    study.ok("run --skip simulate,validate");

    let policies = study.table("policies").only("model", "rate");
    for (mobility, name, chase) in [
        (Mobility::Single, "single", "bold-chase"),
        (Mobility::Multi, "multi", "stairs-chase"),
    ] {
        let searched = policies.only("policy", chase).only("mobility", name);
        for lead_s in [0.0, 1.0, 2.0, 4.0] {
            let plain = plain_victims(&study, lead_s, mobility, &searched);
            assert!(
                searched.number("victims_mean") < 1.02 * plain,
                "{name} {lead_s}"
            );
        }

        let learned = policies.only("policy", "learned").only("mobility", name);
        let at_the_start = plain_victims(&study, 2.0, mobility, &learned);
        assert!(learned.number("victims_mean") < at_the_start, "{name}");

        for row in [searched, learned] {
            assert_has(
                &row.texts("beyond_data")[0],
                &["reacts faster", "never creeps"],
            );
        }
    }

    for modest in ["race", "best-chase"] {
        let flags = policies
            .only("policy", modest)
            .texts("beyond_data")
            .concat();
        assert!(
            !flags.contains("reacts") && !flags.contains("creeps"),
            "{flags}"
        );
    }

    // The page has words, and none of the weights that the table keeps.
    let lookahead = policies.only("policy", "lookahead");
    assert_has(&lookahead.texts("detail")[0], &["saturation"]);
    assert_has(
        &study.page(),
        &["Each robot heads for where smoke", "learned corrections"],
    );
    assert!(!study.page().contains("saturation 0"));
}

#[test]
fn a_post_keeps_a_name_that_a_built_in_policy_has_too() {
    let mut study = Study::in_space();
    study.set(&["policy.posts={learned: [103, 203], stairs-chase: [100, 200]}"]);

    study.ok("run --skip simulate,validate,report");
    study.ok("forecast spring --policy learned --participants 9 --set forecast.refits=2");

    let policies = study.table("policies").only("model", "rate");
    assert_eq!(
        policies.only("policy", "learned").texts("detail"),
        ["posts 103, 203"]
    );
    assert_eq!(policies.only("policy", "stairs-chase").len(), 1);
    assert_has(
        &study.text("forecasts/spring.html"),
        &["posts 103, 203", "holds a post"],
    );
}
