//! How sure the robot effects are, by a cluster bootstrap of the participants.
//!
//! People are resampled within their conditions and batches, and β is fitted to each resample:
//!
//! ```text
//! se           = SD of the refitted βs · √(n / (n − 1))
//! 95% interval = β ± t(n − 1) · se                        n: the people who met the robots
//! ```
//!
//! β is estimated in three ways, which would fail for different reasons:
//!
//! - *shared*: one β for a condition, with the people as random effects. The model uses this one.
//! - *within participants*: with the people as fixed effects, so that a cohort whose members merely
//!   differ from the controls shows no effect.
//! - *by cohort*: one β for each cohort, with a Wald test that they agree.
//!
//! An effect is called *established* only if all three bear it out.

use rayon::prelude::*;

use super::design::RateDesign;
use super::effects::{Adjustment, EffectFit};
use super::{RateFitter, for_each_process, regional};
use crate::model::rate::{ByProcess, Process};
use crate::seed::Seed;
use crate::stats::{Estimate, sample_variance, wald_p};
use crate::study::{count_people, distinct};
use crate::tables::{CohortEffectRow, EffectRow};
use crate::vocabulary::SmokeForm;

/// The level of every test that decides whether an effect is established.
const SIGNIFICANCE: f64 = 0.05;

/// The βs of some arms of the study (its conditions, or its cohorts), and their replicates.
struct EffectBootstrap {
    /// The estimates from the actual participants, by arm.
    betas: ByProcess<Vec<f64>>,
    /// The same from each resample.
    replicates: Vec<ByProcess<Vec<f64>>>,
    /// The number of people in each arm.
    participants: Vec<usize>,
}

impl EffectBootstrap {
    /// One arm's β, with its bootstrap standard error. That is NaN for an arm of one person.
    fn estimate(&self, process: Process, arm: usize) -> Estimate {
        let replicates: Vec<f64> = self
            .replicates
            .iter()
            .map(|betas| betas[process][arm])
            .collect();

        // A bootstrap of n people has (n − 1) / n of the true variance.
        let n = self.participants[arm] as f64;
        let se = if n > 1.0 {
            (sample_variance(&replicates) * n / (n - 1.0)).sqrt()
        } else {
            f64::NAN
        };

        Estimate {
            value: self.betas[process][arm],
            se,
            degrees_of_freedom: n - 1.0,
        }
    }

    /// The p-value of Wald's test that `arms` have the same β. It is NaN for a single arm.
    ///
    /// The arms share their baseline, so their errors are not independent. The test takes their
    /// covariance from the replicates.
    fn agreement_p(&self, process: Process, arms: &[usize]) -> f64 {
        let differences = differences_from_first(&self.betas[process], arms);
        let replicates: Vec<Vec<f64>> = self
            .replicates
            .iter()
            .map(|betas| differences_from_first(&betas[process], arms))
            .collect();

        // The covariance is known no better than either the people or the replicates allow.
        let people_freedom: usize = arms.iter().map(|&arm| self.participants[arm] - 1).sum();
        let freedom = people_freedom.min(replicates.len() - 1);
        wald_p(&differences, &replicates, freedom as f64)
    }
}

/// The β of each of `arms` after the first, less the first one's.
fn differences_from_first(betas: &[f64], arms: &[usize]) -> Vec<f64> {
    let first = betas[arms[0]];
    arms[1..].iter().map(|&arm| betas[arm] - first).collect()
}

/// Every way in which the effects are estimated.
struct EffectEstimates {
    shared: EffectBootstrap,
    within_participants: EffectBootstrap,
    by_cohort: EffectBootstrap,
    /// The design whose "conditions" are the cohorts of `by_cohort`.
    cohort_design: RateDesign,
    /// The shared β without the adjustment for lingering.
    unadjusted: ByProcess<EffectFit>,
}

impl RateFitter<'_> {
    /// The rows of the tables `effects` and `cohort_effects`. Both are empty without robots.
    pub fn effect_rows(
        &self,
        resamples: usize,
        seed: Seed,
    ) -> (Vec<EffectRow>, Vec<CohortEffectRow>) {
        let mut effect_rows = Vec::new();
        let mut cohort_rows = Vec::new();
        let Some(fits) = &self.effects else {
            return (effect_rows, cohort_rows);
        };
        let estimates = self.estimate_in_every_way(fits, resamples, seed);

        for (condition, condition_name) in self.design.conditions.iter().enumerate() {
            let cohorts = self.cohorts_under(condition, &estimates.cohort_design);
            for (process, fit) in fits {
                effect_rows.push(self.effect_row(&estimates, fit, condition, &cohorts));

                for &cohort in &cohorts {
                    let beta = estimates.by_cohort.estimate(process, cohort);
                    let (beta_lo, beta_hi) = beta.interval_95();
                    cohort_rows.push(CohortEffectRow {
                        condition: condition_name.clone(),
                        cohort: estimates.cohort_design.conditions[cohort].clone(),
                        outcome: process.outcome(),
                        beta: beta.value,
                        beta_lo,
                        beta_hi,
                        participants: estimates.by_cohort.participants[cohort],
                    });
                }
            }
        }
        (effect_rows, cohort_rows)
    }

    /// Fits the other forms of the effect, each starting from the factors of the `shared` fit.
    fn estimate_in_every_way(
        &self,
        shared: &ByProcess<EffectFit>,
        resamples: usize,
        seed: Seed,
    ) -> EffectEstimates {
        let design = &self.design;
        let cohort_design = design.with_cohorts_as_conditions(self.episodes);

        let within_participants = for_each_process(|process| {
            let start = shared[process].factors.with_free_people();
            EffectFit::new(design, start, Adjustment::ForLingering)
        });
        let by_cohort = for_each_process(|process| {
            let start = shared[process].factors.clone();
            EffectFit::new(&cohort_design, start, Adjustment::ForLingering)
        });
        let unadjusted = for_each_process(|process| {
            let start = shared[process].factors.clone();
            EffectFit::new(design, start, Adjustment::Unadjusted)
        });

        // The two checks get half as many resamples, and at least the two that a variance needs.
        let fewer = resamples.div_ceil(2).max(2);
        EffectEstimates {
            shared: self.bootstrap(design, shared, resamples, seed),
            within_participants: self.bootstrap(design, &within_participants, fewer, seed),
            by_cohort: self.bootstrap(&cohort_design, &by_cohort, fewer, seed),
            cohort_design,
            unadjusted,
        }
    }

    /// Refits `fits`, which were made on `design`, to so many `resamples` of the participants.
    fn bootstrap(
        &self,
        design: &RateDesign,
        fits: &ByProcess<EffectFit>,
        resamples: usize,
        seed: Seed,
    ) -> EffectBootstrap {
        let replicates = (0..resamples)
            .into_par_iter()
            .map(|replicate| {
                let weights = self.bootstrap_weights(seed.nth(replicate));
                ByProcess::from_fn(|process| fits[process].refit(design, &weights).coefficients)
            })
            .collect();

        let mut participants = Vec::new();
        for arm in 0..design.conditions.len() {
            let in_arm = design.people_under(arm).map(|index| self.episodes[index]);
            participants.push(count_people(&in_arm.collect::<Vec<_>>()));
        }

        EffectBootstrap {
            betas: ByProcess::from_fn(|process| fits[process].coefficients.clone()),
            replicates,
            participants,
        }
    }

    /// The indices in `cohort_design` of the cohorts that were run under one condition.
    fn cohorts_under(&self, condition: usize, cohort_design: &RateDesign) -> Vec<usize> {
        let people = self.design.people_under(condition);
        distinct(people.filter_map(|person| cohort_design.people[person].condition))
    }

    /// Sums up the evidence on one condition's effect on the process of the shared `fit`.
    fn effect_row(
        &self,
        estimates: &EffectEstimates,
        fit: &EffectFit,
        condition: usize,
        cohorts: &[usize],
    ) -> EffectRow {
        let process = fit.factors.process;

        let shared = estimates.shared.estimate(process, condition);
        let (beta_lo, beta_hi) = shared.interval_95();

        let within = estimates.within_participants.estimate(process, condition);
        let (within_lo, within_hi) = within.interval_95();

        let by_cohort: Vec<Estimate> = cohorts
            .iter()
            .map(|&cohort| estimates.by_cohort.estimate(process, cohort))
            .collect();
        let cohorts_agree_p = estimates.by_cohort.agreement_p(process, cohorts);

        let weights = self.design.unit_weights();
        let by_region = regional::estimate(fit, &self.design, &weights, condition);
        let smoke = match self.puffs {
            Some(_) => SmokeForm::Puffs,
            None => SmokeForm::Hops,
        };

        EffectRow {
            condition: self.design.conditions[condition].clone(),
            outcome: process.outcome(),
            beta: shared.value,
            beta_lo,
            beta_hi,
            beta_se: shared.se,
            beta_unadjusted: estimates.unadjusted[process].coefficients[condition],
            region_sd: by_region.sd_between,
            participants: estimates.shared.participants[condition],
            smoke,
            beta_within: within.value,
            within_lo,
            within_hi,
            cohorts_agree_p,
            established: is_established(shared, within, &by_cohort, cohorts_agree_p),
        }
    }
}

/// Whether the `shared` β, that `within` participants and those of the `cohorts` all bear an effect
/// out.
fn is_established(
    shared: Estimate,
    within: Estimate,
    cohorts: &[Estimate],
    cohorts_agree_p: f64,
) -> bool {
    let both_are_significant = shared.p_value() < SIGNIFICANCE && within.p_value() < SIGNIFICANCE;

    let has_the_same_sign = |other: &Estimate| other.value * shared.value > 0.0;
    let signs_agree = has_the_same_sign(&within) && cohorts.iter().all(has_the_same_sign);

    let cohorts_may_be_alike = cohorts.len() == 1 || cohorts_agree_p >= SIGNIFICANCE;

    both_are_significant && signs_agree && cohorts_may_be_alike
}

#[cfg(test)]
mod tests {
    use super::*;

    fn beta(value: f64) -> Estimate {
        Estimate {
            value,
            se: 0.3,
            degrees_of_freedom: 59.0,
        }
    }

    #[test]
    fn an_effect_is_established_only_if_every_view_of_it_agrees() {
        let shared = beta(-1.0);
        let within = beta(-0.9);
        let cohorts = [beta(-1.3), beta(-0.4)];
        assert!(is_established(shared, within, &cohorts, 0.2));

        // A single cohort has nothing to disagree with.
        assert!(is_established(shared, within, &[beta(-1.0)], f64::NAN));

        let not_significant = beta(-0.3);
        assert!(!is_established(shared, not_significant, &cohorts, 0.2));

        let shown_to_differ = [beta(-1.9), beta(-0.4)];
        assert!(!is_established(shared, within, &shown_to_differ, 0.01));

        let opposite_signs = [beta(-1.3), beta(0.1)];
        assert!(!is_established(shared, within, &opposite_signs, 0.2));
    }
}
