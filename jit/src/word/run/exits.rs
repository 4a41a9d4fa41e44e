//! The part of a side exit that is known at compile time. Keeping it in a table keeps the generated code small.

use std::sync::atomic::{AtomicU32, Ordering};

use forthwith_runtime::cvm::{Cvm, Stack};

use crate::word::graph::anchors::Anchors;
use crate::word::graph::{Exit, Graph, Place, Position, Reason};
use crate::word::source::Entry;

pub struct ExitRecord {
    /// The unit that it belongs to.
    pub entry: Entry,
    pub reason: Reason,
    /// Return addresses, mostly. The exit's own code stores the cells that are not constant.
    constants: Box<[(Place, u16)]>,
    position: Position,
    ip: Option<u16>,
    pc: Option<u16>,
    /// Shared by all VMs, and only approximate.
    times_taken: AtomicU32,
}

impl ExitRecord {
    pub fn new(entry: Entry, exit: &Exit, graph: &Graph, anchors: &Anchors) -> Self {
        let constants = exit.pending.iter().filter_map(|&(place, value)| {
            let place = if let Place::Top(stack, at) = place { Place::Top(stack, anchors.resolve(at)) } else { place };
            Some((place, graph.number(value)?))
        });
        Self {
            entry,
            reason: exit.reason,
            constants: constants.collect(),
            position: anchors.resolve(exit.position),
            ip: graph.number(exit.ip),
            pc: exit.pc,
            times_taken: AtomicU32::new(0),
        }
    }

    /// Completes the guest's state, given the IP if it was not constant, and the stack pointers at the exit's anchor.
    pub fn restore(&self, cvm: &mut Cvm, ip: u16, sp: u16, rs: u16) {
        let pointer = |stack, position: Position| {
            (if stack == Stack::Parameter { sp } else { rs }).wrapping_add_signed(position.offset(stack))
        };
        for &(place, cell) in &self.constants {
            match place {
                Place::Top(stack, position) => cvm.set_stacked(pointer(stack, position), cell),
                Place::Flag(flag) => cvm.registers.flags[flag as usize] = cell,
                Place::Memory(..) => unreachable!("variables are stored at once"),
            }
        }
        let registers = &mut cvm.registers;
        (registers.pc, registers.ip) = (self.pc, self.ip.unwrap_or(ip));
        (registers.sp, registers.rs) =
            (pointer(Stack::Parameter, self.position), pointer(Stack::Return, self.position));
    }

    /// Returns how often it has been taken, with this time.
    pub fn count(&self) -> u32 {
        let times = self.times_taken.load(Ordering::Relaxed).saturating_add(1);
        self.times_taken.store(times, Ordering::Relaxed);
        times
    }

    pub fn reset_count(&self) {
        self.times_taken.store(0, Ordering::Relaxed);
    }
}
