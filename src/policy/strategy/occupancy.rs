//! What usually follows a sighting, learned from practice episodes: where the time is spent and where protection is
//! needed over the next minutes.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::building::{Building, Region};
use crate::error::Result;
use crate::nn::Tensors;
use crate::simulate::{Environment, Pursue, Scenario, View, stance};

/// The ends of the stretches of the future, as shares of the smoke's window. Smoke laid now lasts one window.
const STRETCH_ENDS: [f64; STRETCHES] = [0.25, 0.5, 1.0, 1.5];
pub const STRETCHES: usize = 4;
/// The ages of a visit, in seconds, at which its outlook is told apart.
const AGES_S: [f64; 3] = [4.0, 15.0, 40.0];

/// Seconds and expected victims in one region, by stretch.
#[derive(Debug, Clone, Copy, Default)]
pub struct Outlook {
    pub seconds: [f32; STRETCHES],
    pub victims: [f32; STRETCHES],
}

impl Outlook {
    /// One case more than there were pulls a rare outlook toward nothing.
    fn over(self, cases: f32) -> Self {
        let mean = |sums: [f32; STRETCHES]| sums.map(|sum| sum / (cases + 1.0));
        Self {
            seconds: mean(self.seconds),
            victims: mean(self.victims),
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Outlooks {
    pub if_unvisited: Outlook,
    pub if_visited: Outlook,
}

#[derive(Debug)]
pub struct Prospects {
    /// By situation.
    outlooks: Vec<Vec<(Region, Outlooks)>>,
    window_s: f64,
}

/// The shooter's last move, whether it was a return, and the age of the visit.
pub fn situation(view: &View) -> Option<usize> {
    let (&here, before) = view.trail().split_last()?;
    let age = AGES_S
        .iter()
        .filter(|&&age_s| view.seconds_in_region() >= age_s)
        .count();
    Some(
        (2 * stance(view.building(), before.last().copied(), here)
            + usize::from(before.contains(&here)))
            * (AGES_S.len() + 1)
            + age,
    )
}

fn situation_count(building: &Building) -> usize {
    2 * (building.edge_count() + building.region_count()) * (AGES_S.len() + 1)
}

/// A stretch of an episode in one situation.
struct Moment {
    situation: Option<usize>,
    time_s: f64,
    region: Region,
    seconds: f32,
    victims: f32,
}

impl Prospects {
    /// Plays episodes under pursuit, so that they have the pace of an episode with robots.
    pub fn learn(scenario: &Scenario, episodes: usize) -> Result<Self> {
        let record = |environment: &mut Environment, episode: usize| {
            let mut moments: Vec<Moment> = Vec::new();
            environment.run_watched(&mut Pursue, episode, 0.0, |environment, step| {
                let situation = situation(environment.view());
                let time_s = environment.view().time_s();
                if moments.last().is_none_or(|last| {
                    last.situation != situation || time_s - last.time_s >= AGES_S[0]
                }) {
                    moments.push(Moment {
                        situation,
                        time_s,
                        region: environment.true_region(),
                        seconds: 0.0,
                        victims: 0.0,
                    });
                }
                let moment = moments.last_mut().expect("one was just added");
                moment.seconds += step.seconds as f32;
                moment.victims += step.expected_victims as f32;
            })?;
            Ok(moments)
        };
        let played: Vec<Vec<Moment>> = (0..episodes)
            .into_par_iter()
            .map_init(|| scenario.environment(), record)
            .collect::<Result<_>>()?;
        // Each time that a situation arose: the episode's moments, and the place among them.
        let mut cases = vec![Vec::new(); situation_count(&scenario.building)];
        for moments in &played {
            moments
                .iter()
                .enumerate()
                .filter_map(|(now, moment)| Some((moment.situation?, now)))
                .for_each(|(situation, now)| cases[situation].push((&moments[..], now)));
        }
        let window_s = scenario.window_ticks as f64 * scenario.tick_s;
        Ok(Self {
            outlooks: cases
                .par_iter()
                .map(|cases| average(cases, scenario.building.region_count(), window_s))
                .collect(),
            window_s,
        })
    }

    /// A row for each situation and region: those two, and then the outlooks.
    pub fn encode(&self) -> Vec<u8> {
        let mut rows = Vec::new();
        let mut tensors = Tensors::default();
        for (situation, regions) in self.outlooks.iter().enumerate() {
            for (
                region,
                Outlooks {
                    if_unvisited,
                    if_visited,
                },
            ) in regions
            {
                rows.extend([situation as f32, region.index() as f32]);
                rows.extend(
                    [
                        if_unvisited.seconds,
                        if_unvisited.victims,
                        if_visited.seconds,
                        if_visited.victims,
                    ]
                    .as_flattened(),
                );
            }
        }
        tensors.put("outlooks", &rows);
        tensors.encode(&self.window_s)
    }

    pub fn decode(bytes: &[u8], building: &Building) -> Result<Self, String> {
        let (mut tensors, window_s) = Tensors::decode(bytes)?;
        let mut outlooks = vec![Vec::new(); situation_count(building)];
        for row in tensors.take("outlooks")?.chunks_exact(2 + 4 * STRETCHES) {
            let part =
                |index: usize| std::array::from_fn(|stretch| row[2 + index * STRETCHES + stretch]);
            let [if_unvisited, if_visited] = [0, 2].map(|first| Outlook {
                seconds: part(first),
                victims: part(first + 1),
            });
            let own = outlooks
                .get_mut(row[0] as usize)
                .filter(|_| (row[1] as usize) < building.region_count());
            own.ok_or("is of another building")?.push((
                Region(row[1] as u16),
                Outlooks {
                    if_unvisited,
                    if_visited,
                },
            ));
        }
        Ok(Self { outlooks, window_s })
    }

    pub fn of(&self, situation: usize) -> &[(Region, Outlooks)] {
        &self.outlooks[situation]
    }

    /// The share of each stretch that comes before the episode's end.
    pub fn shares_within(&self, time_left_s: f64) -> [f32; STRETCHES] {
        let mut start = 0.0;
        STRETCH_ENDS.map(|end| {
            let start = std::mem::replace(&mut start, end);
            ((time_left_s / self.window_s - start) / (end - start)).clamp(0.0, 1.0) as f32
        })
    }
}

fn average(cases: &[(&[Moment], usize)], regions: usize, window_s: f64) -> Vec<(Region, Outlooks)> {
    let mut sums: BTreeMap<Region, Outlooks> = BTreeMap::new();
    // By region: the last case in which it had been visited, and in how many it had.
    let mut last_case = vec![usize::MAX; regions];
    let mut visited_cases = vec![0.0_f32; regions];
    for (case, &(moments, now)) in cases.iter().enumerate() {
        for region in moments[..=now].iter().map(|earlier| earlier.region.index()) {
            visited_cases[region] += f32::from(last_case[region] != case);
            last_case[region] = case;
        }
        for later in &moments[now..] {
            let ahead_s = later.time_s - moments[now].time_s;
            let Some(stretch) = STRETCH_ENDS.iter().position(|end| ahead_s < end * window_s) else {
                break;
            };
            let both = sums.entry(later.region).or_default();
            let outlook = if last_case[later.region.index()] == case {
                &mut both.if_visited
            } else {
                &mut both.if_unvisited
            };
            outlook.seconds[stretch] += later.seconds;
            outlook.victims[stretch] += later.victims;
        }
    }
    for (region, both) in &mut sums {
        let visited = visited_cases[region.index()];
        both.if_unvisited = both.if_unvisited.over(cases.len() as f32 - visited);
        both.if_visited = both.if_visited.over(visited);
    }
    sums.into_iter().collect()
}
