//! An invented building: two floors, each a corridor with rooms on both sides.
//!
//! The corridors are made of bays. Each bay has a stretch of hallway, a classroom on one side, and
//! stairs or a common room on the other. This is the lower floor of a building with four bays:
//!
//! ```text
//!                       | classroom | classroom | classroom | classroom |
//! | courtyard | lobby   |  hallway     hallway     hallway     hallway  |
//!                       |  stairs   |  canteen  | workshop  |  stairs   |
//! ```

use std::ops::Range;

use crate::building::{Building, Group, Region, RegionId, RegionInfo};
use crate::text::joined;

pub const FLOORS: usize = 2;
/// The height of each floor, in the logs' units.
const FLOOR_Z: [f64; FLOORS] = [4.0, 18.0];
/// The side of a cell of the grid, in the logs' units.
const CELL_SIZE: f64 = 3.0;

const GRID_ROWS: usize = 30;
const COLUMNS_PER_BAY: usize = 12;
/// The courtyard and the lobby take up the columns before this one.
const FIRST_BAY_COLUMN: usize = 12;
/// What the grid holds where there is no region.
const WALL: i64 = -1;

/// The ids of the regions that are not numbered by floor and bay.
const COURTYARD_ID: i64 = 0;
const FIRST_STAIRS_ID: i64 = 1;
const LAST_STAIRS_ID: i64 = 2;
const LOBBY_ID: i64 = 3;
/// A bay takes one id for its hallway, and one for the room on each side.
const IDS_PER_BAY: usize = 3;

/// The rooms after this many hold hardly any people.
const FULLY_SEATED_ROOMS: usize = 60;

const REGION_TABLE_HEADER: &str = "node,access,R1,R2,location,connectivity,inside,\
    is_outside,is_entrance,is_stair,is_hallway,is_classroom,is_common\n";

/// A position `[x, y, z]` in the logs' units, where z is the height of the floor.
pub type LogPosition = [f64; 3];

/// The distance between two positions as seen from above.
pub fn distance([x, y, _]: LogPosition, [other_x, other_y, _]: LogPosition) -> f64 {
    (x - other_x).hypot(y - other_y)
}

pub fn on_same_floor([_, _, z]: LogPosition, [_, _, other_z]: LogPosition) -> bool {
    z == other_z
}

/// A rectangle of the grid's cells on one floor.
#[derive(Debug)]
pub struct RoomRectangle {
    pub floor: usize,
    rows: Range<usize>,
    columns: Range<usize>,
}

impl RoomRectangle {
    /// The point at these shares of the way from its first cell to its last.
    pub fn point(&self, across: f64, down: f64) -> LogPosition {
        let coordinate = |cells: &Range<usize>, share: f64| {
            let span = cells.end - 1 - cells.start;
            CELL_SIZE * (cells.start as f64 + share * span as f64)
        };

        let x = coordinate(&self.columns, across);
        let y = coordinate(&self.rows, down);
        [x, y, FLOOR_Z[self.floor]]
    }

    pub fn centre(&self) -> LogPosition {
        self.point(0.5, 0.5)
    }

    /// The point of the rectangle that is nearest to a position, as seen from above.
    pub fn nearest_to(&self, [x, y, _]: LogPosition) -> LogPosition {
        let [min_x, min_y, z] = self.point(0.0, 0.0);
        let [max_x, max_y, _] = self.point(1.0, 1.0);
        [x.clamp(min_x, max_x), y.clamp(min_y, max_y), z]
    }

    fn cell_count(&self) -> usize {
        self.rows.len() * self.columns.len()
    }
}

/// One region of the school.
pub struct SchoolRoom {
    info: RegionInfo,
    /// A stairwell has a rectangle on each floor, and any other room has one in all.
    pub rectangles: Vec<RoomRectangle>,
    /// The number of NPCs who are seated in it.
    pub people: usize,
}

impl SchoolRoom {
    /// An empty room without neighbours, with a name such as `classroom_101`.
    fn new(id: i64, name: &str, groups: &[Group], rectangle: RoomRectangle) -> Self {
        // The generator does not use the area, centroid, cells or zones.
        let info = RegionInfo {
            id: RegionId(id),
            name: format!("{name}_{id}"),
            kinds: std::array::from_fn(|kind| groups.contains(&Group::ALL[kind])),
            area: 0.0,
            centroid: [0.0; 2],
            floor: rectangle.floor,
            cells: 1,
            zones: vec![],
            neighbours: Vec::new(),
        };
        Self {
            info,
            rectangles: vec![rectangle],
            people: 0,
        }
    }

    fn with_people(mut self, people: usize) -> Self {
        self.people = people;
        self
    }

    fn with_door_to(mut self, id: i64) -> Self {
        self.info.neighbours.push(RegionId(id));
        self
    }
}

/// The invented building, as a graph of regions and as rectangles.
pub struct School {
    pub building: Building,
    /// The rooms, in the order of the building's regions.
    pub rooms: Vec<SchoolRoom>,
    grid_columns: usize,
}

impl School {
    /// Builds a school whose corridors have this many bays, at least 2.
    pub fn new(bays: usize) -> Self {
        // The floors' ids begin at 100 and 200, or at a higher power of ten if they need the room.
        let ids_per_floor = 10_i64.pow((IDS_PER_BAY * bays).ilog10().max(1) + 1);

        let mut rooms = vec![courtyard(), lobby().with_door_to(ids_per_floor)];
        for floor in 0..FLOORS {
            for index in 0..bays {
                let bay = Bay {
                    floor,
                    index,
                    hallway_id: ids_per_floor * (floor as i64 + 1) + (IDS_PER_BAY * index) as i64,
                };
                rooms.push(bay.hallway());
                rooms.push(bay.classroom());

                if index == 0 {
                    add_stairs(&mut rooms, bay.stairs(FIRST_STAIRS_ID));
                } else if index == bays - 1 {
                    add_stairs(&mut rooms, bay.stairs(LAST_STAIRS_ID));
                } else {
                    rooms.push(bay.common_room());
                }
            }
        }
        rooms.sort_by_key(|room| room.info.id);

        // However long the building, a workbook's cell must hold the list of its people.
        for room in rooms.iter_mut().skip(FULLY_SEATED_ROOMS) {
            let most_people = if room.info.id.0 % 5 == 0 { 1 } else { 0 };
            room.people = room.people.min(most_people);
        }

        let regions = rooms.iter().map(|room| room.info.clone()).collect();
        Self {
            building: Building::new(regions),
            rooms,
            grid_columns: FIRST_BAY_COLUMN + bays * COLUMNS_PER_BAY + 1,
        }
    }

    pub fn room(&self, region: Region) -> &SchoolRoom {
        &self.rooms[region.index()]
    }

    /// A region's rectangle on this floor, or its first if it has none there.
    pub fn rectangle_on(&self, region: Region, floor: usize) -> &RoomRectangle {
        let rectangles = &self.room(region).rectangles;
        rectangles
            .iter()
            .find(|rectangle| rectangle.floor == floor)
            .unwrap_or(&rectangles[0])
    }

    /// Whether the robot of this floor may enter the region. It keeps to its floor, stays indoors,
    /// and enters no classroom.
    pub fn is_open_to_robot(&self, region: Region, floor: usize) -> bool {
        let info = self.building.info(region);
        self.rectangle_on(region, floor).floor == floor
            && !info.is(Group::Classroom)
            && !info.is(Group::Outdoor)
    }

    /// The region table, as CSV. `R1` is the zone of the lower floor's robot, and `R2` the upper's.
    pub fn region_table(&self) -> String {
        let mut table = REGION_TABLE_HEADER.to_owned();
        for region in self.building.regions() {
            let info = self.building.info(region);
            let rectangles = &self.room(region).rectangles;

            let id = info.id;
            let in_zone_1 = u8::from(self.is_open_to_robot(region, 0));
            let in_zone_2 = u8::from(self.is_open_to_robot(region, 1));
            let name = &info.name;
            let neighbours = joined(&info.neighbours, ", ");
            let area: usize = rectangles.iter().map(RoomRectangle::cell_count).sum();
            let kinds = joined(info.kinds.map(u8::from), ",");

            table +=
                &format!("{id},1,{in_zone_1},{in_zone_2},{name},\"{neighbours}\",{area},{kinds}\n");
        }
        table
    }

    /// A floor's grid as CSV, with the id of each cell's region.
    pub fn grid(&self, floor: usize) -> String {
        let mut ids = vec![vec![WALL; self.grid_columns]; GRID_ROWS];
        for room in &self.rooms {
            for rectangle in &room.rectangles {
                if rectangle.floor != floor {
                    continue;
                }
                for row in rectangle.rows.clone() {
                    ids[row][rectangle.columns.clone()].fill(room.info.id.0);
                }
            }
        }

        ids.iter().map(|row| joined(row, ",") + "\n").collect()
    }
}

fn courtyard() -> SchoolRoom {
    let rectangle = RoomRectangle {
        floor: 0,
        rows: 6..24,
        columns: 0..6,
    };
    SchoolRoom::new(COURTYARD_ID, "courtyard", &[Group::Outdoor], rectangle).with_people(2)
}

fn lobby() -> SchoolRoom {
    let rectangle = RoomRectangle {
        floor: 0,
        rows: 11..19,
        columns: 6..FIRST_BAY_COLUMN,
    };
    let groups = [Group::Entrance, Group::Hallway];
    SchoolRoom::new(LOBBY_ID, "lobby", &groups, rectangle)
        .with_people(1)
        .with_door_to(COURTYARD_ID)
}

/// Adds one floor's part of a stairwell, which is a single region on all floors.
fn add_stairs(rooms: &mut Vec<SchoolRoom>, part: SchoolRoom) {
    match rooms.iter_mut().find(|room| room.info.id == part.info.id) {
        Some(stairs) => {
            stairs.rectangles.extend(part.rectangles);
            stairs.info.neighbours.extend(part.info.neighbours);
        }
        None => rooms.push(part),
    }
}

/// One stretch of a corridor, with the rooms on either side.
struct Bay {
    floor: usize,
    /// Its place along the corridor, from 0.
    index: usize,
    hallway_id: i64,
}

impl Bay {
    /// These rows of the bay, less `margin` columns on each side.
    fn rectangle(&self, rows: Range<usize>, margin: usize) -> RoomRectangle {
        let left = FIRST_BAY_COLUMN + self.index * COLUMNS_PER_BAY;
        RoomRectangle {
            floor: self.floor,
            rows,
            columns: left + margin..left + COLUMNS_PER_BAY - margin,
        }
    }

    fn hallway(&self) -> SchoolRoom {
        let rectangle = self.rectangle(13..17, 0);
        let hallway = SchoolRoom::new(self.hallway_id, "hallway", &[Group::Hallway], rectangle);

        if self.index == 0 {
            hallway
        } else {
            hallway.with_door_to(self.hallway_id - IDS_PER_BAY as i64)
        }
    }

    fn classroom(&self) -> SchoolRoom {
        let id = self.hallway_id + 1;
        let rectangle = self.rectangle(3..13, 1);
        SchoolRoom::new(id, "classroom", &[Group::Classroom], rectangle)
            .with_people(3 + (self.index + self.floor) % 3)
            .with_door_to(self.hallway_id)
    }

    fn stairs(&self, id: i64) -> SchoolRoom {
        let rectangle = self.rectangle(17..24, 3);
        SchoolRoom::new(id, "stairs", &[Group::Stairwell], rectangle).with_door_to(self.hallway_id)
    }

    fn common_room(&self) -> SchoolRoom {
        let (name, people) = match (self.index, self.floor) {
            (1, 0) => ("canteen", 14),
            (1, _) => ("library", 11),
            _ => ("workshop", 2),
        };

        let rectangle = self.rectangle(17..29, 1);
        SchoolRoom::new(self.hallway_id + 2, name, &[Group::Common], rectangle)
            .with_people(people)
            .with_door_to(self.hallway_id)
    }
}
