//! Breaks text into lines, for the labels of figures and the cells of LaTeX tables.

use crate::text::compose_accents;

/// A line may end after any of these, so that names without spaces break where a reader would.
const BREAKS: [char; 4] = [' ', '-', '_', '/'];

/// The text on one line: its accents composed, and a single space wherever it has blanks or
/// control characters.
pub fn plain(text: &str) -> String {
    let composed = compose_accents(text);
    let words: Vec<&str> = composed
        .split(|letter: char| letter.is_control() || letter.is_whitespace())
        .filter(|word| !word.is_empty())
        .collect();
    words.join(" ")
}

/// The parts of a text that stay on one line if they can, each with the space that follows it.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split_inclusive(BREAKS)
}

/// The text in lines of at most `max_width`. There is always a line, and no letter is lost: a word
/// that is wider than a line is broken.
pub fn wrapped(text: &str, max_width: f64, width_of: impl Fn(&str) -> f64) -> Vec<String> {
    let fits = |line: &str| width_of(line.trim_end()) <= max_width;

    let mut pieces: Vec<&str> = Vec::new();
    for word in words(text) {
        if fits(word) {
            pieces.push(word);
        } else {
            let letters = word.split_inclusive(|_: char| true);
            pieces.extend(letters);
        }
    }

    let mut lines = Vec::new();
    let mut line = String::new();
    for piece in pieces {
        if !line.is_empty() && !fits(&format!("{line}{piece}")) {
            lines.push(line.trim().to_owned());
            line.clear();
        }
        line += piece;
    }

    lines.push(line.trim().to_owned());
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_lines_of(letters: usize, text: &str) -> Vec<String> {
        wrapped(text, letters as f64, |line| line.chars().count() as f64)
    }

    #[test]
    fn lines_end_between_words_where_they_can() {
        assert_eq!(
            in_lines_of(9, "with dense smoke"),
            ["with", "dense", "smoke"]
        );
        assert_eq!(in_lines_of(10, "with dense smoke"), ["with dense", "smoke"]);
        assert_eq!(in_lines_of(8, "spring_wave-2"), ["spring_", "wave-2"]);
        assert_eq!(in_lines_of(4, "äbcdefghi j"), ["äbcd", "efgh", "i j"]);
        assert_eq!(in_lines_of(0, "ab"), ["a", "b"]);
        assert_eq!(in_lines_of(4, ""), [""]);
    }
}
