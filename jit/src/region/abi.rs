//! How compiled regions are called, how they reach one another, and what they say when they return.
//!
//! A region is a function of the arena's base and of a [`RegionEntry`]. All else that it needs is in a [`Frame`], in
//! the arena's scratch bytes.
#![allow(unsafe_code)]

use std::sync::OnceLock;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::{InstBuilder, Signature, types};
use cranelift_codegen::isa::CallConv;
use forthwith_runtime::Arena;
use forthwith_runtime::cpu::{Model, Reg, Registers};

use super::deopt::MOST_INPUTS;
use super::place::Place;
use super::trace::{NodeId, RoutineId};
use crate::code::backend::{Backend, HostCode, POINTER};
use crate::code::failure::CompileError;
use crate::code::unit::Unit;
use crate::stats::ExitKind;

#[repr(C)]
pub struct Frame {
    /// The register file. The program counter and the mode follow from the [`Outcome`].
    pub registers: [u32; Registers::SLOTS],
    /// The key of a place that the table has no link for.
    pub missed: [u32; 3],
    /// Less one for each guest instruction. A region leaves soon after it turns negative.
    pub fuel: i32,
    /// The entry of the region that ran last.
    pub entry: RegionEntry,
    pub table: *const Link,
    /// What is kept of an offset into the table.
    pub table_mask: u32,
    /// The [`LazyRegisters`](super::deopt::LazyRegisters) for the registers that are out of date, in that region. The
    /// first is empty.
    pub lazy: u32,
    pub inputs: [u32; MOST_INPUTS],
}

const _: () = assert!(size_of::<Frame>() <= Arena::SCRATCH_SIZE);

/// An entry of one of a VM's regions: its routine in the high half, and a fragment in the low.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct RegionEntry(u32);

impl RegionEntry {
    pub const FRAGMENT: u32 = 0xffff;

    pub fn new(routine: RoutineId, fragment: u16) -> Self {
        Self(u32::from(routine.0) << 16 | u32::from(fragment))
    }

    pub fn routine(self) -> RoutineId {
        RoutineId((self.0 >> 16) as u16)
    }
}

/// A slot of the table through which one region jumps to the next.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Link {
    pub key: [u32; 3],
    pub entry: RegionEntry,
    pub code: usize,
}

impl Link {
    /// The search for a place starts at its [hash](Place::scramble) shifted right by this, and ends at an empty slot.
    pub const HASH_SHIFT: u32 = 16;

    /// No place has this key.
    const EMPTY: Link = Link { key: [u32::MAX; 3], entry: RegionEntry(0), code: 0 };
}

/// Why compiled code returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It has no code for what comes at this node, or a guard of the fragment that starts here failed.
    SideExit(NodeId, ExitKind),
    /// The instruction at this node is for the interpreter.
    Step(NodeId),
    /// The fuel ran out at this loop.
    Paused(NodeId),
    /// The table has no link for the place in the frame, or the fuel ran out on the way there.
    Unlinked,
}

impl Outcome {
    /// The number that generated code returns.
    pub fn code(self) -> u32 {
        match self {
            Self::SideExit(node, kind) => node.0 << 6 | (kind as u32) << 2,
            Self::Step(node) => node.0 << 6 | 1,
            Self::Paused(node) => node.0 << 6 | 2,
            Self::Unlinked => 3,
        }
    }

    fn decode(code: u32) -> Self {
        match (code & 3, NodeId(code >> 6)) {
            (0, node) => Self::SideExit(node, ExitKind::ALL[(code >> 2 & 0xf) as usize]),
            (1, node) => Self::Step(node),
            (2, node) => Self::Paused(node),
            _ => Self::Unlinked,
        }
    }
}

/// Regions jump to one another by tail calls, whose convention Rust cannot call. This function can.
static TRAMPOLINE: OnceLock<HostCode> = OnceLock::new();

/// The signature of a region. The trampoline is ready once this has returned.
pub fn prepare(backend: &mut Backend) -> Result<Signature, CompileError> {
    let region = Signature { call_conv: CallConv::Tail, ..backend.c_signature(&[POINTER, types::I32], &[types::I32]) };
    if TRAMPOLINE.get().is_none() {
        let types = [POINTER, types::I32, POINTER];
        let code = backend.compile(backend.c_signature(&types, &[types::I32]), false, None, |function, _| {
            let (block, signature) = (function.dfg.make_block(), function.import_signature(region.clone()));
            let [base, entry, code] = types.map(|each| function.dfg.append_block_param(block, each));
            function.layout.append_block(block);
            let mut cursor = FuncCursor::new(function).at_bottom(block);
            let call = cursor.ins().call_indirect(signature, code, &[base, entry]);
            let outcome = cursor.func.dfg.first_result(call);
            cursor.ins().return_(&[outcome]);
        })?;
        TRAMPOLINE.get_or_init(|| code);
    }
    Ok(region)
}

/// One VM's table of links. A unit must be taken out of it before it is dropped.
pub struct Links {
    /// Empty until the first call.
    table: Vec<Link>,
    count: usize,
    masks: [u32; Registers::SLOTS],
}

impl Links {
    const FEWEST_SLOTS: usize = 64;
    /// Searches are short while most slots are empty.
    const SLOTS_PER_LINK: usize = 4;

    pub fn new(model: &Model) -> Self {
        Self { table: Vec::new(), count: 0, masks: std::array::from_fn(|slot| model.mask(Reg(slot as u8))) }
    }

    pub fn retain(&mut self, keep: impl Fn(RoutineId) -> bool) {
        self.rebuild(self.table.len(), keep);
    }

    pub fn insert(&mut self, place: Place, entry: RegionEntry, unit: &Unit) {
        if self.count * Self::SLOTS_PER_LINK >= self.table.len() {
            self.rebuild(Self::FEWEST_SLOTS.max(2 * self.table.len()), |_| true);
        }
        self.put(Link { key: place.key(), entry, code: unit.code.address() });
    }

    fn rebuild(&mut self, slots: usize, keep: impl Fn(RoutineId) -> bool) {
        let old = std::mem::replace(&mut self.table, vec![Link::EMPTY; slots]);
        self.count = 0;
        old.into_iter().filter(|link| link.code != 0 && keep(link.entry.routine())).for_each(|link| self.put(link));
    }

    fn put(&mut self, link: Link) {
        let (first, mask) = ((Place::from_key(link.key).scramble() >> Link::HASH_SHIFT) as usize, self.table.len() - 1);
        let mut slots = (first..).map(|slot| slot & mask);
        let slot = slots.find(|&slot| self.table[slot].code == 0 || self.table[slot].key == link.key);
        let slot = &mut self.table[slot.expect("the search is endless")];
        self.count += usize::from(slot.code == 0);
        *slot = link;
    }

    /// Runs a region that was compiled for the arena's machine.
    #[inline(always)]
    pub fn call<'a>(
        &mut self,
        arena: &'a mut Arena,
        registers: &Registers,
        unit: &Unit,
        entry: RegionEntry,
        fuel: i32,
    ) -> (&'a Frame, Outcome) {
        if self.table.is_empty() {
            self.rebuild(Self::FEWEST_SLOTS, |_| true);
        }
        let base = arena.base();
        let frame = base.wrapping_offset(Arena::SCRATCH_OFFSET as isize).cast::<Frame>();
        let trampoline = std::ptr::with_exposed_provenance::<u8>(TRAMPOLINE.get().expect("a region exists").address());
        // SAFETY: the scratch bytes are aligned and large enough, any bytes are a valid frame, and they are ours while
        // the arena is borrowed.
        let start = unsafe { &mut *frame };
        // Generated code leaves out masks that a register's width makes needless.
        start.registers = std::array::from_fn(|slot| registers.file[slot] & self.masks[slot]);
        (start.fuel, start.table, start.lazy) = (fuel, self.table.as_ptr(), 0);
        start.table_mask = ((self.table.len() - 1) * size_of::<Link>()) as u32;
        // SAFETY: the trampoline has this signature. `unit` and the units in the table are alive, and they reach only
        // the frame, the table, and masked addresses in the arena and its padding. `start` is not used again.
        unsafe {
            let trampoline: extern "C" fn(*mut u8, RegionEntry, usize) -> u32 = std::mem::transmute(trampoline);
            let code = trampoline(base, entry, unit.code.address());
            (&*frame, Outcome::decode(code))
        }
    }
}
