use super::fit::split_for_validation;
use super::graphsage_training::{Batcher, samples};
use super::scoring::Tally;
use super::*;
use crate::building::Region;
use crate::config::{Feature, TransitionSettings};
use crate::model::transitions::blend::Blend;
use crate::model::transitions::features::{of_move, of_region, of_surroundings};
use crate::model::transitions::graphsage::{Graphsage, LAYERS, Pass};
use crate::nn::{Dense, MlpPass};
use crate::seed::Seed;
use crate::testing::{assert_close, assert_gradient, graph, synthetic_study};

fn randomised(weights: &mut [f32]) {
    use rand::RngExt;
    let mut rng = Seed(1).rng();
    weights.fill_with(|| rng.random_range(-0.5..0.5));
}

fn network() -> Graphsage {
    let mut network = Graphsage::new(Feature::ALL, 16);
    randomised(&mut network.weights);
    network
}

#[test]
fn the_networks_gradient_passes_the_finite_difference_test() {
    let study = synthetic_study(1, [0.0; 3], 1);
    let network = network();
    let geography = Geography::of_study(&study.building);
    let samples = samples(&geography, Feature::ALL, &study.all());
    let batch: Vec<_> = samples.iter().take(8).collect();
    // The same seed gives the same dropout on every call.
    let loss = |network: &Graphsage, gradient: &mut [f32]| {
        Batcher::default().loss_and_gradient(
            network,
            &batch,
            [1.3, 0.7],
            Some((0.1, &mut Seed(2).rng())),
            gradient,
        )
    };
    let mut gradient = vec![0.0; network.weights.len()];
    loss(&network, &mut gradient);
    assert_gradient(&network.layout, &network.weights, &gradient, |weights| {
        loss(
            &Graphsage {
                weights,
                ..network.clone()
            },
            &mut gradient.clone(),
        )
    });
}

#[test]
fn the_default_models_gradient_passes_the_finite_difference_test() {
    let study = synthetic_study(1, [0.0; 3], 1);
    let geography = Geography::of_study(&study.building);
    let moves = blend_training::moves_of(&geography, &study.all());
    let mut model = Blend::new(&geography, 8);
    randomised(&mut model.weights);
    let mut gradient = vec![0.0; model.weights.len()];
    blend_training::add_gradient(&model, &moves, &mut MlpPass::default(), &mut gradient);
    assert_gradient(&model.layout, &model.weights, &gradient, |weights| {
        let mut moved = model.clone();
        moved.weights = weights;
        blend_training::evaluate(&moved, &moves).loss
    });
}

/// The method's description, word for word, on every region and in double precision.
fn plain_scores(network: &Graphsage, geography: &Geography, history: &History) -> Vec<f64> {
    let building = &geography.building;
    let weight = |index: usize| f64::from(network.weights[index]);
    let dense = |layer: &Dense, input: &[f64]| -> Vec<f64> {
        let output = |j| {
            weight(layer.bias.start + j)
                + input
                    .iter()
                    .enumerate()
                    .map(|(i, x)| x * weight(layer.matrix.start + i * layer.outputs + j))
                    .sum::<f64>()
        };
        (0..layer.outputs).map(output).collect()
    };
    let features = |region| {
        network
            .features
            .iter()
            .map(|&feature| of_region(feature, geography, history, region).into())
            .collect()
    };
    let mut vectors: Vec<Vec<f64>> = building.regions().map(features).collect();
    for (depth, layer) in network.dense[..LAYERS].iter().enumerate() {
        let next = |region: Region| {
            let own = &vectors[region.index()];
            let around = [building.neighbours(region), &[region]].concat();
            let mean = (0..own.len()).map(|i| {
                around.iter().map(|r| vectors[r.index()][i]).sum::<f64>() / around.len() as f64
            });
            let raw = dense(layer, &own.iter().copied().chain(mean).collect::<Vec<_>>());
            let length = raw.iter().map(|x| x * x).sum::<f64>().sqrt();
            raw.iter().enumerate().map(|(i, x)| if *x > 0.0 { x / length } else { (x / length).exp_m1() } + if depth > 0 { own[i] } else { 0.0 }).collect()
        };
        vectors = building.regions().map(next).collect();
    }
    let score = |region: &Region| {
        dense(
            &network.dense[LAYERS + 1],
            &dense(&network.dense[LAYERS], &vectors[region.index()])
                .iter()
                .map(|x| x.max(0.0))
                .collect::<Vec<_>>(),
        )[0]
    };
    geography
        .candidates(history.current)
        .iter()
        .map(score)
        .collect()
}

#[test]
fn the_pruned_batched_pass_equals_a_plain_one_over_the_whole_graph() {
    let study = synthetic_study(1, [0.0; 3], 1);
    let network = network();
    let geography = Geography::of_study(&study.building);
    let mut moves = Vec::new();
    let mut input = Vec::new();
    let mut plain = Vec::new();
    let mut pass = Pass::default();
    for_each_move(&geography, &steps_of(&study.episodes[0]), |history, _| {
        moves.push(&geography.surroundings[history.current.index()]);
        of_surroundings(Feature::ALL, &geography, history, &mut input);
        plain.extend(plain_scores(&network, &geography, history));
    });
    network.forward(&moves, &input, None, &mut pass);
    assert!(
        moves
            .iter()
            .any(|surroundings| surroundings.regions.len() < study.building.region_count())
            && plain.len() == pass.scores.len()
    );
    pass.scores
        .iter()
        .zip(plain)
        .for_each(|(&fast, plain)| assert_close(fast.into(), plain, 1e-5));
}

#[test]
fn frames_after_a_move_do_not_reach_its_features() {
    let study = synthetic_study(1, [0.0; 3], 1);
    let geography = Geography::of_study(&study.building);
    let episode = &study.episodes[0];
    let features = |episode: &Episode| {
        let mut all = Vec::new();
        for_each_move(&geography, &steps_of(episode), |history, _| {
            let mut row = Vec::new();
            of_surroundings(Feature::ALL, &geography, history, &mut row);
            row.extend(
                geography
                    .candidates(history.current)
                    .iter()
                    .flat_map(|&to| of_move(&geography, history, false, to).0),
            );
            all.push(row);
        });
        all
    };
    for last_kept in [0, 4, 9] {
        let mut changed = episode.clone();
        for frame in &mut changed.frames[episode.visits[last_kept].closing_frame..] {
            frame.visible_in = study.building.regions().collect();
            frame.victims_in = study.building.regions().collect();
        }
        let before = features(episode);
        let after = features(&changed);
        assert_eq!(before[..=last_kept], after[..=last_kept]);
        assert_ne!(before[last_kept + 1], after[last_kept + 1]);
    }
}

#[test]
fn the_papers_features_have_their_stated_values() {
    let geography = Geography::of_study(&graph(&[(0, 1), (1, 2), (2, 3), (3, 4)]));
    let mut history = History::new(&geography);
    history.start(Region(0));
    history.see_target(Region(4));
    [1, 2]
        .into_iter()
        .for_each(|region| history.move_to(Region(region), &geography));
    let values = |feature| {
        [0, 1, 2, 3, 4].map(|region| of_region(feature, &geography, &history, Region(region)))
    };
    assert_eq!(
        values(Feature::DirectionSimilarity),
        [0.0, 0.0, 0.0, 1.0, 0.0]
    );
    assert_eq!(values(Feature::Recency), [1.0 / 3.0, 0.5, 1.0, 0.0, 0.0]);
    assert_eq!(
        values(Feature::TargetDistance),
        [0.2, 0.25, 1.0 / 3.0, 0.5, 1.0]
    );
}

#[test]
fn a_tie_counts_as_its_chance_of_being_right() {
    let mut tally = Tally::default();
    tally.add(&[0.4, 0.4, 0.2], 1);
    tally.add(&[0.4, 0.4, 0.2], 2);
    assert_eq!(tally.accuracy(), 0.25);
    assert_close(tally.log_loss(), -(0.08_f64).ln() / 2.0, 1e-6);
}

#[test]
fn the_validation_fold_is_the_one_after_the_test_fold() {
    let study = synthetic_study(5, [0.0; 3], 1);
    for (test, wanted) in [(1, 2), (4, 0)] {
        let (training, validation) =
            split_for_validation(&study.select(|episode| episode.fold != test), Some(test));
        assert!(
            validation.iter().all(|episode| episode.fold == wanted)
                && training.iter().all(|episode| episode.fold != wanted)
        );
    }
}

#[test]
fn the_default_model_learns_the_synthetic_agents_rule() {
    let study = synthetic_study(15, [0.0; 3], 1);
    let geography = Arc::new(Geography::of_study(&study.building));
    let training = study.select(|episode| episode.fold != 0);
    let mut settings = TransitionSettings::default();
    settings.graphsage.max_epochs = 10;
    let [default, network] = [TransitionKind::Default, TransitionKind::Graphsage]
        .map(|kind| fit(kind, &geography, &training, Some(0), &settings, Seed(1)).0);
    let summaries = scoring::summaries(&score_fold(&study, 0, &default, &network));
    let loss = |model: &str| {
        summaries
            .iter()
            .find(|row| row.model == model)
            .unwrap()
            .log_loss
    };
    // The agents avoid where they have been, which no chain of second order can know.
    assert!(
        loss("default") < loss("markov") - 0.05
            && loss("markov") < loss("random")
            && loss("graphsage") < loss("random"),
        "{summaries:#?}"
    );
}
