//! A policy that is served must decide exactly as it does in the simulator.
//!
//! Episodes are simulated while the policy's decisions are noted. They are then sent to a
//! controller tick by tick, as a scene would report them, and its orders are set against those
//! decisions.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::building::{FloorPlan, Point, Region, Walkways};
use crate::config::Config;
use crate::forecast::{Forecast, PlannedStudy};
use crate::runner::CalibratedStudy;
use crate::serve::{Controller, Service};
use crate::simulate::{Action, Environment, Goal, Policy, View};
use crate::synth::{Robots, SyntheticStudy};

/// A study that is as small as can be, while it has every kind of policy.
const SETTINGS: &str = "synthetic: true
data: data/raw
building: {regions: building/regions.csv, floors: [building/floor1.csv, building/floor2.csv]}
cohorts:
  control: {path: logs/control-b, condition: none}
  smoke: {path: logs/smoke-a, condition: smoke, policy: race}
episode: {length_s: 119.5}
folds: {count: 2}
rate: {resamples: 10}
robots: {delay_s: 1}
transitions:
  graphsage: {width: 8, max_epochs: 1, final_epochs: 1}
  default: {members: 1, epochs: 3, ridges: [3]}
policy:
  episodes: 20
  refits: 0
  search_episodes: 8
  foresight_episodes: 0
  sensitivity: {episodes: 2}
  patrols: {round: [[100, 109], [200, 105]]}
learn: {episodes: 10, width: 8, warm_start_episodes: 2, observation: rich}
forecast: {episodes: 20, refits: 2}";

const POLICIES: [&str; 10] = [
    "stay",
    "high-impact",
    "pursue",
    "intercept",
    "follow",
    "race",
    "round",
    "best-posts",
    "lookahead",
    "ddqn",
];

const TICK_S: f64 = 0.5;
/// The scene's clock at tick 0. It need not start from 0.
const SCENE_START_S: f64 = 40.0;
/// The height at which someone stands on each floor of the demo building.
const STANDING_HEIGHTS: [f64; 2] = [4.0, 18.0];

/// Writes the logs and the settings of a small synthetic study into a new folder.
pub fn write_study() -> TempDir {
    let mut study = SyntheticStudy {
        seconds: 120.0,
        workbooks: false,
        ..SyntheticStudy::demo()
    };
    study
        .cohorts
        .retain(|cohort| !cohort.hasty && cohort.robots != Robots::Follow);

    let folder = tempfile::tempdir().unwrap();
    study.write(folder.path(), SETTINGS).unwrap();
    folder
}

pub fn load_config(folder: &TempDir, overrides: &[&str]) -> Config {
    Config::load(folder.path().join("pipeline.yaml"), overrides).unwrap()
}

fn scene_position(point: Point) -> [f64; 3] {
    [point.x, point.y, STANDING_HEIGHTS[point.floor]]
}

fn current_tick(view: &View) -> usize {
    (view.time_s() / TICK_S) as usize
}

/// The middle of the first cell of a region.
fn some_point_in(region: Region, plan: &FloorPlan) -> Option<Point> {
    let (square, _) = plan.open_squares().find(|&(_, other)| other == region)?;
    Some(plan.middle_of(square))
}

/// One tick of a simulated episode, as a scene would report it.
struct SceneSnapshot {
    tick: usize,
    /// `None` by hops, where the participant has only a region.
    participant: Option<Point>,
    robots: Vec<Value>,
}

impl SceneSnapshot {
    fn take(environment: &Environment, plan: &FloorPlan) -> Self {
        let view = environment.view();

        let mut robots = Vec::new();
        for robot in 0..view.robot_count() {
            let point = view
                .point(robot)
                .or(some_point_in(view.position(robot), plan));
            robots.push(json!({"position": point.map(scene_position), "sees": view.sees(robot)}));
        }

        Self {
            tick: current_tick(view),
            participant: environment.true_place().map(|(point, _)| point),
            robots,
        }
    }
}

/// Where a policy sent a robot.
enum SentTo {
    Region(Region),
    Point(Goal),
}

/// Wraps a policy, and notes what it decides in the simulator.
struct DecisionSpy<'a> {
    policy: Box<dyn Policy + 'a>,
    /// By tick and robot.
    decisions: BTreeMap<(usize, usize), SentTo>,
}

impl Policy for DecisionSpy<'_> {
    fn act(&mut self, view: &View, actions: &mut [Action]) {
        self.policy.act(view, actions);

        for (robot, &action) in actions.iter().enumerate() {
            if action != Action::STAY {
                let decision = SentTo::Region(view.destination(robot, action).unwrap());
                self.decisions.insert((current_tick(view), robot), decision);
            }
        }
    }

    fn aim(&mut self, view: &View, robot: usize) -> Option<Goal> {
        let goal = self.policy.aim(view, robot)?;

        let decision = SentTo::Point(goal);
        self.decisions.insert((current_tick(view), robot), decision);
        Some(goal)
    }

    fn patience_s(&self) -> f64 {
        self.policy.patience_s()
    }
}

/// A simulated episode: the request that a scene would send in each tick, and what was decided.
struct SpiedEpisode {
    requests: Vec<Value>,
    /// By tick and robot.
    decisions: BTreeMap<(usize, usize), SentTo>,
}

impl SpiedEpisode {
    fn simulate(service: &Service, environment: &mut Environment, episode: usize) -> Self {
        let plan = &*service.policy.plan;
        let mut spy = DecisionSpy {
            policy: service.policy.strategy.policy(),
            decisions: BTreeMap::new(),
        };

        // In space every tick is looked at. By hops nothing but the participant's region changes
        // within a step, so steps may be as long as the policy allows.
        let every_s = if service.policy.scenario.is_in_space() {
            0.0
        } else {
            f64::INFINITY
        };
        environment.reset(episode);
        let mut snapshots = vec![SceneSnapshot::take(environment, plan)];
        environment
            .run_watched(&mut spy, episode, every_s, |environment, _| {
                snapshots.push(SceneSnapshot::take(environment, plan));
            })
            .unwrap();

        let mut requests = Vec::new();
        for tick in 0..snapshots.last().unwrap().tick {
            let latest = snapshots.iter().rfind(|shot| shot.tick <= tick).unwrap();
            let region = environment.region_in(tick);
            let participant = latest.participant.unwrap_or(plan.centroid(region));

            requests.push(json!({
                "episode": episode,
                "time": SCENE_START_S + TICK_S * tick as f64,
                "position": scene_position(participant),
                "region": plan.building.id(region),
                "robots": latest.robots,
            }));
        }

        Self {
            requests,
            decisions: spy.decisions,
        }
    }
}

/// Asserts that a robot's order from the controller is the simulator's decision.
fn assert_order_is(
    order: &Value,
    decision: &SentTo,
    plan: &FloorPlan,
    walkways: &Walkways,
    context: &str,
) {
    match decision {
        SentTo::Region(region) => {
            let id = plan.building.id(*region);
            assert_eq!(order["region"], json!(id), "{context}");
        }
        SentTo::Point(goal) => {
            let reachable = walkways
                .location(walkways.nearest_spot(plan, goal.point))
                .point;
            assert_eq!(order["goal"], json!(scene_position(reachable)), "{context}");
            assert_eq!(order["creeping"], json!(goal.creeping), "{context}");
        }
    }
}

/// Asserts that in each tick, each robot's order from `served` is what `simulated` decided then, or
/// else what it was before. Returns the number of decisions.
fn assert_same_decisions(simulated: &Service, served: &Service) -> usize {
    let plan = &*simulated.policy.plan;
    let mut environment = simulated.policy.scenario.environment();
    let mut controller = Controller::new(served);

    let mut decision_count = 0;
    for number in 0..6 {
        let episode = SpiedEpisode::simulate(simulated, &mut environment, number);
        decision_count += episode.decisions.len();

        let mut previous_orders = Value::Null;
        for (tick, request) in episode.requests.iter().enumerate() {
            let orders = super::send(&mut controller, &request.to_string())["robots"].take();
            let context = format!("{}: {request}", served.about);

            for (robot, range) in simulated.policy.scenario.fleet.ranges.iter().enumerate() {
                let order = &orders[robot];
                if let Some(decision) = episode.decisions.get(&(tick, robot)) {
                    let walkways = plan.walkways(&range.allowed);
                    assert_order_is(order, decision, plan, &walkways, &context);
                } else if tick > 0 {
                    let previous = &previous_orders[robot];
                    assert_eq!(order["region"], previous["region"], "{context}");
                }
            }
            previous_orders = orders;
        }
    }
    decision_count
}

/// Freezes a forecast of a policy, under the policy's own name.
fn freeze_forecast(config: &Config, name: &str) {
    let (calibrated, candidate) = CalibratedStudy::with_policy(config, name, None).unwrap();
    let planned = PlannedStudy {
        name,
        participants: 9,
        controls: 9,
    };
    calibrated.forecast(&planned, &candidate, None).unwrap();
}

#[test]
fn every_policy_decides_as_in_the_simulator_and_a_forecast_keeps_it_so() {
    for smoke in ["rate.smoke=auto", "rate.smoke=hops"] {
        let folder = write_study();
        let config = load_config(&folder, &[smoke]);

        let mut originals = Vec::new();
        let by_points = ["stairs-chase", "learned"].into_iter();
        for name in by_points
            .filter(|_| smoke.ends_with("auto"))
            .chain(POLICIES)
        {
            let service = Service::for_policy(&config, name, None).unwrap();
            assert_eq!(
                service.policy.scenario.is_in_space(),
                smoke.ends_with("auto")
            );

            let decision_count = assert_same_decisions(&service, &service);
            assert!(
                decision_count > 0 || matches!(name, "stay" | "ddqn"),
                "{name}"
            );

            freeze_forecast(&config, name);
            originals.push((name, service));
        }

        // A later calibration under other settings must not change a policy that was frozen.
        let changes = [
            "seed=2",
            "robots={delay_s: 9, lead_s: 1, starts: [103]}",
            "rate={puff_size: 30, resamples: 10}",
            "influence.decay=2",
            "building.floor_heights=[17]",
            "building.snap_cells=1",
        ];
        let changed = load_config(&folder, &changes);
        CalibratedStudy::calibrate(&changed).unwrap();

        for (name, original) in originals {
            let forecast = Forecast::read(&changed, name).unwrap();
            let frozen = Service::for_forecast(&changed, &forecast, &forecast.arm, None).unwrap();
            assert_same_decisions(&original, &frozen);
        }
    }
}
