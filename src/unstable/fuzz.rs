//! What the fuzzers and the property tests feed arbitrary bytes to. Each panics only on a broken invariant.

use std::sync::LazyLock;

use crate::building::Locator;
use crate::config::{Config, Settings, from_text};
use crate::error::Findings;
use crate::ingest::{
    Site, TupleList, locator, parse_tuple, parse_vector, read_log, read_study_site,
};
use crate::serve::{Controller, Service};
use crate::synth::SyntheticStudy;

/// The demo's building, and settings that name its files.
pub(crate) static DEMO_SITE: LazyLock<(Site, Locator, Settings)> = LazyLock::new(|| {
    let files = SyntheticStudy {
        cohorts: Vec::new(),
        ..SyntheticStudy::demo()
    }
    .files()
    .expect("the building is generated");
    let mut settings = Settings::default();
    settings.building.regions.clone_from(&files[0].0);
    settings.building.floors = files[1..].iter().map(|(name, _)| name.clone()).collect();
    let source = |name: &str| {
        Ok(files
            .iter()
            .filter(|(file, _)| file == name)
            .flat_map(|(_, bytes)| bytes.clone())
            .collect())
    };
    let site = read_study_site(&source, &settings, &mut Findings::default())
        .expect("the demo's building is sound");
    let locator = locator(&site, &settings.building);
    (site, locator, settings)
});

pub fn tuples(text: &str) {
    let mut list = TupleList::default();
    let mut values = Vec::new();
    let _ = parse_vector(text, &mut values);
    // The second half is read as the row after the first.
    for row in [
        text,
        &text[..text.floor_char_boundary(text.len() / 2)],
        &text[text.floor_char_boundary(text.len() / 2)..],
    ] {
        if list.update(row).is_ok() {
            assert!(list.changed().map(|(_, tuple)| tuple.len()).sum::<usize>() < row.len());
            list.changed()
                .for_each(|(_, tuple)| drop(parse_tuple(tuple, &mut values)));
        }
    }
}

/// Reads the bytes as a log. If that succeeds, its visits must account for every shot and victim.
pub fn log(bytes: &[u8]) -> bool {
    let (Site { building, .. }, locator, settings) = &*DEMO_SITE;
    let Some(log) = read_log("fuzzed", bytes, settings, locator)
        .unwrap_or_default()
        .pop()
    else {
        return false;
    };
    assert!(
        log.frames
            .windows(2)
            .all(|pair| pair[0].time_s < pair[1].time_s)
    );
    let visits = crate::regionize::cut(
        &log.frames,
        building,
        Some(&crate::study::reach(building, settings)),
        settings,
    )
    .visits;
    if let Some(last) = log.frames.last().filter(|_| !visits.is_empty()) {
        assert_eq!(
            visits.iter().map(|visit| visit.shots).sum::<usize>(),
            last.shots
        );
        assert_eq!(
            visits.iter().map(|visit| visit.victims).sum::<usize>(),
            last.victims
        );
        assert!(
            visits
                .iter()
                .all(|visit| visit.dwell_s > 0.0 && (0.0..=1.0).contains(&visit.influence))
        );
    }
    true
}

/// Reads the bytes as each of another lab's files: a long table of several people with their robots, NPCs and events, a
/// log of vectors, a list of rooms, and a grid alone. Returns how many of these succeeded.
pub fn other_labs(bytes: &[u8]) -> usize {
    static LAYOUTS: LazyLock<[Settings; 4]> = LazyLock::new(|| {
        let long = "logs: {up: y, rows: {o: head}, columns: {time: t, participant: id, position: [x, y, z]}, \
            robots: {rows: {o: r*}, object: o, sees: f}, npcs: {rows: {o: n*}, object: o, alive: f}, events: {kind: o, shot: s}}";
        let vectors = "logs: {columns: {position: p, shots: null, npcs: null}}";
        [
            long,
            vectors,
            "building: {rooms: r}",
            "building: {floors: [g], cell_size: 1}",
        ]
        .map(|yaml| from_text("", yaml, &[]).expect("it is sound"))
    });
    let [long, vectors, rooms, grid] = &*LAYOUTS;
    let locator = &DEMO_SITE.1;
    let logs = [long, vectors]
        .into_iter()
        .filter_map(|settings| read_log("fuzzed", bytes, settings, locator).ok());
    let mut read = 0;
    for logs in logs {
        for pair in logs.iter().flat_map(|log| log.frames.windows(2)) {
            assert!(
                pair[0].time_s < pair[1].time_s
                    && pair[0].shots <= pair[1].shots
                    && pair[0].victims <= pair[1].victims
            );
        }
        read += 1;
    }
    for site in [rooms, grid].into_iter().filter_map(|settings| {
        read_study_site(&|_| Ok(bytes.to_vec()), settings, &mut Findings::default())
    }) {
        assert!(
            site.cell_size > 0.0
                && site
                    .building
                    .regions()
                    .all(|region| site.building.info(region).cells > 0)
        );
        read += 1;
    }
    read
}

pub fn settings(text: &str) {
    let _ = from_text("", text, &[text.lines().last().unwrap_or_default()]);
    let _ = from_text("", text, &[]);
}

/// Hands over a new controller, whose robots race in the demo's building.
pub(crate) fn with_controller(work: impl FnOnce(&mut Controller)) {
    static SERVICE: LazyLock<(Service, Locator)> = LazyLock::new(|| {
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        let mut study = SyntheticStudy {
            seconds: 30.0,
            workbooks: false,
            ..SyntheticStudy::demo()
        };
        study.cohorts.iter_mut().for_each(|cohort| cohort.size = 3);
        study
            .write(folder.path(), include_str!("../../pipeline.yaml"))
            .expect("the folder is empty");
        let config = Config::load(
            folder.path().join("pipeline.yaml"),
            &["episode.length_s=29.5"],
        )
        .expect("the demo is sound");
        let service =
            Service::of_policy(&config, "race", None).expect("the demo can be calibrated");
        let locator = service.locator();
        (service, locator)
    });
    work(&mut Controller::new(&SERVICE.0.mission(&SERVICE.1)));
}

/// Sends each line as a datagram. Each must get an error, or a goal on the plan for every robot.
pub fn datagrams(bytes: &[u8]) {
    with_controller(|controller| {
        for datagram in bytes.split(|&byte| byte == b'\n').take(50) {
            let (_, answer) = controller.answer(datagram);
            let is_on_plan = |robot: usize| {
                (0..2).all(|axis| {
                    answer["robots"][robot]["goal"][axis]
                        .as_f64()
                        .is_some_and(|along| (0.0..300.0).contains(&along))
                })
            };
            assert!(
                answer["error"].is_string() != (is_on_plan(0) && is_on_plan(1))
                    && answer.to_string().len() < 2000,
                "{answer}"
            );
        }
    });
}
