//! What differs between two calibrations: logs, moments, effects and the ranking of policies.
//!
//! A number is reported only if it moved by more than its uncertainty:
//!
//! ```text
//! a moment:   |mean_after - mean_before| > 1.96 * max(se_before, se_after)
//! an effect:  beta_after lies outside the 95% interval of beta_before
//! ```
//!
//! A moment is the mean of an outcome over a set of visits, and `se` its standard error.

use std::collections::BTreeMap;

use crate::config::{Mobility, ModelKind};
use crate::error::Result;
use crate::study::distinct;
use crate::tables::{
    ChangeRow, EFFECTS, EffectRow, LOGS, LogRow, MOMENTS, MomentRow, POLICIES, PolicyRow, Store,
};
use crate::text::{count, joined, list_first_few};

/// A moment of fewer visits than this has too rough a standard error to be judged by it.
const LEAST_VISITS: usize = 10;
/// The half-width of a normal 95% interval, in standard errors.
const Z_95: f64 = 1.96;
/// A floor under the standard error, so that rounding in a constant outcome is no change.
const LEAST_STANDARD_ERROR: f64 = 1e-9;

/// The tables by which two calibrations are compared.
pub struct CalibrationTables {
    logs: Vec<LogRow>,
    moments: Vec<MomentRow>,
    effects: Vec<EffectRow>,
    /// Empty if no policies were evaluated.
    policies: Vec<PolicyRow>,
    /// How many people were in the fit, and have since been taken out of `logs`.
    pub forgotten: usize,
}

impl CalibrationTables {
    pub fn load(store: &Store) -> Result<Self> {
        Ok(Self {
            logs: store.read(&LOGS)?,
            moments: store.read(&MOMENTS)?,
            effects: store.read(&EFFECTS)?,
            policies: store.read_if_any(&POLICIES)?,
            forgotten: 0,
        })
    }

    /// All changes from this calibration to `after`. The heading calls the two `from` and `to`.
    ///
    /// A row without a subject is a summary. A row with one is about a single log or number.
    pub fn changes_to(&self, after: &Self, from: &str, to: &str) -> Vec<ChangeRow> {
        let heading = format!("From calibration {from} to {to}:");

        let mut rows = vec![summary_row("calibration", heading)];
        rows.extend(log_changes(&self.logs, &after.logs));
        rows.extend(self.forgotten_row(from));
        rows.extend(after.forgotten_row(to));
        rows.extend(moment_changes(&self.moments, &after.moments));
        rows.extend(condition_changes(&self.effects, &after.effects));
        rows.extend(effect_changes(&self.effects, &after.effects));
        rows.push(ranking_change(&self.policies, &after.policies));
        rows
    }

    /// The row that says why this calibration's numbers can differ where its logs do not.
    fn forgotten_row(&self, name: &str) -> Option<ChangeRow> {
        let people = count(self.forgotten, "forgotten participant");
        let message = format!("Calibration {name} was also fitted on the logs of {people}.");
        (self.forgotten > 0).then(|| summary_row("logs", message))
    }
}

/// A row that has only a message, and no subject or numbers.
pub fn summary_row(kind: &str, message: String) -> ChangeRow {
    ChangeRow {
        kind: kind.into(),
        subject: String::new(),
        before: f64::NAN,
        after: f64::NAN,
        message,
    }
}

/// A row about one number that moved.
fn moved_row(kind: &str, subject: String, before: f64, after: f64) -> ChangeRow {
    ChangeRow {
        kind: kind.into(),
        message: format!("{subject} went from {before:.2} to {after:.2}"),
        subject,
        before,
        after,
    }
}

/// The logs that were added, changed or removed: for each of those a summary, then a row a log.
fn log_changes(before: &[LogRow], after: &[LogRow]) -> Vec<ChangeRow> {
    let before = fingerprints_by_name(before);
    let after = fingerprints_by_name(after);

    let mut names_by_verb: BTreeMap<&str, Vec<&String>> = BTreeMap::new();
    for name in distinct(before.keys().chain(after.keys())) {
        let verb = match (before.get(name), after.get(name)) {
            (None, _) => "added",
            (_, None) => "removed",
            (old, new) if old != new => "changed",
            _ => continue,
        };
        names_by_verb.entry(verb).or_default().push(name);
    }
    if names_by_verb.is_empty() {
        return vec![summary_row("logs", "The logs are the same.".into())];
    }

    let mut rows = Vec::new();
    for (verb, names) in names_by_verb {
        let logs = count(names.len(), "log");
        let mut summary = format!("{logs} {verb}: {}.", list_first_few(&names));
        if verb == "removed" {
            summary += " The history keeps their rows, until `pipeline forget` takes them out.";
        }
        rows.push(summary_row("logs", summary));

        for name in names {
            rows.push(ChangeRow {
                subject: name.clone(),
                ..summary_row("logs", format!("{name} {verb}"))
            });
        }
    }
    rows
}

/// The hash of each log's files, by `COHORT/PARTICIPANT`.
fn fingerprints_by_name(logs: &[LogRow]) -> BTreeMap<String, &str> {
    let mut fingerprints = BTreeMap::new();
    for log in logs {
        let name = format!("{}/{}", log.cohort, log.participant);
        fingerprints.insert(name, log.fingerprint.as_str());
    }
    fingerprints
}

/// A summary, then a row for each moment that moved beyond its uncertainty.
fn moment_changes(before: &[MomentRow], after: &[MomentRow]) -> Vec<ChangeRow> {
    let mut compared = 0;
    let mut moved = Vec::new();
    for old in before.iter().filter(|old| old.n >= LEAST_VISITS) {
        let counterpart = after
            .iter()
            .find(|new| new.level == old.level && new.key == old.key && new.outcome == old.outcome);
        let Some(new) = counterpart else { continue };
        compared += 1;

        let standard_error = old.mean_se.max(new.mean_se).max(LEAST_STANDARD_ERROR);
        if (new.mean - old.mean).abs() > Z_95 * standard_error {
            let subject = format!("{} in {} {}", old.outcome.name(), old.level.name(), old.key);
            moved.push(moved_row("moments", subject, old.mean, new.mean));
        }
    }

    let summary = if moved.is_empty() {
        format!("None of {compared} moments moved beyond its 95% uncertainty.")
    } else {
        format!(
            "{} of {compared} moments moved beyond their 95% uncertainty: {}.",
            moved.len(),
            list_first_few(moved.iter().map(|row| &row.subject))
        )
    };

    let mut rows = vec![summary_row("moments", summary)];
    rows.extend(moved);
    rows
}

/// A row for each robot condition that has effects in only one of the two calibrations.
fn condition_changes(before: &[EffectRow], after: &[EffectRow]) -> Vec<ChangeRow> {
    let before = distinct(before.iter().map(|effect| &effect.condition));
    let after = distinct(after.iter().map(|effect| &effect.condition));

    let mut rows = Vec::new();
    for name in after.iter().filter(|name| !before.contains(name)) {
        let message = format!("The condition {name} is new, with effects of its own.");
        rows.push(summary_row("effects", message));
    }
    for name in before.iter().filter(|name| !after.contains(name)) {
        let message = format!("The condition {name} is gone.");
        rows.push(summary_row("effects", message));
    }
    rows
}

/// A summary, then a row for each effect that left its earlier interval. There are no rows if the
/// calibrations have no effect in common.
fn effect_changes(before: &[EffectRow], after: &[EffectRow]) -> Vec<ChangeRow> {
    let mut compared = 0;
    let mut moved = Vec::new();
    for old in before {
        let counterpart = after
            .iter()
            .find(|new| new.condition == old.condition && new.outcome == old.outcome);
        let Some(new) = counterpart else { continue };
        compared += 1;

        if new.beta < old.beta_lo || new.beta > old.beta_hi {
            let subject = format!("the effect of {} on {}", old.condition, old.outcome.name());
            moved.push(moved_row("effects", subject, old.beta, new.beta));
        }
    }
    if compared == 0 {
        return Vec::new();
    }

    let summary = if moved.is_empty() {
        format!("None of {compared} robot effects left its earlier 95% interval.")
    } else {
        format!(
            "{} of {compared} robot effects left their earlier 95% interval: {}.",
            moved.len(),
            list_first_few(moved.iter().map(|row| &row.message))
        )
    };

    let mut rows = vec![summary_row("effects", summary)];
    rows.extend(moved);
    rows
}

/// Whether the ranking held among the policies that both calibrations have.
fn ranking_change(before: &[PolicyRow], after: &[PolicyRow]) -> ChangeRow {
    let mut before = policy_ranking(before);
    let mut after = policy_ranking(after);
    before.retain(|policy| after.contains(policy));
    after.retain(|policy| before.contains(policy));

    let message = if before.is_empty() {
        "The policies' ranking cannot be compared: one of the two calibrations has no policies."
            .into()
    } else if before == after {
        format!("The policies' ranking held: {}.", joined(&after, ", "))
    } else {
        let place = if before[0] == after[0] {
            "below the best"
        } else {
            "at the top"
        };
        format!(
            "The policies' ranking changed {place}: from {} to {}.",
            joined(&before, ", "),
            joined(&after, ", ")
        )
    };
    summary_row("ranking", message)
}

/// The policies' names, from the fewest victims to the most under the `rate` model. A policy that
/// was evaluated with robots that change floors is ranked by that result.
fn policy_ranking(policies: &[PolicyRow]) -> Vec<&str> {
    let has_multi_floor_row = |policy: &str| {
        policies
            .iter()
            .any(|row| row.policy == policy && row.mobility == Mobility::Multi)
    };

    let mut ranked: Vec<&PolicyRow> = policies
        .iter()
        .filter(|row| row.model == ModelKind::Rate)
        .filter(|row| row.mobility == Mobility::Multi || !has_multi_floor_row(&row.policy))
        .collect();
    ranked.sort_by(|a, b| a.victims_mean.total_cmp(&b.victims_mean));

    ranked.into_iter().map(|row| row.policy.as_str()).collect()
}
