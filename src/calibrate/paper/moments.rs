//! Estimates the mean, standard deviation and bounds of a visit's outcomes without robots.
//!
//! The visits that met no smoke are pooled at three levels: by region, by group of regions, and
//! globally. For an outcome y over the n visits of a pool,
//!
//! ```text
//! mean = Σ y / n
//! sd   = √(Σ (y − mean)² / n)        divided by n, as in the paper
//! ```
//!
//! One person's visits are not independent, so the mean's standard error is clustered by person: it
//! is that of a ratio estimator, the people's sums of y over their numbers of visits.

use super::visits::{PersonVisit, outcome_values, undisturbed_visits};
use crate::building::Building;
use crate::config::PoolingLevel;
use crate::model::paper::moment_key;
use crate::stats::{Estimate, mean, range, sd};
use crate::study::Episode;
use crate::tables::{BoundRow, MomentRow};
use crate::vocabulary::Outcome;

/// The visits that share their moments at some level.
struct VisitPool<'a> {
    /// The pool's key in the `moments` table.
    key: String,
    /// The visits, with each person's next to each other.
    visits: Vec<PersonVisit<'a>>,
}

/// The moments of every pool that has a visit, from the finest level to the coarsest.
///
/// A pool's rows come in the order of [`Outcome::OF_VISIT`].
pub fn moment_rows(building: &Building, episodes: &[&Episode]) -> Vec<MomentRow> {
    let by_region = undisturbed_visits(building, episodes);

    let mut rows = Vec::new();
    for &level in PoolingLevel::ALL.iter().rev() {
        for pool in pool_visits(building, &by_region, level) {
            for outcome in Outcome::OF_VISIT {
                let values = outcome_values(&pool.visits, outcome);
                rows.push(MomentRow {
                    level,
                    key: pool.key.clone(),
                    outcome,
                    n: values.len(),
                    mean: mean(&values),
                    sd: sd(&values),
                    mean_se: clustered_se(&pool.visits, outcome),
                });
            }
        }
    }
    rows
}

/// Merges the regions' visits into the pools of `level`, in the order of their first regions.
fn pool_visits<'a>(
    building: &Building,
    by_region: &[Vec<PersonVisit<'a>>],
    level: PoolingLevel,
) -> Vec<VisitPool<'a>> {
    let mut pools: Vec<VisitPool> = Vec::new();
    for (region, visits) in building.regions().zip(by_region) {
        if visits.is_empty() {
            continue;
        }
        let key = moment_key(building, region, level);
        match pools.iter_mut().find(|pool| pool.key == key) {
            Some(pool) => pool.visits.extend(visits),
            None => pools.push(VisitPool {
                key,
                visits: visits.clone(),
            }),
        }
    }

    for pool in &mut pools {
        pool.visits.sort_by_key(|visit| visit.person);
    }
    pools
}

/// The standard error of an outcome's mean, clustered by person. `visits` are sorted by person.
fn clustered_se(visits: &[PersonVisit], outcome: Outcome) -> f64 {
    let mut sums: Vec<f64> = Vec::new();
    let mut visit_counts = Vec::new();
    for person_visits in visits.chunk_by(|a, b| a.person == b.person) {
        sums.push(outcome_values(person_visits, outcome).iter().sum());
        visit_counts.push(person_visits.len() as f64);
    }
    Estimate::of_ratio(&sums, &visit_counts).se
}

/// Each region's shortest dwell and largest number of victims.
///
/// A region that nobody visited takes the shortest dwell seen anywhere, and no victims.
pub fn bound_rows(building: &Building, episodes: &[&Episode]) -> Vec<BoundRow> {
    let by_region = undisturbed_visits(building, episodes);
    let all_dwells = by_region
        .iter()
        .flat_map(|visits| outcome_values(visits, Outcome::Dwell));
    let (shortest_anywhere_s, _) = range(all_dwells);

    let mut rows = Vec::new();
    for (region, visits) in building.regions().zip(&by_region) {
        let (shortest_here_s, _) = range(outcome_values(visits, Outcome::Dwell));
        let (_, most_victims) = range(outcome_values(visits, Outcome::Victims));
        let shortest_dwell_s = if visits.is_empty() {
            shortest_anywhere_s
        } else {
            shortest_here_s
        };

        rows.push(BoundRow {
            region: building.id(region),
            shortest_dwell_s,
            // The greatest of no values is −∞.
            most_victims: most_victims.max(0.0),
        });
    }
    rows
}
