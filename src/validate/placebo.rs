//! The placebo test. Half of the control participants are given imaginary pursuing robots, and each model is fitted as
//! if those were real. A model that then credits pursuit with anything is measuring its own bias.

use std::sync::Arc;

use rand::seq::SliceRandom;
use rayon::prelude::*;

use crate::building::Region;
use crate::calibrate;
use crate::calibrate::rate::RateFitter;
use crate::config::{Config, Level, Mobility, ModelKind, Settings};
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::paper::PaperModel;
use crate::model::rate::{RateFit, RateModel};
use crate::model::transitions::TransitionModel;
use crate::progress::Progress;
use crate::regionize::cut;
use crate::simulate::{Fleet, Paths, Pursue, Scenario, Stay, robot_starts};
use crate::stats::{Estimate, mean, sd};
use crate::study::{Episode, Study, commonest};
use crate::tables::{PlaceboRow, PlaceboSummaryRow};

const CONDITION: &str = "placebo";
pub const LEAST_PARTICIPANTS: usize = 4;

/// `whole` is the whole study's fit. Its anchor is kept, since that rests on the same control participants.
pub fn run(
    config: &Config,
    study: &Study,
    transitions: &Arc<TransitionModel>,
    whole: &RateFit,
) -> Result<Vec<PlaceboRow>> {
    let (settings, building, seed) = (&config.settings, &study.building, config.seed("placebo"));
    let (control, starts) = (study.select(|episode| !episode.has_robots()), robot_starts(study, settings)?);
    // The imaginary robots keep to their floors, as the real ones did; the policy judged is the strongest pursuit.
    let [imaginary, fleet] =
        [Mobility::Single, Mobility::Multi].map(|mobility| Arc::new(Fleet::new(building, &starts, mobility, settings)));
    let pursued: Vec<Episode> =
        control.par_iter().map(|episode| with_imaginary_robots(episode, study, &imaginary, settings)).collect();
    let paper = |episodes: &[&Episode]| {
        let fit = calibrate::paper::fit(building, episodes, settings)?;
        PaperModel::new(&fit, building, Level::Region, settings.policy.variant, Some(CONDITION), settings)
            .map(OutcomeModel::Paper)
    };
    let (splits, rollouts) = (settings.validate.placebo_splits, settings.validate.placebo_episodes);
    let paths = Paths::generated(transitions.clone(), &control);
    let scenario = Scenario::new(building, &study.reach, paper(&control)?, paths, settings, seed.child("episodes"))
        .with_paths_drawn(rollouts);
    let batch =
        commonest(&control.iter().map(|episode| episode.batch.as_str()).collect::<Vec<_>>()).unwrap_or_default();
    let progress = Progress::new("placebo test", splits, config.quiet);
    let split = |split: usize| {
        // Splits come in pairs with the halves swapped, which cancels most of the luck of who is in which half.
        let mut order: Vec<usize> = (0..control.len()).collect();
        order.shuffle(&mut seed.nth(split / 2).rng());
        let in_first_half = |person: usize| order[person] < control.len() / 2;
        let episodes: Vec<&Episode> = (0..control.len())
            .map(|n| if in_first_half(n) == split.is_multiple_of(2) { &pursued[n] } else { control[n] })
            .collect();
        let rate = RateFitter::new(study, &episodes, settings).fit();
        let models = [
            (ModelKind::Paper, paper(&episodes)?),
            (
                ModelKind::Rate,
                OutcomeModel::Rate(
                    RateModel::new(Arc::new(rate), batch, Some(CONDITION))
                        .with_anchor(whole.batch(batch).anchor.clone()),
                ),
            ),
        ];
        let row = |(model, outcomes): (ModelKind, OutcomeModel)| {
            let alone = scenario.with_outcomes(outcomes);
            let (without, with) =
                (alone.evaluate(|| Stay, rollouts)?, alone.with_fleet(fleet.clone()).evaluate(|| Pursue, rollouts)?);
            Ok(PlaceboRow { model, split, change_pct: 100.0 * (mean(&with) / mean(&without) - 1.0) })
        };
        progress.advance(1);
        models.into_iter().map(row).collect::<Result<Vec<_>>>()
    };
    let mut rows = (0..splits).into_par_iter().map(split).collect::<Result<Vec<_>>>()?.concat();
    rows.sort_by_key(|row| row.model);
    Ok(rows)
}

/// The same behaviour, with robots that step toward the participant at a steady pace and that nobody ever saw.
fn with_imaginary_robots(episode: &Episode, study: &Study, fleet: &Fleet, settings: &Settings) -> Episode {
    let (mut frames, mut robots): (_, Vec<Region>) = (episode.frames.clone(), fleet.starts.clone());
    let (step_s, mut visit) = (settings.validate.placebo_step_s, 0);
    let mut next_step_s = frames[0].time_s + step_s;
    for (index, frame) in frames.iter_mut().enumerate() {
        visit += episode.visits[visit + 1..].iter().take_while(|later| later.first_frame <= index).count();
        while frame.time_s >= next_step_s {
            for (robot, range) in robots.iter_mut().zip(&fleet.ranges) {
                let step = range.greedy_step(*robot, episode.visits[visit].region).checked_sub(1);
                *robot = step.map_or(*robot, |option| range.options(*robot)[option]);
            }
            next_step_s += step_s;
        }
        frame.robots.clone_from(&robots);
    }
    let visits = cut(&frames, &study.building, Some(&study.reach), settings).visits;
    Episode {
        condition: CONDITION.into(),
        frames,
        visits,
        cohort: episode.cohort.clone(),
        batch: episode.batch.clone(),
        participant: episode.participant.clone(),
        ..*episode
    }
}

pub fn summarise(rows: &[PlaceboRow], tolerance_pct: f64) -> Vec<PlaceboSummaryRow> {
    let summary = |rows: &[PlaceboRow]| {
        let changes: Vec<f64> = rows.iter().map(|row| row.change_pct).collect();
        // The two splits of a pair are not independent; the pairs are.
        let (change_lo, change_hi) = Estimate::of_mean(&changes.chunks(2).map(mean).collect::<Vec<_>>()).interval_95();
        let (model, change_pct) = (rows[0].model, mean(&changes));
        PlaceboSummaryRow {
            model,
            splits: rows.len(),
            change_pct,
            change_lo,
            change_hi,
            split_sd: sd(&changes),
            passed: change_pct.abs() <= tolerance_pct,
        }
    };
    rows.chunk_by(|a, b| a.model == b.model).map(summary).collect()
}
