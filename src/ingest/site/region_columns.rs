//! The optional columns of 0 and 1 that describe a region: whether it is open, its kinds, and which
//! robots may go there. A region table and a table of rooms have the same ones.

use crate::building::RegionInfo;
use crate::error::Problem;
use crate::ingest::sheet::{Column, HeadedSheet, Line, normalise_name};
use crate::limits;

/// The columns for the kinds of region, in the order of [`RegionInfo::kinds`].
const KIND_COLUMNS: [&str; 6] = [
    "is_outside",
    "is_entrance",
    "is_stair",
    "is_hallway",
    "is_classroom",
    "is_common",
];

/// Those of the describing columns that a table has.
pub struct RegionColumns {
    /// 1 for an open region, and 0 for a closed room.
    access: Option<Column>,
    /// One entry for each of [`KIND_COLUMNS`].
    kinds: Vec<Option<Column>>,
    /// The columns `R1`, `R2`, ..., each with the index of the robot whose zone it marks.
    zones: Vec<(usize, Column)>,
}

impl RegionColumns {
    /// Looks the columns up in a table's header.
    pub fn find(records: &HeadedSheet) -> Result<Self, Problem> {
        let mut zones = Vec::new();
        for heading in records.header_names() {
            if let Some(zone) = zone_index(&heading) {
                zones.push((zone, records.column(&heading)?));
            }
        }
        zones.sort_by_key(|(zone, _)| *zone);

        let mut kinds = Vec::new();
        for name in KIND_COLUMNS {
            kinds.push(records.optional_column(name)?);
        }

        Ok(Self {
            access: records.optional_column("access")?,
            kinds,
            zones,
        })
    }

    /// The names of the columns for kinds that the table lacks.
    pub fn absent_kinds(&self) -> Vec<&'static str> {
        KIND_COLUMNS
            .into_iter()
            .zip(&self.kinds)
            .filter(|(_, column)| column.is_none())
            .map(|(name, _)| name)
            .collect()
    }

    /// Whether a line's region can be entered. Without a column `access`, all can.
    pub fn is_open(&self, records: &HeadedSheet, line: &Line) -> Result<bool, Problem> {
        match &self.access {
            Some(column) => read_flag(records, line, column),
            None => Ok(true),
        }
    }

    /// Whether the table has a column `access` and this line leaves it blank.
    pub fn is_access_blank(&self, line: &Line) -> bool {
        self.access
            .as_ref()
            .is_some_and(|column| line.get(column.index).is_none())
    }

    /// Adds this line's kinds and zones to those that the region already has.
    pub fn add_kinds_and_zones(
        &self,
        records: &HeadedSheet,
        line: &Line,
        region: &mut RegionInfo,
    ) -> Result<(), Problem> {
        for (is_of_kind, column) in region.kinds.iter_mut().zip(&self.kinds) {
            if let Some(column) = column {
                *is_of_kind |= read_flag(records, line, column)?;
            }
        }

        for (zone, column) in &self.zones {
            if read_flag(records, line, column)? && !region.zones.contains(zone) {
                region.zones.push(*zone);
            }
        }
        Ok(())
    }
}

/// The zone that a heading names, from 0: `R1` gives 0. Other headings give `None`.
fn zone_index(heading: &str) -> Option<usize> {
    let number: usize = normalise_name(heading).strip_prefix('r')?.parse().ok()?;
    (1..=limits::ROBOTS).contains(&number).then(|| number - 1)
}

/// Reads a 0 or a 1. A blank counts as 0.
fn read_flag(records: &HeadedSheet, line: &Line, column: &Column) -> Result<bool, Problem> {
    let Some(cell) = line.get(column.index) else {
        return Ok(false);
    };
    cell.flag(column.decimal_mark)
        .ok_or_else(|| records.expected(line, column, "0 or 1"))
}
