//! The building in which a study takes place, and how the robots' smoke spreads in it.
//!
//! A building is seen in two ways:
//!
//! - As a graph. A [`Building`] has regions (rooms, and stretches of corridor) that are joined
//!   where one can walk between them. [`HopSmoke`] spreads over this graph by hops.
//! - As space. A [`FloorPlan`] is made of one [`FloorGrid`] of cells for each floor. Robots walk it
//!   along [`Walkways`], and leave [`Puffs`] of smoke at points on it.
//!
//! A [`Locator`] leads from the second to the first: it finds the region at a logged position.

mod centrality;
mod crossings;
mod graph;
mod grid;
mod influence;
mod locator;
mod plan;
mod point;
mod puffs;
mod reach;
mod region;
#[cfg(test)]
mod tests;
mod walkways;
mod zones;

pub use centrality::{betweenness, closeness};
pub use crossings::estimate_crossings;
pub use graph::{Building, Route};
pub use grid::{FloorGrid, GridCell};
pub use influence::HopSmoke;
pub use locator::Locator;
pub use plan::{FloorPlan, Square};
pub use point::Point;
pub use puffs::{Dose, PuffShape, Puffs};
pub use reach::SmokeReach;
pub use region::{Group, Region, RegionId, RegionInfo};
pub use walkways::{Spot, SpotLocation, Walkways, WayPosition};
pub use zones::Zones;
