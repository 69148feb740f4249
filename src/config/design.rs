//! What the settings say of a study's design: what was recorded, and which scales must come from the data.

use super::tree::Node;
use super::{LogSettings, MAIN_BATCH, NO_ROBOTS, Settings, Up};
use crate::vocabulary::{Outcome, Scale};

impl LogSettings {
    pub fn has_npcs(&self) -> bool {
        self.columns.npcs.is_some() || self.npcs.is_some()
    }

    pub fn has_robots(&self) -> bool {
        self.columns.robots.is_some() || self.robots.is_some()
    }

    pub fn records(&self, outcome: Outcome) -> bool {
        let events = self.events.as_ref();
        match outcome {
            Outcome::Visits | Outcome::Dwell => true,
            Outcome::Shots => {
                self.columns.shots.is_some() || events.is_some_and(|events| events.shot.is_some())
            }
            Outcome::Victims => {
                self.columns.npcs.is_some()
                    || self.columns.victims.is_some()
                    || self.npcs.as_ref().is_some_and(|npcs| npcs.alive.is_some())
                    || events.is_some_and(|events| events.victim.is_some())
            }
        }
    }

    pub fn is_movement_alone(&self) -> bool {
        !self.records(Outcome::Shots) && !self.records(Outcome::Victims)
    }

    /// Whether they are laid out as the public study's: a file a person, with everything as tuples and z up.
    pub fn are_in_first_format(&self) -> bool {
        let columns = &self.columns;
        (self.up, columns.position.0.len()) == (Up::Z, 1)
            && (columns.shots.is_some() && columns.npcs.is_some() && columns.participant.is_none())
            && (self.robots.is_none() && self.time_unit.is_none() && self.frame_rate.is_none())
    }
}

impl Settings {
    /// Whether the speeds are still the public study's, although its cells are not.
    pub fn borrows_speeds(&self) -> bool {
        let public = Self::default();
        let speeds =
            |settings: &Self| (settings.episode.crossing_scale, settings.episode.top_speed);
        self.is_in_first_format()
            && self.building.cell_size != public.building.cell_size
            && speeds(self) == speeds(&public)
    }

    /// Only such a study takes the public study's units for its defaults, as it did in the first release.
    pub fn is_in_first_format(&self) -> bool {
        self.logs.are_in_first_format() && !self.building.regions.is_empty()
    }

    /// Whether an episode ends when it ends, and not at a set time.
    pub fn lengths_vary(&self) -> bool {
        self.measured.contains(&Scale::Length)
    }

    /// Whether it is taken from the data, and is of any consequence in this study.
    pub fn uses_measured(&self, scale: Scale) -> bool {
        let is_of_robots = matches!(scale, Scale::StandOff | Scale::RobotSpeed);
        let is_technical = matches!(scale, Scale::OriginX | Scale::OriginY | Scale::Crossing);
        self.measured.contains(&scale)
            && !is_technical
            && (!is_of_robots || self.logs.records(Outcome::Victims))
    }

    pub fn set_scale(&mut self, scale: Scale, value: f64) {
        match scale {
            Scale::CellSize => self.building.cell_size = value,
            Scale::OriginX => self.building.origin[0] = value,
            Scale::OriginY => self.building.origin[1] = value,
            Scale::Length => self.episode.length_s = value,
            Scale::Crossing => self.episode.crossing_scale = value,
            Scale::TopSpeed => self.episode.top_speed = value,
            Scale::StandOff => self.robots.stand_off = value,
            Scale::RobotSpeed => self.robots.speed_by_hops = value,
        }
    }

    /// Settles what depends on whether a key was written at all.
    pub(super) fn completed(mut self, tree: &Node) -> Self {
        let is_given = |key: &str| tree.at(key).is_some_and(|node| !node.is_empty());
        let is_null = |key: &str| tree.at(key) == Some(&Node::Null);
        let logs = &mut self.logs;
        let is_elsewhere = [
            logs.events
                .as_ref()
                .is_some_and(|events| events.shot.is_some()),
            logs.npcs.is_some(),
        ];
        for ((key, column), is_elsewhere) in [
            ("logs.columns.shots", &mut logs.columns.shots),
            ("logs.columns.npcs", &mut logs.columns.npcs),
        ]
        .into_iter()
        .zip(is_elsewhere)
        {
            if is_null(key) || (is_elsewhere && !is_given(key)) {
                *column = None;
            }
        }
        // The first release read `robots: null` as the default column, and that column is optional.
        if (logs.robots.is_some() || logs.is_movement_alone()) && !is_given("logs.columns.robots") {
            logs.columns.robots = None;
        }
        if logs.is_movement_alone() && !logs.has_robots() {
            self.take_conditions_as_batches();
        }
        if !self.is_in_first_format() {
            self.measured = Scale::ALL
                .iter()
                .copied()
                .filter(|scale| !is_given(scale.name()))
                .collect();
            // Only a region table's grids can be the public study's, and only if its cells are.
            if !is_given("building.floor_heights")
                && (self.building.regions.is_empty()
                    || self.building.cell_size != super::BuildingSettings::default().cell_size)
            {
                self.building.floor_heights.clear();
            }
            // A grid's first cell is the user's to place, while rooms are laid on a grid of our own.
            if self.building.rooms.is_none() {
                self.measured
                    .retain(|scale| !matches!(scale, Scale::OriginX | Scale::OriginY));
            }
        }
        self
    }

    /// A condition's effect goes by the robots' influence. Without robots it is a difference of levels, as a batch's is.
    fn take_conditions_as_batches(&mut self) {
        for cohort in self.cohorts.values_mut() {
            let condition = std::mem::replace(&mut cohort.condition, NO_ROBOTS.into());
            match (condition.as_str(), cohort.batch.as_str()) {
                ("" | NO_ROBOTS, _) => {}
                (_, MAIN_BATCH) => cohort.batch = condition,
                (_, batch) => cohort.batch = format!("{batch}, {condition}"),
            }
        }
    }
}
