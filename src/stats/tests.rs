//! The reference values are SciPy's.

use proptest::prelude::*;

use super::*;
use crate::seed::Seed;
use crate::testing::assert_close;

const A: [f64; 8] = [2.0, 4.0, 4.0, 5.0, 7.0, 9.0, 12.0, 3.5];
const B: [f64; 10] = [1.0, 1.0, 2.0, 6.0, 6.0, 6.0, 20.0, 15.0, 8.0, 11.0];

#[test]
fn welch_levene_paired_and_tost_match_scipy() {
    let welch = Estimate::welch(&A, &B);
    assert_close(welch.p_value(), 0.446_955_451_929_254_2, 1e-9);
    assert_close(welch.interval_95().0, -6.681_565_313_818_174, 1e-6);
    assert_close(welch.interval_95().1, 3.106_565_313_818_175, 1e-6);
    assert_close(welch.equivalence_p(6.0), 0.043_107_181_870_821_076, 1e-9);
    assert_close(levene_p(&A, &B), 0.282_706_594_896_608_15, 1e-9);
    assert_close(
        Estimate::paired(&A, &B[..8]).p_value(),
        0.517_224_975_825_215_1,
        1e-9,
    );
}

#[test]
fn summaries_match_scipy() {
    assert_close(spearman(&A, &B[..8]), 0.574_249_150_038_520_6, 1e-12);
    assert_close(skewness(&B), 0.779_060_489_686_560_7, 1e-12);
    assert_close(quantile(&sorted(B), 0.9), 15.5, 1e-12);
    assert_close(
        jensen_shannon_distance(&[1.0, 2.0, 0.0, 5.0], &[2.0, 2.0, 1.0, 3.0]),
        0.317_179_018_304_018_2,
        1e-12,
    );
}

#[test]
fn kde_matches_scipy_and_counts_modes() {
    let kde = Kde::new(&B).unwrap();
    for (x, density) in [
        (0.0, 0.039_583_71),
        (6.0, 0.059_830_73),
        (18.0, 0.019_274_76),
    ] {
        assert_close(kde.density(x), density, 1e-8);
    }
    let two_clusters: Vec<f64> = (0..60).map(|n| f64::from(n % 2 * 30 + n % 5)).collect();
    assert_eq!(
        (kde.peaks(), Kde::new(&two_clusters).unwrap().peaks()),
        (1, 2)
    );
    assert!(Kde::new(&[3.0; 4]).is_none());
}

#[test]
fn truncated_normal_is_scipys_with_the_same_sd() {
    // truncnorm on [5, 15] about 10, cut at 0.5, 1 and 3 σ: its SD, and its CDF at 12.
    for (wanted_sd, below_12) in [
        (2.838_822_900_443, 0.706_985),
        (2.697_800_468_774, 0.727_661),
        (1.644_297_320_930, 0.885_972),
    ] {
        let sampler = SymmetricTruncatedNormal::matching(10.0, wanted_sd, 5.0, 100.0);
        let mut rng = Seed(1).rng();
        let draws = sorted((0..200_000).map(|_| sampler.sample(&mut rng)));
        assert_close(sampler.variance().sqrt(), wanted_sd, 1e-8);
        assert_close(sd(&draws), wanted_sd, 0.012);
        assert_close(ecdf(&draws, 12.0), below_12, 0.004);
        assert!(draws[0] >= 5.0 && draws[draws.len() - 1] <= 15.0);
    }
}

#[test]
fn a_variance_out_of_reach_gives_a_uniform_draw() {
    assert_close(
        SymmetricTruncatedNormal::matching(3.0, 10.0, 0.0, f64::INFINITY).variance(),
        3.0,
        1e-12,
    );
    assert_eq!(
        SymmetricTruncatedNormal::matching(1.0, 2.0, 4.0, 9.0).sample(&mut Seed(1).rng()),
        4.0
    );
}

#[test]
fn sample_sizes_match_cohens_table() {
    assert_eq!(
        [0.2, 0.5, 0.8].map(|d| participants_per_arm(d, 0.0, 1.0, 1.0)),
        [394.0, 64.0, 26.0]
    );
    assert!(participants_per_arm(0.0, 0.0, 1.0, 1.0).is_nan());
}

#[test]
fn samples_without_spread_or_size_give_answers_or_nan() {
    assert_eq!(Estimate::welch(&[2.0; 3], &[2.0; 5]).p_value(), 1.0);
    assert_eq!(Estimate::welch(&[2.0; 3], &[3.0; 5]).p_value(), 0.0);
    assert!(
        Estimate::welch(&[1.0], &B).p_value().is_nan()
            && levene_p(&[], &B).is_nan()
            && spearman(&A, &[1.0; 8]).is_nan()
    );
}

proptest! {
    #![proptest_config(crate::testing::seeded())]

    #[test]
    fn truncated_draws_keep_their_bounds_and_never_gain_variance(mean in -5.0..50.0, sd in 0.0..30.0_f64, low in 0.0..10.0, width in 0.0..40.0, seed: u64) {
        let sampler = SymmetricTruncatedNormal::matching(mean, sd, low, low + width);
        let draw = sampler.sample(&mut Seed(seed).rng());
        prop_assert!(draw >= low - 1e-9 && draw <= low + width + 1e-9);
        prop_assert!(sampler.variance() <= sd * sd * (1.0 + 1e-6));
    }

    #[test]
    fn resampling_keeps_each_stratum_its_size(strata in prop::collection::vec(0..4_u8, 1..40), seed: u64) {
        let drawn = resample(&strata, &mut Seed(seed).rng());
        prop_assert_eq!(sorted(drawn.iter().map(|&unit| strata[unit].into())), sorted(strata.iter().map(|&stratum| stratum.into())));
    }
}

#[test]
fn pooling_keeps_what_is_beyond_chance_and_no_more() {
    let measured = |values: [f64; 3]| {
        values.map(|value| Measured {
            value,
            precision: 1.0,
        })
    };
    assert_eq!(Pooled::of(&measured([-0.9, 0.0, 0.9])).departures, [0.0; 3]);
    // The values' variance is 4, of which 1 is noise.
    let pooled = Pooled::of(&measured([3.0, 5.0, 7.0]));
    assert_close(pooled.sd_between, 3.0_f64.sqrt(), 1e-12);
    assert_eq!(pooled.departures, [-1.5, 0.0, 1.5]);
    assert_eq!(
        measured([0.9, 2.0, -2.0]).map(|own| own.shrunk_toward_zero(1.0)),
        [0.0, 1.5, -1.5]
    );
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
    let by_t = Estimate {
        value: 2.5,
        se: f64::sqrt(4.0 / 3.0),
        freedom: 20.0,
    }
    .p_value();
    assert_close(wald_p(&[2.5], &refits, 20.0), by_t, 1e-9);
    // T² = 6, and with two estimates its tail is (1 + T² / freedom)^(−(freedom − 1) / 2).
    assert_close(
        wald_p(&[2.0, -2.0], &refits, 20.0),
        1.3_f64.powf(-9.5),
        1e-9,
    );
    assert!(wald_p(&[], &refits, 20.0).is_nan());
}

#[test]
fn a_study_of_the_assured_size_succeeds_four_times_in_five() {
    let size = participants_per_arm(-0.6, 0.3, 1.0, 1.0);
    let mut rng = crate::seed::Seed(1).rng();
    let mut normal = || rand::RngExt::sample::<f64, _>(&mut rng, rand_distr::StandardNormal);
    let mut successes = 0.0;
    for _ in 0..4000 {
        let truth = -0.6 + 0.3 * normal();
        let [treated, control] = [truth, 0.0].map(|centre| {
            (0..size as usize)
                .map(|_| centre + normal())
                .collect::<Vec<_>>()
        });
        successes += f64::from(Estimate::welch(&treated, &control).interval_95().1 < 0.0);
    }
    assert_close(successes / 4000.0, 0.8, 0.02);
    assert!(participants_per_arm(-0.6, 0.8, 1.0, 1.0).is_nan());
}
