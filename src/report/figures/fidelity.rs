//! Observed against simulated.

use super::{FRAME, MODEL_LEGEND, ROW, model_colour};
use crate::building::RegionId;
use crate::report::data::{ReportTables, grouped};
use crate::report::plot::{Axis, BLUE, Colour, Figure, INK, Mark, Panel, Point, SKY, VERMILION};
use crate::report::words::outcome;
use crate::tables::CurveRow;
use crate::vocabulary::Outcome;

/// The most regions that a figure lists by name.
const MOST_REGIONS: usize = 60;

/// A row of panels for each model, and a column for each outcome.
fn checks(
    data: &ReportTables,
    check: &str,
    name: &str,
    caption: &str,
    panel: impl Fn(&str, &[&CurveRow], Colour) -> (Axis, Axis, Vec<Mark>),
) -> Figure {
    let groups = grouped(
        data.predictive_checks
            .iter()
            .filter(|row| row.check == check),
        |row| (row.model, row.outcome),
    );
    let panels = groups.iter().map(|((model, name), rows)| {
        let (x, y, marks) = panel(outcome(*name), rows, model_colour(model.kind()));
        Panel::new(model.to_string(), x, y, marks)
    });
    let [paper, (_, rate_colour)] = MODEL_LEGEND;
    let rate = (
        "rate model, with its totals matched in the other folds",
        rate_colour,
    );
    Figure::new(
        name,
        caption,
        (data.outcomes.len() - 1).max(2),
        250.0,
        panels,
    )
    .with_legend([("observed", INK), paper, rate])
}

fn curve_marks(rows: &[&CurveRow], colour: Colour) -> Vec<Mark> {
    let line = |y: fn(&CurveRow) -> f64, colour| {
        Mark::Line(rows.iter().map(|row| (row.x, y(row))).collect(), colour)
    };
    vec![
        Mark::band(rows.iter().map(|row| (row.x, row.lo, row.hi)), colour),
        line(|row| row.simulated, colour),
        line(|row| row.observed, INK),
    ]
}

pub fn distributions(data: &ReportTables) -> Figure {
    let caption = "Distribution of episode totals (ECDF), observed and on generated paths, cross-validated. The band holds 95% of simulated studies of the observed size.";
    checks(
        data,
        "ecdf",
        "distributions",
        caption,
        |outcome, rows, colour| {
            (
                Axis::new(format!("{outcome} an episode")),
                Axis::new("share of episodes").within(0.0, 1.02),
                curve_marks(rows, colour),
            )
        },
    )
}

pub fn over_time(data: &ReportTables) -> Figure {
    let caption = "Mean running totals over an episode, each visit's count spread evenly over it. Bands as above.";
    checks(
        data,
        "over_time",
        "over_time",
        caption,
        |outcome, rows, colour| {
            (
                Axis::new("time (s)"),
                Axis::new(format!("{outcome} so far")),
                curve_marks(rows, colour),
            )
        },
    )
}

pub fn quantiles(data: &ReportTables) -> [Figure; 2] {
    [
        ("quantile", "qq_episodes", "episode totals"),
        ("visit_quantile", "qq_visits", "single visits, up to the 99.5th percentile"),
    ]
    .map(|(check, name, what)| {
        let caption = format!(
            "Q-Q plots of {what}. Points within the band are what the model would give in a study of this size."
        );
        checks(data, check, name, &caption, |outcome, rows, colour| {
            let band = Mark::band(rows.iter().map(|row| (row.simulated, row.lo, row.hi)), colour);
            let diagonal = Mark::Line(rows.iter().map(|row| (row.simulated, row.simulated)).collect(), colour);
            let dots = rows.iter().map(|row| Mark::Dot((row.simulated, row.observed), INK));
            (
                Axis::new(format!("simulated {outcome}")),
                Axis::new(format!("observed {outcome}")),
                [band, diagonal].into_iter().chain(dots).collect(),
            )
        })
    })
}

/// The most visited regions, by id.
pub fn listed_regions(visits: impl Iterator<Item = (RegionId, usize)>) -> Vec<RegionId> {
    let mut visits: Vec<_> = visits.collect();
    visits.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    crate::study::distinct(
        visits
            .into_iter()
            .take(MOST_REGIONS)
            .map(|(region, _)| region),
    )
}

pub fn densities(data: &ReportTables) -> Figure {
    let regions = listed_regions(
        data.diagnostics
            .iter()
            .filter(|row| row.outcome == Outcome::Dwell)
            .map(|row| (row.region, row.n)),
    );
    let panel = |name: Outcome| {
        let rows: Vec<_> = data
            .densities
            .iter()
            .filter(|row| row.outcome == name)
            .collect();
        let ridge = |(region, row): (&RegionId, usize)| {
            let curve = rows.iter().filter(|point| point.region == *region);
            let base = row as f64 + 0.3;
            let peak = curve.clone().map(|point| point.density).fold(0.0, f64::max);
            let top: Vec<Point> = curve
                .map(|point| (point.x.ln_1p(), base - 0.9 * point.density / peak))
                .collect();
            let feet = top
                .last()
                .into_iter()
                .chain(top.first())
                .map(|&(x, _)| (x, base));
            [
                Mark::Area(top.iter().copied().chain(feet).collect(), BLUE.tint(0.35)),
                Mark::Hairline(top, BLUE),
            ]
        };
        let most = rows.iter().map(|row| row.x).fold(1.0, f64::max);
        let ticks = [0.0_f64, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0]
            .into_iter()
            .filter(|&tick| tick <= most)
            .map(|tick| (tick.ln_1p(), tick.to_string()));
        let x = Axis {
            ticks: Some(ticks.collect()),
            ..Axis::new(format!("{} a visit, log scale", outcome(name))).within(0.0, most.ln_1p())
        };
        Panel::new(
            "",
            x,
            Axis::rows("", regions.iter().map(|&id| data.region_label(id))),
            regions.iter().zip(0..).flat_map(ridge),
        )
    };
    let caption = "Kernel density estimates of control participants' visits, by region (the 60 most visited at most), each scaled to its own peak. A row is empty where the outcome never varied.";
    let panels: Vec<Panel> = Outcome::OF_VISIT
        .into_iter()
        .filter(|own| data.outcomes.contains(own))
        .map(panel)
        .collect();
    Figure::new(
        "densities",
        caption,
        panels.len(),
        FRAME + 0.85 * ROW * regions.len() as f64,
        panels,
    )
}

pub fn cohort_checks(data: &ReportTables) -> Figure {
    let outcomes = grouped(data.tested_cohort_checks(), |row| &row.outcome);
    let panels = outcomes.iter().map(|(name, rows)| {
        let marks = rows.iter().zip(0..).flat_map(|(row, y)| {
            let observed = Mark::Dot(
                (row.observed_mean, f64::from(y)),
                if row.agrees { INK } else { VERMILION },
            );
            Mark::interval(
                f64::from(y),
                [row.predicted_mean, row.predicted_lo, row.predicted_hi],
                SKY,
            )
            .into_iter()
            .chain([observed])
        });
        Panel::new(
            "",
            Axis::new(format!("mean {} an episode", name.name())),
            Axis::rows("cohort", rows.iter().map(|row| row.cohort.clone())),
            marks,
        )
    });
    let caption = "Each cohort against the prediction of models fitted without it.";
    Figure::new(
        "cohort_checks",
        caption,
        3,
        FRAME + 1.3 * ROW * outcomes.first().map_or(0, |(_, rows)| rows.len()) as f64,
        panels,
    )
    .with_legend([
        ("predicted, with 95% interval", SKY),
        ("observed, inside it", INK),
        ("observed, outside it", VERMILION),
    ])
}
