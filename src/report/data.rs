//! The tables that the report shows. One whose stage did not run has no rows.

use crate::config::{Mobility, ModelKind, NO_ROBOTS};
use crate::error::Result;
use crate::tables::{
    CHANGES, COHORT_CHECKS, COHORTS, ChangeRow, CoefficientRow, CohortCheckRow, CohortRow, CurveRow, DENSITIES,
    DIAGNOSTICS, DensityRow, DiagnosticRow, EFFECTS, EffectRow, FEATURE_RANKING, FEATURE_SELECTION, FLOOR_PLAN, INPUTS,
    InputRow, LEARNING_CURVE, LearningRow, PAPER_EFFECTS, PLACEBO, PLACEBO_SUMMARY, POLICIES, PREDICTIVE_CHECKS,
    PaperEffectRow, PlaceboRow, PlaceboSummaryRow, PlanRow, PolicyRow, QUALITY, QualityRow, REGION_SHARES, REGIONS,
    RELIABILITY, REPLAY, ROBOT_COEFFICIENTS, ROUTE_EFFECTS, RegionRow, ReliabilityRow, ReplayRow, RouteEffectRow,
    SENSITIVITY, SMOKE_PROFILE, SelectionRow, SelectionStepRow, SensitivityRow, ShareRow, SmokeProfileRow, Store,
    TRAINING_CURVES, TRANSITION_SUMMARY, TRANSITION_TESTS, TrainingRow, TransitionSummaryRow, TransitionTestRow,
    VALIDATION, ValidationRow, YARDSTICKS, YardstickRow,
};

macro_rules! data {
    ($($field:ident: $row:ty = $table:ident,)*) => {
        pub struct Data { $(pub $field: Vec<$row>,)* }

        impl Data {
            pub fn load(store: &Store) -> Result<Self> {
                Ok(Self { $($field: store.read_if_any(&$table)?,)* })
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
    diagnostics: DiagnosticRow = DIAGNOSTICS,
    densities: DensityRow = DENSITIES,
    coefficients: CoefficientRow = ROBOT_COEFFICIENTS,
    effects: EffectRow = EFFECTS,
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
    curves: CurveRow = PREDICTIVE_CHECKS,
    shares: ShareRow = REGION_SHARES,
    placebo: PlaceboRow = PLACEBO,
    placebo_summary: PlaceboSummaryRow = PLACEBO_SUMMARY,
    cohort_checks: CohortCheckRow = COHORT_CHECKS,
    policies: PolicyRow = POLICIES,
    sensitivity: SensitivityRow = SENSITIVITY,
    yardsticks: YardstickRow = YARDSTICKS,
    replay: ReplayRow = REPLAY,
    learning: LearningRow = LEARNING_CURVE,
    changes: ChangeRow = CHANGES,
}

pub const TRACES: &str = "traces";

impl Data {
    /// The participants on whom the transition models are compared: the control ones, if there are any.
    pub fn main_dataset(&self) -> Option<&str> {
        let names = || self.transitions.iter().map(|row| row.dataset.as_str());
        names().find(|&name| name == NO_ROBOTS).or_else(|| names().find(|&name| name != TRACES))
    }

    pub fn policy(&self, model: ModelKind, policy: &str, mobility: Mobility) -> Option<&PolicyRow> {
        self.policies.iter().find(|row| row.model == model && row.policy == policy && row.mobility == mobility)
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
