//! The stages, and the settings that each depends on.

use crate::config::Settings;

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

impl Stage {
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

    /// As on the command line.
    pub fn name(self) -> &'static str {
        [
            "ingest",
            "regionize",
            "calibrate",
            "simulate",
            "validate",
            "policy",
            "learn",
            "report",
        ][self as usize]
    }

    /// Whether every later stage needs this one. The others give tables that the report shows if they are there.
    pub(crate) fn is_foundation(self) -> bool {
        self <= Self::Calibrate
    }

    /// Sections or single keys; the empty one stands for all.
    pub(crate) fn settings(self, settings: &Settings) -> Vec<&'static str> {
        const MODELS: &[&str] = &[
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
            "transitions",
            "outcomes",
        ];
        let own: &[&str] = match self {
            Self::Ingest => {
                return vec![
                    "building",
                    "logs",
                    "cohorts",
                    "exclude",
                    "traces",
                    "episode.length_s",
                    "visits.thin_walls",
                ];
            }
            Self::Regionize => return vec!["cohorts", "visits", "influence", "folds"],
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
            Self::Policy => &["cohorts", "robots", "policy"],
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
            Self::Report => &[""],
        };
        // Trying out a new post must not cost a new calibration, unless some cohort met one.
        let is_round = |name: &String| {
            settings.policy.posts.contains_key(name) || settings.policy.patrols.contains_key(name)
        };
        let met_rounds = matches!(self, Self::Calibrate | Self::Validate)
            && settings
                .cohorts
                .values()
                .flat_map(|cohort| &cohort.policy)
                .any(is_round);
        [
            MODELS,
            own,
            if met_rounds {
                &["policy.posts", "policy.patrols"]
            } else {
                &[]
            },
        ]
        .concat()
    }
}
