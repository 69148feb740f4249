//! A policy that lays smoke where it will be needed, and not where the shooter is.
//!
//! Smoke takes a minute to build up, and the first seconds in a full room are the worst. Each robot therefore weighs
//! what its smoke is worth over the prospects: here, on the way, and at each place that it could go to.

use super::occupancy::{Outlook, Prospects, STRETCHES, situation};
use crate::building::{Reach, Region};
use crate::simulate::{Action, Chase, Goal, Policy, View};

/// The policy's few numbers, which are tuned on practice episodes.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Weights {
    /// The worth, in victims, of a second that the shooter spends in smoke: it slows them down.
    pub presence: f32,
    /// For smoke laid now, each stretch of the future counts this much of the one before.
    pub patience: f32,
    /// The same for smoke laid after a journey.
    pub later: f32,
    /// The journey, in ticks, for which the way counts as much as the goal.
    pub horizon: f32,
    /// How fast more smoke loses its worth where there is some already.
    pub saturation: f32,
    /// The factor on the region that the shooter is in.
    pub here: f32,
    /// The share of the way's worth that is the goal's; the rest is that of its first region.
    pub way: f32,
}

type Field = (&'static str, fn(&mut Weights) -> &mut f32);

impl Weights {
    pub const START: Self = Self {
        presence: 0.03,
        patience: 1.0,
        later: 1.0,
        horizon: 110.0,
        saturation: 0.7,
        here: 1.5,
        way: 0.3,
    };
    pub const FIELDS: [Field; 7] = [
        ("presence", |weights| &mut weights.presence),
        ("patience", |weights| &mut weights.patience),
        ("later", |weights| &mut weights.later),
        ("horizon", |weights| &mut weights.horizon),
        ("saturation", |weights| &mut weights.saturation),
        ("here", |weights| &mut weights.here),
        ("way", |weights| &mut weights.way),
    ];
}

impl std::fmt::Display for Weights {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&crate::text::joined(
            Self::FIELDS.map(|(name, field)| format!("{name} {:.3}", field(&mut { *self }))),
            ", ",
        ))
    }
}

/// Plans are made anew when the situation changes, and at least this often.
const REPLAN_S: f64 = 10.0;
/// Often enough to notice that a visit has grown old.
pub const LOOK_EVERY_S: f64 = 2.0;

pub struct Lookahead<'a> {
    prospects: &'a Prospects,
    reach: &'a Reach,
    weights: Weights,
    /// In space: what a robot does once the shooter is at hand.
    chase: Option<Chase>,
    planned: Option<(usize, f64)>,
    visited: Vec<bool>,
    /// By region: the worth of standing there now, and after a journey.
    worth_now: Vec<f32>,
    worth_later: Vec<f32>,
    /// For each robot: where it has found, under this plan, that staying is best.
    settled: Vec<Option<Region>>,
}

impl<'a> Lookahead<'a> {
    pub fn new(prospects: &'a Prospects, reach: &'a Reach, weights: Weights) -> Self {
        Self {
            prospects,
            reach,
            weights,
            chase: None,
            planned: None,
            visited: Vec::new(),
            worth_now: Vec::new(),
            worth_later: Vec::new(),
            settled: Vec::new(),
        }
    }

    /// Puffs are small and need sight, so in space a plan by regions only brings a robot near. From there it chases.
    pub fn chasing(self, chase: Option<Chase>) -> Self {
        Self { chase, ..self }
    }

    /// The worth of standing in each region now, brought up to date; empty before the first news.
    pub fn worth(&mut self, view: &View) -> &[f32] {
        let Some(now) = situation(view) else {
            return &[];
        };
        if self.planned.is_none_or(|(situation, time_s)| {
            situation != now || view.time_s() - time_s >= REPLAN_S
        }) {
            self.planned = Some((now, view.time_s()));
            self.plan(view, now);
        }
        &self.worth_now
    }

    fn plan(&mut self, view: &View, situation: usize) {
        let regions = view.building().region_count();
        let weights = self.weights;
        self.settled.clear();
        self.visited.clear();
        self.visited.resize(regions, false);
        view.trail()
            .iter()
            .for_each(|region| self.visited[region.index()] = true);
        for worth in [&mut self.worth_now, &mut self.worth_later] {
            worth.clear();
            worth.resize(regions, 0.0);
        }
        let open = self.prospects.shares_within(view.time_left_s());
        let [counts_now, counts_later] = [weights.patience, weights.later].map(|fade| {
            let fades: [f32; STRETCHES] = std::array::from_fn(|stretch| fade.powi(stretch as i32));
            let total: f32 = fades.iter().sum();
            std::array::from_fn::<_, STRETCHES, _>(|stretch| open[stretch] * fades[stretch] / total)
        });

        for (region, outlooks) in self.prospects.of(situation) {
            let Outlook { seconds, victims } = if self.visited[region.index()] {
                outlooks.if_visited
            } else {
                outlooks.if_unvisited
            };
            let need = |counts: &[f32; STRETCHES]| {
                (0..STRETCHES)
                    .map(|s| counts[s] * (victims[s] + weights.presence * seconds[s]))
                    .sum::<f32>()
            };
            let need_now = need(&counts_now);
            let need_later = need(&counts_later);
            if need_now + need_later > 0.01 {
                let here = if view.shooter() == Some(*region) {
                    weights.here
                } else {
                    1.0
                };
                let factor = here / (1.0 + weights.saturation * view.influence(*region) as f32);
                for &(place, weight) in self.reach.near(*region) {
                    self.worth_now[place.index()] += need_now * factor * weight as f32;
                    self.worth_later[place.index()] += need_later * factor * weight as f32;
                }
            }
        }
    }

    /// The best first move, each being valued by the best journey that begins with it.
    fn choose(&self, view: &View, robot: usize) -> Action {
        let now = &self.worth_now;
        let later = &self.worth_later;
        let here = view.position(robot).index();
        let Weights { horizon, way, .. } = self.weights;
        let ahead = |ticks: u32| horizon / (horizon + ticks as f32);
        let value = |option: &Region| {
            let (move_ticks, onward) = view.journey_ticks(robot, *option);
            let via = |((&ticks, goal_now), goal_later): ((&u32, &f32), &f32)| {
                let left = ahead(ticks.saturating_add(move_ticks));
                let on_the_way = way * goal_now + (1.0 - way) * now[option.index()];
                if ticks == u32::MAX {
                    0.0
                } else {
                    (ahead(move_ticks) - left) * on_the_way + left * goal_later
                }
            };
            (1.0 - ahead(move_ticks)) * now[here]
                + onward
                    .iter()
                    .zip(now)
                    .zip(later)
                    .map(via)
                    .fold(
                        0.0,
                        |best: f32, value| if value > best { value } else { best },
                    )
        };
        Action(crate::stats::argmax(
            [later[here]]
                .into_iter()
                .chain(view.options(robot).iter().map(value))
                .map(f64::from),
        ))
    }
}

fn is_at_hand(view: &View, robot: usize) -> bool {
    view.sees(robot)
        || view
            .shooter()
            .is_some_and(|shooter| view.building().hops(view.position(robot), shooter) <= 1)
}

impl Policy for Lookahead<'_> {
    fn reset(&mut self) {
        self.planned = None;
    }

    fn patience_s(&self) -> f64 {
        if self.chase.is_some() {
            0.0
        } else {
            LOOK_EVERY_S
        }
    }

    fn aim(&mut self, view: &View, robot: usize) -> Option<Goal> {
        self.chase
            .filter(|_| is_at_hand(view, robot))?
            .aim(view, robot)
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        let Some((shooter, situation)) = view.shooter().zip(situation(view)) else {
            return;
        };
        for (robot, action) in actions
            .iter_mut()
            .enumerate()
            .filter(|(robot, _)| !view.options(*robot).is_empty())
        {
            if self.chase.is_some() && is_at_hand(view, robot) {
                continue;
            }
            self.worth(view);
            self.settled.resize(view.robot_count(), None);
            // A situation that never arose in practice has no prospects: pursue.
            if self.prospects.of(situation).is_empty() {
                *action = view.head_for(robot, shooter);
            } else if self.settled[robot] != Some(view.position(robot)) {
                *action = self.choose(view, robot);
                self.settled[robot] = (*action == Action::STAY).then(|| view.position(robot));
            }
        }
    }
}
