//! Tests of the regions' centralities, of finding a position's region, and of crossing a region.

use std::f64::consts::SQRT_2;

use super::grid;
use crate::building::{Locator, Region, Route, betweenness, closeness, estimate_crossings};
use crate::testing::{assert_close, building_from_connections};

#[test]
fn centralities_have_their_closed_forms() {
    let path = building_from_connections(&[(0, 1), (1, 2), (2, 3), (3, 4)]);
    let expected = [0.0, 0.5, 2.0 / 3.0, 0.5, 0.0];
    for (found, wanted) in betweenness(&path).into_iter().zip(expected) {
        assert_close(found, wanted, 1e-12);
    }
    assert_close(closeness(&path, Region(2)), 4.0 / 6.0, 1e-12);

    // In a square, each corner carries half of one of the three pairs of the others.
    let square = building_from_connections(&[(0, 1), (1, 2), (2, 3), (3, 0)]);
    for found in betweenness(&square) {
        assert_close(found, 1.0 / 6.0, 1e-12);
    }
}

#[test]
fn positions_snap_to_the_nearest_region_and_clamp_to_the_grid() {
    let building = building_from_connections(&[(0, 1), (1, 2)]);
    let floors = [
        grid(&["1.0.....", "........"]),
        grid(&["22222222", "22222222"]),
        grid(&["11111111", "11111111"]),
    ];
    let floor_heights = [12.0, 24.0];
    let cell_size = 3.0;
    let snap_cells = 2;
    let locator = Locator::new(
        &building,
        &floors,
        &floor_heights,
        cell_size,
        [0.0; 2],
        snap_cells,
    );
    let locate = |x, z| locator.locate([x, 0.0, z]);

    assert_eq!(
        locate(3.0, 0.0),
        (Some(Region(1)), true),
        "a tie goes to the lowest column"
    );

    // On the border of region 0's cell, two cells from it, and three cells from it.
    assert_eq!(locate(4.5, 0.0).0, Some(Region(0)));
    assert_eq!(locate(12.0, 0.0).0, Some(Region(0)));
    assert_eq!(locate(15.0, 0.0).0, None);

    // Off the lowest floor's grid, at the foot of the middle floor, and far above the top one.
    assert_eq!(locate(-50.0, 11.9), (Some(Region(1)), false));
    assert_eq!(locate(0.0, 12.0), (Some(Region(2)), true));
    assert_eq!(locate(0.0, 99.0), (Some(Region(1)), true));
}

#[test]
fn a_crossing_is_walked_round_corners() {
    let mut building = building_from_connections(&[(0, 1), (1, 2)]);
    let corner = grid(&["011111", ".....1", ".....1", ".....1", ".....2"]);
    estimate_crossings(&mut building, &[corner]);

    let crossing = building.crossing(Route {
        from: Some(Region(0)),
        through: Region(1),
        to: Some(Region(2)),
    });
    assert_close(crossing.unwrap(), 5.0 + SQRT_2, 1e-12);
}
