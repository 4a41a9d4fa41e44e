//! A machine with its images read and placed, ready to boot any number of boards.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use thiserror::Error;

use super::hints::Hints;
use super::machine::{Content, Load, Machine, MachineError};
use super::spans::{Spans, show};
use super::{intel_hex, records, s_records};

/// Room for all of a 16 MiB machine in a text format.
const LARGEST_FILE: u64 = 64 << 20;

/// Why an image cannot run on a machine.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageError {
    #[error("the machine names no image of its own, so it needs one")]
    Missing,
    #[error("the image is empty")]
    Empty,
    /// The user's image is in a text format, and this line of it is wrong.
    #[error(transparent)]
    Record(#[from] RecordError),
    /// The line is that of the machine file.
    #[error(transparent)]
    Machine(#[from] MachineError),
}

/// A wrong line in an image that is made of text records.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("line {line}: {cause}")]
pub struct RecordError {
    pub line: usize,
    pub cause: String,
}

/// Bytes for consecutive addresses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    pub address: u32,
    pub bytes: Vec<u8>,
}

impl Segment {
    /// The start of an image file in any format. A raw binary is taken to be for address 0.
    pub fn first_of(file: &[u8]) -> Option<Self> {
        Contents::read(file, 0).ok()?.segments.into_iter().next()
    }

    fn addresses(&self) -> Range<u32> {
        self.address..self.address.saturating_add(self.bytes.len() as u32)
    }
}

/// What an image file holds.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Contents {
    pub segments: Vec<Segment>,
    pub start: Option<u32>,
}

impl Contents {
    /// A raw binary goes to `address`. The text formats carry their own addresses.
    pub fn read(file: &[u8], address: u32) -> Result<Self, RecordError> {
        let text = records::in_ascii(file);
        if intel_hex::is_one(&text) {
            return intel_hex::read(&text);
        }
        if s_records::is_one(&text) {
            return s_records::read(&text);
        }
        Ok(Self::raw(file, address))
    }

    /// Moves the lowest byte to `address`, and all else with it.
    fn relocate(&mut self, address: u32) {
        let lowest = self.segments.iter().map(|segment| segment.address).min().unwrap_or(0);
        self.segments.iter_mut().for_each(|segment| segment.address = address.saturating_add(segment.address - lowest));
        self.start = self.start.and_then(|start| start.checked_sub(lowest)?.checked_add(address));
    }

    /// What it fills, but for the run of `00` or `FF` that pads it to the size of a ROM.
    fn without_padding(&self) -> impl Iterator<Item = Range<u32>> {
        let last = self.segments.last().map_or(&[][..], |segment| &segment.bytes);
        let filler = last.last().filter(|byte| matches!(byte, 0x00 | 0xff));
        let padding = last.iter().rev().take_while(|&byte| Some(byte) == filler).count() as u32;
        let cuts = [padding].into_iter().chain(std::iter::repeat(0));
        self.segments.iter().rev().map(Segment::addresses).zip(cuts).map(|(all, cut)| all.start..all.end - cut)
    }

    fn raw(bytes: &[u8], address: u32) -> Self {
        let mut contents = Self::default();
        contents.add(address, bytes);
        contents
    }

    pub fn add(&mut self, address: u32, bytes: &[u8]) {
        match self.segments.last_mut() {
            _ if bytes.is_empty() => {}
            Some(last) if last.addresses().end == address => last.bytes.extend(bytes),
            _ => self.segments.push(Segment { address, bytes: bytes.into() }),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Image {
    pub(super) machine: Arc<Machine>,
    /// In the order of loading.
    pub(super) segments: Arc<[Segment]>,
    pub(super) start: Option<u32>,
    /// At first the machine file's.
    pub hints: Hints,
}

impl Image {
    /// `file` is the user's image in any format. Without one, the machine's own is read.
    pub fn new(machine: Machine, file: Option<&[u8]>) -> Result<Self, ImageError> {
        let mut main = match file {
            Some(file) => Contents::read(file, machine.image.address)?,
            None if machine.has_image() => machine.image.contents()?,
            None => return Err(ImageError::Missing),
        };
        if main.segments.is_empty() {
            return Err(ImageError::Empty);
        }
        if machine.image.is_relocated {
            main.relocate(machine.image.address);
        }
        let start = machine.start.or(main.start.filter(|&start| (start as usize) < machine.model.space.size()));
        let segments = with_loads(&machine, main)?.into();
        Ok(Self { hints: machine.hints, machine: Arc::new(machine), segments, start })
    }

    /// The start of the user's image.
    pub fn first_segment(&self) -> &Segment {
        &self.segments[0]
    }

    /// All that goes into memory.
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    pub fn machine(&self) -> &Arc<Machine> {
        &self.machine
    }
}

/// All that goes into memory, in the order of loading.
fn with_loads(machine: &Machine, image: Contents) -> Result<Vec<Segment>, MachineError> {
    let (mut in_image, mut loaded) = (Spans::default(), HashMap::<usize, Spans>::new());
    check_room(machine, &image, machine.image.line)?;
    image.without_padding().for_each(|addresses| in_image.insert(addresses, machine.image.line));
    let mut segments = image.segments;
    for load @ &Load { line, layer, .. } in &machine.loads {
        let (contents, loaded) = (load.contents()?, loaded.entry(layer).or_default());
        check_room(machine, &contents, line)?;
        for addresses in contents.segments.iter().map(Segment::addresses) {
            let cause = match (in_image.overlapping(&addresses), loaded.overlapping(&addresses)) {
                (Some(_), _) => format!("the image has bytes at {}, where the machine loads its own", show(&addresses)),
                (_, Some((_, other))) => format!("{} would overwrite what line {other} loads", show(&addresses)),
                (None, None) => continue,
            };
            return Err(MachineError { line, cause });
        }
        contents.segments.iter().for_each(|segment| loaded.insert(segment.addresses(), line));
        segments.extend(contents.segments);
    }
    Ok(segments)
}

fn check_room(machine: &Machine, contents: &Contents, line: usize) -> Result<(), MachineError> {
    for segment in &contents.segments {
        let Range { start, end } = segment.addresses();
        let regions = machine.regions_from(start).iter().map(|region| &region.addresses);
        let needed = regions.take_while(|region| region.start < end);
        let covered = needed.fold(start, |next, region| if region.contains(&next) { region.end } else { next });
        if covered < end || start == end {
            let size = segment.bytes.len();
            let cause = format!(
                "the image does not fit: it has {size} bytes at ${start:04x}, and no memory is at ${covered:04x}"
            );
            return Err(MachineError { line, cause });
        }
    }
    Ok(())
}

impl Load {
    fn contents(&self) -> Result<Contents, MachineError> {
        let path = match &self.content {
            Some(Content::File(path)) => path,
            Some(Content::Bytes(bytes)) => return Ok(Contents::raw(bytes, self.address)),
            None => return Ok(Contents::default()),
        };
        let contents = read_file(path)
            .and_then(|file| Contents::read(&file, self.address).map_err(|error| Cow::Owned(error.to_string())));
        contents.map_err(|cause| MachineError { line: self.line, cause: format!("{}: {cause}", path.display()) })
    }
}

fn read_file(path: &Path) -> Result<Vec<u8>, Cow<'static, str>> {
    let mut bytes = Vec::new();
    let size = std::fs::File::open(path).and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes));
    match size.map_err(|error| error.to_string())? as u64 {
        0 => Err("the file is empty".into()),
        size if size > LARGEST_FILE => Err("the file is too large to be an image".into()),
        _ => Ok(bytes),
    }
}
