//! The sections on cutting logs into visits, and on fitting, simulating and validating the models.

use crate::building::RegionId;
use crate::vocabulary::choice;

section! {
    /// The scales of time and speed in an episode. The defaults are the public study's.
    EpisodeSettings {
        /// When a simulated episode stops.
        length_s: f64 = 299.5,
        /// The time step of the `rate` model and of robots.
        tick_s: f64 = 0.5,
        /// Crossing a region takes its cells times this, over a speed, in seconds.
        crossing_scale: f64 = 8.9645,
        /// The participant's speed in a crossing. It bounds the `paper` model's dwell from below.
        top_speed: f64 = 32.2,
    }
}

section! {
    /// How frames, each labelled with a region, are cut into visits.
    VisitSettings {
        /// Pairs of regions between which a change of label is the tracker clipping through a wall.
        thin_walls: Vec<[RegionId; 2]>,
        /// The length of a visit that is inserted between regions two hops apart.
        bridge_s: f64 = 0.5,
        /// How long a label three or more hops away must last to count.
        jump_after_s: f64 = 5.0,
    }
}

section! {
    /// How smoke spreads by hops over the region graph.
    InfluenceSettings {
        /// How long smoke lasts.
        window_s: f64 = 60.0,
        /// Influence falls by a factor of exp(−decay) with each hop.
        decay: f64 = 0.67,
        /// Influence ends after this many hops.
        max_hops: usize = 3,
    }
}

section! {
    /// How participants are split for cross-validation.
    FoldSettings {
        /// A participant's fold is the number in their name, modulo this.
        count: usize = 5,
        /// One list of participant numbers for each fold, in place of that rule.
        numbers: Vec<Vec<u64>>,
    }
}

choice! {
    /// An outcome model.
    ModelKind {
        /// The source paper's model, which draws a visit's outcomes from their moments.
        Paper = "paper",
        /// The model of rates, which advances a visit tick by tick.
        Rate = "rate",
    }
}

section! {
    /// The fitting of the `paper` outcome model.
    PaperSettings {
        /// A level with fewer visits falls back to the next coarser one.
        min_visits: usize = 3,
        /// A robot slope is multiplied by n / (n + shrinkage).
        shrinkage: f64 = 10.0,
    }
}

choice! {
    /// How finely the `paper` model tells visits apart: not at all, by their region's group, or by
    /// their region.
    PoolingLevel {
        Global = "global",
        Group = "group",
        Region = "region",
    }
}

choice! {
    /// How the `paper` model turns its moments into a visit's outcomes.
    PaperVariant {
        /// Each outcome is its mean.
        Means = "means",
        /// Each outcome is drawn.
        Sampling = "sampling",
        /// The dwell is drawn, and the counts are scaled with it.
        Coupling = "coupling",
    }
}

section! {
    /// The fitting of the `rate` outcome model.
    RateSettings {
        /// The bootstrap resamples of participants behind each effect's interval.
        resamples: usize = 200,
        smoke: SmokeChoice = SmokeChoice::Auto,
        /// A robot leaves a puff for each so many seconds in which it sees the participant. The
        /// public study's robots left one at every fourth of their half-second checks.
        puff_every_s: f64 = 2.0,
        /// A puff's σ, in the logs' units. If it is not set, it is estimated.
        puff_size: Option<f64>,
        /// How long a puff lasts. If it is not set, it is estimated.
        puff_lifetime_s: Option<f64>,
        standing_shape: StandingShapeChoice = StandingShapeChoice::Learned,
    }
}

choice! {
    /// How the standing effect of smoke is taken to grow with the dose.
    StandingShapeChoice {
        /// As the participants' frames show, between a straight line and almost a step.
        Learned = "learned",
        /// As a straight line, up to the doses that participants met.
        Linear = "linear",
    }
}

choice! {
    /// The form of smoke that the `rate` model is asked to use.
    SmokeChoice {
        /// Puffs where the logs allow it, and hops otherwise.
        Auto = "auto",
        Hops = "hops",
    }
}

section! {
    /// The transition models, which choose the next region.
    TransitionSettings {
        /// The model that rollouts sample from.
        model: TransitionKind = TransitionKind::Default,
        graphsage: GraphsageSettings,
        default: DefaultModelSettings,
    }
}

choice! {
    /// A transition model.
    TransitionKind {
        /// An ensemble of small models.
        Default = "default",
        /// The source paper's graph network.
        Graphsage = "graphsage",
    }
}

section! {
    /// The source paper's graph network and its training.
    GraphsageSettings {
        features: Vec<Feature> = vec![
            Feature::DirectionSimilarity,
            Feature::Recency,
            Feature::HasTarget,
            Feature::Betweenness,
            Feature::IsEntrance,
            Feature::IsOutside,
        ],
        /// The units in each layer.
        width: usize = 64,
        /// The share of units that is dropped in training.
        dropout: f64 = 0.1,
        /// Adam's step size. At the paper's 1e-3, training stops while the network still underfits.
        learning_rate: f64 = 5e-3,
        /// The moves in a mini-batch.
        batch: usize = 32,
        /// The penalty on weights. The paper states 1e-4, but its code never adds the term.
        l2: f64,
        /// The span of the running average of the weights, in mini-batches. 1 turns it off.
        average_batches: usize = 100,
        /// Further epochs that take in the validation fold and the robot cohorts.
        final_epochs: usize = 15,
        /// The most epochs before the final ones.
        max_epochs: usize = 300,
        /// Training stops after this many epochs without a gain.
        patience: usize = 15,
        /// The learning rate is halved after this many epochs without a gain.
        halve_after: usize = 10,
        /// The least fall in validation loss that counts as a gain.
        min_gain: f64 = 5e-4,
        /// Whether easy and hard moves weigh the same in total.
        balance_hard_moves: bool = true,
    }
}

choice! {
    /// What the graph network can be told about a region. `docs/transitions.md` lists them.
    Feature {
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
    }
}

section! {
    /// The default transition model and its training.
    DefaultModelSettings {
        /// The size of the ensemble. Averaging a few small networks removes most of the noise of
        /// training one.
        members: usize = 4,
        /// The hidden units of each member.
        width: usize = 16,
        /// Passes over the moves.
        epochs: usize = 30,
        /// Ridge penalties on the terms for particular moves. Each fit picks one of these on its
        /// own validation fold.
        ridges: Vec<f64> = vec![1.0, 3.0, 10.0],
    }
}

section! {
    /// Greedy forward selection of the graph network's features.
    SelectionSettings {
        /// Selection stops when it has this many.
        max_features: usize = Feature::ALL.len(),
    }
}

section! {
    /// The episodes that the `simulate` stage writes.
    SimulateSettings {
        episodes: usize = 1000,
        /// Simulate episodes like this cohort's: its batch, condition, policy and lengths. By
        /// default they have no robots.
        cohort: Option<String>,
        /// The batch whose levels they have. By default all batches, in the proportions of the
        /// control participants.
        batch: Option<String>,
        model: ModelKind = ModelKind::Rate,
        /// Used by the `paper` model only.
        level: PoolingLevel = PoolingLevel::Region,
        /// Used by the `paper` model only.
        variant: PaperVariant = PaperVariant::Sampling,
        moves: MoveChoice = MoveChoice::Sampling,
    }
}

choice! {
    /// How the next region is taken from a transition model's probabilities.
    MoveChoice {
        /// It is drawn at random.
        Sampling = "sampling",
        /// It is the likeliest one.
        Greedy = "greedy",
    }
}

section! {
    /// The comparison of the models with held-out participants.
    ValidateSettings {
        /// Replayed rollouts for each held-out participant.
        rollouts: usize = 10,
        /// Generated rollouts for each. They vary in their paths too, so more are needed for the
        /// same precision.
        generated_rollouts: usize = 50,
        /// The margin of the equivalence tests, in observed standard deviations.
        equivalence_margin_sd: f64 = 0.5,
        /// The refits to resampled participants behind each backtest's interval.
        backtest_refits: usize = 40,
        /// The splits in the placebo test. 0 leaves the test out.
        placebo_splits: usize = 40,
        /// The episodes for each split.
        placebo_episodes: usize = 300,
        /// How often an imaginary robot takes a step, where smoke spreads by hops.
        placebo_step_s: f64 = 2.5,
        /// The largest mean change in victims that passes the placebo test.
        placebo_tolerance_pct: f64 = 3.0,
    }
}
