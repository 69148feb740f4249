//! The tables of the robots' estimated effects, and of the placebo test of those estimates.

use super::{Exhibit, ExhibitBuilder};
use crate::report::data::ReportTables;
use crate::report::estimate::estimate;
use crate::report::words::{number, outcome_label, p_value, rate_name, signed, yes_no};

/// The rate model's β for each condition and rate, with the checks on it.
pub fn on_rates(tables: &ReportTables) -> Exhibit {
    let caption = "The rate model's effects: each rate is multiplied by exp(β × influence). \
        One is established if it is clear of zero within participants too, and the cohorts \
        point the same way and are not shown to differ.";

    ExhibitBuilder::new("effects", caption, &tables.effects)
        .text("condition", |row| &row.condition)
        .text("rate", |row| rate_name(row.outcome))
        .text("established", |row| yes_no(row.established))
        .column("β (95%)", |row| {
            estimate(row.beta, row.beta_lo, row.beta_hi).as_change(2)
        })
        .column("within participants", |row| {
            estimate(row.beta_within, row.within_lo, row.within_hi).as_change(2)
        })
        .column("cohorts agree, p", |row| p_value(row.cohorts_agree_p))
        .column("without lingering", |row| signed(row.beta_unadjusted, 2))
        .column("SD between regions", |row| number(row.region_sd, 2))
        .build()
}

/// The rate model's β as estimated for each cohort.
pub fn by_cohort(tables: &ReportTables) -> Exhibit {
    let caption = "Each cohort's own β.";

    ExhibitBuilder::new("cohort_effects", caption, &tables.cohort_effects)
        .text("condition", |row| &row.condition)
        .text("rate", |row| rate_name(row.outcome))
        .text("cohort", |row| &row.cohort)
        .column("β (95%)", |row| {
            estimate(row.beta, row.beta_lo, row.beta_hi).as_change(2)
        })
        .build()
}

/// The change in each outcome that the paper model credits to robots.
pub fn in_paper_model(tables: &ReportTables) -> Exhibit {
    let caption =
        "The paper model's effects: what its coefficients add to an episode of the condition.";

    ExhibitBuilder::new("paper_effects", caption, &tables.paper_effects)
        .text("condition", |row| &row.condition)
        .text("outcome", |row| outcome_label(row.outcome))
        .column("change (95%)", |row| {
            estimate(row.change, row.change_lo, row.change_hi).as_change(1)
        })
        .build()
}

/// The effect of robots on the choice of the next region.
pub fn on_routes(tables: &ReportTables) -> Exhibit {
    let caption = "Whether robots change where people go: β tilts the chance of each neighbour \
        by its influence. The simulator takes it as zero.";

    ExhibitBuilder::new("route_effects", caption, &tables.route_effects)
        .text("condition", |row| &row.condition)
        .column("moves", |row| row.moves)
        .column("β (95%)", |row| {
            estimate(row.beta, row.beta_lo, row.beta_hi).as_change(2)
        })
        .build()
}

/// The change in victims that each model credits to imaginary robots.
pub fn placebo(tables: &ReportTables) -> Exhibit {
    let caption = "The placebo test. The interval is from resampling the participants. A \
        change beyond the tolerance is inconclusive unless the whole interval is beyond it too.";

    ExhibitBuilder::new("placebo", caption, &tables.placebo_summary)
        .text("model", |row| row.model.name())
        .text("robots", |row| &row.policy)
        .text("verdict", |row| row.verdict.name())
        .column("splits", |row| row.splits)
        .column("change in victims (95%)", |row| {
            estimate(row.change_pct, row.study_lo, row.study_hi).as_percent_change(1)
        })
        .column("SD over splits", |row| number(row.split_sd, 1))
        .build()
}
