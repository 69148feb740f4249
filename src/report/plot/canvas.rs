//! A list of simple shapes, which plotters can draw as SVG or as pixels.
//!
//! Positions are in layout units from the top left corner.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::PlotPoint;
use super::colour::{self, Colour};
use super::font::FONT_FAMILY;
use crate::error::{Error, Result};

/// The pixels in a layout unit, in a figure's files. That makes 300 dots an inch.
pub const PRINT_SCALE: f64 = 3.0;

/// One thing to draw.
enum CanvasShape {
    Line {
        points: Vec<PlotPoint>,
        colour: Colour,
        thickness: f64,
    },
    Polygon {
        corners: Vec<PlotPoint>,
        colour: Colour,
    },
    Rectangle {
        opposite_corners: [PlotPoint; 2],
        colour: Colour,
    },
    Disc {
        centre: PlotPoint,
        radius: f64,
        colour: Colour,
    },
    Text {
        at: PlotPoint,
        text: String,
        size: f64,
        /// Whether `at` is the text's left end, its middle or its right end.
        anchor: HPos,
        rotation: FontTransform,
    },
}

/// A figure that has been laid out. Later shapes are drawn over earlier ones.
pub struct FigureCanvas {
    /// The height that has been used so far.
    pub height: f64,
    shapes: Vec<CanvasShape>,
}

impl FigureCanvas {
    /// An empty canvas, of which only the top margin is used.
    pub fn new(top_margin: f64) -> Self {
        Self {
            height: top_margin,
            shapes: Vec::new(),
        }
    }

    pub fn add_line(&mut self, points: Vec<PlotPoint>, colour: Colour, thickness: f64) {
        self.shapes.push(CanvasShape::Line {
            points,
            colour,
            thickness,
        });
    }

    pub fn add_polygon(&mut self, corners: Vec<PlotPoint>, colour: Colour) {
        self.shapes.push(CanvasShape::Polygon { corners, colour });
    }

    pub fn add_rectangle(&mut self, corner: PlotPoint, opposite: PlotPoint, colour: Colour) {
        self.shapes.push(CanvasShape::Rectangle {
            opposite_corners: [corner, opposite],
            colour,
        });
    }

    pub fn add_disc(&mut self, centre: PlotPoint, radius: f64, colour: Colour) {
        self.shapes.push(CanvasShape::Disc {
            centre,
            radius,
            colour,
        });
    }

    /// Adds horizontal text, which is centred vertically on `at`.
    pub fn add_text(&mut self, at: PlotPoint, text: &str, size: f64, anchor: HPos) {
        self.shapes.push(CanvasShape::Text {
            at,
            text: text.into(),
            size,
            anchor,
            rotation: FontTransform::None,
        });
    }

    /// Adds text that reads upward, centred on `at`.
    pub fn add_vertical_text(&mut self, at: PlotPoint, text: &str, size: f64) {
        self.shapes.push(CanvasShape::Text {
            at,
            text: text.into(),
            size,
            anchor: HPos::Center,
            rotation: FontTransform::Rotate270,
        });
    }

    /// All the text on the canvas.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.shapes.iter().filter_map(|shape| match shape {
            CanvasShape::Text { text, .. } => Some(text.as_str()),
            _ => None,
        })
    }

    /// Draws an image of this size, with `scale` pixels in a layout unit. Returns red, green and
    /// blue for each pixel, row by row.
    pub fn to_pixels(&self, width: u32, height: u32, scale: f64) -> Result<Vec<u8>> {
        let mut pixels = vec![0; width as usize * height as usize * 3];
        self.draw(
            BitMapBackend::with_buffer(&mut pixels, (width, height)),
            scale,
        )?;
        Ok(pixels)
    }

    /// Draws an SVG document of this size, with `scale` of its units in a layout unit.
    pub fn to_svg(&self, width: u32, height: u32, scale: f64) -> Result<String> {
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, (width, height)), scale)?;
        Ok(svg)
    }

    fn draw(&self, backend: impl DrawingBackend, scale: f64) -> Result<()> {
        let area = backend.into_drawing_area();
        area.fill(&rgb(colour::WHITE)).map_err(Error::other)?;
        for shape in &self.shapes {
            shape.draw(&area, scale)?;
        }

        // Dropping the area would also finish the drawing, but would hide any error.
        area.present().map_err(Error::other)
    }
}

impl CanvasShape {
    /// Draws the shape with `scale` pixels in a layout unit.
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, scale: f64) -> Result<()> {
        let drawn = match self {
            Self::Line {
                points,
                colour,
                thickness,
            } => {
                let stroke = rgb(*colour).stroke_width((thickness * scale).round() as u32);
                area.draw(&PathElement::new(pixel_path(points, scale), stroke))
            }
            Self::Polygon { corners, colour } => {
                let corners = pixel_path(corners, scale);
                area.draw(&Polygon::new(corners, rgb(*colour).filled()))
            }
            Self::Rectangle {
                opposite_corners,
                colour,
            } => {
                let corners = opposite_corners.map(|corner| pixel(corner, scale));
                area.draw(&Rectangle::new(corners, rgb(*colour).filled()))
            }
            Self::Disc {
                centre,
                radius,
                colour,
            } => {
                let centre = pixel(*centre, scale);
                let radius = (radius * scale).round() as u32;
                area.draw(&Circle::new(centre, radius, rgb(*colour).filled()))
            }
            Self::Text { text, .. } if text.is_empty() => Ok(()),
            Self::Text {
                at,
                text,
                size,
                anchor,
                rotation,
            } => {
                let style = (FONT_FAMILY, size * scale)
                    .into_font()
                    .transform(rotation.clone())
                    .color(&rgb(colour::INK))
                    .pos(Pos::new(*anchor, VPos::Center));
                area.draw_text(text, &style, pixel(*at, scale))
            }
        };

        drawn.map_err(Error::other)
    }
}

fn rgb(Colour(red, green, blue): Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

/// The pixel that is nearest to a point.
fn pixel((x, y): PlotPoint, scale: f64) -> (i32, i32) {
    ((x * scale).round() as i32, (y * scale).round() as i32)
}

/// The pixels of a line's points, without those that repeat the one before.
fn pixel_path(points: &[PlotPoint], scale: f64) -> Vec<(i32, i32)> {
    let mut pixels: Vec<_> = points.iter().map(|&point| pixel(point, scale)).collect();
    pixels.dedup();
    pixels
}
