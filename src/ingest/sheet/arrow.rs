//! A value of an Arrow column as a cell. Lists and structs become the text that a log would hold.

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type, DurationMicrosecondType,
    DurationMillisecondType, DurationNanosecondType, DurationSecondType, Float16Type, Float32Type,
    Float64Type,
};
use arrow_array::{
    Array, StructArray, downcast_dictionary_array, downcast_integer_array, downcast_temporal_array,
};
use arrow_schema::{DataType, TimeUnit};

use super::{Cell, normalise};
use crate::text::joined;

const UNKNOWN_FIELDS: &str = "a struct whose fields' names do not tell their meaning; name them x, y, z, alive, visible, sees or shots";

/// `None` for a null.
pub fn cell(array: &dyn Array, row: usize) -> Option<Cell> {
    if array.data_type().is_null() || array.is_null(row) {
        return None;
    }
    let decimal = |digits: String| digits.parse().map_or(Cell::Text(digits), Cell::Number);
    Some(match array.data_type() {
        DataType::Boolean => Cell::Number(f64::from(array.as_boolean().value(row))),
        DataType::Float64 => Cell::Number(array.as_primitive::<Float64Type>().value(row)),
        // By way of its digits, so that 0.1 does not become 0.10000000149.
        DataType::Float32 => decimal(array.as_primitive::<Float32Type>().value(row).to_string()),
        DataType::Float16 => Cell::Number(array.as_primitive::<Float16Type>().value(row).to_f64()),
        DataType::Decimal32(..) => {
            decimal(array.as_primitive::<Decimal32Type>().value_as_string(row))
        }
        DataType::Decimal64(..) => {
            decimal(array.as_primitive::<Decimal64Type>().value_as_string(row))
        }
        DataType::Decimal128(..) => {
            decimal(array.as_primitive::<Decimal128Type>().value_as_string(row))
        }
        DataType::Decimal256(..) => {
            decimal(array.as_primitive::<Decimal256Type>().value_as_string(row))
        }
        DataType::Utf8 => Cell::Text(array.as_string::<i32>().value(row).into()),
        DataType::LargeUtf8 => Cell::Text(array.as_string::<i64>().value(row).into()),
        DataType::Utf8View => Cell::Text(array.as_string_view().value(row).into()),
        DataType::Binary => unannotated(array.as_binary::<i32>().value(row)),
        DataType::LargeBinary => unannotated(array.as_binary::<i64>().value(row)),
        DataType::BinaryView => unannotated(array.as_binary_view().value(row)),
        DataType::FixedSizeBinary(_) => unannotated(array.as_fixed_size_binary().value(row)),
        DataType::List(_) => list(&array.as_list::<i32>().value(row)),
        DataType::LargeList(_) => list(&array.as_list::<i64>().value(row)),
        DataType::FixedSizeList(..) => list(&array.as_fixed_size_list().value(row)),
        DataType::Struct(_) => tuple(array.as_struct(), row),
        DataType::Timestamp(unit, _)
        | DataType::Time32(unit)
        | DataType::Time64(unit)
        | DataType::Duration(unit) => {
            let count = downcast_temporal_array!(array => array.value(row) as f64, _ => return Some(duration(array, row, *unit)));
            Cell::Clock(count / per_second(*unit))
        }
        integer if integer.is_integer() => {
            downcast_integer_array!(array => Cell::Text(array.value(row).to_string()), _ => return None)
        }
        _ => downcast_dictionary_array!(
            array => return cell(array.values(), array.key(row)?),
            _ => Cell::Unreadable("a Parquet type that is no number, time, text, list or struct")
        ),
    })
}

fn per_second(unit: TimeUnit) -> f64 {
    match unit {
        TimeUnit::Second => 1.0,
        TimeUnit::Millisecond => 1e3,
        TimeUnit::Microsecond => 1e6,
        TimeUnit::Nanosecond => 1e9,
    }
}

fn duration(array: &dyn Array, row: usize, unit: TimeUnit) -> Cell {
    let count = match unit {
        TimeUnit::Second => array.as_primitive::<DurationSecondType>().value(row),
        TimeUnit::Millisecond => array.as_primitive::<DurationMillisecondType>().value(row),
        TimeUnit::Microsecond => array.as_primitive::<DurationMicrosecondType>().value(row),
        TimeUnit::Nanosecond => array.as_primitive::<DurationNanosecondType>().value(row),
    };
    Cell::Clock(count as f64 / per_second(unit))
}

/// Older writers do not say that their bytes are text.
fn unannotated(bytes: &[u8]) -> Cell {
    std::str::from_utf8(bytes).map_or(Cell::Unreadable("bytes that are not text"), |text| {
        Cell::Text(text.into())
    })
}

fn in_brackets([open, close]: [char; 2], values: Vec<Option<Cell>>) -> Cell {
    if let Some(unreadable) = values
        .iter()
        .flatten()
        .find(|value| matches!(value, Cell::Unreadable(_)))
    {
        return unreadable.clone();
    }
    let written = values
        .iter()
        .map(|value| value.as_ref().map_or("None".into(), Cell::text));
    Cell::Text(format!("{open}{}{close}", joined(written, ", ")))
}

fn list(items: &dyn Array) -> Cell {
    in_brackets(
        ['[', ']'],
        (0..items.len()).map(|row| cell(items, row)).collect(),
    )
}

/// What a struct's field holds, in the order of a log's tuples.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Meaning {
    Shots,
    X,
    Y,
    Z,
    Alive,
    Unknown,
    Sight,
    Label,
}

impl Meaning {
    fn of(name: &str) -> Self {
        let name = normalise(name).replace('.', "");
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        let axis = ["position", "location", "pos", "loc", "p"]
            .iter()
            .find_map(|word| name.strip_prefix(word));
        match axis.unwrap_or(&name) {
            "x" => Self::X,
            "y" => Self::Y,
            "z" => Self::Z,
            _ if matches!(name.as_str(), "id" | "name" | "index") => Self::Label,
            _ if matches!(
                name.as_str(),
                "shots" | "fired" | "shotsfired" | "count" | "shotcount"
            ) =>
            {
                Self::Shots
            }
            _ if has(&["alive", "living"]) => Self::Alive,
            _ if has(&["visib", "seen", "sees", "sight"]) => Self::Sight,
            _ => Self::Unknown,
        }
    }
}

/// A struct's fields with those of the structs inside it.
fn leaves<'a>(fields: &'a StructArray, into: &mut Vec<(Meaning, &'a str, &'a dyn Array)>) {
    for (name, column) in fields.column_names().into_iter().zip(fields.columns()) {
        match column.as_struct_opt() {
            Some(inner) => leaves(inner, into),
            None if column.data_type().is_nested() && normalise(name).starts_with("pos") => {
                into.push((Meaning::X, name, column))
            }
            None => into.push((Meaning::of(name), name, column)),
        }
    }
}

/// By the fields' names, since writers sort or shuffle them. Names that only count, as `f0` and `_1` do, give the order.
fn tuple(array: &StructArray, row: usize) -> Cell {
    let mut fields = Vec::new();
    leaves(array, &mut fields);
    let has = |meaning: Meaning| fields.iter().any(|field| field.0 == meaning);
    let number = |name: &str| {
        name.trim_start_matches(|c: char| !c.is_ascii_digit())
            .parse::<usize>()
            .ok()
    };
    let is_named = has(Meaning::X) || has(Meaning::Shots);
    let has_both_flags = has(Meaning::Alive) && has(Meaning::Sight);
    if is_named {
        fields.retain(|field| {
            field.0 != Meaning::Label && !(has_both_flags && field.0 == Meaning::Unknown)
        });
        fields.sort_by_key(|field| field.0);
    } else if fields.iter().all(|field| number(field.1).is_some()) {
        fields.sort_by_key(|field| number(field.1));
    } else if !(fields.iter().all(|field| field.1.len() == 1)
        && fields.is_sorted_by_key(|field| field.1))
    {
        return Cell::Unreadable(UNKNOWN_FIELDS);
    }
    let spliced = |value: Cell| match value {
        Cell::Text(text) => Cell::Text(text.trim_matches(['[', ']']).into()),
        other => other,
    };
    in_brackets(
        ['(', ')'],
        fields
            .iter()
            .map(|field| cell(field.2, row).map(spliced))
            .collect(),
    )
}
