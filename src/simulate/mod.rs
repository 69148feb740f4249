//! Models to episodes. Validation, policy evaluation and learning all run on this one engine.

mod actor;
mod environment;
mod fleet;
mod logs;
mod pilot;
mod policies;
mod policy;
mod rollout;
mod scenario;
mod shard;
mod space;
#[cfg(test)]
mod tests;
mod view;

use std::ops::Range;
use std::sync::Arc;

pub use actor::Actor;
use arrow_array::RecordBatch;
pub use environment::{Environment, Step};
pub use fleet::{Fleet, recorded_starts, robot_starts, stance};
pub use pilot::{Order, Pilot};
pub use policies::{Chase, Goals, Intercept, Patrol, Pursue, Script, Stay, one_for_each_robot};
pub use policy::{Action, Goal, Policy};
use rayon::prelude::*;
pub use rollout::{SimulatedVisit, TIME_EPSILON_S, along, generate, replay, replay_in, total};
pub use scenario::{Paths, Scenario};
pub use shard::Shard;
pub use view::View;

use crate::building::Building;
use crate::config::{Config, ModelKind, NO_ROBOTS, Settings};
use crate::error::Result;
use crate::model::paper::{PaperFit, PaperModel};
use crate::model::rate::{RateFit, RateModel};
use crate::model::transitions::{Geography, TransitionModel, Walker};
use crate::model::{OutcomeModel, Purpose};
use crate::progress::Progress;
use crate::study::{ByOutcome, Lengths, distinct, load_building};
use crate::tables::{
    EPISODES, Row, SIMULATED_EPISODES, SIMULATED_EVENTS, SimulatedEpisodeRow, SimulatedEventRow,
    Store,
};
use crate::vocabulary::Outcome;

/// Episodes in one piece of work. A few pieces a thread are all that memory ever holds.
const PIECE: usize = 256;

/// The outcome model of each batch that is simulated.
struct Models {
    by_batch: Vec<OutcomeModel>,
    /// Episodes take these batches in turn: one turn for each control participant, unless the settings name a batch.
    turns: Vec<usize>,
    lengths: Lengths,
}

impl Models {
    fn load(settings: &Settings, building: &Building, store: &Store) -> Result<Self> {
        let wanted = &settings.simulate;
        let mut participants = store.read(&EPISODES)?;
        if participants.iter().any(|row| row.condition == NO_ROBOTS) {
            participants.retain(|row| row.condition == NO_ROBOTS);
        }
        let lengths = Lengths::new(participants.iter().map(|row| row.dwell_s), settings);
        if wanted.model == ModelKind::Paper {
            let model = PaperModel::new(
                &PaperFit::load(store)?,
                building,
                wanted.level,
                wanted.variant,
                None,
                settings,
            )?;
            return Ok(Self {
                by_batch: vec![OutcomeModel::Paper(model)],
                turns: vec![0],
                lengths,
            });
        }
        let turns: Vec<&String> = participants
            .iter()
            .map(|row| wanted.batch.as_ref().unwrap_or(&row.batch))
            .collect();
        let fit = Arc::new(RateFit::load(store, building)?);
        let batches = distinct(turns.iter().copied());
        Ok(Self {
            by_batch: batches
                .iter()
                .map(|batch| OutcomeModel::Rate(RateModel::new(fit.clone(), batch, None)))
                .collect(),
            turns: turns
                .iter()
                .map(|turn| batches.partition_point(|batch| batch < turn))
                .collect(),
            lengths,
        })
    }
}

/// The stage: streams generated episodes to Parquet. With a shard, only that part of them, to files of its own.
pub fn run(config: &Config, shard: Option<Shard>, store: &Store) -> Result<String> {
    let settings = &config.settings;
    let building = load_building(store)?;
    let transitions = TransitionModel::load(
        store,
        settings.transitions.model,
        &Arc::new(Geography::of_study(&building)),
        None,
    )?;
    let outcomes = Models::load(settings, &building, store)?;
    let wanted = shard.map_or(0..settings.simulate.episodes, |shard| {
        shard.episodes(settings.simulate.episodes)
    });
    let file = |name: &str| shard.map_or(format!("{name}.parquet"), |shard| shard.file(name));
    let mut episodes = store.stream::<SimulatedEpisodeRow>(&file(SIMULATED_EPISODES.name))?;
    let mut events = store.stream::<SimulatedEventRow>(&file(SIMULATED_EVENTS.name))?;

    let progress = Progress::new("simulating", wanted.len(), config.quiet);
    let mut starts = wanted.clone().step_by(PIECE);
    let mut finished = Vec::new();
    loop {
        let pieces: Vec<Range<usize>> = starts
            .by_ref()
            .take(8 * rayon::current_num_threads())
            .map(|start| start..wanted.end.min(start + PIECE))
            .collect();
        // One round is written while the next is simulated.
        let write = || {
            finished
                .iter()
                .try_for_each(|[totals, visits]: &[RecordBatch; 2]| {
                    episodes
                        .append_batch(totals)
                        .and_then(|()| events.append_batch(visits))
                })
        };
        let simulate = || {
            pieces
                .par_iter()
                .with_max_len(1)
                .map(|piece| simulate_piece(config, &transitions, &outcomes, piece.clone()))
                .collect()
        };
        let (written, next): (Result<()>, Vec<_>) = rayon::join(write, simulate);
        written?;
        if next.is_empty() {
            break;
        }
        progress.advance(pieces.iter().map(Range::len).sum());
        finished = next;
    }
    episodes.finish()?;
    events.finish()?;
    Ok(crate::text::count(wanted.len(), "episode"))
}

fn simulate_piece(
    config: &Config,
    transitions: &TransitionModel,
    outcomes: &Models,
    episodes: Range<usize>,
) -> [RecordBatch; 2] {
    let settings = &config.settings;
    let building = &transitions.geography.building;
    let seed = config.seed("simulate");
    let new_actor = |model| Actor::new(building, model, Purpose::Rollout, settings.episode.tick_s);
    let mut actors: Vec<Actor> = outcomes.by_batch.iter().map(new_actor).collect();
    let mut walker = Walker::new(transitions, settings.simulate.moves);
    let mut totals = Vec::new();
    let mut events = Vec::new();
    let mut visits = Vec::new();
    for episode in episodes {
        let actor = &mut actors[outcomes.turns[episode % outcomes.turns.len()]];
        generate(
            actor,
            &mut walker,
            outcomes.lengths.of(episode),
            seed.nth(episode),
            &mut visits,
        );
        let mut start_s = 0.0;
        for (
            visit,
            &SimulatedVisit {
                region,
                outcomes:
                    ByOutcome {
                        dwell_s,
                        shots,
                        victims,
                    },
                censored,
            },
        ) in visits.iter().enumerate()
        {
            let region = building.id(region);
            let shots = shots as usize;
            let victims = victims as usize;
            events.push(SimulatedEventRow {
                episode,
                visit,
                region,
                start_s,
                dwell_s,
                shots,
                victims,
                influence: 0.0,
                censored,
            });
            start_s += dwell_s;
        }

        totals.push(SimulatedEpisodeRow {
            episode,
            visits: visits.len(),
            dwell_s: start_s,
            shots: total(&visits, Outcome::Shots) as usize,
            victims: total(&visits, Outcome::Victims) as usize,
        });
    }
    [Row::to_batch(&totals), Row::to_batch(&events)]
}
