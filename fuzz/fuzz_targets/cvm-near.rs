#![no_main]

use forthwith_fuzz::tiers;
use forthwith_runtime::cvm::Revision;

/// The revisions that have no target of their own. The first byte of the input chooses.
const REVISIONS: [Revision; 3] = [Revision::Y2021Aug, Revision::Y2021Oct, Revision::Y2022Mar];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (&choice, rest) = input.split_first().unwrap_or((&0, &[]));
    tiers::portable(REVISIONS[usize::from(choice) % REVISIONS.len()], rest);
});
