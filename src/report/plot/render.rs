//! Lays a figure out and draws it with plotters, once as SVG and once as PNG.

#![allow(missing_docs, reason = "not public interface")]

use ab_glyph::{Font, FontRef};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontStyle, register_font};

use super::{Colour, Figure, GREY, INK, Mark, Panel, Point, WIDTH};
use crate::error::{Error, Result};

/// Pixels to a layout unit, which makes 300 dots an inch.
const SCALE: f64 = 3.0;
const PIXELS_A_METRE: u32 = 11_811;
/// The PNG uses the embedded font; an SVG viewer falls back along this list.
const FONT: &str = "DejaVu Sans, Verdana, Arial, sans-serif";
const TEXT: f64 = 13.5;
const SMALL_TEXT: f64 = 10.5;
const LINE: f64 = 19.0;
/// For the names of a panel's rows.
const NAMES_ROOM: f64 = 0.3 * WIDTH;

pub struct Rendered {
    pub svg: String,
    pub png: Vec<u8>,
    /// The texts that the PNG cannot show as they are meant.
    pub misdrawn: Vec<String>,
}

/// `footnote` stands in the figure's corner.
pub fn render(figure: &Figure, footnote: Option<&str>) -> Result<Rendered> {
    let sheet = laid_out(figure, footnote)?;
    let width = (figure.width * SCALE) as u32;
    let height = (sheet.height * SCALE) as u32;
    let mut svg = String::new();
    let pixels = sheet.pixels((width, height), SCALE)?;
    let mut png = Vec::new();
    sheet.draw(
        &SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area(),
        SCALE,
    )?;
    let mut encoder = png::Encoder::new(&mut png, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: PIXELS_A_METRE,
        yppu: PIXELS_A_METRE,
        unit: png::Unit::Meter,
    }));
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&pixels))
        .map_err(Error::other)?;
    // The view box keeps the fine coordinates.
    let fine = format!(r#"width="{width}" height="{height}""#);
    let shown = format!(r#"width="{}" height="{:.0}""#, figure.width, sheet.height);
    Ok(Rendered {
        svg: svg.replacen(&fine, &shown, 1),
        png,
        misdrawn: misdrawn(&sheet)?,
    })
}

/// Red, green and blue for each pixel, row by row.
pub struct Picture {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<u8>,
}

/// At the size for a screen. Both sides are even, as video encoders need.
pub fn picture(figure: &Figure, footnote: Option<&str>) -> Result<Picture> {
    let sheet = laid_out(figure, footnote)?;
    let [width, height] =
        [figure.width, sheet.height].map(|side| (side as u32).next_multiple_of(2));
    Ok(Picture {
        width: width as usize,
        height: height as usize,
        pixels: sheet.pixels((width, height), 1.0)?,
    })
}

fn laid_out(figure: &Figure, footnote: Option<&str>) -> Result<Sheet> {
    static FONT_IS_READY: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        register_font(FONT, FontStyle::Normal, dejavu::sans::regular()).is_ok()
    });
    if !*FONT_IS_READY {
        return Err(Error::other("the embedded font cannot be read"));
    }
    Ok(Sheet::new(figure, footnote))
}

/// The embedded font lacks many scripts, and text is only ever set from left to right.
fn misdrawn(sheet: &Sheet) -> Result<Vec<String>> {
    let font = FontRef::try_from_slice(dejavu::sans::regular()).map_err(Error::other)?;
    let is_misdrawn =
        |letter: char| font.glyph_id(letter).0 == 0 || matches!(letter, '\u{590}'..='\u{8ff}');
    let mut texts = Vec::new();
    for shape in &sheet.shapes {
        if let Shape::Text { text, .. } = shape {
            texts.extend(
                text.split([' ', ','])
                    .filter(|word| word.contains(is_misdrawn))
                    .map(String::from),
            );
        }
    }
    Ok(texts)
}

/// What is drawn, in layout units from the top left.
enum Shape {
    Path(Vec<Point>, Colour, f64),
    Polygon(Vec<Point>, Colour),
    Rectangle(Point, Point, Colour),
    Disc(Point, f64, Colour),
    Text {
        at: Point,
        text: String,
        size: f64,
        anchor: HPos,
        upright: bool,
    },
}

struct Sheet {
    height: f64,
    shapes: Vec<Shape>,
}

fn text_width(text: &str, size: f64) -> f64 {
    (FONT, size * SCALE)
        .into_font()
        .box_size(text)
        .map_or(0.0, |(width, _)| f64::from(width) / SCALE)
}

/// The text without control characters, cut with an ellipsis if it is wider than `room`.
fn fitted(text: &str, size: f64, room: f64) -> String {
    let mut text: String = crate::text::composed(text)
        .chars()
        .take(200)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    if text_width(&text, size) > room {
        while text_width(&format!("{text}…"), size) > room && text.pop().is_some() {}
        text.push('…');
    }
    text
}

impl Sheet {
    fn new(figure: &Figure, footnote: Option<&str>) -> Self {
        let mut sheet = Self {
            height: 6.0,
            shapes: Vec::new(),
        };
        let mut left = figure.width;
        for (name, colour) in &figure.legend {
            let name = fitted(name, TEXT, figure.width / 2.0);
            if left + text_width(&name, TEXT) + 30.0 > figure.width {
                left = 12.0;
                sheet.height += LINE;
            }
            let y = sheet.height - LINE / 2.0;
            sheet.shapes.push(Shape::Rectangle(
                (left, y - 5.0),
                (left + 14.0, y + 5.0),
                *colour,
            ));
            sheet.text((left + 19.0, y), &name, TEXT, HPos::Left);
            left += text_width(&name, TEXT) + 40.0;
        }
        let width = figure.width / figure.columns as f64;
        for row in figure.panels.chunks(figure.columns) {
            // Panels that share their rows name them once, and then need equal widths beside the names.
            let shares_rows = row.len() > 1
                && row[0].y.ticks.is_some()
                && row.iter().all(|panel| panel.y.ticks == row[0].y.ticks);
            let names = row[0]
                .y
                .ticks
                .iter()
                .flatten()
                .map(|(_, name)| text_width(name, TEXT))
                .fold(0.0, f64::max)
                .min(NAMES_ROOM)
                + LINE;
            let (indent, width) = if shares_rows {
                (names, (figure.width - names) / figure.columns as f64)
            } else {
                (0.0, width)
            };
            for (column, panel) in row.iter().enumerate() {
                let left = if column == 0 {
                    0.0
                } else {
                    indent + column as f64 * width
                };
                sheet.panel(
                    panel,
                    (left, sheet.height),
                    (
                        indent + (column + 1) as f64 * width,
                        sheet.height + figure.row_height,
                    ),
                    !shares_rows || column == 0,
                );
            }
            sheet.height += figure.row_height;
        }
        if let Some(footnote) = footnote {
            sheet.height += LINE;
            sheet.text(
                (figure.width - 12.0, sheet.height - 10.0),
                footnote,
                TEXT,
                HPos::Right,
            );
        }
        sheet
    }

    fn text(&mut self, at: Point, text: &str, size: f64, anchor: HPos) {
        self.shapes.push(Shape::Text {
            at,
            text: text.into(),
            size,
            anchor,
            upright: false,
        });
    }

    fn panel(&mut self, panel: &Panel, (left, top): Point, (right, bottom): Point, names_y: bool) {
        let points: Vec<Point> = panel.marks.iter().flat_map(Mark::points).collect();
        let (x_range, x_ticks) = panel.x.resolve(
            points.iter().map(|point| point.0),
            ((right - left) / 65.0).max(5.0),
        );
        let (y_range, y_ticks) = panel
            .y
            .resolve(points.iter().map(|point| point.1), (bottom - top) / 45.0);
        let y_ticks: Vec<(f64, String)> = y_ticks
            .into_iter()
            .map(|(y, name)| {
                (
                    y,
                    if names_y {
                        fitted(&name, TEXT, NAMES_ROOM)
                    } else {
                        String::new()
                    },
                )
            })
            .collect();
        let y_label = Some(&panel.y.label).filter(|label| names_y && !label.is_empty());
        let margin = y_ticks
            .iter()
            .map(|(_, name)| text_width(name, TEXT))
            .fold(0.0, f64::max)
            + if y_label.is_some() { 16.0 + LINE } else { 16.0 };
        let [mut x0, mut x1, y0, mut y1] = [
            left + margin,
            right - 16.0,
            top + LINE + 10.0,
            bottom - 2.0 * LINE - 8.0,
        ];
        if panel.is_map {
            let across = (x_range.1 - x_range.0).abs();
            let down = (y_range.1 - y_range.0).abs();
            let unit = ((right - left - 16.0) / across).min((bottom - y0 - 6.0) / down);
            x0 = (left + right - unit * across) / 2.0;
            x1 = (left + right + unit * across) / 2.0;
            y1 = y0 + unit * down;
        }
        let share = |value: f64, (low, high): Point| ((value - low) / (high - low)).clamp(0.0, 1.0);
        let place = |(x, y): Point| {
            (
                x0 + share(x, x_range) * (x1 - x0),
                y1 - share(y, y_range) * (y1 - y0),
            )
        };
        let room = x1 - x0 + 2.0 * (right - x1).min(x0 - left) - 4.0;
        self.text(
            ((x0 + x1) / 2.0, y0 - 12.0),
            &fitted(&panel.title, TEXT + 1.0, room),
            TEXT + 1.0,
            HPos::Center,
        );
        if !panel.is_map {
            for (x, name) in &x_ticks {
                let x = place((*x, 0.0)).0;
                self.shapes
                    .push(Shape::Path(vec![(x, y0), (x, y1)], GREY.tint(0.2), 0.7));
                self.text((x, y1 + 12.0), name, TEXT, HPos::Center);
            }
            for (y, name) in &y_ticks {
                let y = place((0.0, *y)).1;
                self.shapes
                    .push(Shape::Path(vec![(x0, y), (x1, y)], GREY.tint(0.2), 0.7));
                self.text((x0 - 6.0, y), name, TEXT, HPos::Right);
            }
            self.text(
                ((x0 + x1) / 2.0, y1 + 12.0 + LINE),
                &fitted(&panel.x.label, TEXT, room),
                TEXT,
                HPos::Center,
            );
            let upright = |label: &String| Shape::Text {
                at: (left + 13.0, (y0 + y1) / 2.0),
                text: label.clone(),
                size: TEXT,
                anchor: HPos::Center,
                upright: true,
            };
            self.shapes.extend(y_label.map(upright));
        }
        self.marks(&panel.marks, place, (x_range, y_range));
        if !panel.is_map {
            self.shapes.extend(
                [vec![(x0, y0), (x0, y1)], vec![(x0, y1), (x1, y1)]]
                    .map(|axis| Shape::Path(axis, INK, 0.7)),
            );
        }
    }

    fn marks(
        &mut self,
        marks: &[Mark],
        place: impl Fn(Point) -> Point,
        (x_range, y_range): (Point, Point),
    ) {
        // The centre and half the width of each tag so far.
        let mut tags: Vec<(Point, f64)> = Vec::new();
        for mark in marks {
            let points = match *mark {
                Mark::Vertical(x) => vec![(x, y_range.0), (x, y_range.1)],
                Mark::Horizontal(y) => vec![(x_range.0, y), (x_range.1, y)],
                _ => mark.points(),
            };
            if points.is_empty() || points.iter().any(|(x, y)| !(x + y).is_finite()) {
                continue;
            }
            let points: Vec<Point> = points.into_iter().map(&place).collect();
            let at = points[0];
            match mark {
                Mark::Line(_, colour) => self.shapes.push(Shape::Path(points, *colour, 1.7)),
                Mark::Hairline(_, colour) => self.shapes.push(Shape::Path(points, *colour, 0.7)),
                Mark::Vertical(_) | Mark::Horizontal(_) => {
                    self.shapes.push(Shape::Path(points, GREY, 1.0))
                }
                Mark::Dot(_, colour) => self.shapes.push(Shape::Disc(at, 3.2, *colour)),
                Mark::Ring(_, colour) => self.shapes.extend([
                    Shape::Disc(at, 3.4, *colour),
                    Shape::Disc(at, 2.0, colour.tint(0.0)),
                ]),
                Mark::Area(_, colour) => self.shapes.push(Shape::Polygon(points, *colour)),
                Mark::Box(_, _, colour) => {
                    self.shapes.push(Shape::Rectangle(at, points[1], *colour))
                }
                Mark::Note(_, text) => self.text(at, text, TEXT, HPos::Left),
                Mark::Tag(_, text) => {
                    let half = text_width(text, SMALL_TEXT) / 2.0 + 1.5;
                    if tags.iter().all(|(other, other_half)| {
                        (other.0 - at.0).abs() > half + other_half
                            || (other.1 - at.1).abs() > SMALL_TEXT
                    }) {
                        tags.push((at, half));
                        self.shapes.push(Shape::Rectangle(
                            (at.0 - half, at.1 - 5.0),
                            (at.0 + half, at.1 + 5.0),
                            INK.tint(0.0),
                        ));
                        self.text(at, text, SMALL_TEXT, HPos::Center);
                    }
                }
            }
        }
    }

    fn pixels(&self, (width, height): (u32, u32), scale: f64) -> Result<Vec<u8>> {
        let mut pixels = vec![0; width as usize * height as usize * 3];
        self.draw(
            &BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area(),
            scale,
        )?;
        Ok(pixels)
    }

    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, scale: f64) -> Result<()> {
        let pixel = |&(x, y): &Point| ((x * scale).round() as i32, (y * scale).round() as i32);
        let paint = |&Colour(red, green, blue): &Colour| RGBColor(red, green, blue);
        let pixels = |points: &[Point]| {
            let mut pixels: Vec<_> = points.iter().map(pixel).collect();
            pixels.dedup();
            pixels
        };
        let draw = |shape: &Shape| match shape {
            Shape::Path(points, colour, width) => area.draw(&PathElement::new(
                pixels(points),
                paint(colour).stroke_width((width * scale).round() as u32),
            )),
            Shape::Polygon(points, colour) => {
                area.draw(&Polygon::new(pixels(points), paint(colour).filled()))
            }
            Shape::Rectangle(a, b, colour) => area.draw(&Rectangle::new(
                [pixel(a), pixel(b)],
                paint(colour).filled(),
            )),
            Shape::Disc(at, radius, colour) => area.draw(&Circle::new(
                pixel(at),
                (radius * scale).round() as u32,
                paint(colour).filled(),
            )),
            Shape::Text { text, .. } if text.is_empty() => Ok(()),
            Shape::Text {
                at,
                text,
                size,
                anchor,
                upright,
            } => {
                let font = (FONT, size * scale).into_font().transform(if *upright {
                    FontTransform::Rotate270
                } else {
                    FontTransform::None
                });
                area.draw_text(
                    text,
                    &font
                        .color(&paint(&INK))
                        .pos(Pos::new(*anchor, VPos::Center)),
                    pixel(at),
                )
            }
        };
        area.fill(&WHITE)
            .and_then(|()| self.shapes.iter().try_for_each(draw))
            .and_then(|()| area.present())
            .map_err(Error::other)
    }
}
