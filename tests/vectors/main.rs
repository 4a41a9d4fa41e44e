//! Single-instruction vectors from outside the project, in the interpreter and in compiled code.
//!
//! `cargo test --release --test vectors -- --ignored` reads them from the folder in `FORTHWITH_VECTORS`.

mod harness;
mod w65c816;
mod z80;
