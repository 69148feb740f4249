//! Where a simulated participant is within a visit: on the recorded track of a like visit, stretched to its length.

use std::ops::Range;

use crate::building::{Building, FloorPlan, Point, Route};
use crate::study::{Episode, points_of};

/// A track of the same route is passed over if it would have to be stretched or squeezed by more than this factor.
const MOST_STRETCH: f64 = 1.5;
/// Give or take this, which matters for the shortest.
const SLACK_S: f64 = 2.0;
/// A track is drawn from this many, the nearest in length.
const CHOICES: usize = 5;

#[derive(Debug, Clone)]
struct Track {
    route: Route,
    seconds: f64,
    /// In [`Tracks::points`]: the visit's own frames, and the one that closes it.
    points: Range<usize>,
}

#[derive(Debug)]
pub struct Tracks {
    points: Vec<Point>,
    /// Shortest first. No region is without one.
    by_route: Vec<Vec<Track>>,
    by_region: Vec<Vec<Track>>,
}

impl Tracks {
    pub fn of(plan: &FloorPlan, episodes: &[&Episode]) -> Self {
        let building = &plan.building;
        let mut points = Vec::new();
        let mut by_region = vec![Vec::new(); building.region_count()];
        for episode in episodes {
            for (index, visit) in episode
                .visits
                .iter()
                .enumerate()
                .filter(|(_, visit)| !visit.bridged)
            {
                let own = points.len() + visit.first_frame..points.len() + visit.closing_frame + 1;
                by_region[visit.region.index()].push(Track {
                    route: episode.route(index),
                    seconds: visit.dwell_s,
                    points: own,
                });
            }
            points.extend(points_of(&episode.frames));
        }
        // Where nobody was recorded, they stand in the middle.
        for region in building.regions() {
            if by_region[region.index()].is_empty() {
                let route = Route {
                    from: None,
                    through: region,
                    to: None,
                };
                let own = points.len()..points.len() + 2;
                by_region[region.index()].push(Track {
                    route,
                    seconds: 0.0,
                    points: own,
                });
                points.extend([plan.centroid(region); 2]);
            }
        }
        let mut by_route = vec![Vec::new(); building.route_count()];
        for tracks in &mut by_region {
            tracks.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            tracks
                .iter()
                .for_each(|track| by_route[building.route_index(track.route)].push(track.clone()));
        }
        Self {
            points,
            by_route,
            by_region,
        }
    }

    /// At least two points, evenly spaced in time. `luck` is any random number.
    ///
    /// Length counts for more than the route: a short track drawn out over a long visit would have someone all but stand
    /// still, and puffs would pile up on them.
    #[inline]
    pub fn draw(&self, building: &Building, route: Route, seconds: f64, luck: u64) -> &[Point] {
        let fits = |track: &&Track| {
            track.seconds <= MOST_STRETCH * seconds + SLACK_S
                && seconds <= MOST_STRETCH * track.seconds + SLACK_S
        };
        let of_route =
            one_near(&self.by_route[building.route_index(route)], seconds, luck).filter(fits);
        let track =
            of_route.or_else(|| one_near(&self.by_region[route.through.index()], seconds, luck));
        &self.points[track.expect("every region has a track").points.clone()]
    }
}

#[inline]
fn one_near(tracks: &[Track], seconds: f64, luck: u64) -> Option<&Track> {
    let choices = CHOICES.min(tracks.len());
    let first = tracks
        .partition_point(|track| track.seconds < seconds)
        .saturating_sub(CHOICES / 2)
        .min(tracks.len() - choices);
    tracks.get(first + luck.checked_rem(choices as u64)? as usize)
}
