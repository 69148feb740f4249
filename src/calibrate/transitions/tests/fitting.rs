//! Tests of how the models are fitted and scored.

use std::sync::Arc;

use crate::calibrate::transitions::fit::{ValidationSplit, fit};
use crate::calibrate::transitions::held_out::predict_fold;
use crate::calibrate::transitions::score_tables::summaries;
use crate::calibrate::transitions::scoring::MoveScores;
use crate::config::{MoveChoice, TransitionKind, TransitionSettings};
use crate::model::transitions::{DrawnPaths, Geography, Walker};
use crate::seed::Seed;
use crate::testing::{assert_close, synthetic_study};

#[test]
fn a_tie_counts_as_its_chance_of_being_right() {
    // One move goes to a candidate that tied for the top, and one to the least likely.
    let mut scores = MoveScores::default();
    scores.add_move(&[0.4, 0.4, 0.2], 1);
    scores.add_move(&[0.4, 0.4, 0.2], 2);

    assert_eq!(scores.accuracy(), 0.25);
    assert_close(scores.log_loss(), -(0.08_f64).ln() / 2.0, 1e-6);
}

#[test]
fn the_validation_fold_is_the_one_after_the_test_fold() {
    let study = synthetic_study(5, [0.0; 3], 1);

    for (test_fold, next_fold) in [(1, 2), (4, 0)] {
        let episodes = study.select(|episode| episode.fold != test_fold);
        let split = ValidationSplit::new(&episodes, Some(test_fold));

        for episode in split.validation {
            assert_eq!(episode.fold, next_fold);
        }
        for episode in split.training {
            assert_ne!(episode.fold, next_fold);
        }
    }
}

#[test]
fn the_default_model_learns_the_synthetic_agents_rule() {
    let study = synthetic_study(15, [0.0; 3], 1);
    let geography = Arc::new(Geography::for_study(&study.building));
    let training = study.select(|episode| episode.fold != 0);
    let mut settings = TransitionSettings::default();
    settings.graphsage.max_epochs = 10;

    let fit_kind = |kind| fit(kind, &geography, &training, Some(0), &settings, Seed(1));
    let (default, _) = fit_kind(TransitionKind::Default);
    let (network, _) = fit_kind(TransitionKind::Graphsage);

    let rows = summaries(&predict_fold(&study, 0, &default, &network));
    let log_loss = |model: &str| {
        let all_moves = rows.iter().find(|row| row.model == model).unwrap();
        all_moves.log_loss
    };

    // The agents avoid where they have been, which no chain of second order can know.
    assert!(log_loss("default") < log_loss("markov") - 0.05, "{rows:#?}");
    assert!(log_loss("markov") < log_loss("random"), "{rows:#?}");
    assert!(log_loss("graphsage") < log_loss("random"), "{rows:#?}");
}

#[test]
fn a_path_that_is_drawn_bit_by_bit_is_the_path_drawn_whole() {
    let study = synthetic_study(3, [0.0; 3], 1);
    let geography = Arc::new(Geography::for_study(&study.building));
    let mut settings = TransitionSettings::default();
    settings.default.epochs = 2;
    let episodes = study.all_episodes();
    let (model, _) = fit(
        TransitionKind::Default,
        &geography,
        &episodes,
        None,
        &settings,
        Seed(1),
    );
    let model = Arc::new(model);

    let paths = DrawnPaths::new(model.clone(), 5, 100, Seed(2));
    let mut walker = Walker::new(&model, MoveChoice::Sampling);
    for episode in 0..5 {
        let whole = walker.draw_path(Seed(2).nth(episode), 100);

        assert!(paths.beginning(episode, 10).len() < 50);
        assert_eq!(paths.regions(episode).collect::<Vec<_>>(), whole);
        assert_eq!(paths.beginning(episode + 5, 1000), whole);
    }
}
