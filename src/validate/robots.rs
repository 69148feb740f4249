//! Simulated robots beside the recorded ones: first going after held-out participants' recorded tracks, then in
//! generated episodes.

use rayon::prelude::*;

use super::cross_validation::Fold;
use crate::building::PuffShape;
use crate::calibrate::Deployment;
use crate::config::Config;
use crate::error::Result;
use crate::study::{Conduct, Episode, Frame, Study};
use crate::tables::RobotBehaviourRow;
use crate::vocabulary::{Measure, TrackKind};

/// Runs along each recorded track. Only the robots' sight differs between them.
const SHADOW_RUNS: usize = 3;

/// For each cohort that names its policy. All are measured with puffs of one `shape`, the whole study's.
pub fn compare(
    config: &Config,
    study: &Study,
    folds: &[Fold],
    shape: PuffShape,
) -> Result<Vec<RobotBehaviourRow>> {
    let of_cohort =
        |own: &Vec<&Episode>| {
            let Some(deployment) = Deployment::of_cohort(own, study, &config.settings)? else {
                return Ok(Vec::new());
            };
            let mut observed = Conduct::default();
            let mut rows = Vec::new();
            own.iter()
                .for_each(|episode| observed.add(&episode.frames, shape));
            for &paths in TrackKind::ALL {
                let mut simulated = Conduct::default();
                for fold in folds.iter().filter(|fold| fold.fitted.scene.is_some()) {
                    simulate(config, study, fold, own, &deployment, paths, |frames| {
                        simulated.add(frames, shape)
                    })?;
                }
                rows.extend(Measure::ALL.iter().filter(|_| simulated.frames > 0.0).map(
                    |&measure| RobotBehaviourRow {
                        cohort: own[0].cohort.clone(),
                        policy: deployment.name.clone(),
                        paths,
                        measure,
                        observed: observed.get(measure),
                        simulated: simulated.get(measure),
                    },
                ));
            }
            Ok(rows)
        };
    Ok(study
        .cohorts()
        .par_iter()
        .map(of_cohort)
        .collect::<Result<Vec<_>>>()?
        .concat())
}

/// Hands over simulated episodes for those of the cohort who are in this fold.
fn simulate(
    config: &Config,
    study: &Study,
    fold: &Fold,
    own: &[&Episode],
    deployment: &Deployment,
    paths: TrackKind,
    mut take: impl FnMut(&[Frame]),
) -> Result<()> {
    let settings = &config.settings;
    let seed = config
        .seed("robot behaviour")
        .child(&own[0].cohort)
        .nth(fold.number);
    let scenario = fold
        .fitted
        .scenario(study, own[0], settings, seed)
        .with_fleet(deployment.fleet.clone());
    let mut policy = fold.fitted.policy(deployment, &scenario);
    let held_out: Vec<&Episode> = own
        .iter()
        .copied()
        .filter(|episode| episode.fold == fold.number)
        .collect();
    if paths == TrackKind::Recorded {
        for (run, episode) in held_out
            .iter()
            .cycle()
            .take(SHADOW_RUNS * held_out.len())
            .enumerate()
        {
            take(&scenario.shadow(&mut policy, episode, seed.nth(run))?);
        }
    } else {
        let mut environment = scenario.environment();
        for episode in 0..settings.validate.rollouts * held_out.len() {
            take(&environment.record(&mut policy, episode)?);
        }
    }
    Ok(())
}
