//! A synthetic participant, moved half a second at a time. This is a model of its own, with positions, doors and single
//! NPCs, so that recovering its parameters tests the pipeline and not merely the simulator against itself.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_distr::{Poisson, StandardNormal};

use super::school::{Patch, School};
use crate::building::{Group, Reach, Region, Smoke};
use crate::config::InfluenceSettings;
use crate::seed::{Rng, Seed};
use crate::text::joined;

const STEP_S: f64 = 0.5;
/// In the logs' units a second.
const WALKING_SPEED: f64 = 24.0;
/// A robot takes a step toward the participant this often.
const ROBOT_STEP_S: f64 = 4.0;

/// One frame: the time, and the cells `self_pos`, `gun`, `npcs` and, with robots, `robot`.
pub type LogLine = (f64, Vec<String>);

struct Npc {
    region: Region,
    place: [f64; 3],
    alive: bool,
    /// Its tuple, kept while nothing about it changes.
    written: Option<(bool, bool, String)>,
}

struct Agent<'a> {
    school: &'a School,
    rng: Rng,
    /// Multipliers of this person's rates of leaving, shots and hits.
    traits: [f64; 3],
    visits: Vec<usize>,
    region: Region,
    next: Region,
    position: [f64; 3],
    /// Where to walk, last first. The door is the end of the walk.
    waypoints: Vec<[f64; 3]>,
}

fn tuple([x, y, z]: [f64; 3], flags: &[bool]) -> String {
    format!("({x:.1}, {y:.1}, {z:.1}{})", flags.iter().map(|&flag| format!(", {}", u8::from(flag))).collect::<String>())
}

/// `betas` multiply the rates of leaving, shots and hits by exp(β × influence); `None` means no robots.
pub fn episode(school: &School, betas: Option<[f64; 3]>, seconds: f64, seed: Seed) -> Vec<LogLine> {
    let (building, influence) = (&school.building, InfluenceSettings::default());
    let mut agent = Agent::new(school, seed.rng());
    let mut npcs = seat_npcs(school, &mut agent.rng);
    let reach = Reach::new(building, influence.decay, influence.max_hops);
    let mut smoke = Smoke::new(&reach, (influence.window_s / STEP_S) as usize);
    let first_hall = |floor: usize| {
        building.regions().find(|&r| building.info(r).group() == Group::Hallway && building.info(r).floor == floor)
    };
    let mut robots: Vec<(usize, Region)> =
        (0..2).filter(|_| betas.is_some()).filter_map(|floor| Some((floor, first_hall(floor)?))).collect();
    let (mut lines, mut shots) = (Vec::new(), 0);

    for frame in 0..(seconds / STEP_S) as usize {
        if frame > 0 {
            smoke.record(robots.iter().map(|&(_, region)| region));
        }
        let mut cells = vec![tuple(agent.position, &[]), format!("({shots}, 1, 2)"), npc_list(&mut npcs, &mut agent)];
        let robot_tuples =
            robots.iter().map(|&(floor, region)| tuple(patch_on(school, region, floor).point(0.5, 0.5), &[true]));
        cells.extend(betas.map(|_| format!("[{}]", joined(robot_tuples, ", "))));
        lines.push((frame as f64 * STEP_S, cells));

        let multiplier = |process: usize| {
            agent.traits[process] * (betas.unwrap_or_default()[process] * smoke.at(agent.region)).exp() * STEP_S
        };
        let [leaving, firing, hitting] = [0, 1, 2].map(multiplier);
        let (region, room) = (agent.region, &school.rooms[agent.region.index()]);
        shots += Poisson::new(firing * if room.people > 0 { 0.5 } else { 0.03 })
            .map_or(0.0, |poisson| agent.rng.sample(poisson)) as usize;
        npcs.iter_mut()
            .filter(|npc| npc.region == region && npc.alive)
            .for_each(|npc| npc.alive = agent.rng.random::<f64>() < (-0.025 * hitting).exp());
        agent.walk(leaving);
        if (frame + 1).is_multiple_of((ROBOT_STEP_S / STEP_S) as usize) {
            robots.iter_mut().for_each(|(floor, robot)| *robot = follow(school, *robot, *floor, agent.region));
        }
    }
    lines
}

fn patch_on(school: &School, region: Region, floor: usize) -> Patch {
    let patches = &school.rooms[region.index()].patches;
    *patches.iter().find(|patch| patch.floor == floor).unwrap_or(&patches[0])
}

fn follow(school: &School, robot: Region, floor: usize, goal: Region) -> Region {
    let may_enter = |region: &Region| {
        let info = school.building.info(*region);
        patch_on(school, *region, floor).floor == floor && !info.is(Group::Classroom) && !info.is(Group::Outdoor)
    };
    let places = [robot].into_iter().chain(school.building.neighbours(robot).iter().copied().filter(may_enter));
    places.min_by_key(|&place| school.building.hops(place, goal)).unwrap_or(robot)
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
        if npc.written.as_ref().is_none_or(|written| (written.0, written.1) != (npc.alive, visible)) {
            npc.written = Some((npc.alive, visible, tuple(npc.place, &[npc.alive, visible])));
        }
    }
    format!("[{}]", joined(npcs.iter().flat_map(|npc| &npc.written).map(|written| &written.2), ", "))
}

impl<'a> Agent<'a> {
    fn new(school: &'a School, mut rng: Rng) -> Self {
        let [pace, temper, aim]: [f64; 3] = std::array::from_fn(|_| rng.sample(StandardNormal));
        let traits = [0.3 * pace, 0.35 * temper, 0.25 * temper + 0.2 * aim].map(f64::exp);
        let start = Region(if rng.random_bool(0.5) { 0 } else { rng.random_range(0..school.rooms.len() as u16) });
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
        let (school, from) = (self.school, std::mem::replace(&mut self.region, region));
        self.visits[region.index()] += 1;
        let liking = |next: &Region| {
            let fading: f64 = if school.rooms[next.index()].people > 0 { 0.12 } else { 0.6 };
            fading.powi(self.visits[next.index()].min(3) as i32) * if *next == from { 0.15 } else { 1.0 }
        };
        self.next = school.building.neighbours(region).choose_weighted(&mut self.rng, liking).copied().unwrap_or(from);
        // A stairwell is entered on one floor and left on the floor of whatever comes next.
        let floor = |other: Region| school.rooms[other.index()].patches[0].floor;
        let (entry, exit) = (patch_on(school, region, floor(from)), patch_on(school, region, floor(self.next)));
        self.position = entry.nearest_to(self.position);
        let door = exit.nearest_to(patch_on(school, self.next, exit.floor).point(0.5, 0.5));
        self.waypoints = vec![door, entry.point(self.rng.random_range(0.3..0.7), self.rng.random_range(0.3..0.7))];
    }

    /// Walks on, or once at the door steps through it with a chance that `leaving` scales.
    fn walk(&mut self, leaving: f64) {
        let Some(&goal) = self.waypoints.last() else {
            let (room, first_visit) = (&self.school.rooms[self.region.index()], self.visits[self.region.index()] == 1);
            let usual_wait_s = 2.5 + room.people as f64 * if first_visit { 2.5 } else { 0.8 };
            if self.rng.random::<f64>() > (-leaving / usual_wait_s).exp() {
                self.enter(self.next);
            }
            return;
        };
        let distance = (goal[0] - self.position[0]).hypot(goal[1] - self.position[1]);
        let share = (WALKING_SPEED * STEP_S / distance).min(1.0);
        self.position = [0, 1, 2].map(|axis| self.position[axis] + share * (goal[axis] - self.position[axis]));
        self.position[2] = goal[2];
        if share == 1.0 {
            self.waypoints.pop();
        }
    }
}
