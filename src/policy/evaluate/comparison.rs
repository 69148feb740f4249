//! A fair comparison: every policy meets the same episodes, under the fitted model and under refits of it.

#![allow(missing_docs, reason = "not public interface")]

use std::sync::Arc;

use super::coverage::Coverage;
use crate::building::Region;
use crate::config::{Mobility, ModelKind};
use crate::error::Result;
use crate::policy::refits::{Refit, Refits};
use crate::policy::strategy::Strategy;
use crate::policy::surrogate::Surrogate;
use crate::seed::Seed;
use crate::simulate::{Chase, Fleet, Paths, Scenario, Script};
use crate::stats::{Estimate, mean, participants_per_arm, sample_variance, sd};
use crate::tables::{PolicyRow, Store};
use crate::text::joined;

/// The contenders that every other is measured against.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Yardstick {
    NoRobots,
    Pursuit,
    Race,
}

/// A policy with its name. `mobility` is `None` for the baseline without robots.
#[derive(Clone)]
pub struct Contender {
    pub name: String,
    pub mobility: Option<Mobility>,
    pub detail: String,
    pub strategy: Strategy,
    yardstick: Option<Yardstick>,
}

impl Contender {
    pub fn new(name: &str, mobility: Mobility, strategy: Strategy) -> Self {
        Self {
            name: name.into(),
            mobility: Some(mobility),
            detail: String::new(),
            strategy,
            yardstick: None,
        }
    }

    pub fn no_robots() -> Self {
        Self {
            mobility: None,
            yardstick: Some(Yardstick::NoRobots),
            ..Self::new("none", Mobility::Multi, Strategy::Stay)
        }
    }

    /// Multi-floor pursuit: the best of the paper's strategies.
    pub fn pursuit() -> Self {
        Self {
            yardstick: Some(Yardstick::Pursuit),
            ..Self::new("pursue", Mobility::Multi, Strategy::Pursue)
        }
    }

    pub fn scripted(name: &str, script: Script, surrogate: &Surrogate, model: ModelKind) -> Self {
        let in_space = surrogate.is_in_space(model);
        let detail = match script {
            Script::Chase(chase) if in_space => chase.to_string(),
            Script::Chase(_) => "by regions, as single-floor pursuit or interception".into(),
            _ => String::new(),
        };
        Self::new(
            name,
            script.mobility(),
            Strategy::of_script(&script, in_space, &surrogate.fitted.transitions),
        )
        .with_detail(detail)
    }

    /// The better of the two behaviours that were tried in VR.
    pub fn race(surrogate: &Surrogate, model: ModelKind) -> Self {
        let script = Script::Chase(Chase::race(&surrogate.settings.robots));
        Self {
            yardstick: Some(Yardstick::Race),
            ..Self::scripted("race", script, surrogate, model)
        }
    }

    pub fn with_detail(self, detail: String) -> Self {
        Self { detail, ..self }
    }
}

pub fn listed(what: &str, surrogate: &Surrogate, regions: &[Region]) -> String {
    format!(
        "{what} {}",
        joined(surrogate.study.building.ids(regions), ", ")
    )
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
    Estimate {
        value: 100.0 * (ratio.value - 1.0),
        se: 100.0 * ratio.se,
        ..ratio
    }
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
        let calibration_se = if refits.len() < 2 {
            f64::NAN
        } else {
            sample_variance(&refits).sqrt()
        };
        let whole = if calibration_se > 0.0 {
            simulated.with_error(calibration_se, refits.len() as f64 - 1.0)
        } else {
            simulated
        };
        (whole, simulated.se, calibration_se)
    }
}

/// The episodes, fleets and refits of one outcome model.
struct Ground<'a> {
    surrogate: &'a Surrogate,
    /// Without robots.
    scenario: Scenario,
    single_floor: Arc<Fleet>,
    multi_floor: Arc<Fleet>,
    refits: &'a [Refit],
}

impl Ground<'_> {
    fn scenario(&self, mobility: Option<Mobility>) -> Scenario {
        match mobility {
            None => self.scenario.clone(),
            Some(Mobility::Single) => self.scenario.with_fleet(self.single_floor.clone()),
            Some(Mobility::Multi) => self.scenario.with_fleet(self.multi_floor.clone()),
        }
    }

    fn scores(&self, contender: &Contender) -> Result<Scores> {
        let scenario = self.scenario(contender.mobility);
        let episodes = self.surrogate.episodes();
        // The same episodes for every refit, so that the spread between refits is the calibration's and little else.
        let refit_episodes = self.surrogate.settings.policy.refit_episodes.min(episodes);
        let under = |refit: &Refit| {
            Ok(mean(
                &contender
                    .strategy
                    .victims(&refit.apply(&scenario), refit_episodes)?,
            ))
        };
        Ok(Scores {
            victims: contender.strategy.victims(&scenario, episodes)?,
            refit_means: contender.strategy.in_each(self.refits, under)?,
        })
    }
}

/// One outcome model's test bed.
pub struct Comparison<'a> {
    pub model: ModelKind,
    ground: Ground<'a>,
    pub coverage: Coverage,
    pub baseline: Scores,
    pub pursuit: Scores,
    race: Scores,
}

impl<'a> Comparison<'a> {
    /// One for each outcome model, on the same paths.
    pub fn both(surrogate: &'a Surrogate, refits: &'a Refits, seed: Seed) -> Result<Vec<Self>> {
        let paths = Self::paths(surrogate)?;
        ModelKind::ALL
            .iter()
            .map(|&model| Self::on(paths.clone(), model, surrogate, refits, seed))
            .collect()
    }

    /// Those that every policy is judged on.
    pub fn paths(surrogate: &Surrogate) -> Result<Arc<Paths>> {
        Ok(surrogate
            .scenario(ModelKind::Rate, Mobility::Multi)?
            .with_paths_drawn(surrogate.episodes())
            .paths)
    }

    pub fn on(
        paths: Arc<Paths>,
        model: ModelKind,
        surrogate: &'a Surrogate,
        refits: &'a Refits,
        seed: Seed,
    ) -> Result<Self> {
        let ground = Ground {
            surrogate,
            scenario: Scenario {
                paths,
                ..surrogate.scenario(model, Mobility::Multi)?.without_robots()
            },
            single_floor: Arc::new(surrogate.fleet(Mobility::Single)),
            multi_floor: Arc::new(surrogate.fleet(Mobility::Multi)),
            refits: refits.of(surrogate, model, seed)?,
        };
        let baseline = ground.scores(&Contender::no_robots())?;
        let pursuit = ground.scores(&Contender::pursuit())?;
        let race = ground.scores(&Contender::race(surrogate, model))?;
        let coverage = Coverage::of(surrogate, ground.scenario.outcomes.puffs());
        Ok(Self {
            model,
            ground,
            coverage,
            baseline,
            pursuit,
            race,
        })
    }

    pub fn scenario(&self, mobility: Option<Mobility>) -> Scenario {
        self.ground.scenario(mobility)
    }

    /// The contender's row; for the baseline, one for each mobility.
    pub fn rows(&self, contender: &Contender) -> Result<Vec<PolicyRow>> {
        let scores = match contender.yardstick {
            Some(Yardstick::NoRobots) => self.baseline.clone(),
            Some(Yardstick::Pursuit) => self.pursuit.clone(),
            Some(Yardstick::Race) => self.race.clone(),
            None => self.ground.scores(contender)?,
        };
        let (change, simulation_se, calibration_se) = scores.against(&self.baseline);
        let (vs_pursuit, vs_pursuit_simulation_se, _) = scores.against(&self.pursuit);
        let (change_lo, change_hi) = change.interval_95();
        let (vs_pursuit_lo, vs_pursuit_hi) = vs_pursuit.interval_95();
        let (vs_race, ..) = scores.against(&self.race);
        let (vs_race_lo, vs_race_hi) = vs_race.interval_95();
        let participants = |other: &Scores, doubt_pct: f64| {
            let difference = mean(&scores.victims) - mean(&other.victims);
            let doubt = doubt_pct / 100.0 * mean(&other.victims);
            participants_per_arm(difference, doubt, sd(&scores.victims), sd(&other.victims))
        };
        let beyond = self
            .coverage
            .shares_beyond(&self.scenario(contender.mobility), &contender.strategy)?;
        let row = |&mobility: &Mobility| PolicyRow {
            model: self.model,
            policy: contender.name.clone(),
            mobility,
            condition: self.ground.surrogate.condition.clone(),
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
            participants_vs_none: participants(&self.baseline, 0.0),
            participants_vs_pursuit: participants(&self.pursuit, 0.0),
            uncovered_influence_share: beyond.influence,
            uncovered_region_share: beyond.regions,
            extrapolates: !beyond.flags().is_empty(),
            detail: contender.detail.clone(),
            batch: self.ground.surrogate.batch.clone(),
            vs_race_pct: vs_race.value,
            vs_race_lo,
            vs_race_hi,
            participants_vs_race: participants(&self.race, 0.0),
            beyond_data: beyond.flags().join(", "),
            assured_vs_none: participants(&self.baseline, change.se),
            assured_vs_race: participants(&self.race, vs_race.se),
        };
        Ok(Mobility::ALL
            .iter()
            .filter(|&&mobility| contender.mobility.is_none_or(|own| own == mobility))
            .map(row)
            .collect())
    }

    /// Warns of the policies among `rows` that, under this model, go beyond the data.
    pub fn warn_of_extrapolation(&self, rows: &[PolicyRow], store: &Store) {
        let flagged: Vec<String> = (rows
            .iter()
            .filter(|row| row.extrapolates && row.model == self.model))
        .map(|row| {
            format!(
                "{} ({}: {})",
                row.policy,
                row.mobility.name(),
                row.beyond_data
            )
        })
        .collect();
        if !flagged.is_empty() {
            store.warn(format!(
                "these policies do what the recorded robots hardly did: {}",
                flagged.join("; ")
            ));
        }
    }
}
