//! `pipeline check`: lists at once everything that a run would object to in the inputs.
//!
//! It reads the files as `ingest` does and cuts them as `regionize` does, but writes no table.
//! It also sets the cohorts side by side.

use std::path::Path;

use super::side_by_side::describe_cohorts;
use super::tell;
use crate::config::{BuildingSettings, Config, UpAxis};
use crate::error::{Error, Findings, Problem, Result};
use crate::forecast::NamedForecasts;
use crate::ingest::{Ingested, InputListing, Site, locator, plan_rows, read_inputs, read_paths};
use crate::regionize::regionize;
use crate::report::TrackPlot;
use crate::study::{InputFiles, with_scales};
use crate::tables::{LogRow, ScaleRow, write_atomically};
use crate::text::{count, shown_path};

#[derive(Clone, Copy)]
enum ImageFormat {
    Png,
    Svg,
}

/// Checks the inputs. With a `plot` file, it also draws whatever could be read, errors or not.
pub fn check(config: &Config, plot: Option<&Path>) -> Result<String> {
    let plot_format = plot.map(image_format).transpose()?;

    let listing = InputListing::from_config(config);
    let files = listing.pin(config);
    let (ingested, mut findings) = read_inputs(config, listing, &files, None);
    let mut warnings: Vec<String> = findings.warnings.iter().map(Problem::to_string).collect();

    if let Some((path, format)) = plot.zip(plot_format) {
        draw_tracks(&ingested, config, path, format)?;
    }

    // Without a building, no log could be read, and nothing further can be checked.
    let mut summary = String::new();
    let mut cohorts = String::new();
    let logs_read = ingested.logs.len();
    if let Some(site) = &ingested.site {
        let config = &with_scales(config, &ingested.scales);
        summary += &describe_measured_scales(config, &ingested.scales);

        let logs: Vec<&LogRow> = ingested.logs.iter().map(|(log, _)| log).collect();
        cohorts = describe_cohorts(&ingested.profiles, &logs, &config.out);
        check_given_paths(config, site, &mut findings);

        let with_frames: Vec<_> = ingested
            .logs
            .iter()
            .map(|(log, frames)| (log, &frames[..]))
            .collect();
        let forecast_problems = NamedForecasts::read(config).problems(config, &with_frames);
        findings.errors.extend(forecast_problems);

        let regionized = regionize(ingested.logs, &site.building, &config.settings);
        warnings.extend(regionized.warnings);
    }
    for exclusion in &config.settings.exclude {
        let reason = &exclusion.reason;
        warnings.push(format!("{} is excluded: {reason}", exclusion.log));
    }

    // Here the warnings are the point, so `--quiet` does not hide them.
    for warning in &warnings {
        tell(&format!("warning: {warning}"));
    }
    if !findings.errors.is_empty() {
        // A cohort's line may show what its errors have in common.
        cohorts.lines().for_each(tell);
        return Err(Error::Input(findings.errors));
    }

    summary += &cohorts;
    summary += &format!(
        "Read {} in {}: no errors, {}.\n",
        count(logs_read, "log"),
        count(config.settings.cohorts.len(), "cohort"),
        count(warnings.len(), "warning")
    );
    Ok(summary)
}

/// A line for each scale that the settings leave to the data.
fn describe_measured_scales(config: &Config, scales: &[ScaleRow]) -> String {
    let mut text = String::new();
    for scale in scales {
        if config.settings.uses_measured_scale(scale.setting) {
            let key = scale.setting.name();
            text += &format!("{key} is taken as {:.3}: {}.\n", scale.value, scale.basis);
        }
    }
    text
}

/// Reads the file of `policy.paths`, if there is one, only to find its faults.
fn check_given_paths(config: &Config, site: &Site, findings: &mut Findings) {
    let Some(file) = &config.settings.policy.paths else {
        return;
    };

    let bytes = InputFiles::pin(config, vec![file.clone()]).read(config, file);
    let paths = bytes.and_then(|bytes| read_paths(file, &bytes, &site.building));
    findings.ok_or_note(paths);
}

fn image_format(path: &Path) -> Result<ImageFormat, Problem> {
    let ending = path.extension().unwrap_or_default();

    if ending.eq_ignore_ascii_case("png") {
        Ok(ImageFormat::Png)
    } else if ending.eq_ignore_ascii_case("svg") {
        Ok(ImageFormat::Svg)
    } else {
        let flag = format!("--plot {}", shown_path(path));
        Err(Problem::new(flag, "must end in .png or .svg"))
    }
}

fn draw_tracks(
    ingested: &Ingested,
    config: &Config,
    path: &Path,
    format: ImageFormat,
) -> Result<()> {
    let picture = tracks(ingested, config).render()?;
    let bytes = match format {
        ImageFormat::Png => &picture.png,
        ImageFormat::Svg => picture.svg.as_bytes(),
    };

    write_atomically(path, bytes)?;
    tell(&format!(
        "Drew the tracks over the plan in {}",
        shown_path(path)
    ));
    Ok(())
}

/// The plan, and each log's positions, marked by whether they lie in a region.
fn tracks(ingested: &Ingested, config: &Config) -> TrackPlot {
    let settings = &config.settings;
    let mut figure = TrackPlot {
        plan_rows: Vec::new(),
        region_names: Default::default(),
        cell_size: 1.0,
        origin: [0.0; 2],
        axis_names: [
            "x",
            if settings.logs.up == UpAxis::Y {
                "z"
            } else {
                "y"
            },
        ],
        tracks: Vec::new(),
        synthetic: settings.synthetic,
    };

    let mut exact_locator = None;
    if let Some(site) = &ingested.site {
        let regions = site.building.regions();
        figure.region_names = regions
            .map(|region| site.building.info(region))
            .map(|info| (info.id, info.name.clone()))
            .collect();
        figure.plan_rows = plan_rows(&site.grids);
        figure.cell_size = site.cell_size;
        figure.origin = site.origin;

        // A run snaps a near miss into the nearest region. The figure should show it.
        let without_snapping = BuildingSettings {
            snap_cells: 0,
            ..settings.building.clone()
        };
        exact_locator = Some(locator(site, &without_snapping));
    }

    for (_, frames) in &ingested.logs {
        let mut track = Vec::new();
        for point in frames.iter().filter_map(|frame| frame.point) {
            let is_inside = exact_locator
                .as_ref()
                .is_some_and(|locator| matches!(locator.locate_point(point), (Some(_), true)));
            track.push((point, is_inside));
        }
        figure.tracks.push(track);
    }
    figure
}
