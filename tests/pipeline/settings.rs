//! The settings file and its overrides: every harmless form is read, and every fault is explained.

use crate::support::{FileVariant, SETTINGS, Study, encodings};

#[test]
fn windows_encodings_and_backslashes_give_the_same_visits() {
    let study = Study::small();
    let settings = format!("# Étude\n{}", SETTINGS.replace("control:", "contrôle:"));
    study.write_settings(&settings);
    let clean = study.regionize();

    let mut variants = encodings(&settings);
    variants.extend([
        FileVariant::new("a number as text", settings.replace("59.5", "'59.5'")),
        FileVariant::new("backslashes", settings.replace('/', "\\")),
        FileVariant::new("an empty section", format!("{settings}visits:\n")),
    ]);

    for variant in variants {
        study.write_settings(variant.bytes);
        assert!(study.regionize() == clean, "{}", variant.name);
    }
}

/// A few lines of YAML whose aliases unfold to 9¹¹ values, known as "a billion laughs".
fn billion_laughs() -> String {
    let mut yaml = String::from("a0: &a0 x\n");
    for level in 1..12 {
        let aliases = vec![format!("*a{}", level - 1); 9].join(", ");
        yaml += &format!("a{level}: &a{level} [{aliases}]\n");
    }
    yaml
}

#[test]
fn bad_settings_are_refused_with_the_key_and_the_way_out() {
    let study = Study::small();
    let assert_refused = |settings: String, message: &[&str]| {
        study.write_settings(settings);
        study.refuses("run", &[&["pipeline.yaml"], message].concat());
    };

    // Wrong keys and values.
    assert_refused(
        SETTINGS.replace("rollouts: 3, gen", "rolouts: 3, gen"),
        &[
            "validate",
            "unknown key `rolouts`",
            "line 17",
            "did you mean `rollouts`",
        ],
    );
    assert_refused(
        SETTINGS.replace("59.5", ".nan"),
        &["episode.length_s", "must be from"],
    );
    assert_refused(
        SETTINGS.replace("count: 3", "count: many"),
        &["folds.count", "line 11"],
    );
    assert_refused(
        SETTINGS.replace(", condition: none", ""),
        &["cohorts.control.condition", "required"],
    );
    assert_refused(format!("{SETTINGS}format: 2\n"), &["format"]);

    // The pitfalls of YAML.
    assert_refused(
        SETTINGS.replace("building/regions.csv", r#""building\regions.csv""#),
        &["building.regions", "backslash"],
    );
    assert_refused(
        SETTINGS.replace("  regions", "\tregions"),
        &["line 5", "tabs"],
    );
    assert_refused(format!("{SETTINGS}out: elsewhere\n"), &["duplicate", "out"]);

    // Files that would exhaust the parser.
    assert_refused(format!("title: {}", "[".repeat(500_000)), &["nesting"]);
    assert_refused(billion_laughs(), &["aliases"]);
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
