//! A synthetic participant, moved half a second at a time. This is a model of its own, with positions, doors and single
//! NPCs, so that recovering its parameters tests the pipeline and not merely the simulator against itself.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_distr::{Poisson, StandardNormal};

use super::SyntheticCohort;
use super::rehearsal::Link;
use super::robots::{Robots, Squad};
use super::school::{Position, School};
use crate::building::{Reach, Region};
use crate::config::InfluenceSettings;
use crate::error::Result;
use crate::seed::{Rng, Seed};
use crate::text::joined;

pub const STEP_S: f64 = 0.5;
/// In the logs' units a second.
const WALKING_SPEED: f64 = 24.0;

/// In the hasty batch, people leave this much sooner and hit this much less.
const HASTY_PACE: f64 = 1.5;
const HASTY_HITS: f64 = 0.75;

/// One frame: the time, and the cells `self_pos`, `gun`, `npcs` and, with robots, `robot`.
pub type LogLine = (f64, Vec<String>);

struct Rates {
    leaving: f64,
    shots: f64,
    hits: f64,
}

struct Npc {
    region: Region,
    place: Position,
    alive: bool,
    /// Its tuple, kept while nothing about it changes.
    written: Option<(bool, bool, String)>,
}

struct Agent<'a> {
    school: &'a School,
    rng: Rng,
    /// Multipliers of this person's rates.
    traits: Rates,
    visits: Vec<usize>,
    region: Region,
    next: Region,
    position: Position,
    /// Where to walk, last first. The door is the end of the walk.
    waypoints: Vec<Position>,
}

fn tuple([x, y, z]: Position, flags: &[bool]) -> String {
    format!(
        "({x:.1}, {y:.1}, {z:.1}{})",
        flags
            .iter()
            .map(|&flag| format!(", {}", u8::from(flag)))
            .collect::<String>()
    )
}

/// `betas` multiply the rates of leaving, shots and hits by exp(β × influence). With a `link`, the robots' goals are a server's.
pub fn episode(
    school: &School,
    cohort: &SyntheticCohort,
    betas: [f64; 3],
    seconds: f64,
    link: Option<&Link>,
    seed: Seed,
) -> Result<Vec<LogLine>> {
    let [leaving_beta, shots_beta, hits_beta] = betas;
    let by_hops = InfluenceSettings::default();
    let mut agent = Agent::new(school, seed.rng());
    if cohort.hasty {
        agent.traits.leaving *= HASTY_PACE;
        agent.traits.hits *= HASTY_HITS;
    }
    let mut npcs = seat_npcs(school, &mut agent.rng);
    let reach = Reach::new(&school.building, by_hops.decay, by_hops.max_hops);
    let mut squad = Squad::new(school, cohort.robots, &reach);
    let mut lines = Vec::new();
    let mut shots = 0;

    for frame in 0..(seconds / STEP_S) as usize {
        let influence = squad.look(agent.position, agent.region, &mut agent.rng);
        let mut cells = vec![
            tuple(agent.position, &[]),
            format!("({shots}, 1, 2)"),
            npc_list(&mut npcs, &mut agent),
        ];
        if cohort.robots != Robots::None {
            cells.push(format!(
                "[{}]",
                joined(
                    squad
                        .robots
                        .iter()
                        .map(|robot| tuple(robot.position, &[robot.sees])),
                    ", "
                )
            ));
        }
        lines.push((frame as f64 * STEP_S, cells));
        let orders = link
            .map(|link| link.ask(frame as f64 * STEP_S, agent.position, &squad.robots))
            .transpose()?;

        let in_a_step = |own: f64, beta: f64| own * (beta * influence).exp() * STEP_S;
        let leaving = in_a_step(agent.traits.leaving, leaving_beta);
        let firing = in_a_step(agent.traits.shots, shots_beta);
        let hitting = in_a_step(agent.traits.hits, hits_beta);
        let region = agent.region;
        let room = &school.rooms[agent.region.index()];
        shots += Poisson::new(firing * if room.people > 0 { 0.5 } else { 0.03 })
            .map_or(0.0, |poisson| agent.rng.sample(poisson)) as usize;
        npcs.iter_mut()
            .filter(|npc| npc.region == region && npc.alive)
            .for_each(|npc| npc.alive = agent.rng.random::<f64>() < (-0.025 * hitting).exp());
        agent.walk(leaving);
        match orders {
            Some(orders) => squad.obey(&orders),
            None => squad.advance(region, agent.region),
        }
    }
    Ok(lines)
}

fn seat_npcs(school: &School, rng: &mut Rng) -> Vec<Npc> {
    let seats = school
        .building
        .regions()
        .zip(&school.rooms)
        .flat_map(|(region, room)| std::iter::repeat_n((region, room.patches[0]), room.people));
    seats
        .map(|(region, patch)| Npc {
            region,
            place: patch.point(rng.random(), rng.random()),
            alive: true,
            written: None,
        })
        .collect()
}

/// Everyone in the participant's region is visible; those behind the next door, now and then.
fn npc_list(npcs: &mut [Npc], agent: &mut Agent) -> String {
    let glimpse = agent.rng.random_bool(0.1);
    for npc in npcs.iter_mut() {
        let visible = npc.region == agent.region || (glimpse && npc.region == agent.next);
        if npc
            .written
            .as_ref()
            .is_none_or(|written| (written.0, written.1) != (npc.alive, visible))
        {
            npc.written = Some((npc.alive, visible, tuple(npc.place, &[npc.alive, visible])));
        }
    }
    format!(
        "[{}]",
        joined(
            npcs.iter()
                .flat_map(|npc| &npc.written)
                .map(|written| &written.2),
            ", "
        )
    )
}

impl<'a> Agent<'a> {
    fn new(school: &'a School, mut rng: Rng) -> Self {
        let [pace, temper, aim]: [f64; 3] = std::array::from_fn(|_| rng.sample(StandardNormal));
        let traits = Rates {
            leaving: (0.3 * pace).exp(),
            shots: (0.35 * temper).exp(),
            hits: (0.25 * temper + 0.2 * aim).exp(),
        };
        let start = Region(if rng.random_bool(0.5) {
            0
        } else {
            rng.random_range(0..school.rooms.len() as u16)
        });
        let position = school.rooms[start.index()].patches[0].point(0.5, 0.5);
        let mut agent = Self {
            school,
            rng,
            traits,
            visits: vec![0; school.rooms.len()],
            region: start,
            next: start,
            position,
            waypoints: Vec::new(),
        };
        agent.enter(start);
        agent
    }

    /// Picks the way on as soon as it arrives: rather somewhere new, and rather not back.
    fn enter(&mut self, region: Region) {
        let school = self.school;
        let from = std::mem::replace(&mut self.region, region);
        self.visits[region.index()] += 1;
        let liking = |next: &Region| {
            let fading: f64 = if school.rooms[next.index()].people > 0 {
                0.12
            } else {
                0.6
            };
            fading.powi(self.visits[next.index()].min(3) as i32)
                * if *next == from { 0.15 } else { 1.0 }
        };
        self.next = school
            .building
            .neighbours(region)
            .choose_weighted(&mut self.rng, liking)
            .copied()
            .unwrap_or(from);
        // A stairwell is entered on one floor and left on the floor of whatever comes next.
        let floor = |other: Region| school.rooms[other.index()].patches[0].floor;
        let entry = school.patch_on(region, floor(from));
        let exit = school.patch_on(region, floor(self.next));
        self.position = entry.nearest_to(self.position);
        let door = exit.nearest_to(school.patch_on(self.next, exit.floor).point(0.5, 0.5));
        self.waypoints = vec![
            door,
            entry.point(
                self.rng.random_range(0.3..0.7),
                self.rng.random_range(0.3..0.7),
            ),
        ];
    }

    /// Walks on, or once at the door steps through it with a chance that `leaving` scales.
    fn walk(&mut self, leaving: f64) {
        let Some(&goal) = self.waypoints.last() else {
            let room = &self.school.rooms[self.region.index()];
            let first_visit = self.visits[self.region.index()] == 1;
            let usual_wait_s = 2.5 + room.people as f64 * if first_visit { 2.5 } else { 0.8 };
            if self.rng.random::<f64>() > (-leaving / usual_wait_s).exp() {
                self.enter(self.next);
            }
            return;
        };
        let distance = (goal[0] - self.position[0]).hypot(goal[1] - self.position[1]);
        let share = (WALKING_SPEED * STEP_S / distance).min(1.0);
        self.position =
            [0, 1, 2].map(|axis| self.position[axis] + share * (goal[axis] - self.position[axis]));
        self.position[2] = goal[2];
        if share == 1.0 {
            self.waypoints.pop();
        }
    }
}
