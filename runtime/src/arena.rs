//! Guest memory and its watch map, in one mapping that generated code reaches from a single pointer.
//!
//! ```text
//! | stacks | control page | guest memory | padding | watch map | padding |
//!                         ^ base
//! ```
//!
//! Only `vm64` has its stacks outside guest memory. The padding lets generated code read a whole cell at the last
//! address before it checks for wrapping.
#![allow(unsafe_code)]

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use memmap2::{MmapMut, MmapRaw};

use crate::vm64::{MemorySize, Stack};

const PAGE: usize = 4096;

bitflags::bitflags! {
    /// Why a store to a guest byte may need more than the store itself.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Watch: u8 {
        /// Installed code was compiled for the byte's present value.
        const ASSUMED = 1;
        /// Part of a header in the dictionary index.
        const INDEXED = 1 << 1;
        /// A device register.
        const DEVICE = 1 << 2;
        const ROM = 1 << 3;
        /// In the stacks, whose top cells compiled code keeps in host registers.
        const STACK = 1 << 4;
        /// A variable that installed code keeps in a host register.
        const CACHED = 1 << 5;
        /// Installed code stores here without a check, so nothing may assume the byte.
        const WRITTEN = 1 << 6;
        /// The same for a byte of a range that it indexes.
        const IN_ARRAY = 1 << 7;
        const UNCHECKED = Self::WRITTEN.bits() | Self::IN_ARRAY.bits();
        /// Something must hear of it when the byte changes.
        const RELIED_ON = Self::ASSUMED.bits() | Self::INDEXED.bits();
    }
}

/// The size of an address space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AddressSpace {
    Bits16,
    Bits24,
    /// The memory of `vm64`, whose size the user chooses.
    Vm64(MemorySize),
}

impl AddressSpace {
    #[inline]
    pub const fn size(self) -> usize {
        match self {
            Self::Bits16 => 1 << 16,
            Self::Bits24 => 1 << 24,
            Self::Vm64(size) => size.bytes() as usize,
        }
    }

    /// How much of the mapping comes before the control page.
    const fn stacks_size(self) -> usize {
        if matches!(self, Self::Vm64(_)) { Stack::AREA_SIZE.next_multiple_of(PAGE) } else { 0 }
    }

    /// Where the watch byte of guest address 0 is, from [`Arena::base`].
    #[inline]
    pub const fn watch_offset(self) -> i32 {
        (self.size() + PAGE) as i32
    }
}

/// Zeros, of which only the pages that are touched become resident.
pub fn sparse_mapping(size: usize) -> io::Result<MmapRaw> {
    let map = MmapMut::map_anon(size)?;
    // A huge page would make a few touched bytes cost megabytes, even in small mappings, since neighbours merge. Not
    // every kernel has them to refuse.
    #[cfg(target_os = "linux")]
    map.advise(memmap2::Advice::NoHugePage).ok();
    Ok(map.into())
}

/// One guest's memory. Only the pages that are touched become resident.
pub struct Arena {
    map: Arc<MmapRaw>,
    /// Where the control page is in the mapping.
    control: usize,
    space: AddressSpace,
    /// The size of `space`.
    size: usize,
    changed: Vec<u32>,
    index_is_stale: bool,
    is_metered: bool,
    /// For watchpoints: an assumed byte counts as changed by a store of the value that it has.
    pub reports_equal_stores: bool,
}

impl Arena {
    /// Where the 32-bit interrupt flag is, from [`Arena::base`]. It is 0 or 1. Generated code polls it with an atomic
    /// load.
    pub const INTERRUPT_OFFSET: i32 = -(PAGE as i32);
    /// Where the [steps that are left](Self::steps_left) are, from [`Arena::base`].
    pub const STEPS_OFFSET: i32 = Self::INTERRUPT_OFFSET + 8;
    /// No guest is given as many steps as this.
    pub const TOO_MANY_STEPS: i64 = 1 << 62;
    /// Where the bytes that belong to generated code and its runner start, from [`Arena::base`].
    pub const SCRATCH_OFFSET: i32 = -(Self::SCRATCH_SIZE as i32);
    pub const SCRATCH_SIZE: usize = 1024;

    pub fn new(space: AddressSpace) -> io::Result<Self> {
        let (control, size) = (space.stacks_size(), space.size());
        let map = sparse_mapping(control + PAGE + 2 * (size + PAGE))?;
        let (map, changed) = (Arc::new(map), Vec::new());
        Ok(Self {
            map,
            control,
            space,
            size,
            changed,
            index_is_stale: false,
            is_metered: false,
            reports_equal_stores: false,
        })
    }

    #[inline]
    pub fn space(&self) -> AddressSpace {
        self.space
    }

    /// The host address of guest address 0, for generated code.
    #[inline]
    pub fn base(&self) -> *mut u8 {
        self.map.as_mut_ptr().wrapping_add(self.control + PAGE)
    }

    #[inline]
    fn watch_base(&self) -> *mut u8 {
        self.base().wrapping_add(self.size + PAGE)
    }

    #[inline]
    fn wrap(&self, address: usize) -> usize {
        if address < self.size { address } else { address % self.size }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the range is inside the mapping, and other owners of the mapping touch only the interrupt flag.
        unsafe { std::slice::from_raw_parts(self.base(), self.size) }
    }

    /// The bits of each byte's [`Watch`].
    #[inline]
    pub fn watch_map(&self) -> &[u8] {
        // SAFETY: as in `bytes`.
        unsafe { std::slice::from_raw_parts(self.watch_base(), self.size) }
    }

    /// Memory and watch map. A watched byte must be changed with [`write`](Self::write) instead.
    #[inline]
    pub fn split(&mut self) -> (&mut [u8], &mut [u8]) {
        let size = self.size;
        // SAFETY: as in `bytes`. The two ranges do not overlap, and `&mut self` excludes other views of them.
        unsafe {
            (std::slice::from_raw_parts_mut(self.base(), size), std::slice::from_raw_parts_mut(self.watch_base(), size))
        }
    }

    #[inline]
    pub fn watch(&self, address: u32) -> Watch {
        Watch::from_bits_retain(self.watch_map()[address as usize])
    }

    pub fn add_watch(&mut self, addresses: Range<u32>, watch: Watch) {
        self.split().1[to_indices(addresses)].iter_mut().for_each(|bits| *bits |= watch.bits());
    }

    pub fn remove_watch(&mut self, addresses: Range<u32>, watch: Watch) {
        self.split().1[to_indices(addresses)].iter_mut().for_each(|bits| *bits &= !watch.bits());
    }

    /// The union of the watches on a range.
    #[inline]
    pub fn watches(&self, addresses: Range<u32>) -> Watch {
        Watch::from_bits_retain(self.watch_map()[to_indices(addresses)].iter().fold(0, |all, bits| all | bits))
    }

    /// Whether two ranges are apart, and copying the first to the second would change no byte that is relied on.
    pub(crate) fn is_harmless_copy(&self, from: Range<usize>, to: Range<usize>) -> bool {
        let are_apart = from.end <= to.start || to.end <= from.start;
        let bytes = self.bytes()[from].iter().zip(&self.bytes()[to.clone()]).zip(&self.watch_map()[to]);
        let changed = bytes.fold(0, |all, ((new, old), bits)| all | if new == old { 0 } else { *bits });
        are_apart && changed & Watch::RELIED_ON.bits() == 0 && !self.reports_equal_stores
    }

    /// Stores a byte, even in ROM, and notes the change for whatever depended on the old value.
    #[inline]
    pub fn write(&mut self, address: u32, byte: u8) {
        if std::mem::replace(&mut self.split().0[address as usize], byte) == byte && !self.reports_equal_stores {
            return;
        }
        let watch = self.watch(address);
        self.index_is_stale |= watch.contains(Watch::INDEXED);
        if watch.contains(Watch::ASSUMED) {
            // One report is enough: all code that assumed the byte is about to be dropped.
            self.remove_watch(address..address + 1, Watch::ASSUMED);
            self.changed.push(address);
        }
    }

    /// [`write`](Self::write)s bytes at rising addresses, wrapping at the end of memory.
    pub fn write_all(&mut self, start: u32, bytes: &[u8]) {
        const CHUNK: usize = 256;
        let size = self.size;
        let mut address = self.wrap(start as usize);
        let mut rest = bytes;
        while !rest.is_empty() {
            let (chunk, later) = rest.split_at(rest.len().min(CHUNK).min(size - address));
            let range = address..address + chunk.len();
            // Equal chunks are left alone, so that restoring a snapshot does not make empty pages resident.
            if self.bytes()[range.clone()] != *chunk || self.reports_equal_stores {
                if self.watches(address as u32..range.end as u32).intersects(Watch::RELIED_ON) {
                    (address as u32..).zip(chunk).for_each(|(address, &byte)| self.write(address, byte));
                } else {
                    self.split().0[range.clone()].copy_from_slice(chunk);
                }
            }
            (address, rest) = (self.wrap(range.end), later);
        }
    }

    /// Fills `bytes` from rising addresses, wrapping at the end of memory.
    pub fn read_all(&self, start: u32, bytes: &mut [u8]) {
        let memory = self.bytes();
        let mut address = self.wrap(start as usize);
        for chunk in bytes.chunks_mut(memory.len()) {
            let (before_end, wrapped) = chunk.split_at_mut(chunk.len().min(memory.len() - address));
            before_end.copy_from_slice(&memory[address..][..before_end.len()]);
            wrapped.copy_from_slice(&memory[..wrapped.len()]);
            address = self.wrap(address + chunk.len());
        }
    }

    /// Whether an assumed byte has changed. No compiled code may run until the changes are taken and acted on.
    #[inline]
    pub fn has_changes(&self) -> bool {
        !self.changed.is_empty()
    }

    /// Asks for the code that stores to this byte without a check to be dropped, since something wants to rely on it.
    pub(crate) fn contest(&mut self, address: u32) {
        self.changed.push(address);
    }

    /// The assumed bytes that have changed, and those that have been contested.
    pub fn take_changes(&mut self) -> Vec<u32> {
        std::mem::take(&mut self.changed)
    }

    /// Whether an indexed byte has changed since the last call.
    #[inline]
    pub(crate) fn take_index_staleness(&mut self) -> bool {
        std::mem::take(&mut self.index_is_stale)
    }

    pub fn interrupter(&self) -> Interrupter {
        Interrupter { map: Arc::clone(&self.map), control: self.control }
    }

    #[inline]
    pub fn has_interrupt(&self) -> bool {
        interrupt_flag(&self.map, self.control).load(Ordering::Relaxed) != 0
    }

    /// Whether an interrupt is waiting, which this call then clears.
    #[inline]
    pub fn take_interrupt(&self) -> bool {
        self.has_interrupt() && interrupt_flag(&self.map, self.control).swap(0, Ordering::Acquire) != 0
    }

    /// Has the guest stop with [`Stop::OutOfSteps`](crate::Stop::OutOfSteps) once it has taken more steps than this.
    pub fn meter(&mut self, steps: Option<u64>) {
        self.is_metered = steps.is_some();
        if let Some(steps) = steps {
            self.set_steps_left(steps.min(Self::TOO_MANY_STEPS as u64 / 2) as i64);
        }
    }

    #[inline]
    pub fn is_metered(&self) -> bool {
        self.is_metered
    }

    /// Negative once the guest has passed its limit. While compiled code runs, this lacks what that has reserved.
    #[inline]
    pub fn steps_left(&self) -> i64 {
        // SAFETY: the count is in the control page and aligned, and other owners of the mapping do not touch it.
        if self.is_metered { unsafe { self.steps_pointer().read() } } else { i64::MAX }
    }

    /// A negative number gives steps back.
    #[inline]
    pub fn take_steps(&mut self, steps: i64) {
        if self.is_metered {
            self.set_steps_left(self.steps_left() - steps);
        }
    }

    #[inline]
    fn set_steps_left(&mut self, steps: i64) {
        // SAFETY: as for reading it.
        unsafe { self.steps_pointer().write(steps) }
    }

    #[inline]
    fn steps_pointer(&self) -> *mut i64 {
        self.base().wrapping_offset(Self::STEPS_OFFSET as isize).cast()
    }
}

/// The first 64 KiB of an arena for an interpreter's inner loop: a 16-bit address needs no bounds check.
pub struct Window<'a> {
    base: *mut u8,
    arena: &'a mut Arena,
}

impl<'a> Window<'a> {
    const WATCH_OFFSET: usize = AddressSpace::Bits16.watch_offset() as usize;

    #[inline]
    pub fn new(arena: &'a mut Arena) -> Self {
        assert_eq!(arena.space, AddressSpace::Bits16);
        Self { base: arena.base(), arena }
    }

    #[inline(always)]
    pub fn arena(&mut self) -> &mut Arena {
        self.arena
    }

    /// Up to a page of bytes. Those past the end of memory are padding: they do not wrap.
    #[inline(always)]
    pub fn get<const N: usize>(&self, address: u16) -> [u8; N] {
        const { assert!(N <= PAGE) };
        // SAFETY: a page of padding follows memory, and the window borrows the arena exclusively.
        unsafe { self.base.add(address.into()).cast::<[u8; N]>().read() }
    }

    /// Stores without regard to the watch map, and without wrapping.
    #[inline(always)]
    pub fn set<const N: usize>(&mut self, address: u16, bytes: [u8; N]) {
        const { assert!(N <= PAGE) };
        // SAFETY: as in `get`.
        unsafe { self.base.add(address.into()).cast::<[u8; N]>().write(bytes) }
    }

    /// The bits of the [`Watch`] on each of up to a page of bytes.
    #[inline(always)]
    pub fn watches<const N: usize>(&self, address: u16) -> [u8; N] {
        const { assert!(N <= PAGE) };
        // SAFETY: as in `get`; the watch map is padded too.
        unsafe { self.base.add(Self::WATCH_OFFSET + usize::from(address)).cast::<[u8; N]>().read() }
    }
}

/// Makes a running guest stop with [`Stop::Interrupted`](crate::Stop::Interrupted), from any thread.
#[derive(Clone)]
pub struct Interrupter {
    map: Arc<MmapRaw>,
    control: usize,
}

impl Interrupter {
    /// Safe to call in a signal handler.
    pub fn interrupt(&self) {
        interrupt_flag(&self.map, self.control).store(1, Ordering::Release);
    }
}

#[inline]
fn interrupt_flag(map: &MmapRaw, control: usize) -> &AtomicU32 {
    // SAFETY: the flag starts a page of the mapping, so it is aligned and outlives the borrow. All access is atomic.
    unsafe { AtomicU32::from_ptr(map.as_mut_ptr().add(control).cast()) }
}

fn to_indices(addresses: Range<u32>) -> Range<usize> {
    addresses.start as usize..addresses.end as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arena() -> Arena {
        Arena::new(AddressSpace::Bits16).unwrap()
    }

    #[test]
    fn bulk_access_wraps_at_the_end_of_memory() {
        let mut arena = arena();
        arena.write_all(0xfffe, &[1, 2, 3]);
        assert_eq!((arena.bytes()[0xffff], arena.bytes()[0]), (2, 3));
        let mut bytes = [0; 3];
        arena.read_all(0xfffe, &mut bytes);
        assert_eq!(bytes, [1, 2, 3]);
    }

    #[test]
    fn only_real_changes_to_assumed_bytes_are_reported() {
        let mut arena = arena();
        arena.add_watch(10..12, Watch::ASSUMED);
        arena.write_all(9, &[7, 0, 7, 7]);
        assert_eq!(arena.take_changes(), [11]);
        assert!(!arena.has_changes());
    }

    #[test]
    fn an_interrupt_is_taken_once() {
        let arena = arena();
        arena.interrupter().interrupt();
        assert!(arena.take_interrupt());
        assert!(!arena.take_interrupt());
    }
}
