//! The settings file.

use std::fs;

use crate::support::{SETTINGS, Study, encodings};

#[test]
fn windows_encodings_and_backslashes_give_the_same_visits() {
    let study = Study::small();
    let settings = format!("# Étude\n{}", SETTINGS.replace("control:", "contrôle:"));
    fs::write(study.path("pipeline.yaml"), &settings).unwrap();
    let clean = study.events();
    for (variant, bytes) in encodings(&settings).into_iter().chain([
        (
            "a number as text",
            settings.replace("59.5", "'59.5'").into(),
        ),
        ("backslashes", settings.replace('/', "\\").into()),
        ("an empty section", (settings.clone() + "visits:\n").into()),
    ]) {
        fs::write(study.path("pipeline.yaml"), bytes).unwrap();
        assert!(study.events() == clean, "{variant}");
    }
}

#[test]
fn bad_settings_are_refused_with_the_key_and_the_way_out() {
    let study = Study::small();
    let laughs: String = (1..12)
        .map(|n| {
            format!(
                "a{n}: &a{n} [{}]\n",
                vec![format!("*a{}", n - 1); 9].join(", ")
            )
        })
        .collect();
    let cases: [(String, &[&str]); 10] = [
        (
            SETTINGS.replace("rollouts: 3, gen", "rolouts: 3, gen"),
            &[
                "validate",
                "unknown key `rolouts`",
                "line 17",
                "did you mean `rollouts`",
            ],
        ),
        (
            SETTINGS.replace("59.5", ".nan"),
            &["episode.length_s", "must be from"],
        ),
        (
            SETTINGS.replace("count: 3", "count: many"),
            &["folds.count", "line 11"],
        ),
        (
            SETTINGS.replace(", condition: none", ""),
            &["cohorts.control.condition", "required"],
        ),
        (
            SETTINGS.replace("building/regions.csv", r#""building\regions.csv""#),
            &["building.regions", "backslash"],
        ),
        (
            SETTINGS.replace("  regions", "\tregions"),
            &["line 5", "tabs"],
        ),
        (format!("{SETTINGS}format: 2\n"), &["format"]),
        (format!("{SETTINGS}out: elsewhere\n"), &["duplicate", "out"]),
        (format!("title: {}", "[".repeat(500_000)), &["nesting"]),
        (format!("a0: &a0 x\n{laughs}"), &["aliases"]),
    ];
    for (settings, message) in cases {
        fs::write(study.path("pipeline.yaml"), settings).unwrap();
        study.refuses("run", &[&["pipeline.yaml"], message].concat());
    }
}

#[test]
fn overrides_are_checked_as_the_file_is() {
    let study = Study::small();
    study.refuses(
        "run --set simulate.episods=5",
        &["--set", "did you mean `episodes`"],
    );
    study.refuses("run --set policy.variant=mean", &["did you mean `means`"]);
    study.refuses("run --set seed", &["KEY=VALUE"]);
    study.refuses("check --set robots.starts=[999]", &["robots.starts", "999"]);
    study.refuses(
        "run --out data/raw/logs/smoke",
        &["inputs are never written to"],
    );
    study.refuses("run -c nowhere.yaml", &["nowhere.yaml", "pipeline init"]);
}
