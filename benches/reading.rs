//! How fast synthetic Unity logs at 350 Hz are read, hashed and thinned, and in how much memory.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use vr_surrogate::{Config, RunOptions, Stage};

const PEOPLE: usize = 6;
const RATE: usize = 350;
const SETTINGS: &str = "synthetic: true
building: {rooms: rooms.csv}
logs: {up: y, columns: {time: time, position: [pos_x, pos_y, pos_z], shots: null, npcs: null}}
cohorts: {all: {path: logs}}";
const ROOMS: &str = "name,wkt\na,\"POLYGON ((-9 -9, 9 -9, 9 0, -9 0, -9 -9))\"\nb,\"POLYGON ((-9 0, 9 0, 9 9, -9 9, -9 0))\"\n";

/// Returns its bytes.
fn write_log(path: &Path, person: usize, minutes: usize) -> std::io::Result<u64> {
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, "time,pos_x,pos_y,pos_z,rot_x,rot_y,rot_z")?;
    for row in 0..minutes * 60 * RATE {
        let time = row as f32 / RATE as f32;
        let x = (0.11 * time + person as f32).sin();
        let z = (0.17 * time).cos();
        writeln!(
            file,
            "{time},{},{},{},{},{},{}",
            8.0 * x,
            1.7 + 0.02 * z,
            8.0 * z,
            9.0 * x,
            180.0 + 170.0 * z,
            x * z
        )?;
    }
    file.into_inner()?.metadata().map(|metadata| metadata.len())
}

/// As Linux reports it.
fn peak_megabytes() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    Some(
        status
            .split_once("VmHWM:")?
            .1
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()?
            / 1000.0,
    )
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let path = |name: &str| folder.path().join(name);
    fs::create_dir(path("logs"))?;
    fs::write(path("pipeline.yaml"), SETTINGS)?;
    fs::write(path("rooms.csv"), ROOMS)?;
    let mut options = RunOptions::default();
    options.until = Some(Stage::Ingest);
    options.force = true;
    for (people, minutes) in [(1, 3), (1, 30), (PEOPLE, 30)] {
        let bytes = (0..people)
            .map(|person| write_log(&path(&format!("logs/P{person}.csv")), person, minutes));
        let megabytes = bytes.sum::<std::io::Result<u64>>()? as f64 / 1e6;
        let started = Instant::now();
        vr_surrogate::run(&Config::load(path("pipeline.yaml"), &[])?, &options)?;
        let speed = megabytes / started.elapsed().as_secs_f64();
        let peak = peak_megabytes().unwrap_or(f64::NAN);
        println!(
            "{people} × {minutes} minutes, synthetic: {megabytes:.0} MB at {speed:.0} MB/s, with a peak of {peak:.0} MB"
        );
    }
    Ok(())
}
