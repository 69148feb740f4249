//! Judges whether the simulated multipliers of the victim rate agree with the observed ones.
//!
//! ```text
//! distance = |log simulated − log observed| / se(log observed)
//!
//! passed   if in every band   distance ≤ t(1 − 0.025)
//! failed   if in some band    distance > t(1 − 0.025 / m)
//! ```
//!
//! t is the quantile of Student's distribution, and m is the number of bands that are compared in
//! all conditions. The second limit is Bonferroni's, so a right model seldom fails by chance.

use crate::stats::Estimate;
use crate::tables::CheckRow;
use crate::vocabulary::{Check, Verdict};

/// The chance that lies beyond each end of a 95% interval.
const TAIL: f64 = 0.025;

/// The logarithms of one band's multipliers. A side with too few data there has none.
#[derive(Clone, Copy)]
pub struct BandComparison {
    pub observed: Option<Estimate>,
    pub simulated: Option<f64>,
}

/// The check's row, whose value is the largest distance. A band that cannot be compared keeps the
/// check from passing.
pub fn judge(bands: &[BandComparison]) -> CheckRow {
    let compared: Vec<(Estimate, f64)> = bands
        .iter()
        .filter_map(|band| band.observed.zip(band.simulated))
        .collect();

    let are_all_within = |tail: f64| {
        compared.iter().all(|&(observed, simulated)| {
            (observed.quantile(tail)..=observed.quantile(1.0 - tail)).contains(&simulated)
        })
    };
    let verdict = if compared.is_empty() {
        Verdict::Untested
    } else if compared.len() == bands.len() && are_all_within(TAIL) {
        Verdict::Passed
    } else if are_all_within(TAIL / compared.len() as f64) {
        Verdict::Inconclusive
    } else {
        Verdict::Failed
    };

    let distances = compared
        .iter()
        .map(|(observed, simulated)| (simulated - observed.value).abs() / observed.se);
    CheckRow {
        check: Check::DoseResponse,
        verdict,
        value: distances.fold(f64::NAN, f64::max),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// Five bands, the last of which is simulated so many standard errors too low.
    fn bands(distance: f64) -> [BandComparison; 5] {
        let observed = Estimate {
            value: -0.3,
            se: 0.1,
            degrees_of_freedom: 60.0,
        };
        [0.0, 1.0, -1.0, 0.5, distance].map(|distance| BandComparison {
            observed: Some(observed),
            simulated: Some(observed.value - distance * observed.se),
        })
    }

    #[test]
    fn only_a_model_that_is_beyond_the_simultaneous_interval_fails() {
        // With 60 degrees of freedom, the two limits are 2.00 and 2.66.
        assert_eq!(judge(&bands(1.95)).verdict, Verdict::Passed);
        assert_eq!(judge(&bands(2.05)).verdict, Verdict::Inconclusive);
        assert_eq!(judge(&bands(2.6)).verdict, Verdict::Inconclusive);
        assert_eq!(judge(&bands(-2.7)).verdict, Verdict::Failed);

        let far_off = judge(&bands(12.0));
        assert_eq!(far_off.verdict, Verdict::Failed);
        assert_close(far_off.value, 12.0, 1e-9);
    }

    #[test]
    fn what_cannot_be_compared_does_not_pass() {
        let mut bands = bands(0.0);
        bands[4].simulated = None;

        assert_eq!(judge(&bands).verdict, Verdict::Inconclusive);
        assert_eq!(judge(&bands[4..]).verdict, Verdict::Untested);
        assert!(judge(&[]).value.is_nan());
    }
}
