//! Robots and NPCs that have rows of their own: in a file each, in one long table, or among the log's rows.

use std::rc::Rc;

use super::Reading;
use super::companions::for_each_row;
use super::position::{Position, PositionColumns};
use super::sample::{Crowd, Npc, Robot};
use super::timed::{ByName, Timed, too_many};
use super::track::Track;
use crate::config::TrackedObjects;
use crate::error::Problem;
use crate::ingest::listing::Companion;
use crate::ingest::sheet::Column;
use crate::limits;

#[derive(Debug, Clone, Copy, PartialEq)]
struct Pose {
    position: Option<Position>,
    sees: Option<bool>,
    alive: bool,
    visible: bool,
}

/// One robot or NPC in one episode.
#[derive(Default)]
pub struct Object {
    /// Its value in the `object` column, or else its file's name without the ending.
    pub name: String,
    /// Each holds from its frame until the next.
    poses: Vec<(usize, Pose)>,
    latest_s: Option<f64>,
    /// The frame from which it is a victim.
    pub hit_at: Option<usize>,
}

impl Object {
    /// Of the rows that fall before one frame, the last stands. A glimpse between frames is kept for the next.
    fn record(&mut self, frame: usize, pose: Pose) {
        match &mut self.poses[..] {
            [.., (_, before), (last_frame, last)] if *last_frame == frame => {
                *last = Pose {
                    visible: pose.visible || (last.visible && !before.visible),
                    ..pose
                }
            }
            [(last_frame, last)] if *last_frame == frame => *last = pose,
            _ => self.poses.push((frame, pose)),
        }
    }

    fn at(&self, frame: usize) -> Option<Pose> {
        Some(
            self.poses[..self.poses.partition_point(|(from, _)| *from <= frame)]
                .last()?
                .1,
        )
    }
}

/// For each track, its objects in the order of their files and names.
pub fn read(
    files: &[Companion],
    wanted: &TrackedObjects,
    tracks: &[Track],
    reading: &Reading,
) -> Result<Vec<Vec<Object>>, Problem> {
    let mut all: Vec<Vec<Object>> = tracks.iter().map(|_| Vec::new()).collect();
    for file in files {
        for (own, more) in all
            .iter_mut()
            .zip(read_file(file, wanted, tracks, reading)?)
        {
            own.extend(more);
        }
    }
    Ok(all)
}

fn read_file(
    file: &Companion,
    wanted: &TrackedObjects,
    tracks: &[Track],
    reading: &Reading,
) -> Result<Vec<Vec<Object>>, Problem> {
    let logs = &reading.settings.logs;
    let position = wanted.position.as_ref().unwrap_or(&logs.columns.position);
    let optional = [&wanted.object, &wanted.sees, &wanted.alive, &wanted.visible];
    let values = position
        .iter()
        .chain(optional.into_iter().flatten().map(String::as_str))
        .collect();
    let table = Timed::open(
        (reading.open)(&file.path),
        reading.keys(
            file,
            &wanted.time,
            &wanted.participant,
            &wanted.rows,
            values,
        ),
        logs,
    )?;
    let start = &table.stream.start;
    let [name, sees, alive, visible] =
        optional.map(|name| name.as_ref().map(|name| start.column(name)).transpose());
    let name = name?;
    let sees = sees?;
    let alive = alive?;
    let visible = visible?;
    let mut position = PositionColumns::new(start, position, logs.up)?;
    let used: Vec<Column> = position
        .columns
        .iter()
        .chain([&name, &sees, &alive, &visible].into_iter().flatten())
        .cloned()
        .collect();
    let mut objects: Vec<ByName<Object>> = tracks.iter().map(|_| ByName::default()).collect();
    let time_column = &table.clock.column;
    let stem = file.stem();
    for_each_row(
        file,
        &table,
        &used.iter().collect::<Vec<_>>(),
        tracks,
        |row, owner, time| {
            let label = name
                .as_ref()
                .map(|column| {
                    row.get(column)
                        .ok_or_else(|| row.expected(column, "a name"))
                })
                .transpose()?;
            let object = objects[owner].entry(
                &label.as_ref().map_or(stem.into(), |cell| cell.text()),
                Object::default,
            );
            let object = object.ok_or_else(|| row.problem(time_column, too_many("objects")))?;
            let track = &tracks[owner];
            let flag = |column: &Option<Column>| {
                column.as_ref().map_or(Ok(None), |column| row.flag(column))
            };
            let pose = Pose {
                position: position.read(row)?,
                sees: flag(&sees)?,
                alive: flag(&alive)?.unwrap_or(object.hit_at.is_none()),
                visible: flag(&visible)?.unwrap_or(false),
            };
            let time_s = time.since(track.start);
            if object
                .latest_s
                .replace(time_s)
                .is_some_and(|before| time_s < before)
            {
                return Err(row.problem(
                time_column,
                "time runs backwards; if the table holds several objects, name its `object` column",
            ));
            }
            let frame = track.frame_at(time);
            if frame < track.samples.len() {
                match &alive {
                    Some(column) if pose.alive && object.hit_at.is_some() => {
                        return Err(row.problem(column, "a victim is alive again"));
                    }
                    _ if !pose.alive => drop(object.hit_at.get_or_insert(frame)),
                    _ => {}
                }
                object.record(frame, pose);
            }
            Ok(())
        },
    )?;
    let in_order = |objects: ByName<Object>| {
        let mut objects: Vec<Object> = objects
            .items
            .into_iter()
            .map(|(name, object)| Object { name, ..object })
            .collect();
        objects.sort_by(|a, b| (a.name.len(), &a.name).cmp(&(b.name.len(), &b.name)));
        objects
    };
    Ok(objects.into_iter().map(in_order).collect())
}

pub fn add_robots(track: &mut Track, robots: &[Object]) -> Result<(), String> {
    if robots.len() > limits::ROBOTS {
        return Err(format!("more robots than the limit of {}", limits::ROBOTS));
    }
    for (frame, sample) in track.samples.iter_mut().enumerate() {
        for (number, robot) in robots.iter().enumerate() {
            if let Some(Pose {
                position: Some(position),
                sees,
                ..
            }) = robot.at(frame)
            {
                sample.state.robots.push(Robot {
                    number,
                    position,
                    sees,
                });
            }
        }
    }
    Ok(())
}

/// With `counts_victims`, the NPCs give the running count of victims too.
pub fn add_npcs(track: &mut Track, objects: &[Object], counts_victims: bool, reading: &Reading) {
    let mut npcs = Vec::new();
    for (frame, sample) in track.samples.iter_mut().enumerate() {
        npcs.clear();
        for object in objects {
            let pose = object.at(frame);
            let alive = object.hit_at.is_none_or(|hit| frame < hit);
            let region = pose.and_then(|pose| reading.locator.locate(pose.position?).0);
            npcs.push(Npc {
                region,
                alive,
                visible: pose.is_some_and(|pose| pose.visible),
            });
        }
        let crowd = Crowd::of(&npcs);
        if counts_victims {
            sample.state.victims = crowd.victims;
        }
        sample.state.crowd = Some(Rc::new(crowd));
    }
    track.people = objects.len();
}
