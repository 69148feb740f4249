//! The tables on what the robots did, and on the placebo test.

use super::Exhibit;
use crate::report::data::ReportTables;
use crate::report::words::{interval, number, outcome, p_value, process, signed, yes_no};

pub fn of_rates(data: &ReportTables) -> Exhibit {
    let caption = "The rate model's effects: each rate is multiplied by exp(β × influence). One is established if it is clear of zero within participants too, and the cohorts point the same way and are not shown to differ.";
    let header = "condition|rate|established|β (95%)|within participants|cohorts agree, p|without lingering|SD between regions";
    Exhibit::of_rows("effects", caption, header, 3, &data.effects, |row| {
        vec![
            row.condition.clone(),
            process(row.outcome).into(),
            yes_no(row.established),
            interval([row.beta, row.beta_lo, row.beta_hi], 2, ""),
            interval([row.beta_within, row.within_lo, row.within_hi], 2, ""),
            p_value(row.cohorts_agree_p),
            signed(row.beta_unadjusted, 2),
            number(row.region_sd, 2),
        ]
    })
}

pub fn by_cohort(data: &ReportTables) -> Exhibit {
    Exhibit::of_rows(
        "cohort_effects",
        "Each cohort's own β.",
        "condition|rate|cohort|β (95%)",
        3,
        &data.cohort_effects,
        |row| {
            let beta = interval([row.beta, row.beta_lo, row.beta_hi], 2, "");
            vec![
                row.condition.clone(),
                process(row.outcome).into(),
                row.cohort.clone(),
                beta,
            ]
        },
    )
}

pub fn of_the_paper(data: &ReportTables) -> Exhibit {
    let caption =
        "The paper model's effects: what its coefficients add to an episode of the condition.";
    Exhibit::of_rows(
        "paper_effects",
        caption,
        "condition|outcome|change (95%)",
        2,
        &data.paper_effects,
        |row| {
            let change = interval([row.change, row.change_lo, row.change_hi], 1, "");
            vec![row.condition.clone(), outcome(row.outcome).into(), change]
        },
    )
}

pub fn on_routes(data: &ReportTables) -> Exhibit {
    let caption = "Whether robots change where people go: β tilts the chance of each neighbour by its influence. The simulator takes it as zero.";
    Exhibit::of_rows(
        "route_effects",
        caption,
        "condition|moves|β (95%)",
        1,
        &data.route_effects,
        |row| {
            vec![
                row.condition.clone(),
                row.moves.to_string(),
                interval([row.beta, row.beta_lo, row.beta_hi], 2, ""),
            ]
        },
    )
}

pub fn placebo(data: &ReportTables) -> Exhibit {
    let caption = "The placebo test. The interval is from resampling the participants. A change beyond the tolerance is inconclusive unless the whole interval is beyond it too.";
    let header = "model|robots|verdict|splits|change in victims (95%)|SD over splits";
    Exhibit::of_rows(
        "placebo",
        caption,
        header,
        3,
        &data.placebo_summary,
        |row| {
            vec![
                row.model.name().into(),
                row.policy.clone(),
                row.verdict.name().into(),
                row.splits.to_string(),
                interval([row.change_pct, row.study_lo, row.study_hi], 1, "%"),
                number(row.split_sd, 1),
            ]
        },
    )
}
