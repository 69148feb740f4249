//! A goal's height must be that of its floor, wherever the robots have been.

use serde_json::json;

use super::same_decisions::{load_config, write_study};
use super::send;
use crate::config::Mobility;
use crate::serve::{Controller, Service};

/// Two places on both floors of the demo building, whose upper floor begins at a height of 12.
const HALL: [f64; 2] = [51.0, 42.0];
const STAIRS: [f64; 2] = [52.5, 60.0];

/// The robots' heights on the two floors.
const GROUND: f64 = 0.5;
const UPSTAIRS: f64 = 14.0;

/// The height of a robot's last goal, after it has been at each of these places and heights. The
/// participant stays in the hall with their head at `head`.
fn last_goal_height(service: &Service, head: f64, way: &[([f64; 2], f64)]) -> f64 {
    let mut controller = Controller::new(service);

    let mut height = f64::NAN;
    for (&([x, y], z), step) in way.iter().zip(0..) {
        let robot = json!({"position": [x, y, z], "sees": false});
        let request = json!({
            "episode": 1,
            "time": 0.5 * f64::from(step),
            "position": [90.0, 45.0, head],
            "robots": [robot, robot],
        });
        let answer = send(&mut controller, &request.to_string());
        height = answer["robots"][0]["goal"][2].as_f64().unwrap();
    }
    height
}

#[test]
fn no_goal_takes_its_height_from_the_stairs() {
    let folder = write_study();
    let config = load_config(&folder, &["robots.delay_s=0"]);
    let service = Service::for_policy(&config, "stairs-chase", Some(Mobility::Multi)).unwrap();

    let below = vec![(HALL, GROUND); 4];
    let above = vec![(HALL, UPSTAIRS); 4];
    let up: Vec<_> = (1..28)
        .map(|step| (STAIRS, f64::from(step) / 2.0))
        .collect();
    let down: Vec<_> = up.iter().rev().copied().collect();
    let head_below = GROUND + 5.0;
    let head_above = UPSTAIRS + 5.0;

    let cases = [
        // It has stood on the goal's floor, and left it by the stairs.
        (head_below, [&below[..], &up, &above].concat(), GROUND),
        (head_above, [&above[..], &down, &below].concat(), UPSTAIRS),
        // It is on the stairs, at a height that counts as the goal's floor.
        (head_below, [&below[..], &up[..22]].concat(), GROUND),
        (head_above, [&above[..], &down[..3]].concat(), UPSTAIRS),
        // It once fell through the floor.
        (
            head_below,
            [&below[..], &[(HALL, -90.0)], &above].concat(),
            GROUND,
        ),
        // It has never stood on the goal's floor.
        (head_below, [&above[..], &down[..6]].concat(), 0.0),
        (head_above, [&below[..], &up[..6]].concat(), 12.0),
    ];
    for (head, way, wanted) in cases {
        assert_eq!(last_goal_height(&service, head, &way), wanted, "{way:?}");
    }
}
