//! Figures of how the robots' policies did in simulation.

use super::{
    FRAME_HEIGHT, LINE_HEIGHT, PAPER_STYLE, RATE_STYLE, list_height, model_style, y_of_model,
};
use crate::config::ModelKind;
use crate::report::data::{NO_ROBOTS_POLICY, ReportTables, grouped};
use crate::report::estimate::{IntervalEstimate, change_from_no_robots, change_from_race};
use crate::report::plot::{
    Axis, BLUE, DASHED, Figure, GREY, LegendKey, Mark, ORANGE, Panel, Style, SymbolShape,
};
use crate::stats::range;
use crate::tables::{LearningRow, PolicyRow, SensitivityRow};

const FROM_NO_ROBOTS_LABEL: &str = "change in victims from no robots (%)";

/// The first screen shows this many policies within the data, and as many beyond it.
const BEST_OF_EACH_KIND: usize = 2;
/// The policies that were tried in VR, which the first screen shows whatever their rank.
const TRIED_IN_VR: [&str; 2] = ["race", "follow"];

/// How far each model's interval lies from the middle of its policy's row, in rows.
const MODEL_OFFSET: f64 = 0.18;

const WITHIN_DATA_STYLE: Style = RATE_STYLE;
const BEYOND_DATA_STYLE: Style = Style::new(ORANGE).with_shape(SymbolShape::Diamond).open();

/// The series of the learning curve.
const EXPLORING_STYLE: Style = Style::new(ORANGE)
    .with_shape(SymbolShape::Triangle)
    .with_dash(DASHED);
const GREEDY_STYLE: Style = Style::new(BLUE);

/// A small forest plot of the best policies under the rate model, for the first screen.
pub fn best(tables: &ReportTables) -> Figure {
    let shortlist = shortlist(tables);
    if shortlist.is_empty() {
        return Figure::empty();
    }

    let mut marks = vec![Mark::VerticalRule(0.0)];
    let mut names = Vec::new();
    for (place, row) in shortlist.iter().enumerate() {
        let style = if row.extrapolates {
            BEYOND_DATA_STYLE
        } else {
            WITHIN_DATA_STYLE
        };
        let change = change_from_no_robots(row);
        marks.extend(Mark::interval(place as f64, change, style));
        names.push(tables.policy_label(row));
    }
    let panel = Panel::new(Axis::new(FROM_NO_ROBOTS_LABEL), Axis::rows(names), marks);

    let height = 0.8 * FRAME_HEIGHT + 1.1 * LINE_HEIGHT * shortlist.len() as f64;
    Figure::new("best_policies", "The best policies in simulation.", [panel])
        .with_row_height(height)
        .with_legend([
            ("within the data", LegendKey::interval(WITHIN_DATA_STYLE)),
            ("beyond the data", LegendKey::interval(BEYOND_DATA_STYLE)),
        ])
        .narrow()
}

/// The best few policies within the data and beyond it, those tried in VR, and those of the
/// recommended study, with the best first.
fn shortlist(tables: &ReportTables) -> Vec<&PolicyRow> {
    let recommended = tables.recommended_policies();

    let mut shortlist: Vec<&PolicyRow> = Vec::new();
    for row in tables.ranked_policies(ModelKind::Rate) {
        if row.policy == NO_ROBOTS_POLICY || !row.change_pct.is_finite() {
            continue;
        }

        let better_of_its_kind = shortlist
            .iter()
            .filter(|other| other.extrapolates == row.extrapolates)
            .count();
        let is_recommended = recommended
            .iter()
            .any(|arm| arm.policy == row.policy && arm.victims_mean == row.victims_mean);
        let was_tried = TRIED_IN_VR.contains(&row.policy.as_str());
        if better_of_its_kind < BEST_OF_EACH_KIND || is_recommended || was_tried {
            shortlist.push(row);
        }
    }
    shortlist
}

/// One row of the forest plot: a policy with one mobility.
struct ForestEntry<'a> {
    /// Its result under each model. There is at least one.
    results: Vec<&'a PolicyRow>,
}

impl ForestEntry<'_> {
    fn policy(&self) -> &str {
        &self.results[0].policy
    }

    fn under_rate_model(&self) -> Option<&PolicyRow> {
        let mut results = self.results.iter().copied();
        results.find(|row| row.model == ModelKind::Rate)
    }

    /// What the rows are sorted by. A policy that the rate model did not play comes last.
    fn victims(&self) -> f64 {
        self.under_rate_model()
            .map_or(f64::INFINITY, |row| row.victims_mean)
    }

    /// Whether this is the same policy as `other`, with the same results.
    fn repeats(&self, other: &Self) -> bool {
        let victims = self.results.iter().map(|row| row.victims_mean);
        let other_victims = other.results.iter().map(|row| row.victims_mean);
        self.policy() == other.policy() && victims.eq(other_victims)
    }

    /// The row's name, with a dagger if the policy goes beyond the data.
    fn label(&self) -> String {
        let mut label = format!("{}, {}", self.policy(), self.results[0].mobility.name());
        if self.under_rate_model().is_some_and(|row| row.extrapolates) {
            label += " †";
        }
        label
    }
}

/// A forest plot of every policy under both models, against no robots and against racing.
pub fn forest(tables: &ReportTables) -> Figure {
    let with_robots = tables
        .policies
        .iter()
        .filter(|row| row.policy != NO_ROBOTS_POLICY);
    let mut entries: Vec<ForestEntry> = grouped(with_robots, |row| (&row.policy, row.mobility))
        .into_iter()
        .map(|(_, results)| ForestEntry { results })
        .collect();
    if entries.is_empty() {
        return Figure::empty();
    }

    // A policy that does the same with either mobility gets one row.
    entries.sort_by(|a, b| a.victims().total_cmp(&b.victims()));
    entries.dedup_by(|a, b| a.repeats(b));

    let panels = [
        forest_panel(&entries, FROM_NO_ROBOTS_LABEL, change_from_no_robots),
        forest_panel(&entries, "change from race (%)", change_from_race),
    ];

    let caption = "Policies on the same episodes, with 95% intervals that include the \
        uncertainty of the calibration. † does, under the rate model, what the recorded robots \
        hardly did.";
    Figure::new("policies", caption, panels)
        .with_columns(2)
        .with_row_height(list_height(entries.len(), 1.4))
        .with_legend([
            ("paper model", LegendKey::interval(PAPER_STYLE)),
            ("rate model", LegendKey::interval(RATE_STYLE)),
        ])
}

fn forest_panel(
    entries: &[ForestEntry],
    label: &str,
    change: fn(&PolicyRow) -> IntervalEstimate,
) -> Panel {
    let mut marks = vec![Mark::VerticalRule(0.0)];
    for (place, entry) in entries.iter().enumerate() {
        for row in &entry.results {
            let y = y_of_model(place, row.model, MODEL_OFFSET);
            marks.extend(Mark::interval(y, change(row), model_style(row.model)));
        }
    }

    let names = entries.iter().map(ForestEntry::label);
    Panel::new(Axis::new(label), Axis::rows(names), marks)
}

/// How the policies' effects change with the robots' number, speed and delay: a panel for each.
pub fn sensitivity(tables: &ReportTables) -> Figure {
    let rows = &tables.sensitivity;

    // All panels have the same y axis, which holds every band and zero.
    let (low, high) = range(
        rows.iter()
            .flat_map(|row| [row.change_lo, row.change_hi, 0.0]),
    );
    let y = Axis::new("change in victims (%)").with_range(low - 2.0, high);

    let mut styles = Vec::new();
    let mut legend = Vec::new();
    for (index, (policy, _)) in grouped(rows, |row| row.policy.as_str())
        .into_iter()
        .enumerate()
    {
        let style = Style::of_series(index);
        styles.push((policy, style));
        legend.push((
            policy,
            LegendKey::curve_with_symbols(style).on_band(style.colour),
        ));
    }

    let mut panels = Vec::new();
    for (factor, rows) in grouped(rows, |row| row.factor.as_str()) {
        let x = factor_axis(factor, &rows);
        panels.push(Panel::new(x, y.clone(), sensitivity_marks(&rows, &styles)));
    }

    let on_smoke = if tables.puffs_in_use().is_some() {
        "More robots make more smoke, and soon more than anyone met in VR."
    } else {
        "With hops, influence is a share of all robots' positions, so more robots make no more \
         smoke."
    };
    let caption = format!(
        "Sensitivity under the rate model; bands are 95% intervals. \
         {on_smoke}"
    );

    Figure::new("sensitivity", &caption, panels)
        .with_columns(3)
        .with_row_height(280.0)
        .with_legend(legend)
}

/// The x axis for one of the factors that the `sensitivity` table varies.
fn factor_axis(factor: &str, rows: &[&SensitivityRow]) -> Axis {
    match factor {
        "robots" => {
            let ticks = rows.iter().map(|row| (row.value, row.value.to_string()));
            Axis::new("number of robots").with_ticks(ticks)
        }
        "speed_factor" => Axis::new("speed, as a multiple of their own"),
        _ => Axis::new("delay of the robots' news (s)"),
    }
}

/// A line and a band for each policy, from the rows of one factor.
fn sensitivity_marks(rows: &[&SensitivityRow], styles: &[(&str, Style)]) -> Vec<Mark> {
    let mut bands = Vec::new();
    let mut lines = Vec::new();
    for &(policy, style) in styles {
        let of_policy = || rows.iter().filter(|row| row.policy == policy);
        let curve = |column: fn(&SensitivityRow) -> f64| -> Vec<_> {
            of_policy().map(|row| (row.value, column(row))).collect()
        };

        // Bands cover one another, and look alike in grey, so their edges have the policy's dash.
        let band = of_policy().map(|row| (row.value, row.change_lo, row.change_hi));
        bands.push(Mark::band(band, style.colour));
        lines.push(Mark::ThinCurve(curve(|row| row.change_lo), style));
        lines.push(Mark::ThinCurve(curve(|row| row.change_hi), style));

        lines.extend(Mark::curve_with_symbols(curve(|row| row.change_pct), style));
    }

    // The bands go under all else, so that they hide no line.
    [bands, lines].concat()
}

/// The learned policy's victims and reward as its training goes on.
pub fn learning(tables: &ReportTables) -> Figure {
    let rows = &tables.learning_curve;
    let Some(first) = rows.first() else {
        return Figure::empty();
    };

    let mut victims = vec![Mark::HorizontalRule(first.pursuit_victims)];
    victims.extend(learning_curve(rows, |row| row.victims, EXPLORING_STYLE));
    victims.extend(learning_curve(rows, |row| row.greedy_victims, GREEDY_STYLE));
    let reward = learning_curve(rows, |row| row.reward, EXPLORING_STYLE);

    let x = Axis::new("training episodes");
    let panels = [
        Panel::new(x.clone(), Axis::new("victims an episode"), victims),
        Panel::new(x, Axis::new("reward an episode"), reward),
    ];

    let caption = "The Double DQN's learning curve. The network that did best on the practice \
        episodes is kept, and then judged on fresh ones.";
    Figure::new("learning", caption, panels)
        .with_columns(2)
        .with_legend([
            (
                "while exploring",
                LegendKey::curve_with_symbols(EXPLORING_STYLE),
            ),
            (
                "greedy, on practice episodes",
                LegendKey::curve_with_symbols(GREEDY_STYLE),
            ),
            (
                "pursuit, on the same",
                LegendKey::line(Mark::ThinCurve, Style::new(GREY)),
            ),
        ])
}

/// One `column` against the number of training episodes.
fn learning_curve(
    rows: &[LearningRow],
    column: fn(&LearningRow) -> f64,
    style: Style,
) -> Vec<Mark> {
    let points = rows.iter().map(|row| (row.episode as f64, column(row)));
    Mark::curve_with_symbols(points.collect(), style)
}
