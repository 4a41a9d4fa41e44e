//! The file in which Linux's `perf` looks for the names of generated code.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use forthwith::Vm;
use forthwith::inspect::{Symbol, symbols};

use crate::failure::Failure;

pub struct PerfMap {
    path: PathBuf,
    file: File,
    units: usize,
}

impl PerfMap {
    pub fn create() -> Result<Self, Failure> {
        let path = PathBuf::from(format!("/tmp/perf-{}.map", std::process::id()));
        // Anyone can write to that folder, so what is there under this name must not be opened.
        _ = std::fs::remove_file(&path);
        let file = File::create_new(&path).map_err(Failure::file(&path))?;
        Ok(Self { path, file, units: 0 })
    }

    /// Adds the code that has been compiled since the last call, while its words still have their names.
    pub fn update(&mut self, vm: &Vm) -> Result<(), Failure> {
        let new = symbols(vm, self.units);
        self.units += new.len();
        let line = |Symbol { host_addresses, name }| {
            format!("{:x} {:x} forth:{name}\n", host_addresses.start, host_addresses.len())
        };
        self.file.write_all(new.into_iter().map(line).collect::<String>().as_bytes()).map_err(Failure::file(&self.path))
    }
}
