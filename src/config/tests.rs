use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

/// `| `key` | `default` | meaning |`, for every setting and no other.
#[test]
fn the_settings_page_lists_every_key_with_its_default() {
    let cell = |cell: &str| Some(cell.trim().strip_prefix('`')?.strip_suffix('`')?.to_owned());
    let row = |line: &str| {
        let mut cells = line.strip_prefix('|')?.split('|');
        let key = cell(cells.next()?)?;
        let default = cell(cells.next()?)?;
        Some((
            key,
            serde_yaml::from_str::<serde_json::Value>(&default).unwrap(),
        ))
    };
    // The page writes 12 where the program has 12.0.
    let plain = |json: String| {
        json.replace(".0,", ",")
            .replace(".0]", "]")
            .trim_end_matches(".0")
            .to_owned()
    };
    let documented: BTreeMap<_, _> = include_str!("../../docs/settings.md")
        .lines()
        .filter_map(row)
        .map(|(key, value)| (key, plain(value.to_string())))
        .collect();
    assert_eq!(
        documented,
        Settings::default()
            .flattened()
            .into_iter()
            .map(|(key, json)| (key, plain(json)))
            .collect()
    );
}

fn settings(yaml: &str, overrides: &[&str]) -> Settings {
    parse::from_text("test", yaml, overrides)
        .unwrap_or_else(|problem| panic!("{problem} in {yaml} {overrides:?}"))
}

/// A text in each kind of place: as a key, a name, a path, an optional value and an item of a list.
fn with_text_everywhere(written: &str) -> String {
    format!(
        "title: {written}\nbuilding:\n  floors:\n    - {written}\ncohorts:\n  ? {written}\n  : path: {written}\n    \
         condition: {written}\npolicy:\n  condition: {written}\n"
    )
}

fn texts_of(settings: &Settings) -> [&str; 6] {
    let (name, cohort) = settings.cohorts.first_key_value().unwrap();
    let optional = settings.policy.condition.as_ref().unwrap();
    [
        &settings.title,
        &settings.building.floors[0],
        name,
        &cohort.path,
        &cohort.condition,
        optional,
    ]
    .map(String::as_str)
}

/// What YAML would take for a number, a flag, a date or the like, and ordinary words.
const PLAIN: &str = r"[+-]?[0-9]{1,22}(\.[0-9]{0,3}){0,2}([eE][+-]?[0-9]{1,3})?|0[xob][0-9a-fA-F]{1,4}|[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2}:[0-9]{2}|(?i-u:true|false|yes|no|on|off|none|\.nan|\.inf)|~/[a-z]{1,3}|\pL[\pL\pN._/\\*-]{4,9}";

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_name_or_path_without_quotes_comes_back_unchanged(text in PLAIN) {
        prop_assert_eq!(texts_of(&settings(&with_text_everywhere(&text), &[])).map(String::from), [(); 6].map(|()| text.clone()));
        let overrides = [
            format!("title={text}"),
            format!("building.floors=[{text}]"),
            format!("cohorts.{text}.path={text}"),
            format!("cohorts.{text}.condition={text}"),
            format!("policy={{condition: {text}}}"),
        ];
        let found = settings("", &overrides.each_ref().map(String::as_str));
        prop_assert_eq!(texts_of(&found), [text.as_str(); 6]);
    }

    #[test]
    fn any_text_in_quotes_comes_back_unchanged(characters in prop::collection::vec(any::<char>(), 0..40)) {
        let escape = |&c: &char| if c.is_alphanumeric() || "[{*#:'~".contains(c) { c.to_string() } else { format!("\\U{:08x}", c as u32) };
        let (text, quoted) = (String::from_iter(&characters), format!("\"{}\"", characters.iter().map(escape).collect::<String>()));
        let found = settings(&with_text_everywhere(&quoted), &[&format!("title={quoted}")]);
        prop_assert_eq!(texts_of(&found), [text.as_str(); 6]);
    }

    #[test]
    fn any_text_on_the_command_line_comes_back_unchanged(text in "[^\"'~\\s]\\PC{4,30}") {
        prop_assert_eq!(settings("", &[&format!("title={text}")]).title, text);
    }
}

#[test]
fn names_that_would_be_one_number_stay_apart() {
    let found = settings(
        "cohorts:\n  1.10: {condition: 0.50}\n  1.1: {condition: 0.5}\n  007: {condition: True}\n  null: {}",
        &[
            "cohorts.1.10.batch=01",
            "cohorts.007.batch=1",
            "cohorts.'a=b.path'.batch=1.0",
        ],
    );
    let cohorts: Vec<String> = found
        .cohorts
        .iter()
        .map(|(name, c)| format!("{name} {} {}", c.condition, c.batch))
        .collect();
    assert_eq!(
        cohorts,
        [
            "007 True 1",
            "1.1 0.5 main",
            "1.10 0.50 01",
            "a=b.path  1.0",
            "null  main"
        ]
    );
}

#[test]
fn numbers_are_read_in_each_spelling_and_never_rounded() {
    for written in [
        "1000", "1e3", "1.0E+3", "1_000", "01000", "'1000'", "0x3e8", "1000.0",
    ] {
        let found = settings(
            &format!("seed: {written}\nrobots: {{starts: [{written}], speed: {written}}}"),
            &[],
        );
        assert_eq!(
            (found.seed, found.robots.starts[0].0, found.robots.speed),
            (1000, 1000, Some(1000.0)),
            "{written}"
        );
    }
    assert_eq!(
        settings(
            "seed: 18446744073709551615\nfolds: {numbers: [[00, 08]]}",
            &[]
        )
        .folds
        .numbers,
        [[0, 8]]
    );
    for refused in [
        "seed: 1.5",
        "seed: -1",
        "seed: 1e19",
        "seed: 1.000",
        "building: {origin: [1, 2, 3]}",
    ] {
        assert!(parse::from_text("test", refused, &[]).is_err(), "{refused}");
    }
}

#[test]
fn a_blank_is_the_default_and_never_a_word() {
    let found = settings(
        "title:\nout: null\nvisits:\ncohorts: {a: {condition: , batch: ~}}",
        &["data="],
    );
    let cohorts = [("a".to_owned(), Cohort::default())].into();
    let usual = Settings::default();
    assert_eq!(
        (found.title, found.out, found.data, found.visits),
        (usual.title, usual.out, usual.data, usual.visits)
    );
    assert_eq!(found.cohorts, cohorts);
    assert!(parse::from_text("test", "building: {floors: [a, null]}", &[]).is_err());
}

#[test]
fn merge_keys_chain_and_a_sections_own_keys_win() {
    let many: String = (0..40).map(|n| format!("  n{n}: {{<<: *b}}\n")).collect();
    let yaml = format!(
        "cohorts:\n  a: &a {{path: p, condition: x}}\n  b: &b {{path: q, <<: *a}}\n  c: {{<<: [{{batch: y, path: r}}, *b]}}\n{many}"
    );
    let cohorts = settings(&yaml, &[]).cohorts;
    let summary = |name: &str| {
        format!(
            "{} {} {}",
            cohorts[name].path, cohorts[name].condition, cohorts[name].batch
        )
    };
    assert_eq!(
        [summary("b"), summary("c"), summary("n39")],
        ["q x main", "r x y", "q x main"]
    );
}
