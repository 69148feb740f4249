//! Measures an episode's *opportunity*: the victims that it would have had at the controls' rates,
//! given the time that it spent in each region. Demographers call this indirect standardisation.
//!
//! ```text
//! victims in region j ~ Poisson(seconds in j · rⱼ · m)
//! opportunity         = Σⱼ seconds in j · rⱼ
//!
//! rⱼ   the region's victims a second
//! m    a multiplier for the episodes with robots, and 1 for the controls
//! ```
//!
//! Both arms inform rⱼ, and m keeps their difference out of it. The two are fitted in turn
//! (iterative proportional fitting).

use crate::study::{Episode, Visit};

/// A region's rate counts as having been seen at the building's mean rate for so many seconds, so
/// that one short visit cannot set it.
const PRIOR_SECONDS: f64 = 10.0;

const ROUNDS: usize = 10;

/// rⱼ, for each region.
pub struct RegionRates(Vec<f64>);

impl RegionRates {
    pub fn fit(episodes: &[&Episode], region_count: usize) -> Self {
        let mut victims = vec![0.0; region_count];
        let mut control_seconds = vec![0.0; region_count];
        let mut robot_seconds = vec![0.0; region_count];
        let mut victims_with_robots = 0.0;

        for episode in episodes {
            for visit in &episode.visits {
                let region = visit.region.index();
                victims[region] += visit.victims as f64;
                if episode.has_robots() {
                    robot_seconds[region] += visit.dwell_s;
                    victims_with_robots += visit.victims as f64;
                } else {
                    control_seconds[region] += visit.dwell_s;
                }
            }
        }

        let mut rates = vec![0.0; region_count];
        let mut multiplier = 1.0;
        for _ in 0..ROUNDS {
            let seconds: Vec<f64> = (0..region_count)
                .map(|region| control_seconds[region] + multiplier * robot_seconds[region])
                .collect();
            let mean_rate = victims.iter().sum::<f64>() / seconds.iter().sum::<f64>();

            let mut opportunity_with_robots = 0.0;
            for (region, rate) in rates.iter_mut().enumerate() {
                let prior_victims = PRIOR_SECONDS * mean_rate;
                *rate = (victims[region] + prior_victims) / (seconds[region] + PRIOR_SECONDS);
                opportunity_with_robots += *rate * robot_seconds[region];
            }

            if opportunity_with_robots > 0.0 {
                multiplier = victims_with_robots / opportunity_with_robots;
            }
        }
        Self(rates)
    }

    /// What one visit adds to its episode's opportunity.
    pub fn opportunity(&self, visit: &Visit) -> f64 {
        visit.dwell_s * self.0[visit.region.index()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, synthetic_study};

    #[test]
    fn robots_that_halve_every_rate_leave_half_of_the_opportunity_taken() {
        // Every other region is ten times as rich, and people with robots linger in the poor ones.
        let mut study = synthetic_study(10, [0.0; 3], 1);
        for episode in &mut study.episodes {
            let has_robots = episode.has_robots();
            for visit in &mut episode.visits {
                let is_rich = visit.region.index() % 2 == 0;
                let victims_a_second = if is_rich { 1.0 } else { 0.1 };
                let multiplier = if has_robots { 0.5 } else { 1.0 };

                visit.dwell_s = if has_robots && !is_rich {
                    8000.0
                } else {
                    2000.0
                };
                visit.victims = (visit.dwell_s * victims_a_second * multiplier) as usize;
            }
        }

        let rates = RegionRates::fit(&study.all_episodes(), study.building.region_count());

        for episode in &study.episodes {
            let victims: usize = episode.visits.iter().map(|visit| visit.victims).sum();
            let opportunity: f64 = episode.visits.iter().map(|v| rates.opportunity(v)).sum();
            let share_taken = victims as f64 / opportunity;
            let multiplier = if episode.has_robots() { 0.5 } else { 1.0 };
            assert_close(share_taken, multiplier, 0.01);
        }
    }
}
