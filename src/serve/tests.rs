//! The server against the simulator, without a socket.

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::*;
use crate::building::{FloorPlan, Point, Region};
use crate::forecast::{self, Forecast};
use crate::regionize::Follower;
use crate::runner::Lab;
use crate::simulate::{Action, Environment, Goal, Policy, View};
use crate::synth::{Robots, SyntheticStudy};
use crate::testing::seeded;
use crate::unstable::fuzz;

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
transitions: {graphsage: {width: 8, max_epochs: 1, final_epochs: 1}, default: {members: 1, epochs: 3, ridges: [3]}}
policy: {episodes: 20, refits: 0, search_episodes: 8, foresight_episodes: 0, sensitivity: {episodes: 2}, patrols: {round: [[100, 109], [200, 105]]}}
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

fn study(overrides: &[&str]) -> (tempfile::TempDir, Config) {
    let folder = tempfile::tempdir().unwrap();
    let mut study = SyntheticStudy {
        seconds: 120.0,
        workbooks: false,
        ..SyntheticStudy::demo()
    };
    study
        .cohorts
        .retain(|cohort| !cohort.hasty && cohort.robots != Robots::Follow);
    study.write(folder.path(), SETTINGS).unwrap();
    let config = Config::load(folder.path().join("pipeline.yaml"), overrides).unwrap();
    (folder, config)
}

fn position(Point { x, y, floor }: Point) -> [f64; 3] {
    [x, y, [4.0, 18.0][floor]]
}

/// One tick of a simulated episode, as a scene would report it.
#[derive(Clone)]
struct Moment {
    tick: usize,
    participant: Option<Point>,
    robots: Value,
}

impl Moment {
    fn of(environment: &Environment, plan: &FloorPlan) -> Self {
        let view = environment.view();
        let middle = |region| {
            plan.open_squares()
                .find(|&(_, own)| own == region)
                .map(|(square, _)| plan.middle_of(square))
        };
        let robot = |robot| json!({"position": view.point(robot).or(middle(view.position(robot))).map(position), "sees": view.sees(robot)});
        let participant = environment.true_place().map(|(point, _)| point);
        Self {
            tick: (2.0 * view.time_s()) as usize,
            participant,
            robots: (0..view.robot_count()).map(robot).collect(),
        }
    }
}

/// Notes what the simulator's policy decides: by tick and robot, the region or the point that it is sent to.
struct Spy<'a> {
    policy: Box<dyn Policy + 'a>,
    decisions: BTreeMap<(usize, usize), (Option<Region>, Option<Goal>)>,
}

impl Policy for Spy<'_> {
    fn patience_s(&self) -> f64 {
        self.policy.patience_s()
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        self.policy.act(view, actions);
        for (robot, &action) in actions
            .iter()
            .enumerate()
            .filter(|(_, action)| **action != Action::STAY)
        {
            self.decisions.insert(
                ((2.0 * view.time_s()) as usize, robot),
                (view.destination(robot, action), None),
            );
        }
    }

    fn aim(&mut self, view: &View, robot: usize) -> Option<Goal> {
        let goal = self.policy.aim(view, robot)?;
        self.decisions
            .insert(((2.0 * view.time_s()) as usize, robot), (None, Some(goal)));
        Some(goal)
    }
}

/// In each tick, each robot's order must be what the simulator decided then, or else what it was. Returns the decisions.
fn assert_same_decisions(simulated: &Service, served: &Service) -> usize {
    let locator = served.locator();
    let plan = &*simulated.surrogate.study.plan;
    let scenario = &simulated.scenario;
    let mission = served.mission(&locator);
    let mut controller = Controller::new(&mission);
    let mut environment = scenario.environment();
    let mut decisions = 0;
    for episode in 0..6 {
        environment.reset(episode);
        let mut spy = Spy {
            policy: simulated.strategy.policy(),
            decisions: BTreeMap::new(),
        };
        let mut moments = vec![Moment::of(&environment, plan)];
        // By hops nothing but the participant's region changes within a step, so steps may be as long as in the trial.
        let every_s = if scenario.is_in_space() {
            0.0
        } else {
            f64::INFINITY
        };
        environment
            .run_watched(&mut spy, episode, every_s, |environment, _| {
                moments.push(Moment::of(environment, plan))
            })
            .unwrap();
        let mut before = Value::Null;
        for tick in 0..moments[moments.len() - 1].tick {
            let moment = moments.iter().rfind(|moment| moment.tick <= tick).unwrap();
            let region = environment.region_in(tick);
            let own = position(moment.participant.unwrap_or(plan.centroid(region)));
            let id = plan.building.id(region);
            let request = json!({"episode": episode, "time": 40.0 + 0.5 * tick as f64, "position": own, "region": id, "robots": moment.robots});
            let orders = controller.answer(request.to_string().as_bytes()).1["robots"].take();
            for (robot, range) in scenario.fleet.ranges.iter().enumerate() {
                let order = &orders[robot];
                let walkways = plan.walkways(&range.allowed);
                let place = format!("{}: {request}", served.about);
                match spy.decisions.get(&(tick, robot)) {
                    Some((Some(region), _)) => {
                        assert_eq!(order["region"], json!(plan.building.id(*region)), "{place}")
                    }
                    Some((_, Some(goal))) => {
                        let point = walkways.place(walkways.nearest(plan, goal.point)).point;
                        assert_eq!(
                            (&order["goal"], &order["creeping"]),
                            (&json!(position(point)), &json!(goal.creeping)),
                            "{place}"
                        );
                    }
                    _ => assert!(
                        tick == 0 || order["region"] == before[robot]["region"],
                        "{place}"
                    ),
                }
            }
            before = orders;
        }
        decisions += spy.decisions.len();
    }
    decisions
}

#[test]
fn every_policy_decides_as_in_the_simulator_and_a_forecast_keeps_it_so() {
    for smoke in ["rate.smoke=auto", "rate.smoke=hops"] {
        let (folder, config) = study(&[smoke]);
        let mut originals = Vec::new();
        for name in POLICIES {
            let service = Service::of_policy(&config, name, None).unwrap();
            assert_eq!(service.scenario.is_in_space(), smoke.ends_with("auto"));
            let decisions = assert_same_decisions(&service, &service);
            assert!(decisions > 0 || matches!(name, "stay" | "ddqn"), "{name}");
            let (lab, contender) = Lab::with_policy(&config, name, None).unwrap();
            lab.forecast(
                &forecast::PlannedStudy {
                    name,
                    participants: 9,
                    controls: 9,
                },
                &contender,
            )
            .unwrap();
            originals.push((name, service));
        }
        let changes = [
            "seed=2",
            "robots={delay_s: 9, lead_s: 1, starts: [103]}",
            "rate={puff_size: 30, resamples: 10}",
            "influence.decay=2",
        ];
        let changed = Config::load(folder.path().join("pipeline.yaml"), &changes).unwrap();
        Lab::calibrate(&changed).unwrap();
        for (name, original) in originals {
            assert_same_decisions(
                &original,
                &Service::of_forecast(&changed, &Forecast::read(&changed, name).unwrap(), None)
                    .unwrap(),
            );
        }
    }
}

#[test]
fn a_follower_finds_the_visits_that_the_logs_are_cut_into() {
    let study = crate::testing::synthetic_study(4, [0.0; 3], 1);
    let rules = Default::default();
    for episode in &study.episodes {
        let mut follower = Follower::default();
        let frames = &episode.frames[..episode.frames.len() - 1];
        let entered = frames
            .iter()
            .flat_map(|frame| follower.see(frame.region, frame.time_s, &study.building, &rules));
        assert!(entered.eq(episode.visits.iter().map(|visit| visit.region)));
    }
}

fn frame(episode: &str, time_s: f64, x: f64) -> Vec<u8> {
    let robots = [4.0, 18.0].map(|z| json!({"position": [54.0, 45.0, z], "sees": false}));
    json!({"episode": episode, "time": time_s, "position": [x, 45.0, 4.0], "robots": robots})
        .to_string()
        .into()
}

#[test]
fn late_repeated_wild_and_foreign_frames_leave_an_episode_as_it_was() {
    fuzz::with_controller(|clean| {
        fuzz::with_controller(|troubled| {
            let mut goals = Vec::new();
            for step in 0..60 {
                let time_s = 0.5 * f64::from(step);
                let x = 50.0 + 2.0 * f64::from(step);
                let wanted = clean.answer(&frame("a", time_s, x)).1;
                assert_eq!(
                    [(); 2].map(|()| troubled.answer(&frame("a", time_s, x)).1),
                    [wanted.clone(), wanted.clone()]
                );
                let late = troubled.answer(&frame("a", time_s - 3.0, 170.0)).1;
                assert_eq!(
                    (&late["late"], &late["robots"]),
                    (&json!(true), &wanted["robots"])
                );
                assert_eq!(
                    troubled.answer(&frame("a", 1e300, 170.0)).1["robots"],
                    wanted["robots"]
                );
                for stranger in (0..40).filter(|_| step > 0) {
                    assert_eq!(
                        troubled
                            .answer(&frame(&format!("{step} {stranger}"), 0.0, -1e300))
                            .1["off_plan"],
                        true
                    );
                }
                goals.push(wanted["robots"][0]["goal"].to_string());
            }
            assert!(crate::study::distinct(goals).len() > 10);
        })
    });
}

#[test]
fn lost_frames_are_made_up_and_an_endless_episode_is_refused() {
    fuzz::with_controller(|controller| {
        let mut answer = |time_s: f64, x: f64| controller.answer(&frame("a", time_s, x)).1;
        let first = answer(0.0, 54.0);
        assert_eq!(answer(20.0, 120.0)["robots"][0]["goal"][0], 120.0);
        // After a long silence, the second frame counts.
        assert_eq!(
            [answer(900.0, 54.0), answer(900.5, 54.0)]
                .map(|answer| answer["robots"] == first["robots"]),
            [false, true]
        );
        let refusal = (1..1000).find_map(|step| {
            answer(900.0 + 50.0 * f64::from(step), 54.0)
                .get("error")
                .cloned()
        });
        assert!(refusal.unwrap().as_str().unwrap().contains("begin another"));
    });
}

#[test]
fn a_bad_request_is_told_why() {
    let good = String::from_utf8(frame("a", 1.0, 54.0)).unwrap();
    for (request, why) in [
        (good[..30].to_owned(), "not JSON"),
        (good.clone() + &" ".repeat(20_000), "larger than the limit"),
        ("[]".into(), "JSON object"),
        (good.replace("\"a\"", "null"), "`episode` must be"),
        (good.replace("1.0", "\"1\""), "`time` must be"),
        (good.replacen("54.0,45.0,", "", 1), "`position` must be"),
        (good.replacen(",4.0]", "]", 1), "three numbers"),
        (good.replace("false", "\"no\""), "needs `sees`"),
        (
            good.replace("}]}", "},{\"position\":[1,2,3]}]}"),
            "is for 2 robots",
        ),
        (
            good.replace("\"time\"", "\"region\":77,\"time\""),
            "no open region 77",
        ),
    ] {
        fuzz::with_controller(|controller| {
            let answer = controller.answer(request.as_bytes()).1;
            assert!(
                answer["error"]
                    .as_str()
                    .is_some_and(|error| error.contains(why)),
                "{why}: {answer}"
            );
        });
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_damage_stops_the_controller(edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&b"0199,.e-\"[]{}\n"[..])), 1..6)) {
        let mut bytes = include_bytes!("../../fuzz/seeds/frames.jsonl").to_vec();
        edits.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        fuzz::datagrams(&bytes);
    }
}
