//! The report's opening: its answers in plain words, every one read off the tables.

use super::data::{Data, TRACES, grouped};
use super::words::{interval, listing, number, process, signed};
use crate::config::{ModelKind, NO_ROBOTS, Settings};
use crate::tables::{CohortRow, PolicyRow, ValidatedModel};
use crate::text::count;
use crate::vocabulary::{Outcome, PathKind};

/// A question and its sentences. The first sentence can stand alone.
#[derive(serde::Serialize)]
pub struct Answer {
    pub question: &'static str,
    pub sentences: Vec<String>,
}

pub fn answers(data: &Data, settings: &Settings) -> Vec<Answer> {
    let all = [
        ("What went in", inputs(data, settings)),
        (
            "Where the surrogate agrees with the data, and where not",
            [backtests(data), fidelity(data), cohorts(data), paths(data)].concat(),
        ),
        ("What the robots did", [effects(data), smoke(data), placebo(data)].concat()),
        ("Which policy is best, and how sure that is", policies(data)),
    ];
    all.into_iter()
        .filter(|(_, sentences)| !sentences.is_empty())
        .map(|(question, sentences)| Answer { question, sentences })
        .collect()
}

fn inputs(data: &Data, settings: &Settings) -> Vec<String> {
    let cohorts: Vec<&CohortRow> =
        grouped(&data.cohorts, |row| &row.cohort).into_iter().map(|(_, rows)| rows[0]).collect();
    let size = |cohorts: &[&CohortRow]| cohorts.iter().map(|row| row.participants).sum::<usize>();
    let mut conditions = Vec::new();
    for (condition, own) in grouped(cohorts.iter().copied(), |row| row.condition.as_str()) {
        let met = if condition == NO_ROBOTS { "without robots".into() } else { format!("under “{condition}”") };
        conditions.push(format!("{} {met}", size(&own)));
    }
    let logs = count(size(&cohorts), if settings.synthetic { "synthetic log" } else { "log" });
    let (cohorts, regions) = (count(cohorts.len(), "cohort"), count(data.regions.len(), "region"));
    let mut sentences = vec![format!("{logs} from {cohorts} ({}), in a building of {regions}.", listing(&conditions))];
    for exclusion in &settings.exclude {
        sentences.push(format!("{} is excluded: {}.", exclusion.log, exclusion.reason.trim_end_matches('.')));
    }
    sentences
}

fn backtests(data: &Data) -> Vec<String> {
    let mut parts = Vec::new();
    for row in data.backtests.iter().filter(|row| row.model == ModelKind::Rate && row.outcome == Outcome::Victims) {
        let forecast = interval([row.predicted_mean, row.predicted_lo, row.predicted_hi], 1, "").replace('+', "");
        parts.push(format!(
            "{} ({}) had {} against a forecast of {forecast}",
            row.cohort,
            row.policy,
            number(row.observed_mean, 1)
        ));
    }
    (!parts.is_empty()).then(|| format!("In the backtest of mean victims, {}.", listing(&parts))).into_iter().collect()
}

fn smoke(data: &Data) -> Vec<String> {
    match data.puffs() {
        Some(puffs) => vec![format!(
            "Smoke is modelled as puffs of size {} that last {} s; ten at one's feet are an influence of 1.",
            number(puffs.size, 1),
            number(puffs.lifetime_s, 0)
        )],
        None if data.effects.is_empty() => Vec::new(),
        None => vec!["Smoke is modelled as spreading by hops from robots that always make it.".into()],
    }
}

fn fidelity(data: &Data) -> Vec<String> {
    let mut sentences = Vec::new();
    for (model, name) in [(ValidatedModel::Rate, "the rate model"), (ValidatedModel::PUBLISHED, "the paper's model")] {
        let clauses = fidelity_clauses(data, model);
        if !clauses.is_empty() {
            sentences.push(format!("Running freely for held-out participants, {name} {}.", clauses.join("; ")));
        }
    }
    if !sentences.is_empty() && !data.cohort_checks.is_empty() {
        sentences.push("The rate model is anchored to the totals of the other folds, which come from the same cohorts; predicting a whole cohort is the harder test.".into());
    }
    sentences
}

fn fidelity_clauses(data: &Data, model: ValidatedModel) -> Vec<String> {
    let [mut matched, mut unsure, mut wrong_mean, mut wrong_spread, mut misplaced]: [Vec<String>; 5] =
        Default::default();
    for row in data.validation.iter().filter(|row| row.model == model && row.paths == PathKind::Generated) {
        let name = if row.outcome == Outcome::Dwell { "time" } else { row.outcome.name() };
        if row.jsd > row.jsd_floor_hi {
            misplaced.push(name.into());
        }
        // A generated episode's time is fixed.
        if row.outcome == Outcome::Dwell {
            continue;
        }
        let off_by = |ratio: f64| format!("{name} ({}%)", signed(100.0 * (ratio - 1.0), 0));
        if row.welch_p <= 0.05 {
            wrong_mean.push(off_by(row.mean / row.observed_mean));
        } else if row.welch_p > 0.05 {
            if row.equivalent { matched.push(name.into()) } else { unsure.push(name.into()) }
        }
        if row.levene_p <= 0.05 {
            wrong_spread.push(off_by(row.sd / row.observed_sd));
        }
    }
    let mut clauses = Vec::new();
    for (verb, items, rest) in [
        ("matches the observed mean of", matched, " within the equivalence margin"),
        ("has too little data to confirm or refute the mean of", unsure, ""),
        ("misses the mean of", wrong_mean, ""),
        ("misses the spread of", wrong_spread, ""),
        ("places", misplaced, " among the regions worse than sampling noise explains"),
    ] {
        if !items.is_empty() {
            clauses.push(format!("{verb} {}{rest}", listing(&items)));
        }
    }
    clauses
}

fn cohorts(data: &Data) -> Vec<String> {
    let checks: Vec<_> = data.cohort_checks.iter().filter(|row| row.outcome != Outcome::Dwell).collect();
    let mut misses = Vec::new();
    for (cohort, rows) in grouped(checks.iter().copied().filter(|row| !row.agrees), |row| &row.cohort) {
        let mut parts = Vec::new();
        for row in rows {
            let (observed, predicted) = (number(row.observed_mean, 0), number(row.predicted_mean, 0));
            parts.push(format!("{observed} {} against {predicted} predicted", row.outcome.name()));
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

fn paths(data: &Data) -> Vec<String> {
    let accuracy = |dataset: &str, model: &str| {
        let row = data
            .transitions
            .iter()
            .find(|row| row.dataset == dataset && row.model == model && row.difficulty == "all")?;
        Some((format!("{}%", number(100.0 * row.accuracy, 0)), row))
    };
    let held_out = data.main_dataset().and_then(|dataset| {
        let [ours, theirs, chance] = ["default", "graphsage", "random"].map(|model| Some(accuracy(dataset, model)?.0));
        Some(format!("The next region is predicted in {} of held-out moves, against {} for the paper's network and {} by chance.", ours?, theirs?, chance?))
    });
    let external = accuracy(TRACES, "graphsage").zip(accuracy(TRACES, "constant_velocity")).map(|((network, row), (straight, _))| {
        let (traces, low, high) = (count(row.episodes, "external trace"), number(100.0 * row.accuracy_lo, 0), number(100.0 * row.accuracy_hi, 0));
        format!("On {traces} the network scores {network} (95%: {low} to {high}), and walking straight on {straight}; so few cases can show a gross failure to carry over, but cannot rank models or validate real behaviour.")
    });
    held_out.into_iter().chain(external).collect()
}

fn effects(data: &Data) -> Vec<String> {
    let mut sentences = Vec::new();
    for (condition, rows) in grouped(&data.effects, |row| &row.condition) {
        let (mut clear, mut unclear, mut clauses) = (Vec::new(), Vec::new(), Vec::new());
        for row in rows.into_iter().rev() {
            if row.beta_lo > 0.0 || row.beta_hi < 0.0 {
                let change = [row.beta, row.beta_lo, row.beta_hi].map(|beta| 100.0 * (beta / 2.0).exp_m1());
                clear.push(format!("the rate of {} by {}", process(row.outcome), interval(change, 0, "%")));
            } else {
                unclear.push(process(row.outcome));
            }
        }
        if !clear.is_empty() {
            clauses.push(format!("an influence of one half changes {}", listing(&clear)));
        }
        match data.route_effects.iter().find(|row| row.condition == *condition) {
            Some(row) if row.beta_lo > 0.0 || row.beta_hi < 0.0 => {
                let way = if row.beta > 0.0 { "toward" } else { "away from" };
                clauses.push(format!("people tend to move {way} the robots, which the simulator leaves out"));
            }
            Some(_) => unclear.push("where people go"),
            None => {}
        }
        if !unclear.is_empty() {
            clauses.push(format!("no effect is established on {}", unclear.join(", nor on ")));
        }
        sentences.push(format!("Under “{condition}”, {}.", clauses.join("; ")));
    }
    sentences
}

fn placebo(data: &Data) -> Vec<String> {
    let verdict = |row: &crate::tables::PlaceboSummaryRow| {
        let (change, verdict) = (signed(row.change_pct, 1), if row.passed { "passes" } else { "fails" });
        format!(
            "The {} model {verdict} the placebo test: it has imaginary robots that {} change victims by {change}% on average.",
            row.model.name(),
            row.policy
        )
    };
    data.placebo_summary.iter().rev().filter(|row| row.change_pct.is_finite()).map(verdict).collect()
}

fn policies(data: &Data) -> Vec<String> {
    let contenders = data
        .policies
        .iter()
        .filter(|row| row.model == ModelKind::Rate && row.policy != "none" && row.change_pct.is_finite());
    let Some(best) = contenders.min_by(|a, b| a.victims_mean.total_cmp(&b.victims_mean)) else { return Vec::new() };
    let change = |row: &PolicyRow| interval([row.change_pct, row.change_lo, row.change_hi], 1, "%");
    let mut sentences = vec![format!(
        "The best policy in simulation for the batch “{}” is “{}” ({}-floor): victims change by {} from no robots.",
        best.batch,
        best.policy,
        best.mobility.name(),
        change(best)
    )];
    if best.change_hi >= 0.0 {
        sentences.push("That interval includes zero, so no policy is shown to help.".into());
    } else {
        sentences.push(format!(
            "A VR study would need about {} participants in each arm to confirm that.",
            number(best.participants_vs_none, 0)
        ));
    }
    if best.vs_race_pct != 0.0 {
        let gain = interval([best.vs_race_pct, best.vs_race_lo, best.vs_race_hi], 1, "%");
        let verdict = if best.vs_race_hi < 0.0 { "clear in simulation" } else { "not established" };
        sentences.push(format!(
            "Its lead over “race”, {gain}, is {verdict}, and would take about {} in each arm.",
            number(best.participants_vs_race, 0)
        ));
    }
    if best.extrapolates {
        sentences.push(format!("It goes beyond what the recorded robots did: {}.", best.beyond_data));
    }
    let yardstick =
        |name: &str| data.yardstick(name).map(|row| interval([row.change_pct, row.change_lo, row.change_hi], 1, "%"));
    sentences.extend(yardstick("observed").map(|observed| {
        format!("The “{}” cohorts had {observed} against the controls of their batch.", best.condition)
    }));
    sentences.extend(
        yardstick("foresight_vs_pursuit")
            .map(|gain| format!("Robots that knew each episode in advance would reach about {gain} from pursuit.")),
    );
    sentences
}
