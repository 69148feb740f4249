//! Turns a value of an Arrow column, as read from Parquet, into a cell.
//!
//! Lists and structs become the text that a log would hold, such as `[(1, 2, 3)]`, so that one
//! parser serves every format.

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type, DecimalType,
    DurationMicrosecondType, DurationMillisecondType, DurationNanosecondType, DurationSecondType,
    Float16Type, Float32Type, Float64Type,
};
use arrow_array::{
    Array, StructArray, downcast_dictionary_array, downcast_integer_array, downcast_temporal_array,
};
use arrow_schema::{DataType, TimeUnit};

use super::{SheetCell, normalise_name};
use crate::text::joined;

const UNKNOWN_TYPE: &str = "a Parquet type that is no number, time, text, list or struct";
const UNKNOWN_FIELDS: &str = "a struct whose fields' names do not tell their meaning; \
    name them x, y, z, alive, visible, sees or shots";

/// What may stand before an axis in a field's name, as in `pos_x`. The first match is taken.
const AXIS_PREFIXES: [&str; 5] = ["position", "location", "pos", "loc", "p"];

/// The value in one row of a column, or `None` if it is null.
pub fn cell_at(array: &dyn Array, row: usize) -> Option<SheetCell> {
    if array.data_type().is_null() || array.is_null(row) {
        return None;
    }

    let cell = match array.data_type() {
        DataType::Boolean => SheetCell::Number(f64::from(array.as_boolean().value(row))),
        DataType::Float64 => SheetCell::Number(array.as_primitive::<Float64Type>().value(row)),
        DataType::Float32 => {
            // Going by way of its digits keeps 0.1 from becoming 0.10000000149.
            let number = array.as_primitive::<Float32Type>().value(row);
            digits_cell(number.to_string())
        }
        DataType::Float16 => {
            SheetCell::Number(array.as_primitive::<Float16Type>().value(row).to_f64())
        }
        DataType::Decimal32(..) => decimal_cell::<Decimal32Type>(array, row),
        DataType::Decimal64(..) => decimal_cell::<Decimal64Type>(array, row),
        DataType::Decimal128(..) => decimal_cell::<Decimal128Type>(array, row),
        DataType::Decimal256(..) => decimal_cell::<Decimal256Type>(array, row),

        DataType::Utf8 => SheetCell::Text(array.as_string::<i32>().value(row).into()),
        DataType::LargeUtf8 => SheetCell::Text(array.as_string::<i64>().value(row).into()),
        DataType::Utf8View => SheetCell::Text(array.as_string_view().value(row).into()),
        DataType::Binary => bytes_cell(array.as_binary::<i32>().value(row)),
        DataType::LargeBinary => bytes_cell(array.as_binary::<i64>().value(row)),
        DataType::BinaryView => bytes_cell(array.as_binary_view().value(row)),
        DataType::FixedSizeBinary(_) => bytes_cell(array.as_fixed_size_binary().value(row)),

        DataType::List(_) => list_cell(&array.as_list::<i32>().value(row)),
        DataType::LargeList(_) => list_cell(&array.as_list::<i64>().value(row)),
        DataType::FixedSizeList(..) => list_cell(&array.as_fixed_size_list().value(row)),
        DataType::Struct(_) => struct_cell(array.as_struct(), row),

        DataType::Timestamp(unit, _)
        | DataType::Time32(unit)
        | DataType::Time64(unit)
        | DataType::Duration(unit) => time_cell(array, row, *unit),

        // As text, an id keeps all its digits, however many they are.
        integer if integer.is_integer() => downcast_integer_array!(
            array => SheetCell::Text(array.value(row).to_string()),
            _ => return None
        ),
        _ => downcast_dictionary_array!(
            array => return cell_at(array.values(), array.key(row)?),
            _ => SheetCell::Unreadable(UNKNOWN_TYPE)
        ),
    };
    Some(cell)
}

/// The number that these digits spell, or else the text itself.
fn digits_cell(digits: String) -> SheetCell {
    match digits.parse() {
        Ok(number) => SheetCell::Number(number),
        Err(_) => SheetCell::Text(digits),
    }
}

fn decimal_cell<T: DecimalType>(array: &dyn Array, row: usize) -> SheetCell {
    digits_cell(array.as_primitive::<T>().value_as_string(row))
}

/// Reads bytes as text, since older writers do not mark their text as such.
fn bytes_cell(bytes: &[u8]) -> SheetCell {
    match std::str::from_utf8(bytes) {
        Ok(text) => SheetCell::Text(text.into()),
        Err(_) => SheetCell::Unreadable("bytes that are not text"),
    }
}

/// A timestamp, a time of day or a duration, in seconds.
fn time_cell(array: &dyn Array, row: usize, unit: TimeUnit) -> SheetCell {
    let count = downcast_temporal_array!(
        array => array.value(row) as f64,
        _ => duration_count(array, row, unit) as f64
    );
    let units_per_second = match unit {
        TimeUnit::Second => 1.0,
        TimeUnit::Millisecond => 1e3,
        TimeUnit::Microsecond => 1e6,
        TimeUnit::Nanosecond => 1e9,
    };
    SheetCell::Clock(count / units_per_second)
}

/// A duration, in its own unit.
fn duration_count(array: &dyn Array, row: usize, unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => array.as_primitive::<DurationSecondType>().value(row),
        TimeUnit::Millisecond => array.as_primitive::<DurationMillisecondType>().value(row),
        TimeUnit::Microsecond => array.as_primitive::<DurationMicrosecondType>().value(row),
        TimeUnit::Nanosecond => array.as_primitive::<DurationNanosecondType>().value(row),
    }
}

/// A list, written as `[1, 2, 3]`.
fn list_cell(items: &dyn Array) -> SheetCell {
    let values: Vec<_> = (0..items.len()).map(|row| cell_at(items, row)).collect();
    in_brackets('[', &values, ']')
}

/// A struct, written as a tuple such as `(1, 2, 3)` in the order that a log has.
fn struct_cell(array: &StructArray, row: usize) -> SheetCell {
    let mut fields = Vec::new();
    collect_fields(array, &mut fields);
    let Some(fields) = in_tuple_order(fields) else {
        return SheetCell::Unreadable(UNKNOWN_FIELDS);
    };

    let values: Vec<_> = fields
        .iter()
        .map(|field| cell_at(field.values, row).map(without_list_brackets))
        .collect();
    in_brackets('(', &values, ')')
}

/// Strips a list's brackets, so that its items become items of the tuple around it.
fn without_list_brackets(value: SheetCell) -> SheetCell {
    match value {
        SheetCell::Text(text) => SheetCell::Text(text.trim_matches(['[', ']']).into()),
        other => other,
    }
}

/// Writes values between brackets, with `None` for a null. One unreadable value spoils the whole.
fn in_brackets(open: char, values: &[Option<SheetCell>], close: char) -> SheetCell {
    for value in values {
        if let Some(SheetCell::Unreadable(what)) = value {
            return SheetCell::Unreadable(what);
        }
    }

    let written = values.iter().map(|value| match value {
        Some(cell) => cell.text(),
        None => "None".into(),
    });
    SheetCell::Text(format!("{open}{}{close}", joined(written, ", ")))
}

/// What a struct's field holds. The variants stand in the order of the numbers in a log's tuples.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum FieldMeaning {
    Shots,
    X,
    Y,
    Z,
    Alive,
    /// A name that tells nothing. Its place here lets it stand in for either flag.
    Unknown,
    /// Whether an NPC is visible, or whether a robot sees the participant.
    Sight,
    /// An id or a name, which a tuple leaves out.
    Label,
}

impl FieldMeaning {
    fn from_name(name: &str) -> Self {
        let name = normalise_name(name).replace('.', "");

        let without_prefix = AXIS_PREFIXES
            .iter()
            .find_map(|prefix| name.strip_prefix(prefix));
        match without_prefix.unwrap_or(&name) {
            "x" => return Self::X,
            "y" => return Self::Y,
            "z" => return Self::Z,
            _ => {}
        }

        let contains_any = |words: &[&str]| words.iter().any(|word| name.contains(word));
        match name.as_str() {
            "id" | "name" | "index" => Self::Label,
            "shots" | "fired" | "shotsfired" | "count" | "shotcount" => Self::Shots,
            _ if contains_any(&["alive", "living"]) => Self::Alive,
            _ if contains_any(&["visib", "seen", "sees", "sight"]) => Self::Sight,
            _ => Self::Unknown,
        }
    }
}

/// A field of a struct that is not itself a struct.
struct StructField<'a> {
    name: &'a str,
    meaning: FieldMeaning,
    values: &'a dyn Array,
}

impl StructField<'_> {
    /// The number in a name that only counts, such as `f0` or `_1`.
    fn ordinal(&self) -> Option<usize> {
        let digits = self.name.trim_start_matches(|c: char| !c.is_ascii_digit());
        digits.parse().ok()
    }
}

/// Adds a struct's fields to `fields`, with any struct inside it replaced by its own fields.
fn collect_fields<'a>(array: &'a StructArray, fields: &mut Vec<StructField<'a>>) {
    for (name, values) in array.column_names().into_iter().zip(array.columns()) {
        if let Some(inner) = values.as_struct_opt() {
            collect_fields(inner, fields);
            continue;
        }

        // A list that holds a whole position goes where x would.
        let is_position = values.data_type().is_nested() && normalise_name(name).starts_with("pos");
        let meaning = if is_position {
            FieldMeaning::X
        } else {
            FieldMeaning::from_name(name)
        };
        fields.push(StructField {
            name,
            meaning,
            values,
        });
    }
}

/// Orders a struct's fields by their names, since writers sort or shuffle them.
/// `None` if the names do not tell the order.
fn in_tuple_order(mut fields: Vec<StructField>) -> Option<Vec<StructField>> {
    let has = |meaning: FieldMeaning| fields.iter().any(|field| field.meaning == meaning);
    let has_telling_names = has(FieldMeaning::X) || has(FieldMeaning::Shots);
    let has_both_flags = has(FieldMeaning::Alive) && has(FieldMeaning::Sight);

    if has_telling_names {
        fields.retain(|field| match field.meaning {
            FieldMeaning::Label => false,
            FieldMeaning::Unknown => !has_both_flags,
            _ => true,
        });
        fields.sort_by_key(|field| field.meaning);
        return Some(fields);
    }

    if fields.iter().all(|field| field.ordinal().is_some()) {
        fields.sort_by_key(StructField::ordinal);
        return Some(fields);
    }

    // Names such as a, b, c are in order as they stand.
    let are_single_letters = fields.iter().all(|field| field.name.len() == 1);
    let are_sorted = fields.is_sorted_by_key(|field| field.name);
    (are_single_letters && are_sorted).then_some(fields)
}
