//! The region compiler's own IR: a [`plan`] of fragments, each a tree of tests and commits over [`expr`]essions.

mod addresses;
mod expr;
mod fold;
mod merge;
mod plan;
mod print;
mod symbol;
mod verify;

pub use self::addresses::BaseAddress;
use self::expr::smeared;
pub use self::expr::{Binary, Expr, Exprs, Field, Op, Width, shifted};
pub use self::plan::{Address, Commit, Fragment, Guard, Plan, Store, Transfer, Tree};
pub use self::symbol::Symbol;
