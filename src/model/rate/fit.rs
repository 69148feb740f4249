//! The fitted `rate` model, and its table.

use std::collections::BTreeMap;

use super::{ByProcess, ByTrait, Process, Space, Trait, row_count};
use crate::building::Building;
use crate::error::Result;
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
        Self { levels: ones, spreads: ones, regions: vec![1.0; regions] }
    }
}

/// The gamma shapes of a visit's intensities. A small one means bursts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shapes {
    pub shots: f64,
    pub victims: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct RateFit {
    pub anchor: Anchor,
    pub tick_s: f64,
    /// A second's rate of leaving, of shots, and of being hit for each person at risk; by route, occasion and bin.
    pub rates: Vec<ByProcess<f64>>,
    /// By region: the people who can be hit there.
    pub pools: Vec<usize>,
    /// The people in the building.
    pub people: usize,
    /// By region.
    pub shapes: Vec<Shapes>,
    /// Turns standard normal draws into a person's log multipliers.
    pub cholesky: ByTrait<ByTrait<f64>>,
    /// By region.
    pub spaces: Vec<Space>,
    /// By condition and region: β.
    pub effects: BTreeMap<String, Vec<ByProcess<f64>>>,
}

impl RateFit {
    pub fn rows(&self) -> Vec<ParameterRow> {
        let mut rows = Vec::new();
        put(&mut rows, "tick_s", [self.tick_s]);
        put(&mut rows, "people", [self.people as f64]);
        put(&mut rows, "pool", self.pools.iter().map(|&pool| pool as f64));
        put(&mut rows, "shape/shots", self.shapes.iter().map(|shape| shape.shots));
        put(&mut rows, "shape/victims", self.shapes.iter().map(|shape| shape.victims));
        put(&mut rows, "anchor/level", self.anchor.levels.into_values());
        put(&mut rows, "anchor/spread", self.anchor.spreads.into_values());
        put(&mut rows, "anchor/region", self.anchor.regions.iter().copied());
        put(&mut rows, "cholesky", self.cholesky.into_values().flat_map(ByTrait::into_values));
        for process in Process::ALL {
            let name = process.name();
            put(&mut rows, &format!("rate/{name}"), self.rates.iter().map(|rates| rates[process]));
            for (condition, betas) in &self.effects {
                put(&mut rows, &format!("beta/{name}/{condition}"), betas.iter().map(|betas| betas[process]));
            }
        }
        rows
    }

    pub fn load(store: &Store, building: &Building) -> Result<Self> {
        let mut vectors = Vectors::default();
        store.for_each_batch(&RATE_PARAMETERS, |rows| {
            for row in rows {
                vectors.0.entry(row.parameter).or_default().push(row.value);
            }
            Ok(())
        })?;
        Self::from_vectors(&vectors, building)
            .ok_or_else(|| store.damaged(&RATE_PARAMETERS.file(), "does not fit the building"))
    }

    fn from_vectors(vectors: &Vectors, building: &Building) -> Option<Self> {
        let (regions, traits) = (building.region_count(), Trait::ALL.len());
        let mut effects = BTreeMap::new();
        for condition in vectors.0.keys().filter_map(|name| name.strip_prefix("beta/leaving/")) {
            effects.insert(condition.to_owned(), vectors.by_process("beta", &format!("/{condition}"), regions)?);
        }
        let shapes = vectors.get("shape/shots", regions)?.iter().zip(vectors.get("shape/victims", regions)?);
        let cholesky = vectors.get("cholesky", traits * traits)?;
        Some(Self {
            anchor: Anchor {
                levels: by_trait(vectors.get("anchor/level", traits)?),
                spreads: by_trait(vectors.get("anchor/spread", traits)?),
                regions: vectors.get("anchor/region", regions)?.to_vec(),
            },
            tick_s: vectors.number("tick_s")?,
            rates: vectors.by_process("rate", "", row_count(building))?,
            pools: vectors.get("pool", regions)?.iter().map(|&pool| pool as usize).collect(),
            people: vectors.number("people")? as usize,
            shapes: shapes.map(|(&shots, &victims)| Shapes { shots, victims }).collect(),
            cholesky: ByTrait::from_fn(|row| by_trait(&cholesky[row as usize * traits..])),
            spaces: building.regions().map(|region| Space::of(building, region)).collect(),
            effects,
        })
    }
}

fn put(rows: &mut Vec<ParameterRow>, name: &str, values: impl IntoIterator<Item = f64>) {
    for (index, value) in values.into_iter().enumerate() {
        rows.push(ParameterRow { parameter: name.into(), index, value });
    }
}

fn by_trait(values: &[f64]) -> ByTrait<f64> {
    ByTrait::from_fn(|own| values[own as usize])
}

/// The table's values, by parameter.
#[derive(Default)]
struct Vectors(BTreeMap<String, Vec<f64>>);

impl Vectors {
    fn get(&self, name: &str, length: usize) -> Option<&[f64]> {
        self.0.get(name).map(Vec::as_slice).filter(|values| values.len() == length)
    }

    fn number(&self, name: &str) -> Option<f64> {
        self.get(name, 1)?.first().copied()
    }

    /// The vectors `PREFIX/PROCESS SUFFIX`, side by side.
    fn by_process(&self, prefix: &str, suffix: &str, length: usize) -> Option<Vec<ByProcess<f64>>> {
        let mut rows = vec![ByProcess::default(); length];
        for process in Process::ALL {
            let values = self.get(&format!("{prefix}/{}{suffix}", process.name()), length)?;
            for (row, &value) in rows.iter_mut().zip(values) {
                row[process] = value;
            }
        }
        Some(rows)
    }
}
