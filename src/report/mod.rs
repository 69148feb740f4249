//! The report stage, which turns the other stages' tables into figures and a page.
//!
//! It computes no statistic: it selects, restates and draws what is in the tables.
//!
//! 1. `data` reads the tables.
//! 2. `checks`, `answers`, `figures` and `exhibits` make verdicts, sentences, figures and printed
//!    tables of them. Figures are described in the terms of `plot`.
//! 3. `layout` puts those into sections.
//! 4. `page` writes the files.
//!
//! Three other outputs share these tools: a forecast's page (`forecast`), a moment of a simulated
//! episode (`moment`), and the logs' tracks over the plan (`tracks`).

mod answers;
mod checks;
mod data;
mod estimate;
mod exhibits;
mod figures;
mod floor_map;
pub mod forecast;
mod latex;
mod layout;
mod movement;
mod notices;
mod page;
mod plot;
mod replay;
mod section;
mod snapshot;
mod tracks;
mod words;
mod wrap;

use data::ReportTables;
use page::ReportWriter;
pub use plot::Picture;
use section::PageSection;
pub use snapshot::EpisodeSnapshot;
pub use tracks::TrackPlot;

use crate::config::Config;
use crate::error::Result;
use crate::tables::{FEATURE_RANKING, FEATURE_SELECTION, Store};
use crate::text::count;

/// Runs the stage, and returns its summary, such as "21 figures".
///
/// The page repeats the warnings of the `earlier_stages`.
pub fn run(config: &Config, earlier_stages: &[&str], store: &Store) -> Result<String> {
    let settings = &config.settings;
    let tables = ReportTables::load(store, settings)?;

    let overview = layout::overview(&tables);
    let sections = layout::sections(&tables, settings);
    let writer = ReportWriter { settings, store };
    writer.write_page(&tables, &overview, &sections, earlier_stages)?;

    let all_sections = overview.iter().chain(&sections);
    let figures = all_sections.map(PageSection::figure_count).sum();
    Ok(count(figures, "figure"))
}

/// The report's first screen for the command line, with a sentence for each of its parts. The
/// results of any forecasts follow.
pub fn headlines(config: &Config, store: &Store) -> Result<Vec<String>> {
    let tables = ReportTables::load(store, &config.settings)?;

    let mut headlines = answers::inputs(&tables, &config.settings);
    headlines.truncate(1);
    headlines.push(checks::summary(&checks::all(&tables)));

    for section in layout::overview(&tables) {
        if let Some(first) = section.lead.first() {
            headlines.push(first.clone());
        }
    }

    // The study to run next comes first in its section, and the best policy after it.
    if !tables.designs.is_empty() {
        headlines.extend(answers::policies::advice(&tables).into_iter().take(1));
    }

    headlines.extend(answers::forecasts::results(&tables));
    Ok(headlines)
}

/// Writes the figure of a feature selection whose tables have just been written to `store`.
pub fn write_selection_figure(config: &Config, store: &Store) -> Result<()> {
    let staged = store.staged();
    let trials = staged.read(&FEATURE_SELECTION)?;
    let ranking = staged.read(&FEATURE_RANKING)?;
    let figure = figures::transitions::selection(&trials, &ranking);

    let settings = &config.settings;
    ReportWriter { settings, store }.write_figure(&figure, "")?;
    Ok(())
}
