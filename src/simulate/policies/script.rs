//! The policies that the settings can name, as the one that a cohort met.

use super::{Chase, Intercept, Patrol, Pursue, Stay};
use crate::building::{Building, RegionId};
use crate::config::{Mobility, Settings};
use crate::error::{Error, Result};
use crate::model::transitions::TransitionModel;
use crate::simulate::Policy;
use crate::text::count;

#[derive(Debug, Clone)]
pub enum Script {
    Stay,
    Pursue,
    Intercept,
    Chase(Chase),
    Rounds(Patrol),
}

impl Script {
    /// A built-in policy comes before a post or patrol of the same name.
    pub fn named(
        name: &str,
        settings: &Settings,
        building: &Building,
        robots: usize,
    ) -> Result<Self> {
        match name {
            "stay" => Ok(Self::Stay),
            "pursue" => Ok(Self::Pursue),
            "intercept" => Ok(Self::Intercept),
            "follow" => Ok(Self::Chase(Chase::follow(&settings.robots))),
            "race" => Ok(Self::Chase(Chase::race(&settings.robots))),
            _ => Self::rounds(name, settings, building, robots),
        }
    }

    /// One of the settings' posts or patrols.
    pub fn rounds(
        name: &str,
        settings: &Settings,
        building: &Building,
        robots: usize,
    ) -> Result<Self> {
        let (kind, stops) = Self::stops(name, settings);
        one_for_each_robot(&format!("policy.{kind}.{name}"), stops.len(), robots)?;
        let rounds = stops
            .iter()
            .map(|round| building.stored_regions(round))
            .collect::<Result<_>>()?;
        Ok(Self::Rounds(Patrol::new(rounds)))
    }

    /// Whether the name is among the `posts` or the `patrols`, and each robot's stops.
    pub fn stops(name: &str, settings: &Settings) -> (&'static str, Vec<Vec<RegionId>>) {
        match settings.policy.posts.get(name) {
            Some(posts) => ("posts", posts.iter().map(|&post| vec![post]).collect()),
            None => (
                "patrols",
                settings
                    .policy
                    .patrols
                    .get(name)
                    .cloned()
                    .unwrap_or_default(),
            ),
        }
    }

    /// Recorded robots kept to their floors; posts and patrols go wherever they were told.
    pub fn mobility(&self) -> Mobility {
        if matches!(self, Self::Rounds(_)) {
            Mobility::Multi
        } else {
            Mobility::Single
        }
    }

    /// Where robots are not in space, following is pursuit and racing is interception.
    pub fn where_robots_are(&self, in_space: bool) -> Self {
        match self {
            Self::Chase(chase) if !in_space && chase.stand_off > 0.0 => Self::Pursue,
            Self::Chase(_) if !in_space => Self::Intercept,
            same => same.clone(),
        }
    }

    pub fn policy<'a>(
        &self,
        in_space: bool,
        transitions: &'a TransitionModel,
    ) -> Box<dyn Policy + 'a> {
        match self.where_robots_are(in_space) {
            Self::Stay => Box::new(Stay),
            Self::Pursue => Box::new(Pursue),
            Self::Intercept => Box::new(Intercept::new(transitions)),
            Self::Chase(chase) => Box::new(chase),
            Self::Rounds(patrol) => Box::new(patrol),
        }
    }
}

pub fn one_for_each_robot(key: &str, given: usize, robots: usize) -> Result<()> {
    if given == robots {
        return Ok(());
    }
    Err(Error::setting(
        key,
        format!(
            "needs one entry for each of the {}, but has {given}",
            count(robots, "robot")
        ),
    ))
}
