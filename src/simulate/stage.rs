//! The `simulate` stage generates episodes without robots, and streams them to Parquet.
//!
//! Episodes are simulated in chunks, and chunks in parallel rounds. While one round is simulated
//! the one before it is written, so memory does not grow with the number of episodes.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use rayon::prelude::*;

use super::{Actor, Shard, SimulatedVisit, generate, total};
use crate::building::Building;
use crate::config::{Config, ModelKind, NO_ROBOTS, Settings};
use crate::error::Result;
use crate::model::paper::{PaperFit, PaperModel};
use crate::model::rate::{RateFit, RateModel};
use crate::model::transitions::{Geography, TransitionModel, Walker};
use crate::model::{OutcomeModel, Purpose};
use crate::progress::Progress;
use crate::study::{EpisodeLengths, distinct, load_building};
use crate::tables::{
    EPISODES, Row, SIMULATED_EPISODES, SIMULATED_EVENTS, SimulatedEpisodeRow, SimulatedEventRow,
    Store,
};
use crate::text::count;
use crate::vocabulary::Outcome;

/// The episodes that one thread simulates at a time.
const EPISODES_PER_CHUNK: usize = 256;
/// A round has this many chunks for each thread.
const CHUNKS_PER_THREAD: usize = 8;

/// Runs the stage, and returns a line that sums it up. With a shard, it simulates only that part of
/// the episodes, and writes them to files of the shard's own.
pub fn run(config: &Config, shard: Option<Shard>, store: &Store) -> Result<String> {
    let settings = &config.settings;
    let building = load_building(store)?;
    let geography = Arc::new(Geography::for_study(&building));
    let transitions = TransitionModel::load(store, settings.transitions.model, &geography, None)?;
    let population = SimulatedPopulation::load(settings, &building, store)?;

    let wanted = match shard {
        Some(shard) => shard.episodes(settings.simulate.episodes),
        None => 0..settings.simulate.episodes,
    };
    let file_name = |table: &str| match shard {
        Some(shard) => shard.file(table),
        None => format!("{table}.parquet"),
    };
    let mut episodes = store.stream::<SimulatedEpisodeRow>(&file_name(SIMULATED_EPISODES.name))?;
    let mut events = store.stream::<SimulatedEventRow>(&file_name(SIMULATED_EVENTS.name))?;

    let progress = Progress::new("simulating", wanted.len(), config.quiet);
    let mut remaining = wanted.clone();
    let mut unwritten: Vec<SimulatedChunk> = Vec::new();
    loop {
        let round = take_round(&mut remaining);
        let write_last_round = || -> Result<()> {
            for chunk in &unwritten {
                episodes.append_batch(&chunk.episodes)?;
                events.append_batch(&chunk.events)?;
            }
            Ok(())
        };
        let simulate_round = || -> Vec<SimulatedChunk> {
            round
                .par_iter()
                .with_max_len(1)
                .map(|chunk| simulate_chunk(config, &transitions, &population, chunk.clone()))
                .collect()
        };

        let (written, simulated) = rayon::join(write_last_round, simulate_round);
        written?;
        if simulated.is_empty() {
            break;
        }
        progress.advance(round.iter().map(Range::len).sum());
        unwritten = simulated;
    }

    episodes.finish()?;
    events.finish()?;
    Ok(count(wanted.len(), "episode"))
}

/// Takes the next round's chunks of episode numbers off the front of `remaining`.
fn take_round(remaining: &mut Range<usize>) -> Vec<Range<usize>> {
    let most_chunks = CHUNKS_PER_THREAD * rayon::current_num_threads();

    let mut chunks = Vec::new();
    while remaining.start < remaining.end && chunks.len() < most_chunks {
        let end = remaining.end.min(remaining.start + EPISODES_PER_CHUNK);
        chunks.push(remaining.start..end);
        remaining.start = end;
    }
    chunks
}

/// Whom the simulated episodes resemble: each one's outcome model, and its length.
struct SimulatedPopulation {
    /// The outcome model of each batch that is simulated.
    models: Vec<OutcomeModel>,
    /// Indices into `models`, which the episodes take in turn. Under `rate` there is one for each
    /// control participant, so the batches are mixed as in the study, unless the settings name one.
    rotation: Vec<usize>,
    lengths: EpisodeLengths,
}

impl SimulatedPopulation {
    fn load(settings: &Settings, building: &Building, store: &Store) -> Result<Self> {
        let wanted = &settings.simulate;

        // The simulated people resemble the controls, or everyone in a study that has none.
        let mut participants = store.read(&EPISODES)?;
        if participants.iter().any(|row| row.condition == NO_ROBOTS) {
            participants.retain(|row| row.condition == NO_ROBOTS);
        }
        let lengths = EpisodeLengths::new(participants.iter().map(|row| row.dwell_s), settings);

        if wanted.model == ModelKind::Paper {
            let fit = PaperFit::load(store)?;
            let model =
                PaperModel::new(&fit, building, wanted.level, wanted.variant, None, settings)?;
            return Ok(Self {
                models: vec![OutcomeModel::Paper(model)],
                rotation: vec![0],
                lengths,
            });
        }

        let fit = Arc::new(RateFit::load(store, building)?);
        let participant_batches: Vec<&String> = participants
            .iter()
            .map(|row| wanted.batch.as_ref().unwrap_or(&row.batch))
            .collect();
        let batches = distinct(participant_batches.iter().copied());

        let models = batches
            .iter()
            .map(|batch| OutcomeModel::Rate(RateModel::new(fit.clone(), batch, None)))
            .collect();
        let rotation = participant_batches
            .iter()
            .map(|batch| batches.partition_point(|other| other < batch))
            .collect();
        Ok(Self {
            models,
            rotation,
            lengths,
        })
    }

    /// The index in `models` of the model that an episode is drawn from.
    fn model_index(&self, episode: usize) -> usize {
        self.rotation[episode % self.rotation.len()]
    }
}

/// One chunk's rows of the two tables, ready to be written.
struct SimulatedChunk {
    /// A row for each episode.
    episodes: RecordBatch,
    /// A row for each visit.
    events: RecordBatch,
}

/// Generates the episodes with these numbers. An episode's number alone fixes its random numbers.
fn simulate_chunk(
    config: &Config,
    transitions: &TransitionModel,
    population: &SimulatedPopulation,
    episodes: Range<usize>,
) -> SimulatedChunk {
    let settings = &config.settings;
    let building = &transitions.geography.building;
    let seed = config.seed("simulate");

    let mut walker = Walker::new(transitions, settings.simulate.moves);
    let mut actors: Vec<Actor> = population
        .models
        .iter()
        .map(|model| Actor::new(building, model, Purpose::Rollout, settings.episode.tick_s))
        .collect();

    let mut episode_rows = Vec::new();
    let mut event_rows = Vec::new();
    let mut visits = Vec::new();
    for episode in episodes {
        let actor = &mut actors[population.model_index(episode)];
        let length_s = population.lengths.for_episode(episode);
        generate(actor, &mut walker, length_s, seed.nth(episode), &mut visits);

        let dwell_s = append_event_rows(episode, &visits, building, &mut event_rows);
        episode_rows.push(SimulatedEpisodeRow {
            episode,
            visits: visits.len(),
            dwell_s,
            shots: total(&visits, Outcome::Shots) as usize,
            victims: total(&visits, Outcome::Victims) as usize,
        });
    }

    SimulatedChunk {
        episodes: Row::to_batch(&episode_rows),
        events: Row::to_batch(&event_rows),
    }
}

/// Appends a row for each of an episode's visits. Returns the time at which the last one ends.
fn append_event_rows(
    episode: usize,
    visits: &[SimulatedVisit],
    building: &Building,
    rows: &mut Vec<SimulatedEventRow>,
) -> f64 {
    let mut start_s = 0.0;
    for (number, visit) in visits.iter().enumerate() {
        rows.push(SimulatedEventRow {
            episode,
            visit: number,
            region: building.id(visit.region),
            start_s,
            dwell_s: visit.outcomes.dwell_s,
            shots: visit.outcomes.shots as usize,
            victims: visit.outcomes.victims as usize,
            influence: 0.0,
            censored: visit.censored,
        });
        start_s += visit.outcomes.dwell_s;
    }
    start_s
}
