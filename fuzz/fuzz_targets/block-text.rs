//! Any text packs or is refused, and any block that unpacks comes back the same.
#![no_main]

use forthwith::blocks::{BLOCK_SIZE, Block, Packer, unpack};
use libfuzzer_sys::Corpus;

/// A high block number makes a run slow, and no different.
const MOST_BLOCKS: usize = 200;

libfuzzer_sys::fuzz_target!(|input: &[u8]| -> Corpus {
    let mut block = [b' '; BLOCK_SIZE];
    block.iter_mut().zip(input).for_each(|(byte, &input)| *byte = input);
    round_trip(&[block]);

    for text in [input, &[b"( ----- 000 )\n", input].concat()] {
        match pack(text) {
            Ok(blocks) if blocks.len() > MOST_BLOCKS * BLOCK_SIZE => return Corpus::Reject,
            Ok(blocks) => round_trip(blocks.as_chunks().0),
            Err(error) => assert!(error.to_string().starts_with("input"), "the error names no file: {error}"),
        }
    }
    Corpus::Keep
});

fn pack(text: &[u8]) -> Result<Vec<u8>, forthwith::Error> {
    let mut packer = Packer::default();
    packer.add("input", text).map(|()| packer.finish())
}

fn round_trip(blocks: &[Block]) {
    let texts =
        blocks.iter().zip(0..).map(|(block, number)| unpack(number, block, usize::from(number) + 1 == blocks.len()));
    let Ok(texts) = texts.collect::<Result<Vec<_>, _>>() else { return };
    let text = texts.concat();
    let again = pack(&text).unwrap_or_else(|error| panic!("{error}, in {}", text.escape_ascii()));
    // To a guest these are all spaces.
    let plain = |bytes: &[u8]| bytes.iter().map(|&byte| byte.max(b' ')).collect::<Vec<_>>();
    assert!(plain(&again) == plain(blocks.as_flattened()), "{} packs to other blocks", text.escape_ascii());
}
