//! Cross-compiles each built-in image from its Forth source into `OUT_DIR`.

mod cross;

use std::{env, fs, path::Path, process::ExitCode};

/// The top source file of each image, and the name of the binary that `src/lib.rs` includes.
const IMAGES: &[(&str, &str)] = &[("cos/cos.fs", "cos.bin"), ("cos/cos-z80.fs", "cos-z80.bin")];

fn main() -> ExitCode {
    println!("cargo::rerun-if-changed=cos");
    let out_dir = env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR");
    for (source, binary) in IMAGES {
        match cross::compile(Path::new(source)) {
            Ok(image) => fs::write(Path::new(&out_dir).join(binary), image).expect("OUT_DIR is writable"),
            Err(error) => {
                println!("cargo::error={error}");
                return ExitCode::FAILURE;
            }
        }
    }
    ExitCode::SUCCESS
}
