//! The placebo test. Half of the control participants are given imaginary robots, and each model is fitted as if those
//! were real. A model that then credits such robots with anything is measuring its own bias.

use std::sync::Arc;

use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::placebo_verdict::Splits;
use crate::building::Region;
use crate::calibrate;
use crate::calibrate::rate::RateFitter;
use crate::calibrate::{Deployment, Fitted};
use crate::config::{Level, Mobility, ModelKind, Settings};
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::paper::PaperModel;
use crate::model::rate::RateModel;
use crate::progress::Progress;
use crate::regionize::cut;
use crate::seed::Seed;
use crate::simulate::{Fleet, Scenario, Stay, robot_starts};
use crate::stats::mean;
use crate::study::{Episode, Frame, Study, Visit, commonest, distinct, resample_indices};
use crate::tables::PlaceboRow;

const CONDITION: &str = "placebo";
pub const LEAST_PARTICIPANTS: usize = 4;

/// Robots that nobody saw, and the policy that is then judged.
struct Imaginary {
    /// The control participants, with them.
    episodes: Vec<Episode>,
    judged: Deployment,
}

impl Imaginary {
    /// They keep to their floors, as the real ones did; the policy judged is the strongest pursuit.
    fn pursuers(
        control: &[&Episode],
        starts: &[Region],
        study: &Study,
        settings: &Settings,
    ) -> Result<Self> {
        let mut judged = Deployment::new("pursue", starts, study, settings)?;
        let episodes = control
            .par_iter()
            .map(|episode| with_imaginary_robots(episode, study, &judged.fleet, settings))
            .collect();
        judged.fleet = Arc::new(Fleet::new(
            &study.building,
            starts,
            Mobility::Multi,
            settings,
        ));
        Ok(Self { episodes, judged })
    }

    fn in_space(
        judged: Deployment,
        control: &[&Episode],
        whole: &Fitted,
        alone: &Scenario,
        seed: Seed,
    ) -> Result<Self> {
        let scenario = alone.with_fleet(judged.fleet.clone());
        let shadowed = |(person, episode): (usize, &&Episode)| {
            let frames = scenario.shadow(
                &mut whole.policy(&judged, &scenario),
                episode,
                seed.nth(person),
            )?;
            Ok(as_placebo(episode, frames, episode.visits.clone()))
        };
        Ok(Self {
            episodes: control
                .par_iter()
                .enumerate()
                .map(shadowed)
                .collect::<Result<_>>()?,
            judged,
        })
    }

    /// Splits come in pairs with the halves swapped, which cancels most of the luck of who is in which half. `members` are
    /// places in `control`, and someone who is there twice stays in one half.
    fn split<'a>(
        &'a self,
        control: &[&'a Episode],
        members: &[usize],
        split: usize,
        seed: Seed,
    ) -> Vec<&'a Episode> {
        let people = distinct(members.iter().copied());
        let mut order: Vec<usize> = (0..people.len()).collect();
        order.shuffle(&mut seed.nth(split / 2).rng());
        let in_first_half = |person: usize| {
            order[people.partition_point(|&other| other < person)] < people.len() / 2
        };
        let meets_robots = |person: usize| in_first_half(person) == split.is_multiple_of(2);
        members
            .iter()
            .map(|&person| {
                if meets_robots(person) {
                    &self.episodes[person]
                } else {
                    control[person]
                }
            })
            .collect()
    }
}

/// `whole` is the whole study's fit. Its anchor is kept, since that rests on the same control participants, and so are
/// its puffs and robots. With puffs, pairs of splits go to followers and to racers in turn.
///
/// The standing effect is left out. It would match each split to the difference between its halves, which is nothing on
/// average, and so hide any bias in β.
pub fn run(
    study: &Study,
    whole: &Fitted,
    settings: &Settings,
    seed: Seed,
    quiet: bool,
) -> Result<Splits> {
    let building = &study.building;
    let control = study.select(|episode| !episode.has_robots());
    let starts = robot_starts(study, settings)?;
    let splits = settings.validate.placebo_splits;
    let rollouts = settings.validate.placebo_episodes;
    let batch = commonest(
        &control
            .iter()
            .map(|episode| episode.batch.as_str())
            .collect::<Vec<_>>(),
    )
    .unwrap_or_default();
    let alone = whole
        .scenario(study, control[0], settings, seed.child("episodes"))
        .with_paths_drawn(rollouts);
    let pursuers = Imaginary::pursuers(&control, &starts, study, settings)?;
    let mut chasers = Vec::new();
    for name in ["follow", "race"]
        .into_iter()
        .filter(|_| alone.is_in_space())
    {
        let judged = Deployment::new(name, &starts, study, settings)?;
        chasers.push(Imaginary::in_space(
            judged,
            &control,
            whole,
            &alone,
            seed.child(name),
        )?);
    }

    let progress = Progress::new("placebo test", 2 * splits, quiet);
    let row = |model: ModelKind, split: usize, members: &[usize]| {
        let takes_turns = model == ModelKind::Rate && !chasers.is_empty();
        let imaginary = if takes_turns {
            &chasers[split / 2 % chasers.len()]
        } else {
            &pursuers
        };
        let episodes = imaginary.split(&control, members, split, seed);
        let judged = &imaginary.judged;
        let outcomes = if model == ModelKind::Rate {
            progress.advance(1);
            let fit = RateFitter::with_smoke(study, &episodes, settings, whole.rate.puffs).fit();
            OutcomeModel::Rate(RateModel::new(
                Arc::new(whole.with_our_anchors(fit)),
                batch,
                Some(CONDITION),
            ))
        } else {
            let fit = calibrate::paper::fit(building, &episodes, settings)?;
            OutcomeModel::Paper(PaperModel::new(
                &fit,
                building,
                Level::Region,
                settings.policy.variant,
                Some(CONDITION),
                settings,
            )?)
        };
        let alone = alone.with_outcomes(outcomes);
        let met = alone.with_fleet(judged.fleet.clone());
        let without = alone.evaluate(|| Stay, rollouts)?;
        let with = met.evaluate(|| whole.policy(judged, &met), rollouts)?;
        Ok(PlaceboRow {
            model,
            split,
            change_pct: 100.0 * (mean(&with) / mean(&without) - 1.0),
            policy: judged.name.clone(),
        })
    };
    let jobs: Vec<_> = ModelKind::ALL
        .iter()
        .flat_map(|&model| (0..splits).map(move |split| (model, split)))
        .collect();
    let everyone: Vec<usize> = (0..control.len()).collect();
    let of_the_study = jobs
        .par_iter()
        .with_max_len(1)
        .map(|&(model, split)| row(model, split, &everyone));
    let of_resamples = jobs.par_iter().with_max_len(1).map(|&(model, split)| {
        // A resample of one person cannot be split.
        let draws = (0..).map(|attempt| {
            resample_indices(
                &control,
                seed.child("resamples").nth(split / 2).nth(attempt),
            )
        });
        let members = draws.take(20).find(|members| distinct(members).len() > 1);
        row(model, split, members.as_ref().unwrap_or(&everyone))
    });
    Ok(Splits {
        of_the_study: of_the_study.collect::<Result<_>>()?,
        of_resamples: of_resamples.collect::<Result<_>>()?,
    })
}

/// The same behaviour, with robots that step toward the participant at a steady pace and that nobody ever saw.
fn with_imaginary_robots(
    episode: &Episode,
    study: &Study,
    fleet: &Fleet,
    settings: &Settings,
) -> Episode {
    let mut frames = episode.frames.clone();
    let mut robots: Vec<Region> = fleet.starts.clone();
    let step_s = settings.validate.placebo_step_s;
    let mut visit = 0;
    let mut next_step_s = frames[0].time_s + step_s;
    for (index, frame) in frames.iter_mut().enumerate() {
        visit += episode.visits[visit + 1..]
            .iter()
            .take_while(|later| later.first_frame <= index)
            .count();
        while frame.time_s >= next_step_s {
            for (robot, range) in robots.iter_mut().zip(&fleet.ranges) {
                let step = range
                    .greedy_step(*robot, episode.visits[visit].region)
                    .checked_sub(1);
                *robot = step.map_or(*robot, |option| range.options(*robot)[option]);
            }
            next_step_s += step_s;
        }
        frame.robots.clone_from(&robots);
    }
    let visits = cut(&frames, &study.building, Some(&study.reach), settings).visits;
    as_placebo(episode, frames, visits)
}

fn as_placebo(episode: &Episode, frames: Vec<Frame>, visits: Vec<Visit>) -> Episode {
    let cohort = episode.cohort.clone();
    let participant = episode.participant.clone();
    let batch = episode.batch.clone();
    Episode {
        condition: CONDITION.into(),
        frames,
        visits,
        cohort,
        participant,
        batch,
        ..*episode
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::building::RegionId;
    use crate::model::transitions::Geography;
    use crate::synth::Robots;
    use crate::tables::PlaceboSummaryRow;
    use crate::testing::synthetic_study_of;
    use crate::vocabulary::Verdict;

    /// The `rate` model's rows for a synthetic study of the demo's size with this effect on victims, after `spoil` has had its way with it.
    fn verdicts(beta: f64, seed: u64, spoil: impl Fn(&mut Study)) -> Vec<PlaceboSummaryRow> {
        let mut study = synthetic_study_of(Robots::Race, 24, [-0.3, -0.8, beta], seed);
        let mut settings = Settings::default();
        settings.robots.starts = vec![RegionId(100), RegionId(200)];
        settings.validate.placebo_splits = 20;
        settings.validate.placebo_episodes = 100;
        settings.transitions.default.members = 1;
        settings.transitions.default.ridges = vec![3.0];
        let all = study.all();
        let geography = Arc::new(Geography::of_study(&study.building));
        let kind = settings.transitions.model;
        let (paths, _) = calibrate::transitions::fit(
            kind,
            &geography,
            &all,
            None,
            &settings.transitions,
            Seed(seed),
        );
        let whole = Fitted::new(
            &study,
            &RateFitter::new(&study, &all, &settings),
            paths,
            &settings,
            Seed(seed),
        )
        .unwrap();
        spoil(&mut study);
        let mut rows = run(&study, &whole, &settings, Seed(seed), true)
            .unwrap()
            .by_policy(3.0);
        rows.retain(|row| row.model == ModelKind::Rate);
        rows
    }

    #[test]
    fn a_planted_bias_fails() {
        // These controls did meet smoke, and their logs hide it. It lay much where the imaginary smoke does.
        let hide_the_robots = |study: &mut Study| {
            study.episodes.retain(Episode::has_robots);
            for episode in &mut study.episodes {
                episode.condition = crate::config::NO_ROBOTS.into();
                episode
                    .frames
                    .iter_mut()
                    .for_each(|frame| (frame.robots, frame.fixes) = Default::default());
            }
        };
        let rows = verdicts(-8.0, 1, hide_the_robots);
        println!("{rows:.1?}");
        assert!(rows.iter().any(|row| row.verdict == Verdict::Failed));
    }

    #[test]
    #[ignore = "slow: tests 30 synthetic studies"]
    fn over_many_studies_imaginary_robots_are_credited_with_nothing_and_the_test_seldom_fails() {
        let studies: Vec<_> = (1..=30)
            .into_par_iter()
            .map(|seed| verdicts(-2.0, seed, |_| ()))
            .collect();
        for policy in 0..2 {
            let column = |of: fn(&PlaceboSummaryRow) -> f64| {
                studies
                    .iter()
                    .map(|rows| of(&rows[policy]))
                    .collect::<Vec<_>>()
            };
            let changes = column(|row| row.change_pct);
            let widths = column(|row| (row.study_hi - row.study_lo) / 2.0);
            let failures: f64 = column(|row| f64::from(row.verdict == Verdict::Failed))
                .iter()
                .sum();
            let bias = crate::stats::Estimate::of_mean(&changes);
            let spread = crate::stats::sd(&changes);
            println!(
                "{}: {bias:.2?}, SD {spread:.1}, half-width {:.1}, {failures} fail",
                studies[0][policy].policy,
                mean(&widths)
            );
            assert!(bias.value.abs() < 3.0 && failures <= 2.0);
        }
    }
}
