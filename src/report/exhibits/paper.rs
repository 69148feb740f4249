//! The source paper's three tables, for this study's logs.
//!
//! All three compare the participants with the outcome models on replayed paths, that is, on the
//! participants' own sequences of regions.

use super::{Exhibit, exported_grid, shown_grid};
use crate::config::NO_ROBOTS;
use crate::report::data::{ReportTables, grouped};
use crate::report::words::{mean_sd, number, outcome_label};
use crate::tables::{TextGrid, ValidationRow};
use crate::vocabulary::{Outcome, PathKind};

/// A test whose p-value is above this is marked as finding no difference.
const SIGNIFICANCE_LEVEL: f64 = 0.05;

/// Table 1: the episodes' totals without robots.
pub fn control_totals(tables: &ReportTables) -> Exhibit {
    let caption = "Table 1. Episode totals on replayed paths without robots, mean ± SD. In \
        brackets, Welch's test of the mean and Levene's of the spread: = for p > 0.05, x \
        otherwise. Replays have no time limit, so their dwell spreads by design.";
    let rows: Vec<_> = replayed(tables).filter(|row| is_control(row)).collect();

    Exhibit {
        name: "table1_outcomes",
        caption,
        text_columns: 2,
        shown: totals_grid(tables, &rows),
        exported: exported_grid(rows),
    }
}

/// Table 2: how well each model spreads the outcomes over regions, and ties them to dwell.
pub fn fidelity(tables: &ReportTables) -> Exhibit {
    let caption = "Table 2. Fidelity on replayed paths without robots: Jensen-Shannon distance \
        between the regions' shares, and Spearman's ρ between a visit's dwell and its counts. \
        The noise floor is the median JSD between the participants and resamples of them.";
    let mut header = vec!["model", "JSD dwell", "JSD shots"];
    if tables.outcomes.contains(&Outcome::Victims) {
        header.extend(["JSD victims", "ρ shots", "ρ victims"]);
    } else {
        header.push("ρ shots");
    }

    let rows: Vec<_> = replayed(tables).filter(|row| is_control(row)).collect();
    let of_visit_outcomes = rows
        .iter()
        .copied()
        .filter(|row| row.outcome != Outcome::Visits);
    let models = grouped(of_visit_outcomes, |row| &row.model);

    // Every model's rows repeat the participants' figures, so the first model's serve.
    let mut lines = Vec::new();
    if let Some((_, outcomes)) = models.first() {
        let name = "participants (JSD: noise floor)".to_owned();
        lines.push(fidelity_line(
            name,
            outcomes,
            |row| row.jsd_floor,
            |row| row.observed_rho,
        ));
    }
    for (model, outcomes) in &models {
        let name = model.to_string();
        lines.push(fidelity_line(name, outcomes, |row| row.jsd, |row| row.rho));
    }

    Exhibit {
        name: "table2_fidelity",
        caption,
        text_columns: 1,
        shown: shown_grid(&header, lines),
        exported: exported_grid(rows),
    }
}

/// Table 3: the episodes' totals with robots.
pub fn robot_totals(tables: &ReportTables) -> Exhibit {
    let rows: Vec<_> = replayed(tables).filter(|row| !is_control(row)).collect();

    Exhibit {
        name: "table3_robots",
        caption: "Table 3. Episode totals on replayed paths with robots, marked as in Table 1.",
        text_columns: 2,
        shown: totals_grid(tables, &rows),
        exported: exported_grid(rows),
    }
}

fn replayed(tables: &ReportTables) -> impl Iterator<Item = &ValidationRow> {
    let rows = tables.validation.iter();
    rows.filter(|row| row.paths == PathKind::Replayed)
}

fn is_control(row: &ValidationRow) -> bool {
    row.condition == NO_ROBOTS
}

/// For each condition, a line for its participants and one for each model. Outcomes are columns.
fn totals_grid(tables: &ReportTables, rows: &[&ValidationRow]) -> TextGrid {
    let mut header = vec!["condition", "model"];
    for &outcome in &tables.outcomes {
        header.push(outcome_label(outcome));
    }

    let mut lines = Vec::new();
    for (condition, rows) in grouped(rows.iter().copied(), |row| &row.condition) {
        let models = grouped(rows, |row| &row.model);

        // Every model's rows repeat the observed totals, so the first model's serve.
        let (_, outcomes) = &models[0];
        let mut observed = vec![condition.clone(), "participants".to_owned()];
        for row in outcomes {
            observed.push(mean_sd(row.observed_mean, row.observed_sd));
        }
        lines.push(observed);

        for (model, outcomes) in models {
            let mut simulated = vec![condition.clone(), model.to_string()];
            simulated.extend(outcomes.into_iter().map(tested_total));
            lines.push(simulated);
        }
    }
    shown_grid(&header, lines)
}

/// A simulated total with the results of Welch's and Levene's tests, such as `26.8 ± 12.8 [x=]`.
fn tested_total(row: &ValidationRow) -> String {
    let mark = |p: f64| if p > SIGNIFICANCE_LEVEL { "=" } else { "x" };

    let total = mean_sd(row.mean, row.sd);
    format!("{total} [{}{}]", mark(row.welch_p), mark(row.levene_p))
}

/// A line of Table 2, from a row for each outcome. `jsd` and `rho` pick the columns to show.
fn fidelity_line(
    name: String,
    outcomes: &[&ValidationRow],
    jsd: fn(&ValidationRow) -> f64,
    rho: fn(&ValidationRow) -> f64,
) -> Vec<String> {
    let mut line = vec![name];
    for row in outcomes {
        line.push(number(jsd(row), 3));
    }

    // The first outcome is dwell itself, with which the others are correlated.
    for row in &outcomes[1..] {
        line.push(number(rho(row), 3));
    }
    line
}
