//! The fixed words of the settings and tables, as types. Each is parsed once, where its file is read.

/// A choice among words, which prints as the word.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $word:literal),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name { $(#[doc = concat!("`", $word, "` in the settings and tables.")] #[serde(rename = $word)] $variant),* }

        #[allow(dead_code, reason = "not every choice is listed, printed or parsed")]
        impl $name {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$variant => $word),* }
            }

            pub(crate) fn named(word: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|choice| choice.name() == word)
            }
        }
    };
}
pub(crate) use choice;

choice!(
    /// What is counted in a visit or an episode.
    Outcome { Dwell = "dwell_s", Shots = "shots", Victims = "victims", Visits = "visits" });

impl Outcome {
    pub const OF_VISIT: [Self; 3] = [Self::Dwell, Self::Shots, Self::Victims];
    pub const OF_EPISODE: [Self; 4] = [Self::Visits, Self::Dwell, Self::Shots, Self::Victims];
}

choice!(
    /// Whether a rollout follows a participant's regions or chooses its own.
    PathKind { Replayed = "replayed", Generated = "generated" });

choice!(
    /// How smoke reaches the participant.
    SmokeForm { Hops = "hops", Puffs = "puffs" });

choice!(
    /// Whose tracks simulated robots go after.
    TrackKind { Recorded = "recorded", Generated = "generated" });

choice!(
    /// What robots are compared on.
    Measure { SightShare = "sight_share", Distance = "distance", Exposure = "exposure", Speed = "speed" });

choice!(
    /// What a check found.
    Verdict { Passed = "passed", Untested = "untested", Inconclusive = "inconclusive", Failed = "failed" });

choice!(
    /// Where the episodes that are scored come from.
    Forecaster { Rate = "rate", Unanchored = "rate/unanchored", Paper = "paper", Resampled = "resampled", Broken = "broken" });

choice!(
    /// How simulated episodes are scored against real ones. Lower is better.
    Score { CrpsVictims = "crps_victims", EnergyTotals = "energy_totals", EnergyFeatures = "energy_features", Auc = "auc" });

choice!(
/// A setting that depends on a lab's units or design, by its key.
Scale {
    CellSize = "building.cell_size",
    OriginX = "building.origin.x",
    OriginY = "building.origin.y",
    Length = "episode.length_s",
    Crossing = "episode.crossing_scale",
    TopSpeed = "episode.top_speed",
    StandOff = "robots.stand_off",
    RobotSpeed = "robots.speed",
});

impl Verdict {
    /// For an estimate that should not exceed `line`. One that does fails only if its whole interval, from `low`, does.
    pub fn of(value: f64, low: f64, line: f64) -> Self {
        if value.is_nan() {
            Self::Untested
        } else if value <= line {
            Self::Passed
        } else if low > line {
            Self::Failed
        } else {
            Self::Inconclusive
        }
    }
}

choice!(
    /// What a point of the replay is.
    Thing { Participant = "participant", Robot = "robot", Puff = "puff" });
