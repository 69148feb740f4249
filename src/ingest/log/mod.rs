//! One log file to checked, labelled frames.

use super::sheet::{Cell, Column, DecimalMark, Line, Records};
use super::tuple::{parse_tuple, split_list};
use crate::building::{Locator, Region};
use crate::config::LogColumns;
use crate::error::Problem;
use crate::limits;
use crate::study::{Frame, RobotFix};

/// A log's frames, and what the checks on a whole study need to know of it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Log {
    pub frames: Vec<Frame>,
    /// As the log has them, where it has any.
    pub positions: Vec<[f64; 3]>,
    /// The same for two exports of one episode, whatever their bytes and other columns.
    pub episode_digest: String,
    pub people: usize,
    pub on_plan_share: f64,
    pub repeated_frames: usize,
    pub missing_positions: usize,
    pub robots: usize,
    pub frames_without_robots: usize,
    /// The farthest that a robot got from where it began, in the log's units.
    pub robot_travel: f64,
}

/// No two people walk this many steps alike, and a second export that was cut short still has them.
const STEPS_THAT_IDENTIFY: usize = 100;
/// Nothing is recorded this fast; it bounds the frames in an influence window.
const SHORTEST_STEP_S: f64 = 1e-4;

pub fn read_log(file: &str, bytes: &[u8], names: &LogColumns, locator: &Locator) -> Result<Log, Problem> {
    let records = Records::read(file, bytes, &[&names.time, &names.position, &names.shots, &names.npcs])?
        .without_units(&[&names.time, &names.position]);
    let [time, position, shots, npcs] =
        [&names.time, &names.position, &names.shots, &names.npcs].map(|name| records.column(name));
    let (time, position, shots, npcs, robots) = (time?, position?, shots?, npcs?, records.optional(&names.robots)?);
    let used: Vec<&Column> = [&time, &position, &shots, &npcs].into_iter().chain(&robots).collect();

    let mut reader = Reader {
        locator,
        values: Vec::new(),
        npc_tuples: Vec::new(),
        robot_tuples: Vec::new(),
        npcs: Vec::new(),
        by_region: Vec::new(),
        robot_starts: Vec::new(),
    };
    let (mut log, mut walk, mut on_plan) = (Log::default(), Vec::<(Option<[i64; 3]>, [usize; 3])>::new(), 0);
    let mut previous: Option<&Line> = None;

    for line in records.lines(&used) {
        if previous.is_some_and(|before| used.iter().all(|column| before.get(column.index) == line.get(column.index))) {
            log.repeated_frames += 1;
            continue;
        }
        previous = Some(line);
        let fault = |column| {
            let records = &records;
            move |cause: String| records.problem(line, column, cause)
        };
        let mut frame = Frame { time_s: records.number(line, &time)?, ..Frame::default() };
        let mut place = None;
        match reader.position(line.get(position.index)).map_err(fault(&position))? {
            None => log.missing_positions += 1,
            Some(point) => {
                let (region, inside) = locator.locate(point);
                log.positions.push(point);
                (frame.region, frame.point) = (region, Some(locator.point(point)));
                on_plan += usize::from(inside && region.is_some());
                place = Some(point.map(|value| (value * 10.0).round() as i64));
            }
        }
        frame.shots = reader.counter(line.get(shots.index), shots.mark).map_err(fault(&shots))?;
        reader.npcs(line.get(npcs.index), &mut frame).map_err(fault(&npcs))?;
        log.people = log.people.max(reader.npcs.len());
        if let Some(robots) = &robots {
            reader.robots(line.get(robots.index), &mut frame, &mut log).map_err(fault(robots))?;
        }
        if let (Some(first), Some(before)) = (log.frames.first(), log.frames.last()) {
            check_time(first.time_s, before.time_s, frame.time_s).map_err(fault(&time))?;
            check_counter("shots", before.shots, frame.shots).map_err(fault(&shots))?;
            check_counter("victims", before.victims, frame.victims).map_err(fault(&npcs))?;
        }
        let is_step = place.is_some() && walk.last().is_none_or(|(before, _)| *before != place);
        if is_step && walk.len() < STEPS_THAT_IDENTIFY {
            let tenths = (10.0 * (frame.time_s - log.frames.first().unwrap_or(&frame).time_s)).round() as usize;
            walk.push((place, [tenths, frame.shots, frame.victims]));
        }
        log.frames.push(frame);
    }

    let [first, .., last] = &log.frames[..] else {
        return Err(Problem::new(file, "has fewer than two frames"));
    };
    // A short walk does not identify anyone, so the rest of the episode must then match too.
    let rest = (walk.len() < STEPS_THAT_IDENTIFY).then(|| {
        let course = log.frames.iter().map(|frame| (frame.region, frame.shots, frame.victims));
        (course.collect::<Vec<_>>(), ((last.time_s - first.time_s) * 10.0).round())
    });
    log.episode_digest = crate::tables::hash(format!("{walk:?} {rest:?}").as_bytes());
    log.on_plan_share = on_plan as f64 / log.frames.len() as f64;
    Ok(log)
}

fn check_time(first: f64, before: f64, now: f64) -> Result<(), String> {
    if now < before {
        Err(format!("time runs backwards, from {before} to {now} s"))
    } else if now - before < SHORTEST_STEP_S {
        Err(format!("two different frames have the time {now} s"))
    } else if now - first > limits::LOG_SECONDS {
        Err(format!("the log is longer than the limit of {} s; time must be in seconds", limits::LOG_SECONDS))
    } else {
        Ok(())
    }
}

fn check_counter(what: &str, before: usize, now: usize) -> Result<(), String> {
    if now < before {
        Err(format!("the counter of {what} resets, from {before} to {now}; it must never fall"))
    } else {
        Ok(())
    }
}

#[derive(Clone, Copy, Default)]
struct Npc<'a> {
    text: &'a str,
    region: Option<Region>,
    alive: bool,
    visible: bool,
}

struct Reader<'a> {
    locator: &'a Locator,
    values: Vec<f64>,
    npc_tuples: Vec<&'a str>,
    robot_tuples: Vec<&'a str>,
    /// As of the frame before. Most NPCs stand still, and only those whose text has changed are parsed again.
    npcs: Vec<Npc<'a>>,
    /// The NPCs that are in a region, as `(region, number)` in order.
    by_region: Vec<(Region, usize)>,
    robot_starts: Vec<Option<[f64; 3]>>,
}

/// The text of a cell, unless it is blank or one of the words that tools write for a blank.
fn filled(cell: Option<&Cell>) -> Result<Option<&str>, String> {
    match cell {
        Some(Cell::Number(number)) if !number.is_nan() => {
            Err(format!("expected a tuple in brackets, found `{number}`"))
        }
        Some(Cell::Text(text))
            if !["nan", "na", "n/a", "#n/a", "none", "null"].iter().any(|word| text.eq_ignore_ascii_case(word)) =>
        {
            Ok(Some(text))
        }
        _ => Ok(None),
    }
}

fn known(point: [f64; 3]) -> Option<[f64; 3]> {
    point.iter().all(|value| value.is_finite()).then_some(point)
}

impl<'a> Reader<'a> {
    fn position(&mut self, cell: Option<&Cell>) -> Result<Option<[f64; 3]>, String> {
        let Some(text) = filled(cell)? else { return Ok(None) };
        parse_tuple(text, &mut self.values)?;
        match self.values[..] {
            [] => Ok(None),
            [x, y, z] => Ok(known([x, y, z])),
            _ => Err(format!("expected (x, y, z), found {} numbers", self.values.len())),
        }
    }

    /// A bare count, or the first of a tuple of counters.
    fn counter(&mut self, cell: Option<&Cell>, mark: DecimalMark) -> Result<usize, String> {
        let cell = cell.ok_or("the count of shots is missing")?;
        let count = match mark.whole_in(cell) {
            Some(count) => count as f64,
            None => parse_tuple(&cell.text(), &mut self.values)
                .map(|()| self.values.first().copied().unwrap_or(f64::NAN))?,
        };
        let is_count = count.fract() == 0.0 && (0.0..1e7).contains(&count);
        if is_count { Ok(count as usize) } else { Err(format!("expected a count of shots, found {count}")) }
    }

    fn npcs(&mut self, cell: Option<&'a Cell>, frame: &mut Frame) -> Result<(), String> {
        split_list(filled(cell)?.ok_or("the list of NPCs is missing")?, &mut self.npc_tuples)?;
        if self.npc_tuples.len() < self.npcs.len() {
            return Err(format!(
                "the list shrinks from {} to {} NPCs, so victims cannot be counted",
                self.npcs.len(),
                self.npc_tuples.len()
            ));
        }
        self.npcs.resize(self.npc_tuples.len(), Npc::default());
        let mut moved = false;
        for (index, (npc, &text)) in self.npcs.iter_mut().zip(&self.npc_tuples).enumerate() {
            if !std::ptr::eq(npc.text, text) {
                parse_tuple(text, &mut self.values)?;
                let [x, y, z, alive @ (0.0 | 1.0), visible @ (0.0 | 1.0)] = self.values[..] else {
                    return Err(format!("NPC {}: expected (x, y, z, alive, visible) with flags of 0 or 1", index + 1));
                };
                let region = known([x, y, z]).and_then(|point| self.locator.locate(point).0);
                moved |= region != npc.region;
                *npc = Npc { text, region, alive: alive == 1.0, visible: visible == 1.0 };
            }
        }
        frame.victims = self.npcs.iter().filter(|npc| !npc.alive).count();
        let npcs = &self.npcs;
        if moved {
            self.by_region =
                crate::study::distinct(npcs.iter().zip(0..).filter_map(|(npc, index)| Some((npc.region?, index))));
        }
        for present in self.by_region.chunk_by(|a, b| a.0 == b.0) {
            let any = |wanted: fn(&Npc) -> bool| {
                present.iter().any(|&(_, index)| wanted(&npcs[index])).then_some(present[0].0)
            };
            frame.living_in.extend(any(|npc| npc.alive));
            frame.visible_in.extend(any(|npc| npc.alive && npc.visible));
            frame.victims_in.extend(any(|npc| !npc.alive));
        }
        Ok(())
    }

    fn robots(&mut self, cell: Option<&'a Cell>, frame: &mut Frame, log: &mut Log) -> Result<(), String> {
        split_list(filled(cell)?.unwrap_or("[]"), &mut self.robot_tuples)?;
        if self.robot_tuples.len() > limits::ROBOTS {
            return Err(format!("more robots than the limit of {}", limits::ROBOTS));
        }
        self.robot_starts.resize(self.robot_starts.len().max(self.robot_tuples.len()), None);
        let mut placed = 0;
        for (robot, (text, start)) in self.robot_tuples.iter().zip(&mut self.robot_starts).enumerate() {
            parse_tuple(text, &mut self.values)?;
            let ([x, y, z] | [x, y, z, _]) = self.values[..] else {
                return Err(format!("expected (x, y, z, flag) for a robot, found {} numbers", self.values.len()));
            };
            let Some(point) = known([x, y, z]) else { continue };
            let [start_x, start_y, _] = *start.get_or_insert(point);
            log.robot_travel = log.robot_travel.max((x - start_x).hypot(y - start_y));
            frame.robots.extend(self.locator.locate(point).0);
            let sees = match self.values[..] {
                [_, _, _, flag @ (0.0 | 1.0)] => Some(flag == 1.0),
                _ => None,
            };
            frame.fixes.push(RobotFix { robot, point: self.locator.point(point), sees });
            placed += 1;
        }
        log.robots = log.robots.max(placed);
        log.frames_without_robots += usize::from(placed == 0);
        Ok(())
    }
}
