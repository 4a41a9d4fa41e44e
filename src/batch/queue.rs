//! The jobs of a batch in their order, read only as they are needed.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use super::job::{Entry, LINE_LIMIT};
use crate::cli::{Failure, STANDARD_INPUT, files};

const LIST_EXTENSIONS: [&str; 3] = ["jsonl", "ndjson", "json"];
const FORTH_EXTENSIONS: [&str; 7] = ["fs", "fth", "f", "fr", "4th", "frt", "forth"];
const STANDARD_INPUT_PATH: &str = "/dev/stdin";

#[derive(Clone, Copy)]
pub struct Shard {
    index: u64,
    count: u64,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once('/').map(|(index, count)| (index.parse(), count.parse())) {
            Some((Ok(index), Ok(count))) if index < count => Ok(Self { index, count }),
            Some((Ok(_), Ok(_))) => Err("shards count from 0, so I must be less than N"),
            _ => Err("expected two numbers, such as 0/4"),
        }
    }
}

/// A job with its place in the batch.
pub struct Ticket {
    /// Among the jobs that this run takes.
    pub index: u64,
    pub entry: Entry,
    /// How much of the [`size`](Queue::size) lies behind it.
    pub position: u64,
    /// Whether the next job may not come until this one's result has been seen.
    pub is_awaited: bool,
}

pub struct Queue {
    /// The bytes of all inputs, if that is known.
    pub size: Option<u64>,
    inputs: VecDeque<Input>,
    list: Option<List>,
    shard: Shard,
    /// Jobs of every shard.
    seen: u64,
    taken: u64,
    position: u64,
}

struct Input {
    path: PathBuf,
    is_list: bool,
    /// `None` for a pipe.
    size: Option<u64>,
}

/// A JSON Lines file that is being read.
struct List {
    input: Input,
    reader: BufReader<DecodeReaderBytes<File, Vec<u8>>>,
    lines_read: u64,
}

impl Queue {
    pub fn open(paths: &[PathBuf], prelude: Option<&Path>, shard: Shard) -> Result<Self, Failure> {
        if paths.is_empty() && io::stdin().is_terminal() {
            return Err(Failure::usage("batch needs jobs: name a job file, Forth files or a folder, or pipe them in"));
        }
        let mut inputs = VecDeque::new();
        for path in paths.iter().map(PathBuf::as_path).chain(paths.is_empty().then_some(Path::new(STANDARD_INPUT))) {
            if path == STANDARD_INPUT {
                let size = standard_input().and_then(|file| file.metadata()).map_err(Failure::file(path))?;
                let size = size.is_file().then_some(size.len());
                inputs.push_back(Input { path: STANDARD_INPUT_PATH.into(), is_list: true, size });
            } else if path.is_dir() {
                let before = inputs.len();
                add_folder(path, prelude, &mut inputs)?;
                if inputs.len() == before {
                    let (path, endings) = (path.display(), FORTH_EXTENSIONS.join(", ."));
                    return Err(Failure::usage(format_args!("{path}: no file here ends in .{endings}")));
                }
            } else {
                inputs.push_back(Input::named(path).map_err(Failure::file(path))?);
            }
        }
        let size = inputs.iter().map(|input| input.size).sum();
        Ok(Self { size, inputs, list: None, shard, seen: 0, taken: 0, position: 0 })
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.inputs.iter().map(|input| &input.path)
    }

    /// This shard's next job. After a failure there are no more.
    pub fn take(&mut self) -> Result<Option<Ticket>, Failure> {
        let entry = self.next_in_shard().inspect_err(|_| (self.inputs, self.list) = Default::default())?;
        let is_awaited =
            self.list.as_ref().is_some_and(|list| list.input.size.is_none() && list.reader.buffer().is_empty());
        let ticket = entry.map(|entry| Ticket { index: self.taken, entry, position: self.position, is_awaited });
        self.taken += 1;
        Ok(ticket)
    }

    /// The same, for a job that already has its result.
    pub fn next_in_shard(&mut self) -> Result<Option<Entry>, Failure> {
        while let Some(entry) = self.next_entry()? {
            self.seen += 1;
            if (self.seen - 1) % self.shard.count == self.shard.index {
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    fn next_entry(&mut self) -> Result<Option<Entry>, Failure> {
        loop {
            if let Some(list) = &mut self.list {
                match list.next_line(&mut self.position) {
                    Ok(None) => self.list = None,
                    entry => return entry.map_err(Failure::file(&list.input.path)),
                }
            }
            let Some(input) = self.inputs.pop_front() else { return Ok(None) };
            if !input.is_list {
                self.position += input.size.unwrap_or(0);
                return Ok(Some(Entry::File(input.path)));
            }
            let file = if input.path == *STANDARD_INPUT_PATH { standard_input() } else { File::open(&input.path) };
            let reader = decoded(file.map_err(Failure::file(&input.path))?);
            self.list = Some(List { input, reader, lines_read: 0 });
        }
    }
}

impl Input {
    fn named(path: &Path) -> io::Result<Self> {
        let metadata = path.metadata()?;
        // A pipe can be read only once, so it is taken for a list unless its name says otherwise.
        let is_list = has_extension(path, &LIST_EXTENSIONS)
            || (!has_extension(path, &FORTH_EXTENSIONS) && (!metadata.is_file() || starts_with_object(path)?));
        Ok(Self { path: path.into(), is_list, size: metadata.is_file().then_some(metadata.len()) })
    }
}

impl List {
    /// The next line that is not blank.
    fn next_line(&mut self, position: &mut u64) -> io::Result<Option<Entry>> {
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
fn decoded(file: File) -> BufReader<DecodeReaderBytes<File, Vec<u8>>> {
    BufReader::with_capacity(64 << 10, DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(file))
}

fn starts_with_object(path: &Path) -> io::Result<bool> {
    let mut start = Vec::new();
    decoded(File::open(path)?).take(256).read_to_end(&mut start)?;
    Ok(start.trim_ascii_start().strip_prefix(b"{").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"\"")))
}

fn standard_input() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|ending| extensions.iter().any(|other| ending.eq_ignore_ascii_case(other)))
}

/// Adds the Forth files in and below a folder, sorted by the bytes of their names so that every host has one order.
fn add_folder(folder: &Path, prelude: Option<&Path>, inputs: &mut VecDeque<Input>) -> Result<(), Failure> {
    let listing = folder.read_dir().and_then(|entries| entries.collect::<io::Result<Vec<_>>>());
    let mut entries = listing.map_err(Failure::file(folder))?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_cached_key(|entry| entry.file_name());
    for entry in entries {
        let path = entry.path();
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            add_folder(&path, prelude, inputs)?;
        } else if has_extension(&path, &FORTH_EXTENSIONS) && !files::is_one_of(&path, prelude) {
            let size = Some(path.metadata().map_or(0, |metadata| metadata.len()));
            inputs.push_back(Input { path, is_list: false, size });
        }
    }
    Ok(())
}
