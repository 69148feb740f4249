//! Cohorts that arrive, leave, or are not there.

use crate::support::{Cells, LOG, SETTINGS, Study, assert_has, files_under, synthetic};

const SMOKE: &str = "  smoke: {path: logs/smoke, condition: smoke}\n";
const CONTROL: &str = "  control: {path: logs/control, condition: none}\n";

#[test]
fn a_new_cohort_is_parsed_alone_told_of_and_gives_the_tables_of_a_run_from_nothing() {
    let mut cohorts = synthetic(&[
        ("control", 6, false),
        ("smoke", 6, true),
        ("later", 4, true),
    ]);
    cohorts.betas = [-2.0; 3];
    let mut grown = Study::of(&cohorts, SETTINGS);
    let mut fresh = Study::of(&cohorts, SETTINGS);
    grown.ok("run");
    assert_has(&grown.ok("diff").stdout, &["Nothing to compare"]);
    let folds = grown
        .table("episodes")
        .only("cohort", "smoke")
        .numbers("fold");

    grown.flags = vec!["--set=cohorts.later={path: logs/later, condition: lights}".into()];
    fresh.flags.clone_from(&grown.flags);
    let told = [
        "4 logs added",
        "later/P03",
        "moments moved",
        "condition lights is new",
        "ranking",
    ];
    let stdout = grown.ok("run").stdout;
    assert_has(&stdout, &["parsed 4 logs, reused 12"]);
    [
        stdout,
        grown.page().replace("&#x2f;", "/"),
        grown.ok("diff").stdout,
        grown.ok("diff 1 2").stdout,
    ]
    .iter()
    .for_each(|text| assert_has(text, &told));
    assert_has(&grown.ok("diff 2 1").stdout, &["4 logs removed"]);
    assert_eq!(grown.table("history/0001/logs").0.len(), 12);
    assert_eq!(
        grown
            .table("episodes")
            .only("cohort", "smoke")
            .numbers("fold"),
        folds
    );
    grown.refuses("diff 1 9", &["9", "calibrations 1, 2"]);
    fresh.ok("run");
    grown.assert_results(&fresh.results());
}

#[test]
fn a_cohort_that_differs_is_flagged_and_moves_the_moments() {
    let study = Study::of(
        &synthetic(&[
            ("control", 9, false),
            ("smoke", 6, true),
            ("hasty", 9, false),
        ]),
        SETTINGS,
    );
    study.ok("calibrate");
    // The same people with twenty times the shots.
    for log in (0..9).map(|person| format!("logs/hasty/P0{person}.csv")) {
        let multiply = |row: &mut Vec<String>| {
            row[2] = (20
                * row[2][1..]
                    .split(',')
                    .next()
                    .unwrap()
                    .parse::<u32>()
                    .unwrap())
            .to_string()
        };
        study.write(
            &log,
            Cells::of(&study.read(&log))
                .with(|rows| rows[1..].iter_mut().for_each(multiply))
                .csv(),
        );
    }
    let flag = "--set=cohorts.hasty.path=logs/hasty --set=cohorts.hasty.condition=none";
    study.ok(&format!("run --skip policy,learn {flag}"));
    assert_eq!(
        study
            .table("cohort_checks")
            .only("cohort", "hasty")
            .only("outcome", "shots")
            .texts("agrees"),
        ["false"]
    );
    assert_has(&study.page(), &["hasty averaged"]);
    assert_has(&study.ok("diff").stdout, &["shots in global all went from"]);
}

#[test]
fn a_study_that_lacks_something_does_what_it_can_and_says_what_it_left_out() {
    let cases: [(&[_], &str, &[&str], &str); 5] = [
        (
            &[("control", 6, false)],
            SMOKE,
            &["robot effects", "robot policies", "only one cohort"],
            "placebo",
        ),
        (
            &[("smoke", 6, true)],
            CONTROL,
            &[
                "no cohort has the condition `none`",
                "placebo",
                "generated paths",
            ],
            "policies",
        ),
        (
            &[("control", 2, false), ("smoke", 2, true)],
            "#",
            &["1 of 3 folds", "placebo"],
            "validation",
        ),
        (
            &[("control", 1, false), ("smoke", 1, true)],
            "#",
            &["cross-validation: all participants are in one fold"],
            "policies",
        ),
        (
            &[("control", 1, false)],
            SMOKE,
            &["cross-validation", "robot policies"],
            "simulated_events",
        ),
    ];
    for (cohorts, without, left_out, still_there) in cases {
        let study = Study::of(&synthetic(cohorts), &SETTINGS.replace(without, ""));
        assert_has(&study.ok("run").stderr, left_out);
        assert_has(
            &study.page().replace("<code>", "`").replace("</code>", "`"),
            left_out,
        );
        assert!(
            !study.page().contains("NaN") && !study.table(still_there).0.is_empty(),
            "{cohorts:?}"
        );
    }
}

#[test]
fn a_study_without_a_single_victim_still_runs() {
    let study = Study::small();
    for log in ["control", "smoke"]
        .iter()
        .flat_map(|cohort| (0..6).map(move |person| format!("logs/{cohort}/P0{person}.csv")))
    {
        let calm =
            |row: &mut Vec<String>| (row[2], row[3]) = ("0".into(), "[(50, 20, 4, 1, 0)]".into());
        study.write(
            &log,
            Cells::of(&study.read(&log))
                .with(|rows| rows[1..].iter_mut().for_each(calm))
                .csv(),
        );
    }
    study.ok("run");
    assert!(
        study
            .table("policies")
            .numbers("victims_mean")
            .iter()
            .all(|&victims| victims == 0.0)
            && !study.page().contains("NaN")
    );
}

#[test]
fn a_log_is_left_out_only_by_name_and_with_a_reason() {
    let mut study = Study::small();
    study.write(LOG, "broken");
    study.refuses("run --set exclude=[{log:smoke}]", &["exclude"]);
    for (entry, message) in [
        ("log: smoke/P00", "needs a reason"),
        ("log: smoke/P77, reason: typo", "names no log"),
    ] {
        study.flags = vec![format!("--set=exclude=[{{{entry}}}]")];
        study.refuses("run", &[message]);
    }
    study.flags =
        vec!["--set=exclude=[{log: smoke/P00, reason: the headset lost tracking}]".into()];
    study.ok("report");
    assert_eq!(study.table("logs").0.len(), 11);
    assert_has(
        &study.page(),
        &["P00 is excluded: the headset lost tracking"],
    );
}

#[test]
fn names_stay_text_in_every_output() {
    let settings = SETTINGS
        .replace("  control:", "  '<b>&\"':")
        .replace("condition: smoke", "condition: '=1+1'")
        + "title: '</title><b>_%'\n";
    let study = Study::of(
        &synthetic(&[("control", 6, false), ("smoke", 6, true)]),
        &settings,
    );
    study.ok("run");
    let report = files_under(&study.path("out/report"));
    let text =
        |file: &str| String::from_utf8_lossy(&report[std::path::Path::new(file)]).into_owned();
    for file in ["index.html", "cohort_checks.svg"] {
        assert!(
            !text(file).contains("<b>") && text(file).contains("&lt;b&gt;&amp;&quot;"),
            "{file}"
        );
    }
    assert_has(
        &text("tables/cohorts.tex"),
        &[r"\textless{}b\textgreater{}\&\texttt{\char34}"],
    );
    for csv in [
        text("tables/cohorts.csv"),
        study.ok("show cohorts --format csv").stdout,
    ] {
        let cells = Cells::of(&csv).0.concat();
        assert!(
            cells.contains(&"<b>&\"".into())
                && cells.contains(&"'=1+1".into())
                && !cells.iter().any(|cell| cell.starts_with('='))
        );
    }
    assert_eq!(study.table("effects").texts("condition")[0], "=1+1");
}
