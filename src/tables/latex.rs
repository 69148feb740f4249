//! Tables as LaTeX that every engine compiles with `booktabs` alone, whatever the names in them.

use super::export::{Grid, Value};
use crate::text::{composed, joined};

/// XeTeX and LuaTeX take any letter, while pdfTeX stops at one that its fonts lack. There it shows by its number.
const ANY_LETTER: &str =
    "\\providecommand{\\anyletter}[2]{\\ifdefined\\Umathcode#1\\else\\texttt{[U+#2]}\\fi}%\n";

/// From U+03B1. TeX has no names for those that look like Latin letters.
const SMALL_GREEK: &str = r"\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi \rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega";
/// From U+0391.
const CAPITAL_GREEK: &str = r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P \Sigma \Sigma T \Upsilon \Phi X \Psi \Omega";

/// The accents that TeX's default font has, by their combining marks.
const ACCENTS: &str =
    "\u{300}\u{301}\u{302}\u{303}\u{304}\u{306}\u{307}\u{308}\u{30a}\u{30b}\u{30c}\u{327}";

impl Grid {
    /// A `tabular` in the booktabs style, the first `text_columns` set left.
    pub fn latex(&self, text_columns: usize) -> String {
        // The empty group keeps a leading `[` or `*` from being read as part of the line break before it.
        let line = |cells: Vec<String>| {
            format!(
                "{{}}{} \\\\\n",
                joined(cells.iter().map(|cell| escaped(cell)), " & ")
            )
        };
        let alignment: String = (0..self.header.len())
            .map(|column| if column < text_columns { 'l' } else { 'r' })
            .collect();
        let body: String = self
            .rows
            .iter()
            .map(|row| line(row.iter().map(Value::rounded).collect()))
            .collect();
        let header = line(self.header.clone());
        let table = format!(
            "\\begin{{tabular}}{{{alignment}}}\n\\toprule\n{header}\\midrule\n{body}\\bottomrule\n\\end{{tabular}}\n"
        );
        if table.contains("\\anyletter") {
            format!("{ANY_LETTER}{table}")
        } else {
            table
        }
    }
}

fn escaped(text: &str) -> String {
    // TeX would join two hyphens into a dash.
    composed(text)
        .chars()
        .map(letter)
        .collect::<String>()
        .replace("--", "-{}-{}")
}

fn letter(character: char) -> String {
    let greek = |names: &'static str, first: char| {
        names
            .split(' ')
            .nth(character as usize - first as usize)
            .unwrap_or_default()
    };
    match character {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '`' => "\\textasciigrave{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        '"' => "\\texttt{\\char34}".into(),
        '±' => "$\\pm$".into(),
        '−' => "$-$".into(),
        '≤' => "$\\leq$".into(),
        '≥' => "$\\geq$".into(),
        '→' => "$\\rightarrow$".into(),
        'α'..='ω' => format!("${}$", greek(SMALL_GREEK, 'α')),
        'Α'..='Ω' => format!("$\\mathrm{{{}}}$", greek(CAPITAL_GREEK, 'Α')),
        _ if character.is_ascii()
            || "ßæÆœŒøØłŁı¡¿§°µ²³·×£€–—‘’“”…".contains(character)
            || is_accented(character) =>
        {
            character.into()
        }
        _ => format!("\\anyletter{{{character}}}{{{:04X}}}", u32::from(character)),
    }
}

/// A letter of the first two Latin blocks that is a plain one with one of [`ACCENTS`].
fn is_accented(character: char) -> bool {
    let parts: Vec<char> = unicode_normalization::UnicodeNormalization::nfd(character).collect();
    character <= '\u{17f}'
        && matches!(parts[..], [base, accent] if base.is_ascii_alphabetic() && ACCENTS.contains(accent))
}
