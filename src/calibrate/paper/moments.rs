//! Means, standard deviations and bounds of visits.

use crate::building::{Building, Region};
use crate::config::Level;
use crate::model::paper::moment_key;
use crate::stats::{Estimate, mean, range, sd};
use crate::study::{Episode, Visit};
use crate::tables::{BoundRow, MomentRow};
use crate::vocabulary::Outcome;

/// Each region's visits that are `wanted`, with the number of their episode.
pub fn visits_by_region<'a>(
    building: &Building,
    episodes: &[&'a Episode],
    wanted: impl Fn(&Visit) -> bool,
) -> Vec<Vec<(usize, &'a Visit)>> {
    let mut visits = vec![Vec::new(); building.region_count()];
    for (index, episode) in episodes.iter().enumerate() {
        episode
            .visits
            .iter()
            .filter(|visit| wanted(visit))
            .for_each(|visit| visits[visit.region.index()].push((index, visit)));
    }
    visits
}

pub fn values(visits: &[(usize, &Visit)], outcome: Outcome) -> Vec<f64> {
    visits.iter().map(|(_, visit)| visit.get(outcome)).collect()
}

/// The visits that the moments rest on: those with no influence, or all if there are none.
pub fn undisturbed<'a>(
    building: &Building,
    episodes: &[&'a Episode],
) -> Vec<Vec<(usize, &'a Visit)>> {
    let any = episodes
        .iter()
        .flat_map(|episode| &episode.visits)
        .any(|visit| visit.influence == 0.0);
    visits_by_region(building, episodes, |visit| visit.influence == 0.0 || !any)
}

/// A row for each level, key and outcome that has a visit; outcomes in the order of [`Outcome::OF_VISIT`].
pub fn moment_rows(building: &Building, episodes: &[&Episode]) -> Vec<MomentRow> {
    let by_region = undisturbed(building, episodes);
    let mut rows = Vec::new();
    for &level in Level::ALL.iter().rev() {
        let mut pools: Vec<(String, Vec<(usize, &Visit)>)> = Vec::new();
        for (region, visits) in building
            .regions()
            .zip(&by_region)
            .filter(|(_, visits)| !visits.is_empty())
        {
            let key = moment_key(building, region, level);
            match pools.iter_mut().find(|(other, _)| *other == key) {
                Some((_, pool)) => pool.extend(visits),
                None => pools.push((key, visits.clone())),
            }
        }
        for (key, mut pool) in pools {
            pool.sort_by_key(|(episode, _)| *episode);
            rows.extend(Outcome::OF_VISIT.map(|outcome| {
                // One person's visits are not independent, so the error is taken over people.
                let people = pool.chunk_by(|a, b| a.0 == b.0);
                let (sums, counts): (Vec<f64>, Vec<f64>) = people
                    .map(|own| (values(own, outcome).iter().sum::<f64>(), own.len() as f64))
                    .unzip();
                let all = values(&pool, outcome);
                let mean_se = Estimate::of_ratio(&sums, &counts).se;
                MomentRow {
                    level,
                    key: key.clone(),
                    outcome,
                    n: all.len(),
                    mean: mean(&all),
                    sd: sd(&all),
                    mean_se,
                }
            }));
        }
    }
    rows
}

/// A region that nobody visited takes the shortest dwell seen anywhere, and no victims.
pub fn bound_rows(building: &Building, episodes: &[&Episode]) -> Vec<BoundRow> {
    let by_region = undisturbed(building, episodes);
    let shortest_anywhere = range(
        by_region
            .iter()
            .flat_map(|visits| values(visits, Outcome::Dwell)),
    )
    .0;
    let row = |(region, visits): (Region, &Vec<_>)| BoundRow {
        region: building.id(region),
        shortest_dwell_s: if visits.is_empty() {
            shortest_anywhere
        } else {
            range(values(visits, Outcome::Dwell)).0
        },
        most_victims: range(values(visits, Outcome::Victims)).1.max(0.0),
    };
    building.regions().zip(&by_region).map(row).collect()
}
