//! What the robots did, and whether that can be believed.

use super::fidelity::listed_regions;
use super::{FRAME, ROW, model_colour};
use crate::report::data::{ReportTables, grouped};
use crate::report::plot::{Axis, BLUE, Figure, GREEN, GREY, INK, Mark, Panel, SERIES};
use crate::report::words::{outcome, process};
use crate::tables::{PuffProfileRow, SmokeProfileRow};
use crate::vocabulary::Outcome;

pub fn rate_effects(data: &ReportTables) -> Figure {
    let mut marks = Vec::new();
    for (place, row) in data.effects.iter().enumerate() {
        let y = place as f64;
        marks.extend(Mark::interval(
            y - 0.3,
            [row.beta, row.beta_lo, row.beta_hi],
            BLUE,
        ));
        marks.extend(Mark::interval(
            y - 0.12,
            [row.beta_within, row.within_lo, row.within_hi],
            GREEN,
        ));
        let cohorts: Vec<_> = data
            .cohort_effects
            .iter()
            .filter(|own| own.condition == row.condition && own.outcome == row.outcome)
            .collect();
        for (index, own) in cohorts.iter().enumerate().filter(|_| cohorts.len() > 1) {
            let below = 0.06 + 0.32 * index as f64 / cohorts.len() as f64;
            marks.extend(Mark::interval(
                y + below,
                [own.beta, own.beta_lo, own.beta_hi],
                GREY,
            ));
        }
    }
    let rows = Axis::rows(
        "",
        data.effects
            .iter()
            .map(|row| format!("{}: {}", row.condition, process(row.outcome))),
    );
    let panel = Panel::new(
        "",
        Axis::new(if data.puffs_in_use().is_some() {
            "β: log of the rate's multiplier among ten puffs"
        } else {
            "β: log of the rate's multiplier at full influence"
        }),
        rows,
        [Mark::Vertical(0.0)].into_iter().chain(marks),
    );
    let caption = "Robot effects in the rate model. Below zero, robots lower the rate; a lower rate of leaving means longer visits.";
    Figure::new(
        "effects",
        caption,
        1,
        FRAME + 3.2 * ROW * data.effects.len() as f64,
        (!data.effects.is_empty()).then_some(panel),
    )
    .with_legend([
        ("all participants", BLUE),
        ("within participants", GREEN),
        ("each cohort", GREY),
    ])
}

pub fn coefficients(data: &ReportTables) -> Figure {
    let conditions = grouped(&data.robot_coefficients, |row| &row.condition);
    let regions = listed_regions(
        conditions
            .iter()
            .take(1)
            .flat_map(|(_, rows)| rows)
            .filter(|row| row.outcome == Outcome::Dwell)
            .map(|row| (row.region, row.n)),
    );
    let coloured = || conditions.iter().zip(SERIES.into_iter().cycle());
    let panel = |name: Outcome| {
        let thickness = 0.8 / conditions.len() as f64;
        let bars = coloured()
            .zip(0..)
            .flat_map(|(((_, rows), colour), index)| {
                let placed = rows
                    .iter()
                    .filter(|row| row.outcome == name)
                    .filter_map(|row| {
                        Some((regions.binary_search(&row.region).ok()? as f64, row.k))
                    });
                placed.map(move |(y, k)| {
                    Mark::Box(
                        (k.min(0.0), y - 0.4 + thickness * f64::from(index)),
                        (k.max(0.0), y - 0.4 + thickness * f64::from(index + 1)),
                        colour,
                    )
                })
            });
        let rows = Axis::rows("", regions.iter().map(|&id| data.region_label(id)));
        Panel::new(
            "",
            Axis::new(format!("change in {}", outcome(name))),
            rows,
            bars.chain([Mark::Vertical(0.0)]),
        )
    };
    let caption = "The paper model's robot coefficients: the change in a visit at full influence, by region. Most regions never saw more than a fraction of that.";
    let panels = Outcome::OF_VISIT
        .into_iter()
        .filter(|_| !conditions.is_empty())
        .map(panel);
    Figure::new(
        "robot_coefficients",
        caption,
        3,
        FRAME + 0.85 * ROW * regions.len() as f64,
        panels,
    )
    .with_legend(coloured().map(|((name, _), colour)| (*name, colour)))
}

pub fn placebo(data: &ReportTables, tolerance_pct: f64) -> Figure {
    let summaries = &data.placebo_summary;
    let mut marks = vec![
        Mark::Box(
            (-tolerance_pct, -0.8),
            (tolerance_pct, summaries.len() as f64),
            GREEN.tint(0.2),
        ),
        Mark::Vertical(0.0),
    ];
    for (summary, y) in summaries.iter().zip(0..) {
        let splits = data
            .placebo
            .iter()
            .filter(|row| row.model == summary.model && row.policy == summary.policy);
        marks.extend(splits.map(|row| {
            Mark::Ring(
                (
                    row.change_pct,
                    f64::from(y) - 0.15 - 0.06 * (row.split / 4 % 5) as f64,
                ),
                model_colour(row.model),
            )
        }));
        marks.extend(Mark::interval(
            f64::from(y) + 0.15,
            [summary.change_pct, summary.study_lo, summary.study_hi],
            INK,
        ));
    }
    let rows = Axis::rows(
        "",
        summaries
            .iter()
            .map(|row| format!("{} model, {}", row.model.name(), row.policy)),
    );
    let panel = Panel::new(
        "",
        Axis::new("change in victims credited to imaginary robots (%)"),
        rows,
        marks,
    );
    let caption = "The placebo test: each ring is one split of the control participants, half of whom were given robots that did not exist.";
    Figure::new(
        "placebo",
        caption,
        1,
        250.0,
        (!summaries.is_empty()).then_some(panel),
    )
    .with_legend([
        ("mean, with 95% interval over participants", INK),
        ("tolerance for the mean", GREEN.tint(0.2)),
    ])
}

pub fn smoke_profile(data: &ReportTables) -> Figure {
    let conditions = grouped(
        data.smoke_profile
            .iter()
            .filter(|_| data.puffs_in_use().is_none()),
        |row| &row.condition,
    );
    let panel =
        |title: &str, rows: &[&SmokeProfileRow], label: &str, y: fn(&SmokeProfileRow) -> f64| {
            let decays = grouped(rows.iter().copied(), |row| row.decay);
            let lines = decays.iter().zip(SERIES).map(|((_, rows), colour)| {
                Mark::Line(
                    rows.iter().map(|row| (row.window_s.ln(), y(row))).collect(),
                    colour,
                )
            });
            let configured = rows
                .iter()
                .filter(|row| row.configured)
                .map(|row| Mark::Ring((row.window_s.ln(), y(row)), INK));
            let ticks = grouped(rows.iter().copied(), |row| row.window_s)
                .into_iter()
                .map(|(window_s, _)| (window_s.ln(), window_s.to_string()))
                .collect();
            Panel::new(
                title,
                Axis {
                    ticks: Some(ticks),
                    ..Axis::new("window (s), log scale")
                },
                Axis::new(label),
                lines.chain(configured),
            )
        };
    // The fit is of all conditions at once.
    let fit = conditions.iter().take(1).map(|(_, rows)| {
        panel("Fit", rows, "gain in log-likelihood", |row| {
            row.log_likelihood_gain
        })
    });
    let changes = conditions.iter().map(|(name, rows)| {
        panel(name, rows, "change in victim rate (%)", |row| {
            row.victims_change_pct
        })
    });
    let decays = grouped(&data.smoke_profile, |row| row.decay)
        .into_iter()
        .map(|(decay, _)| format!("decay {decay:.2}"));
    let caption = "How the smoke's window and decay affect the fit, and the change in the victim rate at the mean influence. The ring marks the settings in use; gains below 3 are within noise.";
    Figure::new("smoke_profile", caption, 2, 270.0, fit.chain(changes))
        .with_legend(decays.zip(SERIES))
}

pub fn puff_profile(data: &ReportTables) -> Figure {
    let conditions = grouped(&data.puff_profile, |row| &row.condition);
    let panel =
        |title: &str, rows: &[&PuffProfileRow], label: &str, y: fn(&PuffProfileRow) -> f64| {
            let mut marks = Vec::new();
            for ((_, rows), colour) in grouped(rows.iter().copied(), |row| row.lifetime_s)
                .into_iter()
                .zip(SERIES)
            {
                marks.push(Mark::Line(
                    rows.iter().map(|row| (row.size, y(row))).collect(),
                    colour,
                ));
            }
            marks.extend(
                rows.iter()
                    .filter(|row| row.in_use)
                    .map(|row| Mark::Ring((row.size, y(row)), INK)),
            );
            Panel::new(
                title,
                Axis::new("size of a puff, σ"),
                Axis::new(label),
                marks,
            )
        };
    // The fit is of all conditions at once.
    let fit = conditions.first().map(|(_, rows)| {
        panel("Fit", rows, "gain in log-likelihood", |row| {
            row.log_likelihood_gain
        })
    });
    let changes = conditions.iter().map(|(name, rows)| {
        panel(name, rows, "change in victim rate (%)", |row| {
            row.victims_change_pct
        })
    });
    let lifetimes = grouped(&data.puff_profile, |row| row.lifetime_s)
        .into_iter()
        .map(|(seconds, _)| format!("lasts {seconds:.0} s"));
    let caption = "How the puffs' size and lifetime affect the fit of the victims, and the change in their rate at the mean influence. The ring marks those in use; gains below 3 are within noise.";
    Figure::new(
        "puff_profile",
        caption,
        2,
        270.0,
        fit.into_iter().chain(changes),
    )
    .with_legend(lifetimes.zip(SERIES))
}
