//! A fair comparison: every policy meets the same episodes, under the fitted model and under refits of it.

use std::sync::Arc;

use rayon::prelude::*;

use super::Surrogate;
use super::coverage::{Coverage, extrapolates};
use crate::calibrate;
use crate::calibrate::rate::RateFitter;
use crate::config::{Mobility, ModelKind};
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::seed::Seed;
use crate::simulate::{Fleet, Policy, Pursue, Scenario, Stay};
use crate::stats::{Estimate, mean, participants_per_arm, sample_variance, sd};
use crate::study::resample;
use crate::tables::{PolicyRow, Store};

/// A policy with its name. `mobility` is `None` for the baseline without robots.
pub struct Contender<'a> {
    pub name: String,
    pub mobility: Option<Mobility>,
    pub detail: String,
    pub new: Box<dyn Fn() -> Box<dyn Policy + 'a> + Sync + 'a>,
}

impl<'a> Contender<'a> {
    pub fn new<P: Policy + 'a>(name: &str, mobility: Mobility, new: impl Fn() -> P + Sync + 'a) -> Self {
        Self {
            name: name.into(),
            mobility: Some(mobility),
            detail: String::new(),
            new: Box::new(move || Box::new(new())),
        }
    }

    pub fn no_robots() -> Self {
        Self { mobility: None, ..Self::new("none", Mobility::Multi, || Stay) }
    }

    pub fn with_detail(self, detail: String) -> Self {
        Self { detail, ..self }
    }
}

/// A policy's victims in each episode, and its mean under each refit.
#[derive(Debug, Clone)]
pub struct Scores {
    pub victims: Vec<f64>,
    refit_means: Vec<f64>,
}

/// The percent change from `baseline` to `victims`, paired by episode, with the error of the simulation alone.
pub fn change(victims: &[f64], baseline: &[f64]) -> Estimate {
    let ratio = Estimate::of_ratio(victims, baseline);
    Estimate { value: 100.0 * (ratio.value - 1.0), se: 100.0 * ratio.se, ..ratio }
}

impl Scores {
    /// The change from a baseline with its whole error, then the parts due to simulation and to calibration.
    fn against(&self, baseline: &Self) -> (Estimate, f64, f64) {
        let simulated = change(&self.victims, &baseline.victims);
        let refits: Vec<f64> = self
            .refit_means
            .iter()
            .zip(&baseline.refit_means)
            .map(|(ours, theirs)| 100.0 * ours / theirs)
            .filter(|pct| pct.is_finite())
            .collect();
        let calibration_se = if refits.len() < 2 { f64::NAN } else { sample_variance(&refits).sqrt() };
        let whole = if calibration_se > 0.0 {
            simulated.with_error(calibration_se, refits.len() as f64 - 1.0)
        } else {
            simulated
        };
        (whole, simulated.se, calibration_se)
    }
}

/// One outcome model's test bed.
pub struct Trial<'a> {
    surrogate: &'a Surrogate,
    pub model: ModelKind,
    /// Without robots.
    scenario: Scenario,
    fleets: [Arc<Fleet>; 2],
    refits: Vec<Arc<OutcomeModel>>,
    coverage: Coverage,
    pub baseline: Scores,
    /// Multi-floor pursuit: the best of the paper's strategies.
    pub pursuit: Scores,
}

impl<'a> Trial<'a> {
    /// One for each outcome model, on the same paths.
    pub fn both(surrogate: &'a Surrogate, seed: Seed) -> Result<Vec<Self>> {
        let paths = surrogate.scenario(ModelKind::Rate, Mobility::Multi)?.with_paths_drawn(surrogate.episodes()).paths;
        let trial = |&model: &ModelKind| {
            let empty = || Scores { victims: Vec::new(), refit_means: Vec::new() };
            let mut trial = Self {
                surrogate,
                model,
                scenario: Scenario {
                    paths: paths.clone(),
                    ..surrogate.scenario(model, Mobility::Multi)?.without_robots()
                },
                fleets: [Mobility::Single, Mobility::Multi].map(|mobility| Arc::new(surrogate.fleet(mobility))),
                refits: refits(surrogate, model, seed)?,
                coverage: Coverage::of(surrogate),
                baseline: empty(),
                pursuit: empty(),
            };
            trial.baseline = trial.scores(&Contender::no_robots())?;
            trial.pursuit = trial.scores(&Contender::new("pursue", Mobility::Multi, || Pursue))?;
            Ok(trial)
        };
        ModelKind::ALL.iter().map(trial).collect()
    }

    pub fn scenario(&self, mobility: Option<Mobility>) -> Scenario {
        mobility.map_or_else(
            || self.scenario.clone(),
            |mobility| self.scenario.with_fleet(self.fleets[mobility as usize].clone()),
        )
    }

    fn scores(&self, contender: &Contender) -> Result<Scores> {
        let (scenario, episodes) = (self.scenario(contender.mobility), self.surrogate.episodes());
        // The same episodes for every refit, so that the spread between refits is the calibration's and little else.
        let refit_episodes = self.surrogate.settings.policy.refit_episodes.min(episodes);
        let under = |refit: &Arc<OutcomeModel>| {
            Ok(mean(&scenario.with_outcomes(refit.clone()).evaluate(&contender.new, refit_episodes)?))
        };
        Ok(Scores {
            victims: scenario.evaluate(&contender.new, episodes)?,
            refit_means: self.refits.par_iter().map(under).collect::<Result<_>>()?,
        })
    }

    /// The contender's row; for the baseline, one for each mobility.
    pub fn rows(&self, contender: &Contender) -> Result<Vec<PolicyRow>> {
        let scores = match (contender.name.as_str(), contender.mobility) {
            (_, None) => self.baseline.clone(),
            ("pursue", Some(Mobility::Multi)) => self.pursuit.clone(),
            _ => self.scores(contender)?,
        };
        let (change, simulation_se, calibration_se) = scores.against(&self.baseline);
        let (vs_pursuit, vs_pursuit_simulation_se, _) = scores.against(&self.pursuit);
        let ((change_lo, change_hi), (vs_pursuit_lo, vs_pursuit_hi)) = (change.interval_95(), vs_pursuit.interval_95());
        let participants = |other: &Scores| {
            participants_per_arm(mean(&scores.victims) - mean(&other.victims), sd(&scores.victims), sd(&other.victims))
        };
        let beyond = self.coverage.shares_beyond(&self.scenario(contender.mobility), (contender.new)())?;
        let row = |&mobility: &Mobility| PolicyRow {
            model: self.model,
            policy: contender.name.clone(),
            mobility,
            condition: self.surrogate.condition.clone(),
            episodes: scores.victims.len(),
            victims_mean: mean(&scores.victims),
            victims_sd: sd(&scores.victims),
            change_pct: change.value,
            change_lo,
            change_hi,
            simulation_se,
            calibration_se,
            vs_pursuit_pct: vs_pursuit.value,
            vs_pursuit_lo,
            vs_pursuit_hi,
            vs_pursuit_simulation_se,
            participants_vs_none: participants(&self.baseline),
            participants_vs_pursuit: participants(&self.pursuit),
            uncovered_influence_share: beyond[0],
            uncovered_region_share: beyond[1],
            extrapolates: extrapolates(beyond),
            detail: contender.detail.clone(),
        };
        Ok(Mobility::ALL
            .iter()
            .filter(|&&mobility| contender.mobility.is_none_or(|own| own == mobility))
            .map(row)
            .collect())
    }

    /// Warns of the policies among `rows` that, under this model, go beyond the data.
    pub fn warn_of_extrapolation(&self, rows: &[PolicyRow], store: &Store) {
        let flagged: Vec<String> = (rows.iter().filter(|row| row.extrapolates && row.model == self.model))
            .map(|row| format!("{} ({})", row.policy, row.mobility.name()))
            .collect();
        if !flagged.is_empty() {
            store.warn(format!(
                "these policies spend much of their time at an influence above {:.2}, or in regions, that the VR data hardly cover: {}",
                self.coverage.most_influence,
                flagged.join(", ")
            ));
        }
    }
}

/// The outcome model, fitted again to participants drawn with replacement.
fn refits(surrogate: &Surrogate, model: ModelKind, seed: Seed) -> Result<Vec<Arc<OutcomeModel>>> {
    let (study, settings, episodes) = (&surrogate.study, &surrogate.settings, surrogate.study.all());
    let fitter = (model == ModelKind::Rate && settings.policy.refits > 0)
        .then(|| RateFitter::new(&study.building, &study.reach, &episodes, settings));
    let refit = |n: usize| match &fitter {
        Some(fitter) => Ok(surrogate.rate_outcomes(Arc::new(fitter.refit(seed.nth(n))))),
        None => surrogate.paper_outcomes(&calibrate::paper::fit(
            &study.building,
            &resample(&episodes, seed.nth(n)),
            settings,
        )?),
    };
    (0..settings.policy.refits).into_par_iter().map(|n| refit(n).map(Arc::new)).collect()
}
