//! The stages of the pipeline, and the settings that each depends on.

use crate::config::Settings;
use crate::policy;

/// One step of the pipeline.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Stage {
    /// Read and check the logs and the building.
    Ingest,
    /// Cut frames into visits.
    Regionize,
    /// Fit the outcome and transition models.
    Calibrate,
    /// Generate episodes.
    Simulate,
    /// Compare the models with held-out participants.
    Validate,
    /// Evaluate and search robot policies.
    Policy,
    /// Learn a robot policy.
    Learn,
    /// Write the report.
    Report,
}

/// The settings that define the models, on which every stage from `calibrate` on depends.
const MODEL_KEYS: &[&str] = &[
    "seed",
    "building.cell_size",
    "building.origin",
    "episode",
    "influence",
    "paper",
    "rate.smoke",
    "rate.puff_every_s",
    "rate.puff_size",
    "rate.puff_lifetime_s",
    "rate.standing_shape",
    "transitions",
    "outcomes",
];

impl Stage {
    /// Every stage, in the order in which they run.
    pub(crate) const ALL: [Self; 8] = [
        Self::Ingest,
        Self::Regionize,
        Self::Calibrate,
        Self::Simulate,
        Self::Validate,
        Self::Policy,
        Self::Learn,
        Self::Report,
    ];

    /// The stage's name, as on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ingest => "ingest",
            Self::Regionize => "regionize",
            Self::Calibrate => "calibrate",
            Self::Simulate => "simulate",
            Self::Validate => "validate",
            Self::Policy => "policy",
            Self::Learn => "learn",
            Self::Report => "report",
        }
    }

    /// The names of the stages whose warnings the report repeats.
    pub(super) fn names_before_report() -> Vec<&'static str> {
        Self::ALL
            .into_iter()
            .filter(|&stage| stage < Self::Report)
            .map(Self::name)
            .collect()
    }

    /// Whether every later stage needs this one. The other stages give tables that the report shows
    /// if they are there.
    pub(super) fn is_foundation(self) -> bool {
        self <= Self::Calibrate
    }

    /// The settings whose change makes this stage stale, as whole sections or single keys.
    pub(super) fn setting_keys(self, settings: &Settings) -> Vec<&'static str> {
        let mut keys = self.specific_keys().to_vec();

        if self >= Self::Calibrate {
            keys.extend(MODEL_KEYS);
        }

        let simulates_named_cohort = self == Self::Simulate && settings.simulate.cohort.is_some();
        if simulates_named_cohort {
            keys.extend(["cohorts", "robots"]);
        }

        // `calibrate` simulates the cohorts that name their policy. Their robots start where the
        // settings say, if the logs do not show it.
        let mut cohorts = settings.cohorts.values();
        if self == Self::Calibrate && cohorts.any(|cohort| cohort.policy.is_some()) {
            keys.push("robots.starts");
        }

        // Trying out a new post or speed must not cost a new calibration, unless some cohort met a
        // post. Robots go there by the quickest way, and which way that is depends on their speed.
        let simulates_cohorts =
            simulates_named_cohort || matches!(self, Self::Calibrate | Self::Validate);
        if simulates_cohorts && any_cohort_met_post_or_patrol(settings) {
            keys.extend(["policy.posts", "policy.patrols", "robots.speed"]);
        }

        // A post or a patrol may have taken the learned policy's name.
        if self == Self::Learn && !policy::is_learned(policy::learn::LEARNED, settings) {
            keys.extend(["policy.posts", "policy.patrols"]);
        }
        keys
    }

    /// The settings that this stage always depends on, apart from [`MODEL_KEYS`].
    fn specific_keys(self) -> &'static [&'static str] {
        match self {
            Self::Ingest => &[
                "building",
                "logs",
                "cohorts",
                "exclude",
                "traces",
                "episode.length_s",
                "visits.thin_walls",
            ],
            Self::Regionize => &["cohorts", "visits", "influence", "folds"],
            Self::Calibrate => &["rate", "cohorts", "robots.stand_off", "robots.lead_s"],
            Self::Simulate => &["simulate"],
            Self::Validate => &[
                "validate",
                "visits",
                "folds",
                "robots",
                "cohorts",
                "policy.variant",
            ],
            Self::Policy => &["cohorts", "robots", "policy", "design"],
            Self::Learn => &[
                "cohorts",
                "robots",
                "learn",
                "policy.condition",
                "policy.batch",
                "policy.episodes",
                "policy.paths",
                "policy.variant",
                "policy.refits",
                "policy.refit_episodes",
                "policy.refit_everything",
                "policy.search_episodes",
                "policy.effect_scale",
            ],
            // The empty key stands for all settings.
            Self::Report => &[""],
        }
    }
}

/// Whether the robots of some cohort followed one of the user's posts or patrols.
fn any_cohort_met_post_or_patrol(settings: &Settings) -> bool {
    let policy = &settings.policy;
    settings
        .cohorts
        .values()
        .filter_map(|cohort| cohort.policy.as_ref())
        .any(|name| policy.posts.contains_key(name) || policy.patrols.contains_key(name))
}
