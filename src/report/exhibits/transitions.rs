//! The tables on the transition models, which predict the region that someone enters next.

use super::{Exhibit, ExhibitBuilder, exported_grid, shown_grid};
use crate::report::data::{ReportTables, TRACES, grouped};
use crate::report::estimate::estimate;
use crate::report::words::{number, p_value};

/// Each model's accuracy and log loss: on all moves, on the easy ones and on the hard ones.
pub fn scores(tables: &ReportTables) -> Exhibit {
    let caption = "Held-out moves, with 95% intervals over episodes. Easy moves have one \
        candidate or only hallways; their columns give accuracy / log loss.";
    let header = [
        "episodes", "model", "moves", "accuracy", "log loss", "easy", "hard",
    ];

    let rows = tables
        .transition_summary
        .iter()
        .filter(|row| is_shown(tables, &row.dataset));

    let mut lines = Vec::new();
    for ((dataset, model), difficulties) in grouped(rows, |row| (&row.dataset, &row.model)) {
        // A model's first row is for all moves, and those after it are for each difficulty.
        let all = difficulties[0];
        let mut line = vec![
            dataset.clone(),
            model.clone(),
            all.moves.to_string(),
            estimate(all.accuracy, all.accuracy_lo, all.accuracy_hi).as_level(3),
            estimate(all.log_loss, all.log_loss_lo, all.log_loss_hi).as_level(3),
        ];

        for row in &difficulties[1..] {
            let accuracy = number(row.accuracy, 3);
            let log_loss = number(row.log_loss, 3);
            line.push(format!("{accuracy} / {log_loss}"));
        }
        lines.push(line);
    }

    Exhibit {
        name: "transitions",
        caption,
        text_columns: 2,
        shown: shown_grid(&header, lines),
        exported: exported_grid(&tables.transition_summary),
    }
}

/// The tests of the differences in accuracy between pairs of models.
pub fn comparisons(tables: &ReportTables) -> Exhibit {
    let caption = "Differences in the episodes' accuracy.";
    let rows = tables
        .transition_tests
        .iter()
        .filter(|row| is_shown(tables, &row.dataset));

    ExhibitBuilder::new("transition_tests", caption, rows)
        .text("episodes", |row| &row.dataset)
        .text("model", |row| &row.model)
        .text("against", |row| &row.against)
        .column("difference (95%)", |row| {
            estimate(row.difference, row.difference_lo, row.difference_hi).as_change(3)
        })
        .column("Welch p", |row| p_value(row.welch_p))
        .column("paired p", |row| p_value(row.paired_p))
        .build()
}

/// Whether the page shows a data set: it shows the main participants, and any external traces.
fn is_shown(tables: &ReportTables, dataset: &str) -> bool {
    dataset == TRACES || Some(dataset) == tables.main_dataset()
}
