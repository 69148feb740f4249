//! Cohorts that arrive, leave, or are not there.

use vr_surrogate::unstable::SyntheticCohort;

use crate::support::{
    Cells, LOG, SETTINGS, Study, assert_has, log_column, shots_so_far, synthetic, with_robots,
    without_robots,
};

/// The lines of [`SETTINGS`] that name its two cohorts.
const SMOKE_LINE: &str = "  smoke: {path: logs/smoke, condition: smoke}\n";
const CONTROL_LINE: &str = "  control: {path: logs/control, condition: none}\n";

/// The fold of each participant in the cohort `smoke`.
fn smoke_folds(study: &Study) -> Vec<f64> {
    let episodes = study.table("episodes").only("cohort", "smoke");
    episodes.numbers("fold")
}

#[test]
fn a_new_cohort_is_parsed_alone_told_of_and_gives_the_tables_of_a_run_from_nothing() {
    let mut inputs = synthetic(vec![
        without_robots("control", 6),
        with_robots("smoke", 6),
        with_robots("later", 4),
    ]);
    inputs.betas = [-2.0; 3];
    let later_cohort = "cohorts.later={path: logs/later, condition: lights}";

    let mut grown = Study::generate(&inputs, SETTINGS);
    grown.ok("run");
    assert_has(&grown.ok("diff").stdout, &["Nothing to compare"]);
    let folds_before = smoke_folds(&grown);

    grown.set(&[later_cohort]);
    let second_run = grown.ok("run").stdout;
    assert_has(&second_run, &["parsed 4 logs, reused 12"]);

    // The run, the report and `diff` all say what changed.
    let changes = [
        "4 logs added",
        "later/P03",
        "moments moved",
        "condition lights is new",
        "ranking",
    ];
    assert_has(&second_run, &changes);
    assert_has(&grown.page().replace("&#x2f;", "/"), &changes);
    assert_has(&grown.ok("diff").stdout, &changes);
    assert_has(&grown.ok("diff 1 2").stdout, &changes);
    assert_has(&grown.ok("diff 2 1").stdout, &["4 logs removed"]);
    grown.refuses("diff 1 9", &["9", "calibrations 1, 2"]);

    assert_eq!(grown.table("history/0001/logs").len(), 12);
    assert_eq!(smoke_folds(&grown), folds_before);

    let mut fresh = Study::generate(&inputs, SETTINGS);
    fresh.set(&[later_cohort]);
    fresh.ok("run");
    grown.assert_results(&fresh.results());
}

#[test]
fn a_cohort_that_differs_is_flagged_and_moves_the_moments() {
    let inputs = synthetic(vec![
        without_robots("control", 9),
        with_robots("smoke", 6),
        without_robots("hasty", 9),
    ]);
    let study = Study::generate(&inputs, SETTINGS);
    study.ok("calibrate");

    // The same people with twenty times the shots.
    for person in 0..9 {
        study.edit_rows(&format!("logs/hasty/P0{person}.csv"), |row| {
            row[log_column::GUN] = (20 * shots_so_far(row)).to_string();
        });
    }
    let hasty_cohort = "--set=cohorts.hasty.path=logs/hasty --set=cohorts.hasty.condition=none";
    study.ok(&format!("run --skip policy,learn {hasty_cohort}"));

    let checks = study.table("cohort_checks").only("cohort", "hasty");
    assert_eq!(checks.only("outcome", "shots").texts("agrees"), ["false"]);
    assert_has(&study.page(), &["hasty averaged"]);
    assert_has(&study.ok("diff").stdout, &["shots in global all went from"]);
}

/// A study with too few cohorts or participants for some part of the analysis.
struct IncompleteStudy {
    cohorts: Vec<SyntheticCohort>,
    settings: String,
    /// What the run and the report must say that they left out.
    left_out: &'static [&'static str],
    /// A table that must have rows all the same.
    remaining_table: &'static str,
}

#[test]
fn a_study_that_lacks_something_does_what_it_can_and_says_what_it_left_out() {
    let cases = [
        IncompleteStudy {
            cohorts: vec![without_robots("control", 6)],
            settings: SETTINGS.replace(SMOKE_LINE, ""),
            left_out: &["robot effects", "robot policies", "only one cohort"],
            remaining_table: "placebo",
        },
        IncompleteStudy {
            cohorts: vec![with_robots("smoke", 6)],
            settings: SETTINGS.replace(CONTROL_LINE, ""),
            left_out: &[
                "no cohort has the condition `none`",
                "placebo",
                "generated paths",
            ],
            remaining_table: "policies",
        },
        IncompleteStudy {
            cohorts: vec![without_robots("control", 2), with_robots("smoke", 2)],
            settings: SETTINGS.to_owned(),
            left_out: &["1 of 3 folds", "placebo"],
            remaining_table: "validation",
        },
        IncompleteStudy {
            cohorts: vec![without_robots("control", 1), with_robots("smoke", 1)],
            settings: SETTINGS.to_owned(),
            left_out: &["cross-validation: all participants are in one fold"],
            remaining_table: "policies",
        },
        IncompleteStudy {
            cohorts: vec![without_robots("control", 1)],
            settings: SETTINGS.replace(SMOKE_LINE, ""),
            left_out: &["cross-validation", "robot policies"],
            remaining_table: "simulated_events",
        },
    ];

    for case in cases {
        let study = Study::generate(&synthetic(case.cohorts), &case.settings);

        let output = study.ok("run");

        let page = study.page().replace("<code>", "`").replace("</code>", "`");
        assert_has(&output.stderr, case.left_out);
        assert_has(&page, case.left_out);
        assert!(!page.contains("NaN"), "{:?}", case.left_out);

        let remaining = study.table(case.remaining_table);
        assert!(!remaining.is_empty(), "{:?}", case.left_out);
    }
}

#[test]
fn a_study_without_a_single_victim_still_runs() {
    let study = Study::small();
    let one_living_npc = "[(50, 20, 4, 1, 0)]";
    for cohort in ["control", "smoke"] {
        for person in 0..6 {
            study.edit_rows(&format!("logs/{cohort}/P0{person}.csv"), |row| {
                row[log_column::GUN] = "0".into();
                row[log_column::NPCS] = one_living_npc.into();
            });
        }
    }

    study.ok("run");

    for victims in study.table("policies").numbers("victims_mean") {
        assert_eq!(victims, 0.0);
    }
    assert!(!study.page().contains("NaN"));
}

#[test]
fn a_log_is_left_out_only_by_name_and_with_a_reason() {
    let mut study = Study::small();
    study.write(LOG, "broken");

    study.refuses("run --set exclude=[{log:smoke}]", &["exclude"]);

    study.set(&["exclude=[{log: smoke/P00}]"]);
    study.refuses("run", &["needs a reason"]);

    study.set(&["exclude=[{log: smoke/P77, reason: typo}]"]);
    study.refuses("run", &[LOG]);

    study.set(&["exclude=[{log: smoke/P00, reason: the headset lost tracking}]"]);
    study.ok("report");
    assert_eq!(study.table("logs").len(), 11);
    assert_has(
        &study.page(),
        &["P00 is excluded: the headset lost tracking"],
    );

    // An entry that names nothing is told, and stops nothing.
    std::fs::remove_file(study.input(LOG)).unwrap();
    assert_has(&study.ok("report").stderr, &["`smoke/P00` names no log"]);
    assert_has(&study.page(), &["names no log"]);
}

#[test]
fn names_stay_text_in_every_output() {
    // Names that HTML, LaTeX or a spreadsheet would take for markup or for a formula.
    let study = Study::small();
    let settings = SETTINGS
        .replace("  control:", "  '<b>&\"':")
        .replace("condition: smoke", "condition: '=1+1'");
    study.write_settings(settings + "title: '</title><b>_%'\n");

    study.ok("run");

    for file in ["out/report/index.html", "out/report/cohort_checks.svg"] {
        let markup = study.text(file);
        assert!(!markup.contains("<b>"), "{file}");
        assert!(markup.contains("&lt;b&gt;&amp;&quot;"), "{file}");
    }

    let latex = study.text("out/report/tables/cohorts.tex");
    assert_has(&latex, &[r"\textless{}b\textgreater{}\&\texttt{\char34}"]);

    for csv in [
        study.text("out/report/tables/cohorts.csv"),
        study.csv("cohorts"),
    ] {
        let cells = Cells::parse(&csv).rows.concat();
        assert!(cells.contains(&"<b>&\"".into()));
        assert!(cells.contains(&"'=1+1".into()));
        assert!(!cells.iter().any(|cell| cell.starts_with('=')));
    }

    assert_eq!(study.table("effects").texts("condition")[0], "=1+1");
}
