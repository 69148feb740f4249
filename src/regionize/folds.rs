//! A participant's fold. It depends on their name alone, so that no later log can move them.

use crate::config::FoldSettings;
use crate::seed::Seed;
use crate::study::person;

/// By the last number in the name: as listed, or else its remainder. A name without one goes by its hash.
pub fn fold_of(participant: &str, settings: &FoldSettings) -> usize {
    // All of a person's trials are held out together.
    let participant = person(participant);
    let digits = participant
        .rsplit(|c: char| !c.is_ascii_digit())
        .find(|run| !run.is_empty());
    let number = digits
        .and_then(|digits| digits.parse().ok())
        .unwrap_or_else(|| Seed(0).child(participant).0);
    let listed = settings
        .numbers
        .iter()
        .position(|fold| fold.contains(&number));
    listed.unwrap_or((number % settings.count as u64) as usize)
}
