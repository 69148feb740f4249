//! How well a sample of simulated vectors forecasts a real one.

use super::{NewtonStep, mean, sd};

/// A normal prior with SD 0.25 on each of the classifier's weights. Its inputs are many and the real episodes few, and a
/// classifier that overfits would flatter the simulator.
const PRECISION: f64 = 16.0;
/// In SDs. It keeps one odd episode from ruling the classifier.
const MOST_DEVIATION: f64 = 3.0;

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b) * (a - b))
        .sum::<f64>()
        .sqrt()
}

/// The energy score of each `real` vector, E‖X − y‖ − ½ E‖X − X′‖, estimated without bias from two or more independent
/// draws. In one dimension it is the CRPS.
pub fn energy_scores(draws: &[Vec<f64>], real: &[Vec<f64>]) -> Vec<f64> {
    let count = draws.len() as f64;
    let mut between_draws = 0.0;
    for (index, draw) in draws.iter().enumerate() {
        between_draws += draws[..index]
            .iter()
            .map(|other| distance(draw, other))
            .sum::<f64>();
    }
    let half_spread = between_draws / (count * (count - 1.0));
    real.iter()
        .map(|real| {
            draws.iter().map(|draw| distance(draw, real)).sum::<f64>() / count - half_spread
        })
        .collect()
}

/// Puts each column on the scale of a reference sample. A column that is constant there becomes 0.
pub struct Standardiser(Vec<(f64, f64)>);

impl Standardiser {
    pub fn of(reference: &[Vec<f64>]) -> Self {
        let column = |index: usize| reference.iter().map(|row| row[index]).collect::<Vec<_>>();
        Self(
            (0..reference[0].len())
                .map(column)
                .map(|values| (mean(&values), sd(&values)))
                .collect(),
        )
    }

    pub fn apply(&self, rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let scaled = |(value, &(mean, sd)): (&f64, &(f64, f64))| {
            if sd > 1e-9 { (value - mean) / sd } else { 0.0 }
        };
        rows.iter()
            .map(|row| row.iter().zip(&self.0).map(scaled).collect())
            .collect()
    }
}

/// Ridge logistic regression of "real" on standardised values and their squares, so that it sees a wrong spread too.
pub struct Classifier(Vec<f64>);

impl Classifier {
    fn inputs(row: &[f64]) -> Vec<f64> {
        let mut inputs = vec![1.0];
        for value in row
            .iter()
            .map(|value| value.clamp(-MOST_DEVIATION, MOST_DEVIATION))
        {
            inputs.extend([value, (value * value - 1.0) / std::f64::consts::SQRT_2]);
        }
        inputs
    }

    /// The simulated rows together weigh as much as the real ones.
    pub fn fit(real: &[Vec<f64>], simulated: &[Vec<f64>]) -> Self {
        let simulated_weight = real.len() as f64 / simulated.len() as f64;
        let mut cases: Vec<_> = real
            .iter()
            .map(|row| (Self::inputs(row), 1.0, 1.0))
            .collect();
        cases.extend(
            simulated
                .iter()
                .map(|row| (Self::inputs(row), 0.0, simulated_weight)),
        );
        let size = cases[0].0.len();
        let mut classifier = Self(vec![0.0; size]);
        for _ in 0..8 {
            let mut newton = NewtonStep::new(&classifier.0, PRECISION);
            for (inputs, label, weight) in &cases {
                let chance = 1.0 / (1.0 + f64::exp(-classifier.log_odds(inputs)));
                newton.add(
                    inputs,
                    weight * (label - chance),
                    weight * chance * (1.0 - chance),
                );
            }
            classifier
                .0
                .iter_mut()
                .zip(newton.change())
                .for_each(|(weight, step)| *weight += step);
        }
        classifier
    }

    fn log_odds(&self, inputs: &[f64]) -> f64 {
        self.0
            .iter()
            .zip(inputs)
            .map(|(weight, input)| weight * input)
            .sum()
    }

    /// For each real row, the share of simulated ones that look less real. Their mean is the AUC.
    pub fn placements(&self, real: &[Vec<f64>], simulated: &[Vec<f64>]) -> Vec<f64> {
        let realness = |row: &Vec<f64>| self.log_odds(&Self::inputs(row));
        let others: Vec<f64> = simulated.iter().map(realness).collect();
        let wins = |own: f64| {
            others
                .iter()
                .map(|&other| f64::from(own > other) + 0.5 * f64::from(own == other))
                .sum::<f64>()
        };
        real.iter()
            .map(|row| wins(realness(row)) / others.len() as f64)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::seed::Seed;
    use crate::testing::assert_close;

    fn normal(count: usize, centre: f64, spread: f64, seed: u64) -> Vec<Vec<f64>> {
        let mut rng = Seed(seed).rng();
        (0..count)
            .map(|_| vec![centre + spread * rng.sample::<f64, _>(StandardNormal)])
            .collect()
    }

    #[test]
    fn the_crps_of_a_standard_normal_has_its_closed_form() {
        // y (2Φ(y) − 1) + 2φ(y) − 1/√π, at 0 and at 1.
        let scores = energy_scores(&normal(4000, 0.0, 1.0, 1), &[vec![0.0], vec![1.0]]);
        assert_close(scores[0], 0.2337, 0.01);
        assert_close(scores[1], 0.6024, 0.02);
        assert_close(
            energy_scores(&[vec![0.0, 0.0], vec![6.0, 8.0]], &[vec![-3.0, -4.0]])[0],
            5.0,
            1e-12,
        );
    }

    #[test]
    fn the_classifier_reaches_the_best_auc_for_a_shift_and_for_a_spread() {
        let auc = |centre: f64, spread: f64| {
            let classifier =
                Classifier::fit(&normal(2000, 0.0, 1.0, 1), &normal(2000, centre, spread, 2));
            mean(
                &classifier
                    .placements(&normal(2000, 0.0, 1.0, 3), &normal(2000, centre, spread, 4)),
            )
        };
        assert_close(auc(0.0, 1.0), 0.5, 0.025);
        // Φ(1/√2), and (2/π) arctan 2.
        assert_close(auc(1.0, 1.0), 0.760, 0.025);
        assert_close(auc(0.0, 0.5), 0.705, 0.025);
    }
}
