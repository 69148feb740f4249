//! Predictive checks: a curve of the observed study, against the same curve of many simulated studies of its size.

use rand::RngExt;

use super::sample::Sample;
use crate::building::Building;
use crate::seed::Seed;
use crate::simulate::{SimulatedVisit, total};
use crate::stats::{ecdf, mean, middle_95, quantile, sorted};
use crate::tables::{CurveRow, ShareRow, ValidatedModel};
use crate::vocabulary::Outcome;

const STUDIES: usize = 200;
const POINTS: usize = 40;

type Episodes<'a> = [&'a [SimulatedVisit]];

pub fn curves(
    model: ValidatedModel,
    observed: &Sample,
    simulated: &Sample,
    length_s: f64,
    seed: Seed,
) -> Vec<CurveRow> {
    let real = observed.0.iter().map(Vec::as_slice).collect::<Vec<_>>();
    let mut rng = seed.rng();
    let mut study = |_| {
        (0..real.len())
            .map(|_| &simulated.0[rng.random_range(0..simulated.0.len())][..])
            .collect()
    };
    let studies: Vec<Vec<&[SimulatedVisit]>> = (0..STUDIES).map(&mut study).collect();
    let mut rows = Vec::new();
    let mut add =
        |check: &str, outcome: Outcome, xs: &[f64], curve: &dyn Fn(&Episodes) -> Vec<f64>| {
            let curves: Vec<Vec<f64>> = studies.iter().map(|study| curve(study)).collect();
            for (point, (&x, observed)) in xs.iter().zip(curve(&real)).enumerate() {
                let heights: Vec<f64> = curves.iter().map(|curve| curve[point]).collect();
                let simulated = mean(&heights);
                let (lo, hi) = middle_95(heights);
                rows.push(CurveRow {
                    model,
                    check: check.into(),
                    outcome,
                    x,
                    observed,
                    simulated,
                    lo,
                    hi,
                });
            }
        };
    let evenly_to = |end: f64| {
        (0..=POINTS)
            .map(|point| end * point as f64 / POINTS as f64)
            .collect::<Vec<_>>()
    };
    for outcome in [Outcome::Visits, Outcome::Shots, Outcome::Victims] {
        let totals =
            |episodes: &Episodes| sorted(episodes.iter().map(|visits| total(visits, outcome)));
        let values = evenly_to(1.1 * quantile(&totals(&real), 1.0));
        let times = evenly_to(length_s);
        let levels: Vec<f64> = (1..20)
            .map(|twentieth| f64::from(twentieth) / 20.0)
            .collect();
        add("ecdf", outcome, &values, &|episodes| {
            read_off(&totals(episodes), &values, ecdf)
        });
        add("quantile", outcome, &levels, &|episodes| {
            read_off(&totals(episodes), &levels, quantile)
        });
        add("over_time", outcome, &times, &|episodes| {
            mean_so_far(episodes, outcome, length_s)
        });
    }
    for outcome in Outcome::OF_VISIT {
        // Most visits have no count at all, so the levels crowd toward the tail.
        let levels = [
            0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.925, 0.95, 0.96, 0.97, 0.98, 0.99, 0.995,
        ];
        let by_visit = |episodes: &Episodes| {
            sorted(
                episodes
                    .iter()
                    .copied()
                    .flatten()
                    .map(|visit| visit.get(outcome)),
            )
        };
        add("visit_quantile", outcome, &levels, &|episodes| {
            read_off(&by_visit(episodes), &levels, quantile)
        });
    }
    rows
}

fn read_off(sorted: &[f64], points: &[f64], function: fn(&[f64], f64) -> f64) -> Vec<f64> {
    points
        .iter()
        .map(|&point| function(sorted, point))
        .collect()
}

/// The mean running total at evenly spaced times, each visit's count spread evenly over it.
fn mean_so_far(episodes: &Episodes, outcome: Outcome, length_s: f64) -> Vec<f64> {
    let mut sums = vec![0.0; POINTS + 1];
    for visits in episodes {
        let mut rest = *visits;
        let mut start_s = 0.0;
        let mut so_far = 0.0;
        for (point, sum) in sums.iter_mut().enumerate() {
            let time_s = length_s * point as f64 / POINTS as f64;
            while let Some((visit, later)) = rest
                .split_first()
                .filter(|(visit, _)| start_s + visit.get(Outcome::Dwell) <= time_s)
            {
                rest = later;
                start_s += visit.get(Outcome::Dwell);
                so_far += visit.get(outcome);
            }
            let under_way = rest.first().map_or(0.0, |visit| {
                visit.get(outcome) * (time_s - start_s) / visit.get(Outcome::Dwell)
            });
            *sum += (so_far + under_way) / episodes.len() as f64;
        }
    }
    sums
}

/// Each region's share of each outcome.
pub fn shares(
    model: ValidatedModel,
    building: &Building,
    observed: &Sample,
    simulated: &Sample,
) -> Vec<ShareRow> {
    let rows = |outcome: Outcome| {
        let [observed, simulated] = [observed, simulated].map(|sample| {
            let sums = sample.by_region(outcome, building.region_count());
            let total: f64 = sums.iter().sum();
            sums.into_iter().map(move |sum| sum / total)
        });
        building.regions().zip(observed.zip(simulated)).map(
            move |(region, (observed, simulated))| ShareRow {
                model,
                outcome,
                region: building.id(region),
                observed,
                simulated,
            },
        )
    };
    Outcome::OF_EPISODE.into_iter().flat_map(rows).collect()
}
