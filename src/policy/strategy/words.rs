//! Says in words what a strategy makes the robots do, for readers of the report and of a forecast.

use super::Strategy;
use crate::simulate::Chase;

impl Strategy {
    /// What each robot does, as the rest of a sentence that begins "Each robot".
    pub fn in_words(&self) -> String {
        match self {
            Self::Stay => "stays where it starts".into(),
            Self::Pursue => "steps toward the participant's region".into(),
            Self::Intercept(_) => {
                "steps toward the region that the participant is likely to enter next".into()
            }
            Self::Goals(_) => "goes to one region, and stays there".into(),
            Self::Rounds(patrol) if patrol.rounds.iter().all(|round| round.len() == 1) => {
                "holds a post".into()
            }
            Self::Rounds(_) => "patrols a round of stops".into(),
            Self::Chase(chase) => chase_in_words(chase),
            Self::Lookahead { chase, .. } => {
                let plan = "heads for where smoke is likely to be needed soon";
                match chase {
                    Some(chase) => {
                        format!("{plan}; near the participant it {}", chase_in_words(chase))
                    }
                    None => plan.into(),
                }
            }
            Self::Network(_) => "steps to the region that a trained network values most".into(),
            Self::Aim(rule) => format!(
                "aims about {} while it sees them, and {} while it does not, with learned \
                 corrections for the distance and the room",
                lead_in_words(rounded(rule.lead_s(true)), "the participant"),
                lead_in_words(rounded(rule.lead_s(false)), "them"),
            ),
            Self::External(_) => "follows a policy that is written in Python".into(),
        }
    }
}

fn chase_in_words(chase: &Chase) -> String {
    let mut words = format!("aims {}", lead_in_words(chase.lead_s, "the participant"));
    if chase.lead_s > 0.0 {
        words += &format!(", going by their last {} s", chase.heading_s);
    }

    if chase.reaction_s > 0.0 {
        words += &format!(", reacts in {} s", chase.reaction_s);
    } else {
        words += ", reacts at once";
    }

    if chase.stand_off > 0.0 {
        let distance = rounded(chase.stand_off);
        words += &format!(", keeps a distance of {distance} while it sees them");
    }

    if chase.hurries {
        words + ", and never slows down"
    } else {
        words + ", and creeps while they are out of its range"
    }
}

fn lead_in_words(lead_s: f64, whom: &str) -> String {
    if lead_s > 0.0 {
        format!("{lead_s} s ahead of {whom}")
    } else if lead_s < 0.0 {
        format!("{} s behind {whom}", -lead_s)
    } else {
        format!("straight at {whom}")
    }
}

/// A value to one decimal.
fn rounded(value: f64) -> f64 {
    (10.0 * value).round() / 10.0
}
