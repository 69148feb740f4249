//! The tables on the policies.

use super::Exhibit;
use crate::config::ModelKind;
use crate::report::data::ReportTables;
use crate::report::words::{interval, mean_sd, number};

pub fn results(data: &ReportTables) -> Exhibit {
    let caption = "Policies under both models. An interval has two parts: the simulation's, which more episodes would shrink, and the calibration's, from refitting to resampled participants, which only more participants would. Both are given as standard errors of the change, in points.";
    let header = "model|policy|mobility|victims|from no robots (95%)|SE simulation|SE calibration|from race (95%)";
    let shown = [ModelKind::Rate, ModelKind::Paper]
        .into_iter()
        .flat_map(|model| data.ranked_policies(model));
    let lines = shown.map(|row| {
        vec![
            row.model.name().into(),
            row.policy.clone(),
            row.mobility.name().into(),
            mean_sd(row.victims_mean, row.victims_sd),
            interval([row.change_pct, row.change_lo, row.change_hi], 1, "%"),
            number(row.simulation_se, 1),
            number(row.calibration_se, 1),
            interval([row.vs_race_pct, row.vs_race_lo, row.vs_race_hi], 1, "%"),
        ]
    });
    Exhibit::new("policies", caption, header, 3, &data.policies, lines)
}

pub fn study_sizes(data: &ReportTables) -> Exhibit {
    let caption = "Participants in each of two arms for an 80% chance that a VR study confirms the difference (two-sided 5%), given how uncertain it is under the rate model. In brackets, the size if the best estimate were true. A dash means that no size is enough. All assume that people are randomised within one batch.";
    let header = "policy|mobility|what it is|beyond the data|against no robots|against race";
    let rows = data
        .policies
        .iter()
        .filter(|row| row.model == ModelKind::Rate && row.policy != "none");
    let size = |assured: f64, at_best: f64| {
        if at_best.is_nan() {
            number(assured, 0)
        } else {
            format!("{} ({})", number(assured, 0), number(at_best, 0))
        }
    };
    let lines = data
        .ranked_policies(ModelKind::Rate)
        .into_iter()
        .filter(|row| row.policy != "none")
        .map(|row| {
            vec![
                row.policy.clone(),
                row.mobility.name().into(),
                data.policy_description(row),
                row.beyond_data.clone(),
                size(row.assured_vs_none, row.participants_vs_none),
                size(row.assured_vs_race, row.participants_vs_race),
            ]
        });
    Exhibit::new("study_sizes", caption, header, 4, rows, lines)
}
