//! Lays a figure out on a canvas: first the legend, then the rows of panels, then the footnote.
//!
//! Lengths are in layout units, and y runs down from the top of the canvas.

use plotters::style::text_anchor::HPos;

use super::axis::{AxisRange, AxisTick};
use super::canvas::{FigureCanvas, LINE_SPACING};
use super::colour::{GREY, INK, WHITE};
use super::font::{self, LINE_HEIGHT, TEXT_SIZE};
use super::label::{Label, LabelRoom, MAX_LINES, extra_height, label_width};
use super::legend::add_legend;
use super::paint::{HAIRLINE_THICKNESS, add_mark};
use super::{Figure, Mark, Panel, PlotPoint, SIDE_MARGIN};
use crate::error::Result;

const TITLE_SIZE: f64 = TEXT_SIZE + 1.0;
const TAG_SIZE: f64 = 10.5;

/// The space above the figure's first row.
const TOP_MARGIN: f64 = 6.0;
/// The space on each side of a panel, besides what its labels need.
const PANEL_MARGIN: f64 = 16.0;
/// From the edge of the plot to the middle of the text above or below it.
const TEXT_OFFSET: f64 = 12.0;

/// The height that a panel keeps above its marks and below them, if each of its texts is one line.
const HEAD_HEIGHT: f64 = LINE_HEIGHT + 10.0;
const FOOT_HEIGHT: f64 = 2.0 * LINE_HEIGHT + 8.0;

/// The share of the width that the names of rows may take, beside one panel and beside several.
const NAMES_SHARE_OF_ONE: f64 = 0.45;
const NAMES_SHARE_OF_SEVERAL: f64 = 0.3;
/// A list of more rows than this allows each name fewer lines, as a map does.
const MANY_ROWS: usize = 20;
const MAX_LINES_IF_CROWDED: usize = 2;
/// The space between two names of several lines.
const NAME_GAP: f64 = 7.0;
const MAX_TAG_WIDTH: f64 = 130.0;

/// The space that is allowed for each step between ticks, along x and along y.
const X_TICK_SPACING: f64 = 65.0;
const Y_TICK_SPACING: f64 = 45.0;

/// Lays out a figure. `footnote` stands in its bottom right corner.
pub fn arrange(figure: &Figure, footnote: Option<&str>) -> Result<FigureCanvas> {
    font::register()?;
    let mut canvas = FigureCanvas::new(TOP_MARGIN);

    add_legend(&mut canvas, figure);
    let titles = fitted_titles(figure);
    let rows = figure.panels.chunks(figure.columns);
    for (panels, titles) in rows.zip(titles.chunks(figure.columns)) {
        add_row_of_panels(&mut canvas, figure, panels, titles);
    }

    if let Some(footnote) = footnote {
        canvas.height += LINE_HEIGHT;
        let at = (figure.width - SIDE_MARGIN, canvas.height - 10.0);
        canvas.add_text(at, footnote, TEXT_SIZE, HPos::Right);
    }
    Ok(canvas)
}

/// The title of each panel, fitted to the narrowest of them.
fn fitted_titles(figure: &Figure) -> Vec<Label> {
    let rows = figure.panels.chunks(figure.columns);
    let widest_indent = rows.map(|row| indent(figure, row)).fold(0.0, f64::max);
    let room = LabelRoom {
        size: TITLE_SIZE,
        width: (figure.width - widest_indent) / figure.columns as f64 - PANEL_MARGIN,
        lines: MAX_LINES,
    };

    let titles: Vec<&str> = figure
        .panels
        .iter()
        .map(|panel| panel.title.as_str())
        .collect();
    room.fit_all(&titles)
}

/// Adds panels side by side, below all that is on the canvas.
fn add_row_of_panels(
    canvas: &mut FigureCanvas,
    figure: &Figure,
    panels: &[Panel],
    titles: &[Label],
) {
    let indent = indent(figure, panels);
    let panel_width = (figure.width - indent) / figure.columns as f64;
    let shares_ticks = shared_y_ticks(panels).is_some();

    let mut placed = Vec::new();
    let mut left = 0.0;
    for (column, (panel, title)) in panels.iter().zip(titles).enumerate() {
        let right = indent + (column + 1) as f64 * panel_width;
        let names_width = match (shares_ticks, column) {
            (true, 0) => Some(shared_names_width(figure)),
            (true, _) => None,
            (false, _) => Some(NAMES_SHARE_OF_ONE * panel_width),
        };
        let edges = CanvasEdges {
            left,
            right,
            top: canvas.height,
            bottom: canvas.height + figure.row_height,
        };

        placed.push(PlacedPanel::new(
            panel,
            title,
            PanelSlot { edges, names_width },
        ));
        left = right;
    }

    // All panels grow by what the neediest asks for, so that their plots stay level.
    let mut growth = PanelGrowth::default();
    for panel in &placed {
        growth = growth.max(panel.growth_needed());
    }
    for mut panel in placed {
        panel.grow(growth);
        panel.add_to(canvas);
    }

    canvas.height += figure.row_height + growth.total();
}

/// Panels that share their y ticks name them once, and take equal widths beside this indent.
fn indent(figure: &Figure, panels: &[Panel]) -> f64 {
    match shared_y_ticks(panels) {
        Some(ticks) if figure.columns > 1 => {
            widest_name(&fitted_ticks(ticks, shared_names_width(figure))) + LINE_HEIGHT
        }
        _ => 0.0,
    }
}

/// The y ticks of the panels, if all were given the same.
fn shared_y_ticks(panels: &[Panel]) -> Option<&[AxisTick]> {
    let ticks = &panels[0].y.ticks;
    if panels.iter().all(|panel| panel.y.ticks == *ticks) {
        ticks.as_deref()
    } else {
        None
    }
}

fn shared_names_width(figure: &Figure) -> f64 {
    if figure.columns == 1 {
        NAMES_SHARE_OF_ONE * figure.width
    } else {
        NAMES_SHARE_OF_SEVERAL * figure.width
    }
}

/// The ticks of a y axis, with their texts fitted to this width.
fn fitted_ticks(ticks: &[AxisTick], width: f64) -> Vec<(f64, Label)> {
    let lines = if ticks.len() > MANY_ROWS {
        MAX_LINES_IF_CROWDED
    } else {
        MAX_LINES
    };
    let room = LabelRoom {
        size: TEXT_SIZE,
        width,
        lines,
    };

    let texts: Vec<&str> = ticks.iter().map(|(_, text)| text.as_str()).collect();
    let values = ticks.iter().map(|&(value, _)| value);
    values.zip(room.fit_all(&texts)).collect()
}

fn widest_name(ticks: &[(f64, Label)]) -> f64 {
    let widths = ticks.iter().map(|(_, name)| label_width(name, TEXT_SIZE));
    widths.fold(0.0, f64::max)
}

/// The height that is added to a panel for its title, for the names of its rows and for its x label.
#[derive(Clone, Copy, Default)]
struct PanelGrowth {
    head: f64,
    plot: f64,
    foot: f64,
}

impl PanelGrowth {
    fn max(self, other: Self) -> Self {
        Self {
            head: self.head.max(other.head),
            plot: self.plot.max(other.plot),
            foot: self.foot.max(other.foot),
        }
    }

    fn total(self) -> f64 {
        self.head + self.plot + self.foot
    }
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
    /// The most that the y ticks' texts may take. `None` if the panel to the left shows them.
    names_width: Option<f64>,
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
    y_ticks: Vec<(f64, Label)>,
    title: &'a Label,
    x_label: Label,
    /// The y axis's label, if one is to be shown.
    y_label: Option<&'a str>,
}

impl<'a> PlacedPanel<'a> {
    fn new(panel: &'a Panel, title: &'a Label, slot: PanelSlot) -> Self {
        let outer = slot.edges;

        // The scales.
        let points: Vec<PlotPoint> = panel.marks.iter().flat_map(Mark::points).collect();
        let x_range = panel.x.range_for(points.iter().map(|&(x, _)| x));
        let y_range = panel.y.range_for(points.iter().map(|&(_, y)| y));

        // The ticks and their texts.
        let max_x_steps = ((outer.right - outer.left) / X_TICK_SPACING).max(5.0);
        let max_y_steps = (outer.bottom - outer.top) / Y_TICK_SPACING;
        let x_ticks = panel.x.ticks_for(x_range, max_x_steps);
        let y_ticks = panel.y.ticks_for(y_range, max_y_steps);
        let y_ticks = match slot.names_width {
            Some(width) => fitted_ticks(&y_ticks, width),
            None => y_ticks.iter().map(|&(y, _)| (y, Label::new())).collect(),
        };
        let has_y_label = slot.names_width.is_some() && !panel.y.label.is_empty();
        let x_label_room = LabelRoom {
            size: TEXT_SIZE,
            width: outer.right - outer.left - PANEL_MARGIN,
            lines: MAX_LINES,
        };

        // The marks get what the texts leave: a line for the title above, and two below.
        let left_margin = if has_y_label {
            widest_name(&y_ticks) + (PANEL_MARGIN + LINE_HEIGHT)
        } else {
            widest_name(&y_ticks) + PANEL_MARGIN
        };
        let mut plot = CanvasEdges {
            left: outer.left + left_margin,
            right: outer.right - PANEL_MARGIN,
            top: outer.top + HEAD_HEIGHT,
            bottom: outer.bottom - FOOT_HEIGHT,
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
            title,
            x_label: x_label_room.wrap(&panel.x.label),
            y_label: has_y_label.then_some(panel.y.label.as_str()),
        }
    }

    /// What the panel's height lacks for texts of several lines, or for many rows.
    fn growth_needed(&self) -> PanelGrowth {
        // Neighbouring names must not touch. Each reaches half its height toward the other.
        let mut row_height = TEXT_SIZE * LINE_SPACING;
        for pair in self.y_ticks.windows(2) {
            let extra = extra_height(&pair[0].1, TEXT_SIZE) + extra_height(&pair[1].1, TEXT_SIZE);
            if extra > 0.0 {
                row_height = row_height.max(TEXT_SIZE * LINE_SPACING + extra / 2.0 + NAME_GAP);
            }
        }

        let mut plot = 0.0;
        if self.panel.y.has_rows {
            plot = row_height * self.y_range.length() - (self.plot.bottom - self.plot.top);
        }
        PanelGrowth {
            head: extra_height(self.title, TITLE_SIZE),
            plot: plot.max(0.0),
            foot: extra_height(&self.x_label, TEXT_SIZE),
        }
    }

    fn grow(&mut self, growth: PanelGrowth) {
        self.plot.top += growth.head;
        self.plot.bottom += growth.head + growth.plot;
        self.outer.bottom += growth.total();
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
        let title_y = plot.top - TEXT_OFFSET - extra_height(self.title, TITLE_SIZE) / 2.0;
        self.add_centred_label(canvas, self.title, TITLE_SIZE, title_y);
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

    /// Adds a label at the height `y`, as near to the middle of the plot as the panel allows.
    fn add_centred_label(&self, canvas: &mut FigureCanvas, label: &[String], size: f64, y: f64) {
        let middle = (self.plot.left + self.plot.right) / 2.0;
        let x = self.within_panel(middle, label_width(label, size));
        canvas.add_label((x, y), label, size, HPos::Center);
    }

    /// The nearest place to `x` for the middle of something of this width.
    fn within_panel(&self, x: f64, width: f64) -> f64 {
        let reach = (width + PANEL_MARGIN) / 2.0;
        x.min(self.outer.right - reach).max(self.outer.left + reach)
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

        for (value, name) in &self.y_ticks {
            let (_, y) = self.canvas_point((0.0, *value));
            let grid_line = vec![(plot.left, y), (plot.right, y)];
            canvas.add_line(grid_line, grid_colour, HAIRLINE_THICKNESS);
            canvas.add_label((plot.left - 6.0, y), name, TEXT_SIZE, HPos::Right);
        }

        let x_label_y = x_ticks_y + LINE_HEIGHT + extra_height(&self.x_label, TEXT_SIZE) / 2.0;
        self.add_centred_label(canvas, &self.x_label, TEXT_SIZE, x_label_y);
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

            match mark {
                Mark::Tag(_, text) => tags.push((points[0], text.as_str())),
                _ => add_mark(canvas, mark, points),
            }
        }
        self.add_tags(canvas, &tags);
    }

    /// Adds small texts on a white ground, but for any that would cover an earlier one.
    fn add_tags(&self, canvas: &mut FigureCanvas, tags: &[(PlotPoint, &str)]) {
        let room = LabelRoom {
            size: TAG_SIZE,
            width: MAX_TAG_WIDTH,
            lines: MAX_LINES_IF_CROWDED,
        };
        let texts: Vec<&str> = tags.iter().map(|&(_, text)| text).collect();

        let mut placed = Vec::new();
        for (label, &((x, y), _)) in room.fit_all(&texts).iter().zip(tags) {
            let width = label_width(label, TAG_SIZE);
            let tag = PlacedTag {
                x: self.within_panel(x, width),
                y,
                half_width: width / 2.0 + 1.5,
                half_height: (TAG_SIZE + extra_height(label, TAG_SIZE)) / 2.0,
            };

            if placed.iter().all(|other| tag.is_clear_of(other)) {
                tag.add_to(canvas, label);
                placed.push(tag);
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
    half_height: f64,
}

impl PlacedTag {
    fn is_clear_of(&self, other: &Self) -> bool {
        (other.x - self.x).abs() > self.half_width + other.half_width
            || (other.y - self.y).abs() > self.half_height + other.half_height
    }

    fn add_to(&self, canvas: &mut FigureCanvas, label: &[String]) {
        let top_left = (self.x - self.half_width, self.y - self.half_height);
        let bottom_right = (self.x + self.half_width, self.y + self.half_height);

        canvas.add_rectangle(top_left, bottom_right, WHITE);
        canvas.add_label((self.x, self.y), label, TAG_SIZE, HPos::Center);
    }
}
