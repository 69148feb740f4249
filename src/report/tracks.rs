//! Draws the logged tracks over the plan, in the logs' own units, for `check --plot`.
//!
//! The picture shows at a glance whether the logs and the plan line up.

use super::floor_map::{FloorMap, walls};
use super::plot::{
    self, Axis, BLUE, FULL_WIDTH, Figure, Fill, GREY, INK, LegendKey, Mark, Panel, PlotPoint,
    RenderedFigure, Style, VERMILION,
};
use crate::building::{Point, RegionId};
use crate::error::Result;
use crate::stats::range;
use crate::tables::PlanRow;

/// More points than this add nothing to a picture, so longer tracks are thinned.
const MAX_POINTS: usize = 60_000;

/// The height of each floor's panel, in layout units.
const PANEL_HEIGHT: f64 = 640.0;
/// About what the labels leave of a panel for the plot itself.
const PLOT_WIDTH: f64 = FULL_WIDTH - 90.0;
const PLOT_HEIGHT: f64 = PANEL_HEIGHT - 75.0;
/// The axes span this much more than the marks need.
const PADDING_FACTOR: f64 = 1.06;

const REGION_TINT: f64 = 0.2;
const TRACK_TINT: f64 = 0.6;

/// A plan, and the tracks that were recorded on it.
pub struct TrackPlot {
    /// The rows of the `floor_plan` table. There are none if the plan could not be read.
    pub plan_rows: Vec<PlanRow>,
    /// The regions to draw, with their names.
    pub region_names: Vec<(RegionId, String)>,
    /// The side of a cell, in the logs' units.
    pub cell_size: f64,
    /// The middle of the grid's first cell, in the logs' units.
    pub origin: [f64; 2],
    /// What the logs call the two horizontal axes.
    pub axis_names: [&'static str; 2],
    /// Each log's points, and for each point whether it lies in a region.
    pub tracks: Vec<Vec<(Point, bool)>>,
    /// Whether the figure must say that its data are synthetic.
    pub synthetic: bool,
}

/// The parts of all tracks that lie on one floor.
#[derive(Default)]
struct TracksOnFloor {
    /// A thinned line for each unbroken stay on the floor.
    lines: Vec<Mark>,
    /// The positions that lie outside every region, before thinning.
    outside: Vec<PlotPoint>,
    /// The number of all positions, before thinning.
    positions: usize,
}

impl TrackPlot {
    /// Draws a panel for each floor, up to the highest in the plan or in the tracks.
    pub fn render(&self) -> Result<RenderedFigure> {
        let floors = FloorMap::all(&self.plan_rows);

        let planned_floors = floors.iter().map(|floor| floor.number);
        let points = self.tracks.iter().flatten();
        let visited_floors = points.map(|(point, _)| point.floor + 1);
        let top_floor = visited_floors.chain(planned_floors).max().unwrap_or(1);

        let mut panels = Vec::new();
        for number in 1..=top_floor {
            let floor = floors.iter().find(|floor| floor.number == number);
            panels.push(self.panel(number, floor));
        }

        let figure = Figure::new("tracks", "", panels)
            .with_row_height(PANEL_HEIGHT)
            .with_legend([
                (
                    "region",
                    LegendKey::area(Fill::plain(GREY.tint(REGION_TINT))),
                ),
                (
                    "track",
                    LegendKey::line(Mark::Hairline, BLUE.tint(TRACK_TINT)),
                ),
                (
                    "position outside every region",
                    LegendKey::symbol(Style::new(VERMILION)),
                ),
            ]);
        plot::render(&figure, self.synthetic.then_some("Synthetic data"))
    }

    /// The panel of the floor with this number. `floor` is its map, if the plan has that floor.
    fn panel(&self, number: usize, floor: Option<&FloorMap>) -> Panel {
        let all_positions: usize = self.tracks.iter().map(Vec::len).sum();
        let stride = 1 + all_positions / MAX_POINTS;
        let TracksOnFloor {
            lines,
            outside,
            positions,
        } = self.tracks_on_floor(number, stride);

        // From the bottom up: the regions, the tracks, the stray positions, the walls and names.
        let mut marks = Vec::new();
        if let Some(floor) = floor {
            marks.extend(self.region_fills(floor));
        }
        marks.extend(lines);
        if !self.plan_rows.is_empty() {
            for &point in outside.iter().step_by(stride) {
                marks.push(Mark::Symbol(point, Style::new(VERMILION)));
            }
        }
        if let Some(floor) = floor {
            marks.extend(self.walls_and_names(floor));
        }

        let title = if self.plan_rows.is_empty() {
            format!("No plan could be read; {positions} positions")
        } else {
            let strays = outside.len();
            format!("Floor {number}: {strays} of {positions} positions outside every region")
        };
        let (x, y) = self.axes_of_equal_scale(&marks);
        Panel::new(x, y, marks).with_title(title)
    }

    /// Gathers what the tracks have on one floor. The lines keep one point in every `stride`.
    fn tracks_on_floor(&self, number: usize, stride: usize) -> TracksOnFloor {
        let mut on_floor = TracksOnFloor::default();
        for track in &self.tracks {
            for stay in track.chunk_by(|(a, _), (b, _)| a.floor == b.floor) {
                let (first, _) = stay[0];
                if first.floor + 1 != number {
                    continue;
                }

                let thinned = stay.iter().step_by(stride);
                let line = thinned.map(|(point, _)| (point.x, point.y)).collect();
                on_floor
                    .lines
                    .push(Mark::Hairline(line, BLUE.tint(TRACK_TINT)));

                on_floor.positions += stay.len();
                for &(point, is_in_a_region) in stay {
                    if !is_in_a_region {
                        on_floor.outside.push((point.x, point.y));
                    }
                }
            }
        }
        on_floor
    }

    fn region_fills(&self, floor: &FloorMap) -> Vec<Mark> {
        let mut marks = Vec::new();
        for (region, _) in &self.region_names {
            for block in floor.blocks.get(region).into_iter().flatten() {
                let near = self.in_log_units(block.near_corner());
                let far = self.in_log_units(block.far_corner());
                marks.push(Mark::Rectangle(
                    near,
                    far,
                    Fill::plain(GREY.tint(REGION_TINT)),
                ));
            }
        }
        marks
    }

    fn walls_and_names(&self, floor: &FloorMap) -> Vec<Mark> {
        let mut marks = Vec::new();
        for (region, name) in &self.region_names {
            let Some(blocks) = floor.blocks.get(region) else {
                continue;
            };

            for [from, to] in walls(blocks) {
                let ends = vec![self.in_log_units(from), self.in_log_units(to)];
                marks.push(Mark::Hairline(ends, INK));
            }
            if let Some(middle) = floor.middle(*region) {
                marks.push(Mark::Tag(self.in_log_units(middle), name.clone()));
            }
        }
        marks
    }

    /// Converts a position in cells, measured from the corner of the grid, to the logs' units.
    fn in_log_units(&self, (column, row): PlotPoint) -> PlotPoint {
        let [origin_x, origin_y] = self.origin;
        (
            origin_x + (column - 0.5) * self.cell_size,
            origin_y + (row - 0.5) * self.cell_size,
        )
    }

    /// An x and a y axis that are centred on the marks, and do not distort the plan.
    fn axes_of_equal_scale(&self, marks: &[Mark]) -> (Axis, Axis) {
        let points: Vec<PlotPoint> = marks.iter().flat_map(Mark::points).collect();
        let (min_x, max_x) = range(points.iter().map(|&(x, _)| x));
        let (min_y, max_y) = range(points.iter().map(|&(_, y)| y));

        // A scale is the number of the logs' units in a layout unit. The coarser one fits both.
        let x_scale = (max_x - min_x) / PLOT_WIDTH;
        let y_scale = (max_y - min_y) / PLOT_HEIGHT;
        let scale = PADDING_FACTOR * x_scale.max(y_scale);

        let [x_name, y_name] = self.axis_names;
        (
            centred_axis(x_name, min_x, max_x, scale * PLOT_WIDTH),
            centred_axis(y_name, min_y, max_y, scale * PLOT_HEIGHT),
        )
    }
}

/// An axis of this `length`, centred between `low` and `high`.
fn centred_axis(label: &str, low: f64, high: f64, length: f64) -> Axis {
    let start = (low + high - length) / 2.0;
    let end = (low + high + length) / 2.0;
    Axis::new(label).with_range(start, end)
}
