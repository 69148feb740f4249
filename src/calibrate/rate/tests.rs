use rayon::prelude::*;

use super::*;
use crate::model::rate::Trait;
use crate::stats::mean;
use crate::synth::Robots;
use crate::testing::{assert_close, synthetic_study, synthetic_study_of};
use crate::vocabulary::Outcome;

const BETAS: [f64; 3] = [-0.6, -0.4, -1.0];

#[test]
fn the_slices_hold_every_second_and_every_event() {
    let study = synthetic_study(3, BETAS, 1);
    let design = Design::new(&study.building, &study.all(), &Settings::default());
    let total = |outcome| {
        study
            .episodes
            .iter()
            .map(|episode| episode.total(outcome))
            .sum::<f64>()
    };
    let events = |process: Process| {
        design
            .slices
            .iter()
            .map(|slice| f64::from(slice.events[process]))
            .sum::<f64>()
    };
    let censored = study
        .episodes
        .iter()
        .flat_map(|episode| &episode.visits)
        .filter(|visit| visit.censored)
        .count();
    assert_close(
        events(Process::Leaving),
        total(Outcome::Visits) - censored as f64,
        1e-3,
    );
    assert_close(events(Process::Shots), total(Outcome::Shots), 1e-3);
    assert_close(events(Process::Victims), total(Outcome::Victims), 1e-3);
    assert_close(
        design
            .slices
            .iter()
            .map(|slice| f64::from(slice.risk_s[Process::Shots]))
            .sum(),
        total(Outcome::Dwell),
        1e-2,
    );
}

#[test]
fn a_large_synthetic_study_gives_back_its_parameters() {
    let study = synthetic_study(300, BETAS, 1);
    let episodes = study.all();
    let fit = RateFitter::new(&study, &episodes, &Settings::default()).fit();
    for (process, tolerance) in [
        (Process::Leaving, 0.2),
        (Process::Shots, 0.15),
        (Process::Victims, 0.3),
    ] {
        assert_close(
            mean(
                &fit.effects["smoke"]
                    .iter()
                    .map(|betas| betas[process])
                    .collect::<Vec<_>>(),
            ),
            BETAS[process as usize],
            tolerance,
        );
    }
    // The generator's people have log-scale SDs of 0.3 for pace, 0.35 for shots and 0.32 for hits; the last two correlate at 0.78.
    let covariance = |a: Trait, b: Trait| {
        fit.cholesky[a]
            .values()
            .zip(fit.cholesky[b].values())
            .map(|(a, b)| a * b)
            .sum::<f64>()
    };

    [
        (Trait::RoomPace, 0.3),
        (Trait::Shots, 0.35),
        (Trait::Victims, 0.32),
    ]
    .into_iter()
    .for_each(|(own, sd)| assert_close(covariance(own, own).sqrt(), sd, 0.07));
    assert_close(
        covariance(Trait::Shots, Trait::Victims)
            / (covariance(Trait::Shots, Trait::Shots) * covariance(Trait::Victims, Trait::Victims))
                .sqrt(),
        0.78,
        0.2,
    );
}

#[test]
#[ignore = "slow: fits 200 synthetic studies"]
fn intervals_cover_the_truth_in_at_least_88_of_100_studies() {
    for (betas, first_seed) in [(BETAS, 0), ([0.0; 3], 100)] {
        let effects_of = |seed: u64| {
            let study = synthetic_study(20, betas, seed);
            RateFitter::new(&study, &study.all(), &Settings::default())
                .effect_rows(40, Seed(seed))
                .0
        };
        let studies: Vec<_> = (first_seed..first_seed + 100)
            .into_par_iter()
            .map(effects_of)
            .collect();
        let covered = Process::ALL.map(|process| process as usize).map(|p| {
            studies
                .iter()
                .filter(|rows| (rows[p].beta_lo..=rows[p].beta_hi).contains(&betas[p]))
                .count()
        });
        let means = Process::ALL
            .map(|process| process as usize)
            .map(|p| mean(&studies.iter().map(|rows| rows[p].beta).collect::<Vec<_>>()));
        println!(
            "true {betas:?}: covered in {covered:?} of 100 studies, mean estimates {means:.2?}"
        );
        assert!(covered.iter().all(|&count| count >= 88), "{covered:?}");
    }
}

#[test]
fn a_large_study_in_space_gives_back_its_puffs_effects_and_robots() {
    let betas = [-0.3, -0.8, -2.0];
    let settings = Settings::default();
    let study = synthetic_study_of(Robots::Race, 250, betas, 1);
    let episodes = study.all();
    let fit = RateFitter::new(&study, &episodes, &settings).fit();
    let puffs = fit.puffs.unwrap();
    println!("{puffs:?}");
    assert_close(puffs.size, 9.0, 2.5);
    assert_close(puffs.lifetime_s, 60.0, 25.0);
    for (process, beta) in Process::ALL.into_iter().zip(betas) {
        let found = mean(
            &fit.effects["smoke"]
                .iter()
                .map(|betas| betas[process])
                .collect::<Vec<_>>(),
        );
        println!("{process:?}: {found}");
        assert_close(found, beta, 0.1 + 0.2 * beta.abs());
    }
    // The generator's robots make 14 units a second, and 5 while creeping. They often turn within a frame.
    let robots = crate::calibrate::robots::fit(&study.plan, &episodes, 0.5);
    assert_close(robots.speed, 14.0, 1.0);
    assert_close(robots.creep_speed, 5.0, 1.0);
}

#[test]
fn a_cohort_that_merely_differs_shows_no_effect_within_participants_and_cohorts_that_disagree_are_caught()
 {
    let effects = |study: &Study| {
        let episodes = study.all();
        RateFitter::new(study, &episodes, &Settings::default()).effect_rows(40, Seed(1))
    };
    // Inert robots, met by the people who shoot least; the controls are those who shoot most.
    let mut study = synthetic_study(60, [0.0; 3], 1);
    study
        .episodes
        .sort_by(|a, b| a.total(Outcome::Shots).total_cmp(&b.total(Outcome::Shots)));
    let mut rank = 0;
    study.episodes.retain(|episode| {
        rank += 1;
        episode.has_robots() == (rank <= 60)
    });
    let shots = &effects(&study).0[Process::Shots as usize];
    assert!(
        shots.beta < shots.beta_within && !shots.established,
        "{shots:?}"
    );

    let mut study = synthetic_study(60, [0.0, 0.0, -3.0], 1);
    assert!(effects(&study).0[Process::Victims as usize].established);
    let inert = synthetic_study(60, [0.0; 3], 2)
        .episodes
        .into_iter()
        .filter(Episode::has_robots);
    study.episodes.extend(inert.map(|episode| Episode {
        cohort: "inert".into(),
        ..episode
    }));
    let (shared, by_cohort) = effects(&study);
    let victims = &shared[Process::Victims as usize];
    assert!(
        victims.beta_hi < 0.0 && victims.cohorts_agree_p < 0.01 && !victims.established,
        "{victims:?}"
    );
    let inert = by_cohort
        .iter()
        .find(|row| row.cohort == "inert" && row.outcome == Outcome::Victims)
        .unwrap();
    assert_close(inert.beta, 0.0, 0.6);
}
