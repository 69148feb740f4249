//! The `model` column of the validation tables: which simulator a row is about.

use std::fmt;

use crate::config::{ModelKind, PaperVariant, PoolingLevel};

/// A simulator whose episodes are compared with the observed ones.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ValidatedModel {
    /// One of the source paper's variants, named such as `paper/region/sampling+robot`.
    Paper {
        level: PoolingLevel,
        variant: PaperVariant,
        robot_effect: bool,
    },
    /// The `rate` model as it is used.
    Rate,
    /// The `rate` model before it is matched to any totals.
    Unanchored,
    /// The paper's outcome model on paths from `rate`'s transition model. Beside
    /// [`Self::Unanchored`], it shows what the outcome model alone changes.
    PaperOnSamePaths,
}

impl ValidatedModel {
    /// The paper's variant of highest fidelity, which the figures set beside `rate`.
    pub const PUBLISHED: Self = Self::Paper {
        level: PoolingLevel::Region,
        variant: PaperVariant::Sampling,
        robot_effect: false,
    };

    /// The outcome model that this is a variant of.
    pub fn kind(self) -> ModelKind {
        match self {
            Self::Rate | Self::Unanchored => ModelKind::Rate,
            Self::Paper { .. } | Self::PaperOnSamePaths => ModelKind::Paper,
        }
    }

    /// Its name in the tables.
    pub fn name(self) -> String {
        match self {
            Self::Rate => ModelKind::Rate.name().to_owned(),
            Self::Unanchored => "rate/unanchored".to_owned(),
            Self::PaperOnSamePaths => "paper/same-paths".to_owned(),
            Self::Paper {
                level,
                variant,
                robot_effect,
            } => {
                let suffix = if robot_effect { "+robot" } else { "" };
                format!("paper/{}/{}{suffix}", level.name(), variant.name())
            }
        }
    }

    /// The model that has this name in the tables.
    pub fn named(name: &str) -> Option<Self> {
        for model in [Self::Rate, Self::Unanchored, Self::PaperOnSamePaths] {
            if model.name() == name {
                return Some(model);
            }
        }

        let (level, variant) = name.strip_prefix("paper/")?.split_once('/')?;
        let without_suffix = variant.strip_suffix("+robot");
        Some(Self::Paper {
            level: PoolingLevel::named(level)?,
            variant: PaperVariant::named(without_suffix.unwrap_or(variant))?,
            robot_effect: without_suffix.is_some(),
        })
    }
}

impl fmt::Display for ValidatedModel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.name())
    }
}
