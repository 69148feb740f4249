//! Takes one person out of the files of the derived folder.
//!
//! All that has to change is found and prepared first, so a failure until then changes nothing. The
//! files are then replaced one by one, in an order that lets a second attempt finish the job:
//!
//! 1. What a run writes again is deleted, such as the report.
//! 2. The tasks that had to do with the person are marked stale. Their records and the history's
//!    manifests learn the hashes of the new tables.
//! 3. The new tables take the place of the old. The tables `logs` go last, since they say which
//!    paths were the person's.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use tempfile::TempDir;

use super::person::{PERSONAL_COLUMNS, Person};
use crate::error::{Error, Result};
use crate::runner::folder::{DerivedFolder, PRIVATE_FOLDER};
use crate::runner::record::{FileDigests, TaskRecord};
use crate::runner::{RUN_FILE, Stage};
use crate::simulate::Shard;
use crate::tables::{
    AnyRow, LOGS, PARTIAL_ENDING, StoredTable, digest_file, move_file, remove_file,
    write_atomically,
};
use crate::text::shown_path;
use crate::{history, limits};

/// The subfolders that the program writes to. Any other is the user's, and may hold another study.
const SUBFOLDERS: [&str; 6] = [
    PRIVATE_FOLDER,
    history::FOLDER,
    "models",
    "parts",
    "report",
    Shard::FOLDER,
];

/// How deep the program's own folders go, as in `history/0001/parts`.
const MOST_LEVELS: usize = 3;

const REPORT_PAGE: &str = "report/index.html";
const REPORT_TABLES: &str = "report/tables/";

/// All that has to change in the derived folder. Files are named by their paths within it.
pub struct Purge<'a> {
    out: &'a Path,
    person: &'a Person,
    records: BTreeMap<String, TaskRecord>,
    /// The folder in which the new tables wait.
    staging: TempDir,
    /// The digests of the new tables.
    pub replacements: FileDigests,
    /// The report, and what is half-written or damaged.
    pub deletions: Vec<String>,
    /// The files that name the person, and that the program did not write.
    pub users_files: Vec<String>,
    /// Whether some table has rows of their episodes, and not just a message that may mean them.
    pub found_episodes: bool,
}

impl<'a> Purge<'a> {
    /// Goes through the derived folder `out`, and changes nothing in it.
    pub fn prepare(out: &'a Path, folder: &DerivedFolder, person: &'a Person) -> Result<Self> {
        let mut files = files_in(out, "", 0)?;
        for subfolder in SUBFOLDERS {
            let prefix = format!("{}/", subfolder.trim_end_matches('/'));
            files.extend(files_in(out, &prefix, MOST_LEVELS)?);
        }

        let mut purge = Self {
            out,
            person,
            records: BTreeMap::new(),
            staging: folder.new_staging_folder()?,
            replacements: FileDigests::new(),
            deletions: Vec::new(),
            users_files: Vec::new(),
            found_episodes: false,
        };

        // The records come first, since they say which of the other files are the program's.
        for file in &files {
            let Some(task) = task_of_record(file) else {
                continue;
            };
            if let Some(record) = folder.read_record(task) {
                purge.records.insert(task.to_owned(), record);
            } else {
                purge.deletions.push(file.clone());
            }
        }

        for file in files {
            purge.examine(file)?;
        }
        Ok(purge)
    }

    /// Decides what becomes of one file.
    fn examine(&mut self, file: String) -> Result<()> {
        let is_left_by_dead_run = file.ends_with(PARTIAL_ENDING);
        let is_rewritten_later = file == RUN_FILE || file.starts_with(PRIVATE_FOLDER);

        if is_left_by_dead_run || self.is_of_the_report(&file) {
            self.deletions.push(file);
        } else if file.ends_with(".parquet") {
            self.examine_table(file)?;
        } else if !is_rewritten_later && !self.is_recorded(&file) {
            let path = self.out.join(&file);
            if self.person.is_named_in(&file) || names_in_text(&path, self.person) {
                self.users_files.push(file);
            }
        }
        Ok(())
    }

    /// Prepares a table's replacement, if it has rows of the person.
    fn examine_table(&mut self, file: String) -> Result<()> {
        let path = self.out.join(&file);
        let person = self.person;
        let is_theirs = |row: &AnyRow| person.owns(row);

        let examined = StoredTable::open(&path).and_then(|table| {
            let is_personal = PERSONAL_COLUMNS.iter().any(|name| table.has_column(name));
            let has_their_rows = is_personal && table.has_row(is_theirs)?;
            Ok((table, has_their_rows))
        });
        let table = match examined {
            Ok((_, false)) => return Ok(()),
            Ok((table, true)) => table,
            Err(_) => {
                // A file that may not be opened is not damaged, and must not pass for clean.
                fs::File::open(&path).map_err(Error::io(&path))?;

                // Nobody can tell what a damaged table still holds.
                if self.is_recorded(&file) {
                    self.deletions.push(file);
                }
                return Ok(());
            }
        };
        if !table.is_derived() {
            self.users_files.push(file);
            return Ok(());
        }

        let failed = |error| Error::Other(format!("{}: {error}", shown_path(&path)));
        let is_their_episode = |row: &AnyRow| person.has_episode_in(row) == Some(true);
        self.found_episodes |= table.has_row(is_their_episode).map_err(failed)?;

        let staged = self.staged_path(&file);
        table.copy_without(is_theirs, &staged).map_err(failed)?;
        let digests = digest_file(&staged).map_err(Error::io(&staged))?;
        self.replacements.insert(file, digests);
        Ok(())
    }

    /// Whether a file is part of the report. A run that was killed may have left no record of it.
    fn is_of_the_report(&self, file: &str) -> bool {
        let is_export = file.ends_with(".csv") || file.ends_with(".tex");
        let record = self.records.get(Stage::Report.name());

        file == REPORT_PAGE
            || (file.starts_with(REPORT_TABLES) && is_export)
            || record.is_some_and(|record| record.outputs.contains_key(file))
    }

    /// Whether a record or a manifest says that the program wrote this file.
    fn is_recorded(&self, file: &str) -> bool {
        let mut records = self.records.values();
        records.any(|record| record.outputs.contains_key(file)) || history::holds(self.out, file)
    }

    fn staged_path(&self, file: &str) -> PathBuf {
        self.staging.path().join(file.replace('/', " "))
    }

    /// Makes the changes.
    pub fn carry_out(&self, folder: &DerivedFolder) -> Result<()> {
        // The page goes before its figures, so that nobody opens half a report.
        let mut deletions: Vec<&String> = self.deletions.iter().collect();
        deletions.sort_by_key(|&file| file != REPORT_PAGE);
        for file in deletions {
            remove_file(&self.out.join(file))?;
        }

        self.clear_run_file()?;
        self.mark_records(folder)?;
        history::expect_replacements(self.out, &self.replacements, &self.person.digest())?;

        let mut tables: Vec<&String> = self.replacements.keys().collect();
        tables.sort_by_key(|file| file.ends_with(&LOGS.file()));
        for file in tables {
            let path = self.out.join(file);
            move_file(&self.staged_path(file), &path).map_err(Error::io(&path))?;
        }
        Ok(())
    }

    /// Takes the person's name out of `run.json`, or deletes that file if it is damaged.
    fn clear_run_file(&self) -> Result<()> {
        let path = self.out.join(RUN_FILE);
        if !path.exists() {
            return Ok(());
        }

        let bytes = fs::read(&path).map_err(Error::io(&path))?;
        let Ok(mut run) = serde_json::from_slice::<Value>(&bytes) else {
            return remove_file(&path);
        };

        let stages = run.get_mut("stages").and_then(Value::as_array_mut);
        for stage in stages.into_iter().flatten() {
            for key in ["reason", "detail"] {
                if let Some(Value::String(text)) = stage.get_mut(key)
                    && self.person.is_named_in(text)
                {
                    *text = "erased by `pipeline forget`".into();
                }
            }
        }

        let bytes = serde_json::to_vec_pretty(&run).map_err(Error::other)?;
        write_atomically(&path, &bytes)
    }

    /// Makes each task stale whose record names the person, or whose tables lose rows.
    fn mark_records(&self, folder: &DerivedFolder) -> Result<()> {
        for (task, original) in &self.records {
            let mut record = original.clone();
            let mut is_affected = record.origin.has_text(|text| self.person.is_named_in(text));

            for (file, digests) in &mut record.outputs {
                let Some(replacement) = self.replacements.get(file) else {
                    continue;
                };
                is_affected = true;

                // A table that was damaged must not pass for whole afterwards.
                if digest_file(&self.out.join(file)).is_ok_and(|found| found == *digests) {
                    *digests = replacement.clone();
                }
            }

            if is_affected {
                record.mark_forgotten();
                folder.write_record(task, &record)?;
            }
        }
        Ok(())
    }
}

/// Whether a file is text that names the person.
pub fn names_in_text(path: &Path, person: &Person) -> bool {
    let bytes = limits::read_at_most(path, limits::FILE_BYTES).unwrap_or_default();
    str::from_utf8(&bytes).is_ok_and(|text| person.is_named_in(text))
}

/// The task whose record this file is, if it is one.
fn task_of_record(file: &str) -> Option<&str> {
    let name = file.strip_prefix(PRIVATE_FOLDER)?.strip_prefix('/')?;
    name.strip_suffix(".json")
}

/// The paths from `root` of the files in its folder `prefix`, and in so many `levels` of folders
/// below. The prefix is empty or ends in a slash.
fn files_in(root: &Path, prefix: &str, levels: usize) -> Result<Vec<String>> {
    let folder = root.join(prefix);
    if !folder.is_dir() {
        return Ok(Vec::new());
    }

    let mut files = Vec::new();
    for entry in fs::read_dir(&folder).map_err(Error::io(&folder))? {
        let entry = entry.map_err(Error::io(&folder))?;

        // The program gives no file a name that is not UTF-8.
        let Ok(name) = entry.file_name().into_string() else {
            continue;
        };
        if entry.path().is_file() {
            files.push(format!("{prefix}{name}"));
        } else if levels > 0 {
            files.extend(files_in(root, &format!("{prefix}{name}/"), levels - 1)?);
        }
    }

    files.sort();
    Ok(files)
}
