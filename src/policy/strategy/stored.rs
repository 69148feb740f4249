//! A policy as JSON that needs nothing but the building, whatever is calibrated later.

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use super::lookahead::Weights;
use super::network::Network;
use super::occupancy::Prospects;
use super::{Planner, Strategy};
use crate::building::{Building, Region, RegionId};
use crate::model::transitions::{Geography, TransitionModel};
use crate::policy::external::{Decide, External, Senses};
use crate::simulate::{Chase, Goals, Patrol, Scenario};

/// A file in base64: safetensors, but for a Python policy.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Blob(String);

impl Blob {
    pub fn of(bytes: &[u8]) -> Self {
        Self(BASE64_STANDARD.encode(bytes))
    }

    pub fn bytes(&self) -> Result<Vec<u8>, String> {
        BASE64_STANDARD
            .decode(&self.0)
            .map_err(|error| format!("is damaged ({error})"))
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Stored {
    Stay,
    Pursue,
    Intercept {
        transitions: Blob,
    },
    Goals {
        goals: Vec<RegionId>,
    },
    Rounds {
        rounds: Vec<Vec<RegionId>>,
    },
    Chase(Chase),
    Lookahead {
        weights: Weights,
        chase: Option<Chase>,
        prospects: Blob,
    },
    Network {
        network: Blob,
        prospects: Option<Blob>,
    },
    Python {
        clock: bool,
        pickle: Blob,
    },
}

impl Stored {
    pub fn of(strategy: &Strategy, building: &Building) -> Self {
        let prospects = |planner: &Planner| Blob::of(&planner.prospects.encode());
        match strategy {
            Strategy::Stay => Self::Stay,
            Strategy::Pursue => Self::Pursue,
            Strategy::Intercept(model) => Self::Intercept {
                transitions: Blob::of(&model.encode()),
            },
            Strategy::Goals(Goals(goals)) => Self::Goals {
                goals: building.ids(goals),
            },
            Strategy::Rounds(patrol) => Self::Rounds {
                rounds: patrol
                    .rounds
                    .iter()
                    .map(|round| building.ids(round))
                    .collect(),
            },
            Strategy::Chase(chase) => Self::Chase(*chase),
            Strategy::Lookahead {
                planner,
                weights,
                chase,
            } => Self::Lookahead {
                weights: *weights,
                chase: *chase,
                prospects: prospects(planner),
            },
            Strategy::Network(network) => Self::Network {
                network: Blob::of(&network.encode()),
                prospects: network.planner.as_ref().map(prospects),
            },
            Strategy::External(external) => Self::Python {
                clock: external.senses.clock,
                pickle: Blob::of(&external.frozen),
            },
        }
    }

    /// The scenario must have the building and the robots that it was stored with. A Python policy needs `revived`.
    pub fn restore(
        &self,
        scenario: &Scenario,
        revived: Option<Decide>,
    ) -> Result<Strategy, String> {
        let building = &scenario.building;
        let regions = |ids: &Vec<RegionId>| {
            building
                .stored_regions(ids)
                .map_err(|_| "names a region that the building lacks".to_owned())
        };
        let planner = |prospects: &Blob| {
            Ok::<_, String>(Planner {
                prospects: Arc::new(Prospects::decode(&prospects.bytes()?, building)?),
                reach: scenario.reach.clone(),
            })
        };
        Ok(match self {
            Self::Stay => Strategy::Stay,
            Self::Pursue => Strategy::Pursue,
            Self::Intercept { transitions } => Strategy::Intercept(
                TransitionModel::decode(
                    &transitions.bytes()?,
                    &Arc::new(Geography::of_study(building)),
                )?
                .into(),
            ),
            Self::Goals { goals } => Strategy::Goals(Goals(regions(goals)?)),
            Self::Rounds { rounds } => {
                Strategy::Rounds(Patrol::new(rounds.iter().map(regions).collect::<Result<
                    Vec<Vec<Region>>,
                    _,
                >>(
                )?))
            }
            Self::Chase(chase) => Strategy::Chase(*chase),
            Self::Lookahead {
                weights,
                chase,
                prospects,
            } => Strategy::Lookahead {
                planner: planner(prospects)?,
                weights: *weights,
                chase: *chase,
            },
            Self::Network { network, prospects } => Strategy::Network(
                Network::decode(
                    &network.bytes()?,
                    scenario,
                    prospects.as_ref().map(planner).transpose()?,
                )?
                .into(),
            ),
            Self::Python { clock, pickle } => {
                let decide = revived
                    .ok_or("is Python code, which only `Study.serve` of the Python package runs")?;
                Strategy::External(
                    External {
                        senses: Senses::new(scenario, *clock),
                        decide,
                        frozen: pickle.bytes()?,
                    }
                    .into(),
                )
            }
        })
    }
}
