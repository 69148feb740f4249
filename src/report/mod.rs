//! Tables to figures and a page. It computes no statistic: every number on the page is in a table.

mod answers;
mod checks;
mod data;
mod exhibits;
mod figures;
pub mod forecast;
mod layout;
mod moment;
mod movement;
mod notices;
mod plot;
mod replay;
mod tracks;
mod words;

use data::ReportTables;
use exhibits::Exhibit;
use figures::transitions;
use layout::{Item, Section};
pub use moment::Moment;
use plot::Figure;
pub use plot::Picture;
use rayon::prelude::*;
use serde_json::{Value, json};
pub use tracks::Tracks;

use crate::config::{Config, Settings};
use crate::error::{Error, Result};
use crate::tables::{FEATURE_RANKING, FEATURE_SELECTION, Store};

/// The stage. `stages` are the earlier ones, whose warnings the page repeats.
pub fn run(config: &Config, stages: &[&str], store: &Store) -> Result<String> {
    let settings = &config.settings;
    let data = ReportTables::load(store, &config.settings)?;
    let publish_all = |items: &[Item]| {
        items
            .par_iter()
            .map(|item| publish(item, settings, store))
            .collect::<Result<Vec<_>>>()
    };
    let published = |section: &Section| {
        let Section {
            id,
            title,
            lead,
            shown,
            folded,
        } = section;
        Ok(
            json!({"id": id, "title": title, "lead": lead, "shown": publish_all(shown)?, "folded": publish_all(folded)?}),
        )
    };
    let (overview, sections) = if data.is_movement_alone() {
        (movement::overview(&data), movement::sections(&data))
    } else {
        (layout::overview(&data), layout::sections(&data, settings))
    };
    let overview_parts = overview
        .par_iter()
        .map(published)
        .collect::<Result<Vec<_>>>()?;
    let section_parts = sections
        .par_iter()
        .map(published)
        .collect::<Result<Vec<_>>>()?;
    let context = json!({
        "title": settings.title,
        "synthetic": settings.synthetic,
        "version": crate::VERSION,
        "seed": settings.seed,
        "fingerprint": store.fingerprint(),
        "settings": settings_as_used(settings).map_err(Error::other)?,
    "movement_alone": data.is_movement_alone(),
        "inputs": answers::inputs(&data, settings),
        "checks": checks::all(&data),
        "overview": overview_parts,
        "changes": data.changes.iter().filter(|change| change.subject.is_empty()).map(|change| &change.message).collect::<Vec<_>>(),
        "notices": notices::gather(stages, store)?,
        "sections": section_parts,
        "style": include_str!("page.css"),
        "replay_style": include_str!("replay.css"),
        "script": include_str!("replay.js"),
    });
    // The template's name turns on HTML escaping.
    let page = minijinja::Environment::new().render_named_str(
        "page.html",
        include_str!("page.html"),
        minijinja::value::Serde(&context),
    );
    store.write_bytes("report/index.html", page.map_err(Error::other)?.as_bytes())?;
    let items = overview
        .iter()
        .chain(&sections)
        .flat_map(|section| section.shown.iter().chain(&section.folded));
    Ok(crate::text::count(
        items.filter(|item| matches!(item, Item::Figure(_))).count(),
        "figure",
    ))
}

/// As YAML, without the sections that play no part in a study of movement alone.
fn settings_as_used(settings: &Settings) -> serde_yaml::Result<String> {
    let mut all = serde_yaml::to_value(settings)?;
    if let Some(sections) = all
        .as_mapping_mut()
        .filter(|_| settings.logs.is_movement_alone())
    {
        sections.retain(|name, _| !matches!(name.as_str(), Some("robots" | "policy" | "learn")));
    }
    serde_yaml::to_string(&all)
}

/// Writes an item's own files, and returns what the page needs of it.
fn publish(item: &Item, settings: &Settings, store: &Store) -> Result<Value> {
    Ok(match item {
        Item::Figure(figure) => {
            json!({"name": figure.name, "caption": figure.caption, "svg": write_figure(figure, "report/", settings, store)?})
        }
        Item::Table(Exhibit {
            name,
            caption,
            text_columns,
            shown,
            tidy,
        }) => {
            let heading = format!(
                "% {caption}{}\n",
                if settings.synthetic {
                    " Synthetic data."
                } else {
                    ""
                }
            );
            let tidy = if settings.synthetic {
                tidy.with_flag("synthetic")
            } else {
                tidy.clone()
            };
            store.write_bytes(
                &format!("report/tables/{name}.csv"),
                &tidy.csv(true).map_err(Error::other)?,
            )?;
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
fn write_figure(
    figure: &Figure,
    folder: &str,
    settings: &Settings,
    store: &Store,
) -> Result<String> {
    let plot::Rendered { svg, png, misdrawn } =
        plot::render(figure, settings.synthetic.then_some("Synthetic data"))?;
    for name in misdrawn {
        store.warn(format_args!(
            "the PNG figures cannot show these names, so use the SVG ones: {name}"
        ));
    }
    store.write_bytes(&format!("{folder}{}.svg", figure.name), svg.as_bytes())?;
    store.write_bytes(&format!("{folder}{}.png", figure.name), &png)?;
    Ok(svg)
}

/// The report's first screen, in a sentence a part.
pub fn headlines(config: &Config, store: &Store) -> Result<Vec<String>> {
    let data = ReportTables::load(store, &config.settings)?;
    let trust = vec![checks::summary(&checks::all(&data))];
    let findings = if data.is_movement_alone() {
        movement::overview(&data)
    } else {
        layout::overview(&data)
    };
    let parts = [answers::inputs(&data, &config.settings), trust]
        .into_iter()
        .chain(findings.into_iter().map(|section| section.lead));
    Ok(parts
        .filter_map(|sentences| sentences.into_iter().next())
        .chain(forecast::sentences(&data))
        .collect())
}

/// The figure of a feature selection that `store` has just been given.
pub fn write_selection_figure(config: &Config, store: &Store) -> Result<()> {
    let staged = store.staged();
    write_figure(
        &transitions::selection(
            &staged.read(&FEATURE_SELECTION)?,
            &staged.read(&FEATURE_RANKING)?,
        ),
        "",
        &config.settings,
        store,
    )
    .map(drop)
}
