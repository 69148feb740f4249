//! Episodes with seeded faults, beside the same episodes without. Two seconds after each fault, the
//! robots must be doing what they would have done anyway.

use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::{Value, json};

use super::same_decisions::{load_config, write_study};
use super::send;
use crate::seed::{Rng, Seed};
use crate::serve::{Controller, Service};

const RECOVERY_S: f64 = 2.0;
/// Before each fault the scene runs well for this long.
const CALM_S: f64 = 6.0;
const FAULTS_IN_AN_EPISODE: usize = 8;
/// In feet a second. That is slow enough to stay within the corridor for a whole episode.
const WALKING_SPEED: f64 = 1.5;

#[derive(Debug, Clone, Copy)]
enum Fault {
    /// The tracker reports this position.
    LostTracking(&'static str),
    /// For half a second it reports a far room.
    Glitch,
    /// The scene is played again.
    Restart,
    Dropped,
    Repeated,
    /// After each frame comes one from the past.
    Late,
    /// Several frames from the past come in a row.
    LateBurst,
}

const FAULTS: [Fault; 9] = [
    Fault::LostTracking("[0, 0, 0]"),
    Fault::LostTracking("[NaN, NaN, NaN]"),
    Fault::LostTracking("[-40, 300, 4]"),
    Fault::Glitch,
    Fault::Restart,
    Fault::Dropped,
    Fault::Repeated,
    Fault::Late,
    Fault::LateBurst,
];

/// A participant who walks east along the lower corridor, reported to two servers. One is spared
/// every fault, and gets a new name for each playthrough.
struct Scene<'a> {
    troubled: Controller<'a>,
    spared: Controller<'a>,
    playthrough: usize,
    step_s: f64,
    frames: u32,
}

impl Scene<'_> {
    fn time_s(&self) -> f64 {
        f64::from(self.frames) * self.step_s
    }

    /// Sends the next frame, and returns how far apart the two servers then put a robot's goal.
    /// `None` if the troubled one got no frame.
    fn play_frame(&mut self, fault: Option<Fault>, rng: &mut Rng) -> Option<f64> {
        self.frames += 1;
        let time_s = self.time_s();
        let wanted = send(&mut self.spared, &walking(self.playthrough, time_s));

        let sound = walking(0, time_s);
        let requests = match fault {
            None | Some(Fault::Restart) => vec![sound],
            Some(Fault::LostTracking(position)) => vec![request(0, time_s, position)],
            Some(Fault::Glitch) => vec![request(0, time_s, "[165, 15, 18]")],
            Some(Fault::Dropped) => vec![],
            Some(Fault::Repeated) => vec![sound; 3],
            Some(Fault::Late) => vec![sound, walking(0, time_s - rng.random_range(0.1..CALM_S))],
            Some(Fault::LateBurst) => {
                let ages_s = [5.0, 4.5, 4.0, 3.5];
                ages_s.map(|age_s| walking(0, time_s - age_s)).into()
            }
        };

        let mut answer = None;
        for request in requests {
            answer = Some(send(&mut self.troubled, &request));
        }
        answer.map(|answer| distance_between_goals(&answer, &wanted))
    }

    /// Plays so many seconds, and returns the greatest distance between the goals.
    fn play(&mut self, seconds: f64, fault: Option<Fault>, rng: &mut Rng) -> f64 {
        let mut farthest = 0.0_f64;
        for _ in 0..(seconds / self.step_s).ceil() as usize {
            farthest = farthest.max(self.play_frame(fault, rng).unwrap_or(0.0));
        }
        farthest
    }

    /// The same for one fault, from its start to its end.
    fn suffer(&mut self, fault: Fault, rng: &mut Rng) -> f64 {
        let seconds = match fault {
            Fault::Glitch => 0.5,
            Fault::LateBurst => self.step_s,
            Fault::Restart => {
                self.playthrough += 1;
                self.frames = 0;
                0.0
            }
            _ => rng.random_range(0.1..3.0),
        };
        self.play(seconds, Some(fault), rng)
    }
}

/// The lower floor's robot stands in the corridor, and sees the participant.
fn request(episode: usize, time_s: f64, position: &str) -> String {
    let robots = json!([
        {"position": [40, 44, 4], "sees": true},
        {"position": [54, 45, 18], "sees": false},
    ]);
    format!(r#"{{"episode":{episode},"time":{time_s},"position":{position},"robots":{robots}}}"#)
}

fn walking(episode: usize, time_s: f64) -> String {
    let x = 60.0 + WALKING_SPEED * time_s;
    request(episode, time_s, &format!("[{x}, 44, 4]"))
}

fn distance_between_goals(answer: &Value, other: &Value) -> f64 {
    let [goal, other_goal] = [answer, other].map(|answer| {
        serde_json::from_value::<[f64; 3]>(answer["robots"][0]["goal"].clone()).unwrap()
    });
    f64::hypot(goal[0] - other_goal[0], goal[1] - other_goal[1])
}

#[test]
fn the_robots_recover_from_every_fault_within_two_seconds() {
    let folder = write_study();
    let config = load_config(&folder, &["robots.delay_s=0"]);

    // `follow` remembers nothing. `race` aims 5 s ahead by the last seconds of the track, so frames
    // that were dropped may leave it three cells out.
    for (policy, tolerance) in [("follow", 0.0), ("race", 9.0)] {
        let service = Service::for_policy(&config, policy, None).unwrap();

        for episode in 0..30 {
            let rng = &mut Seed(1).nth(episode).rng();
            let mut scene = Scene {
                troubled: Controller::new(&service),
                spared: Controller::new(&service),
                playthrough: 0,
                step_s: [0.5, 0.125, 1.0 / 64.0][episode % 3],
                frames: 0,
            };
            assert_eq!(scene.play(CALM_S, None, rng), 0.0);

            for _ in 0..FAULTS_IN_AN_EPISODE {
                let fault = *FAULTS.choose(rng).unwrap();
                let context = format!("{policy} in episode {episode}, {fault:?}");

                // Without news the goal stays where it was, which is never far behind.
                let meanwhile = scene.suffer(fault, rng);
                assert!(meanwhile <= 15.0, "{context}: {meanwhile} during it");

                scene.play(RECOVERY_S - scene.step_s, None, rng);
                let afterwards = scene.play(CALM_S - RECOVERY_S + scene.step_s, None, rng);
                assert!(afterwards <= tolerance, "{context}: {afterwards} after it");
            }
        }
    }
}

#[test]
fn a_scene_that_is_played_again_gets_the_orders_of_a_new_episode() {
    let folder = write_study();
    let config = load_config(&folder, &[]);

    for policy in ["race", "pursue", "round"] {
        let service = Service::for_policy(&config, policy, None).unwrap();

        for first_run_s in [3, 20, 70] {
            let mut controller = Controller::new(&service);
            for time_s in 0..=first_run_s {
                send(&mut controller, &walking(0, time_s.into()));
            }

            // The second run outlasts the first.
            for step in 0..150 {
                let time_s = 0.5 * f64::from(step);
                let again = send(&mut controller, &walking(0, time_s));
                let new = send(&mut controller, &walking(1, time_s));

                assert_eq!(again.get("late").is_some(), step < 2);
                assert_eq!(again.get("restarted").is_some(), step == 2);
                assert!(step < 2 || again["robots"] == new["robots"], "{again}");
            }
        }
    }
}
