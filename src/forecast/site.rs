//! The building that a forecast was made for, and how positions in it are read.
//!
//! A forecast holds only the building's hash, so that it can be published without the floor plan.
//! It does hold every setting that stands between the building's files and the robots' orders. So
//! it needs those files, and no log.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::fingerprints::building_fingerprint;
use super::record::Forecast;
use crate::building::{FloorPlan, RegionId};
use crate::config::{Centroid, Config, Settings, UpAxis, VisitSettings};
use crate::error::{Error, Findings, Result};
use crate::ingest::{plan_rows, read_study_site};
use crate::study::{Input, grids_from_rows};
use crate::vocabulary::Scale;

/// The settings by which a scene's positions become places in the building.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SiteRules {
    pub up: UpAxis,
    pub floor_heights: Vec<f64>,
    pub snap_cells: usize,
    pub visits: VisitSettings,
    /// The participants' top speed, in the logs' units a second.
    pub top_speed: f64,
    /// The side of the cells that are laid over rooms. A grid's own cells are part of the building.
    cell_size: f64,
    centroids: Vec<(RegionId, Centroid)>,
    /// Each region's area, which the model of paths reads.
    areas: Vec<f64>,
}

impl SiteRules {
    /// The rules of a plan that was read with these settings, whose scales must be filled in.
    pub fn new(settings: &Settings, plan: &FloorPlan) -> Self {
        let building = &plan.building;
        let episode = &settings.episode;

        Self {
            up: settings.logs.up,
            floor_heights: settings.building.floor_heights.clone(),
            snap_cells: settings.building.snap_cells,
            visits: settings.visits.clone(),
            top_speed: episode.top_speed / episode.crossing_scale * plan.cell_size,
            cell_size: plan.cell_size,
            centroids: settings.building.centroids.clone().into_iter().collect(),
            areas: building
                .regions()
                .map(|region| building.info(region).area)
                .collect(),
        }
    }

    /// Puts the rules on reading the building in the place of the settings' own.
    fn apply_to(&self, settings: &mut Settings) {
        let building = &mut settings.building;
        building.floor_heights = self.floor_heights.clone();
        building.snap_cells = self.snap_cells;
        building.centroids = self.centroids.iter().cloned().collect();

        if building.rooms.is_some() {
            building.cell_size = self.cell_size;
            settings.measured.remove(&Scale::CellSize);
        }
    }

    /// The settings that say where things are in the scene, and now differ from these rules.
    pub fn overruled_settings(&self, settings: &Settings) -> Vec<&'static str> {
        // Settings without cohorts only name the building's files.
        let mut keys = Vec::new();
        if settings.cohorts.is_empty() {
            return keys;
        }

        if settings.logs.up != self.up {
            keys.push("`logs.up`");
        }
        if settings.building.floor_heights != self.floor_heights {
            keys.push("`building.floor_heights`");
        }
        keys
    }
}

impl Forecast {
    /// The floor plan that the forecast was made for, from the building's files.
    ///
    /// The plan of the derived tables, which `load_stored` gives, stands in if those files cannot
    /// be read. It does so too for a forecast without [`SiteRules`], whose files may now be read
    /// with other settings.
    pub fn find_plan(
        &self,
        config: &Config,
        load_stored: impl FnOnce() -> Result<Arc<FloorPlan>>,
    ) -> Result<Arc<FloorPlan>> {
        let rules = self.arm.rules.site.as_ref();
        let is_its_plan =
            |plan: &FloorPlan| building_fingerprint(plan) == self.fingerprints.building;
        let changed = "was made for another building, or this one has changed since";

        let error = match read_plan(config, rules) {
            Ok(plan) if is_its_plan(&plan) => return Ok(Arc::new(plan)),
            Ok(_) if rules.is_some() => return Err(self.error(changed)),
            Ok(_) => self.error(&format!("{changed}, if only in a setting under `building`")),
            Err(error) => error,
        };

        match load_stored() {
            Ok(plan) if is_its_plan(&plan) => Ok(plan),
            _ => Err(error),
        }
    }
}

/// Reads the building's files into the plan that the derived tables would give.
fn read_plan(config: &Config, rules: Option<&SiteRules>) -> Result<FloorPlan> {
    let mut settings = config.settings.clone();
    if let Some(rules) = rules {
        rules.apply_to(&mut settings);
    }

    let read_file = |file: &str| Input::unpinned(file, config.input_path(file)).read();
    let mut findings = Findings::default();
    let site = read_study_site(&read_file, &settings, &mut findings);
    let Some(mut site) = site.filter(|_| findings.errors.is_empty()) else {
        return Err(Error::Input(findings.errors));
    };

    if let Some(rules) = rules {
        site.building.set_areas(&rules.areas);
    }

    // The tables leave out the grids' empty margins, and a plan's size bears on its policies.
    let grids = grids_from_rows(&plan_rows(&site.grids));
    Ok(FloorPlan::new(
        &site.building,
        &grids,
        site.cell_size,
        site.origin,
    ))
}
