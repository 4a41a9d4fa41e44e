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
    if !reader.has_ended && !reader.may_end {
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
    /// Whether the base is a segment's, within which offsets wrap.
    is_segmented: bool,
    has_ended: bool,
    /// Tools for CP/M end a file with an empty data record. Others put one anywhere.
    may_end: bool,
}

impl Reader {
    fn record(&mut self, text: &[u8]) -> Result<(), String> {
        if (self.has_ended || self.may_end && !self.contents.segments.is_empty()) && !text.starts_with(b":") {
            return Ok(());
        }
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
        self.may_end = (kind, count) == (0, 0);
        match (kind, count) {
            (0, 0) => {}
            (1, 0) => self.has_ended = true,
            _ if self.has_ended => return Err("a record follows the end record".into()),
            (0, _) => self.add(big_endian(&[high, low]), data),
            (2, 2) => (self.base, self.is_segmented) = (big_endian(data) << 4, true),
            (3, 4) => self.contents.start = Some((big_endian(&data[..2]) << 4) + big_endian(&data[2..])),
            (4, 2) => (self.base, self.is_segmented) = (big_endian(data) << 16, false),
            (5, 4) => self.contents.start = Some(big_endian(data)),
            (1..=5, _) => return Err(format!("a record of type {kind:02X} cannot have {count} bytes")),
            _ => return Err(format!("record type {kind:02X} is unknown")),
        }
        Ok(())
    }

    fn add(&mut self, offset: u32, data: &[u8]) {
        let room = if self.is_segmented { 0x1_0000 - offset as usize } else { data.len() };
        let (first, wrapped) = data.split_at(room.min(data.len()));
        self.contents.add(self.base.saturating_add(offset), first);
        self.contents.add(self.base, wrapped);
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
    fn comments_trailers_and_empty_records_are_passed_over() {
        const DATA: &str = ":050000003E41D3007633";
        let program =
            Contents { segments: vec![Segment { address: 0, bytes: vec![0x3e, 0x41, 0xd3, 0, 0x76] }], start: None };
        for file in [
            format!("; made by an assembler\n// at noon\n{DATA} ; all of it\n:00000001FF\n"),
            format!(":0000000000\n{DATA}\n:00000001FF\n"),
            format!("{DATA}\n:00000001FF\n; trailer\nsymbols follow\n"),
            format!("{DATA}\n:0000000000\n"),
        ] {
            assert!(is_one(file.as_bytes()), "{file}");
            assert_eq!(read(file.as_bytes()).as_ref(), Ok(&program), "{file}");
        }
        let titled = format!("My program\n{DATA}\n:00000001FF\n");
        assert!(is_one(titled.as_bytes()) && read(titled.as_bytes()).is_err_and(|error| error.line == 1));
        assert!(read(format!(":0000000000\n{DATA}\n").as_bytes()).is_err(), "it has no end");
    }

    #[test]
    fn offsets_wrap_in_a_segment_and_run_on_in_a_bank() {
        let addresses = |base: &str| {
            let contents = read(format!("{base}\n:02FFFF000102FD\n:00000001FF").as_bytes()).unwrap();
            Vec::from_iter(contents.segments.iter().map(|segment| (segment.address, segment.bytes.len())))
        };
        assert_eq!(addresses(":020000021000EC"), [(0x1_ffff, 1), (0x1_0000, 1)]);
        assert_eq!(addresses(":020000040001F9"), [(0x1_ffff, 2)]);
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
