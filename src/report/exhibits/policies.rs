//! The tables on how the robots' policies did in simulation, and on testing them in VR.

use super::{Exhibit, ExhibitBuilder};
use crate::config::{Mobility, ModelKind};
use crate::report::data::{NO_ROBOTS_POLICY, ReportTables};
use crate::report::estimate::{change_from_no_robots, change_from_race, percent_range};
use crate::report::words::{chance, mean_sd, number, signed, yes_no};

/// Every policy's victims, first under the rate model and then under the paper's.
pub fn results(tables: &ReportTables) -> Exhibit {
    let caption = "Policies under both models. An interval has two parts: the simulation's, \
        which more episodes would shrink, and the calibration's, from refitting to resampled \
        participants, which only more participants would. Both are given as standard errors of \
        the change, in points.";
    let mut ranked = tables.ranked_policies(ModelKind::Rate);
    ranked.extend(tables.ranked_policies(ModelKind::Paper));

    ExhibitBuilder::new("policies", caption, ranked)
        .text("model", |row| row.model.name())
        .text("policy", |row| &row.policy)
        .text("mobility", |row| row.mobility.name())
        .column("victims", |row| mean_sd(row.victims_mean, row.victims_sd))
        .column("from no robots (95%)", |row| {
            change_from_no_robots(row).as_percent_change(1)
        })
        .column("SE simulation", |row| number(row.simulation_se, 1))
        .column("SE calibration", |row| number(row.calibration_se, 1))
        .column("from race (95%)", |row| {
            change_from_race(row).as_percent_change(1)
        })
        .build_exporting(&tables.policies)
}

/// How much of each policy's result depends on the standing effect and its shape.
pub fn assumptions(tables: &ReportTables) -> Exhibit {
    let caption = "What each change in victims rests on. The puffs at hand are measured within \
        participants. The lasting effect is matched to the cohorts' totals, and its growth with \
        the dose is uncertain: each range is over the curves that the data allow, before sampling \
        error. Exposure is an episode's mean, in puffs.";

    let mut ranked = tables.ranked_policies(ModelKind::Rate);
    ranked.retain(|row| row.policy != NO_ROBOTS_POLICY && tables.has_learned_dose_shape());

    ExhibitBuilder::new("policy_assumptions", caption, ranked)
        .text("policy", |row| &row.policy)
        .text("mobility", |row| row.mobility.name())
        .column("exposure", |row| mean_sd(row.exposure, row.exposure_sd))
        .column("puffs at hand alone", |row| signed(row.nearby_pct, 0) + "%")
        .column("from no robots", |row| {
            percent_range(row.shapes_lo, row.shapes_hi)
        })
        .column("from race", |row| {
            percent_range(row.vs_race_shapes_lo, row.vs_race_shapes_hi)
        })
        .build()
}

/// What each policy makes the robots do.
pub fn behaviours(tables: &ReportTables) -> Exhibit {
    let caption = "What each policy does, from the fewest victims to the most, and how that goes \
        beyond what the recorded robots did.";

    let mut ranked = tables.ranked_policies(ModelKind::Rate);
    ranked.retain(|row| row.policy != NO_ROBOTS_POLICY);

    ExhibitBuilder::new("policy_behaviours", caption, ranked)
        .text("policy", |row| tables.policy_label(row))
        .text("what it does", |row| tables.policy_description(row))
        .text("beyond the data", |row| &row.beyond_data)
        .build()
}

/// The studies with two arms that could be run next.
pub fn designs(tables: &ReportTables) -> Exhibit {
    let caption = "Studies with two arms, the most instructive first. Each was simulated under \
        every refit of the rate model. Its chance is that of finding fewer victims in the first \
        arm (two-sided 5%). The doubt is the variance, over the refits, of the best policy's \
        effect against no robots.";

    ExhibitBuilder::new("designs", caption, &tables.designs)
        .text("policy", |row| &row.policy)
        .text("against", |row| &row.against)
        .column("people", |row| row.participants.to_string())
        .column("expected change", |row| signed(row.change_pct, 0) + "%")
        .column("chance of success", |row| chance(row.chance_of_success))
        .column("doubt removed", |row| {
            number(row.doubt_removed_pct, 0) + "%"
        })
        .build_exporting(&tables.designs)
}

/// The participants that a VR study of each policy would need.
pub fn study_sizes(tables: &ReportTables) -> Exhibit {
    let caption = "Participants in each of two arms for an 80% chance that a VR study confirms \
        the difference (two-sided 5%), given how uncertain it is under the rate model. In \
        brackets, the size if the best estimate were true. A dash means that no size is \
        enough. All assume that people are randomised within one batch.";

    let mut ranked = tables.ranked_policies(ModelKind::Rate);
    ranked.retain(|row| row.policy != NO_ROBOTS_POLICY);
    let exported = tables
        .policies
        .iter()
        .filter(|row| row.model == ModelKind::Rate && row.policy != NO_ROBOTS_POLICY);

    ExhibitBuilder::new("study_sizes", caption, ranked)
        .text("policy", |row| &row.policy)
        .text("mobility", |row| row.mobility.name())
        .column("against no robots", |row| {
            size_cell(row.assured_vs_none, row.participants_vs_none)
        })
        .column("against race", |row| {
            size_cell(row.assured_vs_race, row.participants_vs_race)
        })
        .build_exporting(exported)
}

/// The size of an arm by assurance, which allows for the effect's uncertainty. The size by power
/// at the best estimate follows in brackets, if there is one.
fn size_cell(by_assurance: f64, by_power: f64) -> String {
    if by_power.is_nan() {
        number(by_assurance, 0)
    } else {
        format!("{} ({})", number(by_assurance, 0), number(by_power, 0))
    }
}

/// The settings of a chasing robot that the search tried, with the victims under each.
pub fn chase_search(tables: &ReportTables) -> Exhibit {
    let caption = "The search over chases, on practice episodes. One that had clearly lost was \
        not played on them all.";

    ExhibitBuilder::new("chase_search", caption, &tables.chase_search)
        .text("beyond the data", |row| &row.beyond_data)
        .column("stand-off", |row| number(row.stand_off, 1))
        .column("lead (s)", |row| number(row.lead_s, 2))
        .column("heading over (s)", |row| number(row.heading_s, 1))
        .column("reaction (s)", |row| number(row.reaction_s, 1))
        .column("stairs", |row| yes_no(row.mobility == Mobility::Multi))
        .column("never creeps", |row| yes_no(row.hurries))
        .column("victims", |row| number(row.victims_mean, 1))
        .column("from race", |row| signed(row.vs_race_pct, 1) + "%")
        .build()
}
