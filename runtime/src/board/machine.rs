//! A machine: a checked description of a CPU, its memory and its devices.

use std::ops::Range;
use std::path::{Path, PathBuf};

use thiserror::Error;

use super::description::Description;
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
    ("rc2014-sio", include_str!("../../machines/rc2014-sio.toml")),
    ("neon816", include_str!("../../machines/neon816.toml")),
    ("collapseos-6502", include_str!("../../machines/collapseos-6502.toml")),
    ("camelforth", include_str!("../../machines/camelforth.toml")),
    ("dxforth", include_str!("../../machines/dxforth.toml")),
    ("taliforth", include_str!("../../machines/taliforth.toml")),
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
    pub(super) enter: u8,
    pub(super) exits: Exits,
    /// In order, and apart.
    pub(super) regions: Vec<Region>,
    /// Where the user's image goes.
    pub(super) image: Load,
    pub(super) loads: Vec<Load>,
    pub(super) devices: Vec<Placement>,
    pub(super) hints: Hints,
    /// The name that the file gives, and its line.
    pub(super) dialect: Option<(String, usize)>,
    pub(super) description: Description,
    pub(super) quirks: Vec<Quirks>,
}

/// What ends a run, besides a halt.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Exits {
    /// The operand of `WDM`.
    pub call: Option<u8>,
    pub at_break: bool,
    pub address: Option<u32>,
}

#[derive(Clone, Debug)]
pub(super) struct Region {
    pub kind: MemoryKind,
    pub addresses: Range<u32>,
}

#[derive(Clone, Debug)]
pub(super) struct Load {
    pub address: u32,
    pub content: Option<Content>,
    /// Whether a file that carries its own addresses is moved to this one all the same.
    pub is_relocated: bool,
    pub line: usize,
    /// How many files lie over the one that it is from. Those may load over it.
    pub layer: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Content {
    File(PathBuf),
    Bytes(Vec<u8>),
}

impl Machine {
    /// A CPU with RAM at every address.
    pub(super) fn bare(text: &str, model: &'static Model, line: usize) -> Self {
        Self {
            name: String::new(),
            text: text.into(),
            model,
            start: None,
            enter: b'\r',
            exits: Exits::default(),
            regions: vec![Region { kind: MemoryKind::Ram, addresses: 0..model.space.size() as u32 }],
            image: Load { address: 0, content: None, is_relocated: false, line, layer: 0 },
            loads: Vec::new(),
            devices: Vec::new(),
            hints: Hints::default(),
            dialect: None,
            description: Description::default(),
            quirks: Vec::new(),
        }
    }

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

    pub fn description(&self) -> &Description {
        &self.description
    }

    /// What the machine file alone says of its Forth's state.
    pub fn hints(&self) -> &Hints {
        &self.hints
    }

    /// The key that ends a line.
    pub fn enter(&self) -> u8 {
        self.enter
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The machine file and those that it extends, which is all that a snapshot needs to make the machine again.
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
        let is_in_rom = self.regions_from(address).first().is_some_and(|region| region.kind == MemoryKind::Rom);
        is_in_rom || self.exits.address == Some(address)
    }

    /// The region that holds an address, and all above it.
    pub(super) fn regions_from(&self, address: u32) -> &[Region] {
        let regions = &self.regions[self.regions.partition_point(|region| region.addresses.end <= address)..];
        if regions.first().is_some_and(|region| region.addresses.start <= address) { regions } else { &[] }
    }

    /// The addresses of each device that lies in memory rather than at ports.
    pub fn mapped_devices(&self) -> impl Iterator<Item = Range<u32>> {
        self.devices.iter().filter(|device| device.space == Space::Memory).map(|device| device.span.clone())
    }

    /// Whether there is any such device.
    pub fn maps_devices(&self) -> bool {
        self.mapped_devices().next().is_some()
    }
}
