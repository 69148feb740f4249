//! The source paper's outcome model: pooled moments, bounds, and a linear robot effect by region.

mod draw;

pub use draw::PaperActor;

use crate::building::{Building, Region, Route};
use crate::config::{Level, Settings, Variant};
use crate::error::{Error, Result};
use crate::stats::SymmetricTruncatedNormal;
use crate::study::Outcome;
use crate::tables::*;

/// What a region's visits are pooled under at this level, in the `moments` table.
pub fn moment_key(building: &Building, region: Region, level: Level) -> String {
    match level {
        Level::Region => building.id(region).to_string(),
        Level::Group => building.info(region).group().name().into(),
        Level::Global => "all".into(),
    }
}

/// The fit, as the rows of its three tables.
#[derive(Debug, Clone)]
pub struct PaperFit {
    pub moments: Vec<MomentRow>,
    pub bounds: Vec<BoundRow>,
    pub coefficients: Vec<CoefficientRow>,
}

impl PaperFit {
    pub fn load(store: &Store) -> Result<Self> {
        Ok(Self {
            moments: store.read(&MOMENTS)?,
            bounds: store.read(&BOUNDS)?,
            coefficients: store.read(&ROBOT_COEFFICIENTS)?,
        })
    }

    /// The change in each outcome of a visit at full influence, by region.
    pub fn slopes(&self, building: &Building, condition: &str) -> Vec<[f64; 3]> {
        let mut slopes = vec![[0.0; 3]; building.region_count()];
        for row in self.coefficients.iter().filter(|row| row.condition == condition) {
            if let (Some(region), Some(outcome)) = (building.region(row.region), Outcome::named(&row.outcome)) {
                slopes[region.index()][outcome as usize] = row.k;
            }
        }
        slopes
    }

    /// `(mean, sd)` of each outcome at this level, or at the next one up that has enough visits.
    fn pooled(&self, building: &Building, region: Region, level: Level, min_visits: usize) -> Option<[(f64, f64); 3]> {
        Level::ALL.iter().rev().filter(|&&other| other <= level).find_map(|&level| {
            let key = moment_key(building, region, level);
            let mut rows = self.moments.iter().filter(|row| row.key == key && row.level == level.name());
            let rows = [rows.next()?, rows.next()?, rows.next()?];
            (rows[0].n >= min_visits || level == Level::Global).then(|| rows.map(|row| (row.mean, row.sd)))
        })
    }
}

/// All that is needed to draw a visit along one route.
#[derive(Debug, Clone, Copy)]
pub struct VisitLaw {
    pub draws: [SymmetricTruncatedNormal; 3],
    /// Mean counts over mean dwell, for coupling.
    pub rates: [f64; 3],
    pub low: [f64; 3],
    pub high: [f64; 3],
}

/// One of the nine variants, ready to draw from.
#[derive(Debug, Clone)]
pub struct PaperModel {
    pub variant: Variant,
    /// By route.
    pub laws: Vec<VisitLaw>,
    /// By region; zero where no robot effect is applied.
    pub slopes: Vec<[f64; 3]>,
}

impl PaperModel {
    pub fn new(
        fit: &PaperFit,
        building: &Building,
        level: Level,
        variant: Variant,
        condition: Option<&str>,
        settings: &Settings,
    ) -> Result<Self> {
        let episode = &settings.episode;
        let by_region = |region: Region| {
            let moments = fit.pooled(building, region, level, settings.paper.min_visits);
            let bound = fit.bounds.iter().find(|bound| bound.region == building.id(region));
            moments
                .zip(bound)
                .ok_or_else(|| Error::Fit("the `paper` model has no visit to take its moments from".into()))
        };
        let regions = building.regions().map(by_region).collect::<Result<Vec<_>>>()?;
        let law = |route: Route| {
            let (moments, bound) = regions[route.through.index()];
            let crossing_s = building.crossing(route).map(|cells| cells * episode.crossing_scale / episode.top_speed);
            let low = [crossing_s.unwrap_or(bound.shortest_dwell_s).min(episode.length_s), 0.0, 0.0];
            let high = [episode.length_s, f64::INFINITY, bound.most_victims];
            let draws =
                [0, 1, 2].map(|i| SymmetricTruncatedNormal::matching(moments[i].0, moments[i].1, low[i], high[i]));
            VisitLaw { draws, rates: moments.map(|(mean, _)| mean / moments[0].0), low, high }
        };
        let slopes = condition
            .map_or_else(|| vec![[0.0; 3]; building.region_count()], |condition| fit.slopes(building, condition));
        Ok(Self { variant, laws: building.routes().map(law).collect(), slopes })
    }
}
