//! Rules on the names of cohorts, conditions, batches and policies: each must be defined, and only
//! once.

use super::{Checker, has_duplicates};
use crate::config::{COHORT_POLICIES, NO_ROBOTS, PolicySettings, Settings};
use crate::error::did_you_mean;
use crate::text::joined;

/// Names that posts and patrols may not take.
///
/// The built-in policies that are not listed keep to their floors, so their rows stay apart from
/// those of a post of the same name, and settings that have such a post keep working.
const RESERVED_NAMES: [&str; 9] = [
    "none",
    "stay",
    "low-impact",
    "high-impact",
    "pursue",
    "intercept",
    "lookahead",
    "best-posts",
    "ddqn",
];

/// Refuses names that are unknown or taken, and patrols without stops.
pub fn check(settings: &Settings, checker: &mut Checker) {
    check_condition(settings, checker);

    if let Some(batch) = &settings.policy.batch {
        check_batch("policy.batch", batch, settings, checker);
    }
    if let Some(batch) = &settings.simulate.batch {
        check_batch("simulate.batch", batch, settings, checker);
    }
    if let Some(cohort) = &settings.simulate.cohort {
        check_simulated_cohort(cohort, settings, checker);
    }

    check_post_and_patrol_names(&settings.policy, checker);
    check_cohort_policies(settings, checker);
    check_patrols(&settings.policy, checker);
}

/// Simulated robots take the effects of `policy.condition`, so some robot cohort must have it.
fn check_condition(settings: &Settings, checker: &mut Checker) {
    let Some(condition) = &settings.policy.condition else {
        return;
    };

    let is_known = settings
        .cohorts
        .values()
        .any(|cohort| cohort.condition == *condition);
    if condition == NO_ROBOTS || !is_known {
        checker.refuse(
            "policy.condition",
            format!("no robot cohort has the condition `{condition}`"),
        );
    }
}

/// Refuses the setting `key` if no cohort is in the batch that it names.
fn check_batch(key: &str, batch: &str, settings: &Settings, checker: &mut Checker) {
    let known: Vec<&str> = settings
        .cohorts
        .values()
        .map(|cohort| cohort.batch.as_str())
        .collect();

    if !known.contains(&batch) {
        let hint = did_you_mean(batch, known);
        checker.refuse(key, format!("no cohort is in the batch `{batch}`{hint}"));
    }
}

/// The cohort that is simulated must exist, say what its robots did, and agree with the batch.
fn check_simulated_cohort(name: &str, settings: &Settings, checker: &mut Checker) {
    let key = "simulate.cohort";
    let Some(cohort) = settings.cohorts.get(name) else {
        let hint = did_you_mean(name, settings.cohorts.keys().map(String::as_str));
        checker.refuse(key, format!("there is no cohort `{name}`{hint}"));
        return;
    };

    if cohort.condition != NO_ROBOTS && settings.scripted_policy_of(cohort).is_none() {
        checker.refuse(
            key,
            format!("`{name}` met robots, so `cohorts.{name}.policy` must say what they did"),
        );
    }

    let its_batch = &cohort.batch;
    if let Some(batch) = &settings.simulate.batch
        && batch != its_batch
    {
        checker.refuse(
            "simulate.batch",
            format!("is `{batch}`, but `{key}` is in the batch `{its_batch}`; leave one out"),
        );
    }
}

fn check_post_and_patrol_names(policy: &PolicySettings, checker: &mut Checker) {
    let mut names: Vec<&str> = policy.post_and_patrol_names().collect();
    names.extend(RESERVED_NAMES);

    if has_duplicates(&names) {
        checker.refuse(
            "policy",
            "each post and patrol needs a name of its own, and not a built-in policy's",
        );
    }
}

/// A cohort that names its robots' policy must have robots, and the policy must exist.
fn check_cohort_policies(settings: &Settings, checker: &mut Checker) {
    let mut known = COHORT_POLICIES.to_vec();
    known.extend(settings.policy.post_and_patrol_names());

    for (name, cohort) in &settings.cohorts {
        let Some(policy) = &cohort.policy else {
            continue;
        };
        let key = format!("cohorts.{name}.policy");

        if cohort.condition == NO_ROBOTS {
            checker.refuse(&key, "is given, but the condition `none` means no robots");
        }

        // Any other policy must be one of the cohort's forecast, which is checked when it is read.
        if !known.contains(&policy.as_str()) && cohort.forecast.is_none() {
            let all = joined(&known, ", ");
            let hint = did_you_mean(policy, known.iter().copied());
            checker.refuse(&key, format!("`{policy}` is not one of {all}{hint}"));
        }
    }
}

fn check_patrols(policy: &PolicySettings, checker: &mut Checker) {
    for (name, rounds) in &policy.patrols {
        if rounds.iter().any(|round| round.is_empty()) {
            checker.refuse(
                &format!("policy.patrols.{name}"),
                "a robot's round is empty",
            );
        }
    }
}
