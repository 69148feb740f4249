//! Building files as labs really have them.

use parquet::basic::Compression;
use rust_xlsxwriter::{Format, Formula, Workbook};

use crate::messy_parquet::{columns, parquet};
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
    study.write(
        REGIONS,
        study
            .read(REGIONS)
            .replace("lobby", "entrée")
            .replace(",108,", ",108.5,"),
    );
    study.write(
        CROSSINGS,
        "key,distance\n\"(0, 3, 100)\",6.5\n\"(100, 3, 0)\",6\n\"(3, 100, 103)\",12\n",
    );
    study.flags = vec![format!("--set=building.crossings={CROSSINGS}")];
    let clean = building(&study);
    assert_has(&clean.concat(), &["entrée", "108.5", "0,3,100,6.5"]);
    let table = study.read(REGIONS);
    study.write(REGIONS, encoding_rs::WINDOWS_1252.encode(&table).0);
    assert_has(
        &study.ok("check").stderr,
        &["read as Windows-1252", "entrée"],
    );
    study.write(REGIONS, table);
    for file in [REGIONS, CROSSINGS, FLOOR] {
        let cells = Cells::of(&study.read(file));
        for (variant, bytes) in cells.dialects().into_iter().chain(if file == FLOOR {
            Vec::new()
        } else {
            cells.layouts()
        }) {
            study.write(file, bytes);
            assert!(building(&study) == clean, "{file}: {variant}");
        }
    }
}

#[test]
fn a_list_that_excel_made_a_number_is_read_if_the_table_bears_it_out() {
    let study = Study::small();
    let table = study.read(REGIONS);
    let clean = building(&study);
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
    assert_has(
        &study.ok("check").stderr,
        &["one-way connection: region 0 lists 3"],
    );
    study.write(
        REGIONS,
        table.replace("\"0, 100\"", "\"0, 100, 50\"") + "50,1,0,0,attic,3,9,0,0,0,0,0,0\n",
    );
    assert_has(
        &study.ok("simulate").stderr,
        &["no cells on any floor for region 50"],
    );
    assert!(
        !study
            .table("simulated_events")
            .numbers("region")
            .contains(&50.0)
    );
    for (changed, message) in [
        (
            table.clone() + "50,1,0,0,island,,9,0,0,0,0,0,0\n",
            "region 50 is unreachable",
        ),
        (
            table.replace("\"0, 100\"", "\"0, 100, 77\""),
            "unknown region 77",
        ),
        (
            table.replace("\"0, 100\"", "0, 100"),
            "put quotes around a list",
        ),
        (
            table.clone() + table.lines().last().unwrap(),
            "listed twice",
        ),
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
    let along_the_hallway = crossings
        .0
        .iter()
        .find(|row| row["from_region"] == 100 && row["through"] == 103 && row["to_region"] == 106);
    assert_eq!(
        along_the_hallway.unwrap()["cells"],
        11.0,
        "a bay is twelve cells long"
    );
}

#[test]
fn a_passage_that_the_table_lacks_is_reported() {
    let study = Study::small();
    study.write(
        REGIONS,
        study
            .read(REGIONS)
            .replace("\"100, 200\"", "100")
            .replace("\"1, 201, 203\"", "\"201, 203\""),
    );
    assert_has(
        &study.ok("regionize").stderr,
        &["possibly missing connection 1-200"],
    );
    assert!(study.table("quality").numbers("jumps").iter().sum::<f64>() > 0.0);
}

#[test]
fn labels_around_a_grid_do_not_shift_it() {
    let study = Study::small();
    let grid = Cells::of(&study.read(FLOOR));
    let clean = building(&study);
    type Label = fn(usize) -> String;
    let labelled = |across: Option<Label>, down: Option<Label>, corner: &str| {
        grid.with(|rows| {
            if let Some(label) = across {
                rows.insert(0, (0..rows[0].len()).map(label).collect());
            }
            let Some(label) = down else { return };
            for (index, row) in rows.iter_mut().enumerate() {
                row.insert(
                    0,
                    index
                        .checked_sub(usize::from(across.is_some()))
                        .map_or(corner.into(), label),
                );
            }
        })
    };
    let from_0: Label = |n| n.to_string();
    let from_1: Label = |n| (n + 1).to_string();
    let feet: Label = |n| (1.5 * n as f64).to_string();
    let cases = [
        ("pandas", labelled(Some(from_0), Some(from_0), "").csv()),
        (
            "pandas, as a workbook",
            labelled(Some(from_0), Some(from_0), "").workbook(false),
        ),
        (
            "pandas without its index",
            labelled(Some(from_0), None, "").csv(),
        ),
        (
            "pandas without its header",
            labelled(None, Some(from_0), "").csv(),
        ),
        (
            "R",
            labelled(Some(|n| format!("V{}", n + 1)), Some(from_1), "").csv(),
        ),
        (
            "coordinates",
            labelled(Some(feet), Some(feet), "y/x").text(';').into(),
        ),
        (
            "Parquet",
            parquet(
                columns(&labelled(Some(|n| format!("column_{n}")), None, "")),
                Compression::SNAPPY,
            ),
        ),
        (
            "Parquet with an index",
            parquet(
                columns(&labelled(
                    Some(from_0),
                    Some(|n| (n * n).to_string()),
                    "__index_level_0__",
                )),
                Compression::SNAPPY,
            ),
        ),
    ];
    for (variant, bytes) in cases {
        study.write(FLOOR, bytes);
        assert!(building(&study) == clean, "{variant}");
    }
    study.write(
        FLOOR,
        labelled(None, Some(|n| (900 - n).to_string()), "").csv(),
    );
    study.refuses("check", &[FLOOR, "labels in its first column fall"]);
}

#[test]
fn a_row_of_small_rooms_is_not_taken_for_labels() {
    let study = Study::small();
    study.write(
        REGIONS,
        "node,connectivity\n1,5\n2,5\n3,5\n4,5\n5,1 2 3 4\n",
    );
    study.write(FLOOR, "1,2,3,4\n5,5,5,5\n");
    let said = study
        .run(&format!("check --set building.floors=[{FLOOR}]"))
        .stderr;
    assert!(
        said.contains("does not fit") && !said.contains("labels") && !said.contains("no cells"),
        "{said}"
    );
}

/// Equal cells below each other are merged, or with `across` those beside each other. The first row is left alone.
fn merged(cells: &Cells, across: bool) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let plain = Format::new();
    let sheet = workbook.add_worksheet();
    let mut places: Vec<(u32, u16)> = (0..cells.0.len() as u32)
        .flat_map(|row| (0..cells.0[0].len() as u16).map(move |column| (row, column)))
        .collect();
    if !across {
        places.sort_by_key(|&(row, column)| (column, row));
    }
    let text = |(row, column): (u32, u16)| &cells.0[row as usize][column as usize];
    for run in places.chunk_by(|&a, &b| {
        a.0 > 0 && text(a) == text(b) && (if across { a.0 == b.0 } else { a.1 == b.1 })
    }) {
        match *run {
            [first, .., last] => sheet
                .merge_range(first.0, first.1, last.0, last.1, text(first), &plain)
                .unwrap(),
            _ => sheet.write(run[0].0, run[0].1, text(run[0])).unwrap(),
        };
    }
    workbook.save_to_buffer().unwrap()
}

#[test]
fn merged_cells_have_the_value_that_is_shown() {
    let study = Study::small();
    let clean = building(&study);
    for file in [FLOOR, REGIONS] {
        let cells = Cells::of(&study.read(file));
        for across in [true, false] {
            study.write(file, merged(&cells, across));
            assert!(building(&study) == clean, "{file}, across: {across}");
        }
    }
}

#[test]
fn a_formula_is_read_only_if_it_was_calculated() {
    let study = Study::small();
    let table = Cells::of(&study.read(REGIONS));
    let clean = building(&study);
    let with_formulas = |name: &str, result: Option<&str>| {
        let mut workbook = Workbook::new();
        let sheet = workbook.add_worksheet();
        for (cells, row) in table.0.iter().zip(0..) {
            for (cell, column) in cells.iter().zip(0..) {
                if row > 0 && table.0[0][column as usize] == name {
                    sheet.set_formula_result_default(result.unwrap_or(cell));
                    sheet
                        .write(
                            row,
                            column,
                            Formula::new(format!("={cell}")).set_result(result.unwrap_or(cell)),
                        )
                        .unwrap();
                } else {
                    sheet.write(row, column, cell).unwrap();
                }
            }
        }
        study.write(REGIONS, workbook.save_to_buffer().unwrap());
    };
    with_formulas("is_hallway", None);
    assert!(building(&study) == clean);
    for placeholder in ["", "0"] {
        with_formulas("is_hallway", Some(placeholder));
        study.refuses(
            "check",
            &[REGIONS, "row 2", "formula that was never calculated"],
        );
    }
}

#[test]
fn neighbours_may_stand_in_brackets() {
    let study = Study::small();
    let table = study.read(REGIONS);
    let clean = building(&study);
    for list in [
        "[0, 100]",
        "\"['0', '100']\"",
        "[0 100]",
        "\"c(0, 100)\"",
        "\"[np.int64(0), np.int64(100)]\"",
    ] {
        study.write(REGIONS, table.replace("\"0, 100\"", list));
        assert!(building(&study) == clean, "{list}");
    }
}
