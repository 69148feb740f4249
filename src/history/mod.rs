//! Earlier calibrations, kept in numbered folders, and what changed from one to another.
//!
//! Each calibration's files are copied to a folder such as `history/0001` in the derived folder. A
//! manifest beside them has their hashes, so that later damage shows.

mod compare;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use compare::{CalibrationTables, summary_row};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Problem, Result};
use crate::study::distinct;
use crate::tables::{
    CHANGES, CROSSINGS, ChangeRow, Digests, EPISODES, LOGS, MOMENTS, POLICIES, REGIONS, Store,
    hash, write_atomically,
};
use crate::text::{count, joined};

/// The history's path within the derived folder.
pub const FOLDER: &str = "history/";

/// The name of a calibration's manifest. Files are published in the order of their names, so this
/// one appears only once the calibration is whole.
const MANIFEST: &str = "written.json";

/// What the folder of an archived calibration holds.
#[derive(Debug, Default, Serialize, Deserialize)]
struct CalibrationManifest {
    /// A hash of the logs and of everything fitted to them.
    identity: String,
    /// The hash of each file's bytes, by the file's name.
    files: BTreeMap<String, String>,
    /// The hashes that files had before a participant was taken out of them. Such a file is whole
    /// in either form, so an interruption leaves the calibration readable.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    replaced: BTreeMap<String, String>,
    /// A hash for each participant who was in the fit, and has since been taken out of its tables.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    forgotten: BTreeSet<String>,
}

impl CalibrationManifest {
    /// The hash of a file in the calibration's `folder`, if the file is as it was written.
    fn hash_if_intact(&self, folder: &Path, file: &str) -> Option<String> {
        let found = hash(&fs::read(folder.join(file)).ok()?);
        let accepted = [self.files.get(file), self.replaced.get(file)];
        accepted.contains(&Some(&found)).then_some(found)
    }
}

/// Copies the calibration and its table of policies into the history, and writes the table of what
/// changed since the calibration before.
///
/// `out` is the derived folder, `fitted` names the files that `calibrate` wrote, and `usable` has
/// the hashes of the derived files.
pub fn archive<'a>(
    out: &Path,
    fitted: impl Iterator<Item = &'a String>,
    usable: &BTreeMap<String, Digests>,
    store: &Store,
) -> Result<()> {
    let mut files: Vec<String> = fitted.cloned().collect();
    files.extend([
        LOGS.file(),
        REGIONS.file(),
        CROSSINGS.file(),
        EPISODES.file(),
    ]);
    let identity = identity_of(&files, usable);

    // A calibration that is identical to the latest keeps that one's number.
    let archived = archived_numbers(out);
    let latest = archived.last().copied().unwrap_or(0);
    let (number, archived_files) = match read_manifest(&calibration_folder(out, latest)) {
        Some(manifest) if manifest.identity == identity => (latest, manifest.files),
        _ => (latest + 1, BTreeMap::new()),
    };
    let mut manifest = CalibrationManifest {
        identity,
        files: archived_files,
        ..CalibrationManifest::default()
    };

    // The policies are kept with the calibration, but are no part of its identity.
    files.push(POLICIES.file());
    let folder = relative_folder(number);
    for file in files {
        if let Some(bytes) = store.read_bytes_if_any(&file)? {
            store.write_bytes(&format!("{folder}/{file}"), &bytes)?;
            manifest.files.insert(file, hash(&bytes));
        }
    }
    let manifest_json = serde_json::to_vec_pretty(&manifest).map_err(Error::other)?;
    store.write_bytes(&format!("{folder}/{MANIFEST}"), &manifest_json)?;

    let changes = match archived.into_iter().rfind(|&other| other < number) {
        Some(previous) => changes_since(out, previous, number, store)?,
        None => Vec::new(),
    };
    store.write(&CHANGES, &changes)
}

/// One hash over the contents of these files.
fn identity_of(files: &[String], usable: &BTreeMap<String, Digests>) -> String {
    let contents: Vec<_> = files
        .iter()
        .map(|file| usable.get(file).map(|digests| &digests.content))
        .collect();
    hash(format!("{contents:?}").as_bytes())
}

/// The changes from the archived calibration `previous` to the one in `store`, whose number is
/// `current`.
fn changes_since(
    out: &Path,
    previous: usize,
    current: usize,
    store: &Store,
) -> Result<Vec<ChangeRow>> {
    let before = match load_verified(&calibration_folder(out, previous)) {
        Ok(tables) => tables,
        // A damaged old calibration must not stand in the way of a new one.
        Err(error) => {
            let message = format!("Calibration {previous} cannot be compared: {error}");
            return Ok(vec![summary_row("calibration", message)]);
        }
    };

    let after = CalibrationTables::load(store)?;
    Ok(before.changes_to(&after, &previous.to_string(), &current.to_string()))
}

/// The changes between two calibrations, each named by its number or by a derived folder.
///
/// Those that are not given are taken from the history, latest first: `to`, and then `from`.
pub fn diff(out: &Path, from: Option<&str>, to: Option<&str>) -> Result<Vec<ChangeRow>> {
    let archived = archived_numbers(out);
    let mut latest_first = archived.iter().rev().map(usize::to_string);
    let Some(to) = to.map(str::to_owned).or_else(|| latest_first.next()) else {
        return Ok(vec![nothing_to_compare(archived.len())]);
    };
    let Some(from) = from.map(str::to_owned).or_else(|| latest_first.next()) else {
        return Ok(vec![nothing_to_compare(archived.len())]);
    };

    let before = load_named(out, &from, &archived)?;
    let after = load_named(out, &to, &archived)?;
    Ok(before.changes_to(&after, &from, &to))
}

/// The row that says that the history, with so many calibrations, is too short for a comparison.
fn nothing_to_compare(archived: usize) -> ChangeRow {
    let calibrations = count(archived, "calibration");
    let message = format!("Nothing to compare: the folder holds {calibrations}.");
    summary_row("calibration", message)
}

/// Loads the calibration that a user named, by one of the `archived` numbers or by a path.
fn load_named(out: &Path, name: &str, archived: &[usize]) -> Result<CalibrationTables> {
    if let Ok(number) = name.parse()
        && archived.contains(&number)
    {
        return load_verified(&calibration_folder(out, number));
    }

    let folder = Path::new(name);
    if folder.join(MOMENTS.file()).exists() {
        return load_verified(folder);
    }

    let cause = format!(
        "is neither a derived folder nor one of the calibrations {}",
        joined(archived, ", ")
    );
    Err(Problem::new(name, cause).into())
}

/// Loads an archived calibration, once its files are found to match its manifest. A derived folder
/// has no manifest, and is loaded as it is.
fn load_verified(folder: &Path) -> Result<CalibrationTables> {
    let manifest = read_manifest(folder).unwrap_or_default();
    for file in manifest.files.keys() {
        if manifest.hash_if_intact(folder, file).is_none() {
            let cause = format!("its file {file} is missing or damaged");
            return Err(Error::Other(cause));
        }
    }

    let mut tables = CalibrationTables::load(&Store::open(folder))?;
    tables.forgotten = manifest.forgotten.len();
    Ok(tables)
}

/// Tells the manifests of the tables that are about to lose a participant's rows.
///
/// `replacements` has the new tables' hashes, by their paths within the derived folder `out`, and
/// `person` is the hash that stands for the participant.
pub fn expect_replacements(
    out: &Path,
    replacements: &BTreeMap<String, Digests>,
    person: &str,
) -> Result<()> {
    for number in archived_numbers(out) {
        let folder = calibration_folder(out, number);
        let Some(mut manifest) = read_manifest(&folder) else {
            continue;
        };

        let prefix = format!("{}/", relative_folder(number));
        for (path, digests) in replacements {
            let Some(file) = path.strip_prefix(&prefix) else {
                continue;
            };
            if file == LOGS.file() {
                manifest.forgotten.insert(person.to_owned());
            }

            // A table that was damaged must not pass for whole afterwards.
            if let Some(old_hash) = manifest.hash_if_intact(&folder, file) {
                manifest.replaced.insert(file.to_owned(), old_hash);
                manifest
                    .files
                    .insert(file.to_owned(), digests.whole.clone());
            }
        }

        let manifest_json = serde_json::to_vec_pretty(&manifest).map_err(Error::other)?;
        write_atomically(&folder.join(MANIFEST), &manifest_json)?;
    }
    Ok(())
}

/// The numbers of the calibrations that were fitted with the forgotten participant of this hash.
pub fn fitted_with_forgotten(out: &Path, person: &str) -> Vec<usize> {
    let mut numbers = archived_numbers(out);
    numbers.retain(|&number| {
        let manifest = read_manifest(&calibration_folder(out, number));
        manifest.is_some_and(|manifest| manifest.forgotten.contains(person))
    });
    numbers
}

/// Whether the file with this path in the derived folder `out` is part of an archived calibration.
pub fn holds(out: &Path, path: &str) -> bool {
    let within_history = path.strip_prefix(FOLDER).unwrap_or_default();
    let Some((calibration, file)) = within_history.split_once('/') else {
        return false;
    };

    let manifest = read_manifest(&out.join(FOLDER).join(calibration));
    file == MANIFEST || manifest.is_some_and(|manifest| manifest.files.contains_key(file))
}

/// The folders of the whole calibrations in the history of the derived folder `out`.
pub fn calibration_folders(out: &Path) -> Vec<PathBuf> {
    let numbers = archived_numbers(out).into_iter();
    numbers
        .map(|number| calibration_folder(out, number))
        .collect()
}

/// The numbers of the whole calibrations in the history of the derived folder `out`, oldest first.
fn archived_numbers(out: &Path) -> Vec<usize> {
    let Ok(entries) = fs::read_dir(out.join(FOLDER)) else {
        return Vec::new();
    };

    let numbers = entries
        .flatten()
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .filter(|&number| calibration_folder(out, number).join(MANIFEST).exists());
    distinct(numbers)
}

/// The manifest in a folder, or `None` if it is missing or unreadable.
fn read_manifest(folder: &Path) -> Option<CalibrationManifest> {
    let bytes = fs::read(folder.join(MANIFEST)).ok()?;
    serde_json::from_slice(&bytes).ok()
}

/// The path of a calibration within the derived folder, such as `history/0001`.
pub fn relative_folder(number: usize) -> String {
    format!("{FOLDER}{number:04}")
}

fn calibration_folder(out: &Path, number: usize) -> PathBuf {
    out.join(relative_folder(number))
}
