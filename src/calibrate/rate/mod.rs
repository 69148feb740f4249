//! Fits the `rate` outcome model, by penalised Poisson regression on short slices of time.
//!
//! Each of the three processes (leaving a region, shots and victims) is fitted on its own. The
//! events in a slice of person i's episode are taken to be
//!
//! ```text
//! events ~ Poisson(time at risk · λ₀ · ∏ₖ fₖ · uᵢ · exp(β · R))
//!
//! λ₀   the overall rate
//! fₖ   one factor for each term, such as the region or the time spent in the visit
//! uᵢ   the person's frailty
//! R    the robots' influence when the slice's frame began
//! β    the robots' effect under the person's condition
//! ```
//!
//! For leaving, this is the likelihood of a piecewise-exponential survival model. The steps are:
//!
//! 1. [`design`] cuts the episodes into slices, and gives each its level in each of the [`terms`].
//! 2. [`puff_shape`] chooses the size and lifetime of the smoke from which R is computed.
//! 3. [`effects`] estimates β, and [`regional`] lets it differ between regions.
//! 4. With β fixed, [`priors`] and [`factors`] fit the rates without robots, by empirical Bayes.
//! 5. [`spread`] estimates how much people, and visits, vary about those rates, and
//!    [`carried_pace`] how earlier visits bear on a visit's length. [`misses`] fits the shots that
//!    hit nobody.
//! 6. [`anchor`] matches the totals of simulated episodes to the observed ones.
//!
//! [`evidence`] gives β its bootstrap intervals, and [`dose_profile`] chooses the shape of the
//! standing effect. [`refitter`] lets the puffs differ between bootstrap refits.
//! `docs/rate-model.md` discusses the assumptions.

mod anchor;
mod carried_pace;
mod cells;
mod covariates;
mod design;
mod design_builder;
mod dose_profile;
mod dose_regression;
mod effects;
mod evidence;
mod factors;
mod gamma_shape;
mod misses;
mod priors;
pub mod puff_shape;
mod refitter;
mod regional;
mod sample;
mod slices;
mod smoke_profile;
mod spread;
mod terms;
#[cfg(test)]
mod tests;
mod visit_counts;

use std::collections::BTreeMap;
use std::sync::OnceLock;

pub use anchor::{anchored, anchors_at_their_limit};
use design::RateDesign;
pub use dose_profile::DoseProfile;
use dose_regression::DoseRegression;
use effects::{Adjustment, EffectFit};
use factors::Factors;
pub use refitter::Refitter;
use sample::WeightedSample;
use terms::{Situation, Term, TermSet};

use crate::building::{Building, PuffShape, Region, Route};
use crate::config::Settings;
use crate::model::rate::misses::SequentialMisses;
use crate::model::rate::{
    BINS, BatchAdjustment, ByProcess, MissesModel, Process, RateFit, STAGES, SpaceKind,
    StageFactors, VisitKind,
};
use crate::seed::Seed;
use crate::stats::{quantile, sorted};
use crate::study::{Episode, Study, resample_indices};

/// The sweeps with which the baseline's factors are adapted to a sample of the participants.
const BASELINE_SWEEPS: usize = 12;

/// An influence or a dose above this quantile of what participants met is hardly in the data.
pub const CEILING_QUANTILE: f64 = 0.975;

/// The robots' effect β on each process, indexed by condition and then by region.
type RegionalBetas = Vec<Vec<ByProcess<f64>>>;

/// Fits the `rate` model to some episodes, and keeps what makes refits to resamples of them cheap.
pub struct RateFitter<'a> {
    building: &'a Building,
    /// The training episodes, one for each participant.
    pub episodes: &'a [&'a Episode],
    tick_s: f64,
    design: RateDesign,
    /// The shape of the puffs of smoke, or `None` if smoke spreads by hops between regions.
    puffs: Option<PuffShape>,
    /// The fit of the β that all regions share, or `None` if no cohort met robots.
    effects: Option<ByProcess<EffectFit>>,
    betas: RegionalBetas,
    /// The fit of the rates without robots, from which refits start.
    baseline: ByProcess<Factors>,
    leaving_ceiling: f64,

    // These are worked out on first use, since the placebo test needs neither.
    misses: OnceLock<SequentialMisses>,
    dose_regressions: OnceLock<BTreeMap<String, DoseRegression>>,
}

impl<'a> RateFitter<'a> {
    /// Fits the model, and estimates the puffs' shape too if the logs and settings allow puffs.
    pub fn new(study: &'a Study, episodes: &'a [&'a Episode], settings: &Settings) -> Self {
        let puffs = puff_shape::estimate(&study.building, episodes, settings);
        Self::with_smoke(study, episodes, settings, puffs)
    }

    /// Fits the model with `puffs` of a given shape, or with smoke by hops if that is `None`.
    pub fn with_smoke(
        study: &'a Study,
        episodes: &'a [&'a Episode],
        settings: &Settings,
        puffs: Option<PuffShape>,
    ) -> Self {
        let building = &study.building;
        let weights = vec![1.0; episodes.len()];

        let mut design = RateDesign::new(building, episodes, settings);
        match puffs {
            Some(shape) => design.set_smoke_by_puffs(episodes, shape),
            None => design.set_smoke_by_hops(episodes, &study.reach, settings.influence.window_s),
        }

        // First estimate the robots' effects.
        let terms = match puffs {
            Some(_) => TermSet::for_puffs(settings),
            None => TermSet::WithoutCondition,
        };
        let effects = if design.conditions.is_empty() {
            None
        } else {
            Some(for_each_process(|process| {
                let start = factors_ignoring_smoke(&design, process, terms);
                EffectFit::new(&design, start, Adjustment::ForLingering)
            }))
        };
        let betas = regional_betas(&design, effects.as_ref(), &weights);

        // Then hold them fixed, and fit the rates without robots.
        let baseline = for_each_process(|process| {
            let sample = sample_with_effects(&design, &betas, &weights, process);
            priors::fit_factors(&sample, process, TermSet::All)
        });

        let leaving_ceiling = if puffs.is_some() && effects.is_some() {
            influence_ceiling(&design)
        } else {
            f64::INFINITY
        };

        Self {
            leaving_ceiling,
            building,
            episodes,
            tick_s: settings.episode.tick_s,
            design,
            puffs,
            effects,
            betas,
            baseline,
            misses: OnceLock::new(),
            dose_regressions: OnceLock::new(),
        }
    }

    /// The fitter for puffs of another `shape`. As in a refit, it starts from this one's fit, and
    /// keeps its priors and the weights of its misses.
    fn with_other_puffs(&self, shape: PuffShape) -> Self {
        let weights = self.design.unit_weights();
        let mut design = self.design.clone();
        design.set_smoke_by_puffs(self.episodes, shape);

        let effects = self.effects.as_ref().map(|fits| {
            for_each_process(|process| fits[process].refit_to_other_smoke(&self.design, &design))
        });
        let betas = regional_betas(&design, effects.as_ref(), &weights);
        let baseline = for_each_process(|process| {
            let mut factors = self.baseline[process].clone();
            let sample = sample_with_effects(&design, &betas, &weights, process);
            factors.sweep(&sample, BASELINE_SWEEPS);
            factors
        });

        Self {
            leaving_ceiling: influence_ceiling(&design),
            design,
            puffs: Some(shape),
            effects,
            betas,
            baseline,
            misses: self.misses().clone().into(),
            dose_regressions: OnceLock::new(),
            ..*self
        }
    }

    fn misses(&self) -> &SequentialMisses {
        let shots = &self.baseline[Process::Shots];
        self.misses
            .get_or_init(|| misses::estimate(&self.design, &self.betas, shots))
    }

    /// The frames from which each condition's dose-response is learned. There are none without puffs.
    fn new_dose_regressions(&self) -> BTreeMap<String, DoseRegression> {
        let mut regressions = BTreeMap::new();
        let Some(shape) = self.puffs else {
            return regressions;
        };
        let Some(effects) = &self.effects else {
            return regressions;
        };

        let victims = &effects[Process::Victims];
        for (index, name) in self.design.conditions.iter().enumerate() {
            let frames = DoseRegression::new(&self.design, victims, self.episodes, index, shape);
            regressions.extend(frames.map(|frames| (name.clone(), frames)));
        }
        regressions
    }

    /// The fit to the training episodes, as yet without an anchor or standing effects.
    pub fn fit(&self) -> RateFit {
        let weights = self.design.unit_weights();
        self.fit_given_effects(self.betas.clone(), self.misses(), &weights)
    }

    /// The same fit with no shot missing, which serves wherever only the victims are drawn.
    pub fn fit_without_misses(&self) -> RateFit {
        let weights = self.design.unit_weights();
        self.fit_given_effects(self.betas.clone(), &SequentialMisses::default(), &weights)
    }

    /// The fit to a bootstrap sample of the participants.
    ///
    /// The priors' strengths, the regions' pools, the weights of the misses and the puffs' shape are
    /// not estimated again.
    pub fn refit(&self, seed: Seed) -> RateFit {
        let weights = self.bootstrap_weights(seed);
        let effects = self
            .effects
            .as_ref()
            .map(|fits| ByProcess::from_fn(|process| fits[process].refit(&self.design, &weights)));

        let betas = regional_betas(&self.design, effects.as_ref(), &weights);
        self.fit_given_effects(betas, self.misses(), &weights)
    }

    /// How well each shape of the standing effect fits, for each condition that met some puffs.
    ///
    /// With a `bootstrap` seed, they are fitted to the same sample as [`Self::refit`] draws.
    pub fn dose_profiles(&self, bootstrap: Option<Seed>) -> BTreeMap<String, DoseProfile> {
        let weights = match bootstrap {
            Some(seed) => self.bootstrap_weights(seed),
            None => self.design.unit_weights(),
        };

        let mut profiles = BTreeMap::new();
        let regressions = self
            .dose_regressions
            .get_or_init(|| self.new_dose_regressions());
        for (condition, regression) in regressions {
            profiles.insert(condition.clone(), regression.profile(&weights));
        }
        profiles
    }

    /// How often each person is drawn when people are resampled within conditions and batches.
    fn bootstrap_weights(&self, seed: Seed) -> Vec<f64> {
        let mut weights = vec![0.0; self.episodes.len()];
        for person in resample_indices(self.episodes, seed) {
            weights[person] += 1.0;
        }
        weights
    }

    /// With `betas` and `misses` held fixed, fits the rates without robots and the spread about them.
    fn fit_given_effects(
        &self,
        betas: RegionalBetas,
        misses: &SequentialMisses,
        weights: &[f64],
    ) -> RateFit {
        let design = &self.design;

        let samples =
            ByProcess::from_fn(|process| sample_with_effects(design, &betas, weights, process));
        let factors = for_each_process(|process| {
            let mut factors = self.baseline[process].clone();
            factors.sweep(&samples[process], BASELINE_SWEEPS);
            factors
        });
        let spread = spread::estimate(self.building, &samples, &factors);

        let most_people = self.episodes.iter().map(|episode| episode.people).max();
        RateFit {
            batches: self.batch_levels(&factors),
            tick_s: self.tick_s,
            baseline_rates: self.rate_table(&factors),
            stage_factors: self.stage_factors(&factors),
            carried_pace: carried_pace::estimate(
                &samples[Process::Leaving],
                &factors[Process::Leaving],
            ),
            pools: design.pools.clone(),
            people: most_people.unwrap_or(0),
            shapes: spread.shapes,
            misses: MissesModel::Sequential(Box::new(misses.clone())),
            hit_shares: None,
            carried_shots_s: 0.0,
            cholesky: spread.cholesky,
            spaces: SpaceKind::of_every_region(self.building),
            leaving_ceiling: self.leaving_ceiling,
            puffs: self.puffs,
            standing: BTreeMap::new(),
            effects: design.conditions.iter().cloned().zip(betas).collect(),
        }
    }

    /// Tabulates the rates without robots for every route, kind of visit and bin of time.
    fn rate_table(&self, factors: &ByProcess<Factors>) -> Vec<ByProcess<f64>> {
        let cells = &self.design.cells;
        let steady_terms = ByProcess::from_fn(|process| {
            factors[process].terms_in_use(|term| !term.involves_time())
        });
        let timed_terms =
            ByProcess::from_fn(|process| factors[process].terms_in_use(Term::involves_time));

        let mut table = Vec::new();
        for route in self.building.routes() {
            let route = self.design.completed_route(self.building, route);
            for kind in VisitKind::all() {
                let situation = Situation::new(self.building, route, kind, 0);
                let steady_rates = ByProcess::from_fn(|process| {
                    let fit = &factors[process];
                    fit.overall_rate * fit.product_at(cells, &situation, &steady_terms[process])
                });

                for bin in 0..BINS {
                    let situation = situation.in_bin(bin);
                    table.push(ByProcess::from_fn(|process| {
                        let timed =
                            factors[process].product_at(cells, &situation, &timed_terms[process]);
                        steady_rates[process] * timed
                    }));
                }
            }
        }
        table
    }

    /// Each stage's factors on the table's rates: its rate over that of no stage.
    fn stage_factors(&self, factors: &ByProcess<Factors>) -> StageFactors {
        let building = self.building;

        let mut stage_factors = StageFactors::default();
        for space in SpaceKind::ALL {
            // The stage's term depends on the kind of space alone, so any such region will do.
            let is_of_kind = |region: &Region| SpaceKind::of_region(building, *region) == space;
            let Some(region) = building.regions().find(is_of_kind) else {
                continue;
            };
            let situation = self.any_situation_in(region);
            let at_no_stage = self.rates_in(situation, factors);

            for stage in 0..STAGES {
                let at_stage = self.rates_in(situation.at_stage(stage), factors);
                stage_factors.rows[StageFactors::row(space, stage)] =
                    ByProcess::from_fn(|process| at_stage[process] / at_no_stage[process]);
            }
        }
        stage_factors
    }

    /// Each batch's factors on the table's rates: its rate in a region over that of no batch.
    fn batch_levels(&self, factors: &ByProcess<Factors>) -> BTreeMap<String, BatchAdjustment> {
        let building = self.building;

        let mut batches = BTreeMap::new();
        for (batch_index, name) in self.design.batches.iter().enumerate() {
            let mut batch = BatchAdjustment::neutral(building.region_count());
            for region in building.regions() {
                // A batch's terms depend on the region alone.
                let situation = self.any_situation_in(region);
                let in_batch = self.rates_in(situation.in_batch(batch_index), factors);
                let in_no_batch = self.rates_in(situation, factors);
                batch.levels[region.index()] =
                    ByProcess::from_fn(|process| in_batch[process] / in_no_batch[process]);
            }
            batches.insert(name.clone(), batch);
        }
        batches
    }

    /// A situation in `region`, for reading off a term that depends on nothing else about a visit.
    fn any_situation_in(&self, region: Region) -> Situation {
        let route = Route {
            from: None,
            through: region,
            to: None,
        };
        Situation::new(self.building, route, VisitKind::default(), 0)
    }

    /// The average person's rate of each process in one situation.
    fn rates_in(&self, situation: Situation, factors: &ByProcess<Factors>) -> ByProcess<f64> {
        ByProcess::from_fn(|process| factors[process].rate_at(&self.design.cells, &situation))
    }
}

/// The influence that the people who met robots hardly ever passed.
fn influence_ceiling(design: &RateDesign) -> f64 {
    let mut influences = Vec::new();
    for (person, episode) in design.people.iter().enumerate() {
        if episode.condition.is_some() {
            for segment in design.segments_of(person) {
                let slices = design.slices_of(segment).iter();
                influences.extend(slices.map(|slice| f64::from(slice.influence)));
            }
        }
    }
    quantile(&sorted(influences), CEILING_QUANTILE)
}

/// Does `work` for the three processes in parallel.
fn for_each_process<T: Send>(work: impl Fn(Process) -> T + Sync) -> ByProcess<T> {
    let (leaving, (shots, victims)) = rayon::join(
        || work(Process::Leaving),
        || rayon::join(|| work(Process::Shots), || work(Process::Victims)),
    );
    ByProcess::from_array([leaving, shots, victims])
}

/// Fits one process as if there were no smoke. The estimation of β starts from this fit.
fn factors_ignoring_smoke(design: &RateDesign, process: Process, terms: TermSet) -> Factors {
    let weights = design.unit_weights();
    let sample = WeightedSample::new(design, &weights, process, |_, _, _| 0.0);
    priors::fit_factors(&sample, process, terms)
}

/// Turns the βs that all regions share into a β for each region.
fn regional_betas(
    design: &RateDesign,
    effects: Option<&ByProcess<EffectFit>>,
    weights: &[f64],
) -> RegionalBetas {
    let no_effect = vec![ByProcess::default(); design.region_count()];
    let mut betas = vec![no_effect; design.conditions.len()];
    let Some(effects) = effects else {
        return betas;
    };

    for (process, fit) in effects {
        for (condition, by_region) in betas.iter_mut().enumerate() {
            let effect = regional::estimate(fit, design, weights, condition);
            for (region_betas, beta) in by_region.iter_mut().zip(effect.betas) {
                region_betas[process] = beta;
            }
        }
    }
    betas
}

/// The sample with β · R as a fixed offset on the log rate.
///
/// Lingering is left out here: a simulated path has its own, and the rates must hold on average
/// over it.
fn sample_with_effects<'a>(
    design: &'a RateDesign,
    betas: &RegionalBetas,
    weights: &'a [f64],
    process: Process,
) -> WeightedSample<'a> {
    WeightedSample::new(design, weights, process, |person, region, slice| {
        let Some(condition) = design.people[person].condition else {
            return 0.0;
        };
        betas[condition][region][process] as f32 * slice.influence
    })
}
