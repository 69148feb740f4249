//! The policy that `learned` follows: a chase whose goal depends on the situation.
//!
//! ```text
//! goal = p + Σₖ (wₖ · x) dₖ
//!
//! p    the participant's last known point
//! dₖ   four directions from there, listed in `Direction`
//! x    what the robot knows of the situation, listed in `situation`
//! wₖ   the weights of one direction
//! ```
//!
//! Nothing in it names a place, and it turns with the plan. All robots share the weights.

use enum_map::{Enum, EnumMap};
use serde::{Deserialize, Serialize};

use crate::building::Point;
use crate::model::rate::SpaceKind;
use crate::simulate::{Action, Goal, Policy, View};

/// The length of x, and the number of directions.
const FEATURES: usize = 8;
const DIRECTIONS: usize = 4;

/// The seconds over which the participant's two velocities are taken.
const SHORT_WINDOW_S: f64 = 1.0;
const LONG_WINDOW_S: f64 = 4.0;

/// A robot counts as half near if it could cover the distance in this many seconds.
const HALF_NEAR_S: f64 = 2.0;
/// A visit counts as half new at this age.
const HALF_NEW_S: f64 = 5.0;

/// The directions in which a goal can lie from the participant.
#[derive(Clone, Copy, Enum)]
enum Direction {
    /// Their velocity over the last second. Its factor is a lead in seconds.
    ShortHeading,
    /// The same over the last few seconds.
    LongHeading,
    /// The way to the robot itself. Its factor is a share of that way.
    Robot,
    /// The way to the middle of their region, likewise.
    RegionMiddle,
}

impl Direction {
    /// The factor that a weight of 1 stands for. It makes all weights about equally telling.
    fn unit(self) -> f64 {
        match self {
            Self::ShortHeading | Self::LongHeading => 1.0,
            Self::Robot | Self::RegionMiddle => 0.25,
        }
    }
}

/// The weights, with the one number that gives distances their scale.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AimRule {
    /// The robots' speed in training, in the logs' units a second.
    speed: f64,
    /// Each direction's wₖ, in the order of `Direction`.
    weights: [[f32; FEATURES]; DIRECTIONS],
}

impl AimRule {
    /// The rule that aims `lead_s` ahead of the last second's heading in every situation.
    pub fn plain_chase(lead_s: f32, speed: f64) -> Self {
        let mut weights = [[0.0; FEATURES]; DIRECTIONS];
        weights[Direction::ShortHeading.into_usize()][0] = lead_s;
        Self { speed, weights }
    }

    pub fn weights(&self) -> &[f32] {
        self.weights.as_flattened()
    }

    pub fn weights_mut(&mut self) -> &mut [f32] {
        self.weights.as_flattened_mut()
    }

    /// How far ahead a robot aims of someone who walks steadily, with all else in between.
    pub fn lead_s(&self, sees: bool) -> f64 {
        let mut situation = [0.0; FEATURES];
        situation[0] = 1.0;
        situation[1] = centred(f64::from(sees));

        self.factor(Direction::ShortHeading, &situation)
            + self.factor(Direction::LongHeading, &situation)
    }

    /// wₖ · x, in the direction's own unit.
    #[inline]
    fn factor(&self, direction: Direction, situation: &[f64; FEATURES]) -> f64 {
        let mut sum = 0.0;
        for (&weight, feature) in self.weights[direction.into_usize()].iter().zip(situation) {
            sum += f64::from(weight) * feature;
        }
        sum * direction.unit()
    }

    /// x: a constant, and then what the robot knows, each on a scale from −½ to ½.
    #[inline]
    fn situation(&self, view: &View, robot: usize) -> Option<[f64; FEATURES]> {
        let participant = view.shooter_point(0.0)?;
        let distance_to = |robot: usize| Some(view.point(robot)?.distance(participant));
        let is_on_their_floor =
            |robot| view.point(robot).map(|at| at.floor) == Some(participant.floor);

        let distance = distance_to(robot)?;
        let is_nearer =
            |other: usize| is_on_their_floor(other) && distance_to(other) < Some(distance);
        let is_nearest = !(0..view.robot_count()).any(is_nearer);

        let pace = participant.distance(view.shooter_point(SHORT_WINDOW_S)?) / SHORT_WINDOW_S;
        let space = SpaceKind::of_region(view.building(), view.shooter()?);

        Some([
            1.0,
            centred(f64::from(view.sees(robot))),
            centred(f64::from(is_on_their_floor(robot))),
            centred(f64::from(is_nearest)),
            centred(f64::from(space == SpaceKind::Room)),
            centred(saturated(distance, HALF_NEAR_S * self.speed)),
            centred(saturated(pace, self.speed / 2.0)),
            centred(saturated(view.seconds_in_region(), HALF_NEW_S)),
        ])
    }
}

/// Moves a value from the range 0 to 1 into the range −½ to ½.
#[inline]
fn centred(value: f64) -> f64 {
    value - 0.5
}

/// Maps an amount from 0 upward to a value from 0 toward 1, which is ½ at `half`.
#[inline]
fn saturated(amount: f64, half: f64) -> f64 {
    if amount > 0.0 {
        amount / (amount + half)
    } else {
        0.0
    }
}

/// Each dₖ, as its x and y.
#[inline]
fn directions(view: &View, robot: usize) -> Option<EnumMap<Direction, [f64; 2]>> {
    let participant = view.shooter_point(0.0)?;
    let way_to = |point: Point| [point.x - participant.x, point.y - participant.y];
    let velocity = |window_s: f64| {
        let way_back = way_to(view.shooter_point(window_s)?);
        Some(way_back.map(|length| -length / window_s))
    };

    Some(EnumMap::from_array([
        velocity(SHORT_WINDOW_S)?,
        velocity(LONG_WINDOW_S)?,
        way_to(view.point(robot)?),
        way_to(view.shooter_region_middle()?),
    ]))
}

impl Policy for &AimRule {
    #[inline]
    fn act(&mut self, _: &View, _: &mut [Action]) {}

    #[inline]
    fn aim(&mut self, view: &View, robot: usize) -> Option<Goal> {
        let situation = self.situation(view, robot)?;

        let mut goal = view.shooter_point(0.0)?;
        for (direction, [x, y]) in directions(view, robot)? {
            let factor = self.factor(direction, &situation);
            goal.x += factor * x;
            goal.y += factor * y;
        }
        Some(Goal::at(goal))
    }
}
