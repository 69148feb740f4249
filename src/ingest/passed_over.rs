//! Says why a file among the logs is not read. The same reasons hold in a folder and under a
//! pattern.
//!
//! All that is in a cohort's folder is meant to be a log. A pattern is meant to leave things out,
//! so there only a *near miss* is named: an entry that seems to stand for a file that would match.

use std::collections::BTreeSet;
use std::path::Path;

use super::sheet::ENDINGS;

/// How Excel begins the name of the lock file of an open workbook.
const LOCK_PREFIX: &str = "~$";
/// How iCloud ends the name of the placeholder of a file that it has not downloaded.
const PLACEHOLDER_ENDING: &str = ".icloud";

/// Why the entry at `path`, which is called `name`, is no log, if it is none.
pub fn reason_to_pass_over(path: &Path, name: &str) -> Option<&'static str> {
    if name.starts_with(LOCK_PREFIX) {
        return Some("Excel's lock file");
    }
    if is_placeholder(name) {
        return Some("a hidden file, which stands for one that iCloud has not downloaded");
    }
    if is_hidden(name) {
        return Some("a hidden file");
    }
    if described_by_meta_file(name).is_some() {
        return Some("Unity's note on a file or folder that is not there");
    }
    if path.is_dir() {
        return Some("a folder; logs inside it are not read");
    }

    // These workbooks cannot be read, but may well be logs. So they go to the reader, which says
    // what is wrong.
    let ending = stem_and_ending(name).1.to_lowercase();
    let is_unsupported_workbook = matches!(ending.as_str(), "xls" | "xlsb" | "ods");
    if is_unsupported_workbook || ENDINGS.contains(&ending.as_str()) {
        None
    } else {
        Some("not a log (.xlsx, .csv or .parquet)")
    }
}

/// Why a near miss of a pattern is not read.
pub fn reason_for_near_miss(path: &Path, name: &str) -> &'static str {
    if !path.exists() {
        return "a link to a file that is not there";
    }
    reason_to_pass_over(path, name).unwrap_or("its ending is not the one in the pattern")
}

/// Whether this is the name of a hidden file or of a lock file, which no wildcard matches.
pub fn is_hidden(name: &str) -> bool {
    name.starts_with('.') || name.starts_with(LOCK_PREFIX)
}

/// If this is the name of one of Unity's `.meta` files, the name of what it describes.
pub fn described_by_meta_file(name: &str) -> Option<&str> {
    let (stem, ending) = stem_and_ending(name);
    ending.eq_ignore_ascii_case("meta").then_some(stem)
}

fn is_placeholder(name: &str) -> bool {
    name.starts_with('.') && name.ends_with(PLACEHOLDER_ENDING)
}

/// The entries of one folder that a part of a pattern took.
pub struct TakenEntries<'a> {
    names: BTreeSet<&'a str>,
    /// Their stems without digits, and their endings with the dot: `P` and `.csv` for `P3.csv`.
    shapes: BTreeSet<(String, &'a str)>,
    are_files: bool,
}

impl<'a> TakenEntries<'a> {
    pub fn new(names: impl Iterator<Item = &'a str>, are_files: bool) -> Self {
        let names: BTreeSet<&str> = names.collect();

        let mut shapes = BTreeSet::new();
        for name in &names {
            let (stem, _) = stem_and_ending(name);
            shapes.insert((without_digits(stem), &name[stem.len()..]));
        }
        Self {
            names,
            shapes,
            are_files,
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    /// The names for which another entry of the folder may stand, the likeliest first. It is a near
    /// miss if one of them matches the pattern.
    pub fn names_behind(&self, name: &str) -> Vec<String> {
        if self.has(name) {
            return Vec::new();
        }
        let unlocked = name.strip_prefix(LOCK_PREFIX).unwrap_or(name);
        let visible = unlocked.trim_start_matches('.');

        // Programs add endings to a file that is on its way: `P3.csv.part`, `.P3.csv.icloud`. A
        // wildcard for folders matches any note beside them, so there only a placeholder counts.
        let mut names = Vec::new();
        if self.are_files || is_placeholder(name) {
            for (dot, _) in visible.match_indices('.') {
                names.push(visible[..dot].to_owned());
            }
            names.push(visible.to_owned());
        }

        // It may be named like the others but for its number and its ending: `P3.zip`.
        let (stem, _) = stem_and_ending(visible);
        let shape = without_digits(stem);
        for (_, ending) in self.shapes.iter().filter(|(other, _)| *other == shape) {
            names.push(format!("{stem}{ending}"));
        }

        // Nothing is missing where a side file such as `P3.csv.bak` lies beside its log.
        let is_beside_its_log = names.iter().any(|name| self.has(name));
        if is_beside_its_log && !is_hidden(name) {
            names.clear();
        }
        names
    }
}

pub fn without_digits(text: &str) -> String {
    text.replace(|character: char| character.is_ascii_digit(), "")
}

/// A file's name, cut in two at its last dot.
pub fn stem_and_ending(name: &str) -> (&str, &str) {
    name.rsplit_once('.').unwrap_or((name, ""))
}
