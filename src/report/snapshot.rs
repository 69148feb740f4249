//! Draws one moment of a simulated episode over the plan, for an environment's `render`.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::floor_map::{FloorMap, map_row_height};
use super::plot::{
    self, BLUE, Colour, Figure, Fill, LegendKey, Mark, Panel, Picture, SKY, Style, SymbolShape,
    VERMILION,
};
use crate::building::{FloorPlan, Point, RegionId};
use crate::config::Settings;
use crate::error::Result;
use crate::tables::PlanRow;

/// Half the side of a robot's square, as a share of the floor's width.
const ROBOT_RADIUS: f64 = 0.014;
/// The participant's marker is the smaller and is on top, so that neither hides the other.
const PARTICIPANT_RADIUS: f64 = 0.75 * ROBOT_RADIUS;
/// That marker is a regular polygon with this many corners.
const MARKER_CORNERS: i32 = 16;

/// The state of a simulated episode at one time.
pub struct EpisodeSnapshot {
    pub time_s: f64,
    /// The number of victims so far.
    pub victims: f64,
    /// The influence of smoke in each open region.
    pub smoke: BTreeMap<RegionId, f64>,
    pub participant: Point,
    pub robots: Vec<Point>,
}

impl EpisodeSnapshot {
    /// Draws every floor, with the smoke, the robots and the participant. `plan_rows` is the
    /// `floor_plan` table of the same building as `plan`.
    pub fn picture(
        &self,
        plan: &FloorPlan,
        plan_rows: &[PlanRow],
        settings: &Settings,
    ) -> Result<Picture> {
        let floors = FloorMap::all(plan_rows);
        let panels = floors.iter().map(|floor| self.panel(floor, plan, settings));
        let columns = floors.len().min(2);
        let figure = Figure::new("moment", "", panels)
            .with_columns(columns)
            .with_row_height(map_row_height(&floors, columns))
            .with_legend([
                (
                    "robot",
                    LegendKey::symbol(Style::new(BLUE).with_shape(SymbolShape::Square)),
                ),
                ("participant", LegendKey::symbol(Style::new(VERMILION))),
                ("smoke", LegendKey::area(Fill::plain(SKY))),
            ]);

        let source = if settings.synthetic {
            "Simulated, from synthetic data"
        } else {
            "Simulated"
        };
        let footnote = format!(
            "{source}. Time: {:.1} s. Victims: {:.0}",
            self.time_s, self.victims
        );
        plot::picture(&figure, Some(&footnote))
    }

    /// One floor, shaded by its smoke, with a marker for everyone who is on it.
    fn panel(&self, floor: &FloorMap, plan: &FloorPlan, settings: &Settings) -> Panel {
        let mut panel = floor.panel(settings.y_runs_up(), |region| {
            let influence = self.smoke.get(&region)?;
            Some(Fill::plain(SKY.tint(*influence)))
        });

        // Points count floors from 0, and maps from 1.
        let is_on_floor = |point: Point| point.floor + 1 == floor.number;
        for &robot in &self.robots {
            if is_on_floor(robot) {
                let radius = ROBOT_RADIUS * floor.width();
                panel.marks.push(square(plan, robot, radius, BLUE));
            }
        }
        if is_on_floor(self.participant) {
            let radius = PARTICIPANT_RADIUS * floor.width();
            let marker = disc(plan, self.participant, radius, VERMILION);
            panel.marks.push(marker);
        }
        panel
    }
}

/// A square around a point, with half its side in cells.
fn square(plan: &FloorPlan, centre: Point, reach: f64, colour: Colour) -> Mark {
    let [row, column] = plan.grid_coordinates(centre);

    let corner = (column - reach, row - reach);
    let opposite = (column + reach, row + reach);
    Mark::Rectangle(corner, opposite, Fill::plain(colour))
}

/// A disc around a point, with its radius in cells.
fn disc(plan: &FloorPlan, centre: Point, radius: f64, colour: Colour) -> Mark {
    let [row, column] = plan.grid_coordinates(centre);

    let mut corners = Vec::new();
    for corner in 0..MARKER_CORNERS {
        let angle = f64::from(corner) * TAU / f64::from(MARKER_CORNERS);
        corners.push((column + radius * angle.cos(), row + radius * angle.sin()));
    }
    Mark::Area(corners, colour)
}
