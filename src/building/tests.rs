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
    let ids =
        rows.iter().flat_map(|row| row.chars()).map(|cell| cell.to_digit(10).map(|id| RegionId(id.into()))).collect();
    Grid { rows: rows.len(), columns: rows[0].len(), ids }
}

#[test]
fn positions_snap_to_the_nearest_region_and_clamp_to_the_grid() {
    let floors = [grid(&["1.0.....", "........"]), grid(&["22222222", "22222222"]), grid(&["11111111", "11111111"])];
    let locator = Locator::new(&graph(&[(0, 1), (1, 2)]), &floors, &[12.0, 24.0], 3.0, [0.0; 2], 2);
    let at = |x, z| locator.locate([x, 0.0, z]);
    assert_eq!(at(3.0, 0.0), (Some(Region(1)), true), "a tie goes to the lowest column");
    assert_eq!([at(4.5, 0.0).0, at(12.0, 0.0).0, at(15.0, 0.0).0], [Some(Region(0)), Some(Region(0)), None]);
    assert_eq!(
        [at(-50.0, 11.9), at(0.0, 12.0), at(0.0, 99.0)],
        [(Some(Region(1)), false), (Some(Region(2)), true), (Some(Region(1)), true)]
    );
}

#[test]
fn a_crossing_is_walked_round_corners() {
    let mut building = graph(&[(0, 1), (1, 2)]);
    estimate_crossings(&mut building, &[grid(&["011111", ".....1", ".....1", ".....1", ".....2"])]);
    let crossing = building.crossing(Route { from: Some(Region(0)), through: Region(1), to: Some(Region(2)) });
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
