//! Connects a CPU's bus to the devices of its board.

use super::Machine;
use super::devices::{Device, Placement, Space};
use super::host::{Events, Host};
use super::machine::Exits;
use crate::cpu::{Bus, Trap};
use crate::devices::{Devices, HostDevice};
use crate::{Arena, Stop};

/// Answers for the ports that a board has no device on. Without one, they read 0 and ignore writes.
pub trait Ports: Send {
    /// `port` is the whole address bus, of which devices see the low byte.
    fn input(&mut self, port: u16) -> u8;
    fn output(&mut self, port: u16, byte: u8);
}

impl Ports for Box<dyn HostDevice> {
    fn input(&mut self, port: u16) -> u8 {
        self.read(port as u8)
    }

    fn output(&mut self, port: u16, byte: u8) {
        self.write(port as u8, byte);
    }
}

pub(super) struct Wiring {
    pub chips: Vec<(Placement, Box<dyn Device>)>,
    pub devices: Devices,
    pub other_ports: Option<Box<dyn Ports>>,
    pub events: Events,
    pub exit_status: u8,
    exits: Exits,
}

impl Wiring {
    pub fn new(machine: &Machine) -> Self {
        Self {
            chips: machine.devices.iter().map(|placement| (placement.clone(), placement.build())).collect(),
            devices: Devices::default(),
            other_ports: None,
            events: Events::default(),
            exit_status: 0,
            exits: machine.exits,
        }
    }

    /// The bus byte of the first device that interrupts, with or without a key waiting.
    #[inline]
    pub fn interrupt(&self, key_waits: bool) -> Option<u8> {
        self.chips.iter().find_map(|(placement, chip)| chip.interrupt(key_waits, placement.interrupt?))
    }

    /// `None` if no device is there.
    fn access<T>(
        &mut self,
        arena: &mut Arena,
        (space, address): (Space, u32),
        action: impl FnOnce(&mut dyn Device, u32, &mut Host) -> T,
    ) -> Option<T> {
        let Self { chips, devices, events, exit_status, .. } = self;
        let (placement, chip) = chips.iter_mut().find(|(at, _)| at.space == space && at.span.contains(&address))?;
        let mut host = Host { devices, arena, events, exit_status, can_retry: space == Space::Ports };
        Some(action(chip.as_mut(), address - placement.span.start, &mut host))
    }

    fn other_ports(&mut self, port: u16) -> Option<&mut dyn Ports> {
        let ports: &mut dyn Ports = match self.devices.attached_to(port as u8) {
            Some(device) => device,
            None => self.other_ports.as_deref_mut()?,
        };
        self.events.progressed = true;
        Some(ports)
    }
}

fn port_address(port: u16) -> (Space, u32) {
    (Space::Ports, u32::from(port & 0xff))
}

impl Bus for Wiring {
    fn read(&mut self, arena: &mut Arena, address: u32) -> u8 {
        self.access(arena, (Space::Memory, address), |chip, register, host| chip.read(register, host)).unwrap_or(0)
    }

    fn write(&mut self, arena: &mut Arena, address: u32, byte: u8) {
        self.access(arena, (Space::Memory, address), |chip, register, host| chip.write(register, byte, host));
    }

    fn input(&mut self, arena: &mut Arena, port: u16) -> Option<u8> {
        let byte = self.access(arena, port_address(port), |chip, register, host| chip.read(register, host));
        let byte = byte.or_else(|| self.other_ports(port).map(|ports| ports.input(port)));
        let byte = byte.unwrap_or_else(|| self.devices.read_unmapped(port as u8));
        (!self.events.retries).then_some(byte)
    }

    fn output(&mut self, arena: &mut Arena, port: u16, byte: u8) -> Option<()> {
        if self.access(arena, port_address(port), |chip, register, host| chip.write(register, byte, host)).is_none()
            && let Some(ports) = self.other_ports(port)
        {
            ports.output(port, byte);
        }
        (!self.events.retries).then_some(())
    }

    fn trap(&mut self, trap: Trap) {
        match trap {
            Trap::Wait => self.events.slept = true,
            Trap::Host(call) if self.exits.call != Some(call) => {}
            Trap::Break if !self.exits.at_break => {}
            Trap::Break => (self.events.stop, self.events.broke) = (Some(Stop::Halted), true),
            Trap::Host(_) | Trap::Stop => self.events.stop = Some(Stop::Halted),
        }
    }
}
