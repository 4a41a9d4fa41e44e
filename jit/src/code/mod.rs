//! How host code is made, kept and installed. Nothing here knows either compiler, or when to compile.

pub mod backend;
mod cache;
pub mod compilation;
pub mod compiler;
pub mod failure;
pub mod installed;
pub mod unit;
mod worker;
