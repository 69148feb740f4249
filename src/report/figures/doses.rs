//! The figures of the check of dose and response: victims by the dose of smoke, and by the minute.

use super::{OBSERVED_STYLE, RATE_STYLE};
use crate::report::data::{ReportTables, grouped};
use crate::report::estimate::{IntervalEstimate, estimate};
use crate::report::plot::{Axis, Figure, LegendKey, Mark, Panel};
use crate::report::words::number;
use crate::stats::range;
use crate::tables::{DoseResponseRow, MinuteRow};

/// How far the observed mark lies to the left of its place, and the simulated one to the right.
const OFFSET: f64 = 0.08;
/// The y axis reaches this many times the greatest value.
const HEADROOM: f64 = 1.05;
const MAX_COHORTS_PER_ROW: usize = 3;
/// Up to this many minutes, each gets a tick. Round ticks would fall between whole minutes.
const MAX_LABELLED_MINUTES: usize = 10;

/// A panel for each condition, with the victim rate's multiplier in each band of dose.
pub fn response(tables: &ReportTables) -> Figure {
    let mut panels = Vec::new();
    for (condition, bands) in grouped(&tables.dose_response, |row| &row.condition) {
        panels.push(response_panel(&bands).with_title(condition));
    }

    let caption = "The victim rate against the controls', by the mean influence so far, with the \
        nearby puffs allowed for. One regression measures the real cohorts (95% intervals) and \
        the simulated ones. The shape of the standing effect was learned from the same kind of \
        frames, so this is a check of consistency. The regression compares within regions, whereas \
        the model books any change in where people go as a lower rate.";
    with_legend(Figure::new("dose_response", caption, panels))
}

fn response_panel(bands: &[&DoseResponseRow]) -> Panel {
    let mut marks = vec![Mark::HorizontalRule(1.0)];
    let mut ticks = Vec::new();
    for (place, band) in bands.iter().enumerate() {
        let observed = estimate(band.observed, band.observed_lo, band.observed_hi);
        marks.extend(pair_of_marks(place as f64, observed, band.simulated));

        let limits = format!("{} to {}", number(band.dose_lo, 3), number(band.dose_hi, 3));
        ticks.push((place as f64, limits));
    }

    let x = Axis::new("dose: the mean influence so far")
        .with_range(-0.5, bands.len() as f64 - 0.5)
        .with_ticks(ticks);
    let y = axis_from_zero("multiplier of the victim rate", &marks);
    Panel::new(x, y, marks)
}

/// A panel for each cohort, with its mean victims in each minute. All have the same scale.
pub fn victims_by_minute(tables: &ReportTables) -> Figure {
    let all_marks = minute_marks(&tables.victims_by_minute);
    let y = axis_from_zero("victims", &all_marks);

    let mut panels = Vec::new();
    for (cohort, minutes) in grouped(&tables.victims_by_minute, |row| &row.cohort) {
        let mut x = Axis::new("minute").with_range(0.5, minutes.len() as f64 + 0.5);
        if minutes.len() <= MAX_LABELLED_MINUTES {
            x = x.with_ticks((1..=minutes.len()).map(|minute| (minute as f64, minute.to_string())));
        }
        panels.push(Panel::new(x, y.clone(), minute_marks(minutes)).with_title(cohort));
    }

    let columns = panels.len().min(MAX_COHORTS_PER_ROW);
    let caption = "Mean victims in each minute: observed, with 95% intervals over people, and \
        simulated by models fitted without them.";
    with_legend(Figure::new("victims_by_minute", caption, panels)).with_columns(columns)
}

fn minute_marks<'a>(minutes: impl IntoIterator<Item = &'a MinuteRow>) -> Vec<Mark> {
    let mut marks = Vec::new();
    for row in minutes {
        let observed = estimate(row.observed, row.observed_lo, row.observed_hi);
        marks.extend(pair_of_marks(row.minute as f64, observed, row.simulated));
    }
    marks
}

/// An interval for what was observed, and beside it a symbol for what was simulated.
fn pair_of_marks(x: f64, observed: IntervalEstimate, simulated: f64) -> Vec<Mark> {
    let mut marks = Mark::vertical_interval(x - OFFSET, observed, OBSERVED_STYLE).to_vec();
    marks.push(Mark::Symbol((x + OFFSET, simulated), RATE_STYLE));
    marks
}

/// An axis from zero to a little above the highest of the marks.
fn axis_from_zero(label: &str, marks: &[Mark]) -> Axis {
    let heights = marks.iter().flat_map(Mark::points).map(|(_, y)| y);
    let (_, highest) = range(heights.filter(|y| y.is_finite()));
    Axis::new(label).with_range(0.0, HEADROOM * highest)
}

fn with_legend(figure: Figure) -> Figure {
    figure.with_legend([
        ("observed", LegendKey::vertical_interval(OBSERVED_STYLE)),
        ("simulated", LegendKey::symbol(RATE_STYLE)),
    ])
}
