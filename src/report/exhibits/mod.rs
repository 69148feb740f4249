//! The report's tables: formatted for the page and LaTeX, with the rows behind them for CSV.

pub mod effects;
pub mod fidelity;
pub mod policies;
pub mod robots;

use super::data::{ReportTables, TRACES, grouped};
use super::words::{interval, level, mean_sd, number, outcome, p_value};
use crate::config::NO_ROBOTS;
use crate::tables::{Row, TextGrid, ValidationRow, Value};
use crate::text::joined;
use crate::vocabulary::{Outcome, PathKind};

pub struct Exhibit {
    pub name: &'static str,
    pub caption: &'static str,
    /// The first so many columns are names, and the rest numbers.
    pub text_columns: usize,
    pub shown: TextGrid,
    pub tidy: TextGrid,
}

impl Exhibit {
    /// `header` has a `|` between its columns.
    fn new<'a, R: Row + Clone + 'a>(
        name: &'static str,
        caption: &'static str,
        header: &str,
        text_columns: usize,
        source: impl IntoIterator<Item = &'a R>,
        lines: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        let rows = lines
            .into_iter()
            .map(|line| line.into_iter().map(Value::Text).collect())
            .collect();
        let tidy = TextGrid::of(&source.into_iter().cloned().collect::<Vec<R>>());
        Self {
            name,
            caption,
            text_columns,
            shown: TextGrid {
                header: header.split('|').map(String::from).collect(),
                rows,
            },
            tidy,
        }
    }

    /// One line for each row.
    pub fn of_rows<R: Row + Clone>(
        name: &'static str,
        caption: &'static str,
        header: &str,
        text_columns: usize,
        rows: &[R],
        line: impl Fn(&R) -> Vec<String>,
    ) -> Self {
        Self::new(
            name,
            caption,
            header,
            text_columns,
            rows,
            rows.iter().map(line),
        )
    }
}

pub fn cohorts(data: &ReportTables) -> Exhibit {
    let lines = grouped(&data.cohorts, |row| &row.cohort)
        .into_iter()
        .map(|(cohort, rows)| {
            [
                cohort.clone(),
                rows[0].condition.clone(),
                rows[0].batch.clone(),
                rows[0].participants.to_string(),
            ]
            .into_iter()
            .chain(rows.iter().map(|row| mean_sd(row.mean, row.sd)))
            .collect()
        });
    Exhibit::new(
        "cohorts",
        "The cohorts: totals an episode, mean ± SD.",
        &format!(
            "cohort|condition|batch|participants|{}",
            joined(data.outcomes.iter().map(|&own| outcome(own)), "|")
        ),
        3,
        &data.cohorts,
        lines,
    )
}

pub fn regions(data: &ReportTables) -> Exhibit {
    Exhibit::of_rows(
        "regions",
        "The regions of the floor plan.",
        "region|kind|neighbours|top floor",
        3,
        &data.regions,
        |row| {
            vec![
                data.region_label(row.region),
                row.group.clone(),
                joined(&row.neighbours, ", "),
                row.floor.to_string(),
            ]
        },
    )
}

pub fn quality(data: &ReportTables) -> Exhibit {
    let header = "cohort|participant|frames|unlabelled|wall clips|bridges|jumps|gaps";
    Exhibit::of_rows(
        "quality",
        "Quality of each episode.",
        header,
        2,
        &data.quality,
        |row| {
            let counts = [
                row.frames,
                row.unlabelled_frames,
                row.wall_clips,
                row.bridges,
                row.jumps,
                row.gaps,
            ];
            [row.cohort.clone(), row.participant.clone()]
                .into_iter()
                .chain(counts.map(|count| count.to_string()))
                .collect()
        },
    )
}

fn replayed(data: &ReportTables, robots: bool) -> impl Iterator<Item = &ValidationRow> {
    data.validation.iter().filter(move |row| {
        row.paths == PathKind::Replayed && (row.condition != NO_ROBOTS) == robots
    })
}

/// For each condition, its participants and then each model.
fn totals_lines<'a>(rows: impl Iterator<Item = &'a ValidationRow>) -> Vec<Vec<String>> {
    let mark = |p: f64| if p > 0.05 { "=" } else { "x" };
    let mut lines = Vec::new();
    for (condition, rows) in grouped(rows, |row| &row.condition) {
        let models = grouped(rows, |row| &row.model);
        let line = |name: &str, cells: Vec<String>| {
            [vec![condition.clone(), name.to_owned()], cells].concat()
        };
        lines.push(line(
            "participants",
            models[0]
                .1
                .iter()
                .map(|row| mean_sd(row.observed_mean, row.observed_sd))
                .collect(),
        ));
        let cell = |row: &&ValidationRow| {
            format!(
                "{} [{}{}]",
                mean_sd(row.mean, row.sd),
                mark(row.welch_p),
                mark(row.levene_p)
            )
        };
        lines.extend(
            models
                .iter()
                .map(|(model, rows)| line(&model.to_string(), rows.iter().map(cell).collect())),
        );
    }
    lines
}

/// The source paper's three tables.
pub fn paper_tables(data: &ReportTables) -> [Exhibit; 3] {
    let header = &format!(
        "condition|model|{}",
        joined(data.outcomes.iter().map(|&own| outcome(own)), "|")
    );
    let models = grouped(
        replayed(data, false).filter(|row| row.outcome != Outcome::Visits),
        |row| &row.model,
    );
    let fidelity = |name: &str,
                    rows: &[&ValidationRow],
                    jsd: fn(&ValidationRow) -> f64,
                    rho: fn(&ValidationRow) -> f64|
     -> Vec<String> {
        let numbers = rows
            .iter()
            .map(|row| jsd(row))
            .chain(rows[1..].iter().map(|row| rho(row)));
        [name.to_owned()]
            .into_iter()
            .chain(numbers.map(|value| number(value, 3)))
            .collect()
    };
    let observed = models.first().map(|(_, rows)| {
        fidelity(
            "participants (JSD: noise floor)",
            rows,
            |row| row.jsd_floor,
            |row| row.observed_rho,
        )
    });
    let lines = observed.into_iter().chain(
        models
            .iter()
            .map(|(model, rows)| fidelity(&model.to_string(), rows, |row| row.jsd, |row| row.rho)),
    );
    [
        Exhibit::new(
            "table1_outcomes",
            "Table 1. Episode totals on replayed paths without robots, mean ± SD. In brackets, Welch's test of the mean and Levene's of the spread: = for p > 0.05, x otherwise. Replays have no time limit, so their dwell spreads by design.",
            header,
            2,
            replayed(data, false),
            totals_lines(replayed(data, false)),
        ),
        Exhibit::new(
            "table2_fidelity",
            "Table 2. Fidelity on replayed paths without robots: Jensen-Shannon distance between the regions' shares, and Spearman's ρ between a visit's dwell and its counts. The noise floor is the median JSD between the participants and resamples of them.",
            if data.outcomes.contains(&Outcome::Victims) {
                "model|JSD dwell|JSD shots|JSD victims|ρ shots|ρ victims"
            } else {
                "model|JSD dwell|JSD shots|ρ shots"
            },
            1,
            replayed(data, false),
            lines,
        ),
        Exhibit::new(
            "table3_robots",
            "Table 3. Episode totals on replayed paths with robots, marked as in Table 1.",
            header,
            2,
            replayed(data, true),
            totals_lines(replayed(data, true)),
        ),
    ]
}

pub fn transitions(data: &ReportTables) -> [Exhibit; 2] {
    let is_shown = |dataset: &str| dataset == TRACES || Some(dataset) == data.main_dataset();
    let lines = grouped(
        data.transition_summary
            .iter()
            .filter(|row| is_shown(&row.dataset)),
        |row| (&row.dataset, &row.model),
    )
    .into_iter()
    .map(|((dataset, model), rows)| {
        let all = rows[0];
        let scores = [
            [all.accuracy, all.accuracy_lo, all.accuracy_hi],
            [all.log_loss, all.log_loss_lo, all.log_loss_hi],
        ];
        let parts = rows[1..]
            .iter()
            .map(|row| format!("{} / {}", number(row.accuracy, 3), number(row.log_loss, 3)));
        [dataset.clone(), model.clone(), all.moves.to_string()]
            .into_iter()
            .chain(scores.map(|score| level(score, 3)))
            .chain(parts)
            .collect()
    });
    let caption = "Held-out moves, with 95% intervals over episodes. Easy moves have one candidate or only hallways; their columns give accuracy / log loss.";
    let tests: Vec<_> = data
        .transition_tests
        .iter()
        .filter(|row| is_shown(&row.dataset))
        .cloned()
        .collect();
    let header = "episodes|model|against|difference (95%)|Welch p|paired p";
    [
        Exhibit::new(
            "transitions",
            caption,
            "episodes|model|moves|accuracy|log loss|easy|hard",
            2,
            &data.transition_summary,
            lines,
        ),
        Exhibit::of_rows(
            "transition_tests",
            "Differences in the episodes' accuracy.",
            header,
            3,
            &tests,
            |row| {
                let difference = interval(
                    [row.difference, row.difference_lo, row.difference_hi],
                    3,
                    "",
                );
                vec![
                    row.dataset.clone(),
                    row.model.clone(),
                    row.against.clone(),
                    difference,
                    p_value(row.welch_p),
                    p_value(row.paired_p),
                ]
            },
        ),
    ]
}

pub fn scales(data: &ReportTables) -> Exhibit {
    let caption = "Settings that were not given, and were taken from the data. Lengths are in the logs' units.";
    Exhibit::of_rows(
        "scales",
        caption,
        "setting|taken from|value",
        2,
        &data.scales,
        |row| {
            vec![
                row.setting.name().into(),
                row.basis.clone(),
                number(row.value, 2),
            ]
        },
    )
}

pub fn inputs(data: &ReportTables) -> Exhibit {
    let caption = "The input files, with the first 128 bits of each one's BLAKE3 hash.";
    Exhibit::of_rows(
        "inputs",
        caption,
        "file|fingerprint",
        2,
        &data.inputs,
        |row| vec![row.file.clone(), row.fingerprint.clone()],
    )
}
