//! Sentences on what the robots did to the participants, and on how their smoke is modelled.

use crate::report::data::{ReportTables, grouped};
use crate::report::estimate::{IntervalEstimate, estimate};
use crate::report::words::{number, rate_name};
use crate::tables::{EffectRow, RouteEffectRow};

/// How smoke is modelled: as puffs, or as spreading by hops.
pub fn smoke_model(tables: &ReportTables) -> Vec<String> {
    if let Some(puffs) = tables.puffs_in_use() {
        let size = number(puffs.size, 1);
        let lifetime = number(puffs.lifetime_s, 0);
        return vec![format!(
            "Smoke is modelled as puffs of size {size} that last {lifetime} s; ten at one's \
             feet are an influence of 1."
        )];
    }

    if tables.effects.is_empty() {
        return Vec::new();
    }
    vec!["Smoke is modelled as spreading by hops from robots that always make it.".into()]
}

/// The robots' effects on the rates, on the recorded victims, and on where people went.
pub fn findings(tables: &ReportTables) -> Vec<String> {
    let mut sentences = Vec::new();
    for (condition, effects) in grouped(&tables.effects, |row| &row.condition) {
        sentences.push(effects_on_rates(tables, condition, &effects));
    }

    if let Some(sentence) = recorded_change(tables) {
        sentences.push(sentence);
    }

    for effect in &tables.route_effects {
        let is_clear_of_zero = effect.beta_lo > 0.0 || effect.beta_hi < 0.0;
        if is_clear_of_zero {
            sentences.push(effect_on_routes(effect));
        }
    }
    sentences
}

/// One condition's established effects, and then the rates on which none is established.
fn effects_on_rates(tables: &ReportTables, condition: &str, effects: &[&EffectRow]) -> String {
    // The table lists victims last, and the sentence is to begin with them.
    let mut established = Vec::new();
    let mut not_established = Vec::new();
    for effect in effects.iter().rev() {
        let rate = rate_name(effect.outcome);
        if effect.established {
            let change = change_at_half_influence(effect).as_percent_change(0);
            established.push(format!("{rate} by {change}"));
        } else {
            not_established.push(rate);
        }
    }

    let mut clauses = Vec::new();
    if !established.is_empty() {
        let dose = if tables.puffs_in_use().is_some() {
            "five puffs nearby change"
        } else {
            "half of full influence changes"
        };
        let changes = established.join(" and of ");
        clauses.push(format!("{dose} the rate of {changes}"));
    }
    if !not_established.is_empty() {
        let rates = not_established.join(", nor on ");
        clauses.push(format!("no effect is established on {rates}"));
    }

    format!("Under “{condition}”, {}.", clauses.join("; "))
}

/// Restates β as the change of the rate in percent at an influence of ½: 100 (exp(β / 2) − 1).
fn change_at_half_influence(effect: &EffectRow) -> IntervalEstimate {
    let change_pct = |beta: f64| 100.0 * (beta / 2.0).exp_m1();

    estimate(
        change_pct(effect.beta),
        change_pct(effect.beta_lo),
        change_pct(effect.beta_hi),
    )
}

/// The plain difference in victims between the robot cohorts and their controls, if it is known.
fn recorded_change(tables: &ReportTables) -> Option<String> {
    let condition = &tables.policies.first()?.condition;
    let observed = tables.yardstick("observed")?;
    if !observed.change_pct.is_finite() {
        return None;
    }

    let change =
        estimate(observed.change_pct, observed.change_lo, observed.change_hi).as_percent_change(0);
    Some(format!(
        "As recorded, victims under “{condition}” differed by {change} from the controls of \
         the same batch."
    ))
}

fn effect_on_routes(effect: &RouteEffectRow) -> String {
    let direction = if effect.beta > 0.0 {
        "toward"
    } else {
        "away from"
    };
    format!(
        "Under “{}”, people tend to move {direction} the robots, which the simulator leaves out.",
        effect.condition
    )
}
