//! What the fuzz targets share. The generators and comparers are those of the compilers' own tests.

pub mod records;
pub mod systems;
pub mod tiers;

#[path = "../../jit/tests/support/choices.rs"]
pub mod choices;

#[path = "../../jit/tests/support/engines.rs"]
mod engines;

#[path = "../../jit/tests/portable/assembler.rs"]
mod assembler;
#[path = "../../jit/tests/portable/listing.rs"]
mod listing;
#[path = "../../jit/tests/portable/observe.rs"]
#[allow(dead_code, reason = "only the tests make their own runners")]
mod observe;
#[path = "../../jit/tests/portable/programs/mod.rs"]
mod programs;
#[path = "../../jit/tests/portable/reference.rs"]
mod reference;

#[path = "../../jit/tests/vm64/assembler.rs"]
mod vm64_assembler;
#[path = "../../jit/tests/vm64/programs.rs"]
mod vm64_programs;
#[path = "../../jit/tests/vm64/reference.rs"]
mod vm64_reference;

#[path = "../../jit/tests/boards/lockstep.rs"]
mod lockstep;
#[path = "../../jit/tests/boards/subroutines.rs"]
pub mod subroutines;
#[path = "../../jit/tests/boards/w65c816.rs"]
pub mod w65c816;
#[path = "../../jit/tests/boards/z80.rs"]
pub mod z80;
