//! Observed or simulated episodes in one shape, and the table that compares two such samples.

use crate::config::ValidateSettings;
use crate::seed::Seed;
use crate::simulate::{SimulatedVisit, total};
use crate::stats::{
    Estimate, jensen_shannon_distance, levene_p, mean, quantile, resample, sd, sorted, spearman,
};
use crate::study::Episode;
use crate::tables::{ValidatedModel, ValidationRow};
use crate::vocabulary::{Outcome, PathKind};

const FLOOR_RESAMPLES: usize = 200;

#[derive(Debug, Clone, Default)]
pub struct Sample(pub Vec<Vec<SimulatedVisit>>);

impl Sample {
    pub fn observed(episodes: &[&Episode]) -> Self {
        Self(
            episodes
                .iter()
                .map(|episode| episode.visits.iter().map(SimulatedVisit::from).collect())
                .collect(),
        )
    }

    pub fn totals(&self, outcome: Outcome) -> Vec<f64> {
        self.0.iter().map(|visits| total(visits, outcome)).collect()
    }

    pub fn by_visit(&self, outcome: Outcome) -> Vec<f64> {
        self.0
            .iter()
            .flatten()
            .map(|visit| visit.get(outcome))
            .collect()
    }

    /// The outcome's sum in each region, over the episodes with these numbers.
    fn by_region_of(
        &self,
        members: impl IntoIterator<Item = usize>,
        outcome: Outcome,
        regions: usize,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; regions];
        members
            .into_iter()
            .flat_map(|member| &self.0[member])
            .for_each(|visit| sums[visit.region.index()] += visit.get(outcome));
        sums
    }

    pub fn by_region(&self, outcome: Outcome, regions: usize) -> Vec<f64> {
        self.by_region_of(0..self.0.len(), outcome, regions)
    }

    /// Spearman's ρ between dwell and a count, over all visits.
    fn rho(&self, outcome: Outcome) -> f64 {
        let is_count = matches!(outcome, Outcome::Shots | Outcome::Victims);
        if is_count {
            spearman(&self.by_visit(Outcome::Dwell), &self.by_visit(outcome))
        } else {
            f64::NAN
        }
    }
}

/// One condition's observed episodes, ready to be set against any model.
pub struct Reference<'a> {
    pub sample: Sample,
    condition: &'a str,
    regions: usize,
    margin_sd: f64,
    /// By outcome: the JSDs between the participants and resamples of them, sorted.
    noise: [Vec<f64>; 4],
}

impl<'a> Reference<'a> {
    pub fn new(
        condition: &'a str,
        episodes: &[&Episode],
        regions: usize,
        settings: &ValidateSettings,
        seed: Seed,
    ) -> Self {
        let sample = Sample::observed(episodes);
        let mut rng = seed.rng();
        let resamples: Vec<Vec<usize>> = (0..FLOOR_RESAMPLES)
            .map(|_| resample(&vec![(); episodes.len()], &mut rng))
            .collect();
        let noise = Outcome::OF_EPISODE.map(|outcome| {
            let whole = sample.by_region(outcome, regions);
            sorted(resamples.iter().map(|members| {
                jensen_shannon_distance(
                    &whole,
                    &sample.by_region_of(members.iter().copied(), outcome, regions),
                )
            }))
        });
        Self {
            sample,
            condition,
            regions,
            margin_sd: settings.equivalence_margin_sd,
            noise,
        }
    }

    pub fn compare(
        &self,
        model: ValidatedModel,
        paths: PathKind,
        simulated: &Sample,
    ) -> Vec<ValidationRow> {
        let row = |(outcome, noise): (Outcome, &Vec<f64>)| {
            let observed = self.sample.totals(outcome);
            let totals = simulated.totals(outcome);
            let difference = Estimate::welch(&totals, &observed);
            let margin = self.margin_sd * sd(&observed);
            // Zeros against zeros would pass every test.
            let tested = |p: f64| {
                if observed.iter().any(|&total| total > 0.0) {
                    p
                } else {
                    f64::NAN
                }
            };
            let tost_p = tested(difference.equivalence_p(margin.max(1e-6)));
            ValidationRow {
                model,
                paths,
                condition: self.condition.into(),
                outcome,
                participants: observed.len(),
                rollouts: totals.len(),
                observed_mean: mean(&observed),
                observed_sd: sd(&observed),
                mean: mean(&totals),
                sd: sd(&totals),
                welch_p: tested(difference.p_value()),
                levene_p: tested(levene_p(&totals, &observed)),
                equivalent: tost_p < 0.05,
                tost_p,
                margin,
                jsd: jensen_shannon_distance(
                    &self.sample.by_region(outcome, self.regions),
                    &simulated.by_region(outcome, self.regions),
                ),
                jsd_floor: quantile(noise, 0.5),
                jsd_floor_hi: quantile(noise, 0.95),
                observed_rho: self.sample.rho(outcome),
                rho: simulated.rho(outcome),
                visit_sd_ratio: sd(&simulated.by_visit(outcome))
                    / sd(&self.sample.by_visit(outcome)),
                matched: model == ValidatedModel::Rate,
            }
        };
        Outcome::OF_EPISODE
            .into_iter()
            .zip(&self.noise)
            .map(row)
            .collect()
    }
}
