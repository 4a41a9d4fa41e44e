//! A large table of atomics. Only the pages that are written become resident.
#![allow(unsafe_code)]

use std::io;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU64, AtomicUsize};

use forthwith_runtime::sparse_mapping;
use memmap2::MmapRaw;

/// # Safety
/// All zero bytes must be a value of the type, and it must be made of atomics alone.
pub unsafe trait Atomic: Sync {}

/// What the profile knows of one guest address.
pub struct Counters {
    pub heat: AtomicU8,
    pub stores: AtomicU8,
    pub branched_to: AtomicU16,
}

// SAFETY: its fields are atomic integers.
unsafe impl Atomic for Counters {}
// SAFETY: it is an atomic integer.
unsafe impl Atomic for AtomicU8 {}
// SAFETY: the same.
unsafe impl Atomic for AtomicU64 {}
// SAFETY: the same.
unsafe impl Atomic for AtomicUsize {}

pub struct Table<T> {
    map: MmapRaw,
    entries: PhantomData<T>,
}

impl<T: Atomic> Table<T> {
    /// A table of zeros.
    pub fn new(entries: usize) -> io::Result<Self> {
        Ok(Self { map: sparse_mapping(entries * size_of::<T>())?, entries: PhantomData })
    }
}

impl<T: Atomic> Deref for Table<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the mapping has this size, is page-aligned, starts as zeros, and is reached only through atomics.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().cast(), self.map.len() / size_of::<T>()) }
    }
}
