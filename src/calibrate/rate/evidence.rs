//! How sure the robot effects are, and how much the smoke's decay and window matter.

use rayon::prelude::*;

use super::design::Design;
use super::effects::EffectFit;
use super::factors::Factors;
use super::{RateFitter, for_each_process, regional};
use crate::building::Reach;
use crate::config::Settings;
use crate::model::rate::{ByProcess, Process};
use crate::seed::Seed;
use crate::stats::{Estimate, sample_variance, wald_p};
use crate::study::distinct;
use crate::tables::{CohortEffectRow, EffectRow, SmokeProfileRow};
use crate::vocabulary::SmokeForm;

/// The decays and windows tried, as multiples of the configured ones.
const PROFILE_FACTORS: [f64; 5] = [0.25, 0.5, 1.0, 2.0, 4.0];

/// The βs of some groups of participants, and their refits to resampled participants.
struct Bootstrap {
    betas: ByProcess<Vec<f64>>,
    resampled: Vec<ByProcess<Vec<f64>>>,
    participants: Vec<usize>,
}

impl Bootstrap {
    fn estimate(&self, process: Process, group: usize) -> Estimate {
        let refits: Vec<f64> = self
            .resampled
            .iter()
            .map(|betas| betas[process][group])
            .collect();
        // A bootstrap of n people has (n − 1) / n of the true variance.
        let n = self.participants[group] as f64;
        let se = if n > 1.0 {
            (sample_variance(&refits) * n / (n - 1.0)).sqrt()
        } else {
            f64::NAN
        };
        Estimate {
            value: self.betas[process][group],
            se,
            freedom: n - 1.0,
        }
    }

    /// Wald's test that the groups have one β; NaN for a single group. The groups share their baseline, so their errors
    /// are not independent, and the test takes their covariance from the refits.
    fn agreement_p(&self, process: Process, groups: &[usize]) -> f64 {
        let gaps = |betas: &[f64]| {
            groups[1..]
                .iter()
                .map(|&group| betas[group] - betas[groups[0]])
                .collect::<Vec<_>>()
        };
        let refits: Vec<Vec<f64>> = self
            .resampled
            .iter()
            .map(|betas| gaps(&betas[process]))
            .collect();
        let participants: usize = groups
            .iter()
            .map(|&group| self.participants[group] - 1)
            .sum();
        wald_p(
            &gaps(&self.betas[process]),
            &refits,
            participants.min(refits.len() - 1) as f64,
        )
    }
}

/// The shared β and that within participants are both clear of zero, every estimate lies on the same side of it, and the
/// cohorts are not shown to differ.
fn is_established(
    shared: Estimate,
    within: Estimate,
    cohorts: &[Estimate],
    cohorts_agree_p: f64,
) -> bool {
    let are_clear = shared.p_value() < 0.05 && within.p_value() < 0.05;
    let point_one_way = cohorts
        .iter()
        .chain([&within])
        .all(|other| other.value * shared.value > 0.0);
    are_clear && point_one_way && (cohorts.len() == 1 || cohorts_agree_p >= 0.05)
}

impl RateFitter<'_> {
    /// Each condition's shared β, the same within participants, and each cohort's.
    pub fn effect_rows(
        &self,
        resamples: usize,
        seed: Seed,
    ) -> (Vec<EffectRow>, Vec<CohortEffectRow>) {
        let Some(fits) = &self.effects else {
            return Default::default();
        };
        let refitted = |design: &Design, start: fn(&Factors) -> Factors, adjusted: bool| {
            for_each_process(|process| {
                EffectFit::new(design, start(&fits[process].factors), adjusted)
            })
        };
        let design = &self.design;
        let by_cohort = self.design.by_cohort(self.episodes);
        let fewer = resamples.div_ceil(2).max(2);
        let shared = self.bootstrap(design, fits, resamples, seed);
        let within = self.bootstrap(
            design,
            &refitted(design, Factors::with_free_people, true),
            fewer,
            seed,
        );
        let cohorts = self.bootstrap(
            &by_cohort,
            &refitted(&by_cohort, Factors::clone, true),
            fewer,
            seed,
        );
        let unadjusted = refitted(design, Factors::clone, false);

        let mut rows = Vec::new();
        let mut cohort_rows = Vec::new();
        for (index, condition) in design.conditions.iter().enumerate() {
            let own_people = by_cohort
                .people
                .iter()
                .zip(self.episodes)
                .filter(|(_, episode)| episode.condition == *condition);
            let own_cohorts = distinct(own_people.filter_map(|(person, _)| person.condition));
            for (process, fit) in fits {
                let beta = shared.estimate(process, index);
                let beta_within = within.estimate(process, index);
                let (beta_lo, beta_hi) = beta.interval_95();
                let (within_lo, within_hi) = beta_within.interval_95();
                let by_cohort_betas: Vec<Estimate> = own_cohorts
                    .iter()
                    .map(|&own| cohorts.estimate(process, own))
                    .collect();
                let cohorts_agree_p = cohorts.agreement_p(process, &own_cohorts);
                for (&own, estimate) in own_cohorts.iter().zip(&by_cohort_betas) {
                    let (beta_lo, beta_hi) = estimate.interval_95();
                    cohort_rows.push(CohortEffectRow {
                        condition: condition.clone(),
                        cohort: by_cohort.conditions[own].clone(),
                        outcome: process.outcome(),
                        beta: estimate.value,
                        beta_lo,
                        beta_hi,
                        participants: cohorts.participants[own],
                    });
                }
                rows.push(EffectRow {
                    condition: condition.clone(),
                    outcome: process.outcome(),
                    beta: beta.value,
                    beta_lo,
                    beta_hi,
                    beta_se: beta.se,
                    beta_unadjusted: unadjusted[process].betas[index],
                    region_sd: regional::estimate(
                        fit,
                        design,
                        &vec![1.0; self.episodes.len()],
                        index,
                    )
                    .sd_between,
                    participants: shared.participants[index],
                    smoke: if self.puffs.is_some() {
                        SmokeForm::Puffs
                    } else {
                        SmokeForm::Hops
                    },
                    beta_within: beta_within.value,
                    within_lo,
                    within_hi,
                    cohorts_agree_p,
                    established: is_established(
                        beta,
                        beta_within,
                        &by_cohort_betas,
                        cohorts_agree_p,
                    ),
                });
            }
        }
        (rows, cohort_rows)
    }

    fn bootstrap(
        &self,
        design: &Design,
        fits: &ByProcess<EffectFit>,
        resamples: usize,
        seed: Seed,
    ) -> Bootstrap {
        let refit = |n: usize| {
            let weights = self.resampled_weights(seed.nth(n));
            ByProcess::from_fn(|process| fits[process].refit(design, &weights).betas)
        };
        let size = |index: usize| {
            design
                .people
                .iter()
                .filter(|person| person.condition == Some(index))
                .count()
        };
        Bootstrap {
            betas: ByProcess::from_fn(|process| fits[process].betas.clone()),
            resampled: (0..resamples).into_par_iter().map(refit).collect(),
            participants: (0..design.conditions.len()).map(size).collect(),
        }
    }

    /// The fit of leaving and victims with hops, over a grid of decays and windows. β changes its scale with them, so each
    /// row gives the change in the rates at the condition's mean influence.
    pub fn smoke_profile(&self, reach: &Reach, settings: &Settings) -> Vec<SmokeProfileRow> {
        let Some(fits) = &self.effects else {
            return Vec::new();
        };
        let influence = &settings.influence;
        let mut by_hops = self.design.clone();
        by_hops.set_hops(self.episodes, reach, influence.window_s);
        let grid: Vec<(f64, f64)> = PROFILE_FACTORS
            .iter()
            .flat_map(|&decay| PROFILE_FACTORS.map(|window| (decay, window)))
            .collect();
        let rows_at = |&(decay_factor, window_factor): &(f64, f64)| {
            let decay = decay_factor * influence.decay;
            let window_s = window_factor * influence.window_s;
            let mut design = by_hops.clone();
            design.set_influence(
                self.episodes,
                &Reach::new(self.building, decay, influence.max_hops),
                window_s,
            );
            let refits = [Process::Leaving, Process::Victims]
                .map(|process| EffectFit::new(&design, fits[process].factors.clone(), true));
            let row = |(index, condition): (usize, &String)| {
                let [leaving_change_pct, victims_change_pct] = refits
                    .each_ref()
                    .map(|fit| 100.0 * (fit.betas[index] * design.mean_influence(index)).exp_m1());
                let log_likelihood_gain =
                    refits.iter().map(|fit| fit.log_likelihood(&design)).sum();
                SmokeProfileRow {
                    condition: condition.clone(),
                    decay,
                    window_s,
                    configured: decay_factor == 1.0 && window_factor == 1.0,
                    log_likelihood_gain,
                    leaving_change_pct,
                    victims_change_pct,
                }
            };
            design
                .conditions
                .iter()
                .enumerate()
                .map(row)
                .collect::<Vec<_>>()
        };
        let mut rows: Vec<SmokeProfileRow> = grid.par_iter().flat_map_iter(rows_at).collect();
        let configured = rows
            .iter()
            .find(|row| row.configured)
            .map_or(0.0, |row| row.log_likelihood_gain);
        rows.iter_mut()
            .for_each(|row| row.log_likelihood_gain -= configured);
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_effect_is_established_only_if_every_view_of_it_agrees() {
        let beta = |value| Estimate {
            value,
            se: 0.3,
            freedom: 59.0,
        };
        assert!(is_established(
            beta(-1.0),
            beta(-0.9),
            &[beta(-1.3), beta(-0.4)],
            0.2
        ));
        assert!(is_established(
            beta(-1.0),
            beta(-0.9),
            &[beta(-1.0)],
            f64::NAN
        ));
        assert!(!is_established(
            beta(-1.0),
            beta(-0.3),
            &[beta(-1.3), beta(-0.4)],
            0.2
        ));
        assert!(!is_established(
            beta(-1.0),
            beta(-0.9),
            &[beta(-1.9), beta(-0.4)],
            0.01
        ));
        assert!(!is_established(
            beta(-1.0),
            beta(-0.9),
            &[beta(-1.3), beta(0.1)],
            0.2
        ));
    }
}
