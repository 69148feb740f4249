//! Fits the `rate` outcome model. `docs/rate-model.md` has the formulas.

mod anchor;
mod design;
mod effects;
mod evidence;
mod factors;

mod spread;
mod terms;
#[cfg(test)]
mod tests;

pub use anchor::anchored;
use design::Design;
use effects::EffectFit;
use factors::{Data, Factors};
use terms::{SHARED_TERMS, Situation, TERMS};

use crate::building::{Building, Reach};
use crate::config::Settings;
use crate::model::rate::{Anchor, BINS, LEAVING, Occasion, RateFit, SHOTS, VICTIMS, is_room};
use crate::seed::Seed;
use crate::study::{Episode, resample_indices};

/// A fit that can be repeated cheaply on resamples of its participants.
pub struct RateFitter<'a> {
    building: &'a Building,
    episodes: &'a [&'a Episode],
    tick_s: f64,
    design: Design,
    /// `None` if no cohort met robots.
    effects: Option<[EffectFit; 3]>,
    /// The fit of the rates without robots, from which refits start.
    baseline: Option<[Factors; 3]>,
}

fn for_each_process<T: Send>(work: impl Fn(usize) -> T + Sync) -> [T; 3] {
    let (leaving, (shots, victims)) = rayon::join(|| work(LEAVING), || rayon::join(|| work(SHOTS), || work(VICTIMS)));
    [leaving, shots, victims]
}

impl<'a> RateFitter<'a> {
    pub fn new(building: &'a Building, reach: &Reach, episodes: &'a [&'a Episode], settings: &Settings) -> Self {
        let (design, weights) = (Design::new(building, reach, episodes, settings), vec![1.0; episodes.len()]);
        let effect = |process| {
            let plain = Factors::learn(&Data::new(&design, &weights, process, |_, _, _| 0.0), process, SHARED_TERMS);
            EffectFit::new(&design, plain, true)
        };
        let effects = (!design.conditions.is_empty()).then(|| for_each_process(effect));
        let mut fitter = Self { building, episodes, tick_s: settings.episode.tick_s, design, effects, baseline: None };
        let (_, data) = fitter.with_effects(fitter.effects.as_ref(), &weights);
        fitter.baseline = Some(for_each_process(|process| Factors::learn(&data[process], process, TERMS)));
        fitter
    }

    pub fn fit(&self) -> RateFit {
        self.finish(self.effects.as_ref(), &vec![1.0; self.episodes.len()])
    }

    /// The fit to a bootstrap sample of the participants. The priors' strengths and the pools stay as they are.
    pub fn refit(&self, seed: Seed) -> RateFit {
        let weights = self.resampled_weights(seed);
        let effects = self.effects.as_ref().map(|fits| fits.each_ref().map(|fit| fit.refit(&self.design, &weights)));
        self.finish(effects.as_ref(), &weights)
    }

    fn resampled_weights(&self, seed: Seed) -> Vec<f64> {
        let mut weights = vec![0.0; self.episodes.len()];
        resample_indices(self.episodes, seed).into_iter().for_each(|index| weights[index] += 1.0);
        weights
    }

    /// Each condition's βs by region, and the data with their multipliers applied. Lingering is left out here: a
    /// simulated path has its own, and the rates must hold on average over it.
    fn with_effects<'b>(
        &'b self,
        effects: Option<&[EffectFit; 3]>,
        weights: &'b [f64],
    ) -> (Vec<Vec<[f64; 3]>>, [Data<'b>; 3]) {
        let (building, design) = (self.building, &self.design);
        let betas_of = |fits: &[EffectFit; 3], condition: usize| {
            let by_process = fits.each_ref().map(|fit| fit.by_region(design, weights, condition).0);
            (0..building.region_count())
                .map(|region| by_process.each_ref().map(|betas| betas[region]))
                .collect::<Vec<_>>()
        };
        let betas: Vec<Vec<[f64; 3]>> =
            effects.into_iter().flat_map(|fits| (0..design.conditions.len()).map(|c| betas_of(fits, c))).collect();
        let data = [LEAVING, SHOTS, VICTIMS].map(|process| {
            let beta = |person: usize, region: usize| {
                design.people[person].condition.map_or(0.0, |c| betas[c][region][process] as f32)
            };
            Data::new(design, weights, process, |person, region, step| beta(person, region) * step.influence)
        });
        (betas, data)
    }

    /// With the effects held fixed, fits the rates without robots and the spread about them.
    fn finish(&self, effects: Option<&[EffectFit; 3]>, weights: &[f64]) -> RateFit {
        let (building, design, (betas, data)) = (self.building, &self.design, self.with_effects(effects, weights));
        let factors = for_each_process(|process| {
            let mut factors = self.baseline.as_ref().expect("`new` fits it")[process].clone();
            factors.sweep(&data[process], 12);
            factors
        });
        let (cholesky, shapes) = spread::estimate(building, &data, &factors);
        let situations = building.routes().flat_map(|route| {
            let route = design.completed(building, route);
            Occasion::all().flat_map(move |occasion| {
                (0..BINS).map(move |bin| Situation::new(building, route, occasion, bin, None))
            })
        });
        RateFit {
            anchor: Anchor::none(building.region_count()),
            tick_s: self.tick_s,
            rates: situations.map(|situation| factors.each_ref().map(|fit| fit.rate(design, situation))).collect(),
            pools: design.pools.clone(),
            people: self.episodes.iter().map(|episode| episode.people).max().unwrap_or(0),
            shapes,
            cholesky,
            rooms: building.regions().map(|region| is_room(building, region)).collect(),
            effects: design.conditions.iter().cloned().zip(betas).collect(),
        }
    }
}
