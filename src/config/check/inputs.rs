//! Rules on the settings that name a study's files: its building, cohorts and external traces.

use super::Checker;
use crate::config::{BuildingSettings, Cohort, NO_ROBOTS, Settings, TraceSettings};
use crate::error::did_you_mean;
use crate::vocabulary::Scale;

/// Refuses inputs that are missing or contradict each other. No file is opened.
pub fn check(settings: &Settings, checker: &mut Checker) {
    check_paths(settings, checker);
    check_floor_heights(&settings.building, checker);
    check_cohorts(settings, checker);
    check_exclusions(settings, checker);
    check_traces(&settings.traces, checker);
    check_building_files(settings, checker);
}

fn check_paths(settings: &Settings, checker: &mut Checker) {
    checker.require_path("data", &settings.data);
    checker.require_path("out", &settings.out);
    checker.require_path("forecast.folder", &settings.forecast.folder);

    for path in &settings.building.floors {
        checker.require_path("building.floors", path);
    }
    if let Some(path) = &settings.building.crossings {
        checker.require_path("building.crossings", path);
    }
    if let Some(path) = &settings.policy.paths {
        checker.require_path("policy.paths", path);
    }
}

/// Each floor above the lowest needs the height at which it begins.
fn check_floor_heights(building: &BuildingSettings, checker: &mut Checker) {
    let upper_floors = building.floors.len().saturating_sub(1);
    if upper_floors == 0 {
        return;
    }

    let heights = &building.floor_heights;
    let are_rising = heights.is_sorted_by(|lower, upper| lower < upper);
    if heights.len() != upper_floors || !are_rising {
        checker.refuse(
            "building.floor_heights",
            format!("needs {upper_floors} rising heights, one for each floor above the lowest"),
        );
    }
}

fn check_cohorts(settings: &Settings, checker: &mut Checker) {
    if settings.cohorts.is_empty() {
        checker.refuse(
            "cohorts",
            "name at least one, as `NAME: {path: FOLDER, condition: none}`",
        );
    }
    for (name, cohort) in &settings.cohorts {
        check_cohort(name, cohort, checker);
        if let Some(other) = &cohort.same_people_as {
            check_same_people(name, other, settings, checker);
        }
    }
}

fn check_same_people(name: &str, other: &str, settings: &Settings, checker: &mut Checker) {
    let key = format!("cohorts.{name}.same_people_as");

    if other == name {
        checker.refuse(&key, "name another cohort than this one");
    } else if !settings.cohorts.contains_key(other) {
        let hint = did_you_mean(other, settings.cohorts.keys().map(String::as_str));
        checker.refuse(&key, format!("no cohort is named `{other}`{hint}"));
    }
}

fn check_cohort(name: &str, cohort: &Cohort, checker: &mut Checker) {
    let key = |field: &str| format!("cohorts.{name}.{field}");

    checker.require_path(&key("path"), &cohort.path);
    if name == "traces" {
        checker.refuse(
            "cohorts.traces",
            "this name is taken by the external traces",
        );
    }

    let condition = cohort.condition.trim();
    if condition.is_empty() {
        checker.refuse(&key("condition"), "is required; `none` means no robots");
    }
    if cohort.batch.trim().is_empty() {
        checker.refuse(&key("batch"), "is blank; name it, or leave it out");
    }

    // `None` would otherwise pass for the name of a condition with robots.
    if cohort.condition != NO_ROBOTS && condition.eq_ignore_ascii_case(NO_ROBOTS) {
        checker.refuse(
            &key("condition"),
            "write `none` in lower case for a cohort without robots",
        );
    }
}

fn check_exclusions(settings: &Settings, checker: &mut Checker) {
    for exclusion in &settings.exclude {
        checker.require_path("exclude.log", &exclusion.log);
        if exclusion.reason.trim().is_empty() {
            checker.refuse("exclude", format!("`{}` needs a reason", exclusion.log));
        }
    }
}

fn check_traces(traces: &TraceSettings, checker: &mut Checker) {
    for (name, site) in &traces.sites {
        checker.require_path(&format!("traces.sites.{name}.regions"), &site.regions);
        if site.floors.is_empty() {
            checker.refuse(
                &format!("traces.sites.{name}.floors"),
                "list one grid file for each floor",
            );
        }
    }

    for (name, case) in &traces.cases {
        checker.require_path(&format!("traces.cases.{name}.path"), &case.path);
        if let Some(site) = &case.site
            && !traces.sites.contains_key(site)
        {
            let hint = did_you_mean(site, traces.sites.keys().map(String::as_str));
            checker.refuse(
                &format!("traces.cases.{name}.site"),
                format!("no site is named `{site}`{hint}"),
            );
        }
    }
}

/// A building is given in one of three ways: a region table with grids, grids alone, or rooms as
/// polygons.
fn check_building_files(settings: &Settings, checker: &mut Checker) {
    let building = &settings.building;
    let has_region_table = !building.regions.is_empty();
    let has_grids = !building.floors.is_empty();

    if let Some(path) = &building.rooms {
        checker.require_path("building.rooms", path);
    }
    if let Some(path) = &building.doors {
        checker.require_path("building.doors", path);
    }

    if has_region_table {
        checker.require_path("building.regions", &building.regions);
        if building.doors.is_some() {
            checker.refuse(
                "building.doors",
                "cannot stand beside `regions`, which lists the connections",
            );
        }
    }

    if building.rooms.is_some() {
        if has_region_table || has_grids {
            checker.refuse(
                "building.rooms",
                "takes the place of `regions` and `floors`; give one or the other",
            );
        }
    } else if !has_grids {
        checker.refuse(
            "building.floors",
            "list one grid file for each floor, lowest first, or give `building.rooms`",
        );
    } else if !has_region_table && settings.measured.contains(&Scale::CellSize) {
        checker.refuse(
            "building.cell_size",
            "is required: the side of a grid's cell, in the logs' units",
        );
    }
}
