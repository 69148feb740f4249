//! What differs between two calibrations: logs, moments, effects and the ranking of policies.

use std::collections::BTreeMap;

use crate::config::{Mobility, ModelKind};
use crate::error::Result;
use crate::study::distinct;
use crate::tables::{
    ChangeRow, EFFECTS, EffectRow, LOGS, LogRow, MOMENTS, MomentRow, POLICIES, PolicyRow, Store,
};
use crate::text::{count, joined, some_of};

/// A moment of fewer visits than this has too rough a standard error to be judged by it.
const LEAST_VISITS: usize = 10;
const Z_95: f64 = 1.96;

pub struct Calibration {
    logs: Vec<LogRow>,
    moments: Vec<MomentRow>,
    effects: Vec<EffectRow>,
    policies: Vec<PolicyRow>,
}

pub fn note(kind: &str, message: String) -> ChangeRow {
    ChangeRow {
        kind: kind.into(),
        subject: String::new(),
        before: f64::NAN,
        after: f64::NAN,
        message,
    }
}

impl Calibration {
    pub fn load(store: &Store) -> Result<Self> {
        Ok(Self {
            logs: store.read(&LOGS)?,
            moments: store.read(&MOMENTS)?,
            effects: store.read(&EFFECTS)?,
            policies: store.read_if_any(&POLICIES)?,
        })
    }

    /// Rows without a subject sum up; those with one give a single number that moved.
    pub fn changes_to(&self, now: &Self, [from, to]: [String; 2]) -> Vec<ChangeRow> {
        let heading = note("calibration", format!("From calibration {from} to {to}:"));
        [
            vec![heading],
            self.log_changes(now),
            self.moment_changes(now),
            self.effect_changes(now),
            self.ranking_changes(now),
        ]
        .concat()
    }

    fn log_changes(&self, now: &Self) -> Vec<ChangeRow> {
        let by_name = |logs: &[LogRow]| {
            logs.iter()
                .map(|log| {
                    (
                        format!("{}/{}", log.cohort, log.participant),
                        log.fingerprint.clone(),
                    )
                })
                .collect()
        };
        let before: BTreeMap<_, _> = by_name(&self.logs);
        let after: BTreeMap<_, _> = by_name(&now.logs);
        let mut groups: BTreeMap<&str, Vec<&String>> = BTreeMap::new();
        for name in distinct(before.keys().chain(after.keys())) {
            let verb = match (before.get(name), after.get(name)) {
                (None, _) => "added",
                (_, None) => "removed",
                (old, new) if old != new => "changed",
                _ => continue,
            };
            groups.entry(verb).or_default().push(name);
        }
        if groups.is_empty() {
            return vec![note("logs", "The logs are the same.".into())];
        }
        let rows = |(verb, names): (&str, Vec<&String>)| {
            let each = names.iter().map(|name| ChangeRow {
                subject: (*name).clone(),
                ..note("logs", format!("{name} {verb}"))
            });
            [note(
                "logs",
                format!("{} {verb}: {}.", count(names.len(), "log"), some_of(&names)),
            )]
            .into_iter()
            .chain(each)
            .collect::<Vec<_>>()
        };
        groups.into_iter().flat_map(rows).collect()
    }

    fn moment_changes(&self, now: &Self) -> Vec<ChangeRow> {
        let judged = self
            .moments
            .iter()
            .filter(|old| old.n >= LEAST_VISITS)
            .filter_map(|old| {
                Some((
                    old,
                    now.moments.iter().find(|new| {
                        (&new.level, &new.key, &new.outcome) == (&old.level, &old.key, &old.outcome)
                    })?,
                ))
            });
        let total = judged.clone().count();
        let moved: Vec<ChangeRow> = (judged.filter(|(old, new)| {
            (new.mean - old.mean).abs() > Z_95 * old.mean_se.max(new.mean_se).max(1e-9)
        }))
        .map(|(old, new)| {
            moved(
                "moments",
                format!("{} in {} {}", old.outcome.name(), old.level.name(), old.key),
                old.mean,
                new.mean,
            )
        })
        .collect();
        let summary = match &moved[..] {
            [] => format!("None of {total} moments moved beyond its 95% uncertainty."),
            _ => format!(
                "{} of {total} moments moved beyond their 95% uncertainty: {}.",
                moved.len(),
                some_of(moved.iter().map(|row| &row.subject))
            ),
        };
        [vec![note("moments", summary)], moved].concat()
    }

    fn effect_changes(&self, now: &Self) -> Vec<ChangeRow> {
        let conditions =
            |of: &Self| distinct(of.effects.iter().map(|effect| effect.condition.clone()));
        let before = conditions(self);
        let after = conditions(now);
        let mut rows = Vec::new();
        rows.extend(
            after
                .iter()
                .filter(|name| !before.contains(name))
                .map(|name| {
                    note(
                        "effects",
                        format!("The condition {name} is new, with effects of its own."),
                    )
                }),
        );
        rows.extend(
            before
                .iter()
                .filter(|name| !after.contains(name))
                .map(|name| note("effects", format!("The condition {name} is gone."))),
        );
        let pairs = self.effects.iter().filter_map(|old| {
            Some((
                old,
                now.effects
                    .iter()
                    .find(|new| (&new.condition, &new.outcome) == (&old.condition, &old.outcome))?,
            ))
        });
        let total = pairs.clone().count();
        let moved: Vec<ChangeRow> = (pairs
            .filter(|(old, new)| new.beta < old.beta_lo || new.beta > old.beta_hi))
        .map(|(old, new)| {
            moved(
                "effects",
                format!("the effect of {} on {}", old.condition, old.outcome.name()),
                old.beta,
                new.beta,
            )
        })
        .collect();
        rows.extend(match &moved[..] {
            _ if total == 0 => None,
            [] => Some(note(
                "effects",
                format!("None of {total} robot effects left its earlier 95% interval."),
            )),
            _ => Some(note(
                "effects",
                format!(
                    "{} of {total} robot effects left their earlier 95% interval: {}.",
                    moved.len(),
                    some_of(moved.iter().map(|row| &row.message))
                ),
            )),
        });
        [rows, moved].concat()
    }

    /// Under the `rate` model, among the policies that both calibrations have.
    fn ranking_changes(&self, now: &Self) -> Vec<ChangeRow> {
        let ranking = |of: &Self| {
            let can_roam = |row: &PolicyRow| {
                of.policies
                    .iter()
                    .any(|other| other.policy == row.policy && other.mobility == Mobility::Multi)
            };
            let mut rows: Vec<&PolicyRow> = of
                .policies
                .iter()
                .filter(|row| {
                    row.model == ModelKind::Rate
                        && (row.mobility == Mobility::Multi || !can_roam(row))
                })
                .collect();
            rows.sort_by(|a, b| a.victims_mean.total_cmp(&b.victims_mean));
            rows.into_iter()
                .map(|row| row.policy.clone())
                .collect::<Vec<_>>()
        };
        let mut before = ranking(self);
        let mut after = ranking(now);
        before.retain(|policy| after.contains(policy));
        after.retain(|policy| before.contains(policy));
        let message = match before.first() {
            None => "The policies' ranking cannot be compared: one of the two calibrations has no policies.".into(),
            Some(_) if before == after => format!("The policies' ranking held: {}.", joined(&after, ", ")),
            Some(best) => {
                let top = if *best == after[0] { "below the best" } else { "at the top" };
                format!(
                    "The policies' ranking changed {top}: from {} to {}.",
                    joined(&before, ", "),
                    joined(&after, ", ")
                )
            }
        };
        vec![note("ranking", message)]
    }
}

fn moved(kind: &str, subject: String, before: f64, after: f64) -> ChangeRow {
    ChangeRow {
        kind: kind.into(),
        message: format!("{subject} went from {before:.2} to {after:.2}"),
        subject,
        before,
        after,
    }
}
