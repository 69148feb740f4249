//! Simple predictors of the next move, against which the learned models are compared.

mod markov;
mod rules;

pub use markov::MarkovChain;
pub use rules::RuleOfThumb;
