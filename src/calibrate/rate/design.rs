//! Episodes as the rate model sees them: short slices of time at risk, with what happened in each.

use std::ops::Range;

use enum_map::enum_map;
use rayon::prelude::*;

use super::terms::{Situation, TERMS};
use crate::building::{Building, Dose, PuffShape, Reach, Region, Route};
use crate::config::Settings;
use crate::model::rate::{BIN_STARTS, ByProcess, Occasion, Process, Space, last_bin, row_count};
use crate::study::{
    Episode, Frame, batches, distinct, doses, influence_by_frame, lingering, robot_conditions,
};

/// The time from one frame to the next, or the part of it that lies in one bin.
#[derive(Debug, Clone, Copy)]
pub struct Slice {
    pub events: ByProcess<f32>,
    /// Seconds at risk; for victims, times the people left in the region.
    pub risk_s: ByProcess<f32>,
    /// As they stood when the frame began.
    pub influence: f32,
    pub lingering: f32,
    frame: u32,
}

/// The slices of one visit in one bin.
#[derive(Debug, Clone)]
pub struct Segment {
    /// The number of its situation among those that occur.
    pub cell: usize,
    pub space: Space,
    pub slices: Range<usize>,
    pub events: ByProcess<f64>,
}

/// One visit.
#[derive(Debug, Clone)]
pub struct Spell {
    pub region: Region,
    pub segments: Range<usize>,
    /// People left in the region when the visit began.
    pub at_risk: usize,
    pub bridged: bool,
    pub last_bin: usize,
}

#[derive(Debug, Clone)]
pub struct Person {
    /// The place of the episode's condition in [`Design::conditions`].
    pub condition: Option<usize>,
    pub spells: Range<usize>,
    pub segments: Range<usize>,
}

#[derive(Debug, Clone)]
pub struct Design {
    pub conditions: Vec<String>,
    pub batches: Vec<String>,
    pub people: Vec<Person>,
    pub spells: Vec<Spell>,
    pub segments: Vec<Segment>,
    pub slices: Vec<Slice>,
    /// By term: the level of each cell. The cells are the situations that occur.
    pub levels: [Vec<u32>; TERMS],
    /// The number of levels that occur in each term, and the number given to each.
    pub level_counts: [usize; TERMS],
    level_numbers: [Vec<Option<u32>>; TERMS],
    /// The most victims that one episode had in each region, and at least 1.
    pub pools: Vec<usize>,
    /// By route: the commonest way on, for a visit whose own is unknown.
    usual_exits: Vec<Option<Region>>,
}

impl Design {
    /// Without smoke, until it is set.
    pub fn new(building: &Building, episodes: &[&Episode], settings: &Settings) -> Self {
        let mut design = Self {
            conditions: robot_conditions(episodes),
            batches: batches(episodes),
            people: Vec::new(),
            spells: Vec::new(),
            segments: Vec::new(),
            slices: Vec::new(),
            levels: Default::default(),
            level_counts: [0; TERMS],
            level_numbers: Default::default(),
            pools: pools(building, episodes),
            usual_exits: usual_exits(building, episodes),
        };
        let mut cell_numbers =
            vec![None; row_count(building) * (design.conditions.len() + 1) * design.batches.len()];
        for episode in episodes {
            design.add_episode(
                building,
                episode,
                settings.episode.tick_s,
                &mut cell_numbers,
            );
        }
        design
    }

    /// The same with each robot cohort as a condition of its own. It serves only to estimate effects, whose terms know
    /// no condition.
    pub fn by_cohort(&self, episodes: &[&Episode]) -> Self {
        let cohorts = distinct(
            episodes
                .iter()
                .filter(|episode| episode.has_robots())
                .map(|episode| episode.cohort.clone()),
        );
        let mut design = self.clone();
        for (person, episode) in design.people.iter_mut().zip(episodes) {
            person.condition = cohorts.iter().position(|cohort| *cohort == episode.cohort);
        }
        Self {
            conditions: cohorts,
            ..design
        }
    }

    /// Sets every slice's influence and lingering, for smoke that spreads by hops.
    pub fn set_hops(&mut self, episodes: &[&Episode], reach: &Reach, window_s: f64) {
        self.fill(
            episodes,
            |e| {
                along_visits(e, reach, window_s, |frame| {
                    e.frames[frame].region.as_slice()
                })
            },
            |slice| &mut slice.lingering,
        );
        self.set_influence(episodes, reach, window_s);
    }

    /// Takes the robots' influence anew, with another reach or window.
    pub fn set_influence(&mut self, episodes: &[&Episode], reach: &Reach, window_s: f64) {
        let influence = |e: &Episode| {
            if e.has_robots() {
                along_visits(e, reach, window_s, |frame| &e.frames[frame].robots)
            } else {
                Vec::new()
            }
        };
        self.fill(episodes, influence, |slice| &mut slice.influence);
    }

    /// Sets every slice's influence and lingering, for puffs.
    pub fn set_puffs(&mut self, episodes: &[&Episode], shape: PuffShape) {
        let readings = |doses: Vec<Dose>| {
            let influences = doses.into_iter().map(|dose| dose.influence() as f32);
            influences
                .map(|influence| Reading {
                    own: influence,
                    bridged: influence,
                })
                .collect()
        };
        self.fill(
            episodes,
            |e| readings(lingering(&e.frames, shape)),
            |slice| &mut slice.lingering,
        );
        let influence = |e: &Episode| {
            if e.has_robots() {
                readings(doses(&e.frames, shape))
            } else {
                Vec::new()
            }
        };
        self.fill(episodes, influence, |slice| &mut slice.influence);
    }

    /// Sets one covariate of every slice, from values by visit and frame.
    fn fill(
        &mut self,
        episodes: &[&Episode],
        values: impl Fn(&Episode) -> Vec<Reading> + Sync,
        field: fn(&mut Slice) -> &mut f32,
    ) {
        let values: Vec<_> = episodes.par_iter().map(|episode| values(episode)).collect();
        for (person, values) in self.people.iter().zip(values) {
            for spell in &self.spells[person.spells.clone()] {
                for segment in &self.segments[spell.segments.clone()] {
                    for slice in &mut self.slices[segment.slices.clone()] {
                        *field(slice) = values
                            .get(slice.frame as usize)
                            .map_or(0.0, |at| if spell.bridged { at.bridged } else { at.own });
                    }
                }
            }
        }
    }

    /// The route with its usual exit filled in where it has none, as for the last visit of an episode.
    pub fn completed(&self, building: &Building, route: Route) -> Route {
        let known = route.to.filter(|&to| building.hops(route.through, to) == 1);
        let from = route
            .from
            .filter(|&from| building.hops(route.through, from) == 1);
        Route {
            from,
            to: known.or(self.usual_exits[building.route_index(route)]),
            ..route
        }
    }

    /// The number of a situation's level in each term, if the data hold that level.
    pub fn known_levels(&self, situation: Situation) -> impl Iterator<Item = Option<u32>> {
        situation
            .levels(self.conditions.len(), self.batches.len())
            .into_iter()
            .zip(&self.level_numbers)
            .map(|(level, numbers)| numbers.get(level).copied().flatten())
    }

    /// Over the time of a condition's participants.
    pub fn mean_influence(&self, condition: usize) -> f64 {
        let people = self
            .people
            .iter()
            .filter(|person| person.condition == Some(condition));
        let slices = people
            .flat_map(|person| &self.segments[person.segments.clone()])
            .flat_map(|segment| &self.slices[segment.slices.clone()]);
        let met = slices.map(|slice| {
            (
                f64::from(slice.influence),
                f64::from(slice.risk_s[Process::Shots]),
            )
        });
        let (weighted, seconds) = met.fold((0.0, 0.0), |sum, (influence, seconds)| {
            (sum.0 + influence * seconds, sum.1 + seconds)
        });
        weighted / seconds
    }

    pub fn cell_count(&self) -> usize {
        self.levels[0].len()
    }

    fn add_cell(&mut self, situation: Situation) -> usize {
        for (term, level) in situation
            .levels(self.conditions.len(), self.batches.len())
            .into_iter()
            .enumerate()
        {
            let numbers = &mut self.level_numbers[term];
            let count = &mut self.level_counts[term];
            numbers.resize(numbers.len().max(level + 1), None);
            self.levels[term].push(
                *numbers[level].get_or_insert_with(|| std::mem::replace(count, *count + 1) as u32),
            );
        }
        self.cell_count() - 1
    }

    fn add_episode(
        &mut self,
        building: &Building,
        episode: &Episode,
        tick_s: f64,
        cell_numbers: &mut [Option<usize>],
    ) {
        let condition = self
            .conditions
            .iter()
            .position(|condition| *condition == episode.condition);
        let batch = self.batches.partition_point(|batch| *batch < episode.batch);
        let arm = condition.map_or(0, |condition| condition + 1) * self.batches.len() + batch;
        let cell_numbers = &mut cell_numbers[row_count(building) * arm..];
        let first_spell = self.spells.len();
        let first_segment = self.segments.len();
        let mut left = self.pools.clone();
        let mut visited = vec![false; building.region_count()];
        for (index, visit) in episode.visits.iter().enumerate() {
            let route = self.completed(building, episode.route(index));
            let region = visit.region.index();
            let revisit = std::mem::replace(&mut visited[region], true);
            let start = self.segments.len();
            let occasion = Occasion::new(
                revisit,
                left[region],
                self.pools[region],
                episode.returns_to(index),
            );
            for (bin, slice) in slices_of_visit(episode, index, left[region], tick_s) {
                let number =
                    &mut cell_numbers[occasion.first_row(building.route_index(route)) + bin];
                let situation = Situation::new(building, route, occasion, bin)
                    .under(condition)
                    .in_batch(Some(batch));
                let cell = *number.get_or_insert_with(|| self.add_cell(situation));
                if self.segments[start..]
                    .last()
                    .is_none_or(|segment| segment.cell != cell)
                {
                    self.segments.push(Segment {
                        cell,
                        space: Space::of(building, visit.region),
                        slices: self.slices.len()..self.slices.len(),
                        events: ByProcess::default(),
                    });
                }
                let segment = self.segments.last_mut().expect("one was just added");
                segment.slices.end += 1;
                for process in Process::ALL {
                    segment.events[process] += f64::from(slice.events[process]);
                }
                self.slices.push(slice);
            }
            self.spells.push(Spell {
                region: visit.region,
                segments: start..self.segments.len(),
                at_risk: left[region],
                bridged: visit.bridged,
                last_bin: last_bin((visit.dwell_s / tick_s).round() as usize),
            });
            left[region] -= visit.victims;
        }
        self.people.push(Person {
            condition,
            spells: first_spell..self.spells.len(),
            segments: first_segment..self.segments.len(),
        });
    }
}

/// A covariate at one frame: in the region of the visit that holds the frame, and in a bridged one after it.
struct Reading {
    own: f32,
    bridged: f32,
}

/// The influence of `robots` at each frame.
fn along_visits<'a>(
    episode: &Episode,
    reach: &Reach,
    window_s: f64,
    robots: impl Fn(usize) -> &'a [Region],
) -> Vec<Reading> {
    let mut values = Vec::with_capacity(episode.frames.len());
    let mut visit = 0;
    influence_by_frame(&episode.frames, reach, window_s, robots, |frame, smoke| {
        while visit + 1 < episode.visits.len() && episode.visits[visit].closing_frame <= frame {
            visit += 1;
        }
        let bridge = episode
            .visits
            .get(visit + 1)
            .filter(|next| next.bridged && next.closing_frame == frame + 1);
        values.push(Reading {
            own: smoke.at(episode.visits[visit].region) as f32,
            bridged: bridge.map_or(0.0, |next| smoke.at(next.region) as f32),
        });
    });
    values
}

/// A visit's slices with their bins, in order.
fn slices_of_visit(
    episode: &Episode,
    index: usize,
    mut at_risk: usize,
    tick_s: f64,
) -> Vec<(usize, Slice)> {
    let visit = &episode.visits[index];
    let frames = &episode.frames;
    // Leaving shows at the next frame, on average half a tick after it happened; a simulation adds that half back.
    let left_at = if visit.censored {
        visit.dwell_s
    } else {
        (visit.dwell_s - tick_s / 2.0)
            .max(tick_s / 4.0)
            .min(visit.dwell_s)
    };
    let mut slices: Vec<(usize, Slice)> = Vec::new();
    for frame in visit.first_frame - usize::from(visit.bridged)..visit.closing_frame {
        let age = |frame: usize| {
            if frame == visit.closing_frame {
                visit.dwell_s
            } else {
                (frames[frame].time_s - visit.start_s).clamp(0.0, visit.dwell_s)
            }
        };
        // Counts already on the episode's first frame belong to its first visit.
        let gained = |count: fn(&Frame) -> usize| match frame {
            _ if visit.bridged => 0,
            0 => count(&frames[1]),
            _ => count(&frames[frame + 1]) - count(&frames[frame]),
        };
        let shots = gained(|frame| frame.shots);
        let victims = gained(|frame| frame.victims);
        let from = if visit.bridged { 0.0 } else { age(frame) };
        let to = age(frame + 1);
        if let Some((_, last)) = slices.last_mut().filter(|_| to - from < 1e-9) {
            // A bridged visit took this frame's time, but its counts stay here.
            last.events[Process::Shots] += shots as f32;
            last.events[Process::Victims] += victims as f32;
        }
        for (bin, &first_tick) in BIN_STARTS.iter().enumerate() {
            let bin_end = BIN_STARTS
                .get(bin + 1)
                .map_or(f64::INFINITY, |&ticks| ticks as f64 * tick_s);
            let start = from.max(first_tick as f64 * tick_s);
            let end = to.min(bin_end);
            if end - start > 1e-9 {
                let share = (end - start) / (to - from);
                let leaves = !visit.censored && start + 1e-9 < left_at && left_at <= end + 1e-9;
                let events = enum_map! {
                    Process::Leaving => f32::from(leaves),
                    Process::Shots => (share * shots as f64) as f32,
                    Process::Victims => (share * victims as f64) as f32,
                };
                let risk_s = enum_map! {
                    Process::Leaving => (end.min(left_at) - start).max(0.0) as f32,
                    Process::Shots => (end - start) as f32,
                    Process::Victims => ((end - start) * at_risk as f64) as f32,
                };
                slices.push((
                    bin,
                    Slice {
                        events,
                        risk_s,
                        influence: 0.0,
                        lingering: 0.0,
                        frame: frame as u32,
                    },
                ));
            }
        }
        at_risk -= victims;
    }
    slices
}

fn pools(building: &Building, episodes: &[&Episode]) -> Vec<usize> {
    let mut pools = vec![1; building.region_count()];
    for episode in episodes {
        let mut totals = vec![0; building.region_count()];
        for visit in &episode.visits {
            let region = visit.region.index();
            totals[region] += visit.victims;
            pools[region] = pools[region].max(totals[region]);
        }
    }
    pools
}

fn usual_exits(building: &Building, episodes: &[&Episode]) -> Vec<Option<Region>> {
    let mut counts = vec![0_usize; building.route_count()];
    for episode in episodes {
        (0..episode.visits.len())
            .for_each(|visit| counts[building.route_index(episode.route(visit))] += 1);
    }
    let usual = |route: Route| {
        building
            .neighbours(route.through)
            .iter()
            .copied()
            .max_by_key(|&to| {
                counts[building.route_index(Route {
                    to: Some(to),
                    ..route
                })]
            })
    };
    building.routes().map(usual).collect()
}
