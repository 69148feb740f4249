//! What one process's factors are fitted to: weighted people, and their time at risk.
//!
//! While the factors are fitted, the covariates' part of the log rate is a fixed *offset*. It is
//! folded into the time at risk once, which lets the fit work on segments and not on slices:
//!
//! ```text
//! risk(segment) = Σ seconds at risk · exp(offset)        over the segment's slices
//! ```
//!
//! A bootstrap sample is represented by frequency weights, so that no episode has to be copied.

use std::ops::Range;

use enum_map::EnumMap;

use super::design::{RateDesign, VisitSegment};
use super::slices::TimeSlice;
use crate::model::rate::{Process, SpaceKind};

/// One value for passages and one for rooms.
pub type BySpace<T> = EnumMap<SpaceKind, T>;

/// A segment's cell and its time at risk. The sweeps read thousands of these, so it is kept small.
#[derive(Clone, Copy)]
pub struct CellRisk {
    pub cell: u32,
    pub seconds: f32,
}

/// One person's time in one kind of space.
#[derive(Clone, Default)]
pub struct TimeInSpace {
    pub events: f64,
    pub risks: Vec<CellRisk>,
}

/// A sample of the design's people, with the time at risk of one process.
///
/// Every time at risk is multiplied by exp(offset), and is 0 for people not in the sample.
pub struct WeightedSample<'a> {
    pub design: &'a RateDesign,
    /// How often each person is in the sample.
    weights: &'a [f64],
    /// Each slice's seconds at risk.
    pub slice_risk_s: Vec<f32>,
    /// Each segment's.
    risk_s: Vec<f64>,
    pub by_person: Vec<BySpace<TimeInSpace>>,
    /// The events in each cell, with each person's multiplied by their weight.
    pub events_by_cell: Vec<f64>,
}

impl<'a> WeightedSample<'a> {
    /// `offset(person, region, slice)` is the covariates' part of the log rate.
    pub fn new(
        design: &'a RateDesign,
        weights: &'a [f64],
        process: Process,
        offset: impl Fn(usize, usize, &TimeSlice) -> f32,
    ) -> Self {
        let mut slice_risk_s = vec![0.0; design.slices.len()];
        for (person, _) in sampled_people(weights) {
            for visit in design.visits_of(person) {
                let range = design.slice_range(&visit.segments);
                let slices = &design.slices[range.clone()];

                for (risk_s, slice) in slice_risk_s[range].iter_mut().zip(slices) {
                    let offset = offset(person, visit.region.index(), slice);
                    let multiplier = if offset == 0.0 { 1.0 } else { offset.exp() };
                    *risk_s = slice.risk_s[process] * multiplier;
                }
            }
        }

        let mut sample = Self {
            design,
            weights,
            slice_risk_s,
            risk_s: vec![0.0; design.segments.len()],
            by_person: vec![BySpace::default(); design.people.len()],
            events_by_cell: vec![0.0; design.cells.cell_count()],
        };
        for (person, weight) in sampled_people(weights) {
            sample.sum_up_segments(person, weight, process);
        }
        sample
    }

    /// Sums the slices of each of one person's segments, and files the result.
    fn sum_up_segments(&mut self, person: usize, weight: f64, process: Process) {
        let segments = self.design.people[person].segments.clone();
        for time in self.by_person[person].values_mut() {
            time.risks.reserve(segments.len());
        }

        for index in segments {
            let segment = &self.design.segments[index];
            let seconds: f32 = self.slice_risk_s[segment.slices.clone()].iter().sum();
            self.risk_s[index] = f64::from(seconds);
            self.events_by_cell[segment.cell] += weight * segment.events[process];

            let time = &mut self.by_person[person][segment.space];
            time.events += segment.events[process];
            time.risks.push(CellRisk {
                cell: segment.cell as u32,
                seconds,
            });
        }
    }

    /// The index and the weight of each person in the sample.
    pub fn people(&self) -> impl Iterator<Item = (usize, f64)> {
        sampled_people(self.weights)
    }

    /// A range of the design's segments, each with its time at risk.
    #[inline]
    pub fn segments(&self, range: &Range<usize>) -> impl Iterator<Item = (&VisitSegment, &f64)> {
        let segments = &self.design.segments[range.clone()];
        segments.iter().zip(&self.risk_s[range.clone()])
    }
}

/// The index and the weight of each person whose weight is not 0.
pub fn sampled_people(weights: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    let indexed = weights.iter().copied().enumerate();
    indexed.filter(|&(_, weight)| weight > 0.0)
}
