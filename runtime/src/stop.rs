//! Why a guest stopped running.

use thiserror::Error;

/// The outcome of running a guest. Running it again continues where it stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The guest ended itself, as with `BYE`. It stays halted.
    Halted,
    /// The guest waits for a key and the console has none.
    NeedsInput,
    /// The console holds output that the host should take.
    OutputReady,
    /// An [`Interrupter`](crate::Interrupter) asked for it.
    Interrupted,
    /// The guest has taken more steps than it was [given](crate::Arena::meter).
    OutOfSteps,
    /// The guest ran `ABORT`, which is how its own errors end.
    Aborted,
    /// The guest cannot go on until the host calls [`Guest::recover`](crate::Guest::recover) or `abort`.
    Fault(Fault),
}

/// An error that the machine found in the guest program.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    #[error("stack underflow")]
    StackUnderflow,
    #[error("stack overflow")]
    StackOverflow,
    #[error("return stack underflow")]
    ReturnStackUnderflow,
    #[error("return stack overflow")]
    ReturnStackOverflow,
    #[error("division by zero")]
    DivisionByZero,
    #[error("invalid word type ${kind:02x} at ${address:04x}")]
    InvalidWordType { address: u16, kind: u8 },
    #[error("invalid native word {index} at ${address:04x}")]
    InvalidNative { address: u16, index: u8 },
    #[error("invalid opcode ${opcode:02x} at ${address:04x}")]
    InvalidOpcode { address: u16, opcode: u8 },
    #[error("jump into data at ${address:04x}")]
    JumpIntoData { address: u16 },
    #[error("the dictionary's links form a loop")]
    DictionaryLoop,
    /// [`BlockDrive::take_error`](crate::devices::BlockDrive::take_error) has the cause.
    #[error("block {block} could not be read or written")]
    Block { block: u16 },
}
