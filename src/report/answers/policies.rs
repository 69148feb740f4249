//! Sentences on the robots' policies: which is best, and how they were simulated.

use crate::config::ModelKind;
use crate::report::data::{NO_ROBOTS_POLICY, ReportTables};
use crate::report::estimate::{change_from_no_robots, estimate, percent_range};
use crate::report::words::signed;
use crate::text::count;

/// The best policy that is shown to help and stays within the data, or else the best of all.
pub fn advice(tables: &ReportTables) -> Vec<String> {
    let mut ranked = tables.ranked_policies(ModelKind::Rate);
    ranked.retain(|row| row.policy != NO_ROBOTS_POLICY && row.change_pct.is_finite());
    let Some(&best) = ranked.first() else {
        return Vec::new();
    };
    let advised = ranked
        .into_iter()
        .find(|row| !row.extrapolates && row.change_hi < 0.0)
        .unwrap_or(best);

    let scope = if advised == best {
        "in simulation"
    } else {
        "that stays within the data"
    };
    let policy = format!("“{}”", tables.policy_label(advised));
    let change = change_from_no_robots(advised).as_percent_change(0);
    let mut sentences = Vec::new();
    if tables.has_learned_dose_shape() {
        let over_shapes = percent_range(advised.shapes_lo, advised.shapes_hi);
        let nearby = signed(advised.nearby_pct, 0);
        sentences.push(format!(
            "The best policy {scope} is {policy}: victims change by {over_shapes} under every \
             dose-response curve that the data allow, and by {change} under the likeliest."
        ));
        sentences.push(format!(
            "The puffs at hand alone give {nearby}%. Any further change is a lasting effect, \
             matched to the cohorts' totals."
        ));
    } else {
        sentences.push(format!(
            "The best policy {scope} is {policy}: victims change by {change}."
        ));
    }

    if advised.change_hi.is_nan() {
        sentences.push("The data give no interval for that, so no policy is shown to help.".into());
    } else if advised.change_hi >= 0.0 {
        sentences.push("That interval includes zero, so no policy is shown to help.".into());
    }

    // A recommended study has described its own policies, which are what the lab will run.
    if best.extrapolates && tables.recommended_policies().is_empty() {
        sentences.push(format!(
            "“{}” reaches {}, but goes beyond the data: {}. {}",
            tables.policy_label(best),
            percent_range(best.shapes_lo, best.shapes_hi),
            best.beyond_data,
            tables.policy_description(best)
        ));
    }
    sentences
}

/// The setting in which the policies were simulated, and what foresight would gain over pursuit.
pub fn setting(tables: &ReportTables) -> Vec<String> {
    let mut sentences = Vec::new();

    if let Some(row) = tables.policies.first() {
        sentences.push(format!(
            "Policies are simulated for the batch “{}”, with the effects of “{}”, on the same {}.",
            row.batch,
            row.condition,
            count(row.episodes, "episode")
        ));
    }

    if !tables.standing_effects.is_empty() {
        sentences.push(
            "Robots do not change simulated paths. If smoke changed where people went, the model \
             counts that as a lower rate of victims, which may not carry over to other policies."
                .into(),
        );
    }
    for row in &tables.standing_effects {
        if row.whereabouts_pct.is_finite() {
            sentences.push(format!(
                "Under “{}” the victims changed by {}%, and where people went would alone give {}%.",
                row.condition,
                signed(row.observed_pct, 0),
                signed(row.whereabouts_pct, 0)
            ));
        }
    }

    if let Some(row) = tables.yardstick("foresight_vs_pursuit")
        && row.change_pct.is_finite()
    {
        let gain = estimate(row.change_pct, row.change_lo, row.change_hi).as_percent_change(1);
        sentences.push(format!(
            "Robots that knew each episode in advance would reach about {gain} from pursuit."
        ));
    }
    sentences
}
