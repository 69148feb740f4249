//! Turns tables into figures, with a function for each figure.
//!
//! A figure that has nothing to show has no panels, and the page leaves it out.

pub mod backtests;
pub mod building;
pub mod doses;
pub mod effects;
pub mod fidelity;
pub mod policies;
pub mod regions;
pub mod scores;
pub mod smoke;
pub mod transitions;

use super::plot::{BLUE, DASHED, DOTTED, INK, Style, SymbolShape, VERMILION};
use crate::config::ModelKind;

/// The height of one line in a panel that lists things, in layout units.
const LINE_HEIGHT: f64 = 19.0;
/// The height that such a panel's title and x axis take.
const FRAME_HEIGHT: f64 = 90.0;

/// The outcome models, and what was observed, look the same in every figure.
const PAPER_STYLE: Style = Style::new(VERMILION)
    .with_shape(SymbolShape::Triangle)
    .with_dash(DOTTED);
const RATE_STYLE: Style = Style::new(BLUE)
    .with_shape(SymbolShape::Square)
    .with_dash(DASHED);
const OBSERVED_STYLE: Style = Style::new(INK);

/// The height of a panel that lists `entries` things, each of which takes `lines_each` lines.
fn list_height(entries: usize, lines_each: f64) -> f64 {
    FRAME_HEIGHT + lines_each * LINE_HEIGHT * entries as f64
}

fn model_style(model: ModelKind) -> Style {
    if model == ModelKind::Rate {
        RATE_STYLE
    } else {
        PAPER_STYLE
    }
}

/// The y of a model's mark in a row that both models share. The rate model's is `offset` above
/// the row's middle, and the paper model's as far below it.
fn y_of_model(row: usize, model: ModelKind, offset: f64) -> f64 {
    if model == ModelKind::Rate {
        row as f64 - offset
    } else {
        row as f64 + offset
    }
}
