//! Whether a cohort's scene did what the forecast assumed. A miss here is the scene's, and no evidence on the model.

use super::record::{Forecast, RobotForecast};
use crate::error::Result;
use crate::policy::{Strategy, Surrogate};
use crate::simulate::{Order, Pilot, Scenario};
use crate::study::{Conduct, Episode, commonest, frames_by_tick, points_of};
use crate::validate::prediction::mean_total;
use crate::vocabulary::{Measure, Outcome};

/// How far a measure may be from its forecast, beyond the cohort's luck. Simulated robots come this near to recorded ones.
const TOLERANCE: f64 = 0.2;
/// Robots that turn and speed up lose some way, and the engine's ways round walls are not quite the shortest.
const PROGRESS: (f64, f64) = (0.7, 1.3);
/// So near its goal, in cells, a robot is taken to be there.
const ARRIVED_CELLS: f64 = 2.0;

pub struct Finding {
    pub measure: &'static str,
    pub observed: f64,
    pub expected: f64,
    pub range: (f64, f64),
}

impl RobotForecast {
    pub fn range(&self, participants: usize) -> (f64, f64) {
        let half = TOLERANCE * self.value + 2.0 * self.sd / (participants as f64).sqrt();
        let most = if self.measure == Measure::SightShare {
            1.0
        } else {
            f64::INFINITY
        };
        ((self.value - half).max(0.0), (self.value + half).min(most))
    }
}

/// `policy` is the forecast's own, if it can be run here.
pub fn check(
    forecast: &Forecast,
    policy: Option<&(Strategy, Scenario)>,
    episodes: &[&Episode],
    surrogate: &Surrogate,
) -> Result<Vec<Finding>> {
    let rules = &forecast.rules;
    let robots = forecast.rules.starts.len() as f64;
    let counts: Vec<usize> = episodes
        .iter()
        .flat_map(|episode| episode.frames.iter().map(|frame| frame.fixes.len()).max())
        .collect();
    let mut findings = vec![
        Finding {
            measure: "robots",
            observed: commonest(&counts).unwrap_or(0) as f64,
            expected: robots,
            range: (robots, robots),
        },
        Finding {
            measure: "length_s",
            observed: mean_total(episodes, Outcome::Dwell),
            expected: rules.length_s,
            range: (0.9 * rules.length_s, 1.1 * rules.length_s),
        },
    ];
    if let Some((strategy, scenario)) = policy {
        findings.push(Finding {
            measure: "progress",
            observed: progress(strategy, scenario, episodes, surrogate)?,
            expected: 1.0,
            range: PROGRESS,
        });
    }
    if let Some(space) = &rules.space {
        let mut conduct = Conduct::default();
        episodes
            .iter()
            .for_each(|episode| conduct.add(&episode.frames, space.puffs));
        for row in &forecast.robots {
            findings.push(Finding {
                measure: row.measure.name(),
                observed: conduct.get(row.measure),
                expected: row.value,
                range: row.range(episodes.len()),
            });
        }
    }
    findings.retain(|finding| finding.observed.is_finite());
    Ok(findings)
}

/// Replays the logs to the policy. This is the way that the robots made toward its goals, over the way that they should
/// have made. It rests on no model of the participant or of sight.
fn progress(
    strategy: &Strategy,
    scenario: &Scenario,
    episodes: &[&Episode],
    surrogate: &Surrogate,
) -> Result<f64> {
    let plan = &*surrogate.study.plan;
    let robots = scenario.fleet.starts.len();
    let mut made = 0.0;
    let mut due = 0.0;
    for episode in episodes {
        let mut pilot = Pilot::new(scenario, plan, strategy.policy());
        let points = points_of(&episode.frames);
        let mut visits = &episode.visits[..];
        let mut underway: Vec<(Order, f64)> = Vec::new();
        for frame in frames_by_tick(&episode.frames, scenario.tick_s) {
            let reports: Vec<_> = episode.frames[frame]
                .fixes
                .iter()
                .map(|fix| (fix.point, fix.sees == Some(true)))
                .collect();
            if reports.len() != robots {
                underway.clear();
                continue;
            }
            for (robot, (order, way)) in underway.iter().enumerate() {
                let stride = order.speed * scenario.tick_s;
                if *way > stride + ARRIVED_CELLS * plan.cell_size {
                    made = made + way - pilot.way_left(robot, reports[robot].0, order);
                    due += stride;
                }
            }
            let entered = visits
                .split_off(..visits.partition_point(|visit| visit.first_frame <= frame))
                .unwrap_or_default();
            pilot.tick(
                &entered.iter().map(|visit| visit.region).collect::<Vec<_>>(),
                points[frame],
                &reports,
            )?;
            underway = (0..robots)
                .map(|robot| {
                    (
                        pilot.order(robot),
                        pilot.way_left(robot, reports[robot].0, &pilot.order(robot)),
                    )
                })
                .collect();
        }
    }
    Ok(made / due)
}
