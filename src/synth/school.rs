//! An invented building: two floors, each a corridor with rooms on both sides.

use crate::building::{Building, Group, Region, RegionId, RegionInfo};
use crate::text::joined;

pub const CELL_SIZE: f64 = 3.0;
const FLOOR_Z: [f64; 2] = [4.0, 18.0];
const ROWS: usize = 30;
const BAY_COLUMNS: usize = 12;
/// The courtyard and the lobby come before the first bay.
const FIRST_BAY: usize = 12;

/// x, y and z, in the logs' units.
pub type Position = [f64; 3];

/// A rectangle of cells on one floor.
#[derive(Debug, Clone, Copy)]
pub struct Patch {
    pub floor: usize,
    rows: [usize; 2],
    columns: [usize; 2],
}

impl Patch {
    /// The point at these shares of its width and height, in the logs' units.
    pub fn point(&self, across: f64, down: f64) -> Position {
        let along = |[start, end]: [usize; 2], share: f64| {
            CELL_SIZE * (start as f64 + share * (end - 1 - start) as f64)
        };
        [
            along(self.columns, across),
            along(self.rows, down),
            FLOOR_Z[self.floor],
        ]
    }

    pub fn nearest_to(&self, [x, y, _]: Position) -> Position {
        let low = self.point(0.0, 0.0);
        let high = self.point(1.0, 1.0);
        [x.clamp(low[0], high[0]), y.clamp(low[1], high[1]), low[2]]
    }
}

pub struct Room {
    pub info: RegionInfo,
    /// A stairwell has one on each floor.
    pub patches: Vec<Patch>,
    pub people: usize,
}

pub struct School {
    pub building: Building,
    /// In the order of the building's regions.
    pub rooms: Vec<Room>,
    columns: usize,
}

impl School {
    /// `bays` is the length of each corridor, at least 2. The first and last have the stairs.
    pub fn new(bays: usize) -> Self {
        let mut rooms: Vec<Room> = Vec::new();
        let mut add =
            |id: i64, name: &str, kinds: &[Group], patch: Patch, people: usize, next_to: &[i64]| {
                let neighbours = next_to.iter().copied().map(RegionId);
                if let Some(stairs) = rooms.iter_mut().find(|room| room.info.id.0 == id) {
                    stairs.patches.push(patch);
                    return stairs.info.neighbours.extend(neighbours);
                }
                let name = format!("{name}_{id}");
                let kinds = std::array::from_fn(|kind| kinds.contains(&Group::ALL[kind]));
                let info = RegionInfo {
                    id: RegionId(id),
                    name,
                    kinds,
                    area: 0.0,
                    centroid: [0.0; 2],
                    floor: patch.floor,
                    cells: 1,
                    zones: vec![],
                    neighbours: neighbours.collect(),
                };
                rooms.push(Room {
                    info,
                    patches: vec![patch],
                    people,
                });
            };
        let hundred = 10_i64.pow((3 * bays).ilog10().max(1) + 1);
        add(
            0,
            "courtyard",
            &[Group::Outdoor],
            Patch {
                floor: 0,
                rows: [6, 24],
                columns: [0, 6],
            },
            2,
            &[],
        );
        add(
            3,
            "lobby",
            &[Group::Entrance, Group::Hallway],
            Patch {
                floor: 0,
                rows: [11, 19],
                columns: [6, FIRST_BAY],
            },
            1,
            &[0, hundred],
        );
        for (floor, bay) in (0..2).flat_map(|floor| (0..bays).map(move |bay| (floor, bay))) {
            let hall = hundred * (floor as i64 + 1) + 3 * bay as i64;
            let left = FIRST_BAY + bay * BAY_COLUMNS;
            let patch = |rows, inset: usize| Patch {
                floor,
                rows,
                columns: [left + inset, left + BAY_COLUMNS - inset],
            };
            add(
                hall,
                "hallway",
                &[Group::Hallway],
                patch([13, 17], 0),
                0,
                &[hall - 3][..bay.min(1)],
            );
            add(
                hall + 1,
                "classroom",
                &[Group::Classroom],
                patch([3, 13], 1),
                3 + (bay + floor) % 3,
                &[hall],
            );
            if bay == 0 || bay == bays - 1 {
                add(
                    if bay == 0 { 1 } else { 2 },
                    "stairs",
                    &[Group::Stairwell],
                    patch([17, 24], 3),
                    0,
                    &[hall],
                );
            } else {
                let (name, people) = if bay == 1 {
                    (["canteen", "library"][floor], 14 - 3 * floor)
                } else {
                    ("workshop", 2)
                };
                add(
                    hall + 2,
                    name,
                    &[Group::Common],
                    patch([17, 29], 1),
                    people,
                    &[hall],
                );
            }
        }
        rooms.sort_by_key(|room| room.info.id);
        // However long the building, a workbook's cell must hold the list of its people.
        rooms
            .iter_mut()
            .skip(60)
            .for_each(|room| room.people = room.people.min(usize::from(room.info.id.0 % 5 == 0)));
        Self {
            building: Building::new(rooms.iter().map(|room| room.info.clone()).collect()),
            rooms,
            columns: FIRST_BAY + bays * BAY_COLUMNS + 1,
        }
    }

    /// A region's rectangle on this floor, or else its first.
    pub fn patch_on(&self, region: Region, floor: usize) -> Patch {
        let patches = &self.rooms[region.index()].patches;
        *patches
            .iter()
            .find(|patch| patch.floor == floor)
            .unwrap_or(&patches[0])
    }

    /// The region table, as CSV. Robot 1 keeps to the lower floor and robot 2 to the upper; neither enters a classroom.
    pub fn region_table(&self) -> String {
        let row = |(region, room): (_, &Room)| {
            let info = self.building.info(region);
            let in_zone = |floor: usize| {
                u8::from(
                    !info.is(Group::Classroom)
                        && !info.is(Group::Outdoor)
                        && room.patches.iter().any(|patch| patch.floor == floor),
                )
            };
            let area: usize = room
                .patches
                .iter()
                .map(|p| (p.rows[1] - p.rows[0]) * (p.columns[1] - p.columns[0]))
                .sum();
            let neighbours = joined(&info.neighbours, ", ");
            let kinds = joined(info.kinds.map(u8::from), ",");
            format!(
                "{},1,{},{},{},\"{neighbours}\",{area},{kinds}\n",
                info.id,
                in_zone(0),
                in_zone(1),
                info.name
            )
        };
        let header = "node,access,R1,R2,location,connectivity,inside,is_outside,is_entrance,is_stair,is_hallway,is_classroom,is_common\n";
        [header.to_owned()]
            .into_iter()
            .chain(self.building.regions().zip(&self.rooms).map(row))
            .collect()
    }

    /// A floor's grid, as CSV, with −1 for walls.
    pub fn grid(&self, floor: usize) -> String {
        let mut ids = vec![vec![-1; self.columns]; ROWS];
        for room in &self.rooms {
            for patch in room.patches.iter().filter(|patch| patch.floor == floor) {
                ids[patch.rows[0]..patch.rows[1]]
                    .iter_mut()
                    .for_each(|row| row[patch.columns[0]..patch.columns[1]].fill(room.info.id.0));
            }
        }
        ids.iter().map(|row| joined(row, ",") + "\n").collect()
    }
}
