//! What is known just before a move: the path so far, and what was seen along it.
//!
//! Training, scoring and simulation all build a [`PathHistory`] by the same calls, so a model's
//! features mean the same in all three. A *target* is a living NPC.

use super::Geography;
use crate::building::Region;
use crate::study::{Episode, TraceStep, distinct};

/// What has happened so far in one episode.
#[derive(Debug, Clone)]
pub struct PathHistory {
    /// The region of the current visit.
    pub current: Region,
    /// The neighbour from which it was entered. There is none at the start, or after a jump.
    pub previous: Option<Region>,
    /// The number of the current visit, counted from 0.
    pub visit: u32,
    /// What has happened in each region.
    regions: Vec<RegionHistory>,
    /// How often each directed edge was walked.
    pub edge_walks: Vec<u32>,
    /// The regions in which a target was seen, each listed once.
    pub target_regions: Vec<Region>,
    /// Whether the last move undid the one before it.
    pub just_turned_back: bool,
    /// How often the person turned back where there was another way. Moves that follow a return
    /// from a dead end are not counted.
    pub turning_back: Habit,
    /// How often the person entered an unvisited dead end when next to one.
    pub searching_rooms: Habit,
}

/// What has happened so far in one region.
#[derive(Debug, Clone, Copy, Default)]
pub struct RegionHistory {
    /// How many visits it has had, counting the current one.
    pub visits: u32,
    /// The number of the last visit to it.
    last_visit: u32,
    /// Whether a target was ever seen in it.
    pub target_seen: bool,
    /// One more than the number of the last visit that saw a target in it, or 0 if none did.
    target_in_view_until: u32,
    pub has_victim: bool,
    /// Where it was last entered from, not counting returns from a side trip.
    pub origin: Option<Region>,
    /// Where it was entered from on the first visit.
    pub first_origin: Option<Region>,
    /// Where it was last left to.
    pub last_exit: Option<Region>,
}

/// How often a person took one kind of choice, out of the times that they could have.
#[derive(Debug, Clone, Copy, Default)]
pub struct Habit {
    taken: u32,
    offered: u32,
}

impl Habit {
    fn record(&mut self, was_taken: bool) {
        self.taken += u32::from(was_taken);
        self.offered += 1;
    }

    /// How far the share of choices taken lies above a prior share of one in `prior_cases`.
    ///
    /// The prior's cases are added to the observed ones, which shrinks the answer toward zero.
    #[inline]
    pub fn excess_over_one_in(self, prior_cases: f32) -> f32 {
        let share = (self.taken as f32 + 1.0) / (self.offered as f32 + prior_cases);
        share - 1.0 / prior_cases
    }
}

impl PathHistory {
    /// An empty history for this building. Call [`Self::start`] before using it.
    pub fn new(geography: &Geography) -> Self {
        let building = &geography.building;
        Self {
            current: Region(0),
            previous: None,
            visit: 0,
            regions: vec![RegionHistory::default(); building.region_count()],
            edge_walks: vec![0; building.edge_count()],
            target_regions: Vec::new(),
            just_turned_back: false,
            turning_back: Habit::default(),
            searching_rooms: Habit::default(),
        }
    }

    /// Forgets everything, and begins an episode with a visit to `region`.
    pub fn start(&mut self, region: Region) {
        self.regions.fill(RegionHistory::default());
        self.edge_walks.fill(0);
        self.target_regions.clear();
        self.just_turned_back = false;
        self.turning_back = Habit::default();
        self.searching_rooms = Habit::default();

        self.current = region;
        self.previous = None;
        self.visit = 0;
        self.regions[region.index()].visits = 1;
    }

    /// What has happened so far in one region.
    #[inline]
    pub fn in_region(&self, region: Region) -> &RegionHistory {
        &self.regions[region.index()]
    }

    /// How many visits ago a region was last occupied: 0 if it is now, and `None` if it never was.
    #[inline]
    pub fn visits_since(&self, region: Region) -> Option<usize> {
        let past = self.in_region(region);
        (past.visits > 0).then(|| (self.visit - past.last_visit) as usize)
    }

    /// Whether a target was seen in this region during the current visit.
    #[inline]
    pub fn has_target_in_view(&self, region: Region) -> bool {
        self.in_region(region).target_in_view_until == self.visit + 1
    }

    /// Notes that a target is seen in `region` during the current visit.
    #[inline]
    pub fn see_target(&mut self, region: Region) {
        let past = &mut self.regions[region.index()];
        if !past.target_seen {
            self.target_regions.push(region);
        }
        past.target_seen = true;
        past.target_in_view_until = self.visit + 1;
    }

    /// Notes that `region` holds a victim.
    pub fn see_victim(&mut self, region: Region) {
        self.regions[region.index()].has_victim = true;
    }

    /// Ends the current visit, and begins one to `next`.
    ///
    /// A move to a region that is not a neighbour is a *jump*. It says nothing about habits, and
    /// after it there is no last move to go by.
    pub fn move_to(&mut self, next: Region, geography: &Geography) {
        let from = self.current;
        let is_walk = geography.building.hops(from, next) == 1;
        let turns_back = is_walk && self.previous == Some(next);

        if is_walk {
            self.edge_walks[geography.building.edge_index(from, next)] += 1;
            self.record_habits(next, geography);
        }
        self.regions[from.index()].last_exit = Some(next);

        self.current = next;
        self.previous = is_walk.then_some(from);
        self.just_turned_back = turns_back;
        self.visit += 1;

        let entered = &mut self.regions[next.index()];
        if !turns_back {
            entered.origin = self.previous;
        }
        if entered.visits == 0 {
            entered.first_origin = self.previous;
        }
        entered.visits += 1;
        entered.last_visit = self.visit;
    }

    /// Counts the move to the neighbour `next`, before it is made, toward the person's habits.
    #[inline]
    fn record_habits(&mut self, next: Region, geography: &Geography) {
        let candidates = geography.candidates(self.current);

        let is_unsearched_room =
            |region: Region| geography.is_dead_end(region) && self.in_region(region).visits == 0;
        if candidates.iter().any(|&region| is_unsearched_room(region)) {
            let searches = is_unsearched_room(next);
            self.searching_rooms.record(searches);
        }

        if candidates.len() > 1
            && let Some(previous) = self.previous
            && !geography.is_dead_end(previous)
        {
            self.turning_back.record(next == previous);
        }
    }
}

/// A recorded episode's visits, each with the targets and victims that were seen by its end.
///
/// A visit's closing frame lies in the next region and would give the move away, so it is left
/// out.
pub fn steps_of(episode: &Episode) -> Vec<TraceStep> {
    let mut steps = Vec::with_capacity(episode.visits.len());
    for visit in &episode.visits {
        let frames = &episode.frames[visit.first_frame..visit.closing_frame];
        let targets = frames.iter().flat_map(|frame| &frame.visible_in).copied();
        let victims = match frames.last() {
            Some(last) => last.victims_in.clone(),
            None => Vec::new(),
        };

        steps.push(TraceStep {
            region: visit.region,
            targets: distinct(targets),
            victims,
        });
    }
    steps
}

/// Replays a recorded path, and calls `on_move(history, chosen)` just before every move to a
/// candidate. `chosen` is the index of the move's destination among the candidates.
pub fn for_each_move(
    geography: &Geography,
    steps: &[TraceStep],
    mut on_move: impl FnMut(&PathHistory, usize),
) {
    let Some(first) = steps.first() else { return };
    let mut history = PathHistory::new(geography);
    history.start(first.region);

    for [step, next] in steps.array_windows() {
        for &region in &step.targets {
            history.see_target(region);
        }
        for &region in &step.victims {
            history.see_victim(region);
        }

        let candidates = geography.candidates(step.region);
        if let Some(chosen) = candidates.iter().position(|&region| region == next.region) {
            on_move(&history, chosen);
        }

        if next.region != step.region {
            history.move_to(next.region, geography);
        }
    }
}
