//! Fits the distribution of a visit's *misses*, the shots that hit nobody.
//!
//! Given the visit's length and its V victims, they follow a negative binomial regression:
//!
//! ```text
//! shape = c₂ · (c + V + c₁ · a)
//! mean  = (c + V) / (c + E) · L · M + a        where c = c₀ + c₁ · Λₛ
//! M     = Λₛ · (1 − min(0.95, h · s))
//!
//! E    the victims expected of this person in this visit
//! Λₛ   the shots expected of them
//! h    the share of shots that hit without smoke, in this group of regions
//! s    the smoke's factor on that share
//! a    the misses that carry over: κ seconds at the rate of shots of the visit before
//! L    a factor for the bin of time in which the visit ends
//! ```
//!
//! h is a shrunk ratio of hits to shots, and L one of observed to expected misses. c₀ is fixed, and
//! c₁, c₂ and κ are found by maximum likelihood, one at a time (coordinate ascent).

use statrs::function::gamma::ln_gamma;

use super::factors::PSEUDO_EVENTS;
use super::gamma_shape::{MIN_SHAPE, bisect, bisect_shape};
use crate::building::Group;
use crate::model::rate::{BINS, GammaShapes, MAX_HIT_SHARE, MIN_CARRYING_DWELL_S, expected_misses};

/// The prior of each share h, whose mean is the whole building's, counts as this many shots.
const PRIOR_SHOTS: f64 = 20.0;
/// The prior of each factor L, whose mean is 1, counts as this many misses.
const PRIOR_MISSES: f64 = 20.0;
/// M is at least this, so that no recorded miss is impossible.
const MIN_EXPECTED_MISSES: f64 = 1e-3;

/// The least κ, at which as good as nothing carries over.
const MIN_CARRIED_S: f64 = 1e-4;
/// The greatest κ. Up to it, a shot brings less than one more in its wake, so no run of them grows.
const MAX_CARRIED_S: f64 = MIN_CARRYING_DWELL_S;

/// How often c₂ and c₁ are each maximised in turn.
const ASCENT_ROUNDS: usize = 2;
/// The likelihood is rising at a value if it is higher at this multiple of the value.
const SLOPE_PROBE: f64 = 1.01;

/// One value for each group of regions.
pub type ByGroup<T> = [T; Group::ALL.len()];

/// The shots of one visit, and what was expected of the person who made it.
pub struct VisitShots {
    /// How often the person is in the sample.
    pub weight: f64,
    pub group: Group,
    /// The bin of time in which the visit ended.
    pub last_bin: usize,
    /// V, the visit's victims.
    pub hits: f64,
    pub misses: f64,
    /// E, the victims that were expected.
    pub expected_hits: f64,
    /// Λₛ, the shots that were expected.
    pub expected_shots: f64,
    /// s, the smoke's factor on the share of shots that hit.
    pub aim_in_smoke: f64,
    /// The rate of shots in the visit before, or 0 if there was none.
    pub previous_shot_rate: f64,
}

/// The parameters of the misses' mean.
pub struct MissesMean {
    /// h, for each group of regions.
    pub hit_shares: ByGroup<f64>,
    /// L, for each bin of time in which a visit can end.
    pub length_factors: Vec<f64>,
    /// κ, in seconds.
    pub carried_shots_s: f64,
}

impl MissesMean {
    /// Estimates h and L. κ is left at 0, since its estimate needs the shapes.
    pub fn fit(visits: &[VisitShots]) -> Self {
        let hit_shares = fit_hit_shares(visits);
        Self {
            hit_shares,
            length_factors: fit_length_factors(visits, &hit_shares),
            carried_shots_s: 0.0,
        }
    }
}

impl VisitShots {
    /// M, the misses that are expected before the visit's length and victims are known.
    fn expected_misses(&self, hit_shares: &ByGroup<f64>) -> f64 {
        let hit_share = hit_shares[self.group as usize];
        expected_misses(self.expected_shots, hit_share, self.aim_in_smoke).max(MIN_EXPECTED_MISSES)
    }
}

/// The share h of each group of regions, shrunk toward that of the whole building.
fn fit_hit_shares(visits: &[VisitShots]) -> ByGroup<f64> {
    let mut hits = ByGroup::<f64>::default();
    let mut shots = ByGroup::<f64>::default();
    for visit in visits {
        let group = visit.group as usize;
        hits[group] += visit.weight * visit.hits;
        shots[group] += visit.weight * (visit.hits + visit.misses) * visit.aim_in_smoke;
    }

    let overall_share = hits.iter().sum::<f64>() / (shots.iter().sum::<f64>() + PSEUDO_EVENTS);
    std::array::from_fn(|group| {
        let share = (hits[group] + PRIOR_SHOTS * overall_share) / (shots[group] + PRIOR_SHOTS);
        share.min(MAX_HIT_SHARE)
    })
}

/// The factor L for each bin of time in which a visit can end.
fn fit_length_factors(visits: &[VisitShots], hit_shares: &ByGroup<f64>) -> Vec<f64> {
    let mut observed = [PRIOR_MISSES; BINS];
    let mut expected = [PRIOR_MISSES; BINS];
    for visit in visits {
        observed[visit.last_bin] += visit.weight * visit.misses;
        expected[visit.last_bin] += visit.weight * visit.expected_misses(hit_shares);
    }

    (0..BINS).map(|bin| observed[bin] / expected[bin]).collect()
}

/// Estimates c₁ and c₂, given the misses' `mean`. The victims' own shape is left at 1.
pub fn fit_shapes(visits: &[VisitShots], mean: &MissesMean) -> GammaShapes {
    let objective = |shapes: GammaShapes| -> f64 {
        let of_visit = |visit| log_likelihood(visit, shapes, mean, mean.carried_shots_s);
        visits.iter().map(of_visit).sum()
    };

    let mut shapes = GammaShapes {
        victims: 1.0,
        prior_count: MIN_SHAPE,
        prior_count_per_shot: 1.0,
        misses: 1.0,
    };
    for _ in 0..ASCENT_ROUNDS {
        shapes.misses = maximise(|value| {
            objective(GammaShapes {
                misses: value,
                ..shapes
            })
        });
        shapes.prior_count_per_shot = maximise(|value| {
            objective(GammaShapes {
                prior_count_per_shot: value,
                ..shapes
            })
        });
    }
    shapes
}

/// Estimates κ, given the rest of the misses' `mean` and the `shapes` of each group of regions.
pub fn fit_carried_shots(
    visits: &[VisitShots],
    mean: &MissesMean,
    shapes: &ByGroup<GammaShapes>,
) -> f64 {
    let objective = |carried_shots_s: f64| {
        let mut total = 0.0;
        for visit in visits.iter().filter(|visit| visit.previous_shot_rate > 0.0) {
            total += log_likelihood(visit, shapes[visit.group as usize], mean, carried_shots_s);
        }
        total
    };

    let is_rising = |value: f64| objective(value * SLOPE_PROBE) > objective(value);
    bisect(MIN_CARRIED_S, MAX_CARRIED_S, is_rising)
}

/// The value at which `objective` stops rising.
fn maximise(objective: impl Fn(f64) -> f64) -> f64 {
    bisect_shape(|value| objective(value * SLOPE_PROBE) > objective(value))
}

/// The negative binomial log-likelihood of a visit's misses at some κ, up to a constant.
///
/// With the shape r and the mean μ, for m misses it is the weight times
/// ln Γ(r + m) − ln Γ(r) − r · ln(1 + μ / r) − m · ln(1 + r / μ).
fn log_likelihood(
    visit: &VisitShots,
    shapes: GammaShapes,
    fitted: &MissesMean,
    carried_shots_s: f64,
) -> f64 {
    let carried = carried_shots_s * visit.previous_shot_rate;
    let given = shapes.misses_given(
        visit.hits,
        visit.expected_hits,
        visit.expected_shots,
        carried,
    );
    let shape = given.shape;
    let length_factor = fitted.length_factors[visit.last_bin];
    let mean =
        given.mean_factor * length_factor * visit.expected_misses(&fitted.hit_shares) + carried;

    let mut total = -shape * (mean / shape).ln_1p();

    // The other terms are 0 for a visit without misses.
    if visit.misses > 0.0 {
        let log_gamma_ratio = ln_gamma(shape + visit.misses) - ln_gamma(shape);
        total += log_gamma_ratio - visit.misses * (shape / mean).ln_1p();
    }
    visit.weight * total
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::{Gamma, Poisson};

    use super::*;
    use crate::seed::{Rng, Seed};
    use crate::testing::assert_close;

    const LENGTH_FACTORS: [f64; 2] = [0.6, 1.2];

    fn true_mean() -> MissesMean {
        MissesMean {
            hit_shares: Group::ALL.map(|_| 1.0 / 3.0),
            length_factors: LENGTH_FACTORS.to_vec(),
            carried_shots_s: 0.2,
        }
    }

    /// Draws a visit from the model, with c₀ = 0.02, c₁ = 0.8, c₂ = 0.5 and κ = 0.2.
    fn draw_visit(last_bin: usize, max_previous_rate: f64, rng: &mut Rng) -> VisitShots {
        let expected_shots = rng.random_range(0.5..6.0);
        let expected_hits = expected_shots / 3.0;
        let hits: f64 = rng.sample(Poisson::new(expected_hits).unwrap());

        let prior_count = 0.02 + 0.8 * expected_shots;
        let previous_shot_rate = rng.random_range(0.0..max_previous_rate);
        let carried = 0.2 * previous_shot_rate;
        let shape = 0.5 * (prior_count + hits) + 0.8 * 0.5 * carried;

        let own_misses = LENGTH_FACTORS[last_bin] * (expected_shots - expected_hits);
        let mean = own_misses * (prior_count + hits) / (prior_count + expected_hits) + carried;
        let intensity = rng.sample(Gamma::new(shape, mean / shape).unwrap());
        let misses = rng.sample(Poisson::new(intensity + 1e-9).unwrap());

        VisitShots {
            weight: 1.0,
            group: Group::Hallway,
            last_bin,
            hits,
            misses,
            expected_hits,
            expected_shots,
            aim_in_smoke: 1.0,
            previous_shot_rate,
        }
    }

    #[test]
    fn known_shapes_and_factors_are_recovered() {
        let mut rng = Seed(1).rng();
        let visits: Vec<VisitShots> = (0..20_000)
            .map(|index| draw_visit(index % 2, 1e-9, &mut rng))
            .collect();

        let shapes = fit_shapes(&visits, &true_mean());
        assert_close(shapes.prior_count_per_shot, 0.8, 0.15);
        assert_close(shapes.misses, 0.5, 0.08);

        let factors = fit_length_factors(&visits, &true_mean().hit_shares);
        assert_close(factors[0], 0.6, 0.04);
        assert_close(factors[1], 1.2, 0.06);
        // No visit ends in the third bin, which keeps its prior.
        assert_close(factors[2], 1.0, 0.04);
    }

    #[test]
    fn hit_shares_are_weighted_cleared_of_smoke_and_shrunk() {
        let visit = |group, weight, hits, misses, aim_in_smoke| VisitShots {
            group,
            weight,
            hits,
            misses,
            aim_in_smoke,
            ..draw_visit(0, 1.0, &mut Seed(1).rng())
        };
        let shares = fit_hit_shares(&[
            visit(Group::Hallway, 2.0, 2.0, 28.0, 1.0),
            visit(Group::Entrance, 1.0, 16.0, 64.0, 0.5),
        ]);

        // In all, 20 hits come of 60 + 40 shots, so the prior adds 4 hits in 20 shots.
        assert_close(shares[Group::Hallway as usize], 8.0 / 80.0, 1e-6);
        assert_close(shares[Group::Entrance as usize], 20.0 / 60.0, 1e-6);
        assert_close(shares[Group::Stairwell as usize], 0.2, 1e-6);
    }

    #[test]
    fn a_known_carry_over_is_recovered() {
        let mut rng = Seed(1).rng();
        let visits: Vec<VisitShots> = (0..20_000)
            .map(|index| draw_visit(index % 2, 8.0, &mut rng))
            .collect();

        let shapes = Group::ALL.map(|_| GammaShapes {
            victims: 1.0,
            prior_count: 0.02,
            prior_count_per_shot: 0.8,
            misses: 0.5,
        });
        assert_close(fit_carried_shots(&visits, &true_mean(), &shapes), 0.2, 0.02);
    }
}
