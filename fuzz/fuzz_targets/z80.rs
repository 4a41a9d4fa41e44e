#![no_main]

use forthwith_fuzz::{subroutines, tiers, z80};

libfuzzer_sys::fuzz_target!(|input: &[u8]| tiers::board(
    &[z80::random_bytes, z80::loops, z80::threaded_code, subroutines::z80],
    input
));
