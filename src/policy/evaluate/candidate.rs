//! A policy as the `policies` table lists it: a strategy with a name, a mobility and a description.

use crate::building::{Building, Region};
use crate::config::{Mobility, ModelKind};
use crate::policy::strategy::Strategy;
use crate::policy::surrogate::Surrogate;
use crate::simulate::{Chase, ScriptedPolicy};
use crate::text::joined;

/// The three policies that every other is measured against.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum ReferencePolicy {
    NoRobots,
    Pursuit,
    Race,
}

/// A named policy that can be evaluated, forecast or served.
#[derive(Clone)]
pub struct CandidatePolicy {
    /// Its name in the `policy` column.
    pub name: String,
    /// Whether its robots may change floor; `None` for the baseline without robots.
    pub mobility: Option<Mobility>,
    /// Its goals or parameters, for the `detail` column. It may be empty.
    pub detail: String,
    /// How it steers the robots.
    pub strategy: Strategy,
    /// Which reference policy it is, if any. A comparison has played those already.
    pub(super) reference: Option<ReferencePolicy>,
}

impl CandidatePolicy {
    /// A policy with robots, and as yet without a description.
    pub fn new(name: &str, mobility: Mobility, strategy: Strategy) -> Self {
        Self {
            name: name.into(),
            mobility: Some(mobility),
            detail: String::new(),
            strategy,
            reference: None,
        }
    }

    /// The baseline, `none`, in which there are no robots.
    pub fn no_robots() -> Self {
        Self {
            mobility: None,
            reference: Some(ReferencePolicy::NoRobots),
            ..Self::new("none", Mobility::Multi, Strategy::Stay)
        }
    }

    /// Multi-floor pursuit, which is the best of the paper's strategies.
    pub fn pursuit() -> Self {
        Self {
            reference: Some(ReferencePolicy::Pursuit),
            ..Self::new("pursue", Mobility::Multi, Strategy::Pursue)
        }
    }

    /// Racing, which is the better of the two behaviours that were tried in VR.
    pub fn race(surrogate: &Surrogate, model: ModelKind) -> Self {
        let script = ScriptedPolicy::Chase(Chase::race(&surrogate.settings.robots));
        Self {
            reference: Some(ReferencePolicy::Race),
            ..Self::scripted("race", script, surrogate, model)
        }
    }

    /// The policy that follows a script, in the form that this outcome model allows.
    pub fn scripted(
        name: &str,
        script: ScriptedPolicy,
        surrogate: &Surrogate,
        model: ModelKind,
    ) -> Self {
        let in_space = surrogate.is_in_space(model);
        let strategy = Strategy::from_script(&script, in_space, &surrogate.fitted.transitions);
        let detail = match script {
            ScriptedPolicy::Chase(chase) if in_space => chase.to_string(),
            ScriptedPolicy::Chase(_) => {
                "by regions, as single-floor pursuit or interception".into()
            }
            _ => String::new(),
        };

        Self::new(name, script.mobility(), strategy).with_detail(detail)
    }

    /// What the robots do, in two sentences.
    pub fn behaviour(&self) -> String {
        let range = match self.mobility {
            None => return "There are no robots.".into(),
            Some(Mobility::Single) => "keeps to its floor",
            Some(Mobility::Multi) => "may take the stairs",
        };
        format!("Each robot {}. It {range}.", self.strategy.in_words())
    }

    /// The same policy with this description.
    pub fn with_detail(self, detail: String) -> Self {
        Self { detail, ..self }
    }

    /// The same policy, described by a label and a list of regions, such as `posts 103, 210`.
    pub(crate) fn with_regions_as_detail(
        self,
        label: &str,
        regions: &[Region],
        building: &Building,
    ) -> Self {
        let ids = joined(building.ids(regions), ", ");
        self.with_detail(format!("{label} {ids}"))
    }
}
