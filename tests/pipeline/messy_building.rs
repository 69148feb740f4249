//! Building files as labs really have them: each gives the clean building, or a message with the
//! cause.

use parquet::basic::Compression;
use rust_xlsxwriter::{Format, Formula, Workbook};

use crate::messy_parquet::ParquetTable;
use crate::support::{Cells, FileVariant, REGIONS, Study, assert_has};

const FLOOR: &str = "building/floor1.csv";
const CROSSINGS: &str = "building/crossings.csv";

/// The cells of the table of regions that list the neighbours of region 3, and of stairwell 1.
const NEIGHBOURS_OF_3: &str = "\"0, 100\"";
const NEIGHBOURS_OF_1: &str = "\"100, 200\"";

/// Ingests the study, and gives its three tables of the building as one text.
#[track_caller]
fn ingest_building(study: &Study) -> String {
    study.ok("ingest");
    let tables = ["regions", "floor_plan", "crossings"].map(|table| study.csv(table));
    tables.concat()
}

#[test]
fn every_dialect_and_layout_gives_the_same_building() {
    // An accent and decimals give the encodings and the decimal commas something to change.
    let mut study = Study::small();
    let regions = study
        .read(REGIONS)
        .replace("lobby", "entrée")
        .replace(",108,", ",108.5,");
    study.write(REGIONS, &regions);
    study.write(
        CROSSINGS,
        "key,distance\n\
         \"(0, 3, 100)\",6.5\n\
         \"(100, 3, 0)\",6\n\
         \"(3, 100, 103)\",12\n",
    );
    study.set(&[&format!("building.crossings={CROSSINGS}")]);
    let clean = ingest_building(&study);
    assert_has(&clean, &["entrée", "108.5", "0,3,100,6.5"]);

    // A guess at the encoding is mentioned.
    let (in_windows_1252, ..) = encoding_rs::WINDOWS_1252.encode(&regions);
    study.write(REGIONS, in_windows_1252);
    assert_has(
        &study.ok("check").stderr,
        &["read as Windows-1252", "entrée"],
    );
    study.write(REGIONS, &regions);

    for file in [REGIONS, CROSSINGS, FLOOR] {
        let cells = study.read_cells(file);
        let mut variants = cells.dialects();
        let has_header = file != FLOOR;
        if has_header {
            variants.extend(cells.layouts());
        }

        for variant in variants {
            study.write(file, variant.bytes);
            assert!(ingest_building(&study) == clean, "{file}: {}", variant.name);
        }
    }
}

#[test]
fn a_list_that_excel_made_a_number_is_read_if_the_table_bears_it_out() {
    let study = Study::small();
    let regions = study.read(REGIONS);
    let clean = ingest_building(&study);

    for number in ["100200", "100.2"] {
        study.write(REGIONS, regions.replace(NEIGHBOURS_OF_1, number));
        assert_has(&study.ok("ingest").stderr, &[number, "read as 100, 200"]);
        assert_eq!(ingest_building(&study), clean);
    }

    study.write(REGIONS, regions.replace(NEIGHBOURS_OF_1, "100206"));
    study.refuses("ingest", &[REGIONS, "row 3", "100206", "Excel"]);
}

#[test]
fn faults_of_the_graph_are_named() {
    let study = Study::small();
    let regions = study.read(REGIONS);
    let with_neighbours = |list| regions.replace(NEIGHBOURS_OF_3, list);

    // A connection that only one side lists gets a warning.
    study.write(REGIONS, with_neighbours("100"));
    assert_has(
        &study.ok("check").stderr,
        &["one-way connection: region 0 lists 3"],
    );

    // So does a region that is on no floor, and nobody goes there.
    let attic = "50,1,0,0,attic,3,9,0,0,0,0,0,0\n";
    study.write(REGIONS, with_neighbours("\"0, 100, 50\"") + attic);
    assert_has(
        &study.ok("simulate").stderr,
        &["no cells on any floor for region 50"],
    );
    let visited = study.table("simulated_events").numbers("region");
    assert!(!visited.contains(&50.0));

    let island = "50,1,0,0,island,,9,0,0,0,0,0,0\n";
    let last_row = regions.lines().last().unwrap();
    for (faulty, message) in [
        (format!("{regions}{island}"), "region 50 is unreachable"),
        (with_neighbours("\"0, 100, 77\""), "unknown region 77"),
        (with_neighbours("0, 100"), "put quotes around a list"),
        (format!("{regions}{last_row}"), "listed twice"),
        (regions.replace("\n3,1,", "\n3,maybe,"), "expected 0 or 1"),
    ] {
        study.write(REGIONS, faulty);
        study.refuses("check", &[REGIONS, message]);
    }
}

#[test]
fn a_grid_that_may_have_shifted_or_is_too_large_is_refused() {
    let study = Study::small();
    let grid = study.read(FLOOR);

    for (faulty, message) in [
        (format!("Ground floor\n{grid}"), "no title or header"),
        (format!("\n{grid}"), "row 1: is blank"),
        ("1,".repeat(2001), "the limit is 2000"),
    ] {
        study.write(FLOOR, faulty);
        study.refuses("check", &[FLOOR, message]);
    }
}

#[test]
fn crossings_are_estimated_from_the_grid_when_absent() {
    let study = Study::small();

    study.ok("ingest");

    let along_the_hallway = study
        .table("crossings")
        .only("from_region", "100")
        .only("through", "103")
        .only("to_region", "106");
    assert_eq!(
        along_the_hallway.numbers("cells")[0],
        11.0,
        "a bay is twelve cells long"
    );
}

#[test]
fn a_passage_that_the_table_lacks_is_reported() {
    let study = Study::small();
    let without_1_to_200 = study
        .read(REGIONS)
        .replace(NEIGHBOURS_OF_1, "100")
        .replace("\"1, 201, 203\"", "\"201, 203\"");
    study.write(REGIONS, without_1_to_200);

    let output = study.ok("regionize");

    assert_has(&output.stderr, &["possibly missing connection 1-200"]);
    let jumps: f64 = study.table("quality").numbers("jumps").iter().sum();
    assert!(jumps > 0.0);
}

/// Gives the label of a grid's row or column from its index.
type Labeller = fn(usize) -> String;

/// The grid with a row of labels above it.
fn label_columns(grid: &Cells, label: Labeller) -> Cells {
    let width = grid.rows[0].len();
    grid.with(|rows| rows.insert(0, (0..width).map(label).collect()))
}

/// The grid with a column of labels to its left.
fn label_rows(grid: &Cells, label: Labeller) -> Cells {
    let mut labelled = grid.clone();
    for (index, row) in labelled.rows.iter_mut().enumerate() {
        row.insert(0, label(index));
    }
    labelled
}

/// The grid with labels both above it and to its left, and `corner` where they meet.
fn label_both(grid: &Cells, columns: Labeller, rows: Labeller, corner: &str) -> Cells {
    let mut header = vec![corner.to_owned()];
    header.extend((0..grid.rows[0].len()).map(columns));

    let mut labelled = label_rows(grid, rows);
    labelled.rows.insert(0, header);
    labelled
}

/// The grid as various tools save it, with their labels around it.
fn labelled_variants(grid: &Cells) -> Vec<FileVariant> {
    let from_0: Labeller = |index| index.to_string();
    let from_1: Labeller = |index| (index + 1).to_string();
    let squares: Labeller = |index| (index * index).to_string();
    let feet: Labeller = |index| (1.5 * index as f64).to_string();
    let parquet = |cells: &Cells| ParquetTable::from_text(cells).encode(Compression::SNAPPY);

    let pandas = label_both(grid, from_0, from_0, "");
    let r = label_both(grid, |index| format!("V{}", index + 1), from_1, "");
    let coordinates = label_both(grid, feet, feet, "y/x");
    let named_columns = label_columns(grid, |index| format!("column_{index}"));
    let indexed = label_both(grid, from_0, squares, "__index_level_0__");

    vec![
        FileVariant::new("pandas", pandas.csv()),
        FileVariant::new("pandas, as a workbook", pandas.workbook()),
        FileVariant::new(
            "pandas without its index",
            label_columns(grid, from_0).csv(),
        ),
        FileVariant::new("pandas without its header", label_rows(grid, from_0).csv()),
        FileVariant::new("R", r.csv()),
        FileVariant::new("coordinates", coordinates.text(';')),
        FileVariant::new("Parquet", parquet(&named_columns)),
        FileVariant::new("Parquet with an index", parquet(&indexed)),
    ]
}

#[test]
fn labels_around_a_grid_do_not_shift_it() {
    let study = Study::small();
    let grid = study.read_cells(FLOOR);
    let clean = ingest_building(&study);

    for variant in labelled_variants(&grid) {
        study.write(FLOOR, variant.bytes);
        assert!(ingest_building(&study) == clean, "{}", variant.name);
    }

    let falling_labels = label_rows(&grid, |index| (900 - index).to_string());
    study.write(FLOOR, falling_labels.csv());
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

    let message = study
        .run(&format!("check --set building.floors=[{FLOOR}]"))
        .stderr;

    // The logs are of another building, but the grid itself is read whole.
    assert_has(&message, &["does not fit"]);
    assert!(!message.contains("labels"), "{message}");
    assert!(!message.contains("no cells"), "{message}");
}

/// The direction in which equal cells are merged.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Merge {
    Across,
    Down,
}

/// The place of a cell in a sheet.
#[derive(Clone, Copy)]
struct Address {
    row: u32,
    column: u16,
}

/// A workbook in which each run of equal cells is merged. The first row is left alone.
fn merged_workbook(cells: &Cells, direction: Merge) -> Vec<u8> {
    let text = |at: Address| &cells.rows[at.row as usize][at.column as usize];

    // List the cells so that those which may be merged follow each other.
    let mut addresses = Vec::new();
    for row in 0..cells.rows.len() as u32 {
        for column in 0..cells.rows[0].len() as u16 {
            addresses.push(Address { row, column });
        }
    }
    if direction == Merge::Down {
        addresses.sort_by_key(|at| (at.column, at.row));
    }
    let runs = addresses.chunk_by(|&this, &next| {
        let is_in_line = match direction {
            Merge::Across => this.row == next.row,
            Merge::Down => this.column == next.column,
        };
        this.row > 0 && is_in_line && text(this) == text(next)
    });

    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    let plain = Format::new();
    for run in runs {
        let Address { row, column } = run[0];
        let value = text(run[0]);
        if let [_, .., last] = run {
            sheet
                .merge_range(row, column, last.row, last.column, value, &plain)
                .unwrap();
        } else {
            sheet.write(row, column, value).unwrap();
        }
    }
    workbook.save_to_buffer().unwrap()
}

#[test]
fn merged_cells_have_the_value_that_is_shown() {
    let study = Study::small();
    let clean = ingest_building(&study);

    for file in [FLOOR, REGIONS] {
        let cells = study.read_cells(file);
        for direction in [Merge::Across, Merge::Down] {
            study.write(file, merged_workbook(&cells, direction));
            assert!(ingest_building(&study) == clean, "{file}, {direction:?}");
        }
    }
}

/// A workbook of the regions in which the column `is_hallway` holds formulas. Each is stored with
/// its true result, or with `placeholder` as a program does that cannot calculate.
fn workbook_with_formulas(regions: &Cells, placeholder: Option<&str>) -> Vec<u8> {
    let formula_column = regions.find_column("is_hallway").unwrap();
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();

    for (cells, row) in regions.rows.iter().zip(0..) {
        for (cell, column) in cells.iter().zip(0_u16..) {
            if row > 0 && usize::from(column) == formula_column {
                let result = placeholder.unwrap_or(cell);
                let formula = Formula::new(format!("={cell}")).set_result(result);
                sheet.set_formula_result_default(result);
                sheet.write(row, column, formula).unwrap();
            } else {
                sheet.write(row, column, cell).unwrap();
            }
        }
    }
    workbook.save_to_buffer().unwrap()
}

#[test]
fn a_formula_is_read_only_if_it_was_calculated() {
    let study = Study::small();
    let regions = study.read_cells(REGIONS);
    let clean = ingest_building(&study);

    study.write(REGIONS, workbook_with_formulas(&regions, None));
    assert!(ingest_building(&study) == clean);

    for placeholder in ["", "0"] {
        study.write(REGIONS, workbook_with_formulas(&regions, Some(placeholder)));
        study.refuses(
            "check",
            &[REGIONS, "row 2", "formula that was never calculated"],
        );
    }
}

#[test]
fn neighbours_may_stand_in_brackets() {
    let study = Study::small();
    let regions = study.read(REGIONS);
    let clean = ingest_building(&study);

    for list in [
        "[0, 100]",
        "\"['0', '100']\"",
        "[0 100]",
        "\"c(0, 100)\"",
        "\"[np.int64(0), np.int64(100)]\"",
    ] {
        study.write(REGIONS, regions.replace(NEIGHBOURS_OF_3, list));
        assert!(ingest_building(&study) == clean, "{list}");
    }
}
