//! Throughput of each hot path, on the public study if the shared folder has `vr-study`, and
//! on the synthetic demo if not.

#[path = "../tests/pipeline/support/shared_folder.rs"]
mod shared_folder;

use std::path::Path;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use vr_surrogate::{Config, RunOptions, Stage};

fn main() -> vr_surrogate::Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let shared = shared_folder::path().join("vr-study/data");
    let (name, config) = if shared.is_dir() {
        let given_paths = [
            "policy.paths=../published_paths.csv",
            "traces.cases={}",
            "traces.sites={}",
        ];
        (
            "public study",
            Config::load(root.join("studies/annsim26.yaml"), &given_paths)?.with_data(shared),
        )
    } else {
        (
            "synthetic demo",
            Config::load(root.join("pipeline.yaml"), &[])?,
        )
    };
    let config = config.with_out(Path::new(env!("CARGO_TARGET_TMPDIR")).join(name));
    let mut options = RunOptions::default();
    options.until = Some(Stage::Calibrate);
    vr_surrogate::run(&config, &options)?;

    let brief = Duration::from_secs(1);
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(brief / 2)
        .measurement_time(2 * brief)
        .configure_from_args();
    let mut group = criterion.benchmark_group(name);
    vr_surrogate::unstable::workloads::each(&config, &mut |name, units, work| {
        group
            .sampling_mode(SamplingMode::Flat)
            .throughput(Throughput::Elements(units as u64));
        group.bench_function(name, |bencher| bencher.iter(work));
    })?;
    group.finish();
    Ok(())
}
