//! What a Q-network sees, and the greedy policy that it defines.
//!
//! ```text
//! action(s) = argmax Q(s, a), over the joint actions a that are not masked
//! a = a₀ + A·a₁ + A²·a₂ + …
//! ```
//!
//! The network has one output `Q(s, a)` for each joint action. `aᵢ` is robot `i`'s action, and `A`
//! the number of actions of a robot. A *state* `s` is the network's input, followed by the number
//! of actions that each robot has now. A robot's allowed actions come first, so these counts are
//! the whole mask.

use super::lookahead::{Lookahead, LookaheadWeights, Planner};
use crate::building::Region;
use crate::config::ObservationKind;
use crate::nn::{Mlp, MlpPass, WeightLayout};
use crate::simulate::{Action, Policy, Scenario, View};

/// Joint actions grow as a power of the number of robots. Past this many, a network is of no use.
const MAX_JOINT_ACTIONS: usize = 4096;

/// The outputs are padded to a multiple of this, so that they fill whole vector registers.
const OUTPUT_ALIGNMENT: usize = 8;

/// How many inputs a rich observation has for each action of each robot.
const RICH_INPUTS_PER_ACTION: usize = 4;

/// How many inputs a rich observation has for the situation as a whole.
const RICH_SHARED_INPUTS: usize = 4;

/// Planned values are divided by the highest of them, but by no less than this.
const MIN_VALUE_SCALE: f32 = 0.01;

/// The sizes and layers of a Q-network, without its weights.
#[derive(Debug, Clone)]
pub struct QArchitecture {
    pub robots: usize,
    /// The number of actions of each robot, masked ones included.
    pub actions: usize,
    /// The length of an observation.
    pub inputs: usize,
    /// The number of joint actions, with padding.
    pub outputs: usize,
    /// The most hops between two regions, by which distances are divided.
    pub diameter: f32,
    /// Where each layer lies in the vector of weights.
    pub layout: WeightLayout,
    pub mlp: Mlp,
}

impl QArchitecture {
    /// A network with two hidden layers of `width` units, for the robots of a scenario.
    ///
    /// Returns `None` if they have too many joint actions.
    pub fn new(scenario: &Scenario, observation: ObservationKind, width: usize) -> Option<Self> {
        let robots = scenario.fleet.starts.len();
        let actions = scenario.fleet.action_count();

        let joint_actions = actions.checked_pow(robots as u32)?;
        if joint_actions > MAX_JOINT_ACTIONS {
            return None;
        }
        let outputs = joint_actions.next_multiple_of(OUTPUT_ALIGNMENT);
        let inputs = match observation {
            ObservationKind::Paper => robots * actions,
            ObservationKind::Rich => robots * actions * RICH_INPUTS_PER_ACTION + RICH_SHARED_INPUTS,
        };

        let mut layout = WeightLayout::default();
        let mlp = Mlp::new(&mut layout, "q", &[inputs, width, width, outputs]);
        Some(Self {
            robots,
            actions,
            inputs,
            outputs,
            diameter: scenario.building.diameter() as f32,
            layout,
            mlp,
        })
    }

    /// The length of a state: an observation, and then a count of actions for each robot.
    pub fn state_width(&self) -> usize {
        self.inputs + self.robots
    }

    /// The number of the joint action in which each robot takes its action of `actions`.
    pub fn joint_action(&self, actions: &[Action]) -> usize {
        let mut joint = 0;
        for action in actions.iter().rev() {
            joint = joint * self.actions + action.0;
        }
        joint
    }

    /// The inverse of [`Self::joint_action`]: writes each robot's action into `actions`.
    fn split_joint_action(&self, mut joint: usize, actions: &mut [Action]) {
        for action in actions {
            *action = Action(joint % self.actions);
            joint /= self.actions;
        }
    }

    /// The joint action of highest Q-value among those that are not masked; the first of equals.
    ///
    /// `action_counts` holds the number of actions that each robot has now.
    pub fn best_joint_action(&self, q_values: &[f32], action_counts: &[f32]) -> usize {
        let Some((&last_count, other_counts)) = action_counts.split_last() else {
            return 0;
        };

        // Each action of the last robot heads a block of joint actions. Recursion finds the best of
        // each block, and the best of those wins.
        let block_size = self.actions.pow(other_counts.len() as u32);
        let mut best = 0;
        for action in 0..last_count as usize {
            let start = action * block_size;
            let joint = start + self.best_joint_action(&q_values[start..], other_counts);
            if action == 0 || q_values[joint] > q_values[best] {
                best = joint;
            }
        }
        best
    }

    /// Where each action of each robot leads, robot by robot; `None` for a masked action.
    fn destinations(&self, view: &View) -> impl Iterator<Item = Option<Region>> {
        (0..self.robots).flat_map(move |robot| {
            (0..self.actions).map(move |action| view.destination(robot, Action(action)))
        })
    }

    /// Appends the hops from each action's destination to `target`, over the diameter.
    fn push_distances(&self, view: &View, target: Option<Region>, state: &mut Vec<f32>) {
        let distances = self.destinations(view).map(|destination| {
            match destination.zip(target) {
                Some((from, to)) => view.building().hops(from, to) as f32 / self.diameter,
                // A masked action, or a shooter not yet heard of, is as far as can be.
                None => 1.0,
            }
        });
        state.extend(distances);
    }
}

/// Turns the robots' view into a state for a Q-network.
pub struct StateEncoder<'a> {
    architecture: &'a QArchitecture,
    /// The source of a rich observation's planned values; `None` for the paper's observation.
    lookahead: Option<Lookahead<'a>>,
}

impl<'a> StateEncoder<'a> {
    /// With a planner it makes the rich observation, and without one the paper's.
    pub fn new(architecture: &'a QArchitecture, planner: Option<&'a Planner>) -> Self {
        Self {
            architecture,
            lookahead: planner.map(|planner| planner.policy(LookaheadWeights::INITIAL, None)),
        }
    }

    /// Forgets the last episode.
    pub fn reset(&mut self) {
        if let Some(lookahead) = &mut self.lookahead {
            lookahead.reset();
        }
    }

    /// Replaces the content of `state` with the state of this view.
    ///
    /// The paper's observation has one number for each action of each robot: how far from the
    /// shooter it leads. A rich observation adds more to that.
    pub fn encode(&mut self, view: &View, state: &mut Vec<f32>) {
        let architecture = self.architecture;
        state.clear();

        architecture.push_distances(view, view.shooter(), state);
        if let Some(lookahead) = &mut self.lookahead {
            let planned_values = lookahead.update_values(view);
            push_rich_inputs(architecture, view, planned_values, state);
        }

        // A robot can always stay, and may move to any of its options.
        for robot in 0..architecture.robots {
            state.push((1 + view.options(robot).len()) as f32);
        }
    }
}

/// Appends what a rich observation has beyond the paper's.
fn push_rich_inputs(
    architecture: &QArchitecture,
    view: &View,
    planned_values: &[f32],
    state: &mut Vec<f32>,
) {
    // For each action, the distance to where the shooter came from, which shows their heading.
    let came_from = view.trail().iter().rev().nth(1).copied();
    architecture.push_distances(view, came_from, state);

    // For each action, the smoke where it leads.
    for destination in architecture.destinations(view) {
        state.push(destination.map_or(0.0, |region| view.influence(region) as f32));
    }

    // For each action, the lookahead policy's value of standing where it leads.
    let value_scale = planned_values
        .iter()
        .copied()
        .fold(MIN_VALUE_SCALE, f32::max);
    for destination in architecture.destinations(view) {
        let value = destination.and_then(|region| planned_values.get(region.index()));
        state.push(value.map_or(0.0, |value| value / value_scale));
    }

    // The situation as a whole. Logarithms tame the two numbers that have no upper bound.
    let share_of_time_left = view.time_left_s() / (view.time_s() + view.time_left_s());
    let smoke_at_shooter = view.shooter().map_or(0.0, |region| view.influence(region));
    let shared: [f64; RICH_SHARED_INPUTS] = [
        share_of_time_left,
        smoke_at_shooter,
        view.seconds_in_region().ln_1p() / 4.0,
        f64::from(value_scale).ln_1p() / 2.0,
    ];
    state.extend(shared.map(|value| value as f32));
}

/// Picks the best actions in a state. It skips the network while the state stays the same.
#[derive(Default)]
pub struct ActionChooser {
    /// The last state, and the joint action that was chosen in it.
    cached: Option<(Vec<f32>, usize)>,
    pass: MlpPass,
}

impl ActionChooser {
    /// Forgets the last choice. Call this whenever the weights change.
    pub fn clear_cache(&mut self) {
        self.cached = None;
    }

    /// Writes each robot's part of the best joint action into `actions`.
    pub fn choose(
        &mut self,
        architecture: &QArchitecture,
        weights: &[f32],
        state: &[f32],
        actions: &mut [Action],
    ) {
        let joint = match &self.cached {
            Some((cached_state, joint)) if cached_state == state => *joint,
            _ => {
                let (observation, action_counts) = state.split_at(architecture.inputs);
                let q_values = architecture
                    .mlp
                    .forward(weights, observation, &mut self.pass);
                let joint = architecture.best_joint_action(q_values, action_counts);
                self.cached = Some((state.to_vec(), joint));
                joint
            }
        };
        architecture.split_joint_action(joint, actions);
    }
}

/// The policy that always takes the joint action of highest Q-value.
pub struct GreedyPolicy<'a> {
    encoder: StateEncoder<'a>,
    weights: &'a [f32],
    /// A buffer that is reused from one decision to the next.
    state: Vec<f32>,
    chooser: ActionChooser,
}

impl<'a> GreedyPolicy<'a> {
    /// `weights` must fit the encoder's architecture.
    pub fn new(encoder: StateEncoder<'a>, weights: &'a [f32]) -> Self {
        Self {
            encoder,
            weights,
            state: Vec::new(),
            chooser: ActionChooser::default(),
        }
    }
}

impl Policy for GreedyPolicy<'_> {
    fn patience_s(&self) -> f64 {
        // The paper's observation holds only positions, so waiting does not change it.
        if self.encoder.lookahead.is_none() {
            f64::INFINITY
        } else {
            0.0
        }
    }

    fn reset(&mut self) {
        self.encoder.reset();
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        self.encoder.encode(view, &mut self.state);

        let architecture = self.encoder.architecture;
        self.chooser
            .choose(architecture, self.weights, &self.state, actions);
    }
}
