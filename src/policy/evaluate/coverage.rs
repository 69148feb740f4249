//! Checks whether a policy stays within what the VR data show.
//!
//! The models were fitted to what the recorded robots did. The result of a policy that behaves very
//! differently is an extrapolation, and is flagged as one. [`Coverage`] sums up the recorded
//! robots, and [`Extrapolation`] measures a simulated policy against them.

use crate::building::{Group, PuffShape};
use crate::error::Result;
use crate::policy::strategy::{LOOK_EVERY_S, Strategy};
use crate::policy::surrogate::Surrogate;
use crate::simulate::{Environment, Scenario, Step, View};
use crate::stats::{mean, quantile, sd, sorted};
use crate::study::{
    Episode, distance_to_seeing_robot, distinct, doses_by_frame, influence_by_frame,
};

/// The data hardly cover an influence above this quantile of what participants met.
const INFLUENCE_QUANTILE: f64 = 0.975;

/// A policy's dose is beyond them if its average episode has a higher mean exposure than this
/// quantile of the participants' episodes.
const EXPOSURE_QUANTILE: f64 = 0.9;

/// They hardly cover a region that had less than this part of an even share of the robots' time.
const MIN_RELATIVE_PRESENCE: f64 = 0.1;

/// They hardly cover a distance below this quantile of those at which robots saw the participant.
const DISTANCE_QUANTILE: f64 = 0.1;

/// A policy is flagged if more than this share of its time is beyond the covered influences or
/// regions, or if more than this share of its episodes use stairs that no recorded robot did.
const TOLERATED_SHARE: f64 = 0.15;

/// A policy is flagged if more than this share of its time in sight is nearer than is covered.
const TOLERATED_NEAR_SHARE: f64 = 0.5;

/// How many episodes of a policy are watched.
const WATCHED_EPISODES: usize = 200;

/// The range of what the recorded robots did, in the condition that policies are simulated in.
pub struct Coverage {
    /// The highest influence that the data cover.
    max_influence: f64,
    /// The highest mean exposure of an episode that the data cover; NaN without puffs.
    max_exposure: f64,
    /// The lowest that any participant had; NaN without puffs.
    min_exposure: f64,
    /// For each region, whether robots spent enough time in it.
    is_region_covered: Vec<bool>,
    /// The least distance to the participant that the data cover; NaN without robots' positions.
    min_distance: f64,
    kept_to_their_floors: bool,
    /// Whether the model's robots always make smoke, though the recorded ones needed sight.
    smokes_unseen: bool,
}

/// How much of what a policy does lies beyond the data.
#[derive(Debug, Clone, Copy, Default)]
pub struct Extrapolation {
    /// The share of the shooter's time that is at a higher influence than is covered.
    pub influence_share: f64,
    /// The share of the robots' time that is in regions which are not covered.
    pub region_share: f64,
    /// The mean over episodes of their mean exposure, in puffs; NaN without puffs.
    pub exposure: f64,
    /// Its standard deviation between episodes.
    pub exposure_sd: f64,
    /// Whether `exposure` is higher than is covered. The standing effect then rests on its shape.
    has_higher_dose: bool,
    /// Whether `exposure` is below that of every participant who met robots.
    pub has_next_to_no_smoke: bool,
    /// The share of the time in sight that is at a shorter distance than is covered.
    near_share: f64,
    /// The share of episodes in which a robot changes floor; 0 unless no recorded robot did.
    stairs_share: f64,
    /// Whether its robots make smoke without sight, which the recorded ones did not.
    smokes_unseen: bool,
    /// Whether they answer the participant's moves sooner than the recorded ones did.
    reacts_faster: bool,
    /// Whether they chase at full speed where the recorded ones crept.
    never_creeps: bool,
}

impl Extrapolation {
    /// What the policy does that the recorded robots did not. Empty if it stays within the data.
    pub fn flags(self) -> Vec<&'static str> {
        let mut flags = Vec::new();
        if self.influence_share > TOLERATED_SHARE {
            flags.push("more smoke");
        }
        if self.has_higher_dose {
            flags.push("higher dose");
        }
        if self.region_share > TOLERATED_SHARE {
            flags.push("other regions");
        }
        if self.near_share > TOLERATED_NEAR_SHARE {
            flags.push("comes closer");
        }
        if self.stairs_share > TOLERATED_SHARE {
            flags.push("uses stairs");
        }
        if self.reacts_faster {
            flags.push("reacts faster");
        }
        if self.never_creeps {
            flags.push("never creeps");
        }
        if self.smokes_unseen {
            flags.push("smokes unseen");
        }
        flags
    }
}

/// What has been noted of one simulated episode. Times are in seconds.
#[derive(Default)]
struct CoverageNotes {
    total_s: f64,
    high_influence_s: f64,
    /// The mean exposure so far; `None` without puffs.
    exposure: Option<f64>,
    /// The time in regions that are not covered, averaged over the robots.
    uncovered_region_s: f64,
    in_sight_s: f64,
    too_near_s: f64,
    /// For each robot, the first floor that it was seen on.
    first_floors: Vec<Option<usize>>,
    took_stairs: bool,
}

impl Coverage {
    /// Sums up the recorded robots, for an outcome model with these puffs or, for `None`, with
    /// smoke that spreads by hops.
    pub fn new(surrogate: &Surrogate, puffs: Option<PuffShape>) -> Self {
        let study = &surrogate.study;
        let episodes = study.select(|episode| episode.condition == surrogate.condition);

        let mut influences = Vec::new();
        let mut exposures = Vec::new();
        let mut distances = Vec::new();
        let mut robot_frames = vec![0.0; study.building.region_count()];
        for episode in &episodes {
            influences.extend(recorded_influences(surrogate, episode, puffs));
            if let Some(shape) = puffs
                && let Some(last) = doses_by_frame(&episode.frames, shape).last()
            {
                exposures.push(last.mean_so_far);
            }

            for frame in &episode.frames {
                for region in &frame.robot_regions {
                    robot_frames[region.index()] += 1.0;
                }
                if let Some(point) = frame.point
                    && let Some(distance) = distance_to_seeing_robot(&frame.robot_fixes, point)
                {
                    distances.push(distance);
                }
            }
        }

        let exposures = sorted(exposures);
        let min_frames = MIN_RELATIVE_PRESENCE * mean(&robot_frames);
        let is_region_covered = robot_frames
            .iter()
            .map(|&frames| frames >= min_frames)
            .collect();
        Self {
            max_influence: quantile(&sorted(influences), INFLUENCE_QUANTILE),
            max_exposure: quantile(&exposures, EXPOSURE_QUANTILE),
            min_exposure: quantile(&exposures, 0.0),
            is_region_covered,
            min_distance: quantile(&sorted(distances), DISTANCE_QUANTILE),
            kept_to_their_floors: episodes.iter().copied().all(robots_kept_to_their_floors),
            smokes_unseen: puffs.is_none() && surrogate.fitted.rate.puffs.is_some(),
        }
    }

    /// Watches a strategy play, and measures how far it goes beyond the data.
    pub fn extrapolation(&self, scenario: &Scenario, strategy: &Strategy) -> Result<Extrapolation> {
        self.extrapolation_in(WATCHED_EPISODES, scenario, strategy)
    }

    /// The same, from no more than so many episodes.
    pub fn extrapolation_in(
        &self,
        most_episodes: usize,
        scenario: &Scenario,
        strategy: &Strategy,
    ) -> Result<Extrapolation> {
        let watched = most_episodes.min(WATCHED_EPISODES);
        let watch = |notes: &mut CoverageNotes, environment: &Environment, step: Step| {
            self.note_step(notes, environment, step.seconds);
        };
        let episodes = strategy.play(scenario, watched, LOOK_EVERY_S, watch)?;

        let sum = |field: fn(&CoverageNotes) -> f64| episodes.iter().map(field).sum::<f64>();
        let total_s = sum(|notes| notes.total_s);
        let stairs_share = if self.kept_to_their_floors {
            sum(|notes| notes.took_stairs.into()) / watched as f64
        } else {
            0.0
        };
        let has_robots = !scenario.fleet.starts.is_empty();
        let exposures: Vec<f64> = episodes.iter().filter_map(|notes| notes.exposure).collect();

        Ok(Extrapolation {
            influence_share: sum(|notes| notes.high_influence_s) / total_s,
            region_share: sum(|notes| notes.uncovered_region_s) / total_s,
            near_share: sum(|notes| notes.too_near_s) / sum(|notes| notes.in_sight_s),
            exposure: mean(&exposures),
            exposure_sd: sd(&exposures),
            has_higher_dose: mean(&exposures) > self.max_exposure,
            has_next_to_no_smoke: mean(&exposures) < self.min_exposure,
            stairs_share,
            smokes_unseen: self.smokes_unseen && has_robots,
            reacts_faster: scenario.is_in_space() && strategy.reacts_faster(),
            never_creeps: scenario.is_in_space() && strategy.never_creeps(),
        })
    }

    /// Adds a step to an episode's notes. The state at its end stands for all its `seconds`.
    fn note_step(&self, notes: &mut CoverageNotes, environment: &Environment, seconds: f64) {
        let view = environment.view();
        let robots = view.robot_count();
        notes.total_s += seconds;
        notes.exposure = environment.true_place().map(|(_, dose)| dose.mean_so_far);

        let is_influence_high = influence_on_shooter(environment) > self.max_influence;
        notes.high_influence_s += seconds * f64::from(is_influence_high);

        let robots_outside = (0..robots)
            .filter(|&robot| !self.is_region_covered[view.position(robot).index()])
            .count();
        notes.uncovered_region_s += seconds * robots_outside as f64 / robots.max(1) as f64;

        if let Some((point, _)) = environment.true_place()
            && (0..robots).any(|robot| view.sees(robot))
            && let Some(distance) = distance_to_seeing_robot(&view.fixes(), point)
        {
            notes.in_sight_s += seconds;
            notes.too_near_s += seconds * f64::from(distance < self.min_distance);
        }

        notes.first_floors.resize(robots, None);
        for (robot, first_floor) in notes.first_floors.iter_mut().enumerate() {
            if let Some(floor) = robot_floor(view, robot) {
                let first_floor = *first_floor.get_or_insert(floor);
                notes.took_stairs |= floor != first_floor;
            }
        }
    }
}

/// The influence that a participant met in each frame of a recorded episode.
fn recorded_influences(
    surrogate: &Surrogate,
    episode: &Episode,
    puffs: Option<PuffShape>,
) -> Vec<f64> {
    let frames = &episode.frames;
    if let Some(shape) = puffs {
        let doses = doses_by_frame(frames, shape);
        return doses.into_iter().map(|dose| dose.influence()).collect();
    }

    let mut influences = Vec::new();
    influence_by_frame(
        frames,
        &surrogate.study.reach,
        surrogate.settings.influence.window_s,
        |frame| &frames[frame].robot_regions,
        |frame, smoke| {
            if let Some(region) = frames[frame].region {
                influences.push(smoke.influence_in(region));
            }
        },
    );
    influences
}

/// Whether each robot of a recorded episode stayed on one floor. False without robots' positions.
fn robots_kept_to_their_floors(episode: &Episode) -> bool {
    let fixes = episode.frames.iter().flat_map(|frame| &frame.robot_fixes);
    let robot_floor_pairs = distinct(fixes.map(|fix| (fix.robot, fix.point.floor)));
    let robots = distinct(robot_floor_pairs.iter().map(|(robot, _)| robot));

    !robots.is_empty() && robot_floor_pairs.len() == robots.len()
}

/// The influence where the simulated shooter really is, whatever the robots have heard.
fn influence_on_shooter(environment: &Environment) -> f64 {
    match environment.true_place() {
        Some((_, dose)) => dose.influence(),
        None => environment.view().influence(environment.true_region()),
    }
}

/// The floor that a simulated robot is on; `None` if it is only known to be in a stairwell.
fn robot_floor(view: &View, robot: usize) -> Option<usize> {
    if let Some(point) = view.point(robot) {
        return Some(point.floor);
    }

    let region = view.building().info(view.position(robot));
    (!region.is(Group::Stairwell)).then_some(region.floor)
}
