//! `pipeline show` with a query, against plain sums over the whole table.

#[cfg(target_os = "linux")]
use crate::support::assert_has;
use crate::support::{Study, assert_near};

#[test]
fn a_summary_by_cohort_equals_the_cohorts_table_and_plain_sums() {
    let study = Study::small();
    study.ok("regionize");

    let summary = study.table("episodes --by cohort --columns victims");
    assert_eq!(summary.texts("cohort"), ["control", "smoke"]);

    for cohort in ["control", "smoke"] {
        let victims = study.table("episodes").only("cohort", cohort);
        let mean = victims.mean("victims");
        let squares = victims.numbers("victims").into_iter().map(|v| v * v);
        let sd = (squares.sum::<f64>() / 6.0 - mean * mean).sqrt();

        let row = summary.only("cohort", cohort);
        assert_eq!(row.number("n"), 6.0);
        assert_near(row.number("victims_mean"), mean, 1e-9);
        assert_near(row.number("victims_sd"), sd, 1e-9);

        let stored = study.table("cohorts").only("cohort", cohort);
        let stored = stored.only("outcome", "victims");
        assert_eq!(stored.number("mean"), row.number("victims_mean"));
        assert_eq!(stored.number("sd"), row.number("victims_sd"));
    }
}

#[test]
fn occupancy_sums_up_each_regions_visits() {
    let study = Study::small();
    study.ok("regionize");
    let events = study.table("events");
    let occupancy = study.table("occupancy");

    assert_eq!(occupancy.0.len(), study.table("regions").0.len());
    assert_near(occupancy.numbers("time_share").iter().sum(), 1.0, 1e-9);

    for region in occupancy.texts("region") {
        let visits = events.only("region", &region);
        let cohorts = visits.texts("cohort").into_iter();
        let mut episodes: Vec<_> = cohorts.zip(visits.texts("participant")).collect();
        episodes.dedup();

        let row = occupancy.only("region", &region);
        assert_eq!(row.number("visits"), visits.0.len() as f64);
        assert_eq!(row.number("episodes"), episodes.len() as f64);
        let dwell_s = visits.numbers("dwell_s").iter().sum();
        assert_near(row.number("dwell_s"), dwell_s, 1e-9);
    }
}

#[test]
fn a_table_of_many_pages_is_filtered_and_sorted_as_a_whole() {
    let study = Study::small();
    study.ok("simulate --set simulate.episodes=15000");
    let csv = |query: &str| {
        let line = format!("show simulated_events --columns episode {query} --format csv");
        let text = study.ok(&line).stdout;
        let episodes = text.lines().skip(1).map(|line| line.parse().unwrap());
        episodes.collect::<Vec<usize>>()
    };

    let all = csv("");
    assert!(all.len() > 1 << 16, "only {} rows", all.len());

    let mut expected = all.clone();
    expected.retain(|&episode| episode >= 10);
    assert_eq!(csv("--where episode>=10"), expected);

    expected.reverse();
    assert_eq!(csv("--where episode>=10 --sort -episode"), expected);

    let last_episode = study.table("simulated_events --where episode=14999");
    assert_eq!(
        last_episode.0.len(),
        all.iter().filter(|&&e| e == 14999).count()
    );
}

#[test]
fn a_wrong_name_is_refused_with_the_nearest_one() {
    let study = Study::small();
    study.ok("regionize");

    study.refuses(
        "show episodes --columns cohort,victms",
        &["--columns victms", "did you mean `victims`"],
    );
    study.refuses("show episodes --where victims=few", &["holds numbers"]);
}

/// What a command prints on a terminal of 80 columns.
#[cfg(target_os = "linux")]
fn in_terminal(study: &Study, command: &str) -> String {
    let pipeline = env!("CARGO_BIN_EXE_pipeline");
    let output = std::process::Command::new("script")
        .args(["--quiet", "--return", "/dev/null", "--command"])
        .arg(format!("stty cols 80 rows 24; '{pipeline}' {command}"))
        .current_dir(study.path(""))
        .output()
        .unwrap();
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs `script`, of util-linux"]
fn a_terminal_gets_the_key_columns_and_a_pipe_gets_all() {
    let study = Study::small();
    study.ok("policy");

    let text = in_terminal(&study, "show policies");

    assert!(
        text.lines().all(|line| line.chars().count() <= 80),
        "{text}"
    );
    let header = text.lines().next().unwrap();
    assert_has(header, &["policy", "change_pct", "change_lo", "change_hi"]);
    assert_has(&text, &["Not shown:", "simulation_se", "--columns"]);

    let piped = study.ok("show policies").stdout;
    assert_has(piped.lines().next().unwrap(), &["simulation_se"]);
    assert!(!piped.contains("Not shown"));
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs `script`, of util-linux"]
fn a_terminal_is_told_what_each_long_stage_is_doing_and_a_pipe_is_not() {
    let study = Study::in_space();

    let text = in_terminal(&study, "run");
    let parts = [
        "fitting the rates",
        "placebo test",
        "comparing policies",
        "learning to aim",
    ];
    assert_has(&text, &parts);
    assert_has(&text, &["00:00 left"]);
    assert!(!text.contains("inf left"), "{text}");

    assert!(
        !study
            .ok("policy --force")
            .stderr
            .contains("comparing policies")
    );
}
