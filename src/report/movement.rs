//! The page of a study of movement alone: where people went, and how well the simulator moves as they did.

use super::data::ReportTables;
use super::exhibits::{self, Exhibit};
use super::figures::{building, effects, fidelity};
use super::layout::Item::{Figure, Table};
use super::layout::{self, Section};
use super::plot::{self, Axis, BLUE, GREY, Mark, Panel};
use super::words::{listing, number};
use crate::tables::OccupancyRow;

/// So many regions fit on the first screen.
const BUSIEST: usize = 8;

pub fn overview(data: &ReportTables) -> Vec<Section> {
    let bars = by_time(data)
        .into_iter()
        .take(BUSIEST)
        .map(|row| (data.region_label(row.region), row.time_share, BLUE));
    let models = [
        ("default", "simulator", BLUE),
        ("markov", "Markov chain", GREY),
        ("random", "chance", GREY),
    ];
    let accuracies = models.into_iter().filter_map(|(model, name, colour)| {
        Some((
            name.to_owned(),
            data.transition_scores(data.main_dataset()?, model)?
                .accuracy,
            colour,
        ))
    });
    vec![
        Section::new(
            "where",
            "Where did people spend their time?",
            whereabouts(data),
        )
        .showing([Figure(shares(
            "busiest_regions",
            "The regions that took the most time.",
            "% of all time",
            bars.collect(),
        ))]),
        Section::new("next", "Can their next move be predicted?", moves(data)).showing([Figure(
            shares(
                "next_move",
                "Moves of participants whom the models had not seen.",
                "% of moves predicted",
                accuracies.collect(),
            ),
        )]),
    ]
}

pub fn sections(data: &ReportTables) -> Vec<Section> {
    let mut sections = vec![
        Section::new("time", "Time by region", Vec::new())
            .showing([
                Figure(building::occupancy_plan(data)),
                Table(occupancy(data)),
            ])
            .folding([Figure(fidelity::densities(data))]),
        layout::scores(data),
        layout::cohorts(data),
        Section::new("effects", "Robot effects", super::answers::effects(data)).showing([
            Figure(effects::rate_effects(data)),
            Table(exhibits::effects::of_rates(data)),
        ]),
        layout::paths(data, moves(data)),
        layout::building_and_logs(data),
    ];
    sections.retain(Section::has_content);
    sections
}

fn by_time(data: &ReportTables) -> Vec<&OccupancyRow> {
    let mut rows: Vec<&OccupancyRow> = data.occupancy.iter().collect();
    rows.sort_by(|a, b| b.time_share.total_cmp(&a.time_share));
    rows
}

fn percent(share: f64) -> String {
    format!("{}%", number(100.0 * share, 0))
}

fn whereabouts(data: &ReportTables) -> Vec<String> {
    let (visited, unvisited): (Vec<_>, Vec<_>) =
        by_time(data).into_iter().partition(|row| row.visits > 0);
    let busiest = visited.iter().take(3).map(|row| {
        format!(
            "“{}” ({})",
            data.region_label(row.region),
            percent(row.time_share)
        )
    });
    let mut sentences = vec![format!(
        "The most time went to region {}.",
        listing(&busiest.collect::<Vec<_>>())
    )];
    if !unvisited.is_empty() {
        sentences.push(format!(
            "Nobody entered {}.",
            crate::text::some_of(
                unvisited
                    .iter()
                    .map(|row| format!("“{}”", data.region_label(row.region)))
            )
        ));
    }
    sentences
}

fn moves(data: &ReportTables) -> Vec<String> {
    let [ours, chance] =
        ["default", "random"].map(|model| data.transition_scores(data.main_dataset()?, model));
    let sentence = ours.zip(chance).map(|(ours, chance)| {
        let interval = [ours.accuracy_lo, ours.accuracy_hi]
            .map(|bound| number(100.0 * bound.clamp(0.0, 1.0), 0));
        let interval = if ours.accuracy_lo.is_finite() {
            format!(" ({})", interval.join(" to "))
        } else {
            String::new()
        };
        let moves = crate::text::count(ours.moves, "held-out move");
        format!(
            "The next region is predicted in {}{interval} of {moves}, against {} by chance.",
            percent(ours.accuracy),
            percent(chance.accuracy)
        )
    });
    sentence.into_iter().collect()
}

fn shares(
    name: &str,
    caption: &str,
    label: &str,
    bars: Vec<(String, f64, plot::Colour)>,
) -> plot::Figure {
    let bar = |((_, share, colour), row): (&(_, f64, plot::Colour), i32)| {
        Mark::Box(
            (0.0, f64::from(row) - 0.35),
            (100.0 * share, f64::from(row) + 0.35),
            colour.tint(0.7),
        )
    };
    let longest = bars.iter().map(|bar| 100.0 * bar.1).fold(0.0, f64::max);
    let x = Axis::new(label).within(0.0, (1.05 * longest).min(100.0));
    let y = Axis::rows("", bars.iter().map(|bar| bar.0.clone()));
    let panel = (!bars.is_empty()).then(|| Panel::new("", x, y, bars.iter().zip(0..).map(bar)));
    plot::Figure::new(name, caption, 1, 90.0 + 20.0 * bars.len() as f64, panel).narrow()
}

fn occupancy(data: &ReportTables) -> Exhibit {
    let header = "region|episodes that came|visits|time (s)|share of all time";
    Exhibit::of_rows(
        "occupancy",
        "Each region's use, over all episodes.",
        header,
        1,
        &data.occupancy,
        |row| {
            vec![
                data.region_label(row.region),
                row.episodes.to_string(),
                row.visits.to_string(),
                number(row.dwell_s, 0),
                percent(row.time_share),
            ]
        },
    )
}
