//! Turns one mark into shapes on the canvas. Panels and legends both draw through it.
//!
//! Lengths are in layout units, and y runs down.

use std::f64::consts::SQRT_2;

use plotters::style::text_anchor::HPos;

use super::canvas::FigureCanvas;
use super::colour::{Colour, GREY, WHITE};
use super::font::TEXT_SIZE;
use super::style::{Dash, Fill, Hatch, Style, SymbolShape};
use super::{Mark, PlotPoint};

const LINE_THICKNESS: f64 = 1.7;
const RULE_THICKNESS: f64 = 1.0;
pub const HAIRLINE_THICKNESS: f64 = 0.7;

/// The radius of a disc. The other symbols have about its area.
const SYMBOL_RADIUS: f64 = 3.5;
/// The size of an open symbol's white inside, as a share of the whole.
const OPEN_SHARE: f64 = 0.58;
/// The distance between the lines of a hatch.
const HATCH_SPACING: f64 = 6.0;

/// Adds a mark, given where its `points` lie on the canvas. There is at least one.
pub fn add_mark(canvas: &mut FigureCanvas, mark: &Mark, points: Vec<PlotPoint>) {
    let first = points[0];
    match mark {
        Mark::Line(_, colour) => canvas.add_line(points, *colour, LINE_THICKNESS),
        Mark::Hairline(_, colour) => canvas.add_line(points, *colour, HAIRLINE_THICKNESS),
        Mark::Curve(_, style) => add_curve(canvas, points, *style, LINE_THICKNESS),
        Mark::ThinCurve(_, style) => add_curve(canvas, points, *style, RULE_THICKNESS),
        Mark::VerticalRule(_) | Mark::HorizontalRule(_) => {
            canvas.add_line(points, GREY, RULE_THICKNESS);
        }
        Mark::Symbol(_, style) => {
            add_symbol(canvas, first, style.shape, SYMBOL_RADIUS, style.colour);
            if style.is_open {
                add_symbol(
                    canvas,
                    first,
                    style.shape,
                    OPEN_SHARE * SYMBOL_RADIUS,
                    WHITE,
                );
            }
        }
        Mark::Area(_, colour) => canvas.add_polygon(points, *colour),
        Mark::Rectangle(_, _, fill) => add_rectangle(canvas, first, points[1], *fill),
        Mark::Note(_, text) => canvas.add_text(first, text, TEXT_SIZE, HPos::Left),
        // A tag's place depends on the other tags, so its panel adds it.
        Mark::Tag(..) => {}
    }
}

fn add_symbol(
    canvas: &mut FigureCanvas,
    (x, y): PlotPoint,
    shape: SymbolShape,
    radius: f64,
    colour: Colour,
) {
    let around_centre = |offsets: &[PlotPoint]| -> Vec<PlotPoint> {
        let offsets = offsets.iter();
        offsets
            .map(|(dx, dy)| (x + radius * dx, y + radius * dy))
            .collect()
    };

    let corners: &[PlotPoint] = match shape {
        SymbolShape::Square => &[(-0.95, -0.95), (0.95, -0.95), (0.95, 0.95), (-0.95, 0.95)],
        SymbolShape::Triangle => &[(0.0, -1.5), (1.35, 0.9), (-1.35, 0.9)],
        SymbolShape::InvertedTriangle => &[(0.0, 1.5), (1.35, -0.9), (-1.35, -0.9)],
        SymbolShape::Diamond => &[(0.0, -1.5), (1.15, 0.0), (0.0, 1.5), (-1.15, 0.0)],
        SymbolShape::Disc => {
            canvas.add_disc((x, y), radius, colour);
            return;
        }
        SymbolShape::Cross => {
            for stroke in [[(-1.2, -1.2), (1.2, 1.2)], [(-1.2, 1.2), (1.2, -1.2)]] {
                canvas.add_line(around_centre(&stroke), colour, LINE_THICKNESS);
            }
            return;
        }
    };
    canvas.add_polygon(around_centre(corners), colour);
}

fn add_curve(canvas: &mut FigureCanvas, points: Vec<PlotPoint>, style: Style, thickness: f64) {
    for stroke in strokes(points, style.dash) {
        canvas.add_line(stroke, style.colour, thickness);
    }
}

/// The stretches of a line that a dash leaves visible. The dash runs on round the corners.
fn strokes(points: Vec<PlotPoint>, dash: Dash) -> Vec<Vec<PlotPoint>> {
    if dash.is_empty() {
        return vec![points];
    }

    // The line is cut into pieces, which are strokes and gaps in turn.
    let mut pieces = Vec::new();
    let mut piece = vec![points[0]];
    let mut next_cut = dash[0];
    for pair in points.windows(2) {
        let (x, y) = pair[0];
        let dx = pair[1].0 - x;
        let dy = pair[1].1 - y;
        let length = dx.hypot(dy);

        while next_cut < length {
            let share = next_cut / length;
            let cut = (x + share * dx, y + share * dy);
            piece.push(cut);
            pieces.push(piece);

            piece = vec![cut];
            next_cut += dash[pieces.len() % dash.len()];
        }

        piece.push(pair[1]);
        next_cut -= length;
    }

    pieces.push(piece);
    pieces.into_iter().step_by(2).collect()
}

fn add_rectangle(canvas: &mut FigureCanvas, corner: PlotPoint, opposite: PlotPoint, fill: Fill) {
    canvas.add_rectangle(corner, opposite, fill.colour);

    let top_left = (corner.0.min(opposite.0), corner.1.min(opposite.1));
    let bottom_right = (corner.0.max(opposite.0), corner.1.max(opposite.1));
    for &hatch in fill.hatches {
        for line in hatch_lines(hatch, top_left, bottom_right) {
            canvas.add_line(line.into(), fill.hatch_colour, HAIRLINE_THICKNESS);
        }
    }
}

/// The lines of a hatch within a rectangle. Their places are fixed on the canvas, so they run on
/// through all the rectangles of a region.
fn hatch_lines(
    hatch: Hatch,
    (left, top): PlotPoint,
    (right, bottom): PlotPoint,
) -> Vec<[PlotPoint; 2]> {
    let diagonal_spacing = SQRT_2 * HATCH_SPACING;

    let mut lines = Vec::new();
    match hatch {
        Hatch::Horizontal => {
            for y in multiples(HATCH_SPACING, top, bottom) {
                lines.push([(left, y), (right, y)]);
            }
        }
        Hatch::Vertical => {
            for x in multiples(HATCH_SPACING, left, right) {
                lines.push([(x, top), (x, bottom)]);
            }
        }
        // Along each of these lines, x + y is constant.
        Hatch::Rising => {
            for sum in multiples(diagonal_spacing, left + top, right + bottom) {
                let ends = [left.max(sum - bottom), right.min(sum - top)];
                lines.push(ends.map(|x| (x, sum - x)));
            }
        }
        // Along each of these, x − y is constant.
        Hatch::Falling => {
            for difference in multiples(diagonal_spacing, left - bottom, right - top) {
                let ends = [left.max(difference + top), right.min(difference + bottom)];
                lines.push(ends.map(|x| (x, x - difference)));
            }
        }
    }
    lines
}

/// The multiples of `step` from `low` up to `high`.
fn multiples(step: f64, low: f64, high: f64) -> impl Iterator<Item = f64> {
    let first = (low / step).ceil() as i64;
    let end = (high / step).ceil() as i64;
    (first..end).map(move |multiple| multiple as f64 * step)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dash_runs_on_round_a_corner() {
        let line = vec![(0.0, 0.0), (8.0, 0.0), (8.0, 8.0)];

        let wanted = vec![
            vec![(0.0, 0.0), (4.0, 0.0)],
            vec![(6.0, 0.0), (8.0, 0.0), (8.0, 2.0)],
            vec![(8.0, 4.0), (8.0, 8.0)],
        ];
        assert_eq!(strokes(line, &[4.0, 2.0]), wanted);
    }

    #[test]
    fn a_hatch_covers_its_rectangle_and_no_more() {
        for hatch in [
            Hatch::Horizontal,
            Hatch::Vertical,
            Hatch::Rising,
            Hatch::Falling,
        ] {
            let mut length = 0.0;
            for [from, to] in hatch_lines(hatch, (10.0, 20.0), (610.0, 320.0)) {
                length += (to.0 - from.0).hypot(to.1 - from.1);
                for (x, y) in [from, to] {
                    assert!((9.99..610.01).contains(&x) && (19.99..320.01).contains(&y));
                }
            }

            // Each line stands for a strip that is as wide as the spacing.
            let covered_share = length * HATCH_SPACING / (600.0 * 300.0);
            assert!((covered_share - 1.0).abs() < 0.01, "{hatch:?}");
        }
    }
}
