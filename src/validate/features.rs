//! What an episode was like, in numbers that no model is anchored to.

use crate::building::{Building, Group};
use crate::simulate::{SimulatedVisit, total};
use crate::stats::median;
use crate::study::distinct;
use crate::vocabulary::Outcome;

/// An episode is cut into this many equal parts: minutes, if it lasts five.
const PARTS: usize = 5;

/// A visit with its place in time.
struct Timed<'a> {
    visit: &'a SimulatedVisit,
    start_s: f64,
    end_s: f64,
}

/// There are 21.
pub fn of(visits: &[SimulatedVisit], building: &Building) -> Vec<f64> {
    [
        timing(&timed(visits), total(visits, Outcome::Dwell)),
        movement(visits, building),
        intensity(visits),
    ]
    .concat()
}

/// For a study of movement alone, 17: its pace over time, and where the time went.
pub fn of_movement(visits: &[SimulatedVisit], building: &Building) -> Vec<f64> {
    let timed = timed(visits);
    let length_s = total(visits, Outcome::Dwell);
    let mut features = movement(visits, building);
    features.extend((0..PARTS).map(|part| count_in_part(&timed, Outcome::Visits, part, length_s)));
    let over_time = |of: &dyn Fn(&SimulatedVisit) -> f64| {
        visits
            .iter()
            .map(|visit| of(visit) * visit.get(Outcome::Dwell))
            .sum::<f64>()
            / length_s
    };
    for axis in 0..2 {
        let place = |visit: &SimulatedVisit| building.info(visit.region).centroid[axis];
        let middle = over_time(&place);
        features.extend([
            middle,
            over_time(&|visit| (place(visit) - middle).powi(2)).sqrt(),
        ]);
    }
    features.push(over_time(&|visit| building.info(visit.region).area.ln_1p()));
    features.push(visits[0].get(Outcome::Dwell).ln_1p());
    features
}

fn timed(visits: &[SimulatedVisit]) -> Vec<Timed<'_>> {
    let mut timed: Vec<Timed> = Vec::new();
    for visit in visits {
        let start_s = timed.last().map_or(0.0, |before| before.end_s);
        timed.push(Timed {
            visit,
            start_s,
            end_s: start_s + visit.get(Outcome::Dwell),
        });
    }
    timed
}

/// Only a visit's counts are simulated, so for real ones too they are spread evenly over it.
fn count_in_part(timed: &[Timed], outcome: Outcome, part: usize, length_s: f64) -> f64 {
    let from_s = length_s * part as f64 / PARTS as f64;
    let to_s = length_s * (part + 1) as f64 / PARTS as f64;
    let mut count = 0.0;
    for Timed {
        visit,
        start_s,
        end_s,
    } in timed
    {
        let overlap_s = end_s.min(to_s) - start_s.max(from_s);
        if overlap_s > 0.0 {
            count += visit.get(outcome) * overlap_s / (end_s - start_s);
        }
    }
    count
}

fn timing(timed: &[Timed], length_s: f64) -> Vec<f64> {
    let having = |outcome: Outcome| timed.iter().filter(move |one| one.visit.get(outcome) > 0.0);
    let first_s = |outcome: Outcome| having(outcome).next().map_or(length_s, |one| one.start_s);
    let mut longest_lull_s = 0.0_f64;
    let mut latest_s = 0.0;
    for one in having(Outcome::Victims) {
        longest_lull_s = longest_lull_s.max(one.start_s - latest_s);
        latest_s = one.end_s;
    }
    let mut features: Vec<f64> = (0..PARTS)
        .map(|part| count_in_part(timed, Outcome::Victims, part, length_s))
        .collect();
    features
        .extend([0, PARTS - 1].map(|part| count_in_part(timed, Outcome::Shots, part, length_s)));
    features.extend([
        first_s(Outcome::Shots).ln_1p(),
        first_s(Outcome::Victims).ln_1p(),
    ]);
    features.push(longest_lull_s.max(length_s - latest_s));
    features
}

fn movement(visits: &[SimulatedVisit], building: &Building) -> Vec<f64> {
    let dwells: Vec<f64> = visits
        .iter()
        .map(|visit| visit.get(Outcome::Dwell))
        .collect();
    // A stairwell is on every floor.
    let places = visits.iter().map(|visit| building.info(visit.region));
    let floors: Vec<usize> = places
        .filter(|info| !info.is(Group::Stairwell))
        .map(|info| info.floor)
        .collect();
    let regions = distinct(visits.iter().map(|visit| visit.region)).len() as f64;
    let turns_back = visits
        .windows(3)
        .filter(|three| three[0].region == three[2].region)
        .count() as f64;
    vec![
        regions,
        regions / visits.len() as f64,
        turns_back / visits.len() as f64,
        floors.windows(2).filter(|pair| pair[0] != pair[1]).count() as f64,
        dwells.iter().copied().fold(0.0, f64::max).ln_1p(),
        median(&dwells).ln_1p(),
    ]
}

fn intensity(visits: &[SimulatedVisit]) -> Vec<f64> {
    let having = |outcome: Outcome| visits.iter().filter(move |visit| visit.get(outcome) > 0.0);
    let most = |outcome: Outcome| {
        visits
            .iter()
            .map(|visit| visit.get(outcome))
            .fold(0.0, f64::max)
    };
    vec![
        most(Outcome::Victims),
        most(Outcome::Shots),
        distinct(having(Outcome::Victims).map(|visit| visit.region)).len() as f64,
        having(Outcome::Shots).count() as f64 / visits.len() as f64,
        total(visits, Outcome::Victims) / total(visits, Outcome::Shots).max(1.0),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::building::Region;
    use crate::study::ByOutcome;
    use crate::testing::{assert_close, graph};

    #[test]
    fn a_small_episode_has_the_features_that_it_has_on_paper() {
        let visit = |region, dwell_s, shots, victims| SimulatedVisit {
            region: Region(region),
            outcomes: ByOutcome {
                dwell_s,
                shots,
                victims,
            },
            censored: false,
        };
        let visits = [
            visit(0, 10.0, 0.0, 0.0),
            visit(1, 20.0, 8.0, 4.0),
            visit(0, 70.0, 7.0, 0.0),
        ];
        let timing = [
            2.0,
            2.0,
            0.0,
            0.0,
            0.0,
            4.0,
            2.0,
            11_f64.ln(),
            11_f64.ln(),
            70.0,
        ];
        let movement = [2.0, 2.0 / 3.0, 1.0 / 3.0, 0.0, 71_f64.ln(), 21_f64.ln()];
        let wanted = [
            &timing[..],
            &movement,
            &[4.0, 8.0, 1.0, 2.0 / 3.0, 4.0 / 15.0],
        ]
        .concat();
        let found = of(&visits, &graph(&[(0, 1)]));
        assert_eq!(found.len(), 21);
        found
            .into_iter()
            .zip(wanted)
            .for_each(|(found, wanted)| assert_close(found, wanted, 1e-9));
    }
}
