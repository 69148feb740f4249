//! What the run writes, in odd places and with odd names.

use std::fs;
use std::process::Command;

use crate::support::{SETTINGS, Study, assert_has, files_under};

#[cfg(target_os = "linux")]
#[test]
fn subfolders_may_be_links_to_another_disk() {
    let linked = Study::small();
    let plain = Study::small();
    let elsewhere = tempfile::tempdir_in("/dev/shm").unwrap();
    fs::create_dir(linked.path("out")).unwrap();
    for folder in ["report", "models", "history"] {
        fs::create_dir(elsewhere.path().join(folder)).unwrap();
        std::os::unix::fs::symlink(
            elsewhere.path().join(folder),
            linked.path("out").join(folder),
        )
        .unwrap();
    }
    linked.ok("run");
    plain.ok("run");
    linked.assert_results(&plain.results());
    assert!(elsewhere.path().join("report/index.html").exists());
}

fn with_names(cohort: &str, condition: &str) -> Study {
    let study = Study::small();
    let quoted = |name: &str| serde_json::json!(name).to_string();
    let settings = SETTINGS.replace("  control:", &format!("  ? {}\n  :", quoted(cohort)));
    fs::write(
        study.path("pipeline.yaml"),
        settings.replace(
            "condition: smoke",
            &format!("condition: {}", quoted(condition)),
        ),
    )
    .unwrap();
    study
}

#[test]
fn names_that_a_png_cannot_show_are_warned_of() {
    let warning = "the PNG figures cannot show";
    assert!(
        !with_names("Zoë", "α-дым")
            .ok("run")
            .stderr
            .contains(warning)
    );
    let study = with_names("control", "煙");
    assert_has(&study.ok("run").stderr, &[warning, "煙"]);
    assert_has(&study.page(), &[warning]);
}

#[test]
#[ignore = "needs pdflatex"]
fn the_tables_compile_with_any_name() {
    let letters = (' '..='\u{190}')
        .chain('\u{388}'..='\u{3cf}')
        .chain('\u{2010}'..='\u{2026}')
        .chain("д煙😀≤≥→€".chars());
    let study = with_names(
        &letters
            .filter(|letter| !letter.is_control())
            .collect::<String>(),
        "α\\input{x}",
    );
    study.ok("run");
    let tables = files_under(&study.path("out/report/tables"))
        .into_keys()
        .filter(|file| file.extension().unwrap() == "tex");
    let inputs: String = tables
        .map(|file| {
            format!(
                "\\input{{out/report/tables/{}}}\\clearpage\n",
                file.display()
            )
        })
        .collect();
    assert_has(&inputs, &["cohorts.tex", "effects.tex"]);
    // In so small a font, the row with every letter is no wider than TeX can measure.
    let document = format!(
        "\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}\\tiny\n{inputs}\\end{{document}}\n"
    );
    fs::write(study.path("all.tex"), document).unwrap();
    let latex = Command::new("pdflatex")
        .args(["-halt-on-error", "-interaction=nonstopmode", "all.tex"])
        .current_dir(study.path(""))
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&latex.stdout);
    assert!(
        latex.status.success(),
        "{}",
        said.split_once("\n!").map_or("", |(_, error)| error)
    );
}
