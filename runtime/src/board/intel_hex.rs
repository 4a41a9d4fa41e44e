//! Images in Intel HEX.

use super::image::{Contents, RecordError};
use super::records::{self, big_endian};

pub(super) fn is_one(file: &[u8]) -> bool {
    records::starts_with_record(file, b':')
}

pub(super) fn read(file: &[u8]) -> Result<Contents, RecordError> {
    let mut reader = Reader::default();
    let mut last = 1;
    for (line, text) in records::lines(file) {
        reader.record(text).map_err(|cause| RecordError { line, cause })?;
        last = line;
    }
    if !reader.has_ended {
        return Err(RecordError {
            line: last,
            cause: "the file stops without an end record, so it may be cut short".into(),
        });
    }
    Ok(reader.contents)
}

#[derive(Default)]
struct Reader {
    contents: Contents,
    base: u32,
    has_ended: bool,
}

impl Reader {
    fn record(&mut self, text: &[u8]) -> Result<(), String> {
        let bytes = records::decode(text.strip_prefix(b":").ok_or("a record must start with `:`")?)?;
        let [count, high, low, kind, ref data @ .., checksum] = bytes[..] else {
            return Err("the record is too short".into());
        };
        if data.len() != usize::from(count) {
            return Err(format!("the record announces {count} bytes and has {}", data.len()));
        }
        if records::sum(&bytes) != 0 {
            let right = checksum.wrapping_sub(records::sum(&bytes));
            return Err(format!("the checksum is {checksum:02X} and should be {right:02X}"));
        }
        match (kind, count) {
            // Tools for CP/M end a file with an empty data record.
            (0 | 1, 0) => self.has_ended = true,
            _ if self.has_ended => return Err("a record follows the end record".into()),
            (0, _) => self.contents.add(self.base.saturating_add(big_endian(&[high, low])), data),
            (2, 2) => self.base = big_endian(data) << 4,
            (3, 4) => self.contents.start = Some((big_endian(&data[..2]) << 4) + big_endian(&data[2..])),
            (4, 2) => self.base = big_endian(data) << 16,
            (5, 4) => self.contents.start = Some(big_endian(data)),
            (1..=5, _) => return Err(format!("a record of type {kind:02X} cannot have {count} bytes")),
            _ => return Err(format!("record type {kind:02X} is unknown")),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::image::Segment;
    use super::*;

    #[test]
    fn records_join_into_segments() {
        let file = b"\xef\xbb\xbf:020100003E417E\r\n:010102007686\r\n\r\n:020000040020DA\r:01000000EA15\n\
            :0400000500000100F6\n:00000001FF\x1a\x1a";
        assert!(is_one(file));
        let segments = vec![
            Segment { address: 0x100, bytes: vec![0x3e, 0x41, 0x76] },
            Segment { address: 0x20_0000, bytes: vec![0xea] },
        ];
        assert_eq!(read(file), Ok(Contents { segments, start: Some(0x100) }));
    }

    #[test]
    fn machine_code_that_starts_with_a_colon_is_not_mistaken() {
        assert!(!is_one(b":\x00\x80\xd3\x00\x76\x00\x00\x00\x00\x00"));
    }

    #[test]
    fn mistakes_name_their_line() {
        for (second_line, cause) in [
            (":010102007687", "the checksum is 87 and should be 86"),
            (":020102007686", "the record announces 2 bytes and has 1"),
            (":01010200G686", "`G` is not a hexadecimal digit"),
            (":01010200768", "the record has an odd number of digits"),
            ("010102007686", "a record must start with `:`"),
            (":0000", "the record is too short"),
            (":00000006FA", "record type 06 is unknown"),
            (":0100000400FB", "a record of type 04 cannot have 1 bytes"),
            (":010102007686", "the file stops without an end record, so it may be cut short"),
        ] {
            let file = format!(":020100003E417E\n{second_line}\n");
            assert_eq!(read(file.as_bytes()), Err(RecordError { line: 2, cause: cause.into() }));
        }
    }
}
