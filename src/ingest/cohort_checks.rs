//! Checks each cohort's units and origin, by itself and against the other cohorts.
//!
//! A cohort by itself must cover the plan, as [`super::coverage`] asks. Each is then compared with
//! the *reference*, the cohort that is likeliest to be right. Cohorts may well differ in speed or
//! in length, so a unit is doubted only if all that it would change has changed:
//!
//! ```text
//!                               speed   extent   length   rate
//! positions k times as large     × k     × k
//! times k times as large         / k              × k      / k
//! ```

use std::cmp::Ordering;

use super::alignment::Tracks;
use super::axes::AxisTest;
use super::checks::{has_wrong_axes, is_refused};
use super::coverage::CoverageDoubt;
use super::profiles::by_cohort;
use super::{IngestedLog, Site};
use crate::config::Settings;
use crate::error::{Findings, Problem};
use crate::tables::CohortProfileRow;

/// The least k for positions. Feet and metres differ by 3.3. The public study's cohorts differ by
/// up to 1.8 in speed, but only by 1.2 in extent.
const POSITION_FACTOR: f64 = 1.8;
/// The least k for times.
const TIME_FACTOR: f64 = 1.5;
/// The least k for times whose rate is the same, as that of frame numbers is. It is higher, since
/// people who run are also done sooner.
const TIME_FACTOR_WITHOUT_RATE: f64 = 2.5;
/// A cohort that is slower than the reference by less than this has the same units.
const LIKE_SPEED_FACTOR: f64 = 1.5;

/// What is known of one cohort before it is compared.
struct Cohort<'a> {
    logs: &'a [IngestedLog],
    profile: &'a CohortProfileRow,
    tracks: Tracks,
    doubt: Option<CoverageDoubt>,
}

/// Runs the checks. The logs are sorted by cohort, and `profiles` has a row for each of those.
pub fn check_cohorts(
    site: &Site,
    logs: &[IngestedLog],
    profiles: &[CohortProfileRow],
    settings: &Settings,
    findings: &mut Findings,
) {
    let axis_test = AxisTest::new(site, settings);
    let mut cohorts = Vec::new();
    for (logs, profile) in by_cohort(logs).zip(profiles) {
        cohorts.push(Cohort {
            logs,
            profile,
            tracks: Tracks::new(logs, &axis_test),
            doubt: CoverageDoubt::about(site, logs),
        });
    }
    let Some(reference) = choose_reference(&cohorts) else {
        return;
    };

    // If not even the reference covers the plan, the fault is likelier to be the plan's.
    let plan_doubt = reference.doubt.and(CoverageDoubt::about(site, logs));
    if let Some(doubt) = plan_doubt
        && !settings.has_public_layout()
        && findings.errors.is_empty()
    {
        findings.warnings.push(doubt.warning_on_plan());
    }

    for cohort in &cohorts {
        let mut causes = Vec::new();
        causes.extend(cohort.own_doubt(reference, plan_doubt));
        causes.extend(cohort.difference_from(reference, &axis_test, settings));
        if causes.is_empty() {
            continue;
        }

        let cause = format!("{} `check --plot` draws the tracks", causes.join(" Also, "));
        let problem = Problem::new(format!("cohort {}", cohort.profile.cohort), cause);

        // A run that fails shows no warnings, and this may explain why it fails.
        let refused = cohort.logs.iter().filter(|log| is_refused(log, settings));
        if 2 * refused.count() > cohort.logs.len() {
            findings.errors.push(problem);
        } else {
            findings.warnings.push(problem);
        }
    }
}

/// The cohort that is likeliest to be right: one that covers the plan, then has the units of the
/// most cohorts, then fits the plan best, and only then is the largest.
fn choose_reference<'a>(cohorts: &'a [Cohort<'a>]) -> Option<&'a Cohort<'a>> {
    let merit = |cohort: &Cohort| {
        let agreeing = cohorts
            .iter()
            .filter(|other| difference_of_units(cohort.profile, other.profile).is_none());
        let covers_plan = cohort.doubt.is_none();
        let fit = 1.0 - cohort.tracks.misfit;
        (covers_plan, agreeing.count(), fit, cohort.logs.len())
    };

    // `max_by` takes the last of equals.
    let last_first = cohorts.iter().rev();
    last_first.max_by(|a, b| merit(a).partial_cmp(&merit(b)).unwrap_or(Ordering::Equal))
}

impl Cohort<'_> {
    /// The doubt that the cohort raises by itself, unless something else accounts for it.
    fn own_doubt(&self, reference: &Self, plan_doubt: Option<CoverageDoubt>) -> Option<String> {
        let doubt = self.doubt?;
        if plan_doubt.is_some_and(|of_plan| of_plan.is_like(doubt)) {
            return None;
        }

        // People who are as fast as the others have only kept to a part of the building.
        let is_as_fast = LIKE_SPEED_FACTOR * self.profile.speed >= reference.profile.speed;
        if matches!(doubt, CoverageDoubt::SmallSpan(_)) && is_as_fast {
            return None;
        }
        Some(doubt.about_cohort())
    }

    /// How the cohort's units or origin seem to differ from the reference's, if they do.
    fn difference_from(
        &self,
        reference: &Self,
        axis_test: &AxisTest,
        settings: &Settings,
    ) -> Option<String> {
        if let Some(difference) = difference_of_units(self.profile, reference.profile) {
            return Some(difference);
        }

        // Axes that are wrong in themselves have an error of their own.
        let may_turn = settings.logs.check_axes;
        if may_turn && has_wrong_axes(self.logs) {
            return None;
        }

        let correction = self
            .tracks
            .correction(&reference.tracks, may_turn, axis_test)?;
        Some(format!(
            "its tracks would lie like those of cohort {} with {correction}; have both the same \
             origin and directions?",
            reference.profile.cohort
        ))
    }
}

/// Describes how two cohorts seem to differ in their units, if they do.
fn difference_of_units(own: &CohortProfileRow, other: &CohortProfileRow) -> Option<String> {
    let faster = own.speed / other.speed;
    let wider = own.extent / other.extent;
    let shorter = other.length_s / own.length_s;
    let denser = own.rate_hz / other.rate_hz;

    if all_beyond(POSITION_FACTOR, &[faster, wider]) {
        return Some(format!(
            "its speed is {:.2} and its extent {:.1}, beside {:.2} and {:.1} in cohort {}; have \
             their positions the same unit?",
            own.speed, own.extent, other.speed, other.extent, other.cohort
        ));
    }

    let times_differ = all_beyond(TIME_FACTOR, &[faster, shorter, denser])
        || all_beyond(TIME_FACTOR_WITHOUT_RATE, &[faster, shorter]);
    times_differ.then(|| {
        format!(
            "its episodes last {:.1} s at a speed of {:.2}, beside {:.1} s at {:.2} in cohort {}; \
             have their times the same unit?",
            own.length_s, own.speed, other.length_s, other.speed, other.cohort
        )
    })
}

/// Whether the ratios are all above `factor`, or all below its inverse. NaN is neither.
fn all_beyond(factor: f64, ratios: &[f64]) -> bool {
    let are_above = ratios.iter().all(|&ratio| ratio > factor);
    let are_below = ratios.iter().all(|&ratio| ratio < 1.0 / factor);
    are_above || are_below
}
