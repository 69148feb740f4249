//! How long episodes last. In some studies all end at the time `episode.length_s`; in others each
//! has a length of its own.

use crate::config::Settings;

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
