//! Parquet files as other tools write them.

use std::sync::Arc;

use arrow_array::builder::{Int64Builder, ListBuilder};
use arrow_array::{
    ArrayRef, BinaryArray, BooleanArray, Date32Array, Decimal128Array, FixedSizeBinaryArray,
    FixedSizeListArray, Float32Array, Float64Array, LargeStringArray, RecordBatch, StructArray,
    Time64NanosecondArray,
};
use arrow_schema::Field;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use crate::support::log_column::{NPCS, POSITION, ROBOTS, TIME};
use crate::support::{Cells, LOG, REGIONS, Study, numbers_in};

/// A table that is to be written as Parquet.
pub struct ParquetTable {
    names: Vec<String>,
    columns: Vec<ArrayRef>,
}

impl ParquetTable {
    /// Takes every column as text, named by the first row.
    pub fn from_text(cells: &Cells) -> Self {
        let names = cells.header().to_vec();
        let mut columns: Vec<ArrayRef> = Vec::new();
        for index in 0..names.len() {
            columns.push(Arc::new(LargeStringArray::from_iter_values(
                cells.column(index),
            )));
        }
        Self { names, columns }
    }

    fn push(&mut self, name: &str, column: ArrayRef) {
        self.names.push(name.to_owned());
        self.columns.push(column);
    }

    /// Adds columns that no reader wants, of types that are awkward to show as text.
    fn push_unused_columns(&mut self) {
        let rows = self.columns[0].len();
        let days = Date32Array::from(vec![i32::MAX; rows]);
        let clock = Time64NanosecondArray::from(vec![1; rows]);
        let uuids = FixedSizeBinaryArray::try_from_iter(vec![[0xff; 16]; rows].into_iter());

        self.push("day", Arc::new(days));
        self.push("clock", Arc::new(clock));
        self.push("uuid", Arc::new(uuids.unwrap()));
    }

    /// The bytes of the file.
    pub fn encode(self, codec: Compression) -> Vec<u8> {
        let batch = RecordBatch::try_from_iter(self.names.into_iter().zip(self.columns)).unwrap();
        let properties = WriterProperties::builder().set_compression(codec).build();

        let mut writer =
            ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
        writer.write(&batch).unwrap();
        writer.into_inner().unwrap()
    }
}

/// A column of structs, one for each tuple. Each of `fields` is a name and its place in the tuple.
/// The first three places are coordinates, and the rest are flags.
fn structs(tuples: &[Vec<f64>], fields: &[(&str, usize)]) -> ArrayRef {
    let mut columns: Vec<(&str, ArrayRef)> = Vec::new();
    for &(name, place) in fields {
        let values = tuples.iter().map(|tuple| tuple[place]);
        if place < 3 {
            columns.push((name, Arc::new(Float64Array::from_iter_values(values))));
        } else {
            let flags: BooleanArray = values.map(|flag| Some(flag == 1.0)).collect();
            columns.push((name, Arc::new(flags)));
        }
    }
    Arc::new(StructArray::try_from(columns).unwrap())
}

/// A log's positions as structs with these fields.
fn position_structs(log: &Cells, fields: &[(&str, usize)]) -> ArrayRef {
    let positions: Vec<Vec<f64>> = log.column(POSITION).map(numbers_in).collect();
    structs(&positions, fields)
}

/// A log's NPCs as lists of structs, whose fields are out of order and one too many.
fn npc_lists(log: &Cells) -> ArrayRef {
    let tuples: Vec<Vec<f64>> = log
        .column(NPCS)
        .flat_map(|list| list.split("), (").map(numbers_in))
        .collect();
    let fields = [
        ("is_visible", 4),
        ("z", 2),
        ("is_alive", 3),
        ("y", 1),
        ("x", 0),
        ("id", 0),
    ];
    let npcs = structs(&tuples, &fields);

    let in_each_frame = (tuples.len() / log.data_rows().len()) as i32;
    let item = Arc::new(Field::new("item", npcs.data_type().clone(), false));
    Arc::new(FixedSizeListArray::new(item, in_each_frame, npcs, None))
}

/// Columns of a log in other types than text, each with the index of the column that it replaces.
fn typed_columns(log: &Cells) -> Vec<(usize, ArrayRef)> {
    let times: Vec<f64> = log.column(TIME).map(|time| time.parse().unwrap()).collect();
    let tenths = Decimal128Array::from_iter_values(times.iter().map(|time| (time * 10.0) as i128));
    let decimal_times = tenths.with_precision_and_scale(9, 1).unwrap();
    let float_times = Float32Array::from_iter_values(times.iter().map(|&time| time as f32));
    let robots_as_bytes = BinaryArray::from_iter_values(log.column(ROBOTS));

    vec![
        (TIME, Arc::new(decimal_times)),
        (TIME, Arc::new(float_times)),
        (
            POSITION,
            position_structs(log, &[("Z", 2), ("X", 0), ("Y", 1)]),
        ),
        (
            POSITION,
            position_structs(log, &[("pos_y", 1), ("pos_x", 0), ("pos_z", 2)]),
        ),
        (
            POSITION,
            position_structs(log, &[("_2", 1), ("_1", 0), ("_3", 2)]),
        ),
        (NPCS, npc_lists(log)),
        (ROBOTS, Arc::new(robots_as_bytes)),
    ]
}

fn visits_and_frames(study: &Study) -> String {
    let visits = study.regionize();
    visits + &study.csv("frames")
}

#[test]
fn every_codec_and_type_gives_the_same_frames() {
    let study = Study::small();
    let log = study.read_cells(LOG);
    let clean = visits_and_frames(&study);
    let codecs = [
        Compression::LZ4,
        Compression::LZ4_RAW,
        Compression::BROTLI(Default::default()),
        Compression::ZSTD(Default::default()),
    ];

    for (case, (index, column)) in typed_columns(&log).into_iter().enumerate() {
        let mut table = ParquetTable::from_text(&log);
        table.columns[index] = column.clone();
        table.push_unused_columns();
        study.write(LOG, table.encode(codecs[case % codecs.len()]));

        assert!(visits_and_frames(&study) == clean, "{}", column.data_type());
    }

    // Names that do not tell the axes apart are refused.
    let mut table = ParquetTable::from_text(&log);
    table.columns[POSITION] = position_structs(&log, &[("north", 1), ("east", 0), ("up", 2)]);
    study.write(LOG, table.encode(Compression::SNAPPY));
    study.refuses("check", &[LOG, "row 2", "name them x, y, z"]);
}

#[test]
fn neighbours_may_be_a_list_column() {
    let study = Study::small();
    let regions = study.read_cells(REGIONS);
    let clean = study.regionize();

    let neighbours = regions.find_column("connectivity").unwrap();
    let mut lists = ListBuilder::new(Int64Builder::new());
    for cell in regions.column(neighbours) {
        lists.append_value(numbers_in(cell).into_iter().map(|id| Some(id as i64)));
    }
    let mut table = ParquetTable::from_text(&regions);
    table.columns[neighbours] = Arc::new(lists.finish());
    study.write(REGIONS, table.encode(Compression::SNAPPY));

    assert!(study.regionize() == clean);
}
