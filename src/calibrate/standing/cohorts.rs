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
//! That is why the second sum has w · W.

use crate::building::{Building, PuffShape};
use crate::calibrate::Deployment;
use crate::config::Settings;
use crate::error::Result;
use crate::stats::{Estimate, mean, sample_variance};
use crate::study::{
    Episode, EpisodeQuantity, EpisodeTotals, Study, distinct, doses_by_frame, quantity_by_episode,
};

/// One cohort that met robots, with the controls of its batch.
pub struct TreatedCohort<'a> {
    /// One of its episodes, which gives the names of the cohort, its batch and its condition.
    pub first_episode: &'a Episode,
    pub deployment: Deployment,
    /// The totals of the cohort's own episodes.
    pub treated: Vec<EpisodeTotals>,
    /// The totals of the episodes without robots in the same batch.
    controls: Vec<EpisodeTotals>,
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
                treated: totals_of(&treated, &study.building),
                controls: totals_of(&controls, &study.building),
                influences,
            });
        }
    }
    Ok(cohorts)
}

fn totals_of(episodes: &[&Episode], building: &Building) -> Vec<EpisodeTotals> {
    episodes
        .iter()
        .map(|episode| EpisodeTotals::from_episode(episode, building))
        .collect()
}

/// The number of people who met robots, in all of `cohorts`.
pub fn treated_count(cohorts: &[TreatedCohort]) -> usize {
    cohorts.iter().map(|cohort| cohort.treated.len()).sum()
}

/// ln(T / C) for one quantity, with its standard error.
pub fn observed_log_ratio(cohorts: &[TreatedCohort], quantity: EpisodeQuantity) -> Estimate {
    let mean_of = |totals: &[EpisodeTotals]| mean(&quantity_by_episode(totals, quantity));
    let treated_mean = mean_by_size(cohorts, |cohort| mean_of(&cohort.treated));
    let control_mean = mean_by_size(cohorts, |cohort| mean_of(&cohort.controls));

    let mut variance = 0.0;
    let mut freedom = 0.0;
    for cohort in cohorts {
        let share = cohort.treated.len() as f64 / treated_count(cohorts) as f64;
        let batch_share = mean_by_size(cohorts, |other| {
            f64::from(other.first_episode.batch == cohort.first_episode.batch)
        });

        let treated_variance = variance_of_mean(&cohort.treated, quantity);
        let control_variance = variance_of_mean(&cohort.controls, quantity);
        variance += share * share * treated_variance / treated_mean.powi(2);
        variance += share * batch_share * control_variance / control_mean.powi(2);
        freedom += (cohort.treated.len() - 1) as f64;
    }

    Estimate {
        value: (treated_mean / control_mean).ln(),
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

/// The squared standard error of a quantity's mean over some episodes.
fn variance_of_mean(totals: &[EpisodeTotals], quantity: EpisodeQuantity) -> f64 {
    sample_variance(&quantity_by_episode(totals, quantity)) / totals.len() as f64
}
