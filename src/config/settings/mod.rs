//! Every setting and its default.
//!
//! A field's name is its key in the settings file. `docs/settings.md` explains the keys to users,
//! and a test keeps that page in step with the defaults here.

use std::collections::{BTreeMap, BTreeSet};

use crate::vocabulary::Scale;

/// Declares a section of the settings: a struct in which every key has a default, and no unknown
/// key is allowed.
///
/// A field is written `key: Type = default`. Without `= default` it takes its type's default.
macro_rules! section {
    (
        $(#[$section_attribute:meta])*
        $name:ident {
            $($(#[$attribute:meta])* $key:ident: $kind:ty $(= $default:expr)?,)*
        }
    ) => {
        $(#[$section_attribute])*
        #[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct $name {
            $($(#[$attribute])* pub $key: $kind,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self {
                    $($key: section!(@default $($default)?),)*
                }
            }
        }
    };
    (@default) => { Default::default() };
    (@default $value:expr) => { $value };
}

// These come after the macro, which they use.
mod inputs;
mod models;
mod policies;

pub use inputs::*;
pub use models::*;
pub use policies::*;

section! {
    /// The whole settings file.
    Settings {
        /// The version of the file's format.
        format: u32 = 1,
        /// The report's heading.
        title: String = "VR study".into(),
        /// Whether to mark every table, figure and page as synthetic.
        synthetic: bool,
        /// The root of the inputs, relative to the settings file.
        data: String = ".".into(),
        /// The derived folder, relative to the settings file.
        out: String = "data/derived".into(),
        /// The global seed, from which each step's seed is derived.
        seed: u64 = 1,

        building: BuildingSettings,
        logs: LogSettings,
        /// The sets of logs, by their names.
        cohorts: BTreeMap<String, Cohort>,
        /// The logs to leave out.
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
        design: DesignSettings,
        learn: LearnSettings,
        forecast: ForecastSettings,

        /// The scales that were not set and are taken from the data. This is no key of the file.
        #[serde(skip)]
        measured: BTreeSet<Scale>,
    }
}
