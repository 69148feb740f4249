//! Fits the `rate` outcome model. `docs/rate-model.md` has the formulas.

mod anchor;
mod design;
mod effects;
mod evidence;
mod factors;
mod misses;
pub mod puff_shape;
mod regional;
mod spread;
mod terms;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use anchor::{anchored, anchors_at_their_limit};
use design::Design;
use effects::EffectFit;
use factors::{Data, Factors};
use terms::{SHARED_TERMS, Situation, TERMS};

use crate::building::{Building, PuffShape, Route};
use crate::config::Settings;
use crate::model::rate::{BINS, Batch, ByProcess, Misses, Occasion, Process, RateFit, Space};
use crate::seed::Seed;
use crate::study::{Episode, Study, resample_indices};

/// A fit that can be repeated cheaply on resamples of its participants.
pub struct RateFitter<'a> {
    building: &'a Building,
    pub episodes: &'a [&'a Episode],
    tick_s: f64,
    design: Design,
    /// `None` where smoke spreads by hops.
    puffs: Option<PuffShape>,
    /// `None` if no cohort met robots.
    effects: Option<ByProcess<EffectFit>>,
    /// By condition and region.
    betas: Vec<Vec<ByProcess<f64>>>,
    /// The fit of the rates without robots, from which refits start.
    baseline: ByProcess<Factors>,
}

fn for_each_process<T: Send>(work: impl Fn(Process) -> T + Sync) -> ByProcess<T> {
    let counts = || rayon::join(|| work(Process::Shots), || work(Process::Victims));
    let (leaving, (shots, victims)) = rayon::join(|| work(Process::Leaving), counts);
    ByProcess::from_array([leaving, shots, victims])
}

/// The fit of one process with no smoke in it.
fn plain_factors(design: &Design, process: Process) -> Factors {
    Factors::learn(
        &Data::new(
            design,
            &vec![1.0; design.people.len()],
            process,
            |_, _, _| 0.0,
        ),
        process,
        SHARED_TERMS,
    )
}

/// By condition and region.
fn regional_betas(
    design: &Design,
    effects: Option<&ByProcess<EffectFit>>,
    weights: &[f64],
) -> Vec<Vec<ByProcess<f64>>> {
    let mut betas = vec![vec![ByProcess::default(); design.pools.len()]; design.conditions.len()];
    for (process, fit) in effects.into_iter().flatten() {
        for (condition, by_region) in betas.iter_mut().enumerate() {
            for (own, beta) in by_region
                .iter_mut()
                .zip(regional::estimate(fit, design, weights, condition).betas)
            {
                own[process] = beta;
            }
        }
    }
    betas
}

/// The data with the robots' multipliers applied. Lingering is left out here: a simulated path has its own, and the
/// rates must hold on average over it.
fn with_effects<'a>(
    design: &'a Design,
    betas: &[Vec<ByProcess<f64>>],
    weights: &'a [f64],
    process: Process,
) -> Data<'a> {
    Data::new(
        design,
        weights,
        process,
        |person, region, slice| match design.people[person].condition {
            Some(condition) => betas[condition][region][process] as f32 * slice.influence,
            None => 0.0,
        },
    )
}

impl<'a> RateFitter<'a> {
    /// Estimates the puffs' shape too, if the logs allow puffs.
    pub fn new(study: &'a Study, episodes: &'a [&'a Episode], settings: &Settings) -> Self {
        Self::with_smoke(
            study,
            episodes,
            settings,
            puff_shape::estimate(&study.building, episodes, settings),
        )
    }

    /// With puffs of this shape, or with hops.
    pub fn with_smoke(
        study: &'a Study,
        episodes: &'a [&'a Episode],
        settings: &Settings,
        puffs: Option<PuffShape>,
    ) -> Self {
        let building = &study.building;
        let weights = vec![1.0; episodes.len()];
        let mut design = Design::new(building, episodes, settings);
        match puffs {
            Some(shape) => design.set_puffs(episodes, shape),
            None => design.set_hops(episodes, &study.reach, settings.influence.window_s),
        }
        let effect = |process| EffectFit::new(&design, plain_factors(&design, process), true);
        let effects = (!design.conditions.is_empty()).then(|| for_each_process(effect));
        let betas = regional_betas(&design, effects.as_ref(), &weights);
        let baseline = for_each_process(|process| {
            Factors::learn(
                &with_effects(&design, &betas, &weights, process),
                process,
                TERMS,
            )
        });
        Self {
            building,
            episodes,
            tick_s: settings.episode.tick_s,
            design,
            puffs,
            effects,
            betas,
            baseline,
        }
    }

    pub fn fit(&self) -> RateFit {
        self.finish(self.betas.clone(), &vec![1.0; self.episodes.len()])
    }

    /// The fit to a bootstrap sample of the participants. The priors' strengths, the pools and the puffs' shape stay.
    pub fn refit(&self, seed: Seed) -> RateFit {
        let weights = self.resampled_weights(seed);
        let effects = self
            .effects
            .as_ref()
            .map(|fits| ByProcess::from_fn(|process| fits[process].refit(&self.design, &weights)));
        self.finish(
            regional_betas(&self.design, effects.as_ref(), &weights),
            &weights,
        )
    }

    fn resampled_weights(&self, seed: Seed) -> Vec<f64> {
        let mut weights = vec![0.0; self.episodes.len()];
        resample_indices(self.episodes, seed)
            .into_iter()
            .for_each(|index| weights[index] += 1.0);
        weights
    }

    fn batch_levels(&self, factors: &ByProcess<Factors>) -> BTreeMap<String, Batch> {
        let building = self.building;
        let design = &self.design;
        let mut batches = BTreeMap::new();
        for (number, name) in design.batches.iter().enumerate() {
            let mut batch = Batch::neutral(building.region_count());
            for region in building.regions() {
                // A batch's terms go by the region alone, so any visit to it will do.
                let route = Route {
                    from: None,
                    through: region,
                    to: None,
                };
                let anywhere = Situation::new(building, route, Occasion::default(), 0);
                let here = anywhere.in_batch(Some(number));
                batch.levels[region.index()] = ByProcess::from_fn(|process| {
                    factors[process].rate(design, here) / factors[process].rate(design, anywhere)
                });
            }
            batches.insert(name.clone(), batch);
        }
        batches
    }

    /// With the effects held fixed, fits the rates without robots and the spread about them.
    fn finish(&self, betas: Vec<Vec<ByProcess<f64>>>, weights: &[f64]) -> RateFit {
        let building = self.building;
        let design = &self.design;
        let data = ByProcess::from_fn(|process| with_effects(design, &betas, weights, process));
        let factors = for_each_process(|process| {
            let mut factors = self.baseline[process].clone();
            factors.sweep(&data[process], 12);
            factors
        });
        let spread::Spread {
            cholesky,
            shapes,
            misses_by_length,
        } = spread::estimate(building, &data, &factors);
        let mut rates = Vec::new();
        for route in building
            .routes()
            .map(|route| design.completed(building, route))
        {
            for occasion in Occasion::all() {
                for bin in 0..BINS {
                    let situation = Situation::new(building, route, occasion, bin);
                    rates.push(ByProcess::from_fn(|process| {
                        factors[process].rate(design, situation)
                    }));
                }
            }
        }
        RateFit {
            batches: self.batch_levels(&factors),
            tick_s: self.tick_s,
            rates,
            pools: design.pools.clone(),
            people: self
                .episodes
                .iter()
                .map(|episode| episode.people)
                .max()
                .unwrap_or(0),
            shapes,
            misses: Misses::ByLength(misses_by_length),
            cholesky,
            spaces: building
                .regions()
                .map(|region| Space::of(building, region))
                .collect(),
            puffs: self.puffs,
            standing: BTreeMap::new(),
            effects: design.conditions.iter().cloned().zip(betas).collect(),
        }
    }
}
