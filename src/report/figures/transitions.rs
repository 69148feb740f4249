//! The transition models.

use super::{FRAME, ROW};
use crate::report::data::{ReportTables, TRACES, grouped};
use crate::report::plot::{
    Axis, BLUE, Figure, GREEN, GREY, INK, Mark, ORANGE, PURPLE, Panel, Point, SERIES, VERMILION,
};
use crate::report::words::signed;
use crate::tables::{SelectionRow, SelectionStepRow, TrainingRow, TransitionSummaryRow};

pub fn accuracy(data: &ReportTables) -> Figure {
    let overall = |dataset: &str| {
        data.transition_summary
            .iter()
            .filter(|row| row.dataset == dataset && row.difficulty == "all")
            .collect::<Vec<_>>()
    };
    let datasets: Vec<Vec<&TransitionSummaryRow>> = data
        .main_dataset()
        .into_iter()
        .chain([TRACES])
        .map(overall)
        .filter(|rows| !rows.is_empty())
        .collect();
    let models: Vec<&String> = datasets
        .first()
        .into_iter()
        .flatten()
        .map(|row| &row.model)
        .collect();
    let bar = |row: &TransitionSummaryRow| {
        let y = models
            .iter()
            .position(|model| **model == row.model)
            .map_or(f64::NAN, |place| place as f64);
        let colour = [("default", BLUE), ("graphsage", VERMILION)]
            .into_iter()
            .find(|(name, _)| *name == row.model)
            .map_or(GREY, |(_, colour)| colour);
        let test = data.transition_tests.iter().find(|test| {
            test.dataset == row.dataset && test.model == "graphsage" && test.against == row.model
        });
        let stars = |p: f64| {
            "*".repeat(
                [0.05, 0.01, 0.001]
                    .iter()
                    .filter(|&&level| p < level)
                    .count(),
            )
        };
        let note = test.map(|test| {
            Mark::Note(
                (row.episode_accuracy.max(row.episode_accuracy_hi) + 0.02, y),
                format!(
                    "{}{}",
                    signed(-100.0 * test.difference, 1),
                    stars(test.welch_p)
                ),
            )
        });
        [
            Mark::Box(
                (0.0, y - 0.35),
                (row.episode_accuracy, y + 0.35),
                colour.tint(0.6),
            ),
            Mark::Line(
                vec![(row.episode_accuracy_lo, y), (row.episode_accuracy_hi, y)],
                INK,
            ),
        ]
        .into_iter()
        .chain(note)
    };
    let panel = |rows: &Vec<&TransitionSummaryRow>| {
        let title = format!(
            "{} {}",
            rows[0].episodes,
            if rows[0].dataset == TRACES {
                "external traces"
            } else {
                "held-out participants"
            }
        );
        let ticks = Some(
            [0.0, 0.25, 0.5, 0.75, 1.0]
                .map(|tick| (tick, tick.to_string()))
                .into(),
        );
        let x = Axis {
            ticks,
            ..Axis::new("share of moves predicted").within(0.0, 1.2)
        };
        Panel::new(
            title,
            x,
            Axis::rows("", models.iter().map(|model| model.replace('_', " "))),
            rows.iter().flat_map(|row| bar(row)),
        )
    };
    let caption = "Accuracy of the next region, as a mean over episodes with its 95% interval. Labels give the difference from the paper's network in points, with Welch's test: * p < 0.05, ** p < 0.01, *** p < 0.001. Models that name regions cannot be scored in other buildings.";
    Figure::new(
        "transition_accuracy",
        caption,
        datasets.len(),
        FRAME + 1.3 * ROW * models.len() as f64,
        datasets.iter().map(panel),
    )
}

pub fn reliability(data: &ReportTables) -> Figure {
    let models = grouped(
        data.reliability.iter().filter(|row| row.candidates >= 20),
        |row| &row.model,
    );
    let panels = models.iter().zip(SERIES).map(|((model, rows), colour)| {
        let points: Vec<Point> = rows
            .iter()
            .map(|row| (row.predicted, row.observed))
            .collect();
        let marks = [
            Mark::Hairline(vec![(0.0, 0.0), (1.0, 1.0)], INK),
            Mark::Line(points.clone(), colour),
        ];
        let x = Axis::new("probability given").within(0.0, 1.0);
        let y = Axis::new("share chosen").within(0.0, 1.0);
        Panel::new(
            *model,
            x,
            y,
            marks
                .into_iter()
                .chain(points.into_iter().map(|point| Mark::Dot(point, colour))),
        )
    });
    Figure::new(
        "reliability",
        "Reliability on held-out moves with a choice, in bins of at least 20 candidates. Rollouts sample from these probabilities, so they should lie on the diagonal.",
        3,
        290.0,
        panels,
    )
}

pub fn training(data: &ReportTables) -> Figure {
    let folds = grouped(&data.training_curves, |row| &row.fold);
    let lines = |y: fn(&TrainingRow) -> f64, colour| {
        folds.iter().map(move |(_, rows)| {
            Mark::Hairline(
                rows.iter().map(|row| (row.epoch as f64, y(row))).collect(),
                colour,
            )
        })
    };
    let losses =
        lines(|row| row.training_loss, GREEN).chain(lines(|row| row.validation_loss, PURPLE));
    let panels = [
        Panel::new(
            "",
            Axis::new("epoch"),
            Axis::new("weighted log loss"),
            losses,
        ),
        Panel::new(
            "",
            Axis::new("epoch"),
            Axis::new("share of moves predicted"),
            lines(|row| row.validation_accuracy, PURPLE),
        ),
    ];
    Figure::new(
        "training",
        "Training of the paper's network up to early stopping, one line for each fit.",
        2,
        270.0,
        panels.into_iter().filter(|_| !folds.is_empty()),
    )
    .with_legend([("training folds", GREEN), ("validation fold", PURPLE)])
}

pub fn selection(trials: &[SelectionRow], ranking: &[SelectionStepRow]) -> Figure {
    let rows = || {
        Axis::rows(
            "",
            ranking
                .iter()
                .map(|row| format!("{}. {}", row.step, row.feature)),
        )
    };
    let tried = trials.iter().filter(|trial| !trial.chosen).map(|trial| {
        Mark::Dot(
            (trial.validation_accuracy, trial.step as f64 - 1.0),
            GREY.tint(0.45),
        )
    });
    let chosen = trials
        .iter()
        .filter(|trial| trial.chosen)
        .map(|trial| Mark::Dot((trial.validation_accuracy, trial.step as f64 - 1.0), ORANGE));
    let tested = ranking.iter().flat_map(|row| {
        Mark::interval(
            row.step as f64 - 1.0,
            [0.0, -1.0, 1.0].map(|side| row.test_accuracy + side * row.test_accuracy_sd),
            BLUE,
        )
    });
    let panels = [
        Panel::new(
            "Validation folds",
            Axis::new("share of moves predicted"),
            rows(),
            tried.chain(chosen),
        ),
        Panel::new(
            "Test folds",
            Axis::new("share of moves predicted"),
            rows(),
            tested,
        ),
    ];
    let caption = "Greedy forward selection. Each fold picks its own next feature by validation log loss, and its test fold is only scored. Row n is the networks with n features; the names are the features in the order of the folds' mean pick.";
    Figure::new(
        "feature_selection",
        caption,
        2,
        FRAME + ROW * ranking.len() as f64,
        panels.into_iter().filter(|_| !ranking.is_empty()),
    )
    .with_legend([
        ("tried", GREY.tint(0.45)),
        ("picked by a fold", ORANGE),
        ("held out, ± SD over folds", BLUE),
    ])
}
