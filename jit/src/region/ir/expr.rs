//! Expressions over the registers and memory that a fragment starts with.
//!
//! Equal expressions are one node, and only those that a result needs ever reach Cranelift, so dead flags cost nothing.

use std::hash::{Hash, Hasher};

use forthwith_runtime::cpu::Reg;
use rustc_hash::{FxBuildHasher, FxHashMap};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Expr {
    Node(u32),
    Const(u32),
}

impl Expr {
    pub const ZERO: Expr = Expr::Const(0);

    pub fn constant(self) -> Option<u32> {
        match self {
            Expr::Const(number) => Some(number),
            Expr::Node(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Register(Reg),
    Load(Expr, Width),
    Field(Field),
    Binary(Binary, Expr, Expr),
    IsZero(Expr),
    CountOnes(Expr),
    Select(Expr, Expr, Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Byte,
    Word,
    /// Only stores are this wide.
    Long,
}

impl Width {
    pub fn bytes(self) -> u32 {
        1 << self as u32
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    And,
    Or,
    Xor,
    /// No instruction multiplies. This counts what a merged branch has added up.
    Mul,
    /// 1 if the left is the lower, unsigned.
    Below,
}

impl Binary {
    pub fn apply(self, left: u32, right: u32) -> u32 {
        match self {
            Binary::Add => left.wrapping_add(right),
            Binary::Sub => left.wrapping_sub(right),
            Binary::And => left & right,
            Binary::Or => left | right,
            Binary::Xor => left ^ right,
            Binary::Mul => left.wrapping_mul(right),
            Binary::Below => u32::from(left < right),
        }
    }
}

/// `(of << shift) & mask`, where a negative shift goes right. Any chain of shifts and masks is one field, which lets
/// the halves of a word find each other again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub of: Expr,
    pub shift: i32,
    pub mask: u32,
}

pub fn shifted(bits: u32, shift: i32) -> u32 {
    if shift >= 0 { bits.unbounded_shl(shift as u32) } else { bits.unbounded_shr(shift.unsigned_abs()) }
}

/// Every bit up to the highest one set.
pub(super) fn smeared(bits: u32) -> u32 {
    u32::MAX.unbounded_shr(bits.leading_zeros())
}

impl Op {
    /// Its value, given those of its operands. A register or a load has none.
    pub fn apply(self, mut value: impl FnMut(Expr) -> Option<u32>) -> Option<u32> {
        Some(match self {
            Op::Register(_) | Op::Load(..) => return None,
            Op::Field(Field { of, shift, mask }) => shifted(value(of)?, shift) & mask,
            Op::Binary(operator, left, right) => operator.apply(value(left)?, value(right)?),
            Op::IsZero(of) => u32::from(value(of)? == 0),
            Op::CountOnes(of) => value(of)?.count_ones(),
            Op::Select(condition, if_true, if_false) => {
                let chosen = if value(condition)? != 0 { if_true } else { if_false };
                value(chosen)?
            }
        })
    }

    pub fn operands(self) -> impl Iterator<Item = Expr> {
        let operands = match self {
            Op::Register(_) => [None; 3],
            Op::Load(of, _) | Op::Field(Field { of, .. }) | Op::IsZero(of) | Op::CountOnes(of) => {
                [Some(of), None, None]
            }
            Op::Binary(_, left, right) => [Some(left), Some(right), None],
            Op::Select(condition, if_true, if_false) => [Some(condition), Some(if_true), Some(if_false)],
        };
        operands.into_iter().flatten()
    }
}

/// Interning is most of the front end's time, and a derived hash takes a step for every tag.
impl Hash for Op {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let bits = |expr| match expr {
            Expr::Node(id) => id,
            Expr::Const(number) => !number,
        };
        let (kind, first, second) = match *self {
            Op::Register(register) => (0, register.0.into(), 0),
            Op::Load(address, width) => (1, bits(address), width as u32),
            Op::IsZero(of) | Op::CountOnes(of) => (2, bits(of), 0),
            Op::Select(test, if_true, if_false) => (3, bits(test), bits(if_true) ^ bits(if_false) << 16),
            Op::Binary(operator, left, right) => (4 + operator as u32, bits(left), bits(right)),
            Op::Field(Field { of, shift, mask }) => ((shift + 64) as u32, bits(of), mask),
        };
        state.write_u64(u64::from(first ^ kind << 24) << 32 | u64::from(second));
    }
}

struct Node {
    op: Op,
    /// The bits that may be set.
    possible: u32,
    /// The registers that it depends on, one bit each.
    registers: u16,
    /// Its size as a tree, saturating.
    size: u8,
    depth: u16,
}

/// All the expressions of one region.
pub struct Exprs {
    nodes: Vec<Node>,
    ids: FxHashMap<Op, u32>,
}

impl Exprs {
    pub fn with_capacity(nodes: usize) -> Self {
        Self { nodes: Vec::with_capacity(nodes), ids: FxHashMap::with_capacity_and_hasher(nodes, FxBuildHasher) }
    }

    #[inline]
    pub fn op(&self, expr: Expr) -> Option<Op> {
        self.node(expr).map(|node| node.op)
    }

    #[inline]
    pub fn possible(&self, expr: Expr) -> u32 {
        match expr {
            Expr::Const(number) => number,
            Expr::Node(id) => self.nodes[id as usize].possible,
        }
    }

    /// The registers that `expr` depends on, one bit each.
    pub fn registers(&self, expr: Expr) -> u16 {
        self.node(expr).map_or(0, |node| node.registers)
    }

    #[inline]
    pub fn depth(&self, expr: Expr) -> u16 {
        self.node(expr).map_or(0, |node| node.depth)
    }

    pub fn register(&mut self, register: Reg, bits: u32) -> Expr {
        self.intern(Op::Register(register), shifted(u32::MAX, bits as i32 - 32))
    }

    pub fn load(&mut self, address: Expr, width: Width) -> Expr {
        self.intern(Op::Load(address, width), if width == Width::Byte { 0xff } else { 0xffff })
    }

    /// The value of an expression that depends on memory alone, given the bytes that `read` is willing to tell.
    pub fn evaluate(&self, expr: Expr, read: &mut impl FnMut(u32) -> Option<u32>) -> Option<u32> {
        let Some(node) = self.node(expr) else { return expr.constant() };
        if node.registers != 0 || node.size == u8::MAX {
            return None;
        }
        let Op::Load(address, width) = node.op else { return node.op.apply(|operand| self.evaluate(operand, read)) };
        let address = self.evaluate(address, read)?;
        Some(read(address)? | if width == Width::Word { read(address + 1)? << 8 } else { 0 })
    }

    pub(super) fn intern(&mut self, op: Op, possible: u32) -> Expr {
        if possible == 0 {
            return Expr::ZERO;
        }
        if let Some(&id) = self.ids.get(&op) {
            return Expr::Node(id);
        }
        let own = if let Op::Register(register) = op { 1 << register.0 } else { 0 };
        let (registers, size) = (op.operands().filter_map(|operand| self.node(operand)))
            .fold((own, 1u8), |(registers, size), node| (registers | node.registers, size.saturating_add(node.size)));
        let depth = op.operands().map(|operand| self.depth(operand)).max().unwrap_or(0).saturating_add(1);
        let id = self.nodes.len() as u32;
        self.nodes.push(Node { op, possible, registers, size, depth });
        self.ids.insert(op, id);
        Expr::Node(id)
    }

    #[inline]
    fn node(&self, expr: Expr) -> Option<&Node> {
        match expr {
            Expr::Node(id) => Some(&self.nodes[id as usize]),
            Expr::Const(_) => None,
        }
    }
}
