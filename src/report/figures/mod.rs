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

use super::plot::{BLUE, Colour, VERMILION};
use crate::config::ModelKind;

/// The height of one line in a panel that lists things, in layout units.
const LINE_HEIGHT: f64 = 19.0;
/// The height that such a panel's title and x axis take.
const FRAME_HEIGHT: f64 = 90.0;

/// The outcome models have the same two colours in every figure.
const PAPER_COLOUR: Colour = VERMILION;
const RATE_COLOUR: Colour = BLUE;

/// The height of a panel that lists `entries` things, each of which takes `lines_each` lines.
fn list_height(entries: usize, lines_each: f64) -> f64 {
    FRAME_HEIGHT + lines_each * LINE_HEIGHT * entries as f64
}

fn model_colour(model: ModelKind) -> Colour {
    if model == ModelKind::Rate {
        RATE_COLOUR
    } else {
        PAPER_COLOUR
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
