//! The standing effect: what smoke does to a whole episode, beyond the puffs at hand.
//!
//! β compares a person's smoky moments with their clear ones. It cannot see what lasts, such as a change in where they
//! spend their time, and run in closed loop it may fall well short of what the cohorts differ by. That comparison between
//! cohorts is the experiment itself. So each rate gets a second coefficient, on the mean influence so far, and it is set by
//! the method of simulated moments: the training cohorts, played with their own policies, must differ from their batch's
//! controls as the real ones did. Only as much of the shortfall is made up as stands clear of the participants' noise.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::fitted::{Deployment, Fitted};
use crate::building::{Building, Group};
use crate::config::Settings;
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::rate::{Process, RateFit, RateModel, Standing};
use crate::seed::Seed;
use crate::simulate::{Paths, Scenario, Stay};
use crate::stats::{Estimate, Measured, mean, quantile, sample_variance, sorted};
use crate::study::{Episode, EpisodeTotals, Quantity, Study, column, comparable, distinct, doses};
use crate::tables::StandingRow;
use crate::vocabulary::Outcome;

const ROUNDS: usize = 6;
/// The effect grows up to this quantile of the mean influence that participants had met.
const CEILING_QUANTILE: f64 = 0.975;
/// At the ceiling, no rate's logarithm is moved further than this. Leaving is held tighter, since someone who stays
/// gathers more smoke, and would then stay for good.
const MOST_CHANGE: f64 = 4.0;
const MOST_CHANGE_IN_LEAVING: f64 = 1.0;

/// A quantity, the rate that mostly governs it, and how far to move that rate's logarithm for a gap in its own.
struct Lever {
    quantity: Quantity,
    process: Process,
    gain: f64,
    /// The z² that a shortfall must pass.
    threshold: f64,
}

fn levers(building: &Building) -> Vec<Lever> {
    // Victims answer weakly, since rooms empty.
    let totals = [
        (Outcome::Visits, Process::Leaving, 1.0),
        (Outcome::Shots, Process::Shots, 1.2),
        (Outcome::Victims, Process::Victims, 2.0),
    ];
    let mut levers = Vec::from(totals.map(|(outcome, process, gain)| Lever {
        quantity: Quantity::Total(outcome),
        process,
        gain,
        threshold: 1.0,
    }));
    // The largest of n z² that are all noise comes to about 2 ln n.
    let groups = building.groups();
    let threshold = (2.0 * (groups.len() as f64).ln()).max(1.0);
    levers.extend(groups.into_iter().map(|group| Lever {
        quantity: Quantity::TimeIn(group),
        process: Process::Leaving,
        gain: -1.0,
        threshold,
    }));
    levers
}

/// One cohort that met robots, and the controls of its batch.
struct Arm<'a> {
    first: &'a Episode,
    deployment: Deployment,
    treated: Vec<EpisodeTotals>,
    control: Vec<EpisodeTotals>,
    /// The mean influence so far, in each frame.
    influences: Vec<f64>,
}

/// What the standing effects are set with.
pub struct Matching<'a> {
    pub study: &'a Study,
    pub settings: &'a Settings,
    pub fitted: &'a Fitted,
    pub paths: Arc<Paths>,
    /// Simulated for each condition, in each round.
    pub episodes: usize,
    pub seed: Seed,
}

impl Matching<'_> {
    /// `fit` with a standing effect for each condition that has, among `training`, a cohort with a named policy and a
    /// control in its batch.
    pub fn apply(&self, fit: RateFit, training: &[&Episode]) -> Result<RateFit> {
        let fit = Arc::new(fit);
        let mut standing = BTreeMap::new();
        for condition in fit.effects.keys() {
            let arms = self.arms(&fit, &comparable(training, condition))?;
            if !arms.is_empty() {
                standing.insert(condition.clone(), self.solve(&fit, &arms)?);
            }
        }
        Ok(RateFit {
            standing,
            ..Arc::unwrap_or_clone(fit)
        })
    }

    /// How close each standing effect of `fit` comes to the cohorts among `training` that it was matched to.
    pub fn rows(&self, fit: &Arc<RateFit>, training: &[&Episode]) -> Result<Vec<StandingRow>> {
        let mut rows = Vec::new();
        for (condition, standing) in &fit.standing {
            let arms = self.arms(fit, &comparable(training, condition))?;
            rows.extend(self.condition_rows(fit, &arms, standing)?);
        }
        Ok(rows)
    }

    fn arms<'a>(&self, fit: &RateFit, episodes: &[&'a Episode]) -> Result<Vec<Arm<'a>>> {
        let Some(shape) = fit.puffs else {
            return Ok(Vec::new());
        };
        let mut arms = Vec::new();
        let tallies = |episodes: &[&Episode]| {
            episodes
                .iter()
                .map(|episode| EpisodeTotals::of(episode, &self.study.building))
                .collect()
        };
        for cohort in distinct(
            episodes
                .iter()
                .filter(|episode| episode.has_robots())
                .map(|episode| &episode.cohort),
        ) {
            let own: Vec<&Episode> = episodes
                .iter()
                .copied()
                .filter(|episode| episode.cohort == *cohort)
                .collect();
            let control: Vec<&Episode> = episodes
                .iter()
                .copied()
                .filter(|e| !e.has_robots() && e.batch == own[0].batch)
                .collect();
            let Some(deployment) = Deployment::of_cohort(&own, self.study, self.settings)? else {
                continue;
            };
            let influences: Vec<f64> = own
                .iter()
                .flat_map(|episode| doses(&episode.frames, shape))
                .map(|dose| dose.mean_influence())
                .collect();
            if own.len() > 1 && control.len() > 1 && mean(&influences) > 0.0 {
                arms.push(Arm {
                    first: own[0],
                    deployment,
                    treated: tallies(&own),
                    control: tallies(&control),
                    influences,
                });
            }
        }
        Ok(arms)
    }

    fn solve(&self, fit: &Arc<RateFit>, arms: &[Arm]) -> Result<Standing> {
        let building = &self.study.building;
        let levers = levers(&self.study.building);
        let influences = sorted(arms.iter().flat_map(|arm| arm.influences.iter().copied()));
        let mut standing = Standing {
            ceiling: quantile(&influences, CEILING_QUANTILE),
            ..Standing::none(building.region_count())
        };
        let without_robots = self.simulate(fit, arms, &standing, false)?;
        let observed: Vec<Estimate> = levers
            .iter()
            .map(|lever| observed_log_ratio(arms, lever.quantity))
            .collect();
        let nearby_only = self.log_ratios(fit, arms, &standing, &without_robots)?;
        let mut targets = nearby_only.clone();
        for ((target, lever), observed) in targets.iter_mut().zip(&levers).zip(&observed) {
            *target += Measured {
                value: observed.value - *target,
                precision: observed.se.powi(-2),
            }
            .shrunk_toward_zero(lever.threshold);
        }

        let mut now = nearby_only.clone();
        let mean_influence = mean(&influences);
        for round in 0..ROUNDS {
            if round > 0 {
                now = self.log_ratios(fit, arms, &standing, &without_robots)?;
            }
            for (index, lever) in levers.iter().enumerate() {
                // A kind of region that does not stand out is left to follow from the others.
                let is_matched = matches!(lever.quantity, Quantity::Total(_))
                    || targets[index] != nearby_only[index];
                if is_matched && (targets[index] - now[index]).is_finite() {
                    lever.pull(
                        building,
                        &mut standing,
                        targets[index] - now[index],
                        mean_influence,
                    );
                }
            }
        }
        Ok(standing)
    }

    fn condition_rows(
        &self,
        fit: &Arc<RateFit>,
        arms: &[Arm],
        standing: &Standing,
    ) -> Result<Vec<StandingRow>> {
        let none = Standing::none(self.study.building.region_count());
        let without_robots = self.simulate(fit, arms, &none, false)?;
        let nearby_only = self.log_ratios(fit, arms, &none, &without_robots)?;
        let matched = self.log_ratios(fit, arms, standing, &without_robots)?;
        let percent = |log_ratio: f64| {
            if log_ratio.is_finite() {
                100.0 * log_ratio.exp_m1()
            } else {
                f64::NAN
            }
        };
        let mut rows = Vec::new();
        for (index, lever) in levers(&self.study.building).iter().enumerate() {
            let observed = observed_log_ratio(arms, lever.quantity);
            let (low, high) = observed.interval_95();
            let (outcome, group) = match lever.quantity {
                Quantity::Total(outcome) => (outcome, "all"),
                Quantity::TimeIn(group) => (Outcome::Dwell, group.name()),
            };
            rows.push(StandingRow {
                condition: arms[0].first.condition.clone(),
                outcome,
                group: group.into(),
                observed_pct: percent(observed.value),
                observed_lo: percent(low),
                observed_hi: percent(high),
                nearby_pct: percent(nearby_only[index]),
                matched_pct: percent(matched[index]),
            });
        }
        Ok(rows)
    }

    /// By lever: the log of its total with robots over that without them.
    fn log_ratios(
        &self,
        fit: &Arc<RateFit>,
        arms: &[Arm],
        standing: &Standing,
        without_robots: &[EpisodeTotals],
    ) -> Result<Vec<f64>> {
        let with_robots = self.simulate(fit, arms, standing, true)?;
        let total = |tallies: &[EpisodeTotals], lever: &Lever| {
            column(tallies, lever.quantity).iter().sum::<f64>()
        };
        let levers = levers(&self.study.building);
        Ok(levers
            .iter()
            .map(|lever| (total(&with_robots, lever) / total(without_robots, lever)).ln())
            .collect())
    }

    /// Each cohort gets its share of the episodes.
    fn simulate(
        &self,
        fit: &Arc<RateFit>,
        arms: &[Arm],
        standing: &Standing,
        robots: bool,
    ) -> Result<Vec<EpisodeTotals>> {
        let everyone = arms.iter().map(|arm| arm.treated.len()).sum::<usize>();
        let mut tallies = Vec::new();
        for arm in arms {
            let mut model =
                RateModel::new(fit.clone(), &arm.first.batch, Some(&arm.first.condition));
            model.standing = standing.clone();
            let alone = Scenario {
                paths: self.paths.clone(),
                ..self
                    .fitted
                    .scenario(self.study, arm.first, self.settings, self.seed)
            };
            let alone = alone.with_outcomes(OutcomeModel::Rate(model));
            let episodes = (self.episodes * arm.treated.len()).div_ceil(everyone);
            let met = alone.with_fleet(arm.deployment.fleet.clone());
            tallies.extend(if robots {
                met.episode_totals(|| self.fitted.policy(&arm.deployment, &met), episodes)?
            } else {
                alone.episode_totals(|| Stay, episodes)?
            });
        }
        Ok(tallies)
    }
}

impl Lever {
    fn pull(&self, building: &Building, standing: &mut Standing, gap: f64, mean_influence: f64) {
        let most = if self.process == Process::Leaving {
            MOST_CHANGE_IN_LEAVING
        } else {
            MOST_CHANGE
        } / standing.ceiling.max(mean_influence);
        let applies =
            |group: Group| !matches!(self.quantity, Quantity::TimeIn(own) if own != group);
        for region in building
            .regions()
            .filter(|&region| applies(building.info(region).group()))
        {
            let beta = &mut standing.betas[region.index()][self.process];
            *beta = (*beta + self.gain * gap / mean_influence).clamp(-most, most);
        }
    }
}

/// Weighted by the cohorts' sizes.
fn weighted_mean(arms: &[Arm], of: impl Fn(&Arm) -> f64) -> f64 {
    let everyone: usize = arms.iter().map(|arm| arm.treated.len()).sum();
    arms.iter()
        .map(|arm| arm.treated.len() as f64 * of(arm))
        .sum::<f64>()
        / everyone as f64
}

/// The log of the cohorts' mean over their controls', with the delta method's standard error.
fn observed_log_ratio(arms: &[Arm], quantity: Quantity) -> Estimate {
    let treated = weighted_mean(arms, |arm| mean(&column(&arm.treated, quantity)));
    let control = weighted_mean(arms, |arm| mean(&column(&arm.control, quantity)));
    let variance_of_mean = |tallies: &[EpisodeTotals]| {
        sample_variance(&column(tallies, quantity)) / tallies.len() as f64
    };
    let mut variance = 0.0;
    let mut freedom = 0.0;
    for arm in arms {
        // The cohorts of one batch share their controls, so those errors add up before they are squared.
        let share = weighted_mean(arms, |other| {
            f64::from(other.first.cohort == arm.first.cohort)
        });
        let batch_share = weighted_mean(arms, |other| {
            f64::from(other.first.batch == arm.first.batch)
        });
        variance += share * share * variance_of_mean(&arm.treated) / treated.powi(2);
        variance += share * batch_share * variance_of_mean(&arm.control) / control.powi(2);
        freedom += (arm.treated.len() - 1) as f64;
    }
    Estimate {
        value: (treated / control).ln(),
        se: variance.sqrt(),
        freedom,
    }
}
