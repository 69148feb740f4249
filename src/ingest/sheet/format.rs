//! Tells a file's format from its first bytes, and guards against files that are damaged.

use std::cell::Cell;
use std::io::Read;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::study::Input;

/// How much of a file's start is looked at.
const SIGNATURE_BYTES: u64 = 64;

// The bytes with which the files of each binary format begin.
const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
const PARQUET_SIGNATURE: &[u8] = b"PAR1";
const GZIP_SIGNATURE: &[u8] = b"\x1f\x8b";
const ARROW_SIGNATURE: &[u8] = b"ARROW1";
/// Microsoft's container for `.xls` files and for encrypted workbooks.
const COMPOUND_FILE_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

/// The formats in which a table can be read.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FileFormat {
    /// Delimited text, such as CSV.
    Text,
    Parquet,
    /// An Excel workbook (`.xlsx` or `.xlsm`).
    Workbook,
    GeoJson,
}

impl FileFormat {
    /// Finds a file's format. For a known format that is not read, the error says what to do.
    pub(super) fn detect(input: &Input) -> Result<Self, String> {
        let mut start = Vec::new();
        input
            .reader()?
            .take(SIGNATURE_BYTES)
            .read_to_end(&mut start)
            .map_err(|error| error.to_string())?;
        if start.is_empty() {
            return Err("is empty".into());
        }

        // A signature counts for more than the file's name.
        if start.starts_with(ZIP_SIGNATURE) {
            return Ok(Self::Workbook);
        }
        if start.starts_with(PARQUET_SIGNATURE) {
            return Ok(Self::Parquet);
        }
        if start.starts_with(GZIP_SIGNATURE) {
            return Err("is compressed with gzip; unpack it first".into());
        }
        if start.starts_with(ARROW_SIGNATURE) {
            return Err("is an Arrow or Feather file; save it as Parquet".into());
        }
        if start.starts_with(COMPOUND_FILE_SIGNATURE) {
            return Err("is an old .xls workbook or has a password; save it as plain .xlsx".into());
        }

        // Without a signature, the name must not promise a binary format.
        let name = input.file.to_lowercase();
        if name.ends_with(".xlsx") || name.ends_with(".xlsm") {
            return Err("is a broken workbook: it is not a zip archive".into());
        }
        if name.ends_with(".parquet") {
            return Err("is not a Parquet file".into());
        }

        // This looks past any byte-order mark, and past the zeros of UTF-16.
        let first_visible = start.iter().find(|byte| byte.is_ascii_graphic());
        let is_named_as_text = name.ends_with(".csv") || name.ends_with(".tsv");
        if first_visible == Some(&b'{') && !is_named_as_text {
            Ok(Self::GeoJson)
        } else {
            Ok(Self::Text)
        }
    }
}

thread_local! {
    /// Whether this thread is inside [`without_panics`].
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `read`, and turns a panic in it into an error.
///
/// The libraries that unpack workbooks and Parquet can panic on a damaged file. The user should
/// hear that the file is damaged, and not see a crash.
pub(super) fn without_panics<T>(read: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    silence_guarded_panics();

    IS_GUARDED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(read));
    IS_GUARDED.set(false);

    result.unwrap_or_else(|_| Err("is damaged and cannot be unpacked".into()))
}

/// Keeps the panics that [`without_panics`] catches from being printed. Others print as usual.
fn silence_guarded_panics() {
    static INSTALL_HOOK: Once = Once::new();

    INSTALL_HOOK.call_once(|| {
        let usual_hook = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_GUARDED.get() {
                usual_hook(info);
            }
        }));
    });
}
