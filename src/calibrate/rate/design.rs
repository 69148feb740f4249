//! The episodes as the regression sees them: short slices of time at risk, with their events.
//!
//! This is the counting-process (or person-period) form of survival data. It has four layers. Each
//! is one flat vector, in which an item of the layer above owns a range:
//!
//! ```text
//! person    one participant's episode; its frailties are constant
//! visit     an unbroken time in one region
//! segment   the part of a visit in one bin of time; its baseline rate is constant
//! slice     the part of a segment between two frames; its smoke is constant
//! ```

use std::ops::Range;

use super::cells::CellTable;
use super::slices::TimeSlice;
use crate::building::{Building, Region, Route};
use crate::model::rate::{ByProcess, Process, SpaceKind};
use crate::study::{Episode, distinct};

/// The data of the regression, for all three processes.
#[derive(Debug, Clone)]
pub struct RateDesign {
    /// The names of the conditions with robots, sorted.
    pub conditions: Vec<String>,
    /// The names of the batches, sorted.
    pub batches: Vec<String>,
    /// One entry for each training episode, in their order.
    pub people: Vec<SlicedEpisode>,
    pub visits: Vec<SlicedVisit>,
    pub segments: Vec<VisitSegment>,
    pub slices: Vec<TimeSlice>,
    pub cells: CellTable,
    /// The people who are taken to be at risk in each region when an episode begins: the most
    /// victims that one episode had there, and at least 1.
    pub pools: Vec<usize>,
    /// For each route, the commonest way on from its region, given the way in.
    pub usual_exits: Vec<Option<Region>>,
}

/// One participant's episode.
#[derive(Debug, Clone)]
pub struct SlicedEpisode {
    /// The index of its condition in [`RateDesign::conditions`], or `None` without robots.
    pub condition: Option<usize>,
    pub visits: Range<usize>,
    pub segments: Range<usize>,
}

/// One visit to a region.
#[derive(Debug, Clone)]
pub struct SlicedVisit {
    pub region: Region,
    pub segments: Range<usize>,
    pub dwell_s: f64,
    /// The people at risk in the region when the visit began.
    pub at_risk: usize,
    /// Whether the visit was inserted to join two regions that are not neighbours. Such a visit has
    /// no frame of its own.
    pub bridged: bool,
}

/// The part of one visit that lies in one bin of time.
#[derive(Debug, Clone)]
pub struct VisitSegment {
    /// The index of its situation in [`RateDesign::cells`].
    pub cell: usize,
    pub space: SpaceKind,
    pub slices: Range<usize>,
    /// The sum of its slices' events.
    pub events: ByProcess<f64>,
}

impl RateDesign {
    pub fn region_count(&self) -> usize {
        self.pools.len()
    }

    /// The weights of the sample in which everyone counts once.
    pub fn unit_weights(&self) -> Vec<f64> {
        vec![1.0; self.people.len()]
    }

    #[inline]
    pub fn visits_of(&self, person: usize) -> &[SlicedVisit] {
        &self.visits[self.people[person].visits.clone()]
    }

    #[inline]
    pub fn segments_of(&self, person: usize) -> &[VisitSegment] {
        &self.segments[self.people[person].segments.clone()]
    }

    #[inline]
    pub fn slices_of(&self, segment: &VisitSegment) -> &[TimeSlice] {
        &self.slices[segment.slices.clone()]
    }

    /// The indices of all the slices of a range of segments.
    #[inline]
    pub fn slice_range(&self, segments: &Range<usize>) -> Range<usize> {
        let segments = &self.segments[segments.clone()];
        match (segments.first(), segments.last()) {
            (Some(first), Some(last)) => first.slices.start..last.slices.end,
            _ => 0..0,
        }
    }

    /// The indices of the people under one robot condition.
    pub fn people_under(&self, condition: usize) -> impl Iterator<Item = usize> {
        let people = 0..self.people.len();
        people.filter(move |&person| self.people[person].condition == Some(condition))
    }

    /// The mean influence, over time, that the people under one robot condition met.
    pub fn mean_influence(&self, condition: usize) -> f64 {
        let people = self.people_under(condition);
        self.mean_influence_over(people.flat_map(|person| self.segments_of(person)))
    }

    /// The root mean square over the slices of each condition's influence, and then of the lingering.
    pub fn covariate_sizes(&self) -> Vec<f64> {
        let mut squares = vec![0.0; self.conditions.len() + 1];
        for person in &self.people {
            let mut of_influence = 0.0;
            let mut of_lingering = 0.0;
            for slice in &self.slices[self.slice_range(&person.segments)] {
                of_influence += f64::from(slice.influence).powi(2);
                of_lingering += f64::from(slice.lingering).powi(2);
            }

            if let Some(condition) = person.condition {
                squares[condition] += of_influence;
            }
            squares[self.conditions.len()] += of_lingering;
        }

        let slices = self.slices.len() as f64;
        squares.iter().map(|sum| (sum / slices).sqrt()).collect()
    }

    fn mean_influence_over<'a>(&self, segments: impl Iterator<Item = &'a VisitSegment>) -> f64 {
        let mut influence_seconds = 0.0;
        let mut seconds = 0.0;
        for segment in segments {
            for slice in self.slices_of(segment) {
                // The time at risk of shots is the slice's plain length.
                let length_s = f64::from(slice.risk_s[Process::Shots]);
                influence_seconds += f64::from(slice.influence) * length_s;
                seconds += length_s;
            }
        }
        influence_seconds / seconds
    }

    /// Gives a route the usual exit if it has none, as with an episode's last visit.
    ///
    /// A region before or after that is not a neighbour, as with a jump, counts as none.
    pub fn completed_route(&self, building: &Building, route: Route) -> Route {
        let is_neighbour = |other: &Region| building.hops(route.through, *other) == 1;
        let usual_exit = self.usual_exits[building.route_index(route)];
        Route {
            from: route.from.filter(is_neighbour),
            through: route.through,
            to: route.to.filter(is_neighbour).or(usual_exit),
        }
    }

    /// A copy in which each cohort with robots is a condition of its own, and so has its own β.
    ///
    /// The cells keep the true conditions. The copy thus serves only to estimate effects, for which
    /// no term involves the condition.
    pub fn with_cohorts_as_conditions(&self, episodes: &[&Episode]) -> Self {
        let with_robots = episodes.iter().filter(|episode| episode.has_robots());
        let cohorts = distinct(with_robots.map(|episode| episode.cohort.clone()));

        let mut design = self.clone();
        for (person, episode) in design.people.iter_mut().zip(episodes) {
            person.condition = cohorts.iter().position(|cohort| *cohort == episode.cohort);
        }
        design.conditions = cohorts;
        design
    }
}
