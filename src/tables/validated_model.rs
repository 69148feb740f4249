//! The `model` column of the validation tables.

use std::fmt;

use crate::config::{Level, ModelKind, Variant};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ValidatedModel {
    Paper { level: Level, variant: Variant, robot_effect: bool },
    Rate,
}

impl ValidatedModel {
    /// The paper's variant of highest fidelity, which the pictures set beside `rate`.
    pub const PUBLISHED: Self = Self::Paper { level: Level::Region, variant: Variant::Sampling, robot_effect: false };

    pub fn kind(self) -> ModelKind {
        if self == Self::Rate { ModelKind::Rate } else { ModelKind::Paper }
    }

    pub fn named(name: &str) -> Option<Self> {
        if name == ModelKind::Rate.name() {
            return Some(Self::Rate);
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
        f.write_str(self.kind().name())?;
        let Self::Paper { level, variant, robot_effect } = *self else { return Ok(()) };
        write!(f, "/{}/{}{}", level.name(), variant.name(), if robot_effect { "+robot" } else { "" })
    }
}
