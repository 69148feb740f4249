//! Compares arms whose episodes are not equally long, over the time that they share.
//!
//! Time that was not recorded must not pass for an effect. So totals are taken up to the time τ
//! that at least half of every cohort reached. An episode that ended sooner is censored, and its
//! arm's mean is the Nelson–Aalen estimate of the mean cumulative function:
//!
//! ```text
//! mean = Σₖ d̄ₖ
//! yᵢ   = Σₖ (d̄ₖ + (n / nₖ) · (dᵢₖ − d̄ₖ))        the second term only while episode i lasts
//!
//! k      a stretch of time, between two times at which some episode ended
//! dᵢₖ    what episode i adds to its total in that stretch
//! d̄ₖ     the mean of that over the nₖ of the arm's n episodes that last through it
//! ```
//!
//! The pseudo-observations yᵢ have that mean and its standard error, so they can stand in for the
//! totals. If every episode reaches τ, they are the totals up to τ.

use super::{Episode, EpisodeQuantity, EpisodeTotals, Visit, distinct};
use crate::building::{Building, Group};
use crate::stats::{mean, range, sorted};
use crate::vocabulary::Outcome;

/// Cohorts whose mean lengths are within this ratio are compared on their whole episodes.
const MAX_EQUAL_RATIO: f64 = 1.05;

/// The time over which the cohorts of one batch are compared.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SharedTime {
    /// τ, or `None` if whole episodes are compared.
    pub seconds: Option<f64>,
}

impl SharedTime {
    /// The time that is shared by those of the `compared` episodes that are in one batch.
    pub fn in_batch(compared: &[&Episode], batch: &str) -> Self {
        let mut in_batch = compared.to_vec();
        in_batch.retain(|episode| episode.batch == batch);
        Self::of(&in_batch)
    }

    /// The time that is shared by all the `compared` episodes.
    pub fn of(compared: &[&Episode]) -> Self {
        let mut mean_lengths_s = Vec::new();
        let mut shared_s = f64::INFINITY;
        for cohort in distinct(compared.iter().map(|episode| &episode.cohort)) {
            let members = compared.iter().filter(|episode| episode.cohort == *cohort);
            let lengths_s = sorted(members.map(|episode| episode.total(Outcome::Dwell)));
            mean_lengths_s.push(mean(&lengths_s));
            shared_s = shared_s.min(lengths_s[lengths_s.len() / 2]);
        }

        let (shortest_s, longest_s) = range(mean_lengths_s);
        Self {
            seconds: (longest_s > MAX_EQUAL_RATIO * shortest_s).then_some(shared_s),
        }
    }

    /// The totals of each episode of one arm.
    pub fn totals(self, arm: &[&Episode], building: &Building) -> Vec<EpisodeTotals> {
        let mut totals = vec![EpisodeTotals::default(); arm.len()];
        let mut set = |quantity: EpisodeQuantity, sums: Vec<f64>| {
            for (of_episode, sum) in totals.iter_mut().zip(sums) {
                of_episode[quantity] = sum;
            }
        };

        for outcome in Outcome::OF_EPISODE {
            let sums = self.sums(arm, |visit| visit.get(outcome));
            set(EpisodeQuantity::Total(outcome), sums);
        }
        for group in Group::ALL {
            let is_inside = |visit: &Visit| building.info(visit.region).group() == group;
            let sums = self.sums(arm, |visit| visit.dwell_s * f64::from(is_inside(visit)));
            set(EpisodeQuantity::TimeIn(group), sums);
        }
        totals
    }

    /// For each episode of one arm, the sum of `value` over its visits.
    pub fn sums(self, arm: &[&Episode], value: impl Fn(&Visit) -> f64) -> Vec<f64> {
        let Some(shared_s) = self.seconds else {
            let whole_sum = |episode: &&Episode| episode.visits.iter().map(&value).sum();
            return arm.iter().map(whole_sum).collect();
        };

        let lengths_s: Vec<f64> = arm
            .iter()
            .map(|episode| episode.total(Outcome::Dwell))
            .collect();
        let mut stretch_ends_s = sorted(lengths_s.iter().map(|length_s| length_s.min(shared_s)));
        stretch_ends_s.dedup();

        let mut pseudo_sums = vec![0.0; arm.len()];
        let mut sums_so_far = vec![0.0; arm.len()];
        for end_s in stretch_ends_s {
            let lasting: Vec<usize> = (0..arm.len())
                .filter(|&index| lengths_s[index] >= end_s)
                .collect();

            let mut gains = Vec::new();
            for &index in &lasting {
                let sum = sum_until(arm[index], end_s, &value);
                gains.push(sum - sums_so_far[index]);
                sums_so_far[index] = sum;
            }

            let mean_gain = mean(&gains);
            let weight = arm.len() as f64 / lasting.len() as f64;
            for pseudo_sum in &mut pseudo_sums {
                *pseudo_sum += mean_gain;
            }
            for (index, gain) in lasting.into_iter().zip(gains) {
                pseudo_sums[index] += weight * (gain - mean_gain);
            }
        }
        pseudo_sums
    }
}

/// The sum of `value` over the visits of an episode's first `seconds`.
fn sum_until(episode: &Episode, seconds: f64, value: impl Fn(&Visit) -> f64) -> f64 {
    let mut sum = 0.0;
    let mut elapsed_s = 0.0;
    for visit in &episode.visits {
        if elapsed_s + visit.dwell_s <= seconds {
            sum += value(visit);
        } else if elapsed_s < seconds {
            sum += value(&beginning_of(visit, seconds - elapsed_s, episode));
        }
        elapsed_s += visit.dwell_s;
    }
    sum
}

/// The first `seconds` of one of an episode's visits.
fn beginning_of(visit: &Visit, seconds: f64, episode: &Episode) -> Visit {
    let frames = &episode.frames[visit.first_frame..=visit.closing_frame];
    let frames_passed = frames.partition_point(|frame| frame.time_s <= visit.start_s + seconds);

    // A log's counts are running totals.
    let at_cut = &frames[frames_passed.saturating_sub(1)];
    let at_end = &frames[frames.len() - 1];
    Visit {
        dwell_s: seconds,
        shots: visit.shots.saturating_sub(at_end.shots - at_cut.shots),
        victims: visit
            .victims
            .saturating_sub(at_end.victims - at_cut.victims),
        censored: true,
        ..*visit
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::{MAIN_BATCH, Settings};
    use crate::regionize::cut;
    use crate::stats::Estimate;
    use crate::study::Study;
    use crate::testing::{assert_close, synthetic_study};

    /// Ends the log of each episode with robots after the seconds that its number gives.
    fn stop_early(study: &mut Study, seconds: impl Fn(usize) -> f64) {
        let with_robots = study.episodes.iter_mut().filter(|e| e.has_robots());
        for (number, episode) in with_robots.enumerate() {
            let end_s = seconds(number);
            episode.frames.retain(|frame| frame.time_s <= end_s);
            let settings = Settings::default();
            episode.visits = cut(&episode.frames, &study.building, None, &settings).visits;
        }
    }

    /// The shots of the arm with robots and of the controls, over the time that they share.
    fn shots_by_arm(study: &Study) -> [Vec<f64>; 2] {
        let shared = SharedTime::in_batch(&study.all_episodes(), MAIN_BATCH);
        [true, false].map(|has_robots| {
            let arm = study.select(|episode| episode.has_robots() == has_robots);
            shared.sums(&arm, |visit| visit.shots as f64)
        })
    }

    #[test]
    fn longer_episodes_count_as_their_logs_stood_at_the_shared_time() {
        let mut study = synthetic_study(5, [0.0; 3], 1);
        let whole = SharedTime::in_batch(&study.all_episodes(), MAIN_BATCH);
        assert_eq!(whole.seconds, None);

        stop_early(&mut study, |_| 100.0);

        let [_, found] = shots_by_arm(&study);
        let controls = study.select(|episode| !episode.has_robots());
        for (shots, episode) in found.into_iter().zip(controls) {
            assert_close(shots, episode.frames[200].shots as f64, 1e-9);
        }
    }

    #[test]
    fn an_arm_that_stops_early_at_any_times_shows_no_effect_where_there_is_none() {
        let mut study = synthetic_study(150, [0.0; 3], 1);

        stop_early(&mut study, |number| 20.0 + number as f64);

        let [with_robots, controls] = shots_by_arm(&study);
        let difference = Estimate::welch(&with_robots, &controls);
        assert!(difference.se < 0.08 * mean(&controls), "{difference:?}");
        assert_close(difference.value, 0.0, 3.0 * difference.se);
    }
}
