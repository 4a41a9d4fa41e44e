//! The word compiler's own IR: a graph of blocks in SSA form, in which the stacks are no more than places in memory.

pub mod anchors;
pub mod flow;
pub mod fold;
pub mod liveness;
mod position;
pub mod uses;

use cranelift_codegen::entity::{PrimaryMap, entity_impl};
use forthwith_runtime::cvm::{Binary, Flag, Service, Stack, Width};
use rustc_hash::FxHashMap;

pub use self::position::{Position, Reach};

/// A 16-bit cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Value(u32);
entity_impl!(Value, "v");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BlockId(u32);
entity_impl!(BlockId, "block");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ExitId(u32);
entity_impl!(ExitId, "exit");

/// The first block takes the IP and the top of the parameter stack, in that order.
#[derive(Default)]
pub struct Graph {
    pub values: PrimaryMap<Value, Definition>,
    pub blocks: PrimaryMap<BlockId, Block>,
    pub exits: PrimaryMap<ExitId, Exit>,
    expressions: FxHashMap<Node, Value>,
}

#[derive(Clone, Copy, Debug)]
pub struct Definition {
    pub node: Node,
    /// The value is never above this.
    pub bound: u16,
    /// The longest chain of operations in the expression.
    pub height: u16,
}

/// An expression has no place in a block: it is computed wherever it is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Known(Known),
    Binary(Binary, Value, Value),
    /// The second value if the first is nonzero, else the third.
    Select(Value, Value, Value),
    /// The same cell, where a guard or arithmetic has shown that it is at most this.
    Bounded(Value, u16),
    /// The address of a stack's top cell.
    Pointer(Stack, Position),
    /// A block's parameter, or the result of a step.
    Opaque,
}

/// A cell that is known at compile time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Known {
    pub number: u16,
    /// The return address that it was computed from, if any. It tells one inlined copy of a word from another.
    pub origin: Option<u16>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// The cell that is on top of the stack at this position.
    Top(Stack, Position),
    Flag(Flag),
    Memory(Width, Value),
}

#[derive(Clone, Debug)]
pub struct Block {
    pub parameters: Vec<Value>,
    /// Where the stacks are at the start. A label, and the block after a call of unknown effect, is its own base.
    pub start: Position,
    pub reach: Reach,
    /// Leaves before anything in the block has happened.
    pub bail_out: ExitId,
    /// Values before this one are older than the block.
    pub first_value: Value,
    pub steps: Vec<Step>,
    pub end: End,
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Load(Value, Place),
    Store(Place, Value),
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
    Guard(Condition, ExitId),
    /// Leaves if the service is one for the interpreter.
    Serve {
        service: Service,
        arguments: [Value; 3],
        result: Value,
        refused: ExitId,
    },
}

/// What must hold for compiled code to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Zero(Value),
    Nonzero(Value),
    /// A store to this address needs no more than the store.
    Unwatched(Width, Value),
    /// The stack is not past empty at this position.
    Holds(Stack, Position),
    /// The stacks do not overlap at this position.
    Apart(Position),
    NotInterrupted,
    HostStackHasRoom,
}

#[derive(Clone, Debug)]
pub enum End {
    Branch {
        test: Value,
        nonzero: BlockId,
        zero: BlockId,
    },
    /// Goes to the arm that the table names at `index`.
    Switch {
        index: Value,
        table: Vec<usize>,
        arms: Vec<BlockId>,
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
    /// Taken when the callee ends some other way. The interpreter has the state already.
    pub astray: ExitId,
    /// What it adds to the size of the caller.
    pub weight: u32,
}

/// The guest's state at the instruction where the interpreter takes over.
#[derive(Clone, Debug)]
pub struct Exit {
    pub reason: Reason,
    /// What is not in memory yet.
    pub pending: Vec<(Place, Value)>,
    pub position: Position,
    pub ip: Value,
    pub pc: Option<u16>,
}

/// Why compiled code left. If it happens often, the next compilation can do better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// A way out of a branch that had never been taken.
    ColdBranch,
    /// A stack may be about to underflow or overflow.
    Depth,
    /// A fetch from the stacks, by the word before this IP.
    StackFetch { ip: Option<u16> },
    /// A store to a watched byte.
    WatchedStore,
    /// The word before this IP dispatched to a word that it had not before.
    NewTarget { ip: u16 },
    /// This word did not come back as expected.
    Astray { word: Option<u16> },
    /// A callee changed a return address below its own.
    ReturnAddress,
    /// An interrupt is waiting or the host's stack is full, so all compiled code must return.
    Unwind,
    /// A fault, or an instruction that only the interpreter runs.
    Other,
}

impl Graph {
    pub const ENTRY: BlockId = BlockId(0);

    pub fn known(&self, value: Value) -> Option<Known> {
        match self.values[value].node {
            Node::Known(known) => Some(known),
            _ => None,
        }
    }

    /// Expressions are emitted by recursion, so none may grow without limit.
    pub fn is_tall(&self, value: Value) -> bool {
        self.values[value].height >= 64
    }

    pub fn number(&self, value: Value) -> Option<u16> {
        self.known(value).map(|known| known.number)
    }

    pub fn define(&mut self, node: Node, bound: u16) -> Value {
        let height = node.operands().map(|operand| self.values[operand].height + 1).max().unwrap_or(0);
        let mut push = || self.values.push(Definition { node, bound, height });
        if node == Node::Opaque { push() } else { *self.expressions.entry(node).or_insert_with(push) }
    }

    /// Makes each expression that is built from now on a new value, with a bound worked out anew.
    pub fn forget_expressions(&mut self) {
        self.expressions.retain(|node, _| matches!(node, Node::Known(_)));
    }

    pub fn define_known(&mut self, known: Known) -> Value {
        self.define(Node::Known(known), known.number)
    }

    pub fn constant(&mut self, number: u16) -> Value {
        self.define_known(Known { number, origin: None })
    }

    pub fn opaque(&mut self) -> Value {
        self.define(Node::Opaque, u16::MAX)
    }

    pub fn load(&mut self, block: BlockId, place: Place) -> Value {
        let bound = match place {
            Place::Flag(_) => 1,
            Place::Memory(Width::Byte, _) => u8::MAX.into(),
            _ => u16::MAX,
        };
        let value = self.define(Node::Opaque, bound);
        self.blocks[block].steps.push(Step::Load(value, place));
        value
    }

    /// A block that bails out until it is given another end.
    pub fn add_block(&mut self, start: Position, bail_out: ExitId) -> BlockId {
        let (first_value, end) = (self.values.next_key(), End::Exit(bail_out));
        self.blocks.push(Block {
            parameters: Vec::new(),
            start,
            reach: Reach::NONE,
            bail_out,
            first_value,
            steps: Vec::new(),
            end,
        })
    }
}
