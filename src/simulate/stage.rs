//! The `simulate` stage generates episodes, and streams them to Parquet. They have no robots unless
//! `simulate.cohort` names a cohort that met some.
//!
//! Episodes are simulated in chunks, and chunks in parallel rounds. While one round is simulated
//! the one before it is written, so memory does not grow with the number of episodes.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use rayon::prelude::*;

use super::{Actor, Policy, Scenario, Shard, SimulatedVisit, generate};
use crate::building::Building;
use crate::config::{Config, ModelKind, NO_ROBOTS, Settings};
use crate::error::Result;
use crate::model::paper::{PaperFit, PaperModel};
use crate::model::rate::{RateFit, RateModel};
use crate::model::transitions::{Geography, TransitionModel, Walker};
use crate::model::{OutcomeModel, Purpose};
use crate::progress::Progress;
use crate::study::{EpisodeLengths, LengthClass, distinct, load_building};
use crate::tables::{
    EPISODES, EpisodeRow, Row, SIMULATED_EPISODES, SIMULATED_EVENTS, SimulatedEpisodeRow,
    SimulatedEventRow, Store,
};
use crate::text::count;

/// The episodes that one thread simulates at a time.
const EPISODES_PER_CHUNK: usize = 256;
/// A round has this many chunks for each thread.
const CHUNKS_PER_THREAD: usize = 8;

/// Makes a policy that is ready to run in a scenario.
type NewPolicy<'a> = dyn Fn(&Scenario) -> Box<dyn Policy + 'a> + Sync + 'a;

/// The robots of the cohort that is simulated.
pub struct CohortRobots<'a> {
    /// The robots in their building. The stage sets the outcome model, the moves and the lengths.
    pub scenario: Scenario,
    pub new_policy: &'a NewPolicy<'a>,
}

/// Runs the stage, and returns a line that sums it up. With a shard, it simulates only that part of
/// the episodes, and writes them to files of the shard's own.
pub fn run(
    config: &Config,
    robots: Option<&CohortRobots>,
    shard: Option<Shard>,
    store: &Store,
) -> Result<String> {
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

    let simulate_chunk = |chunk: &Range<usize>| match robots {
        Some(robots) => simulate_with_robots(settings, robots, &population, chunk.clone()),
        None => Ok(simulate_without_robots(
            config,
            &transitions,
            &population,
            chunk.clone(),
        )),
    };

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
        let simulate_round = || -> Result<Vec<SimulatedChunk>> {
            round
                .par_iter()
                .with_max_len(1)
                .map(simulate_chunk)
                .collect()
        };

        let (written, simulated) = rayon::join(write_last_round, simulate_round);
        written?;
        let simulated = simulated?;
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
    /// participant, so the batches are mixed as in the study, unless the settings name one.
    rotation: Vec<usize>,
    lengths: EpisodeLengths,
}

impl SimulatedPopulation {
    fn load(settings: &Settings, building: &Building, store: &Store) -> Result<Self> {
        let wanted = &settings.simulate;

        // The simulated people resemble the cohort that is named, or else the controls, or else
        // everyone.
        let everyone = store.read(&EPISODES)?;
        let mut participants: Vec<&EpisodeRow> = everyone.iter().collect();
        let mut condition = None;
        if let Some(cohort) = &wanted.cohort {
            participants.retain(|row| row.cohort == *cohort);
            condition = participants.first().map(|row| row.condition.as_str());
        } else if participants.iter().any(|row| row.condition == NO_ROBOTS) {
            participants.retain(|row| row.condition == NO_ROBOTS);
        }

        // A log that was cut or left running lends its length to no simulated episode.
        let recorded = everyone
            .iter()
            .map(|row| (&*row.cohort, &*row.participant, row.dwell_s));
        let odd = LengthClass::odd_among(recorded, settings);
        let whole = participants
            .iter()
            .filter(|row| !odd.contains_key(&(&*row.cohort, &*row.participant)));
        let lengths = EpisodeLengths::new(whole.map(|row| row.dwell_s), settings);

        if wanted.model == ModelKind::Paper {
            let fit = PaperFit::load(store)?;
            let model = PaperModel::new(
                &fit,
                building,
                wanted.level,
                wanted.variant,
                condition,
                settings,
            )?;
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
            .map(|batch| OutcomeModel::Rate(RateModel::new(fit.clone(), batch, condition)))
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

/// Generates the episodes with these numbers, without robots. An episode's number alone fixes its
/// random numbers.
fn simulate_without_robots(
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

    let mut rows = ChunkRows::default();
    let mut visits = Vec::new();
    for episode in episodes {
        let actor = &mut actors[population.model_index(episode)];
        let length_s = population.lengths.for_episode(episode);
        generate(actor, &mut walker, length_s, seed.nth(episode), &mut visits);

        let in_clear_air = visits.iter().map(|&visit| (visit, 0.0));
        rows.add_episode(episode, in_clear_air, 0.0, building);
    }
    rows.into_chunk()
}

/// Plays the episodes with these numbers among a cohort's robots.
fn simulate_with_robots(
    settings: &Settings,
    robots: &CohortRobots,
    population: &SimulatedPopulation,
    episodes: Range<usize>,
) -> Result<SimulatedChunk> {
    // A cohort is in one batch, so it has one model.
    let mut scenario = robots.scenario.with_outcomes(population.models[0].clone());
    scenario.moves = settings.simulate.moves;
    let mut policy = (robots.new_policy)(&scenario);

    let length_s = |episode: usize| population.lengths.for_episode(episode);
    let episodes: Vec<usize> = episodes.collect();

    // A scenario has one length, so the episodes share one for as long as theirs stays the same.
    let mut rows = ChunkRows::default();
    for equally_long in episodes.chunk_by(|&a, &b| length_s(a) == length_s(b)) {
        let scenario = scenario.recorded(length_s(equally_long[0]));
        let mut environment = scenario.environment();

        for &episode in equally_long {
            let visits = environment.record_visits(&mut policy, episode)?;
            let in_smoke = visits.iter().map(|visit| (visit.into(), visit.influence));
            let exposure = environment.mean_exposure();
            rows.add_episode(episode, in_smoke, exposure, scenario.building());
        }
    }
    Ok(rows.into_chunk())
}

/// The rows of a chunk that is still being simulated.
#[derive(Default)]
struct ChunkRows {
    episodes: Vec<SimulatedEpisodeRow>,
    events: Vec<SimulatedEventRow>,
}

impl ChunkRows {
    /// Adds the rows of one episode. Each of its visits comes with its mean influence.
    fn add_episode(
        &mut self,
        episode: usize,
        visits: impl Iterator<Item = (SimulatedVisit, f64)>,
        exposure: f64,
        building: &Building,
    ) {
        let mut totals = SimulatedEpisodeRow {
            episode,
            visits: 0,
            dwell_s: 0.0,
            shots: 0,
            victims: 0,
            exposure,
        };

        for (visit, influence) in visits {
            let event = SimulatedEventRow {
                episode,
                visit: totals.visits,
                region: building.id(visit.region),
                start_s: totals.dwell_s,
                dwell_s: visit.outcomes.dwell_s,
                shots: visit.outcomes.shots as usize,
                victims: visit.outcomes.victims as usize,
                influence,
                censored: visit.censored,
            };

            totals.visits += 1;
            totals.dwell_s += event.dwell_s;
            totals.shots += event.shots;
            totals.victims += event.victims;
            self.events.push(event);
        }
        self.episodes.push(totals);
    }

    fn into_chunk(self) -> SimulatedChunk {
        SimulatedChunk {
            episodes: Row::to_batch(&self.episodes),
            events: Row::to_batch(&self.events),
        }
    }
}
