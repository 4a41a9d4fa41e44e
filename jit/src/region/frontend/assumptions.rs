//! Which guest bytes may be built into code, and which were.

use std::ops::Range;

use forthwith_runtime::{Arena, Watch};
use rustc_hash::FxHashMap;

use super::memory::NEEDS_CARE;
use crate::region::trace::{AddressRange, TraceGraph};
use crate::tiering::{Stability, Volatility};

/// Longer than any instruction.
const CODE_BYTES: u32 = 4;
/// How far from its pointer a stack is usually read.
const STACK_REACH: u32 = 16;
/// Every stack lies below this address.
const STACK_SPACE: u32 = 1 << 16;
/// Memory is copied in lines, with one bit of a [`ByteSet`] for each byte.
const LINE: u32 = ByteSet::BITS;

type ByteSet = u64;

/// What a byte is needed for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Opcode,
    Data,
}

/// The compiler's copy of the bytes that it may assume.
pub struct Assumptions {
    lines: FxHashMap<u32, Line>,
    /// The watch map, as far as stacks can lie.
    watches: Vec<u8>,
    /// What the code stores anywhere in, without a check.
    claimed: Vec<Range<u32>>,
}

struct Line {
    bytes: [u8; LINE as usize],
    /// What may be assumed, by its [`Use`].
    opcodes: ByteSet,
    data: ByteSet,
    assumed: ByteSet,
    code: ByteSet,
}

/// The bytes of a line that a graph runs or reads, and those that it stores to.
#[derive(Default)]
struct Wanted {
    read: ByteSet,
    code: ByteSet,
    stored: ByteSet,
}

impl Assumptions {
    /// Copies the graph's code, and whatever it read from a fixed address.
    pub fn gather(graph: &TraceGraph, arena: &Arena, volatility: &Volatility) -> Self {
        let mut wanted = FxHashMap::<u32, Wanted>::default();
        for (id, node) in graph.nodes() {
            let pc = node.place.pc;
            let code = ((1 << CODE_BYTES) - 1u128) << (pc % LINE);
            wanted.entry(pc / LINE).or_default().code |= code as ByteSet;
            if code >> LINE != 0 {
                let next = pc & !0xffff | (pc + LINE) & 0xffff;
                wanted.entry(next / LINE).or_default().code |= (code >> LINE) as ByteSet;
            }
            // A cell that has lain still on a stack is no constant.
            let tops = node.stacks.values();
            let is_stacked =
                |address: u32| tops.iter().flatten().any(|&top| address.abs_diff(top.into()) < STACK_REACH);
            for (access, range) in graph.ranges(id).iter().enumerate() {
                for address in [range.low, range.high].into_iter().take(1 + usize::from(range.low != range.high)) {
                    if !is_stacked(address) {
                        let line = wanted.entry(address / LINE).or_default();
                        *if node.is_store(access) { &mut line.stored } else { &mut line.read } |= bit(address);
                    }
                }
            }
        }
        wanted.retain(|_, wanted| wanted.read | wanted.code != 0);
        let lines = wanted.into_iter().map(|(line, wanted)| (line, Line::copy(line * LINE, wanted, arena, volatility)));
        Self {
            lines: lines.collect(),
            watches: arena.watch_map()[..STACK_SPACE as usize].to_vec(),
            claimed: Vec::new(),
        }
    }

    /// The byte, if it may be assumed.
    pub fn peek(&self, address: u32, purpose: Use) -> Option<u8> {
        self.lines.get(&(address / LINE))?.peek(address, purpose)
    }

    pub fn assume(&mut self, address: u32, purpose: Use) -> Option<u8> {
        let line = self.lines.get_mut(&(address / LINE))?;
        line.peek(address, purpose).inspect(|_| line.assumed |= bit(address))
    }

    pub fn is_assumed(&self, address: u32) -> bool {
        self.lines.get(&(address / LINE)).is_some_and(|line| line.assumed & bit(address) != 0)
    }

    /// Claims a range for stores without a check, with as much of a wider one as is free. Nothing in it can be
    /// assumed from now on.
    pub fn claim(&mut self, AddressRange { low, high }: AddressRange, wider: AddressRange) -> Option<AddressRange> {
        let mut free = wider.low..wider.high.min(STACK_SPACE - 1) + 1;
        // Most of it has been found free before.
        let known = self.claimed.iter().find(|claimed| claimed.contains(&low)).cloned().unwrap_or(low..low);
        for address in (free.start..known.start).chain(known.end..free.end) {
            let is_needed = |line: &Line| (line.code | line.assumed) & bit(address) != 0;
            if self.watches[address as usize] & NEEDS_CARE.bits() != 0
                || self.lines.get(&(address / LINE)).is_some_and(is_needed)
            {
                if address < low { free.start = address + 1 } else { free.end = free.end.min(address) }
            }
        }
        if free.end <= high {
            return None;
        }
        for number in free.start / LINE..free.end.div_ceil(LINE) {
            let Some(line) = self.lines.get_mut(&number) else { continue };
            let below = |limit: u32| !ByteSet::MAX.unbounded_shl(limit.saturating_sub(number * LINE));
            let claimed = below(free.end) & !below(free.start);
            (line.opcodes, line.data) = (line.opcodes & !claimed, line.data & !claimed);
        }
        match self.claimed.iter_mut().find(|claimed| claimed.start <= free.end && free.start <= claimed.end) {
            Some(claimed) => *claimed = claimed.start.min(free.start)..claimed.end.max(free.end),
            None => self.claimed.push(free.clone()),
        }
        Some(AddressRange { low: free.start, high: free.end - 1 })
    }

    pub fn claimed(&self) -> Vec<Range<u32>> {
        self.claimed.clone()
    }

    pub fn assumed(&self) -> Vec<(u32, u8)> {
        let bytes = self.lines.iter().flat_map(|(number, line)| {
            (number * LINE..).zip(line.bytes).filter(|&(address, _)| line.assumed & bit(address) != 0)
        });
        bytes.collect()
    }
}

impl Line {
    fn copy(start: u32, wanted: Wanted, arena: &Arena, volatility: &Volatility) -> Self {
        let mut line = Self { bytes: [0; LINE as usize], opcodes: 0, data: 0, assumed: 0, code: wanted.code };
        arena.read_all(start, &mut line.bytes);
        for address in (start..start + LINE).filter(|&address| (wanted.read | wanted.code) & bit(address) != 0) {
            let stability = match arena.watch(address) {
                watch if watch.contains(Watch::DEVICE) => Stability::Volatile,
                watch if watch.contains(Watch::ROM) => Stability::Stable,
                watch if watch.contains(Watch::WRITTEN) => volatility.stability(address).max(Stability::Variable),
                _ => volatility.stability(address),
            };
            line.opcodes |= if stability != Stability::Volatile { bit(address) } else { 0 };
            line.data |= if stability == Stability::Stable { bit(address) & !wanted.stored } else { 0 };
        }
        line
    }

    fn peek(&self, address: u32, purpose: Use) -> Option<u8> {
        let allowed = self.assumed | if purpose == Use::Opcode { self.opcodes } else { self.data };
        (allowed & bit(address) != 0).then_some(self.bytes[(address % LINE) as usize])
    }
}

fn bit(address: u32) -> ByteSet {
    1 << (address % LINE)
}
