//! Fits the source paper's outcome model: pooled moments, bounds, and a linear robot effect by region.

mod coefficients;
mod diagnostics;
mod moments;

pub use coefficients::{coefficient_rows, effect_rows};
pub use diagnostics::diagnose;
pub use moments::{bound_rows, moment_rows};

use crate::building::Building;
use crate::config::Settings;
use crate::error::Result;
use crate::model::paper::PaperFit;
use crate::study::Episode;

pub fn fit(building: &Building, episodes: &[&Episode], settings: &Settings) -> Result<PaperFit> {
    let coefficients = coefficient_rows(building, episodes, settings.paper.shrinkage)?;
    Ok(PaperFit {
        moments: moment_rows(building, episodes),
        bounds: bound_rows(building, episodes),
        coefficients,
    })
}
