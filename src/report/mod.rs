//! Tables to figures and a page. It computes no statistic: every number on the page is in a table.

mod answers;
mod data;
mod exhibits;
mod figures;
mod plot;
mod replay;
mod words;

use data::Data;
use exhibits::Exhibit;
use figures::{backtests, building, effects, fidelity, policies, transitions};
use plot::Figure;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::config::{Config, Settings};
use crate::error::{Error, Result};
use crate::tables::{FEATURE_RANKING, FEATURE_SELECTION, NoticeRow, Store};

enum Item {
    Figure(Figure),
    Table(Exhibit),
    Replay(Option<String>),
}

/// The page, top to bottom.
fn sections(data: &Data, settings: &Settings) -> Vec<(&'static str, Vec<Item>)> {
    use Item::{Figure, Replay, Table};
    let [qq_episodes, qq_visits] = fidelity::quantiles(data).map(Figure);
    let [rate_effects, paper_effects, route_effects, placebo] = exhibits::effects(data).map(Table);
    let [policy_results, study_sizes] = exhibits::policies(data).map(Table);
    let [scores, tests] = exhibits::transitions(data).map(Table);
    let mut sections = vec![
        (
            "Backtest",
            vec![
                Figure(backtests::victims(data)),
                Table(exhibits::robots::backtests(data)),
                Table(exhibits::robots::behaviour(data)),
            ],
        ),
        (
            "Policies",
            vec![
                Figure(policies::forest(data)),
                policy_results,
                study_sizes,
                Table(exhibits::robots::chases(data)),
                Figure(policies::sensitivity(data)),
                Replay(replay::script_data(data)),
                Figure(policies::learning(data)),
            ],
        ),
        (
            "Robot effects",
            vec![
                Figure(effects::rate_effects(data)),
                rate_effects,
                Table(exhibits::robots::standing(data)),
                Table(exhibits::robots::time_use(data)),
                Figure(effects::placebo(data, settings.validate.placebo_tolerance_pct)),
                placebo,
                route_effects,
                Figure(effects::puff_profile(data)),
                Figure(effects::smoke_profile(data)),
                paper_effects,
                Figure(effects::coefficients(data)),
            ],
        ),
        (
            "Running freely",
            vec![
                Table(exhibits::generated(data)),
                Figure(fidelity::distributions(data)),
                qq_episodes,
                qq_visits,
                Figure(fidelity::over_time(data)),
                Figure(building::residual_plan(data)),
            ],
        ),
        ("Replayed paths", exhibits::paper_tables(data).map(Table).into()),
        (
            "Cohorts",
            vec![
                Table(exhibits::cohorts(data)),
                Figure(fidelity::cohort_checks(data)),
                Table(exhibits::cohort_checks(data)),
            ],
        ),
        (
            "Where people go",
            vec![
                Figure(transitions::accuracy(data)),
                scores,
                tests,
                Figure(transitions::reliability(data)),
                Figure(transitions::training(data)),
                Figure(transitions::selection(&data.selection, &data.feature_ranking)),
            ],
        ),
        (
            "Building and logs",
            vec![
                Figure(building::floor_plan(data)),
                Table(exhibits::regions(data)),
                Figure(fidelity::densities(data)),
                Table(exhibits::quality(data)),
                Table(exhibits::inputs(data)),
            ],
        ),
    ];
    let has_content = |item: &Item| match item {
        Figure(figure) => !figure.panels.is_empty(),
        Table(table) => !table.shown.rows.is_empty(),
        Replay(data) => data.is_some(),
    };
    sections.iter_mut().for_each(|(_, items)| items.retain(has_content));
    sections.retain(|(_, items)| !items.is_empty());
    sections
}

/// The stage. `stages` are the earlier ones, whose warnings the page repeats.
pub fn run(config: &Config, stages: &[&str], store: &Store) -> Result<String> {
    let (settings, data, mut notices) = (&config.settings, Data::load(store)?, Vec::new());
    for stage in stages {
        let not_run = || {
            vec![NoticeRow {
                kind: "left out".into(),
                message: format!("the {stage} stage: it was skipped, and has no up-to-date result"),
            }]
        };
        notices.extend(store.notices_of(stage)?.unwrap_or_else(not_run));
    }
    let section = |(title, items): &(&str, Vec<Item>)| {
        Ok(
            json!({"title": title, "items": items.par_iter().map(|item| publish(item, settings, store)).collect::<Result<Vec<_>>>()?}),
        )
    };
    let sections = sections(&data, settings);
    let context = json!({
        "title": settings.title,
        "synthetic": settings.synthetic,
        "version": crate::VERSION,
        "seed": settings.seed,
        "fingerprint": store.fingerprint(),
        "settings": serde_yaml::to_string(settings).map_err(Error::other)?,
        "answers": answers::answers(&data, settings),
        "changes": data.changes.iter().filter(|change| change.subject.is_empty()).map(|change| &change.message).collect::<Vec<_>>(),
        "notices": notices,
        "sections": sections.par_iter().map(section).collect::<Result<Vec<_>>>()?,
        "style": include_str!("page.css"),
        "script": include_str!("replay.js"),
    });
    // The template's name turns on HTML escaping.
    let page = minijinja::Environment::new().render_named_str(
        "page.html",
        include_str!("page.html"),
        minijinja::value::Serde(&context),
    );
    store.write_bytes("report/index.html", page.map_err(Error::other)?.as_bytes())?;
    let figures = sections.iter().flat_map(|(_, items)| items).filter(|item| matches!(item, Item::Figure(_))).count();
    Ok(crate::text::count(figures, "figure"))
}

/// Writes an item's own files, and returns what the page needs of it.
fn publish(item: &Item, settings: &Settings, store: &Store) -> Result<Value> {
    Ok(match item {
        Item::Figure(figure) => {
            json!({"name": figure.name, "caption": figure.caption, "svg": write_figure(figure, "report/", settings, store)?})
        }
        Item::Table(Exhibit { name, caption, text_columns, shown, tidy }) => {
            let heading = format!("% {caption}{}\n", if settings.synthetic { " Synthetic data." } else { "" });
            let tidy = if settings.synthetic { tidy.with_flag("synthetic") } else { tidy.clone() };
            store.write_bytes(&format!("report/tables/{name}.csv"), &tidy.csv(true).map_err(Error::other)?)?;
            store.write_bytes(
                &format!("report/tables/{name}.tex"),
                (heading + &shown.latex(*text_columns)).as_bytes(),
            )?;
            json!({"name": name, "caption": caption, "text_columns": text_columns, "table": shown})
        }
        Item::Replay(data) => json!({"replay": data}),
    })
}

/// Returns the SVG.
fn write_figure(figure: &Figure, folder: &str, settings: &Settings, store: &Store) -> Result<String> {
    let (svg, png) = plot::render(figure, settings.synthetic.then_some("Synthetic data"))?;
    store.write_bytes(&format!("{folder}{}.svg", figure.name), svg.as_bytes())?;
    store.write_bytes(&format!("{folder}{}.png", figure.name), &png)?;
    Ok(svg)
}

/// The first sentence of each of the report's answers.
pub fn headlines(config: &Config, store: &Store) -> Result<Vec<String>> {
    Ok(answers::answers(&Data::load(store)?, &config.settings)
        .into_iter()
        .filter_map(|answer| answer.sentences.into_iter().next())
        .collect())
}

/// The figure of a feature selection that `store` has just been given.
pub fn write_selection_figure(config: &Config, store: &Store) -> Result<()> {
    let staged = store.staged();
    write_figure(
        &transitions::selection(&staged.read(&FEATURE_SELECTION)?, &staged.read(&FEATURE_RANKING)?),
        "",
        &config.settings,
        store,
    )
    .map(drop)
}
