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
use crate::report::wrap::plain;

/// The pixels in a layout unit, in a figure's files. That makes 300 dots an inch.
pub const PRINT_SCALE: f64 = 3.0;

/// From one line of a label to the next, as a multiple of the font size.
pub const LINE_SPACING: f64 = 1.1;

/// Plotters escapes all markup in a text, so ours passes through it as control characters. No label
/// has any of its own.
const SVG_MARKUP: [(&str, &str); 3] = [("<", "\u{1}"), (">", "\u{2}"), ("\"", "\u{3}")];

/// How a backend is given a label of several lines.
#[derive(Clone, Copy)]
enum TextForm {
    SeparateLines,
    /// One element of SVG, which can be searched for, read aloud and edited as a whole.
    OneElement,
}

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
        lines: Vec<String>,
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
        self.add_label(at, &[plain(text)], size, anchor);
    }

    /// Adds lines of horizontal text, which together are centred vertically on `at`.
    pub fn add_label(&mut self, at: PlotPoint, lines: &[String], size: f64, anchor: HPos) {
        self.shapes.push(CanvasShape::Text {
            at,
            lines: lines.to_vec(),
            size,
            anchor,
            rotation: FontTransform::None,
        });
    }

    /// Adds text that reads upward, centred on `at`.
    pub fn add_vertical_text(&mut self, at: PlotPoint, text: &str, size: f64) {
        self.shapes.push(CanvasShape::Text {
            at,
            lines: vec![plain(text)],
            size,
            anchor: HPos::Center,
            rotation: FontTransform::Rotate270,
        });
    }

    /// All the text on the canvas.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        let lines = self.shapes.iter().flat_map(|shape| match shape {
            CanvasShape::Text { lines, .. } => lines.as_slice(),
            _ => &[],
        });
        lines.map(String::as_str)
    }

    /// Draws an image of this size, with `scale` pixels in a layout unit. Returns red, green and
    /// blue for each pixel, row by row.
    pub fn to_pixels(&self, width: u32, height: u32, scale: f64) -> Result<Vec<u8>> {
        let mut pixels = vec![0; width as usize * height as usize * 3];
        let backend = BitMapBackend::with_buffer(&mut pixels, (width, height));
        self.draw(backend, scale, TextForm::SeparateLines)?;
        Ok(pixels)
    }

    /// Draws an SVG document of this size, with `scale` of its units in a layout unit.
    pub fn to_svg(&self, width: u32, height: u32, scale: f64) -> Result<String> {
        let mut svg = String::new();
        let backend = SVGBackend::with_string(&mut svg, (width, height));
        self.draw(backend, scale, TextForm::OneElement)?;

        for (markup, stand_in) in SVG_MARKUP {
            svg = svg.replace(stand_in, markup);
        }
        Ok(svg)
    }

    fn draw(&self, backend: impl DrawingBackend, scale: f64, form: TextForm) -> Result<()> {
        let area = backend.into_drawing_area();
        area.fill(&rgb(colour::WHITE)).map_err(Error::other)?;
        for shape in &self.shapes {
            shape.draw(&area, scale, form)?;
        }

        // Dropping the area would also finish the drawing, but would hide any error.
        area.present().map_err(Error::other)
    }
}

impl CanvasShape {
    /// Draws the shape with `scale` pixels in a layout unit.
    fn draw<B: DrawingBackend>(
        &self,
        area: &DrawingArea<B, Shift>,
        scale: f64,
        form: TextForm,
    ) -> Result<()> {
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
            Self::Text {
                at,
                lines,
                size,
                anchor,
                rotation,
            } => {
                let style = (FONT_FAMILY, size * scale)
                    .into_font()
                    .transform(rotation.clone())
                    .color(&rgb(colour::INK))
                    .pos(Pos::new(*anchor, VPos::Center));
                let texts = placed_texts(lines, *at, size * LINE_SPACING, scale, form);
                texts
                    .iter()
                    .try_for_each(|(text, at)| area.draw_text(text, &style, *at))
            }
        };

        drawn.map_err(Error::other)
    }
}

/// The texts to draw for a label whose lines are `spacing` apart, each with its pixel.
fn placed_texts(
    lines: &[String],
    (x, middle): PlotPoint,
    spacing: f64,
    scale: f64,
    form: TextForm,
) -> Vec<(String, (i32, i32))> {
    let first_y = middle - spacing * (lines.len() as f64 - 1.0) / 2.0;

    let mut texts: Vec<(String, (i32, i32))> = Vec::new();
    for (index, line) in lines.iter().filter(|line| !line.is_empty()).enumerate() {
        let at = pixel((x, first_y + spacing * index as f64), scale);
        match (form, texts.first_mut()) {
            (TextForm::OneElement, Some((text, _))) => {
                let start = format!(r#"<tspan x="{}" dy="{:.0}">"#, at.0, spacing * scale);
                *text += &format!(" {}{line}{}", disguised(&start), disguised("</tspan>"));
            }
            _ => texts.push((line.clone(), at)),
        }
    }
    texts
}

/// A tag of SVG, in the control characters of [`SVG_MARKUP`].
fn disguised(tag: &str) -> String {
    let mut tag = tag.to_owned();
    for (markup, stand_in) in SVG_MARKUP {
        tag = tag.replace(markup, stand_in);
    }
    tag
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
