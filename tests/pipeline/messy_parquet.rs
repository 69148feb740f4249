//! Parquet files as other tools write them.

use std::sync::Arc;

use arrow_array::builder::{Int64Builder, ListBuilder};
use arrow_array::{
    ArrayRef, BinaryArray, BooleanArray, Date32Array, Decimal128Array, FixedSizeBinaryArray,
    Float32Array, Float64Array, LargeStringArray, RecordBatch, StructArray, Time64NanosecondArray,
};
use parquet::basic::Compression;

use crate::support::{Cells, LOG, REGIONS, Study};

type Columns = Vec<(String, ArrayRef)>;

/// Every column as text, named by the first row.
pub fn columns(cells: &Cells) -> Columns {
    let text = |index: usize| {
        LargeStringArray::from_iter_values(cells.0[1..].iter().map(|row| &row[index]))
    };
    cells.0[0]
        .iter()
        .enumerate()
        .map(|(index, name)| (name.clone(), Arc::new(text(index)) as ArrayRef))
        .collect()
}

pub fn parquet(columns: Columns, codec: Compression) -> Vec<u8> {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let properties = parquet::file::properties::WriterProperties::builder()
        .set_compression(codec)
        .build();
    let mut writer =
        parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

fn numbers(text: &str) -> Vec<f64> {
    text.split(|c| "[](), ".contains(c))
        .filter_map(|number| number.parse().ok())
        .collect()
}

/// Each field is a name and its place in the tuple.
fn structs(tuples: &[Vec<f64>], fields: &[(&str, usize)]) -> ArrayRef {
    let field = |&(name, place): &(_, usize)| -> (&str, ArrayRef) {
        let values = tuples.iter().map(|tuple| tuple[place]);
        match place {
            ..3 => (name, Arc::new(Float64Array::from_iter_values(values))),
            _ => (
                name,
                Arc::new(
                    values
                        .map(|flag| Some(flag == 1.0))
                        .collect::<BooleanArray>(),
                ),
            ),
        }
    };
    Arc::new(StructArray::try_from(fields.iter().map(field).collect::<Vec<_>>()).unwrap())
}

#[test]
fn every_codec_and_type_gives_the_same_frames() {
    let study = Study::small();
    let log = Cells::of(&study.read(LOG));
    let frames = || study.events() + &study.ok("show frames --format csv").stdout;
    let clean = frames();
    let rows = log.0.len() - 1;
    let column = |index: usize| log.0[1..].iter().map(move |row| row[index].as_str());
    let positions: Vec<Vec<f64>> = column(1).map(numbers).collect();
    let npcs: Vec<Vec<f64>> = column(3)
        .flat_map(|list| list.split("), (").map(numbers))
        .collect();
    let npcs = structs(
        &npcs,
        &[
            ("is_visible", 4),
            ("z", 2),
            ("is_alive", 3),
            ("y", 1),
            ("x", 0),
            ("id", 0),
        ],
    );
    let people = (npcs.len() / rows) as i32;
    let item = Arc::new(arrow_schema::Field::new(
        "item",
        npcs.data_type().clone(),
        false,
    ));
    let tenths =
        Decimal128Array::from_iter_values(column(0).map(|time| (numbers(time)[0] * 10.0) as i128));
    let changes: Vec<(usize, ArrayRef)> = vec![
        (0, Arc::new(tenths.with_precision_and_scale(9, 1).unwrap())),
        (
            0,
            Arc::new(Float32Array::from_iter_values(
                column(0).map(|time| numbers(time)[0] as f32),
            )),
        ),
        (1, structs(&positions, &[("Z", 2), ("X", 0), ("Y", 1)])),
        (
            1,
            structs(&positions, &[("pos_y", 1), ("pos_x", 0), ("pos_z", 2)]),
        ),
        (1, structs(&positions, &[("_2", 1), ("_1", 0), ("_3", 2)])),
        (
            3,
            Arc::new(arrow_array::FixedSizeListArray::new(
                item, people, npcs, None,
            )),
        ),
        (4, Arc::new(BinaryArray::from_iter_values(column(4)))),
    ];
    let codecs = [
        Compression::LZ4,
        Compression::LZ4_RAW,
        Compression::BROTLI(Default::default()),
        Compression::ZSTD(Default::default()),
    ];
    let unused: [(&str, ArrayRef); 3] = [
        ("day", Arc::new(Date32Array::from(vec![i32::MAX; rows]))),
        (
            "clock",
            Arc::new(Time64NanosecondArray::from(vec![1; rows])),
        ),
        (
            "uuid",
            Arc::new(
                FixedSizeBinaryArray::try_from_iter(vec![[0xff; 16]; rows].into_iter()).unwrap(),
            ),
        ),
    ];
    for ((index, array), codec) in changes.into_iter().zip(codecs.into_iter().cycle()) {
        let mut changed = columns(&log);
        changed[index].1 = array.clone();
        changed.extend(unused.clone().map(|(name, array)| (name.to_owned(), array)));
        study.write(LOG, parquet(changed, codec));
        assert!(frames() == clean, "{}", array.data_type());
    }
    let mut unknown = columns(&log);
    unknown[1].1 = structs(&positions, &[("north", 1), ("east", 0), ("up", 2)]);
    study.write(LOG, parquet(unknown, Compression::SNAPPY));
    study.refuses("check", &[LOG, "row 2", "name them x, y, z"]);
}

#[test]
fn neighbours_may_be_a_list_column() {
    let study = Study::small();
    let table = Cells::of(&study.read(REGIONS));
    let clean = study.events();
    let index = table.0[0]
        .iter()
        .position(|name| name == "connectivity")
        .unwrap();
    let mut changed = columns(&table);
    let mut lists = ListBuilder::new(Int64Builder::new());
    table.0[1..]
        .iter()
        .for_each(|row| lists.append_value(numbers(&row[index]).iter().map(|&id| Some(id as i64))));
    changed[index].1 = Arc::new(lists.finish());
    study.write(REGIONS, parquet(changed, Compression::SNAPPY));
    assert!(study.events() == clean);
}
