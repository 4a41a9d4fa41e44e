#![no_main]

use forthwith_fuzz::tiers;
use forthwith_runtime::cvm::Revision;

libfuzzer_sys::fuzz_target!(|input: &[u8]| tiers::portable(Revision::Y2021, input));
