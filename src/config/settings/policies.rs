//! The sections on robots, and on evaluating, learning and forecasting their policies.

use std::collections::BTreeMap;

use super::{Cohort, ModelKind, PaperVariant, Settings};
use crate::building::RegionId;
use crate::vocabulary::choice;

section! {
    /// The simulated robots.
    RobotSettings {
        /// One region for each robot. If empty, the starts come from the logs or the building.
        starts: Vec<RegionId>,
        /// Their speed, in the units of `episode.top_speed`.
        speed: Option<f64>,
        /// How old their news of the shooter is.
        delay_s: f64,
        /// The distance that `follow` keeps, in the logs' units. The public study's controller
        /// keeps 5 m, and its logs are in feet.
        stand_off: f64 = 16.4,
        /// How far ahead `race` and `follow` predict the shooter.
        lead_s: f64 = 5.0,
        /// Their speed where `speed` is not set and smoke spreads by hops: the source paper's,
        /// unless it is measured. This is no key of the file.
        #[serde(skip)]
        speed_by_hops: f64 = 29.1,
    }
}

choice! {
    /// Whether each robot keeps to its own zone, or all may use every zone.
    Mobility {
        Single = "single",
        Multi = "multi",
    }
}

section! {
    /// The evaluation of policies, and the user's posts and patrols.
    PolicySettings {
        /// The condition whose effects the robots have. By default, the robot condition with the
        /// most participants.
        condition: Option<String>,
        /// The batch that policies are simulated for. By default, the one with most of that
        /// condition's participants.
        batch: Option<String>,
        /// The episodes on which every policy is evaluated.
        episodes: usize = 4000,
        /// A file of paths to use in place of generated ones, one episode each.
        paths: Option<String>,
        /// The `paper` model's variant in policy runs and in the placebo test.
        variant: PaperVariant = PaperVariant::Coupling,
        /// The refits to resampled participants behind the intervals. 0 leaves them out.
        refits: usize = 30,
        /// The episodes for each refit.
        refit_episodes: usize = 250,
        /// Whether the `rate` model's refits include the anchor, the transitions, the puffs and
        /// the robots.
        refit_everything: bool = false,
        /// The practice episodes for each trial of a search.
        search_episodes: usize = 400,
        /// The episodes for the foresight yardstick. 0 leaves it out.
        foresight_episodes: usize = 60,
        /// A factor on every robot effect.
        effect_scale: f64 = 1.0,
        /// Each robot's goal in the policy `high-impact`. If empty, the coefficients decide.
        high_impact: Vec<RegionId>,
        /// Each robot's goal in the policy `low-impact`. If empty, the coefficients decide.
        low_impact: Vec<RegionId>,
        /// Named policies that give each robot one region to hold.
        posts: BTreeMap<String, Vec<RegionId>>,
        /// Named policies that give each robot one round of stops.
        patrols: BTreeMap<String, Vec<Vec<RegionId>>>,
        sensitivity: SensitivitySettings,
    }
}

impl PolicySettings {
    /// The names of the policies that the user defined: the posts, and then the patrols.
    pub fn post_and_patrol_names(&self) -> impl Iterator<Item = &str> {
        let posts = self.posts.keys();
        let patrols = self.patrols.keys();
        posts.chain(patrols).map(String::as_str)
    }
}

/// The built-in policies that a cohort can name without a forecast.
pub const COHORT_POLICIES: [&str; 5] = ["follow", "race", "pursue", "intercept", "stay"];

impl Settings {
    /// The policy that a cohort's robots followed, if it is a script, which any model can simulate.
    /// It is `None` for one that only the cohort's forecast holds.
    pub fn scripted_policy_of<'a>(&self, cohort: &'a Cohort) -> Option<&'a str> {
        let name = cohort.policy.as_deref()?;
        let is_the_users = self.policy.post_and_patrol_names().any(|own| own == name);
        (is_the_users || COHORT_POLICIES.contains(&name)).then_some(name)
    }

    /// The same for the cohort of this name.
    pub fn scripted_policy_of_named(&self, cohort: &str) -> Option<&str> {
        self.scripted_policy_of(self.cohorts.get(cohort)?)
    }
}

section! {
    /// The next VR study.
    DesignSettings {
        /// How many people it can have, in both arms together.
        participants: usize = 60,
    }
}

section! {
    /// The curves that show how a policy's effect depends on the robots' number, speed and delay.
    SensitivitySettings {
        /// The episodes for each point of a curve.
        episodes: usize = 1000,
        /// Numbers of robots.
        robots: Vec<usize> = vec![1, 2, 3, 4],
        /// Multiples of the robots' speed.
        speed_factors: Vec<f64> = vec![0.25, 0.5, 1.0, 2.0],
        /// Values of `robots.delay_s`.
        delays_s: Vec<f64> = vec![0.0, 5.0, 15.0, 30.0, 60.0],
    }
}

section! {
    /// Forecasts for cohorts that are not yet run.
    ForecastSettings {
        /// Where they are kept, relative to the settings file.
        folder: String = "forecasts".into(),
        /// The simulated episodes behind each forecast.
        episodes: usize = 2000,
        /// The refits behind its intervals.
        refits: usize = 40,
    }
}

section! {
    /// The learners. All but `episodes` is for the double deep Q-network with prioritised replay,
    /// and its defaults are the source paper's, unless a field gives another reason.
    LearnSettings {
        /// The outcome model to train on.
        model: ModelKind = ModelKind::Paper,
        mobility: Mobility = Mobility::Multi,
        observation: ObservationKind = ObservationKind::Paper,
        reward: RewardKind = RewardKind::Distance,
        /// The training episodes of each learner.
        episodes: usize = 15_000,
        /// The units in each of the two hidden layers.
        width: usize = 64,
        /// Adam's step size.
        learning_rate: f64 = 1e-4,
        /// The factor by which a reward is discounted for each second.
        discount: f64 = 0.995,
        /// The share by which the target network follows the trained one, at each update.
        target_update: f64 = 0.0015,
        /// The transitions in an update.
        batch: usize = 64,
        /// The steps between updates.
        train_every: usize = 10,
        /// The transitions that the replay buffer keeps.
        replay: usize = 50_000,
        /// The power of the error in a transition's priority.
        priority_alpha: f64 = 0.5,
        /// The strength of the correction for those priorities at the start. It rises to 1.
        priority_beta: f64 = 0.4,
        /// Exploration falls from 1 to this over the first half of training.
        final_epsilon: f64 = 0.05,
        /// Episodes of noisy pursuit before training: enough to fill the replay buffer about once.
        warm_start_episodes: usize = 200,
        /// The episodes between checkpoints. An interruption then costs a few seconds of training.
        checkpoint_every: usize = 500,
    }
}

choice! {
    /// What the learner observes.
    ObservationKind {
        /// What the source paper's learner observes.
        Paper = "paper",
        /// Also the smoke, the heading, the forecast and the time left.
        Rich = "rich",
    }
}

choice! {
    /// What the learner is rewarded for.
    RewardKind {
        /// Keeping close to the shooter, as in the source paper.
        Distance = "distance",
        /// Minus the expected victims.
        Victims = "victims",
    }
}
