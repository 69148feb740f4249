//! Tests of the statistics against SciPy's values, closed forms and simulation.

use proptest::prelude::*;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::*;
use crate::seed::{Rng, Seed};
use crate::testing::{assert_close, seeded_proptest_config};

/// The two samples that SciPy was given.
const A: [f64; 8] = [2.0, 4.0, 4.0, 5.0, 7.0, 9.0, 12.0, 3.5];
const B: [f64; 10] = [1.0, 1.0, 2.0, 6.0, 6.0, 6.0, 20.0, 15.0, 8.0, 11.0];

fn draw_normal(centre: f64, spread: f64, rng: &mut Rng) -> f64 {
    centre + spread * rng.sample::<f64, _>(StandardNormal)
}

/// Independent normal draws, as `count` rows of one column.
fn normal_rows(count: usize, centre: f64, spread: f64, seed: u64) -> Vec<Vec<f64>> {
    let mut rng = Seed(seed).rng();
    (0..count)
        .map(|_| vec![draw_normal(centre, spread, &mut rng)])
        .collect()
}

#[test]
fn welch_levene_paired_and_tost_match_scipy() {
    let welch = Estimate::welch(&A, &B);
    let (low, high) = welch.interval_95();
    assert_close(welch.p_value(), 0.446_955_451_929_254_2, 1e-9);
    assert_close(low, -6.681_565_313_818_174, 1e-6);
    assert_close(high, 3.106_565_313_818_175, 1e-6);
    assert_close(welch.equivalence_p(6.0), 0.043_107_181_870_821_076, 1e-9);

    assert_close(levene_p(&A, &B), 0.282_706_594_896_608_15, 1e-9);

    let paired = Estimate::paired(&A, &B[..8]);
    assert_close(paired.p_value(), 0.517_224_975_825_215_1, 1e-9);
}

#[test]
fn summaries_match_scipy() {
    assert_close(spearman(&A, &B[..8]), 0.574_249_150_038_520_6, 1e-12);
    assert_close(skewness(&B), 0.779_060_489_686_560_7, 1e-12);
    assert_close(quantile(&sorted(B), 0.9), 15.5, 1e-12);

    let distance = jensen_shannon_distance(&[1.0, 2.0, 0.0, 5.0], &[2.0, 2.0, 1.0, 3.0]);
    assert_close(distance, 0.317_179_018_304_018_2, 1e-12);
}

#[test]
fn kde_matches_scipy_and_counts_modes() {
    let kde = Kde::new(&B).unwrap();
    assert_close(kde.density(0.0), 0.039_583_71, 1e-8);
    assert_close(kde.density(6.0), 0.059_830_73, 1e-8);
    assert_close(kde.density(18.0), 0.019_274_76, 1e-8);
    assert_eq!(kde.peak_count(), 1);

    let two_clusters: Vec<f64> = (0..60).map(|n| f64::from(n % 2 * 30 + n % 5)).collect();
    assert_eq!(Kde::new(&two_clusters).unwrap().peak_count(), 2);

    assert!(Kde::new(&[3.0; 4]).is_none());
}

#[test]
fn truncated_normal_is_scipys_with_the_same_sd() {
    // SciPy's truncnorm on [5, 15] about 10, cut at 0.5, 1 and 3 σ: its SD, and its CDF at 12.
    let cases = [
        (2.838_822_900_443, 0.706_985),
        (2.697_800_468_774, 0.727_661),
        (1.644_297_320_930, 0.885_972),
    ];

    for (wanted_sd, share_below_12) in cases {
        let sampler = SymmetricTruncatedNormal::matching(10.0, wanted_sd, 5.0, 100.0);
        assert_close(sampler.variance().sqrt(), wanted_sd, 1e-8);

        let mut rng = Seed(1).rng();
        let draws = sorted((0..200_000).map(|_| sampler.sample(&mut rng)));
        assert_close(sd(&draws), wanted_sd, 0.012);
        assert_close(ecdf(&draws, 12.0), share_below_12, 0.004);
        assert!(draws[0] >= 5.0);
        assert!(draws[draws.len() - 1] <= 15.0);
    }
}

#[test]
fn a_variance_out_of_reach_gives_a_uniform_draw() {
    let uniform_on_0_to_6 = SymmetricTruncatedNormal::matching(3.0, 10.0, 0.0, f64::INFINITY);
    assert_close(uniform_on_0_to_6.variance(), 3.0, 1e-12);

    let mean_below_bounds = SymmetricTruncatedNormal::matching(1.0, 2.0, 4.0, 9.0);
    assert_eq!(mean_below_bounds.sample(&mut Seed(1).rng()), 4.0);
}

#[test]
fn sample_sizes_match_cohens_table() {
    let size_for = |effect: f64| participants_per_arm(effect, 0.0, 1.0, 1.0);

    assert_eq!(size_for(0.2), 394.0);
    assert_eq!(size_for(0.5), 64.0);
    assert_eq!(size_for(0.8), 26.0);
    assert!(size_for(0.0).is_nan());
}

#[test]
fn samples_without_spread_or_size_give_answers_or_nan() {
    assert_eq!(Estimate::welch(&[2.0; 3], &[2.0; 5]).p_value(), 1.0);
    assert_eq!(Estimate::welch(&[2.0; 3], &[3.0; 5]).p_value(), 0.0);

    assert!(Estimate::welch(&[1.0], &B).p_value().is_nan());
    assert!(levene_p(&[], &B).is_nan());
    assert!(spearman(&A, &[1.0; 8]).is_nan());
}

proptest! {
    #![proptest_config(seeded_proptest_config())]

    #[test]
    fn truncated_draws_keep_their_bounds_and_never_gain_variance(
        mean in -5.0..50.0,
        sd in 0.0..30.0_f64,
        low in 0.0..10.0,
        width in 0.0..40.0,
        seed: u64,
    ) {
        let sampler = SymmetricTruncatedNormal::matching(mean, sd, low, low + width);
        let draw = sampler.sample(&mut Seed(seed).rng());

        prop_assert!(draw >= low - 1e-9 && draw <= low + width + 1e-9);
        prop_assert!(sampler.variance() <= sd * sd * (1.0 + 1e-6));
    }

    #[test]
    fn resampling_keeps_each_stratum_its_size(
        strata in prop::collection::vec(0..4_u8, 1..40),
        seed: u64,
    ) {
        let units = resample(&strata, &mut Seed(seed).rng());

        let drawn_strata = sorted(units.iter().map(|&unit| strata[unit].into()));
        let given_strata = sorted(strata.iter().map(|&stratum| stratum.into()));
        prop_assert_eq!(drawn_strata, given_strata);
    }
}

fn with_unit_precision(value: f64) -> WeightedEstimate {
    WeightedEstimate {
        value,
        precision: 1.0,
    }
}

#[test]
fn pooling_keeps_what_is_beyond_chance_and_no_more() {
    let within_chance = PooledEstimates::new(&[-0.9, 0.0, 0.9].map(with_unit_precision));
    assert_eq!(within_chance.departures, [0.0; 3]);

    // The values' variance is 4, of which 1 is noise.
    let beyond_chance = PooledEstimates::new(&[3.0, 5.0, 7.0].map(with_unit_precision));
    assert_close(beyond_chance.sd_between, 3.0_f64.sqrt(), 1e-12);
    assert_eq!(beyond_chance.departures, [-1.5, 0.0, 1.5]);

    let shrunk = |value: f64| with_unit_precision(value).shrunk_toward_zero(1.0);
    assert_eq!(shrunk(0.9), 0.0);
    assert_eq!(shrunk(2.0), 1.5);
    assert_eq!(shrunk(-2.0), -1.5);
}

#[test]
fn walds_test_of_one_estimate_is_a_t_test_and_of_two_an_f_test() {
    // The refits have variance 4/3 in each estimate, and no covariance.
    let refits = [
        vec![1.0, 1.0],
        vec![1.0, -1.0],
        vec![-1.0, 1.0],
        vec![-1.0, -1.0],
    ];

    let single = Estimate {
        value: 2.5,
        se: f64::sqrt(4.0 / 3.0),
        degrees_of_freedom: 20.0,
    };
    assert_close(wald_p(&[2.5], &refits, 20.0), single.p_value(), 1e-9);

    // T² = 6, and with two estimates its tail is (1 + T² / freedom)^(−(freedom − 1) / 2).
    let tail = 1.3_f64.powf(-9.5);
    assert_close(wald_p(&[2.0, -2.0], &refits, 20.0), tail, 1e-9);

    assert!(wald_p(&[], &refits, 20.0).is_nan());
}

#[test]
fn a_study_of_the_assured_size_succeeds_four_times_in_five() {
    const STUDIES: u32 = 4000;
    let size = participants_per_arm(-0.6, 0.3, 1.0, 1.0) as usize;
    let draw_arm = |centre: f64, rng: &mut Rng| -> Vec<f64> {
        (0..size).map(|_| draw_normal(centre, 1.0, rng)).collect()
    };

    let mut rng = Seed(1).rng();
    let mut successes = 0.0;
    for _ in 0..STUDIES {
        let true_difference = draw_normal(-0.6, 0.3, &mut rng);
        let treated = draw_arm(true_difference, &mut rng);
        let control = draw_arm(0.0, &mut rng);

        let (_, upper_end) = Estimate::welch(&treated, &control).interval_95();
        if upper_end < 0.0 {
            successes += 1.0;
        }
    }
    assert_close(successes / f64::from(STUDIES), 0.8, 0.02);

    // With this much doubt about the sign, no study is large enough.
    assert!(participants_per_arm(-0.6, 0.8, 1.0, 1.0).is_nan());
}

#[test]
fn the_crps_of_a_standard_normal_has_its_closed_form() {
    // The closed form is y (2Φ(y) − 1) + 2φ(y) − 1/√π, here at y = 0 and at y = 1.
    let draws = normal_rows(4000, 0.0, 1.0, 1);
    let scores = energy_scores(&draws, &[vec![0.0], vec![1.0]]);
    assert_close(scores[0], 0.2337, 0.01);
    assert_close(scores[1], 0.6024, 0.02);

    // In the plane: these draws lie 5 and 15 from the real vector, and 10 from each other.
    let draws = [vec![0.0, 0.0], vec![6.0, 8.0]];
    let scores = energy_scores(&draws, &[vec![-3.0, -4.0]]);
    assert_close(scores[0], 5.0, 1e-12);
}

/// The classifier's held-out AUC between a standard normal and another normal.
fn auc_against_normal(centre: f64, spread: f64) -> f64 {
    let real = normal_rows(2000, 0.0, 1.0, 1);
    let simulated = normal_rows(2000, centre, spread, 2);
    let classifier = TwoSampleClassifier::fit(&real, &simulated);

    let held_out_real = normal_rows(2000, 0.0, 1.0, 3);
    let held_out_simulated = normal_rows(2000, centre, spread, 4);
    mean(&classifier.placements(&held_out_real, &held_out_simulated))
}

#[test]
fn the_classifier_reaches_the_best_auc_for_a_shift_and_for_a_spread() {
    assert_close(auc_against_normal(0.0, 1.0), 0.5, 0.025);

    // The best possible are Φ(1/√2) for the shift, and (2/π) arctan 2 for the spread.
    assert_close(auc_against_normal(1.0, 1.0), 0.760, 0.025);
    assert_close(auc_against_normal(0.0, 0.5), 0.705, 0.025);
}
