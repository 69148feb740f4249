//! Lays a figure out on a canvas: first the legend, then the rows of panels, then the footnote.
//!
//! Lengths are in layout units, and y runs down from the top of the canvas.

use plotters::style::text_anchor::HPos;

use super::axis::{AxisRange, AxisTick};
use super::canvas::FigureCanvas;
use super::colour::{GREY, INK, WHITE};
use super::font::{self, shortened, text_width};
use super::{FULL_WIDTH, Figure, Mark, Panel, PlotPoint};
use crate::error::Result;

const TEXT_SIZE: f64 = 13.5;
const TITLE_SIZE: f64 = TEXT_SIZE + 1.0;
const TAG_SIZE: f64 = 10.5;
/// The height of a line of text.
const LINE_HEIGHT: f64 = 19.0;

const LINE_THICKNESS: f64 = 1.7;
const RULE_THICKNESS: f64 = 1.0;
const HAIRLINE_THICKNESS: f64 = 0.7;
const DOT_RADIUS: f64 = 3.2;
const RING_OUTER_RADIUS: f64 = 3.4;
const RING_INNER_RADIUS: f64 = 2.0;

/// The space above the figure's first row.
const TOP_MARGIN: f64 = 6.0;
/// The space between the figure's sides and its legend or footnote.
const SIDE_MARGIN: f64 = 12.0;
/// The space on each side of a panel, besides what its labels need.
const PANEL_MARGIN: f64 = 16.0;
/// From the edge of the plot to the middle of the text above or below it.
const TEXT_OFFSET: f64 = 12.0;

/// Longer names of a panel's rows are cut.
const MAX_ROW_NAME_WIDTH: f64 = 0.3 * FULL_WIDTH;
/// The space that is allowed for each step between ticks, along x and along y.
const X_TICK_SPACING: f64 = 65.0;
const Y_TICK_SPACING: f64 = 45.0;

/// Lays out a figure. `footnote` stands in its bottom right corner.
pub fn arrange(figure: &Figure, footnote: Option<&str>) -> Result<FigureCanvas> {
    font::register()?;
    let mut canvas = FigureCanvas::new(TOP_MARGIN);

    add_legend(&mut canvas, figure);
    for row in figure.panels.chunks(figure.columns) {
        add_row_of_panels(&mut canvas, figure, row);
    }

    if let Some(footnote) = footnote {
        canvas.height += LINE_HEIGHT;
        let at = (figure.width - SIDE_MARGIN, canvas.height - 10.0);
        canvas.add_text(at, footnote, TEXT_SIZE, HPos::Right);
    }
    Ok(canvas)
}

/// Adds a swatch and a name for each entry, on as many lines as they need.
fn add_legend(canvas: &mut FigureCanvas, figure: &Figure) {
    // Starting at the right edge makes the first entry open a line.
    let mut left = figure.width;

    for (name, colour) in &figure.legend {
        let name = shortened(name, TEXT_SIZE, figure.width / 2.0);
        let name_width = text_width(&name, TEXT_SIZE);
        if left + name_width + 30.0 > figure.width {
            left = SIDE_MARGIN;
            canvas.height += LINE_HEIGHT;
        }

        let y = canvas.height - LINE_HEIGHT / 2.0;
        canvas.add_rectangle((left, y - 5.0), (left + 14.0, y + 5.0), *colour);
        canvas.add_text((left + 19.0, y), &name, TEXT_SIZE, HPos::Left);
        left += name_width + 40.0;
    }
}

/// Adds panels side by side, below all that is on the canvas.
fn add_row_of_panels(canvas: &mut FigureCanvas, figure: &Figure, panels: &[Panel]) {
    // Panels that share their y ticks name them once, and take equal widths beside the names.
    let shared_ticks = shared_y_ticks(panels);
    let indent = match shared_ticks {
        Some(ticks) => widest_text(ticks).min(MAX_ROW_NAME_WIDTH) + LINE_HEIGHT,
        None => 0.0,
    };
    let panel_width = (figure.width - indent) / figure.columns as f64;

    let mut left = 0.0;
    for (column, panel) in panels.iter().enumerate() {
        let right = indent + (column + 1) as f64 * panel_width;
        let slot = PanelSlot {
            edges: CanvasEdges {
                left,
                right,
                top: canvas.height,
                bottom: canvas.height + figure.row_height,
            },
            labels_y_axis: shared_ticks.is_none() || column == 0,
        };
        PlacedPanel::new(panel, slot).add_to(canvas);
        left = right;
    }

    canvas.height += figure.row_height;
}

/// The y ticks of the panels, if there are several panels and all were given the same ticks.
fn shared_y_ticks(panels: &[Panel]) -> Option<&[AxisTick]> {
    let ticks = &panels[0].y.ticks;
    if panels.len() > 1 && panels.iter().all(|panel| panel.y.ticks == *ticks) {
        ticks.as_deref()
    } else {
        None
    }
}

fn widest_text(ticks: &[AxisTick]) -> f64 {
    ticks
        .iter()
        .map(|(_, text)| text_width(text, TEXT_SIZE))
        .fold(0.0, f64::max)
}

/// The four sides of a rectangle on the canvas.
#[derive(Clone, Copy)]
struct CanvasEdges {
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

/// The room that a panel is given in its row.
struct PanelSlot {
    edges: CanvasEdges,
    /// Whether the y axis has its texts, which it lacks if the panel to the left shows them.
    labels_y_axis: bool,
}

/// A panel whose scales and place on the canvas are settled.
struct PlacedPanel<'a> {
    panel: &'a Panel,
    /// The edges of the whole panel, with its title and labels.
    outer: CanvasEdges,
    /// The edges of the area that holds the marks.
    plot: CanvasEdges,
    x_range: AxisRange,
    y_range: AxisRange,
    x_ticks: Vec<AxisTick>,
    y_ticks: Vec<AxisTick>,
    /// The y axis's label, if one is to be shown.
    y_label: Option<&'a str>,
}

impl<'a> PlacedPanel<'a> {
    fn new(panel: &'a Panel, slot: PanelSlot) -> Self {
        let outer = slot.edges;

        // The scales.
        let points: Vec<PlotPoint> = panel.marks.iter().flat_map(Mark::points).collect();
        let x_range = panel.x.range_for(points.iter().map(|&(x, _)| x));
        let y_range = panel.y.range_for(points.iter().map(|&(_, y)| y));

        // The ticks and their texts.
        let max_x_steps = ((outer.right - outer.left) / X_TICK_SPACING).max(5.0);
        let max_y_steps = (outer.bottom - outer.top) / Y_TICK_SPACING;
        let x_ticks = panel.x.ticks_for(x_range, max_x_steps);
        let mut y_ticks = panel.y.ticks_for(y_range, max_y_steps);
        for (_, text) in &mut y_ticks {
            if slot.labels_y_axis {
                *text = shortened(text, TEXT_SIZE, MAX_ROW_NAME_WIDTH);
            } else {
                text.clear();
            }
        }
        let has_y_label = slot.labels_y_axis && !panel.y.label.is_empty();

        // The marks get what the texts leave: a line for the title above, and two below.
        let left_margin = if has_y_label {
            widest_text(&y_ticks) + (PANEL_MARGIN + LINE_HEIGHT)
        } else {
            widest_text(&y_ticks) + PANEL_MARGIN
        };
        let mut plot = CanvasEdges {
            left: outer.left + left_margin,
            right: outer.right - PANEL_MARGIN,
            top: outer.top + LINE_HEIGHT + 10.0,
            bottom: outer.bottom - 2.0 * LINE_HEIGHT - 8.0,
        };
        if panel.is_map {
            plot = map_edges(outer, plot.top, x_range, y_range);
        }

        Self {
            panel,
            outer,
            plot,
            x_range,
            y_range,
            x_ticks,
            y_ticks,
            y_label: has_y_label.then_some(panel.y.label.as_str()),
        }
    }

    /// Where a point in the units of the axes lies on the canvas.
    fn canvas_point(&self, (x, y): PlotPoint) -> PlotPoint {
        let plot = self.plot;
        (
            plot.left + self.x_range.share(x) * (plot.right - plot.left),
            plot.bottom - self.y_range.share(y) * (plot.bottom - plot.top),
        )
    }

    fn add_to(&self, canvas: &mut FigureCanvas) {
        let plot = self.plot;
        self.add_centred_text(
            canvas,
            &self.panel.title,
            TITLE_SIZE,
            plot.top - TEXT_OFFSET,
        );
        if self.panel.is_map {
            self.add_marks(canvas);
            return;
        }

        self.add_grid_and_labels(canvas);
        self.add_marks(canvas);

        // The axes come last, so that no mark covers them.
        let origin = (plot.left, plot.bottom);
        let y_axis = vec![(plot.left, plot.top), origin];
        let x_axis = vec![origin, (plot.right, plot.bottom)];
        canvas.add_line(y_axis, INK, HAIRLINE_THICKNESS);
        canvas.add_line(x_axis, INK, HAIRLINE_THICKNESS);
    }

    /// Adds text at the height `y`, centred on the plot and cut to stay within the panel.
    fn add_centred_text(&self, canvas: &mut FigureCanvas, text: &str, size: f64, y: f64) {
        let Self { outer, plot, .. } = self;
        let narrower_margin = (outer.right - plot.right).min(plot.left - outer.left);
        let max_width = plot.right - plot.left + 2.0 * narrower_margin - 4.0;

        let at = ((plot.left + plot.right) / 2.0, y);
        canvas.add_text(at, &shortened(text, size, max_width), size, HPos::Center);
    }

    /// Adds a grid line and a text for each tick, and the labels of both axes.
    fn add_grid_and_labels(&self, canvas: &mut FigureCanvas) {
        let plot = self.plot;
        let grid_colour = GREY.tint(0.2);
        let x_ticks_y = plot.bottom + TEXT_OFFSET;

        for (value, text) in &self.x_ticks {
            let (x, _) = self.canvas_point((*value, 0.0));
            let grid_line = vec![(x, plot.top), (x, plot.bottom)];
            canvas.add_line(grid_line, grid_colour, HAIRLINE_THICKNESS);
            canvas.add_text((x, x_ticks_y), text, TEXT_SIZE, HPos::Center);
        }

        for (value, text) in &self.y_ticks {
            let (_, y) = self.canvas_point((0.0, *value));
            let grid_line = vec![(plot.left, y), (plot.right, y)];
            canvas.add_line(grid_line, grid_colour, HAIRLINE_THICKNESS);
            canvas.add_text((plot.left - 6.0, y), text, TEXT_SIZE, HPos::Right);
        }

        let x_label = &self.panel.x.label;
        self.add_centred_text(canvas, x_label, TEXT_SIZE, x_ticks_y + LINE_HEIGHT);
        if let Some(y_label) = self.y_label {
            let at = (self.outer.left + 13.0, (plot.top + plot.bottom) / 2.0);
            canvas.add_vertical_text(at, y_label, TEXT_SIZE);
        }
    }

    fn add_marks(&self, canvas: &mut FigureCanvas) {
        let mut tags = Vec::new();
        for mark in &self.panel.marks {
            let Some(points) = self.canvas_points(mark) else {
                continue;
            };

            let first = points[0];
            match mark {
                Mark::Line(_, colour) => canvas.add_line(points, *colour, LINE_THICKNESS),
                Mark::Hairline(_, colour) => canvas.add_line(points, *colour, HAIRLINE_THICKNESS),
                Mark::VerticalRule(_) | Mark::HorizontalRule(_) => {
                    canvas.add_line(points, GREY, RULE_THICKNESS);
                }
                Mark::Dot(_, colour) => canvas.add_disc(first, DOT_RADIUS, *colour),
                Mark::Ring(_, colour) => {
                    canvas.add_disc(first, RING_OUTER_RADIUS, *colour);
                    canvas.add_disc(first, RING_INNER_RADIUS, WHITE);
                }
                Mark::Area(_, colour) => canvas.add_polygon(points, *colour),
                Mark::Rectangle(_, _, colour) => canvas.add_rectangle(first, points[1], *colour),
                Mark::Note(_, text) => canvas.add_text(first, text, TEXT_SIZE, HPos::Left),
                Mark::Tag(_, text) => add_tag_if_clear(canvas, &mut tags, first, text),
            }
        }
    }

    /// A mark's points on the canvas; `None` if it has none, or one that is not finite.
    fn canvas_points(&self, mark: &Mark) -> Option<Vec<PlotPoint>> {
        let points = match *mark {
            Mark::VerticalRule(x) => vec![(x, self.y_range.start), (x, self.y_range.end)],
            Mark::HorizontalRule(y) => vec![(self.x_range.start, y), (self.x_range.end, y)],
            _ => mark.points(),
        };
        if points.is_empty() || points.iter().any(|(x, y)| !(x + y).is_finite()) {
            return None;
        }

        let on_canvas = points.into_iter().map(|point| self.canvas_point(point));
        Some(on_canvas.collect())
    }
}

/// The edges of the largest map that fits in a panel below `top`, with one scale for both axes.
fn map_edges(outer: CanvasEdges, top: f64, x_range: AxisRange, y_range: AxisRange) -> CanvasEdges {
    let scale_by_width = (outer.right - outer.left - PANEL_MARGIN) / x_range.length();
    let scale_by_height = (outer.bottom - top - 6.0) / y_range.length();
    let scale = scale_by_width.min(scale_by_height);

    let width = scale * x_range.length();
    CanvasEdges {
        left: (outer.left + outer.right - width) / 2.0,
        right: (outer.left + outer.right + width) / 2.0,
        top,
        bottom: top + scale * y_range.length(),
    }
}

/// The room that a tag takes on the canvas.
struct PlacedTag {
    x: f64,
    y: f64,
    half_width: f64,
}

impl PlacedTag {
    fn is_clear_of(&self, other: &Self) -> bool {
        (other.x - self.x).abs() > self.half_width + other.half_width
            || (other.y - self.y).abs() > TAG_SIZE
    }
}

/// Adds small text on a white ground, unless it would cover one of the tags `placed` before it.
fn add_tag_if_clear(
    canvas: &mut FigureCanvas,
    placed: &mut Vec<PlacedTag>,
    (x, y): PlotPoint,
    text: &str,
) {
    let half_width = text_width(text, TAG_SIZE) / 2.0 + 1.5;
    let tag = PlacedTag { x, y, half_width };
    if !placed.iter().all(|other| tag.is_clear_of(other)) {
        return;
    }

    placed.push(tag);
    canvas.add_rectangle((x - half_width, y - 5.0), (x + half_width, y + 5.0), WHITE);
    canvas.add_text((x, y), text, TAG_SIZE, HPos::Center);
}
