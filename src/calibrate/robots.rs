//! Learns from the recorded robots how fast they go, where they start, and when they see the participant.

use std::collections::BTreeMap;

use crate::building::{FloorPlan, Point, Zones};
use crate::model::scene::{RobotModel, Sight, SightLine};
use crate::stats::{NewtonStep, mean, median, quantile, sorted};
use crate::study::{Episode, Frame, commonest, distinct, frames_by_tick};

/// A robot that is farther from the participant than this quantile of its distances has a long way to go.
const FAR_QUANTILE: f64 = 0.9;
/// Normal priors with SD 1 for a region's term, and 10 for a feature's, which matters only where sight is all but certain.
const REGION_PRECISION: f64 = 1.0;
const FEATURE_PRECISION: f64 = 0.01;

/// Some of `episodes` must have robots with a sight flag.
pub fn fit(plan: &FloorPlan, episodes: &[&Episode], tick_s: f64) -> RobotModel {
    let mut looks = BTreeMap::new();
    let mut moves = Vec::new();
    let mut starts = BTreeMap::<usize, Vec<Point>>::new();
    for episode in episodes.iter().filter(|episode| episode.has_robots()) {
        let frames: Vec<&Frame> = frames_by_tick(&episode.frames, tick_s)
            .into_iter()
            .map(|frame| &episode.frames[frame])
            .collect();
        let fixes = || episode.frames.iter().flat_map(|frame| &frame.fixes);
        for robot in distinct(fixes().map(|fix| fix.robot)) {
            let start = fixes()
                .find(|fix| fix.robot == robot)
                .map(|fix| fix.point)
                .unwrap_or_default();
            starts.entry(robot).or_default().push(start);
            observe(plan, &frames, robot, start, &mut looks, &mut moves);
        }
    }
    let (speed, creep_speed) = speeds(&moves);
    let sight = fit_sight(&looks, plan.building.region_count());
    RobotModel {
        speed,
        creep_speed,
        starts: starts.values().map(|points| usual_point(points)).collect(),
        sight,
    }
}

/// How often a robot saw along a line, given whether it had a tick before.
type Looks = BTreeMap<(SightLine, bool), Tally>;

#[derive(Default)]
struct Tally {
    looks: f64,
    sightings: f64,
}

struct Move {
    speed: f64,
    distance: f64,
    /// Whether the participant was somewhere that the robot could go.
    in_range: bool,
}

fn observe(
    plan: &FloorPlan,
    frames: &[&Frame],
    robot: usize,
    start: Point,
    looks: &mut Looks,
    moves: &mut Vec<Move>,
) {
    let Some(start_region) = plan.region_at(plan.open_square_of(start)) else {
        return;
    };
    let walkways = plan.walkways(&Zones::of(&plan.building).own(robot, start_region));
    let fix_in = |frame: &Frame| frame.fixes.iter().find(|fix| fix.robot == robot).copied();
    // Frames come less often than ticks in some logs, and a frame says nothing new the second time.
    for pair in frames
        .windows(2)
        .filter(|pair| pair[0].time_s < pair[1].time_s)
    {
        let (Some(before), Some(now), Some(participant)) =
            (fix_in(pair[0]), fix_in(pair[1]), pair[1].point)
        else {
            continue;
        };
        let square = plan.open_square_of(participant);
        if let Some(line) = SightLine::between(plan, plan.open_square_of(now.point), square) {
            let tally = looks.entry((line, before.sees == Some(true))).or_default();
            tally.looks += 1.0;
            tally.sightings += f64::from(now.sees == Some(true));
        }
        moves.push(Move {
            speed: before.point.distance(now.point) / (pair[1].time_s - pair[0].time_s),
            distance: before.point.distance(participant),
            in_range: walkways.reaches(plan, square),
        });
    }
}

/// Mean speeds while moving: with a long way to go, and with the participant out of range.
fn speeds(moves: &[Move]) -> (f64, f64) {
    let far = quantile(
        &sorted(
            moves
                .iter()
                .filter(|step| step.in_range)
                .map(|step| step.distance),
        ),
        FAR_QUANTILE,
    );
    let speed_while = |wanted: &dyn Fn(&Move) -> bool| {
        let speeds: Vec<f64> = moves
            .iter()
            .filter(|step| step.speed > 0.0 && wanted(step))
            .map(|step| step.speed)
            .collect();
        (!speeds.is_empty()).then(|| mean(&speeds))
    };
    let speed = speed_while(&|step| step.in_range && step.distance >= far)
        .or_else(|| speed_while(&|_| true))
        .unwrap_or(0.0);
    (
        speed,
        speed_while(&|step| !step.in_range)
            .unwrap_or(speed)
            .min(speed),
    )
}

/// The recorded point nearest to the median on the commonest floor.
fn usual_point(points: &[Point]) -> Point {
    let floor = commonest(&points.iter().map(|point| point.floor).collect::<Vec<_>>()).unwrap_or(0);
    let points: Vec<Point> = points
        .iter()
        .copied()
        .filter(|point| point.floor == floor)
        .collect();
    let middle = |of: fn(&Point) -> f64| median(&points.iter().map(of).collect::<Vec<_>>());
    let centre = Point {
        x: middle(|point| point.x),
        y: middle(|point| point.y),
        floor,
    };
    points
        .iter()
        .copied()
        .min_by(|a, b| a.distance(centre).total_cmp(&b.distance(centre)))
        .unwrap_or(centre)
}

/// Penalised logistic regression: Newton steps for the features and for the regions in turn.
fn fit_sight(looks: &Looks, region_count: usize) -> Sight {
    let mut weights = [0.0; SightLine::FEATURES];
    let mut regions = vec![0.0; region_count];
    let residual_and_variance =
        |line: SightLine, saw: bool, tally: &Tally, weights: &_, regions: &[f64]| {
            let chance =
                1.0 / (1.0 + f64::exp(-line.log_odds(saw, weights) - regions[line.region.index()]));
            (
                tally.sightings - tally.looks * chance,
                tally.looks * chance * (1.0 - chance),
            )
        };
    for _ in 0..60 {
        let mut newton = NewtonStep::new(&weights, FEATURE_PRECISION);
        for (&(line, saw), tally) in looks {
            let (residual, variance) = residual_and_variance(line, saw, tally, &weights, &regions);
            newton.add(&line.features(saw), residual, variance);
        }
        let step = newton.change();
        let longest = step
            .iter()
            .fold(1.0, |longest: f64, part| longest.max(part.abs()));
        weights
            .iter_mut()
            .zip(step)
            .for_each(|(weight, part)| *weight += part / longest);

        let mut scores: Vec<f64> = regions
            .iter()
            .map(|term| -REGION_PRECISION * term)
            .collect();
        let mut informations = vec![REGION_PRECISION; region_count];
        for (&(line, saw), tally) in looks {
            let (residual, variance) = residual_and_variance(line, saw, tally, &weights, &regions);
            scores[line.region.index()] += residual;
            informations[line.region.index()] += variance;
        }
        for (term, (score, information)) in regions.iter_mut().zip(scores.iter().zip(informations))
        {
            *term += (score / information).clamp(-1.0, 1.0);
        }
    }
    Sight::new(weights, regions)
}
