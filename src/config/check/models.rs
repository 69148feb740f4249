//! Rules on the lists that shape the transition models and the folds of cross-validation.

use super::{Checker, has_duplicates};
use crate::config::{FoldSettings, Settings, TransitionSettings};

/// Refuses lists that are empty, of the wrong length, or hold an item twice.
pub fn check(settings: &Settings, checker: &mut Checker) {
    check_transitions(&settings.transitions, checker);
    check_folds(&settings.folds, checker);
}

fn check_transitions(transitions: &TransitionSettings, checker: &mut Checker) {
    let features = &transitions.graphsage.features;
    if features.is_empty() || has_duplicates(features) {
        checker.refuse(
            "transitions.graphsage.features",
            "list at least one, each once",
        );
    }

    if transitions.default.ridges.is_empty() {
        checker.refuse("transitions.default.ridges", "list at least one");
    }
}

fn check_folds(folds: &FoldSettings, checker: &mut Checker) {
    if has_duplicates(&folds.numbers.concat()) {
        checker.refuse("folds.numbers", "a participant number is in two folds");
    }

    let count = folds.count;
    if !folds.numbers.is_empty() && folds.numbers.len() != count {
        checker.refuse(
            "folds.numbers",
            format!("needs {count} lists, as `folds.count` says"),
        );
    }
}
