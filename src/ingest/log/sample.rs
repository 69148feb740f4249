//! What a log says of one moment, before the participant and the robots are placed on the plan.

use std::rc::Rc;

use super::position::Position;
use crate::building::Region;

/// One moment of an episode: a row of the log, or after thinning a frame.
#[derive(Debug, Clone, Default)]
pub struct LogSample {
    pub time_s: f64,
    pub state: LoggedState,
}

/// Everything in a sample but its time, so that two samples can be compared for a change.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct LoggedState {
    /// The participant's position, unless it is missing.
    pub position: Option<Position>,
    /// The running count of shots.
    pub shots: usize,
    /// The running count of victims.
    pub victims: usize,
    /// The NPCs, if the log has any. Samples share it, since it seldom changes from row to row.
    pub crowd: Option<Rc<Crowd>>,
    /// The robots that have a position.
    pub robots: Vec<LoggedRobot>,
}

/// One robot at one moment.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LoggedRobot {
    /// Which robot it is, counted from 0.
    pub number: usize,
    pub position: Position,
    /// Whether it sees the participant, if the log says.
    pub sees: Option<bool>,
}

/// One NPC (non-player character: a simulated person in the scene) at one moment.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct LoggedNpc {
    /// `None` if its position is missing or in no region.
    pub region: Option<Region>,
    pub alive: bool,
    /// Whether the participant can see it.
    pub visible: bool,
}

/// A summary of all the NPCs at one moment. Each list of regions is sorted and has no repeats.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Crowd {
    /// The number of NPCs, alive or not.
    pub people: usize,
    /// The number of NPCs that are not alive.
    pub victims: usize,
    /// The regions with a living NPC.
    pub living_in: Vec<Region>,
    /// The regions with a living NPC that the participant can see.
    pub visible_in: Vec<Region>,
    /// The regions with a victim.
    pub victims_in: Vec<Region>,
}

impl Crowd {
    pub fn from_npcs(npcs: &[LoggedNpc]) -> Self {
        Self {
            people: npcs.len(),
            victims: npcs.iter().filter(|npc| !npc.alive).count(),
            living_in: regions_with(npcs, |npc| npc.alive),
            visible_in: regions_with(npcs, |npc| npc.alive && npc.visible),
            victims_in: regions_with(npcs, |npc| !npc.alive),
        }
    }
}

/// The regions that hold an NPC which passes a test, sorted and each once.
fn regions_with(npcs: &[LoggedNpc], is_wanted: impl Fn(&LoggedNpc) -> bool) -> Vec<Region> {
    let mut regions: Vec<Region> = npcs
        .iter()
        .filter(|npc| is_wanted(npc))
        .filter_map(|npc| npc.region)
        .collect();
    regions.sort_unstable();
    regions.dedup();
    regions
}
