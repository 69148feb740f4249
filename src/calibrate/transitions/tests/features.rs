//! Tests that the features have their stated values, and know nothing of the future.

use crate::building::Region;
use crate::config::Feature;
use crate::model::transitions::move_features::CandidateMove;
use crate::model::transitions::region_features::{append_network_input, region_feature};
use crate::model::transitions::{Geography, PathHistory, for_each_move, steps_of};
use crate::study::Episode;
use crate::testing::{building_from_connections, synthetic_study};

/// For each move of an episode, all that either model is told about it.
fn features_by_move(geography: &Geography, episode: &Episode) -> Vec<Vec<f32>> {
    let mut by_move = Vec::new();
    for_each_move(geography, &steps_of(episode), |history, _| {
        let mut features = Vec::new();
        append_network_input(Feature::ALL, geography, history, &mut features);
        for &to in geography.candidates(history.current) {
            features.extend(CandidateMove::new(geography, history, to).features());
        }
        by_move.push(features);
    });
    by_move
}

#[test]
fn frames_after_a_move_do_not_reach_its_features() {
    let study = synthetic_study(1, [0.0; 3], 1);
    let geography = Geography::for_study(&study.building);
    let episode = &study.episodes[0];
    let original = features_by_move(&geography, episode);

    for last_kept in [0, 4, 9] {
        // From the end of this visit on, every region shows targets and victims.
        let mut altered_episode = episode.clone();
        let first_altered = episode.visits[last_kept].closing_frame;
        for frame in &mut altered_episode.frames[first_altered..] {
            frame.visible_in = study.building.regions().collect();
            frame.victims_in = study.building.regions().collect();
        }

        let altered = features_by_move(&geography, &altered_episode);
        assert_eq!(original[..=last_kept], altered[..=last_kept]);
        assert_ne!(original[last_kept + 1], altered[last_kept + 1]);
    }
}

#[test]
fn the_papers_features_have_their_stated_values() {
    // Someone has walked halfway along a corridor, and has seen a target at its far end.
    let corridor = building_from_connections(&[(0, 1), (1, 2), (2, 3), (3, 4)]);
    let geography = Geography::for_study(&corridor);
    let mut history = PathHistory::new(&geography);
    history.start(Region(0));
    history.see_target(Region(4));
    history.move_to(Region(1), &geography);
    history.move_to(Region(2), &geography);

    let by_region = |feature| -> Vec<f32> {
        corridor
            .regions()
            .map(|region| region_feature(feature, &geography, &history, region))
            .collect()
    };

    let direction = by_region(Feature::DirectionSimilarity);
    assert_eq!(direction, [0.0, 0.0, 0.0, 1.0, 0.0]);

    let recency = by_region(Feature::Recency);
    assert_eq!(recency, [1.0 / 3.0, 0.5, 1.0, 0.0, 0.0]);

    let nearness_to_target = by_region(Feature::TargetDistance);
    assert_eq!(nearness_to_target, [0.2, 0.25, 1.0 / 3.0, 0.5, 1.0]);
}
