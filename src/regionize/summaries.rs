//! The `cohorts` and `occupancy` tables: episodes summed up by cohort, and visits by region.

use polars::prelude::{PolarsResult, df};

use crate::building::Building;
use crate::study::Episode;
use crate::tables::{CohortRow, EpisodeRow, Groups, OccupancyRow, data_frame};
use crate::vocabulary::Outcome;

/// The mean and SD of each outcome's episode totals, in each cohort.
pub fn cohorts(episodes: &[EpisodeRow]) -> PolarsResult<Vec<CohortRow>> {
    let table = data_frame(episodes)?;
    let by_cohort = Groups::new(&table, &["cohort", "condition", "batch"])?;

    let keys = by_cohort.keys()?;
    let key = |column: &str, group: usize| -> PolarsResult<String> {
        let text = keys.column(column)?.str()?.get(group);
        Ok(text.unwrap_or_default().to_owned())
    };

    let mut outcomes = Vec::new();
    for outcome in Outcome::OF_EPISODE {
        let means = by_cohort.mean(outcome.name())?;
        let sds = by_cohort.sd(outcome.name())?;
        outcomes.push((outcome, means, sds));
    }

    let mut rows = Vec::new();
    for (group, participants) in by_cohort.count().into_iter().enumerate() {
        for (outcome, means, sds) in &outcomes {
            rows.push(CohortRow {
                cohort: key("cohort", group)?,
                condition: key("condition", group)?,
                batch: key("batch", group)?,
                participants,
                outcome: *outcome,
                mean: means[group],
                sd: sds[group],
            });
        }
    }
    Ok(rows)
}

/// How much each of the building's regions was used, with zeros for those that nobody entered.
pub fn occupancy(episodes: &[Episode], building: &Building) -> PolarsResult<Vec<OccupancyRow>> {
    let mut regions = Vec::new();
    let mut episode_numbers = Vec::new();
    let mut dwells_s = Vec::new();
    for (number, episode) in episodes.iter().enumerate() {
        for visit in &episode.visits {
            regions.push(visit.region.index() as i64);
            episode_numbers.push(number as i64);
            dwells_s.push(visit.dwell_s);
        }
    }
    let table = df!("region" => regions, "episode" => episode_numbers, "dwell_s" => dwells_s)?;

    let by_region = Groups::new(&table, &["region"])?;
    let keys = by_region.keys()?;
    let visits = by_region.count();
    let visitors = by_region.count_distinct("episode")?;
    let dwell_s = by_region.sum("dwell_s")?;
    let whole_study_s: f64 = episodes
        .iter()
        .map(|episode| episode.total(Outcome::Dwell))
        .sum();

    let mut rows = Vec::new();
    for region in building.regions() {
        rows.push(OccupancyRow {
            region: building.id(region),
            visits: 0,
            episodes: 0,
            dwell_s: 0.0,
            time_share: 0.0,
        });
    }
    for (group, region) in keys
        .column("region")?
        .i64()?
        .into_no_null_iter()
        .enumerate()
    {
        let row = &mut rows[region as usize];
        row.visits = visits[group];
        row.episodes = visitors[group];
        row.dwell_s = dwell_s[group];
        row.time_share = dwell_s[group] / whole_study_s;
    }
    Ok(rows)
}
