//! The fitted `rate` model, and its table.

use std::collections::BTreeMap;

use super::{TRAITS, is_room, row_count};
use crate::building::Building;
use crate::error::Result;
use crate::tables::{ParameterRow, RATE_PARAMETERS, Store};

const PROCESSES: [&str; 3] = ["leaving", "shots", "victims"];

/// Factors on the mean and on the log-scale spread of each of a person's multipliers, and on each region's
/// rate of leaving.
#[derive(Debug, Clone, PartialEq)]
pub struct Anchor {
    pub levels: [f64; TRAITS],
    pub spreads: [f64; TRAITS],
    pub regions: Vec<f64>,
}

impl Anchor {
    pub fn none(regions: usize) -> Self {
        Self { levels: [1.0; TRAITS], spreads: [1.0; TRAITS], regions: vec![1.0; regions] }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct RateFit {
    pub anchor: Anchor,
    pub tick_s: f64,
    /// A second's rate of leaving, of shots, and of being hit for each person at risk; by route, occasion and bin.
    pub rates: Vec<[f64; 3]>,
    /// By region: the people who can be hit there.
    pub pools: Vec<usize>,
    /// The people in the building.
    pub people: usize,
    /// By region: the gamma shape of a visit's intensity of shots and of victims.
    pub shapes: Vec<[f64; 2]>,
    /// Turns standard normal draws into a person's log multipliers.
    pub cholesky: [[f64; TRAITS]; TRAITS],
    /// By region: whether it is a room and not a passage.
    pub rooms: Vec<bool>,
    /// By condition and region: β of each process.
    pub effects: BTreeMap<String, Vec<[f64; 3]>>,
}

impl RateFit {
    pub fn rows(&self) -> Vec<ParameterRow> {
        let mut rows = Vec::new();
        let mut put = |name: &str, values: &mut dyn Iterator<Item = f64>| {
            rows.extend(values.enumerate().map(|(index, value)| ParameterRow { parameter: name.into(), index, value }));
        };
        put("tick_s", &mut [self.tick_s].into_iter());
        put("people", &mut [self.people as f64].into_iter());
        put("pool", &mut self.pools.iter().map(|&pool| pool as f64));
        put("shape/shots", &mut self.shapes.iter().map(|shape| shape[0]));
        put("shape/victims", &mut self.shapes.iter().map(|shape| shape[1]));
        put("anchor/level", &mut self.anchor.levels.into_iter());
        put("anchor/spread", &mut self.anchor.spreads.into_iter());
        put("anchor/region", &mut self.anchor.regions.iter().copied());
        put("cholesky", &mut self.cholesky.into_iter().flatten());
        for (process, name) in PROCESSES.iter().enumerate() {
            put(&format!("rate/{name}"), &mut self.rates.iter().map(|rates| rates[process]));
            for (condition, betas) in &self.effects {
                put(&format!("beta/{name}/{condition}"), &mut betas.iter().map(|betas| betas[process]));
            }
        }
        rows
    }

    pub fn load(store: &Store, building: &Building) -> Result<Self> {
        let mut vectors: BTreeMap<String, Vec<f64>> = BTreeMap::new();
        store.for_each_batch(&RATE_PARAMETERS, |rows| {
            rows.into_iter().for_each(|row| vectors.entry(row.parameter).or_default().push(row.value));
            Ok(())
        })?;
        Self::from_vectors(&vectors, building)
            .ok_or_else(|| store.damaged(&RATE_PARAMETERS.file(), "does not fit the building"))
    }

    fn from_vectors(vectors: &BTreeMap<String, Vec<f64>>, building: &Building) -> Option<Self> {
        let regions = building.region_count();
        let get = |name: &str, length: usize| vectors.get(name).filter(|values| values.len() == length);
        let triples = |name: &dyn Fn(&str) -> String, length: usize| {
            let [a, b, c] = PROCESSES.map(|process| get(&name(process), length));
            Some(a?.iter().zip(b?).zip(c?).map(|((&a, &b), &c)| [a, b, c]).collect::<Vec<_>>())
        };
        let conditions = vectors.keys().filter_map(|name| name.strip_prefix("beta/leaving/"));
        let effects = conditions.map(|condition| {
            Some((condition.to_owned(), triples(&|process| format!("beta/{process}/{condition}"), regions)?))
        });
        Some(Self {
            anchor: Anchor {
                levels: get("anchor/level", TRAITS)?[..].try_into().ok()?,
                regions: get("anchor/region", regions)?.clone(),
                spreads: get("anchor/spread", TRAITS)?[..].try_into().ok()?,
            },
            tick_s: get("tick_s", 1)?[0],
            rates: triples(&|process| format!("rate/{process}"), row_count(building))?,
            pools: get("pool", regions)?.iter().map(|&pool| pool as usize).collect(),
            people: get("people", 1)?[0] as usize,
            shapes: get("shape/shots", regions)?
                .iter()
                .zip(get("shape/victims", regions)?)
                .map(|(&a, &b)| [a, b])
                .collect(),
            cholesky: get("cholesky", TRAITS * TRAITS)?.as_chunks().0.try_into().ok()?,
            rooms: building.regions().map(|region| is_room(building, region)).collect(),
            effects: effects.collect::<Option<_>>()?,
        })
    }
}
