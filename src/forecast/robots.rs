//! The forecast of how the robots themselves behave: their share of time in sight, their distance,
//! their speed, and the exposure that they cause. A trial's scene is later checked against it.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::policy::Strategy;
use crate::simulate::{Environment, Scenario, Step};
use crate::stats::sample_variance;
use crate::study::{Frame, RobotConduct};
use crate::vocabulary::RobotMeasure;

/// How many episodes are simulated frame by frame.
const WATCHED_EPISODES: usize = 300;

/// The share by which a measure may miss its forecast, beyond the cohort's sampling error.
/// Simulated robots come this near to recorded ones.
const TOLERANCE: f64 = 0.2;

/// The forecast of one measure of the robots' behaviour.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct RobotForecast {
    pub measure: RobotMeasure,
    /// Its value over all the simulated episodes together.
    pub value: f64,
    /// Its standard deviation between episodes.
    pub sd: f64,
}

impl RobotForecast {
    /// The lowest and the highest value that are accepted from a cohort of this size: the forecast,
    /// give or take the tolerance and two standard errors.
    pub fn accepted_range(&self, participants: usize) -> (f64, f64) {
        let margin = TOLERANCE * self.value + 2.0 * self.sd / (participants as f64).sqrt();
        let upper_bound = if self.measure == RobotMeasure::SightShare {
            1.0
        } else {
            f64::INFINITY
        };

        let low = (self.value - margin).max(0.0);
        let high = (self.value + margin).min(upper_bound);
        (low, high)
    }
}

/// Forecasts each measure that the simulated episodes define; none unless robots are in space.
pub fn predict_robots(strategy: &Strategy, scenario: &Scenario) -> Result<Vec<RobotForecast>> {
    let Some(puffs) = scenario.outcomes.puffs() else {
        return Ok(Vec::new());
    };

    let log_frame = |frames: &mut Vec<Frame>, environment: &Environment, _: Step| {
        frames.push(environment.frame());
    };
    let episodes = strategy.play(scenario, WATCHED_EPISODES, 0.0, log_frame)?;

    let mut pooled = RobotConduct::default();
    let mut by_episode = Vec::new();
    for frames in &episodes {
        pooled.add_episode(frames, puffs);

        let mut conduct = RobotConduct::default();
        conduct.add_episode(frames, puffs);
        by_episode.push(conduct);
    }

    let mut forecasts = Vec::new();
    for &measure in RobotMeasure::ALL {
        let episode_values: Vec<f64> = by_episode
            .iter()
            .map(|conduct| conduct.measure(measure))
            .filter(|value| value.is_finite())
            .collect();
        let value = pooled.measure(measure);
        let sd = sample_variance(&episode_values).sqrt();

        if value.is_finite() && sd.is_finite() {
            forecasts.push(RobotForecast { measure, value, sd });
        }
    }
    Ok(forecasts)
}
