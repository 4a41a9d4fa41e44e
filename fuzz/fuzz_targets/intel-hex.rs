//! The input as a file, and as the fields of well-formed records.
#![no_main]

use forthwith_fuzz::records::{File, load, split};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    load(input);
    let (mut file, mut base, mut wraps) = (File::default(), 0, false);
    for (kind, [high, low, ..], data) in split(input).chain([(1, [0; 4], &[][..])]) {
        let kind = kind % 7;
        file.add_record(":", &[&[data.len() as u8, high, low, kind], data].concat(), u8::wrapping_neg);
        let number = |high, low| u32::from(u16::from_be_bytes([high, low]));
        match (kind, data) {
            (0, _) if wraps && number(high, low) as usize + data.len() > 0x1_0000 => {
                file.last_data = Some((base, data[0x1_0000 - number(high, low) as usize..].into()));
            }
            (0, [_, ..]) => file.last_data = Some((base + number(high, low), data.into())),
            (2, &[high, low]) => (base, wraps) = (number(high, low) << 4, true),
            (4, &[high, low]) => (base, wraps) = (number(high, low) << 16, false),
            _ => {}
        }
    }
    file.check();
});
