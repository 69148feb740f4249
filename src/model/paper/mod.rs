//! The `paper` outcome model, which reproduces the method of McClurg and Wagner (2026).
//!
//! Each outcome of a visit (its dwell, shots and victims) is
//!
//! ```text
//! Y = X + k · R,   kept within the outcome's bounds
//!
//! X   the outcome without robots, from the mean and SD of the recorded visits
//! k   the robots' effect: the region's least-squares slope on influence, shrunk toward zero
//! R   the robots' influence
//! ```
//!
//! The model comes in nine forms. The visits are pooled at one of three *levels* (by region, by
//! group of regions, or globally), and X is found by one of three *variants*:
//!
//! - `means`: each outcome is its mean;
//! - `sampling`: each outcome is drawn from a symmetric truncated normal;
//! - `coupling`: the dwell is drawn so, and the counts are in proportion to it.
//!
//! `docs/paper-model.md` compares its results with the published ones.

mod draw;
mod fit;

pub use draw::PaperActor;
pub use fit::{PaperFit, moment_key, slopes_by_region};

use super::Counts;
use crate::building::Building;
use crate::config::{PaperVariant, PoolingLevel, Settings};
use crate::error::{Error, Result};
use crate::stats::SymmetricTruncatedNormal;
use crate::study::ByOutcome;
use crate::tables::MomentRow;

/// The distribution of a visit's outcomes along one route, without robots.
#[derive(Debug, Clone, Copy)]
pub struct VisitDistribution {
    /// The distribution of each outcome, taken alone.
    pub marginals: ByOutcome<SymmetricTruncatedNormal>,
    /// The mean counts over the mean dwell, in events a second. The `coupling` variant uses them.
    pub rates: Counts,
    /// The lower bound of the dwell. That of the counts is 0.
    pub shortest_s: f64,
    /// The upper bound of each outcome.
    pub upper_bounds: ByOutcome<f64>,
}

impl VisitDistribution {
    /// Matches each outcome's mean and SD, as far as its bounds allow.
    fn new(moments: ByOutcome<&MomentRow>, shortest_s: f64, upper: ByOutcome<f64>) -> Self {
        let matching = |row: &MomentRow, low: f64, high: f64| {
            SymmetricTruncatedNormal::matching(row.mean, row.sd, low, high)
        };
        let distributions = ByOutcome {
            dwell_s: matching(moments.dwell_s, shortest_s, upper.dwell_s),
            shots: matching(moments.shots, 0.0, upper.shots),
            victims: matching(moments.victims, 0.0, upper.victims),
        };

        let rates = Counts {
            shots: moments.shots.mean / moments.dwell_s.mean,
            victims: moments.victims.mean / moments.dwell_s.mean,
        };

        Self {
            marginals: distributions,
            rates,
            shortest_s,
            upper_bounds: upper,
        }
    }
}

/// One of the nine forms of the `paper` model, ready to draw from.
#[derive(Debug, Clone)]
pub struct PaperModel {
    pub variant: PaperVariant,
    /// The distribution of a visit along each route.
    pub distributions: Vec<VisitDistribution>,
    /// The robots' effect k in each region. It is zero where none is applied.
    pub slopes: Vec<ByOutcome<f64>>,
}

impl PaperModel {
    /// Builds the form with this `level` and `variant`. Without a `condition`, robots do nothing.
    pub fn new(
        fit: &PaperFit,
        building: &Building,
        level: PoolingLevel,
        variant: PaperVariant,
        condition: Option<&str>,
        settings: &Settings,
    ) -> Result<Self> {
        let slopes = match condition {
            Some(condition) => fit.slopes(building, condition),
            None => vec![ByOutcome::default(); building.region_count()],
        };
        Ok(Self {
            variant,
            distributions: distributions_by_route(fit, building, level, settings)?,
            slopes,
        })
    }

    /// Multiplies every slope k by `scale`.
    pub fn scale_effects(&mut self, scale: f64) {
        for region_slopes in &mut self.slopes {
            *region_slopes = region_slopes.map(|slope| slope * scale);
        }
    }
}

/// The distribution of a visit along each route. The routes through one region differ only in
/// their shortest dwell.
fn distributions_by_route(
    fit: &PaperFit,
    building: &Building,
    level: PoolingLevel,
    settings: &Settings,
) -> Result<Vec<VisitDistribution>> {
    let no_visit = || Error::Fit("the `paper` model has no visit to take its moments from".into());

    let mut region_moments = Vec::new();
    let mut region_bounds = Vec::new();
    for region in building.regions() {
        let moments = fit.pooled_moments(building, region, level, settings.paper.min_visits);
        region_moments.push(moments.ok_or_else(no_visit)?);

        let bounds = fit.bounds_of(building, region);
        region_bounds.push(bounds.ok_or_else(no_visit)?);
    }

    let episode = &settings.episode;
    let mut distributions = Vec::new();
    for route in building.routes() {
        let moments = region_moments[route.through.index()];
        let bounds = region_bounds[route.through.index()];

        // Nobody crosses a region faster than at top speed.
        let fastest_s = match building.crossing(route) {
            Some(cells) => cells * episode.crossing_scale / episode.top_speed,
            None => bounds.shortest_dwell_s,
        };
        let shortest_s = fastest_s.min(episode.length_s);
        let upper = ByOutcome {
            dwell_s: episode.length_s,
            shots: f64::INFINITY,
            victims: bounds.most_victims,
        };

        distributions.push(VisitDistribution::new(moments, shortest_s, upper));
    }
    Ok(distributions)
}
