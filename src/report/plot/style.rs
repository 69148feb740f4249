//! How a series or an area is drawn. Each differs from the others by more than its colour, so that
//! a figure can be read in greyscale.

use super::colour::{Colour, SERIES_COLOURS};

/// The lengths of a line's strokes and gaps, in turn. A solid line has none.
pub type Dash = &'static [f64];

const SOLID: Dash = &[];
pub const DASHED: Dash = &[7.0, 3.5];
pub const DOTTED: Dash = &[2.0, 2.5];
const DASH_DOT: Dash = &[9.0, 3.0, 2.0, 3.0];
const LONG_DASHES: Dash = &[12.0, 4.0];
const DASH_DOT_DOT: Dash = &[8.0, 2.5, 2.0, 2.5, 2.0, 2.5];
const SPARSE_DOTS: Dash = &[2.0, 6.5];

/// What is given in turn to series that have no style of their own.
const SERIES_DASHES: [Dash; 7] = [
    SOLID,
    DASHED,
    DOTTED,
    DASH_DOT,
    LONG_DASHES,
    DASH_DOT_DOT,
    SPARSE_DOTS,
];
const SERIES_SHAPES: [SymbolShape; 5] = [
    SymbolShape::Disc,
    SymbolShape::Square,
    SymbolShape::Triangle,
    SymbolShape::Diamond,
    SymbolShape::InvertedTriangle,
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SymbolShape {
    Disc,
    Square,
    Triangle,
    Diamond,
    InvertedTriangle,
    Cross,
}

/// The look of a series: the symbol at its points, and the dash of its curves.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Style {
    pub colour: Colour,
    pub(super) shape: SymbolShape,
    /// An open symbol is white inside.
    pub(super) is_open: bool,
    pub(super) dash: Dash,
}

impl Style {
    /// Filled discs and solid lines.
    pub const fn new(colour: Colour) -> Self {
        Self {
            colour,
            shape: SymbolShape::Disc,
            is_open: false,
            dash: SOLID,
        }
    }

    /// The style of the series with this index. The symbols repeat after 10 series and the dashes
    /// after 7, so their pairs repeat after 70.
    pub fn of_series(index: usize) -> Self {
        let round_of_shapes = index / SERIES_SHAPES.len();
        Self {
            colour: SERIES_COLOURS[index % SERIES_COLOURS.len()],
            shape: SERIES_SHAPES[index % SERIES_SHAPES.len()],
            is_open: round_of_shapes % 2 == 1,
            dash: SERIES_DASHES[index % SERIES_DASHES.len()],
        }
    }

    pub const fn with_shape(mut self, shape: SymbolShape) -> Self {
        self.shape = shape;
        self
    }

    pub const fn with_dash(mut self, dash: Dash) -> Self {
        self.dash = dash;
        self
    }

    pub const fn open(mut self) -> Self {
        self.is_open = true;
        self
    }
}

/// The direction of a set of parallel lines over an area.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Hatch {
    Horizontal,
    Vertical,
    Rising,
    Falling,
}

/// The look of an area.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fill {
    pub(super) colour: Colour,
    pub(super) hatches: &'static [Hatch],
    pub(super) hatch_colour: Colour,
}

impl Fill {
    pub const fn plain(colour: Colour) -> Self {
        Self::hatched(colour, &[], colour)
    }

    pub const fn hatched(colour: Colour, hatches: &'static [Hatch], hatch_colour: Colour) -> Self {
        Self {
            colour,
            hatches,
            hatch_colour,
        }
    }
}
