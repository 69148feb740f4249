//! Fits each candidate shape of the standing effect to the participants' frames.
//!
//! For a shape g, the victims follow a Poisson regression with a gamma frailty:
//!
//! ```text
//! victims ~ Poisson(E · uᵢ · exp(batch + arm + stage + δ · R + θ · g(R̄)))
//! uᵢ      ~ Gamma(k, rate k)
//!
//! E       the victims that the fitted rates expect of the average person, with β · R in them
//! batch   a level for each batch, `arm` one for meeting robots, `stage` one for each fifth
//!         of the episode
//! R       the influence, and δ a correction to its β
//! R̄       the dose, which is the mean influence so far, and θ its effect
//! uᵢ      person i's frailty, which is integrated out
//! ```
//!
//! The stages keep a change over the episode, which the controls show too, from passing for an
//! effect of the dose. The arm's level leaves out the difference between the arms as a whole, which
//! the cohorts' totals supply. What remains is how the rate changes from one dose to another. The
//! module `dose_profile` chooses a shape from these fits.

use std::collections::BTreeMap;

use super::design::RateDesign;
use super::dose_profile::{DoseProfile, ShapeFit};
use super::effects::EffectFit;
use crate::building::PuffShape;
use crate::model::rate::{DoseShape, SpaceKind};
use crate::stats::{NewtonStep, mean};
use crate::study::{Episode, doses_by_frame, episodes_per_person};

/// Each candidate's ED50, as a multiple of the participants' mean dose. Doubling that dose doubles
/// the effect under the first, and adds 1% to it under the last.
///
/// The last stands for a step at the first puff. Unlike a true step, it fades as the smoke does.
const RELATIVE_ED50S: [f64; 7] = [f64::INFINITY, 4.0, 1.5, 0.6, 0.2, 1.0 / 16.0, 1.0 / 64.0];

const STAGES: usize = 5;

/// A person's slices are pooled if their doses are within half an octave, and their influences
/// within an octave. Values below these two floors count as alike.
const DOSE_FLOOR: f64 = 1e-4;
const INFLUENCE_FLOOR: f64 = 1e-2;

/// A weak normal prior, with SD 3, keeps a coefficient finite where there are no victims.
const PRIOR_PRECISION: f64 = 1.0 / 9.0;
const NEWTON_STEPS: usize = 5;

/// Slices of one person that are alike in all that the regression uses.
#[derive(Clone, Copy, Default)]
struct PooledSlices {
    stage: usize,
    victims: f64,
    /// E, the victims that are expected of the average person.
    expected: f64,
    /// The mean dose, weighted by E.
    dose: f64,
    /// The mean influence, weighted by E.
    influence: f64,
}

struct PersonSlices {
    /// The person's index among the design's people.
    person: usize,
    batch: usize,
    met_robots: bool,
    pools: Vec<PooledSlices>,
}

/// The frames of one condition's participants and of all controls, ready to compare shapes on.
pub struct DoseRegression {
    people: Vec<PersonSlices>,
    batch_count: usize,
    /// The mean dose over the frames of the people who met robots.
    mean_dose: f64,
    /// k, the shape of the frailties' gamma distribution.
    frailty_shape: f64,
    /// What the log-likelihood is divided by, for bursts of victims and for repeated people.
    dispersion: f64,
}

impl DoseRegression {
    /// `victims` is the fit of the victims' rate to `design`, whose people are `episodes`. It gives
    /// `None` if those under `condition` met no smoke.
    pub fn new(
        design: &RateDesign,
        victims: &EffectFit,
        episodes: &[&Episode],
        condition: usize,
        puffs: PuffShape,
    ) -> Option<Self> {
        let mut people = Vec::new();
        let mut treated_doses = Vec::new();

        for (person, episode) in episodes.iter().enumerate() {
            let doses: Vec<f64> = match design.people[person].condition {
                None => vec![0.0; episode.frames.len()],
                Some(own_condition) if own_condition == condition => {
                    let doses = doses_by_frame(&episode.frames, puffs);
                    doses.iter().map(|dose| dose.mean_influence()).collect()
                }
                Some(_) => continue,
            };
            if episode.has_robots() {
                treated_doses.extend(&doses);
            }

            people.push(PersonSlices {
                person,
                batch: design.batches.partition_point(|name| *name < episode.batch),
                met_robots: episode.has_robots(),
                pools: pool_slices(design, victims, person, &doses),
            });
        }

        let mean_dose = mean(&treated_doses);
        (mean_dose > 0.0).then_some(Self {
            people,
            batch_count: design.batches.len(),
            mean_dose,
            frailty_shape: victims.factors.person_strengths[SpaceKind::Passage],
            dispersion: victims.factors.dispersion * episodes_per_person(episodes),
        })
    }

    /// Fits every candidate shape. `weights` say how often each of the design's people is drawn.
    pub fn profile(&self, weights: &[f64]) -> DoseProfile {
        let fit = |&relative_ed50: &f64| self.fit(relative_ed50 * self.mean_dose, weights);
        let fits = RELATIVE_ED50S.iter().map(fit).collect();

        let mut expected_by_dose = Vec::new();
        for person in self.people.iter().filter(|person| person.met_robots) {
            for pool in &person.pools {
                expected_by_dose.push((pool.dose, weights[person.person] * pool.expected));
            }
        }

        DoseProfile {
            fits,
            expected_by_dose,
        }
    }

    /// Maximises the likelihood under one shape, by Newton's method.
    fn fit(&self, ed50: f64, weights: &[f64]) -> ShapeFit {
        let shape = DoseShape::Emax {
            saturation: 1.0 / ed50,
        };
        let mut coefficients = vec![0.0; self.coefficient_count()];

        for _ in 0..NEWTON_STEPS {
            let (_, step) = self.evaluate(shape, &coefficients, weights);
            let changes = step.solve();

            // A step from far away can overshoot, so no coefficient moves by more than 1.
            let longest = changes
                .iter()
                .map(|change| change.abs())
                .fold(1.0, f64::max);
            for (coefficient, change) in coefficients.iter_mut().zip(changes) {
                *coefficient += change / longest;
            }
        }

        let (log_likelihood, step) = self.evaluate(shape, &coefficients, weights);
        let scale = shape.response(self.mean_dose);
        ShapeFit {
            shape,
            ed50,
            log_likelihood: log_likelihood / self.dispersion,
            coefficient: coefficients[0] / scale,
            se: (self.dispersion * step.variance(0)).sqrt() / scale,
            beta_correction: coefficients[1],
        }
    }

    /// θ, δ and the arm, a level for each stage but the first, and one for each batch.
    fn coefficient_count(&self) -> usize {
        3 + (STAGES - 1) + self.batch_count
    }

    /// Writes what each coefficient multiplies in one pool of slices.
    fn set_features(
        &self,
        features: &mut [f64],
        shape: DoseShape,
        person: &PersonSlices,
        pool: &PooledSlices,
    ) {
        features.fill(0.0);

        // With g scaled to 1 at the mean dose, the prior on θ means the same under every shape.
        features[0] = shape.response(pool.dose) / shape.response(self.mean_dose);
        features[1] = pool.influence;
        features[2] = f64::from(person.met_robots);
        if pool.stage > 0 {
            features[2 + pool.stage] = 1.0;
        }
        features[2 + STAGES + person.batch] = 1.0;
    }

    /// The penalised log-likelihood at these coefficients, and Newton's step from them.
    ///
    /// With the frailty integrated out, a person with counts y and means μ contributes
    /// `Σ y · ln μ − (k + Σ y) · ln(k + Σ μ)`, up to a constant.
    fn evaluate(
        &self,
        shape: DoseShape,
        coefficients: &[f64],
        weights: &[f64],
    ) -> (f64, NewtonStep) {
        let squares: f64 = coefficients.iter().map(|value| value * value).sum();
        let mut log_likelihood = -PRIOR_PRECISION * squares / 2.0;
        let mut step = NewtonStep::new(coefficients, PRIOR_PRECISION);
        let mut features = vec![0.0; coefficients.len()];

        for person in &self.people {
            let weight = weights[person.person];
            if weight == 0.0 {
                continue;
            }

            // The frailty's posterior is Gamma(k + Σ y, rate k + Σ μ).
            let mut means = Vec::with_capacity(person.pools.len());
            for pool in &person.pools {
                self.set_features(&mut features, shape, person, pool);
                let predictor: f64 = features.iter().zip(coefficients).map(|(x, b)| x * b).sum();
                means.push(pool.expected * predictor.exp());
            }
            let victims: f64 = person.pools.iter().map(|pool| pool.victims).sum();
            let posterior_shape = self.frailty_shape + victims;
            let posterior_rate = self.frailty_shape + means.iter().sum::<f64>();
            let frailty = posterior_shape / posterior_rate;
            log_likelihood -= weight * posterior_shape * posterior_rate.ln();

            let mut summed_features = vec![0.0; coefficients.len()];
            for (pool, mean) in person.pools.iter().zip(means) {
                log_likelihood += weight * pool.victims * mean.ln();

                self.set_features(&mut features, shape, person, pool);
                let fitted = frailty * mean;
                step.add_observation(&features, weight * (pool.victims - fitted), weight * fitted);
                for (sum, feature) in summed_features.iter_mut().zip(&features) {
                    *sum += mean * feature;
                }
            }

            // What the frailty could explain as well is no information about the coefficients.
            step.add_observation(&summed_features, 0.0, -weight * frailty / posterior_rate);
        }
        (log_likelihood, step)
    }
}

/// Pools one person's slices in which a victim was possible. `doses` has each frame's dose.
fn pool_slices(
    design: &RateDesign,
    victims: &EffectFit,
    person: usize,
    doses: &[f64],
) -> Vec<PooledSlices> {
    let person_factor = victims.factors.person_factor(person);
    let mut pools: BTreeMap<(usize, i32, i32), PooledSlices> = BTreeMap::new();

    victims.for_each_slice(design, person, |slice| {
        let expected = slice.expected / person_factor;
        if expected > 0.0 {
            let dose = doses[slice.frame];
            let stage = STAGES * slice.frame / doses.len();
            let dose_bin = (2.0 * (dose + DOSE_FLOOR).log2()).floor() as i32;
            let influence_bin = (slice.influence + INFLUENCE_FLOOR).log2().floor() as i32;

            let pool = pools.entry((stage, dose_bin, influence_bin)).or_default();
            pool.stage = stage;
            pool.victims += slice.observed;
            pool.expected += expected;
            pool.dose += expected * dose;
            pool.influence += expected * slice.influence;
        }
    });

    let mut pools: Vec<PooledSlices> = pools.into_values().collect();
    for pool in &mut pools {
        pool.dose /= pool.expected;
        pool.influence /= pool.expected;
    }
    pools
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::{Gamma, Poisson};

    use super::*;
    use crate::seed::Seed;

    const PEOPLE: usize = 600;
    const MEAN_DOSE: f64 = 0.1;

    /// Half of the people meet doses that rise through the episode. Everyone has a frailty, and a
    /// rate that falls through the episode, which must not pass for an effect of the dose.
    fn made_up_frames(truth: DoseShape, log_multiplier: f64) -> DoseRegression {
        let mut rng = Seed(1).rng();

        let mut people = Vec::new();
        for person in 0..PEOPLE {
            let frailty: f64 = rng.sample(Gamma::new(8.0, 1.0 / 8.0).unwrap());
            let final_dose = (person % 2) as f64 * rng.random_range(0.0..0.6);

            let mut pools = Vec::new();
            for step in 0..20 {
                let stage = step / 4;
                let dose = final_dose * (step as f64 / 19.0).powi(2);
                let response = truth.response(dose) / truth.response(MEAN_DOSE);
                let mean = 3.0 * frailty * (log_multiplier * response - 0.2 * stage as f64).exp();
                pools.push(PooledSlices {
                    stage,
                    victims: rng.sample(Poisson::new(mean).unwrap()),
                    expected: 2.0,
                    dose,
                    influence: 0.0,
                });
            }
            people.push(PersonSlices {
                person,
                batch: 0,
                met_robots: person % 2 == 1,
                pools,
            });
        }

        DoseRegression {
            people,
            batch_count: 1,
            mean_dose: MEAN_DOSE,
            frailty_shape: 8.0,
            dispersion: 1.0,
        }
    }

    fn curve(relative_ed50: f64) -> DoseShape {
        DoseShape::Emax {
            saturation: 1.0 / (relative_ed50 * MEAN_DOSE),
        }
    }

    #[test]
    fn at_the_true_level_each_true_shape_is_recovered() {
        for truth in [f64::INFINITY, 0.6, 1.0 / 16.0].map(curve) {
            let profile = made_up_frames(truth, -0.6).profile(&[1.0; PEOPLE]);
            let level = profile.level(truth, -0.6 / truth.response(MEAN_DOSE));

            assert_eq!(profile.best_at(level), truth);
        }
    }

    #[test]
    fn a_level_that_the_frames_do_not_show_gets_the_flattest_curve_and_rules_out_a_line() {
        let profile = made_up_frames(DoseShape::CappedLine, 0.0).profile(&[1.0; PEOPLE]);

        assert_eq!(profile.best_at(-0.5), curve(1.0 / 64.0));
        assert!(!profile.allowed(-0.5, 0.5).contains(&curve(f64::INFINITY)));
        assert_eq!(profile.allowed(-0.5, 0.0).len(), RELATIVE_ED50S.len());
    }
}
