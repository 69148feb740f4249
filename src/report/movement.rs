//! The first screen for a study of movement alone, which records no shots or victims.
//!
//! It says where people went, and how well their next move can be predicted.

use super::data::ReportTables;
use super::plot::{Axis, BLUE, Colour, Figure, Fill, GREY, Mark, Panel};
use super::section::PageSection;
use super::words::{listing, number, percent};
use crate::tables::OccupancyRow;
use crate::text::{count, list_first_few};

/// This many of the busiest regions fit in the figure, and this many in the sentence.
const REGIONS_IN_FIGURE: usize = 8;
const REGIONS_IN_SENTENCE: usize = 3;

/// Half the thickness of a bar, in rows.
const BAR_HALF_HEIGHT: f64 = 0.35;
/// The height of a bar's row, and of all else in a bar chart, in layout units.
const BAR_ROW_HEIGHT: f64 = 20.0;
const CHART_FRAME_HEIGHT: f64 = 90.0;

/// The questions that stand beside the checks.
pub fn overview(tables: &ReportTables) -> Vec<PageSection> {
    vec![
        PageSection::new("where", "Where did people spend their time?")
            .say(where_time_went(tables))
            .show(busiest_regions_figure(tables)),
        PageSection::new("next", "Can their next move be predicted?")
            .say(next_move_accuracy(tables))
            .show(next_move_figure(tables)),
    ]
}

/// The regions, from the one that took the most time to the one that took the least.
fn regions_by_time(tables: &ReportTables) -> Vec<&OccupancyRow> {
    let mut rows: Vec<&OccupancyRow> = tables.occupancy.iter().collect();
    rows.sort_by(|a, b| b.time_share.total_cmp(&a.time_share));
    rows
}

/// Sentences that name the busiest regions, and any that nobody entered.
fn where_time_went(tables: &ReportTables) -> Vec<String> {
    let mut visited = Vec::new();
    let mut unvisited = Vec::new();
    for row in regions_by_time(tables) {
        let label = tables.region_label(row.region);
        if row.visits > 0 {
            visited.push(format!("“{label}” ({})", percent(row.time_share)));
        } else {
            unvisited.push(format!("“{label}”"));
        }
    }

    visited.truncate(REGIONS_IN_SENTENCE);
    let busiest = listing(&visited);
    let mut sentences = vec![format!("The most time went to region {busiest}.")];
    if !unvisited.is_empty() {
        sentences.push(format!("Nobody entered {}.", list_first_few(unvisited)));
    }
    sentences
}

/// A sentence on how often the simulator predicts the next region, if that was scored.
pub fn next_move_accuracy(tables: &ReportTables) -> Vec<String> {
    let scores = |model: &str| tables.transition_scores(tables.main_dataset()?, model);
    let Some(simulator) = scores("default") else {
        return Vec::new();
    };
    let Some(chance) = scores("random") else {
        return Vec::new();
    };

    let mut accuracy = percent(simulator.accuracy);
    if simulator.accuracy_lo.is_finite() {
        let low = number(100.0 * simulator.accuracy_lo.clamp(0.0, 1.0), 0);
        let high = number(100.0 * simulator.accuracy_hi.clamp(0.0, 1.0), 0);
        accuracy += &format!(" ({low} to {high})");
    }

    let moves = count(simulator.moves, "held-out move");
    let by_chance = percent(chance.accuracy);
    vec![format!(
        "The next region is predicted in {accuracy} of {moves}, against {by_chance} by chance."
    )]
}

/// One bar of a chart of percentages.
struct PercentBar {
    name: String,
    percent: f64,
    colour: Colour,
}

fn busiest_regions_figure(tables: &ReportTables) -> Figure {
    let mut bars = Vec::new();
    for row in regions_by_time(tables).into_iter().take(REGIONS_IN_FIGURE) {
        bars.push(PercentBar {
            name: tables.region_label(row.region),
            percent: 100.0 * row.time_share,
            colour: BLUE,
        });
    }

    let caption = "The regions that took the most time.";
    bar_chart("busiest_regions", caption, "% of all time", &bars)
}

/// The accuracy of the simulator's transition model, beside two baselines.
fn next_move_figure(tables: &ReportTables) -> Figure {
    let Some(dataset) = tables.main_dataset() else {
        return Figure::empty();
    };

    let mut bars = Vec::new();
    for (model, name, colour) in [
        ("default", "simulator", BLUE),
        ("markov", "Markov chain", GREY),
        ("random", "chance", GREY),
    ] {
        if let Some(scores) = tables.transition_scores(dataset, model) {
            bars.push(PercentBar {
                name: name.to_owned(),
                percent: 100.0 * scores.accuracy,
                colour,
            });
        }
    }

    let caption = "Moves of participants whom the models had not seen.";
    bar_chart("next_move", caption, "% of moves predicted", &bars)
}

/// A narrow figure of horizontal bars.
fn bar_chart(name: &str, caption: &str, x_label: &str, bars: &[PercentBar]) -> Figure {
    if bars.is_empty() {
        return Figure::empty();
    }

    let mut marks = Vec::new();
    for (row, bar) in bars.iter().enumerate() {
        let top_left = (0.0, row as f64 - BAR_HALF_HEIGHT);
        let bottom_right = (bar.percent, row as f64 + BAR_HALF_HEIGHT);
        marks.push(Mark::Rectangle(
            top_left,
            bottom_right,
            Fill::plain(bar.colour.tint(0.7)),
        ));
    }

    let longest = bars.iter().map(|bar| bar.percent).fold(0.0, f64::max);
    let x = Axis::new(x_label).with_range(0.0, (1.05 * longest).min(100.0));
    let y = Axis::rows(bars.iter().map(|bar| bar.name.clone()));

    Figure::new(name, caption, [Panel::new(x, y, marks)])
        .with_row_height(CHART_FRAME_HEIGHT + BAR_ROW_HEIGHT * bars.len() as f64)
        .narrow()
}
