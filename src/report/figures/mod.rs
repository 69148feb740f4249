//! Tables to figures. A figure without rows has no panels, and is left out.

pub mod backtests;
pub mod building;
pub mod effects;
pub mod fidelity;
pub mod policies;
pub mod scores;
pub mod transitions;

use super::plot::{BLUE, Colour, VERMILION};
use crate::config::ModelKind;

/// A row of a figure that lists things, and the room that its title and axis take.
const ROW: f64 = 19.0;
const FRAME: f64 = 90.0;

/// The same two colours wherever the outcome models meet.
fn model_colour(model: ModelKind) -> Colour {
    if model == ModelKind::Rate {
        BLUE
    } else {
        VERMILION
    }
}

const MODEL_LEGEND: [(&str, Colour); 2] = [("paper model", VERMILION), ("rate model", BLUE)];
