//! Assertions on texts and on numbers.

/// How much of a text a failure prints. A report page is far longer.
const SHOWN_CHARACTERS: usize = 3000;

/// Asserts that `text` contains each of `parts`, in any order.
#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(
            text.contains(part),
            "no {part:?} in:\n{}",
            text.chars().take(SHOWN_CHARACTERS).collect::<String>()
        );
    }
}

/// Asserts that two numbers differ by at most `tolerance`. NaN fails.
#[track_caller]
pub fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    assert!(
        (found - wanted).abs() <= tolerance,
        "found {found}, wanted {wanted} ± {tolerance}"
    );
}

/// Asserts that two lists are equally long and differ nowhere by more than `tolerance`.
#[track_caller]
pub fn assert_all_near(found: &[f64], wanted: &[f64], tolerance: f64) {
    assert_eq!(found.len(), wanted.len());
    for (&found, &wanted) in found.iter().zip(wanted) {
        assert_near(found, wanted, tolerance);
    }
}
