//! A fair comparison of policies, which gives the rows of the `policies` table.
//!
//! Every policy meets the same episodes (common random numbers), under the fitted model and under
//! each refit of it. Each is then measured against three references: no robots, pursuit and racing.
//! To show what a result rests on, a policy is also played with β alone, and under each other shape
//! of the standing effect that the data allow.

use std::sync::Arc;

use super::candidate::{CandidatePolicy, ReferencePolicy};
use super::coverage::{Coverage, Extrapolation};
use super::scores::{ChangeInVictims, PolicyScores, percent_change};
use crate::config::{Mobility, ModelKind};
use crate::error::Result;
use crate::policy::refits::{OtherFits, RefitCache};
use crate::policy::strategy::Strategy;
use crate::policy::surrogate::Surrogate;
use crate::seed::Seed;
use crate::simulate::{Fleet, Paths, Scenario};
use crate::stats::{mean, sd};
use crate::tables::{PolicyRow, Store};

/// One episode in so many is played again under each other shape, and with β alone.
const EPISODES_PER_REPLAYED_EPISODE: usize = 4;

/// How many episodes of a policy are played. Under the other fits they are the first of those that
/// are played under the fitted model.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub episodes: usize,
    pub under_refits: usize,
    pub under_other_shapes: usize,
}

/// What every policy is played on under one outcome model: the episodes, robots and refits.
struct TestBed<'a> {
    surrogate: &'a Surrogate,
    without_robots: Scenario,
    single_floor: Arc<Fleet>,
    multi_floor: Arc<Fleet>,
    other_fits: &'a OtherFits,
}

impl TestBed<'_> {
    fn scenario(&self, mobility: Option<Mobility>) -> Scenario {
        let fleet = match mobility {
            None => return self.without_robots.clone(),
            Some(Mobility::Single) => &self.single_floor,
            Some(Mobility::Multi) => &self.multi_floor,
        };
        self.without_robots.with_fleet(fleet.clone())
    }

    /// The effort behind a row of the `policies` table.
    fn full_effort(&self) -> Effort {
        let episodes = self.surrogate.evaluation_episodes();
        let under_refits = self.surrogate.settings.policy.refit_episodes.min(episodes);

        Effort {
            episodes,
            under_refits,
            under_other_shapes: under_refits.max(episodes / EPISODES_PER_REPLAYED_EPISODE),
        }
    }

    /// Plays a policy of the `policies` table.
    fn play(&self, candidate: &CandidatePolicy) -> Result<PolicyScores> {
        let scenario = self.scenario(candidate.mobility);
        self.play_in(&candidate.strategy, &scenario, self.full_effort())
    }

    /// Plays a strategy under the fitted model, and under each of the other fits.
    fn play_in(
        &self,
        strategy: &Strategy,
        scenario: &Scenario,
        effort: Effort,
    ) -> Result<PolicyScores> {
        let victims = strategy.victims(scenario, effort.episodes)?;

        // Every refit meets the same episodes, so that the spread between refits is the
        // calibration's error and little else.
        let refit_means = strategy.map_cases(&self.other_fits.refits, |refit| {
            let victims = strategy.victims(&refit.apply(scenario), effort.under_refits)?;
            Ok(mean(&victims))
        })?;

        let fitted_mean = mean(&victims[..effort.under_other_shapes]);
        let shape_factors = strategy.map_cases(&self.other_fits.other_shapes, |outcomes| {
            let reshaped = scenario.with_outcomes(outcomes.clone());
            let victims = strategy.victims(&reshaped, effort.under_other_shapes)?;
            Ok(mean(&victims) / fitted_mean)
        })?;

        Ok(PolicyScores {
            victims,
            refit_means,
            refit_episodes: effort.under_refits,
            shape_factors,
            people: Some(self.surrogate.people_with_robots()),
        })
    }
}

/// The comparison of policies under one outcome model, with its reference policies already played.
pub struct Comparison<'a> {
    pub model: ModelKind,
    /// What the recorded robots did, against which a policy's behaviour is checked.
    pub coverage: Coverage,
    test_bed: TestBed<'a>,
    pub(super) no_robots: PolicyScores,
    pub(super) pursuit: PolicyScores,
    race: PolicyScores,
}

impl<'a> Comparison<'a> {
    /// One comparison for each outcome model, all on the same paths.
    pub fn for_each_model(
        surrogate: &'a Surrogate,
        refits: &'a RefitCache,
        refit_seed: Seed,
    ) -> Result<Vec<Self>> {
        let paths = Self::draw_paths(surrogate)?;
        ModelKind::ALL
            .iter()
            .map(|&model| Self::new(paths.clone(), model, surrogate, refits, refit_seed))
            .collect()
    }

    /// Draws the paths that every policy is judged on.
    pub fn draw_paths(surrogate: &Surrogate) -> Result<Arc<Paths>> {
        let scenario = surrogate.scenario(ModelKind::Rate, Mobility::Multi)?;
        let episodes = surrogate.evaluation_episodes();
        Ok(scenario.with_paths_drawn(episodes).paths)
    }

    /// Sets up the comparison on these paths, and plays the reference policies.
    pub fn new(
        paths: Arc<Paths>,
        model: ModelKind,
        surrogate: &'a Surrogate,
        refits: &'a RefitCache,
        refit_seed: Seed,
    ) -> Result<Self> {
        let mut without_robots = surrogate.scenario(model, Mobility::Multi)?.without_robots();
        without_robots.paths = paths;
        let test_bed = TestBed {
            surrogate,
            without_robots,
            single_floor: Arc::new(surrogate.fleet(Mobility::Single)),
            multi_floor: Arc::new(surrogate.fleet(Mobility::Multi)),
            other_fits: refits.get_or_fit(surrogate, model, refit_seed)?,
        };

        let no_robots = test_bed.play(&CandidatePolicy::no_robots())?;
        let pursuit = test_bed.play(&CandidatePolicy::pursuit())?;
        let race = test_bed.play(&CandidatePolicy::race(surrogate, model))?;
        let coverage = Coverage::new(surrogate, test_bed.without_robots.outcomes.puffs());

        Ok(Self {
            model,
            coverage,
            test_bed,
            no_robots,
            pursuit,
            race,
        })
    }

    /// The comparison's episodes, with robots of this mobility or, for `None`, without robots.
    pub fn scenario(&self, mobility: Option<Mobility>) -> Scenario {
        self.test_bed.scenario(mobility)
    }

    /// Plays a strategy in one of this comparison's scenarios, perhaps with other robots.
    pub(super) fn play(
        &self,
        strategy: &Strategy,
        scenario: &Scenario,
        effort: Effort,
    ) -> Result<PolicyScores> {
        self.test_bed.play_in(strategy, scenario, effort)
    }

    /// The changes from no robots and from `race`, for a strategy with other robots than the
    /// settings give.
    pub fn changes_with(&self, strategy: &Strategy, fleet: Fleet) -> Result<[ChangeInVictims; 2]> {
        let scenario = self.scenario(None).with_fleet(fleet);
        let scores = self.play(strategy, &scenario, self.test_bed.full_effort())?;
        Ok([
            scores.change_from(&self.no_robots),
            scores.change_from(&self.race),
        ])
    }

    /// The change in victims from no robots that β gives alone, without the standing effect.
    fn change_from_nearby_puffs(
        &self,
        candidate: &CandidatePolicy,
        scores: &PolicyScores,
    ) -> Result<ChangeInVictims> {
        let scenario = self.scenario(candidate.mobility);
        let Some(nearby_only) = scenario.outcomes.without_standing_effect() else {
            return Ok(percent_change(&scores.victims, &self.no_robots.victims));
        };

        let episodes = self.test_bed.full_effort().under_other_shapes;
        let victims = candidate
            .strategy
            .victims(&scenario.with_outcomes(nearby_only), episodes)?;
        Ok(percent_change(
            &victims,
            &self.no_robots.victims[..episodes],
        ))
    }

    /// Plays a policy, unless it is a reference policy, which has been played.
    pub fn scores(&self, candidate: &CandidatePolicy) -> Result<PolicyScores> {
        match candidate.reference {
            Some(ReferencePolicy::NoRobots) => Ok(self.no_robots.clone()),
            Some(ReferencePolicy::Pursuit) => Ok(self.pursuit.clone()),
            Some(ReferencePolicy::Race) => Ok(self.race.clone()),
            None => self.test_bed.play(candidate),
        }
    }

    /// Whether two policies differ only in a freedom to change floor that their robots never use.
    pub fn are_alike(&self, a: &CandidatePolicy, b: &CandidatePolicy) -> bool {
        let test_bed = &self.test_bed;
        match (&a.strategy, &b.strategy) {
            _ if a.name != b.name => false,
            (Strategy::Stay, Strategy::Stay) => true,
            (Strategy::Goals(goals), Strategy::Goals(_)) => {
                goals.routes(&test_bed.single_floor) == goals.routes(&test_bed.multi_floor)
            }
            _ => false,
        }
    }

    /// Plays a policy, and returns its [rows](Self::rows_from).
    pub fn rows(&self, candidate: &CandidatePolicy) -> Result<Vec<PolicyRow>> {
        self.rows_from(candidate, &self.scores(candidate)?)
    }

    /// The row of the `policies` table for a policy that has these scores.
    ///
    /// The baseline without robots has a row for each mobility, alike in all else.
    pub fn rows_from(
        &self,
        candidate: &CandidatePolicy,
        scores: &PolicyScores,
    ) -> Result<Vec<PolicyRow>> {
        let scenario = self.scenario(candidate.mobility);
        let extrapolation = self
            .coverage
            .extrapolation(&scenario, &candidate.strategy)?;
        let nearby = self.change_from_nearby_puffs(candidate, scores)?;

        let mobilities = match &candidate.mobility {
            Some(mobility) => std::slice::from_ref(mobility),
            None => Mobility::ALL,
        };
        Ok(mobilities
            .iter()
            .map(|&mobility| self.row(candidate, mobility, scores, &nearby, extrapolation))
            .collect())
    }

    fn row(
        &self,
        candidate: &CandidatePolicy,
        mobility: Mobility,
        scores: &PolicyScores,
        nearby: &ChangeInVictims,
        extrapolation: Extrapolation,
    ) -> PolicyRow {
        // Nobody met so little smoke, so the data cannot say that it has any lasting effect.
        let mut vs_none = scores.change_from(&self.no_robots);
        if extrapolation.has_next_to_no_smoke {
            vs_none.shapes_hi = vs_none.shapes_hi.max(nearby.value);

            // Unlike `max`, this leaves an unknown end unknown.
            if nearby.hi > vs_none.hi {
                vs_none.hi = nearby.hi;
            }
        }

        let vs_pursuit = scores.change_from(&self.pursuit);
        let vs_race = scores.change_from(&self.race);

        let surrogate = self.test_bed.surrogate;
        let flags = extrapolation.flags();
        PolicyRow {
            model: self.model,
            policy: candidate.name.clone(),
            mobility,
            detail: candidate.detail.clone(),
            behaviour: candidate.behaviour(),
            condition: surrogate.condition.clone(),
            batch: surrogate.batch.clone(),

            episodes: scores.victims.len(),
            victims_mean: mean(&scores.victims),
            victims_sd: sd(&scores.victims),

            change_pct: vs_none.value,
            change_lo: vs_none.lo,
            change_hi: vs_none.hi,
            simulation_se: vs_none.simulation_se,
            calibration_se: vs_none.calibration_se,

            nearby_pct: nearby.value,
            shapes_lo: vs_none.shapes_lo,
            shapes_hi: vs_none.shapes_hi,

            vs_pursuit_pct: vs_pursuit.value,
            vs_pursuit_lo: vs_pursuit.lo,
            vs_pursuit_hi: vs_pursuit.hi,
            vs_pursuit_simulation_se: vs_pursuit.simulation_se,

            vs_race_pct: vs_race.value,
            vs_race_lo: vs_race.lo,
            vs_race_hi: vs_race.hi,
            vs_race_shapes_lo: vs_race.shapes_lo,
            vs_race_shapes_hi: vs_race.shapes_hi,

            // Study sizes, first as if the effect were known, and then with its uncertainty.
            participants_vs_none: scores.participants_needed(&self.no_robots, 0.0),
            participants_vs_pursuit: scores.participants_needed(&self.pursuit, 0.0),
            participants_vs_race: scores.participants_needed(&self.race, 0.0),
            assured_vs_none: scores.participants_needed(&self.no_robots, vs_none.se()),
            assured_vs_race: scores.participants_needed(&self.race, vs_race.se()),

            uncovered_influence_share: extrapolation.influence_share,
            uncovered_region_share: extrapolation.region_share,
            exposure: extrapolation.exposure,
            exposure_sd: extrapolation.exposure_sd,
            extrapolates: !flags.is_empty(),
            beyond_data: flags.join(", "),
        }
    }

    /// Warns of the policies among `rows` that, under this model, go beyond the data.
    pub fn warn_of_extrapolation(&self, rows: &[PolicyRow], store: &Store) {
        let mut flagged = Vec::new();
        for row in rows {
            if row.extrapolates && row.model == self.model {
                let mobility = row.mobility.name();
                flagged.push(format!("{} ({mobility}: {})", row.policy, row.beyond_data));
            }
        }

        if !flagged.is_empty() {
            store.warn(format!(
                "these policies do what the recorded robots hardly did: {}",
                flagged.join("; ")
            ));
        }
    }
}
