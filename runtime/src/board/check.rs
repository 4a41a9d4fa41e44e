//! Turns a machine file into a [`Machine`], or into an error that names the line at fault.

use std::ops::Range;
use std::path::Path;

use toml::Spanned;

use super::description::{Code, Console, Description, Threading};
use super::devices::{Placement, Space};
use super::file::{self, File};
use super::hints::{Hints, Stack};
use super::layers::SEPARATOR;
use super::machine::{Content, Exits, Load, Machine, MachineError, Region};
use super::spans::{Spans, show};
use crate::cpu::{CpuKind, Location, MODELS, Model, Reg};

/// The version of the machine file format.
const FORMAT: u32 = 1;

/// Checks the parts of a file against its CPU.
pub(super) struct Check<'a> {
    text: &'a str,
    /// Where each line ends.
    line_ends: Vec<usize>,
    pub model: &'static Model,
}

impl<'a> Check<'a> {
    pub fn new(text: &'a str) -> Result<(Self, File), MachineError> {
        let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let check = Self { text, line_ends, model: &MODELS[0] };
        let file: File = toml::from_str(text).map_err(|error| MachineError {
            line: check.line_at(error.span().map_or(0, |span| span.start)),
            cause: error.message().trim_end().to_owned(),
        })?;
        if let Some(format) = file.format.as_ref().filter(|format| *format.get_ref() != FORMAT) {
            return check.fail(format, format!("format {format} is unknown; this release reads format {FORMAT}"));
        }
        Ok((check, file))
    }

    /// What the file says, over the machine that it extends.
    pub fn machine(mut self, file: File, base: Option<Machine>, folder: &Path) -> Result<Machine, MachineError> {
        self.model = self.cpu(&file, base.as_ref())?;
        let first_line = file.extends.as_ref().or(file.cpu.as_ref()).map_or(1, |part| self.line(part));
        let mut machine = match base {
            Some(base) => {
                Machine { text: format!("{}{SEPARATOR}{}", base.text, self.text), ..base.inherited_at(first_line) }
            }
            None => Machine::bare(self.text, self.model, first_line),
        };
        machine.name = file.name.clone().unwrap_or_else(|| "custom".into());
        machine.start = file.start.as_ref().map(|start| self.address(start)).transpose()?.or(machine.start);
        machine.enter = file.enter.unwrap_or(machine.enter);
        machine.exits = self.exits(&file, machine.exits)?;
        if !file.memory.is_empty() {
            machine.regions = self.regions(&file.memory)?;
        }
        if let Some(image) = &file.image {
            let &file::Image { address, ref file, relocate } = image.get_ref();
            let content = file.as_ref().map(|name| Content::File(folder.join(name)));
            machine.image = Load { address, content, is_relocated: relocate, line: self.line(image), layer: 0 };
        }
        for load in &file.load {
            machine.loads.push(self.load(load, folder)?);
        }
        machine.devices = self.devices(&file.device, machine.devices)?;
        if let Some(forth) = file.forth.map(Spanned::into_inner) {
            let dialect = forth.dialect.as_ref().map(|name| (name.get_ref().clone(), self.line(name)));
            machine.dialect = dialect.or(machine.dialect.filter(|_| forth.console.is_none()));
            machine.hints = self.hints(&forth, machine.hints)?;
            machine.description = self.description(forth, machine.description)?;
        }
        Ok(machine)
    }

    fn cpu(&self, file: &File, base: Option<&Machine>) -> Result<&'static Model, MachineError> {
        let inherited = base.map(|base| base.model);
        let Some(cpu) = &file.cpu else {
            return inherited.ok_or(MachineError { line: 1, cause: "missing field `cpu`".into() });
        };
        match (MODELS.iter().find(|model| model.name.eq_ignore_ascii_case(cpu.get_ref())), inherited) {
            (Some(model), Some(other)) if model.kind != other.kind => {
                self.fail(cpu, format!("the machine that this one extends has a {}", other.name))
            }
            (Some(model), _) => Ok(model),
            (None, _) => {
                let known: Vec<_> = MODELS.iter().map(|model| model.name).collect();
                self.fail(cpu, format!("unknown cpu `{cpu}`, expected one of: {}", known.join(", ")))
            }
        }
    }

    fn exits(&self, file: &File, base: Exits) -> Result<Exits, MachineError> {
        if let Some(key) = file.exit_at_brk.as_ref().filter(|_| self.model.kind != CpuKind::W65c816) {
            return self.fail(key, format!("the {} has no BRK", self.model.name));
        }
        Ok(Exits {
            call: file.exit_call.or(base.call),
            at_break: file.exit_at_brk.as_ref().map_or(base.at_break, |key| *key.get_ref()),
            address: file.exit_address.as_ref().map(|address| self.address(address)).transpose()?.or(base.address),
        })
    }

    fn line_at(&self, offset: usize) -> usize {
        1 + self.line_ends.partition_point(|&end| end < offset)
    }

    fn line<T>(&self, part: &Spanned<T>) -> usize {
        self.line_at(part.span().start)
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

    fn regions(&self, parts: &[Spanned<file::Memory>]) -> Result<Vec<Region>, MachineError> {
        let (mut regions, mut taken) = (Vec::new(), Spans::default());
        for part in parts {
            let addresses = self.range(part, part.get_ref().start, part.get_ref().size)?;
            if let Some((other, line)) = taken.overlapping(&addresses) {
                let (this, that) = (show(&addresses), show(&other));
                return self.fail(part, format!("the region {this} overlaps {that} of line {line}"));
            }
            taken.insert(addresses.clone(), self.line(part));
            regions.push(Region { kind: part.get_ref().kind, addresses });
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
        Ok(Load {
            address: address.unwrap_or(0),
            content: Some(content),
            is_relocated: false,
            line: self.line(part),
            layer: 0,
        })
    }

    /// A device takes the place of any inherited one that it overlaps.
    fn devices(
        &self,
        parts: &[Spanned<file::Device>],
        mut base: Vec<Placement>,
    ) -> Result<Vec<Placement>, MachineError> {
        let (mut devices, mut taken) = (Vec::new(), [Spans::default(), Spans::default()]);
        let space = |device: &Placement| usize::from(device.space == Space::Memory);
        for part in parts {
            let device = Placement::checked(part, self)?;
            if let Some((_, line)) = taken[space(&device)].overlapping(&device.span) {
                return self.fail(part, format!("the device at {} overlaps that of line {line}", show(&device.span)));
            }
            taken[space(&device)].insert(device.span.clone(), self.line(part));
            devices.push(device);
        }
        base.retain(|device| taken[space(device)].overlapping(&device.span).is_none());
        Ok([base, devices].concat())
    }

    fn hints(&self, forth: &file::Forth, base: Hints) -> Result<Hints, MachineError> {
        let stack = |stack: &Option<_>| stack.as_ref().map(|stack| self.stack(stack)).transpose();
        let abort = match forth.abort.as_ref().map(|part| (part, part.get_ref())) {
            Some((part, &Code::At(address))) => Some(self.range(part, address, 1)?.start),
            Some((_, Code::Named(_))) => None,
            None => base.abort,
        };
        Ok(Hints {
            variables: forth.variables.as_ref().map_or(Ok(base.variables), |variables| self.address(variables))?,
            ip: forth.ip.as_ref().map(|ip| self.ip(ip)).transpose()?.or(base.ip),
            stack: stack(&forth.stack)?.or(base.stack),
            return_stack: stack(&forth.return_stack)?.or(base.return_stack),
            abort,
            ..base
        })
    }

    fn description(&self, forth: file::Forth, base: Description) -> Result<Description, MachineError> {
        if let Some((part, flaw)) = forth.dictionary.as_ref().and_then(|part| Some((part, part.get_ref().flaw()?))) {
            return self.fail(part, flaw);
        }
        let dictionary = forth.dictionary.map(Spanned::into_inner).or(base.dictionary);
        let abort = match forth.abort.as_ref().map(|part| (part, part.get_ref())) {
            Some((part, Code::Named(_))) if dictionary.is_none() => {
                return self.fail(part, "`abort` can be a name only with a `[forth.dictionary]`");
            }
            Some((part, Code::Named(_)))
                if dictionary.as_ref().is_some_and(|it| it.threading == Threading::Indirect) =>
            {
                return self.fail(part, "with indirect threading, `abort` must be the address of machine code");
            }
            Some((_, Code::Named(name))) => Some(name.clone()),
            Some((_, Code::At(_))) => None,
            None => base.abort,
        };
        if let Some(part) =
            forth.bye.as_ref().filter(|it| matches!(it.get_ref(), Code::Named(_)) && dictionary.is_none())
        {
            return self.fail(part, "`bye` can be a name only with a `[forth.dictionary]`");
        }
        let console = match forth.console {
            Some(part) if forth.dialect.is_some() => return self.fail(&part, "a `dialect` has its console built in"),
            Some(part) if part.get_ref().line_length < 2 => return self.fail(&part, "the `line-length` is too short"),
            Some(part) => Some(Console { line: self.line(&part), ..part.into_inner() }),
            None => base.console.filter(|_| forth.dialect.is_none()),
        };
        if let Some(part) = forth.bye.as_ref().filter(|_| console.is_none()) {
            return self.fail(part, "`bye` is for a Forth that has a `[forth.console]`");
        }
        Ok(Description { console, dictionary, abort, bye: forth.bye.map(Spanned::into_inner).or(base.bye) })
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
        let &file::Stack { ref register, address, base, offset, cell, grows, ref top, parked } = part.get_ref();
        let cell = cell.unwrap_or(2);
        if !(1..=4).contains(&cell) || top.is_some() && cell > 2 {
            return self.fail(part, "a `cell` has 1 to 4 bytes, and at most 2 if the `top` one is in a register");
        }
        if base.unwrap_or(0).max(offset) > 0xffff {
            return self.fail(part, "a stack's `base` and `offset` must be below $10000");
        }
        let top = top.as_ref().map(|name| self.register(part, name)).transpose()?;
        let pointer = match (register, address) {
            (Some(name), None) => Location::Register(self.register(part, name)?),
            (None, Some(address)) => Location::Memory { address: self.range(part, address, 2)?.start, bytes: 2 },
            _ => return self.fail(part, "a stack needs either the `register` or the `address` of its pointer"),
        };
        Ok(Stack { pointer, growth: grows, base, offset, cell, top, parked })
    }
}
