//! The policies.

use super::{FRAME, MODEL_LEGEND, ROW, model_colour};
use crate::config::{Mobility, ModelKind};
use crate::report::data::{ReportTables, grouped};
use crate::report::plot::{Axis, BLUE, Colour, Figure, GREEN, GREY, Mark, ORANGE, Panel, Point};
use crate::tables::{LearningRow, PolicyRow};

/// Under the rate model: the best few within the data and beyond it, and the two that were tried in VR.
pub fn best(data: &ReportTables) -> Figure {
    const FEW: usize = 2;
    let ranked = data.ranked_policies(ModelKind::Rate);
    let mut rows = Vec::<&PolicyRow>::new();
    for &row in ranked
        .iter()
        .filter(|row| row.policy != "none" && row.change_pct.is_finite())
    {
        let better_of_its_kind = rows
            .iter()
            .filter(|other| other.extrapolates == row.extrapolates)
            .count();
        if better_of_its_kind < FEW || ["race", "follow"].contains(&row.policy.as_str()) {
            rows.push(row);
        }
    }
    let mut marks = vec![Mark::Vertical(0.0)];
    for (place, row) in rows.iter().enumerate() {
        let colour = if row.extrapolates { ORANGE } else { BLUE };
        marks.extend(Mark::interval(
            place as f64,
            [row.change_pct, row.change_lo, row.change_hi],
            colour,
        ));
    }
    let names = Axis::rows("", rows.iter().map(|row| data.policy_label(row)));
    let panel = Panel::new(
        "",
        Axis::new("change in victims from no robots (%)"),
        names,
        marks,
    );
    let caption = "The best policies in simulation.";
    Figure::new(
        "best_policies",
        caption,
        1,
        0.8 * FRAME + 1.1 * ROW * rows.len() as f64,
        (!rows.is_empty()).then_some(panel),
    )
    .with_legend([("within the data", BLUE), ("beyond the data", ORANGE)])
    .narrow()
}

pub fn forest(data: &ReportTables) -> Figure {
    let mut policies = grouped(
        data.policies.iter().filter(|row| row.policy != "none"),
        |row| (&row.policy, row.mobility),
    );
    let under_rate = |rows: &[&PolicyRow]| {
        rows.iter()
            .find(|row| row.model == ModelKind::Rate)
            .map_or(f64::INFINITY, |row| row.victims_mean)
    };
    policies.sort_by(|a, b| under_rate(&a.1).total_cmp(&under_rate(&b.1)));
    let same_results = |a: &[&PolicyRow], b: &[&PolicyRow]| {
        a.iter()
            .map(|row| row.victims_mean)
            .eq(b.iter().map(|row| row.victims_mean))
    };
    policies.dedup_by(|a, b| a.0.0 == b.0.0 && same_results(&a.1, &b.1));
    let name = |((policy, mobility), rows): &((&String, Mobility), Vec<&PolicyRow>)| {
        format!(
            "{policy}, {}{}",
            mobility.name(),
            if rows
                .iter()
                .any(|row| row.model == ModelKind::Rate && row.extrapolates)
            {
                " †"
            } else {
                ""
            }
        )
    };
    let panel = |label: &str, of: fn(&PolicyRow) -> [f64; 3]| {
        let marks = policies.iter().zip(0..).flat_map(|((_, rows), y)| {
            rows.iter().flat_map(move |row| {
                Mark::interval(
                    f64::from(y)
                        + if row.model == ModelKind::Rate {
                            -0.16
                        } else {
                            0.16
                        },
                    of(row),
                    model_colour(row.model),
                )
            })
        });
        Panel::new(
            "",
            Axis::new(label),
            Axis::rows("", policies.iter().map(name)),
            [Mark::Vertical(0.0)].into_iter().chain(marks),
        )
    };
    let panels = [
        panel("change in victims from no robots (%)", |row| {
            [row.change_pct, row.change_lo, row.change_hi]
        }),
        panel("change from race (%)", |row| {
            [row.vs_race_pct, row.vs_race_lo, row.vs_race_hi]
        }),
    ];
    let caption = "Policies on the same episodes, with 95% intervals that include the uncertainty of the calibration. † does, under the rate model, what the recorded robots hardly did.";
    Figure::new(
        "policies",
        caption,
        2,
        FRAME + 1.4 * ROW * policies.len() as f64,
        panels.into_iter().filter(|_| !policies.is_empty()),
    )
    .with_legend(MODEL_LEGEND)
}

pub fn sensitivity(data: &ReportTables) -> Figure {
    const COLOURS: [Colour; 3] = [ORANGE, GREEN, BLUE];
    let all = crate::stats::range(
        data.sensitivity
            .iter()
            .flat_map(|row| [row.change_lo, row.change_hi, 0.0]),
    );
    let panels = grouped(&data.sensitivity, |row| row.factor.as_str())
        .into_iter()
        .map(|(factor, rows)| {
            let mut marks = Vec::new();
            for ((_, rows), colour) in grouped(rows.iter().copied(), |row| &row.policy)
                .into_iter()
                .zip(COLOURS)
            {
                marks.insert(
                    0,
                    Mark::band(
                        rows.iter()
                            .map(|row| (row.value, row.change_lo, row.change_hi)),
                        colour,
                    ),
                );
                marks.push(Mark::Line(
                    rows.iter().map(|row| (row.value, row.change_pct)).collect(),
                    colour,
                ));
                marks.extend(
                    rows.iter()
                        .map(|row| Mark::Dot((row.value, row.change_pct), colour)),
                );
            }
            let x = match factor {
                "robots" => Axis {
                    ticks: Some(
                        rows.iter()
                            .map(|row| (row.value, row.value.to_string()))
                            .collect(),
                    ),
                    ..Axis::new("number of robots")
                },
                "speed_factor" => Axis::new("speed, as a multiple of their own"),
                _ => Axis::new("delay of the robots' news (s)"),
            };
            Panel::new(
                "",
                x,
                Axis::new("change in victims (%)").within(all.0 - 2.0, all.1),
                marks,
            )
        });
    let smoke = match data.puffs_in_use() {
        Some(_) => "More robots make more smoke, and soon more than anyone met in VR.",
        None => {
            "With hops, influence is a share of all robots' positions, so more robots make no more smoke."
        }
    };
    let caption = format!(
        "Sensitivity under the rate model; bands are the simulation's 95% intervals alone. {smoke}"
    );
    Figure::new("sensitivity", &caption, 3, 280.0, panels).with_legend(
        grouped(&data.sensitivity, |row| &row.policy)
            .into_iter()
            .map(|(name, _)| name)
            .zip(COLOURS),
    )
}

pub fn learning(data: &ReportTables) -> Figure {
    let curve = |y: fn(&LearningRow) -> f64, colour| {
        let points: Vec<Point> = data
            .learning_curve
            .iter()
            .map(|row| (row.episode as f64, y(row)))
            .collect();
        [Mark::Line(points.clone(), colour)].into_iter().chain(
            points
                .into_iter()
                .map(move |point| Mark::Dot(point, colour)),
        )
    };
    let pursuit = data
        .learning_curve
        .first()
        .map(|row| Mark::Horizontal(row.pursuit_victims));
    let victims = pursuit
        .into_iter()
        .chain(curve(|row| row.victims, ORANGE))
        .chain(curve(|row| row.greedy_victims, BLUE));
    let panels = [
        Panel::new(
            "",
            Axis::new("training episodes"),
            Axis::new("victims an episode"),
            victims,
        ),
        Panel::new(
            "",
            Axis::new("training episodes"),
            Axis::new("reward an episode"),
            curve(|row| row.reward, ORANGE),
        ),
    ];
    let caption = "The Double DQN's learning curve. The network that did best on the practice episodes is kept, and then judged on fresh ones.";
    Figure::new(
        "learning",
        caption,
        2,
        270.0,
        panels
            .into_iter()
            .filter(|_| !data.learning_curve.is_empty()),
    )
    .with_legend([
        ("while exploring", ORANGE),
        ("greedy, on practice episodes", BLUE),
        ("pursuit, on the same", GREY),
    ])
}
