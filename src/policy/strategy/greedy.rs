//! What the learner sees, and the policy that its network defines.

use super::Planner;
use super::lookahead::{Lookahead, Weights};
use crate::config::Observation;
use crate::nn::{Layout, Mlp, MlpPass};
use crate::simulate::{Action, Policy, Scenario, View};

/// Joint actions grow as a power of the number of robots; past this the network's output is of no use.
const MOST_JOINT_ACTIONS: usize = 4096;
/// A rich observation's numbers for each action, and for the situation as a whole.
const RICH_PER_ACTION: usize = 4;
const RICH_SHARED: usize = 4;

/// The Q-network's shape, and the numbering of joint actions: robot 0's action is the lowest digit.
#[derive(Debug, Clone)]
pub struct Shape {
    pub robots: usize,
    pub actions: usize,
    /// The numbers in an observation.
    pub inputs: usize,
    /// Joint actions, padded to whole vector registers.
    pub outputs: usize,
    pub diameter: f32,
    pub layout: Layout,
    pub network: Mlp,
}

impl Shape {
    /// `None` if there are too many joint actions.
    pub fn new(scenario: &Scenario, observation: Observation, width: usize) -> Option<Self> {
        let robots = scenario.fleet.starts.len();
        let actions = scenario.environment().view().action_count();
        let outputs = actions
            .checked_pow(robots as u32)
            .filter(|&joint| joint <= MOST_JOINT_ACTIONS)?
            .next_multiple_of(8);
        let inputs = match observation {
            Observation::Paper => robots * actions,
            Observation::Rich => robots * actions * RICH_PER_ACTION + RICH_SHARED,
        };
        let mut layout = Layout::default();
        let network = Mlp::new(&mut layout, "q", &[inputs, width, width, outputs]);
        Some(Self {
            robots,
            actions,
            inputs,
            outputs,
            diameter: scenario.building.diameter() as f32,
            layout,
            network,
        })
    }

    /// An observation, then how many actions each robot has: all that is needed to choose.
    pub fn state_width(&self) -> usize {
        self.inputs + self.robots
    }

    pub fn joint(&self, actions: &[Action]) -> usize {
        actions
            .iter()
            .rev()
            .fold(0, |joint, action| joint * self.actions + action.0)
    }

    /// The best of the joint actions that are not masked.
    pub fn best(&self, values: &[f32], choices: &[f32]) -> usize {
        let Some((&last, others)) = choices.split_last() else {
            return 0;
        };
        let stride = self.actions.pow(others.len() as u32);
        let candidates = (0..last as usize)
            .map(|action| action * stride + self.best(&values[action * stride..], others));
        candidates
            .reduce(|best, joint| {
                if values[joint] > values[best] {
                    joint
                } else {
                    best
                }
            })
            .unwrap_or(0)
    }
}

/// Turns a view into a state.
pub struct Observer<'a> {
    shape: &'a Shape,
    /// For a rich observation.
    planner: Option<Lookahead<'a>>,
}

impl<'a> Observer<'a> {
    pub fn new(shape: &'a Shape, planner: Option<&'a Planner>) -> Self {
        Self {
            shape,
            planner: planner.map(|planner| planner.with(Weights::START)),
        }
    }

    pub fn reset(&mut self) {
        self.planner.iter_mut().for_each(Policy::reset);
    }

    /// The paper's observation is, for each action of each robot, the hops to the shooter after it over the diameter.
    /// A rich one adds the hops to where the shooter came from, which give the heading; the smoke there; and the
    /// planner's worth of standing there.
    pub fn observe(&mut self, view: &View, state: &mut Vec<f32>) {
        let shape = self.shape;
        let worth = self.planner.as_mut().map(|planner| planner.worth(view));
        let places = || {
            (0..shape.robots).flat_map(|robot| {
                (0..shape.actions).map(move |action| view.destination(robot, Action(action)))
            })
        };
        // A masked action, or a shooter not yet heard of, is as far as can be.
        let hops = |place: Option<_>, to: Option<_>| {
            place.zip(to).map_or(1.0, |(place, to)| {
                view.building().hops(place, to) as f32 / shape.diameter
            })
        };
        state.clear();
        state.extend(places().map(|place| hops(place, view.shooter())));
        if let Some(worth) = worth {
            let came_from = view.trail().iter().rev().nth(1).copied();
            let most = worth.iter().copied().fold(0.01, f32::max);
            state.extend(places().map(|place| hops(place, came_from)));
            state.extend(
                places().map(|place| place.map_or(0.0, |place| view.influence(place) as f32)),
            );
            state.extend(places().map(|place| {
                place
                    .and_then(|place| worth.get(place.index()))
                    .map_or(0.0, |worth| worth / most)
            }));
            let time_left = view.time_left_s() / (view.time_s() + view.time_left_s());
            let shared: [f64; RICH_SHARED] = [
                time_left,
                view.shooter().map_or(0.0, |r| view.influence(r)),
                view.seconds_in_region().ln_1p() / 4.0,
                f64::from(most).ln_1p() / 2.0,
            ];
            state.extend(shared.map(|value| value as f32));
        }
        state.extend((0..shape.robots).map(|robot| (1 + view.options(robot).len()) as f32));
    }
}

/// Always takes the action of highest value.
pub struct Greedy<'a> {
    observer: Observer<'a>,
    weights: &'a [f32],
    state: Vec<f32>,
    chooser: Chooser,
}

/// Picks actions from a state, and skips the network while the state stays the same.
#[derive(Default)]
pub struct Chooser {
    last: Option<(Vec<f32>, usize)>,
    pass: MlpPass,
}

impl Chooser {
    /// To be called when the weights change.
    pub fn forget(&mut self) {
        self.last = None;
    }

    pub fn choose(
        &mut self,
        shape: &Shape,
        weights: &[f32],
        state: &[f32],
        actions: &mut [Action],
    ) {
        let mut joint = match &self.last {
            Some((last, joint)) if last == state => *joint,
            _ => {
                let (observation, choices) = state.split_at(shape.inputs);
                let joint = shape.best(
                    shape.network.forward(weights, observation, &mut self.pass),
                    choices,
                );
                self.last.insert((state.to_vec(), joint)).1
            }
        };
        for action in actions {
            *action = Action(joint % shape.actions);
            joint /= shape.actions;
        }
    }
}

impl<'a> Greedy<'a> {
    pub fn new(observer: Observer<'a>, weights: &'a [f32]) -> Self {
        Self {
            observer,
            weights,
            state: Vec::new(),
            chooser: Chooser::default(),
        }
    }
}

impl Policy for Greedy<'_> {
    fn patience_s(&self) -> f64 {
        // The paper's observation holds only positions.
        if self.observer.planner.is_none() {
            f64::INFINITY
        } else {
            0.0
        }
    }

    fn reset(&mut self) {
        self.observer.reset();
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        self.observer.observe(view, &mut self.state);
        self.chooser
            .choose(self.observer.shape, self.weights, &self.state, actions);
    }
}
