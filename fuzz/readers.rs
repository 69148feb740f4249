//! Feeds the readers of users' files and the server with libFuzzer's inputs. `fuzz/run` builds and starts it.

#![no_main]

use vr_surrogate::unstable::fuzz;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    fuzz::log(bytes);
    fuzz::datagrams(bytes);
    fuzz::other_labs(bytes);
    fuzz::settings(&String::from_utf8_lossy(bytes));
    fuzz::tuples(&String::from_utf8_lossy(bytes));
});
