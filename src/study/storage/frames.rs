//! Frames to and from two tables: `frames` has their regions and counts, and `positions` has the
//! coordinates of the participant and the robots.

use std::collections::BTreeMap;

use crate::building::{Building, Point};
use crate::error::Result;
use crate::study::{Frame, RobotFix};
use crate::tables::{FRAMES, FrameRow, POSITIONS, PositionRow, Store};

/// Each log's frames, by its cohort and participant.
type FramesByLog = BTreeMap<(String, String), Vec<Frame>>;

impl Frame {
    /// The frame's row in the table `frames`, which leaves out the positions.
    pub fn to_row(&self, cohort: &str, participant: &str, building: &Building) -> FrameRow {
        FrameRow {
            cohort: cohort.into(),
            participant: participant.into(),
            time_s: self.time_s,
            region: self.region.map(|region| building.id(region)),
            shots: self.shots,
            victims: self.victims,
            robots: building.ids(&self.robot_regions),
            living_in: building.ids(&self.living_in),
            visible_in: building.ids(&self.visible_in),
            victims_in: building.ids(&self.victims_in),
        }
    }

    /// The frame of a row, as yet without positions.
    fn from_row(row: &FrameRow, building: &Building) -> Result<Self> {
        let region = match row.region {
            Some(id) => Some(building.stored_region(id)?),
            None => None,
        };

        Ok(Self {
            time_s: row.time_s,
            region,
            shots: row.shots,
            victims: row.victims,
            robot_regions: building.stored_regions(&row.robots)?,
            living_in: building.stored_regions(&row.living_in)?,
            visible_in: building.stored_regions(&row.visible_in)?,
            victims_in: building.stored_regions(&row.victims_in)?,
            point: None,
            robot_fixes: Vec::new(),
        })
    }

    /// Takes the position of a robot from a row, or the participant's if the row names no robot.
    fn add_position(&mut self, row: &PositionRow) {
        let point = Point {
            x: row.x,
            y: row.y,
            floor: row.floor.saturating_sub(1),
        };

        match row.robot {
            None => self.point = Some(point),
            Some(number) => self.robot_fixes.push(RobotFix {
                robot: number.saturating_sub(1),
                point,
                sees: row.sees,
            }),
        }
    }
}

/// One log's rows in the table `positions`: for each frame the participant, then the robots.
pub fn position_rows(cohort: &str, participant: &str, frames: &[Frame]) -> Vec<PositionRow> {
    let mut rows = Vec::new();
    for (index, frame) in frames.iter().enumerate() {
        let row_at = |point: Point| PositionRow {
            cohort: cohort.into(),
            participant: participant.into(),
            frame: index,
            time_s: frame.time_s,
            robot: None,
            x: point.x,
            y: point.y,
            floor: point.floor + 1,
            sees: None,
        };

        if let Some(point) = frame.point {
            rows.push(row_at(point));
        }
        for fix in &frame.robot_fixes {
            rows.push(PositionRow {
                robot: Some(fix.robot + 1),
                sees: fix.sees,
                ..row_at(fix.point)
            });
        }
    }
    rows
}

/// Loads each log's frames, by its cohort and participant.
pub fn load_frames(store: &Store, building: &Building) -> Result<FramesByLog> {
    let mut logs = FramesByLog::new();

    store.for_each_batch(&FRAMES, |rows| {
        // A log's rows are consecutive, so the map is searched once for each run of them.
        for run in rows.chunk_by(|a, b| a.participant == b.participant && a.cohort == b.cohort) {
            let key = (run[0].cohort.clone(), run[0].participant.clone());
            let frames = logs.entry(key).or_default();
            for row in run {
                frames.push(Frame::from_row(row, building)?);
            }
        }
        Ok(())
    })?;

    add_positions(store, &mut logs)?;
    Ok(logs)
}

/// Fills in the frames' positions, if the derived folder has a table of them.
fn add_positions(store: &Store, logs: &mut FramesByLog) -> Result<()> {
    store.for_each_batch_if_any(&POSITIONS, |rows| {
        for run in rows.chunk_by(|a, b| a.participant == b.participant && a.cohort == b.cohort) {
            let key = (run[0].cohort.clone(), run[0].participant.clone());
            let frames = logs.entry(key).or_default();

            for row in run {
                let Some(frame) = frames.get_mut(row.frame) else {
                    return Err(store.damaged(&POSITIONS.file(), "does not match the frames"));
                };
                frame.add_position(row);
            }
        }
        Ok(())
    })
}
