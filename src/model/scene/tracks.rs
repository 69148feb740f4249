//! Within a visit, a simulated participant walks the recorded track of a like visit, stretched to
//! the simulated length. This is nearest-neighbour resampling, also called a hot deck.
//!
//! A track is drawn from those of the same route that are about as long as the visit. It is kept if
//!
//! ```text
//! recorded ≤ k · simulated + s   and   simulated ≤ k · recorded + s
//! ```
//!
//! where the two are the visits' lengths in seconds, k is the greatest stretch, and s is some
//! slack. Otherwise a track is drawn in the same way from all those of the region.
//!
//! So length counts for more than the route. A short track drawn out over a long visit would have
//! someone all but stand still, and puffs would pile up on them.

use std::ops::Range;

use crate::building::{Building, FloorPlan, Point, Region, Route};
use crate::study::{Episode, participant_points};

/// The factor k by which a track of the same route may be stretched or squeezed.
const MAX_STRETCH: f64 = 1.5;
/// The slack s, which matters for the shortest visits.
const SLACK_S: f64 = 2.0;
/// A track is drawn from this many, whose lengths lie around the visit's.
const CANDIDATES: usize = 5;

/// The way that a participant took during one recorded visit.
#[derive(Debug, Clone)]
struct VisitTrack {
    route: Route,
    dwell_s: f64,
    /// Its part of [`TrackLibrary::points`]: the visit's own frames, and the one that closes it.
    points: Range<usize>,
}

impl VisitTrack {
    /// A track that stands in the middle of a region. Its points are appended to `points`.
    fn standing_in(region: Region, plan: &FloorPlan, points: &mut Vec<Point>) -> Self {
        let first = points.len();
        points.extend([plan.centroid(region); 2]);

        Self {
            route: Route {
                from: None,
                through: region,
                to: None,
            },
            dwell_s: 0.0,
            points: first..points.len(),
        }
    }

    /// Whether it is near enough in length to serve for a visit of `dwell_s`.
    #[inline]
    fn can_stretch_to(&self, dwell_s: f64) -> bool {
        self.dwell_s <= MAX_STRETCH * dwell_s + SLACK_S
            && dwell_s <= MAX_STRETCH * self.dwell_s + SLACK_S
    }
}

/// The tracks of all recorded visits, from which a simulated visit draws one.
#[derive(Debug)]
pub struct TrackLibrary {
    /// The points of all the episodes, end to end.
    points: Vec<Point>,
    /// The tracks of each route, shortest first.
    by_route: Vec<Vec<VisitTrack>>,
    /// The tracks of each region, shortest first. Every region has at least one.
    by_region: Vec<Vec<VisitTrack>>,
}

impl TrackLibrary {
    /// Collects the tracks of these episodes' visits.
    pub fn of(plan: &FloorPlan, episodes: &[&Episode]) -> Self {
        let building = &plan.building;
        let mut points = Vec::new();
        let mut by_region = vec![Vec::new(); building.region_count()];

        for episode in episodes {
            let offset = points.len();
            for (index, visit) in episode.visits.iter().enumerate() {
                // A bridged visit was inferred, and has no track of its own.
                if visit.bridged {
                    continue;
                }
                by_region[visit.region.index()].push(VisitTrack {
                    route: episode.route(index),
                    dwell_s: visit.dwell_s,
                    points: offset + visit.first_frame..offset + visit.closing_frame + 1,
                });
            }
            points.extend(participant_points(&episode.frames));
        }

        // In a region where nobody was recorded, the participant stands in the middle.
        for region in building.regions() {
            let tracks = &mut by_region[region.index()];
            if tracks.is_empty() {
                tracks.push(VisitTrack::standing_in(region, plan, &mut points));
            }
            tracks.sort_by(|a, b| a.dwell_s.total_cmp(&b.dwell_s));
        }

        let mut by_route = vec![Vec::new(); building.route_count()];
        for track in by_region.iter().flatten() {
            by_route[building.route_index(track.route)].push(track.clone());
        }

        Self {
            points,
            by_route,
            by_region,
        }
    }

    /// Draws a track for a visit of `dwell_s` along this route: at least two points, evenly spaced
    /// in time. `random_bits` is any random number.
    #[inline]
    pub fn draw(
        &self,
        building: &Building,
        route: Route,
        dwell_s: f64,
        random_bits: u64,
    ) -> &[Point] {
        let same_route = &self.by_route[building.route_index(route)];

        let track = match draw_near(same_route, dwell_s, random_bits) {
            Some(track) if track.can_stretch_to(dwell_s) => track,
            _ => {
                let same_region = &self.by_region[route.through.index()];
                draw_near(same_region, dwell_s, random_bits).expect("every region has a track")
            }
        };
        &self.points[track.points.clone()]
    }
}

/// Draws one of the [`CANDIDATES`] around `dwell_s` from tracks that are sorted by length. `None`
/// if there are no tracks.
#[inline]
fn draw_near(tracks: &[VisitTrack], dwell_s: f64, random_bits: u64) -> Option<&VisitTrack> {
    if tracks.is_empty() {
        return None;
    }

    // The window of candidates is centred on the wanted length, and shifted inward at the ends.
    let window = CANDIDATES.min(tracks.len());
    let centre = tracks.partition_point(|track| track.dwell_s < dwell_s);
    let first = centre
        .saturating_sub(CANDIDATES / 2)
        .min(tracks.len() - window);

    let offset = (random_bits % window as u64) as usize;
    tracks.get(first + offset)
}
