//! A policy that lays smoke where it will be needed, and not where the shooter is.
//!
//! Smoke takes a minute to build up, and the first seconds in a full room are the worst. Each robot therefore goes to
//! the place whose smoke is worth most over the forecast, less the time that it takes to get there.

use super::forecast::{Forecast, STRETCHES, situation};
use crate::building::{Reach, Region};
use crate::simulate::{Action, Policy, View};

/// The policy's few numbers, which are tuned on practice episodes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Weights {
    /// The worth, in victims, of a second that the shooter spends in smoke: it slows them down.
    pub presence: f32,
    /// Each stretch of the forecast counts this much of the one before.
    pub patience: f32,
    /// The ticks of travel that halve a place's worth.
    pub travel_ticks: f32,
    /// How fast more smoke loses its worth where there is some already.
    pub saturation: f32,
    /// The factor on the region that the shooter is in.
    pub here: f32,
}

impl Weights {
    pub const START: Self = Self { presence: 0.03, patience: 0.8, travel_ticks: 60.0, saturation: 0.5, here: 1.0 };
    pub const FIELDS: [fn(&mut Self) -> &mut f32; 5] =
        [|w| &mut w.presence, |w| &mut w.patience, |w| &mut w.travel_ticks, |w| &mut w.saturation, |w| &mut w.here];
}

/// Plans are made anew when the situation changes, and at least this often.
const REPLAN_S: f64 = 10.0;

pub struct Lookahead<'a> {
    forecast: &'a Forecast,
    reach: &'a Reach,
    weights: Weights,
    planned: Option<(usize, f64)>,
    visited: Vec<bool>,
    /// By region: the worth of standing there.
    worth: Vec<f32>,
    /// Each robot's goal, and where it stood when it chose it.
    goals: Vec<Option<(Region, Region)>>,
}

impl<'a> Lookahead<'a> {
    pub fn new(forecast: &'a Forecast, reach: &'a Reach, weights: Weights) -> Self {
        Self { forecast, reach, weights, planned: None, visited: Vec::new(), worth: Vec::new(), goals: Vec::new() }
    }

    /// The worth of standing in each region, brought up to date; empty before the first news.
    pub fn worth(&mut self, view: &View) -> &[f32] {
        let Some(now) = situation(view) else { return &[] };
        if self.planned.is_some_and(|(situation, time_s)| situation == now && view.time_s() - time_s < REPLAN_S) {
            return &self.worth;
        }
        let (regions, weights) = (view.building().region_count(), self.weights);
        self.planned = Some((now, view.time_s()));
        self.goals.clear();
        self.worth.clear();
        self.worth.resize(regions, 0.0);
        self.visited.clear();
        self.visited.resize(regions, false);
        view.trail().iter().for_each(|region| self.visited[region.index()] = true);
        let stretches: [f32; STRETCHES] = std::array::from_fn(|stretch| weights.patience.powi(stretch as i32));
        for (region, outlooks) in self.forecast.of(now) {
            let [seconds, victims] = outlooks[usize::from(self.visited[region.index()])];
            let need: f32 = (0..STRETCHES)
                .map(|stretch| stretches[stretch] * (victims[stretch] + weights.presence * seconds[stretch]))
                .sum();
            if need > 0.01 {
                let here = if view.shooter() == Some(*region) { weights.here } else { 1.0 };
                let need = need * here / (1.0 + weights.saturation * view.influence(*region) as f32);
                self.reach
                    .near(*region)
                    .iter()
                    .for_each(|&(place, weight)| self.worth[place.index()] += need * weight as f32);
            }
        }
        &self.worth
    }
}

impl Policy for Lookahead<'_> {
    fn reset(&mut self) {
        self.planned = None;
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        if self.worth(view).is_empty() {
            return;
        }
        self.goals.resize(actions.len(), None);
        for (robot, action) in actions.iter_mut().enumerate().filter(|(robot, _)| !view.options(*robot).is_empty()) {
            let position = view.position(robot);
            if self.goals[robot].is_none_or(|(_, chosen_at)| chosen_at != position) {
                let net =
                    |(worth, &ticks): (&f32, &u32)| f64::from(worth / (1.0 + ticks as f32 / self.weights.travel_ticks));
                let best = crate::stats::argmax(self.worth.iter().zip(view.travel_ticks(robot)).map(net));
                // A situation that never arose in practice has no forecast: pursue.
                let goal =
                    if self.worth[best] > 0.0 { Region(best as u16) } else { view.shooter().unwrap_or(position) };
                self.goals[robot] = Some((goal, position));
            }
            *action = self.goals[robot].map_or(Action::STAY, |(goal, _)| view.head_for(robot, goal));
        }
    }
}

impl std::fmt::Display for Weights {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { presence, patience, travel_ticks, saturation, here } = self;
        write!(
            f,
            "presence {presence:.3}, patience {patience:.2}, travel {travel_ticks:.0}, saturation {saturation:.2}, here {here:.2}"
        )
    }
}
