//! Fits the `paper` outcome model, as McClurg and Wagner (2026) describe it.
//!
//! The model takes each outcome of a visit to be `X + k · R`, within bounds, where R is the robots'
//! influence. Its parts are estimated separately:
//!
//! - [`moments`]: the mean, SD and bounds of X, from the visits that met no smoke;
//! - [`coefficients`]: the slope k, by least squares in each region;
//! - [`diagnostics`]: how well the model's symmetric sampler can imitate the recorded visits.

mod coefficients;
mod diagnostics;
mod moments;
mod visits;

pub use coefficients::effect_rows;
pub use diagnostics::diagnose;

use crate::building::Building;
use crate::config::Settings;
use crate::error::Result;
use crate::model::paper::PaperFit;
use crate::study::Episode;

/// Estimates every parameter of the `paper` model from `episodes`.
pub fn fit(building: &Building, episodes: &[&Episode], settings: &Settings) -> Result<PaperFit> {
    let shrinkage = settings.paper.shrinkage;
    let coefficients = coefficients::coefficient_rows(building, episodes, shrinkage)?;

    Ok(PaperFit {
        moments: moments::moment_rows(building, episodes),
        bounds: moments::bound_rows(building, episodes),
        coefficients,
    })
}
