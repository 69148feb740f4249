//! A participant's fold for cross-validation.
//!
//! It depends on their name alone, so that no log that arrives later can move them to another.

use crate::config::FoldSettings;
use crate::seed::Seed;
use crate::study::person_name;

/// The fold that lists the last number in the participant's name, or else that number modulo the
/// count of folds. A hash of the name stands in if it has no number.
pub fn fold_of(participant: &str, settings: &FoldSettings) -> usize {
    // All of a person's trials are held out together.
    let name = person_name(participant);
    let number = last_number(name).unwrap_or_else(|| Seed(0).child(name).0);

    let listed_fold = settings
        .numbers
        .iter()
        .position(|numbers| numbers.contains(&number));
    listed_fold.unwrap_or((number % settings.count as u64) as usize)
}

fn last_number(name: &str) -> Option<u64> {
    let digits = name
        .rsplit(|character: char| !character.is_ascii_digit())
        .find(|digits| !digits.is_empty())?;
    digits.parse().ok()
}
