//! Reads the cells of a log that hold a running count, or a list of NPCs or robots.

use std::borrow::Cow;
use std::rc::Rc;

use super::frames::region_at;
use super::sample::{Crowd, LoggedNpc, LoggedRobot};
use crate::building::Locator;
use crate::config::UpAxis;
use crate::error::Problem;
use crate::ingest::sheet::{Column, SheetCell, StreamedRow};
use crate::ingest::tuple::{TupleList, parse_tuple};
use crate::limits;

/// A number of this size or more is not taken for a count of shots or victims.
const COUNT_LIMIT: f64 = 1e7;

/// Reads a running count of `what`, which must not be less than the `previous` row's.
///
/// The cell holds a bare number, or a tuple of counters of which the first is taken.
pub fn read_running_count(
    row: &StreamedRow,
    column: &Column,
    what: &str,
    previous: usize,
) -> Result<usize, Problem> {
    let Some(cell) = row.get(column) else {
        return Err(row.problem(column, format!("the count of {what} is missing")));
    };

    let number = match column.decimal_mark.whole_number_in(&cell) {
        Some(whole) => Some(whole as f64),
        None => first_of_tuple(&cell.text()),
    };
    let count = match number {
        Some(number) if number.fract() == 0.0 && (0.0..COUNT_LIMIT).contains(&number) => {
            number as usize
        }
        _ => return Err(row.expected(column, &format!("a count of {what}"))),
    };

    check_never_falls(what, previous, count).map_err(|cause| row.problem(column, cause))?;
    Ok(count)
}

fn first_of_tuple(text: &str) -> Option<f64> {
    let mut values = Vec::new();
    parse_tuple(text, &mut values).ok()?;
    values.first().copied()
}

/// Fails if a running count of `what` is less than it was in the row before.
pub fn check_never_falls(what: &str, previous: usize, current: usize) -> Result<(), String> {
    if current < previous {
        return Err(format!(
            "the counter of {what} resets, from {previous} to {current}; it must never fall"
        ));
    }
    Ok(())
}

/// Fails if there are more robots than the limit.
pub fn check_robot_count(robots: usize) -> Result<(), String> {
    if robots > limits::ROBOTS {
        return Err(format!("more robots than the limit of {}", limits::ROBOTS));
    }
    Ok(())
}

/// The text of a cell that should hold a list, or `None` if the value is missing.
#[inline]
fn list_text<'r>(
    row: &StreamedRow<'r, '_>,
    column: &Column,
) -> Result<Option<Cow<'r, str>>, Problem> {
    match row.non_missing(column) {
        None => Ok(None),
        Some(SheetCell::Text(text)) => Ok(Some(text)),
        Some(_) => Err(row.expected(column, "a list of tuples")),
    }
}

/// Reads one participant's lists of NPCs, `[(x, y, z, alive, visible), ...]`, from row to row.
///
/// Most NPCs stand still, so only a tuple whose text has changed is parsed again.
#[derive(Default)]
pub struct NpcListReader {
    tuples: TupleList,
    /// The NPCs as of the latest row.
    npcs: Vec<LoggedNpc>,
    /// The summary of `npcs`.
    crowd: Rc<Crowd>,
    /// Room for one tuple's numbers, kept to save an allocation.
    numbers: Vec<f64>,
}

impl NpcListReader {
    /// Reads the next row's list. If no NPC has changed its region or its flags, the result shares
    /// the allocation of the one before.
    pub fn read(
        &mut self,
        row: &StreamedRow,
        column: &Column,
        up: UpAxis,
        locator: &Locator,
    ) -> Result<Rc<Crowd>, Problem> {
        let Some(text) = list_text(row, column)? else {
            return Err(row.problem(column, "the list of NPCs is missing"));
        };
        self.update(&text, up, locator)
            .map_err(|cause| row.problem(column, cause))?;
        Ok(Rc::clone(&self.crowd))
    }

    fn update(&mut self, text: &str, up: UpAxis, locator: &Locator) -> Result<(), String> {
        self.tuples.update(text)?;

        let old_count = self.npcs.len();
        let new_count = self.tuples.len();
        if new_count < old_count {
            return Err(format!(
                "the list shrinks from {old_count} to {new_count} NPCs, \
                 so victims cannot be counted"
            ));
        }
        self.npcs.resize(new_count, LoggedNpc::default());

        let mut has_changed = new_count > old_count;
        for (index, tuple) in self.tuples.changed() {
            parse_tuple(tuple, &mut self.numbers)?;
            let [x, y, z, alive @ (0.0 | 1.0), visible @ (0.0 | 1.0)] = self.numbers[..] else {
                return Err(format!(
                    "NPC {}: expected (x, y, z, alive, visible) with flags of 0 or 1",
                    index + 1
                ));
            };

            let position = up.position([x, y, z]);
            let npc = LoggedNpc {
                region: position.and_then(|position| region_at(position, locator)),
                alive: alive == 1.0,
                visible: visible == 1.0,
            };
            has_changed |= self.npcs[index] != npc;
            self.npcs[index] = npc;
        }

        if has_changed {
            self.crowd = Rc::new(Crowd::from_npcs(&self.npcs));
        }
        Ok(())
    }
}

/// Reads one participant's lists of robots, `[(x, y, z, sees), ...]`, from row to row.
///
/// Only a tuple whose text has changed is parsed again.
#[derive(Default)]
pub struct RobotListReader {
    tuples: TupleList,
    /// The robots as of the latest row, with `None` for one whose position is missing.
    robots: Vec<Option<LoggedRobot>>,
    /// Room for one tuple's numbers, kept to save an allocation.
    numbers: Vec<f64>,
}

impl RobotListReader {
    /// Reads the next row's list, and returns the robots that have a position.
    /// A missing value is an empty list.
    pub fn read(
        &mut self,
        row: &StreamedRow,
        column: &Column,
        up: UpAxis,
    ) -> Result<Vec<LoggedRobot>, Problem> {
        let text = list_text(row, column)?;
        self.update(text.as_deref().unwrap_or("[]"), up)
            .map_err(|cause| row.problem(column, cause))?;
        Ok(self.robots.iter().flatten().copied().collect())
    }

    fn update(&mut self, text: &str, up: UpAxis) -> Result<(), String> {
        self.tuples.update(text)?;
        check_robot_count(self.tuples.len())?;
        self.robots.resize(self.tuples.len(), None);

        for (number, tuple) in self.tuples.changed() {
            parse_tuple(tuple, &mut self.numbers)?;
            let (coordinates, sees) = match self.numbers[..] {
                [x, y, z, flag @ (0.0 | 1.0)] => ([x, y, z], Some(flag == 1.0)),
                // A fourth number that is neither 0 nor 1 is not taken for the flag.
                [x, y, z] | [x, y, z, _] => ([x, y, z], None),
                _ => {
                    return Err(format!(
                        "expected (x, y, z, flag) for a robot, found {} numbers",
                        self.numbers.len()
                    ));
                }
            };

            self.robots[number] = up.position(coordinates).map(|position| LoggedRobot {
                number,
                position,
                sees,
            });
        }
        Ok(())
    }
}
