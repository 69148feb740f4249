//! Sets the behaviour of simulated robots beside that of the recorded ones, by such measures as
//! their time in sight of the participant, their distance, and the exposure that they cause.
//!
//! The robots are simulated in two ways, both cross-validated. Going after the recorded tracks of
//! held-out participants tests the robots' model alone. Generated episodes test it together with
//! the model of the participant.

use rayon::prelude::*;

use super::cross_validation::Fold;
use crate::building::PuffShape;
use crate::calibrate::Deployment;
use crate::config::Config;
use crate::error::Result;
use crate::study::{Episode, RobotConduct, Study, doses_by_frame};
use crate::tables::{ExposureRow, RobotBehaviourRow};
use crate::vocabulary::{RobotMeasure, TrackKind};

/// The runs along each recorded track. They differ only in the random numbers of the robots' sight.
const RUNS_PER_TRACK: usize = 3;

/// Compares the robots of each cohort that names its policy. All are measured with puffs of one
/// `shape`, the whole study's.
pub fn compare(
    config: &Config,
    study: &Study,
    folds: &[Fold],
    shape: PuffShape,
) -> Result<Vec<RobotBehaviourRow>> {
    let compare_cohort = |episodes: &Vec<&Episode>| {
        let Some(deployment) = Deployment::for_cohort(episodes, study, &config.settings)? else {
            return Ok(Vec::new());
        };
        let cohort = RobotCohort {
            config,
            study,
            episodes,
            deployment,
            shape,
        };
        cohort.behaviour_rows(folds)
    };

    let by_cohort: Vec<Vec<RobotBehaviourRow>> = study
        .cohorts()
        .par_iter()
        .map(compare_cohort)
        .collect::<Result<_>>()?;
    Ok(by_cohort.concat())
}

/// The mean exposure in each recorded episode with robots, to puffs of this shape.
pub fn exposures(study: &Study, shape: PuffShape) -> Vec<ExposureRow> {
    let mut rows = Vec::new();
    for episode in study.select(Episode::has_robots) {
        let doses = doses_by_frame(&episode.frames, shape);
        rows.push(ExposureRow {
            cohort: episode.cohort.clone(),
            participant: episode.participant.clone(),
            exposure: doses.last().map_or(f64::NAN, |dose| dose.mean_so_far),
        });
    }
    rows
}

/// A cohort that met robots with a known policy.
struct RobotCohort<'a> {
    config: &'a Config,
    study: &'a Study,
    episodes: &'a [&'a Episode],
    deployment: Deployment,
    shape: PuffShape,
}

impl RobotCohort<'_> {
    /// A row for each kind of track and each measure.
    fn behaviour_rows(&self, folds: &[Fold]) -> Result<Vec<RobotBehaviourRow>> {
        let mut observed = RobotConduct::default();
        for episode in self.episodes {
            observed.add_episode(&episode.frames, self.shape);
        }

        let mut rows = Vec::new();
        for &tracks in TrackKind::ALL {
            let mut simulated = RobotConduct::default();
            for fold in folds {
                if fold.fitted.scene.is_some() {
                    self.simulate_fold(fold, tracks, &mut simulated)?;
                }
            }

            if simulated.frames > 0.0 {
                rows.extend(RobotMeasure::ALL.iter().map(|&measure| RobotBehaviourRow {
                    cohort: self.episodes[0].cohort.clone(),
                    policy: self.deployment.name.clone(),
                    paths: tracks,
                    measure,
                    observed: observed.measure(measure),
                    simulated: simulated.measure(measure),
                }));
            }
        }
        Ok(rows)
    }

    /// Simulates the robots for the participants whom a fold holds out, and adds what the robots
    /// did to `behaviour`.
    fn simulate_fold(
        &self,
        fold: &Fold,
        tracks: TrackKind,
        behaviour: &mut RobotConduct,
    ) -> Result<()> {
        let settings = &self.config.settings;
        let member = self.episodes[0];
        let held_out = fold.held_out(self.episodes);
        let seed = self
            .config
            .seed("robot behaviour")
            .child(&member.cohort)
            .nth(fold.number);

        let baseline = fold.fitted.scenario(self.study, member, settings, seed);
        let scenario = baseline.with_fleet(self.deployment.fleet.clone());
        let mut policy = fold.fitted.policy(&self.deployment, &scenario);

        if tracks == TrackKind::Recorded {
            for run in 0..RUNS_PER_TRACK * held_out.len() {
                let episode = held_out[run % held_out.len()];
                let frames = scenario.run_against_recording(&mut policy, episode, seed.nth(run))?;
                behaviour.add_episode(&frames, self.shape);
            }
        } else {
            let mut environment = scenario.environment();
            for episode in 0..settings.validate.rollouts * held_out.len() {
                let frames = environment.play_into_frames(&mut policy, episode)?;
                behaviour.add_episode(&frames, self.shape);
            }
        }
        Ok(())
    }
}
