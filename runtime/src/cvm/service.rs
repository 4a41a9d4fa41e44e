//! The instructions that work on many bytes or on a device. Both tiers run them here.

use std::ops::Range;

use super::Layout;
use super::index::Index;
use crate::devices::Devices;
use crate::stack_machine::steps_for_bytes;
use crate::{Arena, Stop, Watch};

/// A name's length has seven bits.
const LONGEST_NAME: usize = 127;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Service {
    /// `address count byte`
    Fill,
    /// `from to count`, a byte at a time from the lowest.
    Move,
    /// The same from the highest.
    MoveDown,
    /// `a b count`, giving 1 if they are equal.
    Compare,
    /// `address length`, giving the word or 0.
    Find,
    /// `port`, giving a byte.
    PortIn,
    /// `byte port`
    PortOut,
}

impl Service {
    pub const ALL: [Self; 7] =
        [Self::Fill, Self::Move, Self::MoveDown, Self::Compare, Self::Find, Self::PortIn, Self::PortOut];

    /// The steps that it takes besides that of its instruction.
    #[inline]
    pub(super) fn extra_steps(self, [_, b, c]: [u16; 3]) -> i64 {
        match self {
            Self::Fill => steps_for_bytes(b.into()),
            Self::Move | Self::MoveDown | Self::Compare => steps_for_bytes(c.into()),
            Self::Find | Self::PortIn | Self::PortOut => 0,
        }
    }
}

/// What the services use, besides memory.
pub(super) struct Services {
    pub devices: Devices,
    pub index: Index,
    pub layout: Layout,
}

impl Services {
    pub fn perform(&mut self, arena: &mut Arena, service: Service, arguments: [u16; 3]) -> Result<u16, Stop> {
        let [a, b, c] = arguments;
        arena.take_steps(service.extra_steps(arguments));
        if let Some(result) = self.perform_on_plain_memory(arena, service, arguments) {
            return Ok(result);
        }
        let at = |start: u16, offset: u16| usize::from(start.wrapping_add(offset));
        let mut copy = |offset| arena.write(at(b, offset) as u32, arena.bytes()[at(a, offset)]);
        match service {
            Service::Move => (0..c).for_each(&mut copy),
            Service::MoveDown => (0..c).rev().for_each(&mut copy),
            Service::Fill => (0..b).for_each(|offset| arena.write(at(a, offset) as u32, c as u8)),
            Service::Compare => {
                return Ok((0..c).all(|offset| arena.bytes()[at(a, offset)] == arena.bytes()[at(b, offset)]).into());
            }
            Service::Find => return Ok(self.find(arena, a, b)?.0),
            Service::PortIn => return self.devices.read_port(a as u8).map(u16::from),
            Service::PortOut => self.devices.write_port(b as u8, a as u8, arena)?,
        }
        Ok(0)
    }

    /// Performs a service unless it would stop the guest, touch the stacks or change a byte that something relies on.
    /// Otherwise it has no effect.
    #[inline(always)]
    pub fn perform_on_plain_memory(&mut self, arena: &mut Arena, service: Service, arguments: [u16; 3]) -> Option<u16> {
        let [a, b, c] = arguments;
        match service {
            Service::Fill => {
                let to = self.writable(arena, a, b)?;
                arena.split().0[to].fill(c as u8);
            }
            Service::Move | Service::MoveDown => {
                let from = self.readable(a, c)?;
                let is_harmless = |to: &Range<usize>| arena.is_harmless_copy(from.clone(), to.clone());
                let to = self.writable(arena, b, c).or_else(|| self.readable(b, c).filter(is_harmless))?;
                copy_bytewise(arena.split().0, from, to.start, service == Service::MoveDown);
            }
            Service::Compare => {
                let (left, right) = (self.readable(a, c)?, self.readable(b, c)?);
                return Some((arena.bytes()[left] == arena.bytes()[right]).into());
            }
            Service::Find => {
                self.readable(a, b)?;
                let (word, avoided_stacks) = self.find(arena, a, b).ok()?;
                // Compiled code must leave if the index has contested a claim, or nothing would act on that.
                return (avoided_stacks && !arena.has_changes()).then_some(word);
            }
            Service::PortIn => return self.devices.read_port(a as u8).ok().map(u16::from),
            Service::PortOut if Devices::port_reaches_memory(b as u8) => return None,
            Service::PortOut => self.devices.write_port(b as u8, a as u8, arena).ok()?,
        }
        Some(0)
    }

    #[inline]
    fn readable(&self, start: u16, count: u16) -> Option<Range<usize>> {
        let range = usize::from(start)..usize::from(start) + usize::from(count);
        (range.end <= self.layout.return_base.into()).then_some(range)
    }

    #[inline]
    fn writable(&self, arena: &Arena, start: u16, count: u16) -> Option<Range<usize>> {
        self.readable(start, count)
            .filter(|range| !arena.watches(range.start as u32..range.end as u32).intersects(Watch::RELIED_ON))
    }

    fn find(&mut self, arena: &mut Arena, address: u16, length: u16) -> Result<(u16, bool), Stop> {
        let mut buffer = [0; LONGEST_NAME];
        let Some(name) = buffer.get_mut(..length.into()) else { return Ok((0, true)) };
        arena.read_all(address.into(), name);
        let current = usize::from(self.layout.current());
        let head = u16::from_le_bytes([arena.bytes()[current], arena.bytes()[current + 1]]);
        self.index.find(arena, head, name).map_err(Stop::Fault)
    }
}

/// A copy that runs into its own source repeats what it has copied, which programs rely on to spread a pattern.
#[inline]
fn copy_bytewise(memory: &mut [u8], from: Range<usize>, to: usize, downward: bool) {
    let overtakes_source = if downward { (to..to + from.len()).contains(&from.start) } else { from.contains(&to) };
    let mut copy = |offset| memory[to + offset] = memory[from.start + offset];
    match (overtakes_source, downward) {
        (true, false) => (0..from.len()).for_each(&mut copy),
        (true, true) => (0..from.len()).rev().for_each(&mut copy),
        (false, _) => memory.copy_within(from, to),
    }
}
