//! How sure the robot effects are, and how much the smoke's decay and window matter.

use rayon::prelude::*;

use super::effects::EffectFit;
use super::{RateFitter, for_each_process, regional};
use crate::building::Reach;
use crate::config::Settings;
use crate::model::rate::{ByProcess, Process};
use crate::seed::Seed;
use crate::stats::{Estimate, sample_variance};
use crate::tables::{EffectRow, SmokeProfileRow};
use crate::vocabulary::SmokeForm;

/// The decays and windows tried, as multiples of the configured ones.
const PROFILE_FACTORS: [f64; 5] = [0.25, 0.5, 1.0, 2.0, 4.0];

impl RateFitter<'_> {
    /// Each condition's shared β, with an interval from refits to resampled participants.
    pub fn effect_rows(&self, resamples: usize, seed: Seed) -> Vec<EffectRow> {
        let Some(fits) = &self.effects else { return Vec::new() };
        let refit = |n: usize| {
            let weights = self.resampled_weights(seed.nth(n));
            ByProcess::from_fn(|process| fits[process].refit(&self.design, &weights).betas)
        };
        let resampled: Vec<ByProcess<Vec<f64>>> = (0..resamples).into_par_iter().map(refit).collect();
        let unadjusted = for_each_process(|process| EffectFit::new(&self.design, fits[process].factors.clone(), false));
        let mut rows = Vec::new();
        for (index, condition) in self.design.conditions.iter().enumerate() {
            let participants = self.design.people.iter().filter(|person| person.condition == Some(index)).count();
            for (process, fit) in fits {
                // A bootstrap of n people has (n − 1) / n of the true variance.
                let n = participants as f64;
                let variance =
                    sample_variance(&resampled.iter().map(|betas| betas[process][index]).collect::<Vec<_>>()) * n
                        / (n - 1.0);
                let (beta, beta_se) = (fit.betas[index], if participants > 1 { variance.sqrt() } else { f64::NAN });
                let (beta_lo, beta_hi) = Estimate { value: beta, se: beta_se, freedom: n - 1.0 }.interval_95();
                rows.push(EffectRow {
                    condition: condition.clone(),
                    outcome: process.outcome(),
                    beta,
                    beta_lo,
                    beta_hi,
                    beta_se,
                    beta_unadjusted: unadjusted[process].betas[index],
                    region_sd: regional::estimate(fit, &self.design, &vec![1.0; self.episodes.len()], index).sd_between,
                    participants,
                    smoke: if self.puffs.is_some() { SmokeForm::Puffs } else { SmokeForm::Hops },
                });
            }
        }
        rows
    }

    /// The fit of leaving and victims with hops, over a grid of decays and windows. β changes its scale with them, so each
    /// row gives the change in the rates at the condition's mean influence.
    pub fn smoke_profile(&self, reach: &Reach, settings: &Settings) -> Vec<SmokeProfileRow> {
        let Some(fits) = &self.effects else { return Vec::new() };
        let (influence, mut by_hops) = (&settings.influence, self.design.clone());
        by_hops.set_hops(self.episodes, reach, influence.window_s);
        let grid: Vec<(f64, f64)> =
            PROFILE_FACTORS.iter().flat_map(|&decay| PROFILE_FACTORS.map(|window| (decay, window))).collect();
        let rows_at = |&(decay_factor, window_factor): &(f64, f64)| {
            let (decay, window_s, mut design) =
                (decay_factor * influence.decay, window_factor * influence.window_s, by_hops.clone());
            design.set_influence(self.episodes, &Reach::new(self.building, decay, influence.max_hops), window_s);
            let refits = [Process::Leaving, Process::Victims]
                .map(|process| EffectFit::new(&design, fits[process].factors.clone(), true));
            let row = |(index, condition): (usize, &String)| {
                let [leaving_change_pct, victims_change_pct] =
                    refits.each_ref().map(|fit| 100.0 * (fit.betas[index] * design.mean_influence(index)).exp_m1());
                let log_likelihood_gain = refits.iter().map(|fit| fit.log_likelihood(&design)).sum();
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
            design.conditions.iter().enumerate().map(row).collect::<Vec<_>>()
        };
        let mut rows: Vec<SmokeProfileRow> = grid.par_iter().flat_map_iter(rows_at).collect();
        let configured = rows.iter().find(|row| row.configured).map_or(0.0, |row| row.log_likelihood_gain);
        rows.iter_mut().for_each(|row| row.log_likelihood_gain -= configured);
        rows
    }
}
