//! Scores of predicted moves: by episode, pooled with intervals, tested against each other, and as reliability bins.

use crate::stats::Estimate;
use crate::study::distinct;
use crate::tables::{ReliabilityRow, TransitionScoreRow, TransitionSummaryRow, TransitionTestRow};

#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Tally {
    pub moves: usize,
    /// A tie for the top guess counts as its chance of being right.
    pub hits: f64,
    pub loss: f64,
}

impl Tally {
    pub fn add(&mut self, probabilities: &[f32], chosen: usize) {
        let given = probabilities[chosen];
        self.moves += 1;
        self.loss -= f64::from(given).max(1e-12).ln();
        if probabilities.iter().all(|&other| other <= given) {
            self.hits += 1.0
                / probabilities
                    .iter()
                    .filter(|&&other| other == given)
                    .count() as f64;
        }
    }

    pub fn accuracy(&self) -> f64 {
        self.hits / self.moves as f64
    }

    pub fn log_loss(&self) -> f64 {
        self.loss / self.moves as f64
    }
}

impl std::ops::Add for Tally {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            moves: self.moves + other.moves,
            hits: self.hits + other.hits,
            loss: self.loss + other.loss,
        }
    }
}

pub struct Prediction {
    /// The number of the visit that the move ends.
    pub visit: usize,
    pub probabilities: Vec<f32>,
    pub chosen: usize,
    pub easy: bool,
}

/// One model's predictions for one episode that it never saw.
pub struct Scored {
    pub dataset: String,
    /// The set that it is pooled with: its condition, or the traces.
    pub pool: String,
    pub episode: String,
    pub model: &'static str,
    pub predictions: Vec<Prediction>,
}

impl Scored {
    /// `easy` picks the easy or the hard moves; `None` takes all.
    fn tally(&self, easy: Option<bool>) -> Tally {
        let mut tally = Tally::default();
        let wanted = self
            .predictions
            .iter()
            .filter(|prediction| easy.is_none_or(|easy| prediction.easy == easy));
        wanted.for_each(|prediction| tally.add(&prediction.probabilities, prediction.chosen));
        tally
    }

    pub fn row(&self) -> TransitionScoreRow {
        let [all, easy, hard] = [None, Some(true), Some(false)].map(|easy| self.tally(easy));
        TransitionScoreRow {
            dataset: self.dataset.clone(),
            episode: self.episode.clone(),
            model: self.model.into(),
            moves: all.moves,
            accuracy: all.accuracy(),
            log_loss: all.log_loss(),
            easy_moves: easy.moves,
            easy_accuracy: easy.accuracy(),
            easy_log_loss: easy.log_loss(),
            hard_moves: hard.moves,
            hard_accuracy: hard.accuracy(),
            hard_log_loss: hard.log_loss(),
        }
    }
}

/// Each model's episodes within a pool, models in their first order.
fn by_model<'a>(scored: &'a [Scored], pool: &str) -> Vec<Vec<&'a Scored>> {
    let mut groups: Vec<Vec<&Scored>> = Vec::new();
    for one in scored.iter().filter(|one| one.pool == pool) {
        match groups.iter_mut().find(|group| group[0].model == one.model) {
            Some(group) => group.push(one),
            None => groups.push(vec![one]),
        }
    }
    groups
}

fn pools(scored: &[Scored]) -> Vec<&str> {
    distinct(scored.iter().map(|one| one.pool.as_str()))
}

/// Scores over all moves. Episodes are the independent units of the intervals.
pub fn summaries(scored: &[Scored]) -> Vec<TransitionSummaryRow> {
    let mut rows = Vec::new();
    for group in pools(scored)
        .into_iter()
        .flat_map(|pool| by_model(scored, pool))
    {
        for (difficulty, easy) in [("all", None), ("easy", Some(true)), ("hard", Some(false))] {
            let tallies: Vec<Tally> = group.iter().map(|one| one.tally(easy)).collect();
            let column = |of: fn(&Tally) -> f64| tallies.iter().map(of).collect::<Vec<_>>();
            let moves = column(|tally| tally.moves as f64);
            let accuracy = Estimate::of_ratio(&column(|t| t.hits), &moves);
            let log_loss = Estimate::of_ratio(&column(|t| t.loss), &moves);
            let (accuracy_lo, accuracy_hi) = accuracy.interval_95();
            let (log_loss_lo, log_loss_hi) = log_loss.interval_95();
            let by_episode = Estimate::of_mean(&crate::stats::sorted(column(Tally::accuracy)));
            rows.push(TransitionSummaryRow {
                episode_accuracy: by_episode.value,
                episode_accuracy_lo: by_episode.interval_95().0.clamp(0.0, 1.0),
                episode_accuracy_hi: by_episode.interval_95().1.clamp(0.0, 1.0),
                dataset: group[0].pool.clone(),
                model: group[0].model.into(),
                difficulty: difficulty.into(),
                episodes: group.len(),
                moves: moves.iter().sum::<f64>() as usize,
                accuracy: accuracy.value,
                accuracy_lo: accuracy_lo.clamp(0.0, 1.0),
                accuracy_hi: accuracy_hi.clamp(0.0, 1.0),
                log_loss: log_loss.value,
                log_loss_lo,
                log_loss_hi,
            });
        }
    }
    rows
}

/// Each of the `learned` models against every other, on the episodes' accuracies.
pub fn comparisons(scored: &[Scored], learned: &[&str]) -> Vec<TransitionTestRow> {
    let accuracies = |group: &[&Scored]| {
        group
            .iter()
            .map(|one| one.tally(None).accuracy())
            .collect::<Vec<_>>()
    };
    let mut rows = Vec::new();
    for pool in pools(scored) {
        let groups = by_model(scored, pool);
        for group in groups
            .iter()
            .filter(|group| learned.contains(&group[0].model))
        {
            for other in groups
                .iter()
                .filter(|other| other[0].model != group[0].model)
            {
                let ours = accuracies(group);
                let theirs = accuracies(other);
                let paired = Estimate::paired(&ours, &theirs);
                let (difference_lo, difference_hi) = paired.interval_95();
                rows.push(TransitionTestRow {
                    dataset: pool.into(),
                    model: group[0].model.into(),
                    against: other[0].model.into(),
                    difference: paired.value,
                    difference_lo,
                    difference_hi,
                    welch_p: Estimate::welch(&ours, &theirs).p_value(),
                    paired_p: paired.p_value(),
                });
            }
        }
    }
    rows
}

/// How often candidates were chosen, by tenths of the probability given to them. Forced moves are left out.
pub fn reliability(scored: &[Scored], pool: &str, models: &[&str]) -> Vec<ReliabilityRow> {
    let mut rows = Vec::new();
    for group in by_model(scored, pool)
        .iter()
        .filter(|group| models.contains(&group[0].model))
    {
        let mut bins = [(0, 0.0, 0.0); 10];
        for prediction in group
            .iter()
            .flat_map(|one| &one.predictions)
            .filter(|prediction| prediction.probabilities.len() > 1)
        {
            for (candidate, &probability) in prediction.probabilities.iter().enumerate() {
                let bin = &mut bins[((probability * 10.0) as usize).min(9)];
                *bin = (
                    bin.0 + 1,
                    bin.1 + f64::from(probability),
                    bin.2 + f64::from(candidate == prediction.chosen),
                );
            }
        }
        rows.extend(bins.into_iter().filter(|bin| bin.0 > 0).map(
            |(candidates, predicted, chosen)| ReliabilityRow {
                model: group[0].model.into(),
                candidates,
                predicted: predicted / candidates as f64,
                observed: chosen / candidates as f64,
            },
        ));
    }
    rows
}
