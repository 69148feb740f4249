//! Finds the best of many options without playing them all to the end (racing, or successive
//! elimination).
//!
//! All options play the first few practice episodes. Those that clearly will not beat the leader
//! drop out, and the others go on to twice as many episodes, until all have been played. Every
//! option meets the same episodes, so they are compared episode by episode.

use std::ops::Range;

use rayon::prelude::*;

use crate::error::Result;
use crate::stats::{Estimate, mean};

/// After each round, the options that are left have played the episodes over this.
const ROUND_DIVISORS: [usize; 5] = [16, 8, 4, 2, 1];

/// No option drops out on fewer episodes than this.
const MIN_EPISODES: usize = 20;

/// An option drops out once it is clear, by so many standard errors, that it does not spare as much
/// as this share of the leader's victims.
const CLEAR_MARGIN: f64 = 2.5;
const NEGLIGIBLE_SHARE: f64 = 0.003;

/// An option, with its victims in each episode that it played.
pub struct Contender<T> {
    pub option: T,
    pub victims: Vec<f64>,
}

impl<T> Contender<T> {
    /// An option that has played nothing yet.
    pub fn new(option: T) -> Self {
        Self {
            option,
            victims: Vec::new(),
        }
    }
}

/// Plays the `contenders` on up to so many `episodes`, and returns them with the winner first.
///
/// The others follow by how long they lasted, and then by their victims. `play` gives an option's
/// victims in a range of episodes, and is not asked for any that the option has played already.
pub fn eliminate<T: Send + Sync>(
    mut contenders: Vec<Contender<T>>,
    episodes: usize,
    play: impl Fn(&T, Range<usize>) -> Result<Vec<f64>> + Sync,
) -> Result<Vec<Contender<T>>> {
    let mut left = contenders.len();

    for divisor in ROUND_DIVISORS {
        let due = (episodes / divisor).max(MIN_EPISODES).min(episodes);
        let in_play = &mut contenders[..left];

        in_play
            .par_iter_mut()
            .try_for_each(|contender| -> Result<()> {
                let played = contender.victims.len();
                if played < due {
                    contender
                        .victims
                        .extend(play(&contender.option, played..due)?);
                }
                Ok(())
            })?;

        in_play.sort_by(|a, b| mean(&a.victims[..due]).total_cmp(&mean(&b.victims[..due])));
        let leader = in_play[0].victims[..due].to_vec();
        let negligible = NEGLIGIBLE_SHARE * mean(&leader);
        let has_lost = |contender: &Contender<T>| {
            let gap = Estimate::paired(&contender.victims[..due], &leader);
            gap.value + negligible >= CLEAR_MARGIN * gap.se
        };

        // The sort is stable, so those that go on and those that drop out each stay in order.
        let others = &mut in_play[1..];
        others.sort_by_cached_key(has_lost);
        left = 1 + others.partition_point(|contender| !has_lost(contender));
    }
    Ok(contenders)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::seed::Seed;

    const EPISODES: usize = 400;

    /// Option n has n / 10 more victims than option 0, with noise of its own and of the episode.
    fn play(seed: Seed, option: usize, episodes: Range<usize>) -> Vec<f64> {
        let victims = episodes.map(|episode| {
            let shared: f64 = seed.nth(episode).rng().random_range(0.0..40.0);
            let own: f64 = seed.nth(episode).nth(option).rng().random_range(-1.0..1.0);
            shared + own + option as f64 / 10.0
        });
        victims.collect()
    }

    #[test]
    fn it_finds_what_playing_everything_finds_for_a_fraction_of_the_episodes() {
        let mut agreements = 0;
        let mut played = 0;

        for seed in (0..50).map(Seed) {
            let contenders = (0..30).rev().map(Contender::new).collect();
            let ranked = eliminate(contenders, EPISODES, |&option, episodes| {
                Ok(play(seed, option, episodes))
            })
            .unwrap();

            let full_mean = |option: usize| mean(&play(seed, option, 0..EPISODES));
            let best = (0..30).min_by(|&a, &b| full_mean(a).total_cmp(&full_mean(b)));
            agreements += usize::from(Some(ranked[0].option) == best);
            played += ranked.iter().map(|one| one.victims.len()).sum::<usize>();
            assert_eq!(ranked[0].victims, play(seed, ranked[0].option, 0..EPISODES));
        }

        assert!(agreements >= 45, "{agreements}");
        assert!(played < 50 * 30 * EPISODES / 5, "{played}");
    }
}
