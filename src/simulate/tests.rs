//! The engine against theory, on a corridor with hand-made models.

use std::sync::Arc;

use super::rollout::along;
use super::*;
use crate::building::{Building, Reach, Region};
use crate::config::{Mobility, Settings, Variant};
use crate::model::Counts;
use crate::model::paper::VisitLaw;
use crate::model::rate::{BINS, Batch, ByProcess, ByTrait, Misses, Occasion, Shapes, Space};
use crate::seed::Seed;
use crate::stats::{SymmetricTruncatedNormal, mean, sd};
use crate::testing::{assert_close, graph};

fn corridor() -> Building {
    graph(&[(0, 1), (1, 2), (2, 3), (3, 4)])
}

/// The same rates everywhere, ten people in each region, and no differences between participants.
fn steady(rates: [f64; 3], betas: [f64; 3], people: usize) -> OutcomeModel {
    let fit = RateFit {
        batches: [("main".to_owned(), Batch::neutral(5))].into(),
        tick_s: 0.5,
        rates: vec![
            ByProcess::from_array(rates);
            corridor().route_count() * Occasion::all().count() * BINS
        ],
        pools: vec![10; 5],
        people,
        shapes: vec![
            Shapes {
                victims: 1.0,
                shots: 2.0,
                per_shot: 0.5,
                misses: 0.7
            };
            5
        ],
        misses: Misses::ByLength(vec![1.0; BINS]),
        cholesky: ByTrait::default(),
        spaces: vec![Space::Passage; 5],
        puffs: None,
        standing: Default::default(),
        effects: [("smoke".to_owned(), vec![ByProcess::from_array(betas); 5])].into(),
    };
    OutcomeModel::Rate(RateModel::new(Arc::new(fit), "main", Some("smoke")))
}

/// Every visit lasts 10 s and has 4 victims, plus a slope times the influence.
fn fixed(victims_slope: f64) -> OutcomeModel {
    let draws = ByOutcome {
        dwell_s: 10.0,
        shots: 0.0,
        victims: 4.0,
    }
    .map(|mean| SymmetricTruncatedNormal::matching(mean, 0.0, 0.0, 99.0));
    let law = VisitLaw {
        draws,
        rates: Counts::default(),
        shortest_s: 0.0,
        most: ByOutcome::from_fn(|_| 299.5),
    };
    OutcomeModel::Paper(PaperModel {
        variant: Variant::Means,
        laws: vec![law; corridor().route_count()],
        slopes: vec![
            ByOutcome {
                victims: victims_slope,
                ..ByOutcome::default()
            };
            5
        ],
    })
}

fn back_and_forth() -> Vec<Region> {
    [0, 1, 2, 3, 4, 3, 2, 1]
        .into_iter()
        .cycle()
        .take(400)
        .map(Region)
        .collect()
}

fn scenario(model: OutcomeModel, robots: &[u16], settings: &Settings) -> Scenario {
    let building = corridor();
    let starts = robots.iter().copied().map(Region).collect::<Vec<_>>();
    let scenario = Scenario::new(
        &building,
        &Reach::new(&building, 0.67, 3),
        model,
        Paths::Given(vec![back_and_forth()]),
        settings,
        Seed(1),
    );
    scenario.with_fleet(Fleet::new(&building, &starts, Mobility::Multi, settings))
}

/// Dwell, shots and victims of many first visits.
fn first_visits(model: &OutcomeModel, seconds: f64, influence: f64) -> [Vec<f64>; 3] {
    let building = corridor();
    let mut columns = [Vec::new(), Vec::new(), Vec::new()];
    let mut actor = Actor::new(&building, model, Purpose::Rollout, 0.5);
    for episode in 0..100_000 {
        actor.reset(Seed(1).nth(episode));
        actor.enter(building.routes().next().unwrap(), false);
        let dwell_s = actor.advance(seconds, influence).seconds;
        let Counts { shots, victims } = actor.leave();
        columns
            .iter_mut()
            .zip([dwell_s, shots, victims])
            .for_each(|(column, value)| column.push(value));
    }
    columns
}

#[test]
fn a_steady_hazard_gives_a_geometric_dwell_that_influence_stretches() {
    for influence in [0.0, 0.5] {
        let [dwell_s, ..] = first_visits(
            &steady([0.2, 0.0, 0.0], [-1.0, 0.0, 0.0], 50),
            1e4,
            influence,
        );
        let chance = -(-0.1 * f64::exp(-influence)).exp_m1();
        assert_close(mean(&dwell_s), 0.5 / chance, 0.08);
        assert_close(sd(&dwell_s), 0.5 * (1.0 - chance).sqrt() / chance, 0.12);
    }
}

#[test]
fn counts_have_the_means_and_variances_of_their_mixtures() {
    let [_, shots, _] = first_visits(&steady([0.0, 0.6, 0.0], [0.0; 3], 50), 10.0, 0.0);
    assert_close(mean(&shots), 6.0, 0.05);
    // Without victims, the shape is 0.7 × (2 + 0.5 × 6).
    assert_close(sd(&shots).powi(2), 6.0 + 36.0 / 3.5, 0.5);
    let [_, shots, victims] =
        first_visits(&steady([0.0, 0.6, 0.1], [0.0, 0.0, -2.0], 50), 10.0, 0.25);
    assert_close(mean(&victims), 10.0 * -(-f64::exp(-0.5)).exp_m1(), 0.03);
    assert_close(mean(&shots), 6.0, 0.05);
    assert!(
        shots
            .iter()
            .zip(&victims)
            .all(|(shots, victims)| shots >= victims && victims.fract() == 0.0)
    );
}

#[test]
fn an_episode_has_no_more_victims_than_the_building_has_people() {
    let victims = scenario(
        steady([0.2, 1.0, 5.0], [0.0; 3], 23),
        &[],
        &Settings::default(),
    )
    .evaluate(|| Stay, 200)
    .unwrap();
    assert!(victims.iter().all(|&victims| victims == 23.0));
}

#[test]
fn ticks_and_whole_visits_give_the_same_episode() {
    for model in [steady([0.2, 0.5, 0.01], [0.0; 3], 50), fixed(0.0)] {
        let by_tick = scenario(model.clone(), &[2], &Settings::default())
            .evaluate(|| Pursue, 100)
            .unwrap();
        let building = corridor();
        let mut visits = Vec::new();
        let mut actor = Actor::new(&building, &model, Purpose::Policy, 0.5);
        for (episode, victims) in by_tick.into_iter().enumerate() {
            along(
                &mut actor,
                back_and_forth().into_iter(),
                299.5,
                Seed(1).nth(episode),
                &mut visits,
            );
            assert_close(total(&visits, Outcome::Victims), victims, 1e-9);
            assert_close(total(&visits, Outcome::Dwell), 299.5, 1e-9);
        }
    }
}

#[test]
fn within_a_tick_smoke_comes_before_the_shooter_and_arrival_after() {
    let scenario = scenario(fixed(-4.0), &[0], &Settings::default());
    let mut environment = scenario.environment();
    let step = environment.step(&[Action(1)]).unwrap();
    // The robot spent the tick in region 0, so its one position of 120 counted there in full.
    assert_close(step.expected_victims, 0.05 * (4.0 - 4.0 / 120.0), 1e-12);
    assert_eq!(
        (step.seconds, environment.view().position(0)),
        (0.5, Region(1))
    );
}

#[test]
fn a_masked_action_is_refused_and_changes_nothing() {
    let scenario = scenario(fixed(0.0), &[0, 2], &Settings::default());
    let mut environment = scenario.environment();
    assert_eq!(
        [0, 1].map(|robot| environment.view().mask(robot)),
        [[true, true, false], [true, true, true]]
    );
    assert!(
        environment.step(&[Action(2), Action(1)]).is_err()
            && environment.step(&[Action::STAY]).is_err()
    );
    assert_eq!(
        (environment.view().time_s(), environment.view().position(1)),
        (0.0, Region(2))
    );
}

#[test]
fn robots_hear_of_a_move_only_after_the_delay() {
    let mut settings = Settings::default();
    settings.robots.delay_s = 4.0;
    let mut heard = Vec::new();
    let note = |environment: &Environment, _| {
        heard.push((environment.view().time_s(), environment.view().shooter()))
    };
    scenario(fixed(0.0), &[0], &settings)
        .environment()
        .run_watched(&mut Stay, 0, 0.0, note)
        .unwrap();
    let at = |time_s: f64| heard.iter().find(|(now, _)| *now == time_s).unwrap().1;
    assert_eq!(
        [3.5, 4.0, 13.5, 14.5].map(at),
        [None, Some(Region(0)), Some(Region(0)), Some(Region(1))]
    );
}

#[test]
fn results_are_the_same_on_one_thread_and_on_several() {
    let scenario = scenario(
        steady([0.2, 0.5, 0.01], [-0.5, 0.0, -1.0], 50),
        &[0, 2, 4],
        &Settings::default(),
    );
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| scenario.evaluate(|| Pursue, 300).unwrap())
    };
    assert_eq!(on(1), on(5));
    assert!(mean(&on(2)) < mean(&scenario.without_robots().evaluate(|| Stay, 300).unwrap()));
}
