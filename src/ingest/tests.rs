//! Tests that the parser of tuples reads each spelling, and that no damage to a file makes a reader
//! panic.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::{TupleList, parse_tuple};
use crate::testing::seeded_proptest_config;
use crate::text::joined;
use crate::unstable::fuzz;

/// A short log in the public study's format, with two NPCs and a robot.
const LOG: &str = r#"t,self_pos,gun,npcs,robot
0,"(3, 40, 4)","(1, 0)","[(3, 40, 4, 1, 1), (50, 20, 4, 1, 0)]","[(50, 45, 4, 1)]"
0.5,"(25, 45, 4)","(2, 0)","[(3, 40, 4, 0, 1), (50, 20, 4, 1, 0)]","[(50, 45, 4, 1)]"
1.0,"(50, 20, 4)","(4, 0)","[(3, 40, 4, 0, 0), (50, 20, 4, 0, 1)]","[(50, 45, 4, 1)]"
1.5,"(50, 20, 4)","(4, 0)","[(3, 40, 4, 0, 0), (50, 20, 4, 0, 1)]","[(50, 45, 4, 1)]"
"#;
/// The bytes that are written over that log to damage it.
const LOG_DAMAGE: &[u8] = b"0159,.;\"()[]\n\r-e\xff\0 ";

/// Logs and buildings in the other formats.
const OTHER_LABS: [&[u8]; 5] = [
    include_bytes!("../../fuzz/seeds/long.csv"),
    include_bytes!("../../fuzz/seeds/vectors.txt"),
    include_bytes!("../../fuzz/seeds/rooms.csv"),
    include_bytes!("../../fuzz/seeds/rooms.geojson"),
    include_bytes!("../../fuzz/seeds/grid.csv"),
];
/// The bytes that are written over those files to damage them.
const OTHER_LABS_DAMAGE: &[u8] = b"0159,.;:=\"()[]{}\n-eW ";

/// Generates a place in a file, and one of `bytes` to write there.
fn edit(bytes: &'static [u8]) -> impl Strategy<Value = (Index, u8)> {
    (any::<Index>(), select(bytes))
}

/// A copy of the file with the edits made.
fn damaged(file: &[u8], edits: &[(Index, u8)]) -> Vec<u8> {
    let mut bytes = file.to_vec();
    for (place, byte) in edits {
        *place.get_mut(&mut bytes) = *byte;
    }
    bytes
}

/// A list of tuples as Python prints it.
fn written_list(list: &[Vec<f64>]) -> String {
    let tuples = list
        .iter()
        .map(|tuple| format!("({})", joined(tuple, ", ")));
    format!("[{}]", joined(tuples, ", "))
}

#[test]
fn tuples_are_read_in_each_spelling() {
    let mut values = Vec::new();
    for text in [
        "(1.5, -2, 1)",
        " ( 1.5,-2 , True, ) ",
        "[1.5, -2e0, 1]",
        "(1,5; -2; 1)",
        "(np.float64(1.5), np.int64(-2), 1)",
    ] {
        parse_tuple(text, &mut values).unwrap();
        assert_eq!(values, [1.5, -2.0, 1.0], "{text}");
    }

    for text in ["1, 2", "(1, 2", "(1, , 2)", "(1 2)", "(1, x)"] {
        assert!(parse_tuple(text, &mut values).is_err(), "{text}");
    }
}

#[test]
fn the_undamaged_log_is_read() {
    assert!(fuzz::log(LOG.as_bytes()));
}

proptest! {
    #![proptest_config(seeded_proptest_config())]

    #[test]
    fn a_written_list_reads_back_and_no_part_of_it_does(
        list in prop::collection::vec(prop::collection::vec(-1e6..1e6_f64, 1..6), 0..6),
        cut: Index,
    ) {
        let text = written_list(&list);
        let mut tuples = TupleList::default();
        tuples.update(&text).unwrap();

        let mut read = Vec::new();
        let mut values = Vec::new();
        for (_, tuple) in tuples.changed() {
            parse_tuple(tuple, &mut values).unwrap();
            read.push(values.clone());
        }
        prop_assert_eq!(read, list);

        let cut_short = &text[..cut.index(text.len())];
        prop_assert!(tuples.update(cut_short).is_err());
    }

    #[test]
    fn no_text_breaks_the_tuple_parser(text in "[\\[\\]()0-9,;. é−enp-]{0,30}") {
        fuzz::tuples(&text);
    }

    #[test]
    fn no_damage_breaks_the_readers_of_other_labs_files(
        file in 0..OTHER_LABS.len(),
        edits in prop::collection::vec(edit(OTHER_LABS_DAMAGE), 0..4),
    ) {
        let successful_readings = fuzz::other_labs(&damaged(OTHER_LABS[file], &edits));

        // An undamaged file must be readable.
        prop_assert!(successful_readings > 0 || !edits.is_empty());
    }

    #[test]
    fn no_damage_breaks_the_log_reader(edits in prop::collection::vec(edit(LOG_DAMAGE), 1..4)) {
        fuzz::log(&damaged(LOG.as_bytes(), &edits));
    }
}
