//! Whether robots change where people go: do they avoid, or seek, the neighbours with more influence?
//!
//! The `default` model's held-out probabilities are tilted by exp(β × influence of the candidate). β is the one-step
//! estimate from 0: the summed score over the summed information.

use super::scoring::Scored;
use crate::building::Reach;
use crate::model::transitions::Geography;
use crate::seed::Seed;
use crate::stats::{Estimate, resample, sample_variance};
use crate::study::{Episode, influence_by_frame};
use crate::tables::RouteEffectRow;

const RESAMPLES: usize = 1000;

pub fn estimate(
    condition: &str,
    scored: &[(&Episode, &Scored)],
    geography: &Geography,
    reach: &Reach,
    window_s: f64,
    seed: Seed,
) -> RouteEffectRow {
    let parts: Vec<[f64; 2]> = scored
        .iter()
        .map(|(episode, scored)| score_and_information(episode, scored, geography, reach, window_s))
        .collect();
    let beta_of = |members: &mut dyn Iterator<Item = usize>| {
        let [score, information] = members.fold([0.0; 2], |sum, member| {
            [sum[0] + parts[member][0], sum[1] + parts[member][1]]
        });
        score / information
    };
    let mut rng = seed.rng();
    let resampled: Vec<f64> = (0..RESAMPLES)
        .map(|_| beta_of(&mut resample(&vec![(); parts.len()], &mut rng).into_iter()))
        .collect();
    let beta = beta_of(&mut (0..parts.len()));
    let (beta_lo, beta_hi) = Estimate {
        value: beta,
        se: sample_variance(&resampled).sqrt(),
        freedom: parts.len() as f64 - 1.0,
    }
    .interval_95();
    let moves = scored
        .iter()
        .map(|(_, scored)| scored.predictions.len())
        .sum();
    RouteEffectRow {
        condition: condition.into(),
        moves,
        beta,
        beta_lo,
        beta_hi,
    }
}

fn score_and_information(
    episode: &Episode,
    scored: &Scored,
    geography: &Geography,
    reach: &Reach,
    window_s: f64,
) -> [f64; 2] {
    let mut score = 0.0;
    let mut information = 0.0;
    let mut moves = scored.predictions.iter().peekable();
    influence_by_frame(
        &episode.frames,
        reach,
        window_s,
        |frame| &episode.frames[frame].robots,
        |frame, smoke| {
            // The last frame before the move.
            while let Some(prediction) = moves
                .next_if(|prediction| episode.visits[prediction.visit].closing_frame == frame + 1)
            {
                let influence: Vec<f64> = geography
                    .candidates(episode.visits[prediction.visit].region)
                    .iter()
                    .map(|&r| smoke.at(r))
                    .collect();
                let moment = |power| {
                    influence
                        .iter()
                        .zip(&prediction.probabilities)
                        .map(|(r, &p)| f64::from(p) * r.powi(power))
                        .sum::<f64>()
                };
                score += influence[prediction.chosen] - moment(1);
                information += moment(2) - moment(1).powi(2);
            }
        },
    );
    [score, information]
}
