//! The paper's six rules of thumb, and a second-order Markov chain.

use crate::building::{Region, Route};
use crate::config::Feature;
use crate::model::transitions::features::{hops_to_target, of_region};
use crate::model::transitions::{Geography, History, for_each_move, steps_of};
use crate::study::Episode;

/// A rule's liking for a candidate. It picks at random among those that it likes best.
type Liking = fn(&Geography, &History, Region) -> f32;

fn hops_to_entrance(geography: &Geography, region: Region) -> f32 {
    geography.places[region.index()]
        .hops_to_entrance
        .unwrap_or(0) as f32
}

const RULES: [(&str, Liking); 6] = [
    ("random", |_, _, _| 0.0),
    ("closest_target", |geography, history, region| {
        -(hops_to_target(geography, history, region).unwrap_or(0) as f32)
    }),
    ("constant_velocity", |geography, history, region| {
        of_region(Feature::DirectionSimilarity, geography, history, region)
    }),
    ("closest_entrance", |geography, _, region| {
        -hops_to_entrance(geography, region)
    }),
    ("farthest_from_entrance", |geography, _, region| {
        hops_to_entrance(geography, region)
    }),
    ("largest_area", |geography, _, region| {
        geography.places[region.index()].area
    }),
];

pub struct Rule {
    pub name: &'static str,
    liking: Liking,
    /// The share of moves made at random. Without it a rule's first miss would make its log loss infinite.
    lapse: f32,
}

impl Rule {
    /// Every rule, with the lapse that suits the training episodes best.
    pub fn fit_all(geography: &Geography, training: &[&Episode]) -> Vec<Self> {
        let mut rules = RULES.map(|(name, liking)| Self {
            name,
            liking,
            lapse: 0.0,
        });
        // For each rule and move: the chosen candidate's probability without any lapse, and at random.
        let mut chances = RULES.map(|_| Vec::new());
        let mut strict = Vec::new();
        for episode in training {
            for_each_move(geography, &steps_of(episode), |history, chosen| {
                for (rule, chances) in rules.iter().zip(&mut chances) {
                    rule.predict(geography, history, &mut strict);
                    chances.push((strict[chosen], 1.0 / strict.len() as f32));
                }
            });
        }
        for (rule, chances) in rules.iter_mut().zip(chances) {
            // Short of 1, so that the rule's own pick stays its top guess.
            let lapse = |step: usize| (step as f32 + 0.5) / 50.0;
            let fit = |lapse: f32| {
                chances
                    .iter()
                    .map(|(strict, random)| {
                        f64::from(((1.0 - lapse) * strict + lapse * random).ln())
                    })
                    .sum()
            };
            rule.lapse = lapse(crate::stats::argmax((0..50).map(|step| fit(lapse(step)))));
        }
        rules.into()
    }

    pub fn predict(&self, geography: &Geography, history: &History, probabilities: &mut Vec<f32>) {
        probabilities.clear();
        probabilities.extend(
            geography
                .candidates(history.current)
                .iter()
                .map(|&region| (self.liking)(geography, history, region)),
        );
        let best = probabilities
            .iter()
            .copied()
            .fold(f32::NEG_INFINITY, f32::max);
        let tied = probabilities
            .iter()
            .filter(|&&liking| liking == best)
            .count() as f32;
        let random = self.lapse / probabilities.len() as f32;
        probabilities.iter_mut().for_each(|liking| {
            *liking = random
                + if *liking == best {
                    (1.0 - self.lapse) / tied
                } else {
                    0.0
                }
        });
    }
}

/// Counts of (previous, current, next), backed off to (current, next) and then to chance.
pub struct Markov {
    by_edge: Vec<f32>,
    by_route: Vec<f32>,
}

impl Markov {
    pub const NAME: &str = "markov";
    /// The weight of the lower order, in moves.
    const BACK_OFF: f32 = 2.0;

    fn indices(geography: &Geography, history: &History, to: Region) -> [usize; 2] {
        let route = Route {
            from: history.previous,
            through: history.current,
            to: Some(to),
        };
        [
            geography.building.edge(history.current, to),
            geography.building.route_index(route),
        ]
    }

    pub fn fit(geography: &Geography, training: &[&Episode]) -> Self {
        let mut chain = Self {
            by_edge: vec![0.0; geography.building.edge_count()],
            by_route: vec![0.0; geography.building.route_count()],
        };
        for episode in training {
            for_each_move(geography, &steps_of(episode), |history, chosen| {
                let [edge, route] = Self::indices(
                    geography,
                    history,
                    geography.candidates(history.current)[chosen],
                );
                chain.by_edge[edge] += 1.0;
                chain.by_route[route] += 1.0;
            });
        }
        chain
    }

    pub fn predict(&self, geography: &Geography, history: &History, probabilities: &mut Vec<f32>) {
        let candidates = geography.candidates(history.current);
        *probabilities = vec![1.0 / candidates.len() as f32; candidates.len()];
        for (order, table) in [&self.by_edge, &self.by_route].into_iter().enumerate() {
            let counts = candidates
                .iter()
                .map(|&to| table[Self::indices(geography, history, to)[order]]);
            let total = counts.clone().sum::<f32>() + Self::BACK_OFF;
            probabilities
                .iter_mut()
                .zip(counts)
                .for_each(|(share, count)| *share = (count + Self::BACK_OFF * *share) / total);
        }
    }
}
