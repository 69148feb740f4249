//! The placebo test, or negative control. A random half of the control participants are given
//! imaginary robots, and each model is fitted as if those were real. It then simulates such robots:
//!
//! ```text
//! change = 100 · (mean victims with robots / mean victims without − 1)
//! ```
//!
//! Nobody saw the robots, so the true change is 0, and any other measures the model's bias. The
//! participants are split into halves many times, and so are bootstrap samples of them.
//! `placebo_verdict` sums the splits up.
//!
//! The standing effect is left out. It would match each split to the difference between its halves,
//! which is nothing on average, and so hide any bias in the smoke's effect β.

use std::sync::Arc;

use rayon::prelude::*;

use super::placebo_robots::{PLACEBO_CONDITION, PlaceboTreatment};
use super::placebo_verdict::PlaceboSplits;
use crate::calibrate;
use crate::calibrate::rate::RateFitter;
use crate::calibrate::{Deployment, FittedModels};
use crate::config::{ModelKind, PoolingLevel, Settings};
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::paper::PaperModel;
use crate::model::rate::RateModel;
use crate::progress::Progress;
use crate::seed::Seed;
use crate::simulate::{Scenario, Stay, robot_starts};
use crate::stats::mean;
use crate::study::{Episode, Study, commonest, distinct, resample_indices};
use crate::tables::PlaceboRow;

/// The test needs at least this many participants without robots.
pub const MIN_PARTICIPANTS: usize = 4;
/// How often a bootstrap sample is drawn in search of one that can be split.
const MAX_RESAMPLE_ATTEMPTS: usize = 20;

/// Runs every split for every model.
///
/// `full_fit` is the fit to the whole study. Its anchor is kept, since that rests on the same
/// control participants, and so are its puffs and its model of the robots.
pub fn run(
    study: &Study,
    full_fit: &FittedModels,
    settings: &Settings,
    seed: Seed,
    progress: &Progress,
) -> Result<PlaceboSplits> {
    let test = PlaceboTest::new(study, full_fit, settings, seed)?;
    let splits = settings.validate.placebo_splits;

    let mut jobs = Vec::new();
    for &model in ModelKind::ALL {
        for split in 0..splits {
            jobs.push((model, split));
        }
    }

    // Progress counts the fits of `rate`: one for each split of the study and of a resample.
    progress.set_steps(2 * splits);
    let run_split = |model: ModelKind, split: usize, members: &[usize]| {
        if model == ModelKind::Rate {
            progress.advance(1);
        }
        test.run_split(model, split, members)
    };

    let of_the_study = jobs
        .par_iter()
        .with_max_len(1)
        .map(|&(model, split)| run_split(model, split, &test.everyone()))
        .collect::<Result<_>>()?;
    let of_resamples = jobs
        .par_iter()
        .with_max_len(1)
        .map(|&(model, split)| run_split(model, split, &test.bootstrap_sample(split)))
        .collect::<Result<_>>()?;

    Ok(PlaceboSplits {
        of_the_study,
        of_resamples,
    })
}

/// What all splits have in common.
struct PlaceboTest<'a> {
    study: &'a Study,
    full_fit: &'a FittedModels,
    settings: &'a Settings,
    controls: Vec<&'a Episode>,
    /// The batch that is simulated: the one with the most controls.
    batch: &'a str,
    /// The simulated episodes, without robots. Each split puts its own outcome model in.
    baseline: Scenario,
    pursuers: PlaceboTreatment,
    /// Followers and racers, if robots are in space; otherwise empty.
    chasers: Vec<PlaceboTreatment>,
    seed: Seed,
}

impl<'a> PlaceboTest<'a> {
    fn new(
        study: &'a Study,
        full_fit: &'a FittedModels,
        settings: &'a Settings,
        seed: Seed,
    ) -> Result<Self> {
        let controls = study.select(|episode| !episode.has_robots());
        let starts = robot_starts(study, settings)?;
        let batches: Vec<&str> = controls
            .iter()
            .map(|episode| episode.batch.as_str())
            .collect();
        let baseline = full_fit
            .scenario(study, controls[0], settings, seed.child("episodes"))
            .with_paths_drawn(settings.validate.placebo_episodes);

        let pursuers = PlaceboTreatment::pursuers(&controls, &starts, study, settings)?;
        let mut chasers = Vec::new();
        if baseline.is_in_space() {
            for policy in ["follow", "race"] {
                let deployment = Deployment::new(policy, &starts, study, settings)?;
                let seed = seed.child(policy);
                let treatment =
                    PlaceboTreatment::in_space(deployment, &controls, full_fit, &baseline, seed)?;
                chasers.push(treatment);
            }
        }

        Ok(Self {
            study,
            full_fit,
            settings,
            controls,
            batch: commonest(&batches).unwrap_or_default(),
            baseline,
            pursuers,
            chasers,
            seed,
        })
    }

    /// The index of each control participant, once.
    fn everyone(&self) -> Vec<usize> {
        (0..self.controls.len()).collect()
    }

    /// The indices of a bootstrap sample of the controls. The two splits of a pair get the same.
    fn bootstrap_sample(&self, split: usize) -> Vec<usize> {
        let seed = self.seed.child("resamples").nth(split / 2);

        for attempt in 0..MAX_RESAMPLE_ATTEMPTS {
            let members = resample_indices(&self.controls, seed.nth(attempt));
            // A sample that repeats a single person cannot be split.
            if distinct(members.iter().map(|&index| &self.controls[index].person)).len() > 1 {
                return members;
            }
        }
        self.everyone()
    }

    /// Treats half of the `members`, fits a model to them all, and simulates the robots' effect.
    fn run_split(&self, model: ModelKind, split: usize, members: &[usize]) -> Result<PlaceboRow> {
        let treatment = self.treatment(model, split);
        let episodes = treatment.assign_to_half(&self.controls, members, split, self.seed);
        let outcomes = self.fit(model, &episodes)?;

        let deployment = &treatment.evaluated;
        let baseline = self.baseline.with_outcomes(outcomes);
        let scenario = baseline.with_fleet(deployment.fleet.clone());
        let new_policy = || self.full_fit.policy(deployment, &scenario);

        let rollouts = self.settings.validate.placebo_episodes;
        let victims_without = baseline.evaluate(|| Stay, rollouts)?;
        let victims_with = scenario.evaluate(new_policy, rollouts)?;

        Ok(PlaceboRow {
            model,
            split,
            change_pct: 100.0 * (mean(&victims_with) / mean(&victims_without) - 1.0),
            policy: deployment.name.clone(),
        })
    }

    /// The robots of one split. Under `rate` with puffs, pairs of splits go to followers and to
    /// racers in turn. All other splits go to pursuers.
    fn treatment(&self, model: ModelKind, split: usize) -> &PlaceboTreatment {
        if model == ModelKind::Rate && !self.chasers.is_empty() {
            let pair = split / 2;
            &self.chasers[pair % self.chasers.len()]
        } else {
            &self.pursuers
        }
    }

    /// Fits an outcome model, with an effect of the placebo condition, to these episodes.
    fn fit(&self, model: ModelKind, episodes: &[&Episode]) -> Result<OutcomeModel> {
        let settings = self.settings;
        let condition = Some(PLACEBO_CONDITION);

        if model == ModelKind::Rate {
            let puffs = self.full_fit.rate.puffs;
            let fit =
                RateFitter::with_smoke(self.study, episodes, settings, puffs).fit_without_misses();
            let anchored = Arc::new(self.full_fit.lend_anchors_to(fit));
            let rate = RateModel::new(anchored, self.batch, condition);
            Ok(OutcomeModel::Rate(rate))
        } else {
            let building = &self.study.building;
            let fit = calibrate::paper::fit(building, episodes, settings)?;
            let variant = settings.policy.variant;
            PaperModel::new(
                &fit,
                building,
                PoolingLevel::Region,
                variant,
                condition,
                settings,
            )
            .map(OutcomeModel::Paper)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::building::RegionId;
    use crate::config::NO_ROBOTS;
    use crate::model::transitions::Geography;
    use crate::stats::{Estimate, sd};
    use crate::synth::Robots;
    use crate::tables::PlaceboSummaryRow;
    use crate::testing::synthetic_study_with_robots;
    use crate::vocabulary::Verdict;

    fn quick_settings() -> Settings {
        let mut settings = Settings::default();
        settings.robots.starts = vec![RegionId(100), RegionId(200)];
        settings.validate.placebo_splits = 20;
        settings.validate.placebo_episodes = 100;
        settings.transitions.default.members = 1;
        settings.transitions.default.ridges = vec![3.0];
        settings
    }

    fn fit_to_everyone(study: &Study, settings: &Settings, seed: Seed) -> FittedModels {
        let everyone = study.all_episodes();
        let geography = Arc::new(Geography::for_study(&study.building));
        let (transitions, _) = calibrate::transitions::fit(
            settings.transitions.model,
            &geography,
            &everyone,
            None,
            &settings.transitions,
            seed,
        );

        let fitter = RateFitter::new(study, &everyone, settings);
        FittedModels::new(study, &fitter, transitions, settings, seed).unwrap()
    }

    /// The `rate` model's verdicts on a synthetic study of the demo's size, in which smoke has the
    /// effect `beta` on victims. `tamper` may change the study after it has been calibrated.
    fn verdicts(beta: f64, seed: u64, tamper: impl Fn(&mut Study)) -> Vec<PlaceboSummaryRow> {
        let mut study = synthetic_study_with_robots(Robots::Race, 24, [-0.3, -0.8, beta], seed);
        let settings = quick_settings();
        let full_fit = fit_to_everyone(&study, &settings, Seed(seed));

        tamper(&mut study);
        let splits = run(
            &study,
            &full_fit,
            &settings,
            Seed(seed),
            &Progress::in_parts(true),
        )
        .unwrap();

        let mut rows = splits.by_policy(3.0);
        rows.retain(|row| row.model == ModelKind::Rate);
        rows
    }

    /// Passes off those who met robots as the controls. The smoke that their logs then hide lay
    /// much where the placebo's does.
    fn hide_the_robots(study: &mut Study) {
        study.episodes.retain(Episode::has_robots);

        for episode in &mut study.episodes {
            episode.condition = NO_ROBOTS.into();
            for frame in &mut episode.frames {
                frame.robot_regions.clear();
                frame.robot_fixes.clear();
            }
        }
    }

    #[test]
    fn a_planted_bias_fails() {
        let rows = verdicts(-8.0, 1, hide_the_robots);

        println!("{rows:.1?}");
        assert!(rows.iter().any(|row| row.verdict == Verdict::Failed));
    }

    #[test]
    #[ignore = "a benchmark: tests 30 synthetic studies"]
    fn benchmark_imaginary_robots_are_credited_with_nothing_and_the_test_seldom_fails() {
        let studies: Vec<Vec<PlaceboSummaryRow>> = (1..=30)
            .into_par_iter()
            .map(|seed| verdicts(-2.0, seed, |_| ()))
            .collect();

        for policy in 0..2 {
            let mut changes = Vec::new();
            let mut half_widths = Vec::new();
            let mut failures = 0;
            for rows in &studies {
                let row = &rows[policy];
                changes.push(row.change_pct);
                half_widths.push((row.study_hi - row.study_lo) / 2.0);
                if row.verdict == Verdict::Failed {
                    failures += 1;
                }
            }

            let bias = Estimate::of_mean(&changes);
            println!(
                "{}: {bias:.2?}, SD {:.1}, half-width {:.1}, {failures} fail",
                studies[0][policy].policy,
                sd(&changes),
                mean(&half_widths)
            );
            assert!(bias.value.abs() < 3.0);
            assert!(failures <= 2);
        }
    }
}
