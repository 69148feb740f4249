//! The things that a panel can show: lines, symbols, areas and text.

use super::{Colour, Fill, PlotPoint, Style};
use crate::report::estimate::IntervalEstimate;

/// How much of its line's colour a band has.
const BAND_TINT: f64 = 0.25;

/// One thing in a panel, in the units of the panel's axes.
///
/// A mark with a coordinate that is not finite is not drawn.
#[derive(Debug, Clone)]
pub enum Mark {
    Line(Vec<PlotPoint>, Colour),
    /// A thin line.
    Hairline(Vec<PlotPoint>, Colour),
    /// The line of a series, in its dash.
    Curve(Vec<PlotPoint>, Style),
    ThinCurve(Vec<PlotPoint>, Style),
    Symbol(PlotPoint, Style),
    /// A filled polygon.
    Area(Vec<PlotPoint>, Colour),
    /// A filled rectangle, given by two opposite corners.
    Rectangle(PlotPoint, PlotPoint, Fill),
    /// Small text that is centred on the point. It is left out if it would cover an earlier tag.
    Tag(PlotPoint, String),
    /// Text that begins at the point.
    Note(PlotPoint, String),
    /// A reference line across the panel at this x.
    VerticalRule(f64),
    /// A reference line across the panel at this y.
    HorizontalRule(f64),
}

impl Mark {
    /// The area between a lower and an upper curve, given as `(x, low, high)`, in a pale colour.
    pub fn band(points: impl Iterator<Item = (f64, f64, f64)>, colour: Colour) -> Self {
        let mut outline = Vec::new();
        let mut upper_curve = Vec::new();
        for (x, low, high) in points {
            outline.push((x, low));
            upper_curve.push((x, high));
        }

        // The outline runs out along the lower curve, and back along the upper.
        outline.extend(upper_curve.into_iter().rev());
        Self::Area(outline, colour.tint(BAND_TINT))
    }

    /// An estimate as in a forest plot: a symbol on a horizontal line, at the height `y`.
    ///
    /// The line is solid in every style, since a dash would hide where it ends.
    pub fn interval(y: f64, estimate: IntervalEstimate, style: Style) -> [Self; 2] {
        [
            Self::Line(vec![(estimate.low, y), (estimate.high, y)], style.colour),
            Self::Symbol((estimate.value, y), style),
        ]
    }

    /// An estimate as a symbol on a vertical line, at `x`.
    pub fn vertical_interval(x: f64, estimate: IntervalEstimate, style: Style) -> [Self; 2] {
        [
            Self::Line(vec![(x, estimate.low), (x, estimate.high)], style.colour),
            Self::Symbol((x, estimate.value), style),
        ]
    }

    /// A symbol on a horizontal stem from zero, at the height `y`.
    pub fn lollipop(y: f64, value: f64, style: Style) -> [Self; 2] {
        [
            Self::Line(vec![(0.0, y), (value, y)], style.colour),
            Self::Symbol((value, y), style),
        ]
    }

    /// A curve through the points, with a symbol on each.
    pub fn curve_with_symbols(points: Vec<PlotPoint>, style: Style) -> Vec<Self> {
        let mut marks = vec![Self::Curve(points.clone(), style)];
        for point in points {
            marks.push(Self::Symbol(point, style));
        }
        marks
    }

    /// The points that define the mark. A rule has one, with NaN for the coordinate that it lacks.
    pub fn points(&self) -> Vec<PlotPoint> {
        match self {
            Self::Line(points, _)
            | Self::Hairline(points, _)
            | Self::Curve(points, _)
            | Self::ThinCurve(points, _)
            | Self::Area(points, _) => points.clone(),
            Self::Symbol(point, _) | Self::Tag(point, _) | Self::Note(point, _) => vec![*point],
            Self::Rectangle(corner, opposite, _) => vec![*corner, *opposite],
            Self::VerticalRule(x) => vec![(*x, f64::NAN)],
            Self::HorizontalRule(y) => vec![(f64::NAN, *y)],
        }
    }
}
