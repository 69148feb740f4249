//! The embedded font, and the measuring of text in it.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef};
use plotters::style::{FontStyle, IntoFont, register_font};

use super::canvas::PRINT_SCALE;
use crate::error::{Error, Result};

/// The PNG uses the embedded font. An SVG viewer falls back along this list.
pub const FONT_FAMILY: &str = "DejaVu Sans, Verdana, Arial, sans-serif";

/// The font size of most text, and the height of a line of it.
pub const TEXT_SIZE: f64 = 13.5;
pub const LINE_HEIGHT: f64 = 19.0;

/// Makes the embedded font known to plotters. This must come before any text is measured or drawn.
pub fn register() -> Result<()> {
    static IS_REGISTERED: LazyLock<bool> = LazyLock::new(|| {
        register_font(FONT_FAMILY, FontStyle::Normal, dejavu::sans::regular()).is_ok()
    });

    if *IS_REGISTERED {
        Ok(())
    } else {
        Err(Error::other("the embedded font cannot be read"))
    }
}

/// The width of `text` at this font size, in layout units.
pub fn text_width(text: &str, size: f64) -> f64 {
    let font = (FONT_FAMILY, size * PRINT_SCALE).into_font();
    match font.box_size(text) {
        Ok((width, _)) => f64::from(width) / PRINT_SCALE,
        Err(_) => 0.0,
    }
}

/// The words that a PNG cannot show as they are meant.
///
/// The embedded font lacks many scripts, and text is only ever set from left to right.
pub fn misdrawn_words<'a>(texts: impl Iterator<Item = &'a str>) -> Result<Vec<String>> {
    let font = FontRef::try_from_slice(dejavu::sans::regular()).map_err(Error::other)?;
    let is_misdrawn = |letter: char| {
        let is_missing = font.glyph_id(letter).0 == 0;
        // These are the blocks of Hebrew, Arabic and related scripts.
        let runs_right_to_left = matches!(letter, '\u{590}'..='\u{8ff}');
        is_missing || runs_right_to_left
    };

    let words = texts
        .flat_map(|text| text.split([' ', ',']))
        .filter(|word| word.contains(is_misdrawn));
    Ok(words.map(String::from).collect())
}
