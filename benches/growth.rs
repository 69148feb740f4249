//! How time and memory grow, on synthetic studies with ten times the logs, ten times the regions and a million episodes.
//!
//! Each stage runs in a process of its own, so that its peak memory is its own. That figure needs Linux.

use std::error::Error;
use std::process::Command;

use vr_surrogate::unstable::{Robots, SyntheticCohort, SyntheticStudy};
use vr_surrogate::{Config, RunOptions, Stage};

const STAGES: [Stage; 7] = [
    Stage::Ingest,
    Stage::Regionize,
    Stage::Calibrate,
    Stage::Simulate,
    Stage::Validate,
    Stage::Policy,
    Stage::Report,
];
const CHILD: &str = "--one-stage";
/// Resampling is cut down alike in every case, which keeps the whole to a few minutes.
const SETTINGS: &str = "synthetic: true
data: data/raw
building: {regions: building/regions.csv, floors: [building/floor1.csv, building/floor2.csv]}
cohorts: {control: {path: logs/control, condition: none}, smoke: {path: logs/smoke, condition: smoke, policy: race}}
rate: {resamples: 10}
transitions: {graphsage: {width: 32, max_epochs: 5, final_epochs: 1}, default: {members: 1, ridges: [3]}}
validate: {generated_rollouts: 10, placebo_splits: 2}
policy: {episodes: 1000, refits: 2, search_episodes: 40, foresight_episodes: 4, sensitivity: {episodes: 100}}
";

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, settings, stage, episodes] = &arguments[..]
        && flag == CHILD
    {
        return one_stage(settings, STAGES[stage.parse::<usize>()?], episodes);
    }
    let filter = arguments
        .iter()
        .find(|argument| !argument.starts_with('-'))
        .map_or("", String::as_str);
    let cases = [
        ("120 logs, 48 regions", 60, 8),
        ("1200 logs, 48 regions", 600, 8),
        ("120 logs, 504 regions", 60, 84),
    ];
    for (index, (name, cohort, bays)) in cases
        .into_iter()
        .enumerate()
        .filter(|(_, case)| case.0.contains(filter))
    {
        let folder = tempfile::tempdir()?;
        let cohorts = vec![
            SyntheticCohort::new("control", cohort, Robots::None),
            SyntheticCohort::new("smoke", cohort, Robots::Race),
        ];
        SyntheticStudy {
            bays,
            cohorts,
            ..SyntheticStudy::demo()
        }
        .write(folder.path(), SETTINGS)?;
        println!("synthetic study, {name}");
        let more_episodes = [(3, 100_000), (3, 1_000_000)]
            .into_iter()
            .filter(|_| index == 0);
        for (stage, episodes) in (0..STAGES.len())
            .map(|stage| (stage, 1000))
            .chain(more_episodes)
        {
            let mut child = Command::new(std::env::current_exe()?);
            if !child
                .arg(CHILD)
                .arg(folder.path().join("pipeline.yaml"))
                .args([stage, episodes].map(|n| n.to_string()))
                .status()?
                .success()
            {
                return Err(format!("{} failed", STAGES[stage].name()).into());
            }
        }
    }
    Ok(())
}

fn one_stage(settings: &str, stage: Stage, episodes: &str) -> Result<(), Box<dyn Error>> {
    let mut options = RunOptions::default();
    options.until = Some(stage);
    options.skip = vec![Stage::Learn];
    let reports = vr_surrogate::run(
        &Config::load(settings, &[&format!("simulate.episodes={episodes}")])?,
        &options,
    )?;
    let report = reports
        .iter()
        .find(|report| report.name == stage)
        .ok_or("the stage has no report")?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak_kb = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .trim()
            .strip_suffix(" kB")?
            .parse::<f64>()
            .ok()
    });
    println!(
        "  {:<10} {:7.2} s {:6.0} MB  {}",
        stage.name(),
        report.seconds,
        peak_kb.unwrap_or(f64::NAN) / 1024.0,
        report.detail.as_deref().unwrap_or_default()
    );
    Ok(())
}
