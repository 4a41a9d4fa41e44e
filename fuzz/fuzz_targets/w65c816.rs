#![no_main]

use forthwith_fuzz::subroutines::mos6502;
use forthwith_fuzz::tiers;
use forthwith_fuzz::w65c816::{
    calls_with_data_after_them, direct_threaded_code, loops_that_switch_modes, random_bytes,
};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    tiers::board(
        &[random_bytes, loops_that_switch_modes, direct_threaded_code, calls_with_data_after_them, mos6502],
        input,
    );
});
