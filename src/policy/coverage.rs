//! Whether a policy stays within what the VR data show.

use super::Surrogate;
use super::lookahead::LOOK_EVERY_S;
use crate::error::Result;
use crate::simulate::{Policy, Scenario};
use crate::stats::{quantile, sorted};
use crate::study::influence_by_frame;

/// Influence above this quantile of what participants met is hardly covered.
const COVERED_QUANTILE: f64 = 0.975;
/// So is a region that had less than this share of an even spread of the real robots' time.
const COVERED_PRESENCE: f64 = 0.1;
/// A policy that spends more of its time than this beyond either limit is flagged.
const TOLERATED_SHARE: f64 = 0.15;
const EPISODES: usize = 200;

pub struct Coverage {
    pub most_influence: f64,
    covered: Vec<bool>,
}

impl Coverage {
    pub fn of(surrogate: &Surrogate) -> Self {
        let (study, mut met) = (&surrogate.study, Vec::new());
        let mut presence = vec![0.0; study.building.region_count()];
        for episode in study.select(|episode| episode.condition == surrogate.condition) {
            let (frames, window_s) = (&episode.frames, surrogate.settings.influence.window_s);
            influence_by_frame(
                frames,
                &study.reach,
                window_s,
                |frame| &frames[frame].robots,
                |frame, smoke| met.extend(frames[frame].region.map(|region| smoke.at(region))),
            );
            frames.iter().flat_map(|frame| &frame.robots).for_each(|region| presence[region.index()] += 1.0);
        }
        let least = COVERED_PRESENCE * crate::stats::mean(&presence);
        Self {
            most_influence: quantile(&sorted(met), COVERED_QUANTILE),
            covered: presence.into_iter().map(|frames| frames >= least).collect(),
        }
    }

    /// The share of the shooter's time at uncovered influence, and of the robots' time in uncovered regions.
    pub fn shares_beyond(&self, scenario: &Scenario, mut policy: impl Policy) -> Result<[f64; 2]> {
        let (mut environment, mut beyond, mut seconds) = (scenario.environment(), [0.0; 2], 0.0);
        for episode in 0..EPISODES {
            environment.run_watched(&mut policy, episode, LOOK_EVERY_S, |environment, step| {
                let (view, robots) = (environment.view(), environment.view().robot_count());
                let strays = (0..robots).filter(|&robot| !self.covered[view.position(robot).index()]).count();
                beyond[0] += step.seconds * f64::from(view.influence(environment.true_region()) > self.most_influence);
                beyond[1] += step.seconds * strays as f64 / robots.max(1) as f64;
                seconds += step.seconds;
            })?;
        }
        Ok(beyond.map(|beyond| beyond / seconds))
    }
}

pub fn extrapolates(shares_beyond: [f64; 2]) -> bool {
    shares_beyond.iter().any(|&share| share > TOLERATED_SHARE)
}
