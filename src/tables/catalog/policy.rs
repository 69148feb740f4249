//! The tables of the `policy` and `learn` stages.

use crate::building::RegionId;
use crate::config::{MAIN_BATCH, Mobility, ModelKind};
use crate::tables::row::rows;
use crate::vocabulary::ReplayMarker;

rows! {
    /// One policy's victims under one outcome model, and how they differ from others'. The `policy`
    /// and `learn` stages each write a part, and `policies` is the two together.
    PolicyRow in
        POLICIES = "policies",
        SCRIPTED_POLICIES = "parts/scripted_policies",
        LEARNED_POLICIES = "parts/learned_policies"
    {
        model: ModelKind,
        policy: String,
        mobility: Mobility,
        condition: String,
        episodes: usize,
        victims_mean: f64,
        victims_sd: f64,
        /// The change in victims from no robots.
        change_pct: f64,
        change_lo: f64,
        change_hi: f64,
        simulation_se: f64,
        calibration_se: f64,
        vs_pursuit_pct: f64,
        vs_pursuit_lo: f64,
        vs_pursuit_hi: f64,
        vs_pursuit_simulation_se: f64,
        /// The people an arm that would show the change, if the estimate is true.
        participants_vs_none: f64,
        participants_vs_pursuit: f64,
        uncovered_influence_share: f64,
        uncovered_region_share: f64,
        extrapolates: bool,
        detail: String,
        batch: String = MAIN_BATCH.to_owned(),
        vs_race_pct: f64 = f64::NAN,
        vs_race_lo: f64 = f64::NAN,
        vs_race_hi: f64 = f64::NAN,
        participants_vs_race: f64 = f64::NAN,
        /// What the policy does that the recorded robots did not.
        beyond_data: String = String::new(),
        /// The people an arm that would show the change, given its uncertainty.
        assured_vs_none: f64 = f64::NAN,
        assured_vs_race: f64 = f64::NAN,
        /// The change from no robots that β gives alone, without the standing effect.
        nearby_pct: f64 = f64::NAN,
        /// With `shapes_hi`, the range of `change_pct` over the shapes that the data allow.
        shapes_lo: f64 = f64::NAN,
        shapes_hi: f64 = f64::NAN,
        vs_race_shapes_lo: f64 = f64::NAN,
        vs_race_shapes_hi: f64 = f64::NAN,
        /// With `exposure_sd`, the mean and SD of an episode's mean exposure, in puffs.
        exposure: f64 = f64::NAN,
        exposure_sd: f64 = f64::NAN,
        /// What the robots do, in words.
        behaviour: String = String::new(),
    }

    /// A VR study with two arms that could be run next, and what it would be worth.
    DesignRow in DESIGNS = "designs" {
        /// The arm that is expected to have fewer victims.
        policy: String,
        against: String,
        /// The people in both arms together.
        participants: usize,
        chance_of_success: f64,
        doubt_removed_pct: f64,
        mobility: Mobility,
        /// Empty for no robots.
        against_mobility: String,
        /// The expected change in victims from `against` to `policy`.
        change_pct: f64,
        /// The policy with the fewest victims, about whose effect the doubt is.
        best_policy: String,
        /// Whether this is the study to run. No study is, if none would settle anything.
        recommended: bool,
    }

    /// One way of chasing that the search tried, on practice episodes.
    ChaseRow in CHASE_SEARCH = "chase_search" {
        stand_off: f64,
        lead_s: f64,
        hurries: bool,
        victims_mean: f64,
        vs_race_pct: f64,
        beyond_data: String,
        heading_s: f64 = 3.0,
        reaction_s: f64 = 1.0,
        mobility: Mobility = Mobility::Single,
        /// The episodes that it played before it dropped out.
        episodes: Option<usize> = None,
    }

    /// A policy's effect when one assumption, the `factor`, takes another value.
    SensitivityRow in SENSITIVITY = "sensitivity" {
        policy: String,
        factor: String,
        value: f64,
        change_pct: f64,
        change_lo: f64,
        change_hi: f64,
    }

    /// A change in victims to measure the policies by, which is not itself a policy.
    YardstickRow in YARDSTICKS = "yardsticks" {
        yardstick: String,
        change_pct: f64,
        change_lo: f64,
        change_hi: f64,
    }

    /// One moment of the episode that the report plays.
    ReplayRow in REPLAY = "replay" {
        policy: String,
        time_s: f64,
        region: RegionId,
        robots: Vec<RegionId>,
        victims: f64,
        /// The influence in each region, in the order of the `regions` table.
        smoke_pct: String,
    }

    /// A place in that episode, in cells from the corner of the plan. A puff is there from `time_s`
    /// until `until_s`.
    ReplayPointRow in REPLAY_POINTS = "replay_points" {
        policy: String,
        time_s: f64,
        until_s: f64,
        thing: ReplayMarker,
        robot: Option<usize>,
        sees: Option<bool>,
        floor: usize,
        row: f64,
        column: f64,
        size: f64,
    }

    /// The learner's progress at one checkpoint of its training.
    LearningRow in LEARNING_CURVE = "learning_curve" {
        episode: usize,
        epsilon: f64,
        reward: f64,
        victims: f64,
        greedy_victims: f64,
        pursuit_victims: f64,
    }
}
