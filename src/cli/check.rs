//! `pipeline check`: everything that a run would object to in the inputs, at once. It writes no table.

use std::io::Write;
use std::path::Path;

use crate::config::{BuildingSettings, Config, Up};
use crate::error::{Error, Problem, Result};
use crate::forecast::Named;
use crate::ingest::{Ingested, Listing, locator, plan_rows, read_inputs, read_paths};
use crate::regionize::regionize;
use crate::report::Tracks;
use crate::study::{Frame, InputFiles, with_scales};
use crate::tables::write_atomically;
use crate::text::count;

/// With `plot`, it also draws whatever could be read into that file.
pub fn check(config: &Config, plot: Option<&Path>) -> Result<String> {
    let plot = plot
        .map(|path| Ok::<_, Problem>((path, is_svg(path)?)))
        .transpose()?;
    let listing = Listing::of(config);
    let files = listing.pin(config);
    let (ingested, mut findings) = read_inputs(config, listing, &files, None);
    let mut warnings = findings
        .warnings
        .iter()
        .map(ToString::to_string)
        .collect::<Vec<_>>();
    let mut logs_read = 0;
    if let Some((path, is_svg)) = plot {
        let picture = tracks(&ingested, config).render()?;
        write_atomically(
            path,
            if is_svg {
                picture.svg.as_bytes()
            } else {
                &picture.png
            },
        )?;
        let _ = writeln!(
            std::io::stderr(),
            "Drew the tracks over the plan in {}",
            path.display()
        );
    }
    let mut measured = String::new();
    if let Ingested {
        site: Some(site),
        logs,
        scales,
        ..
    } = ingested
    {
        let config = &with_scales(config, &scales);
        for row in scales
            .iter()
            .filter(|row| config.settings.uses_measured(row.setting))
        {
            measured += &format!(
                "{} is taken as {:.3}: {}.\n",
                row.setting.name(),
                row.value,
                row.basis
            );
        }
        if let Some(file) = &config.settings.policy.paths {
            let bytes = InputFiles::pin(config, vec![file.clone()]).read(config, file);
            findings.keep(bytes.and_then(|bytes| read_paths(file, &bytes, &site.building)));
        }
        findings.errors.extend(
            Named::read(config)
                .problems(config, &logs.iter().map(|(log, _)| log).collect::<Vec<_>>()),
        );
        logs_read = logs.len();
        warnings.extend(regionize(logs, &site.building, &config.settings).warnings);
    }
    warnings.extend(
        config
            .settings
            .exclude
            .iter()
            .map(|exclusion| format!("{} is excluded: {}", exclusion.log, exclusion.reason)),
    );
    // Here the warnings are the point, so `--quiet` does not hide them.
    warnings
        .iter()
        .for_each(|warning| drop(writeln!(std::io::stderr(), "warning: {warning}")));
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

fn is_svg(path: &Path) -> Result<bool, Problem> {
    match path
        .extension()
        .and_then(|ending| ending.to_str())
        .map(str::to_lowercase)
        .as_deref()
    {
        Some(ending @ ("svg" | "png")) => Ok(ending == "svg"),
        _ => Err(Problem::new(
            format!("--plot {}", path.display()),
            "must end in .png or .svg",
        )),
    }
}

fn tracks(Ingested { site, logs, .. }: &Ingested, config: &Config) -> Tracks {
    let settings = &config.settings;
    let unsnapped = site.as_ref().map(|site| {
        locator(
            site,
            &BuildingSettings {
                snap_cells: 0,
                ..settings.building.clone()
            },
        )
    });
    let is_inside = |point| {
        unsnapped
            .as_ref()
            .is_some_and(|locator| matches!(locator.locate_point(point), (Some(_), true)))
    };
    let names = site.iter().flat_map(|site| {
        site.building
            .regions()
            .map(|region| site.building.info(region))
    });
    let track = |frames: &[Frame]| {
        frames
            .iter()
            .filter_map(|frame| frame.point)
            .map(|point| (point, is_inside(point)))
            .collect()
    };
    Tracks {
        plan: site
            .as_ref()
            .map_or(Vec::new(), |site| plan_rows(&site.grids)),
        names: names.map(|info| (info.id, info.name.clone())).collect(),
        cell_size: site.as_ref().map_or(1.0, |site| site.cell_size),
        origin: site.as_ref().map_or([0.0; 2], |site| site.origin),
        axes: ["x", if settings.logs.up == Up::Y { "z" } else { "y" }],
        tracks: logs.iter().map(|(_, frames)| track(frames)).collect(),
        synthetic: settings.synthetic,
    }
}
