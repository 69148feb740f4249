//! Tests that settings are read as they were written, and that their page in the docs is current.

use proptest::prelude::*;

use super::*;
use crate::testing::seeded_proptest_config;

/// Parses settings that must be sound.
fn parsed(yaml: &str, overrides: &[&str]) -> Settings {
    parse_settings("test", yaml, overrides)
        .unwrap_or_else(|problem| panic!("{problem} in {yaml} {overrides:?}"))
}

/// The text of a table's cell that is all code.
fn code_in(cell: &str) -> Option<&str> {
    cell.trim().strip_prefix('`')?.strip_suffix('`')
}

/// The key and the default, as JSON, from a row of the settings page. `None` for any other line.
fn documented_default(line: &str) -> Option<(String, String)> {
    let mut cells = line.strip_prefix('|')?.split('|');
    let key = code_in(cells.next()?)?;
    let default = code_in(cells.next()?)?;

    let value: serde_json::Value = serde_yaml::from_str(default).unwrap();
    Some((key.to_owned(), value.to_string()))
}

/// Drops each `.0`, since the page writes 12 where the program has 12.0.
fn without_zero_fractions(json: &str) -> String {
    json.replace(".0,", ",")
        .replace(".0]", "]")
        .trim_end_matches(".0")
        .to_owned()
}

#[test]
fn the_settings_page_lists_every_key_with_its_default() {
    let documented: BTreeMap<String, String> = include_str!("../../docs/settings.md")
        .lines()
        .filter_map(documented_default)
        .map(|(key, json)| (key, without_zero_fractions(&json)))
        .collect();

    let actual: BTreeMap<String, String> = Settings::default()
        .flattened()
        .into_iter()
        .map(|(key, json)| (key, without_zero_fractions(&json)))
        .collect();

    assert_eq!(documented, actual);
}

/// YAML with one text in each kind of place: as a key, a name, a path, an optional value and an
/// item of a list.
fn yaml_with_text_everywhere(written: &str) -> String {
    format!(
        "\
title: {written}
building:
  floors:
    - {written}
cohorts:
  ? {written}
  : path: {written}
    condition: {written}
policy:
  condition: {written}
"
    )
}

/// What was read in each of the places that [`yaml_with_text_everywhere`] fills.
fn texts_of(settings: &Settings) -> [&str; 6] {
    let (cohort_name, cohort) = settings.cohorts.first_key_value().unwrap();
    [
        &settings.title,
        &settings.building.floors[0],
        cohort_name,
        &cohort.path,
        &cohort.condition,
        settings.policy.condition.as_ref().unwrap(),
    ]
}

/// A pattern for what YAML would take for a number, a flag, a date or the like, and for ordinary
/// words.
const UNQUOTED_TEXT: &str = concat!(
    // Decimal numbers, and versions.
    r"[+-]?[0-9]{1,22}(\.[0-9]{0,3}){0,2}([eE][+-]?[0-9]{1,3})?",
    // Numbers in other bases.
    r"|0[xob][0-9a-fA-F]{1,4}",
    // Dates and times.
    r"|[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2}:[0-9]{2}",
    // Flags and special values.
    r"|(?i-u:true|false|yes|no|on|off|none|\.nan|\.inf)",
    // Paths and words.
    r"|~/[a-z]{1,3}|\pL[\pL\pN._/\\*-]{4,9}",
);

/// A text in double quotes. Letters, digits and some of YAML's own signs stay as they are, and
/// every other character is escaped.
fn double_quoted(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if character.is_alphanumeric() || "[{*#:'~".contains(character) {
            escaped.push(character);
        } else {
            escaped += &format!("\\U{:08x}", character as u32);
        }
    }
    format!("\"{escaped}\"")
}

proptest! {
    #![proptest_config(seeded_proptest_config())]

    #[test]
    fn a_name_or_path_without_quotes_comes_back_unchanged(text in UNQUOTED_TEXT) {
        let from_file = parsed(&yaml_with_text_everywhere(&text), &[]);
        prop_assert_eq!(texts_of(&from_file), [text.as_str(); 6]);

        let overrides = [
            format!("title={text}"),
            format!("building.floors=[{text}]"),
            format!("cohorts.{text}.path={text}"),
            format!("cohorts.{text}.condition={text}"),
            format!("policy={{condition: {text}}}"),
        ];
        let from_overrides = parsed("", &overrides.each_ref().map(String::as_str));
        prop_assert_eq!(texts_of(&from_overrides), [text.as_str(); 6]);
    }

    #[test]
    fn any_text_in_quotes_comes_back_unchanged(
        characters in prop::collection::vec(any::<char>(), 0..40),
    ) {
        let text = String::from_iter(&characters);
        let quoted = double_quoted(&text);

        let yaml = yaml_with_text_everywhere(&quoted);
        let settings = parsed(&yaml, &[&format!("title={quoted}")]);

        prop_assert_eq!(texts_of(&settings), [text.as_str(); 6]);
    }

    #[test]
    fn any_text_on_the_command_line_comes_back_unchanged(text in "[^\"'~\\s]\\PC{4,30}") {
        let settings = parsed("", &[&format!("title={text}")]);
        prop_assert_eq!(settings.title, text);
    }
}

#[test]
fn names_that_would_be_one_number_stay_apart() {
    let yaml = "\
cohorts:
  1.10: {condition: 0.50}
  1.1: {condition: 0.5}
  007: {condition: True}
  null: {}";
    let overrides = [
        "cohorts.1.10.batch=01",
        "cohorts.007.batch=1",
        "cohorts.'a=b.path'.batch=1.0",
    ];

    let summaries: Vec<String> = parsed(yaml, &overrides)
        .cohorts
        .iter()
        .map(|(name, cohort)| format!("{name} {} {}", cohort.condition, cohort.batch))
        .collect();

    let expected = [
        "007 True 1",
        "1.1 0.5 main",
        "1.10 0.50 01",
        "a=b.path  1.0",
        "null  main",
    ];
    assert_eq!(summaries, expected);
}

#[test]
fn numbers_are_read_in_each_spelling_and_never_rounded() {
    let spellings = [
        "1000", "1e3", "1.0E+3", "1_000", "01000", "'1000'", "0x3e8", "1000.0",
    ];
    for written in spellings {
        let yaml = format!("seed: {written}\nrobots: {{starts: [{written}], speed: {written}}}");
        let settings = parsed(&yaml, &[]);

        assert_eq!(settings.seed, 1000, "{written}");
        assert_eq!(settings.robots.starts[0].0, 1000, "{written}");
        assert_eq!(settings.robots.speed, Some(1000.0), "{written}");
    }

    let settings = parsed(
        "seed: 18446744073709551615\nfolds: {numbers: [[00, 08]]}",
        &[],
    );
    assert_eq!(settings.folds.numbers, [[0, 8]]);

    for refused in [
        "seed: 1.5",
        "seed: -1",
        "seed: 1e19",
        "seed: 1.000",
        "building: {origin: [1, 2, 3]}",
    ] {
        assert!(parse_settings("test", refused, &[]).is_err(), "{refused}");
    }
}

#[test]
fn a_blank_is_the_default_and_never_a_word() {
    let yaml = "title:\nout: null\nvisits:\ncohorts: {a: {condition: , batch: ~}}";
    let settings = parsed(yaml, &["data="]);

    let defaults = Settings::default();
    assert_eq!(settings.title, defaults.title);
    assert_eq!(settings.out, defaults.out);
    assert_eq!(settings.data, defaults.data);
    assert_eq!(settings.visits, defaults.visits);

    let default_cohort = BTreeMap::from([("a".to_owned(), Cohort::default())]);
    assert_eq!(settings.cohorts, default_cohort);

    // An item of a list has no default.
    assert!(parse_settings("test", "building: {floors: [a, null]}", &[]).is_err());
}

#[test]
fn merge_keys_chain_and_a_sections_own_keys_win() {
    let mut yaml = "\
cohorts:
  a: &a {path: p, condition: x}
  b: &b {path: q, <<: *a}
  c: {<<: [{batch: y, path: r}, *b]}
"
    .to_owned();
    for number in 0..40 {
        yaml += &format!("  n{number}: {{<<: *b}}\n");
    }

    let cohorts = parsed(&yaml, &[]).cohorts;
    let summary = |name: &str| {
        let cohort = &cohorts[name];
        format!("{} {} {}", cohort.path, cohort.condition, cohort.batch)
    };

    assert_eq!(summary("b"), "q x main");
    assert_eq!(summary("c"), "r x y");
    assert_eq!(summary("n39"), "q x main");
}
