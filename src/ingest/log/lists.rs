//! The cells that hold a count, or a list of NPCs or robots.

use std::rc::Rc;

use super::sample::{Crowd, Npc, Robot};
use crate::building::Locator;
use crate::config::Up;
use crate::error::Problem;
use crate::ingest::sheet::{Cell, Column, StreamedRow};
use crate::ingest::tuple::{TupleList, parse_tuple};
use crate::limits;

/// A bare count, or the first of a tuple of counters. It must not be less than `before`.
pub fn counter(
    row: &StreamedRow,
    column: &Column,
    what: &str,
    before: usize,
) -> Result<usize, Problem> {
    let cell = row
        .get(column)
        .ok_or_else(|| row.problem(column, format!("the count of {what} is missing")))?;
    let first_of_tuple = || {
        let mut values = Vec::new();
        parse_tuple(&cell.text(), &mut values)
            .ok()
            .and(values.first().copied())
    };
    match column
        .mark
        .whole_in(&cell)
        .map(|count| count as f64)
        .or_else(first_of_tuple)
    {
        Some(count) if count.fract() == 0.0 && (0.0..1e7).contains(&count) => {
            never_falls(what, before, count as usize).map_err(|cause| row.problem(column, cause))
        }
        _ => Err(row.expected(column, &format!("a count of {what}"))),
    }
}

pub fn never_falls(what: &str, before: usize, now: usize) -> Result<usize, String> {
    if now < before {
        Err(format!(
            "the counter of {what} resets, from {before} to {now}; it must never fall"
        ))
    } else {
        Ok(now)
    }
}

/// One person's lists as of the row before. Most NPCs stand still, and only a tuple that has changed is parsed again.
#[derive(Default)]
pub struct Lists {
    values: Vec<f64>,
    npc_tuples: TupleList,
    npcs: Vec<Npc>,
    crowd: Rc<Crowd>,
    robot_tuples: TupleList,
    robots: Vec<Option<Robot>>,
}

impl Lists {
    pub fn npcs(
        &mut self,
        row: &StreamedRow,
        column: &Column,
        up: Up,
        locator: &Locator,
    ) -> Result<Rc<Crowd>, Problem> {
        let fault = |cause: String| row.problem(column, cause);
        match row.non_missing(column) {
            None => return Err(fault("the list of NPCs is missing".into())),
            Some(Cell::Text(text)) => self.npc_tuples.update(&text).map_err(fault)?,
            Some(_) => return Err(row.expected(column, "a list of tuples")),
        }
        let before = self.npcs.len();
        let now = self.npc_tuples.len();
        if now < before {
            return Err(fault(format!(
                "the list shrinks from {before} to {now} NPCs, so victims cannot be counted"
            )));
        }
        self.npcs.resize(now, Npc::default());
        let mut differs = now > before;
        for (index, text) in self.npc_tuples.changed() {
            parse_tuple(text, &mut self.values).map_err(fault)?;
            let [x, y, z, alive @ (0.0 | 1.0), visible @ (0.0 | 1.0)] = self.values[..] else {
                return Err(fault(format!(
                    "NPC {}: expected (x, y, z, alive, visible) with flags of 0 or 1",
                    index + 1
                )));
            };
            let region = up
                .position([x, y, z])
                .and_then(|position| locator.locate(position).0);
            let npc = Npc {
                region,
                alive: alive == 1.0,
                visible: visible == 1.0,
            };
            differs |= std::mem::replace(&mut self.npcs[index], npc) != npc;
        }
        if differs {
            self.crowd = Rc::new(Crowd::of(&self.npcs));
        }
        Ok(self.crowd.clone())
    }

    pub fn robots(
        &mut self,
        row: &StreamedRow,
        column: &Column,
        up: Up,
    ) -> Result<Vec<Robot>, Problem> {
        let fault = |cause: String| row.problem(column, cause);
        match row.non_missing(column) {
            None => self.robot_tuples.update("[]").map_err(fault)?,
            Some(Cell::Text(text)) => self.robot_tuples.update(&text).map_err(fault)?,
            Some(_) => return Err(row.expected(column, "a list of tuples")),
        }
        if self.robot_tuples.len() > limits::ROBOTS {
            return Err(fault(format!(
                "more robots than the limit of {}",
                limits::ROBOTS
            )));
        }
        self.robots.resize(self.robot_tuples.len(), None);
        for (number, text) in self.robot_tuples.changed() {
            parse_tuple(text, &mut self.values).map_err(fault)?;
            let (numbers, sees) = match self.values[..] {
                [x, y, z, flag @ (0.0 | 1.0)] => ([x, y, z], Some(flag == 1.0)),
                [x, y, z] | [x, y, z, _] => ([x, y, z], None),
                _ => {
                    return Err(fault(format!(
                        "expected (x, y, z, flag) for a robot, found {} numbers",
                        self.values.len()
                    )));
                }
            };
            self.robots[number] = up.position(numbers).map(|position| Robot {
                number,
                position,
                sees,
            });
        }
        Ok(self.robots.iter().flatten().copied().collect())
    }
}
