#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| forthwith_fuzz::tiers::vm64(input));
