//! Fits synthetic studies whose true parameters are known, and checks that they are recovered.

use rayon::prelude::*;

use super::*;
use crate::config::StandingShapeChoice;
use crate::model::rate::Frailty;
use crate::stats::mean;
use crate::synth::{Robots, SyntheticCohort, SyntheticStudy, TrueStanding};
use crate::tables::{CohortEffectRow, EffectRow};
use crate::testing::{assert_close, synthetic_study, synthetic_study_with_robots};
use crate::unstable::synthetic::DEMO_SITE;
use crate::vocabulary::Outcome;

/// The true effects on leaving, shots and victims.
const BETAS: [f64; 3] = [-0.6, -0.4, -1.0];
const NO_EFFECT: [f64; 3] = [0.0; 3];

/// The mean over the regions of the fitted effect of smoke on one process.
fn mean_beta(fit: &RateFit, process: Process) -> f64 {
    let by_region = &fit.effects["smoke"];
    let betas: Vec<f64> = by_region.iter().map(|betas| betas[process]).collect();
    mean(&betas)
}

/// The fitted covariance of two log frailties: the product of their rows of the Cholesky factor.
fn log_covariance(fit: &RateFit, a: Frailty, b: Frailty) -> f64 {
    let entries = fit.cholesky[a].values().zip(fit.cholesky[b].values());
    entries.map(|(of_a, of_b)| of_a * of_b).sum()
}

/// The effects of a study with one robot condition, so that the first rows go by process.
fn estimate_effects(study: &Study, seed: Seed) -> (Vec<EffectRow>, Vec<CohortEffectRow>) {
    let episodes = study.all_episodes();
    RateFitter::new(study, &episodes, &Settings::default()).effect_rows(40, seed)
}

#[test]
fn the_slices_hold_every_second_and_every_event() {
    let study = synthetic_study(3, BETAS, 1);
    let design = RateDesign::new(&study.building, &study.all_episodes(), &Settings::default());

    let recorded = |outcome: Outcome| -> f64 {
        let episodes = study.episodes.iter();
        episodes.map(|episode| episode.total(outcome)).sum()
    };
    let sliced = |process: Process| -> f64 {
        let slices = design.slices.iter();
        slices.map(|slice| f64::from(slice.events[process])).sum()
    };

    // Every visit ends in leaving, unless the log ends first.
    let visits = study.episodes.iter().flat_map(|episode| &episode.visits);
    let censored = visits.filter(|visit| visit.censored).count();
    let departures = recorded(Outcome::Visits) - censored as f64;
    assert_close(sliced(Process::Leaving), departures, 1e-3);
    assert_close(sliced(Process::Shots), recorded(Outcome::Shots), 1e-3);
    assert_close(sliced(Process::Victims), recorded(Outcome::Victims), 1e-3);

    let sliced_seconds: f64 = design
        .slices
        .iter()
        .map(|slice| f64::from(slice.risk_s[Process::Shots]))
        .sum();
    assert_close(sliced_seconds, recorded(Outcome::Dwell), 1e-2);
}

#[test]
fn a_large_synthetic_study_gives_back_its_parameters() {
    let study = synthetic_study(300, BETAS, 1);
    let episodes = study.all_episodes();
    let fit = RateFitter::new(&study, &episodes, &Settings::default()).fit();

    let [leaving, shots, victims] = BETAS;
    assert_close(mean_beta(&fit, Process::Leaving), leaving, 0.2);
    assert_close(mean_beta(&fit, Process::Shots), shots, 0.15);
    assert_close(mean_beta(&fit, Process::Victims), victims, 0.3);

    // The generator's people have log-scale SDs of 0.3 for pace, 0.35 for shots and 0.32 for hits.
    let variance = |frailty| log_covariance(&fit, frailty, frailty);
    assert_close(variance(Frailty::RoomPace).sqrt(), 0.3, 0.07);
    assert_close(variance(Frailty::Shots).sqrt(), 0.35, 0.07);
    assert_close(variance(Frailty::Victims).sqrt(), 0.32, 0.07);

    // The last two correlate at 0.78.
    let covariance = log_covariance(&fit, Frailty::Shots, Frailty::Victims);
    let correlation = covariance / (variance(Frailty::Shots) * variance(Frailty::Victims)).sqrt();
    assert_close(correlation, 0.78, 0.2);
}

#[test]
#[ignore = "a benchmark: fits 200 synthetic studies"]
fn benchmark_intervals_cover_the_truth_in_at_least_88_of_100_studies() {
    for (betas, first_seed) in [(BETAS, 0), (NO_EFFECT, 100)] {
        let studies: Vec<Vec<EffectRow>> = (first_seed..first_seed + 100)
            .into_par_iter()
            .map(|seed: u64| {
                let study = synthetic_study(20, betas, seed);
                let (effects, _) = estimate_effects(&study, Seed(seed));
                effects
            })
            .collect();

        let mut covered = Vec::new();
        let mut means = Vec::new();
        for (process, truth) in betas.iter().enumerate() {
            let rows = || studies.iter().map(|effects| &effects[process]);
            let covering = rows().filter(|row| (row.beta_lo..=row.beta_hi).contains(truth));
            covered.push(covering.count());

            let estimates: Vec<f64> = rows().map(|row| row.beta).collect();
            means.push(mean(&estimates));
        }

        println!(
            "true {betas:?}: covered in {covered:?} of 100 studies, mean estimates {means:.2?}"
        );
        assert!(covered.iter().all(|&count| count >= 88), "{covered:?}");
    }
}

#[test]
fn a_large_study_in_space_gives_back_its_puffs_effects_and_robots() {
    let betas = [-0.3, -0.8, -2.0];
    let study = synthetic_study_with_robots(Robots::Race, 250, betas, 1);
    let episodes = study.all_episodes();
    let fit = RateFitter::new(&study, &episodes, &Settings::default()).fit();

    let puffs = fit.puffs.unwrap();
    println!("{puffs:?}");
    assert_close(puffs.size, 9.0, 2.5);
    assert_close(puffs.lifetime_s, 60.0, 25.0);

    for (process, truth) in Process::ALL.into_iter().zip(betas) {
        let found = mean_beta(&fit, process);
        println!("{process:?}: {found}");
        assert_close(found, truth, 0.1 + 0.2 * truth.abs());
    }

    // The generator's robots make 14 units a second, and 5 while creeping. They often turn within
    // a frame.
    let robots = crate::calibrate::robots::fit(&study.plan, &episodes, 0.5);
    assert_close(robots.speed, 14.0, 1.0);
    assert_close(robots.creep_speed, 5.0, 1.0);
}

#[test]
fn a_lasting_effect_is_not_taken_for_one_of_the_smoke_at_hand() {
    let generator = SyntheticStudy {
        cohorts: vec![
            SyntheticCohort::new("control", 200, Robots::None),
            SyntheticCohort::new("smoke", 200, Robots::Race),
        ],
        betas: NO_EFFECT,
        standing: TrueStanding::Step,
        workbooks: false,
        ..SyntheticStudy::demo()
    };
    let study = DEMO_SITE.study(&generator);
    let episodes = study.all_episodes();

    let beta_under = |standing_shape: StandingShapeChoice| {
        let mut settings = Settings::default();
        settings.rate.standing_shape = standing_shape;
        settings.rate.puff_size = Some(9.0);
        settings.rate.puff_lifetime_s = Some(60.0);

        let fit = RateFitter::new(&study, &episodes, &settings).fit();
        mean_beta(&fit, Process::Victims)
    };

    let with_the_arms_level = beta_under(StandingShapeChoice::Learned);
    let without_it = beta_under(StandingShapeChoice::Linear);
    assert_close(with_the_arms_level, 0.0, 0.2);
    assert!(without_it < with_the_arms_level - 0.05, "{without_it}");
}

#[test]
fn a_cohort_that_merely_differs_shows_no_effect_within_participants() {
    // Inert robots, met by the people who shoot least; the controls are those who shoot most.
    let mut study = synthetic_study(60, NO_EFFECT, 1);
    study
        .episodes
        .sort_by(|a, b| a.total(Outcome::Shots).total_cmp(&b.total(Outcome::Shots)));
    let mut rank = 0;
    study.episodes.retain(|episode| {
        rank += 1;
        let shoots_little = rank <= 60;
        episode.has_robots() == shoots_little
    });

    let (effects, _) = estimate_effects(&study, Seed(1));
    let shots = &effects[Process::Shots as usize];
    assert!(shots.beta < shots.beta_within, "{shots:?}");
    assert!(!shots.established, "{shots:?}");
}

#[test]
fn cohorts_that_disagree_are_caught() {
    // One cohort, whose robots have a strong effect on victims.
    let mut study = synthetic_study(60, [0.0, 0.0, -3.0], 1);
    let (effects, _) = estimate_effects(&study, Seed(1));
    assert!(effects[Process::Victims as usize].established);

    // A second cohort under the same condition, whose robots do nothing.
    for mut episode in synthetic_study(60, NO_EFFECT, 2).episodes {
        if episode.has_robots() {
            episode.cohort = "inert".into();
            study.episodes.push(episode);
        }
    }
    let (effects, by_cohort) = estimate_effects(&study, Seed(1));

    let victims = &effects[Process::Victims as usize];
    assert!(victims.beta_hi < 0.0, "{victims:?}");
    assert!(victims.cohorts_agree_p < 0.01, "{victims:?}");
    assert!(!victims.established, "{victims:?}");

    let inert = by_cohort
        .iter()
        .find(|row| row.cohort == "inert" && row.outcome == Outcome::Victims)
        .unwrap();
    assert_close(inert.beta, 0.0, 0.6);
}

#[test]
fn a_fit_that_starts_from_other_puffs_ends_where_one_from_nothing_does() {
    let study = synthetic_study_with_robots(Robots::Race, 20, BETAS, 1);
    let episodes = study.all_episodes();
    let settings = Settings::default();
    let from_nothing = |size: f64, lifetime_s: f64| {
        let shape = PuffShape {
            size,
            lifetime_s,
            every_s: 2.0,
        };
        RateFitter::with_smoke(&study, &episodes, &settings, Some(shape))
    };

    let first = from_nothing(9.0, 60.0);
    for plain in [from_nothing(6.0, 30.0), from_nothing(13.5, 120.0)] {
        let fast = first.with_other_puffs(plain.puffs.unwrap());

        for process in Process::ALL {
            assert_close(
                mean_beta(&fast.fit(), process),
                mean_beta(&plain.fit(), process),
                0.05,
            );
        }
    }
}
