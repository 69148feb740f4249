//! Episode totals, grouped by cohort.

use polars::prelude::{Column, DataFrame, PolarsResult};

use crate::stats::{mean, sd};
use crate::study::Episode;
use crate::tables::CohortRow;
use crate::vocabulary::Outcome;

pub fn summarise(episodes: &[Episode]) -> PolarsResult<Vec<CohortRow>> {
    let text = |name: &str, of: fn(&Episode) -> &str| {
        Column::new(name.into(), episodes.iter().map(of).collect::<Vec<_>>())
    };
    let totals = |outcome: Outcome| {
        Column::new(
            outcome.name().into(),
            episodes
                .iter()
                .map(|e| e.total(outcome))
                .collect::<Vec<_>>(),
        )
    };
    let keys = [
        text("cohort", |e| &e.cohort),
        text("condition", |e| &e.condition),
        text("batch", |e| &e.batch),
    ];
    let table = DataFrame::new(
        episodes.len(),
        keys.into_iter()
            .chain(Outcome::OF_EPISODE.map(totals))
            .collect(),
    )?;
    let mut rows = Vec::new();
    for cohort in table.partition_by_stable(["cohort"], true)? {
        let key = |name: &str| {
            PolarsResult::Ok(
                cohort
                    .column(name)?
                    .str()?
                    .get(0)
                    .unwrap_or_default()
                    .to_owned(),
            )
        };
        for outcome in Outcome::OF_EPISODE {
            let values: Vec<f64> = cohort
                .column(outcome.name())?
                .f64()?
                .into_no_null_iter()
                .collect();
            rows.push(CohortRow {
                cohort: key("cohort")?,
                condition: key("condition")?,
                batch: key("batch")?,
                participants: values.len(),
                outcome,
                mean: mean(&values),
                sd: sd(&values),
            });
        }
    }
    Ok(rows)
}
