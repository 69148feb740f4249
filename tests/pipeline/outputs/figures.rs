//! The report's figures as they go into a paper: their labels, their marks and their legends.

use std::collections::BTreeSet;

use crate::support::{Study, settings_in_space};

/// What an SVG draws between one text and the next, and that next text.
struct DrawnPassage {
    /// The kind and the colour of each shape. A kind is a tag with its number of corners.
    shapes: Vec<(String, String)>,
    text: String,
}

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    let (_, rest) = element
        .split_once(&format!(" {name}=\""))
        .unwrap_or_default();
    rest.split('"').next().unwrap()
}

fn passages(study: &Study, figure: &str) -> Vec<DrawnPassage> {
    let svg = study.text(&format!("out/report/{figure}.svg"));
    // The first two lines open the document and paint its ground.
    let drawing = svg.splitn(3, '\n').nth(2).unwrap();

    let mut passages = Vec::new();
    for passage in drawing.split("</text>") {
        let (elements, text) = passage.split_once("<text").unwrap_or((passage, ""));

        let mut shapes = Vec::new();
        for element in elements.trim().lines() {
            let kind = match element.split(' ').next().unwrap() {
                "<polygon" => format!(
                    "polygon {}",
                    attribute(element, "points").matches(',').count()
                ),
                tag => tag[1..].to_owned(),
            };
            let colour = format!(
                "{} {}",
                attribute(element, "fill"),
                attribute(element, "stroke")
            );
            shapes.push((kind, colour));
        }

        let between_tags = text.split(['<', '>']).skip(1).step_by(2);
        let text = between_tags.collect::<String>().trim().to_owned();
        passages.push(DrawnPassage { shapes, text });
    }
    passages
}

#[test]
fn long_names_can_be_told_apart_in_rows_titles_and_legends() {
    let filler = "with smoke and warning lights ".repeat(12);
    let name = |word: &str| format!("robots {filler}{word} {filler}on");
    let settings = settings_in_space()
        .replace("  smoke-a:", &format!("  {}:", name("ALPHA")))
        .replace("  smoke-b:", &format!("  {}:", name("OMEGA")))
        .replacen(
            "condition: smoke",
            &format!("condition: {}", name("ALPHA")),
            1,
        )
        .replacen(
            "condition: smoke",
            &format!("condition: {}", name("OMEGA")),
            1,
        );
    let study = Study::in_space();
    study.write_settings(settings);

    study.ok("run --skip policy --skip learn");

    // The names are in the rows of the first, the titles of the next two, and the last's legend.
    for (figure, labels_each) in [
        ("effects", 3),
        ("victims_by_minute", 1),
        ("puff_profile", 1),
        ("robot_coefficients", 1),
    ] {
        let texts: BTreeSet<String> = passages(&study, figure)
            .into_iter()
            .map(|passage| passage.text)
            .collect();
        for word in ["ALPHA", "OMEGA"] {
            let labels = texts.iter().filter(|text| text.contains(word));
            assert_eq!(labels.count(), labels_each, "{figure}: {texts:?}");
        }
    }
}

#[test]
fn legends_show_the_marks_that_are_drawn_and_need_no_colour() {
    let study = Study::in_space();
    study.ok("run");

    // A legend is drawn first, a key and then its name.
    for (figure, entries) in [
        ("backtests", 4),
        ("distributions", 3),
        ("qq_episodes", 3),
        ("victims_by_minute", 2),
        ("placebo", 4),
        ("policies", 2),
        ("sensitivity", 3),
        ("learning", 3),
        ("training", 2),
    ] {
        let passages = passages(&study, figure);
        let (legend, panels) = passages.split_at(entries);
        let drawn: BTreeSet<_> = panels.iter().flat_map(|passage| &passage.shapes).collect();

        let mut keys_in_grey = BTreeSet::new();
        for entry in legend {
            for shape in &entry.shapes {
                // A band has as many corners as its curve needs.
                let is_band = drawn.iter().any(|(kind, colour)| {
                    kind.starts_with("polygon") && *colour == shape.1 && shape.0 == "polygon 4"
                });
                assert!(
                    drawn.contains(shape) || is_band,
                    "{figure}, {}: {shape:?}",
                    entry.text
                );
            }

            let kinds: Vec<&String> = entry.shapes.iter().map(|(kind, _)| kind).collect();
            assert!(keys_in_grey.insert(kinds), "{figure}, {}", entry.text);
        }
    }
}
