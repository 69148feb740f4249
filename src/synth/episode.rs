//! Generates one synthetic episode, half a second at a time.
//!
//! The model is one of proportional hazards with a log-normal frailty. In a step of length Δ, each
//! of the three processes k (leaving, shots and hits) has the effective time
//!
//! ```text
//! τ_k = u_k · exp(β_k · x) · Δ
//!
//! shots in the step                      ~ Poisson(r · τ_shots)
//! P(an NPC in the same region is hit)    = 1 − exp(−h · τ_hits)
//! P(leaving, once at the door)           = 1 − exp(−τ_leaving / w)
//! ```
//!
//! - `u_k` is the participant's frailty: a multiplier of their own (see `participant.rs`).
//! - `x` is the influence of the robots' smoke (see `robots.rs`), and `β_k` is its true effect.
//! - The time for hits is also multiplied by any standing effect (see `standing.rs`).
//! - `r` and `h` are the constant base rates below, and `w` is the region's mean wait.

use rand::RngExt;
use rand_distr::Poisson;

use super::SyntheticCohort;
use super::log_file::{LogLine, list_cell, position_cell};
use super::npcs::SeatedNpcs;
use super::participant::SyntheticParticipant;
use super::rehearsal::ServedEpisode;
use super::robots::{RobotSquad, Robots};
use super::school::{LogPosition, School, SchoolRoom};
use super::standing::{SmokeHistory, TrueStanding};
use crate::building::SmokeReach;
use crate::config::InfluenceSettings;
use crate::error::Result;
use crate::seed::{Rng, Seed};

/// The time from one frame to the next, Δ.
pub const STEP_S: f64 = 0.5;

/// The base rate of shots a second, `r`, in a region where NPCs were seated.
const SHOT_RATE_AMONG_NPCS: f64 = 0.5;
/// The base rate of shots a second in any other region.
const SHOT_RATE_ELSEWHERE: f64 = 0.03;
/// The base rate a second, `h`, at which each NPC in the participant's region is hit.
const HIT_RATE: f64 = 0.025;

/// The chance in each frame of seeing the NPCs behind the next door.
const GLIMPSE_CHANCE: f64 = 0.1;

/// What the episodes of one cohort have in common.
pub struct EpisodeDesign<'a> {
    pub school: &'a School,
    pub cohort: &'a SyntheticCohort,
    /// The true effects β on the rates of leaving, shots and hits, in that order.
    pub betas: [f64; 3],
    pub standing: TrueStanding,
    pub length_s: f64,
}

/// An episode's victims and mean influence, or the means of those over many episodes.
#[derive(Debug, Clone, Copy, Default)]
pub struct TrueTotals {
    /// The number of NPCs that were hit.
    pub victims: f64,
    /// The mean influence over the episode.
    pub dose: f64,
}

impl EpisodeDesign<'_> {
    /// Plays one episode and returns its log. With a `server`, the robots go where that says.
    pub fn generate(&self, server: Option<ServedEpisode>, seed: Seed) -> Result<Vec<LogLine>> {
        let mut lines = Vec::new();
        self.play(server, seed, Some(&mut lines))?;
        Ok(lines)
    }

    /// Plays one episode. If there is a `log`, each frame is added to it.
    pub fn play(
        &self,
        mut server: Option<ServedEpisode>,
        seed: Seed,
        mut log: Option<&mut Vec<LogLine>>,
    ) -> Result<TrueTotals> {
        let school = self.school;
        let [leaving_beta, shots_beta, hits_beta] = self.betas;
        let mut rng = seed.rng();

        let mut participant = SyntheticParticipant::new(school, &mut rng);
        if self.cohort.hasty {
            participant.frailty.make_hasty();
        }
        let frailty = participant.frailty;
        let mut npcs = SeatedNpcs::new(school, &mut rng);

        let hop_settings = InfluenceSettings::default();
        let reach = SmokeReach::new(&school.building, hop_settings.decay, hop_settings.max_hops);
        let mut squad = RobotSquad::new(school, self.cohort.robots, &reach);

        let mut smoke_met = SmokeHistory::default();
        let mut shots_so_far = 0;
        for frame in 0..(self.length_s / STEP_S) as usize {
            let time_s = frame as f64 * STEP_S;
            let position = participant.position;
            let region = participant.region;

            // Everyone looks around, and the frame is logged.
            let influence = squad.look_and_smoke(position, region, &mut rng);
            smoke_met.add_frame(influence);
            let glimpsed = rng
                .random_bool(GLIMPSE_CHANCE)
                .then_some(participant.next_region);
            if let Some(lines) = &mut log {
                npcs.update_visibility(region, glimpsed);
                let cells = self.log_cells(position, shots_so_far, &npcs, &squad);
                lines.push(LogLine { time_s, cells });
            }

            // The participant acts, at rates that the smoke has changed.
            let effective_s = |frailty: f64, beta: f64| frailty * (beta * influence).exp() * STEP_S;
            let room = school.room(region);
            shots_so_far += draw_shots(room, effective_s(frailty.shots, shots_beta), &mut rng);
            let hit_rate = HIT_RATE * smoke_met.factor_on_hits(self.standing);
            let survival = (-hit_rate * effective_s(frailty.hits, hits_beta)).exp();
            npcs.draw_survivors(region, survival, &mut rng);
            participant.step(effective_s(frailty.leaving, leaving_beta), &mut rng);

            // The robots move. A server is told of the frame as it was logged.
            if let Some(server) = &mut server {
                let goals = server.request_goals(time_s, position, &squad.robots)?;
                squad.move_to_served_goals(&goals);
            } else {
                squad.move_by_script(region, participant.region);
            }
        }

        Ok(TrueTotals {
            victims: npcs.victims() as f64,
            dose: smoke_met.dose(),
        })
    }

    /// A frame's cells for the columns `self_pos`, `gun`, `npcs` and, with robots, `robot`.
    fn log_cells(
        &self,
        position: LogPosition,
        shots_so_far: usize,
        npcs: &SeatedNpcs,
        squad: &RobotSquad,
    ) -> Vec<String> {
        let mut cells = vec![
            position_cell(position, &[]),
            // Only the first of the gun's counters is read.
            format!("({shots_so_far}, 1, 2)"),
            npcs.log_cell(),
        ];

        if self.cohort.robots != Robots::None {
            let robots = squad
                .robots
                .iter()
                .map(|robot| position_cell(robot.position, &[robot.sees]));
            cells.push(list_cell(robots));
        }
        cells
    }
}

/// Draws the number of shots in one step, whose effective time is `effective_s`.
fn draw_shots(room: &SchoolRoom, effective_s: f64, rng: &mut Rng) -> usize {
    let base_rate = if room.people > 0 {
        SHOT_RATE_AMONG_NPCS
    } else {
        SHOT_RATE_ELSEWHERE
    };

    match Poisson::new(effective_s * base_rate) {
        Ok(poisson) => rng.sample(poisson) as usize,
        // The distribution refuses a mean of zero.
        Err(_) => 0,
    }
}
