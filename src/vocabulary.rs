//! The fixed words of the settings and tables, as types. Each is parsed once, where its file is
//! read.

/// Declares an enum whose variants are stored as words, each written `PaperVariant = "word"`.
///
/// The enum gets serde's traits, the list `ALL`, and `name` and `named` to go between a variant and
/// its word.
macro_rules! choice {
    (
        $(#[$doc:meta])*
        $name:ident {
            $($(#[$variant_doc:meta])* $variant:ident = $word:literal),* $(,)?
        }
    ) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        #[derive(serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $(
                $(#[$variant_doc])*
                #[doc = concat!("`", $word, "` in the settings and tables.")]
                #[serde(rename = $word)]
                $variant
            ),*
        }

        #[allow(dead_code, reason = "not every choice is listed, printed or parsed")]
        impl $name {
            /// Every variant, in the order of its declaration.
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            /// The word that stands for this variant.
            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $word),*
                }
            }

            /// The variant that a word stands for, if any.
            pub(crate) fn named(word: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|choice| choice.name() == word)
            }
        }
    };
}
pub(crate) use choice;

choice! {
    /// What is counted in a visit or an episode.
    Outcome {
        /// The time spent, in seconds.
        Dwell = "dwell_s",
        Shots = "shots",
        Victims = "victims",
        Visits = "visits",
    }
}

impl Outcome {
    /// The outcomes that a single visit has.
    pub const OF_VISIT: [Self; 3] = [Self::Dwell, Self::Shots, Self::Victims];
    /// The outcomes that a whole episode has.
    pub const OF_EPISODE: [Self; 4] = [Self::Visits, Self::Dwell, Self::Shots, Self::Victims];
}

choice! {
    /// Whether a rollout follows a participant's regions or chooses its own.
    PathKind {
        Replayed = "replayed",
        Generated = "generated",
    }
}

choice! {
    /// How smoke reaches the participant.
    SmokeForm {
        /// From region to region, weaker with each hop.
        Hops = "hops",
        /// From the points where robots left it, weaker with distance.
        Puffs = "puffs",
    }
}

choice! {
    /// Whose tracks simulated robots go after: real participants' or simulated ones'.
    TrackKind {
        Recorded = "recorded",
        Generated = "generated",
    }
}

choice! {
    /// A measure of the robots' behaviour, on which simulated and recorded robots are compared.
    RobotMeasure {
        SightShare = "sight_share",
        Distance = "distance",
        Exposure = "exposure",
        Speed = "speed",
    }
}

choice! {
    /// What a check of a model found.
    Verdict {
        Passed = "passed",
        Untested = "untested",
        Inconclusive = "inconclusive",
        Failed = "failed",
    }
}

impl Verdict {
    /// Judges an estimate that should not exceed `limit`.
    ///
    /// One that does exceed it fails only if the lower end of its interval does too, and is
    /// inconclusive otherwise.
    pub fn against_limit(estimate: f64, interval_low: f64, limit: f64) -> Self {
        if estimate.is_nan() {
            Self::Untested
        } else if estimate <= limit {
            Self::Passed
        } else if interval_low > limit {
            Self::Failed
        } else {
            Self::Inconclusive
        }
    }
}

choice! {
    /// Where the episodes that are scored against real ones come from.
    Forecaster {
        Rate = "rate",
        /// The `rate` model without its anchor.
        Unanchored = "rate/unanchored",
        Paper = "paper",
        /// Real training episodes, drawn at random.
        Resampled = "resampled",
        /// The `rate` model with each outcome dealt to an episode's visits at random.
        Broken = "broken",
    }
}

choice! {
    /// How simulated episodes are scored against real ones. Lower is better.
    Score {
        /// The continuous ranked probability score of an episode's victims.
        CrpsVictims = "crps_victims",
        /// The energy score of an episode's totals.
        EnergyTotals = "energy_totals",
        /// The energy score of an episode's features.
        EnergyFeatures = "energy_features",
        /// The area under the ROC curve of a classifier that tells simulated from real episodes.
        Auc = "auc",
        /// The same area, for a classifier that sees only the basic features.
        AucBasic = "auc_basic",
    }
}

choice! {
    /// A setting that depends on a lab's units or design, and can be measured from its data. The
    /// word is the setting's key.
    Scale {
        CellSize = "building.cell_size",
        OriginX = "building.origin.x",
        OriginY = "building.origin.y",
        Length = "episode.length_s",
        Crossing = "episode.crossing_scale",
        TopSpeed = "episode.top_speed",
        StandOff = "robots.stand_off",
        RobotSpeed = "robots.speed",
    }
}

choice! {
    /// What a point of a replayed episode marks.
    ReplayMarker {
        Participant = "participant",
        Robot = "robot",
        Puff = "puff",
    }
}

choice! {
    /// The checks of how far the simulator can be trusted, in the order of the report.
    Check {
        Forecast = "forecast",
        Backtest = "backtest",
        DoseResponse = "dose_response",
        RobotBehaviour = "robot_behaviour",
        HeldOutEpisodes = "held_out_episodes",
        Classifier = "classifier",
        Placebo = "placebo",
        CohortsAlike = "cohorts_alike",
    }
}
