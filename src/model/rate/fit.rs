//! The fitted `rate` model, and its table.

use std::collections::BTreeMap;

use super::{BINS, ByProcess, ByTrait, Process, Space, Trait, row_count};
use crate::building::{Building, PuffShape};
use crate::config::MAIN_BATCH;
use crate::error::Result;
use crate::model::parameters::{Vectors, put};
use crate::tables::{ParameterRow, RATE_PARAMETERS, Store};

/// Factors on the mean and on the log-scale spread of each of a person's multipliers, and on each region's
/// rate of leaving.
#[derive(Debug, Clone, PartialEq)]
pub struct Anchor {
    pub levels: ByTrait<f64>,
    pub spreads: ByTrait<f64>,
    pub regions: Vec<f64>,
}

impl Anchor {
    pub fn none(regions: usize) -> Self {
        let ones = ByTrait::from_fn(|_| 1.0);
        Self {
            levels: ones,
            spreads: ones,
            regions: vec![1.0; regions],
        }
    }
}

/// What belongs to one experiment.
#[derive(Debug, Clone, PartialEq)]
pub struct Batch {
    /// By region: a factor on each rate.
    pub levels: Vec<ByProcess<f64>>,
    pub anchor: Anchor,
}

impl Batch {
    pub fn neutral(regions: usize) -> Self {
        Self {
            levels: vec![ByProcess::from_fn(|_| 1.0); regions],
            anchor: Anchor::none(regions),
        }
    }

    /// The parameters' names end in `suffix`. The only batch of a study has none, and no levels.
    fn put(&self, rows: &mut Vec<ParameterRow>, suffix: &str) {
        put(
            rows,
            &format!("anchor/level{suffix}"),
            self.anchor.levels.into_values(),
        );
        put(
            rows,
            &format!("anchor/spread{suffix}"),
            self.anchor.spreads.into_values(),
        );
        put(
            rows,
            &format!("anchor/region{suffix}"),
            self.anchor.regions.iter().copied(),
        );
        if !suffix.is_empty() {
            put_by_process(rows, "batch", suffix, &self.levels);
        }
    }

    fn from_vectors(vectors: &Vectors, suffix: &str, regions: usize) -> Option<Self> {
        let get = |name: &str, length| vectors.get(&format!("anchor/{name}{suffix}"), length);
        Some(Self {
            levels: if suffix.is_empty() {
                Self::neutral(regions).levels
            } else {
                by_process(vectors, "batch", suffix, regions)?
            },
            anchor: Anchor {
                levels: by_trait(get("level", Trait::ALL.len())?),
                spreads: by_trait(get("spread", Trait::ALL.len())?),
                regions: get("region", regions)?.to_vec(),
            },
        })
    }
}

/// What smoke does to a whole episode: a second β, on the mean influence so far.
#[derive(Debug, Clone, PartialEq)]
pub struct Standing {
    /// By region.
    pub betas: Vec<ByProcess<f64>>,
    /// It grows no further past this mean influence, since participants hardly met more.
    pub ceiling: f64,
}

impl Standing {
    pub fn none(regions: usize) -> Self {
        Self {
            betas: vec![ByProcess::default(); regions],
            ceiling: 0.0,
        }
    }
}

/// The gamma shapes of a visit's intensities. A small one means bursts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shapes {
    pub victims: f64,
    /// What is expected of a visit counts as `shots` + `per_shot` × its expected shots, against its victims.
    pub shots: f64,
    pub per_shot: f64,
    /// The misses' shape, for each unit of that and each victim.
    pub misses: f64,
}

impl Shapes {
    /// The shape of a visit's misses given its victims, and the factor on their mean. Misses come with hits. The factor
    /// has mean 1, since the victims have the mean that is expected.
    #[inline]
    pub fn of_misses(self, victims: f64, expected_victims: f64, expected_shots: f64) -> (f64, f64) {
        let prior = self.shots + self.per_shot * expected_shots;
        (
            self.misses * (prior + victims),
            (prior + victims) / (prior + expected_victims),
        )
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct RateFit {
    /// Never empty.
    pub batches: BTreeMap<String, Batch>,
    pub tick_s: f64,
    /// A second's rate of leaving, of shots, and of being hit for each person at risk; by route, occasion and bin.
    pub rates: Vec<ByProcess<f64>>,
    /// By region: the people who can be hit there.
    pub pools: Vec<usize>,
    /// The people in the building.
    pub people: usize,
    /// By region.
    pub shapes: Vec<Shapes>,
    pub misses: Misses,
    /// Turns standard normal draws into a person's log multipliers.
    pub cholesky: ByTrait<ByTrait<f64>>,
    /// By region.
    pub spaces: Vec<Space>,
    /// By condition and region: β.
    pub effects: BTreeMap<String, Vec<ByProcess<f64>>>,
    /// `None` where smoke spreads by hops.
    pub puffs: Option<PuffShape>,
    /// With puffs, by condition.
    pub standing: BTreeMap<String, Standing>,
}

/// How a visit's misses are drawn.
#[derive(Debug, Clone, PartialEq)]
pub enum Misses {
    /// With a factor for the bin in which the visit ends. The rates cannot know that someone is about to leave.
    ByLength(Vec<f64>),
    /// As in a stored model without those factors. Its `shapes.shots` is that of one intensity for all of a visit's misses.
    SharedIntensity,
}

impl Misses {
    pub fn factor(&self, last_bin: usize) -> f64 {
        match self {
            Self::ByLength(factors) => factors[last_bin],
            Self::SharedIntensity => 1.0,
        }
    }
}

impl RateFit {
    /// A batch that the fit never saw takes the first one's place.
    pub fn batch(&self, name: &str) -> &Batch {
        self.batches
            .get(name)
            .or(self.batches.values().next())
            .expect("a fit has a batch")
    }

    pub fn rows(&self) -> Vec<ParameterRow> {
        let mut rows = Vec::new();
        put(&mut rows, "tick_s", [self.tick_s]);
        put(&mut rows, "people", [self.people as f64]);
        put(
            &mut rows,
            "pool",
            self.pools.iter().map(|&pool| pool as f64),
        );
        put(
            &mut rows,
            "shape/shots",
            self.shapes.iter().map(|shape| shape.shots),
        );
        put(
            &mut rows,
            "shape/per_shot",
            self.shapes.iter().map(|shape| shape.per_shot),
        );
        put(
            &mut rows,
            "shape/misses",
            self.shapes.iter().map(|shape| shape.misses),
        );
        if let Misses::ByLength(factors) = &self.misses {
            put(&mut rows, "misses_by_length", factors.iter().copied());
        }
        put(
            &mut rows,
            "shape/victims",
            self.shapes.iter().map(|shape| shape.victims),
        );
        for (name, batch) in &self.batches {
            batch.put(
                &mut rows,
                &if self.batches.len() > 1 {
                    format!("/{name}")
                } else {
                    String::new()
                },
            );
        }
        put(
            &mut rows,
            "cholesky",
            self.cholesky.into_values().flat_map(ByTrait::into_values),
        );
        put_by_process(&mut rows, "rate", "", &self.rates);
        for (condition, betas) in &self.effects {
            put_by_process(&mut rows, "beta", &format!("/{condition}"), betas);
        }
        if let Some(shape) = self.puffs {
            put(&mut rows, "puff/size", [shape.size]);
            put(&mut rows, "puff/lifetime_s", [shape.lifetime_s]);
            put(&mut rows, "puff/every_s", [shape.every_s]);
        }
        for (condition, standing) in &self.standing {
            put_by_process(
                &mut rows,
                "standing",
                &format!("/{condition}"),
                &standing.betas,
            );
            put(
                &mut rows,
                &format!("standing/ceiling/{condition}"),
                [standing.ceiling],
            );
        }
        rows
    }

    pub fn load(store: &Store, building: &Building) -> Result<Self> {
        let vectors = Vectors::load(store, &RATE_PARAMETERS)?;
        Self::from_vectors(&vectors, building)
            .ok_or_else(|| store.damaged(&RATE_PARAMETERS.file(), "does not fit the building"))
    }

    fn from_vectors(vectors: &Vectors, building: &Building) -> Option<Self> {
        let regions = building.region_count();
        let traits = Trait::ALL.len();
        let mut batches = BTreeMap::new();
        for name in vectors.names_after("anchor/level/") {
            batches.insert(
                name.to_owned(),
                Batch::from_vectors(vectors, &format!("/{name}"), regions)?,
            );
        }
        if batches.is_empty() {
            batches.insert(
                MAIN_BATCH.to_owned(),
                Batch::from_vectors(vectors, "", regions)?,
            );
        }
        let mut standing = BTreeMap::new();
        for (condition, betas) in by_condition(vectors, "standing", regions)? {
            let ceiling = vectors.number(&format!("standing/ceiling/{condition}"))?;
            standing.insert(condition, Standing { betas, ceiling });
        }
        let shots = vectors.get("shape/shots", regions)?;
        let victims = vectors.get("shape/victims", regions)?;
        let shapes = (0..regions).map(|region| Shapes {
            victims: victims[region],
            shots: shots[region],

            per_shot: vectors
                .get("shape/per_shot", regions)
                .map_or(0.0, |values| values[region]),
            misses: vectors
                .get("shape/misses", regions)
                .map_or(1.0, |values| values[region]),
        });
        let misses = if vectors.all("misses_by_length").is_empty() {
            Misses::SharedIntensity
        } else {
            Misses::ByLength(vectors.get("misses_by_length", BINS)?.to_vec())
        };
        let cholesky = vectors.get("cholesky", traits * traits)?;
        Some(Self {
            batches,
            tick_s: vectors.number("tick_s")?,
            rates: by_process(vectors, "rate", "", row_count(building))?,
            pools: vectors
                .get("pool", regions)?
                .iter()
                .map(|&pool| pool as usize)
                .collect(),
            people: vectors.number("people")? as usize,
            shapes: shapes.collect(),
            misses,
            cholesky: ByTrait::from_fn(|row| by_trait(&cholesky[row as usize * traits..])),
            spaces: building
                .regions()
                .map(|region| Space::of(building, region))
                .collect(),
            effects: by_condition(vectors, "beta", regions)?,
            puffs: puff_shape(vectors),
            standing,
        })
    }
}

fn by_trait(values: &[f64]) -> ByTrait<f64> {
    ByTrait::from_fn(|own| values[own as usize])
}

/// As the vectors `PREFIX/PROCESS SUFFIX`.
fn put_by_process(
    rows: &mut Vec<ParameterRow>,
    prefix: &str,
    suffix: &str,
    values: &[ByProcess<f64>],
) {
    for process in Process::ALL {
        put(
            rows,
            &format!("{prefix}/{}{suffix}", process.name()),
            values.iter().map(|values| values[process]),
        );
    }
}

fn by_process(
    vectors: &Vectors,
    prefix: &str,
    suffix: &str,
    length: usize,
) -> Option<Vec<ByProcess<f64>>> {
    let mut rows = vec![ByProcess::default(); length];
    for process in Process::ALL {
        let values = vectors.get(&format!("{prefix}/{}{suffix}", process.name()), length)?;
        for (row, &value) in rows.iter_mut().zip(values) {
            row[process] = value;
        }
    }
    Some(rows)
}

fn by_condition(
    vectors: &Vectors,
    prefix: &str,
    regions: usize,
) -> Option<BTreeMap<String, Vec<ByProcess<f64>>>> {
    let mut conditions = BTreeMap::new();
    for condition in vectors.names_after(&format!("{prefix}/leaving/")) {
        conditions.insert(
            condition.to_owned(),
            by_process(vectors, prefix, &format!("/{condition}"), regions)?,
        );
    }
    Some(conditions)
}

fn puff_shape(vectors: &Vectors) -> Option<PuffShape> {
    Some(PuffShape {
        size: vectors.number("puff/size")?,
        lifetime_s: vectors.number("puff/lifetime_s")?,
        every_s: vectors.number("puff/every_s")?,
    })
}
