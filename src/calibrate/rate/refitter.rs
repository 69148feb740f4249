//! Carries the doubt about the puffs' size and lifetime into the bootstrap refits.
//!
//! The victims leave those two in much doubt, and a policy that lays more smoke magnifies it. To
//! search for them anew in every refit would take several times as long as the refit itself. So
//! each refit draws its puffs from the fitted shape and those around it:
//!
//! ```text
//! P(shape) ∝ exp(ℓ(shape))        ℓ: the profile log-likelihood of the victims
//! ```
//!
//! This is their posterior on a grid, under a prior that is flat in their logarithms.

use rand::seq::IndexedRandom;
use rayon::prelude::*;

use super::{RateFitter, puff_shape};
use crate::config::Settings;
use crate::seed::Seed;
use crate::study::Study;

/// A shape that is less likely than this, beside the fitted one, is not worth its own fitter.
const MIN_LIKELIHOOD_RATIO: f64 = 0.02;

/// A fitter for puffs of another shape than the fitted one.
struct Rival<'a> {
    fitter: RateFitter<'a>,
    /// The shape's likelihood over that of the fitted shape.
    likelihood_ratio: f64,
}

/// Gives each bootstrap refit the fitter that it is to use.
pub struct Refitter<'a> {
    fitted: &'a RateFitter<'a>,
    rivals: Vec<Rival<'a>>,
}

impl<'a> Refitter<'a> {
    pub fn new(study: &'a Study, fitted: &'a RateFitter<'a>, settings: &Settings) -> Self {
        let episodes = fitted.episodes;
        let mut shapes = match fitted.puffs {
            Some(shape) => puff_shape::shapes_around(&study.building, episodes, settings, shape),
            None => Vec::new(),
        };
        shapes.retain(|other| other.likelihood_ratio >= MIN_LIKELIHOOD_RATIO);

        let rivals = shapes.par_iter().map(|other| Rival {
            fitter: fitted.with_other_puffs(other.shape),
            likelihood_ratio: other.likelihood_ratio,
        });
        Self {
            fitted,
            rivals: rivals.collect(),
        }
    }

    /// The fitter of the refit that has this `seed`.
    pub fn fitter_for(&self, seed: Seed) -> &RateFitter<'a> {
        let mut choices = vec![(self.fitted, 1.0)];
        for rival in &self.rivals {
            choices.push((&rival.fitter, rival.likelihood_ratio));
        }

        let mut rng = seed.child("puffs").rng();
        match choices.choose_weighted(&mut rng, |&(_, weight)| weight) {
            Ok(&(fitter, _)) => fitter,
            Err(_) => self.fitted,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synth::Robots;
    use crate::testing::synthetic_study_with_robots;

    /// The share of 200 refits whose puffs are not the fitted ones.
    fn share_with_other_puffs(beta_on_victims: f64, settings: &Settings) -> f64 {
        let study = synthetic_study_with_robots(Robots::Race, 40, [0.0, 0.0, beta_on_victims], 1);
        let episodes = study.all_episodes();
        let fitter = RateFitter::new(&study, &episodes, settings);
        let refitter = Refitter::new(&study, &fitter, settings);

        let differs = |&number: &u64| refitter.fitter_for(Seed(number)).puffs != fitter.puffs;
        (0..200).filter(differs).count() as f64 / 200.0
    }

    #[test]
    fn refits_differ_in_their_puffs_as_far_as_the_victims_leave_those_in_doubt() {
        let mut settings = Settings::default();

        // Smoke without an effect says nothing about its shape.
        let without_effect = share_with_other_puffs(0.0, &settings);
        assert!(without_effect > 0.5, "{without_effect}");
        assert!(share_with_other_puffs(-4.0, &settings) < without_effect);

        settings.rate.puff_size = Some(9.0);
        settings.rate.puff_lifetime_s = Some(60.0);
        assert_eq!(share_with_other_puffs(0.0, &settings), 0.0);
    }
}
