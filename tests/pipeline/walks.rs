//! A synthetic study of movement alone, in a corridor with three rooms.

use std::fs;

use rand::{RngExt, SeedableRng};

use crate::support::Study;

pub const ROOMS: &str = "name,wkt,is_hallway
corridor,\"POLYGON ((0 0, 12 0, 12 2, 0 2, 0 0))\",1
office,\"POLYGON ((0 2, 4 2, 4 7, 0 7, 0 2))\",0
lab,\"POLYGON ((4 2, 8 2, 8 7, 4 7, 4 2))\",0
library,\"POLYGON ((8 2, 12 2, 12 7, 8 7, 8 2))\",0
";

pub const SETTINGS: &str = "\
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

/// Seconds, and x and z in metres. Each person's episode has its own length.
pub fn walk(person: usize, rate: f64) -> Vec<[f64; 3]> {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(person as u64);
    let mut stops = vec![[0.0, 0.6, 1.1]];
    while stops.len() < 60 {
        let x = 4.0 * f64::from(rng.random_range(0..3)) + rng.random_range(1.0..3.0);
        let z = rng.random_range(3.0..6.0);
        for (x, z, wait_s) in [
            (x, 1.1, 0.0),
            (x, z, 0.0),
            (x + 0.4, z, rng.random_range(1.0..6.0)),
            (x, 1.1, 0.0),
        ] {
            let [time_s, from_x, from_z] = stops[stops.len() - 1];
            stops.push([time_s + wait_s + (x - from_x).hypot(z - from_z) / 1.4, x, z]);
        }
    }
    let at = |row: i32| {
        let time_s = f64::from(row) / rate;
        let next = stops.partition_point(|stop| stop[0] <= time_s);
        let from = stops[next - 1];
        let to = stops[next];
        let along = |axis: usize| {
            from[axis] + (to[axis] - from[axis]) * (time_s - from[0]) / (to[0] - from[0])
        };
        [time_s, along(1), along(2)]
    };
    (0..=(rate * (40.0 + 5.0 * person as f64)) as i32)
        .map(at)
        .collect()
}

/// A file for each person, with this header and these rows.
pub fn write_logs(study: &Study, rate: f64, header: &str, row: impl Fn([f64; 3]) -> String) {
    for person in 0..PEOPLE {
        let rows: Vec<String> = walk(person, rate).into_iter().map(&row).collect();
        study.write(
            &format!("logs/P{person}.csv"),
            format!("{header}\n{}\n", rows.join("\n")),
        );
    }
}

/// At 20 Hz.
pub fn study() -> Study {
    let study = Study::empty();
    fs::write(study.path("pipeline.yaml"), SETTINGS).unwrap();
    study.write("rooms.csv", ROOMS);
    write_logs(&study, 20.0, "time,x,y,z", |[time_s, x, z]| {
        format!("{time_s},{x:.4},1.7,{z:.4}")
    });
    study
}
