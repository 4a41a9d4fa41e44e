//! An arena for the interpreter's inner loop, with one bounds check for each access.
#![allow(unsafe_code)]

use super::{FIRST_ADDRESS, Stack};
use crate::{AddressSpace, Arena, Watch};

type Cells = [u64; Stack::CAPACITY + 1];

/// The cells of a stack, by depth. Those above its present depth are dead.
#[inline]
pub(super) fn cells(arena: &Arena, stack: Stack) -> &Cells {
    assert!(matches!(arena.space(), AddressSpace::Vm64(_)));
    // SAFETY: such an arena has the stacks at their offsets, which are aligned, and it is borrowed.
    unsafe { &*arena.base().offset(stack.offset() as isize).cast() }
}

pub(super) struct Window<'a> {
    base: *mut u8,
    watch_base: *const u8,
    /// How many bytes there are from [`FIRST_ADDRESS`] on.
    span: u64,
    arena: &'a mut Arena,
}

impl<'a> Window<'a> {
    #[inline]
    pub fn new(arena: &'a mut Arena) -> Self {
        let space @ AddressSpace::Vm64(size) = arena.space() else { panic!("the arena is of another machine") };
        let (base, span) = (arena.base(), (size.bytes() - FIRST_ADDRESS).into());
        Self { base, watch_base: base.wrapping_offset(space.watch_offset() as isize), span, arena }
    }

    #[inline(always)]
    pub fn arena(&mut self) -> &mut Arena {
        self.arena
    }

    #[inline(always)]
    pub fn cells(&mut self, stack: Stack) -> &mut Cells {
        // SAFETY: as in `cells`, and the borrow is exclusive.
        unsafe { &mut *self.base.offset(stack.offset() as isize).cast() }
    }

    #[inline]
    pub fn into_cells(self, stack: Stack) -> &'a mut Cells {
        // SAFETY: as above, and the window's borrow goes to the result.
        unsafe { &mut *self.base.offset(stack.offset() as isize).cast() }
    }

    #[inline(always)]
    fn holds<const N: usize>(&self, address: u64) -> bool {
        const { assert!(0 < N && N <= size_of::<u64>()) };
        address.wrapping_sub(FIRST_ADDRESS.into()) < self.span - (N as u64 - 1)
    }

    #[inline(always)]
    pub fn get<const N: usize>(&self, address: u64) -> Option<[u8; N]> {
        // SAFETY: the bytes are in memory, and the window borrows the arena exclusively.
        self.holds::<N>(address).then(|| unsafe { self.base.add(address as usize).cast::<[u8; N]>().read() })
    }

    /// Stores, and notes any change to an assumed byte. `None` if the bytes are not all in memory.
    #[inline(always)]
    pub fn set<const N: usize>(&mut self, address: u64, cell: u64) -> Option<()> {
        if !self.holds::<N>(address) {
            return None;
        }
        let mut watches = [0; size_of::<u64>()];
        // SAFETY: as in `get`; the watch map is as large as memory.
        watches[..N].copy_from_slice(&unsafe { self.watch_base.add(address as usize).cast::<[u8; N]>().read() });
        if u64::from_ne_bytes(watches) & u64::from_ne_bytes([Watch::ASSUMED.bits(); _]) != 0 {
            store_watched(self.arena, address as u32, cell, N);
            return Some(());
        }
        let bytes: [u8; N] = *cell.to_le_bytes().first_chunk()?;
        // SAFETY: as in `get`.
        unsafe { self.base.add(address as usize).cast::<[u8; N]>().write(bytes) };
        Some(())
    }
}

#[cold]
#[inline(never)]
fn store_watched(arena: &mut Arena, address: u32, cell: u64, size: usize) {
    arena.write_all(address, &cell.to_le_bytes()[..size]);
}
