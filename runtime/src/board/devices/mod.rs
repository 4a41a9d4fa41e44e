//! The chips that a machine file can put on a board.

mod acia;
mod collapseos_vm;
mod cpm;
mod host_calls;
mod milliseconds;
mod plain;
mod sd_card;
mod sio;
mod uart;
mod via_fifo;
mod w65c265_uart;

use std::ops::Range;

use serde::Deserialize;
use toml::Spanned;

pub(super) use self::sio::Register as SioRegister;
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

    /// What is on the data bus if it raises its interrupt line. That is `wired`, unless the chip drives the bus itself.
    fn interrupt(&self, _key_waits: bool, _wired: u8) -> Option<u8> {
        None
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
    Uart,
    Sio,
    Milliseconds,
    CollapseosVm,
    CpmBdos,
}

/// A kind of device, with the keys that only it has.
#[derive(Clone, Copy, Debug)]
enum Chip {
    Console(plain::Console),
    ConsoleStatus,
    ExitStatus,
    Blocks,
    Acia,
    SpiSdCard,
    ViaFifo,
    W65c265Uart,
    HostCalls,
    Uart(uart::Uart),
    Sio([SioRegister; 4]),
    Milliseconds { bytes: u8 },
    CollapseosVm,
    CpmBdos { work_area: u16 },
}

impl Chip {
    fn checked(part: &Spanned<file::Device>, check: &Check) -> Result<Self, MachineError> {
        fn span<T>(key: &Option<Spanned<T>>) -> Option<Spanned<()>> {
            key.as_ref().map(|key| Spanned::new(key.span(), ()))
        }
        fn value<T: Copy>(key: &Option<Spanned<T>>) -> Option<T> {
            key.as_ref().map(|key| *key.get_ref())
        }
        let keys = part.get_ref();
        let owners = [
            (span(&keys.exit_byte), Kind::Console, "only a `console` can have an `exit-byte`"),
            (span(&keys.interrupt), Kind::Acia, "only an `acia` can have an `interrupt`"),
            (span(&keys.data).or(span(&keys.status)), Kind::Uart, "only a `uart` can have `data` and `status`"),
            (span(&keys.idle).or(span(&keys.received)), Kind::Uart, "only a `uart` can have `idle` and `received`"),
            (span(&keys.registers), Kind::Sio, "only a `sio` can have `registers`"),
            (span(&keys.bytes), Kind::Milliseconds, "only `milliseconds` can have `bytes`"),
            (span(&keys.work_area), Kind::CpmBdos, "only a `cpm-bdos` can have a `work-area`"),
        ];
        if let Some((Some(key), _, cause)) = owners.iter().find(|(key, owner, _)| key.is_some() && *owner != keys.kind)
        {
            return check.fail(key, *cause);
        }
        Ok(match keys.kind {
            Kind::Console => Self::Console(plain::Console { exit_byte: value(&keys.exit_byte) }),
            Kind::ConsoleStatus => Self::ConsoleStatus,
            Kind::ExitStatus => Self::ExitStatus,
            Kind::Blocks => Self::Blocks,
            Kind::Acia => Self::Acia,
            Kind::SpiSdCard => Self::SpiSdCard,
            Kind::HostCalls => Self::HostCalls,
            Kind::ViaFifo => Self::ViaFifo,
            Kind::W65c265Uart => Self::W65c265Uart,
            Kind::Uart => match [&keys.data, &keys.status, &keys.received].map(value) {
                [Some(data), Some(status), Some(received @ 1..)] if data != status => {
                    Self::Uart(uart::Uart { data, status, idle: value(&keys.idle).unwrap_or(0), received })
                }
                _ => {
                    return check
                        .fail(part, "a `uart` needs two offsets, `data` and `status`, and its `received` bits");
                }
            },
            Kind::Sio => match value(&keys.registers).unwrap_or(SioRegister::ALL) {
                order if SioRegister::ALL.iter().all(|register| order.contains(register)) => Self::Sio(order),
                _ => return check.fail(part, "a `sio` has each of its four `registers` once"),
            },
            Kind::Milliseconds => match value(&keys.bytes).unwrap_or(2) {
                bytes @ 1..=4 => Self::Milliseconds { bytes },
                _ => return check.fail(part, "a counter has 1 to 4 `bytes`"),
            },
            Kind::CollapseosVm => Self::CollapseosVm,
            Kind::CpmBdos => match value(&keys.work_area).filter(|_| keys.port.is_some()) {
                Some(work_area) => Self::CpmBdos { work_area },
                None => return check.fail(part, "a `cpm-bdos` needs a `port` and a `work-area`"),
            },
        })
    }

    fn registers(self) -> u32 {
        match self {
            Self::Console(_) | Self::ConsoleStatus | Self::ExitStatus | Self::Blocks => 1,
            Self::Acia | Self::SpiSdCard => 2,
            Self::HostCalls => host_calls::REGISTERS,
            Self::ViaFifo => via_fifo::REGISTERS,
            Self::W65c265Uart => w65c265_uart::REGISTERS,
            Self::Uart(uart) => u32::from(uart.data.max(uart.status)) + 1,
            Self::Sio(order) => order.len() as u32,
            Self::Milliseconds { bytes } => bytes.into(),
            Self::CollapseosVm => collapseos_vm::REGISTERS,
            Self::CpmBdos { .. } => cpm::REGISTERS,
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
    chip: Chip,
    pub space: Space,
    pub span: Range<u32>,
    /// The byte that it puts on the bus when it interrupts, if its line is connected.
    pub interrupt: Option<u8>,
}

impl Placement {
    pub fn checked(part: &Spanned<file::Device>, check: &Check) -> Result<Self, MachineError> {
        let (chip, &file::Device { kind, port, address, ref interrupt, .. }) =
            (Chip::checked(part, check)?, part.get_ref());
        let (space, span) = match (port.map(u32::from), address) {
            (Some(_), None) if !check.model.has_ports => {
                return check
                    .fail(part, format!("the {} has no ports, so a device needs an `address`", check.model.name));
            }
            (Some(port), None) if port + chip.registers() <= 0x100 => (Space::Ports, port..port + chip.registers()),
            (Some(_), None) => return check.fail(part, "the device's registers go past port $ff"),
            (None, Some(address)) => (Space::Memory, check.range(part, address, chip.registers())?),
            _ => return check.fail(part, "a device needs either a `port` or an `address`"),
        };
        // The SIO keeps its line low until it is programmed, and has its own vector.
        let interrupt = interrupt.as_ref().map(|byte| *byte.get_ref()).or((kind == Kind::Sio).then_some(0));
        Ok(Self { chip, space, span, interrupt })
    }

    /// The device as it is at power-on.
    pub fn build(&self) -> Box<dyn Device> {
        match self.chip {
            Chip::Console(console) => Box::new(console),
            Chip::ConsoleStatus => Box::new(plain::ConsoleStatus),
            Chip::ExitStatus => Box::new(plain::ExitStatus),
            Chip::Blocks => Box::new(plain::Blocks),
            Chip::Acia => Box::new(acia::Acia::default()),
            Chip::SpiSdCard => Box::new(sd_card::SpiSdCard::default()),
            Chip::HostCalls => Box::new(host_calls::HostCalls::default()),
            Chip::ViaFifo => Box::new(via_fifo::ViaFifo::default()),
            Chip::W65c265Uart => Box::new(w65c265_uart::Uart::default()),
            Chip::Uart(uart) => Box::new(uart),
            Chip::Sio(order) => Box::new(sio::Sio::new(order)),
            Chip::Milliseconds { .. } => Box::new(milliseconds::Counter::default()),
            Chip::CollapseosVm => Box::new(collapseos_vm::Registers::default()),
            Chip::CpmBdos { work_area } => Box::new(cpm::Bdos::new(work_area)),
        }
    }
}
