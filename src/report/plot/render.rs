//! Turns a figure into its outputs: SVG and PNG files for print, or bare pixels for a screen.

use super::arrange::arrange;
use super::canvas::PRINT_SCALE;
use super::{Figure, font};
use crate::error::{Error, Result};

/// 300 dots an inch, in the unit that PNG uses.
const PIXELS_PER_METRE: u32 = 11_811;

/// The contents of a figure's two files.
pub struct RenderedFigure {
    pub svg: String,
    pub png: Vec<u8>,
    /// The words that the PNG cannot show as they are meant.
    pub misdrawn: Vec<String>,
}

/// Draws a figure as SVG and as PNG. `footnote` stands in its bottom right corner.
pub fn render(figure: &Figure, footnote: Option<&str>) -> Result<RenderedFigure> {
    let canvas = arrange(figure, footnote)?;
    let width = (figure.width * PRINT_SCALE) as u32;
    let height = (canvas.height * PRINT_SCALE) as u32;

    let pixels = canvas.to_pixels(width, height, PRINT_SCALE)?;
    let png = encode_png(&pixels, width, height).map_err(Error::other)?;

    // The SVG is drawn as finely as the PNG, but asks to be shown at its size in layout units.
    // Its view box keeps the fine coordinates.
    let drawn_size = format!(r#"width="{width}" height="{height}""#);
    let shown_size = format!(r#"width="{}" height="{:.0}""#, figure.width, canvas.height);
    let svg = canvas.to_svg(width, height, PRINT_SCALE)?;

    Ok(RenderedFigure {
        svg: svg.replacen(&drawn_size, &shown_size, 1),
        png,
        misdrawn: font::misdrawn_words(canvas.texts())?,
    })
}

fn encode_png(pixels: &[u8], width: u32, height: u32) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();

    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: PIXELS_PER_METRE,
        yppu: PIXELS_PER_METRE,
        unit: png::Unit::Meter,
    }));

    encoder.write_header()?.write_image_data(pixels)?;
    Ok(bytes)
}

/// An image in memory.
pub struct Picture {
    /// The number of pixels in a row.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// Red, green and blue for each pixel, row by row.
    pub pixels: Vec<u8>,
}

/// Draws a figure for a screen, with a pixel for each layout unit.
pub fn picture(figure: &Figure, footnote: Option<&str>) -> Result<Picture> {
    let canvas = arrange(figure, footnote)?;

    // Video encoders need both sides to be even.
    let width = (figure.width as u32).next_multiple_of(2);
    let height = (canvas.height as u32).next_multiple_of(2);

    Ok(Picture {
        width: width as usize,
        height: height as usize,
        pixels: canvas.to_pixels(width, height, 1.0)?,
    })
}
