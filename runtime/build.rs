//! Tells the interpreters how far the optimiser will fold what they inline.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(optimised, specialized)");
    let level = std::env::var("OPT_LEVEL").unwrap_or_default();
    // With none, a function that has inlined an instruction set has a frame of over 100 KiB.
    if level != "0" {
        println!("cargo::rustc-cfg=optimised");
    }
    // Only then is a handler for each opcode of a CPU worth the time to compile.
    if level == "2" || level == "3" {
        println!("cargo::rustc-cfg=specialized");
    }
}
