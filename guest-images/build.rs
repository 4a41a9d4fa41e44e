//! Cross-compiles each built-in image from its Forth source into `OUT_DIR`.

mod cross;

use std::{env, fs, path::Path, process::ExitCode};

type Compiler = fn(&Path) -> Result<Vec<u8>, cross::source::Error>;

/// The compiler and top source file of each image, and the name of the binary that `src/lib.rs` includes.
const IMAGES: &[(Compiler, &str, &str)] = &[
    (cross::cos::compile, "cos/cos.fs", "cos.bin"),
    (cross::cos::compile, "cos/cos-z80.fs", "cos-z80.bin"),
    (cross::ans::compile, "ans/dtc816.fs", "dtc816.bin"),
    (cross::ans::compile, "ans/stc816.fs", "stc816.bin"),
    (cross::vm64::compile, "ans/vm64.fs", "ans.bin"),
];

fn main() -> ExitCode {
    println!("cargo::rerun-if-changed=cos");
    println!("cargo::rerun-if-changed=ans");
    let out_dir = env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR");
    for (compile, source, binary) in IMAGES {
        match compile(Path::new(source)) {
            Ok(image) => fs::write(Path::new(&out_dir).join(binary), image).expect("OUT_DIR is writable"),
            Err(error) => {
                println!("cargo::error={error}");
                return ExitCode::FAILURE;
            }
        }
    }
    ExitCode::SUCCESS
}
