//! What one compilation works from: a copy of guest memory, the profile, and the lessons of earlier attempts.

use std::sync::Arc;

use forthwith_runtime::cvm::{Layout, Width};

use super::profile::Profile;

/// Where compiled code is entered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entry {
    /// At a word or at bytecode, from any thread.
    Code(u16),
    /// Between two words of a thread, where a loop starts.
    Thread(u16),
}

impl Entry {
    pub fn key(self) -> u64 {
        match self {
            Self::Code(pc) => pc.into(),
            Self::Thread(ip) => 1 << 16 | u64::from(ip),
        }
    }

    pub fn address(self) -> u16 {
        self.key() as u16
    }
}

/// What earlier code for the same entry got wrong.
#[derive(Clone, Debug, Default)]
pub struct Lessons {
    /// Bytes that changed under it. They are read at run time.
    pub unstable: Vec<u16>,
    /// The IPs after words that fetch from the stacks. The stacks are written to memory first.
    pub stack_fetches: Vec<u16>,
    /// Words whose effect on the stack was not the one inferred.
    pub unpredictable: Vec<u16>,
    /// The IPs after words that dispatched to an unexpected word, once for each time.
    pub missed_dispatches: Vec<u16>,
    /// How often hot code was left out for lack of room. Each time, less is inlined.
    pub overflows: u32,
    /// A hoisted depth check failed where the program did not. Each block gets its own.
    pub checks_each_block: bool,
    /// What looked like an array holds bytes that other code relies on.
    pub checks_each_store: bool,
}

pub struct Source {
    pub layout: Layout,
    /// Memory below the stacks.
    pub memory: Box<[u8]>,
    pub profile: Arc<Profile>,
    /// False compiles both ways of every branch, whether or not they have been taken.
    pub trusts_profile: bool,
    /// The code is to count the words that it stands for.
    pub is_metered: bool,
    pub lessons: Lessons,
}

impl Source {
    /// The bytes of an access, unless it reaches the stacks.
    pub fn bytes(&self, address: u16, width: Width) -> Option<&[u8]> {
        self.memory.get(address.into()..usize::from(address) + width as usize)
    }

    pub fn is_stable(&self, address: u16, width: Width) -> bool {
        !self.lessons.unstable.iter().any(|byte| byte.wrapping_sub(address) < width as u16)
    }

    pub fn times_branched_to(&self, ip: u16) -> Option<u16> {
        self.trusts_profile.then(|| self.profile.times_branched_to(ip))
    }
}
