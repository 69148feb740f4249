//! The throughput of each hot path, measured by criterion.
//!
//! It uses the public study if the shared folder has `vr-study`, and the synthetic demo if not.

#[path = "../tests/pipeline/support/shared_folder.rs"]
mod shared_folder;

use std::path::Path;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use vr_surrogate::unstable::workloads;
use vr_surrogate::{Config, Result, RunOptions, Stage};

/// The name and the settings of the study to measure on.
fn choose_study() -> Result<(&'static str, Config)> {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR"));
    let public_data = shared_folder::path().join("vr-study/data");

    if !public_data.is_dir() {
        let config = Config::load(repository.join("pipeline.yaml"), &[])?;
        return Ok(("synthetic demo", config));
    }

    let overrides = [
        "policy.paths=../published_paths.csv",
        "traces.cases={}",
        "traces.sites={}",
    ];
    let config = Config::load(repository.join("studies/annsim26.yaml"), &overrides)?;
    Ok(("public study", config.with_data(public_data)))
}

fn main() -> Result<()> {
    let (study_name, config) = choose_study()?;
    let config = config.with_out(Path::new(env!("CARGO_TARGET_TMPDIR")).join(study_name));

    // The workloads start from a calibrated study.
    let mut options = RunOptions::default();
    options.until = Some(Stage::Calibrate);
    vr_surrogate::run(&config, &options)?;

    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();

    let mut group = criterion.benchmark_group(study_name);
    workloads::each(&config, &mut |name, units, work| {
        group.sampling_mode(SamplingMode::Flat);
        group.throughput(Throughput::Elements(units as u64));
        group.bench_function(name, |bencher| bencher.iter(work));
    })?;
    group.finish();
    Ok(())
}
