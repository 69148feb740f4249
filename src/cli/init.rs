//! `pipeline init`: the demo study, or a draft of the settings for a lab's own files.

use std::path::Path;

use crate::error::{Error, Problem, Result};
use crate::tables::write_atomically;
use crate::text::count;
use crate::{ingest, synth};

pub fn demo(folder: &Path) -> Result<String> {
    synth::write_demo(folder)?;
    Ok(format!(
        "Wrote a demo study with synthetic logs to `{}`. Run `pipeline run` there.\n",
        folder.display()
    ))
}

pub fn draft(folder: &Path, from: &Path) -> Result<String> {
    let file = folder.join("pipeline.yaml");
    if file.exists() {
        return Err(Problem::new(
            file.display().to_string(),
            "exists, and `init` overwrites nothing; choose an empty folder",
        )
        .into());
    }
    let own = std::path::absolute(folder).map_err(Error::io(folder))?;
    let data = std::path::absolute(from).map_err(Error::io(from))?;
    // A study that holds its data can be moved as a whole.
    let data = data.strip_prefix(&own).unwrap_or(&data).to_string_lossy();
    let (settings, guesses) = ingest::draft(from, if data.is_empty() { "." } else { &data })?;
    write_atomically(&file, settings.as_bytes())?;
    Ok(format!(
        "Wrote {} with {} marked GUESS. Read them, then run `pipeline check --plot tracks.png` there.\n",
        file.display(),
        count(guesses, "line")
    ))
}
