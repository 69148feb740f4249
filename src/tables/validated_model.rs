//! The `model` column of the validation tables.

use std::fmt;

use crate::config::{Level, ModelKind, Variant};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ValidatedModel {
    Paper {
        level: Level,
        variant: Variant,
        robot_effect: bool,
    },
    Rate,
    /// `rate` before it is matched to any totals.
    Unanchored,
    /// The paper's outcome model, moving as `rate` does. It is the like of [`Self::Unanchored`].
    PaperOnSamePaths,
}

impl ValidatedModel {
    /// The paper's variant of highest fidelity, which the pictures set beside `rate`.
    pub const PUBLISHED: Self = Self::Paper {
        level: Level::Region,
        variant: Variant::Sampling,
        robot_effect: false,
    };

    pub fn kind(self) -> ModelKind {
        if matches!(self, Self::Rate | Self::Unanchored) {
            ModelKind::Rate
        } else {
            ModelKind::Paper
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        if let Some(model) = [Self::Rate, Self::Unanchored, Self::PaperOnSamePaths]
            .into_iter()
            .find(|model| model.to_string() == name)
        {
            return Some(model);
        }
        let (level, rest) = name.strip_prefix("paper/")?.split_once('/')?;
        let variant = rest.strip_suffix("+robot").unwrap_or(rest);
        Some(Self::Paper {
            level: Level::named(level)?,
            variant: Variant::named(variant)?,
            robot_effect: variant != rest,
        })
    }
}

impl fmt::Display for ValidatedModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Rate => f.write_str(ModelKind::Rate.name()),
            Self::Unanchored => f.write_str("rate/unanchored"),
            Self::PaperOnSamePaths => f.write_str("paper/same-paths"),
            Self::Paper {
                level,
                variant,
                robot_effect,
            } => {
                write!(
                    f,
                    "paper/{}/{}{}",
                    level.name(),
                    variant.name(),
                    if robot_effect { "+robot" } else { "" }
                )
            }
        }
    }
}
