//! Says what stands where on the page. To add a figure or a table, list it in its section here.

use super::data::ReportTables;
use super::section::{PageSection, SectionItem};
use super::{answers, exhibits, figures, movement, replay};
use crate::config::Settings;

/// The questions that stand beside the checks on the first screen.
pub fn overview(tables: &ReportTables) -> Vec<PageSection> {
    if tables.is_movement_alone() {
        return movement::overview(tables);
    }

    vec![
        PageSection::new("did", "What did the robots do?")
            .say(answers::effects::findings(tables))
            .show(figures::backtests::victims(tables)),
        PageSection::new("next", "What to try next in VR?")
            .say(answers::designs::recommendation(tables))
            .say(answers::designs::recommended_policies(tables))
            .say(answers::policies::advice(tables))
            .show(figures::policies::best(tables)),
    ]
}

/// The sections of evidence, from top to bottom. One without a figure or a table is left out.
pub fn sections(tables: &ReportTables, settings: &Settings) -> Vec<PageSection> {
    let mut sections = if tables.is_movement_alone() {
        vec![
            time_by_region(tables),
            scores(tables),
            cohorts(tables),
            rate_effects(tables).say(answers::effects::findings(tables)),
            paths(tables).say(movement::next_move_accuracy(tables)),
            building_and_logs(tables),
        ]
    } else {
        vec![
            forecasts(tables),
            backtest(tables),
            dose_response(tables),
            scores(tables),
            cohorts(tables),
            all_effects(tables, settings),
            policies(tables),
            designs(tables),
            paths(tables).say(answers::fidelity::paths(tables)),
            paper(tables),
            building_and_logs(tables),
        ]
    };

    sections.retain(PageSection::has_items);
    sections
}

fn time_by_region(tables: &ReportTables) -> PageSection {
    PageSection::new("time", "Time by region")
        .show(figures::building::occupancy_plan(tables))
        .show(exhibits::study::occupancy(tables))
        .fold(figures::regions::densities(tables))
}

fn forecasts(tables: &ReportTables) -> PageSection {
    PageSection::new("forecasts", "Forecasts")
        .say(answers::forecasts::results(tables))
        .say(answers::forecasts::seals(tables))
        .show(exhibits::forecasts::scene_checks(tables))
        .show(exhibits::forecasts::scores(tables))
}

fn backtest(tables: &ReportTables) -> PageSection {
    PageSection::new("backtest", "Backtest")
        .say(answers::fidelity::backtests(tables))
        .show(exhibits::robots::backtests(tables))
        .fold(exhibits::robots::behaviour(tables))
}

fn dose_response(tables: &ReportTables) -> PageSection {
    PageSection::new("doses", "Dose response")
        .show(figures::doses::response(tables))
        .show(figures::doses::victims_by_minute(tables))
}

fn scores(tables: &ReportTables) -> PageSection {
    PageSection::new("scores", "Scores")
        .say(answers::fidelity::totals(tables))
        .show(figures::scores::against_resampling(tables))
        .show(exhibits::fidelity::scores(tables))
        .fold(exhibits::fidelity::generated(tables))
        .fold(figures::fidelity::distributions(tables))
        .fold(figures::fidelity::episode_quantiles(tables))
        .fold(figures::fidelity::visit_quantiles(tables))
        .fold(figures::fidelity::over_time(tables))
        .fold(figures::building::residual_plan(tables))
}

fn cohorts(tables: &ReportTables) -> PageSection {
    PageSection::new("cohorts", "Cohorts")
        .say(answers::fidelity::cohorts(tables))
        .show(exhibits::study::cohorts(tables))
        .show(exhibits::study::cohort_profiles(tables))
        .show(figures::fidelity::cohort_checks(tables))
        .fold(exhibits::fidelity::cohort_checks(tables))
}

/// The part of the section on robot effects that every study has.
fn rate_effects(tables: &ReportTables) -> PageSection {
    PageSection::new("effects", "Robot effects")
        .show(figures::effects::rate_effects(tables))
        .show(exhibits::effects::on_rates(tables))
}

/// The whole section on robot effects, with the evidence on whether they can be believed.
fn all_effects(tables: &ReportTables, settings: &Settings) -> PageSection {
    let tolerance_pct = settings.validate.placebo_tolerance_pct;

    rate_effects(tables)
        .say(answers::effects::smoke_model(tables))
        .show(exhibits::effects::placebo(tables))
        .fold(figures::effects::placebo(tables, tolerance_pct))
        .fold(exhibits::effects::by_cohort(tables))
        .fold(exhibits::effects::on_routes(tables))
        .fold(exhibits::robots::standing_effects(tables))
        .fold(exhibits::robots::dose_shapes(tables))
        .fold(exhibits::robots::time_use(tables))
        .fold(figures::smoke::puff_profile(tables))
        .fold(figures::smoke::hop_profile(tables))
}

fn policies(tables: &ReportTables) -> PageSection {
    let mut section = PageSection::new("policies", "Policies")
        .say(answers::policies::setting(tables))
        .show(figures::policies::forest(tables))
        .show(exhibits::policies::assumptions(tables))
        .show(exhibits::policies::behaviours(tables));
    if let Some(json) = replay::script_data(tables) {
        section = section.show(SectionItem::Replay(json));
    }

    section
        .fold(exhibits::policies::results(tables))
        .fold(exhibits::policies::chase_search(tables))
        .fold(figures::policies::sensitivity(tables))
        .fold(figures::policies::learning(tables))
}

fn designs(tables: &ReportTables) -> PageSection {
    PageSection::new("designs", "Next study")
        .say(answers::designs::recommendation(tables))
        .show(exhibits::policies::designs(tables))
        .fold(exhibits::policies::study_sizes(tables))
}

/// The section on the transition models, without its sentences, which depend on the kind of study.
fn paths(tables: &ReportTables) -> PageSection {
    let trials = &tables.feature_selection;
    let ranking = &tables.feature_ranking;

    PageSection::new("paths", "Paths")
        .fold(figures::transitions::accuracy(tables))
        .fold(exhibits::transitions::scores(tables))
        .fold(exhibits::transitions::comparisons(tables))
        .fold(figures::transitions::reliability(tables))
        .fold(figures::transitions::training(tables))
        .fold(figures::transitions::selection(trials, ranking))
}

fn paper(tables: &ReportTables) -> PageSection {
    let lead = "The source paper's tables and figures, computed on these logs.";

    PageSection::new("paper", "The paper")
        .say(vec![lead.to_owned()])
        .fold(exhibits::paper::control_totals(tables))
        .fold(exhibits::paper::fidelity(tables))
        .fold(exhibits::paper::robot_totals(tables))
        .fold(exhibits::effects::in_paper_model(tables))
        .fold(figures::regions::coefficients(tables))
        .fold(figures::regions::densities(tables))
}

fn building_and_logs(tables: &ReportTables) -> PageSection {
    PageSection::new("building", "Building and logs")
        .show(exhibits::study::scales(tables))
        .fold(figures::building::floor_plan(tables))
        .fold(exhibits::study::regions(tables))
        .fold(exhibits::study::quality(tables))
        .fold(exhibits::study::inputs(tables))
}
