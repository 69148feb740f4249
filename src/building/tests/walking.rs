//! Tests of lines of sight on the floor plan, and of the ways that robots walk on it.

use std::f64::consts::SQRT_2;

use rand::RngExt;

use super::grid;
use crate::building::{FloorPlan, Point, Square, WayPosition};
use crate::model::scene::{SightLine, SightModel};
use crate::seed::Seed;
use crate::testing::{assert_close, building_from_connections};
use crate::unstable::synthetic::DEMO_SITE;

/// Lets a robot enter all five regions.
const EVERYWHERE: [bool; 5] = [true; 5];

/// A plan with cells of side 2. Corridor 0 has room 1 off it. Room 2 touches both, but opens
/// only to room 1. Stairs 3 lead up to corridor 4.
fn two_floors() -> FloorPlan {
    let building = building_from_connections(&[(0, 1), (1, 2), (0, 3), (3, 4)]);
    let floors = [
        grid(&["0000003", "2222.1.", "2222111"]),
        grid(&["4444443", ".......", "......."]),
    ];
    FloorPlan::new(&building, &floors, 2.0, [10.0, 20.0])
}

fn at(column: usize, row: usize, floor: usize) -> Square {
    Square { floor, row, column }
}

/// Walks a robot from one square toward another. Returns how far it went, and where it stopped.
fn walk(plan: &FloorPlan, allowed: [bool; 5], from: Square, to: Square) -> (f64, Square) {
    let walkways = plan.walkways(&allowed);
    let goal = walkways.nearest_spot(plan, plan.middle_of(to));

    let mut spot = walkways.nearest_spot(plan, plan.middle_of(from));
    let mut length = 0.0;
    while let Some(link) = walkways.step(spot, goal) {
        spot = link.to;
        length += f64::from(link.length);
    }
    (length, walkways.location(spot).square)
}

#[test]
fn a_line_is_blocked_by_painted_walls_and_between_regions_that_are_not_neighbours() {
    let plan = two_floors();

    // From the corridor to the stairs, and from room 1 to room 2.
    assert!(plan.has_line_of_sight(at(0, 0, 0), at(6, 0, 0)));
    assert!(plan.has_line_of_sight(at(6, 2, 0), at(0, 2, 0)));

    // From the corridor to room 2, and through the painted wall between the rooms.
    assert!(!plan.has_line_of_sight(at(0, 0, 0), at(0, 1, 0)));
    assert!(!plan.has_line_of_sight(at(5, 1, 0), at(3, 1, 0)));

    let off_the_plan = Point {
        x: -99.0,
        y: 99.0,
        floor: 1,
    };
    assert_eq!(plan.open_square_of(off_the_plan), at(0, 0, 1));
}

#[test]
fn a_robot_walks_round_walls_and_keeps_to_its_range() {
    let plan = two_floors();
    let start = at(0, 0, 0);

    // Along the corridor, through room 1, and back through room 2.
    let diagonal = 2.0 * SQRT_2;
    let (length, end) = walk(&plan, EVERYWHERE, start, at(0, 1, 0));
    assert_close(length, 7.0 * 2.0 + 3.0 * diagonal, 1e-5);
    assert_eq!(end, at(0, 1, 0));

    // Along the corridor, up the stairs, and back along the upper corridor.
    let upstairs = walk(&plan, EVERYWHERE, start, at(0, 0, 1));
    assert_eq!(upstairs, (12.0 + 2.0 + 12.0, at(0, 0, 1)));

    // A robot that may only use the lower corridor and the stairs comes as near as it can.
    let lower_corridor = [true, false, false, true, false];
    let toward_room = walk(&plan, lower_corridor, start, at(2, 2, 0));
    assert_eq!(toward_room, (4.0, at(2, 0, 0)));

    let toward_landing = walk(&plan, lower_corridor, start, at(6, 0, 1));
    assert_eq!(
        toward_landing,
        (12.0, at(6, 0, 0)),
        "it waits under the goal"
    );
}

#[test]
fn a_large_plan_is_walked_in_blocks_and_a_painted_wall_between_neighbours_has_a_door() {
    // Two halls of 100 by 100 cells, with an unbroken wall between them.
    let building = building_from_connections(&[(0, 1), (1, 2), (2, 3), (3, 4)]);
    let row = format!("{}.{}", "0".repeat(100), "1".repeat(100));
    let halls = grid(&vec![row.as_str(); 100]);
    let plan = FloorPlan::new(&building, &[halls], 1.0, [0.0; 2]);

    let (length, end) = walk(&plan, EVERYWHERE, at(0, 0, 0), at(200, 0, 0));
    assert_close(length, 200.0, 4.0);
    assert!(end.column >= 199);
    assert!(end.row <= 1);
}

fn demo_plan() -> FloorPlan {
    let site = &DEMO_SITE.site;
    let grid = &DEMO_SITE.settings.building;
    FloorPlan::new(&site.building, &site.grids, grid.cell_size, grid.origin)
}

/// Bellman's condition holds only for shortest ways: no first step can be bettered by another.
#[test]
fn no_way_is_bettered_by_going_through_a_third_spot() {
    let plan = demo_plan();
    let walkways = plan.walkways(&vec![true; plan.building.region_count()]);
    let squares: Vec<Square> = plan.open_squares().map(|(square, _)| square).collect();
    let spot_at = |square: Square| walkways.nearest_spot(&plan, plan.middle_of(square));
    let mut rng = Seed(1).rng();
    let mut any_square = || squares[rng.random_range(0..squares.len())];

    for _ in 0..100 {
        let start = any_square();
        let from = spot_at(start);
        let goal = spot_at(any_square());
        let direct = walkways.distance(from, goal);

        assert_close(walkways.distance(goal, from), direct, 0.1);
        assert_eq!(walkways.has_step(from, goal), direct > 0.0);
        for third in plan.around(start).chain([any_square()]).map(spot_at) {
            let by_third = walkways.distance(from, third) + walkways.distance(third, goal);
            assert!(direct <= by_third + 0.1, "{direct} {by_third}");
        }
    }
}

#[test]
fn a_walk_in_strides_is_where_the_steps_add_up_to() {
    let plan = demo_plan();
    let walkways = plan.walkways(&vec![true; plan.building.region_count()]);
    let squares: Vec<Square> = plan.open_squares().map(|(square, _)| square).collect();
    let mut rng = Seed(1).rng();

    for _ in 0..100 {
        let [start, goal] = [(); 2].map(|()| {
            let square = squares[rng.random_range(0..squares.len())];
            walkways.nearest_spot(&plan, plan.middle_of(square))
        });
        let stride = rng.random_range(0.5..10.0);
        let length = walkways.distance(start, goal);

        let mut position = WayPosition {
            spot: start,
            past_spot: 0.0,
        };
        let mut walked = stride;
        while !walkways.walk(&mut position, goal, stride) {
            let left = walkways.distance(position.spot, goal) - position.past_spot;
            assert_close(walked + left, length, 1e-6);
            walked += stride;
        }
        assert_eq!(position.spot, goal);
        assert!((length..=length + stride).contains(&walked));
    }
}

#[test]
fn a_robot_sees_exactly_when_its_draw_is_below_the_chance_of_the_traced_line() {
    let plan = demo_plan();
    let squares: Vec<Square> = plan.open_squares().map(|(square, _)| square).collect();
    let mut rng = Seed(1).rng();
    let region_terms = plan.building.regions().map(|_| rng.random_range(-1.0..1.0));
    let model = SightModel::new([0.5, -1.0, -0.8, 0.9, 0.3, 2.0], region_terms.collect());

    let mut sightings = 0;
    for _ in 0..20_000 {
        let [robot, participant] = [(); 2].map(|()| squares[rng.random_range(0..squares.len())]);
        let saw = rng.random_bool(0.5);
        let draw: f64 = rng.random();

        let line = SightLine::between(&plan, robot, participant);
        let plain = line.is_some_and(|line| draw < model.chance(line, saw));
        assert_eq!(model.sees(&plan, robot, participant, saw, || draw), plain);
        sightings += usize::from(plain);
    }
    assert!(sightings > 1000);
}
