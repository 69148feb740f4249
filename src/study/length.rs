//! How long episodes last. In some studies all end at the time `episode.length_s`; in others each
//! has a length of its own.
//!
//! Without a set length, a log that was cut or left running shows only beside its *fellows*: the
//! other logs of its cohort and trial. They are found by a forward search for outliers. It begins
//! with the majority that is nearest to the median, and takes in the other logs one by one. A log
//! is *odd*, and stays out, if a gap parts it from the fellows and it fails Grubbs' test:
//!
//! ```text
//! gap > min(3, 1.5 · longest / shortest)
//! (ln length − mean) / (sd · √(1 + 1/k))  is beyond the two-sided 0.01 / n point of t(k − 1)
//!
//! gap                the ratio between the log's length and that of the nearest fellow
//! longest, shortest  the extremes of the k fellows' lengths
//! mean, sd           of the logarithms of those lengths
//! n                  the number of logs that are searched
//! ```
//!
//! So the more the episodes really vary, as in an evacuation, the further out an odd one must be.

use std::collections::BTreeMap;

use super::{TRIAL_SEPARATOR, distinct};
use crate::config::Settings;
use crate::stats::{Estimate, mean, median, range, sample_variance};

/// The gap that makes a log odd among fellows that are all equally long.
const NARROWEST_GAP: f64 = 1.5;
/// The gap that is enough however much the fellows vary.
const WIDEST_GAP: f64 = 3.0;
/// With so wide a gap no test is needed. Among few fellows, the test passes almost anything.
const PLAIN_GAP: f64 = 8.0;
/// The chance of a false alarm in a group of logs whose lengths are log-normal.
const FALSE_ALARM_RATE: f64 = 0.01;
/// A smaller group is too small to show what is usual in it.
const LEAST_GROUP: usize = 4;

/// An episode's cohort and participant.
type EpisodeName<'a> = (&'a str, &'a str);

/// How a log's duration compares with the setting `episode.length_s`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LengthClass {
    Short,
    /// Within a tenth of the set length, or of any length in a study whose lengths vary.
    Whole,
    Long,
}

impl LengthClass {
    /// Classifies an episode that lasted `duration_s` seconds.
    pub fn classify(duration_s: f64, settings: &Settings) -> Self {
        if settings.episode_lengths_vary() {
            return Self::Whole;
        }

        match duration_s / settings.episode.length_s {
            ..0.9 => Self::Short,
            ..=1.1 => Self::Whole,
            _ => Self::Long,
        }
    }

    /// Finds the episodes that are far shorter or longer than their fellows, and gives for each
    /// the fellows' median length. With a set length there are none, since that is the yardstick.
    ///
    /// An episode comes as its cohort, its participant and its seconds. Copies of it, as in a
    /// bootstrap sample, count once.
    pub fn odd_among<'a>(
        episodes: impl Iterator<Item = (&'a str, &'a str, f64)>,
        settings: &Settings,
    ) -> BTreeMap<EpisodeName<'a>, f64> {
        let mut odd = BTreeMap::new();
        if !settings.episode_lengths_vary() {
            return odd;
        }

        let mut lengths_s = BTreeMap::new();
        for (cohort, participant, length_s) in episodes {
            lengths_s.insert((cohort, participant), length_s);
        }

        for cohort in distinct(lengths_s.keys().map(|&(cohort, _)| cohort)) {
            let mut by_trial: BTreeMap<&str, Vec<(EpisodeName, f64)>> = BTreeMap::new();
            for (&name, &length_s) in lengths_s.iter().filter(|(name, _)| name.0 == cohort) {
                let trial = by_trial.entry(trial_of(name.1)).or_default();
                trial.push((name, length_s));
            }
            let in_cohort = Fellows::of_cohort(cohort, &lengths_s);

            // One trial may well be shorter than another, as a practice run is.
            for trial in by_trial.into_values() {
                let in_trial = Fellows::among(trial.iter().map(|&(_, length_s)| length_s));
                let is_large_enough = trial.len() >= LEAST_GROUP;
                let fellows = if is_large_enough {
                    &in_trial
                } else {
                    &in_cohort
                };

                for (name, length_s) in trial {
                    if !fellows.span(length_s) {
                        odd.insert(name, fellows.median_s());
                    }
                }
            }
        }
        odd
    }
}

/// The trial in an episode's `participant`. It is empty in a study without trials.
fn trial_of(participant: &str) -> &str {
    let parts = participant.split_once(TRIAL_SEPARATOR);
    parts.map_or("", |(_person, trial)| trial)
}

/// The logarithms of the lengths of those logs of a group that are not odd.
struct Fellows(Vec<f64>);

impl Fellows {
    /// The fellows in a cohort. A small cohort takes those of the whole study, unless it has no log
    /// like them: a cohort that is shorter as a whole was not cut.
    fn of_cohort(cohort: &str, lengths_s: &BTreeMap<EpisodeName, f64>) -> Self {
        let in_cohort = lengths_s.iter().filter(|(name, _)| name.0 == cohort);
        let own_s: Vec<f64> = in_cohort.map(|(_, &length_s)| length_s).collect();

        if own_s.len() < LEAST_GROUP {
            let in_study = Self::among(lengths_s.values().copied());
            if own_s.iter().any(|&length_s| in_study.span(length_s)) {
                return in_study;
            }
        }
        Self::among(own_s.into_iter())
    }

    /// The forward search, over at least one length.
    fn among(lengths_s: impl Iterator<Item = f64>) -> Self {
        let mut logarithms: Vec<f64> = lengths_s.map(f64::ln).collect();
        let centre = median(&logarithms);
        logarithms.sort_by(|a, b| (a - centre).abs().total_cmp(&(b - centre).abs()));

        let searched = logarithms.len();
        let others = logarithms.split_off(searched / 2 + 1);
        let mut fellows = Self(logarithms);
        for logarithm in others {
            if !fellows.reject(logarithm, searched) {
                fellows.0.push(logarithm);
            }
        }
        fellows
    }

    /// Whether the log whose length has this logarithm is odd, as one of `searched` logs.
    fn reject(&self, logarithm: f64, searched: usize) -> bool {
        let (shortest, longest) = range(self.0.iter().copied());
        let gap = f64::max(shortest - logarithm, logarithm - longest).exp();
        let own_ratio = (longest - shortest).exp();
        if gap <= f64::min(WIDEST_GAP, NARROWEST_GAP * own_ratio) {
            return false;
        }

        let k = self.0.len() as f64;
        let deviation = Estimate {
            value: logarithm - mean(&self.0),
            se: (sample_variance(&self.0) * (1.0 + 1.0 / k)).sqrt(),
            degrees_of_freedom: k - 1.0,
        };
        gap > PLAIN_GAP || deviation.p_value() < FALSE_ALARM_RATE / searched as f64
    }

    /// Whether a length lies between the shortest and the longest of them.
    fn span(&self, length_s: f64) -> bool {
        let (shortest, longest) = range(self.0.iter().copied());
        (shortest..=longest).contains(&length_s.ln())
    }

    fn median_s(&self) -> f64 {
        median(&self.0).exp()
    }
}

/// The lengths in seconds that simulated episodes take in turn. There is at least one.
pub struct EpisodeLengths(Vec<f64>);

impl EpisodeLengths {
    /// The recorded durations, if the study's lengths vary and there are any. Otherwise the set
    /// length alone.
    pub fn new(durations_s: impl Iterator<Item = f64>, settings: &Settings) -> Self {
        let recorded_s: Vec<f64> = durations_s.collect();
        if settings.episode_lengths_vary() && !recorded_s.is_empty() {
            Self(recorded_s)
        } else {
            Self(vec![settings.episode.length_s])
        }
    }

    /// The length in seconds of the simulated episode with this number.
    pub fn for_episode(&self, episode: usize) -> f64 {
        self.0[episode % self.0.len()]
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::seed::Seed;
    use crate::vocabulary::Scale;

    /// The names of the odd ones among episodes that are named `COHORT:PARTICIPANT`.
    fn odd_names(episodes: &[(String, f64)]) -> Vec<String> {
        let mut settings = Settings::default();
        settings.measured.extend([Scale::Length]);

        let episodes = episodes.iter().map(|(name, length_s)| {
            let (cohort, participant) = name.split_once(':').unwrap();
            (cohort, participant, *length_s)
        });
        let odd = LengthClass::odd_among(episodes, &settings);
        odd.keys()
            .map(|(cohort, participant)| format!("{cohort}:{participant}"))
            .collect()
    }

    /// Episodes of these lengths, named by `pattern` with their numbers in place of `#`.
    fn named(pattern: &str, lengths_s: &[f64]) -> Vec<(String, f64)> {
        let name = |number: usize| pattern.replace('#', &number.to_string());
        (0..).map(name).zip(lengths_s.iter().copied()).collect()
    }

    #[test]
    fn logs_far_from_their_fellows_are_odd_and_do_not_hide_each_other() {
        let cases: [(&[f64], &[&str]); 7] = [
            (&[12.0, 120.0, 120.0], &["a:0"]),
            (&[60.0, 120.0, 119.5, 120.5, 120.0], &["a:0"]),
            (&[12.0, 13.0, 120.0, 120.0, 121.0], &["a:0", "a:1"]),
            (&[12.0, 1200.0, 118.0, 120.0, 122.0], &["a:0", "a:1"]),
            (&[1200.0, 30.0, 45.0, 60.0, 80.0, 100.0], &["a:0"]),
            (&[100.0, 120.0, 120.0, 120.0], &[]),
            (&[12.0, 120.0], &[]),
        ];
        for (lengths_s, wanted) in cases {
            assert_eq!(odd_names(&named("a:#", lengths_s)), wanted, "{lengths_s:?}");
        }
    }

    #[test]
    fn a_cohort_or_a_trial_that_is_shorter_as_a_whole_is_not_odd() {
        let usual = named("a:#/main", &[120.0; 9]);
        for shorter in [
            named("b:#", &[30.0]),
            named("b:#", &[30.0; 4]),
            named("a:#/practice", &[30.0; 4]),
        ] {
            assert!(odd_names(&[usual.clone(), shorter].concat()).is_empty());
        }

        let pilot = named("b:#", &[30.0, 120.0]);
        assert_eq!(odd_names(&[usual, pilot].concat()), ["b:0"]);
    }

    #[test]
    fn lengths_that_really_vary_seldom_raise_an_alarm() {
        const STUDIES: usize = 300;
        let mut rng = Seed(1).rng();

        for people in [4, 12, 40] {
            let mut alarms = 0;
            for _ in 0..STUDIES {
                // A sum of 12 uniform numbers is nearly normal, with an SD of 1.
                let mut lengths_s = Vec::new();
                for _ in 0..people {
                    let normal: f64 = (0..12).map(|_| rng.random_range(-0.5..0.5)).sum();
                    lengths_s.push(60.0 * (0.5 * normal).exp());
                }
                alarms += usize::from(!odd_names(&named("a:#", &lengths_s)).is_empty());
            }
            assert!(alarms <= STUDIES * 3 / 100, "{alarms} with {people} people");
        }
    }
}
