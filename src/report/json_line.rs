//! JSON on one line, with nothing in it that a terminal would act on.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::Serializer;
use serde_json::ser::Formatter;

use super::escape::is_hazard;

/// JSON itself lets some hazards through.
struct Harmless;

impl Formatter for Harmless {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        let mut written = 0;
        for (at, hazard) in text.char_indices().filter(|&(_, c)| is_hazard(c)) {
            write!(out, "{}\\u{:04x}", &text[written..at], u32::from(hazard))?;
            written = at + hazard.len_utf8();
        }
        out.write_all(&text.as_bytes()[written..])
    }
}

pub(super) fn append(text: &mut Vec<u8>, value: &impl Serialize) {
    let written = value.serialize(&mut Serializer::with_formatter(text, Harmless));
    written.expect("the report has only strings as keys");
}

pub(super) fn finish(text: Vec<u8>) -> String {
    String::from_utf8(text).expect("JSON is written as UTF-8")
}

pub(super) fn one_line(value: &impl Serialize) -> String {
    let mut text = Vec::new();
    append(&mut text, value);
    finish(text)
}
