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

    pub fn shares_beyond(&self, scenario: &Scenario, mut policy: impl Policy) -> Result<Beyond> {
        let (mut environment, mut beyond, mut seconds) = (scenario.environment(), Beyond::default(), 0.0);
        for episode in 0..EPISODES {
            environment.run_watched(&mut policy, episode, LOOK_EVERY_S, |environment, step| {
                let (view, robots) = (environment.view(), environment.view().robot_count());
                let strays = (0..robots).filter(|&robot| !self.covered[view.position(robot).index()]).count();
                beyond.influence +=
                    step.seconds * f64::from(view.influence(environment.true_region()) > self.most_influence);
                beyond.regions += step.seconds * strays as f64 / robots.max(1) as f64;
                seconds += step.seconds;
            })?;
        }
        Ok(Beyond { influence: beyond.influence / seconds, regions: beyond.regions / seconds })
    }
}

/// Shares of a policy's time that the data hardly cover.
#[derive(Debug, Clone, Copy, Default)]
pub struct Beyond {
    /// Of the shooter's time, at such an influence.
    pub influence: f64,
    /// Of the robots' time, in such regions.
    pub regions: f64,
}

impl Beyond {
    pub fn is_too_much(self) -> bool {
        self.influence.max(self.regions) > TOLERATED_SHARE
    }
}
