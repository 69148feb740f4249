//! `pipeline init`: writes the demo study, or a draft of the settings for a lab's own files.

use std::path::Path;

use crate::error::{Error, Problem, Result};
use crate::tables::write_atomically;
use crate::text::{count, shown_path};
use crate::{ingest, synth};

/// Writes the demo's settings, building and synthetic logs into `folder`.
pub fn demo(folder: &Path) -> Result<String> {
    synth::write_demo(folder)?;

    Ok(format!(
        "Wrote a demo study with synthetic logs to `{}`. Run `pipeline run` there.\n",
        shown_path(folder)
    ))
}

/// Writes settings into `folder` for the files that are in `data_folder`.
pub fn draft(folder: &Path, data_folder: &Path) -> Result<String> {
    let file = folder.join("pipeline.yaml");
    if file.exists() {
        let cause = "exists, and `init` overwrites nothing; choose an empty folder";
        return Err(Problem::new(shown_path(&file), cause).into());
    }

    let data_setting = data_setting(folder, data_folder)?;
    let (settings, guesses) = ingest::draft_settings(data_folder, &data_setting)?;
    write_atomically(&file, settings.as_bytes())?;

    Ok(format!(
        "Wrote {} with {} marked GUESS. Read them, then run \
         `pipeline check --plot tracks.png` there.\n",
        shown_path(&file),
        count(guesses, "line")
    ))
}

/// The value of the `data` setting. It is relative if the data lie within the study's folder, so
/// that such a study can be moved as a whole.
fn data_setting(study_folder: &Path, data_folder: &Path) -> Result<String> {
    let study = std::path::absolute(study_folder).map_err(Error::io(study_folder))?;
    let data = std::path::absolute(data_folder).map_err(Error::io(data_folder))?;

    let path = data.strip_prefix(&study).unwrap_or(&data);
    if path.as_os_str().is_empty() {
        return Ok(".".to_owned());
    }
    Ok(path.to_string_lossy().into_owned())
}
