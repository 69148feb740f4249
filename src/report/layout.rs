//! What stands where on the page.

use Item::{Figure, Replay, Table};

use super::data::ReportTables;
use super::exhibits::{self, Exhibit};
use super::figures::{backtests, building, effects, fidelity, policies, scores, transitions};
use super::{answers, forecast, plot, replay};
use crate::config::Settings;

pub enum Item {
    Figure(plot::Figure),
    Table(Exhibit),
    Replay(Option<String>),
}

impl Item {
    fn has_content(&self) -> bool {
        match self {
            Figure(figure) => !figure.panels.is_empty(),
            Table(table) => !table.shown.rows.is_empty(),
            Replay(data) => data.is_some(),
        }
    }
}

pub struct Section {
    pub id: &'static str,
    pub title: &'static str,
    pub lead: Vec<String>,
    pub shown: Vec<Item>,
    pub folded: Vec<Item>,
}

impl Section {
    pub fn new(id: &'static str, title: &'static str, lead: Vec<String>) -> Self {
        Self {
            id,
            title,
            lead,
            shown: Vec::new(),
            folded: Vec::new(),
        }
    }

    pub fn has_content(&self) -> bool {
        !self.shown.is_empty() || !self.folded.is_empty()
    }

    pub fn showing(mut self, items: impl IntoIterator<Item = Item>) -> Self {
        self.shown
            .extend(items.into_iter().filter(Item::has_content));
        self
    }

    pub fn folding(mut self, items: impl IntoIterator<Item = Item>) -> Self {
        self.folded
            .extend(items.into_iter().filter(Item::has_content));
        self
    }
}

/// The first screen, beside the checks.
pub fn overview(data: &ReportTables) -> Vec<Section> {
    vec![
        Section::new("did", "What did the robots do?", answers::effects(data))
            .showing([Figure(backtests::victims(data))]),
        Section::new("next", "What to try next in VR?", answers::advice(data))
            .showing([Figure(policies::best(data))]),
    ]
}

/// The evidence, top to bottom.
pub fn sections(data: &ReportTables, settings: &Settings) -> Vec<Section> {
    let mut sections = vec![
        forecast::section(data),
        Section::new("backtest", "Backtest", answers::backtests(data))
            .showing([Table(exhibits::robots::backtests(data))])
            .folding([Table(exhibits::robots::behaviour(data))]),
        scores(data),
        cohorts(data),
        Section::new("effects", "Robot effects", answers::smoke(data))
            .showing([
                Figure(effects::rate_effects(data)),
                Table(exhibits::effects::of_rates(data)),
            ])
            .showing([Table(exhibits::effects::placebo(data))])
            .folding([Figure(effects::placebo(
                data,
                settings.validate.placebo_tolerance_pct,
            ))])
            .folding(
                [
                    exhibits::effects::by_cohort(data),
                    exhibits::effects::on_routes(data),
                ]
                .map(Table),
            )
            .folding(
                [
                    exhibits::robots::standing(data),
                    exhibits::robots::time_use(data),
                ]
                .map(Table),
            )
            .folding([effects::puff_profile(data), effects::smoke_profile(data)].map(Figure)),
        Section::new("policies", "Policies", answers::policies(data))
            .showing([
                Figure(policies::forest(data)),
                Table(exhibits::policies::study_sizes(data)),
            ])
            .showing([Replay(replay::script_data(data))])
            .folding(
                [
                    exhibits::policies::results(data),
                    exhibits::robots::chases(data),
                ]
                .map(Table),
            )
            .folding([policies::sensitivity(data), policies::learning(data)].map(Figure)),
        paths(data, answers::paths(data)),
        Section::new(
            "paper",
            "The paper",
            vec!["The source paper's tables and figures, computed on these logs.".into()],
        )
        .folding(exhibits::paper_tables(data).map(Table))
        .folding([Table(exhibits::effects::of_the_paper(data))])
        .folding([effects::coefficients(data), fidelity::densities(data)].map(Figure)),
        building_and_logs(data),
    ];
    sections.retain(Section::has_content);
    sections
}

pub fn paths(data: &ReportTables, lead: Vec<String>) -> Section {
    Section::new("paths", "Paths", lead)
        .folding([Figure(transitions::accuracy(data))])
        .folding(exhibits::transitions(data).map(Table))
        .folding([transitions::reliability(data), transitions::training(data)].map(Figure))
        .folding([Figure(transitions::selection(
            &data.feature_selection,
            &data.feature_ranking,
        ))])
}

pub fn building_and_logs(data: &ReportTables) -> Section {
    Section::new("building", "Building and logs", Vec::new())
        .showing([Table(exhibits::scales(data))])
        .folding([Figure(building::floor_plan(data))])
        .folding(
            [
                exhibits::regions(data),
                exhibits::quality(data),
                exhibits::inputs(data),
            ]
            .map(Table),
        )
}

pub fn scores(data: &ReportTables) -> Section {
    Section::new("scores", "Scores", answers::fidelity(data))
        .showing([
            Figure(scores::against_resampling(data)),
            Table(exhibits::fidelity::scores(data)),
        ])
        .folding([
            Table(exhibits::fidelity::generated(data)),
            Figure(fidelity::distributions(data)),
        ])
        .folding(fidelity::quantiles(data).map(Figure))
        .folding([
            Figure(fidelity::over_time(data)),
            Figure(building::residual_plan(data)),
        ])
}

pub fn cohorts(data: &ReportTables) -> Section {
    Section::new("cohorts", "Cohorts", answers::cohorts(data))
        .showing([
            Table(exhibits::cohorts(data)),
            Figure(fidelity::cohort_checks(data)),
        ])
        .folding([Table(exhibits::fidelity::cohort_checks(data))])
}
