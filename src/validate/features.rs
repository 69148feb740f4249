//! Summary statistics (features) that describe the course of an episode.
//!
//! The `rate` model is anchored to the episodes' totals, so totals are no test of it. No model is
//! anchored to these features. Skewed ones are on the scale of ln(1 + x).

use crate::building::{Building, Group};
use crate::simulate::{SimulatedVisit, total};
use crate::stats::{is_constant, mean, median, pearson, sd};
use crate::study::distinct;
use crate::vocabulary::Outcome;

/// An episode is cut into this many equal parts: minutes, if it lasts five.
const PARTS: usize = 5;

/// The 33 features of an episode: the basic ones, and 12 of rhythm.
pub fn of_episode(visits: &[SimulatedVisit], building: &Building) -> Vec<f64> {
    let timeline = Timeline::new(visits);

    let mut features = basic_of_episode(visits, building);
    features.extend(rhythm_of_dwells(visits, &timeline));
    features.extend(rhythm_of_counts(visits, &timeline));
    features
}

/// The 21 features of an episode in a study of movement alone: the basic ones, and 4 of rhythm.
pub fn of_movement_alone(visits: &[SimulatedVisit], building: &Building) -> Vec<f64> {
    let mut features = basic_of_movement_alone(visits, building);
    features.extend(rhythm_of_dwells(visits, &Timeline::new(visits)));
    features
}

/// The 21 basic features of an episode: 10 of timing, 6 of movement and 5 of intensity.
pub fn basic_of_episode(visits: &[SimulatedVisit], building: &Building) -> Vec<f64> {
    let mut features = timing(&Timeline::new(visits));
    features.extend(movement(visits, building));
    features.extend(intensity(visits));
    features
}

/// The 17 basic features in a study of movement alone, which has no shots or victims.
pub fn basic_of_movement_alone(visits: &[SimulatedVisit], building: &Building) -> Vec<f64> {
    let timeline = Timeline::new(visits);
    let mut features = movement(visits, building);

    // The pace: the visits in each part of the episode.
    for part in 0..PARTS {
        features.push(timeline.count_in_part(Outcome::Visits, part));
    }

    // Where the time went: the mean and standard deviation of x and of y, and the regions' size.
    for axis in 0..2 {
        let coordinate = |visit: &SimulatedVisit| building.info(visit.region).centroid[axis];
        let centre = timeline.time_average(coordinate);
        let variance = timeline.time_average(|visit| (coordinate(visit) - centre).powi(2));
        features.push(centre);
        features.push(variance.sqrt());
    }
    features.push(timeline.time_average(|visit| building.info(visit.region).area.ln_1p()));

    let first_dwell_s = visits[0].get(Outcome::Dwell);
    features.push(first_dwell_s.ln_1p());
    features
}

/// When the victims and the shots came.
fn timing(timeline: &Timeline) -> Vec<f64> {
    let mut features: Vec<f64> = (0..PARTS)
        .map(|part| timeline.count_in_part(Outcome::Victims, part))
        .collect();

    features.extend([
        timeline.count_in_part(Outcome::Shots, 0),
        timeline.count_in_part(Outcome::Shots, PARTS - 1),
        timeline.seconds_until_first(Outcome::Shots).ln_1p(),
        timeline.seconds_until_first(Outcome::Victims).ln_1p(),
        timeline.longest_time_without(Outcome::Victims),
    ]);
    features
}

/// How widely the participant ranged, and how long they stayed.
fn movement(visits: &[SimulatedVisit], building: &Building) -> Vec<f64> {
    let visit_count = visits.len() as f64;
    let distinct_regions = distinct(visits.iter().map(|visit| visit.region)).len() as f64;
    let turns_back = visits
        .windows(3)
        .filter(|three| three[0].region == three[2].region)
        .count() as f64;

    // A stairwell is on every floor, so it is passed over.
    let floors: Vec<usize> = visits
        .iter()
        .map(|visit| building.info(visit.region))
        .filter(|info| !info.is(Group::Stairwell))
        .map(|info| info.floor)
        .collect();
    let floor_changes = floors.windows(2).filter(|pair| pair[0] != pair[1]).count() as f64;

    let dwells_s: Vec<f64> = visits
        .iter()
        .map(|visit| visit.get(Outcome::Dwell))
        .collect();

    vec![
        distinct_regions,
        distinct_regions / visit_count,
        turns_back / visit_count,
        floor_changes,
        most_in_one_visit(visits, Outcome::Dwell).ln_1p(),
        median(&dwells_s).ln_1p(),
    ]
}

/// How the shots and victims were concentrated among the visits.
fn intensity(visits: &[SimulatedVisit]) -> Vec<f64> {
    let visits_with = |outcome| visits.iter().filter(move |visit| visit.get(outcome) > 0.0);

    let regions_with_victims = distinct(visits_with(Outcome::Victims).map(|visit| visit.region));
    let share_with_shots = visits_with(Outcome::Shots).count() as f64 / visits.len() as f64;
    let victims_per_shot = total(visits, Outcome::Victims) / total(visits, Outcome::Shots).max(1.0);

    vec![
        most_in_one_visit(visits, Outcome::Victims),
        most_in_one_visit(visits, Outcome::Shots),
        regions_with_victims.len() as f64,
        share_with_shots,
        victims_per_shot,
    ]
}

/// How each dwell follows from those before it, and how the dwells drift and vary.
fn rhythm_of_dwells(visits: &[SimulatedVisit], timeline: &Timeline) -> Vec<f64> {
    let log_dwells = log_counts(visits, Outcome::Dwell);

    vec![
        autocorrelation(&log_dwells, 1),
        autocorrelation(&log_dwells, 2),
        correlation(&log_dwells, &timeline.midpoints_s()),
        sd(&log_dwells),
    ]
}

/// How shots and victims run on from one visit to the next, and how they drift and peak.
fn rhythm_of_counts(visits: &[SimulatedVisit], timeline: &Timeline) -> Vec<f64> {
    let shot_rates = damped_rates(visits, Outcome::Shots);
    let victim_rates = damped_rates(visits, Outcome::Victims);
    let peak = |rates: &[f64]| rates.iter().copied().fold(0.0, f64::max);
    let all_shots = total(visits, Outcome::Shots);

    vec![
        autocorrelation(&log_counts(visits, Outcome::Shots), 1),
        autocorrelation(&log_counts(visits, Outcome::Victims), 1),
        autocorrelation(&shot_rates, 1),
        correlation(&shot_rates, &timeline.midpoints_s()),
        peak(&shot_rates).ln_1p(),
        peak(&victim_rates).ln_1p(),
        dispersion_of_shots(visits, all_shots / timeline.length_s).ln_1p(),
        most_in_one_visit(visits, Outcome::Shots) / all_shots.max(1.0),
    ]
}

/// ln(1 + x) of an outcome, visit by visit.
fn log_counts(visits: &[SimulatedVisit], outcome: Outcome) -> Vec<f64> {
    let log_count = |visit: &SimulatedVisit| visit.get(outcome).ln_1p();
    visits.iter().map(log_count).collect()
}

/// Each visit's count over its dwell plus a second, which keeps the shortest visits from ruling.
fn damped_rates(visits: &[SimulatedVisit], outcome: Outcome) -> Vec<f64> {
    let rate = |visit: &SimulatedVisit| visit.get(outcome) / (visit.get(Outcome::Dwell) + 1.0);
    visits.iter().map(rate).collect()
}

/// The mean of (S − e)² / (1 + e), where a visit has S shots and would have e at a steady rate.
fn dispersion_of_shots(visits: &[SimulatedVisit], shots_per_s: f64) -> f64 {
    let mut terms = Vec::new();
    for visit in visits {
        let expected = visit.get(Outcome::Dwell) * shots_per_s;
        let residual = visit.get(Outcome::Shots) - expected;
        terms.push(residual.powi(2) / (1.0 + expected));
    }
    mean(&terms)
}

/// The correlation of each value with the one `lag` places later.
fn autocorrelation(values: &[f64], lag: usize) -> f64 {
    let pairs = values.len().saturating_sub(lag);
    correlation(&values[..pairs], &values[values.len() - pairs..])
}

/// Pearson's correlation, or 0 if either side does not vary.
fn correlation(x: &[f64], y: &[f64]) -> f64 {
    if is_constant(x) || is_constant(y) {
        return 0.0;
    }
    pearson(x, y)
}

fn most_in_one_visit(visits: &[SimulatedVisit], outcome: Outcome) -> f64 {
    visits
        .iter()
        .map(|visit| visit.get(outcome))
        .fold(0.0, f64::max)
}

/// A visit, with its start and end in seconds since the episode began.
struct TimedVisit<'a> {
    visit: &'a SimulatedVisit,
    start_s: f64,
    end_s: f64,
}

/// An episode's visits, laid end to end in time.
struct Timeline<'a> {
    visits: Vec<TimedVisit<'a>>,
    length_s: f64,
}

impl<'a> Timeline<'a> {
    fn new(visits: &'a [SimulatedVisit]) -> Self {
        let mut timed_visits = Vec::new();
        let mut start_s = 0.0;
        for visit in visits {
            let end_s = start_s + visit.get(Outcome::Dwell);
            timed_visits.push(TimedVisit {
                visit,
                start_s,
                end_s,
            });
            start_s = end_s;
        }

        Self {
            visits: timed_visits,
            length_s: total(visits, Outcome::Dwell),
        }
    }

    /// How much of an outcome fell in one of the episode's [`PARTS`], numbered from 0.
    ///
    /// The simulator does not say when in a visit its events happen. So each visit's count is
    /// spread evenly over it, for recorded visits too.
    fn count_in_part(&self, outcome: Outcome, part: usize) -> f64 {
        let from_s = self.length_s * part as f64 / PARTS as f64;
        let to_s = self.length_s * (part + 1) as f64 / PARTS as f64;

        let mut count = 0.0;
        for timed in &self.visits {
            let overlap_s = timed.end_s.min(to_s) - timed.start_s.max(from_s);
            if overlap_s > 0.0 {
                count += timed.visit.get(outcome) * overlap_s / (timed.end_s - timed.start_s);
            }
        }
        count
    }

    /// The start of the first visit with this outcome, or the episode's length if there is none.
    fn seconds_until_first(&self, outcome: Outcome) -> f64 {
        let first = self.visits_with(outcome).next();
        first.map_or(self.length_s, |timed| timed.start_s)
    }

    /// The longest run of visits without this outcome, in seconds.
    fn longest_time_without(&self, outcome: Outcome) -> f64 {
        let mut longest_s = 0.0_f64;
        let mut previous_end_s = 0.0;
        for timed in self.visits_with(outcome) {
            longest_s = longest_s.max(timed.start_s - previous_end_s);
            previous_end_s = timed.end_s;
        }

        longest_s.max(self.length_s - previous_end_s)
    }

    /// The time halfway through each visit.
    fn midpoints_s(&self) -> Vec<f64> {
        let midpoint_s = |timed: &TimedVisit| timed.start_s.midpoint(timed.end_s);
        self.visits.iter().map(midpoint_s).collect()
    }

    /// The mean of a value over the visits, each weighted by its dwell.
    fn time_average(&self, value: impl Fn(&SimulatedVisit) -> f64) -> f64 {
        let weighted_sum: f64 = self
            .visits
            .iter()
            .map(|timed| value(timed.visit) * timed.visit.get(Outcome::Dwell))
            .sum();

        weighted_sum / self.length_s
    }

    fn visits_with(&self, outcome: Outcome) -> impl Iterator<Item = &TimedVisit<'a>> {
        self.visits
            .iter()
            .filter(move |timed| timed.visit.get(outcome) > 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::building::Region;
    use crate::study::ByOutcome;
    use crate::testing::{assert_close, building_from_connections};

    fn visit(region: u16, dwell_s: f64, shots: f64, victims: f64) -> SimulatedVisit {
        SimulatedVisit {
            region: Region(region),
            outcomes: ByOutcome {
                dwell_s,
                shots,
                victims,
            },
            censored: false,
        }
    }

    #[test]
    fn a_small_episode_has_the_features_that_it_has_on_paper() {
        let visits = [
            visit(0, 10.0, 0.0, 0.0),
            visit(1, 20.0, 8.0, 4.0),
            visit(0, 70.0, 7.0, 0.0),
        ];

        let victims_by_part = [2.0, 2.0, 0.0, 0.0, 0.0];
        let other_timing = [4.0, 2.0, 11_f64.ln(), 11_f64.ln(), 70.0];
        let movement = [2.0, 2.0 / 3.0, 1.0 / 3.0, 0.0, 71_f64.ln(), 21_f64.ln()];
        let intensity = [4.0, 8.0, 1.0, 2.0 / 3.0, 4.0 / 15.0];
        let expected = [&victims_by_part[..], &other_timing, &movement, &intensity].concat();

        let features = basic_of_episode(&visits, &building_from_connections(&[(0, 1)]));

        assert_eq!(features.len(), 21);
        for (found, wanted) in features.into_iter().zip(expected) {
            assert_close(found, wanted, 1e-9);
        }
    }

    #[test]
    fn the_rhythm_of_a_small_episode_is_what_numpy_gives() {
        let visits = [
            visit(0, 3.0, 8.0, 2.0),
            visit(1, 1.0, 1.0, 0.0),
            visit(0, 9.0, 0.0, 0.0),
            visit(1, 4.0, 5.0, 3.0),
            visit(0, 19.0, 6.0, 1.0),
            visit(1, 0.5, 0.0, 0.0),
        ];
        let of_dwells = [-0.547282, 0.411225, -0.008138, 0.887842];
        let of_counts = [
            -0.244393, -0.230827, -0.052203, -0.572970, 1.098612, 0.470004, 1.601002, 0.400000,
        ];

        let features = of_episode(&visits, &building_from_connections(&[(0, 1)]));

        assert_eq!(features.len(), 33);
        for (found, wanted) in features[21..]
            .iter()
            .zip(of_dwells.iter().chain(&of_counts))
        {
            assert_close(*found, *wanted, 1e-6);
        }
    }

    #[test]
    fn a_single_quiet_visit_has_no_rhythm() {
        let visits = [visit(0, 10.0, 0.0, 0.0)];

        let features = of_episode(&visits, &building_from_connections(&[(0, 1)]));

        assert_eq!(features[21..], [0.0; 12]);
    }
}
