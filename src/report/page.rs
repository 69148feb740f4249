//! Writes the report's files: one set for each figure and table, and the page that shows them all.
//!
//! The page's fixed text is in its template, `page.html`.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::data::ReportTables;
use super::exhibits::Exhibit;
use super::latex::fitted_table;
use super::plot::{self, Figure};
use super::section::{PageSection, SectionItem};
use super::{answers, checks, notices};
use crate::config::Settings;
use crate::error::{Error, Result};
use crate::tables::Store;

/// Writes files into a stage's store, and marks them if the study is synthetic.
pub struct ReportWriter<'a> {
    pub settings: &'a Settings,
    pub store: &'a Store,
}

impl ReportWriter<'_> {
    /// Writes `report/index.html`, and the files of everything on it.
    ///
    /// `overview` is the first screen, and `sections` follow it. The page repeats the warnings of
    /// the `earlier_stages`.
    pub fn write_page(
        &self,
        tables: &ReportTables,
        overview: &[PageSection],
        sections: &[PageSection],
        earlier_stages: &[&str],
    ) -> Result<()> {
        // The figures come before the notices are gathered, since drawing them may add warnings.
        let overview = self.write_sections(overview)?;
        let sections = self.write_sections(sections)?;

        // The changes without a subject are the summaries.
        let changes: Vec<&String> = tables
            .changes
            .iter()
            .filter(|change| change.subject.is_empty())
            .map(|change| &change.message)
            .collect();

        let settings = self.settings;
        let context = json!({
            "title": settings.title,
            "synthetic": settings.synthetic,
            "version": crate::VERSION,
            "seed": settings.seed,
            "fingerprint": self.store.fingerprint(),
            "settings": settings_as_yaml(settings).map_err(Error::other)?,
            "movement_alone": tables.is_movement_alone(),
            "inputs": answers::inputs(tables, settings),
            "checks": checks::all(tables),
            "overview": overview,
            "changes": changes,
            "notices": notices::gather(earlier_stages, self.store)?,
            "sections": sections,
            "style": include_str!("page.css"),
            "replay_style": include_str!("replay.css"),
            "script": include_str!("replay.js"),
        });

        let html = render_html("page.html", include_str!("page.html"), &context)?;
        self.store.write_bytes("report/index.html", html.as_bytes())
    }

    /// Writes the files of the sections' items. Returns the sections as the template takes them.
    fn write_sections(&self, sections: &[PageSection]) -> Result<Vec<Value>> {
        sections
            .par_iter()
            .map(|section| self.write_section(section))
            .collect()
    }

    fn write_section(&self, section: &PageSection) -> Result<Value> {
        let shown = self.write_items(&section.shown)?;
        let folded = self.write_items(&section.folded)?;

        Ok(json!({
            "id": section.id,
            "title": section.title,
            "lead": section.lead,
            "shown": shown,
            "folded": folded,
        }))
    }

    fn write_items(&self, items: &[SectionItem]) -> Result<Vec<Value>> {
        items.par_iter().map(|item| self.write_item(item)).collect()
    }

    /// Writes an item's own files. Returns the item as the template takes it.
    fn write_item(&self, item: &SectionItem) -> Result<Value> {
        match item {
            SectionItem::Figure(figure) => {
                let svg = self.write_figure(figure, "report/")?;
                Ok(json!({"name": figure.name, "caption": figure.caption, "svg": svg}))
            }
            SectionItem::Table(table) => {
                self.write_table(table)?;
                Ok(json!({
                    "name": table.name,
                    "caption": table.caption,
                    "text_columns": table.text_columns,
                    "table": table.shown,
                }))
            }
            SectionItem::Replay(replay) => Ok(json!({"replay": replay})),
        }
    }

    /// Writes a figure as SVG and PNG, with `prefix` before the files' names. Returns the SVG.
    pub fn write_figure(&self, figure: &Figure, prefix: &str) -> Result<String> {
        let footnote = self.settings.synthetic.then_some("Synthetic data");
        let rendered = plot::render(figure, footnote)?;
        for name in &rendered.misdrawn {
            self.store.warn(format_args!(
                "the PNG figures cannot show these names, so use the SVG ones: {name}"
            ));
        }

        let svg_path = format!("{prefix}{}.svg", figure.name);
        let png_path = format!("{prefix}{}.png", figure.name);
        self.store.write_bytes(&svg_path, rendered.svg.as_bytes())?;
        self.store.write_bytes(&png_path, &rendered.png)?;
        Ok(rendered.svg)
    }

    /// Writes a table's rows as CSV, and its formatted cells as LaTeX.
    fn write_table(&self, table: &Exhibit) -> Result<()> {
        let mut exported = table.exported.clone();
        let mut caption = table.caption.to_owned();
        if self.settings.synthetic {
            exported = exported.with_flag("synthetic");
            caption += " Synthetic data.";
        }

        let csv_path = format!("report/tables/{}.csv", table.name);
        let csv = exported.csv(true).map_err(Error::other)?;
        self.store.write_bytes(&csv_path, &csv)?;

        // The caption goes in a comment above the table.
        let latex_path = format!("report/tables/{}.tex", table.name);
        let latex = format!(
            "% {caption}\n{}",
            fitted_table(&table.shown, table.text_columns)
        );
        self.store.write_bytes(&latex_path, latex.as_bytes())
    }
}

/// The settings as YAML. For a study of movement alone, the sections that play no part in it are
/// left out.
fn settings_as_yaml(settings: &Settings) -> serde_yaml::Result<String> {
    let mut yaml = serde_yaml::to_value(settings)?;
    if settings.logs.is_movement_alone()
        && let Some(sections) = yaml.as_mapping_mut()
    {
        sections.retain(|name, _| !matches!(name.as_str(), Some("robots" | "policy" | "learn")));
    }
    serde_yaml::to_string(&yaml)
}

/// Fills in a template. Its `name` must end in `.html`, which turns on the escaping of values.
pub fn render_html(name: &str, template: &str, context: &Value) -> Result<String> {
    minijinja::Environment::new()
        .render_named_str(name, template, minijinja::value::Serde(context))
        .map_err(Error::other)
}
