//! A forecast's seal is the hash of its JSON, with sorted keys and without the seal itself.
//!
//! It shows an accidental or careless edit. Anyone could compute a new one, so only a seal that was
//! published before the trial proves anything.
//!
//! JSON has one kind of number, so a tool that saves the file again may write `1.0` as `1`, or the
//! reverse. PowerShell also writes a time in its own way. Before hashing, both are therefore spelt
//! as this program spells them.

use chrono::DateTime;
use serde_json::Value;

use super::record::Forecast;
use crate::error::{Error, Result};
use crate::tables::hash;
use crate::text::iso_8601;

/// Up to this size, a float holds every whole number exactly.
const LARGEST_EXACT_WHOLE: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

impl Forecast {
    /// The same forecast with its seal filled in.
    pub fn sealed(self) -> Result<Self> {
        let mut document = self.as_document().map_err(Error::other)?;
        drop_signs_of_zeros(&mut document);

        Ok(Self {
            seal: compute_seal(document),
            ..self
        })
    }

    /// Whether `document`, which this forecast was read from, is what was sealed.
    pub(super) fn is_sealed_content(&self, mut document: Value) -> bool {
        let Ok(own_spelling) = self.as_document() else {
            return false;
        };
        spell_numbers_like(&mut document, &own_spelling);
        if let Ok(created) = DateTime::parse_from_rfc3339(&self.created) {
            document["created"] = iso_8601(created.to_utc()).into();
        }

        // Release 0.1.0 sealed −0 with its sign.
        if compute_seal(document.clone()) == self.seal {
            return true;
        }
        drop_signs_of_zeros(&mut document);
        compute_seal(document) == self.seal
    }

    /// What a reader gets from the forecast's text. There a 32-bit weight has fewer digits than it
    /// would have in a direct conversion.
    fn as_document(&self) -> serde_json::Result<Value> {
        serde_json::from_str(&serde_json::to_string(self)?)
    }
}

fn compute_seal(mut document: Value) -> String {
    document["seal"] = Value::Null;
    document.sort_all_objects();
    hash(document.to_string().as_bytes())
}

/// Turns each `1.0` into `1`, which can be read into a field of either kind.
pub(super) fn spell_whole_numbers_as_integers(document: &mut Value) {
    for_each_float(document, &|float| as_integer(float).unwrap_or(float.into()));
}

/// Turns each −0 into 0, as JavaScript does.
fn drop_signs_of_zeros(document: &mut Value) {
    for_each_float(document, &|float| (float + 0.0).into());
}

fn as_integer(float: f64) -> Option<Value> {
    let is_whole = float.fract() == 0.0 && float.abs() <= LARGEST_EXACT_WHOLE;
    is_whole.then(|| (float as i64).into())
}

fn for_each_float(value: &mut Value, replacement: &impl Fn(f64) -> Value) {
    match value {
        Value::Array(items) => {
            for item in items {
                for_each_float(item, replacement);
            }
        }
        Value::Object(fields) => {
            for field in fields.values_mut() {
                for_each_float(field, replacement);
            }
        }
        Value::Number(number) if number.is_f64() => {
            *value = replacement(number.as_f64().unwrap_or_default());
        }
        _ => {}
    }
}

/// Makes each number a float or an integer, as the one at its place in `model` is. No number's
/// value changes.
fn spell_numbers_like(value: &mut Value, model: &Value) {
    match value {
        Value::Array(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                spell_numbers_like(item, &model[index]);
            }
        }
        Value::Object(fields) => {
            for (key, field) in fields {
                spell_numbers_like(field, &model[key]);
            }
        }
        Value::Number(number) if model.is_number() && number.is_f64() != model.is_f64() => {
            let float = number.as_f64().unwrap_or_default();
            *value = match as_integer(float) {
                Some(integer) if number.is_f64() => integer,
                _ => float.into(),
            };
        }
        _ => {}
    }
}
