//! A piece of compiled code, and what must hold for it to run.

use std::any::Any;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use forthwith_runtime::{Arena, Watch};

use super::backend::HostCode;

/// What an engine holds on to for inspection.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Keep {
    #[default]
    Nothing,
    /// Every unit that it compiles, whatever its cache's limit, so that no host address is used twice.
    Code,
    /// A [`Listing`] of each as well.
    Listings,
}

/// A unit as text.
#[derive(Clone, Debug, Default)]
pub struct Listing {
    /// The IR of the word compiler or of the region compiler.
    pub ir: String,
    /// Cranelift's IR, as it went into instruction selection.
    pub cranelift_ir: String,
    pub assembly: String,
}

/// What a unit was compiled for. Units with equal keys differ in the bytes that they assume, or in quality.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    /// A hash of everything outside guest memory that the code depends on.
    pub machine: u64,
    /// Where the code is entered, in the compiler's own terms.
    pub entry: u64,
}

/// The guest bytes that a unit depends on. Each list is sorted by address.
#[derive(Clone, Debug, Default)]
pub struct Footprint {
    /// Bytes whose values are built into the code.
    pub assumed: Vec<(u32, u8)>,
    /// Bytes that the code stores to without checking the watch map.
    pub written: Vec<u32>,
    /// Ranges of the stacks that it stores anywhere in, likewise. Many units have the same. These are in no order.
    pub stacks: Vec<Range<u32>>,
    /// The same for arrays.
    pub arrays: Vec<Range<u32>>,
    /// Bytes that the code keeps in registers across stores to computed addresses.
    pub cached: Vec<u32>,
}

impl Footprint {
    /// Puts lists that were collected in any order, and with repeats, in their proper form.
    pub fn sorted(mut self) -> Self {
        fn sort<T: Ord>(list: &mut Vec<T>) {
            list.sort_unstable();
            list.dedup();
            list.shrink_to_fit();
        }
        sort(&mut self.assumed);
        sort(&mut self.written);
        sort(&mut self.cached);
        self
    }

    /// The assumed bytes that have another value in this arena.
    pub fn differences<'a>(&'a self, arena: &'a Arena) -> impl Iterator<Item = u32> + 'a {
        let memory = arena.bytes();
        self.assumed.iter().filter(|&&(address, byte)| memory[address as usize] != byte).map(|&(address, _)| address)
    }

    /// Why the unit cannot be installed in this arena: an assumed byte differs, or something relies on a byte of an
    /// array.
    pub fn conflict(&self, arena: &Arena) -> Option<Cause> {
        let is_relied_on = |bytes: Range<u32>| arena.watches(bytes).intersects(Watch::RELIED_ON);
        self.differences(arena).next().map(Cause::Changed).or_else(|| {
            let mut array = self.arrays.iter().find(|&array| is_relied_on(array.clone()))?.clone();
            array.find(|&address| is_relied_on(address..address + 1)).map(Cause::Contested)
        })
    }

    pub fn has_in_array(&self, address: u32) -> bool {
        self.arrays.iter().any(|array| array.contains(&address))
    }

    /// Whether the code stores to this byte without a check.
    pub fn writes(&self, address: u32) -> bool {
        let is_in_stack = self.stacks.iter().any(|stack| stack.contains(&address));
        self.written.binary_search(&address).is_ok() || is_in_stack || self.has_in_array(address)
    }

    pub fn assumed_within(&self, addresses: &Range<u32>) -> usize {
        let before = |limit| self.assumed.partition_point(|&(address, _)| address < limit);
        before(addresses.end).saturating_sub(before(addresses.start))
    }

    pub fn assumes(&self, address: u32) -> bool {
        self.assumed.binary_search_by_key(&address, |&(assumed, _)| assumed).is_ok()
    }
}

/// Why a unit may not run in a VM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The guest stores to this byte, which the unit assumed.
    Changed(u32),
    /// Something else relies on this byte, which the unit stored to without a check.
    Contested(u32),
    /// The host has put other bytes in its place, as by restoring a snapshot.
    Unloaded,
    /// Entering it cost more than it saved.
    Unprofitable,
    /// It has a successor, or the cache has retired it, or it was made for another machine.
    Outdated,
}

/// Compiled code. It holds no VM's address, so VMs share it.
pub struct Unit {
    pub key: Key,
    pub code: HostCode,
    pub footprint: Footprint,
    details: Box<dyn Any + Send + Sync>,
    /// The memory that the details hold, where that is more than the code.
    held: usize,
    retired: AtomicBool,
    pub listing: Option<Box<Listing>>,
}

impl Unit {
    /// `details` is whatever else its compiler needs to run it.
    pub fn new(key: Key, code: HostCode, footprint: Footprint, details: impl Any + Send + Sync) -> Self {
        // A panic here costs the unit. At installation it would cost the run.
        assert!(footprint.arrays.iter().all(|array| !array.is_empty()), "a claimed range is empty");
        let (details, retired) = (Box::new(details), AtomicBool::new(false));
        Self { key, code, footprint, details, held: 0, retired, listing: None }
    }

    pub fn with_listing(self, listing: Option<Listing>) -> Self {
        Self { listing: listing.map(Box::new), ..self }
    }

    pub fn holding(self, bytes: usize) -> Self {
        Self { held: bytes, ..self }
    }

    /// # Panics
    /// If the unit was made with another type.
    pub fn details<T: Any>(&self) -> &T {
        self.details.downcast_ref().expect("a compiler meets only its own units")
    }

    pub fn has_details<T: Any>(&self) -> bool {
        self.details.is::<T>()
    }

    /// The memory that it holds, roughly: whole pages of code, and as much again for its tables.
    pub fn memory(&self) -> usize {
        const PAGE: usize = 4096;
        let tables = self.code.size().max(self.held);
        self.code.size().next_multiple_of(PAGE) + tables + size_of_val(self.footprint.assumed.as_slice())
    }

    /// Asks the VMs that have the unit to let go of it.
    pub fn retire(&self) {
        self.retired.store(true, Ordering::Relaxed);
    }

    pub fn is_retired(&self) -> bool {
        self.retired.load(Ordering::Relaxed)
    }
}
