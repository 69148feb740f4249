//! Sets hand-made fits against closed forms, and checks that they survive being stored.

use std::sync::Arc;

use super::misses::SequentialMisses;
use super::*;
use crate::building::Building;
use crate::config::MAIN_BATCH;
use crate::model::Purpose;
use crate::seed::Seed;
use crate::tables::{ParameterRow, RATE_PARAMETERS, Store};
use crate::testing::{assert_close, building_from_connections};

const REGIONS: usize = 2;
const EPISODES: usize = 40_000;

/// The names of the vectors that a stored model may lack begin with one of these.
const OPTIONAL_VECTORS: &[&str] = &["stage/", "hit_share", "carried/"];

fn two_regions() -> Building {
    building_from_connections(&[(0, 1)])
}

/// A fit with the same rates of leaving, shots and victims everywhere and for everyone.
fn plain_fit(rates: [f64; 3]) -> RateFit {
    let building = two_regions();
    let shapes = GammaShapes {
        victims: 1.0,
        prior_count: 2.0,
        prior_count_per_shot: 0.5,
        misses: 0.7,
    };

    RateFit {
        batches: [(MAIN_BATCH.to_owned(), BatchAdjustment::neutral(REGIONS))].into(),
        tick_s: 0.5,
        baseline_rates: vec![ByProcess::from_array(rates); rate_table_len(&building)],
        stage_factors: StageFactors::default(),
        carried_pace: CarriedPace::default(),
        pools: vec![10; REGIONS],
        people: 50,
        shapes: vec![shapes; REGIONS],
        misses: MissesModel::ByLength(vec![1.0; BINS]),
        hit_shares: None,
        carried_shots_s: 0.0,
        cholesky: ByFrailty::default(),
        spaces: SpaceKind::of_every_region(&building),
        effects: Default::default(),
        leaving_ceiling: f64::INFINITY,
        puffs: None,
        standing: Default::default(),
    }
}

/// A plain fit with a value for each of the optional vectors.
fn full_fit(rates: [f64; 3]) -> RateFit {
    let mut fit = plain_fit(rates);
    fit.stage_factors.rows[9] = ByProcess::from_array([0.5, 2.0, 3.0]);
    fit.hit_shares = Some(vec![0.4, 0.1]);
    fit.carried_pace.last_visit = TimeEffect {
        slope: -0.07,
        centre: 1.7,
    };
    fit.carried_pace.same_room = TimeEffect {
        slope: 0.3,
        centre: 2.4,
    };
    fit.carried_shots_s = 0.07;
    fit
}

fn stored_and_loaded(rows: &[ParameterRow]) -> RateFit {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path());
    store.write(&RATE_PARAMETERS, rows).unwrap();
    RateFit::load(&store, &two_regions()).unwrap()
}

/// The mean of what `play` returns, over many episodes of one actor.
fn mean_over_episodes(fit: &RateFit, play: impl Fn(&mut RateActor) -> f64) -> f64 {
    let model = RateModel::new(Arc::new(fit.clone()), MAIN_BATCH, Some("smoke"));
    let mut actor = RateActor::new(&model, Purpose::Rollout);

    let mut sum = 0.0;
    for episode in 0..EPISODES {
        actor.reset(Seed(1).nth(episode), &mut Seed(2).rng());
        sum += play(&mut actor);
    }
    sum / EPISODES as f64
}

/// The shots of a visit without smoke, which is cut off after `seconds`.
fn shots_in_visit(actor: &mut RateActor, region: usize, seconds: f64) -> f64 {
    actor.enter(region, 0, false);
    actor.advance(seconds, 0.0);
    actor.leave().shots
}

/// The dwell of a visit to region 0 that runs its course.
fn whole_dwell_s(actor: &mut RateActor) -> f64 {
    actor.enter(0, 0, false);
    let dwell_s = actor.advance(1e4, 0.0).seconds;
    actor.leave();
    dwell_s
}

/// The mean dwell at a constant `rate` of leaving, with which the number of ticks is geometric.
fn mean_dwell_s(rate: f64) -> f64 {
    0.5 / -(-0.5 * rate).exp_m1()
}

#[test]
fn every_parameter_survives_being_stored() {
    let mut fit = full_fit([0.2, 0.6, 0.1]);
    assert_eq!(stored_and_loaded(&fit.rows()), fit);

    fit.misses = MissesModel::Sequential(Box::new(SequentialMisses {
        start: std::array::from_fn(|index| index as f64),
        visit: std::array::from_fn(|index| 10.0 + index as f64),
        burst: std::array::from_fn(|index| 20.0 + index as f64),
        limit: 40,
    }));
    assert_eq!(stored_and_loaded(&fit.rows()), fit);
}

#[test]
fn a_stored_model_without_the_optional_vectors_is_the_plain_one() {
    let rates = [0.2, 0.6, 0.1];
    let is_optional = |name: &str| OPTIONAL_VECTORS.iter().any(|start| name.starts_with(start));

    let mut rows = full_fit(rates).rows();
    rows.retain(|row| !is_optional(&row.parameter));

    assert_eq!(stored_and_loaded(&rows), plain_fit(rates));
}

#[test]
fn a_visit_has_the_factor_of_its_space_and_of_the_stage_at_which_it_began() {
    let mut fit = plain_fit([0.0, 0.1, 0.0]);
    fit.spaces = vec![SpaceKind::Passage, SpaceKind::Room];
    for stage in 0..STAGES {
        let row = StageFactors::row(SpaceKind::Room, stage);
        fit.stage_factors.rows[row][Process::Shots] = 2.0 + stage as f64;
    }

    // The dwells before a visit to the room, and the factor that it then has.
    let cases: [(&[f64], f64); 5] = [
        (&[], 2.0),
        (&[9.5], 3.0),
        (&[10.0], 4.0),
        (&[30.0, 30.0], 6.0),
        (&[200.0], 8.0),
    ];
    for (earlier_dwells_s, factor) in cases {
        let shots = mean_over_episodes(&fit, |actor| {
            for &dwell_s in earlier_dwells_s {
                shots_in_visit(actor, 0, dwell_s);
            }
            shots_in_visit(actor, 1, 10.0)
        });
        assert_close(shots, factor, 0.12);
    }

    let in_passage = mean_over_episodes(&fit, |actor| shots_in_visit(actor, 0, 10.0));
    assert_close(in_passage, 1.0, 0.04);
}

#[test]
fn the_misses_are_the_share_of_the_shots_that_smoke_and_aim_leave() {
    let mut fit = plain_fit([0.0, 0.6, 0.02]);
    fit.hit_shares = Some(vec![0.1, 0.4]);
    let betas = ByProcess::from_array([0.0, -0.5, -2.0]);
    fit.effects.insert("smoke".into(), vec![betas; REGIONS]);

    for influence in [0.0, 0.5] {
        let misses = mean_over_episodes(&fit, |actor| {
            actor.enter(1, 0, false);
            actor.advance(10.0, influence);
            let counts = actor.leave();
            counts.shots - counts.victims
        });

        let shots = 6.0 * f64::exp(-0.5 * influence);
        let hit_share = 0.4 * f64::exp(-1.5 * influence);
        assert_close(misses, shots * (1.0 - hit_share), 0.06);
    }
}

#[test]
fn the_rate_of_leaving_follows_the_dwell_before_except_in_the_opening_visit() {
    let mut fit = plain_fit([0.2, 0.0, 0.0]);
    fit.carried_pace.last_visit = TimeEffect {
        slope: -0.5,
        centre: 2.0,
    };

    let opening = mean_over_episodes(&fit, whole_dwell_s);
    assert_close(opening, mean_dwell_s(0.2), 0.1);

    let after_one_tick = mean_over_episodes(&fit, |actor| {
        shots_in_visit(actor, 1, 0.5);
        whole_dwell_s(actor)
    });
    let factor = f64::exp(-0.5 * (1.5_f64.ln() - 2.0));
    assert_close(after_one_tick, mean_dwell_s(0.2 * factor), 0.05);
}

#[test]
fn the_rate_of_leaving_follows_the_time_already_spent_in_a_room_but_not_in_a_passage() {
    let mut fit = plain_fit([0.2, 0.0, 0.0]);
    fit.carried_pace.same_room = TimeEffect {
        slope: -0.5,
        centre: 2.0,
    };
    let after_two_glances = |actor: &mut RateActor| {
        for region in [0, 1, 0, 1] {
            shots_in_visit(actor, region, 0.5);
        }
        whole_dwell_s(actor)
    };

    fit.spaces = vec![SpaceKind::Room; REGIONS];
    let first_visit = mean_over_episodes(&fit, whole_dwell_s);
    assert_close(first_visit, mean_dwell_s(0.2), 0.1);

    let in_room = mean_over_episodes(&fit, after_two_glances);
    let factor = f64::exp(-0.5 * (2_f64.ln() - 2.0));
    assert_close(in_room, mean_dwell_s(0.2 * factor), 0.05);

    fit.spaces = vec![SpaceKind::Passage; REGIONS];
    let in_passage = mean_over_episodes(&fit, after_two_glances);
    assert_close(in_passage, mean_dwell_s(0.2), 0.1);
}

#[test]
fn sequential_misses_follow_the_person_the_smoke_and_the_visit_before() {
    // The odds of a first shot are Λₛ, and three times that after a visit that only missed. The
    // odds of each further one are the person's and the smoke's factor on Λₛ.
    let mut weights = SequentialMisses {
        limit: 1000,
        ..SequentialMisses::default()
    };
    weights.start[1] = 1.0;
    weights.start[5] = 3_f64.ln();
    weights.visit[5] = 1.0;

    let mut fit = plain_fit([0.0, 0.05, 0.0]);
    fit.misses = MissesModel::Sequential(Box::new(weights));
    fit.batches.get_mut(MAIN_BATCH).unwrap().anchor.levels[Frailty::Shots] = 2.0;
    let betas = ByProcess::from_array([0.0, 0.5_f64.ln(), 0.0]);
    fit.effects.insert("smoke".into(), vec![betas; REGIONS]);

    // A burst is geometric, and its mean is 1 plus the odds of going on.
    let opening = mean_over_episodes(&fit, |actor| shots_in_visit(actor, 0, 10.0));
    assert_close(opening, 0.5 * 3.0, 0.05);

    let in_smoke = mean_over_episodes(&fit, |actor| {
        actor.enter(0, 0, false);
        actor.advance(10.0, 1.0);
        actor.leave().shots
    });
    assert_close(in_smoke, 2.0 / 3.0, 0.03);

    let following = mean_over_episodes(&fit, |actor| {
        shots_in_visit(actor, 1, 10.0);
        shots_in_visit(actor, 0, 10.0)
    });
    assert_close(following, (0.5 * 0.5 + 0.5 * 0.75) * 3.0, 0.05);
}

#[test]
fn shots_carry_over_into_the_next_visit_but_not_the_next_episode() {
    let mut fit = plain_fit([0.0, 2.0, 0.0]);
    fit.carried_shots_s = 0.4;

    let opening = mean_over_episodes(&fit, |actor| shots_in_visit(actor, 0, 1.0));
    assert_close(opening, 2.0, 0.05);

    let following = mean_over_episodes(&fit, |actor| {
        shots_in_visit(actor, 1, 4.0);
        shots_in_visit(actor, 0, 1.0)
    });
    assert_close(following, 2.0 + 0.4 * 2.0, 0.05);
}
