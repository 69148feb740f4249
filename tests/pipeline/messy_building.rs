//! Building files as labs really have them.

use crate::support::{Cells, REGIONS, Study, assert_has};

const FLOOR: &str = "building/floor1.csv";
const CROSSINGS: &str = "building/crossings.csv";

#[track_caller]
fn building(study: &Study) -> Vec<String> {
    study.ok("ingest");
    ["regions", "floor_plan", "crossings"]
        .iter()
        .map(|table| study.ok(&format!("show {table} --format csv")).stdout)
        .collect()
}

#[test]
fn every_dialect_and_layout_gives_the_same_building() {
    let mut study = Study::small();
    study.write(REGIONS, study.read(REGIONS).replace("lobby", "entrée").replace(",108,", ",108.5,"));
    study.write(CROSSINGS, "key,distance\n\"(0, 3, 100)\",6.5\n\"(100, 3, 0)\",6\n\"(3, 100, 103)\",12\n");
    study.flags = vec![format!("--set=building.crossings={CROSSINGS}")];
    let clean = building(&study);
    assert_has(&clean.concat(), &["entrée", "108.5", "0,3,100,6.5"]);
    let table = study.read(REGIONS);
    study.write(REGIONS, encoding_rs::WINDOWS_1252.encode(&table).0);
    assert_has(&study.ok("check").stderr, &["read as Windows-1252", "entrée"]);
    study.write(REGIONS, table);
    for file in [REGIONS, CROSSINGS, FLOOR] {
        let cells = Cells::of(&study.read(file));
        for (variant, bytes) in
            cells.dialects().into_iter().chain(if file == FLOOR { Vec::new() } else { cells.layouts() })
        {
            study.write(file, bytes);
            assert!(building(&study) == clean, "{file}: {variant}");
        }
    }
}

#[test]
fn a_list_that_excel_made_a_number_is_read_if_the_table_bears_it_out() {
    let study = Study::small();
    let (table, clean) = (study.read(REGIONS), building(&study));
    for number in ["100200", "100.2"] {
        study.write(REGIONS, table.replace("\"100, 200\"", number));
        assert_has(&study.ok("ingest").stderr, &[number, "read as 100, 200"]);
        assert_eq!(building(&study), clean);
    }
    study.write(REGIONS, table.replace("\"100, 200\"", "100206"));
    study.refuses("ingest", &[REGIONS, "row 3", "100206", "Excel"]);
}

#[test]
fn faults_of_the_graph_are_named() {
    let study = Study::small();
    let table = study.read(REGIONS);
    study.write(REGIONS, table.replace("\"0, 100\"", "100"));
    assert_has(&study.ok("check").stderr, &["one-way connection: region 0 lists 3"]);
    study.write(REGIONS, table.replace("\"0, 100\"", "\"0, 100, 50\"") + "50,1,0,0,attic,3,9,0,0,0,0,0,0\n");
    assert_has(&study.ok("simulate").stderr, &["no cells on any floor for region 50"]);
    assert!(!study.table("simulated_events").numbers("region").contains(&50.0));
    for (changed, message) in [
        (table.clone() + "50,1,0,0,island,,9,0,0,0,0,0,0\n", "region 50 is unreachable"),
        (table.replace("\"0, 100\"", "\"0, 100, 77\""), "unknown region 77"),
        (table.replace("\"0, 100\"", "0, 100"), "put quotes around a list"),
        (table.clone() + table.lines().last().unwrap(), "listed twice"),
        (table.replace("\n3,1,", "\n3,maybe,"), "expected 0 or 1"),
    ] {
        study.write(REGIONS, changed);
        study.refuses("check", &[REGIONS, message]);
    }
}

#[test]
fn a_grid_that_may_have_shifted_or_is_too_large_is_refused() {
    let study = Study::small();
    let grid = study.read(FLOOR);
    for (changed, message) in [
        (format!("Ground floor\n{grid}"), "no title or header"),
        (format!("\n{grid}"), "row 1: is blank"),
        ("1,".repeat(2001), "the limit is 2000"),
    ] {
        study.write(FLOOR, changed);
        study.refuses("check", &[FLOOR, message]);
    }
}

#[test]
fn crossings_are_estimated_from_the_grid_when_absent() {
    let study = Study::small();
    study.ok("ingest");
    let crossings = study.table("crossings");
    let along_the_hallway =
        crossings.0.iter().find(|row| row["from_region"] == 100 && row["through"] == 103 && row["to_region"] == 106);
    assert_eq!(along_the_hallway.unwrap()["cells"], 11.0, "a bay is twelve cells long");
}

#[test]
fn a_passage_that_the_table_lacks_is_reported() {
    let study = Study::small();
    study.write(REGIONS, study.read(REGIONS).replace("\"100, 200\"", "100").replace("\"1, 201, 203\"", "\"201, 203\""));
    assert_has(&study.ok("regionize").stderr, &["possibly missing connection 1-200"]);
    assert!(study.table("quality").numbers("jumps").iter().sum::<f64>() > 0.0);
}
