//! Earlier calibrations, kept in numbered folders, and what changed from one to another.

mod compare;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use compare::Calibration;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Problem, Result};
use crate::tables::{
    CHANGES, CROSSINGS, ChangeRow, Digests, EPISODES, LOGS, MOMENTS, POLICIES, REGIONS, Store, hash,
};

pub const FOLDER: &str = "history/";
/// Files are published in the order of their names, so this one appears only once the calibration is whole.
const MANIFEST: &str = "written.json";

#[derive(Debug, Default, Serialize, Deserialize)]
struct Manifest {
    /// A hash of the logs and of everything fitted to them.
    identity: String,
    /// The hash of each file's bytes.
    files: BTreeMap<String, String>,
}

fn folder_of(out: &Path, number: usize) -> PathBuf {
    out.join(format!("{FOLDER}{number:04}"))
}

fn manifest(folder: &Path) -> Option<Manifest> {
    serde_json::from_slice(&std::fs::read(folder.join(MANIFEST)).ok()?).ok()
}

/// The calibrations in a derived folder, oldest first.
fn numbers(out: &Path) -> Vec<usize> {
    let entries = std::fs::read_dir(out.join(FOLDER))
        .into_iter()
        .flatten()
        .flatten();
    let numbers = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    crate::study::distinct(numbers.filter(|&number| folder_of(out, number).join(MANIFEST).exists()))
}

/// Copies the calibration and its policies into the history, and writes what changed since the one before.
pub fn archive<'a>(
    out: &Path,
    fitted: impl Iterator<Item = &'a String>,
    usable: &BTreeMap<String, Digests>,
    store: &Store,
) -> Result<()> {
    let mut files: Vec<String> = fitted
        .cloned()
        .chain([
            LOGS.file(),
            REGIONS.file(),
            CROSSINGS.file(),
            EPISODES.file(),
        ])
        .collect();
    let contents: Vec<_> = files
        .iter()
        .map(|file| usable.get(file).map(|digests| &digests.content))
        .collect();
    let identity = hash(format!("{contents:?}").as_bytes());
    let mut earlier = numbers(out);
    let last = earlier.last().copied().unwrap_or(0);
    let same = manifest(&folder_of(out, last)).filter(|manifest| manifest.identity == identity);
    let number = last + usize::from(same.is_none());
    earlier.retain(|&other| other < number);

    let mut manifest = same.unwrap_or(Manifest {
        identity,
        files: BTreeMap::new(),
    });
    files.push(POLICIES.file());
    for file in files {
        if let Some(bytes) = store.read_bytes_if_any(&file)? {
            store.write_bytes(&format!("{FOLDER}{number:04}/{file}"), &bytes)?;
            manifest.files.insert(file, hash(&bytes));
        }
    }
    store.write_bytes(
        &format!("{FOLDER}{number:04}/{MANIFEST}"),
        &serde_json::to_vec_pretty(&manifest).map_err(Error::other)?,
    )?;
    let changes = match earlier.last() {
        None => Vec::new(),
        Some(&before) => match open(&folder_of(out, before)) {
            Ok(previous) => previous.changes_to(
                &Calibration::load(store)?,
                [before, number].map(|n| n.to_string()),
            ),
            // A damaged old calibration must not stand in the way of a new one.
            Err(error) => {
                vec![compare::note(
                    "calibration",
                    format!("Calibration {before} cannot be compared: {error}"),
                )]
            }
        },
    };
    store.write(&CHANGES, &changes)
}

/// A kept calibration, or any derived folder.
fn open(folder: &Path) -> Result<Calibration> {
    let changed = |(file, digest): &(String, String)| {
        std::fs::read(folder.join(file)).map_or(true, |bytes| hash(&bytes) != *digest)
    };
    if let Some((file, _)) = manifest(folder)
        .into_iter()
        .flat_map(|manifest| manifest.files)
        .find(changed)
    {
        return Err(Error::Other(format!(
            "its file {file} is missing or damaged"
        )));
    }
    Calibration::load(&Store::open(folder))
}

/// The changes between two calibrations, each named by its number or by a derived folder. `to` is the latest unless
/// given, and `from` the one before it.
pub fn diff(out: &Path, from: Option<&str>, to: Option<&str>) -> Result<Vec<ChangeRow>> {
    let numbers = numbers(out);
    let mut latest = numbers.iter().rev().map(usize::to_string);
    let to = to.map(str::to_owned).or_else(|| latest.next());
    let from = from.map(str::to_owned).or_else(|| latest.next());
    let (Some(from), Some(to)) = (from, to) else {
        return Ok(vec![compare::note(
            "calibration",
            format!(
                "Nothing to compare: the folder holds {}.",
                crate::text::count(numbers.len(), "calibration")
            ),
        )]);
    };
    let find = |name: &String| match name.parse() {
        Ok(number) if numbers.contains(&number) => open(&folder_of(out, number)),
        _ if Path::new(name).join(MOMENTS.file()).exists() => open(Path::new(name)),
        _ => Err(Problem::new(
            name,
            format!(
                "is neither a derived folder nor one of the calibrations {}",
                crate::text::joined(&numbers, ", ")
            ),
        )
        .into()),
    };
    Ok(find(&from)?.changes_to(&find(&to)?, [from, to]))
}
