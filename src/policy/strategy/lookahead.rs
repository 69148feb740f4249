//! A policy that lays smoke where it will be needed, and not where the shooter is.
//!
//! Smoke takes a minute to build up, and the first seconds in a full room are the worst. So each
//! robot plans over a receding horizon, with a table of expected future occupancy. It first values
//! standing in each place `p`:
//!
//! ```text
//! need(r)  = Σ_k c(k) · (victims(r, k) + presence · seconds(r, k))
//! value(p) = Σ_r reach(r, p) · need(r) · boost(r) / (1 + saturation · influence(r))
//! ```
//!
//! Here `r` is a region, `k` an interval of the time ahead, and `reach` the weight that smoke from
//! `p` has in `r`. `boost` is the weight `here` in the shooter's region, and 1 elsewhere. The
//! discounts `c` fade geometrically: by `patience` for the value `now`, and by `later` for the
//! value `later`, which is that of smoke laid after a journey.
//!
//! Staying in `p` is worth `later(p)`. A move to the neighbour `n` is worth the best journey that
//! begins with it, over all goals `g`:
//!
//! ```text
//! (1 − D(n)) · now(p) + (D(n) − D(g)) · (way · now(g) + (1 − way) · now(n)) + D(g) · later(g)
//! ```
//!
//! `D(x) = horizon / (horizon + ticks to reach x)` is a hyperbolic discount. The three terms are
//! the smoke laid while leaving, on the way, and at the goal.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Strategy;
use super::occupancy::{INTERVALS, Occupancy, OccupancyTable, current_situation};
use crate::building::{Region, SmokeReach};
use crate::config::{Mobility, ModelKind};
use crate::error::Result;
use crate::policy::surrogate::Surrogate;
use crate::simulate::{Action, Chase, Goal, Policy, View};
use crate::stats::argmax;
use crate::text::joined;

/// Seconds between two looks at a waiting robot: often enough to notice that a visit has grown old.
pub const LOOK_EVERY_S: f64 = 2.0;

/// A plan is made anew when the situation changes, and once it is this many seconds old.
const REPLAN_EVERY_S: f64 = 10.0;

/// A region whose needs now and later add up to no more victims than this is left out of a plan.
const NEGLIGIBLE_NEED: f32 = 0.01;

/// The occupancy table has thousands of cells, so it takes this many times a search's episodes.
const OCCUPANCY_EPISODES_FACTOR: usize = 8;

/// The policy's parameters, which are tuned on practice episodes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LookaheadWeights {
    /// The value, in victims, of a second that the shooter spends in smoke, which slows them down.
    pub presence: f32,
    /// For smoke laid now, each interval of the time ahead counts this much of the one before.
    pub patience: f32,
    /// The same factor for smoke that is laid after a journey.
    pub later: f32,
    /// The length of the journey, in ticks, for which getting there counts as much as the goal.
    pub horizon: f32,
    /// How fast more smoke loses its value where there is some already.
    pub saturation: f32,
    /// The factor on the need of the region that the shooter is in.
    pub here: f32,
    /// The goal's share in the value of smoke laid on the way. The rest is the first region's.
    pub way: f32,
}

impl LookaheadWeights {
    /// The number of weights.
    pub const COUNT: usize = 7;

    /// The weights from which tuning starts.
    pub const INITIAL: Self = Self {
        presence: 0.03,
        patience: 1.0,
        later: 1.0,
        horizon: 110.0,
        saturation: 0.7,
        here: 1.5,
        way: 0.3,
    };

    /// A copy in which the weight of this index, in the order of the fields, is multiplied.
    pub fn with_one_scaled(mut self, index: usize, factor: f32) -> Self {
        let (_, weight) = &mut self.named_mut()[index];
        **weight *= factor;
        self
    }

    /// Each weight with its name.
    fn named_mut(&mut self) -> [(&'static str, &mut f32); Self::COUNT] {
        [
            ("presence", &mut self.presence),
            ("patience", &mut self.patience),
            ("later", &mut self.later),
            ("horizon", &mut self.horizon),
            ("saturation", &mut self.saturation),
            ("here", &mut self.here),
            ("way", &mut self.way),
        ]
    }
}

impl fmt::Display for LookaheadWeights {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut weights = *self;
        let terms = weights
            .named_mut()
            .map(|(name, weight)| format!("{name} {weight:.3}"));
        formatter.write_str(&joined(terms, ", "))
    }
}

/// The tables that a lookahead policy plans with. They do not depend on its weights.
#[derive(Clone)]
pub struct Planner {
    pub occupancy: Arc<OccupancyTable>,
    /// How far smoke spreads between regions.
    pub reach: Arc<SmokeReach>,
}

impl Planner {
    /// Estimates the occupancy table under one outcome model, on episodes of its own.
    pub fn estimate(surrogate: &Surrogate, model: ModelKind) -> Result<Self> {
        let scenario = surrogate.generated_scenario(model, Mobility::Multi, "forecast")?;
        let episodes = OCCUPANCY_EPISODES_FACTOR * surrogate.settings.policy.search_episodes;
        let occupancy = OccupancyTable::estimate(&scenario, episodes)?;

        Ok(Self {
            occupancy: Arc::new(occupancy),
            reach: scenario.reach,
        })
    }

    /// The strategy whose policy is [`Self::policy`].
    pub fn strategy(&self, weights: LookaheadWeights, chase: Option<Chase>) -> Strategy {
        Strategy::Lookahead {
            planner: self.clone(),
            weights,
            chase,
        }
    }

    /// The lookahead policy with these weights.
    ///
    /// Puffs are small and need sight, so in space a plan by regions only brings a robot near the
    /// shooter. From there on it follows `chase`.
    pub fn policy(&self, weights: LookaheadWeights, chase: Option<Chase>) -> Lookahead<'_> {
        Lookahead {
            occupancy: &self.occupancy,
            reach: &self.reach,
            weights,
            chase,
            last_plan: None,
            visited: Vec::new(),
            value_now: Vec::new(),
            value_later: Vec::new(),
            staying_in: Vec::new(),
        }
    }
}

/// The situation and the time at which a plan was made.
#[derive(Clone, Copy)]
struct PlanStamp {
    situation: usize,
    time_s: f64,
}

/// The lookahead policy in an episode, with its current plan.
pub struct Lookahead<'a> {
    occupancy: &'a OccupancyTable,
    reach: &'a SmokeReach,
    weights: LookaheadWeights,
    /// What a robot does once it is near the shooter, where robots are in space.
    chase: Option<Chase>,
    last_plan: Option<PlanStamp>,
    /// For each region, whether the shooter is known to have been there.
    visited: Vec<bool>,
    /// For each region, the value of standing there now.
    value_now: Vec<f32>,
    /// For each region, the value of standing there after a journey.
    value_later: Vec<f32>,
    /// For each robot, the region in which it has found, under this plan, that staying is best.
    staying_in: Vec<Option<Region>>,
}

impl Lookahead<'_> {
    /// Brings the plan up to date, and returns the value of standing in each region now.
    ///
    /// The result is empty before the first news of the shooter.
    pub fn update_values(&mut self, view: &View) -> &[f32] {
        let Some(situation) = current_situation(view) else {
            return &[];
        };
        self.replan_if_due(view, situation);
        &self.value_now
    }

    fn replan_if_due(&mut self, view: &View, situation: usize) {
        let time_s = view.time_s();
        let is_due = self.last_plan.is_none_or(|plan| {
            plan.situation != situation || time_s - plan.time_s >= REPLAN_EVERY_S
        });

        if is_due {
            self.last_plan = Some(PlanStamp { situation, time_s });
            self.clear_plan(view);
            self.compute_values(view, situation);
        }
    }

    /// Sets all values to 0, and notes which regions have been visited by now.
    fn clear_plan(&mut self, view: &View) {
        let regions = view.building().region_count();

        self.staying_in.clear();
        self.value_now.clear();
        self.value_now.resize(regions, 0.0);
        self.value_later.clear();
        self.value_later.resize(regions, 0.0);

        self.visited.clear();
        self.visited.resize(regions, false);
        for region in view.trail() {
            self.visited[region.index()] = true;
        }
    }

    /// Spreads each region's need over the places from which smoke would reach it.
    fn compute_values(&mut self, view: &View, situation: usize) {
        let weights = self.weights;
        let shares_left = self.occupancy.shares_within(view.time_left_s());
        let discounts_now = interval_discounts(weights.patience, &shares_left);
        let discounts_later = interval_discounts(weights.later, &shares_left);

        for (region, expected) in self.occupancy.after(situation) {
            let occupancy = if self.visited[region.index()] {
                &expected.if_visited
            } else {
                &expected.if_unvisited
            };
            let need_now = need(occupancy, &discounts_now, weights.presence);
            let need_later = need(occupancy, &discounts_later, weights.presence);

            if need_now + need_later > NEGLIGIBLE_NEED {
                let has_shooter = view.shooter() == Some(*region);
                let boost = if has_shooter { weights.here } else { 1.0 };
                let factor = boost / (1.0 + weights.saturation * view.influence(*region) as f32);

                for &(place, reach) in self.reach.near(*region) {
                    self.value_now[place.index()] += need_now * factor * reach as f32;
                    self.value_later[place.index()] += need_later * factor * reach as f32;
                }
            }
        }
    }

    /// The action of highest value for one robot. Staying wins a tie.
    fn best_action(&self, view: &View, robot: usize) -> Action {
        let stay_value = self.value_later[view.position(robot).index()];
        let move_values = view
            .options(robot)
            .iter()
            .map(|&neighbour| self.move_value(view, robot, neighbour));

        let values = std::iter::once(stay_value).chain(move_values);
        Action(argmax(values.map(f64::from)))
    }

    /// The value of the best journey that begins with a move to `neighbour`.
    #[inline]
    fn move_value(&self, view: &View, robot: usize, neighbour: Region) -> f32 {
        let LookaheadWeights { horizon, way, .. } = self.weights;
        let discount = |ticks: u32| horizon / (horizon + ticks as f32);

        let (move_ticks, onward_ticks) = view.journey_ticks(robot, neighbour);
        let move_discount = discount(move_ticks);
        let neighbour_now = self.value_now[neighbour.index()];

        let mut best_journey = 0.0;
        let goal_values = self.value_now.iter().zip(&self.value_later);
        for (&ticks, (goal_now, goal_later)) in onward_ticks.iter().zip(goal_values) {
            let goal_discount = discount(ticks.saturating_add(move_ticks));
            let on_the_way = way * goal_now + (1.0 - way) * neighbour_now;

            let is_unreachable = ticks == u32::MAX;
            let journey = if is_unreachable {
                0.0
            } else {
                (move_discount - goal_discount) * on_the_way + goal_discount * goal_later
            };
            if journey > best_journey {
                best_journey = journey;
            }
        }

        (1.0 - move_discount) * self.value_now[view.position(robot).index()] + best_journey
    }
}

/// The weight of each interval of the time ahead: powers of `fade` that are scaled to sum to 1,
/// times the share of the interval that comes before the episode's end.
fn interval_discounts(fade: f32, shares_left: &[f32; INTERVALS]) -> [f32; INTERVALS] {
    let powers: [f32; INTERVALS] = std::array::from_fn(|interval| fade.powi(interval as i32));
    let total: f32 = powers.iter().sum();
    std::array::from_fn(|interval| shares_left[interval] * powers[interval] / total)
}

/// A region's discounted need of protection, in victims.
#[inline]
fn need(occupancy: &Occupancy, discounts: &[f32; INTERVALS], presence: f32) -> f32 {
    let Occupancy { seconds, victims } = occupancy;
    (0..INTERVALS)
        .map(|k| discounts[k] * (victims[k] + presence * seconds[k]))
        .sum()
}

/// Whether a robot sees the shooter, or is at most one hop from their last known region.
fn is_near_shooter(view: &View, robot: usize) -> bool {
    let is_adjacent = |shooter| view.building().hops(view.position(robot), shooter) <= 1;
    view.sees(robot) || view.shooter().is_some_and(is_adjacent)
}

impl Policy for Lookahead<'_> {
    fn reset(&mut self) {
        self.last_plan = None;
    }

    fn patience_s(&self) -> f64 {
        if self.chase.is_some() {
            0.0
        } else {
            LOOK_EVERY_S
        }
    }

    fn aim(&mut self, view: &View, robot: usize) -> Option<Goal> {
        let mut chase = self.chase?;
        if is_near_shooter(view, robot) {
            chase.aim(view, robot)
        } else {
            None
        }
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        let Some(shooter) = view.shooter() else {
            return;
        };

        for (robot, action) in actions.iter_mut().enumerate() {
            if view.options(robot).is_empty() {
                continue;
            }
            // A robot that chases is steered by `aim`.
            if self.chase.is_some() && is_near_shooter(view, robot) {
                continue;
            }

            let Some(situation) = current_situation(view) else {
                return;
            };
            self.replan_if_due(view, situation);
            self.staying_in.resize(view.robot_count(), None);

            let position = view.position(robot);
            if self.occupancy.after(situation).is_empty() {
                // The table knows nothing of this situation, so fall back on pursuit.
                *action = view.head_for(robot, shooter);
            } else if self.staying_in[robot] != Some(position) {
                *action = self.best_action(view, robot);
                self.staying_in[robot] = (*action == Action::STAY).then_some(position);
            }
        }
    }
}
