//! An external trace is a sequence of visits from outside the study, on which the models of where
//! people go next are tested.

use crate::building::Region;

/// One visit of an external trace.
#[derive(Debug, Clone)]
pub struct TraceStep {
    pub region: Region,
    /// The regions in which living people had been seen by the visit's end.
    pub targets: Vec<Region>,
    /// The regions in which victims had been seen by the visit's end.
    pub victims: Vec<Region>,
}
