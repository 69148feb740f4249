//! The source paper's outcome model: pooled moments, bounds, and a linear robot effect by region.

mod draw;

pub use draw::PaperActor;

use super::Counts;
use crate::building::{Building, Region};
use crate::config::{Level, Settings, Variant};
use crate::error::{Error, Result};
use crate::stats::SymmetricTruncatedNormal;
use crate::study::ByOutcome;
use crate::tables::{
    BOUNDS, BoundRow, CoefficientRow, MOMENTS, MomentRow, ROBOT_COEFFICIENTS, Store,
};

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
    pub fn slopes(&self, building: &Building, condition: &str) -> Vec<ByOutcome<f64>> {
        let mut slopes = vec![ByOutcome::default(); building.region_count()];
        for row in self
            .coefficients
            .iter()
            .filter(|row| row.condition == condition)
        {
            let Some(region) = building.region(row.region) else {
                continue;
            };
            let own = &mut slopes[region.index()];
            *own = ByOutcome::from_fn(|outcome| {
                if row.outcome == outcome {
                    row.k
                } else {
                    own.get(outcome)
                }
            });
        }
        slopes
    }

    /// Each outcome's moments at this level, or at the next one up that has enough visits.
    fn pooled(
        &self,
        building: &Building,
        region: Region,
        finest: Level,
        min_visits: usize,
    ) -> Option<ByOutcome<&MomentRow>> {
        for &level in Level::ALL.iter().rev().filter(|&&level| level <= finest) {
            let key = moment_key(building, region, level);
            let mut rows = self
                .moments
                .iter()
                .filter(|row| row.key == key && row.level == level);
            if let (Some(dwell_s), Some(shots), Some(victims)) =
                (rows.next(), rows.next(), rows.next())
                && (dwell_s.n >= min_visits || level == Level::Global)
            {
                return Some(ByOutcome {
                    dwell_s,
                    shots,
                    victims,
                });
            }
        }
        None
    }
}

/// All that is needed to draw a visit along one route.
#[derive(Debug, Clone, Copy)]
pub struct VisitLaw {
    pub draws: ByOutcome<SymmetricTruncatedNormal>,
    /// Mean counts over mean dwell, for coupling.
    pub rates: Counts,
    pub shortest_s: f64,
    pub most: ByOutcome<f64>,
}

impl VisitLaw {
    fn new(moments: ByOutcome<&MomentRow>, shortest_s: f64, most: ByOutcome<f64>) -> Self {
        let ByOutcome {
            dwell_s,
            shots,
            victims,
        } = moments;
        let draw = |row: &MomentRow, low, high| {
            SymmetricTruncatedNormal::matching(row.mean, row.sd, low, high)
        };
        Self {
            draws: ByOutcome {
                dwell_s: draw(dwell_s, shortest_s, most.dwell_s),
                shots: draw(shots, 0.0, most.shots),
                victims: draw(victims, 0.0, most.victims),
            },
            rates: Counts {
                shots: shots.mean / dwell_s.mean,
                victims: victims.mean / dwell_s.mean,
            },
            shortest_s,
            most,
        }
    }
}

/// One of the nine variants, ready to draw from.
#[derive(Debug, Clone)]
pub struct PaperModel {
    pub variant: Variant,
    /// By route.
    pub laws: Vec<VisitLaw>,
    /// By region; zero where no robot effect is applied.
    pub slopes: Vec<ByOutcome<f64>>,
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
        let mut regions = Vec::new();
        let mut laws = Vec::new();
        for region in building.regions() {
            let moments = fit.pooled(building, region, level, settings.paper.min_visits);
            let bound = fit
                .bounds
                .iter()
                .find(|bound| bound.region == building.id(region));
            let no_visit =
                || Error::Fit("the `paper` model has no visit to take its moments from".into());
            regions.push(moments.zip(bound).ok_or_else(no_visit)?);
        }
        for route in building.routes() {
            let (moments, bound) = regions[route.through.index()];
            let crossing_s = building
                .crossing(route)
                .map(|cells| cells * episode.crossing_scale / episode.top_speed);
            let shortest_s = crossing_s
                .unwrap_or(bound.shortest_dwell_s)
                .min(episode.length_s);
            let most = ByOutcome {
                dwell_s: episode.length_s,
                shots: f64::INFINITY,
                victims: bound.most_victims,
            };
            laws.push(VisitLaw::new(moments, shortest_s, most));
        }
        let slopes = match condition {
            Some(condition) => fit.slopes(building, condition),
            None => vec![ByOutcome::default(); building.region_count()],
        };
        Ok(Self {
            variant,
            laws,
            slopes,
        })
    }
}
