//! What the compiler knows of the guest's state between two instructions.

use arrayvec::ArrayVec;
use forthwith_runtime::cvm::Flag;

use crate::word::ir::{Charge, Exit, ExitId, Position, Reason, Stack, Storage, Value, Width};

/// How many cells of each stack are tracked. Deeper ones are in memory.
pub const WINDOW: usize = 16;
/// How many variables are remembered.
pub const VARIABLES: usize = 8;

/// A stack cell or a flag, and how it relates to its place in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot<V> {
    /// Only in memory.
    Stored,
    /// In memory, and most likely still this return address. Any callee could have changed it.
    Presumed(V),
    /// Both here and in memory.
    Clean(V),
    /// Only here.
    Dirty(V),
}

impl<V: Copy> Slot<V> {
    /// The value, if it is certain.
    pub fn value(self) -> Option<V> {
        match self {
            Self::Clean(value) | Self::Dirty(value) => Some(value),
            Self::Stored | Self::Presumed(_) => None,
        }
    }

    pub fn likely_value(self) -> Option<V> {
        if let Self::Presumed(value) = self { Some(value) } else { self.value() }
    }

    pub fn map<W>(self, convert: impl FnOnce(V) -> W) -> Slot<W> {
        match self {
            Self::Stored => Slot::Stored,
            Self::Presumed(value) => Slot::Presumed(convert(value)),
            Self::Clean(value) => Slot::Clean(convert(value)),
            Self::Dirty(value) => Slot::Dirty(convert(value)),
        }
    }
}

/// What a constant address holds. Stores go to memory as well, so a variable is never dirty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variable<V> {
    pub address: u32,
    pub width: Width,
    pub value: V,
    /// A store to a computed address has happened since. To rely on the value, the unit must have the bytes watched.
    pub may_be_aliased: bool,
}

impl<V> Variable<V> {
    pub fn is_at(&self, address: u32, width: Width) -> bool {
        (self.address, self.width) == (address, width)
    }

    pub fn overlaps(&self, address: u32, width: Width) -> bool {
        self.address < address + width as u32 && address < self.address + self.width as u32
    }
}

/// Everything but the stack pointers. Along a path `V` is a [`Value`]; at a label it is what all paths agree on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contents<V> {
    /// By [`Stack`], top last, and no longer than the [`WINDOW`].
    pub stacks: [Vec<Slot<V>>; 4],
    /// By [`Flag`].
    pub flags: [Slot<V>; 3],
    pub variables: Vec<Variable<V>>,
    pub ip: V,
}

impl<V: Copy> Contents<V> {
    pub fn slot(&self, stack: Stack, depth: usize) -> Slot<V> {
        self.stacks[stack as usize].iter().rev().nth(depth).copied().unwrap_or(Slot::Stored)
    }

    /// Converts the IP, then the stacks, the flags and the variables.
    pub fn map<W>(&self, mut convert: impl FnMut(V) -> W) -> Contents<W> {
        let ip = convert(self.ip);
        let stacks = self.stacks.each_ref().map(|slots| slots.iter().map(|slot| slot.map(&mut convert)).collect());
        let flags = self.flags.map(|slot| slot.map(&mut convert));
        let variables = self.variables.iter().map(|&Variable { address, width, value, may_be_aliased }| Variable {
            address,
            width,
            value: convert(value),
            may_be_aliased,
        });
        Contents { stacks, flags, variables: variables.collect(), ip }
    }
}

#[derive(Clone, Debug)]
pub struct State {
    pub contents: Contents<Value>,
    pub position: Position,
    /// In metered code: the guest's steps since the last label, call or entry.
    pub steps_taken: i64,
    /// The value that a branch last found to be nonzero.
    pub nonzero: Option<Value>,
    /// Values that branches and guards have lately found to be at most a number.
    bounds: ArrayVec<(Value, u64), 4>,
    /// What the last accesses to computed addresses found or left there, unless another store has come since.
    pub fetches: ArrayVec<(Storage, Value), 4>,
    /// An exit since which nothing has been stored, so that the interpreter can do the same work again from there.
    pub checkpoint: Option<ExitId>,
}

impl State {
    pub fn new(contents: Contents<Value>, position: Position) -> Self {
        let (nonzero, bounds, fetches, checkpoint) = Default::default();
        Self { contents, position, steps_taken: 0, nonzero, bounds, fetches, checkpoint }
    }

    /// As at the start of a unit or after a call: the top cell is in a register, and the rest in memory.
    pub fn with_top(top: Value, ip: Value, position: Position) -> Self {
        let stacks = [vec![Slot::Dirty(top)], Vec::new(), Vec::new(), Vec::new()];
        let contents = Contents { stacks, flags: [Slot::Stored; 3], variables: Vec::new(), ip };
        Self::new(contents, position)
    }

    pub fn note_bound(&mut self, value: Value, bound: u64) {
        if bound < self.bound(value) {
            push_evicting(&mut self.bounds, (value, bound));
        }
    }

    pub fn bound(&self, value: Value) -> u64 {
        self.bounds.iter().rfind(|&&(bounded, _)| bounded == value).map_or(u64::MAX, |&(_, bound)| bound)
    }

    pub fn window(&mut self, stack: Stack) -> &mut Vec<Slot<Value>> {
        &mut self.contents.stacks[stack as usize]
    }

    /// How many more cells of a stack can be tracked.
    pub fn room(&self, stack: Stack) -> usize {
        WINDOW - self.contents.stacks[stack as usize].len()
    }

    pub fn set_slot(&mut self, stack: Stack, depth: usize, slot: Slot<Value>) {
        let window = self.window(stack);
        while window.len() <= depth {
            window.insert(0, Slot::Stored);
        }
        let index = window.len() - 1 - depth;
        window[index] = slot;
    }

    /// What is left of the return stack's window after code that may have changed any cell of it. The return addresses
    /// of inlined words are still expected, and are checked when they are used.
    pub fn presumed_returns(&self) -> Vec<Slot<Value>> {
        let presume =
            |slot: &Slot<Value>| slot.likely_value().filter(|value| value.origin().is_some()).map(Slot::Presumed);
        let slots = self.contents.stacks[Stack::Return as usize].iter().map(presume);
        slots.skip_while(Option::is_none).map(|slot| slot.unwrap_or(Slot::Stored)).collect()
    }

    pub fn place(&self, stack: Stack, depth: usize) -> Storage {
        Storage::Top(stack, self.position.raised(stack, -(depth as i32)))
    }

    /// Every tracked cell and flag with its place, each stack from the top down.
    pub fn slots(&self) -> impl Iterator<Item = (Storage, Slot<Value>)> {
        let stack = move |stack: Stack| {
            let slots = self.contents.stacks[stack as usize].iter().rev().enumerate();
            slots.map(move |(depth, &slot)| (self.place(stack, depth), slot))
        };
        let flags = Flag::ALL.map(Storage::Flag).into_iter().zip(self.contents.flags);
        Stack::ALL.into_iter().flat_map(stack).chain(flags)
    }

    /// The stores that would bring memory up to date.
    pub fn pending(&self) -> impl Iterator<Item = (Storage, Value)> {
        self.slots().filter_map(|(place, slot)| if let Slot::Dirty(value) = slot { Some((place, value)) } else { None })
    }

    /// Copies all that an exit needs, and no more: this is done before every instruction.
    pub fn copy_registers(&mut self, from: &Self) {
        for (to, from) in self.contents.stacks.iter_mut().zip(&from.contents.stacks) {
            to.clear();
            to.extend_from_slice(from);
        }
        (self.contents.flags, self.contents.ip, self.position) = (from.contents.flags, from.contents.ip, from.position);
        self.steps_taken = from.steps_taken;
    }

    pub fn exit(&self, pc: Option<u32>, reason: Reason) -> Exit {
        let mut pending = Vec::with_capacity(self.contents.stacks.iter().map(Vec::len).sum());
        self.pending().for_each(|store| pending.push(store));
        Exit {
            reason,
            pending,
            position: self.position,
            ip: self.contents.ip,
            pc,
            uncharged: Charge::of(self.steps_taken),
        }
    }

    /// Puts `new` wherever `old` is.
    pub fn substitute(&mut self, old: Value, new: Value) {
        let contents = &mut self.contents;
        let replace = |value| if value == old { new } else { value };
        contents.stacks.iter_mut().flatten().chain(&mut contents.flags).for_each(|slot| *slot = slot.map(replace));
        contents.variables.iter_mut().for_each(|variable| variable.value = replace(variable.value));
        contents.ip = replace(contents.ip);
    }
}

/// Makes room by forgetting the oldest item.
pub fn push_evicting<T, const N: usize>(items: &mut ArrayVec<T, N>, item: T) {
    if items.is_full() {
        items.remove(0);
    }
    items.push(item);
}
