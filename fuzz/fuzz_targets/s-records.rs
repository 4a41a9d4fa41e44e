//! The input as a file, and as the fields of well-formed records.
#![no_main]

use forthwith_fuzz::records::{File, load, split};

/// For each type of record.
const ADDRESS_SIZES: [usize; 10] = [2, 2, 3, 4, 2, 2, 3, 4, 3, 2];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    load(input);
    let mut file = File::default();
    for (kind, address, data) in split(input) {
        let kind = usize::from(kind) % ADDRESS_SIZES.len();
        let address = &address[..ADDRESS_SIZES[kind]];
        let count = (address.len() + data.len() + 1) as u8;
        file.add_record(&format!("S{kind}"), &[&[count], address, data].concat(), |sum| !sum);
        if matches!(kind, 1..=3) && !data.is_empty() {
            let address = address.iter().fold(0, |number, &byte| number << 8 | u32::from(byte));
            file.last_data = Some((address, data.into()));
        }
    }
    file.check();
});
