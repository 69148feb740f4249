//! The columns that describe a region, in a region table or a table of rooms.

use crate::building::RegionInfo;
use crate::error::Problem;
use crate::ingest::sheet::{Column, Line, Records, normalise};
use crate::limits;

const KINDS: [&str; 6] = [
    "is_outside",
    "is_entrance",
    "is_stair",
    "is_hallway",
    "is_classroom",
    "is_common",
];

pub struct Traits {
    access: Option<Column>,
    kinds: Vec<Option<Column>>,
    /// `R1`, `R2`, ...: where each robot may go.
    zones: Vec<(usize, Column)>,
}

impl Traits {
    pub fn of(records: &Records) -> Result<Self, Problem> {
        let zone = |name: &str| {
            normalise(name)
                .strip_prefix('r')?
                .parse::<usize>()
                .ok()?
                .checked_sub(1)
                .filter(|&zone| zone < limits::ROBOTS)
        };
        let mut zones = Vec::new();
        for name in records.header_names() {
            if let Some(zone) = zone(&name) {
                zones.push((zone, records.column(&name)?));
            }
        }
        zones.sort_by_key(|(zone, _)| *zone);
        let kinds = KINDS
            .iter()
            .map(|name| records.optional(name))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            access: records.optional("access")?,
            kinds,
            zones,
        })
    }

    pub fn absent_kinds(&self) -> Vec<&'static str> {
        KINDS
            .iter()
            .zip(&self.kinds)
            .filter(|(_, column)| column.is_none())
            .map(|(name, _)| *name)
            .collect()
    }

    pub fn is_open(&self, records: &Records, line: &Line) -> Result<bool, Problem> {
        self.access
            .as_ref()
            .map_or(Ok(true), |column| flag(records, line, column))
    }

    /// Whether the table has a column `access` and this line leaves it blank.
    pub fn is_access_blank(&self, line: &Line) -> bool {
        self.access
            .as_ref()
            .is_some_and(|column| line.get(column.index).is_none())
    }

    /// Adds this line's kinds and zones to those that the region has.
    pub fn describe(
        &self,
        records: &Records,
        line: &Line,
        info: &mut RegionInfo,
    ) -> Result<(), Problem> {
        for (kind, column) in info.kinds.iter_mut().zip(&self.kinds) {
            *kind |= column
                .as_ref()
                .map_or(Ok(false), |column| flag(records, line, column))?;
        }
        for (zone, column) in &self.zones {
            if flag(records, line, column)? && !info.zones.contains(zone) {
                info.zones.push(*zone);
            }
        }
        Ok(())
    }
}

/// A blank is 0.
fn flag(records: &Records, line: &Line, column: &Column) -> Result<bool, Problem> {
    line.get(column.index)
        .map_or(Some(false), |cell| cell.flag(column.mark))
        .ok_or_else(|| records.expected(line, column, "0 or 1"))
}
