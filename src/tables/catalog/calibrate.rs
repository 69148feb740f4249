//! The tables of the `calibrate` stage: the fitted models, and the evidence for them.

use crate::building::RegionId;
use crate::config::PoolingLevel;
use crate::tables::row::rows;
use crate::vocabulary::{Outcome, SmokeForm};

rows! {
    /// The `paper` model's mean and SD of one outcome, over the visits without smoke.
    MomentRow in MOMENTS = "moments" {
        level: PoolingLevel,
        key: String,
        outcome: Outcome,
        n: usize,
        mean: f64,
        sd: f64,
        /// The mean's standard error, clustered by participant.
        mean_se: f64,
    }

    /// The limits that the `paper` model puts on a visit to one region.
    BoundRow in BOUNDS = "bounds" {
        region: RegionId,
        shortest_dwell_s: f64,
        most_victims: f64,
    }

    /// How well the `paper` model's distribution suits one outcome in one region.
    DiagnosticRow in DIAGNOSTICS = "diagnostics" {
        region: RegionId,
        outcome: Outcome,
        n: usize,
        skewness: f64,
        kde_peaks: usize,
        /// The share of the observed variance that the model's sampler can give.
        variance_reached: f64,
    }

    /// A point on the kernel density estimate of one outcome in one region.
    DensityRow in DENSITIES = "densities" {
        region: RegionId,
        outcome: Outcome,
        x: f64,
        density: f64,
    }

    /// The `paper` model's effect of smoke on one outcome in one region.
    CoefficientRow in ROBOT_COEFFICIENTS = "robot_coefficients" {
        condition: String,
        region: RegionId,
        outcome: Outcome,
        n: usize,
        slope: f64,
        /// `slope`, shrunk toward zero.
        k: f64,
    }

    /// One number of a fitted model: the element `index` of the vector `parameter`.
    ParameterRow in RATE_PARAMETERS = "rate_parameters", ROBOT_PARAMETERS = "robot_parameters" {
        parameter: String,
        index: usize,
        value: f64,
    }

    /// The `rate` model's β: the change in the log of a rate for each unit of influence.
    EffectRow in EFFECTS = "effects" {
        condition: String,
        /// For `dwell_s` the rate is that of leaving, so a negative β lengthens visits.
        outcome: Outcome,
        beta: f64,
        beta_lo: f64,
        beta_hi: f64,
        beta_se: f64,
        beta_unadjusted: f64,
        region_sd: f64,
        participants: usize,
        smoke: SmokeForm = SmokeForm::Hops,
        /// β with each participant's own level left free.
        beta_within: f64 = f64::NAN,
        within_lo: f64 = f64::NAN,
        within_hi: f64 = f64::NAN,
        cohorts_agree_p: f64 = f64::NAN,
        established: bool = false,
    }

    /// β as one cohort alone gives it.
    CohortEffectRow in COHORT_EFFECTS = "cohort_effects" {
        condition: String,
        cohort: String,
        outcome: Outcome,
        beta: f64,
        beta_lo: f64,
        beta_hi: f64,
        participants: usize,
    }

    /// How a condition differs from its controls, observed and in the simulator.
    StandingRow in STANDING_EFFECTS = "standing_effects" {
        condition: String,
        outcome: Outcome,
        group: String,
        observed_pct: f64,
        observed_lo: f64,
        observed_hi: f64,
        /// The simulated change with β alone.
        nearby_pct: f64,
        /// The simulated change with the standing effect, which is fitted to these very figures.
        matched_pct: f64,
        /// For victims: the change that comes from where people spent their time.
        whereabouts_pct: f64 = f64::NAN,
    }

    /// How well one shape of the standing effect fits the victims, frame by frame.
    DoseShapeRow in DOSE_SHAPES = "dose_shapes" {
        condition: String,
        /// The mean influence that gives half of the greatest effect. NaN for a straight line.
        ed50: f64,
        /// Its log-likelihood less the best shape's, at the level that the totals demand.
        log_likelihood_gain: f64,
        /// Whether it fits nearly as well as the best, at some level that the totals allow.
        allowed: bool,
        in_use: bool,
    }

    /// How well the victims are fitted with puffs of another size or lifetime.
    PuffProfileRow in PUFF_PROFILE = "puff_profile" {
        condition: String,
        size: f64,
        lifetime_s: f64,
        in_use: bool,
        log_likelihood_gain: f64,
        victims_change_pct: f64,
    }

    /// What the `paper` model's coefficients add to an episode's total.
    PaperEffectRow in PAPER_EFFECTS = "paper_effects" {
        condition: String,
        outcome: Outcome,
        change: f64,
        change_lo: f64,
        change_hi: f64,
    }

    /// How far smoke in a neighbouring region tilts the choice of the next region.
    RouteEffectRow in ROUTE_EFFECTS = "route_effects" {
        condition: String,
        moves: usize,
        beta: f64,
        beta_lo: f64,
        beta_hi: f64,
    }

    /// How well the rates are fitted when smoke by hops has another decay or window.
    SmokeProfileRow in SMOKE_PROFILE = "smoke_profile" {
        condition: String,
        decay: f64,
        window_s: f64,
        configured: bool,
        log_likelihood_gain: f64,
        leaving_change_pct: f64,
        victims_change_pct: f64,
    }

    /// How well a model predicted the moves of one held-out episode.
    TransitionScoreRow in TRANSITION_SCORES = "transition_scores" {
        dataset: String,
        episode: String,
        model: String,
        moves: usize,
        accuracy: f64,
        log_loss: f64,
        easy_moves: usize,
        easy_accuracy: f64,
        easy_log_loss: f64,
        hard_moves: usize,
        hard_accuracy: f64,
        hard_log_loss: f64,
    }

    /// How well a model predicted all held-out moves of one condition.
    TransitionSummaryRow in TRANSITION_SUMMARY = "transition_summary" {
        dataset: String,
        model: String,
        difficulty: String,
        episodes: usize,
        moves: usize,
        accuracy: f64,
        accuracy_lo: f64,
        accuracy_hi: f64,
        log_loss: f64,
        log_loss_lo: f64,
        log_loss_hi: f64,
        episode_accuracy: f64,
        episode_accuracy_lo: f64,
        episode_accuracy_hi: f64,
    }

    /// The difference in accuracy between two models of the next region.
    TransitionTestRow in TRANSITION_TESTS = "transition_tests" {
        dataset: String,
        model: String,
        against: String,
        difference: f64,
        difference_lo: f64,
        difference_hi: f64,
        welch_p: f64,
        paired_p: f64,
    }

    /// A point of a calibration curve: predicted against observed chance of a move.
    ReliabilityRow in RELIABILITY = "reliability" {
        model: String,
        candidates: usize,
        predicted: f64,
        observed: f64,
    }

    /// One epoch of the network's training.
    TrainingRow in TRAINING_CURVES = "training_curves" {
        fold: String,
        epoch: usize,
        training_loss: f64,
        validation_loss: f64,
        validation_accuracy: f64,
    }

    /// One candidate feature at one step of the forward selection.
    SelectionRow in FEATURE_SELECTION = "feature_selection" {
        fold: usize,
        step: usize,
        feature: String,
        chosen: bool,
        validation_accuracy: f64,
        validation_log_loss: f64,
        test_moves: usize,
        test_accuracy: f64,
        test_log_loss: f64,
    }

    /// One step of the forward selection, over all folds.
    SelectionStepRow in FEATURE_RANKING = "feature_ranking" {
        step: usize,
        feature: String,
        mean_step: f64,
        test_accuracy: f64,
        test_accuracy_sd: f64,
        test_log_loss: f64,
    }
}
