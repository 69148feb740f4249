//! Fills in the regression's two time-varying covariates, which both measure smoke.
//!
//! - The *influence* R is the smoke from the robots. It is 0 for people who met none.
//! - The *lingering* Q is the smoke that the person's own trail would have left. Everyone has it.
//!
//! Smoke is modelled either as *puffs* in space, or as spreading by *hops* between regions (see
//! `docs/robots.md`). A slice takes the values at the start of its frame, so that a covariate is
//! always measured before the events that it is to explain.

use rayon::prelude::*;

use super::design::RateDesign;
use crate::building::{Dose, PuffShape, Region, SmokeReach};
use crate::study::{Episode, doses_by_frame, influence_by_frame, lingering_by_frame};

/// Which of a slice's two covariates is being set.
#[derive(Clone, Copy)]
enum Covariate {
    Influence,
    Lingering,
}

/// A covariate's value at one frame.
struct SmokeAtFrame {
    /// The value in the visit that holds the frame.
    in_visit: f32,
    /// The value in a bridged visit that follows the frame, and borrows it.
    in_bridged_visit: f32,
}

impl RateDesign {
    /// Sets both covariates, for puffs of this shape. `episodes` are the design's own.
    pub fn set_smoke_by_puffs(&mut self, episodes: &[&Episode], shape: PuffShape) {
        self.set_covariate(Covariate::Lingering, episodes, |episode| {
            smoke_from_doses(lingering_by_frame(&episode.frames, shape))
        });
        self.set_covariate(Covariate::Influence, episodes, |episode| {
            if !episode.has_robots() {
                return Vec::new();
            }
            smoke_from_doses(doses_by_frame(&episode.frames, shape))
        });
    }

    /// Sets both covariates, for smoke that spreads by hops and lasts `window_s` seconds.
    pub fn set_smoke_by_hops(&mut self, episodes: &[&Episode], reach: &SmokeReach, window_s: f64) {
        self.set_covariate(Covariate::Lingering, episodes, |episode| {
            let participant = |frame: usize| episode.frames[frame].region.as_slice();
            smoke_by_hops(episode, reach, window_s, participant)
        });
        self.set_influence_by_hops(episodes, reach, window_s);
    }

    /// Sets the influence alone, for smoke that spreads by hops. The lingering stays as it is.
    pub fn set_influence_by_hops(
        &mut self,
        episodes: &[&Episode],
        reach: &SmokeReach,
        window_s: f64,
    ) {
        self.set_covariate(Covariate::Influence, episodes, |episode| {
            if !episode.has_robots() {
                return Vec::new();
            }
            let robots = |frame: usize| episode.frames[frame].robot_regions.as_slice();
            smoke_by_hops(episode, reach, window_s, robots)
        });
    }

    /// Sets one covariate of every slice.
    ///
    /// `smoke_of` gives an episode's values frame by frame, or nothing if they are all 0.
    fn set_covariate(
        &mut self,
        covariate: Covariate,
        episodes: &[&Episode],
        smoke_of: impl Fn(&Episode) -> Vec<SmokeAtFrame> + Sync,
    ) {
        let by_person: Vec<Vec<SmokeAtFrame>> = episodes
            .par_iter()
            .map(|episode| smoke_of(episode))
            .collect();

        for (person, by_frame) in self.people.iter().zip(by_person) {
            for visit in &self.visits[person.visits.clone()] {
                for segment in &self.segments[visit.segments.clone()] {
                    for slice in &mut self.slices[segment.slices.clone()] {
                        let value = match by_frame.get(slice.frame as usize) {
                            Some(smoke) if visit.bridged => smoke.in_bridged_visit,
                            Some(smoke) => smoke.in_visit,
                            None => 0.0,
                        };
                        match covariate {
                            Covariate::Influence => slice.influence = value,
                            Covariate::Lingering => slice.lingering = value,
                        }
                    }
                }
            }
        }
    }
}

/// The influence of each frame's dose of puffs, which goes by position and not by region.
fn smoke_from_doses(doses: Vec<Dose>) -> Vec<SmokeAtFrame> {
    let smoke_from = |dose: Dose| {
        let influence = dose.influence() as f32;
        SmokeAtFrame {
            in_visit: influence,
            in_bridged_visit: influence,
        }
    };
    doses.into_iter().map(smoke_from).collect()
}

/// The influence at each frame of smoke that spreads from the regions `sources(frame)`.
fn smoke_by_hops<'a>(
    episode: &Episode,
    reach: &SmokeReach,
    window_s: f64,
    sources: impl Fn(usize) -> &'a [Region],
) -> Vec<SmokeAtFrame> {
    let visits = &episode.visits;
    let mut by_frame = Vec::with_capacity(episode.frames.len());
    let mut current = 0;

    influence_by_frame(&episode.frames, reach, window_s, sources, |frame, smoke| {
        // Move on to the visit that holds this frame.
        while current + 1 < visits.len() && visits[current].closing_frame <= frame {
            current += 1;
        }
        let bridged_next = visits
            .get(current + 1)
            .filter(|next| next.bridged && next.closing_frame == frame + 1);

        by_frame.push(SmokeAtFrame {
            in_visit: smoke.influence_in(visits[current].region) as f32,
            in_bridged_visit: bridged_next
                .map_or(0.0, |next| smoke.influence_in(next.region) as f32),
        });
    });
    by_frame
}
