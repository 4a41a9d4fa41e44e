//! Guest memory for the interpreter's inner loop, where a masked address needs no bounds check.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use super::Cpu;
use crate::{Arena, Watch};

/// An arena whose size is known to fit the CPU.
pub(super) struct Flat<'a, C> {
    base: *mut u8,
    arena: &'a mut Arena,
    cpu: PhantomData<C>,
}

impl<'a, C: Cpu> Flat<'a, C> {
    #[inline(always)]
    pub fn new(arena: &'a mut Arena) -> Self {
        assert_eq!(arena.space(), C::SPACE);
        Self { base: arena.base(), arena, cpu: PhantomData }
    }

    #[inline(always)]
    pub fn arena(&mut self) -> &mut Arena {
        self.arena
    }

    #[inline(always)]
    fn at(&self, address: u32) -> *mut u8 {
        self.base.wrapping_add(address as usize % C::SPACE.size())
    }

    #[inline(always)]
    pub fn get(&self, address: u32) -> u8 {
        // SAFETY: the address is wrapped to the size checked in `new`, and the arena is borrowed exclusively.
        unsafe { self.at(address).read() }
    }

    /// Stores without regard to the watch map.
    #[inline(always)]
    pub fn set(&mut self, address: u32, byte: u8) {
        // SAFETY: as in `get`.
        unsafe { self.at(address).write(byte) }
    }

    #[inline(always)]
    pub fn watch(&self, address: u32) -> Watch {
        // SAFETY: as in `get`; the watch map is as large as memory and lies at this offset in the same mapping.
        Watch::from_bits_retain(unsafe { self.at(address).add(C::SPACE.watch_offset() as usize).read() })
    }
}
