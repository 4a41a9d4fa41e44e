//! The chips that a machine file can put on a board.

mod acia;
mod host_calls;
mod plain;
mod sd_card;
mod via_fifo;
mod w65c265_uart;

use std::ops::Range;

use serde::Deserialize;
use toml::Spanned;

use super::check::Check;
use super::file;
use super::host::Host;
use super::machine::MachineError;
use crate::InvalidRegisters;

/// A chip. Its registers count from 0, whether they are ports or lie in memory.
pub(super) trait Device: Send {
    fn read(&mut self, _register: u32, _host: &mut Host) -> u8 {
        0
    }

    fn write(&mut self, _register: u32, _byte: u8, _host: &mut Host) {}

    /// Whether a waiting key makes it raise its interrupt line.
    fn interrupts_on_key(&self) -> bool {
        false
    }

    /// Its state for a snapshot, in a form that stays readable in later releases.
    fn save(&self) -> Vec<u8> {
        Vec::new()
    }

    /// Whether a driver sets all of that state before each use.
    fn has_only_scratch(&self) -> bool {
        false
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        if saved.is_empty() { Ok(()) } else { Err(InvalidRegisters) }
    }
}

/// The `kind` of a device in a machine file.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    Console,
    ConsoleStatus,
    ExitStatus,
    Blocks,
    Acia,
    SpiSdCard,
    ViaFifo,
    W65c265Uart,
    HostCalls,
}

impl Kind {
    fn registers(self) -> u32 {
        match self {
            Self::Console | Self::ConsoleStatus | Self::ExitStatus | Self::Blocks => 1,
            Self::Acia | Self::SpiSdCard => 2,
            Self::HostCalls => host_calls::REGISTERS,
            Self::ViaFifo => via_fifo::REGISTERS,
            Self::W65c265Uart => w65c265_uart::REGISTERS,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Space {
    Ports,
    Memory,
}

/// A device as a machine describes it.
#[derive(Clone, Debug)]
pub(super) struct Placement {
    kind: Kind,
    pub space: Space,
    pub span: Range<u32>,
    exit_byte: Option<u8>,
    /// The byte that it puts on the bus when it interrupts, if its line is connected.
    pub interrupt: Option<u8>,
}

impl Placement {
    pub fn checked(part: &Spanned<file::Device>, check: &Check) -> Result<Self, MachineError> {
        let &file::Device { kind, port, address, ref exit_byte, ref interrupt } = part.get_ref();
        let (space, span) = match (port.map(u32::from), address) {
            (Some(_), None) if !check.model.has_ports => {
                return check
                    .fail(part, format!("the {} has no ports, so a device needs an `address`", check.model.name));
            }
            (Some(port), None) if port + kind.registers() <= 0x100 => (Space::Ports, port..port + kind.registers()),
            (Some(_), None) => return check.fail(part, "the device's registers go past port $ff"),
            (None, Some(address)) => (Space::Memory, check.range(part, address, kind.registers())?),
            _ => return check.fail(part, "a device needs either a `port` or an `address`"),
        };
        let only_for = |option: &Option<Spanned<u8>>, owner, cause: &str| match option {
            Some(option) if kind != owner => check.fail(option, cause),
            _ => Ok(option.as_ref().map(|option| *option.get_ref())),
        };
        let exit_byte = only_for(exit_byte, Kind::Console, "only a `console` can have an `exit-byte`")?;
        let interrupt = only_for(interrupt, Kind::Acia, "only an `acia` can have an `interrupt`")?;
        Ok(Self { kind, space, span, exit_byte, interrupt })
    }

    /// The device as it is at power-on.
    pub fn build(&self) -> Box<dyn Device> {
        match self.kind {
            Kind::Console => Box::new(plain::Console { exit_byte: self.exit_byte }),
            Kind::ConsoleStatus => Box::new(plain::ConsoleStatus),
            Kind::ExitStatus => Box::new(plain::ExitStatus),
            Kind::Blocks => Box::new(plain::Blocks),
            Kind::Acia => Box::new(acia::Acia::default()),
            Kind::SpiSdCard => Box::new(sd_card::SpiSdCard::default()),
            Kind::HostCalls => Box::new(host_calls::HostCalls::default()),
            Kind::ViaFifo => Box::new(via_fifo::ViaFifo::default()),
            Kind::W65c265Uart => Box::new(w65c265_uart::Uart::default()),
        }
    }
}
