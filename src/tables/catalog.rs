//! The columns of every table. They are public interface: add to them, never rename or remove. `docs/tables.md` has
//! their meaning.

use arrow_array::RecordBatch;

use super::ValidatedModel;
use super::row::{Field, Row, Table, rows};
use crate::building::RegionId;
use crate::config::{Level, MAIN_BATCH, Mobility, ModelKind};
use crate::vocabulary::{
    Forecaster, Measure, Outcome, PathKind, Scale, Score, SmokeForm, Thing, TrackKind, Verdict,
};

// ingest
rows! {
    RegionRow in REGIONS = "regions", TRACE_REGIONS = "trace_regions" {
        site: String, region: RegionId, name: String, group: String, neighbours: Vec<RegionId>, area: f64,
        cells: usize, floor: usize, centroid_row: f64, centroid_column: f64, robot_zones: String,
        is_outside: bool, is_entrance: bool, is_stair: bool, is_hallway: bool, is_classroom: bool, is_common: bool,
    }
    CrossingRow in CROSSINGS = "crossings" { from_region: RegionId, through: RegionId, to_region: RegionId, cells: f64 }
    /// A run of cells along one row of a floor's grid.
    PlanRow in FLOOR_PLAN = "floor_plan" { floor: usize, row: usize, column: usize, length: usize, region: RegionId }
    LogRow in LOGS = "logs" {
        cohort: String, participant: String, file: String, fingerprint: String, read_with: String,
        episode_digest: String, frames: usize, duration_s: f64, people: usize, on_plan_share: f64,
        repeated_frames: usize, missing_positions: usize, robots: usize, frames_without_robots: usize,
        robot_travel: f64, better_axes: String = String::new(), notes: String = String::new(),
    }
        ScaleRow in SCALES = "scales" { setting: Scale, value: f64, basis: String }
    InputRow in INPUTS = "inputs" { file: String, fingerprint: String }
    FrameRow in FRAMES = "frames" {
        cohort: String, participant: String, time_s: f64, region: Option<RegionId>, shots: usize, victims: usize,
        robots: Vec<RegionId>, living_in: Vec<RegionId>, visible_in: Vec<RegionId>, victims_in: Vec<RegionId>,
    }
    /// The participant's place in a frame, or a robot's.
    PositionRow in POSITIONS = "positions" {
        cohort: String, participant: String, frame: usize, time_s: f64, robot: Option<usize>,
        x: f64, y: f64, floor: usize, sees: Option<bool>,
    }
    TraceRow in TRACES = "traces" {
        trace: String, site: String, region: RegionId, targets: Vec<RegionId>, victims: Vec<RegionId>,
    }
}

// regionize
rows! {
    EventRow in EVENTS = "events" {
        cohort: String, participant: String, visit: usize, region: RegionId, start_s: f64, dwell_s: f64,
        shots: usize, victims: usize, influence: f64, bridged: bool, jump: bool, censored: bool,
        first_frame: usize, closing_frame: usize,
    }
    EpisodeRow in EPISODES = "episodes" {
        cohort: String, participant: String, condition: String, fold: usize, people: usize,
        visits: usize, dwell_s: f64, shots: usize, victims: usize, batch: String = MAIN_BATCH.to_owned(),
    }
    CohortRow in COHORTS = "cohorts" {
        cohort: String, condition: String, participants: usize, outcome: Outcome, mean: f64, sd: f64,
        batch: String = MAIN_BATCH.to_owned(),
    }
        OccupancyRow in OCCUPANCY = "occupancy" {
        region: RegionId, visits: usize, episodes: usize, dwell_s: f64, time_share: f64,
    }
    QualityRow in QUALITY = "quality" {
        cohort: String, participant: String, frames: usize, unlabelled_frames: usize, wall_clips: usize,
        bridges: usize, jumps: usize, gaps: usize,
    }
    ConnectionRow in MISSING_CONNECTIONS = "missing_connections" {
        from_region: RegionId, to_region: RegionId, hops: usize, jumps: usize, episodes: String,
    }
}

// calibrate
rows! {
    MomentRow in MOMENTS = "moments" {
        level: Level, key: String, outcome: Outcome, n: usize, mean: f64, sd: f64, mean_se: f64,
    }
    BoundRow in BOUNDS = "bounds" { region: RegionId, shortest_dwell_s: f64, most_victims: f64 }
    DiagnosticRow in DIAGNOSTICS = "diagnostics" {
        region: RegionId, outcome: Outcome, n: usize, skewness: f64, kde_peaks: usize, variance_reached: f64,
    }
    DensityRow in DENSITIES = "densities" { region: RegionId, outcome: Outcome, x: f64, density: f64 }
    CoefficientRow in ROBOT_COEFFICIENTS = "robot_coefficients" {
        condition: String, region: RegionId, outcome: Outcome, n: usize, slope: f64, k: f64,
    }
    /// One number of a fitted model.
    ParameterRow in RATE_PARAMETERS = "rate_parameters", ROBOT_PARAMETERS = "robot_parameters" { parameter: String, index: usize, value: f64 }
    EffectRow in EFFECTS = "effects" {
        condition: String, outcome: Outcome, beta: f64, beta_lo: f64, beta_hi: f64, beta_se: f64,
        beta_unadjusted: f64, region_sd: f64, participants: usize, smoke: SmokeForm = SmokeForm::Hops,
        beta_within: f64 = f64::NAN, within_lo: f64 = f64::NAN, within_hi: f64 = f64::NAN,
        cohorts_agree_p: f64 = f64::NAN, established: bool = false,
    }
    CohortEffectRow in COHORT_EFFECTS = "cohort_effects" {
        condition: String, cohort: String, outcome: Outcome, beta: f64, beta_lo: f64, beta_hi: f64, participants: usize,
    }
    StandingRow in STANDING_EFFECTS = "standing_effects" {
        condition: String, outcome: Outcome, group: String, observed_pct: f64, observed_lo: f64, observed_hi: f64,
        nearby_pct: f64, matched_pct: f64,
    }
    PuffProfileRow in PUFF_PROFILE = "puff_profile" {
        condition: String, size: f64, lifetime_s: f64, in_use: bool, log_likelihood_gain: f64, victims_change_pct: f64,
    }
    PaperEffectRow in PAPER_EFFECTS = "paper_effects" {
        condition: String, outcome: Outcome, change: f64, change_lo: f64, change_hi: f64,
    }
    RouteEffectRow in ROUTE_EFFECTS = "route_effects" {
        condition: String, moves: usize, beta: f64, beta_lo: f64, beta_hi: f64,
    }
    SmokeProfileRow in SMOKE_PROFILE = "smoke_profile" {
        condition: String, decay: f64, window_s: f64, configured: bool, log_likelihood_gain: f64,
        leaving_change_pct: f64, victims_change_pct: f64,
    }
    TransitionScoreRow in TRANSITION_SCORES = "transition_scores" {
        dataset: String, episode: String, model: String, moves: usize, accuracy: f64, log_loss: f64,
        easy_moves: usize, easy_accuracy: f64, easy_log_loss: f64,
        hard_moves: usize, hard_accuracy: f64, hard_log_loss: f64,
    }
    TransitionSummaryRow in TRANSITION_SUMMARY = "transition_summary" {
        dataset: String, model: String, difficulty: String, episodes: usize, moves: usize,
        accuracy: f64, accuracy_lo: f64, accuracy_hi: f64, log_loss: f64, log_loss_lo: f64, log_loss_hi: f64,
        episode_accuracy: f64, episode_accuracy_lo: f64, episode_accuracy_hi: f64,
    }
    TransitionTestRow in TRANSITION_TESTS = "transition_tests" {
        dataset: String, model: String, against: String, difference: f64, difference_lo: f64, difference_hi: f64,
        welch_p: f64, paired_p: f64,
    }
    ReliabilityRow in RELIABILITY = "reliability" { model: String, candidates: usize, predicted: f64, observed: f64 }
    TrainingRow in TRAINING_CURVES = "training_curves" {
        fold: String, epoch: usize, training_loss: f64, validation_loss: f64, validation_accuracy: f64,
    }
    SelectionRow in FEATURE_SELECTION = "feature_selection" {
        fold: usize, step: usize, feature: String, chosen: bool, validation_accuracy: f64, validation_log_loss: f64,
        test_moves: usize, test_accuracy: f64, test_log_loss: f64,
    }
    SelectionStepRow in FEATURE_RANKING = "feature_ranking" {
        step: usize, feature: String, mean_step: f64, test_accuracy: f64, test_accuracy_sd: f64, test_log_loss: f64,
    }
}

// simulate
rows! {
    SimulatedEpisodeRow in SIMULATED_EPISODES = "simulated_episodes" {
        episode: usize, visits: usize, dwell_s: f64, shots: usize, victims: usize,
    }
    SimulatedEventRow in SIMULATED_EVENTS = "simulated_events" {
        episode: usize, visit: usize, region: RegionId, start_s: f64, dwell_s: f64, shots: usize, victims: usize,
        influence: f64, censored: bool,
    }
}

// validate
rows! {
    ValidationRow in VALIDATION = "validation" {
        model: ValidatedModel, paths: PathKind, condition: String, outcome: Outcome, participants: usize, rollouts: usize,
        observed_mean: f64, observed_sd: f64, mean: f64, sd: f64, welch_p: f64, levene_p: f64,
        equivalent: bool, tost_p: f64, margin: f64, jsd: f64, jsd_floor: f64, jsd_floor_hi: f64,
        observed_rho: f64, rho: f64, visit_sd_ratio: f64, matched: bool = false,
    }
    ScoreRow in SCORES = "scores" {
        model: Forecaster, score: Score, value: f64, lo: f64, hi: f64,
        vs_resampled: f64, vs_resampled_lo: f64, vs_resampled_hi: f64, verdict: Verdict, participants: usize,
    }
    /// A point of a predictive check, with the band in which a study of the observed size would fall.
    CurveRow in PREDICTIVE_CHECKS = "predictive_checks" {
        model: ValidatedModel, check: String, outcome: Outcome, x: f64, observed: f64, simulated: f64, lo: f64, hi: f64,
    }
    ShareRow in REGION_SHARES = "region_shares" {
        model: ValidatedModel, outcome: Outcome, region: RegionId, observed: f64, simulated: f64,
    }
    PlaceboRow in PLACEBO = "placebo" {
        model: ModelKind, split: usize, change_pct: f64, policy: String = "pursue".to_owned(),
    }
    PlaceboSummaryRow in PLACEBO_SUMMARY = "placebo_summary", PLACEBO_POLICIES = "placebo_policies" {
        model: ModelKind, splits: usize, change_pct: f64, change_lo: f64, change_hi: f64, split_sd: f64, passed: bool,
        policy: String = "pursue".to_owned(), study_lo: f64 = f64::NAN, study_hi: f64 = f64::NAN,
        verdict: Verdict = Verdict::Untested,
    }
    BacktestRow in BACKTESTS = "backtests" {
        model: ModelKind, cohort: String, policy: String, outcome: Outcome, observed_mean: f64, predicted_mean: f64,
        predicted_lo: f64, predicted_hi: f64, agrees: bool, without_robots: f64, participants: usize,
    }
        ForecastScoreRow in FORECAST_SCORES = "forecast_scores" {
        forecast: String, cohort: String, outcome: String, observed_mean: f64, predicted_mean: f64, predicted_lo: f64,
        predicted_hi: f64, agrees: bool, scene_agrees: bool, policy: String, participants: usize, p: f64, seal: String,
    }
    ForecastCheckRow in FORECAST_CHECKS = "forecast_checks" {
        forecast: String, cohort: String, measure: String, observed: f64, expected: f64, lo: f64, hi: f64, agrees: bool,
    }
    RobotBehaviourRow in ROBOT_BEHAVIOUR = "robot_behaviour" {
        cohort: String, policy: String, paths: TrackKind, measure: Measure, observed: f64, simulated: f64,
    }
    TimeUseRow in TIME_USE = "time_use" {
        condition: String, group: String, seconds: f64, control_seconds: f64,
        difference: f64, difference_lo: f64, difference_hi: f64, p: f64, adjusted_p: f64, simulated_difference: f64,
    }
    CohortCheckRow in COHORT_CHECKS = "cohort_checks" {
        cohort: String, outcome: Outcome, observed_mean: f64, predicted_mean: f64, predicted_lo: f64,
        predicted_hi: f64, agrees: bool, basis: String, across_batches: bool = false,
    }
}

// policy and learn
rows! {
    /// `policies` is the other two together.
    PolicyRow in POLICIES = "policies", SCRIPTED_POLICIES = "parts/scripted_policies", LEARNED_POLICIES = "parts/learned_policies" {
        model: ModelKind, policy: String, mobility: Mobility, condition: String, episodes: usize,
        victims_mean: f64, victims_sd: f64, change_pct: f64, change_lo: f64, change_hi: f64,
        simulation_se: f64, calibration_se: f64,
        vs_pursuit_pct: f64, vs_pursuit_lo: f64, vs_pursuit_hi: f64, vs_pursuit_simulation_se: f64,
        participants_vs_none: f64, participants_vs_pursuit: f64,
        uncovered_influence_share: f64, uncovered_region_share: f64, extrapolates: bool, detail: String,
        batch: String = MAIN_BATCH.to_owned(),
        vs_race_pct: f64 = f64::NAN, vs_race_lo: f64 = f64::NAN, vs_race_hi: f64 = f64::NAN,
        participants_vs_race: f64 = f64::NAN, beyond_data: String = String::new(),
        assured_vs_none: f64 = f64::NAN, assured_vs_race: f64 = f64::NAN,
    }
    ChaseRow in CHASE_SEARCH = "chase_search" {
        stand_off: f64, lead_s: f64, hurries: bool, victims_mean: f64, vs_race_pct: f64, beyond_data: String,
    }
    SensitivityRow in SENSITIVITY = "sensitivity" {
        policy: String, factor: String, value: f64, change_pct: f64, change_lo: f64, change_hi: f64,
    }
    /// A yardstick for the policies that is not itself a policy.
    YardstickRow in YARDSTICKS = "yardsticks" { yardstick: String, change_pct: f64, change_lo: f64, change_hi: f64 }
    ReplayRow in REPLAY = "replay" {
        policy: String, time_s: f64, region: RegionId, robots: Vec<RegionId>, victims: f64, smoke_pct: String,
    }
    /// A place in the replay, in cells from the corner of the plan. A puff is there from `time_s` until `until_s`.
    ReplayPointRow in REPLAY_POINTS = "replay_points" {
        policy: String, time_s: f64, until_s: f64, thing: Thing, robot: Option<usize>, sees: Option<bool>,
        floor: usize, row: f64, column: f64, size: f64,
    }
    LearningRow in LEARNING_CURVE = "learning_curve" {
        episode: usize, epsilon: f64, reward: f64, victims: f64, greedy_victims: f64, pursuit_victims: f64,
    }
}

// every stage, and the history
rows! {
    NoticeRow in { kind: String, message: String }
    ChangeRow in CHANGES = "history/changes" {
        kind: String, subject: String, before: f64, after: f64, message: String,
    }
}
