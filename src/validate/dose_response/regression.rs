//! Measures the victim rate's multiplier in each band of dose, by a Poisson regression of frames.
//!
//! ```text
//! victims in a frame ~ Poisson(seconds · people left in the region's pool · exp(η))
//!
//! η = batch + region + time in the visit + revisit + fifth of the episode + a · R + b · Q + band
//! ```
//!
//! R is the influence of the nearby puffs, and Q the lingering. The dose is the mean influence so
//! far. All three are taken at the frame's start. Controls are in no band, so exp(band) multiplies
//! their rate. Real and simulated episodes both go through this code.

use super::poisson::{Observation, PoissonFit};
use crate::building::{Dose, PuffShape};
use crate::stats::{Estimate, quantile, sorted};
use crate::study::{Episode, batches, doses_by_frame, lingering_by_frame};

/// The number of bands, before those with equal edges are merged.
const BANDS: usize = 5;
/// The bins of time in a visit begin at 0, 1, 2, 4, ... ticks. The last has no end.
const TIME_BINS: usize = 9;
/// An episode is cut into this many equal parts.
const PARTS: usize = 5;

// The regression's columns. The levels of a term follow its first column.
const INFLUENCE: usize = 0;
const LINGERING: usize = 1;
const REVISIT: usize = 2;
const FIRST_TIME_BIN: usize = 3;
const FIRST_PART: usize = FIRST_TIME_BIN + TIME_BINS;
const FIRST_BAND: usize = FIRST_PART + PARTS;
const FIRST_REGION: usize = FIRST_BAND + BANDS;

/// Where the band stands among an observation's terms.
const BAND_TERM: usize = 0;

/// Bands of dose that hold equal shares of some frames.
pub struct DoseBands {
    /// The dose at which each band begins. The first is 0.
    starts: Vec<f64>,
    greatest_dose: f64,
}

impl DoseBands {
    /// The bands of these doses, of which there must be some.
    pub fn new(doses: impl IntoIterator<Item = f64>) -> Self {
        let doses = sorted(doses);
        let greatest_dose = quantile(&doses, 1.0);

        let mut starts = vec![0.0];
        for band in 1..BANDS {
            let start = quantile(&doses, band as f64 / BANDS as f64);
            if start > starts[starts.len() - 1] && start < greatest_dose {
                starts.push(start);
            }
        }
        Self {
            starts,
            greatest_dose,
        }
    }

    pub fn count(&self) -> usize {
        self.starts.len()
    }

    /// The doses at which a band begins and ends.
    pub fn limits(&self, band: usize) -> (f64, f64) {
        let end = self.starts.get(band + 1).unwrap_or(&self.greatest_dose);
        (self.starts[band], *end)
    }

    /// The band of a dose; `None` above the greatest.
    fn band_of(&self, dose: f64) -> Option<usize> {
        let band = self.starts[1..].partition_point(|&start| start <= dose);
        (dose <= self.greatest_dose).then_some(band)
    }
}

/// All that the real and the simulated side of a comparison share.
pub struct DoseRegression<'a> {
    pub bands: DoseBands,
    batches: Vec<String>,
    /// The people at risk in each region, when an episode begins.
    pools: &'a [usize],
    shape: PuffShape,
    tick_s: f64,
}

impl<'a> DoseRegression<'a> {
    /// The regression for these real episodes, of which some must have robots.
    pub fn new(real: &[&Episode], pools: &'a [usize], shape: PuffShape, tick_s: f64) -> Self {
        let mut doses = Vec::new();
        for episode in real.iter().filter(|episode| episode.has_robots()) {
            doses.extend(doses_by_frame(&episode.frames, shape));
        }

        Self {
            bands: DoseBands::new(doses.into_iter().map(Dose::mean_influence)),
            batches: batches(real),
            pools,
            shape,
            tick_s,
        }
    }

    /// An observation for each frame of an episode in which someone is at risk. Frames above the
    /// greatest real dose are left out.
    pub fn observations(&self, episode: &Episode, person: usize) -> Vec<Observation> {
        let frames = &episode.frames;
        let duration_s = frames[frames.len() - 1].time_s - frames[0].time_s;
        let batch = self.batches.partition_point(|name| *name < episode.batch);
        let batch_column = FIRST_REGION + self.pools.len() + batch;

        let lingering = lingering_by_frame(frames, self.shape);
        let doses = if episode.has_robots() {
            doses_by_frame(frames, self.shape)
        } else {
            vec![Dose::default(); frames.len()]
        };

        let mut people_left = self.pools.to_vec();
        let mut visited = vec![false; self.pools.len()];
        let mut observations = Vec::with_capacity(frames.len());
        for visit in &episode.visits {
            let region = visit.region.index();

            for frame in visit.first_frame..visit.closing_frame {
                let time_s = frames[frame].time_s;
                let seconds = frames[frame + 1].time_s - time_s;
                let time_at_risk = seconds * people_left[region] as f64;
                let victims = victims_after_frame(episode, frame);
                people_left[region] = people_left[region].saturating_sub(victims);

                let Some(band) = self.bands.band_of(doses[frame].mean_influence()) else {
                    continue;
                };
                if time_at_risk <= 0.0 {
                    continue;
                }

                let time_bin = self.time_bin(time_s - visit.start_s);
                let part = (PARTS as f64 * (time_s - frames[0].time_s) / duration_s) as usize;
                let terms = [
                    (FIRST_BAND + band, f64::from(episode.has_robots())),
                    (batch_column, 1.0),
                    (FIRST_REGION + region, 1.0),
                    (FIRST_TIME_BIN + time_bin, 1.0),
                    (REVISIT, f64::from(visited[region])),
                    (FIRST_PART + part.min(PARTS - 1), 1.0),
                    (INFLUENCE, doses[frame].influence()),
                    (LINGERING, lingering[frame].influence()),
                ];
                observations.push(Observation {
                    person: person as u32,
                    count: victims as f32,
                    time_at_risk: time_at_risk as f32,
                    terms: terms.map(|(column, value)| (column as u32, value as f32)),
                });
            }
            visited[region] = true;
        }
        observations
    }

    /// The octave in which a visit is, when it has lasted so many seconds.
    fn time_bin(&self, seconds: f64) -> usize {
        let ticks = (seconds / self.tick_s).round() as usize;
        match ticks.checked_ilog2() {
            Some(octave) => (octave as usize + 1).min(TIME_BINS - 1),
            None => 0,
        }
    }

    /// Fits the regression. `None` if the controls have no victims to compare with.
    pub fn fit<'b>(&self, observations: &'b [&'b Observation]) -> Option<DoseFit<'b>> {
        let mut control_victims = 0.0;
        let mut victims_by_band = [None; BANDS];
        for observation in observations {
            let (column, in_band) = observation.terms[BAND_TERM];
            if in_band > 0.0 {
                let victims = &mut victims_by_band[column as usize - FIRST_BAND];
                *victims.get_or_insert(0.0) += observation.count;
            } else {
                control_victims += observation.count;
            }
        }
        if control_victims == 0.0 {
            return None;
        }

        let columns = FIRST_REGION + self.pools.len() + self.batches.len();
        Some(DoseFit {
            poisson: PoissonFit::new(observations, columns),
            victims_by_band,
        })
    }
}

/// The regression, fitted to one side of a comparison.
pub struct DoseFit<'a> {
    poisson: PoissonFit<'a>,
    /// `None` for a band without frames.
    victims_by_band: [Option<f32>; BANDS],
}

impl DoseFit<'_> {
    /// The logarithm of a band's multiplier, if the band has frames.
    pub fn log_multiplier(&self, band: usize) -> Option<f64> {
        self.victims_by_band[band]?;
        Some(self.poisson.weights[FIRST_BAND + band])
    }

    /// The same with its standard error, if the band has victims. Without any, only the ridge keeps
    /// it finite, and the error would be far too small.
    pub fn estimate(&self, band: usize) -> Option<Estimate> {
        let victims = self.victims_by_band[band]?;
        (victims > 0.0).then(|| self.poisson.estimate(FIRST_BAND + band))
    }
}

/// The victims between a frame and the next. Those already on the first frame count toward it.
pub fn victims_after_frame(episode: &Episode, frame: usize) -> usize {
    let frames = &episode.frames;
    let before = if frame == 0 { 0 } else { frames[frame].victims };
    frames[frame + 1].victims - before
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::Poisson;

    use super::*;
    use crate::seed::Seed;
    use crate::testing::assert_close;

    const POOLS: [usize; 3] = [10; 3];

    fn regression() -> DoseRegression<'static> {
        DoseRegression {
            bands: DoseBands::new((0..=100).map(f64::from)),
            batches: vec!["main".into()],
            pools: &POOLS,
            shape: PuffShape {
                size: 1.0,
                lifetime_s: 1.0,
                every_s: 1.0,
            },
            tick_s: 0.5,
        }
    }

    /// A frame in a region, and in a band unless it is a control's.
    fn frame(person: u32, band: Option<usize>, region: usize, influence: f64) -> Observation {
        let terms = [
            (FIRST_BAND + band.unwrap_or(0), f64::from(band.is_some())),
            (FIRST_REGION + POOLS.len(), 1.0),
            (FIRST_REGION + region, 1.0),
            (FIRST_TIME_BIN, 1.0),
            (REVISIT, 0.0),
            (FIRST_PART, 1.0),
            (INFLUENCE, influence),
            (LINGERING, 0.0),
        ];
        Observation {
            person,
            count: 0.0,
            time_at_risk: 5.0,
            terms: terms.map(|(column, value)| (column as u32, value as f32)),
        }
    }

    #[test]
    fn known_multipliers_are_recovered_although_region_and_influence_go_with_the_dose() {
        let multipliers = [1.0, 0.8, 0.6, 0.5, 0.4];
        let region_rates = [0.05, 0.1, 0.4];
        let mut rng = Seed(1).rng();

        let mut frames = Vec::new();
        for person in 0..100 {
            for number in 0..1000 {
                let band = (person >= 40).then_some(number % BANDS);
                let high_dose = band.is_some_and(|band| band >= 3);
                let region = rng.random_range(usize::from(high_dose)..POOLS.len());
                let influence = band.map_or(0.0, |band| rng.random::<f64>() * band as f64 / 4.0);

                let multiplier = band.map_or(1.0, |band| multipliers[band]);
                let mean = 5.0 * region_rates[region] * multiplier * f64::exp(-influence);
                frames.push(Observation {
                    count: rng.sample::<f64, _>(Poisson::new(mean).unwrap()) as f32,
                    ..frame(person, band, region, influence)
                });
            }
        }

        let frames: Vec<&Observation> = frames.iter().collect();
        let fit = regression().fit(&frames).unwrap();
        for (band, multiplier) in multipliers.into_iter().enumerate() {
            let estimate = fit.estimate(band).unwrap();
            assert!(estimate.se < 0.04, "{estimate:?}");
            assert_close(estimate.value, f64::ln(multiplier), 4.0 * estimate.se);
        }
    }

    #[test]
    fn the_error_comes_from_how_people_differ_and_a_band_without_victims_has_no_estimate() {
        let people = [(None, 10.0), (None, 30.0), (Some(0), 5.0), (Some(0), 15.0)];
        let mut frames = Vec::new();
        for (person, (band, count)) in (0..).zip(people) {
            for _ in 0..50 {
                frames.push(Observation {
                    count,
                    ..frame(person, band, 0, 0.0)
                });
            }
        }
        frames.push(frame(3, Some(1), 0, 0.0));

        let frames: Vec<&Observation> = frames.iter().collect();
        let fit = regression().fit(&frames).unwrap();

        // Each of the four is off their arm's mean by a quarter of its total.
        let estimate = fit.estimate(0).unwrap();
        assert_close(estimate.value, f64::ln(0.5), 1e-3);
        assert_close(estimate.se, f64::sqrt(4.0 / 16.0 * 4.0 / 3.0), 1e-3);
        assert!(fit.estimate(1).is_none());
        assert!(fit.log_multiplier(1).unwrap() < -3.0);
        assert!(fit.log_multiplier(2).is_none());
    }

    #[test]
    fn bands_with_equal_edges_are_merged_and_greater_doses_are_in_none() {
        let bands = DoseBands::new([0.0, 0.0, 0.0, 1.0, 2.0, 3.0]);

        assert_eq!(bands.count(), 3);
        assert_eq!(bands.limits(0).0, 0.0);
        assert_eq!(bands.limits(2).1, 3.0);
        let found = [0.0, 1.5, 3.0, 3.1].map(|dose| bands.band_of(dose));
        assert_eq!(found, [Some(0), Some(1), Some(2), None]);
    }
}
