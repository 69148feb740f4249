//! For each cohort, what models fitted without it predict of it.

use std::sync::Arc;

use rayon::prelude::*;

use crate::calibrate;
use crate::calibrate::rate::{RateFitter, anchored};
use crate::config::{Config, Mobility};
use crate::error::Result;
use crate::model::rate::RateModel;
use crate::model::transitions::Geography;
use crate::model::{OutcomeModel, Purpose};
use crate::simulate::{Fleet, Paths, Pursue, Scenario, robot_starts};
use crate::stats::{Estimate, mean, sample_variance};
use crate::study::{Study, distinct, reference};
use crate::tables::CohortCheckRow;
use crate::vocabulary::Outcome;

/// Enough that the simulation's own error is small beside a cohort's.
const EPISODES: usize = 600;

pub fn check(config: &Config, study: &Study, geography: &Arc<Geography>) -> Result<Vec<CohortCheckRow>> {
    let cohorts = distinct(study.episodes.iter().map(|episode| episode.cohort.as_str()));
    Ok(cohorts
        .into_par_iter()
        .with_max_len(1)
        .map(|cohort| check_one(config, study, geography, cohort))
        .collect::<Result<Vec<_>>>()?
        .concat())
}

fn check_one(config: &Config, study: &Study, geography: &Arc<Geography>, cohort: &str) -> Result<Vec<CohortCheckRow>> {
    let (settings, building, seed) = (&config.settings, &study.building, config.seed("cohort checks").child(cohort));
    let (own, others) =
        (study.select(|episode| episode.cohort == cohort), study.select(|episode| episode.cohort != cohort));
    let condition = own[0].condition.as_str();
    let (transitions, _) =
        calibrate::transitions::fit(settings.transitions.model, geography, &others, None, &settings.transitions, seed);
    let fit = RateFitter::new(study, &others, settings).fit();
    let rate = RateModel::new(
        Arc::new(anchored(fit, &transitions, &others, settings, seed.child("anchor"))),
        &own[0].batch,
        Some(condition),
    );
    let paths = Paths::generated(Arc::new(transitions), &study.all());
    let mut scenario = Scenario {
        purpose: Purpose::Rollout,
        ..Scenario::new(building, &study.reach, OutcomeModel::Rate(rate), paths, settings, seed)
    };
    let alike = others.iter().filter(|episode| episode.condition == condition).count();
    let basis = match (own[0].has_robots(), alike) {
        (true, 1..) => {
            scenario =
                scenario.with_fleet(Fleet::new(building, &robot_starts(study, settings)?, Mobility::Single, settings));
            "single-floor pursuit, with the effect seen in the condition's other cohorts"
        }
        (true, 0) => "no robots, since no other cohort has this condition",
        (false, 1..) => "no robots",
        (false, 0) => "no robots, inferred from robot cohorts alone",
    };
    let mut environment = scenario.environment();
    let mut totals = Outcome::OF_EPISODE.map(|outcome| (outcome, Vec::new()));
    for episode in 0..EPISODES {
        environment.run(&mut Pursue, episode)?;
        for (outcome, simulated) in &mut totals {
            simulated.push(environment.total(*outcome));
        }
    }
    // Both the cohort's mean and the model's level are means of people who vary as the simulated ones do.
    let informing = if alike > 0 { alike } else { reference(&others).len() };
    let row = |(outcome, simulated): (Outcome, Vec<f64>)| {
        let variance =
            sample_variance(&simulated) * [own.len(), informing, EPISODES].iter().map(|&n| 1.0 / n as f64).sum::<f64>();
        let prediction =
            Estimate { value: mean(&simulated), se: variance.sqrt(), freedom: (others.len() as f64 - 1.0).max(1.0) };
        let (observed_mean, (predicted_lo, predicted_hi)) =
            (mean(&own.iter().map(|e| e.total(outcome)).collect::<Vec<_>>()), prediction.interval_95());
        // A simulated episode lasts the set length exactly; a real one, to within its last frames.
        let slack = if outcome == Outcome::Dwell { 2.0 * settings.episode.tick_s } else { 0.0 };
        let (predicted_lo, predicted_hi) = (predicted_lo - slack, predicted_hi + slack);
        let agrees = (predicted_lo..=predicted_hi).contains(&observed_mean);
        CohortCheckRow {
            cohort: cohort.into(),
            outcome,
            observed_mean,
            predicted_mean: prediction.value,
            predicted_lo,
            predicted_hi,
            agrees,
            basis: basis.into(),
        }
    };
    Ok(totals.map(row).into())
}
