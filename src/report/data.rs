//! The tables that the report shows. One whose stage did not run has no rows.

use crate::building::RegionId;
use crate::config::{ModelKind, NO_ROBOTS, Settings};
use crate::error::Result;
use crate::tables::{
    BACKTESTS, BacktestRow, CHANGES, CHASE_SEARCH, COHORT_CHECKS, COHORT_EFFECTS, COHORTS,
    ChangeRow, ChaseRow, CoefficientRow, CohortCheckRow, CohortEffectRow, CohortRow, CurveRow,
    DENSITIES, DIAGNOSTICS, DensityRow, DiagnosticRow, EFFECTS, EffectRow, FEATURE_RANKING,
    FEATURE_SELECTION, FLOOR_PLAN, FORECAST_CHECKS, FORECAST_SCORES, ForecastCheckRow,
    ForecastScoreRow, INPUTS, InputRow, LEARNING_CURVE, LearningRow, OCCUPANCY, OccupancyRow,
    PAPER_EFFECTS, PLACEBO, PLACEBO_POLICIES, POLICIES, PREDICTIVE_CHECKS, PUFF_PROFILE,
    PaperEffectRow, PlaceboRow, PlaceboSummaryRow, PlanRow, PolicyRow, PuffProfileRow, QUALITY,
    QualityRow, REGION_SHARES, REGIONS, RELIABILITY, REPLAY, REPLAY_POINTS, ROBOT_BEHAVIOUR,
    ROBOT_COEFFICIENTS, ROUTE_EFFECTS, RegionRow, ReliabilityRow, ReplayPointRow, ReplayRow,
    RobotBehaviourRow, RouteEffectRow, SCALES, SCORES, SENSITIVITY, SMOKE_PROFILE,
    STANDING_EFFECTS, ScaleRow, ScoreRow, SelectionRow, SelectionStepRow, SensitivityRow, ShareRow,
    SmokeProfileRow, StandingRow, Store, TIME_USE, TRAINING_CURVES, TRANSITION_SUMMARY,
    TRANSITION_TESTS, TimeUseRow, TrainingRow, TransitionSummaryRow, TransitionTestRow, VALIDATION,
    ValidationRow, YARDSTICKS, YardstickRow,
};
use crate::text::joined;
use crate::vocabulary::{Forecaster, Outcome, Score};

macro_rules! data {
    ($($field:ident: $row:ty = $table:ident,)*) => {
        pub struct Data {
            $(pub $field: Vec<$row>,)*
            /// The outcomes that the study records.
            pub outcomes: Vec<Outcome>,
            /// As on a map. A grid of the first format is drawn as its spreadsheet shows it.
            pub y_runs_up: bool,
        }

        impl Data {
            fn read(store: &Store, outcomes: Vec<Outcome>, y_runs_up: bool) -> Result<Self> {
                Ok(Self { $($field: store.read_if_any(&$table)?,)* outcomes, y_runs_up })
            }
        }
    };
}

data! {
    regions: RegionRow = REGIONS,
    plan: PlanRow = FLOOR_PLAN,
    inputs: InputRow = INPUTS,
    cohorts: CohortRow = COHORTS,
    quality: QualityRow = QUALITY,
    occupancy: OccupancyRow = OCCUPANCY,
    scales: ScaleRow = SCALES,
    diagnostics: DiagnosticRow = DIAGNOSTICS,
    densities: DensityRow = DENSITIES,
    coefficients: CoefficientRow = ROBOT_COEFFICIENTS,
    effects: EffectRow = EFFECTS,
    cohort_effects: CohortEffectRow = COHORT_EFFECTS,
    paper_effects: PaperEffectRow = PAPER_EFFECTS,
    route_effects: RouteEffectRow = ROUTE_EFFECTS,
    smoke_profile: SmokeProfileRow = SMOKE_PROFILE,
    transitions: TransitionSummaryRow = TRANSITION_SUMMARY,
    transition_tests: TransitionTestRow = TRANSITION_TESTS,
    reliability: ReliabilityRow = RELIABILITY,
    training: TrainingRow = TRAINING_CURVES,
    selection: SelectionRow = FEATURE_SELECTION,
    feature_ranking: SelectionStepRow = FEATURE_RANKING,
    validation: ValidationRow = VALIDATION,
    scores: ScoreRow = SCORES,
    curves: CurveRow = PREDICTIVE_CHECKS,
    shares: ShareRow = REGION_SHARES,
    placebo: PlaceboRow = PLACEBO,
    placebo_summary: PlaceboSummaryRow = PLACEBO_POLICIES,
    cohort_checks: CohortCheckRow = COHORT_CHECKS,
    backtests: BacktestRow = BACKTESTS,
    forecast_scores: ForecastScoreRow = FORECAST_SCORES,
    forecast_checks: ForecastCheckRow = FORECAST_CHECKS,
    robot_behaviour: RobotBehaviourRow = ROBOT_BEHAVIOUR,
    time_use: TimeUseRow = TIME_USE,
    standing: StandingRow = STANDING_EFFECTS,
    puff_profile: PuffProfileRow = PUFF_PROFILE,
    chases: ChaseRow = CHASE_SEARCH,
    policies: PolicyRow = POLICIES,
    sensitivity: SensitivityRow = SENSITIVITY,
    yardsticks: YardstickRow = YARDSTICKS,
    replay: ReplayRow = REPLAY,
    replay_points: ReplayPointRow = REPLAY_POINTS,
    learning: LearningRow = LEARNING_CURVE,
    changes: ChangeRow = CHANGES,
}

pub const TRACES: &str = "traces";

impl Data {
    /// The tables hold zeros for an outcome that was not recorded. The report leaves those rows out.
    pub fn load(store: &Store, settings: &Settings) -> Result<Self> {
        let is_recorded = |outcome: Outcome| settings.logs.records(outcome);
        let mut data = Self::read(
            store,
            Outcome::OF_EPISODE
                .into_iter()
                .filter(|&outcome| is_recorded(outcome))
                .collect(),
            settings.y_runs_up(),
        )?;
        data.cohorts.retain(|row| is_recorded(row.outcome));
        data.validation.retain(|row| is_recorded(row.outcome));
        data.curves.retain(|row| is_recorded(row.outcome));
        data.effects.retain(|row| is_recorded(row.outcome));
        data.scales
            .retain(|row| settings.uses_measured(row.setting));
        Ok(data)
    }

    pub fn is_movement_alone(&self) -> bool {
        !self.outcomes.contains(&Outcome::Shots)
    }

    /// The participants on whom the transition models are compared: the control ones, if there are any.
    pub fn main_dataset(&self) -> Option<&str> {
        let names = || self.transitions.iter().map(|row| row.dataset.as_str());
        names()
            .find(|&name| name == NO_ROBOTS)
            .or_else(|| names().find(|&name| name != TRACES))
    }

    /// A transition model's scores on all moves.
    pub fn accuracy(&self, dataset: &str, model: &str) -> Option<&TransitionSummaryRow> {
        self.transitions
            .iter()
            .find(|row| row.dataset == dataset && row.model == model && row.difficulty == "all")
    }

    /// The puffs in use; `None` where smoke spreads by hops.
    pub fn puffs(&self) -> Option<&PuffProfileRow> {
        self.puff_profile.iter().find(|row| row.in_use)
    }

    /// The policies under one model, best first. One that does the same with either mobility is there once.
    pub fn ranked_policies(&self, model: ModelKind) -> Vec<&PolicyRow> {
        let mut rows: Vec<&PolicyRow> = self
            .policies
            .iter()
            .filter(|row| row.model == model)
            .collect();
        rows.sort_by(|a, b| {
            a.victims_mean
                .total_cmp(&b.victims_mean)
                .then(a.policy.cmp(&b.policy))
        });
        rows.dedup_by(|a, b| a.policy == b.policy && a.victims_mean == b.victims_mean);
        rows
    }

    /// Its name, with its mobility if that matters.
    pub fn policy_label(&self, row: &PolicyRow) -> String {
        let namesakes = self
            .ranked_policies(row.model)
            .iter()
            .filter(|other| other.policy == row.policy)
            .count();
        if namesakes > 1 {
            format!("{}, {}", row.policy, row.mobility.name())
        } else {
            row.policy.clone()
        }
    }

    /// Whether any participant had any. If not, there is nothing to test of it.
    pub fn has_any(&self, outcome: Outcome) -> bool {
        self.cohorts
            .iter()
            .any(|row| row.outcome == outcome && row.mean > 0.0)
    }

    /// An episode's length is set, so it is no test.
    pub fn tested_cohort_checks(&self) -> impl Iterator<Item = &CohortCheckRow> {
        self.cohort_checks
            .iter()
            .filter(|row| row.outcome != Outcome::Dwell && self.has_any(row.outcome))
    }

    pub fn score(&self, model: Forecaster, score: Score) -> Option<&ScoreRow> {
        self.scores
            .iter()
            .find(|row| row.model == model && row.score == score)
    }

    /// A region's id with its name.
    pub fn region_label(&self, id: RegionId) -> String {
        let name = self
            .regions
            .iter()
            .find(|row| row.region == id)
            .map_or("", |row| row.name.as_str());
        if name.is_empty() || name == id.to_string() {
            id.to_string()
        } else {
            format!("{id} {name}")
        }
    }

    /// What a policy is. Those that list regions get their names.
    pub fn description(&self, policy: &PolicyRow) -> String {
        let Some((kind @ ("goals" | "posts" | "patrols"), stops)) = policy.detail.split_once(' ')
        else {
            return policy.detail.replace('`', "");
        };
        let label = |id: &str| {
            id.parse()
                .map_or(id.to_owned(), |id| self.region_label(RegionId(id)))
        };
        format!(
            "{kind}: {}",
            joined(
                stops
                    .split(", ")
                    .map(|round| joined(round.split(' ').map(label), " → ")),
                "; "
            )
        )
    }

    pub fn yardstick(&self, name: &str) -> Option<&YardstickRow> {
        self.yardsticks.iter().find(|row| row.yardstick == name)
    }
}

/// Rows in groups of equal key, in the order in which the keys first appear.
pub fn grouped<'a, R, K: PartialEq>(
    rows: impl IntoIterator<Item = &'a R>,
    key: impl Fn(&'a R) -> K,
) -> Vec<(K, Vec<&'a R>)> {
    let mut groups: Vec<(K, Vec<&R>)> = Vec::new();
    for row in rows {
        let own = key(row);
        match groups.iter_mut().rev().find(|(other, _)| *other == own) {
            Some((_, group)) => group.push(row),
            None => groups.push((own, vec![row])),
        }
    }
    groups
}
