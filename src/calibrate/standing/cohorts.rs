//! The observed side of the matching: how the cohorts that met robots differ from their controls.
//!
//! The cohorts of a condition are averaged by their sizes, and the standard error of the log ratio
//! comes from the delta method:
//!
//! ```text
//! T = Σ w · (the cohort's mean)            C = Σ w · (the mean of its batch's controls)
//!
//! Var(ln(T / C)) = Σ w² · Var(cohort's mean) / T²  +  Σ w · W · Var(controls' mean) / C²
//!
//! w   a cohort's share of the people who met robots
//! W   the share of all the cohorts in its batch
//! ```
//!
//! The cohorts of one batch have the same controls, so those errors add up before they are squared.
//! That is why the second sum has w · W. A ratio of two means on each side, such as the victims for
//! each unit of opportunity, is linearised in the same way.

use super::opportunity::RegionRates;
use crate::building::{Building, PuffShape};
use crate::calibrate::Deployment;
use crate::config::Settings;
use crate::error::Result;
use crate::stats::{Estimate, mean, sample_variance};
use crate::study::{Episode, EpisodeQuantity, EpisodeTotals, Study, distinct, doses_by_frame};
use crate::vocabulary::Outcome;

/// What is compared of one recorded episode.
pub struct Measured {
    totals: EpisodeTotals,
    /// The victims that a control would have had, with as much time in each region.
    opportunity: f64,
}

/// One cohort that met robots, with the controls of its batch.
pub struct TreatedCohort<'a> {
    /// One of its episodes, which gives the names of the cohort, its batch and its condition.
    pub first_episode: &'a Episode,
    pub deployment: Deployment,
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

    let mut cohorts = Vec::new();
    for name in names {
        let mut treated = episodes.to_vec();
        treated.retain(|episode| episode.cohort == *name);
        let first_episode = treated[0];

        let mut controls = episodes.to_vec();
        controls.retain(|episode| !episode.has_robots() && episode.batch == first_episode.batch);

        let Some(deployment) = Deployment::for_cohort(&treated, study, settings)? else {
            continue;
        };
        let influences: Vec<f64> = treated
            .iter()
            .flat_map(|episode| doses_by_frame(&episode.frames, shape))
            .map(|dose| dose.mean_influence())
            .collect();

        if treated.len() > 1 && controls.len() > 1 && mean(&influences) > 0.0 {
            cohorts.push(TreatedCohort {
                first_episode,
                deployment,
                treated: measure(&treated, &rates, &study.building),
                controls: measure(&controls, &rates, &study.building),
                influences,
            });
        }
    }
    Ok(cohorts)
}

fn measure(episodes: &[&Episode], rates: &RegionRates, building: &Building) -> Vec<Measured> {
    let measure_one = |episode: &&Episode| Measured {
        totals: EpisodeTotals::from_episode(episode, building),
        opportunity: rates.opportunity(episode),
    };
    episodes.iter().map(measure_one).collect()
}

/// The number of people who met robots, in all of `cohorts`.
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

    let mut variance = 0.0;
    let mut freedom = 0.0;
    for cohort in cohorts {
        let share = cohort.treated.len() as f64 / treated_count(cohorts) as f64;
        let batch_share = mean_by_size(cohorts, |other| {
            f64::from(other.first_episode.batch == cohort.first_episode.batch)
        });

        // To first order, this is what an episode adds to the logarithm of its side.
        let treated_variance = variance_of_mean(&cohort.treated, |episode| {
            amount(episode) / treated_amount - base(episode) / treated_base
        });
        let control_variance = variance_of_mean(&cohort.controls, |episode| {
            amount(episode) / control_amount - base(episode) / control_base
        });
        variance += share * share * treated_variance;
        variance += share * batch_share * control_variance;
        freedom += (cohort.treated.len() - 1) as f64;
    }

    let treated = treated_amount / treated_base;
    let controls = control_amount / control_base;
    Estimate {
        value: (treated / controls).ln(),
        se: variance.sqrt(),
        degrees_of_freedom: freedom,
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

/// The squared standard error of a value's mean over some episodes.
fn variance_of_mean(episodes: &[Measured], value: impl Fn(&Measured) -> f64) -> f64 {
    let values: Vec<f64> = episodes.iter().map(value).collect();
    sample_variance(&values) / values.len() as f64
}
