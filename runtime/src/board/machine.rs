//! A machine: a checked description of a CPU, its memory and its devices.

use std::ops::Range;
use std::path::{Path, PathBuf};

use thiserror::Error;
use toml::Spanned;

use super::devices::{Placement, Space};
use super::file::{self, File, MemoryKind};
use super::forth::Hints;
use super::image::Contents;
use crate::cpu::{MODELS, Model};

/// The version of the machine file format.
const FORMAT: u32 = 1;

const BUILT_IN: &[(&str, &str)] = &[
    ("z80", include_str!("../../machines/z80.toml")),
    ("z80-2020", include_str!("../../machines/z80-2020.toml")),
    ("rc2014", include_str!("../../machines/rc2014.toml")),
    ("cpm", include_str!("../../machines/cpm.toml")),
    ("gosxb", include_str!("../../machines/gosxb.toml")),
    ("w65c816sxb", include_str!("../../machines/w65c816sxb.toml")),
    ("w65c265sxb", include_str!("../../machines/w65c265sxb.toml")),
];

/// A mistake in a machine file, or an image that does not suit it.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("line {line}: {cause}")]
pub struct MachineError {
    /// The line of the machine file, from 1.
    pub line: usize,
    pub cause: String,
}

#[derive(Clone, Debug)]
pub struct Machine {
    pub(super) name: String,
    pub(super) text: String,
    pub(super) model: &'static Model,
    pub(super) start: Option<u32>,
    pub(super) exit_call: Option<u8>,
    pub(super) regions: Vec<Region>,
    /// Where the user's image goes.
    pub(super) image: Load,
    pub(super) loads: Vec<Load>,
    pub(super) devices: Vec<Placement>,
    pub(super) hints: Hints,
}

#[derive(Clone, Debug)]
pub(super) struct Region {
    pub kind: MemoryKind,
    pub addresses: Range<u32>,
    pub line: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Load {
    pub address: u32,
    pub content: Option<Content>,
    pub line: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Content {
    File(PathBuf),
    Bytes(Vec<u8>),
}

impl Machine {
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|&(name, _)| name)
    }

    pub fn built_in(name: &str) -> Option<Self> {
        let &(_, text) = BUILT_IN.iter().find(|&&(other, _)| other == name)?;
        Some(Self::parse(text, Path::new("")).expect("the built-in machines are tested"))
    }

    /// The name of the built-in machine that an image is for, where its contents make that certain.
    pub fn detect(file: &[u8]) -> Option<&'static str> {
        let contents = Contents::read(file, 0).ok()?;
        let image = &contents.segments.first()?.bytes;
        super::collapseos::machine_for(image).or_else(|| super::ans::machine_for(image))
    }

    /// Checks a machine file. The files that it names are relative to `folder`, and are not read yet.
    pub fn parse(text: &str, folder: &Path) -> Result<Self, MachineError> {
        let file: File = toml::from_str(text).map_err(|error| MachineError {
            line: line_at(text, error.span().map_or(0, |span| span.start)),
            cause: error.message().trim_end().to_owned(),
        })?;
        let check = Check::new(text, &file)?;
        let devices = check.devices(&file.device)?;
        Ok(Self {
            name: file.name.unwrap_or_else(|| "custom".into()),
            text: text.into(),
            model: check.model,
            start: file.start.map(|start| check.address(&start)).transpose()?,
            exit_call: file.exit_call,
            regions: check.regions(&file.memory)?,
            image: file.image.map_or(Load { address: 0, content: None, line: check.line(&file.cpu) }, |image| Load {
                address: image.get_ref().address,
                content: image.get_ref().file.as_ref().map(|name| Content::File(folder.join(name))),
                line: check.line(&image),
            }),
            loads: file.load.iter().map(|load| check.load(load, folder)).collect::<Result<_, _>>()?,
            devices,
            hints: file.forth.map(|forth| Hints::checked(forth.get_ref(), &check)).transpose()?.unwrap_or_default(),
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The machine file, which is all that a snapshot needs to make the machine again.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn model(&self) -> &'static Model {
        self.model
    }

    /// Whether the file names an image to run when the user gives none.
    pub fn has_image(&self) -> bool {
        self.image.content.is_some()
    }

    pub fn is_device(&self, address: u32) -> bool {
        self.devices.iter().any(|device| device.space == Space::Memory && device.span.contains(&address))
    }

    pub fn is_rom(&self, address: u32) -> bool {
        self.regions.iter().any(|region| region.kind == MemoryKind::Rom && region.addresses.contains(&address))
    }

    /// Whether any device lies in memory rather than at ports.
    pub fn maps_devices(&self) -> bool {
        self.devices.iter().any(|device| device.space == Space::Memory)
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

pub(super) fn overlap(one: &Range<u32>, other: &Range<u32>) -> bool {
    one.start < other.end && other.start < one.end
}

/// Addresses as a person would write them, with the last one included.
pub(super) fn show(addresses: &Range<u32>) -> String {
    format!("${:04x}-${:04x}", addresses.start, addresses.end - 1)
}

/// Checks the parts of a file against its CPU.
pub(super) struct Check<'a> {
    text: &'a str,
    pub model: &'static Model,
}

impl<'a> Check<'a> {
    fn new(text: &'a str, file: &File) -> Result<Self, MachineError> {
        let unchecked = Self { text, model: &MODELS[0] };
        if let Some(format) = file.format.as_ref().filter(|format| *format.get_ref() != FORMAT) {
            return unchecked.fail(format, format!("format {format} is unknown; this release reads format {FORMAT}"));
        }
        match MODELS.iter().find(|model| model.name == file.cpu.get_ref()) {
            Some(model) => Ok(Self { text, model }),
            None => {
                let known: Vec<_> = MODELS.iter().map(|model| model.name).collect();
                unchecked.fail(&file.cpu, format!("unknown cpu `{}`, expected one of: {}", file.cpu, known.join(", ")))
            }
        }
    }

    fn line<T>(&self, part: &Spanned<T>) -> usize {
        line_at(self.text, part.span().start)
    }

    pub fn fail<T, U>(&self, part: &Spanned<T>, cause: impl Into<String>) -> Result<U, MachineError> {
        Err(MachineError { line: self.line(part), cause: cause.into() })
    }

    pub fn address(&self, address: &Spanned<u32>) -> Result<u32, MachineError> {
        Ok(self.range(address, *address.get_ref(), 1)?.start)
    }

    pub fn range<T>(&self, part: &Spanned<T>, start: u32, size: u32) -> Result<Range<u32>, MachineError> {
        let limit = self.model.space.size() as u32;
        match start.checked_add(size) {
            _ if size == 0 => self.fail(part, "the size is zero"),
            Some(end) if end <= limit => Ok(start..end),
            _ => {
                let last = u64::from(start) + u64::from(size) - 1;
                self.fail(part, format!("${last:x} is past the {}'s last address, ${:x}", self.model.name, limit - 1))
            }
        }
    }

    /// With none given, all memory is RAM.
    fn regions(&self, parts: &[Spanned<file::Memory>]) -> Result<Vec<Region>, MachineError> {
        let mut regions: Vec<Region> = Vec::new();
        for part in parts {
            let addresses = self.range(part, part.get_ref().start, part.get_ref().size)?;
            if let Some(other) = regions.iter().find(|other| overlap(&other.addresses, &addresses)) {
                let (this, that) = (show(&addresses), show(&other.addresses));
                return self.fail(part, format!("the region {this} overlaps {that} of line {}", other.line));
            }
            regions.push(Region { kind: part.get_ref().kind, addresses, line: self.line(part) });
        }
        if regions.is_empty() {
            regions.push(Region { kind: MemoryKind::Ram, addresses: 0..self.model.space.size() as u32, line: 1 });
        }
        regions.sort_by_key(|region| region.addresses.start);
        Ok(regions)
    }

    fn load(&self, part: &Spanned<file::Load>, folder: &Path) -> Result<Load, MachineError> {
        let file::Load { address, file, bytes } = part.get_ref();
        let content = match (file, bytes, address) {
            (Some(name), None, _) => Content::File(folder.join(name)),
            (None, Some(bytes), Some(_)) => Content::Bytes(bytes.clone()),
            (None, Some(_), None) => return self.fail(part, "`bytes` need an `address`"),
            _ => return self.fail(part, "a load needs either `file` or `bytes`"),
        };
        Ok(Load { address: address.unwrap_or(0), content: Some(content), line: self.line(part) })
    }

    fn devices(&self, parts: &[Spanned<file::Device>]) -> Result<Vec<Placement>, MachineError> {
        let mut devices: Vec<Placement> = Vec::new();
        for part in parts {
            let device = Placement::checked(part, self)?;
            let clashes = |other: &Placement| other.space == device.space && overlap(&other.span, &device.span);
            if let Some(other) = devices.iter().position(clashes) {
                let (this, line) = (show(&device.span), self.line(&parts[other]));
                return self.fail(part, format!("the device at {this} overlaps that of line {line}"));
            }
            devices.push(device);
        }
        Ok(devices)
    }
}
