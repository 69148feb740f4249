//! Every setting and its default. `docs/settings.md` explains them, and a test keeps it in step.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Names;
use crate::building::RegionId;
use crate::vocabulary::{Scale, choice};

/// A section in which every key has a default and no unknown key is allowed.
macro_rules! section {
    ($name:ident { $($(#[$doc:meta])* $key:ident: $kind:ty $(= $default:expr)?),* $(,)? }) => {
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct $name { $($(#[$doc])* pub $key: $kind,)* }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: section!(@default $($default)?),)* }
            }
        }
    };
    (@default) => { Default::default() };
    (@default $value:expr) => { $value };
}

choice!(
    /// An outcome model.
    ModelKind { Paper = "paper", Rate = "rate" });
choice!(Level { Global = "global", Group = "group", Region = "region" });
choice!(Variant { Means = "means", Sampling = "sampling", Coupling = "coupling" });
choice!(TransitionKind { Default = "default", Graphsage = "graphsage" });
choice!(MoveChoice { Sampling = "sampling", Greedy = "greedy" });
choice!(
    /// Whether each robot keeps to its own zone, or all may use every zone.
    Mobility { Single = "single", Multi = "multi" });
choice!(SmokeChoice { Auto = "auto", Hops = "hops" });
choice!(Observation { Paper = "paper", Rich = "rich" });
choice!(Reward { Distance = "distance", Victims = "victims" });
choice!(
    /// The axis of height.
    Up { Z = "z", Y = "y" });
choice!(TimeUnit { Seconds = "s", Milliseconds = "ms", Microseconds = "us", Nanoseconds = "ns", Minutes = "min", Ticks = "ticks" });
choice!(Feature {
    DirectionSimilarity = "direction_similarity",
    Recency = "recency",
    HasTarget = "has_target",
    Betweenness = "betweenness",
    Closeness = "closeness",
    Degree = "degree",
    IsEntrance = "is_entrance",
    IsOutside = "is_outside",
    IsStair = "is_stair",
    IsHallway = "is_hallway",
    IsClassroom = "is_classroom",
    IsCommon = "is_common",
    LastNode = "last_node",
    HasDead = "has_dead",
    RoomArea = "room_area",
    ExitDistance = "exit_distance",
    TargetDistance = "target_distance",
});

section!(Settings {
    format: u32 = 1,
    title: String = "VR study".into(),
    synthetic: bool,
    data: String = ".".into(),
    out: String = "data/derived".into(),
    seed: u64 = 1,
    building: BuildingSettings,
    logs: LogSettings,
    cohorts: BTreeMap<String, Cohort>,
    exclude: Vec<Exclusion>,
    traces: TraceSettings,
    episode: EpisodeSettings,
    visits: VisitSettings,
    influence: InfluenceSettings,
    folds: FoldSettings,
    paper: PaperSettings,
    rate: RateSettings,
    transitions: TransitionSettings,
    select_features: SelectionSettings,
    simulate: SimulateSettings,
    validate: ValidateSettings,
    robots: RobotSettings,
    policy: PolicySettings,
    learn: LearnSettings,
    forecast: ForecastSettings,
    /// The scales that were not set and are taken from the data.
    #[serde(skip)]
    measured: BTreeSet<Scale>,
});

section!(BuildingSettings {
    regions: String,
    floors: Vec<String>,
    rooms: Option<String>,
    doors: Option<String>,
    crossings: Option<String>,
    floor_heights: Vec<f64> = vec![12.0],
    cell_size: f64 = 3.0,
    origin: [f64; 2],
    snap_cells: usize = 2,
    centroids: BTreeMap<RegionId, Centroid>,
});

section!(Centroid {
    row: f64,
    column: f64,
    floor: usize = 1
});

section!(LogSettings {
    columns: LogColumns,
    header: Vec<String>,
    rows: RowFilter,
    up: Up = Up::Z,
    time_unit: Option<TimeUnit>,
    frame_rate: Option<f64>,
    /// The public study's, for which the models were made.
    step_s: f64 = 0.5,
    people: Option<usize>,
    robots: Option<TrackedObjects>,
    npcs: Option<TrackedObjects>,
    events: Option<EventList>,
    min_on_plan_share: f64 = 0.25,
    check_axes: bool = true,
});

section!(LogColumns {
    time: String = "t".into(),
    position: Names = Names(vec!["self_pos".into()]),
    participant: Option<Names>,
    shots: Option<String> = Some("gun".into()),
    victims: Option<String>,
    npcs: Option<String> = Some("npcs".into()),
    robots: Option<String> = Some("robot".into()),
});

/// Only the rows with these values in these columns are read. A value may hold `*`.
pub type RowFilter = BTreeMap<String, String>;

// Robots or NPCs in rows of their own. A column that is not named here is named as in the logs.
section!(TrackedObjects {
    path: Option<String>,
    rows: RowFilter,
    participant: Option<Names>,
    object: Option<String>,
    time: Option<String>,
    position: Option<Names>,
    sees: Option<String>,
    alive: Option<String>,
    visible: Option<String>,
});

section!(EventList {
    path: Option<String>,
    rows: RowFilter,
    participant: Option<Names>,
    object: Option<String>,
    time: Option<String>,
    kind: String = "event".into(),
    shot: Option<Names>,
    victim: Option<Names>,
});

section!(Cohort {
    path: String,
    rows: RowFilter,
    condition: String,
    batch: String = super::MAIN_BATCH.into(),
    policy: Option<String>,
    forecast: Option<String>,
});

section!(Exclusion {
    log: String,
    reason: String
});

section!(TraceSettings { optional: bool, sites: BTreeMap<String, TraceSite>, cases: BTreeMap<String, TraceCase>, });

section!(TraceSite { regions: String, floors: Vec<String>, });

section!(TraceCase { path: String, site: Option<String>, });

section!(EpisodeSettings {
    length_s: f64 = 299.5,
    tick_s: f64 = 0.5,
    crossing_scale: f64 = 8.9645,
    top_speed: f64 = 32.2,
});

section!(VisitSettings { thin_walls: Vec<[RegionId; 2]>, bridge_s: f64 = 0.5, jump_after_s: f64 = 5.0, });

section!(InfluenceSettings {
    window_s: f64 = 60.0,
    decay: f64 = 0.67,
    max_hops: usize = 3
});

section!(FoldSettings { count: usize = 5, numbers: Vec<Vec<u64>>, });

section!(PaperSettings {
    min_visits: usize = 3,
    shrinkage: f64 = 10.0
});

section!(RateSettings {
    resamples: usize = 200,
    smoke: SmokeChoice = SmokeChoice::Auto,
    /// The study's robots left a puff at every fourth of their half-second checks.
    puff_every_s: f64 = 2.0,
    puff_size: Option<f64>,
    puff_lifetime_s: Option<f64>,
});

section!(TransitionSettings {
    model: TransitionKind = TransitionKind::Default,
    graphsage: GraphsageSettings,
    default: DefaultModelSettings,
});

section!(GraphsageSettings {
    features: Vec<Feature> = vec![
        Feature::DirectionSimilarity,
        Feature::Recency,
        Feature::HasTarget,
        Feature::Betweenness,
        Feature::IsEntrance,
        Feature::IsOutside,
    ],
    width: usize = 64,
    dropout: f64 = 0.1,
    /// At the paper's 1e-3, training stops while the network still underfits.
    learning_rate: f64 = 5e-3,
    batch: usize = 32,
    /// The paper states 1e-4, but its code never adds the term.
    l2: f64,
    average_batches: usize = 100,
    final_epochs: usize = 15,
    max_epochs: usize = 300,
    patience: usize = 15,
    halve_after: usize = 10,
    min_gain: f64 = 5e-4,
    balance_hard_moves: bool = true,
});

section!(DefaultModelSettings {
    /// Averaging a few small networks removes most of the noise of training one.
    members: usize = 4,
    width: usize = 16,
    epochs: usize = 30,
    /// Each fit picks one of these on its own validation fold.
    ridges: Vec<f64> = vec![1.0, 3.0, 10.0],
});

section!(SelectionSettings {
    max_features: usize = Feature::ALL.len()
});

section!(SimulateSettings {
    episodes: usize = 1000,
    batch: Option<String>,
    model: ModelKind = ModelKind::Rate,
    level: Level = Level::Region,
    variant: Variant = Variant::Sampling,
    moves: MoveChoice = MoveChoice::Sampling,
});

section!(ValidateSettings {
    rollouts: usize = 10,
    /// Generated episodes vary in their paths too, so they need more rollouts for the same precision.
    generated_rollouts: usize = 50,
    equivalence_margin_sd: f64 = 0.5,
    backtest_refits: usize = 40,
    placebo_splits: usize = 40,
    placebo_episodes: usize = 300,
    placebo_step_s: f64 = 2.5,
    placebo_tolerance_pct: f64 = 3.0,
});

section!(RobotSettings {
    starts: Vec<RegionId>,
    speed: Option<f64>,
    delay_s: f64,
    /// The study's controller keeps 5 m, and its logs are in feet.
    stand_off: f64 = 16.4,
    lead_s: f64 = 5.0,
    /// Where `speed` is not set and smoke spreads by hops: the source paper's, unless it is measured.
    #[serde(skip)]
    speed_by_hops: f64 = 29.1,
});

section!(PolicySettings {
    condition: Option<String>,
    batch: Option<String>,
    episodes: usize = 4000,
    paths: Option<String>,
    variant: Variant = Variant::Coupling,
    refits: usize = 30,
    refit_episodes: usize = 250,
    refit_everything: bool = false,
    search_episodes: usize = 400,
    foresight_episodes: usize = 60,
    effect_scale: f64 = 1.0,
    high_impact: Vec<RegionId>,
    low_impact: Vec<RegionId>,
    posts: BTreeMap<String, Vec<RegionId>>,
    patrols: BTreeMap<String, Vec<Vec<RegionId>>>,
    sensitivity: SensitivitySettings,
});

section!(SensitivitySettings {
    episodes: usize = 1000,
    robots: Vec<usize> = vec![1, 2, 3, 4],
    speed_factors: Vec<f64> = vec![0.25, 0.5, 1.0, 2.0],
    delays_s: Vec<f64> = vec![0.0, 5.0, 15.0, 30.0, 60.0],
});

section!(ForecastSettings {
    folder: String = "forecasts".into(),
    episodes: usize = 2000,
    refits: usize = 40
});

// The learner's defaults are the source paper's, unless a comment says otherwise.
section!(LearnSettings {
    model: ModelKind = ModelKind::Paper,
    mobility: Mobility = Mobility::Multi,
    observation: Observation = Observation::Paper,
    reward: Reward = Reward::Distance,
    episodes: usize = 15_000,
    width: usize = 64,
    learning_rate: f64 = 1e-4,
    discount: f64 = 0.995,
    target_update: f64 = 0.0015,
    batch: usize = 64,
    train_every: usize = 10,
    replay: usize = 50_000,
    priority_alpha: f64 = 0.5,
    priority_beta: f64 = 0.4,
    final_epsilon: f64 = 0.05,
    /// Enough episodes of pursuit to fill the replay buffer about once.
    warm_start_episodes: usize = 200,
    /// An interruption then costs a few seconds of training.
    checkpoint_every: usize = 500,
});
