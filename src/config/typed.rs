//! A tree of text to typed settings. Each scalar is read as the type that its key has, so a name is never a number.

use std::fmt;

use serde::de::{
    self, DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, SeqAccess, Visitor,
};

use super::tree::Node;
use crate::error::suggestion;
use crate::text::{excerpt, joined};

/// A value that does not suit its key.
#[derive(Debug)]
pub struct Mismatch {
    /// From the outermost section inwards.
    pub keys: Vec<String>,
    pub cause: String,
}

impl Mismatch {
    fn under(mut self, key: &str) -> Self {
        self.keys.insert(0, key.to_owned());
        self
    }

    fn unknown(what: &str, typed: &str, known: &[&str]) -> Self {
        let all = joined(known, ", ");
        let nearest = suggestion(typed, known.iter().copied());
        de::Error::custom(format!(
            "unknown {what} `{typed}`, which is not one of {all}{nearest}"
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

/// `12`, `012`, `1_000`, `1e6`, `200.0`, and YAML's `0x10`, `0o10` and `0b10`.
fn whole(text: &str) -> Option<i128> {
    let text = text.trim().replace('_', "");
    for (prefix, radix) in [("0x", 16), ("0o", 8), ("0b", 2)] {
        if let Some(digits) = text.strip_prefix(prefix) {
            return i128::from_str_radix(digits, radix).ok();
        }
    }
    // Past 2^53 a float no longer holds the digits that were written, and `1.000` may be meant as a thousand.
    let is_exact =
        |number: &f64| number.fract() == 0.0 && number.abs() < 9e15 && !text.ends_with(".000");
    text.parse().ok().or_else(|| {
        text.parse()
            .ok()
            .filter(is_exact)
            .map(|number| number as i128)
    })
}

fn number(text: &str) -> Option<f64> {
    let plain = text
        .trim()
        .to_lowercase()
        .replace(".inf", "inf")
        .replace(".nan", "nan");
    plain
        .parse()
        .ok()
        .or_else(|| whole(text).map(|whole| whole as f64))
}

fn flag(text: &str) -> Option<bool> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" => Some(true),
        "false" | "no" => Some(false),
        _ => None,
    }
}

impl Node {
    fn expected(&self, what: &str) -> Mismatch {
        let found = match self {
            Self::Blank | Self::Null => "nothing".into(),
            Self::Scalar(text) | Self::Typed(text, _) => excerpt(text),
            Self::List(_) => "a list".into(),
            Self::Section(_) => "a section".into(),
        };
        de::Error::custom(format!("expected {what}, found {found}"))
    }

    fn scalar<'a, T>(
        &'a self,
        what: &str,
        read: impl Fn(&'a str) -> Option<T>,
    ) -> Result<T, Mismatch> {
        match self {
            Self::Scalar(text) | Self::Typed(text, _) => {
                read(text).ok_or_else(|| self.expected(what))
            }
            _ => Err(self.expected(what)),
        }
    }

    fn entries(&self) -> Result<&[(String, Node)], Mismatch> {
        match self {
            Self::Section(entries) => Ok(entries),
            Self::Typed(_, parsed) => parsed.entries(),
            Self::Blank | Self::Null => Ok(&[]),
            _ => Err(self.expected("a section of `key: value`")),
        }
    }
}

macro_rules! whole_numbers {
    ($($method:ident => $visit:ident, $what:literal;)*) => {
        $(fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
            visitor.$visit(self.scalar($what, |text| whole(text)?.try_into().ok())?)
        })*
    };
}

impl<'de> Deserializer<'de> for &Node {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self {
            Node::Blank | Node::Null => visitor.visit_unit(),
            Node::Scalar(text) => visitor.visit_str(text),
            Node::List(_) => self.deserialize_seq(visitor),
            Node::Section(_) => self.deserialize_map(visitor),
            Node::Typed(_, parsed) => parsed.deserialize_any(visitor),
        }
    }

    whole_numbers! {
        deserialize_i64 => visit_i64, "a whole number";
        deserialize_u32 => visit_u32, "a whole number of 0 or more";
        deserialize_u64 => visit_u64, "a whole number of 0 or more";
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_f64(self.scalar("a number", number)?)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_bool(self.scalar("`true` or `false`", flag)?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_str(self.scalar("a text (in quotes, if it begins with a bracket)", Some)?)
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
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        words: &[&str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        visitor.visit_enum(
            self.scalar(&format!("one of {}", joined(words, ", ")), Some)?
                .into_deserializer(),
        )
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let items = match self {
            Node::List(items) => &items[..],
            Node::Typed(_, parsed) => return parsed.deserialize_seq(visitor),
            _ => return Err(self.expected("a list in square brackets")),
        };
        let mut rest = Items(items.iter());
        let value = visitor.visit_seq(&mut rest)?;
        match rest.0.len() {
            0 => Ok(value),
            extra => Err(de::Error::custom(format!(
                "expected {} values, found {}",
                items.len() - extra,
                items.len()
            ))),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_map(Entries {
            rest: self.entries()?.iter(),
            current: None,
        })
    }

    /// A known key without a value has its default, as when all the lines below it are commented out.
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        known: &[&str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        let is_given =
            |(key, value): &&(String, Node)| !(value.is_empty() && known.contains(&key.as_str()));
        visitor.visit_map(Entries {
            rest: self.entries()?.iter().filter(is_given),
            current: None,
        })
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 u8 u16 f32 char str bytes byte_buf unit unit_struct tuple_struct identifier ignored_any
    }
}

struct Items<'a>(std::slice::Iter<'a, Node>);

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = Mismatch;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Mismatch> {
        self.0.next().map(|item| seed.deserialize(item)).transpose()
    }
}

struct Entries<'a, I> {
    rest: I,
    current: Option<&'a (String, Node)>,
}

impl<'de, 'a, I: Iterator<Item = &'a (String, Node)>> MapAccess<'de> for Entries<'a, I> {
    type Error = Mismatch;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Mismatch> {
        self.current = self.rest.next();
        let Some((key, _)) = self.current else {
            return Ok(None);
        };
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
