//! Says who played each episode, and gives that person a fold for cross-validation.
//!
//! A fold comes from a number in the person's name, so that logs that arrive later move nobody. It
//! is the last number, unless that is a block's or a session's, as in `S12_block3`. Such a number
//! takes too few values to fill the folds, and the one that best tells the cohort's names apart is
//! used in its place.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::config::{FoldSettings, Settings};
use crate::seed::Seed;
use crate::study::{distinct, person_id, person_name};
use crate::text::list_first_few;

/// Who played an episode.
#[derive(Debug, PartialEq)]
pub struct Identity {
    /// The same text for all of one person's episodes.
    pub person: String,
    pub fold: usize,
}

/// The names of one cohort's participants, and how to read them.
struct CohortNames<'a> {
    /// Each name once, without its trial.
    names: Vec<&'a str>,
    /// The place of the number that takes the most values, counted from the last.
    most_telling: usize,
    /// The place of the number that gives the fold.
    for_folds: usize,
}

impl<'a> CohortNames<'a> {
    fn new(names: Vec<&'a str>, fold_count: usize) -> Self {
        let places = names.iter().map(|name| numbers_in(name).len()).max();

        let mut most_telling = 0;
        for place in 1..places.unwrap_or(0) {
            if values_at(&names, place) > values_at(&names, most_telling) {
                most_telling = place;
            }
        }

        let last_fills_the_folds = values_at(&names, 0) >= fold_count;
        Self {
            names,
            most_telling,
            for_folds: if last_fills_the_folds {
                0
            } else {
                most_telling
            },
        }
    }

    /// A name without what follows its most telling number: `S01` for `S01_T2`.
    fn stem<'b>(&self, name: &'b str) -> &'b str {
        match numbers_in(name).get(self.most_telling) {
            Some(number) => &name[..number.end],
            None => name,
        }
    }
}

/// Everyone who took part in a study.
pub struct Roster<'a> {
    settings: &'a Settings,
    cohorts: BTreeMap<&'a str, CohortNames<'a>>,
}

impl<'a> Roster<'a> {
    /// `episodes` has the cohort and the participant of each.
    pub fn new(episodes: &[(&'a str, &'a str)], settings: &'a Settings) -> Self {
        let mut by_cohort: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for &(cohort, participant) in episodes {
            let names = by_cohort.entry(cohort).or_default();
            names.push(person_name(participant));
        }

        let mut cohorts = BTreeMap::new();
        for (cohort, names) in by_cohort {
            let names = CohortNames::new(distinct(names), settings.folds.count);
            cohorts.insert(cohort, names);
        }
        Self { settings, cohorts }
    }

    /// Who played one of the roster's episodes.
    pub fn identify(&self, cohort: &str, participant: &str) -> Identity {
        let names = &self.cohorts[cohort];
        let name = person_name(participant);
        let folds = &self.settings.folds;

        match self.settings.first_cohort_with_the_people_of(cohort) {
            Some(first_cohort) => Identity {
                person: person_id(first_cohort, names.stem(name)),
                fold: fold_by_number(names.stem(name), 0, folds),
            },
            None => Identity {
                person: person_id(cohort, name),
                fold: fold_by_number(name, names.for_folds, folds),
            },
        }
    }

    /// Warnings of names that do not fit what the settings say about who is who.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for &cohort in self.cohorts.keys() {
            match self.settings.first_cohort_with_the_people_of(cohort) {
                Some(_) => warnings.extend(self.unmatched_warning(cohort)),
                None => warnings.extend(self.undeclared_trials_warning(cohort)),
            }
        }
        warnings
    }

    /// A warning if nobody in a cohort is in the one that is said to hold the same people.
    fn unmatched_warning(&self, cohort: &str) -> Option<String> {
        let other = self.settings.cohorts[cohort].same_people_as.as_deref()?;
        let ours = &self.cohorts[cohort];
        let theirs = self.cohorts.get(other)?;

        let their_stems: Vec<&str> = theirs.names.iter().map(|name| theirs.stem(name)).collect();
        let is_in_both = |name: &&str| their_stems.contains(&ours.stem(name));
        if ours.names.iter().any(is_in_both) {
            return None;
        }

        Some(format!(
            "`cohorts.{cohort}.same_people_as` is {other}, but no name is in both, such as {} and \
             {}, so their folds and intervals take them as different people; put \
             `{{participant}}` in each `path` where the person's name stands",
            ours.names[0], theirs.names[0]
        ))
    }

    /// A warning if some of a cohort's names differ only after the number that tells people apart.
    fn undeclared_trials_warning(&self, cohort: &str) -> Option<String> {
        let names = &self.cohorts[cohort];

        let mut by_stem: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for &name in &names.names {
            by_stem.entry(names.stem(name)).or_default().push(name);
        }
        let alike = by_stem.into_values().find(|alike| alike.len() > 1)?;

        Some(format!(
            "in the cohort {cohort}, {} look like one person's trials; if they are, put \
             `{{participant}}` and `{{trial}}` in `cohorts.{cohort}.path`, so that folds and \
             intervals go by person",
            list_first_few(alike)
        ))
    }
}

/// The fold that lists the name's number at `place`, or else that number modulo the count of folds.
///
/// The last number stands in if the name has too few, and a hash of the name if it has none.
fn fold_by_number(name: &str, place: usize, settings: &FoldSettings) -> usize {
    let number = number_at(name, place)
        .or_else(|| number_at(name, 0))
        .unwrap_or_else(|| Seed(0).child(name).0);

    let listed_fold = settings
        .numbers
        .iter()
        .position(|numbers| numbers.contains(&number));
    listed_fold.unwrap_or((number % settings.count as u64) as usize)
}

/// How many different numbers these names have at one place.
fn values_at(names: &[&str], place: usize) -> usize {
    distinct(names.iter().filter_map(|name| number_at(name, place))).len()
}

/// A number in a name. The last has the place 0.
fn number_at(name: &str, place: usize) -> Option<u64> {
    let digits = numbers_in(name).into_iter().nth(place)?;
    name[digits].parse().ok()
}

/// Where each run of digits stands in a name, from the last to the first.
fn numbers_in(name: &str) -> Vec<Range<usize>> {
    let mut numbers: Vec<Range<usize>> = Vec::new();
    for (index, byte) in name.bytes().enumerate() {
        if byte.is_ascii_digit() {
            match numbers.last_mut() {
                Some(number) if number.end == index => number.end += 1,
                _ => numbers.push(index..index + 1),
            }
        }
    }

    numbers.reverse();
    numbers
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Cohort;

    /// Settings with the cohorts `a`, `b` and `c`. Each pair says who has the same people as whom.
    fn settings(same_people: &[(&str, &str)]) -> Settings {
        let mut settings = Settings::default();
        for name in ["a", "b", "c"] {
            let link = same_people.iter().find(|(cohort, _)| *cohort == name);
            let cohort = Cohort {
                same_people_as: link.map(|(_, other)| (*other).to_owned()),
                ..Cohort::default()
            };
            settings.cohorts.insert(name.into(), cohort);
        }
        settings
    }

    /// The folds of these participants, as one cohort.
    fn folds(participants: &[&str], settings: &Settings) -> Vec<usize> {
        let episodes: Vec<(&str, &str)> = participants.iter().map(|&name| ("a", name)).collect();
        let roster = Roster::new(&episodes, settings);

        let fold = |name: &&str| roster.identify("a", name).fold;
        participants.iter().map(fold).collect()
    }

    #[test]
    fn a_fold_is_the_last_number_modulo_the_count_or_the_list_that_has_it() {
        let mut settings = settings(&[]);
        let names = ["P07", "run 2 P13", "P5/trial 3", "P08"];
        assert_eq!(folds(&names, &settings), [2, 3, 0, 3]);

        settings.folds.numbers = vec![vec![], vec![], vec![], vec![], vec![7]];
        assert_eq!(folds(&names, &settings), [4, 3, 0, 3]);
    }

    #[test]
    fn a_last_number_gives_way_only_if_it_cannot_fill_the_folds() {
        let settings = settings(&[]);

        let blocks = ["S1_block3", "S2_block3", "S3_block4", "S14_block4"];
        assert_eq!(folds(&blocks, &settings), [1, 2, 3, 4]);

        let days = ["S1_11", "S2_11", "S3_12", "S4_13", "S5_14", "S6_15"];
        assert_eq!(folds(&days, &settings), [1, 1, 2, 3, 4, 0]);
    }

    #[test]
    fn equal_names_are_one_person_only_in_cohorts_that_say_so() {
        let mut episodes = Vec::new();
        for (cohort, names) in [
            ("a", ["S1_T1", "S2_T1"]),
            ("b", ["S1_T2", "S2_T2"]),
            ("c", ["S1", "S2"]),
        ] {
            episodes.extend(names.map(|name| (cohort, name)));
        }
        let people = |same_people: &[(&str, &str)]| {
            let settings = settings(same_people);
            let roster = Roster::new(&episodes, &settings);
            assert!(roster.warnings().is_empty());

            let identities = episodes.iter().map(|(a, b)| roster.identify(a, b));
            distinct(identities.map(|identity| (identity.person, identity.fold))).len()
        };

        assert_eq!(people(&[]), 6);
        assert_eq!(people(&[("b", "a")]), 4);
        assert_eq!(people(&[("a", "b"), ("b", "a")]), 4);
        assert_eq!(people(&[("a", "c"), ("b", "c")]), 2);
    }

    #[test]
    fn names_that_contradict_the_settings_get_a_warning_that_says_what_to_set() {
        let trials = [
            ("a", "S1_T1"),
            ("a", "S1_T2"),
            ("a", "S2_T1"),
            ("a", "S3_T1"),
        ];
        let warnings = Roster::new(&trials, &settings(&[])).warnings();
        assert!(warnings[0].contains("`{trial}`"), "{warnings:?}");

        let strangers = [("a", "ann_before"), ("b", "ann_after")];
        let warnings = Roster::new(&strangers, &settings(&[("b", "a")])).warnings();
        assert!(warnings[0].contains("no name is in both"), "{warnings:?}");
    }
}
