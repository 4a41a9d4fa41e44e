//! One compilation under way: it runs the passes, and switches, verifies and prints them as the options ask.

use std::fmt::{Display, Write};

use cranelift_codegen::ir::{FuncRef, Function, Signature};

use super::backend::{Backend, HostCode};
use super::failure::CompileError;
use super::unit::Listing;
use crate::debug::{DebugOptions, InjectedFault, Pass};

/// A compiler's own intermediate representation.
pub trait Ir: Display {
    /// Describes the first broken invariant.
    fn verify(&self) -> Result<(), String>;
}

pub struct Compilation<'a> {
    pub backend: &'a mut Backend,
    /// Its fault is `None` unless that is meant for this compilation.
    pub(super) options: DebugOptions,
    pub(super) listing: Option<Listing>,
}

impl Compilation<'_> {
    /// Asked where a pass starts, which is therefore where a panic is injected.
    pub fn runs(&self, pass: Pass) -> bool {
        assert!(self.options.fault != Some(InjectedFault::Panic(pass)), "a fault was injected into `{}`", pass.name());
        !self.options.disabled.contains(pass)
    }

    /// Runs a pass, unless it is switched off.
    pub fn pass<I: Ir>(&mut self, pass: Pass, ir: &mut I, run: impl FnOnce(&mut I)) -> Result<(), CompileError> {
        if !self.runs(pass) {
            return Ok(());
        }
        run(ir);
        if let Some(listing) = self.listing.as_mut().filter(|_| self.options.printed.contains(pass)) {
            _ = writeln!(listing.ir, "; after {}\n{ir}", pass.name());
        }
        let verdict = match self.options.fault {
            Some(InjectedFault::Verifier) => Err("a fault was injected".into()),
            _ if self.options.verifies => ir.verify().map_err(|cause| format!("{cause}\n{ir}")),
            _ => Ok(()),
        };
        verdict.map_err(|cause| CompileError::InvalidIr { pass: pass.name(), cause })
    }

    /// Makes host code of the finished IR, which `build` translates for Cranelift.
    pub fn generate(
        &mut self,
        ir: &impl Ir,
        signature: Signature,
        build: impl FnOnce(&mut Function, FuncRef),
    ) -> Result<HostCode, CompileError> {
        let places_loops = self.runs(Pass::Placement);
        let code = self.backend.compile(signature, places_loops, self.options.fault, build)?;
        if let Some(listing) = &mut self.listing {
            _ = write!(listing.ir, "{}{ir}", if listing.ir.is_empty() { "" } else { "; at the end\n" });
            (listing.cranelift_ir, listing.assembly) = self.backend.last_listing();
        }
        Ok(code)
    }
}
