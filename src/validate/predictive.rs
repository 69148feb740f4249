//! Predictive checks set a curve of the observed study against the same curve in many simulated
//! studies of its size. The band that these give is also called a simulation envelope.
//!
//! ```text
//! observed    T(y; x)
//! simulated   the mean of T(y₁; x), …, T(yₙ; x)
//! band        the middle 95% of T(y₁; x), …, T(yₙ; x), at each x by itself
//! ```
//!
//! Here y is the observed study, and each of y₁, …, yₙ has an episode for each of its people, drawn
//! with replacement from a model's rollouts. T is the curve's height at x. There are four kinds:
//!
//! | check | x | T |
//! | --- | --- | --- |
//! | `ecdf` | a total | the empirical distribution function of the episodes' totals |
//! | `quantile` | a probability | that quantile of the episodes' totals |
//! | `over_time` | a time | the mean running total |
//! | `visit_quantile` | a probability | that quantile of the visits' values |

use rand::RngExt;

use super::sample::EpisodeSample;
use crate::building::Building;
use crate::seed::Seed;
use crate::simulate::{SimulatedVisit, total};
use crate::stats::{ecdf, mean, middle_95, quantile, sorted};
use crate::tables::{CurveRow, ShareRow, ValidatedModel};
use crate::vocabulary::Outcome;

/// The number of simulated studies behind a band.
const SIMULATED_STUDIES: usize = 200;
/// A curve over totals or over time is evaluated at the ends of this many equal intervals.
const GRID_INTERVALS: usize = 40;
/// A curve over totals reaches to this multiple of the largest observed one.
const GRID_OVERSHOOT: f64 = 1.1;
/// Most visits have no shots or victims at all, so these probabilities crowd toward the tail.
const VISIT_PROBABILITIES: [f64; 15] = [
    0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.925, 0.95, 0.96, 0.97, 0.98, 0.99, 0.995,
];

/// The episodes of one study, observed or simulated, each as its visits.
type StudyEpisodes<'a> = [&'a [SimulatedVisit]];

/// Every curve of one model: a row for each check, outcome and x. The `observed` episodes are those
/// of so many `people`.
pub fn curves(
    model: ValidatedModel,
    observed: &EpisodeSample,
    people: usize,
    simulated: &EpisodeSample,
    length_s: f64,
    seed: Seed,
) -> Vec<CurveRow> {
    let studies = ReplicatedStudies::draw(model, observed, people, simulated, seed);
    let times_s = grid_up_to(length_s);
    let probabilities: Vec<f64> = (1..20)
        .map(|twentieths| f64::from(twentieths) / 20.0)
        .collect();

    let mut rows = Vec::new();
    for outcome in [Outcome::Visits, Outcome::Shots, Outcome::Victims] {
        let largest_total = quantile(&sorted_totals(&studies.observed, outcome), 1.0);
        let totals = grid_up_to(GRID_OVERSHOOT * largest_total);

        rows.extend(studies.band("ecdf", outcome, &totals, |episodes| {
            ecdf_at(&sorted_totals(episodes, outcome), &totals)
        }));
        rows.extend(
            studies.band("quantile", outcome, &probabilities, |episodes| {
                quantiles_at(&sorted_totals(episodes, outcome), &probabilities)
            }),
        );
        rows.extend(studies.band("over_time", outcome, &times_s, |episodes| {
            mean_running_total(episodes, outcome, &times_s)
        }));
    }

    for outcome in Outcome::OF_VISIT {
        let curve = |episodes: &StudyEpisodes| {
            let visits = episodes.iter().copied().flatten();
            let values = sorted(visits.map(|visit| visit.get(outcome)));
            quantiles_at(&values, &VISIT_PROBABILITIES)
        };
        rows.extend(studies.band("visit_quantile", outcome, &VISIT_PROBABILITIES, curve));
    }
    rows
}

/// The observed study, and studies of the same size that were drawn from one model's rollouts.
struct ReplicatedStudies<'a> {
    model: ValidatedModel,
    observed: Vec<&'a [SimulatedVisit]>,
    replicates: Vec<Vec<&'a [SimulatedVisit]>>,
}

impl<'a> ReplicatedStudies<'a> {
    fn draw(
        model: ValidatedModel,
        observed: &'a EpisodeSample,
        people: usize,
        simulated: &'a EpisodeSample,
        seed: Seed,
    ) -> Self {
        let mut rng = seed.rng();

        let mut replicates = Vec::new();
        for _ in 0..SIMULATED_STUDIES {
            let mut study = Vec::with_capacity(people);
            for _ in 0..people {
                let index = rng.random_range(0..simulated.episodes.len());
                study.push(simulated.episodes[index].as_slice());
            }
            replicates.push(study);
        }

        Self {
            model,
            observed: observed.episodes.iter().map(Vec::as_slice).collect(),
            replicates,
        }
    }

    /// The rows of one check. `curve` gives a study's heights at each of `xs`.
    fn band(
        &self,
        check: &str,
        outcome: Outcome,
        xs: &[f64],
        curve: impl Fn(&StudyEpisodes) -> Vec<f64>,
    ) -> Vec<CurveRow> {
        let observed_curve = curve(&self.observed);
        let simulated_curves: Vec<Vec<f64>> =
            self.replicates.iter().map(|study| curve(study)).collect();

        let mut rows = Vec::new();
        for (index, &x) in xs.iter().enumerate() {
            let heights: Vec<f64> = simulated_curves.iter().map(|curve| curve[index]).collect();
            let simulated = mean(&heights);
            let (lo, hi) = middle_95(heights);

            rows.push(CurveRow {
                model: self.model,
                check: check.into(),
                outcome,
                x,
                observed: observed_curve[index],
                simulated,
                lo,
                hi,
            });
        }
        rows
    }
}

/// Evenly spaced points from 0 to `end`, both included.
fn grid_up_to(end: f64) -> Vec<f64> {
    (0..=GRID_INTERVALS)
        .map(|point| end * point as f64 / GRID_INTERVALS as f64)
        .collect()
}

fn sorted_totals(episodes: &StudyEpisodes, outcome: Outcome) -> Vec<f64> {
    sorted(episodes.iter().map(|visits| total(visits, outcome)))
}

fn ecdf_at(sorted_values: &[f64], points: &[f64]) -> Vec<f64> {
    points.iter().map(|&x| ecdf(sorted_values, x)).collect()
}

fn quantiles_at(sorted_values: &[f64], probabilities: &[f64]) -> Vec<f64> {
    probabilities
        .iter()
        .map(|&probability| quantile(sorted_values, probability))
        .collect()
}

/// The episodes' mean running total of an outcome at each of the rising `times_s`. Each visit's
/// count is spread evenly over it.
fn mean_running_total(episodes: &StudyEpisodes, outcome: Outcome, times_s: &[f64]) -> Vec<f64> {
    let mut means = vec![0.0; times_s.len()];

    for visits in episodes {
        let mut remaining = *visits;
        let mut start_s = 0.0;
        let mut completed = 0.0;

        for (mean, &time_s) in means.iter_mut().zip(times_s) {
            // Visits that are over by this time count in full.
            while let Some((visit, later)) = remaining.split_first()
                && start_s + visit.get(Outcome::Dwell) <= time_s
            {
                start_s += visit.get(Outcome::Dwell);
                completed += visit.get(outcome);
                remaining = later;
            }

            // The visit under way counts by the share of it that has passed.
            let under_way = match remaining.first() {
                Some(visit) => visit.get(outcome) * (time_s - start_s) / visit.get(Outcome::Dwell),
                None => 0.0,
            };
            *mean += (completed + under_way) / episodes.len() as f64;
        }
    }
    means
}

/// Each region's observed and simulated share of each outcome.
pub fn shares(
    model: ValidatedModel,
    building: &Building,
    observed: &EpisodeSample,
    simulated: &EpisodeSample,
) -> Vec<ShareRow> {
    let mut rows = Vec::new();
    for outcome in Outcome::OF_EPISODE {
        let observed_shares = shares_by_region(observed, outcome, building);
        let simulated_shares = shares_by_region(simulated, outcome, building);

        for region in building.regions() {
            rows.push(ShareRow {
                model,
                outcome,
                region: building.id(region),
                observed: observed_shares[region.index()],
                simulated: simulated_shares[region.index()],
            });
        }
    }
    rows
}

fn shares_by_region(sample: &EpisodeSample, outcome: Outcome, building: &Building) -> Vec<f64> {
    let sums = sample.by_region(outcome, building.region_count());
    let total: f64 = sums.iter().sum();
    sums.into_iter().map(|sum| sum / total).collect()
}
