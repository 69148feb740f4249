//! What the settings say of a study's design: what was recorded, and which scales must come from
//! the data.
//!
//! A study that is laid out as the public one takes the public study's units as its defaults. In
//! any other study, each [`Scale`] that is not set is measured from the study's own data.

use std::collections::BTreeSet;

use super::tree::Node;
use super::{BuildingSettings, LogSettings, MAIN_BATCH, NO_ROBOTS, Settings, UpAxis};
use crate::vocabulary::{Outcome, Scale};

impl LogSettings {
    /// Whether the logs track NPCs, in a list or in rows of their own.
    pub fn has_npcs(&self) -> bool {
        self.columns.npcs.is_some() || self.npcs.is_some()
    }

    /// Whether the logs track robots, in a list or in rows of their own.
    pub fn has_robots(&self) -> bool {
        self.columns.robots.is_some() || self.robots.is_some()
    }

    /// Whether an outcome can be counted from the logs.
    pub fn records(&self, outcome: Outcome) -> bool {
        match outcome {
            Outcome::Visits | Outcome::Dwell => true,
            Outcome::Shots => self.columns.shots.is_some() || self.has_shot_events(),
            Outcome::Victims => {
                self.columns.npcs.is_some()
                    || self.columns.victims.is_some()
                    || self.npcs.as_ref().is_some_and(|npcs| npcs.alive.is_some())
                    || self.has_victim_events()
            }
        }
    }

    fn has_shot_events(&self) -> bool {
        self.events
            .as_ref()
            .is_some_and(|events| events.shot.is_some())
    }

    fn has_victim_events(&self) -> bool {
        self.events
            .as_ref()
            .is_some_and(|events| events.victim.is_some())
    }

    /// Whether the logs record neither shots nor victims.
    pub fn is_movement_alone(&self) -> bool {
        !self.records(Outcome::Shots) && !self.records(Outcome::Victims)
    }

    /// Whether the logs are laid out as the public study's: a file for each person, with everything
    /// as tuples and z up.
    pub fn has_public_layout(&self) -> bool {
        let columns = &self.columns;
        let has_public_columns = columns.position.0.len() == 1
            && columns.shots.is_some()
            && columns.npcs.is_some()
            && columns.participant.is_none();
        let has_public_clock = self.time_unit.is_none() && self.frame_rate.is_none();

        self.up == UpAxis::Z && has_public_columns && has_public_clock && self.robots.is_none()
    }
}

impl Settings {
    /// Whether the study is laid out as the public one, in its logs and with a region table. Only
    /// such a study takes the public study's units as its defaults.
    pub fn has_public_layout(&self) -> bool {
        self.logs.has_public_layout() && !self.building.regions.is_empty()
    }

    /// Whether the speeds are still the public study's defaults, although the cells have another
    /// size.
    pub fn borrows_public_speeds(&self) -> bool {
        let public = Self::default();
        let has_public_cells = self.building.cell_size == public.building.cell_size;
        let has_public_speeds = self.episode.crossing_scale == public.episode.crossing_scale
            && self.episode.top_speed == public.episode.top_speed;

        self.has_public_layout() && !has_public_cells && has_public_speeds
    }

    /// Whether plans are drawn with y running up. In the public study's layout they are drawn as in
    /// their spreadsheets, with the first row on top.
    pub fn y_runs_up(&self) -> bool {
        !self.has_public_layout()
    }

    /// Of all the cohorts that hold the same people as this one, itself too, the first by name.
    /// `None` if no other does.
    pub fn first_cohort_with_the_people_of<'a>(&'a self, cohort: &'a str) -> Option<&'a str> {
        let mut linked = BTreeSet::from([cohort]);

        // No chain of links is longer than the list of cohorts.
        for _ in 0..self.cohorts.len() {
            for (name, settings) in &self.cohorts {
                if let Some(other) = settings.same_people_as.as_deref()
                    && (linked.contains(name.as_str()) || linked.contains(other))
                {
                    linked.extend([name.as_str(), other]);
                }
            }
        }

        linked.first().copied().filter(|_| linked.len() > 1)
    }

    /// Whether episodes differ in length, because no time limit is set.
    pub fn episode_lengths_vary(&self) -> bool {
        self.measured.contains(&Scale::Length)
    }

    /// Whether a scale is measured from the data, and is of any consequence in this study.
    pub fn uses_measured_scale(&self, scale: Scale) -> bool {
        let is_of_consequence = match scale {
            Scale::CellSize | Scale::Length | Scale::TopSpeed => true,
            Scale::StandOff | Scale::RobotSpeed => self.logs.records(Outcome::Victims),
            // These are technical details.
            Scale::OriginX | Scale::OriginY | Scale::Crossing => false,
        };
        is_of_consequence && self.measured.contains(&scale)
    }

    /// Puts a measured value in the place of its setting.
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

    /// Settles what depends on whether a key was written at all. `written` is the tree that these
    /// settings were read from.
    pub(super) fn infer_design(&mut self, written: &Node) {
        self.logs.drop_absent_columns(written);

        if self.logs.is_movement_alone() && !self.logs.has_robots() {
            self.take_conditions_as_batches();
        }
        if !self.has_public_layout() {
            self.leave_scales_to_the_data(written);
        }
    }

    /// Turns each cohort's condition into its batch, or into a part of its batch's name.
    ///
    /// A condition's effect works through the robots' influence. Without robots it can only be a
    /// difference of levels, as a batch's is.
    fn take_conditions_as_batches(&mut self) {
        for cohort in self.cohorts.values_mut() {
            let condition = std::mem::replace(&mut cohort.condition, NO_ROBOTS.into());
            if condition.is_empty() || condition == NO_ROBOTS {
                continue;
            }

            cohort.batch = if cohort.batch == MAIN_BATCH {
                condition
            } else {
                format!("{}, {condition}", cohort.batch)
            };
        }
    }

    /// Marks the scales that were not written as measured, so that the public study's defaults do
    /// not stand in for them.
    fn leave_scales_to_the_data(&mut self, written: &Node) {
        for &scale in Scale::ALL {
            // A grid's first cell is the user's to place, while rooms are laid on a grid of ours.
            let is_origin = matches!(scale, Scale::OriginX | Scale::OriginY);
            let is_measurable = !is_origin || self.building.rooms.is_some();

            if is_measurable && !written.has_value_at(scale.name()) {
                self.measured.insert(scale);
            }
        }

        // Only a region table's grids can be the public study's, and only if its cells are.
        let may_be_public_grids = !self.building.regions.is_empty()
            && self.building.cell_size == BuildingSettings::default().cell_size;
        if !may_be_public_grids && !written.has_value_at("building.floor_heights") {
            self.building.floor_heights.clear();
        }
    }
}

impl LogSettings {
    /// Drops the default name of each column that the logs do not have: because it is set to
    /// `null`, or because its content is to be found elsewhere.
    fn drop_absent_columns(&mut self, written: &Node) {
        let is_absent = |key: &str, is_elsewhere: bool| {
            let is_null = written.get(key) == Some(&Node::Null);
            is_null || (is_elsewhere && !written.has_value_at(key))
        };
        if is_absent("logs.columns.shots", self.has_shot_events()) {
            self.columns.shots = None;
        }
        if is_absent("logs.columns.npcs", self.npcs.is_some()) {
            self.columns.npcs = None;
        }

        // Here `null` means the default column, as it has since the first release. A log need not
        // have that column.
        let needs_no_robot_list = self.robots.is_some() || self.is_movement_alone();
        if needs_no_robot_list && !written.has_value_at("logs.columns.robots") {
            self.columns.robots = None;
        }
    }
}
