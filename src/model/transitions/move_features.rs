//! How the `default` model describes one candidate move.
//!
//! - Its *features* are numbers that mean the same anywhere in the building, such as whether the
//!   move turns back, or how many unvisited rooms lie ahead.
//! - Its *terms* are fixed effects that name this very move, such as the edge from one region to
//!   the other. Each term has a weight of its own, and a move lists the indices of its terms.
//!
//! Both are computed from the building and the [`PathHistory`] alone. Stored models rely on the
//! order of both.

use super::region_features::{indicator, region_feature};
use super::{Geography, PathHistory};
use crate::building::{Region, Route};
use crate::config::Feature;

/// The number of features of a move.
pub const MOVE_FEATURES: usize = 36;

/// The number of terms that apply to one move.
pub const MOVE_TERMS: usize = 7;

/// The terms are laid out in tables: first so many with an entry for each directed edge, and then
/// so many with an entry for each route. [`CandidateMove::terms`] lists them.
const EDGE_TABLES: usize = 7;
const ROUTE_TABLES: usize = 4;

/// How many terms a building has in all.
pub fn term_count(geography: &Geography) -> usize {
    let building = &geography.building;
    EDGE_TABLES * building.edge_count() + ROUTE_TABLES * building.route_count()
}

/// A possible next move, from the current region of a history to one of its neighbours.
pub struct CandidateMove<'a> {
    geography: &'a Geography,
    history: &'a PathHistory,
    to: Region,
    /// The number of the directed edge that the move takes.
    edge: usize,
    /// The number of the route through the current region, coming from the previous one.
    route: usize,
    /// The same coming from the current region's origin, which a side trip does not change.
    origin_route: usize,
}

/// Sums over the regions that lie ahead of a move, in which nearer regions weigh more.
#[derive(Default)]
struct AheadTotals {
    all: f32,
    unvisited: f32,
    unvisited_dead_ends: f32,
    /// Unvisited regions in which a target has been seen at any time.
    unvisited_with_target: f32,
    /// Regions in which a target is in view during the current visit.
    with_target_in_view: f32,
}

impl<'a> CandidateMove<'a> {
    /// The move to the neighbour `to`.
    #[inline]
    pub fn new(geography: &'a Geography, history: &'a PathHistory, to: Region) -> Self {
        let building = &geography.building;
        let route_from = |from: Option<Region>| {
            building.route_index(Route {
                from,
                through: history.current,
                to: Some(to),
            })
        };

        Self {
            geography,
            history,
            to,
            edge: building.edge_index(history.current, to),
            route: route_from(history.previous),
            origin_route: route_from(history.in_region(history.current).origin),
        }
    }

    /// The move's features, in the order of the model's linear weights.
    #[inline]
    pub fn features(&self) -> [f32; MOVE_FEATURES] {
        let geography = self.geography;
        let history = self.history;
        let to = self.to;
        let from = history.current;
        let here = history.in_region(from);
        let there = history.in_region(to);

        let is_visited = there.visits > 0;
        let is_dead_end = geography.is_dead_end(to);
        let turns_back = history.previous == Some(to);
        let reverse_edge = geography.building.edge_index(to, from);
        let ahead = self.totals_ahead();

        // Each habit starts from one case in four, or in two, so that a short history says little.
        let turning_habit = history.turning_back.excess_over_one_in(4.0);
        let searching_habit = history.searching_rooms.excess_over_one_in(2.0);

        let paper_feature = |feature| region_feature(feature, geography, history, to);
        [
            // Going back, or repeating an earlier choice.
            indicator(turns_back),
            indicator(here.origin == Some(to)),
            indicator(here.first_origin == Some(to)),
            indicator(here.last_exit == Some(to)),
            // How familiar the destination and the way to it are.
            indicator(is_visited),
            saturate(there.visits as f32),
            paper_feature(Feature::Recency),
            saturate(history.edge_walks[self.edge] as f32),
            saturate(history.edge_walks[reverse_edge] as f32),
            // Keeping straight on.
            geography.turn_cosine(self.route),
            geography.turn_cosine(self.origin_route),
            // What the destination holds.
            indicator(is_dead_end),
            indicator(is_dead_end && is_visited),
            indicator(there.target_seen),
            indicator(there.target_seen && !is_visited),
            indicator(history.has_target_in_view(to)),
            indicator(history.has_target_in_view(to) && is_visited),
            // What lies beyond it.
            2.0 * saturate(ahead.unvisited),
            ahead.unvisited / (ahead.all + 0.1),
            2.0 * saturate(ahead.unvisited_dead_ends),
            2.0 * saturate(ahead.unvisited_with_target),
            2.0 * saturate(ahead.with_target_in_view),
            // The person's habits.
            indicator(turns_back && history.just_turned_back),
            indicator(turns_back) * 4.0 * turning_habit,
            indicator(is_dead_end && !is_visited) * 4.0 * searching_habit,
            indicator(turns_back && here.visits == 1),
            // The kind of region that the destination is.
            paper_feature(Feature::IsOutside),
            paper_feature(Feature::IsEntrance),
            paper_feature(Feature::IsStair),
            paper_feature(Feature::IsHallway),
            paper_feature(Feature::RoomArea),
            4.0 * paper_feature(Feature::Betweenness),
            // These are the same for every candidate, and matter only through the hidden layer.
            indicator(here.visits == 1),
            indicator(history.just_turned_back),
            indicator(history.has_target_in_view(from)),
            saturate(history.visit as f32 / 10.0),
        ]
    }

    /// The indices of the terms that apply to this move.
    #[inline]
    pub fn terms(&self, with_robots: bool) -> [u32; MOVE_TERMS] {
        let history = self.history;
        let is_visited = history.in_region(self.to).visits > 0;
        let is_first_visit_here = history.in_region(history.current).visits == 1;

        let edges = self.geography.building.edge_count();
        let routes = self.geography.building.route_count();
        let edge_term = |table: usize| (table * edges + self.edge) as u32;
        let route_term =
            |table: usize, route: usize| (EDGE_TABLES * edges + table * routes + route) as u32;

        // A term that interacts with a flag has two tables, and the flag picks one of them.
        [
            edge_term(0),
            edge_term(1 + usize::from(is_visited)),
            edge_term(3 + usize::from(is_first_visit_here)),
            edge_term(5 + usize::from(with_robots)),
            route_term(0, self.route),
            route_term(1, self.origin_route),
            route_term(2 + usize::from(is_visited), self.origin_route),
        ]
    }

    #[inline]
    fn totals_ahead(&self) -> AheadTotals {
        let mut totals = AheadTotals::default();
        for &(region, weight) in self.geography.regions_ahead(self.edge) {
            let past = self.history.in_region(region);
            let is_dead_end = self.geography.is_dead_end(region);
            let has_target_in_view = self.history.has_target_in_view(region);
            let unvisited_weight = weight * indicator(past.visits == 0);

            totals.all += weight;
            totals.unvisited += unvisited_weight;
            totals.unvisited_dead_ends += unvisited_weight * indicator(is_dead_end);
            totals.unvisited_with_target += unvisited_weight * indicator(past.target_seen);
            totals.with_target_in_view += weight * indicator(has_target_in_view);
        }
        totals
    }
}

/// Maps an amount from 0 upward to a value from 0 toward 1.
#[inline]
fn saturate(amount: f32) -> f32 {
    amount / (1.0 + amount)
}
