//! These tests drive the controller directly, without a socket. Those in `same_decisions` set it
//! against the simulator, and those in `recovery` play whole episodes with faults. Those here send
//! it single frames that are lost, late or malformed.

mod heights;
mod monitor;
mod recovery;
mod same_decisions;

use proptest::prelude::*;
use proptest::sample::Index;
use serde_json::{Value, json};

use super::Controller;
use crate::regionize::RegionTracker;
use crate::study::distinct;
use crate::testing::{seeded_proptest_config, synthetic_study};
use crate::unstable::fuzz;

/// A frame in the demo building. The participant is at `x` on the lower floor, and each floor has a
/// robot that does not see them.
fn frame(episode: &str, time_s: f64, x: f64) -> String {
    let request = json!({
        "episode": episode,
        "time": time_s,
        "position": [x, 45.0, 4.0],
        "robots": [
            {"position": [54.0, 45.0, 4.0], "sees": false},
            {"position": [54.0, 45.0, 18.0], "sees": false},
        ],
    });
    request.to_string()
}

/// Sends a request, and returns the answer.
fn send(controller: &mut Controller, request: &str) -> Value {
    let (_, answer) = controller.answer(request.as_bytes());
    answer
}

#[test]
fn a_follower_finds_the_visits_that_the_logs_are_cut_into() {
    let study = synthetic_study(4, [0.0; 3], 1);
    let rules = Default::default();

    for episode in &study.episodes {
        let mut follower = RegionTracker::default();
        let mut entered = Vec::new();
        // The last frame only closes the last visit.
        for frame in &episode.frames[..episode.frames.len() - 1] {
            entered.extend(follower.observe(frame.region, frame.time_s, &study.building, &rules));
        }

        let visited: Vec<_> = episode.visits.iter().map(|visit| visit.region).collect();
        assert_eq!(entered, visited);
    }
}

/// Sends one episode to both controllers, and all kinds of other frames to the `troubled` one.
fn assert_troubles_change_nothing(clean: &mut Controller, troubled: &mut Controller) {
    let mut goals = Vec::new();

    for step in 0..60 {
        let time_s = 0.5 * f64::from(step);
        let request = frame("a", time_s, 50.0 + 2.0 * f64::from(step));
        let expected = send(clean, &request);

        // The frame itself, and then a repeat of it.
        assert_eq!(send(troubled, &request), expected);
        assert_eq!(send(troubled, &request), expected);

        let late = send(troubled, &frame("a", time_s - 3.0, 170.0));
        assert_eq!(late["late"], true);
        assert_eq!(late["robots"], expected["robots"]);

        let wildly_timed = send(troubled, &frame("a", 1e300, 170.0));
        assert_eq!(wildly_timed["robots"], expected["robots"]);

        // Once the episode is under way, more other episodes come than can be remembered.
        if step > 0 {
            for stranger in 0..40 {
                let foreign = frame(&format!("{step} {stranger}"), 0.0, -1e300);
                assert_eq!(send(troubled, &foreign)["off_plan"], true);
            }
        }

        goals.push(expected["robots"][0]["goal"].to_string());
    }

    assert!(distinct(goals).len() > 10);
}

#[test]
fn late_repeated_wild_and_foreign_frames_leave_an_episode_as_it_was() {
    fuzz::with_controller(|clean| {
        fuzz::with_controller(|troubled| assert_troubles_change_nothing(clean, troubled));
    });
}

#[test]
fn lost_frames_are_made_up_and_an_endless_episode_is_refused() {
    fuzz::with_controller(|controller| {
        let mut answer_at = |time_s: f64, x: f64| send(controller, &frame("a", time_s, x));

        let first = answer_at(0.0, 54.0);
        assert_eq!(answer_at(20.0, 120.0)["robots"][0]["goal"][0], 120.0);

        // After a long silence, only the second frame counts.
        assert_ne!(answer_at(900.0, 54.0)["robots"], first["robots"]);
        assert_eq!(answer_at(900.5, 54.0)["robots"], first["robots"]);

        let refusal = (1..1000)
            .map(|step| answer_at(900.0 + 50.0 * f64::from(step), 54.0))
            .find(|answer| answer.get("error").is_some())
            .unwrap();
        assert!(refusal["error"].as_str().unwrap().contains("begin another"));
    });
}

#[test]
fn a_position_that_is_not_finite_in_any_spelling_is_lost_tracking() {
    let spellings = [
        "NaN",
        "-Infinity",
        "inf",
        "-nan(ind)",
        "∞",
        "1e999",
        "null",
        r#""NaN""#,
    ];

    // The name shows that text stays as it is.
    let name = r#"a\" NaN, "#;
    fuzz::with_controller(|controller| {
        let before = send(controller, &frame(name, 0.0, 91.0));

        for (spelling, step) in spellings.into_iter().zip(1..) {
            let request = frame(name, f64::from(step), 91.0).replace("91.0", spelling);
            let answer = send(controller, &request);

            assert_eq!(answer["off_plan"], true, "{spelling}: {answer}");
            assert_eq!(answer["episode"], name);
            assert_eq!(answer["robots"], before["robots"]);
        }
    });
}

#[test]
fn robots_wait_for_a_participant_who_has_not_been_found_yet() {
    fuzz::with_controller(|controller| {
        let waiting = send(controller, &frame("a", 0.0, -500.0));
        assert_eq!(waiting["robots"][0]["speed"], 0.0);

        let found = send(controller, &frame("a", 3.0, 120.0));
        assert_eq!(found["robots"][0]["goal"][0], 120.0);
    });
}

#[test]
fn a_jump_is_believed_once_it_has_lasted_a_second() {
    fuzz::with_controller(|controller| {
        let mut answer_at = |time_s: f64, x: f64| send(controller, &frame("a", time_s, x));
        let before = answer_at(0.0, 54.0);

        for time_s in [0.5, 1.0] {
            let doubted = answer_at(time_s, 135.0);
            assert_eq!(doubted["jump"], true);
            assert_eq!(doubted["robots"], before["robots"]);
        }

        // The jump is no heading, so the robot never aims past them.
        for step in 3..12 {
            let believed = answer_at(0.5 * f64::from(step), 135.0);
            assert!(believed.get("jump").is_none());
            assert_eq!(believed["robots"][0]["goal"][0], 135.0);
        }
    });
}

#[test]
fn a_bad_request_is_told_why() {
    let good = frame("a", 1.0, 54.0);
    let with_third_robot = good.replace("}]}", r#"},{"position":[1,2,3]}]}"#);
    let with_unknown_region = good.replace(r#""time""#, r#""region":77,"time""#);
    let cases = [
        (good[..30].to_owned(), "not JSON"),
        (good.clone() + &" ".repeat(20_000), "larger than the limit"),
        ("[]".into(), "JSON object"),
        (good.replace(r#""a""#, "null"), "`episode` must be"),
        (good.replace("1.0", r#""1""#), "`time` must be"),
        (good.replacen("54.0,45.0,", "", 1), "`position` must be"),
        (good.replacen(",4.0]", "]", 1), "three numbers"),
        (good.replace("false", r#""no""#), "needs `sees`"),
        (good.replace("1.0", "NaN"), "`time` must be a finite"),
        (
            good.replace("18.0", "-Infinity"),
            "of robot 2 is not finite",
        ),
        (good.replace("1.0", "NaNs"), "not JSON"),
        (with_third_robot, "is for 2 robots"),
        (with_unknown_region, "no open region 77"),
    ];

    for (request, reason) in cases {
        fuzz::with_controller(|controller| {
            let answer = send(controller, &request);

            let error = answer["error"].as_str().unwrap_or_default();
            assert!(error.contains(reason), "{reason}: {answer}");
        });
    }
}

/// A few places in a file, each with a byte to put there that means something in JSON.
fn byte_edits() -> impl Strategy<Value = Vec<(Index, u8)>> {
    let byte = prop::sample::select(&b"0199,.e-\"[]{}\n"[..]);
    prop::collection::vec((any::<Index>(), byte), 1..6)
}

proptest! {
    #![proptest_config(seeded_proptest_config())]

    #[test]
    fn no_damage_stops_the_controller(edits in byte_edits()) {
        let mut bytes = include_bytes!("../../../fuzz/seeds/frames.jsonl").to_vec();
        for (place, byte) in edits {
            *place.get_mut(&mut bytes) = byte;
        }

        fuzz::datagrams(&bytes);
    }
}
