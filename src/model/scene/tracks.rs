//! Where a simulated participant is within a visit: on the recorded track of a like visit, stretched to its length.

use std::ops::Range;

use crate::building::{Plan, Point, Route};
use crate::study::{Episode, points_of};

/// A route with fewer recorded visits than this borrows those that share one of its ends, or else its region.
const LEAST_TRACKS: usize = 3;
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
    /// By route, shortest first; never empty.
    by_route: Vec<Vec<Track>>,
}

impl Tracks {
    pub fn of(plan: &Plan, episodes: &[&Episode]) -> Self {
        let (building, mut points) = (&plan.building, Vec::new());
        let mut by_region = vec![Vec::new(); building.region_count()];
        for episode in episodes {
            for (index, visit) in episode.visits.iter().enumerate().filter(|(_, visit)| !visit.bridged) {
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
                let (route, own) = (Route { from: None, through: region, to: None }, points.len()..points.len() + 2);
                by_region[region.index()].push(Track { route, seconds: 0.0, points: own });
                points.extend([plan.centroid(region); 2]);
            }
        }
        let by_route = building.routes().map(|route| most_alike(route, &by_region[route.through.index()])).collect();
        Self { points, by_route }
    }

    /// At least two points, evenly spaced in time. `luck` is any random number.
    #[inline]
    pub fn draw(&self, route_index: usize, seconds: f64, luck: u64) -> &[Point] {
        let tracks = &self.by_route[route_index];
        let choices = CHOICES.min(tracks.len());
        let first = tracks
            .partition_point(|track| track.seconds < seconds)
            .saturating_sub(CHOICES / 2)
            .min(tracks.len() - choices);
        &self.points[tracks[first + (luck % choices as u64) as usize].points.clone()]
    }
}

fn most_alike(route: Route, tracks: &[Track]) -> Vec<Track> {
    let sharing = |ends: usize| {
        let shared =
            |track: &Track| usize::from(track.route.from == route.from) + usize::from(track.route.to == route.to);
        tracks.iter().filter(|track| shared(track) >= ends).cloned().collect::<Vec<_>>()
    };
    let mut alike =
        [2, 1].into_iter().map(sharing).find(|alike| alike.len() >= LEAST_TRACKS).unwrap_or_else(|| tracks.to_vec());
    alike.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    alike
}
