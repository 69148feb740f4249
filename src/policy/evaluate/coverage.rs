//! Whether a policy stays within what the VR data show.

use crate::building::{Group, PuffShape};
use crate::error::Result;
use crate::policy::strategy::{LOOK_EVERY_S, Strategy};
use crate::policy::surrogate::Surrogate;
use crate::simulate::{Environment, Scenario, Step, View};
use crate::stats::{mean, quantile, sorted};
use crate::study::{Episode, distinct, doses, influence_by_frame, nearest_seeing};

/// Influence above this quantile of what participants met is hardly covered.
const COVERED_QUANTILE: f64 = 0.975;
/// So is a region that had less than this share of an even spread of the real robots' time.
const COVERED_PRESENCE: f64 = 0.1;
/// A policy that spends more of its time than this beyond either limit is flagged, and so is one that takes the stairs
/// in more of its episodes than this if the real robots never did.
const TOLERATED_SHARE: f64 = 0.15;
/// And one that is mostly nearer to the participant than the real robots were for this share of the time that they saw them.
const NEAR_QUANTILE: f64 = 0.1;
const EPISODES: usize = 200;

/// What the robots of the policies' condition did.
pub struct Coverage {
    most_influence: f64,
    covered: Vec<bool>,
    /// NaN without positions.
    near: f64,
    kept_to_their_floors: bool,
    /// The real robots made smoke only while they saw the participant, and this model's make it all the time.
    smokes_unseen: bool,
}

/// Shares of what a policy does that the data hardly cover.
#[derive(Debug, Clone, Copy, Default)]
pub struct Beyond {
    /// Of the shooter's time, at such an influence.
    pub influence: f64,
    /// Of the robots' time, in such regions.
    pub regions: f64,
    /// Of the time in sight, at such a distance.
    near: f64,
    /// Of the episodes, in which a robot changes floor.
    stairs: f64,
    smokes_unseen: bool,
}

impl Beyond {
    /// What it does that the real robots did not. With nothing here, it stays within the data.
    pub fn flags(self) -> Vec<&'static str> {
        let flags = [
            (self.influence > TOLERATED_SHARE, "more smoke"),
            (self.regions > TOLERATED_SHARE, "other regions"),
            (self.near > 0.5, "comes closer"),
            (self.stairs > TOLERATED_SHARE, "uses stairs"),
            (self.smokes_unseen, "smokes unseen"),
        ];
        flags
            .into_iter()
            .filter_map(|(applies, flag)| applies.then_some(flag))
            .collect()
    }
}

impl Coverage {
    /// For an outcome model with these puffs, or with hops.
    pub fn of(surrogate: &Surrogate, puffs: Option<PuffShape>) -> Self {
        let study = &surrogate.study;
        let mut met = Vec::new();
        let mut distances = Vec::new();
        let episodes = study.select(|episode| episode.condition == surrogate.condition);
        let mut presence = vec![0.0; study.building.region_count()];
        for Episode { frames, .. } in &episodes {
            match puffs {
                Some(shape) => met.extend(
                    doses(frames, shape)
                        .into_iter()
                        .map(|dose| dose.influence()),
                ),
                None => influence_by_frame(
                    frames,
                    &study.reach,
                    surrogate.settings.influence.window_s,
                    |frame| &frames[frame].robots,
                    |frame, smoke| met.extend(frames[frame].region.map(|region| smoke.at(region))),
                ),
            }
            frames
                .iter()
                .flat_map(|frame| &frame.robots)
                .for_each(|region| presence[region.index()] += 1.0);
            distances.extend(
                frames
                    .iter()
                    .filter_map(|frame| nearest_seeing(&frame.fixes, frame.point?)),
            );
        }
        let least = COVERED_PRESENCE * mean(&presence);
        Self {
            most_influence: quantile(&sorted(met), COVERED_QUANTILE),
            covered: presence.into_iter().map(|frames| frames >= least).collect(),
            near: quantile(&sorted(distances), NEAR_QUANTILE),
            kept_to_their_floors: episodes.iter().all(|episode| kept_to_their_floors(episode)),
            smokes_unseen: puffs.is_none() && surrogate.fitted.rate.puffs.is_some(),
        }
    }

    pub fn shares_beyond(&self, scenario: &Scenario, strategy: &Strategy) -> Result<Beyond> {
        let watch = |notes: &mut Notes, environment: &Environment, step: Step| {
            self.note(notes, environment, step)
        };
        let episodes = strategy.play(scenario, EPISODES, LOOK_EVERY_S, watch)?;
        let sum = |of: fn(&Notes) -> f64| episodes.iter().map(of).sum::<f64>();
        Ok(Beyond {
            influence: sum(|notes| notes.in_more_smoke_s) / sum(|notes| notes.seconds),
            regions: sum(|notes| notes.astray_s) / sum(|notes| notes.seconds),
            near: sum(|notes| notes.nearer_s) / sum(|notes| notes.seen_s),
            stairs: if self.kept_to_their_floors {
                sum(|notes| notes.took_stairs.into()) / EPISODES as f64
            } else {
                0.0
            },
            smokes_unseen: self.smokes_unseen && !scenario.fleet.starts.is_empty(),
        })
    }

    fn note(&self, notes: &mut Notes, environment: &Environment, Step { seconds, .. }: Step) {
        let view = environment.view();
        let robots = environment.view().robot_count();
        let strays = (0..robots)
            .filter(|&robot| !self.covered[view.position(robot).index()])
            .count();
        notes.seconds += seconds;
        notes.in_more_smoke_s +=
            seconds * f64::from(influence_met(environment) > self.most_influence);
        notes.astray_s += seconds * strays as f64 / robots.max(1) as f64;
        if let Some(distance) = environment
            .true_place()
            .and_then(|(point, _)| nearest_seeing(&view.fixes(), point))
        {
            notes.nearer_s += seconds * f64::from(distance < self.near);
            notes.seen_s += seconds;
        }
        notes.first_floors.resize(robots, None);
        for (robot, first) in notes.first_floors.iter_mut().enumerate() {
            notes.took_stairs |=
                floor_of(view, robot).is_some_and(|floor| *first.get_or_insert(floor) != floor);
        }
    }
}

/// Of one episode.
#[derive(Default)]
struct Notes {
    seconds: f64,
    in_more_smoke_s: f64,
    astray_s: f64,
    seen_s: f64,
    nearer_s: f64,
    first_floors: Vec<Option<usize>>,
    took_stairs: bool,
}

fn influence_met(environment: &Environment) -> f64 {
    match environment.true_place() {
        Some((_, dose)) => dose.influence(),
        None => environment.view().influence(environment.true_region()),
    }
}

/// Without a point, a robot in a stairwell is on no floor in particular.
fn floor_of(view: &View, robot: usize) -> Option<usize> {
    let info = view.building().info(view.position(robot));
    view.point(robot)
        .map(|point| point.floor)
        .or((!info.is(Group::Stairwell)).then_some(info.floor))
}

/// False if the tables do not say.
fn kept_to_their_floors(episode: &Episode) -> bool {
    let places = distinct(
        episode
            .frames
            .iter()
            .flat_map(|frame| &frame.fixes)
            .map(|fix| (fix.robot, fix.point.floor)),
    );
    !places.is_empty() && places.len() == distinct(places.iter().map(|(robot, _)| robot)).len()
}
