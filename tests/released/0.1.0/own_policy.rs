//! A program that was written against release 0.1.0. It must build and run unchanged.

use vr_surrogate::{
    Action, Config, Goal, Mobility, ModelKind, Policy, Pursue, RunOptions, Stage, Stay, Surrogate,
    View,
};

/// Each robot heads for the participant: for their point if it is known, and else for their region.
struct Straight;

impl Policy for Straight {
    fn act(&mut self, view: &View, actions: &mut [Action]) {
        let Some(region) = view.shooter() else { return };
        for robot in 0..view.robot_count() {
            actions[robot] = view.head_for(robot, region);
        }
    }

    fn aim(&mut self, view: &View, _robot: usize) -> Option<Goal> {
        view.shooter_point(0.0).map(Goal::at)
    }
}

fn main() -> vr_surrogate::Result<()> {
    const EPISODES: usize = 200;

    let config = Config::load("pipeline.yaml", &[])?;
    let mut options = RunOptions::default();
    options.until = Some(Stage::Calibrate);
    vr_surrogate::run(&config, &options)?;

    let scenario = Surrogate::open(&config)?.scenario(ModelKind::Rate, Mobility::Multi)?;
    let results = [
        (
            "no robots",
            scenario.without_robots().evaluate(|| Stay, EPISODES)?,
        ),
        ("pursuit", scenario.evaluate(|| Pursue, EPISODES)?),
        ("straight", scenario.evaluate(|| Straight, EPISODES)?),
    ];
    for (name, victims) in results {
        println!("{name} {}", victims.iter().sum::<f64>() / EPISODES as f64);
    }
    Ok(())
}
