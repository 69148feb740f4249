//! Writes a [`RateFit`] to the table `rate_parameters`, and reads it back.
//!
//! The table holds these named vectors:
//!
//! ```text
//! tick_s, people                          one number each
//! pool                                    by region
//! shape/{shots,per_shot,misses,victims}   by region
//! misses/{start,visit,burst}              by covariate, if the misses are sequential
//! misses/limit                            one number, likewise
//! misses_by_length                        by bin of time, if they are negative binomial
//! hit_share                               by region, if fitted
//! anchor/{level,spread}/BATCH             by frailty
//! anchor/region/BATCH                     by region
//! batch/PROCESS/BATCH                     by region
//! cholesky                                by frailty and frailty, row after row
//! rate/PROCESS                            by route, kind of visit and bin of time
//! stage/PROCESS                           by kind of space and stage of the episode, if fitted
//! carried/{pace,room}                     a slope and a centre each, if fitted
//! carried/shots_s                         one number, if fitted
//! beta/PROCESS/CONDITION                  by region
//! puff/{size,lifetime_s,every_s}          one number each
//! leaving_ceiling                         one number, if there is one
//! standing/PROCESS/CONDITION              by region
//! standing/ceiling/CONDITION              one number
//! standing/saturation/CONDITION           one number, if the shape was learned
//! standing/correction/CONDITION           one number, if fitted
//! ```
//!
//! A study with a single batch leaves `/BATCH` off the names, and has no `batch/...` vectors.
//! Every reader below returns `None` if a vector that it needs is missing or has the wrong length.

use std::collections::BTreeMap;

use super::misses::SequentialMisses;
use super::{
    Anchor, BINS, BatchAdjustment, ByFrailty, ByProcess, CarriedPace, DoseShape, Frailty,
    GammaShapes, MissesModel, Process, RateFit, SpaceKind, StageFactors, StandingEffect,
    TimeEffect, rate_table_len,
};
use crate::building::{Building, PuffShape};
use crate::config::MAIN_BATCH;
use crate::error::Result;
use crate::model::parameters::{ParameterVectors, put_vector};
use crate::tables::{ParameterRow, RATE_PARAMETERS, Store};

const FRAILTY_COUNT: usize = Frailty::ALL.len();

impl RateFit {
    /// The fit as the rows of its table.
    pub fn rows(&self) -> Vec<ParameterRow> {
        let mut rows = Vec::new();

        put_vector(&mut rows, "tick_s", [self.tick_s]);
        put_vector(&mut rows, "people", [self.people as f64]);
        let pools = self.pools.iter().map(|&pool| pool as f64);
        put_vector(&mut rows, "pool", pools);
        put_overdispersion(&mut rows, &self.shapes, &self.misses);
        if let Some(shares) = &self.hit_shares {
            put_vector(&mut rows, "hit_share", shares.iter().copied());
        }

        for (name, batch) in &self.batches {
            let suffix = if self.batches.len() > 1 {
                format!("/{name}")
            } else {
                String::new()
            };
            put_batch(&mut rows, &suffix, batch);
        }

        let cholesky = self.cholesky.into_values().flat_map(ByFrailty::into_values);
        put_vector(&mut rows, "cholesky", cholesky);
        put_by_process(&mut rows, "rate", "", &self.baseline_rates);
        put_by_process(&mut rows, "stage", "", &self.stage_factors.rows);
        let pace = self.carried_pace;
        put_time_effect(&mut rows, "carried/pace", pace.last_visit);
        put_time_effect(&mut rows, "carried/room", pace.same_room);
        put_vector(&mut rows, "carried/shots_s", [self.carried_shots_s]);

        for (condition, betas) in &self.effects {
            put_by_process(&mut rows, "beta", &format!("/{condition}"), betas);
        }
        if let Some(shape) = self.puffs {
            put_vector(&mut rows, "puff/size", [shape.size]);
            put_vector(&mut rows, "puff/lifetime_s", [shape.lifetime_s]);
            put_vector(&mut rows, "puff/every_s", [shape.every_s]);
        }
        if self.leaving_ceiling.is_finite() {
            put_vector(&mut rows, "leaving_ceiling", [self.leaving_ceiling]);
        }
        for (condition, standing) in &self.standing {
            let suffix = format!("/{condition}");
            put_by_process(&mut rows, "standing", &suffix, &standing.betas);

            let ceiling_name = format!("standing/ceiling/{condition}");
            put_vector(&mut rows, &ceiling_name, [standing.ceiling]);
            let correction_name = format!("standing/correction/{condition}");
            put_vector(&mut rows, &correction_name, [standing.beta_correction]);
            if let DoseShape::Emax { saturation } = standing.shape {
                let name = format!("standing/saturation/{condition}");
                put_vector(&mut rows, &name, [saturation]);
            }
        }

        rows
    }

    /// Reads the stored fit, which must have been made for `building`.
    pub fn load(store: &Store, building: &Building) -> Result<Self> {
        let vectors = ParameterVectors::load(store, &RATE_PARAMETERS)?;
        read_fit(&vectors, building)
            .ok_or_else(|| store.damaged(&RATE_PARAMETERS.file(), "does not fit the building"))
    }
}

/// Writes the gamma shapes, and the parameters of the misses.
fn put_overdispersion(rows: &mut Vec<ParameterRow>, shapes: &[GammaShapes], misses: &MissesModel) {
    let by_region = |field: fn(&GammaShapes) -> f64| shapes.iter().map(field);

    put_vector(rows, "shape/shots", by_region(|shape| shape.prior_count));
    put_vector(
        rows,
        "shape/per_shot",
        by_region(|shape| shape.prior_count_per_shot),
    );
    put_vector(rows, "shape/misses", by_region(|shape| shape.misses));
    match misses {
        MissesModel::Sequential(weights) => {
            put_vector(rows, "misses/start", weights.start);
            put_vector(rows, "misses/visit", weights.visit);
            put_vector(rows, "misses/burst", weights.burst);
            put_vector(rows, "misses/limit", [weights.limit as f64]);
        }
        MissesModel::ByLength(factors) => {
            put_vector(rows, "misses_by_length", factors.iter().copied());
        }
        MissesModel::SharedIntensity => {}
    }
    put_vector(rows, "shape/victims", by_region(|shape| shape.victims));
}

fn put_time_effect(rows: &mut Vec<ParameterRow>, name: &str, effect: TimeEffect) {
    put_vector(rows, name, [effect.slope, effect.centre]);
}

/// Writes a batch under names that end in `suffix`, which is empty for a study's only batch.
fn put_batch(rows: &mut Vec<ParameterRow>, suffix: &str, batch: &BatchAdjustment) {
    let anchor = &batch.anchor;
    let name = |part: &str| format!("anchor/{part}{suffix}");

    put_vector(rows, &name("level"), anchor.levels.into_values());
    put_vector(rows, &name("spread"), anchor.spreads.into_values());
    put_vector(rows, &name("region"), anchor.regions.iter().copied());
    if !suffix.is_empty() {
        put_by_process(rows, "batch", suffix, &batch.levels);
    }
}

/// Writes one vector for each process, called `{prefix}/{process}{suffix}`.
fn put_by_process(
    rows: &mut Vec<ParameterRow>,
    prefix: &str,
    suffix: &str,
    values: &[ByProcess<f64>],
) {
    for process in Process::ALL {
        let name = format!("{prefix}/{}{suffix}", process.name());
        put_vector(rows, &name, values.iter().map(|value| value[process]));
    }
}

/// Puts a whole fit together from its vectors.
fn read_fit(vectors: &ParameterVectors, building: &Building) -> Option<RateFit> {
    let region_count = building.region_count();
    let pools = vectors.get("pool", region_count)?;
    let hit_shares = match vectors.of_any_length("hit_share") {
        [] => None,
        _ => Some(vectors.get("hit_share", region_count)?.to_vec()),
    };

    Some(RateFit {
        batches: read_batches(vectors, region_count)?,
        tick_s: vectors.number("tick_s")?,
        baseline_rates: read_by_process(vectors, "rate", "", rate_table_len(building))?,
        stage_factors: read_stage_factors(vectors)?,
        carried_pace: CarriedPace {
            last_visit: read_time_effect(vectors, "carried/pace")?,
            same_room: read_time_effect(vectors, "carried/room")?,
        },
        pools: pools.iter().map(|&pool| pool as usize).collect(),
        people: vectors.number("people")? as usize,
        shapes: read_shapes(vectors, region_count)?,
        misses: read_misses(vectors)?,
        hit_shares,
        carried_shots_s: vectors.number("carried/shots_s").unwrap_or(0.0),
        cholesky: read_cholesky(vectors)?,
        spaces: SpaceKind::of_every_region(building),
        effects: read_by_condition(vectors, "beta", region_count)?,
        leaving_ceiling: vectors.number("leaving_ceiling").unwrap_or(f64::INFINITY),
        puffs: read_puff_shape(vectors),
        standing: read_standing_effects(vectors, region_count)?,
    })
}

/// Reads every batch, by its name.
fn read_batches(
    vectors: &ParameterVectors,
    region_count: usize,
) -> Option<BTreeMap<String, BatchAdjustment>> {
    let mut batches = BTreeMap::new();
    for name in vectors.names_after("anchor/level/") {
        let batch = read_batch(vectors, &format!("/{name}"), region_count)?;
        batches.insert(name.to_owned(), batch);
    }

    // A study's only batch is stored without its name.
    if batches.is_empty() {
        let batch = read_batch(vectors, "", region_count)?;
        batches.insert(MAIN_BATCH.to_owned(), batch);
    }
    Some(batches)
}

/// Reads what [`put_batch`] wrote.
fn read_batch(
    vectors: &ParameterVectors,
    suffix: &str,
    region_count: usize,
) -> Option<BatchAdjustment> {
    let name = |part: &str| format!("anchor/{part}{suffix}");
    let anchor = Anchor {
        levels: by_frailty(vectors.get(&name("level"), FRAILTY_COUNT)?),
        spreads: by_frailty(vectors.get(&name("spread"), FRAILTY_COUNT)?),
        regions: vectors.get(&name("region"), region_count)?.to_vec(),
    };

    let levels = if suffix.is_empty() {
        BatchAdjustment::neutral(region_count).levels
    } else {
        read_by_process(vectors, "batch", suffix, region_count)?
    };
    Some(BatchAdjustment { levels, anchor })
}

/// Reads the factors for the stages of an episode. They are 1 in a model that has none.
fn read_stage_factors(vectors: &ParameterVectors) -> Option<StageFactors> {
    if vectors.names_after("stage/").next().is_none() {
        return Some(StageFactors::default());
    }
    let rows = read_by_process(vectors, "stage", "", StageFactors::ROWS)?;
    Some(StageFactors { rows })
}

/// Reads what [`put_time_effect`] wrote. A model that lacks the vector has no such effect.
fn read_time_effect(vectors: &ParameterVectors, name: &str) -> Option<TimeEffect> {
    match *vectors.of_any_length(name) {
        [] => Some(TimeEffect::default()),
        [slope, centre] => Some(TimeEffect { slope, centre }),
        _ => None,
    }
}

/// Reads each region's gamma shapes.
fn read_shapes(vectors: &ParameterVectors, region_count: usize) -> Option<Vec<GammaShapes>> {
    let shots = vectors.get("shape/shots", region_count)?;
    let victims = vectors.get("shape/victims", region_count)?;

    // A model that draws its misses from a shared intensity need not have these two.
    let per_shot = vectors.get("shape/per_shot", region_count);
    let misses = vectors.get("shape/misses", region_count);

    let shapes = (0..region_count).map(|region| GammaShapes {
        victims: victims[region],
        prior_count: shots[region],
        prior_count_per_shot: per_shot.map_or(0.0, |values| values[region]),
        misses: misses.map_or(1.0, |values| values[region]),
    });
    Some(shapes.collect())
}

/// Tells how misses are drawn from which of their parameters are stored.
fn read_misses(vectors: &ParameterVectors) -> Option<MissesModel> {
    if vectors.names_after("misses/").next().is_some() {
        return Some(MissesModel::Sequential(Box::new(SequentialMisses {
            start: vectors.of_any_length("misses/start").try_into().ok()?,
            visit: vectors.of_any_length("misses/visit").try_into().ok()?,
            burst: vectors.of_any_length("misses/burst").try_into().ok()?,
            limit: vectors.number("misses/limit")? as usize,
        })));
    }
    if vectors.of_any_length("misses_by_length").is_empty() {
        return Some(MissesModel::SharedIntensity);
    }
    let factors = vectors.get("misses_by_length", BINS)?;
    Some(MissesModel::ByLength(factors.to_vec()))
}

fn read_cholesky(vectors: &ParameterVectors) -> Option<ByFrailty<ByFrailty<f64>>> {
    let entries = vectors.get("cholesky", FRAILTY_COUNT * FRAILTY_COUNT)?;
    Some(ByFrailty::from_fn(|row| {
        let row_start = row as usize * FRAILTY_COUNT;
        by_frailty(&entries[row_start..])
    }))
}

/// Reads the puffs' shape. A fit whose smoke spreads by hops has none.
fn read_puff_shape(vectors: &ParameterVectors) -> Option<PuffShape> {
    Some(PuffShape {
        size: vectors.number("puff/size")?,
        lifetime_s: vectors.number("puff/lifetime_s")?,
        every_s: vectors.number("puff/every_s")?,
    })
}

/// Reads the standing effect of each condition that has one.
fn read_standing_effects(
    vectors: &ParameterVectors,
    region_count: usize,
) -> Option<BTreeMap<String, StandingEffect>> {
    let mut effects = BTreeMap::new();
    for (condition, betas) in read_by_condition(vectors, "standing", region_count)? {
        let ceiling = vectors.number(&format!("standing/ceiling/{condition}"))?;
        let shape = match vectors.number(&format!("standing/saturation/{condition}")) {
            Some(saturation) => DoseShape::Emax { saturation },
            None => DoseShape::CappedLine,
        };

        let correction = vectors.number(&format!("standing/correction/{condition}"));

        let effect = StandingEffect {
            betas,
            shape,
            ceiling,
            beta_correction: correction.unwrap_or(0.0),
        };
        effects.insert(condition, effect);
    }
    Some(effects)
}

/// Reads the vectors `{prefix}/{process}/{condition}` of every condition that has them.
fn read_by_condition(
    vectors: &ParameterVectors,
    prefix: &str,
    region_count: usize,
) -> Option<BTreeMap<String, Vec<ByProcess<f64>>>> {
    let mut by_condition = BTreeMap::new();
    for condition in vectors.names_after(&format!("{prefix}/leaving/")) {
        let values = read_by_process(vectors, prefix, &format!("/{condition}"), region_count)?;
        by_condition.insert(condition.to_owned(), values);
    }
    Some(by_condition)
}

/// Reads what [`put_by_process`] wrote.
fn read_by_process(
    vectors: &ParameterVectors,
    prefix: &str,
    suffix: &str,
    length: usize,
) -> Option<Vec<ByProcess<f64>>> {
    let mut rows = vec![ByProcess::default(); length];
    for process in Process::ALL {
        let name = format!("{prefix}/{}{suffix}", process.name());
        let values = vectors.get(&name, length)?;
        for (row, &value) in rows.iter_mut().zip(values) {
            row[process] = value;
        }
    }
    Some(rows)
}

/// Takes one value for each frailty from the start of `values`.
fn by_frailty(values: &[f64]) -> ByFrailty<f64> {
    ByFrailty::from_fn(|frailty| values[frailty as usize])
}
