//! The functions to which the fuzzers and the property tests feed arbitrary bytes.
//!
//! A reader may refuse its input. Each function panics only if the reader does, or if what it
//! accepted breaks an invariant.

use std::sync::LazyLock;

use serde_json::Value;

use super::synthetic::{DEMO_SITE, SyntheticSite};
use crate::config::{Config, Settings, parse_settings};
use crate::error::Findings;
use crate::ingest::{TupleList, parse_tuple, parse_vector, read_log, read_study_site};
use crate::regionize::cut;
use crate::serve::{Controller, Service};
use crate::study::smoke_reach;
use crate::synth::SyntheticStudy;

/// Reads the text as a vector, and as a cell that holds a list of tuples.
pub fn tuples(text: &str) {
    let mut values = Vec::new();
    let _ = parse_vector(text, &mut values);

    // A list is compared with that of the row before, so the halves are read as further rows.
    let middle = text.floor_char_boundary(text.len() / 2);
    let (first_half, second_half) = text.split_at(middle);

    let mut list = TupleList::default();
    for row in [text, first_half, second_half] {
        if list.update(row).is_err() {
            continue;
        }

        let changed_bytes: usize = list.changed().map(|(_, tuple)| tuple.len()).sum();
        assert!(changed_bytes < row.len());

        for (_, tuple) in list.changed() {
            let _ = parse_tuple(tuple, &mut values);
        }
    }
}

/// Reads the bytes as a log, and says whether that succeeded. If so, the log's visits must account
/// for every shot and victim.
pub fn log(bytes: &[u8]) -> bool {
    let SyntheticSite {
        site,
        locator,
        settings,
    } = &*DEMO_SITE;

    let mut logs = read_log("fuzzed", bytes, settings, locator).unwrap_or_default();
    let Some(log) = logs.pop() else {
        return false;
    };
    let frames = &log.frames;
    assert!(frames.is_sorted_by(|earlier, later| earlier.time_s < later.time_s));

    let reach = smoke_reach(&site.building, settings);
    let visits = cut(frames, &site.building, Some(&reach), settings).visits;

    if let Some(last_frame) = frames.last()
        && !visits.is_empty()
    {
        let shots: usize = visits.iter().map(|visit| visit.shots).sum();
        let victims: usize = visits.iter().map(|visit| visit.victims).sum();
        assert_eq!(shots, last_frame.shots);
        assert_eq!(victims, last_frame.victims);

        for visit in &visits {
            assert!(visit.dwell_s > 0.0);
            assert!((0.0..=1.0).contains(&visit.influence));
        }
    }
    true
}

/// Settings for other labs' logs.
static OTHER_LOG_LAYOUTS: LazyLock<[Settings; 2]> = LazyLock::new(|| {
    // Several people in one table, with their robots, NPCs and events in rows of their own.
    let long_table = sound_settings(
        "logs: {up: y, rows: {o: head}, \
         columns: {time: t, participant: id, position: [x, y, z]}, \
         robots: {rows: {o: r*}, object: o, sees: f}, \
         npcs: {rows: {o: n*}, object: o, alive: f}, \
         events: {kind: o, shot: s}}",
    );
    let vectors = sound_settings("logs: {columns: {position: p, shots: null, npcs: null}}");
    [long_table, vectors]
});

/// Settings for other labs' buildings.
static OTHER_BUILDING_LAYOUTS: LazyLock<[Settings; 2]> = LazyLock::new(|| {
    let rooms = sound_settings("building: {rooms: r}");
    let grid_alone = sound_settings("building: {floors: [g], cell_size: 1}");
    [rooms, grid_alone]
});

fn sound_settings(yaml: &str) -> Settings {
    parse_settings("", yaml, &[]).expect("it is sound")
}

/// Reads the bytes as each of another lab's files: a long table of several people, a log of
/// vectors, a list of rooms, and a grid alone. Returns how many of these readings succeeded.
pub fn other_labs(bytes: &[u8]) -> usize {
    let mut successes = 0;

    for settings in OTHER_LOG_LAYOUTS.iter() {
        let Ok(logs) = read_log("fuzzed", bytes, settings, &DEMO_SITE.locator) else {
            continue;
        };
        for log in &logs {
            assert!(
                log.frames
                    .is_sorted_by(|earlier, later| earlier.time_s < later.time_s)
            );
            assert!(log.frames.is_sorted_by_key(|frame| frame.shots));
            assert!(log.frames.is_sorted_by_key(|frame| frame.victims));
        }
        successes += 1;
    }

    for settings in OTHER_BUILDING_LAYOUTS.iter() {
        let mut findings = Findings::default();
        let Some(site) = read_study_site(&|_| Ok(bytes.to_vec()), settings, &mut findings) else {
            continue;
        };
        assert!(site.cell_size > 0.0);
        for region in site.building.regions() {
            assert!(site.building.info(region).cells > 0);
        }
        successes += 1;
    }

    successes
}

/// Reads the text as a settings file, with and without its last line as an override.
pub fn settings(text: &str) {
    let last_line = text.lines().last().unwrap_or_default();
    let _ = parse_settings("", text, &[last_line]);
    let _ = parse_settings("", text, &[]);
}

/// Calls `work` with a new controller, whose two robots follow `race` in the demo's building.
pub(crate) fn with_controller(work: impl FnOnce(&mut Controller)) {
    static SERVICE: LazyLock<Service> = LazyLock::new(demo_service);
    work(&mut Controller::new(&SERVICE));
}

/// Calibrates a very small demo study, and prepares the policy `race` for serving.
fn demo_service() -> Service {
    let mut study = SyntheticStudy {
        seconds: 30.0,
        workbooks: false,
        ..SyntheticStudy::demo()
    };
    for cohort in &mut study.cohorts {
        cohort.size = 3;
    }

    let folder = tempfile::tempdir().expect("there is a temporary folder");
    study
        .write(folder.path(), include_str!("../../pipeline.yaml"))
        .expect("the folder is empty");

    let settings_file = folder.path().join("pipeline.yaml");
    let overrides = ["episode.length_s=29.5"];
    let config = Config::load(settings_file, &overrides).expect("the demo is sound");
    Service::for_policy(&config, "race", None).expect("the demo can be calibrated")
}

/// Sends each line as a datagram. Each must get a short answer: either an error, or a goal on the
/// plan for every robot.
pub fn datagrams(bytes: &[u8]) {
    const MAX_DATAGRAMS: usize = 50;
    const MAX_ANSWER_BYTES: usize = 2000;

    with_controller(|controller| {
        for datagram in bytes.split(|&byte| byte == b'\n').take(MAX_DATAGRAMS) {
            let (_, answer) = controller.answer(datagram);

            let is_error = answer["error"].is_string();
            let has_goals = (0..2).all(|robot| is_on_plan(&answer["robots"][robot]["goal"]));
            assert!(is_error != has_goals, "{answer}");
            assert!(answer.to_string().len() < MAX_ANSWER_BYTES, "{answer}");
        }
    });
}

/// Whether a goal has an x and a y within the demo's plan.
fn is_on_plan(goal: &Value) -> bool {
    (0..2).all(|axis| {
        let coordinate = goal[axis].as_f64();
        coordinate.is_some_and(|coordinate| (0.0..300.0).contains(&coordinate))
    })
}
