//! Feeds libFuzzer's inputs to the readers of users' files, and to the server. `fuzz/run` builds
//! and starts it.

#![no_main]

use std::sync::LazyLock;

use vr_surrogate::unstable::fuzz;

/// The reader to fuzz, from the environment. A run takes only one, since a slow reader would starve
/// a fast one.
static READER: LazyLock<String> = LazyLock::new(|| std::env::var("READER").unwrap_or_default());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match READER.as_str() {
        "logs" => {
            fuzz::log(bytes);
            fuzz::tuples(&String::from_utf8_lossy(bytes));
        }
        "other-labs" => {
            fuzz::other_labs(bytes);
        }
        "settings" => fuzz::settings(&String::from_utf8_lossy(bytes)),
        "datagrams" => fuzz::datagrams(bytes),
        other => panic!("there is no reader `{other}`"),
    }
});
