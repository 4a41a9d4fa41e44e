//! A table with an entry for each 16-bit guest address. Only the pages that are written become resident.
#![allow(unsafe_code)]

use std::io;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicUsize};

use forthwith_runtime::sparse_mapping;
use memmap2::MmapRaw;

const ENTRIES: usize = 1 << 16;

/// A type whose zero is all zero bytes, and which changes through a shared reference.
pub trait Atomic: Sync + sealed::Sealed {}
impl Atomic for AtomicU8 {}
impl Atomic for AtomicU16 {}
impl Atomic for AtomicU32 {}
impl Atomic for AtomicUsize {}

mod sealed {
    pub trait Sealed {}
    impl Sealed for super::AtomicU8 {}
    impl Sealed for super::AtomicU16 {}
    impl Sealed for super::AtomicU32 {}
    impl Sealed for super::AtomicUsize {}
}

pub struct Table<T> {
    map: MmapRaw,
    entries: PhantomData<T>,
}

impl<T: Atomic> Table<T> {
    /// A table of zeros.
    pub fn new() -> io::Result<Self> {
        Ok(Self { map: sparse_mapping(size_of::<[T; ENTRIES]>())?, entries: PhantomData })
    }
}

impl<T: Atomic> Deref for Table<T> {
    type Target = [T; ENTRIES];

    #[inline]
    fn deref(&self) -> &Self::Target {
        // SAFETY: the mapping has this size, is page-aligned, starts as zeros, and is reached only through atomics.
        unsafe { &*self.map.as_ptr().cast() }
    }
}
