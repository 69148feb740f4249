//! The estimated parameters of the `paper` model, and how a region's are looked up.
//!
//! They are kept as the rows of the three tables in which they are stored. `calibrate::paper`
//! estimates them.

use crate::building::{Building, Region};
use crate::config::PoolingLevel;
use crate::error::Result;
use crate::study::ByOutcome;
use crate::tables::{
    BOUNDS, BoundRow, CoefficientRow, MOMENTS, MomentRow, ROBOT_COEFFICIENTS, Store,
};
use crate::vocabulary::Outcome;

/// Every parameter of the `paper` model, at all levels and for all conditions.
#[derive(Debug, Clone)]
pub struct PaperFit {
    /// The mean and SD of each outcome, by region, by group and globally. The rows of one pool of
    /// visits come in the order dwell, shots, victims.
    pub moments: Vec<MomentRow>,
    /// Each region's shortest dwell and largest number of victims.
    pub bounds: Vec<BoundRow>,
    /// The robots' effect on each outcome, by condition and region.
    pub coefficients: Vec<CoefficientRow>,
}

impl PaperFit {
    /// Reads the fit that the `calibrate` stage stored.
    pub fn load(store: &Store) -> Result<Self> {
        Ok(Self {
            moments: store.read(&MOMENTS)?,
            bounds: store.read(&BOUNDS)?,
            coefficients: store.read(&ROBOT_COEFFICIENTS)?,
        })
    }

    /// For each region, what an influence of 1 adds to each outcome of a visit under `condition`.
    pub fn slopes(&self, building: &Building, condition: &str) -> Vec<ByOutcome<f64>> {
        slopes_by_region(&self.coefficients, building, condition)
    }

    /// The bounds that were observed in `region`.
    pub(super) fn bounds_of(&self, building: &Building, region: Region) -> Option<&BoundRow> {
        let id = building.id(region);
        self.bounds.iter().find(|bounds| bounds.region == id)
    }

    /// The moments that stand for `region` at the level `finest`.
    ///
    /// A pool of fewer than `min_visits` visits gives way to the next coarser level. The global
    /// level is used however few it has, so the result is `None` only if there is no visit at all.
    pub(super) fn pooled_moments(
        &self,
        building: &Building,
        region: Region,
        finest: PoolingLevel,
        min_visits: usize,
    ) -> Option<ByOutcome<&MomentRow>> {
        let fine_to_coarse = PoolingLevel::ALL
            .iter()
            .rev()
            .filter(|&&level| level <= finest);
        for &level in fine_to_coarse {
            let key = moment_key(building, region, level);
            let Some(moments) = self.moments_of_pool(level, &key) else {
                continue;
            };
            if moments.dwell_s.n >= min_visits || level == PoolingLevel::Global {
                return Some(moments);
            }
        }
        None
    }

    /// The three rows of one pool of visits, or `None` if it had no visit.
    fn moments_of_pool(&self, level: PoolingLevel, key: &str) -> Option<ByOutcome<&MomentRow>> {
        let mut rows = self
            .moments
            .iter()
            .filter(|row| row.key == key && row.level == level);

        Some(ByOutcome {
            dwell_s: rows.next()?,
            shots: rows.next()?,
            victims: rows.next()?,
        })
    }
}

/// The key in the `moments` table of the pool to which a region's visits belong at `level`.
pub fn moment_key(building: &Building, region: Region, level: PoolingLevel) -> String {
    match level {
        PoolingLevel::Region => building.id(region).to_string(),
        PoolingLevel::Group => building.info(region).group().name().into(),
        PoolingLevel::Global => "all".into(),
    }
}

/// Arranges one condition's shrunk slopes k by region. A region without any has slopes of 0.
pub fn slopes_by_region(
    coefficients: &[CoefficientRow],
    building: &Building,
    condition: &str,
) -> Vec<ByOutcome<f64>> {
    let mut slopes = vec![ByOutcome::default(); building.region_count()];

    for row in coefficients.iter().filter(|row| row.condition == condition) {
        let Some(region) = building.region(row.region) else {
            continue;
        };
        let region_slopes = &mut slopes[region.index()];
        match row.outcome {
            Outcome::Dwell => region_slopes.dwell_s = row.k,
            Outcome::Shots => region_slopes.shots = row.k,
            Outcome::Victims => region_slopes.victims = row.k,
            // This is an outcome of an episode, and not of a visit.
            Outcome::Visits => {}
        }
    }
    slopes
}
