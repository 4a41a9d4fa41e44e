//! Turns a path's view of memory into the guards that make it true, and the stores that it ends with.
//!
//! Most of what must hold of a computed address is that it lies between two constants: short of a wrap, and on its usual
//! side of the constant addresses, the stacks and the devices. One range check then stands for all of that. For a stack,
//! the range is claimed too, so that its stores need not read the watch map.

use forthwith_runtime::Watch;
use forthwith_runtime::board::Growth;
use forthwith_runtime::cpu::Location;

use super::assumptions::Assumptions;
use super::memory::{Memory, NEEDS_CARE};
use super::span::Span;
use crate::region::ir::{Address, BaseAddress, Expr, Exprs, Field, Guard, Op, Plan, Store, Width};
use crate::region::target::{LARGEST_STACK, Target};
use crate::region::trace::{AddressRange, Stacks};

/// A stack may get half as deep again as it has been seen to, and so many bytes more.
const STACK_MARGIN: u32 = 128;
/// Two ranges with less between them are checked against each other, and not against a constant.
const SMALLEST_GAP: u32 = 32;
/// Spans of one base that start within this many bytes share a range check.
const NEARBY: i32 = 64;

pub struct Guards<'a> {
    target: &'a Target,
    stack_pointers: [Expr; 3],
    /// How deep each stack has been, in any routine.
    depths: Stacks,
    /// The bases of stack cells, and whether each has needed its offsets wrapped.
    stack_bases: Vec<(BaseAddress, bool)>,
}

impl<'a> Guards<'a> {
    pub fn new(target: &'a Target, depths: Stacks, exprs: &mut Exprs) -> Self {
        let stack_pointers = target.stacks.map(|pointer| match pointer {
            Location::Register(register) => {
                exprs.register(register, target.model.registers[usize::from(register.0)].bits)
            }
            Location::Memory { address, bytes: 1 } => exprs.load(Expr::Const(address), Width::Byte),
            Location::Memory { address, .. } => exprs.load(Expr::Const(address), Width::Word),
        });
        Self { target, stack_pointers, depths, stack_bases: Vec::new() }
    }

    /// Gives [`Plan::unwrapped`].
    pub fn unwrapped(&self, exprs: &mut Exprs) -> Vec<(BaseAddress, Expr)> {
        let bases = self.stack_bases.iter().filter(|(_, wraps)| !wraps);
        bases.map(|&(base, _)| (base, exprs.field(base.index, 0, base.wrap_mask))).collect()
    }

    /// Stores to constant addresses get no guard here.
    pub fn commit(
        &mut self,
        memory: &Memory,
        exprs: &mut Exprs,
        assumptions: &mut Assumptions,
    ) -> (Vec<Guard>, Vec<Store>) {
        let (cells, order) = memory.in_order(assumptions);
        let is_next = |&one: &usize, &other: &usize| {
            let (one, other) = (&cells[one].byte_address, &cells[other].byte_address);
            one.base == other.base && one.offset + 1 == other.offset
        };
        let spans = order.chunk_by(is_next).map(|members| Span::new(cells, members));
        let (fixed, mut moving): (Vec<Span>, Vec<Span>) = spans.partition(|span| span.base() == BaseAddress::ABSOLUTE);

        let (mut guards, mut all_lookups) = (Vec::new(), Vec::new());
        for span in &mut moving {
            fixed.iter().for_each(|fixed| span.avoid(fixed));
            guards.extend(self.keep_from_wrapping(span, exprs));
            all_lookups.push(self.keep_from_watches(span, exprs, assumptions));
        }
        for later in 0..moving.len() {
            let (earlier, [span, ..]) = moving.split_at_mut(later) else { break };
            guards.extend(earlier.iter_mut().filter_map(|other| self.keep_apart(span, other, exprs)));
        }
        // These come first, since the others read the watch map at the addresses.
        guards.splice(0..0, self.range_checks(&mut moving, exprs));
        for (span, lookups) in moving.iter().zip(all_lookups) {
            guards.extend(span.unwatched(|cell| cell.is_dirty && lookups.stores, NEEDS_CARE));
            guards.extend(span.unwatched(|cell| !cell.is_dirty && lookups.loads, Watch::DEVICE));
        }
        guards.retain(|guard| *guard != Guard::Nonzero(Expr::Const(1)));

        let mut stores = Vec::new();
        fixed.iter().chain(&moving).for_each(|span| span.add_stores(exprs, &mut stores));
        (guards, stores)
    }

    /// The stack that a span is addressed by.
    fn stack_of(&self, span: &Span, exprs: &Exprs) -> Option<usize> {
        let BaseAddress { bank, index, wrap_mask } = span.base();
        let pointer = match exprs.op(index) {
            Some(Op::Field(Field { of, shift: 0, mask: 0xff })) => of,
            _ => index,
        };
        let stack = self.stack_pointers.iter().position(|&each| each == pointer)?;
        (bank.constant().is_some() && wrap_mask <= 0xffff).then_some(stack)
    }

    /// Where a span is expected to stay, if it is on a stack.
    fn window(&self, span: &Span, exprs: &Exprs) -> Option<AddressRange> {
        let (stack, seen) = (self.stack_of(span, exprs)?, span.range());
        let BaseAddress { bank, wrap_mask, .. } = span.base();
        let (bank, with_margin) = (bank.constant()?, |distance: u32| distance + distance / 2 + STACK_MARGIN);
        let window = match self.target.bases[stack] {
            Some((base, growth)) => {
                let when_empty = (bank + (base & wrap_mask)).saturating_add_signed(span.first().offset);
                let depth = [seen.low, seen.high].map(|end| end.abs_diff(when_empty)).into_iter().max()?;
                let depth =
                    with_margin(Some(depth).filter(|&depth| depth <= LARGEST_STACK)?.max(self.depths[stack].into()));
                // Most regions then claim the very same range, which is quick to install.
                match growth {
                    Growth::Down => AddressRange {
                        low: when_empty.saturating_sub(depth) & !(STACK_MARGIN - 1),
                        high: when_empty + span.len() - 1,
                    },
                    Growth::Up => AddressRange { low: when_empty, high: (when_empty + depth) | (STACK_MARGIN - 1) },
                }
            }
            None => {
                let margin = STACK_MARGIN + Some(seen.high - seen.low).filter(|&depth| depth <= LARGEST_STACK)? / 2;
                AddressRange { low: seen.low.saturating_sub(margin), high: seen.high.saturating_add(margin) }
            }
        };
        Some(AddressRange { low: window.low.max(bank), high: window.high.min(bank + wrap_mask) }.union(seen))
    }

    fn keep_from_wrapping(&mut self, span: &mut Span, exprs: &mut Exprs) -> Option<Guard> {
        let base @ BaseAddress { bank, wrap_mask, .. } = span.base();
        let Expr::Const(bank) = bank else {
            let within_bank = exprs.field(span.first().address, 0, wrap_mask);
            return within(exprs, within_bank, 0, i64::from(wrap_mask) + 1 - i64::from(span.len()), false);
        };
        span.confine(AddressRange { low: bank, high: bank.saturating_add(wrap_mask) });
        if self.stack_of(span, exprs).is_some() {
            let (first, last) = (span.first().offset, span.first().offset + span.len() as i32);
            let AddressRange { low, high } = span.first().range;
            let has_index =
                |address| (0..=wrap_mask.into()).contains(&(i64::from(address) - i64::from(bank) - i64::from(first)));
            let is_near = [first, last].iter().all(|offset| Plan::UNWRAPPED_OFFSETS.contains(offset));
            let wraps = !(has_index(low) && has_index(high) && is_near);
            match self.stack_bases.iter_mut().find(|(known, _)| *known == base) {
                Some((_, has_wrapped)) => *has_wrapped |= wraps,
                None => self.stack_bases.push((base, wraps)),
            }
        }
        None
    }

    /// Tells which of its bytes must still be looked up in the watch map.
    fn keep_from_watches(&self, span: &mut Span, exprs: &Exprs, assumptions: &mut Assumptions) -> Lookups {
        let window = self.window(span, exprs).filter(|_| span.is_dirty());
        if let Some(claimed) = window.and_then(|window| assumptions.claim(span.range(), window)) {
            span.confine(claimed);
            return Lookups { stores: false, loads: false };
        }
        let (seen, mut clear) = (span.range(), AddressRange::ANYWHERE);
        for device in self.target.machine.mapped_devices() {
            match () {
                _ if device.end <= seen.low => clear.low = clear.low.max(device.end),
                _ if device.start > seen.high => clear.high = clear.high.min(device.start - 1),
                _ => return Lookups { stores: true, loads: true },
            }
        }
        span.confine(clear);
        Lookups { stores: true, loads: false }
    }

    fn keep_apart<'s>(&self, one: &mut Span<'s>, other: &mut Span<'s>, exprs: &mut Exprs) -> Option<Guard> {
        if !one.may_overlap(other) {
            return None;
        }
        let (lower, upper) = if one.range().low < other.range().low { (one, other) } else { (other, one) };
        let (below, above) = (lower.range().high, upper.range().low);
        let middle = above.checked_sub(below).filter(|&gap| gap >= SMALLEST_GAP).map(|gap| below + gap / 2);
        let border = match (middle, self.window(lower, exprs), self.window(upper, exprs)) {
            (Some(middle), Some(window), _) => middle.min(window.high),
            (Some(middle), None, Some(window)) => middle.max(window.low.saturating_sub(1)),
            _ => return lower.apart_from(exprs, upper).map(Guard::Nonzero),
        };
        lower.confine(AddressRange { low: 0, high: border });
        upper.confine(AddressRange { low: border + 1, high: u32::MAX });
        None
    }

    /// One for each run of nearby spans, whose addresses are then relative to the first.
    fn range_checks(&self, spans: &mut [Span], exprs: &mut Exprs) -> Vec<Guard> {
        let mut guards = Vec::new();
        let mut rest = spans;
        while let Some((leader, others)) = std::mem::take(&mut rest).split_first_mut() {
            let (first, mut lowest, mut highest) = (leader.first(), leader.lowest, leader.highest);
            let follows = |span: &&mut Span| {
                let next = span.first();
                let is_in_order = next.offset - first.offset <= NEARBY && next.range.low >= first.range.low;
                next.base == first.base && first.base.bank.constant().is_some() && is_in_order
            };
            let mut followers = 0;
            for span in others.iter_mut().take_while(follows) {
                let distance = span.first().offset - first.offset;
                span.start = Address { origin: first.address, displacement: distance as u32 };
                (lowest, highest) =
                    (lowest.max(span.lowest - i64::from(distance)), highest.min(span.highest - i64::from(distance)));
                followers += 1;
            }
            guards.extend(within(exprs, first.address, lowest, highest, self.stack_of(leader, exprs).is_some()));
            rest = &mut others[followers..];
        }
        guards
    }
}

/// Which of a span's accesses have to read the watch map.
struct Lookups {
    stores: bool,
    loads: bool,
}

/// A guard that an address is from `lowest` to `highest`, unless it is sure to be. One that may go unwrapped never is.
fn within(exprs: &Exprs, address: Expr, lowest: i64, highest: i64, may_go_unwrapped: bool) -> Option<Guard> {
    let (lowest, most) = (lowest.max(0), i64::from(exprs.possible(address)));
    if lowest <= exprs.split_address(address).0.bank.constant().map_or(0, i64::from)
        && highest >= most
        && !may_go_unwrapped
    {
        return None;
    }
    Some(match (u32::try_from(lowest), u32::try_from(highest.min(most) + 1 - lowest)) {
        (Ok(lowest), Ok(count @ 1..)) => Guard::Within { address, lowest, count },
        _ => Guard::Nonzero(Expr::ZERO),
    })
}
