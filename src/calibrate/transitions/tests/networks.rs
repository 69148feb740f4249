//! Tests of both models' gradients against finite differences, and of the network's fast forward
//! pass against a plain one.

use rand::RngExt;

use crate::building::Region;
use crate::calibrate::transitions::graphsage_loss::{BatchRunner, move_examples};
use crate::calibrate::transitions::hybrid_logit_training::{
    add_gradient, evaluate, moves_with_choice,
};
use crate::calibrate::transitions::scoring::ByDifficulty;
use crate::config::Feature;
use crate::model::transitions::graphsage::{Dropout, Graphsage, GraphsagePass};
use crate::model::transitions::hybrid_logit::HybridLogit;
use crate::model::transitions::region_features::{append_network_input, region_feature};
use crate::model::transitions::{Geography, PathHistory, for_each_move, steps_of};
use crate::nn::{Dense, MlpPass};
use crate::seed::Seed;
use crate::testing::{assert_close, assert_gradient, synthetic_study};

fn randomise(weights: &mut [f32]) {
    let mut rng = Seed(1).rng();
    weights.fill_with(|| rng.random_range(-0.5..0.5));
}

/// A small network on all the features, with random weights.
fn random_network() -> Graphsage {
    let mut network = Graphsage::new(Feature::ALL, 16);
    randomise(&mut network.weights);
    network
}

#[test]
fn the_networks_gradient_passes_the_finite_difference_test() {
    let study = synthetic_study(1, [0.0; 3], 1);
    let geography = Geography::for_study(&study.building);
    let examples = move_examples(&geography, Feature::ALL, &study.all_episodes());
    let batch: Vec<_> = examples.iter().take(8).collect();

    let move_weights = ByDifficulty {
        hard: 1.3,
        easy: 0.7,
    };
    let loss_and_gradient = |network: &Graphsage| {
        // The same seed gives the same dropout on every call.
        let dropout = Some(Dropout {
            rate: 0.1,
            rng: &mut Seed(2).rng(),
        });
        let mut runner = BatchRunner::default();
        let mut gradient = vec![0.0; network.weights.len()];
        let loss = runner.loss_and_gradient(network, &batch, move_weights, dropout, &mut gradient);
        (loss, gradient)
    };

    let network = random_network();
    let (_, gradient) = loss_and_gradient(&network);

    assert_gradient(&network.layout, &network.weights, &gradient, |weights| {
        let mut moved = network.clone();
        moved.weights = weights;
        let (loss, _) = loss_and_gradient(&moved);
        loss
    });
}

#[test]
fn the_default_models_gradient_passes_the_finite_difference_test() {
    let study = synthetic_study(1, [0.0; 3], 1);
    let geography = Geography::for_study(&study.building);
    let moves = moves_with_choice(&geography, &study.all_episodes());

    let mut model = HybridLogit::new(&geography, 8);
    randomise(&mut model.weights);
    let mut gradient = vec![0.0; model.weights.len()];
    add_gradient(&model, &moves, &mut MlpPass::default(), &mut gradient);

    assert_gradient(&model.layout, &model.weights, &gradient, |weights| {
        let mut moved = model.clone();
        moved.weights = weights;
        evaluate(&moved, &moves).loss
    });
}

#[test]
fn the_pruned_batched_pass_equals_a_plain_one_over_the_whole_graph() {
    let study = synthetic_study(1, [0.0; 3], 1);
    let geography = Geography::for_study(&study.building);
    let network = random_network();

    let mut fields = Vec::new();
    let mut input = Vec::new();
    let mut expected = Vec::new();
    for_each_move(&geography, &steps_of(&study.episodes[0]), |history, _| {
        fields.push(geography.receptive_field(history.current));
        append_network_input(Feature::ALL, &geography, history, &mut input);
        expected.extend(plain_scores(&network, &geography, history));
    });

    // The test would show little if no field left any region out.
    let region_count = study.building.region_count();
    assert!(
        fields
            .iter()
            .any(|field| field.regions.len() < region_count)
    );

    let mut pass = GraphsagePass::default();
    network.forward(&fields, &input, None, &mut pass);
    assert_eq!(pass.scores.len(), expected.len());
    for (&fast, plain) in pass.scores.iter().zip(expected) {
        assert_close(fast.into(), plain, 1e-5);
    }
}

/// The candidates' scores by the paper's description, over every region and in double precision.
fn plain_scores(network: &Graphsage, geography: &Geography, history: &PathHistory) -> Vec<f64> {
    let building = &geography.building;

    let mut vectors: Vec<Vec<f64>> = Vec::new();
    for region in building.regions() {
        let features = network.features.iter();
        let values = features.map(|&feature| region_feature(feature, geography, history, region));
        vectors.push(values.map(f64::from).collect());
    }

    for depth in 0..network.graph_layers.len() {
        vectors = building
            .regions()
            .map(|region| plain_graph_layer(network, depth, geography, &vectors, region))
            .collect();
    }

    let mut scores = Vec::new();
    for candidate in geography.candidates(history.current) {
        let mut hidden = plain_dense(network, &network.head_hidden, &vectors[candidate.index()]);
        for value in &mut hidden {
            *value = value.max(0.0);
        }
        scores.push(plain_dense(network, &network.head_output, &hidden)[0]);
    }
    scores
}

/// One region's output from the graph layer at `depth`, given every region's input.
fn plain_graph_layer(
    network: &Graphsage,
    depth: usize,
    geography: &Geography,
    inputs: &[Vec<f64>],
    region: Region,
) -> Vec<f64> {
    let own = &inputs[region.index()];
    let around = [geography.building.neighbours(region), &[region]].concat();

    // The region's own vector, beside the mean over itself and its neighbours.
    let means = (0..own.len()).map(|i| {
        let total: f64 = around.iter().map(|other| inputs[other.index()][i]).sum();
        total / around.len() as f64
    });
    let concatenated: Vec<f64> = own.iter().copied().chain(means).collect();

    let dense = plain_dense(network, &network.graph_layers[depth], &concatenated);
    let length = dense.iter().map(|value| value * value).sum::<f64>().sqrt();

    let mut output = Vec::new();
    for (i, value) in dense.iter().enumerate() {
        let unit = value / length;
        let elu = if unit > 0.0 { unit } else { unit.exp_m1() };
        let residual = if depth > 0 { own[i] } else { 0.0 };
        output.push(elu + residual);
    }
    output
}

/// `input · W + b` for one of the network's dense layers.
fn plain_dense(network: &Graphsage, layer: &Dense, input: &[f64]) -> Vec<f64> {
    let matrix = &network.weights[layer.matrix.clone()];
    let bias = &network.weights[layer.bias.clone()];

    let mut output: Vec<f64> = bias.iter().copied().map(f64::from).collect();
    for (value, row) in input.iter().zip(matrix.chunks(layer.outputs)) {
        for (sum, &weight) in output.iter_mut().zip(row) {
            *sum += value * f64::from(weight);
        }
    }
    output
}
