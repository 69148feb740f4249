//! The terms of the regression: what a baseline rate may depend on.
//!
//! As in a log-linear model of a contingency table, the rate in a [`Situation`] is a product over
//! main effects and interactions:
//!
//! ```text
//! rate(situation) = λ₀ · ∏ₖ fₖ[levelₖ(situation)]
//!
//! k        a term, such as `Region` or `RegionByOctave`
//! levelₖ   the class of that term in which the situation falls
//! fₖ       the term's factors, one for each level
//! ```
//!
//! The terms run from coarse to fine, and every factor is shrunk toward 1. A situation that is
//! seldom seen thus falls back on the coarser terms.
//!
//! The time in the visit enters at three resolutions: its *bin* (half an octave), its *octave* (two
//! bins) and its *phase* (four bins). A *group* is a kind of region, such as classroom. A *route*
//! is a region together with the regions before and after it.

use enum_map::{Enum, EnumMap};

use crate::building::{Building, Route};
use crate::config::{Settings, StandingShapeChoice};
use crate::model::rate::{BINS, Familiarity, STAGES, SpaceKind, VisitKind};

const BINS_PER_OCTAVE: usize = 2;
const BINS_PER_PHASE: usize = 4;
const PHASES: usize = BINS / BINS_PER_PHASE;

/// A main effect or an interaction. The terms are brought into a fit in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum)]
pub enum Term {
    /// The time spent in the visit: the shape of the baseline hazard.
    Bin,
    /// The kind of region.
    Group,
    /// Each kind of region's own course over time.
    GroupByBin,
    /// The kind of region × first visit or revisit × passing through or turning back.
    Manoeuvre,
    /// The kind of region × first visit, revisit, or revisit of a half-emptied region.
    GroupByFamiliarity,
    /// The manoeuvre × whether the path returns here two moves later.
    ManoeuvreByReturning,
    /// The course over time of an episode's opening visit, and that of all the others.
    OpeningByOctave,
    /// Each kind of region's course over time, apart for visits to which the path returns.
    GroupByReturningByOctave,
    /// Passage or room × the stage of the episode at which the visit began.
    SpaceByStage,
    /// The region itself.
    Region,
    /// Each manoeuvre's own course over time.
    ManoeuvreByOctave,
    /// The region × first visit or revisit.
    RegionByRevisit,
    /// The region × whether the path returns here two moves later.
    RegionByReturning,
    /// Each region's own course over time.
    RegionByOctave,
    /// The way through the region.
    Route,
    /// Each route's rough course over time.
    RouteByPhase,
    /// Each region's rough course over time, apart for first visits and revisits.
    RegionByRevisitByPhase,
    /// Each route's course over time in full detail.
    RouteByBin,
    /// The experiment to which the person's cohort belongs.
    Batch,
    /// The kind of region, within each batch.
    GroupByBatch,
    /// The region, within each batch.
    RegionByBatch,
    /// What the robots did to people. Having no robots is a level too.
    Condition,
    /// The kind of region, under each condition.
    GroupByCondition,
    /// The region, under each condition.
    RegionByCondition,
}

/// One value for each term.
pub type ByTerm<T> = EnumMap<Term, T>;

impl Term {
    /// Every term, from the first to be fitted to the last.
    pub fn all() -> impl Iterator<Item = Self> {
        ByTerm::from_fn(|term| term).into_values()
    }

    /// Whether the term's level changes as a visit goes on.
    pub fn involves_time(self) -> bool {
        matches!(
            self,
            Self::Bin
                | Self::GroupByBin
                | Self::OpeningByOctave
                | Self::GroupByReturningByOctave
                | Self::ManoeuvreByOctave
                | Self::RegionByOctave
                | Self::RouteByPhase
                | Self::RegionByRevisitByPhase
                | Self::RouteByBin
        )
    }

    fn involves_condition(self) -> bool {
        matches!(
            self,
            Self::Condition | Self::GroupByCondition | Self::RegionByCondition
        )
    }
}

/// The terms that a fit uses. The factors of the others stay at 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TermSet {
    All,
    /// The terms that are the same under every condition. With them, β takes up the whole contrast
    /// between the arms.
    WithoutCondition,
    /// Those, and each condition's overall level. β then rests on the smoke's ups and downs among
    /// the people who met it, and leaves the difference between the arms to the standing effect.
    WithConditionLevel,
}

impl TermSet {
    /// The terms with which to estimate β for puffs of smoke.
    pub fn for_puffs(settings: &Settings) -> Self {
        match settings.rate.standing_shape {
            StandingShapeChoice::Learned => Self::WithConditionLevel,
            StandingShapeChoice::Linear => Self::WithoutCondition,
        }
    }

    /// The set's terms, in the order in which they are fitted.
    pub fn terms(self) -> impl Iterator<Item = Term> {
        Term::all().filter(move |&term| match self {
            Self::All => true,
            Self::WithoutCondition => !term.involves_condition(),
            Self::WithConditionLevel => term == Term::Condition || !term.involves_condition(),
        })
    }
}

/// Everything that the terms know about a moment of a visit.
#[derive(Debug, Clone, Copy)]
pub struct Situation {
    route: usize,
    region: usize,
    group: usize,
    space: SpaceKind,
    kind: VisitKind,
    /// Whether the visit ends in the region from which it came.
    turning_back: bool,
    /// Whether it is the episode's first visit, which a log begins at no natural moment.
    opening: bool,
    /// The bin of the time spent in the visit.
    bin: usize,
    /// The stage of the episode, or `None` for no stage in particular.
    stage: Option<usize>,
    /// The index of the robot condition, or `None` without robots.
    condition: Option<usize>,
    /// The index of the batch, or `None` for no batch in particular.
    batch: Option<usize>,
}

impl Situation {
    /// A situation without robots, and in no stage or batch in particular.
    pub fn new(building: &Building, route: Route, kind: VisitKind, bin: usize) -> Self {
        Self {
            route: building.route_index(route),
            region: route.through.index(),
            group: building.info(route.through).group() as usize,
            space: SpaceKind::of_region(building, route.through),
            kind,
            turning_back: route.from.is_some() && route.from == route.to,
            opening: route.from.is_none() && kind.familiarity == Familiarity::FirstVisit,
            bin,
            stage: None,
            condition: None,
            batch: None,
        }
    }

    /// The same situation in another bin of time.
    pub fn in_bin(self, bin: usize) -> Self {
        Self { bin, ..self }
    }

    /// The same situation at this stage of the episode.
    pub fn at_stage(self, stage: usize) -> Self {
        Self {
            stage: Some(stage),
            ..self
        }
    }

    /// The same situation under the robot condition with this index, or without robots.
    pub fn under_condition(self, condition: Option<usize>) -> Self {
        Self { condition, ..self }
    }

    /// The same situation in the batch with this index.
    pub fn in_batch(self, batch: usize) -> Self {
        Self {
            batch: Some(batch),
            ..self
        }
    }

    /// The situation's level in `term`, in a study with so many robot conditions and batches.
    ///
    /// Two situations have the same number exactly if the term does not tell them apart. Not every
    /// number is used.
    #[inline]
    pub fn level(&self, term: Term, condition_count: usize, batch_count: usize) -> usize {
        let Self {
            route,
            region,
            group,
            bin,
            ..
        } = *self;
        let revisit = self.kind.familiarity != Familiarity::FirstVisit;
        let returning = self.kind.returning;
        let manoeuvre = cross_flag(cross_flag(group, revisit), self.turning_back);

        match term {
            Term::Bin => bin,
            Term::Group => group,
            Term::GroupByBin => cross(group, bin, BINS),
            Term::Manoeuvre => manoeuvre,
            Term::GroupByFamiliarity => self.by_familiarity(group),
            Term::ManoeuvreByReturning => cross_flag(manoeuvre, returning),
            Term::OpeningByOctave => self.by_octave(usize::from(self.opening)),
            Term::GroupByReturningByOctave => self.by_octave(cross_flag(group, returning)),
            Term::SpaceByStage => cross_optional(self.space as usize, self.stage, STAGES),
            Term::Region => region,
            Term::ManoeuvreByOctave => self.by_octave(manoeuvre),
            Term::RegionByRevisit => cross_flag(region, revisit),
            Term::RegionByReturning => cross_flag(region, returning),
            Term::RegionByOctave => self.by_octave(region),
            Term::Route => route,
            Term::RouteByPhase => self.by_phase(route),
            Term::RegionByRevisitByPhase => self.by_phase(cross_flag(region, revisit)),
            Term::RouteByBin => cross(route, bin, BINS),
            Term::Batch => self.by_batch(0, batch_count),
            Term::GroupByBatch => self.by_batch(group, batch_count),
            Term::RegionByBatch => self.by_batch(region, batch_count),
            Term::Condition => cross_optional(0, self.condition, condition_count),
            Term::GroupByCondition => cross_optional(group, self.condition, condition_count),
            Term::RegionByCondition => cross_optional(region, self.condition, condition_count),
        }
    }

    fn by_familiarity(&self, outer: usize) -> usize {
        let familiarity = self.kind.familiarity as usize;
        cross(outer, familiarity, Familiarity::ALL.len())
    }

    fn by_octave(&self, outer: usize) -> usize {
        cross(outer, self.bin / BINS_PER_OCTAVE, BINS)
    }

    fn by_phase(&self, outer: usize) -> usize {
        cross(outer, self.bin / BINS_PER_PHASE, PHASES)
    }

    /// A study of one batch has no need of the batch's terms, so there they have a single level.
    fn by_batch(&self, outer: usize, batch_count: usize) -> usize {
        if batch_count > 1 {
            cross_optional(outer, self.batch, batch_count)
        } else {
            0
        }
    }
}

/// Numbers the combinations of two variables, of which `inner` is below `inner_limit`.
fn cross(outer: usize, inner: usize, inner_limit: usize) -> usize {
    outer * inner_limit + inner
}

/// Numbers the combinations of a variable with a yes or no.
fn cross_flag(outer: usize, flag: bool) -> usize {
    cross(outer, usize::from(flag), 2)
}

/// Numbers the combinations of a variable with one of `count` things or none. None comes first.
fn cross_optional(outer: usize, inner: Option<usize>, count: usize) -> usize {
    cross(outer, inner.map_or(0, |index| index + 1), count + 1)
}
