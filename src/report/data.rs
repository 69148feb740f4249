//! The tables that the report shows, and the look-ups that several of its parts share.
//!
//! `docs/tables.md` describes every table and column.

use crate::building::RegionId;
use crate::config::{ModelKind, NO_ROBOTS, Settings};
use crate::error::Result;
use crate::tables::{self, Store};
use crate::text::joined;
use crate::vocabulary::{Forecaster, Outcome, Score};

/// The data set, in the tables on transitions, of external traces rather than participants.
pub const TRACES: &str = "traces";

/// The name of the policy that stands for having no robots.
pub const NO_ROBOTS_POLICY: &str = "none";

/// Every table that the report reads. A table whose stage did not run has no rows.
pub struct ReportTables {
    // The building and the logs.
    pub regions: Vec<tables::RegionRow>,
    pub floor_plan: Vec<tables::PlanRow>,
    pub inputs: Vec<tables::InputRow>,
    pub cohorts: Vec<tables::CohortRow>,
    pub cohort_profiles: Vec<tables::CohortProfileRow>,
    pub quality: Vec<tables::QualityRow>,
    pub occupancy: Vec<tables::OccupancyRow>,
    pub scales: Vec<tables::ScaleRow>,

    // The outcome models, and the effects of robots in them.
    pub diagnostics: Vec<tables::DiagnosticRow>,
    pub densities: Vec<tables::DensityRow>,
    pub robot_coefficients: Vec<tables::CoefficientRow>,
    pub effects: Vec<tables::EffectRow>,
    pub cohort_effects: Vec<tables::CohortEffectRow>,
    pub paper_effects: Vec<tables::PaperEffectRow>,
    pub route_effects: Vec<tables::RouteEffectRow>,
    pub standing_effects: Vec<tables::StandingRow>,
    pub dose_shapes: Vec<tables::DoseShapeRow>,
    pub smoke_profile: Vec<tables::SmokeProfileRow>,
    pub puff_profile: Vec<tables::PuffProfileRow>,

    // The transition models, which predict the next region.
    pub transition_summary: Vec<tables::TransitionSummaryRow>,
    pub transition_tests: Vec<tables::TransitionTestRow>,
    pub reliability: Vec<tables::ReliabilityRow>,
    pub training_curves: Vec<tables::TrainingRow>,
    pub feature_selection: Vec<tables::SelectionRow>,
    pub feature_ranking: Vec<tables::SelectionStepRow>,

    // Observed against simulated.
    pub checks: Vec<tables::CheckRow>,
    pub validation: Vec<tables::ValidationRow>,
    pub scores: Vec<tables::ScoreRow>,
    pub predictive_checks: Vec<tables::CurveRow>,
    pub region_shares: Vec<tables::ShareRow>,
    pub placebo: Vec<tables::PlaceboRow>,
    pub placebo_summary: Vec<tables::PlaceboSummaryRow>,
    pub cohort_checks: Vec<tables::CohortCheckRow>,
    pub backtests: Vec<tables::BacktestRow>,
    pub forecast_scores: Vec<tables::ForecastScoreRow>,
    pub forecast_checks: Vec<tables::ForecastCheckRow>,
    pub robot_behaviour: Vec<tables::RobotBehaviourRow>,
    pub time_use: Vec<tables::TimeUseRow>,
    pub dose_response: Vec<tables::DoseResponseRow>,
    pub victims_by_minute: Vec<tables::MinuteRow>,

    // The robots' policies.
    pub chase_search: Vec<tables::ChaseRow>,
    pub policies: Vec<tables::PolicyRow>,
    pub designs: Vec<tables::DesignRow>,
    pub sensitivity: Vec<tables::SensitivityRow>,
    pub yardsticks: Vec<tables::YardstickRow>,
    pub replay: Vec<tables::ReplayRow>,
    pub replay_points: Vec<tables::ReplayPointRow>,
    pub learning_curve: Vec<tables::LearningRow>,

    /// What changed since the previous calibration.
    pub changes: Vec<tables::ChangeRow>,
    /// The outcomes that the study records.
    pub outcomes: Vec<Outcome>,
    /// Whether plans are drawn with y running up, as on a map. A grid of the first format is drawn
    /// as its spreadsheet shows it, with y running down.
    pub y_runs_up: bool,
}

impl ReportTables {
    /// Reads the tables, without the rows that do not apply to this study.
    pub fn load(store: &Store, settings: &Settings) -> Result<Self> {
        let mut all = Self::read_unfiltered(store, settings)?;

        // The tables hold zeros for an outcome that was not recorded.
        let is_recorded = |outcome: Outcome| settings.logs.records(outcome);
        all.outcomes.retain(|&outcome| is_recorded(outcome));
        all.cohorts.retain(|row| is_recorded(row.outcome));
        all.validation.retain(|row| is_recorded(row.outcome));
        all.predictive_checks.retain(|row| is_recorded(row.outcome));
        all.effects.retain(|row| is_recorded(row.outcome));

        all.scales
            .retain(|row| settings.uses_measured_scale(row.setting));
        Ok(all)
    }

    fn read_unfiltered(store: &Store, settings: &Settings) -> Result<Self> {
        Ok(Self {
            regions: store.read_if_any(&tables::REGIONS)?,
            floor_plan: store.read_if_any(&tables::FLOOR_PLAN)?,
            inputs: store.read_if_any(&tables::INPUTS)?,
            cohorts: store.read_if_any(&tables::COHORTS)?,
            cohort_profiles: store.read_if_any(&tables::COHORT_PROFILES)?,
            quality: store.read_if_any(&tables::QUALITY)?,
            occupancy: store.read_if_any(&tables::OCCUPANCY)?,
            scales: store.read_if_any(&tables::SCALES)?,

            diagnostics: store.read_if_any(&tables::DIAGNOSTICS)?,
            densities: store.read_if_any(&tables::DENSITIES)?,
            robot_coefficients: store.read_if_any(&tables::ROBOT_COEFFICIENTS)?,
            effects: store.read_if_any(&tables::EFFECTS)?,
            cohort_effects: store.read_if_any(&tables::COHORT_EFFECTS)?,
            paper_effects: store.read_if_any(&tables::PAPER_EFFECTS)?,
            route_effects: store.read_if_any(&tables::ROUTE_EFFECTS)?,
            dose_shapes: store.read_if_any(&tables::DOSE_SHAPES)?,
            smoke_profile: store.read_if_any(&tables::SMOKE_PROFILE)?,

            transition_summary: store.read_if_any(&tables::TRANSITION_SUMMARY)?,
            transition_tests: store.read_if_any(&tables::TRANSITION_TESTS)?,
            reliability: store.read_if_any(&tables::RELIABILITY)?,
            training_curves: store.read_if_any(&tables::TRAINING_CURVES)?,
            feature_selection: store.read_if_any(&tables::FEATURE_SELECTION)?,
            feature_ranking: store.read_if_any(&tables::FEATURE_RANKING)?,

            checks: store.read_if_any(&tables::CHECKS)?,
            validation: store.read_if_any(&tables::VALIDATION)?,
            scores: store.read_if_any(&tables::SCORES)?,
            predictive_checks: store.read_if_any(&tables::PREDICTIVE_CHECKS)?,
            region_shares: store.read_if_any(&tables::REGION_SHARES)?,
            placebo: store.read_if_any(&tables::PLACEBO)?,
            placebo_summary: store.read_if_any(&tables::PLACEBO_POLICIES)?,
            cohort_checks: store.read_if_any(&tables::COHORT_CHECKS)?,
            backtests: store.read_if_any(&tables::BACKTESTS)?,
            forecast_scores: store.read_if_any(&tables::FORECAST_SCORES)?,
            forecast_checks: store.read_if_any(&tables::FORECAST_CHECKS)?,
            robot_behaviour: store.read_if_any(&tables::ROBOT_BEHAVIOUR)?,
            time_use: store.read_if_any(&tables::TIME_USE)?,
            dose_response: store.read_if_any(&tables::DOSE_RESPONSE)?,
            victims_by_minute: store.read_if_any(&tables::VICTIMS_BY_MINUTE)?,
            standing_effects: store.read_if_any(&tables::STANDING_EFFECTS)?,
            puff_profile: store.read_if_any(&tables::PUFF_PROFILE)?,

            chase_search: store.read_if_any(&tables::CHASE_SEARCH)?,
            policies: store.read_if_any(&tables::POLICIES)?,
            designs: store.read_if_any(&tables::DESIGNS)?,
            sensitivity: store.read_if_any(&tables::SENSITIVITY)?,
            yardsticks: store.read_if_any(&tables::YARDSTICKS)?,
            replay: store.read_if_any(&tables::REPLAY)?,
            replay_points: store.read_if_any(&tables::REPLAY_POINTS)?,
            learning_curve: store.read_if_any(&tables::LEARNING_CURVE)?,

            changes: store.read_if_any(&tables::CHANGES)?,
            outcomes: Outcome::OF_EPISODE.to_vec(),
            y_runs_up: settings.y_runs_up(),
        })
    }

    /// Whether the study records only where people went, and no shots.
    pub fn is_movement_alone(&self) -> bool {
        !self.outcomes.contains(&Outcome::Shots)
    }

    /// Whether any participant's total of this outcome is above zero. If not, there is nothing to
    /// test of it.
    pub fn has_any(&self, outcome: Outcome) -> bool {
        self.cohorts
            .iter()
            .any(|row| row.outcome == outcome && row.mean > 0.0)
    }

    /// Whether the policies were simulated with a standing effect whose shape came from the data.
    pub fn has_learned_dose_shape(&self) -> bool {
        let Some(policy) = self.policies.first() else {
            return false;
        };
        self.dose_shapes
            .iter()
            .any(|row| row.in_use && row.condition == policy.condition)
    }

    /// The participants on whom the transition models are compared: the control ones, if there
    /// are any.
    pub fn main_dataset(&self) -> Option<&str> {
        let rows = &self.transition_summary;
        if rows.iter().any(|row| row.dataset == NO_ROBOTS) {
            return Some(NO_ROBOTS);
        }
        let first = rows.iter().find(|row| row.dataset != TRACES)?;
        Some(&first.dataset)
    }

    /// A transition model's scores on all moves of a data set, easy and hard together.
    pub fn transition_scores(
        &self,
        dataset: &str,
        model: &str,
    ) -> Option<&tables::TransitionSummaryRow> {
        self.transition_summary
            .iter()
            .find(|row| row.dataset == dataset && row.model == model && row.difficulty == "all")
    }

    /// The size and lifetime of the puffs that the model uses; `None` where smoke spreads by hops.
    pub fn puffs_in_use(&self) -> Option<&tables::PuffProfileRow> {
        self.puff_profile.iter().find(|row| row.in_use)
    }

    /// A model's score on the held-out participants.
    pub fn score(&self, model: Forecaster, score: Score) -> Option<&tables::ScoreRow> {
        self.scores
            .iter()
            .find(|row| row.model == model && row.score == score)
    }

    /// The cohort checks that test something. An episode's length is set by the experimenter, so
    /// dwell is left out, and so is an outcome that is always zero.
    pub fn tested_cohort_checks(&self) -> impl Iterator<Item = &tables::CohortCheckRow> {
        self.cohort_checks
            .iter()
            .filter(|row| row.outcome != Outcome::Dwell && self.has_any(row.outcome))
    }

    /// How the frozen forecasts of victims fared, for the cohorts that met robots.
    pub fn scored_victim_forecasts(&self) -> impl Iterator<Item = &tables::ForecastScoreRow> {
        self.forecast_scores
            .iter()
            .filter(|row| row.outcome == Outcome::Victims.name() && row.policy != NO_ROBOTS_POLICY)
    }

    /// The policies under one model, from the fewest victims to the most. A policy that does the
    /// same with either mobility is listed once.
    pub fn ranked_policies(&self, model: ModelKind) -> Vec<&tables::PolicyRow> {
        let mut rows: Vec<_> = self
            .policies
            .iter()
            .filter(|row| row.model == model)
            .collect();
        rows.sort_by(|a, b| {
            let by_victims = a.victims_mean.total_cmp(&b.victims_mean);
            by_victims.then(a.policy.cmp(&b.policy))
        });
        rows.dedup_by(|a, b| a.policy == b.policy && a.victims_mean == b.victims_mean);
        rows
    }

    /// The results under the `rate` model of the recommended study's arms that have robots.
    pub fn recommended_policies(&self) -> Vec<&tables::PolicyRow> {
        let Some(design) = self.designs.iter().find(|row| row.recommended) else {
            return Vec::new();
        };
        let arms = [
            (design.policy.as_str(), design.mobility.name()),
            (design.against.as_str(), design.against_mobility.as_str()),
        ];

        let mut rows = Vec::new();
        for row in &self.policies {
            let is_arm = arms.contains(&(row.policy.as_str(), row.mobility.name()));
            if is_arm && row.model == ModelKind::Rate {
                rows.push(row);
            }
        }
        rows
    }

    /// A policy's name, followed by its mobility if that changes its result.
    pub fn policy_label(&self, row: &tables::PolicyRow) -> String {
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

    /// What a policy does, in words. Where it lists regions, those follow with their names.
    pub fn policy_description(&self, row: &tables::PolicyRow) -> String {
        let list = row.detail.split_once(' ');
        let Some((kind, rounds)) = list.filter(|_| lists_regions(&row.detail)) else {
            return row.behaviour.clone();
        };

        // The detail reads like `patrols 1 2, 3 4`: commas part the rounds, and spaces their stops.
        let mut described = Vec::new();
        for round in rounds.split(", ") {
            let stops = round.split(' ').map(|stop| match stop.parse() {
                Ok(id) => self.region_label(RegionId(id)),
                Err(_) => stop.to_owned(),
            });
            described.push(joined(stops, " → "));
        }
        format!("{} Their {kind}: {}.", row.behaviour, described.join("; "))
    }

    /// A reference figure to hold the policies against, such as the change observed in VR.
    pub fn yardstick(&self, name: &str) -> Option<&tables::YardstickRow> {
        self.yardsticks.iter().find(|row| row.yardstick == name)
    }

    /// A region's id, followed by its name if that adds anything.
    pub fn region_label(&self, id: RegionId) -> String {
        let region = self.regions.iter().find(|row| row.region == id);
        let name = region.map_or("", |row| row.name.as_str());

        if name.is_empty() || name == id.to_string() {
            id.to_string()
        } else {
            format!("{id} {name}")
        }
    }
}

/// Whether a policy's `detail` is a list of regions, such as `posts 103, 210`.
pub fn lists_regions(detail: &str) -> bool {
    matches!(
        detail.split_once(' '),
        Some(("goals" | "posts" | "patrols", _))
    )
}

/// Gathers rows into groups of equal key, in the order in which the keys first appear.
pub fn grouped<'a, R, K: PartialEq>(
    rows: impl IntoIterator<Item = &'a R>,
    key_of: impl Fn(&'a R) -> K,
) -> Vec<(K, Vec<&'a R>)> {
    let mut groups: Vec<(K, Vec<&R>)> = Vec::new();
    for row in rows {
        let key = key_of(row);
        // Rows of one key mostly come together, so the search begins with the latest group.
        match groups.iter_mut().rev().find(|(other, _)| *other == key) {
            Some((_, group)) => group.push(row),
            None => groups.push((key, vec![row])),
        }
    }
    groups
}
