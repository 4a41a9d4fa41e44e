//! The files that each release has written, in `fixtures/MAJOR.MINOR`. Once released they never change.

use std::fs;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

const THIS_RELEASE: &str = concat!(env!("CARGO_PKG_VERSION_MAJOR"), ".", env!("CARGO_PKG_VERSION_MINOR"));
/// A binary file is kept as text, which `xxd -r -p | gunzip` turns back.
const BINARY_ENDING: &str = ".gz.hex";

#[derive(Debug)]
pub struct Release(PathBuf);

impl Release {
    pub fn all() -> Vec<Self> {
        assert!(
            root().join(THIS_RELEASE).is_dir(),
            "{THIS_RELEASE} has no fixtures: docs/formats.md says how to add them"
        );
        root().read_dir().unwrap().map(|entry| Self(entry.unwrap().path())).collect()
    }

    pub fn create() -> Self {
        let folder = root().join(THIS_RELEASE);
        fs::create_dir_all(root()).and_then(|()| fs::create_dir(&folder)).expect("this release has no fixtures yet");
        Self(folder)
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.0.join(name)).unwrap()
    }

    pub fn add_text(&self, name: &str, text: &str) {
        fs::write(self.0.join(name), text).unwrap();
    }

    pub fn has_binary(&self, name: &str) -> bool {
        self.0.join([name, BINARY_ENDING].concat()).exists()
    }

    pub fn binary(&self, name: &str) -> Vec<u8> {
        let digits: String = self.text(&[name, BINARY_ENDING].concat()).lines().collect();
        let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
        let (packed, mut bytes): (Vec<_>, _) = ((0..digits.len()).step_by(2).map(byte).collect(), Vec::new());
        GzDecoder::new(&packed[..]).read_to_end(&mut bytes).unwrap();
        bytes
    }

    pub fn add_binary(&self, name: &str, bytes: &[u8]) {
        let mut packer = GzEncoder::new(Vec::new(), Compression::best());
        packer.write_all(bytes).unwrap();
        let line = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>() + "\n";
        self.add_text(
            &[name, BINARY_ENDING].concat(),
            &packer.finish().unwrap().chunks(60).map(line).collect::<String>(),
        );
    }
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/fixtures")
}
