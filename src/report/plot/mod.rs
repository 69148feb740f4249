//! A small vocabulary of figures. It knows nothing of the study's tables.
//!
//! A [`Figure`] is a grid of [`Panel`]s, and a panel has two axes and a list of [`Mark`]s. A figure
//! is only a description: `arrange.rs` lays it out on a canvas, and `render.rs` turns that into
//! files. Sizes are in layout units, which are hundredths of an inch.

mod arrange;
mod axis;
mod canvas;
mod colour;
mod font;
mod label;
mod legend;
mod mark;
mod paint;
mod render;
mod style;

pub use axis::Axis;
pub use colour::{BLUE, Colour, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, WHITE, YELLOW};
pub use legend::LegendKey;
pub use mark::Mark;
pub use render::{Picture, RenderedFigure, picture, render};
pub use style::{DASHED, DOTTED, Fill, Hatch, Style, SymbolShape};

/// The width of a figure that fills the page.
pub const FULL_WIDTH: f64 = 900.0;
/// The width of a figure in a column of the report's first screen.
const NARROW_WIDTH: f64 = 0.42 * FULL_WIDTH;
const DEFAULT_ROW_HEIGHT: f64 = 270.0;
/// The space between the figure's sides and its legend or footnote.
const SIDE_MARGIN: f64 = 12.0;

/// A pair of coordinates `(x, y)`.
pub type PlotPoint = (f64, f64);

/// One plot within a figure.
#[derive(Debug, Clone)]
pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    /// What is plotted. Later marks are drawn over earlier ones.
    pub marks: Vec<Mark>,
    /// A map has no frame or ticks, and the same scale on both axes.
    is_map: bool,
}

impl Panel {
    /// A panel without a title.
    pub fn new(x: Axis, y: Axis, marks: Vec<Mark>) -> Self {
        Self {
            title: String::new(),
            x,
            y,
            marks,
            is_map: false,
        }
    }

    /// A panel that is drawn to scale, without a frame or ticks.
    pub fn map(x: Axis, y: Axis, marks: Vec<Mark>) -> Self {
        Self {
            is_map: true,
            ..Self::new(x, y, marks)
        }
    }

    pub fn with_title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }
}

/// A grid of panels under a legend.
#[derive(Debug, Clone)]
pub struct Figure {
    /// The name of its files, without their endings.
    pub name: String,
    /// The text that stands under it on the page.
    pub caption: String,
    /// The panels, row by row.
    panels: Vec<Panel>,
    columns: usize,
    width: f64,
    /// The height of one row of panels.
    row_height: f64,
    legend: Vec<(String, LegendKey)>,
}

impl Figure {
    /// A figure of full width, with its panels one under another.
    pub fn new(name: &str, caption: &str, panels: impl IntoIterator<Item = Panel>) -> Self {
        Self {
            name: name.into(),
            caption: caption.into(),
            panels: panels.into_iter().collect(),
            columns: 1,
            width: FULL_WIDTH,
            row_height: DEFAULT_ROW_HEIGHT,
            legend: Vec::new(),
        }
    }

    /// A figure without panels, for when there is nothing to show.
    pub fn empty() -> Self {
        Self::new("", "", [])
    }

    pub fn is_empty(&self) -> bool {
        self.panels.is_empty()
    }

    /// Puts this many panels side by side in each row.
    pub fn with_columns(mut self, columns: usize) -> Self {
        self.columns = columns.max(1);
        self
    }

    pub fn with_row_height(mut self, row_height: f64) -> Self {
        self.row_height = row_height;
        self
    }

    pub fn with_legend<S: Into<String>>(
        mut self,
        entries: impl IntoIterator<Item = (S, LegendKey)>,
    ) -> Self {
        self.legend = entries
            .into_iter()
            .map(|(name, key)| (name.into(), key))
            .collect();
        self
    }

    /// Narrows the figure to fit a column of the report's first screen.
    pub fn narrow(mut self) -> Self {
        self.width = NARROW_WIDTH;
        self
    }
}
