//! Turns any text into LaTeX that every engine compiles without a further package.

use unicode_normalization::UnicodeNormalization;

use crate::text::compose_accents;

/// Defines `\anyletter{LETTER}{CODE}`. XeTeX and LuaTeX print the letter. pdfTeX would stop at a
/// letter that its fonts lack, so it prints the code.
const ANY_LETTER: &str =
    "\\providecommand{\\anyletter}[2]{\\ifdefined\\Umathcode#1\\else\\texttt{[U+#2]}\\fi}%\n";

/// TeX's names for α to ω. It has none for the letters that look like Latin ones.
const SMALL_GREEK: &str = "\\alpha \\beta \\gamma \\delta \\varepsilon \\zeta \\eta \\theta \\iota \
    \\kappa \\lambda \\mu \\nu \\xi o \\pi \\rho \\varsigma \\sigma \\tau \\upsilon \\varphi \\chi \
    \\psi \\omega";

/// TeX's names for Α to Ω. Unicode has a gap before Σ, which a second `\Sigma` fills.
const CAPITAL_GREEK: &str = "A B \\Gamma \\Delta E Z H \\Theta I K \\Lambda M N \\Xi O \\Pi P \
    \\Sigma \\Sigma T \\Upsilon \\Phi X \\Psi \\Omega";

/// The letters and signs beyond ASCII that every engine takes as they are.
const SAFE_SIGNS: &str = "ßæÆœŒøØłŁı¡¿§°µ²³·×£€–—‘’“”…";

/// The accents that TeX's default font has, as Unicode's combining marks.
const ACCENTS: &str =
    "\u{300}\u{301}\u{302}\u{303}\u{304}\u{306}\u{307}\u{308}\u{30a}\u{30b}\u{30c}\u{327}";

/// The end of Unicode's block Latin Extended-A.
const LAST_LATIN_LETTER: char = '\u{17f}';

/// The definitions that must stand before this LaTeX, which was made by [`escape_latex`].
pub fn latex_definitions(latex: &str) -> &'static str {
    if latex.contains("\\anyletter") {
        ANY_LETTER
    } else {
        ""
    }
}

/// A text as LaTeX that prints it.
pub fn escape_latex(text: &str) -> String {
    let escaped: String = compose_accents(text)
        .chars()
        .map(escape_character)
        .collect();

    // TeX would join two hyphens into a dash.
    escaped.replace("--", "-{}-{}")
}

fn escape_character(character: char) -> String {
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
        'α'..='ω' => format!("${}$", greek_name(character, 'α', SMALL_GREEK)),
        'Α'..='Ω' => {
            let name = greek_name(character, 'Α', CAPITAL_GREEK);
            format!("$\\mathrm{{{name}}}$")
        }
        _ if needs_no_escape(character) => character.into(),
        _ => format!("\\anyletter{{{character}}}{{{:04X}}}", u32::from(character)),
    }
}

/// The name of `letter` in a list of names that begins with that of `first`.
fn greek_name(letter: char, first: char, names: &'static str) -> &'static str {
    let position = letter as usize - first as usize;
    names.split(' ').nth(position).unwrap_or_default()
}

fn needs_no_escape(character: char) -> bool {
    character.is_ascii() || SAFE_SIGNS.contains(character) || is_accented_latin(character)
}

/// Whether this is a plain Latin letter with one of the [`ACCENTS`].
fn is_accented_latin(character: char) -> bool {
    let parts: Vec<char> = character.nfd().collect();
    let [base, accent] = parts[..] else {
        return false;
    };

    character <= LAST_LATIN_LETTER && base.is_ascii_alphabetic() && ACCENTS.contains(accent)
}
