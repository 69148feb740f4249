//! One moment of a simulated episode over the plan, for an environment's `render`.

use std::collections::BTreeMap;

use super::figures::building::Floor;
use super::plot::{self, BLUE, Colour, Figure, Mark, Picture, SKY, VERMILION};
use crate::building::{FloorPlan, Point, RegionId};
use crate::config::Settings;
use crate::error::Result;
use crate::tables::PlanRow;

/// As a share of the floor's width.
const MARKER_RADIUS: f64 = 0.014;

pub struct Moment {
    pub time_s: f64,
    pub victims: f64,
    /// The influence in each open region.
    pub smoke: BTreeMap<RegionId, f64>,
    pub participant: Point,
    pub robots: Vec<Point>,
}

impl Moment {
    pub fn picture(
        &self,
        plan: &FloorPlan,
        runs: &[PlanRow],
        settings: &Settings,
    ) -> Result<Picture> {
        let floors = Floor::of(runs);
        let panel = |floor: &Floor| {
            let shade = |id| self.smoke.get(&id).map(|&influence| SKY.tint(influence));
            let mut panel = floor.map(
                format!("Floor {}", floor.number),
                settings.y_runs_up(),
                shade,
            );
            // The participant is the smaller and is on top, so that neither hides the other.
            let robots = self.robots.iter().map(|&point| (point, BLUE, 1.0));
            for (point, colour, size) in robots.chain([(self.participant, VERMILION, 0.75)]) {
                if point.floor + 1 == floor.number {
                    panel.marks.push(disc(
                        plan.in_cells(point),
                        size * MARKER_RADIUS * floor.size().0,
                        colour,
                    ));
                }
            }
            panel
        };
        let columns = floors.len().min(2);
        let figure = Figure::new(
            "moment",
            "",
            columns,
            Floor::height(&floors, columns),
            floors.iter().map(panel),
        )
        .with_legend([("robot", BLUE), ("participant", VERMILION), ("smoke", SKY)]);
        let source = if settings.synthetic {
            "Simulated, from synthetic data"
        } else {
            "Simulated"
        };
        plot::picture(
            &figure,
            Some(&format!(
                "{source}. Time: {:.1} s. Victims: {:.0}",
                self.time_s, self.victims
            )),
        )
    }
}

fn disc([row, column]: [f64; 2], radius: f64, colour: Colour) -> Mark {
    let angles = (0..16).map(|corner| f64::from(corner) * std::f64::consts::TAU / 16.0);
    Mark::Area(
        angles
            .map(|angle| (column + radius * angle.cos(), row + radius * angle.sin()))
            .collect(),
        colour,
    )
}
