//! Tracks over the plan, in the logs' units, for `check --plot`.

use super::figures::building::Floor;
use super::plot::{self, Axis, BLUE, Figure, GREY, Mark, Panel, VERMILION, WIDTH};
use crate::building::{Point, RegionId};
use crate::error::Result;
use crate::stats::range;
use crate::tables::PlanRow;

/// More points than this add nothing to a picture.
const MOST_POINTS: usize = 60_000;
const HEIGHT: f64 = 640.0;

/// A plan, which may be empty, and what was recorded on it.
pub struct Tracks {
    pub plan: Vec<PlanRow>,
    pub names: Vec<(RegionId, String)>,
    pub cell_size: f64,
    pub origin: [f64; 2],
    /// As the logs call them.
    pub axes: [&'static str; 2],
    /// Each point with whether it lies in a region.
    pub tracks: Vec<Vec<(Point, bool)>>,
    pub synthetic: bool,
}

impl Tracks {
    pub fn render(&self) -> Result<plot::Rendered> {
        let floors = Floor::of(&self.plan);
        let count = self
            .tracks
            .iter()
            .flatten()
            .map(|(point, _)| point.floor + 1)
            .chain(floors.iter().map(|floor| floor.number))
            .max();
        let panels = (1..=count.unwrap_or(1))
            .map(|number| self.panel(number, floors.iter().find(|floor| floor.number == number)));
        let legend = [
            ("region", GREY.tint(0.2)),
            ("track", BLUE),
            ("position outside every region", VERMILION),
        ];
        let figure = Figure::new("tracks", "", 1, HEIGHT, panels).with_legend(legend);
        plot::render(&figure, self.synthetic.then_some("Synthetic data"))
    }

    fn panel(&self, number: usize, floor: Option<&Floor>) -> Panel {
        let in_units = |(column, row): plot::Point| {
            (
                self.origin[0] + (column - 0.5) * self.cell_size,
                self.origin[1] + (row - 0.5) * self.cell_size,
            )
        };
        let mut marks = Vec::new();
        let mut labels = Vec::new();
        for (id, name) in &self.names {
            let Some((floor, blocks)) =
                floor.and_then(|floor| Some((floor, floor.blocks.get(id)?)))
            else {
                continue;
            };
            for &[x, y, width, height] in blocks {
                marks.push(Mark::Box(
                    in_units((x as f64, y as f64)),
                    in_units(((x + width) as f64, (y + height) as f64)),
                    GREY.tint(0.2),
                ));
            }
            labels.extend(
                super::figures::building::outline(blocks)
                    .into_iter()
                    .map(|wall| Mark::Hairline(wall.map(in_units).into(), plot::INK)),
            );
            labels.extend(
                floor
                    .middle(*id)
                    .map(|middle| Mark::Tag(in_units(middle), name.clone())),
            );
        }
        let stride = 1 + self.tracks.iter().map(Vec::len).sum::<usize>() / MOST_POINTS;
        let mut outside = Vec::new();
        let mut all = 0;
        for stretch in self
            .tracks
            .iter()
            .flat_map(|track| track.chunk_by(|a, b| a.0.floor == b.0.floor))
        {
            if stretch[0].0.floor + 1 == number {
                marks.push(Mark::Hairline(
                    stretch
                        .iter()
                        .step_by(stride)
                        .map(|(point, _)| (point.x, point.y))
                        .collect(),
                    BLUE.tint(0.6),
                ));
                outside.extend(
                    stretch
                        .iter()
                        .filter(|(_, inside)| !inside)
                        .map(|(point, _)| (point.x, point.y)),
                );
                all += stretch.len();
            }
        }
        let title = match self.plan[..] {
            [] => format!("No plan could be read; {all} positions"),
            _ => format!(
                "Floor {number}: {} of {all} positions outside every region",
                outside.len()
            ),
        };
        marks.extend(
            outside
                .into_iter()
                .step_by(stride)
                .filter(|_| !self.plan.is_empty())
                .map(|point| Mark::Dot(point, VERMILION)),
        );
        marks.extend(labels);
        let points: Vec<plot::Point> = marks.iter().flat_map(Mark::points).collect();
        let x = range(points.iter().map(|point| point.0));
        let y = range(points.iter().map(|point| point.1));
        // One scale for both axes, in what the labels leave of the panel.
        let across = WIDTH - 90.0;
        let down = HEIGHT - 75.0;
        let unit = 1.06 * ((x.1 - x.0) / across).max((y.1 - y.0) / down);
        let axis = |name: &str, (low, high): plot::Point, room: f64| {
            Axis::new(name).within(
                (low + high - unit * room) / 2.0,
                (low + high + unit * room) / 2.0,
            )
        };
        Panel::new(
            title,
            axis(self.axes[0], x, across),
            axis(self.axes[1], y, down),
            marks,
        )
    }
}
