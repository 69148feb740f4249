//! One floor of a building as a grid of square cells, each painted with the id of a region.

use super::RegionId;

/// The grid of one floor.
#[derive(Debug, Clone, PartialEq)]
pub struct FloorGrid {
    pub rows: usize,
    pub columns: usize,
    /// The id in each cell, row by row. An id that is no region's marks a wall or a closed room.
    pub ids: Vec<Option<RegionId>>,
}

impl FloorGrid {
    /// Every cell that holds an id, with that id, row by row.
    pub fn cells(&self) -> impl Iterator<Item = (GridCell, RegionId)> + '_ {
        self.ids
            .iter()
            .enumerate()
            .filter_map(|(index, id)| id.map(|id| (self.cell_at(index), id)))
    }

    /// The cell at this index of `ids`.
    pub(super) fn cell_at(&self, index: usize) -> GridCell {
        GridCell {
            row: index / self.columns,
            column: index % self.columns,
        }
    }

    /// A cell's index in `ids`, or `None` if it lies outside the grid.
    pub(super) fn index_of(&self, cell: GridCell) -> Option<usize> {
        let is_inside = cell.row < self.rows && cell.column < self.columns;
        is_inside.then(|| cell.row * self.columns + cell.column)
    }
}

/// The position of a cell in a grid, counted from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GridCell {
    pub row: usize,
    pub column: usize,
}

impl GridCell {
    /// The cells within `reach` rows and columns of this one, itself included, row by row.
    ///
    /// Some may lie past the grid's last row or column.
    pub fn around(self, reach: usize) -> impl Iterator<Item = GridCell> {
        let rows = self.row.saturating_sub(reach)..=self.row + reach;
        let columns = self.column.saturating_sub(reach)..=self.column + reach;
        rows.flat_map(move |row| columns.clone().map(move |column| GridCell { row, column }))
    }

    /// The square of the straight distance to another cell, in cells.
    pub fn distance_squared(self, other: GridCell) -> usize {
        let rows_apart = self.row.abs_diff(other.row);
        let columns_apart = self.column.abs_diff(other.column);
        rows_apart.pow(2) + columns_apart.pow(2)
    }
}
