//! A CPU's state, in one shape for every CPU.

/// A slot of the register file. Each CPU names its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reg(pub u8);

/// What machine files and the compiler know about a slot.
#[derive(Clone, Copy, Debug)]
pub struct RegisterInfo {
    /// In lower case.
    pub name: &'static str,
    /// No meaning may set a higher bit: the compiler drops masks on the strength of this.
    pub bits: u32,
}

/// Everything that a CPU remembers between instructions. Compiled code reads and writes it in place.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Registers {
    /// The full address of the next instruction, bank included.
    pub pc: u32,
    /// State that changes what instructions mean. See [`Core::mode`](super::Core::mode).
    pub mode: u32,
    pub file: [u32; Registers::SLOTS],
}

impl Registers {
    pub const SLOTS: usize = 16;
}

impl std::ops::Index<Reg> for Registers {
    type Output = u32;

    #[inline(always)]
    fn index(&self, register: Reg) -> &u32 {
        &self.file[usize::from(register.0) % Self::SLOTS]
    }
}

impl std::ops::IndexMut<Reg> for Registers {
    #[inline(always)]
    fn index_mut(&mut self, register: Reg) -> &mut u32 {
        &mut self.file[usize::from(register.0) % Self::SLOTS]
    }
}
