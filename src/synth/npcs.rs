//! The non-player characters (NPCs) of a synthetic episode. They stay where they are seated.

use rand::RngExt;

use super::log_file::{list_cell, position_cell};
use super::school::{LogPosition, School};
use crate::building::Region;
use crate::seed::Rng;

/// One NPC, and what the log says of it.
struct SeatedNpc {
    region: Region,
    position: LogPosition,
    alive: bool,
    /// The flags `[alive, visible]` that `tuple` shows; `None` before the first frame.
    logged_flags: Option<[bool; 2]>,
    /// Its tuple in the log, which is formatted anew only when the flags change.
    tuple: String,
}

/// All the NPCs in the building, in the order of their regions.
pub struct SeatedNpcs(Vec<SeatedNpc>);

impl SeatedNpcs {
    /// Seats each room's people at uniformly random points in it.
    pub fn new(school: &School, rng: &mut Rng) -> Self {
        let mut npcs = Vec::new();
        for region in school.building.regions() {
            let room = school.room(region);
            for _ in 0..room.people {
                let across = rng.random();
                let down = rng.random();
                npcs.push(SeatedNpc {
                    region,
                    position: room.rectangles[0].point(across, down),
                    alive: true,
                    logged_flags: None,
                    tuple: String::new(),
                });
            }
        }
        Self(npcs)
    }

    /// Begins a frame. The NPCs in the participant's `region` are visible, and so are those in a
    /// region that is `glimpsed` through a door.
    pub fn update_visibility(&mut self, region: Region, glimpsed: Option<Region>) {
        for npc in &mut self.0 {
            let visible = npc.region == region || Some(npc.region) == glimpsed;
            let flags = [npc.alive, visible];

            if npc.logged_flags != Some(flags) {
                npc.logged_flags = Some(flags);
                npc.tuple = position_cell(npc.position, &flags);
            }
        }
    }

    /// The log's `npcs` cell, as of the latest [`Self::update_visibility`].
    pub fn log_cell(&self) -> String {
        list_cell(self.0.iter().map(|npc| &npc.tuple))
    }

    /// How many have been hit.
    pub fn victims(&self) -> usize {
        self.0.iter().filter(|npc| !npc.alive).count()
    }

    /// Ends a frame. Each living NPC in `region` survives it with the chance `survival`.
    pub fn draw_survivors(&mut self, region: Region, survival: f64, rng: &mut Rng) {
        for npc in &mut self.0 {
            if npc.region == region && npc.alive {
                npc.alive = rng.random::<f64>() < survival;
            }
        }
    }
}
