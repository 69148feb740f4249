//! Trains an [`AimRule`] by an evolution strategy (Salimans and others, 2017).
//!
//! ```text
//! gradient ≈ the mean over pairs of  (V(w + σε) − V(w − σε)) / 2σ · ε
//!
//! w   the weights
//! ε   standard normal noise, drawn anew for each pair
//! V   the victims to be expected in the pair's episode
//! ```
//!
//! The two rules of a pair meet the same episode, so their difference has little noise. Each pair
//! plays under the next of several fits of the model, so that no rule gains by what only one of
//! them says. After each generation of pairs, Adam takes a step.

use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use crate::error::Result;
use crate::nn::Adam;
use crate::nn::kernel::add_scaled;
use crate::policy::strategy::AimRule;
use crate::progress::Progress;
use crate::seed::Seed;
use crate::simulate::Scenario;

/// σ. A robot stands on a grid, so a much smaller change of its goal would seldom change its way.
const SIGMA: f32 = 0.5;

/// With several pairs for each weight, a step is more signal than noise.
const PAIRS_PER_GENERATION: usize = 250;

/// Adam's step size at first. It falls to zero in a straight line, so that the weights settle.
const FIRST_STEP: f64 = 0.2;

/// Improves `rule` on about so many `episodes`, which the `scenarios` supply in turn.
pub fn evolve(
    mut rule: AimRule,
    scenarios: &[Scenario],
    episodes: usize,
    seed: Seed,
    progress: &Progress,
) -> Result<AimRule> {
    let generations = episodes.div_ceil(2 * PAIRS_PER_GENERATION);
    let pairs = episodes.div_ceil(2 * generations);
    let mut adam = Adam::new(rule.weights().len());

    for generation in 0..generations {
        let estimates: Vec<Vec<f32>> = (generation * pairs..(generation + 1) * pairs)
            .into_par_iter()
            .map(|pair| play_pair(&rule, &scenarios[pair % scenarios.len()], pair, seed))
            .collect::<Result<_>>()?;

        let mut gradient = vec![0.0; rule.weights().len()];
        for estimate in &estimates {
            add_scaled(&mut gradient, 1.0 / pairs as f32, estimate);
        }

        let share_left = 1.0 - generation as f64 / generations as f64;
        adam.step(rule.weights_mut(), &mut gradient, FIRST_STEP * share_left);
        progress.advance(2 * pairs);
    }
    Ok(rule)
}

/// One pair's estimate of the gradient. The pair's number is also that of its episode.
fn play_pair(rule: &AimRule, scenario: &Scenario, pair: usize, seed: Seed) -> Result<Vec<f32>> {
    let mut rng = seed.nth(pair).rng();
    let noise: Vec<f32> = (0..rule.weights().len())
        .map(|_| rng.sample(StandardNormal))
        .collect();

    let mut environment = scenario.environment();
    let mut victims_with = |scale: f32| {
        let mut changed = rule.clone();
        add_scaled(changed.weights_mut(), scale, &noise);
        environment.run_for_expected(&mut &changed, pair)
    };
    let difference = victims_with(SIGMA)? - victims_with(-SIGMA)?;

    let slope = difference as f32 / (2.0 * SIGMA);
    Ok(noise.iter().map(|noise| slope * noise).collect())
}
