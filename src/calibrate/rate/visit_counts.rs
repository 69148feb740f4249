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

use super::RegionalBetas;
use super::design::{RateDesign, SlicedVisit, VisitSegment};
use super::factors::Factors;
use super::misses::VisitShots;
use super::sample::WeightedSample;
use crate::building::{Building, Group};
use crate::model::rate::{ByProcess, Process, SpaceKind, carried_shot_rate, expected_hits};

/// The three counts of one visit.
pub struct VisitCounts {
    /// How often the person is in the sample.
    pub weight: f64,
    pub group: Group,
    pub space: SpaceKind,
    /// The bin of time in which the visit ended.
    last_bin: usize,
    /// s, the smoke's factor on the rate of victims over its factor on that of shots.
    aim_in_smoke: f64,
    /// The rate of shots in the visit before, or 0 if there was none.
    previous_shot_rate: f64,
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
    /// The person's own estimated frailty. For leaving, it is the one in passages.
    frailty: f64,
}

/// The counts of every visit, for each person in the sample.
pub fn by_person(
    building: &Building,
    samples: &ByProcess<WeightedSample>,
    factors: &ByProcess<Factors>,
    betas: &RegionalBetas,
) -> Vec<Vec<VisitCounts>> {
    // The three samples have the same people.
    let any_sample = &samples[Process::Leaving];

    let mut people = Vec::new();
    for (person, weight) in any_sample.people() {
        let mut visits = Vec::new();
        let mut previous_shot_rate = 0.0;
        for visit in any_sample.design.visits_of(person) {
            let counts = ByProcess::from_fn(|process| {
                FittedCount::new(visit, person, &samples[process], &factors[process])
            });
            visits.push(VisitCounts {
                weight,
                group: building.info(visit.region).group(),
                space: SpaceKind::of_region(building, visit.region),
                last_bin: visit.last_bin,
                aim_in_smoke: aim_in_smoke(any_sample.design, betas, person, visit),
                previous_shot_rate,
                counts,
            });
            previous_shot_rate = carried_shot_rate(counts[Process::Shots].observed, visit.dwell_s);
        }
        people.push(visits);
    }
    people
}

/// s = exp((β_victims − β_shots) · R̄), where R̄ is the visit's mean influence.
fn aim_in_smoke(
    design: &RateDesign,
    betas: &RegionalBetas,
    person: usize,
    visit: &SlicedVisit,
) -> f64 {
    let Some(condition) = design.people[person].condition else {
        return 1.0;
    };
    let betas = betas[condition][visit.region.index()];
    let difference = betas[Process::Victims] - betas[Process::Shots];
    (difference * design.mean_influence_in(visit)).exp()
}

impl VisitCounts {
    /// Splits the visit's shots into hits and misses.
    pub fn shots(&self) -> VisitShots {
        let shots = self.counts[Process::Shots];
        let victims = self.counts[Process::Victims];

        VisitShots {
            weight: self.weight,
            group: self.group,
            last_bin: self.last_bin,
            hits: victims.observed,
            misses: (shots.observed - victims.observed).max(0.0),
            expected_hits: victims.expected_with(victims.frailty),
            expected_shots: shots.expected_with(shots.frailty),
            aim_in_smoke: self.aim_in_smoke,
            previous_shot_rate: self.previous_shot_rate,
        }
    }
}

impl FittedCount {
    fn new(visit: &SlicedVisit, person: usize, sample: &WeightedSample, factors: &Factors) -> Self {
        let totals = factors.visit_totals(sample, visit);
        let frailty = factors.person_factor(person);

        match factors.process {
            Process::Leaving | Process::Shots => Self {
                observed: totals.observed,
                cumulative_hazard: totals.expected,
                at_risk: None,
                frailty,
            },
            Process::Victims => Self {
                observed: totals.observed,
                cumulative_hazard: hazard_per_person_at_risk(visit, sample, factors),
                at_risk: Some(visit.at_risk as f64),
                frailty,
            },
        }
    }

    /// The count that is expected of someone with this `frailty`.
    fn expected_with(&self, frailty: f64) -> f64 {
        let hazard = frailty * self.cumulative_hazard;
        match self.at_risk {
            Some(at_risk) => expected_hits(at_risk, hazard),
            None => hazard,
        }
    }

    /// The observed count less that expected of the average person.
    pub fn residual(&self) -> f64 {
        self.observed - self.expected_with(1.0)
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
