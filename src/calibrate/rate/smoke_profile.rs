//! How much the settings of smoke that spreads by hops matter: a profile likelihood over a grid.
//!
//! By hops, the robots' influence in region i is in proportion to
//!
//! ```text
//! Σⱼ Sⱼ · exp(−decay · hops(i, j))
//!
//! Sⱼ   the share of the robots' positions that were in region j during the last `window` seconds
//! ```
//!
//! The decay and the window are settings, and are not estimated. As a sensitivity analysis, the
//! effects on leaving and on victims are fitted again at multiples of both. The lingering keeps the
//! configured values throughout.

use rayon::prelude::*;

use super::RateFitter;
use super::design::RateDesign;
use super::effects::{Adjustment, EffectFit};
use crate::building::SmokeReach;
use crate::config::Settings;
use crate::model::rate::Process;
use crate::tables::SmokeProfileRow;

/// The decays and the windows that are tried, as multiples of the configured ones.
const MULTIPLES: [f64; 5] = [0.25, 0.5, 1.0, 2.0, 4.0];

/// One combination of decay and window.
struct HopSettings {
    decay: f64,
    window_s: f64,
    /// Whether these are the study's own settings.
    configured: bool,
}

impl RateFitter<'_> {
    /// One row for each point of the grid and each condition. There are none without robots.
    ///
    /// `reach` is how smoke spreads at the configured decay.
    pub fn smoke_profile(&self, reach: &SmokeReach, settings: &Settings) -> Vec<SmokeProfileRow> {
        let Some(fits) = &self.effects else {
            return Vec::new();
        };
        let influence = &settings.influence;

        // The fit itself may have used puffs.
        let mut by_hops = self.design.clone();
        by_hops.set_smoke_by_hops(self.episodes, reach, influence.window_s);
        let [leaving, victims] = [Process::Leaving, Process::Victims].map(|process| {
            let start = fits[process].factors.clone();
            EffectFit::new(&by_hops, start, Adjustment::ForLingering)
        });

        let mut rows: Vec<SmokeProfileRow> = grid(settings)
            .par_iter()
            .flat_map_iter(|point| {
                let reach = SmokeReach::new(self.building, point.decay, influence.max_hops);
                let mut design = by_hops.clone();
                design.set_influence_by_hops(self.episodes, &reach, point.window_s);

                let refits =
                    [&leaving, &victims].map(|fit| fit.refit_to_other_smoke(&by_hops, &design));
                rows_at(point, &design, refits)
            })
            .collect();

        // Turn the log-likelihoods into gains over the configured settings.
        let configured_row = rows.iter().find(|row| row.configured);
        let reference = configured_row.map_or(0.0, |row| row.log_likelihood_gain);
        for row in &mut rows {
            row.log_likelihood_gain -= reference;
        }
        rows
    }
}

/// Every combination of a multiple of the decay with a multiple of the window.
fn grid(settings: &Settings) -> Vec<HopSettings> {
    let mut points = Vec::new();
    for decay_multiple in MULTIPLES {
        for window_multiple in MULTIPLES {
            points.push(HopSettings {
                decay: decay_multiple * settings.influence.decay,
                window_s: window_multiple * settings.influence.window_s,
                configured: decay_multiple == 1.0 && window_multiple == 1.0,
            });
        }
    }
    points
}

/// The rows of one `point`, from the fits of leaving and of victims to its `design`.
///
/// The rows hold the log-likelihood itself in the place of its gain.
fn rows_at(
    point: &HopSettings,
    design: &RateDesign,
    [leaving, victims]: [EffectFit; 2],
) -> Vec<SmokeProfileRow> {
    let log_likelihood = leaving.log_likelihood(design) + victims.log_likelihood(design);

    let mut rows = Vec::new();
    for (condition, name) in design.conditions.iter().enumerate() {
        rows.push(SmokeProfileRow {
            condition: name.clone(),
            decay: point.decay,
            window_s: point.window_s,
            configured: point.configured,
            log_likelihood_gain: log_likelihood,
            leaving_change_pct: leaving.change_pct_at_mean_influence(design, condition),
            victims_change_pct: victims.change_pct_at_mean_influence(design, condition),
        });
    }
    rows
}
