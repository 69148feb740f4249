//! The public study, read in place from the shared folder. Run these with `--include-ignored`;
//! without the folder they fail.
//!
//! The reference figures were recomputed from the method by an independent NumPy implementation.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use crate::support::{
    Cells, Study, Table, assert_all_near, assert_has, assert_near, in_repository, shared,
};

/// Overrides that save time, for the tests in which the transition models and the intervals play no
/// part.
const QUICK: [&str; 7] = [
    "transitions={graphsage: {max_epochs: 1, final_epochs: 0}, \
     default: {members: 1, epochs: 2, ridges: [3]}}",
    "rate.resamples=10",
    "validate={generated_rollouts: 2, backtest_refits: 2, placebo_splits: 2, placebo_episodes: 10}",
    "policy.refits=2",
    "policy.search_episodes=8",
    "policy.foresight_episodes=0",
    "policy.episodes=50",
];

/// The public study with these overrides. It writes into a temporary folder.
fn public_study(overrides: &[&str]) -> Study {
    let config = in_repository("studies/annsim26.yaml");
    let data = shared("vr-study/data");

    let mut study = Study::empty();
    study.flags = vec![
        format!("--config={}", config.display()),
        format!("--data={}", data.display()),
        "--out=out".into(),
    ];
    study.also_set(overrides);
    study
}

/// The tables of one run with the default settings, which most tests here share.
static TABLES: LazyLock<Vec<(&str, Table)>> = LazyLock::new(|| {
    let study = public_study(&[]);
    study.ok("run --skip learn");

    let names = [
        "events",
        "moments",
        "robot_coefficients",
        "diagnostics",
        "validation",
        "transition_summary",
        "transition_tests",
        "effects",
        "placebo_summary",
        "policies",
        "designs",
        "cohort_checks",
        "backtests",
        "robot_behaviour",
        "placebo_policies",
        "scores",
        "checks",
        "dose_shapes",
        "exposures",
    ];
    names.map(|name| (name, study.table(name))).into()
});

/// One of [`TABLES`].
fn table(name: &str) -> &'static Table {
    // Checked outside the lock, so that every test names a missing folder and not only the first.
    shared("vr-study/data");

    let (_, table) = TABLES.iter().find(|(other, _)| *other == name).unwrap();
    table
}

/// Asserts that a table has the rows of a CSV file, in all the columns of that file.
fn assert_matches_file(found: &Table, file: &Path) {
    let expected = Cells::parse(&fs::read_to_string(file).unwrap());
    assert_eq!(found.len(), expected.data_rows().len());

    for (index, heading) in expected.header().iter().enumerate() {
        // The table `moments` has a region's id in its column `key`.
        let is_key = file.ends_with("region_moments.csv") && heading == "region";
        let column = if is_key { "key" } else { heading };

        for (cell, row) in found.texts(column).iter().zip(expected.data_rows()) {
            if let Ok(number) = cell.parse()
                && let Ok(wanted) = row[index].parse()
            {
                assert_near(number, wanted, 1e-5);
            } else {
                let is_same = cell.eq_ignore_ascii_case(&row[index]);
                assert!(is_same, "{file:?}, {column}: {cell} in {row:?}");
            }
        }
    }
}

/// The median of those values that are not NaN.
fn median(mut values: Vec<f64>) -> f64 {
    values.retain(|value| !value.is_nan());
    values.sort_by(f64::total_cmp);
    (values[values.len() / 2] + values[(values.len() - 1) / 2]) / 2.0
}

#[test]
#[ignore = "needs the shared folder `vr-study` and the expected tables in `expected`"]
fn events_moments_and_coefficients_equal_the_expected_tables() {
    let expected = shared("expected");
    let region_moments = table("moments").only("level", "region");

    assert_matches_file(table("events"), &expected.join("events.csv"));
    assert_matches_file(&region_moments, &expected.join("region_moments.csv"));
    assert_matches_file(
        table("robot_coefficients"),
        &expected.join("robot_coefficients.csv"),
    );

    for (outcome, skewness) in [("dwell_s", 1.44), ("shots", 3.19), ("victims", 3.15)] {
        let diagnostics = table("diagnostics").only("outcome", outcome);
        assert_near(median(diagnostics.numbers("skewness")), skewness, 0.006);
        assert_eq!(median(diagnostics.numbers("kde_peaks")), 1.0);
    }
}

/// The recomputed validation of one variant of the paper's model, without robots.
struct Recomputed {
    variant: &'static str,
    /// The means of dwell, shots and victims.
    means: [f64; 3],
    /// The Jensen-Shannon divergences of dwell, shots and victims.
    jsds: [f64; 3],
    /// The correlations ρ in the rows of shots and victims.
    rhos: [f64; 2],
}

const RECOMPUTED: [Recomputed; 9] = [
    Recomputed {
        variant: "global/means",
        means: [303.9, 86.8, 30.2],
        jsds: [0.377, 0.638, 0.674],
        rhos: [0.703, -0.088],
    },
    Recomputed {
        variant: "global/sampling",
        means: [304.9, 93.8, 26.9],
        jsds: [0.378, 0.633, 0.690],
        rhos: [0.002, 0.004],
    },
    Recomputed {
        variant: "global/coupling",
        means: [303.1, 94.5, 24.8],
        jsds: [0.375, 0.635, 0.670],
        rhos: [0.969, 0.500],
    },
    Recomputed {
        variant: "group/means",
        means: [311.1, 81.8, 30.0],
        jsds: [0.159, 0.292, 0.229],
        rhos: [0.483, 0.613],
    },
    Recomputed {
        variant: "group/sampling",
        means: [308.2, 93.2, 30.6],
        jsds: [0.158, 0.188, 0.218],
        rhos: [0.304, 0.425],
    },
    Recomputed {
        variant: "group/coupling",
        means: [310.7, 94.3, 30.1],
        jsds: [0.159, 0.173, 0.218],
        rhos: [0.815, 0.514],
    },
    Recomputed {
        variant: "region/means",
        means: [304.8, 94.3, 31.1],
        jsds: [0.032, 0.136, 0.208],
        rhos: [0.678, 0.598],
    },
    Recomputed {
        variant: "region/sampling",
        means: [303.8, 93.9, 31.7],
        jsds: [0.033, 0.080, 0.182],
        rhos: [0.470, 0.440],
    },
    Recomputed {
        variant: "region/coupling",
        means: [306.5, 94.5, 31.5],
        jsds: [0.033, 0.103, 0.187],
        rhos: [0.668, 0.529],
    },
];

/// The validation of a variant of the paper's model on the recorded paths. Its rows are those of
/// visits, dwell, shots and victims.
fn replayed(condition: &str, variant: &str) -> Table {
    table("validation")
        .only("paths", "replayed")
        .only("condition", condition)
        .only("model", &format!("paper/{variant}"))
}

/// Asserts that the means of dwell, shots and victims are within 5% of `wanted`.
#[track_caller]
fn assert_means(validation: &Table, wanted: [f64; 3]) {
    for (&mean, wanted) in validation.numbers("mean")[1..4].iter().zip(wanted) {
        assert_near(mean, wanted, 0.05 * wanted);
    }
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn replayed_validation_matches_the_recomputed_rows() {
    for wanted in RECOMPUTED {
        let found = replayed("none", wanted.variant);
        assert_means(&found, wanted.means);
        assert_all_near(&found.numbers("jsd")[1..4], &wanted.jsds, 0.03);
        assert_all_near(&found.numbers("rho")[2..4], &wanted.rhos, 0.05);
    }

    assert_means(&replayed("smoke", "region/coupling"), [235.6, 70.6, 22.2]);
    assert_means(
        &replayed("smoke", "region/coupling+robot"),
        [314.0, 83.0, 21.8],
    );
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn the_transition_models_beat_the_rules_and_default_reaches_its_target() {
    let summary = table("transition_summary");
    let scores = summary.only("dataset", "none").only("difficulty", "all");
    let accuracy = |model| scores.only("model", model).number("accuracy");

    assert!(accuracy("default") >= 0.78);
    assert!(scores.only("model", "default").number("log_loss") <= 0.56);
    // The network's score moves by half a point with the seed and the processor.
    assert_near(accuracy("graphsage"), 0.748, 0.012);
    assert_near(accuracy("random"), 0.445, 0.001);

    let tests = table("transition_tests").only("dataset", "none");
    for rule in [
        "random",
        "closest_target",
        "constant_velocity",
        "closest_entrance",
        "farthest_from_entrance",
        "largest_area",
    ] {
        let test = tests.only("model", "graphsage").only("against", rule);
        assert!(test.number("difference") > 0.0, "{rule}");
        assert!(test.number("welch_p") < 0.001, "{rule}");
    }
}

#[test]
#[ignore = "needs the shared folder `vr-study`, with `traces`"]
fn all_five_external_traces_are_scored() {
    let traces = table("transition_summary").only("dataset", "traces");
    assert_eq!(traces.numbers("episodes")[0], 5.0);
}

/// On paths that it generates itself, the rate model matches the observed episodes and visits.
fn check_free_running() {
    let rate_model = table("validation").only("model", "rate");
    let generated = rate_model.only("paths", "generated");

    for outcome in ["visits", "shots", "victims"] {
        let row = generated.only("outcome", outcome);
        assert_near(row.number("mean") / row.number("observed_mean"), 1.0, 0.05);
        assert_near(row.number("sd") / row.number("observed_sd"), 1.0, 0.15);
        assert!(row.number("welch_p") > 0.05);
        assert!(row.number("levene_p") > 0.05);
    }
    for (outcome, greatest_jsd) in [("dwell_s", 0.07), ("shots", 0.10), ("victims", 0.10)] {
        let row = generated.only("outcome", outcome);
        assert!(row.number("jsd") <= greatest_jsd, "{}", row.rows()[0]);
        assert_near(row.number("visit_sd_ratio"), 1.0, 0.1);
    }
    for outcome in ["shots", "victims"] {
        let row = generated.only("outcome", outcome);
        assert_near(row.number("rho"), row.number("observed_rho"), 0.04);
    }
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn the_rate_model_runs_freely_passes_the_placebo_and_finds_the_smoke_effect() {
    check_free_running();

    // The paper's model finds an effect where there is none, and the rate model does not.
    let placebo = table("placebo_summary");
    assert_near(placebo.only("model", "rate").number("change_pct"), 0.0, 3.0);
    assert!(placebo.only("model", "paper").number("change_pct") < -3.0);

    let effects = table("effects");
    assert!(effects.only("outcome", "victims").number("beta_hi") < 0.0);
    assert_eq!(
        effects.texts("established"),
        ["false", "true", "true"],
        "leaving, shots and victims"
    );

    let score = |model, name| table("scores").only("model", model).only("score", name);
    assert!(score("rate", "energy_features").number("vs_resampled") <= 0.0);
    assert_eq!(score("broken", "auc").texts("verdict"), ["failed"]);
    assert!(score("rate", "auc").number("hi") < score("paper", "auc").number("lo"));

    let policies = table("policies").only("model", "rate");
    assert!(policies.only("policy", "lookahead").number("vs_pursuit_hi") < 0.0);

    let visits = table("cohort_checks").only("outcome", "visits");
    assert_eq!(visits.texts("agrees")[0], "false", "E2 is another batch");
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn simulated_robots_are_like_the_recorded_ones_and_both_cohorts_are_forecast() {
    let behaviour = table("robot_behaviour");
    let observed = behaviour.numbers("observed");
    let simulated = behaviour.numbers("simulated");
    assert_eq!(behaviour.len(), 16);
    for (observed, simulated) in observed.into_iter().zip(simulated) {
        assert_near(simulated, observed, 0.2 * observed);
    }

    let backtests = table("backtests").only("model", "rate");
    let victims = backtests.only("outcome", "victims");
    assert_eq!(victims.texts("agrees"), ["true", "true"]);

    // Cohorts of 30 cannot rank the two policies, but each must be forecast to help.
    for policy in ["follow", "race"] {
        let forecast = victims.only("policy", policy);
        assert!(forecast.number("predicted_mean") < 0.85 * forecast.number("without_robots"));
    }

    for policy in ["follow", "race"] {
        let placebo = table("placebo_policies").only("policy", policy);
        assert_near(placebo.number("change_pct"), 0.0, 3.0);
    }
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn the_recommended_study_teaches_more_than_repeating_race() {
    let recommended = table("designs").only("recommended", "true");
    let repeat = table("designs")
        .only("policy", "race")
        .only("against", "none");

    assert!(recommended.number("doubt_removed_pct") > repeat.number("doubt_removed_pct"));
    assert!(recommended.number("chance_of_success") > 0.8);
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn the_frames_rule_out_a_straight_line_and_each_result_says_what_it_rests_on() {
    // The straight line is the first of the shapes.
    assert_eq!(table("dose_shapes").texts("allowed")[0], "false");
    let dose_response = table("checks").only("check", "dose_response");
    assert_ne!(dose_response.texts("verdict"), ["failed"]);

    let policies = table("policies").only("model", "rate");
    for row in policies.rows() {
        let columns = [
            "change_lo",
            "shapes_lo",
            "change_pct",
            "shapes_hi",
            "change_hi",
        ];
        let ends = columns.map(|column| row[column].as_f64().unwrap());
        assert!(ends.is_sorted() && ends[0] > -100.0, "{row}");
    }

    let lookahead = policies.only("policy", "lookahead");
    assert_has(&lookahead.texts("beyond_data")[0], &["higher dose"]);
    assert!(lookahead.number("nearby_pct") > lookahead.number("shapes_hi"));

    // Nobody is trapped in smoke, and next to no smoke is not sure to help.
    let racers = table("exposures").only("cohort", "E4").numbers("exposure");
    let most_exposed = racers.into_iter().fold(0.0, f64::max);
    assert!(lookahead.number("exposure_sd") < most_exposed);
    let stay = policies.only("policy", "stay").only("mobility", "single");
    assert!(stay.number("change_hi") > -0.5);
}

#[test]
#[ignore = "a benchmark, which needs the shared folder `vr-study`"]
fn benchmark_a_straight_line_fails_the_check_of_dose_and_response() {
    let mut study = public_study(&QUICK);
    study.also_set(&["rate.standing_shape=linear"]);

    study.ok("validate");

    let check = study.table("checks").only("check", "dose_response");
    println!("{}", study.ok("show dose_response").stdout);
    assert_eq!(check.texts("verdict"), ["failed"]);
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn the_papers_strategies_on_the_published_paths_give_the_recomputed_victims() {
    let mut study = public_study(&QUICK);
    study.also_set(&[
        "policy.paths=../published_paths.csv",
        "policy.variant=means",
        // These two save time, and change nothing under the paper's model.
        "rate.smoke=hops",
        "policy.sensitivity.episodes=10",
    ]);

    study.ok("policy");

    let policies = study.table("policies").only("model", "paper");
    for (policy, single_floor, multi_floor) in [
        ("none", 31.21, 31.21),
        ("stay", 26.07, 26.07),
        ("low-impact", 28.35, 28.35),
        ("high-impact", 25.06, 25.06),
        ("pursue", 21.39, 18.32),
    ] {
        let rows = policies.only("policy", policy);
        let victims = |mobility| rows.only("mobility", mobility).number("victims_mean");
        assert_near(victims("single"), single_floor, 0.3);
        assert_near(victims("multi"), multi_floor, 0.3);
    }
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn the_later_cohort_is_parsed_alone_and_gives_the_tables_of_a_run_from_nothing() {
    // The later stages read only tables, and the synthetic studies test that they stay in step.
    const RUN: &str = "run --skip validate,policy,learn";
    let later_cohort =
        "cohorts.later={path: ../later-cohort, condition: no-smoke, batch: second, policy: race}";
    let mut grown = public_study(&QUICK);
    grown.ok("calibrate");

    grown.also_set(&[later_cohort]);
    let output = grown.ok(RUN);

    assert_has(
        &output.stdout,
        &["parsed 30 logs, reused 120", "30 logs added"],
    );
    assert_has(
        &output.stderr,
        &["possibly missing connection 103-1", "later/P02"],
    );

    // The rows are those of visits, dwell, shots and victims.
    let totals = grown.table("cohorts").only("cohort", "later");
    let means = [32.97, 299.73, 112.47, 32.10];
    let sds = [10.79, 0.36, 38.89, 12.57];
    assert_all_near(&totals.numbers("mean")[..4], &means, 0.006);
    assert_all_near(&totals.numbers("sd")[..4], &sds, 0.006);

    let effects = grown.table("standing_effects");
    let on_victims = effects
        .only("condition", "no-smoke")
        .only("outcome", "victims");
    assert_near(on_victims.number("matched_pct"), 0.0, 10.0);

    let mut fresh = public_study(&QUICK);
    fresh.also_set(&[later_cohort]);
    fresh.ok(RUN);
    grown.assert_results(&fresh.results());
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn the_odd_logs_are_refused() {
    let parked = public_study(&["cohorts.odd={path: ../odd-logs/parked-robots, condition: none}"]);
    parked.refuses(
        "check",
        &[
            "parked-robots/P00.xlsx: is the same episode as participants/E3/P00.xlsx",
            "parked-robots/P01.xlsx",
        ],
    );

    let pilot = public_study(&["cohorts.odd={path: ../odd-logs/pilot, condition: none}"]);
    pilot.refuses(
        "check",
        &[
            "pilot/P00.xlsx: does not fit the building",
            "coordinate frame",
            "no NPCs",
        ],
    );
}
