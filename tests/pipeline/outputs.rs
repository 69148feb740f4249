//! What a run writes, in odd places and with odd names.

mod figures;

use std::fs;
use std::process::Command;

use serde_json::json;

use crate::support::{SETTINGS, Study, assert_has, files_under};

#[cfg(target_os = "linux")]
#[test]
fn subfolders_may_be_links_to_another_disk() {
    let linked = Study::small();
    let plain = Study::small();
    let other_disk = tempfile::tempdir_in("/dev/shm").unwrap();
    fs::create_dir(linked.path("out")).unwrap();
    for folder in ["report", "models", "history"] {
        let target = other_disk.path().join(folder);
        fs::create_dir(&target).unwrap();
        std::os::unix::fs::symlink(target, linked.path("out").join(folder)).unwrap();
    }

    linked.ok("run");
    plain.ok("run");

    linked.assert_results(&plain.results());
    assert!(other_disk.path().join("report/index.html").exists());
}

/// The small study, with other names for its control cohort and for the robots' condition.
fn study_with_names(cohort: &str, condition: &str) -> Study {
    // A string of JSON is also one of YAML. After `?`, a key of YAML may have any length.
    let settings = SETTINGS
        .replace("  control:", &format!("  ? {}\n  :", json!(cohort)))
        .replace(
            "condition: smoke",
            &format!("condition: {}", json!(condition)),
        );

    let study = Study::small();
    study.write_settings(settings);
    study
}

#[test]
fn names_that_a_png_cannot_show_are_warned_of() {
    let warning = "the PNG figures cannot show";

    let within_the_font = study_with_names("Zoë", "α-дым");
    assert!(!within_the_font.ok("run").stderr.contains(warning));

    let beyond_the_font = study_with_names("control", "煙");
    assert_has(&beyond_the_font.ok("run").stderr, &[warning, "煙"]);
    assert_has(&beyond_the_font.page(), &[warning]);
}

/// Inputs every table of the report between `before` and `after`. Returns what pdflatex printed.
fn typeset(study: &Study, preamble: &str, before: &str, after: &str) -> String {
    let mut document = format!("{preamble}\\begin{{document}}\n");
    for file in files_under(&study.path("out/report/tables")).keys() {
        if file.extension().unwrap() == "tex" {
            let file = file.display();
            document += &format!("{before}\\input{{out/report/tables/{file}}}{after}\\clearpage\n");
        }
    }
    assert_has(&document, &["cohorts.tex", "effects.tex"]);
    fs::write(study.path("all.tex"), document + "\\end{document}\n").unwrap();

    let latex = Command::new("pdflatex")
        .args(["-halt-on-error", "-interaction=nonstopmode", "all.tex"])
        .current_dir(study.path(""))
        .output()
        .unwrap();

    let printed = String::from_utf8_lossy(&latex.stdout);
    let (_, error) = printed.split_once("\n!").unwrap_or_default();
    assert!(latex.status.success(), "{error}");
    printed.into_owned()
}

const BOOKTABS_ALONE: &str = "\\documentclass{article}\\usepackage{booktabs}";

#[test]
#[ignore = "needs pdflatex"]
fn the_tables_compile_with_any_name() {
    let latin = ' '..='\u{190}';
    let greek = '\u{388}'..='\u{3cf}';
    let punctuation = '\u{2010}'..='\u{2026}';
    let every_letter: String = latin
        .chain(greek)
        .chain(punctuation)
        .chain("д煙😀≤≥→€".chars())
        .filter(|letter| !letter.is_control())
        .collect();
    let study = study_with_names(&every_letter, "α\\input{x}");
    study.ok("run");

    typeset(&study, BOOKTABS_ALONE, "", "");
}

#[test]
#[ignore = "needs pdflatex"]
fn the_tables_fit_a_page_or_break_across_pages() {
    let long_name = "following robots with smoke and warning lights ".repeat(3);
    let study = study_with_names(&long_name.replace(' ', "_"), long_name.trim());
    study.ok("run --skip learn");

    // With these names, the table of totals by condition is set in several parts.
    let totals = study.text("out/report/tables/table3_robots.tex");
    assert!(totals.matches("\\toprule").count() > 1);

    let two_columns = "\\documentclass[twocolumn]{article}\\usepackage{booktabs,graphicx}";
    let float = (
        "\\begin{table}\\centering\\caption{A table}",
        "\\end{table}",
    );
    for (preamble, (before, after)) in [
        (BOOKTABS_ALONE, ("", "")),
        (two_columns, ("", "")),
        (two_columns, float),
        (
            two_columns,
            ("\\noindent\\resizebox{.5\\linewidth}{!}{", "}"),
        ),
    ] {
        let printed = typeset(&study, preamble, before, after);
        for complaint in ["Overfull", "Float too large"] {
            assert!(
                !printed.contains(complaint),
                "{preamble} {before}: {printed}"
            );
        }
    }

    // Here a table can neither break nor shrink at will, so only its width is promised.
    let printed = typeset(&study, BOOKTABS_ALONE, float.0, float.1);
    assert!(!printed.contains("Overfull \\hbox"), "{printed}");
}
