//! A region is a room or a stretch of corridor. This module has the two ways to refer to one,
//! and what the region table says about it.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A region's number in the user's region table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct RegionId(pub i64);

impl fmt::Display for RegionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A region of one [`Building`](super::Building). Regions are ordered as their ids are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Region(pub(crate) u16);

impl Region {
    /// Its position among the building's regions, for indexing arrays.
    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// A kind of region. A region that is of several kinds is grouped with the first in this list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Group {
    Outdoor,
    Entrance,
    Stairwell,
    Hallway,
    Classroom,
    Common,
    Other,
}

impl Group {
    /// Every group, in order of precedence.
    pub const ALL: [Self; 7] = [
        Self::Outdoor,
        Self::Entrance,
        Self::Stairwell,
        Self::Hallway,
        Self::Classroom,
        Self::Common,
        Self::Other,
    ];

    /// The group's name in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Outdoor => "outdoor",
            Self::Entrance => "entrance",
            Self::Stairwell => "stairwell",
            Self::Hallway => "hallway",
            Self::Classroom => "classroom",
            Self::Common => "common",
            Self::Other => "other",
        }
    }
}

/// What is known about one region, from the region table and the floor grids.
#[derive(Debug, Clone, PartialEq)]
pub struct RegionInfo {
    pub id: RegionId,
    pub name: String,
    /// Whether the region is of each kind in [`Group::ALL`]. `Other` has no flag.
    pub kinds: [bool; 6],
    /// The region's floor area; NaN if unknown.
    pub area: f64,
    /// The row and the column of its centre on its highest floor; NaN if unknown.
    pub centroid: [f64; 2],
    /// Its highest floor, counted from 0.
    pub floor: usize,
    /// How many grid cells it has. A region without any cannot be entered in VR, so it is no
    /// candidate for a move.
    pub cells: usize,
    /// The robot zones that hold it, numbered from 0.
    pub zones: Vec<usize>,
    /// The regions that one can walk to directly.
    pub neighbours: Vec<RegionId>,
}

impl RegionInfo {
    /// A region of no kind, as yet without cells or neighbours.
    pub fn new(id: RegionId, name: String) -> Self {
        Self {
            id,
            name,
            kinds: [false; 6],
            area: f64::NAN,
            centroid: [f64::NAN; 2],
            floor: 0,
            cells: 0,
            zones: Vec::new(),
            neighbours: Vec::new(),
        }
    }

    /// Whether the region is flagged as this kind. It may be of several, but never of `Other`.
    pub fn is(&self, kind: Group) -> bool {
        self.kinds.get(kind as usize).is_some_and(|&flag| flag)
    }

    /// The first of the region's kinds, or `Other` if it has none.
    pub fn group(&self) -> Group {
        Group::ALL
            .into_iter()
            .find(|&kind| self.is(kind))
            .unwrap_or(Group::Other)
    }
}
