//! Parses YAML text into a tree whose scalars are as they were spelt.
//!
//! Only the key that a scalar stands under decides, later, whether `2025.10` is a number or the
//! name of a folder. The parser tells either what kind of thing comes next or how it was spelt, but
//! not both, so the text is read twice: by [`OutlineReader`], and then by [`SpellingReader`].

use std::cell::Cell;
use std::collections::BTreeSet;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::limits;
use crate::text::compose_accents;

/// YAML's key for a section that inherits the entries of others.
const MERGE_KEY: &str = "<<";

/// A value in the settings, before it has a type.
#[derive(Debug, Clone, PartialEq)]
pub enum Node {
    /// Nothing after the colon.
    Blank,
    /// `null` or `~`, without quotes.
    Null,
    Scalar(String),
    List(Vec<Node>),
    /// Keys with their values, in the order of the text.
    Section(Vec<(String, Node)>),
    /// A value from the command line that looks like a list or a section. It may still be meant as
    /// text, since a title can begin with a bracket too.
    Ambiguous {
        text: String,
        parsed: Box<Node>,
    },
}

impl Node {
    /// Parses a YAML document, with its aliases and merge keys written out.
    pub fn parse(yaml: &str) -> Result<Self, String> {
        check_bracket_depth(yaml)?;

        let bytes_left = Cell::new(limits::YAML_EXPANDED_BYTES);
        let outline_reader = OutlineReader {
            depth: 0,
            bytes_left: &bytes_left,
        };
        let outline = outline_reader
            .deserialize(serde_yaml::Deserializer::from_str(yaml))
            .map_err(with_advice)?;
        if outline == Self::Blank {
            return Ok(outline);
        }

        let spelling_reader = SpellingReader { outline: &outline };
        spelling_reader
            .deserialize(serde_yaml::Deserializer::from_str(yaml))
            .map_err(with_advice)
    }

    /// The node that stands under a dotted key.
    pub fn get(&self, dotted_key: &str) -> Option<&Self> {
        if dotted_key.is_empty() {
            return Some(self);
        }

        match self {
            Self::Ambiguous { parsed, .. } => parsed.get(dotted_key),
            Self::Section(entries) => {
                let (first, rest) = dotted_key.split_once('.').unwrap_or((dotted_key, ""));
                let (_, child) = entries.iter().find(|(key, _)| key == first)?;
                child.get(rest)
            }
            _ => None,
        }
    }

    /// Whether a dotted key is written, with a value other than a blank or `null`.
    pub fn has_value_at(&self, dotted_key: &str) -> bool {
        self.get(dotted_key).is_some_and(|node| !node.is_empty())
    }

    /// Whether this is a blank or `null`.
    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Blank | Self::Null)
    }
}

/// Refuses a great depth of brackets before the parser runs, whose time is quadratic in it.
fn check_bracket_depth(yaml: &str) -> Result<(), String> {
    // Brackets in names and comments are counted here too, hence the wide margin.
    const MAX_OPEN_BRACKETS: usize = 100 * limits::YAML_DEPTH;

    let mut open_brackets = 0_usize;
    for (index, line) in yaml.lines().enumerate() {
        for character in line.chars() {
            match character {
                '[' | '{' => open_brackets += 1,
                ']' | '}' => open_brackets = open_brackets.saturating_sub(1),
                _ => {}
            }
            if open_brackets > MAX_OPEN_BRACKETS {
                return Err(format!("line {}: {}", index + 1, too_deep()));
            }
        }
    }
    Ok(())
}

/// The message for settings that are nested too deeply.
pub fn too_deep() -> String {
    format!("nesting is deeper than the limit of {}", limits::YAML_DEPTH)
}

/// The message for settings that grow too large when their aliases are written out.
fn too_many_aliases() -> String {
    let mebibytes = limits::YAML_EXPANDED_BYTES >> 20;
    format!("its aliases expand to more than the limit of {mebibytes} MiB")
}

/// The parser's message, with advice on the mistakes that are common.
fn with_advice(error: serde_yaml::Error) -> String {
    let message = error.to_string();
    let mentions = |phrases: &[&str]| phrases.iter().any(|phrase| message.contains(phrase));

    if mentions(&["escape character", "hexdecimal", "hexadecimal"]) {
        format!("{message}; write a path with backslashes in single quotes or none")
    } else if mentions(&["cannot start any token", "tab character"]) {
        format!("{message}; YAML is indented with spaces, not tabs")
    } else if mentions(&["repetition limit"]) {
        too_many_aliases()
    } else {
        message
    }
}

/// The first reading. It gives the lists, sections and blanks, with every key and scalar left
/// empty, and enforces the limits on depth and size.
#[derive(Clone, Copy)]
struct OutlineReader<'a> {
    /// How many lists and sections are around the value that is read.
    depth: usize,
    /// How much more the tree may grow. Each alias repeats all that it names.
    bytes_left: &'a Cell<usize>,
}

impl OutlineReader<'_> {
    /// Counts `bytes` towards the limit on the tree's size.
    fn spend<E: de::Error>(self, bytes: usize) -> Result<(), E> {
        let Some(left) = self.bytes_left.get().checked_sub(bytes) else {
            return Err(E::custom(too_many_aliases()));
        };
        self.bytes_left.set(left);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for OutlineReader<'_> {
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

/// Writes visitor methods that note a scalar and forget its value.
macro_rules! visit_as_scalar {
    ($($method:ident: $kind:ty,)*) => {
        $(
            fn $method<E>(self, _: $kind) -> Result<Node, E> {
                Ok(Node::Scalar(String::new()))
            }
        )*
    };
}

impl<'de> Visitor<'de> for OutlineReader<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value without a tag; put quotes around a text that begins with `!`")
    }

    visit_as_scalar! {
        visit_bool: bool,
        visit_i64: i64,
        visit_u64: u64,
        visit_i128: i128,
        visit_u128: u128,
        visit_f64: f64,
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.spend(text.len())?;
        Ok(Node::Scalar(String::new()))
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

/// The second reading. It fills an outline with the text of each key and scalar.
struct SpellingReader<'a> {
    /// What the first reading found in this place.
    outline: &'a Node,
}

impl<'de> DeserializeSeed<'de> for SpellingReader<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<Node, D::Error> {
        if matches!(self.outline, Node::List(_) | Node::Section(_)) {
            return reader.deserialize_any(self);
        }

        // To the first reading, a blank and `null` were the same.
        let text = String::deserialize(reader)?;
        match self.outline {
            Node::Blank if text.is_empty() => Ok(Node::Blank),
            Node::Blank => Ok(Node::Null),
            _ => Ok(Node::Scalar(text)),
        }
    }
}

impl<'de> Visitor<'de> for SpellingReader<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list or a section")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let Node::List(outlines) = self.outline else {
            return Ok(Node::List(Vec::new()));
        };

        let mut items = Vec::new();
        for outline in outlines {
            if let Some(item) = list.next_element_seed(SpellingReader { outline })? {
                items.push(item);
            }
        }
        Ok(Node::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut section: A) -> Result<Node, A::Error> {
        let Node::Section(outlines) = self.outline else {
            return Ok(Node::Section(Vec::new()));
        };

        let mut entries = Vec::new();
        let mut parents = Vec::new();
        let mut seen_keys = BTreeSet::new();
        for (_, outline) in outlines {
            let Some(key) = section.next_key::<String>()? else {
                break;
            };
            if !seen_keys.insert(compose_accents(&key)) {
                return Err(de::Error::custom(format!("duplicate key `{key}`")));
            }

            match section.next_value_seed(SpellingReader { outline })? {
                Node::List(several) if key == MERGE_KEY => parents = several,
                parent if key == MERGE_KEY => parents = vec![parent],
                value => entries.push((key, value)),
            }
        }

        // A section's own keys win, and then those of the earlier parent. Each parent has done its
        // own merging.
        for parent in parents {
            let Node::Section(inherited) = parent else {
                return Err(de::Error::custom(
                    "`<<` takes a section, or a list of sections",
                ));
            };
            for (key, value) in inherited {
                if seen_keys.insert(compose_accents(&key)) {
                    entries.push((key, value));
                }
            }
        }
        Ok(Node::Section(entries))
    }
}
