//! A forecast's file: where it is kept, and how it is written and read.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use super::record::Forecast;
use super::seal;
use crate::config::{Config, resolve_path};
use crate::error::{Error, Problem, Result};
use crate::text::shown_path;
use crate::{limits, text};

/// The format of a forecast whose controls meet no robots.
pub const FIRST_FORMAT: u64 = 1;
/// That of one whose controls meet robots too. A reader of the first format would not know that.
/// Add a format, with a migration, when a stored field changes its meaning.
pub const LATEST_FORMAT: u64 = 2;

/// The longest name of a forecast, in bytes.
const MAX_NAME_BYTES: usize = 200;

/// The characters that some systems do not allow in the name of a file.
const FORBIDDEN_IN_NAMES: &str = r#"/\:*?"<>|"#;

impl Forecast {
    /// Reads the forecast of this name, and refuses it unless it matches its seal.
    pub fn read(config: &Config, name: &str) -> Result<Self, Problem> {
        let path = forecast_path(config, name)?;
        Self::read_file(&path).map_err(|cause| Problem::new(shown_path(&path), cause))
    }

    /// Reads and checks a forecast's file. An error says what is wrong with it.
    fn read_file(path: &Path) -> Result<Self, String> {
        let bytes = limits::read_at_most(path, limits::FILE_BYTES)?;
        let json = text::decode(&bytes)?;
        let mut document: Value = serde_json::from_str(&json)
            .map_err(|error| format!("is damaged or was edited ({error})"))?;
        let as_written = document.clone();
        seal::spell_whole_numbers_as_integers(&mut document);

        let Some(version) = document["format_version"].as_u64() else {
            return Err("is no forecast".into());
        };
        if version > LATEST_FORMAT {
            return Err("was written by a later release".into());
        }

        let forecast = Self::deserialize(&document)
            .map_err(|error| format!("was edited after it was made, or is damaged ({error})"))?;
        if !forecast.is_sealed_content(as_written) {
            let cause = "was edited after it was made: its content does not match its seal. \
                         Restore the original";
            return Err(cause.into());
        }
        Ok(forecast)
    }
}

/// The path of the JSON file of a forecast. It fails if the name does not suit a file.
pub fn forecast_path(config: &Config, name: &str) -> Result<PathBuf, Problem> {
    if !is_valid_name(name) {
        return Err(Problem::new(
            format!("forecast `{name}`"),
            "its name becomes a file's, so it cannot be blank, begin with a dot, \
             or hold / \\ : * ? \" < > |",
        ));
    }

    let folder = &config.settings.forecast.folder;
    Ok(resolve_path(
        &config.folder,
        &format!("{folder}/{name}.json"),
    ))
}

fn is_valid_name(name: &str) -> bool {
    let is_forbidden = |c: char| c.is_control() || FORBIDDEN_IN_NAMES.contains(c);

    !name.trim().is_empty()
        && !name.starts_with('.')
        && name.len() <= MAX_NAME_BYTES
        && !name.contains(is_forbidden)
}

/// The refusal to write over one of a forecast's files.
pub fn already_exists(path: &Path) -> Problem {
    Problem::new(
        shown_path(path),
        "exists, and a forecast is never overwritten; choose another name",
    )
}

/// Writes a file whole or not at all, and never over another file.
pub fn write_new(path: &Path, bytes: &[u8]) -> Result<()> {
    match write_by_renaming(path, bytes) {
        Ok(()) => Ok(()),
        Err(_) if path.exists() => Err(already_exists(path).into()),
        Err(error) => Err(Error::io(path)(error)),
    }
}

/// Writes a temporary file in the same folder, and gives it its name once it is on the disk.
fn write_by_renaming(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let folder = match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    };
    fs::create_dir_all(folder)?;

    let mut file = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;

    file.persist_noclobber(path)?;
    Ok(())
}
