//! Block text, and the packed file that it gives.

use crate::fixture::Release;
use crate::support::Folder;

/// With a gap, a blank line, a full line, and a second text joined on.
const TEXT: &str = "\
( ----- 001 )
: twice 2 * ;

( a line that has all of the sixty-four columns, to the end ) 21
( ----- 003 )
1 LOAD twice .
( ----- 000 )
3 LOAD
";

fn pack(text: &str) -> Vec<u8> {
    Folder::new().pipe(text, &["blk", "pack", "-", "-o", "-"]).stdout
}

pub fn write(release: &Release) {
    release.add_text("blocks.fs", TEXT);
    release.add_binary("blocks.blk", &pack(TEXT));
}

#[test]
fn blocks_pack_to_the_same_bytes_and_load() {
    for release in Release::all() {
        let (text, packed) = (release.text("blocks.fs"), release.binary("blocks.blk"));
        assert!(pack(&text) == packed, "{release:?}");
        for file in [text.as_bytes(), &packed] {
            Folder::with("blocks", file).run(&["--blocks", "blocks", "--load", "10"]).prints("42");
        }
    }
}
