//! Images in Motorola S-records.

use super::image::{Contents, RecordError};
use super::records::{self, big_endian};

pub(super) fn is_one(file: &[u8]) -> bool {
    records::starts_with_record(file, b'S') || records::starts_with_record(file, b's')
}

/// Some tools write no end record, so a file need not have one.
pub(super) fn read(file: &[u8]) -> Result<Contents, RecordError> {
    let mut reader = Reader::default();
    records::lines(file)
        .try_for_each(|(line, text)| reader.record(text).map_err(|cause| RecordError { line, cause }))?;
    Ok(reader.contents)
}

#[derive(Default)]
struct Reader {
    contents: Contents,
    data_records: u32,
    has_ended: bool,
}

impl Reader {
    fn record(&mut self, text: &[u8]) -> Result<(), String> {
        let [b'S' | b's', kind, ref digits @ ..] = *text else {
            return Err("a record must start with `S` and its type".into());
        };
        let address_size = match kind {
            b'0' | b'1' | b'5' | b'9' => 2,
            b'2' | b'6' | b'8' => 3,
            b'3' | b'7' => 4,
            _ => return Err(format!("record type S{} is unknown", kind.escape_ascii())),
        };
        let bytes = records::decode(digits)?;
        let (address, data) = checked_body(&bytes)?.split_at_checked(address_size).ok_or("the record is too short")?;
        let address = big_endian(address);
        match kind {
            _ if self.has_ended => return Err("a record follows the end record".into()),
            b'0' => {}
            b'1'..=b'3' => {
                self.contents.add(address, data);
                self.data_records += 1;
            }
            b'5' | b'6' if address == self.data_records => {}
            b'5' | b'6' => return Err(format!("{address} data records are announced, and {} came", self.data_records)),
            // Zero stands for no start address.
            _ => (self.contents.start, self.has_ended) = (Some(address).filter(|&start| start != 0), true),
        }
        Ok(())
    }
}

/// What lies between a record's count and its checksum.
fn checked_body(bytes: &[u8]) -> Result<&[u8], String> {
    let [count, ref body @ .., checksum] = *bytes else { return Err("the record is too short".into()) };
    let right = !count.wrapping_add(records::sum(body));
    match body.len() + 1 {
        length if length != usize::from(count) => Err(format!("the record announces {count} bytes and has {length}")),
        _ if checksum != right => Err(format!("the checksum is {checksum:02X} and should be {right:02X}")),
        _ => Ok(body),
    }
}

#[cfg(test)]
mod tests {
    use super::super::image::Segment;
    use super::*;

    #[test]
    fn every_address_size_loads() {
        let file =
            b"S0050000686929\r\nS1055000A941C0\r\nS205005002DBCD\n\nS30600200000EAEF\nS5030003F9\nS804005000AB\n";
        assert!(is_one(file));
        let segments = vec![
            Segment { address: 0x5000, bytes: vec![0xa9, 0x41, 0xdb] },
            Segment { address: 0x20_0000, bytes: vec![0xea] },
        ];
        assert_eq!(read(file), Ok(Contents { segments, start: Some(0x5000) }));
    }

    #[test]
    fn the_start_address_is_optional() {
        for file in ["S1055000A941C0", "S1055000A941C0\nS9030000FC"] {
            assert_eq!(read(file.as_bytes()).unwrap().start, None);
        }
    }

    #[test]
    fn mistakes_name_their_line() {
        for (second_line, cause) in [
            ("S1055000A941C1", "the checksum is C1 and should be C0"),
            ("S1065000A941C0", "the record announces 6 bytes and has 5"),
            ("S3030000FC", "the record is too short"),
            ("S1", "the record is too short"),
            ("S4030000FC", "record type S4 is unknown"),
            (":00000001FF", "a record must start with `S` and its type"),
            ("S5030003F9", "3 data records are announced, and 1 came"),
        ] {
            let file = format!("S1055000A941C0\n{second_line}\n");
            assert_eq!(read(file.as_bytes()), Err(RecordError { line: 2, cause: cause.into() }));
        }
    }
}
