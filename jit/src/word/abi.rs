//! How compiled words are called, how they return, and how they call the host.
//!
//! A unit is a C function of the arena, IP, the pointers of the parameter and return stacks, and the top cell. It makes
//! some progress and says where the guest is then. Before a call it writes its state to the guest's stacks, so the
//! host's stack holds nothing that the guest needs, and can be unwound at any time.

use std::mem::offset_of;
use std::sync::atomic::AtomicUsize;

use forthwith_runtime::cvm::Flag;
use forthwith_runtime::vm64;

use super::ir::{CellSize, Service, Stack};

/// The most registers that an exit may save. A state has fewer cells than this.
pub const MOST_SAVED: usize = 72;

/// The stacks whose pointers travel in registers.
pub const PASSED: [Stack; 2] = [Stack::Data, Stack::Return];
/// The pointers of the others are in [`Scratch::pointers`] at each call and return. Most units never look at them.
pub const IN_SCRATCH: [Stack; 2] = [Stack::Float, Stack::Locals];

/// The part of the arena's control page that compiled words use. It lies just below guest memory, where the shortest
/// displacements reach its last fields.
#[repr(C)]
pub struct Scratch {
    /// For the [`HostFunctions`] alone.
    pub runner: *mut (),
    /// The index of the last of the `words`, which never has a unit.
    pub last_word: usize,
    pub operands: [u64; vm64::Service::MOST_ARGUMENTS],
    /// By [`Stack`]. An exit leaves those of its anchor here.
    pub pointers: [i64; 4],
    /// What an exit leaves for its [`DeoptState`](super::deopt::DeoptState), from the last one down.
    pub saved: [u64; MOST_SAVED],
    pub flags: [u16; 3],
    /// What to call for each guest address, as a distance from [`HostFunctions::interpret`] so that zero means that.
    pub words: *const AtomicUsize,
    pub host_stack_limit: usize,
    /// Roughly how many guest instructions compiled code has stood for since the runner last looked.
    pub work: u64,
}

pub const SCRATCH_OFFSET: i32 = -(size_of::<Scratch>() as i32);
pub const WORDS_OFFSET: i32 = SCRATCH_OFFSET + offset_of!(Scratch, words) as i32;
pub const LAST_WORD_OFFSET: i32 = SCRATCH_OFFSET + offset_of!(Scratch, last_word) as i32;
pub const HOST_STACK_LIMIT_OFFSET: i32 = SCRATCH_OFFSET + offset_of!(Scratch, host_stack_limit) as i32;
pub const WORK_OFFSET: i32 = SCRATCH_OFFSET + offset_of!(Scratch, work) as i32;

pub const fn flag_offset(flag: Flag) -> i32 {
    SCRATCH_OFFSET + offset_of!(Scratch, flags) as i32 + 2 * flag as i32
}

pub const fn operand_offset(index: u8) -> i32 {
    SCRATCH_OFFSET + offset_of!(Scratch, operands) as i32 + 8 * index as i32
}

pub const fn pointer_offset(stack: Stack) -> i32 {
    SCRATCH_OFFSET + offset_of!(Scratch, pointers) as i32 + 8 * stack as i32
}

pub const fn saved_offset(index: usize) -> i32 {
    SCRATCH_OFFSET + (offset_of!(Scratch, saved) + 8 * (MOST_SAVED - 1 - index)) as i32
}

/// The first result of a unit is a sum of fields, so that one comparison tells whether a callee did as expected.
///
/// The lowest is the IP. Then come two signed distances in cells: how far each of the [`PASSED`] pointers has moved. The
/// guest is between two words, the second result is the top cell, and all else is in memory.
#[derive(Clone, Copy)]
pub struct Outcomes(pub CellSize);

impl Outcomes {
    /// Compiled code leaves the last cell of a stack of `vm64` alone, so that any distance fits.
    pub const DISTANCE_BITS: u32 = Stack::CAPACITY.ilog2() + 1;

    #[inline]
    const fn ip_bits(self) -> u32 {
        match self.0 {
            CellSize::Bits16 => 17,
            CellSize::Bits64 => 64 - 2 * Self::DISTANCE_BITS,
        }
    }

    /// Compiled code has no IP as high as this.
    #[inline]
    pub const fn ip_limit(self) -> u32 {
        (1 << self.ip_bits()) - 1
    }

    /// With this outcome, the second result points to an [`ExitRecord`](super::deopt::ExitRecord), or is 0 if the
    /// interpreter has the state.
    #[inline]
    pub const fn exited(self) -> i64 {
        self.ip_limit() as i64
    }

    #[inline]
    pub const fn shift(self, stack: Stack) -> u32 {
        self.ip_bits() + Self::DISTANCE_BITS * stack as u32
    }

    /// `moved` is in bytes.
    #[inline]
    pub fn pack(self, ip: u32, moved: [i32; 2]) -> i64 {
        let field = |stack: Stack| i64::from(moved[stack as usize] / self.0.width() as i32) << self.shift(stack);
        i64::from(ip).wrapping_add(field(Stack::Data)).wrapping_add(field(Stack::Return))
    }

    /// `None` for an exit.
    #[inline]
    pub fn unpack(self, outcome: i64) -> Option<(u32, [i32; 2])> {
        let mut rest = outcome;
        let moved = PASSED.map(|stack| {
            let cells = rest << (64 - Self::DISTANCE_BITS - self.shift(stack)) >> (64 - Self::DISTANCE_BITS);
            rest = rest.wrapping_sub(cells << self.shift(stack));
            cells as i32 * self.0.width() as i32
        });
        (outcome != self.exited()).then_some((rest as u32, moved))
    }
}

/// No machine has more.
pub const MOST_SERVICES: usize = 64;

/// Its index in [`HostFunctions::services`].
pub fn service_number(service: Service) -> usize {
    match service {
        Service::Portable(service) => service as usize,
        Service::Vm64(service) => {
            (0..MOST_SERVICES).find(|&index| vm64::Service::nth(index) == Some(service)).expect("all are there")
        }
    }
}

/// The addresses of the C functions that compiled code calls with the arena as their first argument.
pub struct HostFunctions {
    /// Stands in for a word that has no unit. It takes what a unit does, then the word.
    pub interpret: usize,
    /// Takes over from a callee that did not return as expected. It takes that callee's results and stack pointers.
    pub resume: usize,
    /// Each works on [`Scratch::operands`], and gives 1 if the interpreter must do it instead.
    pub services: [usize; MOST_SERVICES],
    /// One that fills and one that copies. Each takes the operands of a block move, then its stride and the steps of an
    /// iteration, and gives its result.
    pub block_moves: [usize; 2],
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_extremes_of_an_outcome_come_back() {
        let (outcomes, most) = (Outcomes(CellSize::Bits64), 8 * Stack::CAPACITY as i32);
        for moved in [-most, -8, 0, most - 8].into_iter().flat_map(|sp| [[sp, -most], [sp, most - 8]]) {
            for ip in [0, outcomes.ip_limit() - 1] {
                assert_eq!(outcomes.unpack(outcomes.pack(ip, moved)), Some((ip, moved)));
            }
        }
        assert_eq!(outcomes.unpack(outcomes.exited()), None);
    }
}
