//! Reads a tree of text as typed settings, by making [`Node`] a serde deserializer.
//!
//! Each scalar is read as the type that its key has, so a name is never taken for a number.

use std::fmt;

use serde::de::{
    self, DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, SeqAccess, Visitor,
};

use super::tree::Node;
use crate::error::did_you_mean;
use crate::text::{excerpt, joined};

/// Just under 2^53, past which a float no longer holds all the digits that were written.
const EXACT_FLOAT_LIMIT: f64 = 9e15;

/// A value that does not suit its key.
#[derive(Debug)]
pub struct Mismatch {
    /// The keys that lead to the value, from the outermost section inwards.
    pub keys: Vec<String>,
    pub cause: String,
}

impl Mismatch {
    /// Adds the key of the section around, as the error passes outwards.
    fn under(mut self, key: &str) -> Self {
        self.keys.insert(0, key.to_owned());
        self
    }

    /// The error for a word that is none of the `known` ones. `what` is "key" or "value".
    fn unknown(what: &str, typed: &str, known: &[&str]) -> Self {
        let all = joined(known, ", ");
        let hint = did_you_mean(typed, known.iter().copied());
        de::Error::custom(format!(
            "unknown {what} `{typed}`, which is not one of {all}{hint}"
        ))
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Mismatch {}

impl de::Error for Mismatch {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self {
            keys: Vec::new(),
            cause: cause.to_string(),
        }
    }

    fn unknown_field(typed: &str, known: &'static [&'static str]) -> Self {
        Self::unknown("key", typed, known)
    }

    fn unknown_variant(typed: &str, known: &'static [&'static str]) -> Self {
        Self::unknown("value", typed, known)
    }
}

/// Reads an integer in any of the spellings `12`, `012`, `1_000`, `1e6` and `200.0`, or YAML's
/// `0x10`, `0o10` and `0b10`.
fn parse_integer(text: &str) -> Option<i128> {
    let text = text.trim().replace('_', "");

    for (prefix, radix) in [("0x", 16), ("0o", 8), ("0b", 2)] {
        if let Some(digits) = text.strip_prefix(prefix) {
            return i128::from_str_radix(digits, radix).ok();
        }
    }
    if let Ok(integer) = text.parse() {
        return Some(integer);
    }

    // `1.000` may be meant as a thousand.
    if text.ends_with(".000") {
        return None;
    }
    let number: f64 = text.parse().ok()?;
    let is_exact = number.fract() == 0.0 && number.abs() < EXACT_FLOAT_LIMIT;
    is_exact.then_some(number as i128)
}

/// Reads a float, YAML's `.inf` and `.nan`, or an integer in any of its spellings.
fn parse_float(text: &str) -> Option<f64> {
    let rust_spelling = text
        .trim()
        .to_lowercase()
        .replace(".inf", "inf")
        .replace(".nan", "nan");

    match rust_spelling.parse() {
        Ok(number) => Some(number),
        Err(_) => parse_integer(text).map(|integer| integer as f64),
    }
}

fn parse_bool(text: &str) -> Option<bool> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" => Some(true),
        "false" | "no" => Some(false),
        _ => None,
    }
}

impl Node {
    /// The error for this node, where `expected` should have stood.
    fn mismatch(&self, expected: &str) -> Mismatch {
        let found = match self {
            Self::Blank | Self::Null => "nothing".into(),
            Self::Scalar(text) | Self::Ambiguous { text, .. } => excerpt(text),
            Self::List(_) => "a list".into(),
            Self::Section(_) => "a section".into(),
        };
        de::Error::custom(format!("expected {expected}, found {found}"))
    }

    /// The text of a scalar. `expected` describes the value, in case this is no scalar.
    fn text(&self, expected: &str) -> Result<&str, Mismatch> {
        match self {
            Self::Scalar(text) | Self::Ambiguous { text, .. } => Ok(text),
            _ => Err(self.mismatch(expected)),
        }
    }

    /// The value of a scalar, as `parse` reads it.
    fn scalar<T>(&self, expected: &str, parse: fn(&str) -> Option<T>) -> Result<T, Mismatch> {
        let text = self.text(expected)?;
        parse(text).ok_or_else(|| self.mismatch(expected))
    }

    /// The value of a scalar that is an integer in the range of `T`.
    fn integer<T: TryFrom<i128>>(&self, expected: &str) -> Result<T, Mismatch> {
        let integer = self.scalar(expected, parse_integer)?;
        T::try_from(integer).map_err(|_| self.mismatch(expected))
    }

    /// The entries of a section. A blank is a section without any.
    fn entries(&self) -> Result<&[(String, Node)], Mismatch> {
        match self {
            Self::Section(entries) => Ok(entries),
            Self::Ambiguous { parsed, .. } => parsed.entries(),
            Self::Blank | Self::Null => Ok(&[]),
            _ => Err(self.mismatch("a section of `key: value`")),
        }
    }
}

impl<'de> Deserializer<'de> for &Node {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self {
            Node::Blank | Node::Null => visitor.visit_unit(),
            Node::Scalar(text) => visitor.visit_str(text),
            Node::List(_) => self.deserialize_seq(visitor),
            Node::Section(_) => self.deserialize_map(visitor),
            Node::Ambiguous { parsed, .. } => parsed.deserialize_any(visitor),
        }
    }

    fn deserialize_i64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_i64(self.integer("a whole number")?)
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_u32(self.integer("a whole number of 0 or more")?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_u64(self.integer("a whole number of 0 or more")?)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_f64(self.scalar("a number", parse_float)?)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_bool(self.scalar("`true` or `false`", parse_bool)?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_str(self.text("a text (in quotes, if it begins with a bracket)")?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        if self.is_empty() {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _name: &str,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &str,
        words: &[&str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        let expected = format!("one of {}", joined(words, ", "));
        let word = self.text(&expected)?;
        visitor.visit_enum(word.into_deserializer())
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let items = match self {
            Node::List(items) => items,
            Node::Ambiguous { parsed, .. } => return parsed.deserialize_seq(visitor),
            _ => return Err(self.mismatch("a list in square brackets")),
        };

        let mut reader = ListReader {
            remaining: items.iter(),
        };
        let value = visitor.visit_seq(&mut reader)?;

        // An array of a fixed length stops reading once it is full.
        let found = items.len();
        let expected = found - reader.remaining.len();
        if expected < found {
            let cause = format!("expected {expected} values, found {found}");
            return Err(de::Error::custom(cause));
        }
        Ok(value)
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        _length: usize,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let entries = self.entries()?;
        visitor.visit_map(SectionReader::new(entries.iter()))
    }

    /// A known key without a value has its default, as when all the lines below it are commented
    /// out. An unknown key is passed on, to be refused.
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &str,
        known_keys: &[&str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        let entries = self.entries()?.iter().filter(|(key, value)| {
            let takes_default = value.is_empty() && known_keys.contains(&key.as_str());
            !takes_default
        });
        visitor.visit_map(SectionReader::new(entries))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 u8 u16 f32 char str bytes byte_buf
        unit unit_struct tuple_struct identifier ignored_any
    }
}

/// Hands serde the items of a list, one at a time.
struct ListReader<'a> {
    remaining: std::slice::Iter<'a, Node>,
}

impl<'de> SeqAccess<'de> for ListReader<'_> {
    type Error = Mismatch;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Mismatch> {
        match self.remaining.next() {
            Some(item) => seed.deserialize(item).map(Some),
            None => Ok(None),
        }
    }
}

/// Hands serde the entries of a section, and adds an entry's key to any error that arises in it.
struct SectionReader<'a, I> {
    remaining: I,
    /// The entry whose key was handed over last.
    current: Option<&'a (String, Node)>,
}

impl<I> SectionReader<'_, I> {
    fn new(entries: I) -> Self {
        Self {
            remaining: entries,
            current: None,
        }
    }
}

impl<'de, 'a, I: Iterator<Item = &'a (String, Node)>> MapAccess<'de> for SectionReader<'a, I> {
    type Error = Mismatch;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Mismatch> {
        self.current = self.remaining.next();
        let Some((key, _)) = self.current else {
            return Ok(None);
        };

        // A key has a type too, as when it is a region's id.
        seed.deserialize(&Node::Scalar(key.clone()))
            .map(Some)
            .map_err(|mismatch| mismatch.under(key))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Mismatch> {
        let (key, value) = self.current.expect("serde asks for a key before its value");
        seed.deserialize(value)
            .map_err(|mismatch| mismatch.under(key))
    }
}
