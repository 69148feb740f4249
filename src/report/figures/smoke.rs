//! Figures of how the shape that is assumed for the smoke changes the fit and the estimated effect.
//!
//! Each has a panel of the profile log-likelihood, and then a panel of the effect for each
//! condition. One figure is for puffs, and the other for smoke that spreads by hops.

use crate::report::data::{ReportTables, grouped};
use crate::report::plot::{Axis, Figure, INK, LegendKey, Mark, Panel, Style};
use crate::tables::{PuffProfileRow, SmokeProfileRow};

const FIT_LABEL: &str = "gain in log-likelihood";
const EFFECT_LABEL: &str = "change in victim rate (%)";

const IN_USE_STYLE: Style = Style::new(INK).open();

/// The profile over the window and the decay of smoke that spreads by hops.
pub fn hop_profile(tables: &ReportTables) -> Figure {
    if tables.smoke_profile.is_empty() || tables.puffs_in_use().is_some() {
        return Figure::empty();
    }
    let conditions = grouped(&tables.smoke_profile, |row| &row.condition);

    // The fit is of all conditions at once, so the first condition's rows serve for it.
    let (_, first_rows) = &conditions[0];
    let fit = hop_panel(first_rows, FIT_LABEL, |row| row.log_likelihood_gain);
    let mut panels = vec![fit.with_title("Fit")];
    for (condition, rows) in conditions {
        let effect = hop_panel(&rows, EFFECT_LABEL, |row| row.victims_change_pct);
        panels.push(effect.with_title(condition));
    }

    let decays = grouped(&tables.smoke_profile, |row| row.decay);
    let names = decays.iter().map(|(decay, _)| format!("decay {decay:.2}"));

    let caption = "How the smoke's window and decay affect the fit, and the change in the \
        victim rate at the mean influence. The ring marks the settings in use; gains below 3 \
        are within noise.";
    Figure::new("smoke_profile", caption, panels)
        .with_columns(2)
        .with_legend(legend(names))
}

/// The legend of a profile whose lines have these names.
fn legend(names: impl Iterator<Item = String>) -> Vec<(String, LegendKey)> {
    let mut entries = Vec::new();
    for (index, name) in names.enumerate() {
        entries.push((name, LegendKey::line(Mark::Curve, Style::of_series(index))));
    }

    entries.push(("in use".into(), LegendKey::symbol(IN_USE_STYLE)));
    entries
}

/// One `column` against the log of the window, with a line for each decay.
fn hop_panel(rows: &[&SmokeProfileRow], label: &str, column: fn(&SmokeProfileRow) -> f64) -> Panel {
    let point = |row: &SmokeProfileRow| (row.window_s.ln(), column(row));

    let mut marks = Vec::new();
    let decays = grouped(rows.iter().copied(), |row| row.decay);
    for (index, (_, line)) in decays.into_iter().enumerate() {
        let points = line.into_iter().map(point).collect();
        marks.push(Mark::Curve(points, Style::of_series(index)));
    }
    for row in rows.iter().filter(|row| row.configured) {
        marks.push(Mark::Symbol(point(row), IN_USE_STYLE));
    }

    let ticks = grouped(rows.iter().copied(), |row| row.window_s)
        .into_iter()
        .map(|(window_s, _)| (window_s.ln(), window_s.to_string()));
    let x = Axis::new("window (s), log scale").with_ticks(ticks);
    Panel::new(x, Axis::new(label), marks)
}

/// The profile over the size and the lifetime of puffs.
pub fn puff_profile(tables: &ReportTables) -> Figure {
    if tables.puff_profile.is_empty() {
        return Figure::empty();
    }
    let conditions = grouped(&tables.puff_profile, |row| &row.condition);

    // The fit is of all conditions at once, so the first condition's rows serve for it.
    let (_, first_rows) = &conditions[0];
    let fit = puff_panel(first_rows, FIT_LABEL, |row| row.log_likelihood_gain);
    let mut panels = vec![fit.with_title("Fit")];
    for (condition, rows) in conditions {
        let effect = puff_panel(&rows, EFFECT_LABEL, |row| row.victims_change_pct);
        panels.push(effect.with_title(condition));
    }

    let lifetimes = grouped(&tables.puff_profile, |row| row.lifetime_s);
    let names = lifetimes
        .iter()
        .map(|(seconds, _)| format!("lasts {seconds:.0} s"));

    let caption = "How the puffs' size and lifetime affect the fit of the victims, and the \
        change in their rate at the mean influence. The ring marks those in use; gains below 3 \
        are within noise.";
    Figure::new("puff_profile", caption, panels)
        .with_columns(2)
        .with_legend(legend(names))
}

/// One `column` against the size of a puff, with a line for each lifetime.
fn puff_panel(rows: &[&PuffProfileRow], label: &str, column: fn(&PuffProfileRow) -> f64) -> Panel {
    let point = |row: &PuffProfileRow| (row.size, column(row));

    let mut marks = Vec::new();
    let lifetimes = grouped(rows.iter().copied(), |row| row.lifetime_s);
    for (index, (_, line)) in lifetimes.into_iter().enumerate() {
        let points = line.into_iter().map(point).collect();
        marks.push(Mark::Curve(points, Style::of_series(index)));
    }
    for row in rows.iter().filter(|row| row.in_use) {
        marks.push(Mark::Symbol(point(row), IN_USE_STYLE));
    }

    Panel::new(Axis::new("size of a puff, σ"), Axis::new(label), marks)
}
