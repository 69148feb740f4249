//! Finds the line on which a key stands in YAML text, for messages.
//!
//! The parser gives a position only with an error. So the search walks down to the key, raises an
//! error there on purpose, and takes the line from that error.
//!
//! The walk uses serde's callbacks. For the keys `policy` and `episodes` it goes like this:
//!
//! 1. [`SectionSearch`] is given the whole file, and shows each of its keys to a [`KeyMatcher`].
//! 2. At `policy` the matcher says yes, and a new search begins within that section.
//! 3. At `episodes` the matcher has no keys left to find, and raises the error.
//!
//! Each of the two types has a `DeserializeSeed`, which tells the parser what to expect (a section
//! or a key), and a `Visitor`, which the parser then calls with it.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor};

/// Marks the deliberate error, so that it is not mistaken for an error of the parser.
const FOUND: &str = "this is the key";

/// The line of the innermost of these nested keys that the text holds.
pub fn line_of(yaml: &str, keys: &[String]) -> Option<usize> {
    (1..=keys.len())
        .rev()
        .find_map(|depth| line_of_full_path(yaml, &keys[..depth]))
}

/// The line of the last of these nested keys, if the text holds them all.
fn line_of_full_path(yaml: &str, keys: &[String]) -> Option<usize> {
    let reader = serde_yaml::Deserializer::from_str(yaml);
    let error = SectionSearch { keys }.deserialize(reader).err()?;

    if !error.to_string().contains(FOUND) {
        return None;
    }
    Some(error.location()?.line())
}

/// Searches a section for the first of `keys`, and that key's value for the others.
struct SectionSearch<'a> {
    keys: &'a [String],
}

impl<'de> DeserializeSeed<'de> for SectionSearch<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<(), D::Error> {
        reader.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for SectionSearch<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a section")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut section: A) -> Result<(), A::Error> {
        let keys = self.keys;
        while let Some(is_on_the_way) = section.next_key_seed(KeyMatcher { keys })? {
            if is_on_the_way {
                section.next_value_seed(SectionSearch { keys: &keys[1..] })?;
            } else {
                section.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }
}

/// Tells whether a key is the first of `keys`. If it is also the last, this raises [`FOUND`].
struct KeyMatcher<'a> {
    keys: &'a [String],
}

impl<'de> DeserializeSeed<'de> for KeyMatcher<'_> {
    type Value = bool;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<bool, D::Error> {
        reader.deserialize_str(self)
    }
}

impl Visitor<'_> for KeyMatcher<'_> {
    type Value = bool;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<bool, E> {
        let is_first = self.keys[0] == key;
        if is_first && self.keys.len() == 1 {
            return Err(E::custom(FOUND));
        }
        Ok(is_first)
    }
}
