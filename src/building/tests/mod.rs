//! Tests of the building on small graphs and hand-drawn grids.

mod regions;
mod smoke;
mod walking;

use super::{FloorGrid, RegionId};

/// A grid drawn as text. A digit is a cell of the region with that id, and a dot is a wall.
fn grid(rows: &[&str]) -> FloorGrid {
    let mut ids = Vec::new();
    for symbol in rows.iter().flat_map(|row| row.chars()) {
        let digit = symbol.to_digit(10);
        ids.push(digit.map(|id| RegionId(id.into())));
    }

    FloorGrid {
        rows: rows.len(),
        columns: rows[0].len(),
        ids,
    }
}
