//! The report's findings in plain words, every one read off the tables. The first sentence of each can stand alone.

use super::data::{ReportTables, TRACES, grouped};
use super::words::{interval, level, listing, mean_sd, number, process, signed};
use crate::config::{ModelKind, NO_ROBOTS, Settings};
use crate::tables::{CohortRow, PolicyRow, ValidatedModel};
use crate::text::count;
use crate::vocabulary::{Outcome, PathKind};

pub fn inputs(data: &ReportTables, settings: &Settings) -> Vec<String> {
    let cohorts: Vec<&CohortRow> = grouped(&data.cohorts, |row| &row.cohort)
        .into_iter()
        .map(|(_, rows)| rows[0])
        .collect();
    let size = |cohorts: &[&CohortRow]| cohorts.iter().map(|row| row.participants).sum::<usize>();
    let mut conditions = Vec::new();
    for (condition, own) in grouped(cohorts.iter().copied(), |row| row.condition.as_str()) {
        let met = if condition == NO_ROBOTS {
            "without robots".into()
        } else {
            format!("under “{condition}”")
        };
        conditions.push(format!("{} {met}", size(&own)));
    }
    let logs = count(
        size(&cohorts),
        if settings.synthetic {
            "synthetic log"
        } else {
            "log"
        },
    );
    let cohorts = count(cohorts.len(), "cohort");
    let regions = count(data.regions.len(), "region");
    let mut sentences = if data.is_movement_alone() {
        vec![format!(
            "{logs} of movement alone from {cohorts}, in a building of {regions}."
        )]
    } else {
        vec![format!(
            "{logs} from {cohorts} ({}), in a building of {regions}.",
            listing(&conditions)
        )]
    };
    for exclusion in &settings.exclude {
        sentences.push(format!(
            "{} is excluded: {}.",
            exclusion.log,
            exclusion.reason.trim_end_matches('.')
        ));
    }
    sentences
}

pub fn backtests(data: &ReportTables) -> Vec<String> {
    let mut parts = Vec::new();
    for row in data
        .backtests
        .iter()
        .filter(|row| row.model == ModelKind::Rate && row.outcome == Outcome::Victims)
    {
        let forecast = level([row.predicted_mean, row.predicted_lo, row.predicted_hi], 1);
        parts.push(format!(
            "{} ({}) had {} against a forecast of {forecast}",
            row.cohort,
            row.policy,
            number(row.observed_mean, 1)
        ));
    }
    (!parts.is_empty())
        .then(|| format!("In the backtest of mean victims, {}.", listing(&parts)))
        .into_iter()
        .collect()
}

pub fn smoke(data: &ReportTables) -> Vec<String> {
    match data.puffs_in_use() {
        Some(puffs) => vec![format!(
            "Smoke is modelled as puffs of size {} that last {} s; ten at one's feet are an influence of 1.",
            number(puffs.size, 1),
            number(puffs.lifetime_s, 0)
        )],
        None if data.effects.is_empty() => Vec::new(),
        None => {
            vec!["Smoke is modelled as spreading by hops from robots that always make it.".into()]
        }
    }
}

pub fn fidelity(data: &ReportTables) -> Vec<String> {
    let victims = |model: ValidatedModel| {
        let mut rows = data
            .validation
            .iter()
            .filter(|row| row.model == model && row.paths == PathKind::Generated);
        rows.find(|row| row.outcome == Outcome::Victims && row.observed_mean > 0.0)
    };
    let models = [
        ValidatedModel::Unanchored,
        ValidatedModel::PaperOnSamePaths,
        ValidatedModel::Rate,
    ];
    let mut sentences = Vec::new();
    if let [Some(unanchored), Some(paper), Some(anchored)] = models.map(victims) {
        let observed = mean_sd(anchored.observed_mean, anchored.observed_sd);
        let [unanchored, paper, anchored] =
            [unanchored, paper, anchored].map(|row| mean_sd(row.mean, row.sd));
        sentences.push(format!("Participants without robots had {observed} victims. On the same generated paths, the rate model gives {unanchored} before its anchor, and the paper's outcome model {paper}."));
        sentences.push(format!(
            "With its anchor the rate model gives {anchored}. That figure is matched, and no evidence for it."
        ));
    }
    for outcome in [Outcome::Shots, Outcome::Victims]
        .into_iter()
        .filter(|&outcome| data.outcomes.contains(&outcome) && !data.has_any(outcome))
    {
        sentences.push(format!(
            "Nobody had any {}, so there is nothing to test of them.",
            outcome.name()
        ));
    }
    sentences
}

pub fn cohorts(data: &ReportTables) -> Vec<String> {
    let checks: Vec<_> = data.tested_cohort_checks().collect();
    let mut misses = Vec::new();
    for (cohort, rows) in grouped(checks.iter().copied().filter(|row| !row.agrees), |row| {
        &row.cohort
    }) {
        let mut parts = Vec::new();
        for row in rows {
            let observed = number(row.observed_mean, 0);
            let predicted = number(row.predicted_mean, 0);
            parts.push(format!(
                "{observed} {} against {predicted} predicted",
                row.outcome.name()
            ));
        }
        misses.push(format!("{cohort} averaged {}", listing(&parts)));
    }
    match misses {
        _ if checks.is_empty() => Vec::new(),
        misses if misses.is_empty() => {
            vec!["Every cohort lies within the 95% interval predicted from the others.".into()]
        }
        misses => vec![format!(
            "Some cohorts lie outside the 95% interval predicted from the others: {}. The intervals in this report do not cover differences between cohorts.",
            misses.join("; ")
        )],
    }
}

pub fn paths(data: &ReportTables) -> Vec<String> {
    let accuracy = |dataset: &str, model: &str| {
        let row = data.transition_scores(dataset, model)?;
        Some((format!("{}%", number(100.0 * row.accuracy, 0)), row))
    };
    let held_out = data.main_dataset().and_then(|dataset| {
        let [ours, earlier, theirs, chance] = ["default", "default/2s-old", "graphsage", "random"].map(|model| Some(accuracy(dataset, model)?.0));
        Some(format!("The next region is predicted in {} of held-out moves, or {} with sightings 2 s old, against {} for the paper's network and {} by chance.", ours?, earlier?, theirs?, chance?))
    });
    let external = accuracy(TRACES, "graphsage").zip(accuracy(TRACES, "constant_velocity")).map(|((network, row), (straight, _))| {
        let traces = count(row.episodes, "external trace");
let low = number(100.0 * row.accuracy_lo, 0);
let high = number(100.0 * row.accuracy_hi, 0);
        format!("On {traces} the network scores {network} (95%: {low} to {high}), and walking straight on {straight}; so few cases can show a gross failure to carry over, but cannot rank models or validate real behaviour.")
    });
    held_out.into_iter().chain(external).collect()
}

pub fn effects(data: &ReportTables) -> Vec<String> {
    let mut sentences = Vec::new();
    for (condition, rows) in grouped(&data.effects, |row| &row.condition) {
        let mut clear = Vec::new();
        let mut unclear = Vec::new();
        let mut clauses = Vec::new();
        for row in rows.into_iter().rev() {
            let change =
                [row.beta, row.beta_lo, row.beta_hi].map(|beta| 100.0 * (beta / 2.0).exp_m1());
            if row.established {
                clear.push(format!(
                    "{} by {}",
                    process(row.outcome),
                    interval(change, 0, "%")
                ));
            } else {
                unclear.push(process(row.outcome));
            }
        }
        if !clear.is_empty() {
            let dose = if data.puffs_in_use().is_some() {
                "five puffs nearby change"
            } else {
                "half of full influence changes"
            };
            clauses.push(format!("{dose} the rate of {}", clear.join(" and of ")));
        }
        if !unclear.is_empty() {
            clauses.push(format!(
                "no effect is established on {}",
                unclear.join(", nor on ")
            ));
        }
        sentences.push(format!("Under “{condition}”, {}.", clauses.join("; ")));
    }
    if let (Some(row), Some(policy)) = (
        data.yardstick("observed")
            .filter(|row| row.change_pct.is_finite()),
        data.policies.first(),
    ) {
        let change = interval([row.change_pct, row.change_lo, row.change_hi], 0, "%");
        sentences.push(format!(
            "As recorded, victims under “{}” differed by {change} from the controls of the same batch.",
            policy.condition
        ));
    }
    for row in data
        .route_effects
        .iter()
        .filter(|row| row.beta_lo > 0.0 || row.beta_hi < 0.0)
    {
        let way = if row.beta > 0.0 {
            "toward"
        } else {
            "away from"
        };
        sentences.push(format!(
            "Under “{}”, people tend to move {way} the robots, which the simulator leaves out.",
            row.condition
        ));
    }
    sentences
}

/// What to try next: the best policy that stays within the data, if there is one.
pub fn advice(data: &ReportTables) -> Vec<String> {
    let mut ranked = data.ranked_policies(ModelKind::Rate);
    ranked.retain(|row| row.policy != "none" && row.change_pct.is_finite());
    let Some(&best) = ranked.first() else {
        return Vec::new();
    };
    let chosen = ranked
        .into_iter()
        .find(|row| !row.extrapolates && row.change_hi < 0.0)
        .unwrap_or(best);
    let change = |row: &PolicyRow| interval([row.change_pct, row.change_lo, row.change_hi], 0, "%");
    let scope = if chosen == best {
        "in simulation"
    } else {
        "that stays within the data"
    };
    // A planner's weights say nothing at a glance.
    let about =
        Some(data.policy_description(chosen)).filter(|about| (1..60).contains(&about.len()));
    let about = about.map_or(String::new(), |about| format!(" ({about})"));
    let mut sentences = vec![format!(
        "The best policy {scope} is “{}”{about}: victims change by {}.",
        data.policy_label(chosen),
        change(chosen)
    )];
    let size = |assured: f64| {
        if assured.is_nan() {
            "more than any study can have".into()
        } else {
            format!("{} an arm", number(assured, 0))
        }
    };
    if chosen.change_hi >= 0.0 {
        sentences.push("That interval includes zero, so no policy is shown to help.".into());
    } else {
        let mut sizes = format!("{} against no robots", size(chosen.assured_vs_none));
        if chosen.vs_race_pct.abs() > 0.0 {
            sizes += &format!(
                ", and {} for its {}% from “race”",
                size(chosen.assured_vs_race),
                signed(chosen.vs_race_pct, 0)
            );
        }
        sentences.push(format!(
            "An 80% chance of confirming that takes {sizes}, randomised within one batch."
        ));
    }
    if best.extrapolates {
        sentences.push(format!(
            "“{}” reaches {}%, but goes beyond the data: {}.",
            data.policy_label(best),
            signed(best.change_pct, 0),
            best.beyond_data
        ));
    }
    sentences
}

pub fn policies(data: &ReportTables) -> Vec<String> {
    let setting = data.policies.first().map(|row| {
        format!(
            "Policies are simulated for the batch “{}”, with the effects of “{}”, on the same {}.",
            row.batch,
            row.condition,
            count(row.episodes, "episode")
        )
    });
    let foresight = data
        .yardstick("foresight_vs_pursuit")
        .filter(|row| row.change_pct.is_finite())
        .map(|row| {
            let gain = interval([row.change_pct, row.change_lo, row.change_hi], 1, "%");
            format!(
                "Robots that knew each episode in advance would reach about {gain} from pursuit."
            )
        });
    setting.into_iter().chain(foresight).collect()
}
