//! Fits labels into the room that they have, so that those which differ still read differently.
//!
//! A label is wrapped. If it then has too many lines, an ellipsis takes the place of stretches in
//! its middle. It keeps its start, its end, and each place at which it parts from another label.

use super::canvas::LINE_SPACING;
use super::font::text_width;
use crate::report::wrap::{plain, wrapped};

/// The lines that a name may take before it is shortened.
pub const MAX_LINES: usize = 4;

/// The most and the fewest letters that are kept on each side of such a place.
const MAX_CONTEXT: usize = 120;
const MIN_CONTEXT: usize = 4;

/// The lines of a label. There is at least one.
pub type Label = Vec<String>;

/// The room for one label.
#[derive(Clone, Copy)]
pub struct LabelRoom {
    /// The font size.
    pub size: f64,
    pub width: f64,
    /// A label takes more lines only if it cannot otherwise be told from the others.
    pub lines: usize,
}

impl LabelRoom {
    /// Fits each of the texts that a reader has to tell apart.
    pub fn fit_all(self, texts: &[&str]) -> Vec<Label> {
        let spellings: Vec<Vec<char>> = texts
            .iter()
            .map(|text| plain(text).chars().collect())
            .collect();
        let shortened: Vec<String> = spellings
            .iter()
            .map(|letters| self.shortened(letters, &spellings))
            .collect();

        // Texts that differ only in their blanks, or in how often something repeats, get a number.
        let mut labels = Vec::new();
        for (text, short) in texts.iter().zip(&shortened) {
            let mut pairs = texts.iter().zip(&shortened);
            let is_ambiguous = pairs.any(|(other, its_short)| other != text && its_short == short);

            if is_ambiguous {
                let number = 1 + texts.iter().take_while(|other| *other != text).count();
                labels.push(self.wrap(&format!("{short} ({number})")));
            } else {
                labels.push(self.wrap(short));
            }
        }
        labels
    }

    /// The text in as many lines as it needs.
    pub fn wrap(self, text: &str) -> Label {
        wrapped(text, self.width, |line| text_width(line, self.size))
    }

    /// As much of a text as fits, with what tells it from `all` the others.
    fn shortened(self, letters: &[char], all: &[Vec<char>]) -> String {
        let mut text: String = letters.iter().collect();
        let mut context = MAX_CONTEXT;

        while self.wrap(&text).len() > self.lines && context >= MIN_CONTEXT {
            text = abridged(letters, &telling_places(letters, all), context);
            context -= 1 + context / 8;
        }
        text
    }
}

/// The start and the end of a text, and the first and last place at which it differs from each
/// other one.
fn telling_places(letters: &[char], all: &[Vec<char>]) -> Vec<usize> {
    let mut places = vec![0, letters.len()];
    for other in all {
        let from_start = letters.iter().zip(other);
        let shared_start = from_start.take_while(|(a, b)| a == b).count();
        places.push(shared_start);

        let from_end = letters.iter().rev().zip(other.iter().rev());
        let shared_end = from_end.take_while(|(a, b)| a == b).count();
        places.push(letters.len() - shared_end);
    }

    places.sort_unstable();
    places.dedup();
    places
}

/// The letters within `context` of any of the `places`, with an ellipsis for each gap.
fn abridged(letters: &[char], places: &[usize], context: usize) -> String {
    let mut text = String::new();
    for (index, &letter) in letters.iter().enumerate() {
        if places.iter().any(|place| place.abs_diff(index) <= context) {
            text.push(letter);
        } else if !text.ends_with('…') {
            text.push('…');
        }
    }
    text
}

/// The width of a label's longest line.
pub fn label_width(label: &[String], size: f64) -> f64 {
    let widths = label.iter().map(|line| text_width(line, size));
    widths.fold(0.0, f64::max)
}

/// The height that a label takes beyond that of one line.
pub fn extra_height(label: &[String], size: f64) -> f64 {
    (label.len() as f64 - 1.0) * size * LINE_SPACING
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::report::plot::font;

    const ROOM: LabelRoom = LabelRoom {
        size: 13.5,
        width: 200.0,
        lines: 2,
    };

    fn fitted(texts: &[String]) -> Vec<Label> {
        font::register().unwrap();
        let texts: Vec<&str> = texts.iter().map(String::as_str).collect();
        ROOM.fit_all(&texts)
    }

    #[test]
    fn a_label_that_fits_its_lines_is_whole() {
        let text = "following robots with smoke: victims";

        assert_eq!(fitted(&[text.into()])[0].join(" "), text);
    }

    #[test]
    fn long_labels_keep_what_tells_them_apart_wherever_it_is() {
        let filler = "robots with smoke and warning lights ".repeat(8);
        for place in [0, 30, filler.len() / 2, filler.len() - 20, filler.len()] {
            let (start, end) = filler.split_at(place);
            let words = ["RED", "BLUE", "BLACK"];
            let texts = words.map(|word| format!("{start}{word}{end}"));

            for (label, word) in fitted(&texts).iter().zip(words) {
                assert!(label.concat().contains(word), "{label:?}");
                assert!(label.len() <= ROOM.lines, "{label:?}");
                assert!(label_width(label, ROOM.size) <= ROOM.width, "{label:?}");
            }
        }
    }

    #[test]
    fn a_number_in_front_does_not_hide_how_names_differ() {
        let filler = "room in the northern wing ".repeat(8);
        let texts = ["1 {}hall {}", "2 {}lab {}"].map(|text| text.replace("{}", &filler));

        let labels = fitted(&texts);

        assert!(labels[0].concat().contains("hall"), "{labels:?}");
        assert!(labels[1].concat().contains("lab"), "{labels:?}");
    }

    #[test]
    fn only_equal_texts_get_equal_labels() {
        let mut texts = vec!["a b".to_owned(), "a  b".into(), "a\tb".into()];
        texts.extend((300..305).map(|length| "x".repeat(length)));
        texts.push("a b".into());

        let labels = fitted(&texts);

        assert_eq!(labels.first(), labels.last());
        assert_eq!(BTreeSet::from_iter(labels).len(), texts.len() - 1);
    }
}
