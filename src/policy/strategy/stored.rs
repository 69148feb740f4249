//! A strategy as JSON, which is how a forecast holds it.
//!
//! The stored form carries its own tables and weights, and names regions by their ids. Restoring it
//! needs only the building and the robots, so a later calibration does not change the policy.
//!
//! Forecasts are sealed by a hash of their JSON. The names of these variants and fields must stay.

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use super::lookahead::{LookaheadWeights, Planner};
use super::network::QNetwork;
use super::occupancy::OccupancyTable;
use super::{AimRule, Strategy};
use crate::building::{Building, Region, RegionId};
use crate::model::transitions::{Geography, TransitionModel};
use crate::policy::external::{DecisionCallback, ExternalPolicy, Interface, ObservationEncoder};
use crate::simulate::{Chase, Patrol, Placement, Scenario};

/// A binary file inside JSON: a pickle for a Python policy, and otherwise safetensors.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Base64File(String);

impl Base64File {
    fn encode(bytes: &[u8]) -> Self {
        Self(BASE64_STANDARD.encode(bytes))
    }

    /// The file's bytes, or what is wrong with them.
    pub fn decode(&self) -> Result<Vec<u8>, String> {
        BASE64_STANDARD
            .decode(&self.0)
            .map_err(|error| format!("is damaged ({error})"))
    }
}

/// The stored form of a [`Strategy`], variant for variant.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum StoredPolicy {
    Stay,
    Pursue,
    Intercept {
        transitions: Base64File,
    },
    Goals {
        /// One goal for each robot.
        goals: Vec<RegionId>,
    },
    Rounds {
        /// The stops of each robot.
        rounds: Vec<Vec<RegionId>>,
    },
    Chase(Chase),
    Lookahead {
        weights: LookaheadWeights,
        chase: Option<Chase>,
        #[serde(rename = "prospects")]
        occupancy: Base64File,
    },
    Network {
        network: Base64File,
        /// The planner's table, if the network reads a rich observation.
        #[serde(rename = "prospects")]
        occupancy: Option<Base64File>,
    },
    Aim(AimRule),
    /// An external policy.
    Python {
        /// Whether it observes the time left.
        clock: bool,
        /// Whether it aims at points, and does not move by regions.
        #[serde(default)]
        points: bool,
        pickle: Base64File,
    },
}

impl StoredPolicy {
    /// Stores a strategy whose regions are those of this building.
    pub fn new(strategy: &Strategy, building: &Building) -> Self {
        match strategy {
            Strategy::Stay => Self::Stay,
            Strategy::Pursue => Self::Pursue,
            Strategy::Intercept(transitions) => Self::Intercept {
                transitions: Base64File::encode(&transitions.encode()),
            },
            Strategy::Goals(Placement(goals)) => Self::Goals {
                goals: building.ids(goals),
            },
            Strategy::Rounds(Patrol { rounds, .. }) => Self::Rounds {
                rounds: rounds.iter().map(|round| building.ids(round)).collect(),
            },
            Strategy::Chase(chase) => Self::Chase(*chase),
            Strategy::Lookahead {
                planner,
                weights,
                chase,
            } => Self::Lookahead {
                weights: *weights,
                chase: *chase,
                occupancy: store_planner(planner),
            },
            Strategy::Network(network) => Self::Network {
                network: Base64File::encode(&network.encode()),
                occupancy: network.planner.as_ref().map(store_planner),
            },
            Strategy::Aim(rule) => Self::Aim(AimRule::clone(rule)),
            Strategy::External(external) => Self::Python {
                points: external.encoder.aims_at_points(),
                clock: external.encoder.clock,
                pickle: Base64File::encode(&external.pickle),
            },
        }
    }

    /// Makes the strategy again. The scenario must have the building and robots it was stored for.
    ///
    /// A Python policy needs `unpickled`, the callback that Python made of its pickle. An error is
    /// the rest of a sentence that begins "its policy".
    pub fn restore(
        &self,
        scenario: &Scenario,
        unpickled: Option<DecisionCallback>,
    ) -> Result<Strategy, String> {
        let building = &scenario.building;

        let strategy = match self {
            Self::Stay => Strategy::Stay,
            Self::Pursue => Strategy::Pursue,
            Self::Intercept { transitions } => {
                let bytes = transitions.decode()?;
                let geography = Arc::new(Geography::for_study(building));
                Strategy::Intercept(Arc::new(TransitionModel::decode(&bytes, &geography)?))
            }
            Self::Goals { goals } => Strategy::Goals(Placement(restore_regions(goals, building)?)),
            Self::Rounds { rounds } => {
                let rounds = rounds
                    .iter()
                    .map(|round| restore_regions(round, building))
                    .collect::<Result<_, _>>()?;
                Strategy::Rounds(Patrol::new(rounds))
            }
            Self::Chase(chase) => Strategy::Chase(*chase),
            Self::Lookahead {
                weights,
                chase,
                occupancy,
            } => Strategy::Lookahead {
                planner: restore_planner(occupancy, scenario)?,
                weights: *weights,
                chase: *chase,
            },
            Self::Network { network, occupancy } => {
                let bytes = network.decode()?;
                let planner = match occupancy {
                    Some(occupancy) => Some(restore_planner(occupancy, scenario)?),
                    None => None,
                };
                Strategy::Network(Arc::new(QNetwork::decode(&bytes, scenario, planner)?))
            }
            Self::Aim(rule) => Strategy::Aim(Arc::new(rule.clone())),
            Self::Python {
                clock,
                points,
                pickle,
            } => {
                let decide = unpickled
                    .ok_or("is Python code, which only `Study.serve` of the Python package runs")?;
                let interface = Interface {
                    points: *points,
                    clock: *clock,
                };
                let encoder = ObservationEncoder::new(scenario, interface)
                    .map_err(|_| "aims at points, but its robots are not in space")?;
                Strategy::External(Arc::new(ExternalPolicy {
                    encoder,
                    decide,
                    pickle: pickle.decode()?,
                }))
            }
        };
        Ok(strategy)
    }
}

/// Stores a planner's occupancy table. Its reach follows from the scenario.
fn store_planner(planner: &Planner) -> Base64File {
    Base64File::encode(&planner.occupancy.encode())
}

fn restore_planner(occupancy: &Base64File, scenario: &Scenario) -> Result<Planner, String> {
    let occupancy = OccupancyTable::decode(&occupancy.decode()?, &scenario.building)?;
    Ok(Planner {
        occupancy: Arc::new(occupancy),
        reach: scenario.reach.clone(),
    })
}

fn restore_regions(ids: &[RegionId], building: &Building) -> Result<Vec<Region>, String> {
    building
        .stored_regions(ids)
        .map_err(|_| "names a region that the building lacks".to_owned())
}
