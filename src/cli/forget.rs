//! `pipeline forget`: says what became of a participant's data, and what is left to do.

use std::path::PathBuf;

use crate::config::Config;
use crate::error::Result;
use crate::history;
use crate::runner::{self, Forgotten};
use crate::text::{count, joined, shown_path};

/// Takes a person out of the derived folder, and gives a paragraph each on what was done, what the
/// user has to do, and what cannot be changed.
pub fn forget(config: &Config, person: &str) -> Result<String> {
    let forgotten = runner::forget(config, person)?;

    let mut text = format!(
        "{} is no longer in {}: took their rows out of {}, and deleted {} of the report or of \
         unfinished work.\n",
        forgotten.label,
        shown_path(&config.out),
        count(forgotten.tables_changed, "table"),
        count(forgotten.files_deleted, "file"),
    );
    text += &paragraph("Left for you to do:", &next_steps(&forgotten));
    text += &paragraph("What this cannot change:", &unchanged(&forgotten));
    Ok(text)
}

fn next_steps(forgotten: &Forgotten) -> Vec<String> {
    let mut steps = Vec::new();

    if !forgotten.inputs.is_empty() {
        steps.push(format!(
            "Their log is still there, in {}. Inputs are never changed, so erase it yourself, or \
             their rows if others share the file.",
            paths(&forgotten.inputs)
        ));
    }
    if forgotten.would_return {
        steps.push("Do that first, or the next run brings them back.".into());
    }
    if !forgotten.settings.is_empty() {
        steps.push(format!(
            "The settings still name them, under `{}`. Remove that once their log is erased, or \
             the next run writes their name again.",
            joined(&forgotten.settings, "`, `")
        ));
    }

    if !forgotten.namesakes.is_empty() {
        steps.push(format!(
            "Another cohort has the same name, which was left alone: {}. If that is the same \
             person, forget them too.",
            joined(&forgotten.namesakes, ", ")
        ));
    }
    if !forgotten.other_names.is_empty() {
        steps.push(format!(
            "The study also has this person under another name. Forget that too: {}.",
            joined(&forgotten.other_names, ", ")
        ));
    }

    steps.push("Run `pipeline run`, to fit the models without them and write the report.".into());
    steps
}

fn unchanged(forgotten: &Forgotten) -> Vec<String> {
    let mut fits = String::from(
        "Earlier fits do not name them, but rest on their data: the models, summaries and shards \
         that were made while they were in the study.",
    );
    if !forgotten.calibrations.is_empty() {
        let folders = forgotten.calibrations.iter();
        let folders = folders.map(|&number| history::relative_folder(number));
        fits += &format!(" You may delete those in {}.", joined(folders, ", "));
    }

    let mut items = vec![fits];
    for (what, files) in [
        ("Sealed forecasts that name them", &forgotten.forecasts),
        ("Records of trials that name them", &forgotten.trial_records),
        ("Files of your own that name them", &forgotten.users_files),
    ] {
        if !files.is_empty() {
            items.push(format!("{what}: {}.", paths(files)));
        }
    }

    items.push(
        "Anything kept elsewhere: backups, other derived folders, reports that were sent out, and \
         a forecast or a trial's record in another place or under another name."
            .into(),
    );
    items
}

fn paragraph(heading: &str, items: &[String]) -> String {
    format!("\n{heading}\n- {}\n", joined(items, "\n- "))
}

fn paths(paths: &[PathBuf]) -> String {
    joined(paths.iter().map(|path| shown_path(path)), ", ")
}
