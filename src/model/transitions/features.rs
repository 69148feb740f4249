//! The features of both learned models, from a [`History`] alone.

use super::geography::Geography;
use super::history::History;
use crate::building::{Group, Region, Route};
use crate::config::Feature;

fn flag(holds: bool) -> f32 {
    f32::from(u8::from(holds))
}

fn nearness(hops: Option<usize>) -> f32 {
    hops.map_or(0.0, |hops| 1.0 / (1 + hops) as f32)
}

pub fn hops_to_target(geography: &Geography, history: &History, region: Region) -> Option<usize> {
    history
        .targets
        .iter()
        .map(|&target| geography.building.hops(region, target))
        .min()
}

/// One of the paper's seventeen features of a region.
#[inline(always)]
pub fn of_region(
    feature: Feature,
    geography: &Geography,
    history: &History,
    region: Region,
) -> f32 {
    let building = &geography.building;
    let memory = history.of(region);
    let place = &geography.places[region.index()];
    let is = |kind| flag(building.info(region).is(kind));
    match feature {
        Feature::DirectionSimilarity
            if history.previous.is_some() && building.hops(history.current, region) == 1 =>
        {
            let route = Route {
                from: history.previous,
                through: history.current,
                to: Some(region),
            };
            (1.0 + geography.cosine(building.route_index(route))) / 2.0
        }
        Feature::DirectionSimilarity => 0.0,
        Feature::Recency => {
            nearness((memory.visits > 0).then(|| (history.visit - memory.last_visit) as usize))
        }
        Feature::HasTarget => flag(memory.target_seen),
        Feature::Betweenness => place.betweenness,
        Feature::Closeness => place.closeness,
        Feature::Degree => place.degree,
        Feature::IsEntrance => is(Group::Entrance),
        Feature::IsOutside => is(Group::Outdoor),
        Feature::IsStair => is(Group::Stairwell),
        Feature::IsHallway => is(Group::Hallway),
        Feature::IsClassroom => is(Group::Classroom),
        Feature::IsCommon => is(Group::Common),
        Feature::LastNode => flag(region == history.current),
        Feature::HasDead => flag(memory.has_victim),
        Feature::RoomArea => place.area,
        Feature::ExitDistance => nearness(place.hops_to_entrance),
        Feature::TargetDistance => nearness(hops_to_target(geography, history, region)),
    }
}

/// Appends the network's input: a row of features for each region of the current one's surroundings.
pub fn of_surroundings(
    features: &[Feature],
    geography: &Geography,
    history: &History,
    out: &mut Vec<f32>,
) {
    let regions = &geography.surroundings[history.current.index()].regions;
    let start = out.len();
    out.resize(start + regions.len() * features.len(), 0.0);
    // Column by column, the choice among the features is made once and not for every region.
    for (column, &feature) in features.iter().enumerate() {
        for (row, &region) in out[start..].chunks_exact_mut(features.len()).zip(regions) {
            row[column] = of_region(feature, geography, history, region);
        }
    }
}

pub const MOVE_FEATURES: usize = 36;
pub const MOVE_TERMS: usize = 7;

/// How many terms for particular moves a building has.
pub fn term_count(geography: &Geography) -> usize {
    7 * geography.building.edge_count() + 4 * geography.building.route_count()
}

/// The `default` model's view of one candidate move: general features, and the terms that name this very move.
#[inline]
pub fn of_move(
    geography: &Geography,
    history: &History,
    robots: bool,
    to: Region,
) -> ([f32; MOVE_FEATURES], [u32; MOVE_TERMS]) {
    let building = &geography.building;
    let from = history.current;
    let here = history.of(from);
    let there = history.of(to);
    let edge = building.edge(from, to);
    let [route, origin_route] = [history.previous, here.origin].map(|from_region| {
        building.route_index(Route {
            from: from_region,
            through: from,
            to: Some(to),
        })
    });
    let visited = there.visits > 0;
    let dead_end = geography.is_dead_end(to);
    let turn_back = history.previous == Some(to);

    let [
        mut unvisited,
        mut rooms,
        mut targets,
        mut in_view,
        mut total,
    ] = [0.0; 5];
    for &(region, weight) in &geography.prospects[edge] {
        let fresh = weight * flag(history.of(region).visits == 0);
        unvisited += fresh;
        rooms += fresh * flag(geography.is_dead_end(region));
        targets += fresh * flag(history.of(region).target_seen);
        in_view += weight * flag(history.in_view(region));
        total += weight;
    }
    let saturating = |amount: f32| amount / (1.0 + amount);
    // Shares start from one case in four, or in two, so that a short history says little.
    let turn_habit = (history.turns.0 as f32 + 1.0) / (history.turns.1 as f32 + 4.0) - 0.25;
    let search_habit = (history.searches.0 as f32 + 1.0) / (history.searches.1 as f32 + 2.0) - 0.5;
    let paper = |feature| of_region(feature, geography, history, to);
    let features = [
        flag(turn_back),
        flag(here.origin == Some(to)),
        flag(here.first_origin == Some(to)),
        flag(here.last_exit == Some(to)),
        flag(visited),
        saturating(there.visits as f32),
        paper(Feature::Recency),
        saturating(history.walked[edge] as f32),
        saturating(history.walked[building.edge(to, from)] as f32),
        geography.cosine(route),
        geography.cosine(origin_route),
        flag(dead_end),
        flag(dead_end && visited),
        flag(there.target_seen),
        flag(there.target_seen && !visited),
        flag(history.in_view(to)),
        flag(history.in_view(to) && visited),
        2.0 * saturating(unvisited),
        unvisited / (total + 0.1),
        2.0 * saturating(rooms),
        2.0 * saturating(targets),
        2.0 * saturating(in_view),
        flag(turn_back && history.just_turned_back),
        flag(turn_back) * 4.0 * turn_habit,
        flag(dead_end && !visited) * 4.0 * search_habit,
        flag(turn_back && here.visits == 1),
        paper(Feature::IsOutside),
        paper(Feature::IsEntrance),
        paper(Feature::IsStair),
        paper(Feature::IsHallway),
        paper(Feature::RoomArea),
        4.0 * paper(Feature::Betweenness),
        // The rest are the same for every candidate, and matter only through the hidden layer.
        flag(here.visits == 1),
        flag(history.just_turned_back),
        flag(history.in_view(from)),
        saturating(history.visit as f32 / 10.0),
    ];
    let edges = building.edge_count();
    let routes = building.route_count();
    let terms = [
        edge,
        (1 + usize::from(visited)) * edges + edge,
        (3 + usize::from(here.visits == 1)) * edges + edge,
        (5 + usize::from(robots)) * edges + edge,
        7 * edges + route,
        7 * edges + routes + origin_route,
        7 * edges + (2 + usize::from(visited)) * routes + origin_route,
    ];
    (features, terms.map(|term| term as u32))
}
