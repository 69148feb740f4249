//! Fits a wide table into a terminal, by showing its key columns and naming the rest.

use super::TextGrid;
use super::export::COLUMN_GAP;

/// The columns that matter most in each wide table, the most important first. In any other table,
/// the earlier columns matter more.
const KEY_COLUMNS: &[(&str, &str)] = &[
    ("regions", "region name group floor area neighbours"),
    ("trace_regions", "site region name group floor neighbours"),
    (
        "logs",
        "cohort participant frames duration_s on_plan_share robots missing_positions",
    ),
    (
        "episodes",
        "cohort participant visits dwell_s shots victims condition fold",
    ),
    (
        "events",
        "cohort participant visit region dwell_s shots victims influence start_s",
    ),
    (
        "effects",
        "condition outcome beta beta_lo beta_hi established participants beta_within",
    ),
    (
        "standing_effects",
        "condition outcome group observed_pct nearby_pct matched_pct",
    ),
    (
        "transition_summary",
        "dataset model difficulty accuracy accuracy_lo accuracy_hi log_loss",
    ),
    (
        "validation",
        "model paths condition outcome observed_mean mean equivalent observed_sd sd",
    ),
    ("scores", "model score value lo hi verdict vs_resampled"),
    (
        "placebo_summary",
        "model change_pct study_lo study_hi verdict splits",
    ),
    (
        "placebo_policies",
        "model policy change_pct study_lo study_hi verdict splits",
    ),
    (
        "backtests",
        "model cohort outcome observed_mean predicted_mean agrees predicted_lo predicted_hi",
    ),
    (
        "forecast_scores",
        "cohort outcome observed_mean predicted_mean agrees predicted_lo predicted_hi forecast",
    ),
    (
        "designs",
        "policy against chance_of_success doubt_removed_pct recommended participants",
    ),
    (
        "policies",
        "model policy mobility change_pct change_lo change_hi extrapolates victims_mean \
         vs_race_pct participants_vs_race",
    ),
];

/// The table's key columns, the most important first. Empty if it has none but its first ones.
pub(super) fn key_columns(table: &str) -> Vec<&'static str> {
    match KEY_COLUMNS.iter().find(|(name, _)| *name == table) {
        Some((_, columns)) => columns.split(' ').collect(),
        None => Vec::new(),
    }
}

/// The columns of a grid that are shown in a terminal, and those that are not.
pub(super) struct Fit {
    /// For each column, whether it is shown.
    is_shown: Vec<bool>,
    hidden_names: Vec<String>,
    terminal_width: usize,
}

impl Fit {
    /// Shows every column if all fit. Otherwise it takes the key columns in turn, passing over any
    /// that is too wide for what is left of the line. The first is shown whatever its width.
    pub fn new(grid: &TextGrid, key_columns: &[&str], terminal_width: usize) -> Self {
        let widths = grid.widths();
        let gaps = COLUMN_GAP.len() * widths.len().saturating_sub(1);
        let all_fit = widths.iter().sum::<usize>() + gaps <= terminal_width;

        let mut candidates: Vec<usize> = key_columns
            .iter()
            .filter_map(|key| grid.header.iter().position(|name| name == key))
            .collect();
        if all_fit || candidates.is_empty() {
            candidates = (0..widths.len()).collect();
        }

        let mut is_shown = vec![false; widths.len()];
        let mut line_width = 0;
        for column in candidates {
            let is_first = line_width == 0;
            let gap = if is_first { 0 } else { COLUMN_GAP.len() };
            if is_first || line_width + gap + widths[column] <= terminal_width {
                is_shown[column] = true;
                line_width += gap + widths[column];
            }
        }

        let mut hidden_names = Vec::new();
        for (name, &shown) in grid.header.iter().zip(&is_shown) {
            if !shown {
                hidden_names.push(name.clone());
            }
        }

        Self {
            is_shown,
            hidden_names,
            terminal_width,
        }
    }

    /// Takes the hidden columns out of a grid.
    pub fn apply(&self, grid: &mut TextGrid) {
        self.keep_shown(&mut grid.header);
        for row in &mut grid.rows {
            self.keep_shown(row);
        }
    }

    fn keep_shown<T>(&self, cells: &mut Vec<T>) {
        let mut is_shown = self.is_shown.iter();
        cells.retain(|_| is_shown.next() == Some(&true));
    }

    /// A paragraph that names the hidden columns and says how to see them. Empty if there are none.
    pub fn note(&self) -> String {
        if self.hidden_names.is_empty() {
            return String::new();
        }

        let hidden = format!("Not shown: {}.", self.hidden_names.join(", "));
        let advice = "Choose columns with `--columns A,B`, or print all with `--format csv`.";
        format!(
            "\n{}\n{}\n",
            wrap(&hidden, self.terminal_width),
            wrap(advice, self.terminal_width)
        )
    }
}

/// Breaks text at spaces into lines of at most `width` characters.
fn wrap(text: &str, width: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + 1 + word.len() <= width => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tables::Value;

    fn fitted(key_columns: &[&str], width: usize) -> String {
        let mut grid = TextGrid {
            header: ["name", "detail", "n", "change"].map(String::from).to_vec(),
            rows: vec![vec![
                Value::Text("race".into()),
                Value::Text("x".repeat(70)),
                Value::Whole(30),
                Value::Number(-48.0),
            ]],
        };

        let fit = Fit::new(&grid, key_columns, width);
        fit.apply(&mut grid);
        grid.aligned() + &fit.note()
    }

    #[test]
    fn a_table_that_fits_is_shown_whole_and_without_a_note() {
        let text = fitted(&["name"], 89);

        assert_eq!(text.lines().map(str::len).collect::<Vec<_>>(), [89, 89]);
    }

    #[test]
    fn a_wide_table_shows_its_key_columns_and_names_the_rest() {
        let text = fitted(&["change", "name"], 88);
        assert!(text.starts_with("name   change\nrace  -48.000\n\nNot shown: detail, n.\n"));
        assert!(text.contains("--columns"));

        // Without key columns, a wide one does not crowd out those after it.
        let text = fitted(&[], 30);
        assert!(text.starts_with("name   n   change\n"), "{text}");
        assert!(text.lines().all(|line| line.len() <= 30), "{text}");
    }

    #[test]
    fn every_key_column_is_one_that_the_docs_give_for_its_table() {
        let page = include_str!("../../docs/tables.md");

        for (table, _) in KEY_COLUMNS {
            let is_its_row = |line: &&str| {
                let first_cell = line.split('|').nth(1);
                first_cell.is_some_and(|cell| cell.contains(&format!("`{table}`")))
            };
            let row = page.lines().find(is_its_row).unwrap();
            let last_cell = row.rsplit('|').nth(1).unwrap();
            let columns: Vec<&str> = last_cell.split(',').map(str::trim).collect();

            for key in key_columns(table) {
                assert!(columns.contains(&key), "{table} has no {key}");
            }
        }
    }
}
