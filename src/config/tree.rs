//! YAML text to a tree whose scalars are as they were spelt. Only the key that a scalar stands under decides later
//! whether `2025.10` is a number or a folder.

use std::cell::Cell;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::limits;
use crate::text::composed;

const MERGE_KEY: &str = "<<";

#[derive(Debug, Clone, PartialEq)]
pub enum Node {
    /// Nothing after the colon.
    Blank,
    /// `null` or `~`, without quotes.
    Null,
    Scalar(String),
    List(Vec<Node>),
    Section(Vec<(String, Node)>),
    /// From the command line: the text, and the list or section that it looks like. A title may begin with a bracket too.
    Typed(String, Box<Node>),
}

impl Node {
    pub fn parse(yaml: &str) -> Result<Self, String> {
        check_brackets(yaml)?;
        // The parser tells either what kind of thing comes next or how it was spelt, so the text is read twice.
        let room = Cell::new(limits::YAML_EXPANDED_BYTES);
        let reader = || serde_yaml::Deserializer::from_str(yaml);
        let shape = Shape {
            depth: 0,
            room: &room,
        }
        .deserialize(reader())
        .map_err(explain)?;
        match shape {
            Self::Blank => Ok(shape),
            _ => Spelling(&shape).deserialize(reader()).map_err(explain),
        }
    }

    /// What stands under a dotted key.
    pub fn at(&self, key: &str) -> Option<&Self> {
        let (first, rest) = key.split_once('.').unwrap_or((key, ""));
        match self {
            _ if key.is_empty() => Some(self),
            Self::Typed(_, parsed) => parsed.at(key),
            Self::Section(entries) => entries.iter().find(|(name, _)| name == first)?.1.at(rest),
            _ => None,
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Blank | Self::Null)
    }
}

/// The parser's time is quadratic in the depth of brackets, so a great depth is refused before it runs.
fn check_brackets(yaml: &str) -> Result<(), String> {
    let mut open = 0_usize;
    for (line, number) in yaml.lines().zip(1..) {
        for character in line.chars() {
            match character {
                '[' | '{' => open += 1,
                ']' | '}' => open = open.saturating_sub(1),
                _ => {}
            }
            // Brackets in names and comments count here too, hence the margin.
            if open > 100 * limits::YAML_DEPTH {
                return Err(format!("line {number}: {}", too_deep()));
            }
        }
    }
    Ok(())
}

pub fn too_deep() -> String {
    format!("nesting is deeper than the limit of {}", limits::YAML_DEPTH)
}

fn too_many_aliases() -> String {
    format!(
        "its aliases expand to more than the limit of {} MiB",
        limits::YAML_EXPANDED_BYTES >> 20
    )
}

/// Adds the way out to the parser's message.
fn explain(error: serde_yaml::Error) -> String {
    let message = error.to_string();
    if message.contains("escape character")
        || message.contains("hexdecimal")
        || message.contains("hexadecimal")
    {
        format!("{message}; write a path with backslashes in single quotes or none")
    } else if message.contains("cannot start any token") || message.contains("tab character") {
        format!("{message}; YAML is indented with spaces, not tabs")
    } else if message.contains("repetition limit") {
        too_many_aliases()
    } else {
        message
    }
}

/// The first reading: lists, sections and blanks, without any text.
#[derive(Clone, Copy)]
struct Shape<'a> {
    depth: usize,
    /// Bytes left, as each alias repeats what it names.
    room: &'a Cell<usize>,
}

impl Shape<'_> {
    fn spend<E: de::Error>(self, bytes: usize) -> Result<(), E> {
        let left = self
            .room
            .get()
            .checked_sub(bytes)
            .ok_or_else(|| E::custom(too_many_aliases()))?;
        self.room.set(left);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Shape<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<Node, D::Error> {
        if self.depth > limits::YAML_DEPTH {
            return Err(de::Error::custom(too_deep()));
        }
        self.spend(size_of::<Node>())?;
        reader.deserialize_any(Self {
            depth: self.depth + 1,
            ..self
        })
    }
}

macro_rules! any_scalar {
    ($($method:ident: $kind:ty),*) => {
        $(fn $method<E>(self, _: $kind) -> Result<Node, E> {
            Ok(Node::Scalar(String::new()))
        })*
    };
}

impl<'de> Visitor<'de> for Shape<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value without a tag; put quotes around a text that begins with `!`")
    }

    any_scalar!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_i128: i128, visit_u128: u128, visit_f64: f64);

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.spend(text.len()).map(|()| Node::Scalar(String::new()))
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Blank)
    }

    fn visit_none<E>(self) -> Result<Node, E> {
        Ok(Node::Blank)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(self)? {
            items.push(item);
        }
        Ok(Node::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut section: A) -> Result<Node, A::Error> {
        let mut entries = Vec::new();
        while let Some((_, value)) = section.next_entry_seed(self, self)? {
            entries.push((String::new(), value));
        }
        Ok(Node::Section(entries))
    }
}

/// The second reading: the text of each key and scalar in a known shape.
struct Spelling<'a>(&'a Node);

impl<'de> DeserializeSeed<'de> for Spelling<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<Node, D::Error> {
        match self.0 {
            Node::List(_) | Node::Section(_) => reader.deserialize_any(self),
            Node::Blank => Ok(if String::deserialize(reader)?.is_empty() {
                Node::Blank
            } else {
                Node::Null
            }),
            _ => String::deserialize(reader).map(Node::Scalar),
        }
    }
}

impl<'de> Visitor<'de> for Spelling<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list or a section")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let mut items = Vec::new();
        if let Node::List(shapes) = self.0 {
            for shape in shapes {
                items.extend(list.next_element_seed(Spelling(shape))?);
            }
        }
        Ok(Node::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut section: A) -> Result<Node, A::Error> {
        let mut entries = Vec::new();
        let mut inherited = Vec::new();
        let mut keys = std::collections::BTreeSet::new();
        let Node::Section(shapes) = self.0 else {
            return Ok(Node::Section(entries));
        };
        for (_, shape) in shapes {
            let Some(key) = section.next_key::<String>()? else {
                break;
            };
            if !keys.insert(composed(&key)) {
                return Err(de::Error::custom(format!("duplicate key `{key}`")));
            }
            match section.next_value_seed(Spelling(shape))? {
                Node::List(parents) if key == MERGE_KEY => inherited = parents,
                parent if key == MERGE_KEY => inherited = vec![parent],
                value => entries.push((key, value)),
            }
        }
        // A section's own keys win, and then those of the earlier parent. Each parent has done its own merging.
        for parent in inherited {
            let Node::Section(parent) = parent else {
                return Err(de::Error::custom(
                    "`<<` takes a section, or a list of sections",
                ));
            };
            entries.extend(
                parent
                    .into_iter()
                    .filter(|(key, _)| keys.insert(composed(key))),
            );
        }
        Ok(Node::Section(entries))
    }
}

/// The line of the innermost of these nested keys that the text holds.
pub fn line_of(yaml: &str, keys: &[String]) -> Option<usize> {
    (1..=keys.len()).rev().find_map(|depth| {
        // The parser gives a position only with an error, so the search ends in one.
        let stop = Search(&keys[..depth])
            .deserialize(serde_yaml::Deserializer::from_str(yaml))
            .err()?;
        stop.location()
            .filter(|_| stop.to_string().contains(FOUND))
            .map(|place| place.line())
    })
}

const FOUND: &str = "this is the key";

struct Search<'a>(&'a [String]);

/// Tells whether a key is the first of those sought, and stops at it if it is also the last.
struct Key<'a>(&'a [String]);

impl<'de> DeserializeSeed<'de> for Search<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<(), D::Error> {
        reader.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Search<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a section")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut section: A) -> Result<(), A::Error> {
        while let Some(leads_there) = section.next_key_seed(Key(self.0))? {
            if leads_there {
                section.next_value_seed(Search(&self.0[1..]))?;
            } else {
                section.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Key<'_> {
    type Value = bool;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<bool, D::Error> {
        reader.deserialize_str(self)
    }
}

impl Visitor<'_> for Key<'_> {
    type Value = bool;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<bool, E> {
        match self.0 {
            [last] if last == key => Err(E::custom(FOUND)),
            sought => Ok(sought[0] == key),
        }
    }
}
