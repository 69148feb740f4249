//! Where protection will be needed next, given what the robots know of the shooter.
//!
//! This is a table of expected future occupancy, estimated by Monte Carlo from simulated episodes.
//! For a situation `x`, a region `r` and an interval `k` of the time ahead:
//!
//! ```text
//! seconds(x, r, k) = Σ seconds spent in r during k    / (n + 1)
//! victims(x, r, k) = Σ victims expected in r during k / (n + 1)
//! ```
//!
//! The sums run over the `n` times that `x` arose. The extra 1 shrinks the estimate of a rare
//! situation toward 0. Each estimate is made twice: for when `r` had been visited before, and for
//! when it had not.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::building::{Building, Region};
use crate::error::Result;
use crate::nn::Tensors;
use crate::simulate::{Environment, Pursue, Scenario, View, stance};

/// The number of intervals into which the time ahead is cut.
pub const INTERVALS: usize = 4;

/// Where each interval ends, as a share of the smoke's window. Smoke laid now lasts one window.
const INTERVAL_ENDS: [f64; INTERVALS] = [0.25, 0.5, 1.0, 1.5];

/// The ages of a visit, in seconds, at which it passes into the next age class.
const AGE_LIMITS_S: [f64; 3] = [4.0, 15.0, 40.0];
const AGE_CLASSES: usize = AGE_LIMITS_S.len() + 1;

/// A segment of an episode ends after this many seconds, even if the situation is the same.
const MAX_SEGMENT_S: f64 = AGE_LIMITS_S[0];

/// A stored row is a situation and a region, then the seconds and victims of two occupancies.
const STORED_ROW_WIDTH: usize = 2 + 4 * INTERVALS;

/// The time and the victims to expect in one region, in each interval of the time ahead.
#[derive(Debug, Clone, Copy, Default)]
pub struct Occupancy {
    pub seconds: [f32; INTERVALS],
    pub victims: [f32; INTERVALS],
}

impl Occupancy {
    /// Turns sums over so many occurrences into means that are shrunk toward 0.
    fn shrunken_mean(self, occurrences: f32) -> Self {
        Self {
            seconds: self.seconds.map(|sum| sum / (occurrences + 1.0)),
            victims: self.victims.map(|sum| sum / (occurrences + 1.0)),
        }
    }
}

/// A region's occupancy, according to whether the shooter has been there before.
#[derive(Debug, Clone, Copy, Default)]
pub struct RegionOccupancy {
    pub if_unvisited: Occupancy,
    pub if_visited: Occupancy,
}

/// The expected occupancy of the regions after each situation.
#[derive(Debug)]
pub struct OccupancyTable {
    /// For each situation, the regions that were ever reached after it.
    by_situation: Vec<Vec<(Region, RegionOccupancy)>>,
    /// How long smoke lasts, in seconds.
    window_s: f64,
}

/// The number of the situation that the robots know of; `None` before their first news.
///
/// A situation is the shooter's last move, whether that was a return, and the visit's age class.
pub fn current_situation(view: &View) -> Option<usize> {
    let (&region, earlier) = view.trail().split_last()?;
    let last_move = stance(view.building(), earlier.last().copied(), region);
    let is_return = earlier.contains(&region);
    let age_class = AGE_LIMITS_S
        .iter()
        .filter(|&&limit_s| view.seconds_in_region() >= limit_s)
        .count();

    Some((2 * last_move + usize::from(is_return)) * AGE_CLASSES + age_class)
}

fn situation_count(building: &Building) -> usize {
    // A region is entered along an edge, or from nowhere, as at the start.
    let moves = building.edge_count() + building.region_count();
    2 * moves * AGE_CLASSES
}

impl OccupancyTable {
    /// Estimates the table from the episodes `0..episodes` of a scenario.
    pub fn estimate(scenario: &Scenario, episodes: usize) -> Result<Self> {
        let recorded: Vec<Vec<EpisodeSegment>> = (0..episodes)
            .into_par_iter()
            .map_init(|| scenario.environment(), record_episode)
            .collect::<Result<_>>()?;

        let mut occurrences = vec![Vec::new(); situation_count(&scenario.building)];
        for segments in &recorded {
            for (now, segment) in segments.iter().enumerate() {
                if let Some(situation) = segment.situation {
                    occurrences[situation].push(Occurrence { segments, now });
                }
            }
        }

        let regions = scenario.building.region_count();
        let window_s = scenario.window_ticks as f64 * scenario.tick_s;
        let by_situation = occurrences
            .par_iter()
            .map(|occurrences| mean_occupancy(occurrences, regions, window_s))
            .collect();
        Ok(Self {
            by_situation,
            window_s,
        })
    }

    /// The regions to expect after a situation. It is empty if the situation never arose.
    pub fn after(&self, situation: usize) -> &[(Region, RegionOccupancy)] {
        &self.by_situation[situation]
    }

    /// The share of each interval that comes before the episode's end.
    pub fn shares_within(&self, time_left_s: f64) -> [f32; INTERVALS] {
        let windows_left = time_left_s / self.window_s;

        let mut shares = [0.0; INTERVALS];
        let mut start = 0.0;
        for (share, end) in shares.iter_mut().zip(INTERVAL_ENDS) {
            *share = ((windows_left - start) / (end - start)).clamp(0.0, 1.0) as f32;
            start = end;
        }
        shares
    }

    /// The table as a safetensors file, with a row for each situation and region.
    pub fn encode(&self) -> Vec<u8> {
        let mut rows = Vec::new();
        for (situation, regions) in self.by_situation.iter().enumerate() {
            for (region, occupancy) in regions {
                rows.push(situation as f32);
                rows.push(region.index() as f32);
                rows.extend(occupancy.if_unvisited.seconds);
                rows.extend(occupancy.if_unvisited.victims);
                rows.extend(occupancy.if_visited.seconds);
                rows.extend(occupancy.if_visited.victims);
            }
        }

        let mut tensors = Tensors::default();
        tensors.put("outlooks", &rows);
        tensors.encode(&self.window_s)
    }

    /// Reads what [`Self::encode`] wrote. An error says what is wrong with the file.
    pub fn decode(bytes: &[u8], building: &Building) -> Result<Self, String> {
        let (mut tensors, window_s) = Tensors::decode(bytes)?;
        let rows = tensors.take("outlooks")?;

        let mut by_situation = vec![Vec::new(); situation_count(building)];
        for row in rows.chunks_exact(STORED_ROW_WIDTH) {
            let situation = row[0] as usize;
            let region = row[1] as usize;
            if situation >= by_situation.len() || region >= building.region_count() {
                return Err("is of another building".into());
            }

            let (blocks, _) = row[2..].as_chunks::<INTERVALS>();
            let occupancy = RegionOccupancy {
                if_unvisited: Occupancy {
                    seconds: blocks[0],
                    victims: blocks[1],
                },
                if_visited: Occupancy {
                    seconds: blocks[2],
                    victims: blocks[3],
                },
            };
            by_situation[situation].push((Region(region as u16), occupancy));
        }

        Ok(Self {
            by_situation,
            window_s,
        })
    }
}

/// A short piece of a simulated episode, during which the situation stayed the same.
struct EpisodeSegment {
    situation: Option<usize>,
    /// The episode's time after the segment's first step.
    time_s: f64,
    /// Where the shooter really was at that time.
    region: Region,
    seconds: f32,
    expected_victims: f32,
}

/// One time that a situation arose: in the segment `now` of an episode's `segments`.
#[derive(Clone, Copy)]
struct Occurrence<'a> {
    segments: &'a [EpisodeSegment],
    now: usize,
}

/// Plays an episode and cuts it into segments.
///
/// The robots pursue, so that it has the pace of an episode with robots.
fn record_episode(environment: &mut Environment, episode: usize) -> Result<Vec<EpisodeSegment>> {
    let mut segments: Vec<EpisodeSegment> = Vec::new();

    environment.run_watched(&mut Pursue, episode, 0.0, |environment, step| {
        let situation = current_situation(environment.view());
        let time_s = environment.view().time_s();

        let begins_segment = segments.last().is_none_or(|last| {
            last.situation != situation || time_s - last.time_s >= MAX_SEGMENT_S
        });
        if begins_segment {
            segments.push(EpisodeSegment {
                situation,
                time_s,
                region: environment.true_region(),
                seconds: 0.0,
                expected_victims: 0.0,
            });
        }

        let segment = segments.last_mut().expect("one was just added");
        segment.seconds += step.seconds as f32;
        segment.expected_victims += step.expected_victims as f32;
    })?;
    Ok(segments)
}

/// Averages what followed the occurrences of one situation, region by region.
fn mean_occupancy(
    occurrences: &[Occurrence],
    regions: usize,
    window_s: f64,
) -> Vec<(Region, RegionOccupancy)> {
    let mut sums: BTreeMap<Region, RegionOccupancy> = BTreeMap::new();
    // For each region: the latest occurrence in which it had been visited, and in how many it had.
    let mut last_visited_in = vec![usize::MAX; regions];
    let mut times_visited = vec![0.0_f32; regions];

    for (number, &Occurrence { segments, now }) in occurrences.iter().enumerate() {
        // Mark the regions that had been visited by then.
        for earlier in &segments[..=now] {
            let region = earlier.region.index();
            times_visited[region] += f32::from(last_visited_in[region] != number);
            last_visited_in[region] = number;
        }

        // Add up what came next, to the end of the last interval.
        for later in &segments[now..] {
            let ahead_s = later.time_s - segments[now].time_s;
            let interval = INTERVAL_ENDS
                .iter()
                .position(|end| ahead_s < end * window_s);
            let Some(interval) = interval else {
                break;
            };

            let region_sums = sums.entry(later.region).or_default();
            let sum = if last_visited_in[later.region.index()] == number {
                &mut region_sums.if_visited
            } else {
                &mut region_sums.if_unvisited
            };
            sum.seconds[interval] += later.seconds;
            sum.victims[interval] += later.expected_victims;
        }
    }

    for (region, occupancy) in &mut sums {
        let visited = times_visited[region.index()];
        let unvisited = occurrences.len() as f32 - visited;
        occupancy.if_unvisited = occupancy.if_unvisited.shrunken_mean(unvisited);
        occupancy.if_visited = occupancy.if_visited.shrunken_mean(visited);
    }
    sums.into_iter().collect()
}
