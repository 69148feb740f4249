//! Records to table rows and back.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Episode, Frame, RobotFix, Study, TraceStep, Visit};
use crate::building::{Building, FloorPlan, Grid, Point, Region, RegionId, RegionInfo};
use crate::config::Settings;
use crate::error::{Error, Result};
use crate::tables::{
    CROSSINGS, EPISODES, EVENTS, EpisodeRow, EventRow, FLOOR_PLAN, FRAMES, FrameRow, POSITIONS,
    PlanRow, PositionRow, REGIONS, RegionRow, Store, TRACE_REGIONS, TRACES, TraceRow,
};

pub fn building_rows(site: &str, building: &Building) -> Vec<RegionRow> {
    let row = |region| {
        let info = building.info(region);
        let [
            is_outside,
            is_entrance,
            is_stair,
            is_hallway,
            is_classroom,
            is_common,
        ] = info.kinds;
        RegionRow {
            site: site.into(),
            region: info.id,
            name: info.name.clone(),
            group: info.group().name().into(),
            neighbours: info.neighbours.clone(),
            area: info.area,
            cells: info.cells,
            floor: info.floor + 1,
            centroid_row: info.centroid[0],
            centroid_column: info.centroid[1],
            robot_zones: crate::text::joined(info.zones.iter().map(|zone| zone + 1), " "),
            is_outside,
            is_entrance,
            is_stair,
            is_hallway,
            is_classroom,
            is_common,
        }
    };
    building.regions().map(row).collect()
}

pub fn building_from_rows<'a>(rows: impl IntoIterator<Item = &'a RegionRow>) -> Building {
    let info = |row: &RegionRow| RegionInfo {
        id: row.region,
        name: row.name.clone(),
        kinds: [
            row.is_outside,
            row.is_entrance,
            row.is_stair,
            row.is_hallway,
            row.is_classroom,
            row.is_common,
        ],
        area: row.area,
        centroid: [row.centroid_row, row.centroid_column],
        floor: row.floor.saturating_sub(1),
        cells: row.cells,
        zones: row
            .robot_zones
            .split(' ')
            .filter_map(|zone| zone.parse::<usize>().ok()?.checked_sub(1))
            .collect(),
        neighbours: row.neighbours.clone(),
    };
    Building::new(rows.into_iter().map(info).collect())
}

impl Building {
    /// The region that a derived table names.
    pub(crate) fn stored_region(&self, id: RegionId) -> Result<Region> {
        self.region(id).ok_or_else(|| {
            Error::Other(format!(
                "the derived tables disagree about region {id}; run `pipeline run`"
            ))
        })
    }

    pub(crate) fn stored_regions(&self, ids: &[RegionId]) -> Result<Vec<Region>> {
        ids.iter().map(|&id| self.stored_region(id)).collect()
    }

    pub(crate) fn ids(&self, regions: &[Region]) -> Vec<RegionId> {
        regions.iter().map(|&region| self.id(region)).collect()
    }
}

pub fn load_building(store: &Store) -> Result<Building> {
    let mut building = building_from_rows(&store.read(&REGIONS)?);
    for row in store.read(&CROSSINGS)? {
        let [from, through, to] =
            [row.from_region, row.through, row.to_region].map(|id| building.stored_region(id));
        building.set_crossing([from?, through?, to?], row.cells);
    }
    Ok(building)
}

fn load_grids(store: &Store) -> Result<Vec<Grid>> {
    let runs = store.read(&FLOOR_PLAN)?;
    let most = |of: fn(&PlanRow) -> usize| runs.iter().map(of).max().unwrap_or(1);
    let rows = most(|run| run.row + 1);
    let columns = most(|run| run.column + run.length);
    let mut grids = vec![
        Grid {
            rows,
            columns,
            ids: vec![None; rows * columns]
        };
        most(|run| run.floor)
    ];
    for run in &runs {
        grids[run.floor.saturating_sub(1)].ids[run.row * columns + run.column..][..run.length]
            .fill(Some(run.region));
    }
    Ok(grids)
}

impl Frame {
    pub fn to_row(&self, cohort: &str, participant: &str, building: &Building) -> FrameRow {
        FrameRow {
            cohort: cohort.into(),
            participant: participant.into(),
            time_s: self.time_s,
            region: self.region.map(|region| building.id(region)),
            shots: self.shots,
            victims: self.victims,
            robots: building.ids(&self.robots),
            living_in: building.ids(&self.living_in),
            visible_in: building.ids(&self.visible_in),
            victims_in: building.ids(&self.victims_in),
        }
    }

    fn from_row(row: &FrameRow, building: &Building) -> Result<Self> {
        Ok(Self {
            time_s: row.time_s,
            region: row
                .region
                .map(|id| building.stored_region(id))
                .transpose()?,
            shots: row.shots,
            victims: row.victims,
            robots: building.stored_regions(&row.robots)?,
            living_in: building.stored_regions(&row.living_in)?,
            visible_in: building.stored_regions(&row.visible_in)?,
            victims_in: building.stored_regions(&row.victims_in)?,
            point: None,
            fixes: Vec::new(),
        })
    }
}

/// Each log's frames, by cohort and participant.
pub fn load_frames(
    store: &Store,
    building: &Building,
) -> Result<BTreeMap<(String, String), Vec<Frame>>> {
    let mut logs: BTreeMap<_, Vec<Frame>> = BTreeMap::new();
    store.for_each_batch(&FRAMES, |rows| {
        for log in rows.chunk_by(|a, b| a.participant == b.participant && a.cohort == b.cohort) {
            let frames = logs
                .entry((log[0].cohort.clone(), log[0].participant.clone()))
                .or_default();
            for row in log {
                frames.push(Frame::from_row(row, building)?);
            }
        }
        Ok(())
    })?;
    store.for_each_batch_if_any(&POSITIONS, |rows| {
        for log in rows.chunk_by(|a, b| a.participant == b.participant && a.cohort == b.cohort) {
            let frames = logs
                .entry((log[0].cohort.clone(), log[0].participant.clone()))
                .or_default();
            for row in log {
                let frame = frames
                    .get_mut(row.frame)
                    .ok_or_else(|| store.damaged(&POSITIONS.file(), "does not match the frames"))?;
                let point = Point {
                    x: row.x,
                    y: row.y,
                    floor: row.floor.saturating_sub(1),
                };
                match row.robot {
                    None => frame.point = Some(point),
                    Some(number) => frame.fixes.push(RobotFix {
                        robot: number.saturating_sub(1),
                        point,
                        sees: row.sees,
                    }),
                }
            }
        }
        Ok(())
    })?;
    Ok(logs)
}

/// The table counts floors and robots from 1, as the region table does.
pub fn position_rows(cohort: &str, participant: &str, frames: &[Frame]) -> Vec<PositionRow> {
    let mut rows = Vec::new();
    for (number, frame) in frames.iter().enumerate() {
        let own = frame.point.map(|point| (None, point, None));
        let robots = frame
            .fixes
            .iter()
            .map(|fix| (Some(fix.robot + 1), fix.point, fix.sees));
        for (robot, Point { x, y, floor }, sees) in own.into_iter().chain(robots) {
            let cohort = cohort.into();
            let participant = participant.into();
            rows.push(PositionRow {
                cohort,
                participant,
                frame: number,
                time_s: frame.time_s,
                robot,
                x,
                y,
                floor: floor + 1,
                sees,
            });
        }
    }
    rows
}

impl Episode {
    pub fn event_rows<'a>(&'a self, building: &'a Building) -> impl Iterator<Item = EventRow> + 'a {
        self.visits
            .iter()
            .enumerate()
            .map(|(index, visit)| EventRow {
                cohort: self.cohort.clone(),
                participant: self.participant.clone(),
                visit: index,
                region: building.id(visit.region),
                start_s: visit.start_s,
                dwell_s: visit.dwell_s,
                shots: visit.shots,
                victims: visit.victims,
                influence: visit.influence,
                bridged: visit.bridged,
                jump: visit.jump,
                censored: visit.censored,
                first_frame: visit.first_frame,
                closing_frame: visit.closing_frame,
            })
    }
}

impl Study {
    pub fn load(store: &Store, settings: &Settings) -> Result<Self> {
        let building = load_building(store)?;
        let mut frames = load_frames(store, &building)?;
        let mut events = store.read(&EVENTS)?.into_iter();
        let mut episodes = Vec::new();
        for row in store.read(&EPISODES)? {
            let visit = |event: EventRow| {
                let EventRow {
                    start_s,
                    dwell_s,
                    shots,
                    victims,
                    influence,
                    bridged,
                    jump,
                    censored,
                    ..
                } = event;
                let region = building.stored_region(event.region)?;
                let first_frame = event.first_frame;
                let closing_frame = event.closing_frame;
                Ok(Visit {
                    region,
                    start_s,
                    dwell_s,
                    shots,
                    victims,
                    influence,
                    bridged,
                    jump,
                    censored,
                    first_frame,
                    closing_frame,
                })
            };
            let visits: Vec<Visit> = events
                .by_ref()
                .take(row.visits)
                .map(visit)
                .collect::<Result<_>>()?;
            let frames = frames
                .remove(&(row.cohort.clone(), row.participant.clone()))
                .unwrap_or_default();
            if visits
                .last()
                .is_none_or(|last| last.closing_frame >= frames.len())
            {
                return Err(store.damaged(&EVENTS.file(), "does not match the frames"));
            }
            let EpisodeRow {
                cohort,
                participant,
                condition,
                batch,
                fold,
                people,
                ..
            } = row;
            episodes.push(Episode {
                cohort,
                participant,
                condition,
                batch,
                fold,
                people,
                frames,
                visits,
            });
        }
        let plan = FloorPlan::new(
            &building,
            &load_grids(store)?,
            settings.building.cell_size,
            settings.building.origin,
        );
        Ok(Self {
            plan: Arc::new(plan),
            reach: super::reach(&building, settings),
            building,
            episodes,
        })
    }
}

/// Each external trace by name, with its own building.
pub fn load_traces(store: &Store) -> Result<Vec<(String, Building, Vec<TraceStep>)>> {
    let regions = store.read(&TRACE_REGIONS)?;
    let trace = |rows: &[TraceRow]| {
        let building =
            building_from_rows(regions.iter().filter(|region| region.site == rows[0].site));
        let step = |row: &TraceRow| {
            let targets = building.stored_regions(&row.targets)?;
            let victims = building.stored_regions(&row.victims)?;
            Ok(TraceStep {
                region: building.stored_region(row.region)?,
                targets,
                victims,
            })
        };
        let steps = rows.iter().map(step).collect::<Result<_>>()?;
        Ok((rows[0].trace.clone(), building, steps))
    };
    store
        .read(&TRACES)?
        .chunk_by(|a, b| a.trace == b.trace)
        .map(trace)
        .collect()
}
