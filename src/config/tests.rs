use super::*;

/// `| `key` | `default` | meaning |`, for every setting and no other.
#[test]
fn the_settings_page_lists_every_key_with_its_default() {
    let cell = |cell: &str| Some(cell.trim().strip_prefix('`')?.strip_suffix('`')?.to_owned());
    let row = |line: &str| {
        let mut cells = line.strip_prefix('|')?.split('|');
        let (key, default) = (cell(cells.next()?)?, cell(cells.next()?)?);
        Some((key, serde_yaml::from_str::<serde_json::Value>(&default).unwrap()))
    };
    // The page writes 12 where the program has 12.0.
    let plain = |json: String| json.replace(".0,", ",").replace(".0]", "]").trim_end_matches(".0").to_owned();
    let documented: BTreeMap<_, _> = include_str!("../../docs/settings.md")
        .lines()
        .filter_map(row)
        .map(|(key, value)| (key, plain(value.to_string())))
        .collect();
    assert_eq!(documented, Settings::default().flattened().into_iter().map(|(key, json)| (key, plain(json))).collect());
}
