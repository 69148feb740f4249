//! What a log says of one moment, before it is placed on the plan.

use std::rc::Rc;

use super::position::Position;
use crate::building::Region;

#[derive(Debug, Clone, Default)]
pub struct Sample {
    pub time_s: f64,
    pub state: State,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct State {
    pub position: Option<Position>,
    /// Running counts.
    pub shots: usize,
    pub victims: usize,
    /// Shared, since it seldom changes from one row to the next.
    pub crowd: Option<Rc<Crowd>>,
    pub robots: Vec<Robot>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Robot {
    /// From 0.
    pub number: usize,
    pub position: Position,
    pub sees: Option<bool>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Npc {
    pub region: Option<Region>,
    pub alive: bool,
    pub visible: bool,
}

/// The NPCs, by the regions that they are in.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Crowd {
    pub people: usize,
    pub victims: usize,
    pub living_in: Vec<Region>,
    pub visible_in: Vec<Region>,
    pub victims_in: Vec<Region>,
}

impl Crowd {
    pub fn of(npcs: &[Npc]) -> Self {
        let regions = |wanted: fn(&&Npc) -> bool| {
            let mut regions: Vec<Region> = npcs
                .iter()
                .filter(wanted)
                .filter_map(|npc| npc.region)
                .collect();
            regions.sort_unstable();
            regions.dedup();
            regions
        };
        Self {
            people: npcs.len(),
            victims: npcs.iter().filter(|npc| !npc.alive).count(),
            living_in: regions(|npc| npc.alive),
            visible_in: regions(|npc| npc.alive && npc.visible),
            victims_in: regions(|npc| !npc.alive),
        }
    }
}
