//! How fast synthetic Unity logs at 350 Hz are read, hashed and thinned, and in how much memory.

mod memory;

use std::error::Error;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use vr_surrogate::{Config, RunOptions, Stage};

const ROWS_A_SECOND: usize = 350;

const SETTINGS: &str = "\
synthetic: true
building: {rooms: rooms.csv}
logs: {up: y, columns: {time: time, position: [pos_x, pos_y, pos_z], shots: null, npcs: null}}
cohorts: {all: {path: logs}}";

const ROOMS: &str = "\
name,wkt
a,\"POLYGON ((-9 -9, 9 -9, 9 0, -9 0, -9 -9))\"
b,\"POLYGON ((-9 0, 9 0, 9 9, -9 9, -9 0))\"
";

/// Writes the log of a person who loops through both rooms, and gives its size in bytes.
fn write_log(path: &Path, person: usize, minutes: usize) -> io::Result<u64> {
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, "time,pos_x,pos_y,pos_z,rot_x,rot_y,rot_z")?;

    for row in 0..minutes * 60 * ROWS_A_SECOND {
        let time = row as f32 / ROWS_A_SECOND as f32;
        let slow_wave = (0.11 * time + person as f32).sin();
        let fast_wave = (0.17 * time).cos();

        let x = 8.0 * slow_wave;
        let height = 1.7 + 0.02 * fast_wave;
        let z = 8.0 * fast_wave;
        let pitch = 9.0 * slow_wave;
        let yaw = 180.0 + 170.0 * fast_wave;
        let roll = slow_wave * fast_wave;
        writeln!(file, "{time},{x},{height},{z},{pitch},{yaw},{roll}")?;
    }

    let file = file.into_inner()?;
    Ok(file.metadata()?.len())
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let settings = folder.path().join("pipeline.yaml");
    let logs = folder.path().join("logs");
    fs::create_dir(&logs)?;
    fs::write(&settings, SETTINGS)?;
    fs::write(folder.path().join("rooms.csv"), ROOMS)?;

    let mut options = RunOptions::default();
    options.until = Some(Stage::Ingest);
    options.force = true;

    // The peak of memory never falls, so the cases go from small to large.
    for (people, minutes) in [(1, 3), (1, 30), (6, 30)] {
        let mut bytes = 0;
        for person in 0..people {
            bytes += write_log(&logs.join(format!("P{person}.csv")), person, minutes)?;
        }
        let megabytes = bytes as f64 / 1e6;

        let started = Instant::now();
        vr_surrogate::run(&Config::load(&settings, &[])?, &options)?;
        let speed = megabytes / started.elapsed().as_secs_f64();

        let peak = memory::peak_kilobytes().unwrap_or(f64::NAN) / 1000.0;
        println!(
            "{people} × {minutes} minutes, synthetic: {megabytes:.0} MB at {speed:.0} MB/s, \
             with a peak of {peak:.0} MB"
        );
    }
    Ok(())
}
