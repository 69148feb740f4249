use proptest::prelude::*;

use super::*;
use crate::testing::seeded;
use crate::text::joined;
use crate::unstable::fuzz;

const LOG: &str = "t,self_pos,gun,npcs,robot
0,\"(3, 40, 4)\",\"(1, 0)\",\"[(3, 40, 4, 1, 1), (50, 20, 4, 1, 0)]\",\"[(50, 45, 4, 1)]\"
0.5,\"(25, 45, 4)\",\"(2, 0)\",\"[(3, 40, 4, 0, 1), (50, 20, 4, 1, 0)]\",\"[(50, 45, 4, 1)]\"
1.0,\"(50, 20, 4)\",\"(4, 0)\",\"[(3, 40, 4, 0, 0), (50, 20, 4, 0, 1)]\",\"[(50, 45, 4, 1)]\"
1.5,\"(50, 20, 4)\",\"(4, 0)\",\"[(3, 40, 4, 0, 0), (50, 20, 4, 0, 1)]\",\"[(50, 45, 4, 1)]\"
";

const OTHER_LABS: [&[u8]; 5] = [
    include_bytes!("../../fuzz/seeds/long.csv"),
    include_bytes!("../../fuzz/seeds/vectors.txt"),
    include_bytes!("../../fuzz/seeds/rooms.csv"),
    include_bytes!("../../fuzz/seeds/rooms.geojson"),
    include_bytes!("../../fuzz/seeds/grid.csv"),
];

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
    assert!(fuzz::log(LOG.as_bytes()));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_written_list_reads_back_and_no_part_of_it_does(list in prop::collection::vec(prop::collection::vec(-1e6..1e6_f64, 1..6), 0..6), cut: prop::sample::Index) {
        let text = format!("[{}]", joined(list.iter().map(|tuple| format!("({})", joined(tuple, ", "))), ", "));
        let (mut tuples, mut values) = (TupleList::default(), Vec::new());
        tuples.update(&text).unwrap();
        let read: Vec<Vec<f64>> = tuples.changed().map(|(_, tuple)| parse_tuple(tuple, &mut values).map(|()| values.clone()).unwrap()).collect();
        prop_assert_eq!(read, list);
        prop_assert!(tuples.update(&text[..cut.index(text.len())]).is_err());
    }

    #[test]
    fn no_text_breaks_the_tuple_parser(text in "[\\[\\]()0-9,;. é−enp-]{0,30}") {
        fuzz::tuples(&text);
    }

    #[test]
    fn no_damage_breaks_the_readers_of_other_labs_files(seed in 0..OTHER_LABS.len(), edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&b"0159,.;:=\"()[]{}\n-eW "[..])), 0..4)) {
        let mut bytes = OTHER_LABS[seed].to_vec();
        edits.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        prop_assert!(fuzz::other_labs(&bytes) > 0 || !edits.is_empty());
    }

    #[test]
    fn no_damage_breaks_the_log_reader(edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&b"0159,.;\"()[]\n\r-e\xff\0 "[..])), 1..4)) {
        let mut bytes = LOG.as_bytes().to_vec();
        edits.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        fuzz::log(&bytes);
    }
}
