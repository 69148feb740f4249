//! What is known before a move. Training, scoring and rollouts all build it through the same three calls.

use super::geography::Geography;
use crate::building::Region;
use crate::study::{Episode, TraceStep, distinct};

/// What has happened in one region.
#[derive(Debug, Clone, Copy, Default)]
pub struct Memory {
    pub visits: u32,
    /// The number of the last visit to it.
    pub last_visit: u32,
    pub target_seen: bool,
    /// One more than the number of the last visit during which a target was in view.
    pub target_in_view: u32,
    pub has_victim: bool,
    /// Where it was entered from, not counting returns from a side trip.
    pub origin: Option<Region>,
    pub first_origin: Option<Region>,
    pub last_exit: Option<Region>,
}

#[derive(Debug, Clone)]
pub struct History {
    pub current: Region,
    pub previous: Option<Region>,
    /// The number of the current visit, from 0.
    pub visit: u32,
    pub memory: Vec<Memory>,
    /// How often each directed edge was walked.
    pub walked: Vec<u32>,
    pub targets: Vec<Region>,
    pub just_turned_back: bool,
    /// `(taken, offered)`: turning back where there was another way, and entering an unvisited dead end.
    pub turns: (u32, u32),
    pub searches: (u32, u32),
}

impl History {
    pub fn new(geography: &Geography) -> Self {
        Self {
            current: Region(0),
            previous: None,
            visit: 0,
            memory: vec![Memory::default(); geography.building.region_count()],
            walked: vec![0; geography.building.edge_count()],
            targets: Vec::new(),
            just_turned_back: false,
            turns: (0, 0),
            searches: (0, 0),
        }
    }

    pub fn start(&mut self, region: Region) {
        self.memory.fill(Memory::default());
        self.walked.fill(0);
        self.targets.clear();
        self.current = region;
        self.previous = None;
        self.visit = 0;
        self.just_turned_back = false;
        self.turns = (0, 0);
        self.searches = (0, 0);
        self.memory[region.index()].visits = 1;
    }

    #[inline]
    pub fn of(&self, region: Region) -> &Memory {
        &self.memory[region.index()]
    }

    #[inline]
    pub fn in_view(&self, region: Region) -> bool {
        self.of(region).target_in_view == self.visit + 1
    }

    /// Notes a living NPC seen during the current visit.
    #[inline]
    pub fn see_target(&mut self, region: Region) {
        let memory = &mut self.memory[region.index()];
        if !memory.target_seen {
            self.targets.push(region);
        }
        memory.target_seen = true;
        memory.target_in_view = self.visit + 1;
    }

    pub fn see_victim(&mut self, region: Region) {
        self.memory[region.index()].has_victim = true;
    }

    pub fn move_to(&mut self, next: Region, geography: &Geography) {
        let from = self.current;
        // After a jump there is no last move to go by.
        let walked = geography.building.hops(from, next) == 1;
        let turned_back = walked && self.previous == Some(next);
        if walked {
            self.walked[geography.building.edge(from, next)] += 1;
            let candidates = geography.candidates(from);
            let is_fresh_room =
                |region: Region| geography.is_dead_end(region) && self.of(region).visits == 0;
            if candidates.iter().any(|&region| is_fresh_room(region)) {
                self.searches = (
                    self.searches.0 + u32::from(is_fresh_room(next)),
                    self.searches.1 + 1,
                );
            }
            if candidates.len() > 1
                && self
                    .previous
                    .is_some_and(|region| !geography.is_dead_end(region))
            {
                self.turns = (self.turns.0 + u32::from(turned_back), self.turns.1 + 1);
            }
        }
        self.current = next;
        self.previous = walked.then_some(from);
        self.just_turned_back = turned_back;
        self.visit += 1;
        self.memory[from.index()].last_exit = Some(next);
        let memory = &mut self.memory[next.index()];
        if !turned_back {
            memory.origin = self.previous;
        }
        if memory.visits == 0 {
            memory.first_origin = self.previous;
        }
        memory.visits += 1;
        memory.last_visit = self.visit;
    }
}

/// An episode's visits with what was seen in each, up to but not including the first frame in the next region.
pub fn steps_of(episode: &Episode) -> Vec<TraceStep> {
    let step = |visit: &crate::study::Visit| {
        let frames = &episode.frames[visit.first_frame..visit.closing_frame];
        TraceStep {
            region: visit.region,
            targets: distinct(frames.iter().flat_map(|frame| &frame.visible_in).copied()),
            victims: frames
                .last()
                .map(|frame| frame.victims_in.clone())
                .unwrap_or_default(),
        }
    };
    episode.visits.iter().map(step).collect()
}

/// Calls `each(history, chosen)` before every move between neighbours, `chosen` being the move's place among the candidates.
pub fn for_each_move(
    geography: &Geography,
    steps: &[TraceStep],
    mut each: impl FnMut(&History, usize),
) {
    let Some(first) = steps.first() else { return };
    let mut history = History::new(geography);
    history.start(first.region);
    for pair in steps.windows(2) {
        pair[0]
            .targets
            .iter()
            .for_each(|&region| history.see_target(region));
        pair[0]
            .victims
            .iter()
            .for_each(|&region| history.see_victim(region));
        if let Some(chosen) = geography
            .candidates(pair[0].region)
            .iter()
            .position(|&region| region == pair[1].region)
        {
            each(&history, chosen);
        }
        if pair[1].region != pair[0].region {
            history.move_to(pair[1].region, geography);
        }
    }
}
