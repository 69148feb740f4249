use proptest::prelude::*;

use super::*;
use crate::testing::{assert_close, graph, seeded};

#[test]
fn centralities_have_their_closed_forms() {
    let path = graph(&[(0, 1), (1, 2), (2, 3), (3, 4)]);
    betweenness(&path)
        .into_iter()
        .zip([0.0, 0.5, 2.0 / 3.0, 0.5, 0.0])
        .for_each(|(found, wanted)| assert_close(found, wanted, 1e-12));
    assert_close(closeness(&path, Region(2)), 4.0 / 6.0, 1e-12);
    // In a square each corner carries half of one of the three pairs of the others.
    betweenness(&graph(&[(0, 1), (1, 2), (2, 3), (3, 0)]))
        .into_iter()
        .for_each(|found| assert_close(found, 1.0 / 6.0, 1e-12));
}

fn grid(rows: &[&str]) -> Grid {
    let ids = rows
        .iter()
        .flat_map(|row| row.chars())
        .map(|cell| cell.to_digit(10).map(|id| RegionId(id.into())))
        .collect();
    Grid {
        rows: rows.len(),
        columns: rows[0].len(),
        ids,
    }
}

#[test]
fn positions_snap_to_the_nearest_region_and_clamp_to_the_grid() {
    let floors = [
        grid(&["1.0.....", "........"]),
        grid(&["22222222", "22222222"]),
        grid(&["11111111", "11111111"]),
    ];
    let locator = Locator::new(
        &graph(&[(0, 1), (1, 2)]),
        &floors,
        &[12.0, 24.0],
        3.0,
        [0.0; 2],
        2,
    );
    let at = |x, z| locator.locate([x, 0.0, z]);
    assert_eq!(
        at(3.0, 0.0),
        (Some(Region(1)), true),
        "a tie goes to the lowest column"
    );
    assert_eq!(
        [at(4.5, 0.0).0, at(12.0, 0.0).0, at(15.0, 0.0).0],
        [Some(Region(0)), Some(Region(0)), None]
    );
    assert_eq!(
        [at(-50.0, 11.9), at(0.0, 12.0), at(0.0, 99.0)],
        [
            (Some(Region(1)), false),
            (Some(Region(2)), true),
            (Some(Region(1)), true)
        ]
    );
}

#[test]
fn a_crossing_is_walked_round_corners() {
    let mut building = graph(&[(0, 1), (1, 2)]);
    estimate_crossings(
        &mut building,
        &[grid(&["011111", ".....1", ".....1", ".....1", ".....2"])],
    );
    let crossing = building.crossing(Route {
        from: Some(Region(0)),
        through: Region(1),
        to: Some(Region(2)),
    });
    assert_close(crossing.unwrap(), 5.0 + std::f64::consts::SQRT_2, 1e-12);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn influence_equals_the_methods_formula(frames in prop::collection::vec(prop::collection::vec(0..6_u16, 0..4), 1..40), window in 1..12_usize, watched in 0..6_u16) {
        let frames: Vec<_> = frames.iter().enumerate().flat_map(|(index, frame)| vec![frame.clone(); 1 + index % 4]).collect();
        let building = graph(&[(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)]);
        let reach = Reach::new(&building, 0.67, 3);
        let mut smoke = Smoke::new(&reach, window);
        smoke.watch(Region(watched));
        for now in 0..frames.len() {
            // Repeated frames make runs, and a region may be watched anew at any time.
            smoke.record(frames[now].iter().copied().map(Region));
            if now % 7 == 3 {
                smoke.watch(Region(watched));
            }
            let recent = frames[(now + 1).saturating_sub(window)..=now].concat();
            let (n, hops) = (recent.len() as f64, recent.iter().map(|region| region.abs_diff(watched)));
            let spread: f64 = hops.filter(|&hops| hops <= 3).map(|hops| (-0.67 * f64::from(hops)).exp() / n).sum();
            let plain = ((n / window as f64).min(1.0) * spread).min(1.0);
            prop_assert!((smoke.at(Region(watched)) - plain).abs() < 1e-12 && (smoke.watched() - plain).abs() < 1e-12);
        }
    }
}

/// A corridor 0 with a room 1 off it. Room 2 touches both, but opens only to room 1. Stairs 3 lead up to 4.
fn two_floors() -> FloorPlan {
    let floors = [
        grid(&["0000003", "2222.1.", "2222111"]),
        grid(&["4444443", ".......", "......."]),
    ];
    FloorPlan::new(
        &graph(&[(0, 1), (1, 2), (0, 3), (3, 4)]),
        &floors,
        2.0,
        [10.0, 20.0],
    )
}

fn at(column: usize, row: usize, floor: usize) -> Square {
    Square { floor, row, column }
}

/// The length of the way between two squares, and where it ended.
fn walk(plan: &FloorPlan, allowed: [bool; 5], from: Square, to: Square) -> (f64, Square) {
    let walkways = plan.walkways(&allowed);
    let [mut spot, goal] = [from, to].map(|square| walkways.nearest(plan, plan.middle_of(square)));
    let mut length = 0.0;
    while let Some(link) = walkways.step(spot, goal) {
        spot = link.to;
        length += f64::from(link.length);
    }
    (length, walkways.place(spot).square)
}

#[test]
fn a_line_is_blocked_by_painted_walls_and_between_regions_that_are_not_neighbours() {
    let plan = two_floors();
    assert!(plan.is_clear(at(0, 0, 0), at(6, 0, 0)) && plan.is_clear(at(6, 2, 0), at(0, 2, 0)));
    assert!(!plan.is_clear(at(0, 0, 0), at(0, 1, 0)) && !plan.is_clear(at(5, 1, 0), at(3, 1, 0)));
    assert_eq!(
        plan.open_square_of(Point {
            x: -99.0,
            y: 99.0,
            floor: 1
        }),
        at(0, 0, 1)
    );
}

#[test]
fn a_robot_walks_round_walls_and_keeps_to_its_range() {
    let plan = two_floors();
    let diagonal = 2.0 * std::f64::consts::SQRT_2;
    // Along the corridor, through room 1, and back through room 2.
    let (length, end) = walk(&plan, [true; 5], at(0, 0, 0), at(0, 1, 0));
    assert_close(length, 7.0 * 2.0 + 3.0 * diagonal, 1e-5);
    assert_eq!(end, at(0, 1, 0));
    assert_eq!(
        walk(&plan, [true; 5], at(0, 0, 0), at(0, 0, 1)),
        (12.0 + 2.0 + 12.0, at(0, 0, 1))
    );
    let lower_corridor = [true, false, false, true, false];
    assert_eq!(
        walk(&plan, lower_corridor, at(0, 0, 0), at(2, 2, 0)),
        (4.0, at(2, 0, 0))
    );
    assert_eq!(
        walk(&plan, lower_corridor, at(0, 0, 0), at(6, 0, 1)),
        (12.0, at(6, 0, 0)),
        "it waits under the goal"
    );
}

#[test]
fn a_large_plan_is_walked_in_blocks_and_a_painted_wall_between_neighbours_has_a_door() {
    let row = format!("{}.{}", "0".repeat(100), "1".repeat(100));
    let plan = FloorPlan::new(
        &graph(&[(0, 1), (1, 2), (2, 3), (3, 4)]),
        &[grid(&vec![row.as_str(); 100])],
        1.0,
        [0.0; 2],
    );
    let (length, end) = walk(&plan, [true; 5], at(0, 0, 0), at(200, 0, 0));
    assert_close(length, 200.0, 4.0);
    assert!(end.column >= 199 && end.row <= 1);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn exposure_equals_the_plain_sum_over_living_puffs(
        places in prop::collection::vec((0.0..60.0, 0.0..60.0, 0..3_usize, any::<bool>()), 1..200),
        size in 2.0..30.0,
    ) {
        let shape = PuffShape { size, lifetime_s: 30.0, every_s: 1.0 };
        let (mut puffs, mut plain, mut sightings, mut total) = (Puffs::new(shape), Vec::new(), 0, 0.0);
        let me = Point { x: 1e6 + 30.0, y: 30.0, floor: 1 };
        for (tick, (x, y, floor, sees)) in places.into_iter().enumerate() {
            let (robot, time_s) = (Point { x: 1e6 + x, y, floor }, tick as f64 * 0.5);
            if sees {
                puffs.note_sight(0, robot, time_s, 0.5);
                sightings += 1;
                plain.extend((sightings % 2 == 0).then_some((robot, time_s)));
            }
            puffs.age_to(time_s);
            plain.retain(|(_, laid_s)| time_s - laid_s < 30.0);
            let on_my_floor = plain.iter().filter(|(puff, _)| puff.floor == me.floor);
            let wanted: f64 = on_my_floor.map(|(puff, _)| (-puff.distance(me).powi(2) / (2.0 * size * size)).exp()).sum();
            let dose = puffs.meet(me, 0.5);
            total += dose.exposure;
            prop_assert!((dose.exposure - wanted).abs() < 1e-4 + 1e-3 * wanted, "{dose:?}, {wanted}");
            prop_assert!((dose.mean_so_far - total / (tick + 1) as f64).abs() < 1e-9);
        }
    }
}
