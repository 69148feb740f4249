//! The robots that a cohort meets, described well enough to simulate that cohort.

use std::sync::Arc;

use crate::building::Region;
use crate::config::Settings;
use crate::error::Result;
use crate::simulate::{Fleet, ScriptedPolicy, recorded_starts, robot_starts};
use crate::study::{Episode, Study};

/// Some robots and their scripted policy: all that is known of a cohort before it is run.
pub struct Deployment {
    /// The name of the policy.
    pub name: String,
    pub(super) script: ScriptedPolicy,
    pub fleet: Arc<Fleet>,
}

impl Deployment {
    /// Robots like the recorded ones, one in each of `starts`, that follow the policy `name`.
    pub fn new(name: &str, starts: &[Region], study: &Study, settings: &Settings) -> Result<Self> {
        let script = ScriptedPolicy::named(name, settings, &study.building, starts.len())?;

        // The settings `robots.speed` and `robots.delay_s` ask what other robots would do, so they
        // are set aside here.
        let fleet = Fleet {
            set_speed_cells: None,
            delay_ticks: 0,
            ..Fleet::new(&study.building, starts, script.mobility(), settings)
        };

        Ok(Self {
            name: name.into(),
            script,
            fleet: Arc::new(fleet),
        })
    }

    /// The robots that one cohort's `episodes` met: as many as they had, where they began.
    ///
    /// It is `None` if the settings name no scripted policy for the cohort.
    pub fn for_cohort(
        episodes: &[&Episode],
        study: &Study,
        settings: &Settings,
    ) -> Result<Option<Self>> {
        let Some(policy) = settings.scripted_policy_of_named(&episodes[0].cohort) else {
            return Ok(None);
        };

        let starts = match recorded_starts(episodes) {
            Some(starts) => starts,
            None => robot_starts(study, settings)?,
        };
        Self::new(policy, &starts, study, settings).map(Some)
    }
}
