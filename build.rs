//! Links the command so that it starts quickly. The library is not affected.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=FORTHWITH_PIE");
    let is_static = env::var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|features| features.contains("crt-static"));
    if env::var("TARGET").is_ok_and(|target| target.ends_with("-linux-gnu")) && !is_static {
        // With the unwinder built in, there is one shared library less to load.
        println!("cargo::rustc-link-arg-bins=-Wl,--whole-archive,-l:libgcc_eh.a,--no-whole-archive");
        // Relocating the tables of Cranelift and the server takes longer than a short program does.
        if env::var_os("FORTHWITH_PIE").is_none() {
            println!("cargo::rustc-link-arg-bins=-no-pie");
        }
    }
}
