//! Forths of our own that are built like other people's, so that those need not be at hand.

#[allow(dead_code)]
#[path = "../../guest-images/cross/mod.rs"]
mod cross;
mod detected;
mod indirect;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;

use std::os::unix::fs::symlink;
use std::path::Path;

use support::Folder;

type Compiler = fn(&Path) -> Result<Vec<u8>, cross::source::Error>;

/// A folder with the image `forth.bin`. Its source can include files from `cos/`, `ans/` and `guests/`.
fn build(compile: Compiler, source: &str) -> Folder {
    let folder = Folder::with("top.fs", source);
    for (name, place) in [("cos", "guest-images/cos"), ("ans", "guest-images/ans"), ("guests", "tests/guests")] {
        symlink(Path::new(env!("CARGO_MANIFEST_DIR")).join(place), folder.path(name)).unwrap();
    }
    folder.write("forth.bin", compile(&folder.path("top.fs")).unwrap_or_else(|error| panic!("{error}")));
    folder
}
