//! Builds a [`RateDesign`] from recorded episodes.
//!
//! It follows each episode visit by visit, keeping track of the regions visited and of the people
//! left in them just as a simulation does, so that a visit is classified alike in both.

use std::collections::HashMap;

use super::cells::CellTable;
use super::design::{RateDesign, SlicedEpisode, SlicedVisit, VisitSegment};
use super::slices::{BinnedSlice, TimeSlice, slice_visit};
use super::terms::Situation;
use crate::building::{Building, Region, Route};
use crate::config::Settings;
use crate::model::rate::{ByProcess, Familiarity, Process, SpaceKind, VisitKind, episode_stage};
use crate::study::{Episode, batches, robot_conditions};

impl RateDesign {
    /// Cuts `episodes` into slices. Their influence and lingering are 0 until the smoke is set.
    pub fn new(building: &Building, episodes: &[&Episode], settings: &Settings) -> Self {
        let conditions = robot_conditions(episodes);
        let batches = batches(episodes);

        let design = Self {
            cells: CellTable::default(),
            conditions,
            batches,
            people: Vec::new(),
            visits: Vec::new(),
            segments: Vec::new(),
            slices: Vec::new(),
            pools: region_pools(building, episodes),
            usual_exits: usual_exits(building, episodes),
        };

        let mut builder = DesignBuilder {
            building,
            tick_s: settings.episode.tick_s,
            design,
            cells: Vec::new(),
            known_cells: HashMap::new(),
        };
        for episode in episodes {
            builder.add_episode(episode);
        }

        let mut design = builder.design;
        design.cells = CellTable::new(
            &builder.cells,
            design.conditions.len(),
            design.batches.len(),
        );
        design
    }
}

/// A design to which episodes are still being added.
struct DesignBuilder<'a> {
    building: &'a Building,
    tick_s: f64,
    design: RateDesign,
    /// The situations met so far.
    cells: Vec<Situation>,
    /// The index of each of them.
    known_cells: HashMap<CellKey, usize>,
}

/// What tells one cell from another.
#[derive(PartialEq, Eq, Hash)]
struct CellKey {
    /// The row of the table of rates.
    row: usize,
    stage: usize,
    condition: Option<usize>,
    batch: usize,
}

/// What the situations of one visit have in common: all but the bin of time.
#[derive(Clone, Copy)]
struct VisitContext {
    route: Route,
    kind: VisitKind,
    stage: usize,
    condition: Option<usize>,
    batch: usize,
}

impl DesignBuilder<'_> {
    /// Adds one person, with all their visits.
    fn add_episode(&mut self, episode: &Episode) {
        let design = &self.design;
        let condition = design
            .conditions
            .iter()
            .position(|name| *name == episode.condition);
        let batch = design.batches.partition_point(|name| *name < episode.batch);

        let first_visit = design.visits.len();
        let first_segment = design.segments.len();
        let mut at_risk = design.pools.clone();
        let mut visited = vec![false; design.region_count()];
        let mut elapsed_s = 0.0;

        for (index, visit) in episode.visits.iter().enumerate() {
            let region = visit.region.index();
            let pool = self.design.pools[region];
            let route = episode.route(index);
            let start_tick = (elapsed_s / self.tick_s).round() as usize;
            let context = VisitContext {
                route: self.design.completed_route(self.building, route),
                kind: VisitKind {
                    familiarity: Familiarity::new(visited[region], at_risk[region], pool),
                    returning: episode.returns_after(index),
                },
                stage: episode_stage(index, start_tick),
                condition,
                batch,
            };
            self.add_visit(episode, index, context, at_risk[region]);

            visited[region] = true;
            at_risk[region] -= visit.victims;
            elapsed_s += visit.dwell_s;
        }

        self.design.people.push(SlicedEpisode {
            condition,
            visits: first_visit..self.design.visits.len(),
            segments: first_segment..self.design.segments.len(),
        });
    }

    /// Adds the visit with this `index` in `episode`, which begins with `at_risk` people there.
    fn add_visit(
        &mut self,
        episode: &Episode,
        index: usize,
        context: VisitContext,
        at_risk: usize,
    ) {
        let visit = &episode.visits[index];
        let space = SpaceKind::of_region(self.building, visit.region);
        let first_segment = self.design.segments.len();

        // A new segment begins wherever the slices pass into another bin, and so another cell.
        let slices = slice_visit(visit, &episode.frames, at_risk, self.tick_s);
        let mut current_bin = None;
        for BinnedSlice { bin, slice } in slices {
            if current_bin != Some(bin) {
                let cell = self.find_or_add_cell(context, bin);
                self.begin_segment(cell, space);
                current_bin = Some(bin);
            }
            self.add_to_last_segment(slice);
        }

        self.design.visits.push(SlicedVisit {
            region: visit.region,
            segments: first_segment..self.design.segments.len(),
            dwell_s: visit.dwell_s,
            at_risk,
            bridged: visit.bridged,
        });
    }

    /// The cell of one bin of a visit. It is added to the design if it has not been met before.
    fn find_or_add_cell(&mut self, context: VisitContext, bin: usize) -> usize {
        let building = self.building;
        let key = CellKey {
            row: context.kind.first_row(building.route_index(context.route)) + bin,
            stage: context.stage,
            condition: context.condition,
            batch: context.batch,
        };

        *self.known_cells.entry(key).or_insert_with(|| {
            let situation = Situation::new(building, context.route, context.kind, bin)
                .at_stage(context.stage)
                .under_condition(context.condition)
                .in_batch(context.batch);
            self.cells.push(situation);
            self.cells.len() - 1
        })
    }

    /// Adds a segment that has no slices yet.
    fn begin_segment(&mut self, cell: usize, space: SpaceKind) {
        let next_slice = self.design.slices.len();
        self.design.segments.push(VisitSegment {
            cell,
            space,
            slices: next_slice..next_slice,
            events: ByProcess::default(),
        });
    }

    /// Adds a slice, and counts its events in the segment that was begun last.
    fn add_to_last_segment(&mut self, slice: TimeSlice) {
        let segment = self.design.segments.last_mut().expect("one was just added");
        segment.slices.end += 1;
        for process in Process::ALL {
            segment.events[process] += f64::from(slice.events[process]);
        }
        self.design.slices.push(slice);
    }
}

/// For each region, the most victims that one episode had there, and at least 1.
fn region_pools(building: &Building, episodes: &[&Episode]) -> Vec<usize> {
    let mut pools = vec![1; building.region_count()];
    for episode in episodes {
        let mut victims = vec![0; building.region_count()];
        for visit in &episode.visits {
            let region = visit.region.index();
            victims[region] += visit.victims;
            pools[region] = pools[region].max(victims[region]);
        }
    }
    pools
}

/// For each route, the neighbour to which those who came in the same way most often went on.
fn usual_exits(building: &Building, episodes: &[&Episode]) -> Vec<Option<Region>> {
    let mut times_taken = vec![0_usize; building.route_count()];
    for episode in episodes {
        for visit in 0..episode.visits.len() {
            times_taken[building.route_index(episode.route(visit))] += 1;
        }
    }

    let mut exits = Vec::new();
    for route in building.routes() {
        let times_left_for = |exit: &Region| {
            let to = Some(*exit);
            times_taken[building.route_index(Route { to, ..route })]
        };
        let neighbours = building.neighbours(route.through).iter().copied();
        exits.push(neighbours.max_by_key(times_left_for));
    }
    exits
}
