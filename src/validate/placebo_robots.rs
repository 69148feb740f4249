//! The placebo treatment: robots are added to the logs of control participants, who never met any.
//!
//! The robots react to the participant's recorded movements as real ones would. The participant's
//! behaviour stays as it was recorded, so the robots' true effect is zero.

use std::sync::Arc;

use rand::seq::SliceRandom;
use rayon::prelude::*;

use crate::building::Region;
use crate::calibrate::{Deployment, FittedModels};
use crate::config::{Mobility, Settings};
use crate::error::Result;
use crate::regionize::cut;
use crate::seed::Seed;
use crate::simulate::{Fleet, Scenario};
use crate::study::{Episode, Frame, Study, Visit, distinct, person_numbers};

/// The condition of the participants who are given placebo robots.
pub const PLACEBO_CONDITION: &str = "placebo";

/// One kind of placebo robot, added to the log of every control participant.
pub struct PlaceboTreatment {
    /// The controls' episodes with the robots added, in the controls' order.
    treated: Vec<Episode>,
    /// The robots whose effect is simulated, once a model has been fitted to the treated.
    pub evaluated: Deployment,
}

impl PlaceboTreatment {
    /// Robots that pursue from region to region. In the logs they keep to their floors, as the real
    /// ones did. The policy that is evaluated is the strongest pursuit, over all floors.
    pub fn pursuers(
        controls: &[&Episode],
        starts: &[Region],
        study: &Study,
        settings: &Settings,
    ) -> Result<Self> {
        let mut deployment = Deployment::new("pursue", starts, study, settings)?;
        let treated = controls
            .par_iter()
            .map(|episode| with_pursuers(episode, study, &deployment.fleet, settings))
            .collect();

        let multi_floor = Fleet::new(&study.building, starts, Mobility::Multi, settings);
        deployment.fleet = Arc::new(multi_floor);
        Ok(Self {
            treated,
            evaluated: deployment,
        })
    }

    /// Robots that walk on the floor plan, and are evaluated with the policy that they follow in
    /// the logs. `baseline` is the scenario without robots.
    pub fn in_space(
        deployment: Deployment,
        controls: &[&Episode],
        full_fit: &FittedModels,
        baseline: &Scenario,
        seed: Seed,
    ) -> Result<Self> {
        let scenario = baseline.with_fleet(deployment.fleet.clone());

        let treated = controls
            .par_iter()
            .enumerate()
            .map(|(person, episode)| {
                let mut policy = full_fit.policy(&deployment, &scenario);
                let frames =
                    scenario.run_against_recording(&mut policy, episode, seed.nth(person))?;
                Ok(as_treated(episode, frames, episode.visits.clone()))
            })
            .collect::<Result<_>>()?;

        Ok(Self {
            treated,
            evaluated: deployment,
        })
    }

    /// The episodes of a study in which a random half of the `members` had this treatment.
    ///
    /// `members` are indices into `controls`, and all of a person's episodes are in one half.
    /// Splits 2k and 2k + 1 have the same halves with the treatment swapped, which cancels most of
    /// the luck of who is in which half.
    pub fn assign_to_half<'a>(
        &'a self,
        controls: &[&'a Episode],
        members: &[usize],
        split: usize,
        seed: Seed,
    ) -> Vec<&'a Episode> {
        let person_of = person_numbers(controls);
        let people = distinct(members.iter().map(|&member| person_of[member]));
        let mut ranks: Vec<usize> = (0..people.len()).collect();
        ranks.shuffle(&mut seed.nth(split / 2).rng());
        let is_first_half_treated = split.is_multiple_of(2);

        let mut episodes = Vec::new();
        for &member in members {
            let index = people.partition_point(|&other| other < person_of[member]);
            let is_in_first_half = ranks[index] < people.len() / 2;

            if is_in_first_half == is_first_half_treated {
                episodes.push(&self.treated[member]);
            } else {
                episodes.push(controls[member]);
            }
        }
        episodes
    }
}

/// Adds robots that step one region toward the participant every `validate.placebo_step_s`.
fn with_pursuers(episode: &Episode, study: &Study, fleet: &Fleet, settings: &Settings) -> Episode {
    let step_s = settings.validate.placebo_step_s;
    let mut frames = episode.frames.clone();
    let mut robots = fleet.starts.clone();
    let mut visit = 0;
    let mut next_step_s = frames[0].time_s + step_s;

    for (index, frame) in frames.iter_mut().enumerate() {
        // Move on to the visit that this frame belongs to.
        while let Some(next) = episode.visits.get(visit + 1)
            && next.first_frame <= index
        {
            visit += 1;
        }

        while frame.time_s >= next_step_s {
            step_toward(episode.visits[visit].region, &mut robots, fleet);
            next_step_s += step_s;
        }
        frame.robot_regions.clone_from(&robots);
    }

    // Cutting the frames into visits again gives each visit the robots' influence.
    let visits = cut(&frames, &study.building, Some(&study.reach), settings).visits;
    as_treated(episode, frames, visits)
}

/// Moves each robot to a neighbouring region, if that brings it nearer to the goal.
fn step_toward(goal: Region, robots: &mut [Region], fleet: &Fleet) {
    for (robot, range) in robots.iter_mut().zip(&fleet.ranges) {
        // Action 0 is to stay, and action n leads to the n-th option.
        let action = range.greedy_step(*robot, goal);
        if action > 0 {
            *robot = range.options(*robot)[action - 1];
        }
    }
}

/// The same participant's episode in the placebo condition, with these frames and visits.
fn as_treated(episode: &Episode, frames: Vec<Frame>, visits: Vec<Visit>) -> Episode {
    Episode {
        condition: PLACEBO_CONDITION.into(),
        frames,
        visits,
        cohort: episode.cohort.clone(),
        participant: episode.participant.clone(),
        person: episode.person.clone(),
        batch: episode.batch.clone(),
        ..*episode
    }
}
