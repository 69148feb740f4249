//! The public study, read in place from the shared folder. Run these with `--include-ignored`;
//! without the folder they fail.
//!
//! The reference figures were recomputed from the method by an independent NumPy implementation.

use std::path::Path;
use std::sync::LazyLock;

use crate::support::{Cells, Study, Table, assert_has, assert_near, shared};

fn public(settings: &[&str]) -> Study {
    let mut study = Study::empty();
    let config = Path::new(env!("CARGO_MANIFEST_DIR")).join("studies/annsim26.yaml");
    let data = shared("vr-study/data");
    study.flags = vec![
        format!("--config={}", config.display()),
        format!("--data={}", data.display()),
        "--out=out".into(),
    ];
    study
        .flags
        .extend(settings.iter().map(|setting| format!("--set={setting}")));
    study
}

/// The tables of one run with the default settings.
static TABLES: LazyLock<Vec<(&str, Table)>> = LazyLock::new(|| {
    let study = public(&[]);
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
        "cohort_checks",
        "backtests",
        "robot_behaviour",
        "placebo_policies",
        "scores",
    ];
    names.map(|name| (name, study.table(name))).into()
});

fn table(name: &str) -> &'static Table {
    // Checked outside the lock, so that every test names a missing folder and not only the first.
    shared("vr-study/data");

    &TABLES.iter().find(|(other, _)| *other == name).unwrap().1
}

/// For the tests in which the transition models and the intervals play no part.
const HASTY: [&str; 7] = [
    "transitions={graphsage: {max_epochs: 1, final_epochs: 0}, default: {members: 1, epochs: 2, ridges: [3]}}",
    "rate.resamples=10",
    "validate={generated_rollouts: 2, backtest_refits: 2, placebo_splits: 2, placebo_episodes: 10}",
    "policy.refits=2",
    "policy.search_episodes=8",
    "policy.foresight_episodes=0",
    "policy.episodes=50",
];

#[test]
#[ignore = "needs the shared folder `vr-study` and the expected tables in `expected`"]
fn events_moments_and_coefficients_equal_the_expected_tables() {
    let expected_tables = shared("expected");
    let region_moments = table("moments").only("level", "region");
    for (file, found) in [
        ("events", table("events")),
        ("region_moments", &region_moments),
        ("robot_coefficients", table("robot_coefficients")),
    ] {
        let expected = Cells::of(
            &std::fs::read_to_string(expected_tables.join(format!("{file}.csv"))).unwrap(),
        )
        .0;
        assert_eq!(found.0.len(), expected.len() - 1);
        for (index, column) in expected[0].iter().enumerate() {
            let column = if file == "region_moments" && column == "region" {
                "key"
            } else {
                column
            };
            for (found, row) in found.texts(column).iter().zip(&expected[1..]) {
                match (found.parse(), row[index].parse()) {
                    (Ok(found), Ok(wanted)) => assert_near(found, wanted, 1e-5),
                    _ => assert!(
                        found.eq_ignore_ascii_case(&row[index]),
                        "{file}, {column}: {found} in {row:?}"
                    ),
                }
            }
        }
    }
    for (outcome, skewness) in [("dwell_s", 1.44), ("shots", 3.19), ("victims", 3.15)] {
        let median = |column: &str| {
            let mut values = table("diagnostics")
                .only("outcome", outcome)
                .numbers(column);
            values.retain(|value| !value.is_nan());
            values.sort_by(f64::total_cmp);
            (values[values.len() / 2] + values[(values.len() - 1) / 2]) / 2.0
        };
        assert_near(median("skewness"), skewness, 0.006);
        assert_eq!(median("kde_peaks"), 1.0);
    }
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn replayed_validation_matches_the_recomputed_rows() {
    // Means, JSDs and ρs of dwell, shots and victims.
    let recomputed = [
        (
            "global/means",
            [303.9, 86.8, 30.2],
            [0.377, 0.638, 0.674],
            [0.703, -0.088],
        ),
        (
            "global/sampling",
            [304.9, 93.8, 26.9],
            [0.378, 0.633, 0.690],
            [0.002, 0.004],
        ),
        (
            "global/coupling",
            [303.1, 94.5, 24.8],
            [0.375, 0.635, 0.670],
            [0.969, 0.500],
        ),
        (
            "group/means",
            [311.1, 81.8, 30.0],
            [0.159, 0.292, 0.229],
            [0.483, 0.613],
        ),
        (
            "group/sampling",
            [308.2, 93.2, 30.6],
            [0.158, 0.188, 0.218],
            [0.304, 0.425],
        ),
        (
            "group/coupling",
            [310.7, 94.3, 30.1],
            [0.159, 0.173, 0.218],
            [0.815, 0.514],
        ),
        (
            "region/means",
            [304.8, 94.3, 31.1],
            [0.032, 0.136, 0.208],
            [0.678, 0.598],
        ),
        (
            "region/sampling",
            [303.8, 93.9, 31.7],
            [0.033, 0.080, 0.182],
            [0.470, 0.440],
        ),
        (
            "region/coupling",
            [306.5, 94.5, 31.5],
            [0.033, 0.103, 0.187],
            [0.668, 0.529],
        ),
    ];
    let column = |condition: &str, model: &str, name: &str| {
        table("validation")
            .only("paths", "replayed")
            .only("condition", condition)
            .only("model", &format!("paper/{model}"))
            .numbers(name)
    };
    let assert_means = |condition, model, means: [f64; 3]| {
        (0..3).for_each(|i| {
            assert_near(
                column(condition, model, "mean")[i + 1],
                means[i],
                0.05 * means[i],
            )
        })
    };
    for (model, means, jsds, rhos) in recomputed {
        assert_means("none", model, means);
        (0..3).for_each(|i| assert_near(column("none", model, "jsd")[i + 1], jsds[i], 0.03));
        (0..2).for_each(|i| assert_near(column("none", model, "rho")[i + 2], rhos[i], 0.05));
    }
    assert_means("smoke", "region/coupling", [235.6, 70.6, 22.2]);
    assert_means("smoke", "region/coupling+robot", [314.0, 83.0, 21.8]);
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn the_transition_models_beat_the_rules_and_default_reaches_its_target() {
    let scores = table("transition_summary")
        .only("dataset", "none")
        .only("difficulty", "all");
    assert!(
        scores.only("model", "default").number("accuracy") >= 0.78
            && scores.only("model", "default").number("log_loss") <= 0.56
    );
    // The network's score moves by half a point with the seed and the processor, about a mean of 0.748.
    assert_near(
        scores.only("model", "graphsage").number("accuracy"),
        0.748,
        0.012,
    );
    assert_near(
        scores.only("model", "random").number("accuracy"),
        0.445,
        0.001,
    );
    let tests = table("transition_tests")
        .only("dataset", "none")
        .only("model", "graphsage");
    for rule in [
        "random",
        "closest_target",
        "constant_velocity",
        "closest_entrance",
        "farthest_from_entrance",
        "largest_area",
    ] {
        assert!(
            tests.only("against", rule).number("difference") > 0.0
                && tests.only("against", rule).number("welch_p") < 0.001,
            "{rule}"
        );
    }
    assert_eq!(
        table("transition_summary")
            .only("dataset", "traces")
            .numbers("episodes")[0],
        5.0
    );
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn the_rate_model_runs_freely_passes_the_placebo_and_finds_the_smoke_effect() {
    let rows = table("validation")
        .only("model", "rate")
        .only("paths", "generated");
    for row in ["visits", "shots", "victims"].map(|outcome| rows.only("outcome", outcome)) {
        assert_near(row.number("mean") / row.number("observed_mean"), 1.0, 0.05);
        assert_near(row.number("sd") / row.number("observed_sd"), 1.0, 0.15);
        assert!(row.number("welch_p") > 0.05 && row.number("levene_p") > 0.05);
    }
    for (row, most_jsd) in [("dwell_s", 0.07), ("shots", 0.09), ("victims", 0.10)]
        .map(|(outcome, jsd)| (rows.only("outcome", outcome), jsd))
    {
        assert!(row.number("jsd") <= most_jsd, "{}", row.0[0]);
        assert_near(row.number("visit_sd_ratio"), 1.0, 0.1);
    }
    ["shots", "victims"]
        .map(|outcome| rows.only("outcome", outcome))
        .iter()
        .for_each(|row| assert_near(row.number("rho"), row.number("observed_rho"), 0.04));
    assert_near(
        table("placebo_summary")
            .only("model", "rate")
            .number("change_pct"),
        0.0,
        3.0,
    );
    assert!(
        table("placebo_summary")
            .only("model", "paper")
            .number("change_pct")
            < -3.0
    );
    assert!(
        table("effects")
            .only("outcome", "victims")
            .number("beta_hi")
            < 0.0
    );
    assert_eq!(
        table("effects").texts("established"),
        ["false", "true", "true"],
        "leaving, shots and victims"
    );
    let score =
        |model: &str, score: &str| table("scores").only("model", model).only("score", score);
    assert!(score("rate", "energy_features").number("vs_resampled") <= 0.0);
    assert_eq!(score("broken", "auc").texts("verdict"), ["failed"]);
    assert!(score("rate", "auc").number("hi") < score("paper", "auc").number("lo"));
    assert!(
        table("policies")
            .only("model", "rate")
            .only("policy", "lookahead")
            .number("vs_pursuit_hi")
            < 0.0
    );
    assert_eq!(
        table("cohort_checks")
            .only("outcome", "visits")
            .texts("agrees")[0],
        "false",
        "E2 is another batch"
    );
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn simulated_robots_are_like_the_recorded_ones_and_both_cohorts_are_forecast() {
    let behaviour = table("robot_behaviour");
    assert_eq!(behaviour.0.len(), 16);
    for (observed, simulated) in behaviour
        .numbers("observed")
        .into_iter()
        .zip(behaviour.numbers("simulated"))
    {
        assert_near(simulated, observed, 0.2 * observed);
    }
    let rows = table("backtests")
        .only("model", "rate")
        .only("outcome", "victims");
    let [race, follow] = ["race", "follow"].map(|policy| rows.only("policy", policy));
    let error = |row: &Table| (row.number("predicted_mean") - row.number("observed_mean")).abs();
    assert_eq!(rows.texts("agrees"), ["true", "true"]);
    assert!(
        (error(&race) + error(&follow)) / 2.0 <= 3.5
            && race.number("predicted_mean") < follow.number("predicted_mean")
    );
    for policy in ["follow", "race"] {
        assert_near(
            table("placebo_policies")
                .only("policy", policy)
                .number("change_pct"),
            0.0,
            3.0,
        );
    }
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn the_papers_strategies_on_the_published_paths_give_the_recomputed_victims() {
    let study = public(
        &[
            &HASTY[..],
            &[
                "policy.paths=../published_paths.csv",
                "policy.variant=means",
            ],
        ]
        .concat(),
    );
    study.ok("policy");
    let rows = study.table("policies").only("model", "paper");
    for (policy, victims) in [
        ("none", [31.21; 2]),
        ("stay", [26.07; 2]),
        ("low-impact", [28.35; 2]),
        ("high-impact", [25.06; 2]),
        ("pursue", [21.39, 18.32]),
    ] {
        for (mobility, victims) in ["single", "multi"].into_iter().zip(victims) {
            assert_near(
                rows.only("policy", policy)
                    .only("mobility", mobility)
                    .number("victims_mean"),
                victims,
                0.3,
            );
        }
    }
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn the_later_cohort_is_parsed_alone_and_gives_the_tables_of_a_run_from_nothing() {
    let later =
        [&HASTY[..], &["cohorts.later={path: ../later-cohort, condition: no-smoke, batch: second, policy: race}"]]
            .concat();
    let mut grown = public(&HASTY);
    let fresh = public(&later);
    grown.ok("calibrate");
    grown.flags.clone_from(&fresh.flags);
    let output = grown.ok("run --skip learn");
    assert_has(
        &output.stdout,
        &["parsed 30 logs, reused 120", "30 logs added"],
    );
    assert_has(
        &output.stderr,
        &["possibly missing connection 103-1", "later/P02"],
    );
    let totals = grown.table("cohorts").only("cohort", "later");
    for (column, wanted) in [
        ("mean", [32.97, 299.73, 112.47, 32.10]),
        ("sd", [10.79, 0.36, 38.89, 12.57]),
    ] {
        (0..4).for_each(|outcome| {
            assert_near(totals.numbers(column)[outcome], wanted[outcome], 0.006)
        });
    }
    assert_near(
        grown
            .table("standing_effects")
            .only("condition", "no-smoke")
            .only("outcome", "victims")
            .number("matched_pct"),
        0.0,
        10.0,
    );
    fresh.ok("run --skip learn");
    grown.assert_results(&fresh.results());
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn the_odd_logs_are_refused() {
    let parked = public(&["cohorts.odd={path: ../odd-logs/parked-robots, condition: none}"]);
    parked.refuses(
        "check",
        &[
            "parked-robots/P00.xlsx: is the same episode as participants/E3/P00.xlsx",
            "parked-robots/P01.xlsx",
        ],
    );
    let pilot = public(&["cohorts.odd={path: ../odd-logs/pilot, condition: none}"]);
    pilot.refuses(
        "check",
        &[
            "pilot/P00.xlsx: does not fit the building",
            "coordinate frame",
            "no NPCs",
        ],
    );
}
