//! Sets each visit's counts beside what the fitted rates expect of them.
//!
//! With Λ for the average person's rate summed over the visit (its cumulative hazard), someone
//! whose frailty is u is expected to have
//!
//! ```text
//! leaving, shots   u · Λ
//! victims          n · (1 − exp(−u · Λ))        with n people at risk when the visit began
//! ```
//!
//! The residuals from these are what the variation between people and visits is estimated from.

use super::design::{SlicedVisit, VisitSegment};
use super::factors::Factors;
use super::sample::WeightedSample;
use crate::building::{Building, Group};
use crate::model::rate::{ByProcess, Process, SpaceKind, expected_hits};

/// The three counts of one visit.
pub struct VisitCounts {
    /// How often the person is in the sample.
    pub weight: f64,
    pub group: Group,
    pub space: SpaceKind,
    pub counts: ByProcess<FittedCount>,
}

/// The events of one process in one visit, and what the fit says of them.
#[derive(Clone, Copy)]
pub struct FittedCount {
    pub observed: f64,
    /// Λ. For victims, it is that of each person at risk.
    pub cumulative_hazard: f64,
    /// n, for victims only.
    pub at_risk: Option<f64>,
}

/// The counts of every visit, for each person in the sample.
pub fn by_person(
    building: &Building,
    samples: &ByProcess<WeightedSample>,
    factors: &ByProcess<Factors>,
) -> Vec<Vec<VisitCounts>> {
    // The three samples have the same people.
    let any_sample = &samples[Process::Leaving];

    let mut people = Vec::new();
    for (person, weight) in any_sample.people() {
        let mut visits = Vec::new();
        for visit in any_sample.design.visits_of(person) {
            let counts = ByProcess::from_fn(|process| {
                FittedCount::new(visit, &samples[process], &factors[process])
            });
            visits.push(VisitCounts {
                weight,
                group: building.info(visit.region).group(),
                space: SpaceKind::of_region(building, visit.region),
                counts,
            });
        }
        people.push(visits);
    }
    people
}

impl FittedCount {
    fn new(visit: &SlicedVisit, sample: &WeightedSample, factors: &Factors) -> Self {
        let totals = factors.visit_totals(sample, visit);

        match factors.process {
            Process::Leaving | Process::Shots => Self {
                observed: totals.observed,
                cumulative_hazard: totals.expected,
                at_risk: None,
            },
            Process::Victims => Self {
                observed: totals.observed,
                cumulative_hazard: hazard_per_person_at_risk(visit, sample, factors),
                at_risk: Some(visit.at_risk as f64),
            },
        }
    }

    /// The observed count less that expected of the average person.
    pub fn residual(&self) -> f64 {
        let expected = match self.at_risk {
            Some(at_risk) => expected_hits(at_risk, self.cumulative_hazard),
            None => self.cumulative_hazard,
        };
        self.observed - expected
    }

    /// The derivative of the expected count in the frailty, at a frailty of 1.
    ///
    /// For victims it levels off as a room empties.
    pub fn slope(&self) -> f64 {
        let hazard = self.cumulative_hazard;
        match self.at_risk {
            Some(at_risk) => hazard * (at_risk * (-hazard).exp()),
            None => hazard,
        }
    }
}

/// The cumulative hazard of being hit, for one person who is at risk throughout `visit`.
fn hazard_per_person_at_risk(
    visit: &SlicedVisit,
    sample: &WeightedSample,
    factors: &Factors,
) -> f64 {
    let segment_hazard = |(segment, risk_with_smoke_s): (&VisitSegment, &f64)| {
        let slices = sample.design.slices_of(segment);
        let seconds: f32 = slices.iter().map(|s| s.risk_s[Process::Shots]).sum();
        let person_seconds: f32 = slices.iter().map(|s| s.risk_s[Process::Victims]).sum();

        // The sample's time at risk counts both the people and the smoke. Dividing the people out
        // leaves the smoke's mean multiplier.
        let smoke_multiplier = if person_seconds > 0.0 {
            risk_with_smoke_s / f64::from(person_seconds)
        } else {
            1.0
        };
        factors.cell_rates[segment.cell] * f64::from(seconds) * smoke_multiplier
    };

    sample.segments(&visit.segments).map(segment_hazard).sum()
}
