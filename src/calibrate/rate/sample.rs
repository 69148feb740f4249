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

use super::design::{RateDesign, VisitSegment};
use super::slices::TimeSlice;
use crate::model::rate::Process;

/// A sample of the design's people, with the time at risk of one process.
pub struct WeightedSample<'a> {
    pub design: &'a RateDesign,
    /// How often each person is in the sample.
    weights: &'a [f64],
    /// Each segment's seconds at risk, times exp(offset). It is 0 for people not in the sample.
    risk_s: Vec<f64>,
}

impl<'a> WeightedSample<'a> {
    /// `offset(person, region, slice)` is the covariates' part of the log rate.
    pub fn new(
        design: &'a RateDesign,
        weights: &'a [f64],
        process: Process,
        offset: impl Fn(usize, usize, &TimeSlice) -> f32,
    ) -> Self {
        let mut risk_s = vec![0.0; design.segments.len()];

        for (person, _) in sampled_people(weights) {
            for visit in design.visits_of(person) {
                let region = visit.region.index();
                for segment in visit.segments.clone() {
                    let slices = design.slices_of(&design.segments[segment]);
                    let segment_risk_s: f32 = slices
                        .iter()
                        .map(|slice| slice.risk_s[process] * offset(person, region, slice).exp())
                        .sum();
                    risk_s[segment] = f64::from(segment_risk_s);
                }
            }
        }

        Self {
            design,
            weights,
            risk_s,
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

    /// One person's segments, each with its time at risk.
    #[inline]
    pub fn segments_of(&self, person: usize) -> impl Iterator<Item = (&VisitSegment, &f64)> {
        self.segments(&self.design.people[person].segments)
    }
}

/// The index and the weight of each person whose weight is not 0.
pub fn sampled_people(weights: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    let indexed = weights.iter().copied().enumerate();
    indexed.filter(|&(_, weight)| weight > 0.0)
}
