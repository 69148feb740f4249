//! Logs as other labs write them: each form gives the visits of the plain one, or a message with
//! the cause. All are forms of the study in [`crate::walks`].

mod arrangements;
mod movement_alone;
mod new_cohorts;
mod notations;
