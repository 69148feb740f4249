//! The report's opening: its answers in plain words, every one read off the tables.

use super::data::{Data, RATE, TRACES, grouped};
use super::words::*;
use crate::config::{NO_ROBOTS, Settings};
use crate::tables::{EffectRow, PolicyRow, ValidationRow};
use crate::text::count;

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
            [fidelity(data), cohorts(data), paths(data)].concat(),
        ),
        ("What the robots did", [effects(data), placebo(data)].concat()),
        ("Which policy is best, and how sure that is", policies(data)),
    ];
    all.into_iter()
        .filter(|(_, sentences)| !sentences.is_empty())
        .map(|(question, sentences)| Answer { question, sentences })
        .collect()
}

fn inputs(data: &Data, settings: &Settings) -> Vec<String> {
    let cohorts = grouped(&data.cohorts, |row| &row.cohort);
    let conditions = grouped(cohorts.iter().map(|(_, rows)| rows[0]), |row| row.condition.as_str()).into_iter().map(
        |(condition, rows)| {
            let size: usize = rows.iter().map(|row| row.participants).sum();
            if condition == NO_ROBOTS {
                format!("{size} without robots")
            } else {
                format!("{size} under “{condition}”")
            }
        },
    );
    let logs = count(
        cohorts.iter().map(|(_, rows)| rows[0].participants).sum(),
        if settings.synthetic { "synthetic log" } else { "log" },
    );
    let (cohorts, regions) = (count(cohorts.len(), "cohort"), count(data.regions.len(), "region"));
    let first =
        format!("{logs} from {cohorts} ({}), in a building of {regions}.", listing(&conditions.collect::<Vec<_>>()));
    [first]
        .into_iter()
        .chain(
            settings
                .exclude
                .iter()
                .map(|exclusion| format!("{} is excluded: {}.", exclusion.log, exclusion.reason.trim_end_matches('.'))),
        )
        .collect()
}

fn fidelity(data: &Data) -> Vec<String> {
    let sentence = |(model, name): (&str, &str)| {
        let rows: Vec<&ValidationRow> =
            data.validation.iter().filter(|row| row.model == model && row.paths == "generated").collect();
        let totals = || rows.iter().filter(|row| row.outcome != "dwell_s");
        totals().next()?;
        let named = |wanted: &dyn Fn(&ValidationRow) -> bool| {
            totals().filter(|row| wanted(row)).map(|row| row.outcome.clone()).collect::<Vec<_>>()
        };
        let differing = |p: fn(&ValidationRow) -> f64, of: fn(&ValidationRow) -> f64| {
            totals()
                .filter(|row| p(row) <= 0.05)
                .map(|row| format!("{} ({}%)", row.outcome, signed(100.0 * (of(row) - 1.0), 0)))
                .collect::<Vec<_>>()
        };
        let misplaced = rows
            .iter()
            .filter(|row| row.jsd > row.jsd_floor_hi)
            .map(|row| row.outcome.replace("dwell_s", "time"))
            .collect();
        let findings = [
            (
                "matches the observed mean of",
                named(&|row| row.equivalent && row.welch_p > 0.05),
                " within the equivalence margin",
            ),
            (
                "has too little data to confirm or refute the mean of",
                named(&|row| !row.equivalent && row.welch_p > 0.05),
                "",
            ),
            ("misses the mean of", differing(|row| row.welch_p, |row| row.mean / row.observed_mean), ""),
            ("misses the spread of", differing(|row| row.levene_p, |row| row.sd / row.observed_sd), ""),
            ("places", misplaced, " among the regions worse than sampling noise explains"),
        ];
        let clauses: Vec<String> = findings
            .iter()
            .filter(|(_, items, _)| !items.is_empty())
            .map(|(verb, items, rest)| format!("{verb} {}{rest}", listing(items)))
            .collect();
        (!clauses.is_empty())
            .then(|| format!("Running freely for held-out participants, {name} {}.", clauses.join("; ")))
    };
    let mut sentences: Vec<String> = [(RATE, "the rate model"), ("paper/region/sampling", "the paper's model")]
        .into_iter()
        .filter_map(sentence)
        .collect();
    if !sentences.is_empty() && !data.cohort_checks.is_empty() {
        sentences.push("The rate model is anchored to the totals of the other folds, which come from the same cohorts; predicting a whole cohort is the harder test.".into());
    }
    sentences
}

fn cohorts(data: &Data) -> Vec<String> {
    let checks: Vec<_> = data.cohort_checks.iter().filter(|row| row.outcome != "dwell_s").collect();
    let misses = grouped(checks.iter().copied().filter(|row| !row.agrees), |row| &row.cohort).into_iter().map(
        |(cohort, rows)| {
            let parts = rows.iter().map(|row| {
                format!(
                    "{} {} against {} predicted",
                    number(row.observed_mean, 0),
                    row.outcome,
                    number(row.predicted_mean, 0)
                )
            });
            format!("{cohort} averaged {}", listing(&parts.collect::<Vec<_>>()))
        },
    );
    match misses.collect::<Vec<_>>() {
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
    let is_clear = |row: &EffectRow| row.beta_lo > 0.0 || row.beta_hi < 0.0;
    let sentence = |(condition, rows): (&String, Vec<&EffectRow>)| {
        let change = |row: &&EffectRow| {
            format!(
                "the rate of {} by {}",
                process(&row.outcome),
                interval([row.beta, row.beta_lo, row.beta_hi].map(|beta| 100.0 * (beta / 2.0).exp_m1()), 0, "%")
            )
        };
        let (clear, unclear): (Vec<&EffectRow>, Vec<_>) = rows.into_iter().rev().partition(|row| is_clear(row));
        let mut unclear: Vec<String> = unclear.iter().map(|row| process(&row.outcome).to_owned()).collect();
        let route = data.route_effects.iter().find(|row| row.condition == *condition);
        let steers = route.filter(|row| row.beta_lo > 0.0 || row.beta_hi < 0.0);
        unclear.extend(route.filter(|_| steers.is_none()).map(|_| "where people go".to_owned()));
        let clauses = [
            (!clear.is_empty()).then(|| {
                format!("an influence of one half changes {}", listing(&clear.iter().map(change).collect::<Vec<_>>()))
            }),
            steers.map(|row| {
                format!(
                    "people tend to move {} the robots, which the simulator leaves out",
                    if row.beta > 0.0 { "toward" } else { "away from" }
                )
            }),
            (!unclear.is_empty()).then(|| format!("no effect is established on {}", unclear.join(", nor on "))),
        ];
        format!("Under “{condition}”, {}.", crate::text::joined(clauses.into_iter().flatten(), "; "))
    };
    grouped(&data.effects, |row| &row.condition).into_iter().map(sentence).collect()
}

fn placebo(data: &Data) -> Vec<String> {
    let verdict = |row: &crate::tables::PlaceboSummaryRow| {
        let (change, verdict) = (signed(row.change_pct, 1), if row.passed { "passes" } else { "fails" });
        format!(
            "The {} model {verdict} the placebo test: with robots that did not exist, it has pursuit change victims by {change}% on average.",
            row.model
        )
    };
    data.placebo_summary.iter().rev().filter(|row| row.change_pct.is_finite()).map(verdict).collect()
}

fn policies(data: &Data) -> Vec<String> {
    let contenders =
        data.policies.iter().filter(|row| row.model == RATE && row.policy != "none" && row.change_pct.is_finite());
    let Some(best) = contenders.min_by(|a, b| a.victims_mean.total_cmp(&b.victims_mean)) else { return Vec::new() };
    let change = |row: &PolicyRow| interval([row.change_pct, row.change_lo, row.change_hi], 1, "%");
    let mut sentences = vec![format!(
        "The best policy in simulation is “{}” ({}-floor): victims change by {} from no robots.",
        best.policy,
        best.mobility,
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
    if best.vs_pursuit_pct != 0.0 {
        let gain = interval([best.vs_pursuit_pct, best.vs_pursuit_lo, best.vs_pursuit_hi], 1, "%");
        let verdict = if best.vs_pursuit_hi < 0.0 { "clear in simulation" } else { "not established" };
        sentences.push(format!(
            "Its lead over multi-floor pursuit, {gain}, is {verdict}, and would take about {} in each arm.",
            number(best.participants_vs_pursuit, 0)
        ));
    }
    if best.extrapolates {
        let shares =
            [best.uncovered_influence_share, best.uncovered_region_share].map(|share| number(100.0 * share, 0));
        sentences.push(format!("It goes beyond the data: {}% of its time is at an influence, and {}% in regions, that the VR study hardly covers.", shares[0], shares[1]));
    }
    let yardstick =
        |name: &str| data.yardstick(name).map(|row| interval([row.change_pct, row.change_lo, row.change_hi], 1, "%"));
    if let Some((pursuit, observed)) = data.policy(RATE, "pursue", "single").zip(yardstick("observed")) {
        sentences.push(format!(
            "As a reality check, simulated single-floor pursuit gives {}, where the “{}” cohorts had {observed}.",
            change(pursuit),
            pursuit.condition
        ));
    }
    sentences.extend(
        yardstick("foresight_vs_pursuit")
            .map(|gain| format!("Robots that knew each episode in advance would reach about {gain} from pursuit.")),
    );
    sentences
}
