//! Tests of both kinds of smoke against their formulas, written out plainly.

use proptest::prelude::*;

use crate::building::{HopSmoke, Point, PuffShape, Puffs, Region, SmokeReach};
use crate::testing::{building_from_connections, seeded_proptest_config};

const DECAY: f64 = 0.67;
const MAX_HOPS: u16 = 3;

/// The influence in region `watched` of a corridor whose regions are numbered along it.
/// `positions` are all the robots' regions in the last `window` frames.
fn plain_influence(positions: &[u16], window: usize, watched: u16) -> f64 {
    let n = positions.len() as f64;

    let mut spread = 0.0;
    for region in positions {
        let hops = region.abs_diff(watched);
        if hops <= MAX_HOPS {
            spread += (-DECAY * f64::from(hops)).exp() / n;
        }
    }

    let build_up = (n / window as f64).min(1.0);
    (build_up * spread).min(1.0)
}

/// The exposure at `point` to puffs of this size, each listed with the time at which it was left.
fn plain_exposure(puffs: &[(Point, f64)], point: Point, size: f64) -> f64 {
    puffs
        .iter()
        .filter(|(puff, _)| puff.floor == point.floor)
        .map(|(puff, _)| (-puff.distance(point).powi(2) / (2.0 * size * size)).exp())
        .sum()
}

proptest! {
    #![proptest_config(seeded_proptest_config())]

    #[test]
    fn influence_equals_the_methods_formula(
        placements in prop::collection::vec(prop::collection::vec(0..6_u16, 0..4), 1..40),
        window in 1..12_usize,
        watched in 0..6_u16,
    ) {
        // Each placement of the robots lasts one to four frames, which makes runs.
        let mut frames = Vec::new();
        for (index, placement) in placements.iter().enumerate() {
            frames.extend(vec![placement.clone(); 1 + index % 4]);
        }

        let corridor = building_from_connections(&[(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)]);
        let reach = SmokeReach::new(&corridor, DECAY, MAX_HOPS.into());
        let mut smoke = HopSmoke::new(&reach, window);
        smoke.watch(Region(watched));

        for now in 0..frames.len() {
            smoke.record_frame(frames[now].iter().copied().map(Region));

            // A region may be watched anew at any time.
            if now % 7 == 3 {
                smoke.watch(Region(watched));
            }

            let window_start = (now + 1).saturating_sub(window);
            let positions = frames[window_start..=now].concat();
            let plain = plain_influence(&positions, window, watched);
            prop_assert!((smoke.influence_in(Region(watched)) - plain).abs() < 1e-12);
            prop_assert!((smoke.watched_influence() - plain).abs() < 1e-12);
        }
    }

    #[test]
    fn exposure_equals_the_plain_sum_over_living_puffs(
        ticks in prop::collection::vec((0.0..60.0, 0.0..60.0, 0..3_usize, any::<bool>()), 1..200),
        size in 2.0..30.0,
    ) {
        const TICK_S: f64 = 0.5;
        // So far from the origin, single precision would lose the distances.
        const FAR_X: f64 = 1e6;

        let shape = PuffShape { size, lifetime_s: 30.0, every_s: 1.0 };
        let participant = Point { x: FAR_X + 30.0, y: 30.0, floor: 1 };
        let mut puffs = Puffs::new(shape);
        let mut plain_puffs = Vec::new();
        let mut sightings = 0;
        let mut total_exposure = 0.0;

        for (tick, (x, y, floor, sees)) in ticks.into_iter().enumerate() {
            let robot = Point { x: FAR_X + x, y, floor };
            let time_s = tick as f64 * TICK_S;

            // Two ticks of sight make one puff.
            if sees {
                puffs.record_sight(0, robot, time_s, TICK_S);
                sightings += 1;
                if sightings % 2 == 0 {
                    plain_puffs.push((robot, time_s));
                }
            }

            puffs.expire_until(time_s);
            plain_puffs.retain(|(_, laid_s)| time_s - laid_s < shape.lifetime_s);

            let dose = puffs.record_exposure(participant, TICK_S);
            let wanted = plain_exposure(&plain_puffs, participant, size);
            let tolerance = 1e-4 + 1e-3 * wanted;
            prop_assert!((dose.exposure - wanted).abs() < tolerance, "{dose:?}, {wanted}");

            total_exposure += dose.exposure;
            let mean_exposure = total_exposure / (tick + 1) as f64;
            prop_assert!((dose.mean_so_far - mean_exposure).abs() < 1e-9);
        }
    }
}
