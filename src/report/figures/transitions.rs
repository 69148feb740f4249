//! Figures of the transition models, which predict the region that someone enters next.

use super::list_height;
use crate::report::data::{ReportTables, TRACES, grouped};
use crate::report::estimate::{IntervalEstimate, estimate};
use crate::report::plot::{
    Axis, BLUE, DOTTED, Figure, Fill, GREEN, GREY, INK, LegendKey, Mark, ORANGE, PURPLE, Panel,
    Style, SymbolShape, VERMILION,
};
use crate::report::words::signed;
use crate::tables::{SelectionRow, SelectionStepRow, TrainingRow, TransitionSummaryRow};

const ACCURACY_LABEL: &str = "share of moves predicted";

/// A difference gets a star for each of these levels that its p-value is below.
const SIGNIFICANCE_LEVELS: [f64; 3] = [0.05, 0.01, 0.001];
/// Half the thickness of a bar, in rows.
const BAR_HALF_HEIGHT: f64 = 0.35;
/// A bin of the reliability diagram that has fewer candidates than this is not shown.
const MIN_CANDIDATES: usize = 20;

const TRAINING_STYLE: Style = Style::new(GREEN);
const VALIDATION_STYLE: Style = Style::new(PURPLE).with_dash(DOTTED);

const PICKED_STYLE: Style = Style::new(ORANGE).with_shape(SymbolShape::Diamond);
const TRIED_STYLE: Style = Style::new(GREY).open();
const HELD_OUT_STYLE: Style = Style::new(BLUE);

/// A bar for each model's accuracy, on held-out participants and on any external traces.
pub fn accuracy(tables: &ReportTables) -> Figure {
    let mut datasets = Vec::new();
    for dataset in tables.main_dataset().into_iter().chain([TRACES]) {
        let rows: Vec<&TransitionSummaryRow> = tables
            .transition_summary
            .iter()
            .filter(|row| row.dataset == dataset && row.difficulty == "all")
            .collect();
        if !rows.is_empty() {
            datasets.push(rows);
        }
    }

    // Every panel lists the models of the first.
    let Some(first) = datasets.first() else {
        return Figure::empty();
    };
    let models: Vec<&str> = first.iter().map(|row| row.model.as_str()).collect();
    let panels = datasets
        .iter()
        .map(|rows| accuracy_panel(tables, &models, rows));

    let caption = "Accuracy of the next region, as a mean over episodes with its 95% interval. \
        Labels give the difference from the paper's network in points, with Welch's test: * p \
        < 0.05, ** p < 0.01, *** p < 0.001. Models that name regions cannot be scored in other \
        buildings.";
    Figure::new("transition_accuracy", caption, panels)
        .with_columns(datasets.len())
        .with_row_height(list_height(models.len(), 1.3))
}

/// The panel of one data set, whose `rows` hold each model's scores.
fn accuracy_panel(tables: &ReportTables, models: &[&str], rows: &[&TransitionSummaryRow]) -> Panel {
    let mut marks = Vec::new();
    for row in rows {
        if let Some(place) = models.iter().position(|&model| model == row.model) {
            marks.extend(accuracy_bar(tables, row, place as f64));
        }
    }

    // The axis runs past 1 to leave room for the labels.
    let ticks = [0.0, 0.25, 0.5, 0.75, 1.0].map(|tick| (tick, tick.to_string()));
    let x = Axis::new(ACCURACY_LABEL)
        .with_range(0.0, 1.2)
        .with_ticks(ticks);
    let y = Axis::rows(models.iter().map(|model| model.replace('_', " ")));

    let source = if rows[0].dataset == TRACES {
        "external traces"
    } else {
        "held-out participants"
    };
    Panel::new(x, y, marks).with_title(format!("{} {source}", rows[0].episodes))
}

/// One model's bar at the height `y`, with its interval and its difference from the paper's
/// network.
fn accuracy_bar(tables: &ReportTables, row: &TransitionSummaryRow, y: f64) -> Vec<Mark> {
    let colour = match row.model.as_str() {
        "default" => BLUE,
        "graphsage" => VERMILION,
        _ => GREY,
    };
    let bar = Mark::Rectangle(
        (0.0, y - BAR_HALF_HEIGHT),
        (row.episode_accuracy, y + BAR_HALF_HEIGHT),
        Fill::plain(colour.tint(0.6)),
    );
    let interval = vec![(row.episode_accuracy_lo, y), (row.episode_accuracy_hi, y)];
    let mut marks = vec![bar, Mark::Line(interval, INK)];

    let test = tables.transition_tests.iter().find(|test| {
        test.dataset == row.dataset && test.model == "graphsage" && test.against == row.model
    });
    if let Some(test) = test {
        // The table holds the network's accuracy less this model's, so the sign is turned.
        let points = signed(-100.0 * test.difference, 1);
        let x = row.episode_accuracy.max(row.episode_accuracy_hi) + 0.02;
        marks.push(Mark::Note((x, y), points + &stars(test.welch_p)));
    }
    marks
}

fn stars(p: f64) -> String {
    let levels_passed = SIGNIFICANCE_LEVELS.iter().filter(|&&level| p < level);
    "*".repeat(levels_passed.count())
}

/// A reliability diagram for each model: how often a move was made, against its probability.
pub fn reliability(tables: &ReportTables) -> Figure {
    let bins = tables
        .reliability
        .iter()
        .filter(|row| row.candidates >= MIN_CANDIDATES);
    let models = grouped(bins, |row| &row.model);

    let mut panels = Vec::new();
    for (model, bins) in models {
        let diagonal = Mark::Hairline(vec![(0.0, 0.0), (1.0, 1.0)], INK);
        let points = bins.iter().map(|bin| (bin.predicted, bin.observed));
        let mut marks = vec![diagonal];
        marks.extend(Mark::curve_with_symbols(points.collect(), Style::new(BLUE)));

        let x = Axis::new("probability given").with_range(0.0, 1.0);
        let y = Axis::new("share chosen").with_range(0.0, 1.0);
        panels.push(Panel::new(x, y, marks).with_title(model));
    }

    let caption = "Reliability on held-out moves with a choice, in bins of at least 20 \
        candidates. Rollouts sample from these probabilities, so they should lie on the diagonal.";
    Figure::new("reliability", caption, panels)
        .with_columns(3)
        .with_row_height(290.0)
}

/// The loss and the accuracy of the paper's network, epoch by epoch.
pub fn training(tables: &ReportTables) -> Figure {
    let rows = &tables.training_curves;
    if rows.is_empty() {
        return Figure::empty();
    }

    let mut losses = lines_by_fold(rows, |row| row.training_loss, TRAINING_STYLE);
    losses.extend(lines_by_fold(
        rows,
        |row| row.validation_loss,
        VALIDATION_STYLE,
    ));
    let accuracies = lines_by_fold(rows, |row| row.validation_accuracy, VALIDATION_STYLE);
    let panels = [
        Panel::new(Axis::new("epoch"), Axis::new("weighted log loss"), losses),
        Panel::new(Axis::new("epoch"), Axis::new(ACCURACY_LABEL), accuracies),
    ];

    let caption = "Training of the paper's network up to early stopping, one line for each fit.";
    Figure::new("training", caption, panels)
        .with_columns(2)
        .with_legend([
            (
                "training folds",
                LegendKey::line(Mark::ThinCurve, TRAINING_STYLE),
            ),
            (
                "validation fold",
                LegendKey::line(Mark::ThinCurve, VALIDATION_STYLE),
            ),
        ])
}

/// A line for each fold, of one `column` against the epoch.
fn lines_by_fold(rows: &[TrainingRow], column: fn(&TrainingRow) -> f64, style: Style) -> Vec<Mark> {
    let mut lines = Vec::new();
    for (_, epochs) in grouped(rows, |row| &row.fold) {
        let points = epochs.iter().map(|row| (row.epoch as f64, column(row)));
        lines.push(Mark::ThinCurve(points.collect(), style));
    }
    lines
}

/// The steps of greedy forward selection: every feature tried, and the accuracy on the test folds.
pub fn selection(trials: &[SelectionRow], ranking: &[SelectionStepRow]) -> Figure {
    // Steps count from 1, and rows from 0.
    let y_of_step = |step: usize| step as f64 - 1.0;

    // The chosen features come last, so that their symbols are on top.
    let mut validation_marks = Vec::new();
    let mut chosen_marks = Vec::new();
    for trial in trials {
        let point = (trial.validation_accuracy, y_of_step(trial.step));
        if trial.chosen {
            chosen_marks.push(Mark::Symbol(point, PICKED_STYLE));
        } else {
            validation_marks.push(Mark::Symbol(point, TRIED_STYLE));
        }
    }
    validation_marks.extend(chosen_marks);

    let mut test_marks = Vec::new();
    let mut names = Vec::new();
    for row in ranking {
        let accuracy = mean_within_one_sd(row.test_accuracy, row.test_accuracy_sd);
        test_marks.extend(Mark::interval(
            y_of_step(row.step),
            accuracy,
            HELD_OUT_STYLE,
        ));
        names.push(format!("{}. {}", row.step, row.feature));
    }

    let mut panels = Vec::new();
    if !ranking.is_empty() {
        let x = Axis::new(ACCURACY_LABEL);
        let y = Axis::rows(names);
        let validation = Panel::new(x.clone(), y.clone(), validation_marks);
        panels.push(validation.with_title("Validation folds"));
        panels.push(Panel::new(x, y, test_marks).with_title("Test folds"));
    }

    let caption = "Greedy forward selection. Each fold picks its own next feature by \
        validation log loss, and its test fold is only scored. Row n is the networks with n \
        features; the names are the features in the order of the folds' mean pick.";
    Figure::new("feature_selection", caption, panels)
        .with_columns(2)
        .with_row_height(list_height(ranking.len(), 1.0))
        .with_legend([
            ("tried", LegendKey::symbol(TRIED_STYLE)),
            ("picked by a fold", LegendKey::symbol(PICKED_STYLE)),
            (
                "held out, ± SD over folds",
                LegendKey::interval(HELD_OUT_STYLE),
            ),
        ])
}

/// A mean with one SD on either side. Without an SD, nothing is drawn of either.
fn mean_within_one_sd(mean: f64, sd: f64) -> IntervalEstimate {
    let value = if sd.is_finite() { mean } else { f64::NAN };
    estimate(value, mean - sd, mean + sd)
}
