//! Cells, as constants or as expressions.

use std::ops::{Index, IndexMut};

use cranelift_codegen::entity::{SecondaryMap, entity_impl};

use super::{Binary, FloatFunction};

/// A cell. Most are constants that live for one instruction, so those are not kept in the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Known(Known),
    Computed(ValueId),
}

/// A cell that is known at compile time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Known {
    pub number: u64,
    /// The return address that it was computed from, if any. It tells one inlined copy of a word from another.
    pub origin: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ValueId(u32);
entity_impl!(ValueId, "v");

/// An expression has no place in a block: it is computed wherever it is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Expression {
    Binary(Binary, Value, Value),
    Float(FloatFunction, Value, Value),
    /// The second value if the first is nonzero, else the third.
    Select(Value, Value, Value),
    /// The same cell, for use only where a guard or arithmetic has shown that it is at most this.
    Bounded(Value, u64),
    /// Not an expression: a constant, a block's parameter, or the result of a step.
    Leaf,
}

#[derive(Clone, Copy, Debug)]
pub struct Definition {
    pub expression: Expression,
    /// The value is never above this.
    pub bound: u64,
    /// Nor below this. Only parameters have one.
    pub floor: u64,
    /// The longest chain of operations in the expression.
    pub height: u16,
}

impl Value {
    pub const fn constant(number: u64) -> Self {
        Self::Known(Known { number, origin: None })
    }

    pub fn at(address: u32) -> Self {
        Self::constant(address.into())
    }

    /// A constant that keeps paths apart while it is on a stack.
    pub fn return_address(address: u32) -> Self {
        Self::Known(Known { number: address.into(), origin: Some(address) })
    }

    pub fn known(self) -> Option<Known> {
        if let Self::Known(known) = self { Some(known) } else { None }
    }

    pub fn number(self) -> Option<u64> {
        self.known().map(|known| known.number)
    }

    /// Its number, if that is small enough for an address.
    pub fn address(self) -> Option<u32> {
        self.number()?.try_into().ok()
    }

    pub fn origin(self) -> Option<u32> {
        self.known()?.origin
    }
}

impl Expression {
    pub fn operands(self) -> impl Iterator<Item = Value> {
        let (operands, count) = match self {
            Self::Binary(_, a, b) => ([a, b, b], 2),
            Self::Float(function, a, b) => ([a, b, b], function.arity()),
            Self::Select(test, a, b) => ([test, a, b], 3),
            Self::Bounded(value, _) => ([value; 3], 1),
            Self::Leaf => ([Value::constant(0); 3], 0),
        };
        operands.into_iter().take(count)
    }

    pub fn map(self, mut convert: impl FnMut(Value) -> Value) -> Self {
        match self {
            Self::Binary(function, a, b) => Self::Binary(function, convert(a), convert(b)),
            Self::Float(function, a, b) => Self::Float(function, convert(a), convert(b)),
            Self::Select(test, a, b) => Self::Select(convert(test), convert(a), convert(b)),
            Self::Bounded(value, bound) => Self::Bounded(convert(value), bound),
            Self::Leaf => Self::Leaf,
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(
            self,
            Self::Binary(Binary::Equal | Binary::Less | Binary::LessSigned, ..)
                | Self::Float(FloatFunction::Compare(_), ..)
        )
    }
}

/// A `T` for each value. Constants always have the default.
#[derive(Clone, Default)]
pub struct ValueMap<T: Clone + Default> {
    computed: SecondaryMap<ValueId, T>,
    constant: T,
}

impl<T: Clone + Default> Index<Value> for ValueMap<T> {
    type Output = T;

    fn index(&self, value: Value) -> &T {
        match value {
            Value::Known(_) => &self.constant,
            Value::Computed(id) => &self.computed[id],
        }
    }
}

impl<T: Clone + Default> IndexMut<Value> for ValueMap<T> {
    fn index_mut(&mut self, value: Value) -> &mut T {
        let Value::Computed(id) = value else { panic!("nothing is kept for a constant") };
        &mut self.computed[id]
    }
}

impl ValueMap<bool> {
    /// Returns whether the value is a computed one that was not in the set yet.
    pub fn insert(&mut self, value: Value) -> bool {
        value.known().is_none() && !std::mem::replace(&mut self[value], true)
    }
}
