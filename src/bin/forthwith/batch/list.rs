//! Finds the jobs in a file of JSON Lines, of indented objects or of arrays, however it was saved.

use std::fs::File;
use std::io::{self, BufRead, BufReader};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use super::input::Input;
use super::job::{Entry, LINE_LIMIT};

/// A pipe or a device whose job goes on for this long may well never end it.
const ENDLESS: usize = 4 * LINE_LIMIT;
const END_OF_FILE_MARK: u8 = 0x1a;

pub struct List {
    pub input: Input,
    reader: BufReader<DecodeReaderBytes<File, Vec<u8>>>,
    form: Form,
    line: u64,
    /// Whether the last byte was CR, so that an LF belongs to it.
    after_cr: bool,
    /// How many jobs have come from arrays.
    elements: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    /// Nothing but whole arrays has been seen.
    Open,
    InArray,
    Lines,
}

impl List {
    pub fn new(input: Input, file: File) -> Self {
        Self { input, reader: decoded(file), form: Form::Open, line: 1, after_cr: false, elements: 0 }
    }

    /// Whether the next job has yet to come through a pipe.
    pub fn has_run_dry(&self) -> bool {
        self.input.size.is_none() && self.reader.buffer().iter().all(|&byte| is_gap(byte) || byte == b',')
    }

    pub fn next_job(&mut self, position: &mut u64) -> io::Result<Option<Entry>> {
        loop {
            self.read_while(position, |byte| Ok(is_gap(byte)))?;
            self.form = match (self.reader.buffer().first(), self.form) {
                (None, Form::InArray) => return Err(io::Error::other("the array has no end, so it may be cut short")),
                (None, _) => return Ok(None),
                (Some(b'['), Form::Open) | (Some(b','), Form::InArray) => Form::InArray,
                (Some(b']'), Form::InArray) => Form::Open,
                _ => return self.read_job(position).map(Some),
            };
            self.reader.consume(1);
            (self.after_cr, *position) = (false, *position + 1);
        }
    }

    fn read_job(&mut self, position: &mut u64) -> io::Result<Entry> {
        let (number, is_element, is_finite) = (self.line, self.form == Form::InArray, self.input.size.is_some());
        let (mut extent, mut text, mut size) = (Extent { is_element, ..Extent::default() }, Vec::new(), 0);
        self.read_while(position, |byte| {
            let belongs = extent.includes(byte);
            size += 1;
            if belongs && text.len() <= LINE_LIMIT {
                text.push(byte);
            } else if size > ENDLESS && !is_finite {
                return Err(io::Error::other(format!("line {number} does not end within {} MiB", ENDLESS >> 20)));
            }
            Ok(belongs)
        })?;
        if text.len() <= LINE_LIMIT {
            while text.pop_if(|byte| byte.is_ascii_whitespace() || *byte == END_OF_FILE_MARK).is_some() {}
        }
        self.form = if is_element { Form::InArray } else { Form::Lines };
        self.elements += u64::from(is_element);
        Ok(Entry::Json { line: number, default_id: if is_element { self.elements } else { number }, text })
    }

    /// Stops before the first byte that is not wanted, and counts the lines until there.
    fn read_while(&mut self, position: &mut u64, mut wants: impl FnMut(u8) -> io::Result<bool>) -> io::Result<()> {
        loop {
            let (buffer, mut size) = (self.reader.fill_buf()?, 0);
            while let Some(&byte) = buffer.get(size)
                && wants(byte)?
            {
                let follows_cr = std::mem::replace(&mut self.after_cr, byte == b'\r');
                self.line += u64::from(byte == b'\r' || (byte == b'\n' && !follows_cr));
                size += 1;
            }
            let is_done = size == 0 || size < buffer.len();
            self.reader.consume(size);
            *position += size as u64;
            if is_done {
                return Ok(());
            }
        }
    }
}

/// Blanks, and what joining files and DOS leave between jobs.
fn is_gap(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == END_OF_FILE_MARK || "\u{feff}".as_bytes().contains(&byte)
}

/// Finds where a job ends. One that is broken must not take the next with it, nor wait for a further line.
#[derive(Default)]
struct Extent {
    is_element: bool,
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
    /// The last byte that is not blank.
    last: u8,
    is_indented: bool,
    is_at_line_start: bool,
}

impl Extent {
    fn includes(&mut self, byte: u8) -> bool {
        let is_line_end = matches!(byte, b'\r' | b'\n');
        let is_at_line_start = std::mem::replace(&mut self.is_at_line_start, is_line_end);
        match byte {
            _ if is_line_end => {
                // Whatever indents an object breaks its first line after one of these.
                self.is_indented |= self.is_element || b"{[,:".contains(&self.last);
                return self.is_indented && self.depth > 0 && !self.is_in_string;
            }
            _ if std::mem::take(&mut self.is_escaped) => {}
            b'"' => self.is_in_string = !self.is_in_string,
            _ if self.is_in_string => self.is_escaped = byte == b'\\',
            b'{' if is_at_line_start && !self.is_element => return false,
            b',' | b']' if self.is_element && self.depth == 0 => return false,
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        if !byte.is_ascii_whitespace() {
            self.last = byte;
        }
        true
    }
}

/// UTF-16 with a byte-order mark becomes UTF-8.
pub fn decoded(file: File) -> BufReader<DecodeReaderBytes<File, Vec<u8>>> {
    BufReader::with_capacity(64 << 10, DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(file))
}
