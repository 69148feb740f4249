//! `pipeline check`: everything that a run would object to in the inputs, at once and without writing.

use std::io::Write;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::ingest::{Ingested, Listing, read_inputs, read_paths};
use crate::regionize::regionize;
use crate::study::{InputFiles, with_scales};
use crate::text::count;

pub fn check(config: &Config) -> Result<String> {
    let listing = Listing::of(config);
    let files = listing.pin(config);
    let (ingested, mut findings) = read_inputs(config, listing, &files, None);
    let (mut warnings, mut logs_read) = (findings.warnings.iter().map(ToString::to_string).collect::<Vec<_>>(), 0);
    let mut measured = String::new();
    if let Ingested { site: Some(site), logs, scales, .. } = ingested {
        let config = &with_scales(config, &scales);
        for row in scales.iter().filter(|row| config.settings.uses_measured(row.setting)) {
            measured += &format!("{} is taken as {:.3}: {}.\n", row.setting.name(), row.value, row.basis);
        }
        if let Some(file) = &config.settings.policy.paths {
            let bytes = InputFiles::pin(config, vec![file.clone()]).read(config, file);
            findings.keep(bytes.and_then(|bytes| read_paths(file, &bytes, &site.building)));
        }
        logs_read = logs.len();
        warnings.extend(regionize(logs, &site.building, &config.settings).warnings);
    }
    warnings.extend(
        config.settings.exclude.iter().map(|exclusion| format!("{} is excluded: {}", exclusion.log, exclusion.reason)),
    );
    // Here the warnings are the point, so `--quiet` does not hide them.
    warnings.iter().for_each(|warning| drop(writeln!(std::io::stderr(), "warning: {warning}")));
    if !findings.errors.is_empty() {
        return Err(Error::Input(findings.errors));
    }
    Ok(format!(
        "{measured}Read {} in {}: no errors, {}.\n",
        count(logs_read, "log"),
        count(config.settings.cohorts.len(), "cohort"),
        count(warnings.len(), "warning")
    ))
}
