//! A figure's legend. Each key is a small copy of the marks that it stands for.

use plotters::style::text_anchor::HPos;

use super::canvas::FigureCanvas;
use super::font::{LINE_HEIGHT, TEXT_SIZE};
use super::label::{LabelRoom, MAX_LINES, extra_height, label_width};
use super::paint::add_mark;
use super::{Colour, Figure, Fill, Mark, SIDE_MARGIN, Style};
use crate::report::estimate::estimate;

/// The widths of a key that shows a line, and of any other, in layout units.
const LONG_KEY: f64 = 34.0;
const SHORT_KEY: f64 = 18.0;
/// Half the height of a key.
const KEY_REACH: f64 = 6.5;
/// The space between a key and its name, and between a name and the next key.
const KEY_GAP: f64 = 5.0;
const ENTRY_GAP: f64 = 18.0;

/// The picture beside a name in a legend.
#[derive(Debug, Clone)]
pub struct LegendKey {
    /// Their x runs from 0 to 1 across the key, and their y from −1 to 1.
    marks: Vec<Mark>,
    width: f64,
}

impl LegendKey {
    fn new(marks: impl Into<Vec<Mark>>, width: f64) -> Self {
        let marks = marks.into();
        Self { marks, width }
    }

    pub fn symbol(style: Style) -> Self {
        Self::new([Mark::Symbol((0.5, 0.0), style)], SHORT_KEY)
    }

    pub fn interval(style: Style) -> Self {
        Self::new(
            Mark::interval(0.0, estimate(0.5, 0.0, 1.0), style),
            LONG_KEY,
        )
    }

    pub fn vertical_interval(style: Style) -> Self {
        let marks = Mark::vertical_interval(0.5, estimate(0.0, -1.0, 1.0), style);
        Self::new(marks, SHORT_KEY)
    }

    pub fn lollipop(style: Style) -> Self {
        Self::new(Mark::lollipop(0.0, 0.8, style), SHORT_KEY)
    }

    /// A short upright line.
    pub fn stroke(colour: Colour) -> Self {
        Self::new(
            [Mark::Line(vec![(0.5, -1.0), (0.5, 1.0)], colour)],
            SHORT_KEY,
        )
    }

    /// A level line, of the kind that `mark` makes of its points.
    pub fn line<Look>(mark: fn(Vec<(f64, f64)>, Look) -> Mark, look: Look) -> Self {
        Self::new([mark(vec![(0.0, 0.0), (1.0, 0.0)], look)], LONG_KEY)
    }

    pub fn curve_with_symbols(style: Style) -> Self {
        let mut key = Self::line(Mark::Curve, style);
        key.marks.push(Mark::Symbol((0.5, 0.0), style));
        key
    }

    pub fn area(fill: Fill) -> Self {
        Self::new([Mark::Rectangle((0.0, -1.0), (1.0, 1.0), fill)], SHORT_KEY)
    }

    /// Puts the key on a band of this colour.
    pub fn on_band(mut self, colour: Colour) -> Self {
        let ends = [(0.0, -1.0, 1.0), (1.0, -1.0, 1.0)];
        self.marks.insert(0, Mark::band(ends.into_iter(), colour));
        self
    }

    /// Adds the key with its left end at `left`, centred on the height `middle`.
    fn add_to(&self, canvas: &mut FigureCanvas, left: f64, middle: f64) {
        for mark in &self.marks {
            let points = mark.points().into_iter();
            let on_canvas = points.map(|(x, y)| (left + x * self.width, middle + y * KEY_REACH));
            add_mark(canvas, mark, on_canvas.collect());
        }
    }
}

/// Adds a key and a name for each entry, on as many lines as they need.
pub fn add_legend(canvas: &mut FigureCanvas, figure: &Figure) {
    let room = LabelRoom {
        size: TEXT_SIZE,
        width: figure.width - 2.0 * SIDE_MARGIN - LONG_KEY - KEY_GAP,
        lines: MAX_LINES,
    };
    let names: Vec<&str> = figure
        .legend
        .iter()
        .map(|(name, _)| name.as_str())
        .collect();

    // Starting at the right edge makes the first entry open a line.
    let mut left = figure.width;
    let mut y = canvas.height;

    for (name, (_, key)) in room.fit_all(&names).iter().zip(&figure.legend) {
        let width = key.width + KEY_GAP + label_width(name, TEXT_SIZE);
        if name.len() > 1 || left + width > figure.width - SIDE_MARGIN {
            let height = LINE_HEIGHT + extra_height(name, TEXT_SIZE);
            left = SIDE_MARGIN;
            y = canvas.height + height / 2.0;
            canvas.height += height;
        }

        key.add_to(canvas, left, y);
        canvas.add_label((left + key.width + KEY_GAP, y), name, TEXT_SIZE, HPos::Left);
        left += width + ENTRY_GAP;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::report::plot::INK;

    /// The pixels of a key on a canvas of its own.
    fn pixels(key: &LegendKey) -> Vec<u8> {
        let mut canvas = FigureCanvas::new(0.0);
        key.add_to(&mut canvas, 5.0, 10.0);
        canvas.to_pixels(135, 60, 3.0).unwrap()
    }

    #[test]
    fn series_differ_without_their_colours() {
        let distinct_keys = |series: usize, key: fn(Style) -> LegendKey| {
            let mut pictures = BTreeSet::new();
            for index in 0..series {
                let mut style = Style::of_series(index);
                style.colour = INK;
                pictures.insert(pixels(&key(style)));
            }
            pictures.len()
        };

        assert_eq!(distinct_keys(10, LegendKey::symbol), 10);
        assert_eq!(
            distinct_keys(7, |style| LegendKey::line(Mark::Curve, style)),
            7
        );
        assert_eq!(distinct_keys(70, LegendKey::curve_with_symbols), 70);
    }
}
