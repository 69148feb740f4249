//! A synthetic study of movement alone: people walk along a corridor and in and out of three rooms.
//!
//! Lengths are in metres. As in Unity, y is up, so the floor is the plane of x and z.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::Study;

pub const ROOMS: &str = "name,wkt,is_hallway
corridor,\"POLYGON ((0 0, 12 0, 12 2, 0 2, 0 0))\",1
office,\"POLYGON ((0 2, 4 2, 4 7, 0 7, 0 2))\",0
lab,\"POLYGON ((4 2, 8 2, 8 7, 4 7, 4 2))\",0
library,\"POLYGON ((8 2, 12 2, 12 7, 8 7, 8 2))\",0
";

const SETTINGS: &str = "\
synthetic: true
data: data/raw
out: out
building: {rooms: rooms.csv}
logs:
  up: y
  columns: {time: time, position: [x, y, z], shots: null, npcs: null}
cohorts:
  all: {path: logs}
folds: {count: 3}
rate: {resamples: 10}
transitions:
  graphsage: {width: 8, max_epochs: 3, final_epochs: 1}
  default: {members: 1, epochs: 5, ridges: [3]}
validate: {rollouts: 3, generated_rollouts: 5}
";

pub const PEOPLE: usize = 6;
/// The rows a second and the header of the plain logs.
pub const RATE_HZ: f64 = 20.0;
pub const HEADER: &str = "time,x,y,z";

/// Metres a second.
const SPEED: f64 = 1.4;
const ROOM_WIDTH: f64 = 4.0;
/// People walk along the corridor at this z.
const CORRIDOR_Z: f64 = 1.1;

/// Where a person is at some time.
#[derive(Clone, Copy)]
pub struct Pose {
    pub time_s: f64,
    pub x: f64,
    pub z: f64,
}

/// The corners of a person's route, which is longer than any episode.
fn route(person: usize) -> Vec<Pose> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(person as u64);
    let mut route = vec![Pose {
        time_s: 0.0,
        x: 0.6,
        z: CORRIDOR_Z,
    }];

    while route.len() < 60 {
        let room = rng.random_range(0..3);
        let x = ROOM_WIDTH * f64::from(room) + rng.random_range(1.0..3.0);
        let z = rng.random_range(3.0..6.0);
        let linger_s = rng.random_range(1.0..6.0);

        // Along the corridor, into the room, slowly a step aside, and out again.
        walk_to(&mut route, x, CORRIDOR_Z, 0.0);
        walk_to(&mut route, x, z, 0.0);
        walk_to(&mut route, x + 0.4, z, linger_s);
        walk_to(&mut route, x, CORRIDOR_Z, 0.0);
    }
    route
}

/// Adds a straight leg to a route. It takes `extra_s` longer than it would at walking speed.
fn walk_to(route: &mut Vec<Pose>, x: f64, z: f64, extra_s: f64) {
    let from = route[route.len() - 1];
    let distance = (x - from.x).hypot(z - from.z);
    let time_s = from.time_s + extra_s + distance / SPEED;
    route.push(Pose { time_s, x, z });
}

/// Interpolates linearly between the corners of a route.
fn pose_at(route: &[Pose], time_s: f64) -> Pose {
    let next = route.partition_point(|corner| corner.time_s <= time_s);
    let from = route[next - 1];
    let to = route[next];

    let elapsed_s = time_s - from.time_s;
    let leg_s = to.time_s - from.time_s;
    Pose {
        time_s,
        x: from.x + (to.x - from.x) * elapsed_s / leg_s,
        z: from.z + (to.z - from.z) * elapsed_s / leg_s,
    }
}

/// A person's episode, sampled at `rate_hz`. Each person's lasts 5 s longer than the one before.
pub fn walk(person: usize, rate_hz: f64) -> Vec<Pose> {
    let route = route(person);
    let length_s = 40.0 + 5.0 * person as f64;
    let last_row = (rate_hz * length_s) as i32;

    (0..=last_row)
        .map(|row| pose_at(&route, f64::from(row) / rate_hz))
        .collect()
}

/// Writes a log for each person: `header`, and then the text that `row` gives for each pose.
pub fn write_logs(study: &Study, rate_hz: f64, header: &str, row: impl Fn(Pose) -> String) {
    for person in 0..PEOPLE {
        let rows: Vec<String> = walk(person, rate_hz).into_iter().map(&row).collect();
        let log = format!("{header}\n{}\n", rows.join("\n"));
        study.write(&format!("logs/P{person}.csv"), log);
    }
}

/// The study with plain logs.
pub fn study() -> Study {
    let study = Study::empty();
    study.write_settings(SETTINGS);
    study.write("rooms.csv", ROOMS);
    write_logs(&study, RATE_HZ, HEADER, |Pose { time_s, x, z }| {
        format!("{time_s},{x:.4},1.7,{z:.4}")
    });
    study
}
