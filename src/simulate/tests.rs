//! These tests set the engine against theory, in a corridor of five regions with hand-made models.

use std::sync::Arc;

use super::*;
use crate::building::{Building, Region, SmokeReach};
use crate::config::{Mobility, PaperVariant, Settings};
use crate::model::paper::{PaperModel, VisitDistribution};
use crate::model::rate::{
    BINS, BatchAdjustment, ByFrailty, ByProcess, GammaShapes, MissesModel, RateFit, RateModel,
    SpaceKind, VisitKind,
};
use crate::model::{Counts, OutcomeModel, Purpose};
use crate::seed::Seed;
use crate::stats::{SymmetricTruncatedNormal, mean, sd};
use crate::study::ByOutcome;
use crate::testing::{assert_close, building_from_connections};
use crate::vocabulary::Outcome;

const REGIONS: usize = 5;
const TICK_S: f64 = 0.5;
/// The length of an episode under the default settings.
const LENGTH_S: f64 = 299.5;
/// Effects of smoke that change none of the three rates.
const NO_EFFECT: [f64; 3] = [0.0; 3];

fn corridor() -> Building {
    building_from_connections(&[(0, 1), (1, 2), (2, 3), (3, 4)])
}

/// A `rate` model with the same rates everywhere, ten people in each region, and no differences
/// between participants. The rates and the smoke's effects are for leaving, shots and victims.
fn constant_rate_model(rates: [f64; 3], betas: [f64; 3], people: usize) -> OutcomeModel {
    let rate_count = corridor().route_count() * VisitKind::all().count() * BINS;
    let shapes = GammaShapes {
        victims: 1.0,
        prior_count: 2.0,
        prior_count_per_shot: 0.5,
        misses: 0.7,
    };
    let effects = vec![ByProcess::from_array(betas); REGIONS];

    let fit = RateFit {
        batches: [("main".to_owned(), BatchAdjustment::neutral(REGIONS))].into(),
        tick_s: TICK_S,
        baseline_rates: vec![ByProcess::from_array(rates); rate_count],
        stage_factors: Default::default(),
        carried_pace: Default::default(),
        pools: vec![10; REGIONS],
        people,
        shapes: vec![shapes; REGIONS],
        misses: MissesModel::ByLength(vec![1.0; BINS]),
        hit_shares: None,
        carried_shots_s: 0.0,
        cholesky: ByFrailty::default(),
        spaces: vec![SpaceKind::Passage; REGIONS],
        leaving_ceiling: f64::INFINITY,
        puffs: None,
        standing: Default::default(),
        effects: [("smoke".to_owned(), effects)].into(),
    };
    OutcomeModel::Rate(RateModel::new(Arc::new(fit), "main", Some("smoke")))
}

/// A `paper` model in which every visit lasts 10 s and has 4 victims, plus the slope times the
/// influence.
fn deterministic_model(victims_slope: f64) -> OutcomeModel {
    let means = ByOutcome {
        dwell_s: 10.0,
        shots: 0.0,
        victims: 4.0,
    };
    let law = VisitDistribution {
        marginals: means.map(|mean| SymmetricTruncatedNormal::matching(mean, 0.0, 0.0, 99.0)),
        rates: Counts::default(),
        shortest_s: 0.0,
        upper_bounds: ByOutcome::from_fn(|_| LENGTH_S),
    };
    let slopes = ByOutcome {
        victims: victims_slope,
        ..ByOutcome::default()
    };

    OutcomeModel::Paper(PaperModel {
        variant: PaperVariant::Means,
        distributions: vec![law; corridor().route_count()],
        slopes: vec![slopes; REGIONS],
    })
}

/// A path up and down the corridor.
fn back_and_forth() -> Vec<Region> {
    let round_trip = [0, 1, 2, 3, 4, 3, 2, 1].map(Region);
    round_trip.into_iter().cycle().take(400).collect()
}

/// Episodes on the path [`back_and_forth`], with a robot in each of the regions `starts`.
fn scenario_with(model: OutcomeModel, starts: &[u16], settings: &Settings) -> Scenario {
    let building = corridor();
    let reach = SmokeReach::new(&building, 0.67, 3);
    let paths = Paths::Given(vec![back_and_forth()]);
    let starts: Vec<Region> = starts.iter().copied().map(Region).collect();
    let fleet = Fleet::new(&building, &starts, Mobility::Multi, settings);

    Scenario::new(&building, &reach, model, paths, settings, Seed(1)).with_fleet(fleet)
}

fn default_scenario(model: OutcomeModel, starts: &[u16]) -> Scenario {
    scenario_with(model, starts, &Settings::default())
}

/// The outcomes of the first visit in many episodes, each cut off after `seconds`.
fn first_visits(model: &OutcomeModel, seconds: f64, influence: f64) -> ByOutcome<Vec<f64>> {
    let building = corridor();
    let route = building.routes().next().unwrap();
    let mut actor = Actor::new(&building, model, Purpose::Rollout, TICK_S);

    let mut outcomes = ByOutcome::<Vec<f64>>::default();
    for episode in 0..100_000 {
        actor.reset(Seed(1).nth(episode));
        actor.enter(route, false);
        let advance = actor.advance(seconds, influence);
        let counts = actor.leave();

        outcomes.dwell_s.push(advance.seconds);
        outcomes.shots.push(counts.shots);
        outcomes.victims.push(counts.victims);
    }
    outcomes
}

#[test]
fn a_steady_hazard_gives_a_geometric_dwell_that_influence_stretches() {
    let model = constant_rate_model([0.2, 0.0, 0.0], [-1.0, 0.0, 0.0], 50);

    for influence in [0.0, 0.5] {
        let dwells_s = first_visits(&model, 1e4, influence).dwell_s;

        // The chance of leaving in a tick is 1 − exp(−0.2 · 0.5 · exp(−influence)).
        let chance = -(-0.1 * f64::exp(-influence)).exp_m1();
        assert_close(mean(&dwells_s), TICK_S / chance, 0.08);
        assert_close(sd(&dwells_s), TICK_S * (1.0 - chance).sqrt() / chance, 0.12);
    }
}

#[test]
fn counts_have_the_means_and_variances_of_their_mixtures() {
    let without_victims = constant_rate_model([0.0, 0.6, 0.0], NO_EFFECT, 50);
    let shots = first_visits(&without_victims, 10.0, 0.0).shots;

    assert_close(mean(&shots), 6.0, 0.05);
    // Without victims, the shape is 0.7 × (2 + 0.5 × 6).
    assert_close(sd(&shots).powi(2), 6.0 + 36.0 / 3.5, 0.5);

    let with_victims = constant_rate_model([0.0, 0.6, 0.1], [0.0, 0.0, -2.0], 50);
    let ByOutcome { shots, victims, .. } = first_visits(&with_victims, 10.0, 0.25);

    assert_close(mean(&victims), 10.0 * -(-f64::exp(-0.5)).exp_m1(), 0.03);
    assert_close(mean(&shots), 6.0, 0.05);
    for (shots, victims) in shots.iter().zip(&victims) {
        assert!(shots >= victims);
        assert_eq!(victims.fract(), 0.0);
    }
}

#[test]
fn an_episode_has_no_more_victims_than_the_building_has_people() {
    let model = constant_rate_model([0.2, 1.0, 5.0], NO_EFFECT, 23);

    let victims = default_scenario(model, &[]).evaluate(|| Stay, 200).unwrap();

    assert!(victims.iter().all(|&victims| victims == 23.0));
}

#[test]
fn ticks_and_whole_visits_give_the_same_episode() {
    let building = corridor();
    let rate = constant_rate_model([0.2, 0.5, 0.01], NO_EFFECT, 50);
    let paper = deterministic_model(0.0);

    for model in [rate, paper] {
        let scenario = default_scenario(model.clone(), &[2]);
        let victims_by_ticks = scenario.evaluate(|| Pursue, 100).unwrap();

        let mut actor = Actor::new(&building, &model, Purpose::Policy, TICK_S);
        let mut visits = Vec::new();
        for (episode, victims) in victims_by_ticks.into_iter().enumerate() {
            let path = back_and_forth().into_iter();
            let seed = Seed(1).nth(episode);
            follow_path(&mut actor, path, LENGTH_S, seed, &mut visits);

            assert_close(total(&visits, Outcome::Victims), victims, 1e-9);
            assert_close(total(&visits, Outcome::Dwell), LENGTH_S, 1e-9);
        }
    }
}

#[test]
fn within_a_tick_smoke_comes_before_the_shooter_and_arrival_after() {
    let scenario = default_scenario(deterministic_model(-4.0), &[0]);
    let mut environment = scenario.environment();

    let step = environment.step(&[Action(1)]).unwrap();

    // The robot spent the tick in region 0, so its one position of 120 counted there in full.
    assert_close(step.expected_victims, 0.05 * (4.0 - 4.0 / 120.0), 1e-12);
    assert_eq!(step.seconds, TICK_S);
    assert_eq!(environment.view().position(0), Region(1));
}

#[test]
fn a_masked_action_is_refused_and_changes_nothing() {
    let scenario = default_scenario(deterministic_model(0.0), &[0, 2]);
    let mut environment = scenario.environment();
    assert_eq!(environment.view().mask(0), [true, true, false]);
    assert_eq!(environment.view().mask(1), [true, true, true]);

    assert!(environment.step(&[Action(2), Action(1)]).is_err());
    assert!(environment.step(&[Action::STAY]).is_err());

    assert_eq!(environment.view().time_s(), 0.0);
    assert_eq!(environment.view().position(1), Region(2));
}

#[test]
fn robots_hear_of_a_move_only_after_the_delay() {
    let mut settings = Settings::default();
    settings.robots.delay_s = 4.0;
    let scenario = scenario_with(deterministic_model(0.0), &[0], &settings);

    let mut news = Vec::new();
    let note_news = |environment: &Environment, _| {
        let view = environment.view();
        news.push((view.time_s(), view.shooter()));
    };
    let mut environment = scenario.environment();
    environment
        .run_watched(&mut Stay, 0, 0.0, note_news)
        .unwrap();

    let known_at = |wanted_s: f64| {
        let (_, region) = news.iter().find(|(time_s, _)| *time_s == wanted_s).unwrap();
        *region
    };
    assert_eq!(known_at(3.5), None);
    assert_eq!(known_at(4.0), Some(Region(0)));
    assert_eq!(known_at(13.5), Some(Region(0)));
    assert_eq!(known_at(14.5), Some(Region(1)));
}

#[test]
fn results_are_the_same_on_one_thread_and_on_several() {
    let model = constant_rate_model([0.2, 0.5, 0.01], [-0.5, 0.0, -1.0], 50);
    let scenario = default_scenario(model, &[0, 2, 4]);
    let victims_on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap()
            .install(|| scenario.evaluate(|| Pursue, 300).unwrap())
    };

    assert_eq!(victims_on(1), victims_on(5));

    // The robots do have an effect here, so the comparison above covers their moves too.
    let without_robots = scenario.without_robots().evaluate(|| Stay, 300).unwrap();
    assert!(mean(&victims_on(2)) < mean(&without_robots));
}
