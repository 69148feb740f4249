//! A small vocabulary of figures: panels in a grid, with axes and marks. It knows no table.

mod render;

pub use render::{Picture, Rendered, picture, render};

use crate::stats::range;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Colour(pub u8, pub u8, pub u8);

// Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
pub const INK: Colour = Colour(30, 30, 30);
pub const BLUE: Colour = Colour(0, 114, 178);
pub const VERMILION: Colour = Colour(213, 94, 0);
pub const GREEN: Colour = Colour(0, 158, 115);
pub const ORANGE: Colour = Colour(230, 159, 0);
pub const SKY: Colour = Colour(86, 180, 233);
pub const PURPLE: Colour = Colour(204, 121, 167);
pub const YELLOW: Colour = Colour(240, 228, 66);
pub const GREY: Colour = Colour(140, 140, 140);
pub const SERIES: [Colour; 7] = [BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY];

impl Colour {
    /// This share of the colour, and the rest white.
    pub fn tint(self, share: f64) -> Self {
        let mix =
            |channel: u8| (255.0 - share.clamp(0.0, 1.0) * f64::from(255 - channel)).round() as u8;
        Self(mix(self.0), mix(self.1), mix(self.2))
    }
}

pub type Point = (f64, f64);

/// Marks with a coordinate that is not a number are not drawn.
#[derive(Debug, Clone)]
pub enum Mark {
    Line(Vec<Point>, Colour),
    Hairline(Vec<Point>, Colour),
    Dot(Point, Colour),
    /// An open dot.
    Ring(Point, Colour),
    Area(Vec<Point>, Colour),
    Box(Point, Point, Colour),
    /// Small text, centred, and left out where it would cover an earlier one.
    Tag(Point, String),
    /// Text that begins at the point.
    Note(Point, String),
    /// A rule across the panel at this x, or at this y.
    Vertical(f64),
    Horizontal(f64),
}

impl Mark {
    /// The area between a lower and an upper curve, given as `(x, low, high)`.
    pub fn band(
        points: impl DoubleEndedIterator<Item = (f64, f64, f64)> + Clone,
        colour: Colour,
    ) -> Self {
        Self::Area(
            points
                .clone()
                .map(|(x, low, _)| (x, low))
                .chain(points.rev().map(|(x, _, high)| (x, high)))
                .collect(),
            colour.tint(0.25),
        )
    }

    /// An estimate with its interval, along x.
    pub fn interval(y: f64, [value, low, high]: [f64; 3], colour: Colour) -> [Self; 2] {
        [
            Self::Line(vec![(low, y), (high, y)], colour),
            Self::Dot((value, y), colour),
        ]
    }

    pub fn points(&self) -> Vec<Point> {
        match self {
            Self::Line(points, _) | Self::Hairline(points, _) | Self::Area(points, _) => {
                points.clone()
            }
            Self::Dot(point, _)
            | Self::Ring(point, _)
            | Self::Tag(point, _)
            | Self::Note(point, _) => vec![*point],
            Self::Box(a, b, _) => vec![*a, *b],
            Self::Vertical(x) => vec![(*x, f64::NAN)],
            Self::Horizontal(y) => vec![(f64::NAN, *y)],
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Axis {
    pub label: String,
    /// From the left or the bottom. `None` fits the marks.
    pub range: Option<Point>,
    /// `None` picks round numbers.
    pub ticks: Option<Vec<(f64, String)>>,
}

impl Axis {
    pub fn new(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            ..Self::default()
        }
    }

    pub fn within(self, low: f64, high: f64) -> Self {
        Self {
            range: Some((low, high)),
            ..self
        }
    }

    /// Rows 0, 1, 2, ... from the top.
    pub fn rows(label: &str, names: impl IntoIterator<Item = String>) -> Self {
        let ticks: Vec<(f64, String)> = names
            .into_iter()
            .enumerate()
            .map(|(row, name)| (row as f64, name))
            .collect();
        Self {
            label: label.into(),
            range: Some((ticks.len() as f64 - 0.4, -0.8)),
            ticks: Some(ticks),
        }
    }

    /// The range and the ticks, for marks at these values. An empty or constant range is widened.
    fn resolve(
        &self,
        values: impl Iterator<Item = f64>,
        most_ticks: f64,
    ) -> (Point, Vec<(f64, String)>) {
        let fitted = || match range(values.filter(|value| value.is_finite())) {
            (low, high) if high - low > 1e-9 => {
                (low - 0.04 * (high - low), high + 0.04 * (high - low))
            }
            (only, _) if only.is_finite() => (only - 1.0, only + 1.0),
            _ => (0.0, 1.0),
        };
        let (low, high) = self
            .range
            .filter(|(low, high)| (high - low).is_normal())
            .unwrap_or_else(fitted);
        let round_ticks = || {
            let rough = (high - low).abs() / most_ticks;
            let power = 10_f64.powf(rough.log10().floor());
            let step = [1.0, 2.0, 5.0]
                .into_iter()
                .map(|factor| factor * power)
                .find(|&step| step >= rough)
                .unwrap_or(10.0 * power);
            let decimals = (-step.log10().floor()).max(0.0) as usize;
            let steps = (low.min(high) / step - 1e-9).ceil() as i64
                ..=(low.max(high) / step + 1e-9).floor() as i64;
            steps
                .map(|n| n as f64 * step)
                .map(|value| (value, format!("{value:.decimals$}").replace('-', "−")))
                .collect()
        };
        ((low, high), self.ticks.clone().unwrap_or_else(round_ticks))
    }
}

#[derive(Debug, Clone, Default)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub marks: Vec<Mark>,
    /// A map has no frame or ticks, and the same scale on both axes.
    pub is_map: bool,
}

impl Panel {
    pub fn new(
        title: impl Into<String>,
        x: Axis,
        y: Axis,
        marks: impl IntoIterator<Item = Mark>,
    ) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            marks: marks.into_iter().collect(),
            is_map: false,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Figure {
    /// The files' name.
    pub name: String,
    pub caption: String,
    pub columns: usize,
    pub width: f64,
    /// Of one row of panels.
    pub row_height: f64,
    pub legend: Vec<(String, Colour)>,
    pub panels: Vec<Panel>,
}

/// In hundredths of an inch.
pub const WIDTH: f64 = 900.0;

impl Figure {
    pub fn new(
        name: &str,
        caption: &str,
        columns: usize,
        row_height: f64,
        panels: impl IntoIterator<Item = Panel>,
    ) -> Self {
        Self {
            name: name.into(),
            caption: caption.into(),
            columns: columns.max(1),
            width: WIDTH,
            row_height,
            legend: Vec::new(),
            panels: panels.into_iter().collect(),
        }
    }

    /// For a column of the report's first screen.
    pub fn narrow(self) -> Self {
        Self {
            width: 0.42 * WIDTH,
            ..self
        }
    }

    pub fn with_legend<S: Into<String>>(
        self,
        entries: impl IntoIterator<Item = (S, Colour)>,
    ) -> Self {
        Self {
            legend: entries
                .into_iter()
                .map(|(name, colour)| (name.into(), colour))
                .collect(),
            ..self
        }
    }
}
