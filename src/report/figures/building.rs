//! Floor plans.

use std::collections::BTreeMap;

use crate::building::{Group, RegionId};
use crate::report::data::{ReportTables, grouped};
use crate::report::plot::{
    Axis, BLUE, Colour, Figure, GREEN, GREY, INK, Mark, ORANGE, PURPLE, Panel, Point, SKY,
    VERMILION, WIDTH, YELLOW,
};
use crate::report::words::{number, signed};
use crate::tables::{PlanRow, RegionRow};
use crate::vocabulary::Outcome;

const GROUP_COLOURS: [Colour; 7] = [GREEN, VERMILION, PURPLE, YELLOW, SKY, ORANGE, GREY];
const CLOSED: Colour = Colour(238, 238, 238);

/// `[column, row, width, height]` in cells.
pub type Block = [usize; 4];

/// One floor, as rectangles by region.
pub struct Floor {
    pub number: usize,
    pub blocks: BTreeMap<RegionId, Vec<Block>>,
}

impl Floor {
    pub fn all(data: &ReportTables) -> Vec<Self> {
        Self::of(&data.floor_plan)
    }

    pub fn of(plan: &[PlanRow]) -> Vec<Self> {
        let floor = |(number, runs): (usize, Vec<&PlanRow>)| {
            let mut blocks: BTreeMap<RegionId, Vec<Block>> = BTreeMap::new();
            for run in runs {
                let own = blocks.entry(run.region).or_default();
                match own.iter_mut().rev().find(|[column, row, width, height]| {
                    (*column, row + height, *width) == (run.column, run.row, run.length)
                }) {
                    Some(above) => above[3] += 1,
                    None => own.push([run.column, run.row, run.length, 1]),
                }
            }
            Self { number, blocks }
        };
        grouped(plan, |run| run.floor)
            .into_iter()
            .map(floor)
            .collect()
    }

    /// Columns and rows.
    pub fn size(&self) -> Point {
        let far = |axis: usize| {
            self.blocks
                .values()
                .flatten()
                .map(|block| block[axis] + block[axis + 2])
                .max()
                .unwrap_or(1) as f64
        };
        (far(0), far(1))
    }

    /// A point inside the region: its centroid if that is in it, or else the middle of its largest rectangle.
    pub fn middle(&self, region: RegionId) -> Option<Point> {
        let blocks = self.blocks.get(&region)?;
        let area = |block: &Block| block[2] * block[3];
        let centre = |block: &Block, axis: usize| block[axis] as f64 + block[axis + 2] as f64 / 2.0;
        let total = blocks.iter().map(area).sum::<usize>() as f64;
        let centroid = [0, 1].map(|axis| {
            blocks
                .iter()
                .map(|block| centre(block, axis) * area(block) as f64)
                .sum::<f64>()
                / total
        });
        let holds = |block: &Block| {
            (0..2).all(|axis| {
                (centroid[axis] - centre(block, axis)).abs() <= block[axis + 2] as f64 / 2.0
            })
        };
        let largest = blocks.iter().max_by_key(|block| area(block))?;
        Some(if blocks.iter().any(holds) {
            centroid.into()
        } else {
            (centre(largest, 0), centre(largest, 1))
        })
    }

    fn panel(
        &self,
        title: String,
        data: &ReportTables,
        colour: impl Fn(&RegionRow) -> Colour,
    ) -> Panel {
        self.map(title, data.y_runs_up, |id| {
            data.regions
                .iter()
                .find(|region| region.region == id)
                .map(&colour)
        })
    }

    /// `colour` gives none for a closed region.
    pub fn map(
        &self,
        title: String,
        y_runs_up: bool,
        colour: impl Fn(RegionId) -> Option<Colour>,
    ) -> Panel {
        let mut marks = Vec::new();
        let mut walls = Vec::new();
        let (columns, rows) = self.size();
        for (&id, blocks) in &self.blocks {
            let fill = colour(id);
            marks.extend(blocks.iter().map(|&[x, y, width, height]| {
                Mark::Box(
                    (x as f64, y as f64),
                    ((x + width) as f64, (y + height) as f64),
                    fill.unwrap_or(CLOSED),
                )
            }));
            if fill.is_some() {
                walls.extend(
                    outline(blocks)
                        .into_iter()
                        .map(|wall| Mark::Hairline(wall.into(), GREY)),
                );
            }
        }
        marks.extend(walls);
        let y = if y_runs_up {
            Axis::default().within(0.0, rows)
        } else {
            Axis::default().within(rows, 0.0)
        };
        Panel {
            is_map: true,
            ..Panel::new(title, Axis::default().within(0.0, columns), y, marks)
        }
    }

    pub fn height(floors: &[Self], columns: usize) -> f64 {
        let tallest = floors
            .iter()
            .map(|floor| floor.size().1 / floor.size().0)
            .fold(0.0, f64::max);
        (tallest * (WIDTH / columns as f64 - 16.0)).min(WIDTH) + 40.0
    }
}

/// The walls around some rectangles: their sides, less the stretches that two of them share.
pub fn outline(blocks: &[Block]) -> Vec<[Point; 2]> {
    // Along each line of the grid, a wall begins or ends wherever an odd number of sides do.
    let mut ends: BTreeMap<(usize, usize), Vec<usize>> = BTreeMap::new();
    for (block, axis) in blocks.iter().flat_map(|block| [(block, 0), (block, 1)]) {
        for line in [block[1 - axis], block[1 - axis] + block[3 - axis]] {
            ends.entry((axis, line))
                .or_default()
                .extend([block[axis], block[axis] + block[axis + 2]]);
        }
    }
    let mut walls = Vec::new();
    for ((axis, line), mut ends) in ends {
        ends.sort_unstable();
        let point = |along: usize| {
            if axis == 0 {
                (along as f64, line as f64)
            } else {
                (line as f64, along as f64)
            }
        };
        walls.extend(
            ends.chunks_exact(2)
                .filter(|pair| pair[0] < pair[1])
                .map(|pair| [point(pair[0]), point(pair[1])]),
        );
    }
    walls
}

pub fn floor_plan(data: &ReportTables) -> Figure {
    let floors = Floor::all(data);
    let tinted = GROUP_COLOURS.map(|colour| colour.tint(0.45));
    let group_colour = |region: &RegionRow| {
        Group::ALL
            .iter()
            .zip(tinted)
            .find(|(group, _)| group.name() == region.group)
            .map_or(CLOSED, |(_, colour)| colour)
    };
    let panel = |floor: &Floor| {
        let mut panel = floor.panel(format!("Floor {}", floor.number), data, group_colour);
        let connections = data.regions.iter().flat_map(|region| {
            region
                .neighbours
                .iter()
                .filter(|&&other| other > region.region)
                .map(|&other| [region.region, other])
        });
        panel.marks.extend(connections.filter_map(|[a, b]| {
            Some(Mark::Hairline(
                vec![floor.middle(a)?, floor.middle(b)?],
                INK,
            ))
        }));
        panel.marks.extend(
            data.regions
                .iter()
                .filter_map(|region| Some(Mark::Dot(floor.middle(region.region)?, INK))),
        );
        panel.marks.extend(data.regions.iter().filter_map(|region| {
            Some(Mark::Tag(
                floor.middle(region.region)?,
                region.region.to_string(),
            ))
        }));
        panel
    };
    let caption = "The building's regions, by group, and the connections between them. A region on several floors appears on each.";
    let present = Group::ALL.iter().zip(tinted).filter(|(group, _)| {
        data.regions
            .iter()
            .any(|region| region.group == group.name())
    });
    Figure::new(
        "floor_plan",
        caption,
        1,
        Floor::height(&floors, 1),
        floors.iter().map(panel),
    )
    .with_legend(
        present
            .map(|(group, colour)| (group.name(), colour))
            .chain([("closed", CLOSED)]),
    )
}

pub fn occupancy_plan(data: &ReportTables) -> Figure {
    let floors = Floor::all(data);
    let most = data
        .occupancy
        .iter()
        .map(|row| row.time_share)
        .fold(0.0, f64::max);
    let share = |region: RegionId| {
        data.occupancy
            .iter()
            .find(|row| row.region == region)
            .map_or(0.0, |row| row.time_share)
    };
    let shade = |share: f64| BLUE.tint(0.04 + 0.86 * share / most);
    let panel = |floor: &Floor| {
        let mut panel = floor.panel(format!("Floor {}", floor.number), data, |region| {
            shade(share(region.region))
        });
        panel.marks.extend(data.regions.iter().filter_map(|row| {
            Some(Mark::Tag(
                floor.middle(row.region)?,
                data.region_label(row.region),
            ))
        }));
        panel
    };
    let steps = [0.0, 0.5, 1.0].map(|part| {
        (
            format!("{}% of all time", number(100.0 * part * most, 0)),
            shade(part * most),
        )
    });
    let caption = "Each region's share of the participants' time. ";
    Figure::new(
        "occupancy_plan",
        caption,
        1,
        Floor::height(&floors, 1).min(560.0),
        floors.iter().map(panel),
    )
    .with_legend(steps)
}

pub fn residual_plan(data: &ReportTables) -> Figure {
    let floors = Floor::all(data);
    let models = grouped(
        data.region_shares
            .iter()
            .filter(|row| row.outcome == Outcome::Dwell),
        |row| &row.model,
    );
    let gap = |row: &crate::tables::ShareRow| 100.0 * (row.observed - row.simulated);
    let widest = models
        .iter()
        .flat_map(|(_, rows)| rows)
        .map(|row| gap(row).abs())
        .fold(1.0, f64::max)
        .ceil();
    let shade = |gap: f64| if gap > 0.0 { ORANGE } else { BLUE }.tint(gap.abs() / widest);
    let panels = floors.iter().flat_map(|floor| {
        models.iter().map(move |(model, rows)| {
            let colour = |region: &RegionRow| {
                rows.iter()
                    .find(|row| row.region == region.region)
                    .map_or(CLOSED, |row| shade(gap(row)))
            };
            floor.panel(format!("{model}, floor {}", floor.number), data, colour)
        })
    });
    let caption = "Observed minus simulated share of the time spent in each region, in percentage points, on generated paths. Orange: people spent more time there than the model does.";
    let steps = [-1.0, -0.5, 0.5, 1.0].map(|share| {
        (
            format!("{} points", signed(share * widest, 1)),
            shade(share * widest),
        )
    });
    Figure::new(
        "residual_plan",
        caption,
        models.len(),
        Floor::height(&floors, models.len().max(1)),
        panels,
    )
    .with_legend(steps)
}
