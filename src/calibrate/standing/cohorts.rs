//! The observed side of the matching: how the cohorts that met robots differ from their controls.
//!
//! The cohorts of a condition are averaged by their sizes, and the standard error of the log ratio
//! comes from the delta method:
//!
//! ```text
//! T = Σ w · (the cohort's mean)            C = Σ w · (the mean of its batch's controls)
//!
//! ln(T / C) ≈ constant + Σ w · (the cohort's mean / T − its controls' mean / C)
//!
//! w   a cohort's share of the episodes with robots
//! ```
//!
//! The error of that sum is clustered by person. That allows for cohorts that share their controls,
//! and for people who played several episodes, in one arm or in both. A ratio of two means on each
//! side, such as the victims for each unit of opportunity, is linearised in the same way.

use super::opportunity::RegionRates;
use crate::building::PuffShape;
use crate::calibrate::Deployment;
use crate::config::{NO_ROBOTS, Settings};
use crate::error::Result;
use crate::stats::{ClusteredSample, Estimate, mean};
use crate::study::{
    Episode, EpisodeQuantity, EpisodeTotals, SharedTime, Study, count_people, distinct,
    doses_by_frame, people_under, person_numbers,
};
use crate::vocabulary::Outcome;

/// What is compared of one recorded episode.
pub struct Measured {
    /// The number of the person who played it.
    person: usize,
    totals: EpisodeTotals,
    /// The victims that a control would have had, with as much time in each region.
    opportunity: f64,
}

/// One cohort that met robots, with the controls of its batch.
pub struct TreatedCohort<'a> {
    /// One of its episodes, which gives the names of the cohort, its batch and its condition.
    pub first_episode: &'a Episode,
    pub deployment: Deployment,
    /// The time over which it is compared with its controls.
    pub shared_time: SharedTime,
    /// The cohort's own episodes.
    pub treated: Vec<Measured>,
    /// The episodes without robots in the same batch.
    controls: Vec<Measured>,
    /// The mean influence so far, R̄, at every frame of the cohort's episodes.
    pub influences: Vec<f64>,
}

/// The cohorts among `episodes` to which a standing effect can be matched.
///
/// A cohort must name its policy, so that it can be simulated, and must have met some smoke. It and
/// its controls each need two people, so that their means have a standard error.
pub fn treated_cohorts<'a>(
    episodes: &[&'a Episode],
    shape: PuffShape,
    study: &Study,
    settings: &Settings,
) -> Result<Vec<TreatedCohort<'a>>> {
    let with_robots = episodes.iter().filter(|episode| episode.has_robots());
    let names = distinct(with_robots.map(|episode| &episode.cohort));
    let rates = RegionRates::fit(episodes, study.building.region_count());
    let people = person_numbers(episodes);

    let measure_arm = |is_member: &dyn Fn(&Episode) -> bool, time: SharedTime| {
        let mut members = Vec::new();
        let mut their_people = Vec::new();
        for (&episode, &person) in episodes.iter().zip(&people) {
            if is_member(episode) {
                members.push(episode);
                their_people.push(person);
            }
        }

        let totals = time.totals(&members, &study.building);
        let opportunities = time.sums(&members, |visit| rates.opportunity(visit));
        let measure = |index: usize| Measured {
            person: their_people[index],
            totals: totals[index],
            opportunity: opportunities[index],
        };
        (0..members.len()).map(measure).collect::<Vec<_>>()
    };

    let mut cohorts = Vec::new();
    for name in names {
        let mut members = episodes.to_vec();
        members.retain(|episode| episode.cohort == *name);
        let first_episode = members[0];

        let Some(deployment) = Deployment::for_cohort(&members, study, settings)? else {
            continue;
        };
        let influences: Vec<f64> = members
            .iter()
            .flat_map(|episode| doses_by_frame(&episode.frames, shape))
            .map(|dose| dose.mean_influence())
            .collect();

        let batch = &first_episode.batch;
        let shared_time = SharedTime::in_batch(episodes, batch);
        let treated = measure_arm(&|episode| episode.cohort == *name, shared_time);
        let controls = measure_arm(
            &|episode| !episode.has_robots() && episode.batch == *batch,
            shared_time,
        );

        if people_in(&treated) > 1 && people_in(&controls) > 1 && mean(&influences) > 0.0 {
            cohorts.push(TreatedCohort {
                first_episode,
                deployment,
                shared_time,
                treated,
                controls,
                influences,
            });
        }
    }
    Ok(cohorts)
}

/// Why [`treated_cohorts`] passes over each cohort of a condition that has no standing effect.
pub fn why_unmatched(episodes: &[&Episode], condition: &str, settings: &Settings) -> String {
    let of_condition = episodes.iter().filter(|e| e.condition == condition);

    let mut reasons = Vec::new();
    for (cohort, batch) in distinct(of_condition.map(|episode| (&episode.cohort, &episode.batch))) {
        let mut members = episodes.to_vec();
        members.retain(|episode| episode.cohort == *cohort);
        let mut in_batch = episodes.to_vec();
        in_batch.retain(|episode| episode.batch == *batch);
        let controls = people_under(&in_batch, NO_ROBOTS);

        let named = settings.scripted_policy_of_named(cohort);
        let reason = if named.is_none() {
            "does not name its `policy` as a scripted one"
        } else if controls == 0 {
            "has no control in its batch"
        } else if controls == 1 {
            "has one control in its batch, and needs two participants on each side"
        } else if count_people(&members) == 1 {
            "has one participant, and needs two"
        } else {
            "met no smoke"
        };
        reasons.push(format!("the cohort {cohort} {reason}"));
    }
    reasons.join(", and ")
}

/// The number of episodes with robots, in all of `cohorts`.
pub fn treated_count(cohorts: &[TreatedCohort]) -> usize {
    cohorts.iter().map(|cohort| cohort.treated.len()).sum()
}

/// ln(T / C) for one quantity, with its standard error.
pub fn observed_log_ratio(cohorts: &[TreatedCohort], quantity: EpisodeQuantity) -> Estimate {
    log_ratio_per(cohorts, |episode| episode.totals[quantity], |_| 1.0)
}

/// The two parts that add up to ln(T / C) for the victims.
pub struct VictimParts {
    /// The log ratio of the opportunity, which comes from where people spent their time.
    pub whereabouts: Estimate,
    /// The log ratio of the victims for each unit of opportunity.
    pub rate: Estimate,
}

pub fn observed_victim_parts(cohorts: &[TreatedCohort]) -> VictimParts {
    let victims = |episode: &Measured| episode.totals[EpisodeQuantity::Total(Outcome::Victims)];
    let opportunity = |episode: &Measured| episode.opportunity;

    VictimParts {
        whereabouts: log_ratio_per(cohorts, opportunity, |_| 1.0),
        rate: log_ratio_per(cohorts, victims, opportunity),
    }
}

/// ln(T / C), where each side is its mean `amount` over its mean `base`.
fn log_ratio_per(
    cohorts: &[TreatedCohort],
    amount: impl Fn(&Measured) -> f64,
    base: impl Fn(&Measured) -> f64,
) -> Estimate {
    let treated_amount = mean_by_size(cohorts, |cohort| mean_of(&cohort.treated, &amount));
    let treated_base = mean_by_size(cohorts, |cohort| mean_of(&cohort.treated, &base));
    let control_amount = mean_by_size(cohorts, |cohort| mean_of(&cohort.controls, &amount));
    let control_base = mean_by_size(cohorts, |cohort| mean_of(&cohort.controls, &base));

    // To first order, this is what each episode adds to the logarithm of its side.
    let mut arms = Vec::new();
    let mut freedom: f64 = 0.0;
    for cohort in cohorts {
        let share = cohort.treated.len() as f64 / treated_count(cohorts) as f64;
        arms.push(linearised_arm(share, &cohort.treated, |episode| {
            amount(episode) / treated_amount - base(episode) / treated_base
        }));
        arms.push(linearised_arm(-share, &cohort.controls, |episode| {
            amount(episode) / control_amount - base(episode) / control_base
        }));
        freedom += (people_in(&cohort.treated) - 1) as f64;
    }
    let linearised = Estimate::of_clustered_means(&arms);

    let people = distinct(arms.iter().flat_map(|arm| &arm.clusters)).len();
    let treated = treated_amount / treated_base;
    let controls = control_amount / control_base;
    Estimate {
        value: (treated / controls).ln(),
        se: linearised.se,
        degrees_of_freedom: freedom.min(people as f64 - 1.0),
    }
}

/// The mean of `value` over the cohorts, weighted by their sizes.
fn mean_by_size(cohorts: &[TreatedCohort], value: impl Fn(&TreatedCohort) -> f64) -> f64 {
    let weighted_sum: f64 = cohorts
        .iter()
        .map(|cohort| cohort.treated.len() as f64 * value(cohort))
        .sum();
    weighted_sum / treated_count(cohorts) as f64
}

fn mean_of(episodes: &[Measured], value: impl Fn(&Measured) -> f64) -> f64 {
    let values: Vec<f64> = episodes.iter().map(value).collect();
    mean(&values)
}

fn people_in(episodes: &[Measured]) -> usize {
    distinct(episodes.iter().map(|episode| episode.person)).len()
}

/// One arm's terms in the linearised log ratio.
fn linearised_arm(
    weight: f64,
    episodes: &[Measured],
    term: impl Fn(&Measured) -> f64,
) -> ClusteredSample {
    ClusteredSample {
        weight,
        values: episodes.iter().map(term).collect(),
        clusters: episodes.iter().map(|episode| episode.person).collect(),
    }
}
