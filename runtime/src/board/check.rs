//! Turns a machine file into a [`Machine`], or into an error that names the line at fault.

use std::ops::Range;
use std::path::Path;

use toml::Spanned;

use super::devices::Placement;
use super::file::{self, File, MemoryKind};
use super::hints::{Hints, Stack};
use super::machine::{Content, Load, Machine, MachineError, Region, overlap, show};
use crate::cpu::{Location, MODELS, Model, Reg};

/// The version of the machine file format.
const FORMAT: u32 = 1;

impl Machine {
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
            dialect: (file.forth.as_ref().and_then(|forth| forth.get_ref().dialect.as_ref()))
                .map(|name| (name.get_ref().clone(), check.line(name))),
            quirks: Vec::new(),
            hints: file.forth.map(|forth| check.hints(forth.get_ref())).transpose()?.unwrap_or_default(),
        })
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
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

    fn address(&self, address: &Spanned<u32>) -> Result<u32, MachineError> {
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

    fn hints(&self, forth: &file::Forth) -> Result<Hints, MachineError> {
        Ok(Hints {
            dialect: None,
            variables: forth.variables.as_ref().map_or(Ok(0), |variables| self.address(variables))?,
            ip: forth.ip.as_ref().map(|ip| self.ip(ip)).transpose()?,
            stack: forth.stack.as_ref().map(|stack| self.stack(stack)).transpose()?,
            return_stack: forth.return_stack.as_ref().map(|stack| self.stack(stack)).transpose()?,
            abort: forth.abort.as_ref().map(|abort| self.address(abort)).transpose()?,
            abort_ip: None,
        })
    }

    fn register<T>(&self, part: &Spanned<T>, name: &str) -> Result<Reg, MachineError> {
        let is_wide = |register| self.model.mask(register) == 0xffff;
        match self.model.register(name).filter(|&register| is_wide(register)) {
            Some(register) => Ok(register),
            None => {
                let wide = self.model.registers.iter().filter(|register| register.bits == 16);
                let names = wide.map(|register| register.name).collect::<Vec<_>>().join(", ");
                self.fail(part, format!("`{name}` is not a 16-bit register, expected one of: {names}"))
            }
        }
    }

    fn ip(&self, part: &Spanned<file::Ip>) -> Result<Location, MachineError> {
        match *part.get_ref() {
            file::Ip { register: Some(ref name), address: None, bytes: None } => {
                self.register(part, name).map(Location::Register)
            }
            file::Ip { register: None, address: Some(address), bytes: bytes @ (None | Some(2..=4)) } => {
                let bytes = bytes.unwrap_or(2);
                self.range(part, address, bytes).map(|_| Location::Memory { address, bytes })
            }
            _ => self.fail(part, "`ip` needs either a `register`, or an `address` with 2 to 4 `bytes`"),
        }
    }

    fn stack(&self, part: &Spanned<file::Stack>) -> Result<Stack, MachineError> {
        let &file::Stack { ref register, base, offset, cell, grows, ref top } = part.get_ref();
        let cell = cell.unwrap_or(2);
        if !(1..=4).contains(&cell) || top.is_some() && cell > 2 {
            return self.fail(part, "a `cell` has 1 to 4 bytes, and at most 2 if the `top` one is in a register");
        }
        if base.unwrap_or(0).max(offset) > 0xffff {
            return self.fail(part, "a stack's `base` and `offset` must be below $10000");
        }
        let top = top.as_ref().map(|name| self.register(part, name)).transpose()?;
        Ok(Stack { register: self.register(part, register)?, growth: grows, base, offset, cell, top })
    }
}
