//! The colours of the figures.
//!
//! They are Okabe and Ito's palette, which stays distinct under the common kinds of colour
//! blindness, and a few greys.

/// Red, green and blue.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Colour(pub u8, pub u8, pub u8);

pub const BLUE: Colour = Colour(0, 114, 178);
pub const VERMILION: Colour = Colour(213, 94, 0);
pub const GREEN: Colour = Colour(0, 158, 115);
pub const ORANGE: Colour = Colour(230, 159, 0);
pub const SKY: Colour = Colour(86, 180, 233);
pub const PURPLE: Colour = Colour(204, 121, 167);
pub const YELLOW: Colour = Colour(240, 228, 66);

/// The near-black of text, axes and observed values.
pub const INK: Colour = Colour(30, 30, 30);
pub const GREY: Colour = Colour(140, 140, 140);
pub const WHITE: Colour = Colour(255, 255, 255);

/// The colours that are given in turn to series that have none of their own.
pub const SERIES_COLOURS: [Colour; 7] = [BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY];

impl Colour {
    /// Mixes this share of the colour with white: 1 gives the colour itself, and 0 gives white.
    pub fn tint(self, share: f64) -> Self {
        let share = share.clamp(0.0, 1.0);
        let mix = |channel: u8| (255.0 - share * f64::from(255 - channel)).round() as u8;

        let Self(red, green, blue) = self;
        Self(mix(red), mix(green), mix(blue))
    }
}
