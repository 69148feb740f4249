//! The settings refer to scripted policies by name, as in `cohorts.NAME.policy`. This module turns
//! such a name into a policy.

use super::{Chase, Intercept, Patrol, Pursue, Stay};
use crate::building::{Building, RegionId};
use crate::config::{COHORT_POLICIES, Mobility, Settings};
use crate::error::{Error, Result};
use crate::model::transitions::TransitionModel;
use crate::simulate::Policy;
use crate::text::count;

/// A policy that the settings can name. [`Self::policy`] makes it ready to run.
#[derive(Debug, Clone)]
pub enum ScriptedPolicy {
    Stay,
    Pursue,
    Intercept,
    Chase(Chase),
    /// One of the settings' posts or patrols.
    Patrol(Patrol),
}

impl ScriptedPolicy {
    /// The policy of this name, for so many robots. A built-in policy comes before a post or patrol
    /// of the same name.
    pub fn named(
        name: &str,
        settings: &Settings,
        building: &Building,
        robot_count: usize,
    ) -> Result<Self> {
        match name {
            "stay" => Ok(Self::Stay),
            "pursue" => Ok(Self::Pursue),
            "intercept" => Ok(Self::Intercept),
            "follow" => Ok(Self::Chase(Chase::follow(&settings.robots))),
            "race" => Ok(Self::Chase(Chase::race(&settings.robots))),
            _ => Self::patrol(name, settings, building, robot_count),
        }
    }

    /// The posts or the patrol of this name in the settings. Fails unless every robot has a round.
    pub fn patrol(
        name: &str,
        settings: &Settings,
        building: &Building,
        robot_count: usize,
    ) -> Result<Self> {
        let (section, stops) = Self::stops(name, settings);
        let key = format!("policy.{section}.{name}");
        check_one_for_each_robot(&key, stops.len(), robot_count)?;

        let rounds = stops
            .iter()
            .map(|round| building.stored_regions(round))
            .collect::<Result<_>>()?;
        Ok(Self::Patrol(Patrol::new(rounds)))
    }

    /// The section of the settings that has this name, `posts` or `patrols`, and each robot's
    /// stops. A name that is in neither gives a patrol without rounds.
    pub fn stops(name: &str, settings: &Settings) -> (&'static str, Vec<Vec<RegionId>>) {
        if let Some(posts) = settings.policy.posts.get(name) {
            let rounds = posts.iter().map(|&post| vec![post]).collect();
            return ("posts", rounds);
        }

        let rounds = settings.policy.patrols.get(name).cloned();
        ("patrols", rounds.unwrap_or_default())
    }

    /// Where the robots may go. Posts and patrols go wherever they are told, and the others keep to
    /// their floors, as the recorded robots did.
    pub fn mobility(&self) -> Mobility {
        match self {
            Self::Patrol(_) => Mobility::Multi,
            _ => Mobility::Single,
        }
    }

    /// The [mobility](Self::mobility) of the script that has this name.
    pub fn mobility_of(name: &str) -> Mobility {
        if COHORT_POLICIES.contains(&name) {
            Mobility::Single
        } else {
            Mobility::Multi
        }
    }

    /// The nearest policy that can be run, given whether robots are in space. A chase needs points,
    /// so by hops following becomes pursuit, and racing becomes interception.
    pub fn runnable_form(&self, in_space: bool) -> Self {
        match self {
            Self::Chase(chase) if !in_space && chase.stand_off > 0.0 => Self::Pursue,
            Self::Chase(_) if !in_space => Self::Intercept,
            unchanged => unchanged.clone(),
        }
    }

    /// A policy that is ready to run. Only interception uses the transition model.
    pub fn policy<'a>(
        &self,
        in_space: bool,
        transitions: &'a TransitionModel,
    ) -> Box<dyn Policy + 'a> {
        match self.runnable_form(in_space) {
            Self::Stay => Box::new(Stay),
            Self::Pursue => Box::new(Pursue),
            Self::Intercept => Box::new(Intercept::new(transitions)),
            Self::Chase(chase) => Box::new(chase),
            Self::Patrol(patrol) => Box::new(patrol),
        }
    }
}

/// Checks that the setting `key`, which has `given` entries, has one for each robot.
pub fn check_one_for_each_robot(key: &str, given: usize, robot_count: usize) -> Result<()> {
    if given == robot_count {
        return Ok(());
    }

    let robots = count(robot_count, "robot");
    let problem = format!("needs one entry for each of the {robots}, but has {given}");
    Err(Error::setting(key, problem))
}
