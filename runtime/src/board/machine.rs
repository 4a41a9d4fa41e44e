//! A machine: a checked description of a CPU, its memory and its devices.

use std::ops::Range;
use std::path::{Path, PathBuf};

use thiserror::Error;

use super::devices::{Placement, Space};
use super::file::MemoryKind;
use super::hints::{Hints, Quirks};
use crate::cpu::Model;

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
    /// The name that the file gives, and its line.
    pub(super) dialect: Option<(String, usize)>,
    pub(super) quirks: Vec<Quirks>,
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

    /// Gives the quirks of every Forth that the machine may hold, by [its number](Hints::dialect).
    pub fn with_quirks(self, quirks: Vec<Quirks>) -> Self {
        Self { quirks, ..self }
    }

    /// The file's `dialect`, with its line. Only the host knows what the name means, or if it is one.
    pub fn dialect(&self) -> Option<(&str, usize)> {
        self.dialect.as_ref().map(|(name, line)| (name.as_str(), *line))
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

pub(super) fn overlap(one: &Range<u32>, other: &Range<u32>) -> bool {
    one.start < other.end && other.start < one.end
}

/// Addresses as a person would write them, with the last one included.
pub(super) fn show(addresses: &Range<u32>) -> String {
    format!("${:04x}-${:04x}", addresses.start, addresses.end - 1)
}
