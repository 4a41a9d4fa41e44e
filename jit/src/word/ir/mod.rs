//! The word compiler's own IR: a graph of blocks in SSA form, in which the stacks are no more than places in memory.

pub mod anchors;
mod cell;
mod charge;
mod float;
pub mod flow;
mod fold;
pub mod liveness;
mod position;
mod print;
mod ranges;
pub mod rewrite;
pub mod uses;
mod value;
mod verify;

use std::ops::RangeInclusive;

use cranelift_codegen::entity::{PrimaryMap, entity_impl};
use forthwith_runtime::cvm::{self, Flag};
use forthwith_runtime::vm64::{self, Ternary};
pub use forthwith_runtime::vm64::{Binary, Division, Stack, Width};
use rustc_hash::FxHashMap;

pub use self::cell::{CellSize, largest_in};
pub use self::charge::Charge;
pub use self::float::FloatFunction;
pub use self::position::{Heights, Position, Reach};
pub use self::ranges::Linear;
use self::value::Definition;
pub use self::value::{Expression, Known, Value, ValueId, ValueMap};
use crate::stats::ExitKind;

/// The default is the entry.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct BlockId(u32);
entity_impl!(BlockId, "block");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ExitId(u32);
entity_impl!(ExitId, "exit");

/// The first block takes the IP and the top of the parameter stack, in that order. Blocks that it does not lead to are
/// left over from exploration or a pass, and mean nothing.
pub struct Graph {
    pub cell: CellSize,
    definitions: PrimaryMap<ValueId, Definition>,
    pub blocks: PrimaryMap<BlockId, Block>,
    pub exits: PrimaryMap<ExitId, Exit>,
    expressions: FxHashMap<Expression, Value>,
    /// The depth checks and polls have been placed, so every cycle must have a poll from now on.
    pub has_checks: bool,
    /// By [`Stack`]: whether the code needs its pointer.
    pub uses: [bool; 4],
    /// The code counts the guest's steps, and its polls also leave when too few are left.
    pub is_metered: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// The cell that is on top of the stack at this position.
    Top(Stack, Position),
    Flag(Flag),
    Memory(Width, Value),
    /// An argument or a result of a [`Step::Serve`].
    Operand(u8),
}

#[derive(Clone, Copy, Debug)]
pub enum Service {
    Portable(cvm::Service),
    Vm64(vm64::Service),
}

#[derive(Clone, Debug)]
pub struct Block {
    pub parameters: Vec<Value>,
    /// Where the stacks are at the start. A label, and the block after a call of unknown effect, is its own base.
    pub start: Position,
    pub reach: Reach,
    /// Leaves before anything in the block has happened.
    pub start_exit: ExitId,
    /// Values before this one are older than the block.
    pub first_value: ValueId,
    /// For an arm of a branch: how often the interpreter has taken it, if that is known.
    pub runs: Option<u16>,
    /// Roughly how many instructions the interpreter would run for it.
    pub work: u32,
    /// The work that no [`Step::CountWork`] has counted by the time that an exit from the block is taken.
    pub uncounted_work: u32,
    /// In metered code: the guest's steps from the last label, call or entry to its jump, call or return.
    pub steps_taken: i64,
    /// It is the header of a loop that is sure to end soon, and so needs no poll.
    pub is_brief_loop: bool,
    pub steps: Vec<Step>,
    pub terminator: Terminator,
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Load(Value, Storage),
    Store(Storage, Value),
    /// Takes a stack's pointer.
    Pointer(Value, Stack, Position),
    /// Computes an expression here and now, because it is [too tall](Graph::is_tall) to go on.
    Pin {
        expression: Value,
        result: Value,
    },
    /// A quotient or remainder, which must stay behind the test of its divisor.
    Divide {
        function: Binary,
        operands: [Value; 2],
        result: Value,
    },
    /// The same for a dividend of two cells.
    DivideDouble {
        function: Ternary,
        operands: [Value; 3],
        result: Value,
    },
    Guard(Condition, ExitId),
    /// Adds this many guest instructions to the count that the policy goes by.
    CountWork(u32),
    /// Takes steps from those that the guest has left.
    Charge(Charge),
    /// Does up to `count` iterations of a loop that fills or copies, and gives how many it has done. `source` is the
    /// cell to fill with, or the first address to copy from. It charges `steps_each` for an iteration.
    BlockMove {
        is_copy: bool,
        target: Value,
        source: Value,
        count: Value,
        stride: i16,
        steps_each: i64,
        result: Value,
    },
    /// Leaves if the service is one for the interpreter.
    Serve {
        service: Service,
        refused: ExitId,
    },
}

/// What must hold for compiled code to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Zero(Value),
    Nonzero(Value),
    /// A store to this address needs no more than the store. That holds in the stacks if they have been written back.
    Unwatched {
        width: Width,
        address: Value,
        may_be_stacked: bool,
    },
    /// The stack is not past empty at this position.
    Holds(Stack, Position),
    /// The stack is not full at this position.
    HasRoom(Stack, Position),
    NotInterrupted,
    HostStackHasRoom,
}

#[derive(Clone, Debug)]
pub enum Terminator {
    Branch {
        test: Value,
        nonzero: BlockId,
        zero: BlockId,
    },
    Goto {
        label: BlockId,
        position: Position,
        arguments: Vec<Value>,
    },
    Call(Call),
    /// Goes on with a thread that only the caller knows. All but `top` is in memory.
    Return {
        ip: Value,
        top: Value,
        position: Position,
        /// The IP after the word that returns.
        site: Option<u32>,
    },
    Exit(ExitId),
}

/// Runs code that is not inlined, expecting it to come back to `ip`. All but `top` is in memory.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub word: Value,
    pub ip: Value,
    pub top: Value,
    pub position: Position,
    /// Takes the new top. Its start says what effect the call is expected to have.
    pub next: BlockId,
    /// Why the unit leaves if the callee ends some other way. The interpreter has the state already.
    pub mispredicted: Reason,
    /// What it adds to the size of the caller.
    pub weight: u32,
    /// What [`Exit::uncharged`] is to an exit, for when the unit leaves.
    pub uncharged: i64,
}

/// The guest's state at the instruction where the interpreter takes over.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exit {
    pub reason: Reason,
    /// What is not in memory yet.
    pub pending: Vec<(Storage, Value)>,
    pub position: Position,
    pub ip: Value,
    pub pc: Option<u32>,
    /// The steps for the runner to take. Until the checks are placed, the steps since the last label, call or entry.
    pub uncharged: Charge,
}

/// Why compiled code left. If it happens often, the next compilation can do better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// An arm of a branch that had never been taken.
    ColdBranch,
    /// A stack may be about to underflow or overflow.
    Depth,
    /// A fetch from the stacks, by the word before this IP.
    StackFetch { ip: Option<u32> },
    /// A store to a watched byte, by the word before this IP.
    WatchedStore { ip: Option<u32>, width: Width },
    /// The word before this IP went on with a thread that is not that of the unit's caller.
    ComputedJump { site: u32 },
    /// The word before this IP is about to run a word that it had not before.
    NewTarget { ip: u32 },
    /// The word before this IP went on with a thread that it had not before.
    NewJumpTarget { site: u32 },
    /// This word did not come back as expected.
    Mispredicted { word: Option<u32> },
    /// A callee changed a return address below its own.
    ReturnAddress,
    /// An interrupt is waiting, the host's stack is full or the steps are running out, so all compiled code must return.
    Unwind,
    /// Exploration stopped here, at one of its limits.
    TooLarge,
    /// An address may lie outside memory. The interpreter may start some instructions before the one that uses it.
    Address,
    /// The instruction throws an exception.
    Throw,
    /// A fault, or an instruction that only the interpreter runs.
    Other,
}

impl Reason {
    /// Whether the instruction at the exit is the cause, so that no unit could start with it.
    pub fn blames_instruction(self) -> bool {
        use Reason::*;
        matches!(
            self,
            StackFetch { .. } | WatchedStore { .. } | NewTarget { .. } | ReturnAddress | Address | Throw | Other
        )
    }

    pub fn kind(self) -> ExitKind {
        match self {
            Self::ColdBranch => ExitKind::ColdPath,
            Self::Depth => ExitKind::StackPointer,
            Self::StackFetch { .. } | Self::Address => ExitKind::Address,
            Self::WatchedStore { .. } => ExitKind::WatchedByte,
            Self::NewTarget { .. } | Self::NewJumpTarget { .. } | Self::ComputedJump { .. } => ExitKind::NewTarget,
            Self::Mispredicted { .. } | Self::ReturnAddress => ExitKind::Call,
            Self::Unwind => ExitKind::Poll,
            Self::TooLarge => ExitKind::SizeLimit,
            Self::Throw | Self::Other => ExitKind::Instruction,
        }
    }
}

impl Graph {
    pub const ENTRY: BlockId = BlockId(0);

    pub fn new(cell: CellSize) -> Self {
        let (definitions, blocks, exits, expressions) = Default::default();
        let uses = [true, true, false, false];
        Self { cell, definitions, blocks, exits, expressions, has_checks: false, uses, is_metered: false }
    }

    fn definition(&self, value: Value) -> Result<&Definition, u64> {
        match value {
            Value::Known(Known { number, .. }) => Err(number),
            Value::Computed(id) => Ok(&self.definitions[id]),
        }
    }

    pub fn expression(&self, value: Value) -> Expression {
        self.definition(value).map_or(Expression::Leaf, |definition| definition.expression)
    }

    /// The largest that a value can be.
    pub fn bound(&self, value: Value) -> u64 {
        self.definition(value).map_or_else(|number| number, |definition| definition.bound)
    }

    pub fn floor(&self, value: Value) -> u64 {
        self.definition(value).map_or_else(|number| number, |definition| definition.floor)
    }

    fn height(&self, value: Value) -> u16 {
        self.definition(value).map_or(0, |definition| definition.height)
    }

    /// Records that a value is within a range. If nothing is left of its range, it belongs to code that cannot run, and
    /// any range will do.
    pub fn limit(&mut self, value: Value, range: RangeInclusive<u64>) {
        if let Value::Computed(id) = value {
            let Definition { floor, bound, .. } = &mut self.definitions[id];
            *bound = *range.end().min(bound);
            *floor = *range.start().max(floor).min(bound);
        }
    }

    /// Expressions are walked by recursion, so none may grow without limit.
    pub fn is_tall(&self, value: Value) -> bool {
        self.height(value) >= 64
    }

    /// Every computed value, each after its operands.
    pub fn values(&self) -> impl Iterator<Item = Value> + use<> {
        self.definitions.keys().map(Value::Computed)
    }

    /// A new value for a parameter or a step.
    pub fn leaf(&mut self, bound: u64) -> Value {
        Value::Computed(self.definitions.push(Definition { expression: Expression::Leaf, bound, floor: 0, height: 0 }))
    }

    /// A leaf that may be any cell.
    pub fn unknown(&mut self) -> Value {
        self.leaf(self.cell.largest())
    }

    fn intern(&mut self, expression: Expression) -> Value {
        let bound = self.bound_of(expression);
        if bound == 0 {
            return Value::constant(0);
        }
        let height = expression.operands().map(|operand| self.height(operand) + 1).max().unwrap_or(0);
        let define = || Value::Computed(self.definitions.push(Definition { expression, bound, floor: 0, height }));
        *self.expressions.entry(expression).or_insert_with(define)
    }

    /// Makes each expression that is built from now on a new value, with a bound worked out anew.
    pub fn forget_expressions(&mut self) {
        self.expressions.clear();
    }

    pub fn load(&mut self, block: BlockId, place: Storage) -> Value {
        let value = self.leaf(match place {
            Storage::Flag(_) => 1,
            Storage::Memory(width, _) => largest_in(width),
            _ => self.cell.largest(),
        });
        self.blocks[block].steps.push(Step::Load(value, place));
        value
    }

    /// A block that exits at once until it is given another terminator.
    pub fn add_block(&mut self, start: Position, start_exit: ExitId) -> BlockId {
        self.blocks.push(Block {
            parameters: Vec::new(),
            start,
            reach: Reach::NONE,
            start_exit,
            first_value: self.definitions.next_key(),
            runs: None,
            steps: Vec::new(),
            work: 0,
            uncounted_work: 0,
            steps_taken: 0,
            is_brief_loop: false,
            terminator: Terminator::Exit(start_exit),
        })
    }
}
