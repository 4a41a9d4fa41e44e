//! Random programs leave the same registers and memory in every tier, on machines with a real CPU.
//!
//! `FORTHWITH_SEEDS=5000 cargo test --release --test boards` searches for longer, and `70..80` tries those seeds.

#[path = "../support/choices.rs"]
mod choices;
mod cliffs;
#[path = "../support/engines.rs"]
mod engines;
mod equivalence;
mod lockstep;
mod subroutines;
mod w65c816;
mod z80;
