//! Reads a JSON Lines file, however it was saved.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use super::input::Input;
use super::job::{Entry, LINE_LIMIT};

pub struct List {
    pub input: Input,
    reader: BufReader<DecodeReaderBytes<File, Vec<u8>>>,
    lines_read: u64,
}

impl List {
    pub fn new(input: Input, file: File) -> Self {
        Self { input, reader: decoded(file), lines_read: 0 }
    }

    /// Whether the next line has yet to come through a pipe.
    pub fn has_run_dry(&self) -> bool {
        self.input.size.is_none() && self.reader.buffer().is_empty()
    }

    /// The next line that is not blank.
    pub fn next_line(&mut self, position: &mut u64) -> io::Result<Option<Entry>> {
        loop {
            let mut text = Vec::new();
            let size = (&mut self.reader).take(LINE_LIMIT as u64 + 1).read_until(b'\n', &mut text)?;
            if size == 0 {
                return Ok(None);
            }
            (self.lines_read, *position) = (self.lines_read + 1, *position + size as u64);
            if size > LINE_LIMIT && !text.ends_with(b"\n") {
                self.reader.skip_until(b'\n')?;
            } else {
                tidy(&mut text);
            }
            if !text.is_empty() {
                return Ok(Some(Entry::Line { number: self.lines_read, text }));
            }
        }
    }
}

/// Removes what joining files and DOS leave around a line.
fn tidy(line: &mut Vec<u8>) {
    const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
    const END_OF_FILE_MARK: u8 = 0x1a;
    while line.pop_if(|byte| byte.is_ascii_whitespace() || *byte == END_OF_FILE_MARK).is_some() {}
    while line.starts_with(BYTE_ORDER_MARK) {
        line.drain(..BYTE_ORDER_MARK.len());
    }
}

/// UTF-16 with a byte-order mark becomes UTF-8.
pub fn decoded(file: File) -> BufReader<DecodeReaderBytes<File, Vec<u8>>> {
    BufReader::with_capacity(64 << 10, DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(file))
}
